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


def test_every_textbook_figure_matches():
    portfolio, basis, expected = reference("textbook")
    results = vitalicia.value(portfolio, "2022-01-01", basis).set_index("policy_id")
    assert len(expected) == 14
    for row in expected.itertuples():
        ours = results.loc[row.policy_id, row.column]
        assert ours == pytest.approx(row.expected, abs=row.tolerance), row


@pytest.fixture(scope="module")
def published():
    portfolio, basis, expected = reference("published")
    results = vitalicia.value(portfolio, "2022-01-01", basis).set_index("policy_id")
    return expected.assign(
        ours=[results.loc[row.policy_id, row.column] for row in expected.itertuples()]
    )


def test_every_published_figure_matches(published):
    matches = (published["ours"] - published["expected"]).abs() <= published["tolerance"]
    assert len(published) == 100
    assert matches.all(), published[~matches]


def test_the_validation_page_shows_the_current_figures(published):
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| (\d{3}) \|.*\| ([\d,.]+) \| ([\d,.]+) \| [\d.e-]+ \|$", page, re.M)
    assert [number for number, _, _ in listed] == published["policy_id"].tolist()
    for (_, source, ours), row in zip(listed, published.itertuples(), strict=True):
        assert float(source.replace(",", "")) == row.expected
        assert ours == f"{row.ours:,.{len(ours.partition('.')[2])}f}"
