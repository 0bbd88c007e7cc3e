"""The two sexes' rates and factors, joined as one table."""

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.inputs.tables.published import ordering
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.factors import Factors
from vitalicia.inputs.tables.published.rates import Rates
from vitalicia.inputs.tables.published.series import ULTIMATE
from vitalicia.inputs.tables.table_files import rescaled, without_trailing_blanks
from vitalicia.language import _
from vitalicia.mortality.table import ANY_BASE_YEAR, Table


def assemble(
    name: str, rates: dict[str, Rates], factors: dict[str, Factors], answers: Answers
) -> Table:
    if factors and factors.keys() != rates.keys():
        raise InputError(
            "only one sex has improvement factors; name the other's with "
            "--male-improvement-column or --female-improvement-column, or pass --improvement none"
        )
    rates = {"male": rates["male"], "female": rates.get("female", rates["male"])}
    factors = {"female": factors["male"]} | factors if factors else {}
    kinds = {(each.series.has("year"), each.series.is_select) for each in rates.values()}
    if len(kinds) > 1:
        raise InputError("only one sex has rates by year or select rates; both need them")
    by_year, is_select = kinds.pop()
    if factors and (by_year or is_select or rates["male"].are_survivors):
        raise InputError(
            "improvement factors go only with rates by age alone; choose a --year, "
            "or pass --improvement none"
        )
    if any(each.series.has("year") for each in factors.values()):
        raise InputError(
            "the improvement factors differ by year: import the rates with --improvement none, "
            "and then the factors with --base-table"
        )
    if by_year or is_select:
        return Table(name, _two_way(rates, "year" if by_year else "issue_age", answers))
    columns = without_trailing_blanks(_by_age(rates, factors, answers), name)
    return Table(name, columns, ANY_BASE_YEAR if factors else None)


def _by_age(
    rates: dict[str, Rates], factors: dict[str, Factors], answers: Answers
) -> dict[str, Floats]:
    starts = {each.series.ages[~np.isnan(each.values)][0] for each in rates.values()}
    if len(starts) > 1:
        answers.warn(_("Only one sex has ages below {age:g}; they are left out.", age=max(starts)))
    ages = np.arange(max(starts), max(each.series.ages[-1] for each in rates.values()) + 1)

    def at_ages(listed: Floats, values: Floats) -> Floats:
        by_age = dict(zip(listed.tolist(), values.tolist(), strict=True))
        return np.array([by_age.get(age, np.nan) for age in ages.tolist()])

    columns = {"age": ages}
    for sex, each in rates.items():
        if each.are_survivors:
            columns[f"l_{sex}"] = at_ages(each.series.ages, each.values)
        else:
            columns[f"q_{sex}_per_mille"] = at_ages(each.series.ages, rescaled(each.values, 1000))
    for sex, own in factors.items():
        columns[f"lambda_{sex}"] = at_ages(own.series.ages, own.lambdas)
    return columns


def _two_way(rates: dict[str, Rates], key: str, answers: Answers) -> dict[str, Floats]:
    """Columns by the years or issue ages that both sexes have. After a sex ends, its q is 1."""
    by_sex = []
    for each in rates.values():
        keys = each.series.runs.tolist()
        runs: dict[float, dict[float, float]] = {}
        q = rescaled(each.values, 1).tolist()
        for run_key, age, value in zip(keys, each.series.ages.tolist(), q, strict=True):
            runs.setdefault(run_key, {})[age] = value
        by_sex.append(runs)
    male, female = by_sex
    words = "years" if key == "year" else _("ages at issue")
    if not (shared := sorted(male.keys() & female.keys())):
        raise InputError(f"the two sexes have no {words} in common")
    if unshared := male.keys() ^ female.keys():
        answers.warn(
            _(
                "{count} {words} that only one sex has are left out.",
                count=len(unshared),
                words=words,
            )
        )
    rows = []
    for run_key in shared:
        men, women = male[run_key], female[run_key]
        for age in range(int(max(min(men), min(women))), int(max(*men, *women)) + 1):
            # After its select period, a sex is on its ultimate rates.
            q = [run[run_key].get(age, run.get(ULTIMATE, {}).get(age, 1.0)) for run in by_sex]
            rows.append((run_key, age, *q))
    columns = dict(zip((key, "age", "q_male", "q_female"), np.array(rows).T, strict=True))
    if key == "year":
        births = ordering.by_birth_year(rates["male"].series, answers)
        answers.note(
            _(
                "Years {first:g} to {last:g} are taken for {kind} (--years-are); --year takes one.",
                first=shared[0],
                last=shared[-1],
                kind=_("years of birth") if births else _("calendar years"),
            )
        )
        columns["year"] = columns["year"] + births * columns["age"]
        order = np.lexsort((columns["year"], columns["age"]))
        return {name: values[order] for name, values in columns.items()}
    issued = [run_key for run_key in shared if run_key != ULTIMATE]
    if issued:
        gaps = (" " + _("with gaps")) * (len(issued) <= issued[-1] - issued[0])
        answers.note(
            _(
                "Select rates for ages at issue {first:g} to {last:g}{gaps}; a policy "
                "issued at another age is rejected.",
                first=issued[0],
                last=issued[-1],
                gaps=gaps,
            )
        )
    columns[key] = np.where(columns[key] == ULTIMATE, np.nan, columns[key])
    return columns
