"""Value batches of policies on one basis and date."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Mask, coded, from_numpy
from vitalicia.assumptions import Assumptions
from vitalicia.numerics.compiled import Records
from vitalicia.numerics.exact_sums import new_sums
from vitalicia.schemas.columns import DEVIATION, PREMIUMS, SHOCKS, Product, Status
from vitalicia.schemas.policies import Policies
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.rules import check_rules
from vitalicia.valuation.contracts.terms import Terms
from vitalicia.valuation.kernel import Books, value_policies
from vitalicia.valuation.ledger import BASES, ITEMS, LEDGER
from vitalicia.valuation.model import YEARS, pack
from vitalicia.valuation.outcome import AMOUNTS, CAUSES, OUTCOME, OUTCOME_NAMES
from vitalicia.valuation.passes import WORKSPACE


@dataclass(frozen=True)
class Valued:
    """A batch after valuation. Arrays cover every row; only the `valid` ones mean anything."""

    terms: Terms
    valid: Mask
    outcomes: Floats  # by OUTCOME_NAMES and row
    books: Books
    amount_names: tuple[str, ...]  # the first of those names
    process_risk: bool

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.outcomes[OUTCOME_NAMES.index(name)])

    def columns(self) -> dict[str, pa.Array]:
        """The result columns."""
        stabilised = self.terms.given("stabilised_after_years")
        columns = {
            "status": coded(self["status"].astype(np.int8), Status.labels()),
            "attained_age": from_numpy(self["attained_age"].astype(np.int32)),
            **{name: from_numpy(self[name]) for name in PREMIUMS},
            "stabilised_growth": self._where(stabilised, "stabilised_growth"),
            **{name: from_numpy(self[name]) for name in self.amount_names[len(PREMIUMS) :]},
        }
        if self.process_risk:
            columns[DEVIATION] = self._where(self.has_deviation, DEVIATION)
        return columns

    def classes_in_use(self) -> list[str]:
        counts = np.bincount(self.terms["risk_class"][self.valid])
        return [self.terms.class_names[code] for code in np.flatnonzero(counts)]

    @property
    def has_deviation(self) -> Mask:
        care = self.terms.is_any("product", Product.care_annuity)
        return np.asarray(~care & ~self.terms.given("sex_2"))

    def _where(self, rows: Mask, name: str) -> pa.Array:
        return from_numpy(self[name], np.broadcast_to(rows, self.terms.size).copy())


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
        self.process_risk = process_risk
        self.amount_names = AMOUNTS if assumptions.basis.solvency else AMOUNTS[: -len(SHOCKS)]
        outputs = {"cashflows": cashflows, "process_risk": process_risk, "audit_trail": audit_trail}
        self._model = pack(assumptions, **outputs)
        self._workspace = np.zeros(1, WORKSPACE)

    def value(self, policies: Policies) -> Valued:
        """Rows that cannot be valued are added to `policies.faults`."""
        terms = Terms(policies.known, self.assumptions, self.valuation_date)
        faults = policies.faults
        check_rules(terms, self.assumptions, faults)
        outcomes, books = self.run_kernel(terms.blocks(), faults.valid)
        if (codes := outcomes[OUTCOME_NAMES.index("fault")]).any():
            for fault, (column, reason) in CAUSES.items():
                faults.add(codes == fault.value, column, reason)
        return Valued(terms, faults.valid, outcomes, books, self.amount_names, self.process_risk)

    def run_kernel(self, blocks: Iterable[Records], valid: Mask) -> tuple[Floats, Books]:
        outcomes, row = np.zeros((len(OUTCOME_NAMES), len(valid))), np.zeros(1, OUTCOME)
        books = Books(
            ledgers=np.zeros(len(BASES), LEDGER),
            cash_flows=new_sums(len(Product), len(BASES), YEARS, len(ITEMS)),
            run_off=new_sums(YEARS + 1),
            months=np.empty(12 * YEARS),
            outcome=row,
            outcome_row=row.view(np.float64),
        )
        done = 0
        for block in blocks:
            value_policies(block, done, valid, self._model, self._workspace, books, outcomes)
            done += len(block)
        return outcomes, books
