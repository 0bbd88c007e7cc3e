"""Which of a file's series hold each sex's rates and improvement factors."""

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.tables.published import labels
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.series import Series, could_be_mortality, trend_by_age
from vitalicia.language import _

FROM_COUNTS = "deaths and exposures go to `tables fit` or `tables graduate`"


class Candidates:
    """The series of one file or sheet; `alone` if it is given for one sex."""

    def __init__(self, found: list[Series], answers: Answers, alone: bool) -> None:
        self.answers, self.alone, self.source = answers, alone, found[0].grid.source
        self.everything, self.all = found, found
        self.used: list[Series] = []
        for series in found:
            # Only the values tell `qx with improvement` from `improvement of qx`.
            is_both = series.measure == "q" and any(map(labels.names_improvement, series.headers))
            if is_both and trend_by_age(series) <= 1:
                series.measure = "improvement"
        for text in answers.only:
            self._keep(text)

    def rates(self, sex: str, given: str | None) -> Series | None:
        """None if there is a question to ask."""
        found = self._of_sex(self._called(given), sex, given)
        if given is None or len(found) > 1:
            found = self._likeliest(found) or ([] if given is None else found)
        if not found:
            self._ask_for_rates(sex)
        return self._one(found, f"the {sex} rates", f"--{sex}-column")

    def improvement(self, sex: str, given: str | None, rates: Series | None) -> Series | None:
        """The factors that go with `rates`, if the file has any."""
        what, flag = f"the {sex} improvement", f"--{sex}-improvement-column"
        if given is not None:
            found = self._of_sex(self._called(given), sex, given)
            named = [series for series in found if series.measure == "improvement"]
            return self._one(named or found, what, flag)
        every = [
            series
            for series in self.all
            if series.measure == "improvement" and not self._is_anothers(series, rates)
        ]
        found = self._of_sex(every, sex, None)
        if not found and (sexless := [series for series in every if not series.sex]):
            # Factors that name no sex are asked about, never dropped.
            self._doubt(sexless, what, f"{flag} (or --improvement none)")
        return self._one(found, what, flag)

    def scale(self, sex: str, given: str | None) -> Series | None:
        """The factors of a file that is given as an improvement scale."""
        found = self._of_sex(self._called(given), sex, given)
        for measure in ("improvement", None) if given is None or len(found) > 1 else ():
            if named := [series for series in found if series.measure == measure]:
                return self._one(named, f"the {sex} improvement", f"--{sex}-improvement-column")
        if given is None or not found:
            self.answers.ask(
                f"{self.source}: no header among {self._listing()} names the {sex} improvement "
                "factors",
                "pass --male-improvement-column and --female-improvement-column; or, for "
                "a scale of one sex, --female-file or --both-sexes",
            )
            return None
        return self._one(found, f"the {sex} improvement", f"--{sex}-improvement-column")

    def beside(self, chosen: Series, measure: str) -> list[Series]:
        """The other functions of the same lives."""
        return [
            series
            for series in self.everything
            if (series.measure, series.sex, series.grid) == (measure, chosen.sex, chosen.grid)
            and _table_of(series) == _table_of(chosen)
        ]

    def unused(self) -> list[Series]:
        return [series for series in self.everything if series not in self.used]

    def _keep(self, text: str) -> None:
        kept = [series for series in self.all if series.is_called(text)]
        kept = kept or [series for series in self.all if plain(text) in plain(series.name)]
        if not kept:
            raise InputError(f"--only: {self.source} has no {shown(text)} among {self._listing()}")
        self.all = kept

    def _called(self, given: str | None) -> list[Series]:
        if given is None:
            return self.all
        found = [series for series in self.all if series.is_called(given)]
        found = found or [series for series in self.all if str(series.position) == given]
        if not found:
            choices = suggest(given, list(dict.fromkeys(s.name for s in self.all))[:40])
            raise InputError(f"{self.source} has no column {shown(given)}; {choices}")
        return found

    def _of_sex(self, found: list[Series], sex: str, given: str | None) -> list[Series]:
        answers = self.answers
        if answers.female is None:
            if given is None and {"male", "female"} <= {series.sex for series in found}:
                answers.ask(f"{self.source} has both sexes", "choose one with --male-column")
                return found[:1]
            return found
        if own := [series for series in found if series.sex == sex]:
            return own + [s for s in found if self.alone and not s.sex]
        other = "female" if sex == "male" else "male"
        if given is not None and found and all(series.sex == other for series in found):
            answers.warn(
                _(
                    "{source} calls {shown} {other}, but it is taken as {sex}.",
                    source=self.source,
                    shown=found[0].shown,
                    other=other,
                    sex=sex,
                )
            )
        if given is not None:
            return found
        return [series for series in found if self.alone and series.sex != other]

    def _likeliest(self, found: list[Series]) -> list[Series]:
        """q before what it can be worked out from; a column with no name may be another table."""
        wanted = {"m": "m", "p": "p"}.get(self.answers.rates or "")
        if self.answers.unit == "survivors":
            wanted = "survivors"
        if named := [series for series in found if wanted and series.measure == wanted]:
            return named
        unnamed = [series for series in found if series.measure is None and series.name]
        for measure in "q", "survivors", "m", "rate":
            if named := [series for series in found if series.measure == measure]:
                if self.answers.rates and measure == "survivors":
                    continue
                tables = {_table_of(series) for series in named}
                rivals = [s for s in unnamed if could_be_mortality(s)] + [
                    s
                    for s in found
                    if s.measure in ("q", "survivors", "m", "rate")
                    and _table_of(s) not in tables
                    and _table_of(s)
                ]
                return sorted(named + rivals, key=found.index)
        return unnamed

    def _is_anothers(self, factors: Series, rates: Series | None) -> bool:
        """Whether the factors stand under the title of some other rates."""
        if rates is None or not (table := _table_of(factors)) or table == _table_of(rates):
            return False
        return any(s.measure in ("q", None) and _table_of(s) == table for s in self.everything)

    def _one(self, found: list[Series], what: str, flag: str) -> Series | None:
        if len(found) > 1:
            self._doubt(found, what, flag)
        if len(found) != 1:
            return None
        self.used += found
        return found[0]

    def _doubt(self, found: list[Series], what: str, flag: str) -> None:
        names = ", ".join(series.shown for series in found[:12]) + ", ..." * (len(found) > 12)
        if len({tuple(series.labels) for series in found}) > 1:
            answer = f"pass --only with a label that tells one from the others, or {flag}"
        else:
            answer = f"pass {flag} with the column's header, or its position from 1"
        self.answers.ask(f"{self.source}: {what} could be in {names}", answer)

    def _ask_for_rates(self, sex: str) -> None:
        measures = {series.measure for series in self.all}
        sexes = {series.sex for series in self.all if series.sex in ("male", "female")}
        one_sex = "--female-file, --male-sheet and --female-sheet, or --both-sexes"
        if measures == {"improvement"}:
            doubt = "holds an improvement scale, not rates of mortality"
            remedy = "name the table that it improves with --base-table, and its --base-year"
            if len(sexes) < 2 and not self.alone:
                remedy += f". For a scale of one sex, add {one_sex}"
        elif measures <= {"other", "improvement"}:
            doubt = f"has no rates of mortality: its headers and titles say so of {self._listing()}"
            remedy = f"{FROM_COUNTS}; for rates, pass --male-column, --female-column and --rates"
        elif self.alone and len(sexes) == 1 and sex not in sexes:
            doubt = f"is given for the {sex} rates, but calls its own {sexes.pop()}"
            remedy = f"swap the two, or insist with --{sex}-column"
        else:
            lacking = "each sex's rates" if not sexes and not self.alone else f"the {sex} rates"
            doubt = f"has no header that names {lacking}, only {self._listing()}"
            remedy = f"pass --male-column and --female-column; or, for one sex's table, {one_sex}"
            if "p" in measures:
                remedy += ". For probabilities of survival, pass --rates p"
        self.answers.ask(f"{self.source} {doubt}", remedy)

    def _listing(self) -> str:
        return ", ".join(series.shown for series in self.all[:20])


def _table_of(series: Series) -> tuple[str, ...]:
    """The words over and beside a series that name neither a function nor only a sex or a unit."""
    return tuple(
        text
        for text in (*series.labels, *series.headers[:-1])
        if not labels.measure_of(text, False)
        and not labels.unit_of(text)
        and not (labels.sex_of(text, letters=True) and len(text.split()) == 1)
    )
