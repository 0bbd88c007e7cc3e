"""What a valuation expects of the period up to a later date."""

from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from policies import frame, reference
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.numerics.exact_sums import to_amounts
from vitalicia.storage import Location
from vitalicia.valuation.engine import Valuer
from vitalicia.valuation.ledger import CASH_FLOWS

TODAY = date(2025, 12, 31)


def valued(policies, basis, **outputs):
    rows = decode_own(pa.Table.from_pandas(policies))
    valuer = Valuer(read_basis(Location.of(basis)), TODAY, **outputs)
    return valuer.value(rows, np.zeros(len(policies), np.int64))


@pytest.mark.parametrize("name", ["catalogue", "real_book", "accounts"])
@pytest.mark.parametrize("years", [1, 9])
def test_the_flows_are_the_first_years_of_the_cash_flows(name, years):
    policies, basis, _ = reference(name)
    # What falls on the period's last day has a rule of its own.
    policies = policies[policies["issue_date"].str[8:] != "31"]
    found = valued(policies, basis, period_end=date(2025 + years, 12, 31))
    flows = to_amounts(valued(policies, basis, cashflows=True).cash_flows(0))[1, :years].sum(axis=0)
    assert found.valid.all()
    ours = [found[f"period_{item}"].sum() for item in CASH_FLOWS]
    assert ours == pytest.approx(flows[: len(ours)], rel=1e-8)


@pytest.mark.parametrize(("due_today", "premiums"), [("unpaid", [0, 1]), ("paid", [1, 2])])
def test_an_account_by_hand(tmp_path, due_today, premiums):
    basis = tmp_path / "basis.toml"
    basis.write_text(f'premiums_due_today = "{due_today}"\n[loadings]\nacquisition = 0.1')
    account = {"product": "savings", "issue_date": "2020-12-31", "premium_type": "level"}
    account |= {"account_value": 5000.0, "account_fee": 0.01, "premium": 100.0, "policy_count": 3}
    found = valued(frame(account), basis, period_end=date(2027, 12, 31))
    growth = 1.02 * 0.99
    balance = 5000 * growth**2 + sum(90 * growth ** (2 - year) for year in premiums)
    assert found["closing_balance"][0] == pytest.approx(balance, rel=1e-13)
    assert found["premium"][0] == 100
    assert 590 < found["period_premiums"][0] < 600


def test_interest_with_no_flows_is_that_on_the_reserve(tmp_path):
    (basis := tmp_path / "basis.toml").write_text("[best_estimate]\nrate = 0.03")
    capital = {"product": "pure_endowment", "issue_date": "2020-12-31", "term_years": 20}
    found = valued(frame(capital), basis, period_end=date(2026, 6, 30))
    earned = found["best_estimate_reserve"] * (1.03**0.5 - 1)
    assert found["period_interest"] == pytest.approx(earned, rel=1e-12)
