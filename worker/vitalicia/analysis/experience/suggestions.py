"""The `factor` and `lapse` lines of a basis that would fit a class's experience."""

import math
from typing import Any, Literal

import numpy as np
import tomli_w

from vitalicia.analysis.experience.figures import added_up, lapse_rate
from vitalicia.analysis.experience.intervals import poisson_ratio
from vitalicia.arrays import Floats
from vitalicia.assumptions import Assumptions
from vitalicia.mortality.adjusted import AdjustedTable
from vitalicia.schemas.basis import MAX_AGE, BundledTable, Law, TableFile
from vitalicia.schemas.experience import Estimate, SuggestedFactor, SuggestedLapse, Suggestion
from vitalicia.valuation.experience.exposure import DEATHS, LAPSE_EXPOSURE, LAPSES

# The last lapse rate repeats for ever, so it pools years until they would hold this many lapses at
# the class's mean rate. To go by their own lapses would favour the years that had many by chance.
LAPSES_IN_LAST_RATE = 10
_FACTORS = (1e-6, 100.0)  # a basis takes no larger
# Short of 1, where the force is infinite and one very old life would decide the factor.
_HIGHEST_RATE = 0.99
_SEXES: tuple[Literal["M", "F"], ...] = ("M", "F")


def suggest_lines(
    name: str, assumptions: Assumptions, by_policy_year: Floats, by_rate: Floats
) -> Suggestion:
    given, source = assumptions.classes[name], assumptions.basis.all_classes()[name].second_order
    factors: list[SuggestedFactor] = []
    line = line_by_sex = None
    if source is not None and not isinstance(source, Law):
        table = given.second_order
        current = table.factors if isinstance(table, AdjustedTable) else (1.0, 1.0)
        deaths = [float(added_up(own)[DEATHS]) for own in by_policy_year.swapaxes(0, 1)]
        if together := _fitted_multiple(sum(deaths), by_rate.reshape(-1, 2)):
            # A table that has a factor for each sex keeps their proportion.
            scaled = [_factor(s, now, together) for s, now in zip(_SEXES, current, strict=True)]
            factors = [_factor("both", current[0], together)] if len(set(current)) == 1 else []
            line = _table_line(source, factors or scaled)
            men, women = map(_fitted_multiple, deaths, by_rate)
            if men and women:
                by_sex = [_factor("M", current[0], men), _factor("F", current[1], women)]
                factors, line_by_sex = factors + by_sex, _table_line(source, by_sex)
                line = line if len(set(current)) == 1 else line_by_sex
            factors = factors or scaled
    lapses = [] if given.care else _lapses(by_policy_year.sum(axis=(0, 1)), given.lapse)
    rates = [round(at.fitted.value, 5) if at.fitted else at.current for at in lapses]
    return Suggestion(
        heading=tomli_w.dumps({"classes": {name: {}}}).strip(),
        factor_line=line,
        factor_line_by_sex=line_by_sex,
        lapse_line=f"lapse = {_inline(rates)}" if rates else None,
        factors=factors,
        lapses=lapses,
    )


def _fitted_multiple(deaths: float, by_rate: Floats) -> Estimate | None:
    """The multiple of q that expects these deaths; actual over expected multiplies μ."""
    exposures, expected = by_rate[by_rate[:, 1] > 0].T
    if not deaths or not len(expected) or not (bounds := poisson_ratio(deaths, 1.0)):
        return None
    rates = -np.expm1(-expected / exposures)
    highest = np.maximum(rates, _HIGHEST_RATE)

    def multiple_for(wanted: float) -> float:
        low, high = 1e-9, 1e9
        for _ in range(40):
            middle = math.sqrt(low * high)
            forces = -np.log1p(-np.minimum(middle * rates, highest))
            low, high = (middle, high) if (exposures * forces).sum() < wanted else (low, middle)
        return high

    return Estimate(**{key: multiple_for(count) for key, count in bounds})


def _factor(sex: Literal["M", "F", "both"], current: float, multiple: Estimate) -> SuggestedFactor:
    fitted = {key: float(np.clip(current * value, *_FACTORS)) for key, value in multiple}
    return SuggestedFactor(sex=sex, current=current, fitted=Estimate(**fitted))


def _table_line(source: str | TableFile | BundledTable, factors: list[SuggestedFactor]) -> str:
    """The table as the basis names it, with every key but `factor` as it stands."""
    keys: dict[str, Any]
    if isinstance(source, str):
        keys = {"file" if source.lower().endswith(".csv") else "table": source}
    else:
        keys = source.model_dump(exclude={"factor", "select"}, exclude_none=True)
    rounded = {each.sex: float(f"{each.fitted.value:.4g}") for each in factors}
    keys["factor"] = rounded.get("both", rounded)
    if not isinstance(source, str) and source.select:
        keys["select"] = list(source.select)
    return f"second_order = {_inline(keys)}"


def _lapses(by_policy_year: Floats, current: tuple[float, ...]) -> list[SuggestedLapse]:
    lapses, exposures = by_policy_year[:, LAPSES].sum(), by_policy_year[:, LAPSE_EXPOSURE]
    if not lapses:
        return []
    later_exposure = np.cumsum(exposures[::-1])[::-1]
    is_enough = later_exposure * lapses >= LAPSES_IN_LAST_RATE * later_exposure[0]
    first_seen = int(np.argmax(exposures > 0))
    last = min(MAX_AGE - 1, max(first_seen, int(np.count_nonzero(is_enough)) - 1))
    return [
        SuggestedLapse(
            anniversary=year + 1,
            current=current[min(year, len(current) - 1)] if current else 0.0,
            fitted=lapse_rate(by_policy_year[year : year + 1 if year < last else None]).rate,
        )
        for year in range(last + 1)
    ]


def _inline(value: object) -> str:
    """TOML on one line, which tomli_w does not write for tables and lists."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(own)}" for key, own in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()
