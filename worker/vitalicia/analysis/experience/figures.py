"""The observer's sums as figures: in total, by group, and against the safe side."""

from collections.abc import Iterable, Sequence

import numpy as np

from vitalicia.analysis.experience.intervals import binomial_rate, normal_ratio, poisson_ratio
from vitalicia.arrays import Floats
from vitalicia.runs.totals.subtotals import AGE_BANDS, age_bands
from vitalicia.schemas.columns import Sex
from vitalicia.schemas.experience import (
    COVERS,
    Cover,
    DeathsCompared,
    Estimate,
    ExperienceGroup,
    ExperienceTotals,
    Grouping,
    LapseRate,
    SafeSide,
    Verdict,
)
from vitalicia.valuation.experience.exposure import (
    BY_AMOUNTS,
    DEATHS,
    EXPECTED_DEATHS,
    EXPOSURE,
    LAPSE_EXPOSURE,
    LAPSES,
    LAPSES_IN_CUT_YEARS,
    LAPSES_NOT_MODELLED,
    MEASURES,
    SQUARED_AMOUNTS,
)


def added_up(sums: Floats) -> Floats:
    """The total of each measure, over all the other axes."""
    return np.asarray(sums.reshape(-1, MEASURES).sum(axis=0))


def totals_of(sums: Floats) -> ExperienceTotals:
    cell = added_up(sums).tolist()
    counts, amounts = cell[:BY_AMOUNTS], cell[BY_AMOUNTS:]
    exact = [poisson_ratio(counts[DEATHS], counts[EXPECTED_DEATHS + order]) for order in (0, 1)]
    normal = [
        normal_ratio(
            amounts[DEATHS], amounts[EXPECTED_DEATHS + order], cell[SQUARED_AMOUNTS + order]
        )
        for order in (0, 1)
    ]
    return ExperienceTotals(**dict(_compared(counts, exact)), by_amounts=_compared(amounts, normal))


def _compared(cell: Sequence[float], ratios: Sequence[Estimate | None]) -> DeathsCompared:
    return DeathsCompared(
        exposure=cell[EXPOSURE],
        deaths=cell[DEATHS],
        expected_first_order=cell[EXPECTED_DEATHS],
        expected_second_order=cell[EXPECTED_DEATHS + 1],
        ratio_first_order=ratios[0],
        ratio_second_order=ratios[1],
    )


def lapse_rate(sums: Floats) -> LapseRate:
    cell = added_up(sums).tolist()
    return LapseRate(
        lapses=cell[LAPSES],
        exposure=cell[LAPSE_EXPOSURE],
        rate=binomial_rate(cell[LAPSES], cell[LAPSE_EXPOSURE]),
        lapses_in_cut_years=cell[LAPSES_IN_CUT_YEARS],
        lapses_not_modelled=cell[LAPSES_NOT_MODELLED],
    )


def groups_of(
    names: Iterable[object], sums: Iterable[Floats], with_lapses: bool = True
) -> list[ExperienceGroup]:
    """The figures of each group that has any exposure or exit."""
    return [
        ExperienceGroup(
            name=str(name), lapse=lapse_rate(own) if with_lapses else None, **dict(totals_of(own))
        )
        for name, own in zip(names, sums, strict=True)
        if own.any()
    ]


def groupings(
    by_age: Floats, by_policy_year: Floats, years: range
) -> dict[Grouping, list[ExperienceGroup]]:
    """The figures by each grouping, from sums whose first axis is the kind of cover."""
    ages, policy_years = by_age.sum(axis=(0, 1)), by_policy_year.sum(axis=(0, 1))
    bands = age_bands(np.arange(len(ages)))
    in_bands = [ages[bands == band] for band in range(len(AGE_BANDS))]
    return {
        "sex": groups_of(Sex.labels(), by_policy_year.sum(axis=0)),
        "age_band": groups_of(AGE_BANDS, in_bands, with_lapses=False),
        "calendar_year": groups_of(years, ages.sum(axis=0), with_lapses=False),
        "policy_year": groups_of(range(1, len(policy_years) + 1), policy_years),
    }


def safe_sides(by_policy_year: Floats) -> list[SafeSide]:
    """Whether a class's table is prudent, for death cover and for survival cover apart."""
    totals = {c: totals_of(own) for c, own in zip(COVERS, by_policy_year, strict=True) if own.any()}
    return [
        SafeSide(
            cover=cover,
            totals=own,
            by_counts=_verdict(cover, own.ratio_first_order),
            by_amounts=_verdict(cover, own.by_amounts.ratio_first_order),
        )
        for cover, own in totals.items()
    ]


def _verdict(cover: Cover, ratio: Estimate | None) -> Verdict | None:
    if ratio is None:
        return None
    is_safe = ratio.value < 1 if cover == "death" else ratio.value > 1
    return Verdict(is_safe=is_safe, is_significant=not ratio.low <= 1 <= ratio.high)
