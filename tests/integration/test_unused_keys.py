"""Treaties, covers and keys of a class that a basis sets, and that no row of a portfolio uses."""

import json

from small_runs import policy, run
from support import vitalicia

BASIS = """
[covers.accident]
first_order = 0.0004
second_order = 0.00015
[covers.illness]
first_order = 0.001
second_order = 0.001
[treaties.shared]
quota = 0.4
[classes.mixed]
first_order = "PASEM2020_Rel_1er.orden"
second_order = "PASEM2020_General_2ndo.orden"
collective = true
guaranteed_renewal = true
future_premiums = false
[classes.funeral]
collective = true
"""
TERM = {"product": "term", "term_years": 20, "premium_type": "level", "risk_class": "mixed"}
UNUSED = [
    "treaty shared.",
    "cover accident.",
    "cover illness.",
    "classes.mixed.collective",
    "classes.mixed.guaranteed_renewal",
    "classes.mixed.future_premiums",
]


def named_in(warnings):
    return [name for name in [*UNUSED, "classes.funeral"] if any(name in w for w in warnings)]


def test_run_and_validate_name_what_no_valued_row_uses(tmp_path):
    rejected = policy("2", **TERM, sex="?", treaty="shared", cover_accident=500)
    rows = [policy("1", **TERM, cover_accident=0), rejected]
    assert named_in(run(tmp_path / "a", rows, BASIS).summary().warnings) == UNUSED
    files = tmp_path / "a.csv", "--basis", tmp_path / "a.toml"
    checked = vitalicia("validate", *files, "--date", "2025-12-31", "--json", expect=3)
    assert named_in(json.loads(checked.stdout)["warnings"]) == UNUSED


def test_one_row_in_any_chunk_is_a_use(tmp_path):
    rows = [
        policy("1", **TERM, treaty="shared"),
        policy("2", **TERM, cover_accident=500),
        policy("3", **TERM | {"premium_type": "natural"}, cover="illness"),
        policy("4", product="funeral", premium_type="level", risk_class="mixed"),
        policy("5", **TERM | {"product": "savings"}, account_value=900, premium=100),
    ]
    summary = run(tmp_path / "a", rows, BASIS, chunk_size=2).summary()
    assert (summary.rejected, named_in(summary.warnings)) == (0, [])
