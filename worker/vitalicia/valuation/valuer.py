"""Value batches of policies on one basis and date."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Mask, coded, from_numpy
from vitalicia.assumptions import Assumptions
from vitalicia.schemas.columns import DEVIATION, PREMIUMS, RESERVES, SHOCKS, Product, Status
from vitalicia.schemas.policies import Policies
from vitalicia.valuation import dates
from vitalicia.valuation.compiled import Records
from vitalicia.valuation.exact_sums import new_sums
from vitalicia.valuation.kernel import Books, value_policies
from vitalicia.valuation.ledger import BASES, ITEMS, LEDGER
from vitalicia.valuation.model import YEARS, pack
from vitalicia.valuation.outcome import CAUSES, OUTCOME
from vitalicia.valuation.passes import WORKSPACE
from vitalicia.valuation.rules import check_rules
from vitalicia.valuation.terms import Terms


@dataclass(frozen=True)
class Valued:
    """A batch after valuation. Arrays cover every row; only the `sound` ones mean anything."""

    terms: Terms
    sound: Mask
    outcomes: Records
    amount_names: tuple[str, ...]
    amounts: Floats  # by name and row
    books: Books
    process_risk: bool

    def amount(self, name: str) -> Floats:
        return np.asarray(self.amounts[self.amount_names.index(name)])

    def columns(self) -> dict[str, pa.Array]:
        """The result columns."""
        columns = {
            "status": coded(self.outcomes["status"].copy(), Status.labels()),
            "attained_age": from_numpy(self.outcomes["attained_age"].astype(np.int32)),
        }
        for name, amounts in zip(self.amount_names, self.amounts, strict=True):
            columns[name] = from_numpy(amounts)
            if name == PREMIUMS[-1]:
                stabilised = self.terms.given("stabilised_after_years")
                columns["stabilised_growth"] = self._where(stabilised, "stabilised_growth")
        if self.process_risk:
            columns[DEVIATION] = self._where(self.has_deviation, DEVIATION)
        return columns

    @property
    def has_deviation(self) -> Mask:
        care = self.terms.is_any("product", Product.care_annuity)
        return np.asarray(~care & ~self.terms.given("sex_2"))

    def _where(self, rows: Mask, name: str) -> pa.Array:
        if not rows.any():
            return pa.nulls(self.terms.size, pa.float64())
        return from_numpy(self.outcomes[name], np.broadcast_to(rows, self.terms.size))


class Valuer:
    """It keeps a workspace between batches, so one thread at a time may use it."""

    def __init__(
        self,
        assumptions: Assumptions,
        valuation_date: date,
        *,
        cashflows: bool = False,
        process_risk: bool = False,
        audit_trail: bool = False,
    ) -> None:
        dates.check_valuation_date(valuation_date)
        self.assumptions, self.valuation_date = assumptions, valuation_date
        self.cashflows, self.process_risk = cashflows, process_risk
        self.amount_names = (*PREMIUMS, *RESERVES, *(SHOCKS if assumptions.basis.solvency else ()))
        outputs = {"cashflows": cashflows, "process_risk": process_risk, "audit_trail": audit_trail}
        self._model = pack(assumptions, **outputs)
        self._workspace = np.zeros(1, WORKSPACE)

    def value(self, policies: Policies) -> Valued:
        """Rows that cannot be valued are added to `policies.faults`."""
        terms, faults = (
            Terms(policies.known, self.assumptions, self.valuation_date),
            policies.faults,
        )
        check_rules(terms, self.assumptions, faults)
        outcomes, books = self.run_kernel(terms.records(), faults.sound)
        if (codes := outcomes["fault"].copy()).any():
            for fault, (column, reason) in CAUSES.items():
                faults.add(codes == fault.value, column, reason)
        amounts = np.stack([outcomes[name] for name in self.amount_names])
        return Valued(
            terms, faults.sound, outcomes, self.amount_names, amounts, books, self.process_risk
        )

    def run_kernel(self, records: Records, sound: Mask) -> tuple[Records, Books]:
        outcomes = np.zeros(len(records), OUTCOME)
        books = Books(
            np.zeros(len(BASES), LEDGER),
            new_sums(len(Product), len(BASES), YEARS, len(ITEMS)),
            new_sums(YEARS + 1),
            np.empty(12 * YEARS),
        )
        value_policies(records, sound, self._model, self._workspace, books, outcomes)
        return outcomes, books
