"""A basis in words, setting by setting: for the report, and to tell two bases apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from vitalicia.mortality.table import Table
from vitalicia.report.formats import long_date, month_name, rate
from vitalicia.schemas.basis import ClassSettings, Scenario

NONE, REGULATED = "none", "as regulated at the date"
CURVE_TERMS = (1, 10, 30)
AGE_BASES = {"nearest": "nearest birthday", "last": "last birthday", "exact": "exact, in months"}
DUE_TODAY = {"unpaid": "still to be collected", "paid": "already collected"}

Source = Mortality | Curve | Incidence


@dataclass(frozen=True)
class Setting:
    """`text` tells the whole value, unless that is a `source`, which it only names."""

    label: str
    text: str
    source: Source | None = None


def general_settings(assumptions: Assumptions) -> dict[str, Setting]:
    """By their keys in the basis file."""
    basis, margin = assumptions.basis, assumptions.basis.risk_margin
    capped_from = basis.accounting_rate_cap_from
    settings = _replaceable(basis, assumptions.best_estimate_curve) | {
        "accounting_rate_cap_from": Setting(
            "Cap on the accounting rate: for issues from",
            long_date(capped_from) if capped_from else "any date",
        ),
        "accounting_curve": _source("Accounting curve", assumptions.accounting_curve),
        "accounting_curve_from": Setting(
            "Accounting curve: for issues from", long_date(basis.accounting_curve_from)
        ),
        "premiums_due_today": Setting(
            "Premiums due on the valuation date", DUE_TODAY[basis.premiums_due_today]
        ),
        "solvency": Setting("Solvency II shocks", "computed" if basis.solvency else "not computed"),
        "risk_margin.cost_of_capital": _rate(
            "Risk margin: cost of capital", margin.cost_of_capital, REGULATED
        ),
        "risk_margin.decay": _rate("Risk margin: yearly decay", margin.decay, REGULATED),
        "risk_margin.floor": _rate("Risk margin: floor of the decay", margin.floor, REGULATED),
        "risk_margin.curve": _source(
            "Risk margin: curve",
            assumptions.risk_margin_curve,
            "the best estimate's interest, on its basic curve if it has one",
        ),
    }
    for name, multiples in basis.profiles.items():
        settings[f"profiles.{name}"] = Setting(f"Profile {name}", listed_multiples(multiples))
    for name, scenario in basis.scenarios.items():
        curve = assumptions.scenario_curves.get(name)
        settings[f"scenarios.{name}"] = Setting(f"Scenario {name}", _changes(scenario))
        if curve:
            settings[f"scenarios.{name}.curve"] = _source(f"Scenario {name}: curve", curve)
    return settings


def class_settings(given: ClassAssumptions) -> dict[str, Setting]:
    """By their keys under the class, with those that it takes from the basis."""
    replaceable = _replaceable(given.settings, given.best_estimate_curve)
    return {
        "tariff": _source("tariff table", given.tariff),
        "first_order": _source("first-order table", given.first_order),
        "second_order": _source("second-order table", given.second_order),
        "tariff_male_share": _rate("share of men in a unisex tariff", given.tariff_male_share),
        "tariff_floor": Setting("tariff floor", "applied" if given.tariff_floor else "not applied"),
        "lapse": Setting("lapse rates", ", ".join(map(rate, given.lapse)) or NONE),
        "lapse_in_payment": Setting(
            "surrender of annuities in payment", "allowed" if given.lapse_in_payment else NONE
        ),
        "surrender_share": Setting(
            "surrender share", ", ".join(map(rate, given.surrender_share)) or NONE
        ),
        **_care("care", "care", given.care),
        **_care("tariff_care", "tariff's care", given.tariff_care or given.care),
        **{key: replace(own, label=own.label.lower()) for key, own in replaceable.items()},
    }


def inherited_keys(assumptions: Assumptions, name: str) -> set[str]:
    """The settings in which a class follows the basis."""
    given = assumptions.classes[name]
    general = _replaceable(assumptions.basis, assumptions.best_estimate_curve)
    own = _replaceable(given.settings, given.best_estimate_curve)
    return {key for key, setting in own.items() if setting == general[key]}


def _replaceable(settings: ClassSettings, curve: Curve | None) -> dict[str, Setting]:
    """What the basis gives to every class, and a class may replace."""
    loadings, best = settings.loadings, settings.best_estimate
    undiscounted = NONE if curve else "each policy's technical rate"
    first, second = map(month_name, sorted(settings.extra_payment_months))
    return {
        "age_basis": Setting("Age at issue", AGE_BASES[settings.age_basis]),
        "technical_rate": _rate("Technical rate of policies without one", settings.technical_rate),
        "extra_payment_months": Setting("Months of the extra payments", f"{first} and {second}"),
        "loadings.administration": _rate("Administration loading", loadings.administration),
        "loadings.per_policy": _yearly("Fixed administration loading", loadings.per_policy),
        "loadings.acquisition": _rate("Acquisition loading", loadings.acquisition),
        "loadings.initial": _rate("Further loading on the first year's premiums", loadings.initial),
        "loadings.initial_amount": Setting(
            "Fixed loading at issue", f"{loadings.initial_amount:,.15g} a policy"
        ),
        "loadings.claims": _rate("Claims loading", loadings.claims),
        "best_estimate.curve": _source("Best-estimate curve", curve),
        "best_estimate.rate": _rate("Best-estimate rate", best.rate, undiscounted),
        "best_estimate.expense": _yearly(
            "Best-estimate expense", best.expense, "the administration loading"
        ),
        "best_estimate.inflation": _rate("Expense inflation", best.inflation),
        "best_estimate.commission": _rate("Commission", best.commission, "the acquisition loading"),
        "best_estimate.first_year_commission": _rate(
            "Further commission in the first year",
            best.first_year_commission,
            "the loading on the first year's premiums",
        ),
        "best_estimate.claims_expense": _rate(
            "Claims expense", best.claims_expense, "the claims loading"
        ),
        "accounting_expense": _yearly(
            "Least expense in the contractual reserve", settings.accounting_expense
        ),
        "accounting_rate_cap": _rate("Cap on the accounting rate", settings.accounting_rate_cap),
    }


def _changes(scenario: Scenario) -> str:
    changes = [
        (scenario.mortality != 1, f"mortality × {scenario.mortality:.15g}"),
        (scenario.lapse != 1, f"lapse rates × {scenario.lapse:.15g}"),
        (scenario.expense != 1, f"expenses × {scenario.expense:.15g}"),
        (scenario.inflation != 0, f"inflation moved by {rate(scenario.inflation)}"),
        (scenario.curve is not None, "another curve"),
        (scenario.shock == "up", "the upward interest shock"),
        (scenario.shock == "down", "the downward interest shock"),
        (scenario.rate_shift != 0, f"interest moved by {rate(scenario.rate_shift)}"),
    ]
    return ", ".join(words for applies, words in changes if applies) or "no change"


def listed_multiples(multiples: Sequence[float]) -> str:
    return ", ".join(f"{multiple:.15g}" for multiple in multiples) or NONE


def spot_rates(curve: Curve, horizon: int) -> Floats:
    """At years 1 to `horizon`, as the valuation reads the curve."""
    return np.asarray(np.expm1(-curve.log_discounts(horizon)[1:] / np.arange(1, horizon + 1)))


def _care(key: str, label: str, care: CareModel | None) -> dict[str, Setting]:
    if care and isinstance(care.incidence, tuple):
        incidence = Setting(f"{label} incidence", f"polynomial in age {list(care.incidence)}")
    else:
        file = care.incidence if care and isinstance(care.incidence, Incidence) else None
        incidence = _source(f"{label} incidence", file)
    factor = f"× {care.mortality_factor:.15g}" if care else NONE
    return {
        f"{key}.incidence": incidence,
        f"{key}.mortality_factor": Setting(f"{label} mortality", factor),
    }


def _rate(label: str, value: float | None, otherwise: str = NONE) -> Setting:
    return Setting(label, otherwise if value is None else rate(value))


def _yearly(label: str, amount: float | None, otherwise: str = NONE) -> Setting:
    return Setting(label, otherwise if amount is None else f"{amount:,.15g} a policy a year")


def _source(label: str, source: Source | None, otherwise: str = NONE) -> Setting:
    if isinstance(source, Table) and source.base_year:
        return Setting(label, f"{source.name} (base {source.base_year})", source)
    if isinstance(source, Curve) and source.basic:
        return Setting(label, f"{source.name}, over the basic curve {source.basic.name}", source)
    return Setting(label, source.name if source else otherwise, source)
