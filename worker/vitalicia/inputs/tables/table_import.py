"""Someone else's mortality table, converted into one of the project's shapes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vitalicia.errors import InputError
from vitalicia.inputs.tables.published import ordering
from vitalicia.inputs.tables.published.answers import Answers, Place
from vitalicia.inputs.tables.published.assembling import assemble
from vitalicia.inputs.tables.published.choosing import Candidates
from vitalicia.inputs.tables.published.factors import Factors, read_factors
from vitalicia.inputs.tables.published.layouts import read_series
from vitalicia.inputs.tables.published.rates import Rates, read_rates
from vitalicia.inputs.tables.published.series import Series, could_be_factors, could_be_mortality
from vitalicia.language import _, in_words
from vitalicia.mortality.editing.loadings import Scale, improved
from vitalicia.mortality.table import Table

__all__ = ["Place", "TableImport"]


@dataclass
class TableImport(Answers):
    """Afterwards `unit` is the one found, and `notes` say what each column was taken for."""

    def table(self, name: str) -> Table:
        sources = self._sources()
        rates: dict[str, Rates] = {}
        factors: dict[str, Factors] = {}
        chosen = {sex: among.rates(sex, place.column) for sex, (place, among) in sources.items()}
        for sex, (__, among) in sources.items():
            # Where the rates are in doubt, the axes that all the series share may be so too.
            ordering.ask_about_axes(chosen[sex] or among.all[0], self)
        can_read = not self.questions
        for sex, (place, among) in sources.items():
            series, improving = chosen[sex], None
            if self.improvement != "none" and (series or place.improvement_column):
                improving = among.improvement(sex, place.improvement_column, series)
            if series and can_read and (read := read_rates(series, among, self)):
                rates[sex] = read
            if improving and can_read and (found := read_factors(improving, self)):
                factors[sex] = found
        self.settle()
        if len(units := {each.unit for each in rates.values()}) > 1:
            raise InputError(
                f"the sexes seem to differ in unit ({', '.join(sorted(units))}); see --unit"
            )
        self._refuse_idle_flags([rates[sex].series for sex in rates], bool(factors))
        self.unit = units.pop()
        self._say({sex: [rates[sex], *filter(None, [factors.get(sex)])] for sex in rates}, sources)
        return assemble(name, rates, factors, self)

    def scaled(self, base: Table, base_year: int | None) -> Table:
        """The file is an improvement scale, for `base`, a table of `base_year`."""
        if self.rates or self.unit or self.year or self.improvement == "none":
            raise InputError(
                "--rates, --unit, --year and --improvement none do not apply to a scale"
            )
        sources, factors = self._sources(), {}
        for sex, (place, among) in sources.items():
            if series := among.scale(sex, place.improvement_column or place.column):
                series.measure = "improvement"
                if not self.questions and (found := read_factors(series, self)):
                    factors[sex] = found
        if base_year is None and any(each.series.has("year") for each in factors.values()):
            self.ask("the scale differs by year", "give the base table's year with --base-year")
        self.settle()
        self._refuse_idle_flags([each.series for each in factors.values()], True)
        self._say({sex: [each] for sex, each in factors.items()}, sources)
        scales = {}
        for sex, each in factors.items():
            series, listed = each.series, ~np.isnan(each.lambdas)
            series.require(listed | (series.ages > series.ages[listed].max()), "is empty")
            ages, years = series.ages[listed], series.cells["year"][listed]
            scales[sex] = Scale(ages, years if series.has("year") else None, each.lambdas[listed])
            if ages.min() > base.first_age or ages.max() < base.last_age:
                self.note(
                    _(
                        "Ages outside {ages:g} to {ages_2:g} take the nearest factor.",
                        ages=ages.min(),
                        ages_2=ages.max(),
                    )
                )
        return improved(base, scales["male"], scales.get("female", scales["male"]), base_year)

    def _sources(self) -> dict[str, tuple[Place, Candidates]]:
        places = {"male": self.male} | ({"female": self.female} if self.female else {})
        pages = dict.fromkeys((place.file, place.sheet) for place in places.values())
        alone = len(pages) == len(places)
        found = {page: Candidates(read_series(*page, self), self, alone) for page in pages}
        return {sex: (place, found[place.file, place.sheet]) for sex, place in places.items()}

    def _refuse_idle_flags(self, read: list[Series], has_factors: bool) -> None:
        improving = self.improvement not in (None, "none") or self.improvement_unit
        idle = {
            "--years-are needs a table of several years": self.years_are
            and not any(series.has("year") for series in read),
            "--select-ages needs a select table": self.select_ages
            and not any(series.is_select for series in read),
            "--improvement and --improvement-unit need improvement factors; name them with "
            "--male-improvement-column and --female-improvement-column": improving
            and not has_factors,
        }
        if faults := [fault for fault, is_idle in idle.items() if is_idle]:
            raise InputError(faults[0])

    def _say(
        self, read: dict[str, list[Rates | Factors]], sources: dict[str, tuple[Place, Candidates]]
    ) -> None:
        said = [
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
            said.append(_("Ages: {axes!r}.", axes=first.axes[0]))
        self.notes[:0] = said
        unused = [series for __, among in sources.values() for series in among.unused()]
        if unused:
            self.note(_("Not used: {unused}.", unused=_listing(unused)))
        if len(read["male"]) == 1 and (like := list(filter(could_be_factors, unused))):
            self.warn(
                _(
                    "{like} may be improvement factors, and are left out; to use them, "
                    "pass --male-improvement-column and --female-improvement-column.",
                    like=_listing(like),
                )
            )
        if like := [s for s in unused if not s.measure and not s.sex and could_be_mortality(s)]:
            self.warn(
                _("{like} may be other rates; --male-column chooses a column.", like=_listing(like))
            )
        if self.female is None:
            what = "rates" if isinstance(read["male"][0], Rates) else "factors"
            self.warn(_("The same {what} are written for men and for women.", what=in_words(what)))


def _listing(found: Iterable[Series]) -> str:
    names = list(dict.fromkeys(series.shown for series in found))
    more = " " + _("and {count} more", count=len(names) - 20) if names[20:] else ""
    return ", ".join(names[:20]) + more
