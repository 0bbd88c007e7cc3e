"""Someone else's mortality table, converted into one of the project's shapes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.inputs.tables.published import ordering
from vitalicia.inputs.tables.published.answers import Answers, SexInput
from vitalicia.inputs.tables.published.choosing import Candidates
from vitalicia.inputs.tables.published.factors import Factors, read_factors
from vitalicia.inputs.tables.published.layouts import read_series
from vitalicia.inputs.tables.published.rates import Rates, read_rates
from vitalicia.inputs.tables.published.series import (
    ULTIMATE,
    Series,
    could_be_factors,
    could_be_mortality,
)
from vitalicia.inputs.tables.table_files import rescaled, without_trailing_blanks
from vitalicia.language import _, in_words
from vitalicia.mortality.editing.loadings import Scale, improved
from vitalicia.mortality.table import ANY_BASE_YEAR, Table


@dataclass
class TableImport(Answers):
    """One run of `tables import`. It leaves the unit in `unit`, and its account in `notes`."""

    def table(self, name: str) -> Table:
        sources = self._sources()
        rates: dict[str, Rates] = {}
        factors: dict[str, Factors] = {}
        chosen = {
            sex: candidates.rates(sex, place.column) for sex, (place, candidates) in sources.items()
        }
        for sex, (__, candidates) in sources.items():
            # Where the rates are in doubt, the axes that all the series share may be so too.
            ordering.ask_about_axes(chosen[sex] or candidates.kept[0], self)
        can_read = not self.questions
        for sex, (place, candidates) in sources.items():
            series, improving = chosen[sex], None
            if self.improvement != "none" and (series or place.improvement_column):
                improving = candidates.improvement(sex, place.improvement_column, series)
            if series and can_read and (read := read_rates(series, candidates, self)):
                rates[sex] = read
            if improving and can_read and (own_factors := read_factors(improving, self)):
                factors[sex] = own_factors
        self.raise_questions()
        if len(units := {each.unit for each in rates.values()}) > 1:
            raise InputError(
                _(
                    "the sexes seem to differ in unit ({units}); see {--unit}",
                    units=", ".join(sorted(units)),
                )
            )
        self._refuse_unused_flags([rates[sex].series for sex in rates], bool(factors))
        self.unit = units.pop()
        self._report(
            {sex: [rates[sex], *filter(None, [factors.get(sex)])] for sex in rates}, sources
        )
        return _assemble(name, rates, factors, self)

    def scaled(self, base: Table, base_year: int | None) -> Table:
        """The table `base`, of `base_year`, improved by the scale that the file holds."""
        if self.rates or self.unit or self.year or self.improvement == "none":
            raise InputError(
                _("{--rates}, {--unit}, {--year} and {--improvement} none do not apply to a scale")
            )
        sources, factors = self._sources(), {}
        for sex, (place, candidates) in sources.items():
            if series := candidates.scale(sex, place.improvement_column or place.column):
                series.measure = "improvement"
                if not self.questions and (own_factors := read_factors(series, self)):
                    factors[sex] = own_factors
        if base_year is None and any(each.series.has("year") for each in factors.values()):
            self.ask(
                _("the scale differs by year"),
                _("give the base table's year with {--base-year}"),
            )
        self.raise_questions()
        self._refuse_unused_flags([each.series for each in factors.values()], True)
        self._report({sex: [each] for sex, each in factors.items()}, sources)
        scales = {}
        for sex, each in factors.items():
            series, listed = each.series, ~np.isnan(each.lambdas)
            series.require(listed | (series.ages > series.ages[listed].max()), _("is empty"))
            ages, years = series.ages[listed], series.cells["year"][listed]
            scales[sex] = Scale(ages, years if series.has("year") else None, each.lambdas[listed])
            if ages.min() > base.first_age or ages.max() < base.last_age:
                note = _(
                    "Ages outside {first:g} to {last:g} take the nearest factor.",
                    first=ages.min(),
                    last=ages.max(),
                )
                self.note(note)
        return improved(base, scales["male"], scales.get("female", scales["male"]), base_year)

    def _sources(self) -> dict[str, tuple[SexInput, Candidates]]:
        places = {"male": self.male} | ({"female": self.female} if self.female else {})
        pages = dict.fromkeys((place.file, place.sheet) for place in places.values())
        alone = len(pages) == len(places)
        by_page = {page: Candidates(read_series(*page, self), self, alone) for page in pages}
        return {sex: (place, by_page[place.file, place.sheet]) for sex, place in places.items()}

    def _refuse_unused_flags(self, read: list[Series], has_factors: bool) -> None:
        improving = self.improvement not in (None, "none") or self.improvement_unit
        unused = {
            _("{--years-are} needs a table of several years"): self.years_are
            and not any(series.has("year") for series in read),
            _("{--select-ages} needs a select table"): self.select_ages
            and not any(series.is_select for series in read),
            _(
                "{--improvement} and {--improvement-unit} need improvement factors; name them with "
                "{--male-improvement-column} and {--female-improvement-column}"
            ): improving and not has_factors,
        }
        if faults := [fault for fault, is_unused in unused.items() if is_unused]:
            raise InputError(faults[0])

    def _report(
        self,
        read: dict[str, list[Rates | Factors]],
        sources: dict[str, tuple[SexInput, Candidates]],
    ) -> None:
        notes = [
            _(
                "{sex}: {shown} of {source}, taken for {meaning}.",
                sex=in_words(sex).capitalize() if self.female else _("Both sexes"),
                shown=each.series.shown,
                source=each.series.grid.source,
                meaning=each.meaning,
            )
            for sex, own in read.items()
            for each in own
        ]
        first = read["male"][0].series
        if first.axes and first.axes[0]:
            notes.append(_("Ages: {header!r}.", header=first.axes[0]))
        self.notes[:0] = notes
        unused = [series for __, candidates in sources.values() for series in candidates.unused()]
        if unused:
            self.note(_("Not used: {unused}.", unused=_listing(unused)))
        if len(read["male"]) == 1 and (alike := list(filter(could_be_factors, unused))):
            warning = _(
                "{names} may be improvement factors, and are left out; to use them, pass "
                "{--male-improvement-column} and {--female-improvement-column}.",
                names=_listing(alike),
            )
            self.warn(warning)
        if alike := [s for s in unused if not s.measure and not s.sex and could_be_mortality(s)]:
            warning = _(
                "{names} may be other rates; {--male-column} chooses a column.",
                names=_listing(alike),
            )
            self.warn(warning)
        if self.female is None:
            what = "rates" if isinstance(read["male"][0], Rates) else "factors"
            self.warn(_("The same {what} are written for men and for women.", what=in_words(what)))


def _listing(all_series: Iterable[Series]) -> str:
    names = list(dict.fromkeys(series.shown for series in all_series))
    more = " " + _("and {count} more", count=len(names) - 20) if names[20:] else ""
    return ", ".join(names[:20]) + more


def _assemble(
    name: str, rates: dict[str, Rates], factors: dict[str, Factors], answers: Answers
) -> Table:
    """The two sexes' rates and improvement factors, joined as one table."""
    if factors and factors.keys() != rates.keys():
        raise InputError(
            _(
                "only one sex has improvement factors; name the other's with "
                "{--male-improvement-column} or {--female-improvement-column}, or pass "
                "{--improvement} none"
            )
        )
    rates = {"male": rates["male"], "female": rates.get("female", rates["male"])}
    factors = {"female": factors["male"]} | factors if factors else {}
    kinds = {(each.series.has("year"), each.series.is_select) for each in rates.values()}
    if len(kinds) > 1:
        raise InputError(_("only one sex has rates by year or select rates; both need them"))
    by_year, is_select = kinds.pop()
    if factors and (by_year or is_select or rates["male"].are_survivors):
        raise InputError(
            _(
                "improvement factors go only with rates by age alone; choose a {--year}, or pass "
                "{--improvement} none"
            )
        )
    if any(each.series.has("year") for each in factors.values()):
        raise InputError(
            _(
                "the improvement factors differ by year: import the rates with {--improvement} "
                "none, and then the factors with {--base-table}"
            )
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
    words = _("years") if key == "year" else _("ages at issue")
    if not (shared := sorted(male.keys() & female.keys())):
        raise InputError(_("the two sexes have no {words} in common", words=words))
    if unshared := male.keys() ^ female.keys():
        warning = _(
            "{count} {words} that only one sex has are left out.", count=len(unshared), words=words
        )
        answers.warn(warning)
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
        note = _(
            "Years {first:g} to {last:g} are taken for {kind} ({--years-are}); {--year} takes one.",
            first=shared[0],
            last=shared[-1],
            kind=_("years of birth") if births else _("calendar years"),
        )
        answers.note(note)
        columns["year"] = columns["year"] + births * columns["age"]
        order = np.lexsort((columns["year"], columns["age"]))
        return {name: values[order] for name, values in columns.items()}
    issued = [run_key for run_key in shared if run_key != ULTIMATE]
    if issued:
        gaps = (" " + _("with gaps")) * (len(issued) <= issued[-1] - issued[0])
        note = _(
            "Select rates for ages at issue {first:g} to {last:g}{gaps}; a policy "
            "issued at another age is rejected.",
            first=issued[0],
            last=issued[-1],
            gaps=gaps,
        )
        answers.note(note)
    columns[key] = np.where(columns[key] == ULTIMATE, np.nan, columns[key])
    return columns
