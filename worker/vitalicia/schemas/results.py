"""The result columns, each declared once. Totals, comparisons and reports follow from these."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from vitalicia.language import N_
from vitalicia.schemas.columns import Floor, Status

# What a basis or a job may ask for, beyond the columns that every run has.
Option = Literal["solvency", "process_risk", "disability", "profit_sharing", "reinsurance"]


@dataclass(frozen=True)
class Result:
    """One column of the results. The kernel has an outcome of the same name for each but `row`."""

    name: str
    label: str
    kind: Literal["premium", "reserve", "shock", "net shock", "other"] = "other"
    unit: Literal["money", "rate", "whole number", "code"] = "money"
    adds_up: bool = True  # over policies, so that the summary has its total
    present_with: tuple[Option, ...] = ()  # all of these
    # The rows in which it is not empty: see `Valued.filled`.
    filled_in: Literal["all", "priced", "stabilised", "one life"] = "all"
    codes: tuple[str, ...] = ()
    # Added after version 1.0.0, so a portfolio may have a column of its own with this name.
    is_later: bool = False


def _premium(name: str, label: str) -> Result:
    return Result(name, label, "premium", filled_in="priced")


def _later(name: str, label: str, option: Option) -> Result:
    return Result(name, label, present_with=(option,), is_later=True)


def _shock(risk: str, label: str, *options: Option) -> Result:
    present_with = ("solvency", *options)
    return Result(f"scr_{risk}", label, "shock", present_with=present_with, is_later=bool(options))


def _net(shock: Result) -> Result:
    """A shock's result after reinsurance."""
    present_with = (*shock.present_with, "reinsurance")
    return Result(
        net_of(shock.name), shock.label, "net shock", present_with=present_with, is_later=True
    )


def net_of(shock: str) -> str:
    return f"net_{shock}"


_SHOCKS = (
    _shock("mortality", N_("Mortality")),
    _shock("longevity", N_("Longevity")),
    _shock("catastrophe", N_("Catastrophe")),
    _shock("expense", N_("Expense")),
    _shock("lapse_up", N_("Lapse, up")),
    _shock("lapse_down", N_("Lapse, down")),
    _shock("lapse_mass", N_("Lapse, mass")),
    _shock("disability", N_("Disability"), "disability"),
)
RESULTS = {
    result.name: result
    for result in (
        Result("row", N_("Row"), unit="whole number", adds_up=False),
        Result("status", N_("Status"), unit="code", adds_up=False, codes=Status.labels()),
        Result("attained_age", N_("Attained age"), unit="whole number", adds_up=False),
        _premium("single_premium", N_("Value of the benefits at issue")),
        _premium("pure_premium", N_("Pure premium")),
        _premium("gross_premium", N_("Gross premium")),
        _premium("pure_premium_second_order", N_("Pure premium, second order")),
        Result("contract_premium", N_("Contract premium"), "premium"),
        Result(
            "stabilised_growth",
            N_("Growth after stabilisation"),
            unit="rate",
            adds_up=False,
            filled_in="stabilised",
        ),
        Result("contractual_reserve", N_("Contractual reserve"), "reserve"),
        Result("best_estimate_reserve", N_("Best estimate"), "reserve"),
        Result("margin", N_("Margin"), "reserve"),
        Result("margin_mortality", N_("from mortality"), "reserve"),
        Result("margin_interest", N_("from interest"), "reserve"),
        Result("margin_other", N_("other"), "reserve"),
        _later("discretionary_benefits", N_("Discretionary benefits"), "profit_sharing"),
        _later("time_value", N_("Time value of the guarantee"), "profit_sharing"),
        _later("ceded_reserve", N_("Reinsurer's share of the contractual reserve"), "reinsurance"),
        _later("reinsurance_recoverable", N_("Reinsurance recoverable"), "reinsurance"),
        *_SHOCKS,
        *map(_net, _SHOCKS),
        # Its totals are among the figures for the supervisor.
        Result(
            "capital_at_risk",
            N_("Capital at risk"),
            adds_up=False,
            present_with=("solvency",),
            is_later=True,
        ),
        Result(
            "present_value_deviation",
            N_("Standard deviation of the present value"),
            adds_up=False,
            present_with=("process_risk",),
            filled_in="one life",
        ),
        Result(
            "reserve_floor",
            N_("Floor that binds"),
            unit="code",
            adds_up=False,
            codes=Floor.labels(),
            is_later=True,
        ),
    )
}
PREMIUMS, RESERVES, SHOCKS = (
    tuple(name for name, result in RESULTS.items() if result.kind == kind)
    for kind in ("premium", "reserve", "shock")
)
DEVIATION = "present_value_deviation"


def scenario_column(name: str) -> str:
    return f"best_estimate_{name}"


def results_with(options: Collection[Option], scenarios: Collection[str]) -> list[Result]:
    """A valuation's columns, in their order. Those of the scenarios follow the other totals."""
    present = [r for r in RESULTS.values() if set(r.present_with) <= set(options)]
    place = max(place for place, result in enumerate(present) if result.adds_up) + 1
    present[place:place] = [Result(scenario_column(name), name) for name in scenarios]
    return present


# What each result means, for the manual's reference. A `net_scr_` column follows its shock.
MEANINGS = {
    "row": "The row's place among the portfolio's policies, from 1.",
    "status": "A policy is `in_force` up to and on its last day of cover, and only then has "
    "reserves.",
    "attained_age": "The age at issue plus the time since then, in completed years.",
    "single_premium": "The single pure premium of the benefits at issue.",
    "pure_premium": "The first year's premium, or the single premium, on the tariff and without "
    "loadings.",
    "gross_premium": "The tariff's premium with its loadings.",
    "pure_premium_second_order": "The pure premium on the second-order table.",
    "contract_premium": "The premium that the portfolio gives, or else `gross_premium`. For an "
    "account it is its `premium`, or 0.",
    "stabilised_growth": "The growth of the sum assured once the premium is frozen.",
    "contractual_reserve": "The statutory reserve, on the first-order table and with its floors.",
    "best_estimate_reserve": "The best estimate, on the second-order table. It may be negative.",
    "margin": "The contractual reserve less the best estimate. It is the sum of the next three.",
    "margin_mortality": "The part of the margin that is due to the tables.",
    "margin_interest": "The part of the margin that is due to interest.",
    "margin_other": "The rest: the floors, any premium above the tariff, expenses and lapses.",
    "discretionary_benefits": "The value of the future bonuses, which is part of the best "
    "estimate.",
    "time_value": "The part of `discretionary_benefits` that is due to the yield's volatility.",
    "ceded_reserve": "The reinsurer's share of the contractual reserve. The other results stay "
    "gross.",
    "reinsurance_recoverable": "The reinsurer's share of the best estimate, before the adjustment "
    "for default.",
    "scr_mortality": "Each yearly q is multiplied by 1.15, up to 1, as are the rates of covers "
    "whose `risk` is `mortality`. An annuity with a death benefit is shocked as one contract, so "
    "its two parts offset each other.",
    "scr_longevity": "The same rates are multiplied by 0.8. A q of 1 stays 1.",
    "scr_catastrophe": "Each life's probability of dying within a year rises by 0.0015, evenly "
    "over that year and before any `mortality_factor`. The further exits are all deaths, and "
    "never claims on a cover.",
    "scr_expense": "Maintenance, claims and investment expenses are 10% higher, and inflation is "
    "one point higher. Commission does not change.",
    "scr_lapse_up": "A lapse rate w becomes min(1, 1.5·w).",
    "scr_lapse_down": "A lapse rate w becomes max(0.5·w, w − 0.2).",
    "scr_lapse_mass": "40% of the policies are surrendered today, if that and the value of their "
    "bonuses cost more than their best estimate.",
    "scr_disability": "The incidence of care and the rates of covers whose `risk` is `disability` "
    "are multiplied by 1.35 in the current year of age, by 1.25 + 0.1·s in the next, where s is "
    "the part of the current one that has passed, and then by 1.25. No shocked rate of a cover "
    "exceeds 0.999.",
    "capital_at_risk": "What a death, a disability or an entry into care today would cost less "
    "the best estimate, and at least 0. Its totals are in `supervisory.csv`.",
    "present_value_deviation": "The standard deviation of the policy's present value over the "
    "month of death, without lapses.",
    "reserve_floor": "The floor that raises the contractual reserve, or `none` if no floor adds "
    "half a cent.",
}
