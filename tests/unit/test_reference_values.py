import re

import numpy as np
import pytest

import vitalicia
from policies import TODAY, reference
from support import ROOT


@pytest.mark.parametrize(
    "name", ["core", "catalogue", "solvency", "real_book", "accounts", "scenarios", "whole_book"]
)
def test_every_reference_row_matches(name):
    portfolio, basis, expected = reference(name)
    results = vitalicia.value(portfolio, TODAY, basis)
    sums = portfolio.filter(["benefit", "current_benefit", "account_value"]).astype(float)
    counts = portfolio.reindex(columns=["policy_count"]).astype(float).fillna(1)["policy_count"]
    values = expected.filter(["single_premium", "best_estimate_reserve"]).abs()
    scale = np.fmax(sums.max(axis=1) * counts, values.max(axis=1))
    tolerance = 2e-6 + scale * np.where(portfolio.get("payment_frequency") == "0", 1e-5, 1e-8)
    covers = portfolio.filter(like="cover_").astype(float)
    has_covers = portfolio.filter(regex="^cover").notna().any(axis=1)
    largest_sum = sums.join(covers).max(axis=1) * counts
    for column in expected:
        if column in ("policy_id", "status"):
            assert results[column].tolist() == expected[column].tolist()
            continue
        allowed = 1e-8 if column == "stabilised_growth" else tolerance
        if column.endswith("scr_catastrophe"):
            allowed = np.fmax(tolerance, 2e-5 * largest_sum * has_covers)
        both_empty = results[column].isna() & expected[column].isna()
        matches = both_empty | ((results[column] - expected[column]).abs() <= allowed)
        assert matches.all(), f"{column}: {portfolio['policy_id'][~matches].tolist()}"


@pytest.fixture(scope="module", params=[("published", 100), ("textbook", 14)])
def published(request):
    name, count = request.param
    portfolio, basis, expected = reference(name)
    assert len(expected) == count
    results = vitalicia.value(portfolio, "2022-01-01", basis).set_index("policy_id")
    ours = [results.loc[row.policy_id, row.column] for row in expected.itertuples()]
    return expected.assign(difference=(ours - expected["expected"]).abs())


def test_every_published_figure_matches(published):
    matches = published["difference"] <= published["tolerance"]
    assert matches.all(), published[~matches]


def test_the_validation_page_shows_the_current_differences(published):
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    line = r"^\| (T?\d{3})(?:–(T?\d{3}))? \|.*\| ([\d,.]+) \| ([\d.]+) \|$"
    listed = []
    for first, last, figure, difference in re.findall(line, page, re.M):
        rows = published[published["policy_id"].between(first, last or first)]
        if not rows.empty:
            listed += rows["policy_id"].tolist()
            assert float(figure.replace(",", "")) == rows["expected"].max()
            assert difference == f"{rows['difference'].max():.{len(difference.partition('.')[2])}f}"
    assert listed == published["policy_id"].tolist()
