"""One policy's projection, read out of the kernel's workspace as plain Python.

Times are months from issue, and amounts are for one policy.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from vitalicia.assumptions import Assumptions, ClassAssumptions, Curve
from vitalicia.numerics.records import field_of
from vitalicia.schemas.basis import Treaty
from vitalicia.schemas.columns import Product, Status
from vitalicia.schemas.policies import Policies
from vitalicia.valuation.basis.classes import (
    FIRST_ORDER,
    SECOND_ORDER,
    TARIFF,
    TARIFF_BY_SEX,
    PackedClass,
)
from vitalicia.valuation.basis.lives import Insured
from vitalicia.valuation.basis.survival import TABULATED, Life
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.drawing_up import current_benefit_multiple
from vitalicia.valuation.contracts.products import PRODUCTS, LegRow, legs_of
from vitalicia.valuation.contracts.statuses import FIRST, SECOND
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms
from vitalicia.valuation.engine import Valuer
from vitalicia.valuation.outcome import Outcome
from vitalicia.valuation.projection.payments import SURVIVES
from vitalicia.valuation.projection.probabilities import Probabilities
from vitalicia.valuation.workspace import Workspace


class Payment(NamedTuple):
    year: int  # of the policy, from 0; a claim or arrears on an anniversary are of the year before
    paid_at: float
    alive_at: float
    dead_by: float | None  # None if it is paid on survival
    leg: LegRow
    multiple: float
    sum: float  # what that multiplies: money for a benefit, and otherwise 1


class YearlyRates(NamedTuple):
    """A life's yearly q, from the age that it has on the valuation date."""

    first_age: int
    q: list[float]
    covers: list[list[float]]  # the rates of each of the policy's covers


class PolicyCover(NamedTuple):
    name: str
    status: int
    ends_policy: bool
    sum: float | None  # None if it pays the row's benefit


# For each life, or each state of care: its rates or, where it has none, its survival by `moment`.
Survival = list[YearlyRates | dict[float, float]]


@dataclass(frozen=True)
class Workings:
    terms: PolicyTerms
    outcome: Outcome
    given: ClassAssumptions
    risk_class: PackedClass
    payments: list[Payment]  # in order of year and time
    statuses: list[dict[int, float]]  # the multiple of each of their parts
    annuity_start: float  # or today, if that is later
    tables: dict[int, Survival]  # those that count, by their place in the class
    accounting_curve: Curve | None  # if the policy is under it
    surrender_values: dict[int, float]  # by anniversary
    covers: list[PolicyCover]
    renews: bool  # whether the payments go on after the year that the contractual reserve holds
    treaty: Treaty | None  # if the policy is ceded
    benefit_multiple: float  # today's, at which a retention applies

    def is_contractual(self, paid: Payment) -> bool:
        return not self.renews or 12 * paid.year <= self.terms.today


def moment(months: float) -> float:
    """A key for a time, which is the same for two that differ only by rounding."""
    return round(months, 9)


def workings(policy: Policies, assumptions: Assumptions, valuation_date: date) -> Workings | None:
    """A policy's workings, or None unless it is valid and in force."""
    # Shocks and scenarios would write over the tariff's probabilities.
    plain = assumptions.basis.for_reserves_alone()
    valuer = Valuer(replace(assumptions, basis=plain), valuation_date, monthly_steps=True)
    classes = valuer.packed.classes  # and so would a surrender value that no reserve needs
    field_of(classes, "pays_surrenders")[:] &= field_of(classes, "has_lapses")
    valued = valuer.value(policy)
    if not valued.valid[0] or valued["status"][0] != Status.in_force:
        return None
    work, terms, settings = (
        valuer.current.work[0],
        valuer.current.terms[0],
        valuer.packed.settings[0],
    )
    risk_class, contract = classes[terms.risk_class], work.contract
    payments = sorted(
        _payments(work, Product(terms.product), len(plain.covers)), key=lambda paid: paid[:2]
    )
    renews, premium = contract.renewal_end != legs.NEVER, float(valuer.current.outcome[0].premium)
    if renews and premium:  # the kernel holds these premiums as amounts
        payments = [
            paid._replace(multiple=paid.multiple / premium)
            if paid.leg.amount.multiple == legs.AS_PREMIUM
            else paid
            for paid in payments
        ]
    rests_on_base = any(paid.leg.counts_as > legs.SURRENDERS for paid in payments)
    lapse_years = [paid.year for paid in payments if paid.leg.counts_as == legs.SURRENDERS]
    surrender_values = {
        year: float(work.surrender_values[year - work.projection.first_year])
        for year in lapse_years
    }
    annuity_start = max(terms.today, float(contract.dates[legs.START]))
    tables: dict[int, Survival] = {}

    def read_table(table: int) -> None:
        same = risk_class.same_as[table]
        insured = work.insured[same]
        lives = [insured.first, insured.second][: 1 + contract.has_second_life]
        if not all(_is_alive(life, terms.today) for life in lives):
            return
        if insured.first.formula.law == TABULATED and not contract.covers_care:
            tables[table] = [_rates(life, insured, contract, terms.today) for life in lives]
            return
        own = {FIRST_ORDER: work.first_order, SECOND_ORDER: work.second_order}
        tables[table] = _survival(work, own.get(same, work.other_probabilities), annuity_start)

    product = PRODUCTS[Product(terms.product)]
    read_table(SECOND_ORDER)
    read_table(FIRST_ORDER)
    pays_surrenders = lapse_years and risk_class.pays_surrenders and not renews
    if (pays_surrenders or rests_on_base) and not product.has_account:
        read_table(TARIFF)
    if risk_class.has_tariff_floor:
        read_table(TARIFF_BY_SEX)
        # Without yearly rates it is read from rows that renewals or the base have written over.
        if (renews or rests_on_base) and isinstance(tables.get(TARIFF_BY_SEX, [None])[0], dict):
            bare = workings(policy, _without_renewals_or_base(assumptions), valuation_date)
            assert bare
            tables[TARIFF_BY_SEX] = bare.tables[TARIFF_BY_SEX]
    given, names = list(assumptions.classes.values())[terms.risk_class], list(plain.covers)
    covers = [
        PolicyCover(
            names[code],
            legs.FIRST_COVER + code,
            given.covers[names[code]].ends_policy,
            None
            if valued.terms.given("cover").any()
            else float(work.sums.of[legs.FIRST_COVER_SUM + code]),
        )
        for code in contract.covers[: contract.cover_count].tolist()
    ]
    # Claims and deaths are all of the one life, and lapse with it.
    statuses = [
        {FIRST: 1.0} if covers else _parts(contract.statuses[n]) for n in range(legs.STATUSES)
    ]
    is_under_curve = terms.issue_date >= settings.accounting_curve_from
    is_under_curve &= math.isnan(terms.accounting_rate) and not product.is_unit_linked
    return Workings(
        terms,
        valuer.current.outcome[0],
        given,
        risk_class,
        payments,
        statuses,
        annuity_start,
        tables,
        assumptions.accounting_curve if is_under_curve else None,
        surrender_values,
        covers,
        renews,
        list(plain.treaties.values())[terms.treaty - 1] if terms.treaty else None,
        current_benefit_multiple(contract, terms.today) if terms.treaty else 1.0,
    )


def _without_renewals_or_base(assumptions: Assumptions) -> Assumptions:
    def bare(given: ClassAssumptions) -> ClassAssumptions:
        expected = given.settings.best_estimate.model_copy(update={"investment_expense": 0.0})
        settings = given.settings.model_copy(update={"best_estimate": expected})
        return replace(given, settings=settings, guaranteed_renewal=False, profit_sharing=None)

    return replace(assumptions, classes={n: bare(own) for n, own in assumptions.classes.items()})


def _parts(status: legs.StatusProbability) -> dict[int, float]:
    return {int(status.parts[at]): float(status.multiples[at]) for at in range(status.count)}


def _payments(work: Workspace, product: Product, covers: int) -> Iterator[Payment]:
    projection, end = work.projection, float(work.contract.dates[legs.END])
    own_legs = legs_of(product, covers)
    for place in range(projection.count):
        row = projection.payments[place]
        for at in range(row.first, row.last):
            year, multiple = (
                int(projection.first_year + at),
                float(projection.multiples[row.row + at]),
            )
            if multiple:
                yield Payment(
                    year,
                    end if row.is_paid_at_the_end else float(12 * year + row.paid_at),
                    float(12 * year + row.alive_at),
                    None if row.dead_by == SURVIVES else float(12 * year + row.dead_by),
                    own_legs[row.leg],
                    multiple,
                    float(work.sums.of[row.sum_place]),
                )


def _is_alive(life: Life, today: float) -> bool:
    if life.formula.law != TABULATED:
        return bool(life.age + today < 12 * life.formula.omega)
    return not life.is_too_old and life.survivors[int((life.age % 12 + today) / 12)] > 0


def _rates(life: Life, insured: Insured, contract: legs.Contract, today: float) -> YearlyRates:
    past, by_cause = int((life.age % 12 + today) / 12), insured.cover_rates
    span, count = slice(past, contract.years + 2), contract.cover_count
    q = by_cause.of_death if count else life.rates
    covers = by_cause.of_claim[:count, span].tolist()
    return YearlyRates(int(life.whole_age + past), q[span].tolist(), covers)


def _survival(work: Workspace, probabilities: Probabilities, annuity_start: float) -> Survival:
    contract, projection = work.contract, work.projection
    survival: Survival = []
    for part in (FIRST, SECOND)[: 1 + (contract.has_second_life or contract.covers_care)]:
        at_start = probabilities.first_at_start if part == FIRST else probabilities.second_at_start
        has_guarantee = contract.parts > 1 and not contract.covers_care
        by_time = {moment(annuity_start): float(at_start)} if has_guarantee else {}
        for place in range(projection.node_count):
            node = projection.nodes[place]
            for at in range(node.first, node.last):
                time = float(12 * (projection.first_year + at) + node.months)
                by_time[moment(time)] = float(probabilities.rows[part, node.row + at])
        survival.append(by_time)
    return survival
