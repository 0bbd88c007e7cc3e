"""The way in: value batches of policies on one basis and date."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Integers, Mask, coded, from_numpy
from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.numerics.exact_sums import Sums, from_rows
from vitalicia.numerics.records import (
    as_words,
    dtype_of,
    field_names,
    field_of,
    new_records,
    words_from,
)
from vitalicia.schemas.basis import Basis, Scenario
from vitalicia.schemas.columns import Floor, Product, Status
from vitalicia.schemas.policies import Faults, Policies
from vitalicia.schemas.results import (
    CAPITAL_AT_RISK,
    DEVIATION,
    PREMIUMS,
    RESERVES,
    SHOCKS,
    scenario_column,
)
from vitalicia.valuation.basis.classes import PackedBasis
from vitalicia.valuation.block import Block, varying_fields
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.amounts import prepare_rows
from vitalicia.valuation.contracts.terms.notices import count_notices
from vitalicia.valuation.contracts.terms.policy_terms import (
    DATES_AND_RATES,
    OWN_FIELDS,
    PolicyTerms,
    Terms,
)
from vitalicia.valuation.contracts.terms.rules import check_rules
from vitalicia.valuation.kernel import Books, Desk, value_policies
from vitalicia.valuation.ledger import BASES, ITEMS
from vitalicia.valuation.measures.cash_flows import FlowSums
from vitalicia.valuation.measures.trail import Trail
from vitalicia.valuation.ordering import order_of_work, put_in_order, restore_order
from vitalicia.valuation.outcome import (
    BREAKDOWN,
    CAUSES,
    FLOOR_AMOUNT,
    PERIOD,
    WITHOUT_LAPSES,
    WRITTEN_PREMIUM,
    Outcome,
)
from vitalicia.valuation.packing import ScenarioWithCurve, pack
from vitalicia.valuation.risk.interest_shock import check_shocks_apply
from vitalicia.valuation.risk.run_off import RunOff
from vitalicia.valuation.workspace import Workspace

CashFlowStep = Literal["year", "month"]

# The best estimate's duration is its slope against a parallel shift of the rates this small.
DURATION_SHIFT = 1e-7
SHIFTED = "shifted_best_estimate"
_BLOCK_ROWS = 32_768  # a signal waits until the kernel has done as many
_STATES = (
    "fault",
    "status",
    "attained_age",
    "reserve_floor",
    "pays_premiums",
    "lacks_prices",
    "stabilised_growth",
    "accounting_rate",
)


@dataclass(frozen=True)
class Valued:
    """A batch after valuation. Arrays cover every row; only the `valid` ones mean anything."""

    terms: Terms
    valid: Mask
    outcomes: Floats  # by `names` and row
    names: tuple[str, ...]
    amount_names: tuple[str, ...]  # the first of those: the amounts among the result columns
    basis: PackedBasis
    books: Books
    periods: int  # of cash flow in a year
    notices: dict[str, int]

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.outcomes[self.names.index(name)])

    def columns(self) -> dict[str, pa.Array]:
        """The result columns."""
        has_prices = self["lacks_prices"] == 0
        amounts = {
            name: from_numpy(self[name], has_prices if name in PREMIUMS[:-1] else None)
            for name in self.amount_names
        }
        stabilised = self.terms.changed("stabilised_after_years") & has_prices
        columns = {
            "status": coded(self["status"].astype(np.int8), Status.labels()),
            "attained_age": from_numpy(self["attained_age"].astype(np.int32)),
            **{name: amounts.pop(name) for name in PREMIUMS},
            "stabilised_growth": from_numpy(self["stabilised_growth"], stabilised),
            **amounts,
        }
        if SHOCKS[0] in self.amount_names:
            columns[CAPITAL_AT_RISK] = from_numpy(self[CAPITAL_AT_RISK])
        if self.process_risk:
            columns[DEVIATION] = from_numpy(self[DEVIATION], self.has_deviation)
        columns["reserve_floor"] = coded(self["reserve_floor"].astype(np.int8), Floor.labels())
        return columns

    def classes_in_use(self) -> list[str]:
        counts = np.bincount(self.terms["risk_class"][self.valid])
        return [self.terms.class_names[code] for code in np.flatnonzero(counts)]

    @property
    def process_risk(self) -> bool:
        return DEVIATION in self.names

    @property
    def has_deviation(self) -> Mask:
        care = self.terms.is_any("product", Product.care_annuity)
        return np.asarray(~care & ~self.terms.given("sex_2"))

    def cash_flows(self, group: int) -> Sums:
        """By basis, period from the valuation date, and item."""
        rows = field_of(self.books.ledgers, "sums")[group * self.periods :][: self.periods]
        return from_rows(rows).transpose(1, 3, 0, 2, 4).reshape(len(BASES), -1, len(ITEMS), 2)

    def run_off(self) -> Sums:
        """The risk margin's driver: today's, and then each year's."""
        run_off = self.books.run_off[0]
        return np.concatenate([from_rows(run_off.today)[:1], from_rows(run_off.by_year)])


class Valuer:
    """It keeps a workspace between batches, so one thread at a time may use it.

    `breakdown` adds the outcomes of that name. `monthly_steps` forces the slower steps where
    yearly ones are exact, for tests and for whoever wants each payment on its own.
    `period_end`, a later date, adds the outcomes of `PERIOD` and, for one policy of each row,
    `premium` and `closing_balance`.
    """

    def __init__(
        self,
        assumptions: Assumptions,
        valuation_date: date,
        *,
        cashflows: bool = False,
        cash_flow_step: CashFlowStep = "year",
        process_risk: bool = False,
        breakdown: bool = False,
        duration: bool = False,
        audit_trail: bool = False,
        monthly_steps: bool = False,
        period_end: date | None = None,
    ) -> None:
        basis = assumptions.basis
        check_basis_date(basis, valuation_date)
        breakdown |= basis.solvency  # the capital at risk is then a result
        self.assumptions, self.valuation_date = assumptions, valuation_date
        self.period_end = period_end
        scenarios: dict[str, ScenarioWithCurve] = {
            scenario_column(name): (scenario, assumptions.scenario_curves.get(name))
            for name, scenario in basis.scenarios.items()
        }
        self.amount_names = (*PREMIUMS, *RESERVES, *SHOCKS * basis.solvency, *scenarios)
        if duration:
            scenarios[SHIFTED] = (Scenario(rate_shift=DURATION_SHIFT), None)
        amounts = [*self.amount_names, FLOOR_AMOUNT, *BREAKDOWN * breakdown, *[SHIFTED] * duration]
        amounts += [*WRITTEN_PREMIUM, *[WITHOUT_LAPSES] * process_risk]
        fields = [*field_names(Outcome), *scenarios]
        others = [*_STATES, *[DEVIATION] * process_risk, "benefit"]
        if period_end:
            amounts, others = [*amounts, *PERIOD], [*others, "premium", "closing_balance"]
        if audit_trail:
            others = [name for name in fields if name not in (*amounts, DEVIATION)]
        self._names, self._amount_count = (*amounts, *others), len(amounts)
        self._fields = np.array([fields.index(name) for name in self._names], np.uint64)
        self._periods = (12 if cash_flow_step == "month" else 1) * (cashflows or audit_trail)
        self.packed = pack(
            assumptions,
            valuation_date,
            list(scenarios.values()),
            cash_flow_periods=self._periods,
            process_risk=process_risk,
            breakdown=breakdown,
            by_year=any(
                (basis.solvency, scenarios, self._periods, process_risk, breakdown, period_end)
            ),
            audit_trail=audit_trail,
            monthly_steps=monthly_steps,
        )
        self.desk = _new_desk(len(scenarios))

    def value(self, policies: Policies, groups: Integers | None = None) -> Valued:
        """Rows that cannot be valued are added to `policies.faults`.

        Cash flows are added up by each row's number in `groups`; by default, its product.
        """
        check_scenario_columns(self.assumptions.basis, policies.extra)
        terms = Terms(policies.known, self.assumptions, self.valuation_date)
        if self.period_end:
            terms["until"] = dates.months_elapsed(terms["issue_date"], self.period_end)
        check_rules(terms, self.assumptions, policies.faults)
        return self.value_terms(terms, policies.faults, groups)

    def value_terms(self, terms: Terms, faults: Faults, groups: Integers | None = None) -> Valued:
        """For terms that have passed the rules, where `faults` does not say otherwise."""
        count = len(Product) if groups is None else int(groups.max(initial=0)) + 1
        books = _new_books(count * self._periods)
        groups = terms["product"] if groups is None else groups
        terms["group"] = groups if self._periods else np.int8(0)
        by_year = field_of(self.packed.classes, "tables")["by_year"].any(axis=1)
        is_generational = terms.by_class(by_year.tolist())
        terms["generation"] = np.where(is_generational, terms["birth_year"], dates.FIRST_YEAR)
        outcomes = self._run_kernel(terms, faults.valid, books)
        by_name = dict(zip(self._names, outcomes, strict=True))
        if by_name["fault"].any():
            add_kernel_faults(terms, by_name["fault"], faults)
            outcomes[: self._amount_count, np.flatnonzero(~faults.valid)] = 0
        valid, in_force = faults.valid, by_name["status"] == Status.in_force.value
        notices = count_notices(terms, self.assumptions, valid, in_force, by_name)
        names = (self._names, self.amount_names)
        return Valued(terms, valid, outcomes, *names, self.packed, books, self._periods, notices)

    def load_compiled(self) -> None:
        none, block = np.zeros(0, np.uint64), np.zeros((0, 0), np.int64)
        rows = Block(0, 0, block, none, 0, 0, np.zeros((0, 0)), none, 0)
        value_policies(rows, self.packed, self.desk, _new_books(0))

    def _run_kernel(self, terms: Terms, valid: Mask, books: Books) -> Floats:
        """The outcomes by name and row. Those of a row that is not valid are 0."""
        varying = varying_fields(terms, self.desk.terms)
        places = np.array([field_names(PolicyTerms).index(name) for name in varying], np.uint64)
        of_projection = set(varying) - OWN_FIELDS
        of_contract = of_projection - DATES_AND_RATES
        order = order_of_work(terms, valid)
        columns = np.empty((max(len(varying), len(self._names)), len(valid)))
        put_in_order(terms, varying, order, columns)
        outcomes = columns[: len(self._names)]
        given = columns.view(np.int64), places, len(of_contract), len(of_projection)
        rows = Block(0, 0, *given, outcomes, self._fields, self._amount_count)
        for first in range(0, len(order), _BLOCK_ROWS):
            block = rows._replace(first_row=first, end_row=min(len(order), first + _BLOCK_ROWS))
            value_policies(block, self.packed, self.desk, books)
        restore_order(outcomes, order)
        # Results keep their array alive, so they must not be a small part of a larger one.
        return outcomes if len(outcomes) == len(columns) else outcomes.copy()


def add_kernel_faults(terms: Terms, found: Floats | Integers, faults: Faults) -> None:
    """Each row's `Fault`. One of age goes to the age at issue where no birth date is given."""
    for fault, (column, reason) in CAUSES.items():
        rows = found == fault.value
        by_age = column.replace("birth_date", "issue_age")
        faults.add(rows & ~terms.given(column) & (by_age != column), by_age, _(reason))
        faults.add(rows, column, _(reason))


def check_basis_date(basis: Basis, valuation_date: date) -> None:
    dates.check_valuation_date(valuation_date)
    check_shocks_apply(basis, valuation_date)


def check_scenario_columns(basis: Basis, headers: Collection[str]) -> None:
    for name in basis.scenarios:
        if scenario_column(name) in headers:
            raise InputError(
                f"scenarios.{name}: the portfolio has a column {scenario_column(name)} already; "
                "choose another name"
            )


def _new_books(ledgers: int) -> Books:
    return Books(
        new_records(FlowSums, ledgers), new_records(RunOff), new_records(Trail, len(BASES))
    )


def _new_desk(scenarios: int) -> Desk:
    terms, fields = new_records(PolicyTerms), len(field_names(Outcome))
    row = np.zeros(fields + scenarios)
    outcome: Any = row[:fields].view(dtype_of(Outcome))
    work = new_records(Workspace)
    prepare_rows(work[0].contract)
    contract = words_from(field_of(work, "contract"), "dates")
    return Desk(
        work, terms, as_words(terms), outcome, row, row[fields:], contract, np.zeros_like(contract)
    )
