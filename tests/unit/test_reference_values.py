import re

import numpy as np
import pytest

import vitalicia
from policies import TODAY, reference
from support import ROOT


@pytest.mark.parametrize("name", ["core", "catalogue", "solvency"])
def test_every_reference_row_matches(name):
    portfolio, basis, expected = reference(name)
    results = vitalicia.value(portfolio, TODAY, basis)
    scale = np.maximum(portfolio["benefit"].astype(float), expected["single_premium"])
    tolerance = scale * np.where(portfolio["payment_frequency"] == "0", 1e-5, 1e-8)
    for column in expected:
        if column in ("policy_id", "status"):
            assert results[column].tolist() == expected[column].tolist()
            continue
        allowed = 1e-8 if column == "stabilised_growth" else tolerance
        both_empty = results[column].isna() & expected[column].isna()
        matches = both_empty | ((results[column] - expected[column]).abs() <= allowed)
        assert matches.all(), f"{column}: {portfolio['policy_id'][~matches].tolist()}"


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
