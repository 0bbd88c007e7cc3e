"""Assumptions packed into the records that the kernel reads."""

from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.assumptions import (
    Assumptions,
    CareModel,
    ClassAssumptions,
    Curve,
    Incidence,
    Mortality,
)
from vitalicia.mortality.adjusted import AdjustedTable
from vitalicia.mortality.table import SEX_WORDS, Table
from vitalicia.numerics.records import Records, assign, field_of, new_records
from vitalicia.schemas.basis import (
    LAW_PARAMETERS,
    MAX_AGE,
    Basis,
    Law,
    ProfitSharing,
    Scenario,
    Treaty,
)
from vitalicia.schemas.columns import Sex
from vitalicia.schemas.results import results_with
from vitalicia.valuation.basis import classes
from vitalicia.valuation.basis.care import PackedCare
from vitalicia.valuation.basis.classes import (
    AssumptionChange,
    PackedBasis,
    PackedClass,
    PackedTreaty,
    Settings,
)
from vitalicia.valuation.basis.discounting import FIRST_CURVE, FLAT, Interest
from vitalicia.valuation.basis.survival import Cohort, MortalityTable
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.legs import Profile
from vitalicia.valuation.contracts.products import pack_products
from vitalicia.valuation.measures.lapses import OF_ACCOUNT, OF_RESERVE
from vitalicia.valuation.risk.changes import SHOCK_CHANGES
from vitalicia.valuation.risk.interest_shock import scenario_curve
from vitalicia.valuation.years import MARGIN, WIDE, YEARS

_NO_CHANGE = {
    "mortality": 1,
    "lapse": 1,
    "largest_lapse_fall": 1,
    "expense": 1,
    "disability": 1,
    "first_year_disability": 1,
}
_NO_DAY = 10**9


class ScenarioWithCurve(NamedTuple):
    scenario: Scenario
    curve: Curve | None = None  # in the place of every class's interest
    is_for_treaties: bool = False  # only the recoverable is wanted


class _CoverTable(NamedTuple):
    """A cover's rates, which are 0 from `until_age` on."""

    rates: Table | float
    until_age: int


def shocks_of(basis: Basis) -> list[str]:
    """The result columns of the shocks that change an assumption, and that this basis asks for."""
    results = {result.name for result in results_with(basis.result_options(), ())}
    return [name for name in SHOCK_CHANGES if name in results]


def pack(
    assumptions: Assumptions,
    valuation_date: date,
    scenarios: Sequence[ScenarioWithCurve],
    **outputs: int,
) -> PackedBasis:
    """The basis as the kernel reads it. `outputs` sets the fields of `Settings` of those names."""
    basis, packer = assumptions.basis, _Packer()
    packed = new_records(PackedClass, len(assumptions.classes))
    scenario_curves = np.zeros((len(packed), len(scenarios)), np.int64)
    changed_curve = cache(scenario_curve)
    for code, given in enumerate(assumptions.classes.values()):
        packer.pack_tables(packed[code], given)
        _pack_settings(packed[code], given)
        expected = given.best_estimate_curve
        packed[code].expected_curve = packer.curve(expected)
        basic = assumptions.risk_margin_curve or (expected and expected.basic)
        packed[code].risk_margin_curve = packer.curve(basic)
        for place, (scenario, own, _) in enumerate(scenarios):
            curve = own or expected
            scenario_curves[code, place] = packer.curve(curve and changed_curve(curve, scenario))
    shocks = [SHOCK_CHANGES[name] for name in shocks_of(basis)]
    settings, cap_from = new_records(Settings), basis.accounting_rate_cap_from
    assign(
        settings[0],
        valuation_day=dates.day_number(valuation_date),
        accounting_curve=packer.curve(assumptions.accounting_curve),
        accounting_curve_from=dates.day_number(basis.accounting_curve_from)
        if assumptions.accounting_curve
        else _NO_DAY,
        accounting_rate_cap_from=dates.day_number(cap_from) if cap_from else -_NO_DAY,
        premiums_paid_today=basis.premiums_due_today == "paid",
        solvency=basis.solvency,
        shocks=len(shocks),
        **outputs,
    )
    return PackedBasis(
        settings,
        pack_products(len(basis.covers)),
        _profiles(list(basis.profiles.values())),
        packed,
        packer.cohorts(),
        packer.interests(),
        _treaties(list(basis.treaties.values())),
        _changes(shocks, scenarios),
        scenario_curves,
    )


def _repeating(values: Sequence[float], lead: int) -> Floats:
    """A row with `lead` copies of the first value before the values, and the last repeated."""
    return np.array(values, float).take(np.arange(WIDE) - lead, mode="clip")


def _pack_settings(packed: PackedClass, given: ClassAssumptions) -> None:
    settings = given.settings
    loadings, expected = settings.loadings, settings.best_estimate

    def or_else(value: float | None, default: float) -> float:
        return default if value is None else value

    first_year_commission = or_else(expected.first_year_commission, loadings.initial)
    profits = given.profit_sharing or ProfitSharing(share=0.0)
    yearly = (loadings.administration, loadings.per_policy, settings.accounting_expense)
    assign(
        packed,
        **dict(loadings),
        has_lapses=any(given.lapse),
        pays_surrenders=any(given.surrender_share),
        has_expenses=any((*yearly, expected.expense)),
        has_initial_costs=any((loadings.initial, first_year_commission)),
        has_tariff_floor=given.tariff_floor,
        lapse_in_payment=given.lapse_in_payment,
        extra_payment_months=sum(1 << month - 1 for month in settings.extra_payment_months),
        accounting_rate_cap=or_else(settings.accounting_rate_cap, np.inf),
        accounting_expense=settings.accounting_expense,
        expected_rate=expected.rate,
        expense=expected.expense,
        inflation=expected.inflation,
        commission=or_else(expected.commission, loadings.acquisition),
        first_year_commission=first_year_commission,
        claims_expense=or_else(expected.claims_expense, loadings.claims),
        lapse=_repeating(given.lapse or [0], 1),
        investment_expense=expected.investment_expense,
        unexpired_expenses=settings.unexpired_expenses,
        guaranteed_renewal=given.guaranteed_renewal,
        collective=given.collective,
        shares_profits=given.profit_sharing is not None,
        profit_share=profits.share,
        profit_margin=profits.margin,
        yield_volatility=profits.volatility,
        mean_reversion=profits.mean_reversion,
    )
    packed.surrender_share[OF_RESERVE] = _repeating(given.surrender_shares(False), 1)
    packed.surrender_share[OF_ACCOUNT] = _repeating(given.surrender_shares(True), 1)


class _Packer:
    """Gives each table and each curve its place, once."""

    def __init__(self) -> None:
        self._tables: dict[Mortality | _CoverTable, int] = {}
        self._cohort_count = 0
        self._curves: dict[Curve, int] = {}

    def curve(self, curve: Curve | None) -> int:
        return self._curves.setdefault(curve, len(self._curves)) if curve else FLAT

    def pack_tables(self, packed: PackedClass, given: ClassAssumptions) -> None:
        orders = {
            classes.FIRST_ORDER: ("first_order", None, given.care),
            classes.SECOND_ORDER: ("second_order", None, given.care),
            classes.TARIFF: ("tariff", given.tariff_male_share, given.tariff_care or given.care),
            classes.TARIFF_BY_SEX: ("tariff", None, given.care),
        }
        seen = []
        for place, (order, male_share, care) in orders.items():
            mortality, covers = getattr(given, order), list(given.covers.values())
            seen.append((mortality, male_share, care, [getattr(cover, order) for cover in covers]))
            packed.same_as[place] = seen.index(seen[-1])
            self._pack_table(packed, packed.tables[place], mortality, male_share)
            packed.end_age = max(packed.end_age, np.max(_last_ages(mortality)[0]))
            packed.has_law |= isinstance(mortality, Law)
            if care:
                _pack_care(packed.care[place], care)
            for number, cover in enumerate(covers):
                own, rates = packed.covers[number], getattr(cover, order)
                table = _CoverTable(rates, cover.until_age_on(rates))
                self._pack_table(packed, own.tables[place], table, male_share)
                own.ends_policy, own.is_disability = cover.ends_policy, cover.risk == "disability"
                own.until_age = cover.until_age_on(cover.second_order)

    def _pack_table(
        self,
        risk_class: PackedClass,
        packed: MortalityTable,
        source: Mortality | _CoverTable,
        male_share: float | None,
    ) -> None:
        sexes, variants = _rates(source).shape[:2]
        if source not in self._tables:
            self._tables[source] = self._cohort_count
            self._cohort_count += sexes * variants
        assign(packed, male_share=male_share, first_cohort=self._tables[source])
        table = source.rates if isinstance(source, _CoverTable) else source
        if isinstance(table, Law):
            parameters = {name: getattr(table, name) for name in LAW_PARAMETERS[table.law]}
            law = 1 + list(LAW_PARAMETERS).index(table.law)
            assign(packed.formula, law=law, omega=table.omega, **parameters)
        elif isinstance(table, Table):
            packed.first_age, packed.last_age, packed.by_sex = table.first_age, MAX_AGE, variants
            packed.by_year, packed.by_age = int(table.is_generational), int(bool(table.issue_ages))
            risk_class.is_generational |= table.is_generational
        if isinstance(table, AdjustedTable) and table.select:
            packed.has_select, packed.select = True, _repeating([*table.select, 1], 0)

    def cohorts(self) -> Records[Cohort]:
        return _cohorts(tuple(self._tables.items()), self._cohort_count)

    def interests(self) -> Records[Interest]:
        interests = new_records(Interest, FIRST_CURVE + len(self._curves))
        for curve, number in self._curves.items():
            logs = np.pad(curve.log_discounts(WIDE - MARGIN), (MARGIN, 0))
            yearly = np.diff(logs)
            assign(
                interests[FIRST_CURVE + number],
                is_curve=True,
                key=2 + number,
                at_years=np.exp(logs[:-1]),
                yearly_logs=yearly,
                monthly=np.exp(yearly / 12),
            )
        return interests


@lru_cache(maxsize=2)
def _cohorts(
    firsts: tuple[tuple[Mortality | _CoverTable, int], ...], count: int
) -> Records[Cohort]:
    """The cohorts of every table, each from its first place on. The kernel only reads them."""
    cohorts = new_records(Cohort, count)
    for table, first in firsts:
        rates = _rates(table).reshape(-1, YEARS)
        rows = slice(first, first + len(rates))
        field_of(cohorts, "rates")[rows] = rates
        end_ages, oldest_at_issue = _last_ages(table)
        field_of(cohorts, "end_age")[rows] = end_ages
        field_of(cohorts, "oldest_at_issue")[rows] = oldest_at_issue
    return cohorts


@lru_cache(maxsize=32)
def _rates(table: Mortality | _CoverTable) -> Floats:
    """A table's yearly q by sex, cohort and age. A cohort is a year of birth, or an age at issue.

    Where select multiples are still to come, they are not yet capped at 1. An age at issue that
    has no rates has NaN.
    """
    if isinstance(table, _CoverTable):
        return _cover_rates(table)
    if not isinstance(table, Table):
        return np.zeros((1, 1, YEARS))
    is_uncapped = isinstance(table, AdjustedTable) and table.select
    of = table.uncapped_rates if isinstance(table, AdjustedTable) and is_uncapped else table.rates
    years = np.arange(
        dates.FIRST_YEAR, (dates.LAST_YEAR if table.is_generational else dates.FIRST_YEAR) + 1
    )
    if table.issue_ages:
        rates = np.full((len(Sex), MAX_AGE + 1, MAX_AGE + 1), np.nan)
        for age in table.issue_ages:
            rates[:, age] = [of(sex, years, age)[0] for sex in Sex]
    else:
        rates = np.stack([of(sex, years, None) for sex in Sex])
    return np.pad(rates, ((0, 0), (0, 0), (0, YEARS - rates.shape[-1])), "edge")


def _cover_rates(cover: _CoverTable) -> Floats:
    if not isinstance(cover.rates, Table):
        return np.tile(cover.rates * (np.arange(YEARS) < cover.until_age), (len(Sex), 1, 1))
    rates = _rates(cover.rates).copy()
    rates[..., cover.until_age :] = 0
    if cover.rates.issue_ages:  # a life that is past the cover at issue needs no select rates
        rates[:, cover.until_age :] = 0
    return rates


@lru_cache(maxsize=32)
def _last_ages(table: Mortality | _CoverTable) -> tuple[Any, Any]:
    """By cohort, the age from which nobody is alive, and the oldest that can be insured."""
    if isinstance(table, _CoverTable):
        return np.where(np.isnan(_rates(table)[..., 0]), 0, MAX_AGE).ravel(), MAX_AGE
    if not isinstance(table, Table):
        return np.ceil(table.omega), np.ceil(table.omega) - 1
    rates = _rates(table).reshape(-1, YEARS)
    certain = np.inf if isinstance(table, AdjustedTable) and table.select else 1
    end_ages = np.where(np.isnan(rates[:, 0]), 0, np.argmax(rates >= certain, axis=1) + 1)
    return end_ages, np.argmax(rates >= 1, axis=1)


def _pack_care(packed: PackedCare, model: CareModel) -> None:
    packed.mortality_factor = model.mortality_factor
    if not isinstance(model.incidence, Incidence):
        packed.polynomial[: len(model.incidence)] = model.incidence
        packed.degree = len(model.incidence) - 1
        return
    columns = model.incidence.columns
    for sex, word in SEX_WORDS.items():
        # Nobody enters care below the file's first age; its last force continues.
        forces = columns[f"incidence_{word}"]
        packed.by_age[sex] = np.interp(np.arange(YEARS), columns["age"], forces, left=0)


def _profiles(profiles: list[list[float]]) -> Records[Profile]:
    packed = new_records(Profile, 1 + len(profiles))
    field_of(packed, "multiples")[:] = [_repeating(given, 0) for given in ([1.0], *profiles)]
    return packed


def _treaties(treaties: list[Treaty]) -> Records[PackedTreaty]:
    packed = new_records(PackedTreaty, 1 + len(treaties))
    for place, treaty in enumerate([Treaty(), *treaties]):
        assign(packed[place], **treaty.model_dump(exclude={"default_probability"}))
    return packed


def _changes(
    shocks: Sequence[dict[str, float]], scenarios: Sequence[ScenarioWithCurve]
) -> Records[AssumptionChange]:
    changes: list[dict[str, Any]] = [*shocks]
    for scenario, own_curve, is_for_treaties in scenarios:
        keys = scenario.model_dump(exclude={"curve", "shock"})
        keys |= {"first_year_disability": scenario.disability, "is_for_treaties": is_for_treaties}
        changes.append(
            keys | {"changes_interest": any((own_curve, scenario.shock, scenario.rate_shift))}
        )
    packed = new_records(AssumptionChange, len(changes))
    for place, change in enumerate(changes):
        assign(packed[place], **_NO_CHANGE | change)
    return packed
