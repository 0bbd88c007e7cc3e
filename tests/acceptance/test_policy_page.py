"""`explain --plot`."""

import json

from policies import frame, run
from support import vitalicia


def test_the_page_charts_and_lists_both_reserves(tmp_path):
    policy = {"policy_id": "<b>", "product": "endowment", "term_years": 10, "benefit": 1e4}
    frame(policy, policy | {"policy_id": "old", "term_years": 1}).to_csv(tmp_path / "book.csv")
    run(tmp_path / "book.csv", tmp_path / "run")
    explain, page = ("explain", tmp_path / "run"), tmp_path / "policy.html"
    years = json.loads(vitalicia(*explain, "<b>", "--plot", page, "--json").stdout)["years"]
    text = page.read_text(encoding="utf-8")
    assert (len(years), text.count("<svg"), "<b>" in text) == (6, 1, False)
    for year in years:
        assert f"{year['contractual_reserve']:,.2f}" in text
        assert f"{year['best_estimate_reserve']:,.2f}" in text
    assert "give --overwrite" in vitalicia(*explain, "old", "--plot", page, expect=2).stderr
    vitalicia(*explain, "old", "--plot", page, "--overwrite")
    assert "it has no reserves" in page.read_text(encoding="utf-8")


def test_the_page_says_how_many_policies_its_amounts_are_for(tmp_path):
    frame({"policy_id": "1", "policy_count": 3}, {"policy_id": "2"}).to_csv(tmp_path / "book.csv")
    run(tmp_path / "book.csv", tmp_path / "run")
    for policy_id, is_said in (("1", True), ("2", False)):
        page = tmp_path / f"{policy_id}.html"
        vitalicia("explain", tmp_path / "run", policy_id, "--plot", page)
        assert ("for the 3 policies of this row" in page.read_text(encoding="utf-8")) == is_said
