"""The kernel as plain Python, where a read beyond the end of a row is an error."""

import os
import subprocess
import sys

import numpy as np
import pytest

from kernel.cases import all_figures
from support import ROOT
from valuing import assert_close

VALID_SETS = ("on_tables", "at_the_limits", "longest_by_month", "on_laws")
VALID_SETS += ("whole_book", "whole_book_by_month", "as_systems_hold_them")


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interpreted")
    subprocess.run(
        [sys.executable, "-m", "kernel.cases", folder / "figures.npz"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=ROOT / "tests",
        check=True,
    )
    with np.load(folder / "figures.npz") as interpreted:
        return dict(interpreted), all_figures(folder)


def of_set(figures, name):
    return {key.partition("/")[2]: x for key, x in figures.items() if key.startswith(f"{name}/")}


@pytest.mark.parametrize("name", VALID_SETS)
def test_the_interpreter_gives_the_compiled_figures(both, name):
    interpreted, compiled = (of_set(figures, name) for figures in both)
    assert compiled["valid"].all(), compiled["fault"]
    assert_close(interpreted, compiled, 1e-13, absolute=1e-8)


def test_the_interpreter_rejects_the_same_rows_for_the_same_causes(both):
    interpreted, compiled = (of_set(figures, "rejected") for figures in both)
    assert not compiled["valid"].any()
    assert interpreted["fault"].tolist() == compiled["fault"].tolist()
    assert not compiled["cash_flows"].any()


def test_the_interpreter_gives_the_same_audit_trail_and_sums(both):
    interpreted, compiled = (of_set(figures, "others") for figures in both)
    np.testing.assert_allclose(interpreted["trail"], compiled["trail"], rtol=1e-12, atol=1e-8)
    assert interpreted["sums"].tolist() == compiled["sums"].tolist() == [1e9 + 0.25, -3.5]
