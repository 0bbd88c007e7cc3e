"""The way in: value batches of policies on one basis and date."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, cast

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Integers, Mask, coded, from_numpy
from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.numerics.exact_sums import Sums, from_rows
from vitalicia.numerics.records import as_words, dtype_of, field_names, field_of, new_records
from vitalicia.schemas.basis import Basis, Scenario
from vitalicia.schemas.columns import PremiumType, Product, Status
from vitalicia.schemas.policies import Faults, Policies
from vitalicia.schemas.results import (
    DEVIATION,
    Option,
    Result,
    net_of,
    results_with,
    scenario_column,
)
from vitalicia.valuation.basis.classes import PackedBasis
from vitalicia.valuation.block import Block, block_of, complete_terms, outcomes_by_row
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.multiples import fill_constant_rows
from vitalicia.valuation.contracts.terms.defaults import NONE
from vitalicia.valuation.contracts.terms.notices import count_notices
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms, Terms
from vitalicia.valuation.contracts.terms.rules import check_rules
from vitalicia.valuation.kernel import BookTotals, CurrentPolicy, value_policies
from vitalicia.valuation.ledger import BASES, ITEMS
from vitalicia.valuation.measures.cash_flows import FlowSums, Trail
from vitalicia.valuation.outcome import (
    BREAKDOWN,
    CAUSES,
    FLOOR_AMOUNT,
    PERIOD,
    PREMIUMS_IN_FORCE,
    WITHOUT_LAPSES,
    Outcome,
)
from vitalicia.valuation.packing import ScenarioWithCurve, pack, shocks_of
from vitalicia.valuation.risk.interest_shock import check_shocks_apply
from vitalicia.valuation.risk.run_off import RunOff
from vitalicia.valuation.workspace import Workspace

CashFlowStep = Literal["year", "month"]

# The best estimate's duration is its slope against a parallel shift of the rates this small.
DURATION_SHIFT = 1e-7
SHIFTED = "shifted_best_estimate"
# The adjustment for a reinsurer's default needs the recoverable at rates a basis point higher.
BASIS_POINT, SHIFTED_RECOVERABLE = 1e-4, "shifted_recoverable"
_BLOCK_ROWS = 32_768  # a signal waits until the kernel has done as many
# The outcomes that every valuation has beside its results, and that are not amounts of a row.
_STATES = ("fault", "pays_premiums", "lacks_prices", "accounting_rate", "benefit")


@dataclass(frozen=True)
class Valued:
    """A batch after valuation. Arrays cover every row; only the `valid` ones mean anything.

    A row that the mapping leaves out is not `valid`, and neither is it rejected.
    """

    terms: Terms
    valid: Mask
    outcomes: Floats  # by `names` and row
    names: tuple[str, ...]
    results: Sequence[Result]
    basis: PackedBasis
    totals: BookTotals
    periods: int  # of cash flow in a year
    notices: dict[str, int]
    left_out: Mask | None  # None if the mapping has no rule that leaves rows out

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.outcomes[self.names.index(name)])

    @property
    def amount_names(self) -> tuple[str, ...]:
        """The results that add up, which are the first of the outcomes."""
        return tuple(result.name for result in self.results if result.adds_up)

    def columns(self) -> dict[str, pa.Array]:
        """The result columns, but for the row's number."""
        priced = self["lacks_prices"] == 0
        filled = {
            "all": None,
            "priced": priced,
            "stabilised": priced & self.terms.changed("stabilised_after_years"),
            "one life": self.has_deviation if self.process_risk else None,
        }

        def column(result: Result) -> pa.Array:
            values, rows = self[result.name], filled[result.filled_in]
            if self.left_out is not None:
                rows = ~self.left_out if rows is None else rows & ~self.left_out
                if result.unit == "code":
                    code = Status.left_out.value if result.name == "status" else NONE
                    values = np.where(self.left_out, code, values)
            if result.unit == "code":
                return coded(values.astype(np.int8), result.codes)
            is_whole = result.unit == "whole number"
            return from_numpy(values.astype(np.int32) if is_whole else values, rows)

        return {result.name: column(result) for result in self.results if result.name != "row"}

    def premiums_in_force(self, in_force: Mask) -> tuple[Floats, Floats]:
        """Each row's yearly premium at today's rate and, apart, its single premium."""
        is_single = in_force & self.terms.is_any("premium_type", PremiumType.single)
        return self["yearly_premium"], self["contract_premium"] * is_single

    def classes_in_use(self) -> list[str]:
        counts = np.bincount(self.terms["risk_class"][self.valid])
        return [self.terms.class_names[code] for code in np.flatnonzero(counts)]

    @property
    def process_risk(self) -> bool:
        return DEVIATION in self.names

    @property
    def has_deviation(self) -> Mask:
        care = self.terms.is_any("product", Product.care_annuity)
        return np.asarray(~care & ~self.terms.given("sex_2") & ~self.terms.has_covers())

    def cash_flows(self, group: int) -> Sums:
        """A group's cash flows by basis, period from the valuation date, and item."""
        rows = field_of(self.totals.ledgers, "sums")[group * self.periods :][: self.periods]
        return from_rows(rows).transpose(1, 3, 0, 2, 4).reshape(len(BASES), -1, len(ITEMS), 2)

    def run_off(self) -> Sums:
        """The risk margin's driver: today's, and then each year's."""
        run_off = self.totals.run_off[0]
        return np.concatenate([from_rows(run_off.today)[:1], from_rows(run_off.by_year)])


class Valuer:
    """Values batches of policies on one basis and date, for one thread at a time.

    `breakdown` adds the outcomes of that name, `duration` adds SHIFTED, and `treaty_durations`
    adds SHIFTED_RECOVERABLE and `ceded_share` where the basis has treaties.
    `monthly_steps` forces the slower steps where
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
        treaty_durations: bool = False,
        audit_trail: bool = False,
        monthly_steps: bool = False,
        period_end: date | None = None,
    ) -> None:
        basis = assumptions.basis
        check_basis_date(basis, valuation_date)
        breakdown |= basis.solvency  # the capital at risk is then a result
        self.assumptions, self.valuation_date = assumptions, valuation_date
        self.period_end = period_end
        scenarios = {
            scenario_column(name): ScenarioWithCurve(
                scenario, assumptions.scenario_curves.get(name)
            )
            for name, scenario in basis.scenarios.items()
        }
        options = [*basis.result_options(), *["process_risk"] * process_risk]
        self.results = results_with(cast(list[Option], options), basis.scenarios)
        self.amount_names = tuple(result.name for result in self.results if result.adds_up)
        shifted = []
        if duration:
            scenarios[SHIFTED] = ScenarioWithCurve(Scenario(rate_shift=DURATION_SHIFT))
            shifted.append(SHIFTED)
        if treaty_durations and basis.treaties:
            scenarios["shifted"] = ScenarioWithCurve(Scenario(rate_shift=BASIS_POINT), None, True)
            shifted.append(SHIFTED_RECOVERABLE)
        shocks = shocks_of(basis)
        changes = [*shocks, *scenarios]
        fields = [*field_names(Outcome), *changes, *map(net_of, shocks)]
        fields += [f"{name}_recoverable" for name in scenarios]
        # These are multiplied by the policy count.
        amounts = [*self.amount_names, FLOOR_AMOUNT, *PREMIUMS_IN_FORCE, *BREAKDOWN * breakdown]
        amounts += [*shifted, *[WITHOUT_LAPSES] * process_risk]
        others = [*(result.name for result in self.results if result.name != "row"), *_STATES]
        others += ["ceded_share"] * (SHIFTED_RECOVERABLE in shifted)
        others += ["skewness"] * process_risk
        if period_end:
            amounts, others = [*amounts, *PERIOD], [*others, "premium", "closing_balance"]
        if audit_trail:
            others = [name for name in fields if name != DEVIATION]
        self._names, self._amount_count = tuple(dict.fromkeys(amounts + others)), len(amounts)
        self._places = np.array([fields.index(name) for name in self._names], np.uint64)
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
        self.current = _new_current_policy(len(changes))

    def value(self, policies: Policies, groups: Integers | None = None) -> Valued:
        """Value a batch, and add the rows that cannot be valued to `policies.faults`.

        Cash flows are added up by each row's number in `groups`; by default, its product.
        """
        check_scenario_columns(self.assumptions.basis, policies.extra)
        terms = Terms(policies.known, self.assumptions, self.valuation_date)
        if self.period_end:
            terms["until"] = dates.months_elapsed(terms["issue_date"], self.period_end)
        check_rules(terms, self.assumptions, policies.faults)
        return self.value_terms(terms, policies.faults, groups)

    def value_terms(self, terms: Terms, faults: Faults, groups: Integers | None = None) -> Valued:
        """Value the rows that `faults` leaves valid, whose terms have passed the rules."""
        count = len(Product) if groups is None else int(groups.max(initial=0)) + 1
        totals = _new_totals(count * self._periods)
        groups = terms["product"] if groups is None else groups
        terms["group"] = groups if self._periods else np.int8(0)
        complete_terms(terms, self.packed)
        wanted = self._places, self._amount_count
        block, order = block_of(terms, faults.to_value, self.current.terms, *wanted)
        for first in range(0, len(order), _BLOCK_ROWS):
            some = block._replace(first_row=first, end_row=min(len(order), first + _BLOCK_ROWS))
            value_policies(some, self.packed, self.current, totals)
        outcomes = outcomes_by_row(block, order)
        by_name = dict(zip(self._names, outcomes, strict=True))
        if by_name["fault"].any():
            add_kernel_faults(terms, by_name["fault"], faults)
            outcomes[: self._amount_count, np.flatnonzero(~faults.valid)] = 0
        valid, in_force = faults.to_value, by_name["status"] == Status.in_force.value
        notices = count_notices(terms, self.assumptions, valid, in_force, by_name)
        figures = outcomes, self._names, self.results
        return Valued(
            terms, valid, *figures, self.packed, totals, self._periods, notices, faults.excused
        )

    def load_compiled(self) -> None:
        places, terms = np.zeros(0, np.uint64), np.zeros((0, 0), np.int64)
        block = Block(0, 0, terms, places, np.zeros(0, np.int64), np.zeros((0, 0)), places, 0)
        value_policies(block, self.packed, self.current, _new_totals(0))


def add_kernel_faults(terms: Terms, codes: Floats | Integers, faults: Faults) -> None:
    """Blame each row's `Fault` on its column: the age at issue, where no birth date is given."""
    for fault, (column, reason) in CAUSES.items():
        rows = codes == fault.value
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
                _(
                    "scenarios.{name}: the portfolio has a column {column} already; choose "
                    "another name",
                    name=name,
                    column=scenario_column(name),
                )
            )


def _new_totals(ledgers: int) -> BookTotals:
    trails = new_records(Trail, len(BASES))
    return BookTotals(new_records(FlowSums, ledgers), new_records(RunOff), trails)


def _new_current_policy(changes: int) -> CurrentPolicy:
    terms, fields, work = (
        new_records(PolicyTerms),
        len(field_names(Outcome)),
        new_records(Workspace),
    )
    row = np.zeros(fields + 2 * changes)
    outcome: Any = row[:fields].view(dtype_of(Outcome))
    fill_constant_rows(work[0].contract)
    return CurrentPolicy(
        work, terms, as_words(terms), outcome, row, row[fields:].reshape(2, changes)
    )
