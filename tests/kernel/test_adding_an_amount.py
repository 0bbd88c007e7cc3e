"""The recipe in the architecture page, applied to a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import vitalicia
from manual import blocks
from policies import POLICY, TODAY, frame
from support import ROOT

TERM = {"product": "term", "term_years": 20, "premium_type": "level"}
FIGURES = ["gross_premium", "contractual_reserve", "best_estimate_reserve", "scr_mortality"]
FIGURES += ["scr_catastrophe", "capital_at_risk"]
BASIS = {"solvency": True, "classes": {"death": {"lapse": [0.05], "surrender_share": 0.9}}}
SCRIPT = """
import json, sys, pandas, vitalicia
rows, day, basis = json.load(sys.stdin)
print(vitalicia.value(pandas.DataFrame(rows), day, basis, on_reject="keep").to_json())
"""


def valued_with_recipe(folder, rows, change=lambda recipe: recipe):
    package = folder / "worker" / "vitalicia"
    shutil.copytree(ROOT / "worker" / "vitalicia", package)
    (folder / "tables").symlink_to(ROOT / "tables")
    (recipe,) = blocks("docs/architecture.md", "diff")
    for name, lines in re.findall(r"^--- (\S+)\n((?:[-+ ](?!--).*\n)+)", change(recipe), re.M):
        before, after = (
            "".join(line[1:] for line in lines.splitlines(True) if line[0] != other)
            for other in "+-"
        )
        source = (package / name).read_text(encoding="utf-8")
        assert source.count(before) == 1, before
        (package / name).write_text(source.replace(before, after), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input=json.dumps([[POLICY | row for row in rows], TODAY, BASIS]),
        env=os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return {name: list(column.values()) for name, column in json.loads(done.stdout).items()}


def test_a_new_sum_assured_is_paid_as_it_stands_whatever_the_benefit(tmp_path):
    sums = [(1e5, 5e4), (1e5, 2e4), (3e4, 5e4), (0.0, 5e4), (1e5, None), (1e5, 0.0)]
    rows = [TERM | {"benefit": benefit, "extra_sum": extra} for benefit, extra in sums]
    ours = valued_with_recipe(tmp_path, [*rows, {"extra_sum": 5.0}])
    plain = frame(*(TERM | {"benefit": benefit + (extra or 0)} for benefit, extra in sums))
    expected = vitalicia.value(plain, TODAY, BASIS)
    assert expected["contractual_reserve"].min() > 500
    for name in FIGURES:
        np.testing.assert_allclose(ours[name][:-1], expected[name], rtol=1e-9, err_msg=name)
    assert ours["reject_reason"][-1] == "extra_sum: applies only to term"


def test_an_amount_that_does_not_say_how_it_scales_gives_no_figure(tmp_path):
    rows = [TERM | {"extra_sum": 5e4}]
    with pytest.raises(AssertionError, match="missing 1 required positional argument: 'multiple'"):
        valued_with_recipe(tmp_path / "a", rows, lambda recipe: recipe.replace(", L.LEVEL", ""))
    unknown = valued_with_recipe(
        tmp_path / "b", rows, lambda recipe: recipe.replace("L.LEVEL", "99")
    )
    assert unknown["contractual_reserve"] == [None]
    assert unknown["reject_reason"][0]
