"""Assumptions packed into the records that the kernel reads."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vitalicia.assumptions import Assumptions, CareModel, Incidence, Mortality
from vitalicia.mortality.table import SEX_WORDS, Table, survivors
from vitalicia.numerics.compiled import Record, Records, record
from vitalicia.schemas.basis import LAW_PARAMETERS, MAX_AGE
from vitalicia.schemas.columns import Sex
from vitalicia.valuation.contracts import dates

# Room for every age, and for every policy year with a margin for the year after the last.
YEARS = MAX_AGE + 4

TABULATED = -1
GOMPERTZ_MAKEHAM, MAKEHAM_BEARD, DE_MOIVRE = range(len(LAW_PARAMETERS))
TARIFF, FIRST_ORDER, SECOND_ORDER = range(3)

# One sex and birth year of a table, or a law. Nobody is alive from `end_age` on.
COHORT = record(
    law="i8",
    first_age="i8",
    end_age="i8",
    survivors=("f8", YEARS),
    omega="f8",
    a="f8",
    b="f8",
    c="f8",
    k="f8",
)
# Where a table's cohorts are: at first + sex * by_sex + (birth year - FIRST_YEAR) * by_year.
_PLACE = record(first="i8", by_sex="i8", by_year="i8")
# Incidence is the polynomial plus the entry by age; one of the two is zero.
CARE = record(polynomial=("f8", 8), by_age=("f8", (2, YEARS)), mortality_factor="f8")
CLASS = record(has_lapses="?", surrender_share="f8", lapse=("f8", YEARS))
CURVE = record(log_discount=("f8", 2 * YEARS))
ACCOUNTING_CURVE, BEST_ESTIMATE_CURVE = range(2)

# NaN stands for a setting that the basis leaves out.
SETTINGS = record(
    rate_cap="f8",
    administration="f8",
    acquisition="f8",
    best_estimate_rate="f8",
    expense="f8",
    inflation="f8",
    commission="f8",
    has_best_estimate_curve="?",
    solvency="?",
    cashflows="?",
    process_risk="?",
    audit_trail="?",
)


class Model(NamedTuple):
    settings: Records  # just one
    classes: Records
    places: Records  # by class and TARIFF, FIRST_ORDER or SECOND_ORDER
    care: Records  # likewise
    cohorts: Records
    curves: Records


def pack(assumptions: Assumptions, **outputs: bool) -> Model:
    """`outputs` switches on the SETTINGS flags of the same names."""
    count = len(assumptions.classes)
    classes = np.zeros(count, CLASS)
    places, care = np.zeros((count, 3), _PLACE), np.zeros((count, 3), CARE)
    blocks: list[Records] = []
    placed: dict[tuple[Mortality, float | None], tuple[int, int, int]] = {}
    for code, given in enumerate(assumptions.classes.values()):
        classes[code]["has_lapses"] = bool(given.lapse)
        classes[code]["surrender_share"] = given.surrender_share
        if given.lapse:  # indexed by anniversary
            classes[code]["lapse"][1:] = np.pad(
                given.lapse, (0, YEARS - 1 - len(given.lapse)), "edge"
            )
        for role, key, care_model in (
            (TARIFF, (given.tariff, given.tariff_male_share), given.tariff_care or given.care),
            (FIRST_ORDER, (given.first_order, None), given.care),
            (SECOND_ORDER, (given.second_order, None), given.care),
        ):
            if key not in placed:
                block = _cohorts(*key)
                sexes, years = block.shape
                placed[key] = (sum(map(len, blocks)), years * (sexes - 1), int(years > 1))
                blocks.append(block.ravel())
            places[code, role] = placed[key]
            if care_model:
                _pack_care(care_model, care[code, role])
    curves = np.zeros(2, CURVE)
    for index, curve in enumerate((assumptions.accounting_curve, assumptions.best_estimate_curve)):
        if curve:
            curves[index]["log_discount"] = curve.log_discounts(2 * YEARS - 1)
    cohorts = np.concatenate([block.view(np.uint8) for block in blocks]).view(COHORT)
    settings = _settings(assumptions, outputs)
    return Model(settings, classes, places, care, cohorts, curves)


def _settings(assumptions: Assumptions, outputs: dict[str, bool]) -> Records:
    basis = assumptions.basis
    loadings, estimate = basis.loadings, basis.best_estimate
    values: dict[str, float | None] = {
        "rate_cap": np.inf if basis.accounting_rate_cap is None else basis.accounting_rate_cap,
        "administration": loadings.administration,
        "acquisition": loadings.acquisition,
        "best_estimate_rate": estimate.rate,
        "expense": estimate.expense,
        "inflation": estimate.inflation,
        "commission": loadings.acquisition if estimate.commission is None else estimate.commission,
        "has_best_estimate_curve": assumptions.best_estimate_curve is not None,
        "solvency": basis.solvency,
        **outputs,
    }
    settings = np.zeros(1, SETTINGS)
    for name, value in values.items():
        settings[name] = np.nan if value is None else value
    return settings


@lru_cache(maxsize=32)
def _cohorts(mortality: Mortality, male_share: float | None) -> Records:
    """By sex and birth year; an axis that makes no difference has one entry."""
    if not isinstance(mortality, Table):
        cohorts = np.zeros((1, 1), COHORT)
        cohorts["law"] = list(LAW_PARAMETERS).index(mortality.law)
        cohorts["end_age"] = np.ceil(mortality.omega)
        for name in ("omega", *LAW_PARAMETERS[mortality.law]):
            cohorts[name] = getattr(mortality, name)
        return cohorts
    last_year = dates.LAST_YEAR if mortality.is_generational else dates.FIRST_YEAR
    years = np.arange(dates.FIRST_YEAR, last_year + 1)
    rates = np.stack([mortality.rates(sex, years) for sex in Sex])
    if male_share is not None:
        # Written so that two rates of 1 blend to exactly 1.
        rates = (rates[Sex.F] + male_share * (rates[Sex.M] - rates[Sex.F]))[None]
    alive = survivors(rates)
    cohorts = np.zeros(rates.shape[:2], COHORT)
    cohorts["law"] = TABULATED
    cohorts["first_age"] = mortality.first_age
    cohorts["end_age"] = np.argmax(alive <= 0, axis=-1)
    cohorts["survivors"][..., : alive.shape[-1]] = alive
    return cohorts


def _pack_care(model: CareModel, care: Record) -> None:
    care["mortality_factor"] = model.mortality_factor
    if not isinstance(model.incidence, Incidence):
        care["polynomial"][: len(model.incidence)] = model.incidence
        return
    columns = model.incidence.columns
    for sex, word in SEX_WORDS.items():
        # Nobody enters care below the file's first age; its last force continues.
        forces = columns[f"incidence_{word}"]
        care["by_age"][sex] = np.interp(np.arange(YEARS), columns["age"], forces, left=0)
