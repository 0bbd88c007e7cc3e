"""A basis in words, setting by setting: for the report, and to tell two bases apart."""

from dataclasses import dataclass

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
from vitalicia.report.formats import long_date, rate

NONE, REGULATED = "none", "as regulated at the date"
CURVE_TERMS = (1, 10, 30)
AGE_BASES = {"nearest": "nearest birthday", "last": "last birthday", "exact": "exact, in months"}

Source = Mortality | Curve | Incidence


@dataclass(frozen=True)
class Setting:
    """`text` tells the whole value, unless that is a `source`, which it only names."""

    label: str
    text: str
    source: Source | None = None


def general_settings(assumptions: Assumptions) -> dict[str, Setting]:
    """By their keys in the basis file."""
    basis = assumptions.basis
    best, margin = basis.best_estimate, basis.risk_margin
    undiscounted = NONE if assumptions.best_estimate_curve else "each policy's technical rate"
    expense = "the administration loading"
    if best.expense is not None:
        expense = f"{best.expense:,.15g} a policy a year"
    return {
        "age_basis": Setting("Age at issue", AGE_BASES[basis.age_basis]),
        "technical_rate": _rate("Technical rate of policies without one", basis.technical_rate),
        "accounting_rate_cap": _rate("Cap on the accounting rate", basis.accounting_rate_cap),
        "accounting_curve": _source("Accounting curve", assumptions.accounting_curve),
        "accounting_curve_from": Setting(
            "Accounting curve: for issues from", long_date(basis.accounting_curve_from)
        ),
        "loadings.administration": _rate("Administration loading", basis.loadings.administration),
        "loadings.acquisition": _rate("Acquisition loading", basis.loadings.acquisition),
        "best_estimate.curve": _source("Best-estimate curve", assumptions.best_estimate_curve),
        "best_estimate.rate": _rate("Best-estimate rate", best.rate, undiscounted),
        "best_estimate.expense": Setting("Best-estimate expense", expense),
        "best_estimate.inflation": _rate("Expense inflation", best.inflation),
        "best_estimate.commission": _rate("Commission", best.commission, "the acquisition loading"),
        "solvency": Setting("Solvency II shocks", "computed" if basis.solvency else "not computed"),
        "risk_margin.cost_of_capital": _rate(
            "Risk margin: cost of capital", margin.cost_of_capital, REGULATED
        ),
        "risk_margin.decay": _rate("Risk margin: yearly decay", margin.decay, REGULATED),
        "risk_margin.floor": _rate("Risk margin: floor of the decay", margin.floor, REGULATED),
    }


def class_settings(given: ClassAssumptions) -> dict[str, Setting]:
    """By their keys under the class."""
    return {
        "tariff": _source("tariff table", given.tariff),
        "first_order": _source("first-order table", given.first_order),
        "second_order": _source("second-order table", given.second_order),
        "tariff_male_share": _rate("share of men in a unisex tariff", given.tariff_male_share),
        "lapse": Setting("lapse rates", ", ".join(map(rate, given.lapse)) or NONE),
        "surrender_share": Setting(
            "surrender share", ", ".join(map(rate, given.surrender_share)) or NONE
        ),
        **_care("care", "care", given.care),
        **_care("tariff_care", "tariff's care", given.tariff_care or given.care),
    }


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


def _source(label: str, source: Source | None) -> Setting:
    if isinstance(source, Table) and source.base_year:
        return Setting(label, f"{source.name} (base {source.base_year})", source)
    return Setting(label, source.name if source else NONE, source)
