"""Someone else's mortality table, converted into one of the project's shapes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vitalicia.errors import InputError
from vitalicia.inputs.tables.published import ordering
from vitalicia.inputs.tables.published.answers import Answers, SexInput
from vitalicia.inputs.tables.published.assembling import assemble
from vitalicia.inputs.tables.published.choosing import Candidates
from vitalicia.inputs.tables.published.factors import Factors, read_factors
from vitalicia.inputs.tables.published.layouts import read_series
from vitalicia.inputs.tables.published.rates import Rates, read_rates
from vitalicia.inputs.tables.published.series import Series, could_be_factors, could_be_mortality
from vitalicia.language import _, in_words
from vitalicia.mortality.editing.loadings import Scale, improved
from vitalicia.mortality.table import Table

__all__ = ["SexInput", "TableImport"]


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
                f"the sexes seem to differ in unit ({', '.join(sorted(units))}); see --unit"
            )
        self._refuse_unused_flags([rates[sex].series for sex in rates], bool(factors))
        self.unit = units.pop()
        self._report(
            {sex: [rates[sex], *filter(None, [factors.get(sex)])] for sex in rates}, sources
        )
        return assemble(name, rates, factors, self)

    def scaled(self, base: Table, base_year: int | None) -> Table:
        """The table `base`, of `base_year`, improved by the scale that the file holds."""
        if self.rates or self.unit or self.year or self.improvement == "none":
            raise InputError(
                "--rates, --unit, --year and --improvement none do not apply to a scale"
            )
        sources, factors = self._sources(), {}
        for sex, (place, candidates) in sources.items():
            if series := candidates.scale(sex, place.improvement_column or place.column):
                series.measure = "improvement"
                if not self.questions and (own_factors := read_factors(series, self)):
                    factors[sex] = own_factors
        if base_year is None and any(each.series.has("year") for each in factors.values()):
            self.ask("the scale differs by year", "give the base table's year with --base-year")
        self.raise_questions()
        self._refuse_unused_flags([each.series for each in factors.values()], True)
        self._report({sex: [each] for sex, each in factors.items()}, sources)
        scales = {}
        for sex, each in factors.items():
            series, listed = each.series, ~np.isnan(each.lambdas)
            series.require(listed | (series.ages > series.ages[listed].max()), "is empty")
            ages, years = series.ages[listed], series.cells["year"][listed]
            scales[sex] = Scale(ages, years if series.has("year") else None, each.lambdas[listed])
            if ages.min() > base.first_age or ages.max() < base.last_age:
                self.note(
                    _(
                        "Ages outside {first:g} to {last:g} take the nearest factor.",
                        first=ages.min(),
                        last=ages.max(),
                    )
                )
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
            "--years-are needs a table of several years": self.years_are
            and not any(series.has("year") for series in read),
            "--select-ages needs a select table": self.select_ages
            and not any(series.is_select for series in read),
            "--improvement and --improvement-unit need improvement factors; name them with "
            "--male-improvement-column and --female-improvement-column": improving
            and not has_factors,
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
            self.warn(
                _(
                    "{names} may be improvement factors, and are left out; to use them, "
                    "pass --male-improvement-column and --female-improvement-column.",
                    names=_listing(alike),
                )
            )
        if alike := [s for s in unused if not s.measure and not s.sex and could_be_mortality(s)]:
            self.warn(
                _(
                    "{names} may be other rates; --male-column chooses a column.",
                    names=_listing(alike),
                )
            )
        if self.female is None:
            what = "rates" if isinstance(read["male"][0], Rates) else "factors"
            self.warn(_("The same {what} are written for men and for women.", what=in_words(what)))


def _listing(all_series: Iterable[Series]) -> str:
    names = list(dict.fromkeys(series.shown for series in all_series))
    more = " " + _("and {count} more", count=len(names) - 20) if names[20:] else ""
    return ", ".join(names[:20]) + more
