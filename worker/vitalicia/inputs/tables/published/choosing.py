"""Which of a file's series hold each sex's rates and improvement factors."""

from vitalicia.errors import InputError
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.tables.published import labels
from vitalicia.inputs.tables.published.answers import Answers
from vitalicia.inputs.tables.published.series import Series, could_be_mortality, trend_by_age
from vitalicia.language import N_, Translated, _, in_words, suggest

FROM_COUNTS = N_("deaths and exposures go to `tables fit` or `tables graduate`")
_RATES = Translated({"male": N_("the male rates"), "female": N_("the female rates")})
_IMPROVEMENT = Translated(
    {"male": N_("the male improvement"), "female": N_("the female improvement")}
)


class Candidates:
    """The series of one file or sheet. `kept` has those that match --only."""

    def __init__(self, options: list[Series], answers: Answers, is_for_one_sex: bool) -> None:
        self.answers, self.is_for_one_sex = answers, is_for_one_sex
        self.source = options[0].grid.source
        self.in_file, self.kept = options, options
        self.used: list[Series] = []
        for series in options:
            # Only the values tell `qx with improvement` from `improvement of qx`.
            is_both = series.measure == "q" and any(map(labels.names_improvement, series.headers))
            if is_both and trend_by_age(series) <= 1:
                series.measure = "improvement"
        for text in answers.only:
            self._keep(text)

    def rates(self, sex: str, column: str | None) -> Series | None:
        """The series of this sex's rates, or None after asking which it is."""
        options = self._of_sex(self._called(column), sex, column)
        if column is None or len(options) > 1:
            options = self._likeliest(options) or ([] if column is None else options)
        if not options:
            self._ask_for_rates(sex)
        return self._one(options, _RATES[sex], f"--{sex}-column")

    def improvement(self, sex: str, column: str | None, rates: Series | None) -> Series | None:
        """The factors that go with `rates`, if the file has any."""
        what, flag = _IMPROVEMENT[sex], f"--{sex}-improvement-column"
        if column is not None:
            options = self._of_sex(self._called(column), sex, column)
            named = [series for series in options if series.measure == "improvement"]
            return self._one(named or options, what, flag)
        every = [
            series
            for series in self.kept
            if series.measure == "improvement" and not self._belongs_elsewhere(series, rates)
        ]
        options = self._of_sex(every, sex, None)
        if not options and (sexless := [series for series in every if not series.sex]):
            # Factors that name no sex are asked about, never dropped.
            self._ask_which(sexless, what, _("{flag} (or {--improvement} none)", flag=flag))
        return self._one(options, what, flag)

    def scale(self, sex: str, column: str | None) -> Series | None:
        """The factors of a file that is given as an improvement scale."""
        what, flag = _IMPROVEMENT[sex], f"--{sex}-improvement-column"
        options = self._of_sex(self._called(column), sex, column)
        for measure in ("improvement", None) if column is None or len(options) > 1 else ():
            if named := [series for series in options if series.measure == measure]:
                return self._one(named, what, flag)
        if column is None or not options:
            self.answers.ask(
                _(
                    "{source}: no header among {listing} names {improvement} factors",
                    source=self.source,
                    listing=self._listing(),
                    improvement=what,
                ),
                _(
                    "pass {--male-improvement-column} and {--female-improvement-column}; or, for a "
                    "scale of one sex, {--female-file} or {--both-sexes}"
                ),
            )
            return None
        return self._one(options, what, flag)

    def beside(self, chosen: Series, measure: str) -> list[Series]:
        """The series that give another `measure` for the same sex and table as `chosen`."""
        return [
            series
            for series in self.in_file
            if (series.measure, series.sex, series.grid) == (measure, chosen.sex, chosen.grid)
            and _table_name(series) == _table_name(chosen)
        ]

    def unused(self) -> list[Series]:
        return [series for series in self.in_file if series not in self.used]

    def _keep(self, text: str) -> None:
        kept = [series for series in self.kept if series.is_called(text)]
        kept = kept or [series for series in self.kept if plain(text) in plain(series.name)]
        if not kept:
            raise InputError(
                _(
                    "{--only}: {source} has no {text} among {listing}",
                    source=self.source,
                    text=shown(text),
                    listing=self._listing(),
                )
            )
        self.kept = kept

    def _called(self, column: str | None) -> list[Series]:
        if column is None:
            return self.kept
        options = [series for series in self.kept if series.is_called(column)]
        options = options or [series for series in self.kept if str(series.position) == column]
        if not options:
            choices = suggest(column, list(dict.fromkeys(s.name for s in self.kept))[:40])
            raise InputError(
                _(
                    "{source} has no column {column}; {choices}",
                    source=self.source,
                    column=shown(column),
                    choices=choices,
                )
            )
        return options

    def _of_sex(self, options: list[Series], sex: str, column: str | None) -> list[Series]:
        answers = self.answers
        if answers.female is None:
            if column is None and {"male", "female"} <= {series.sex for series in options}:
                answers.ask(
                    _("{source} has both sexes", source=self.source),
                    _("choose one with {--male-column}"),
                )
                return options[:1]
            return options
        if own := [series for series in options if series.sex == sex]:
            return own + [s for s in options if self.is_for_one_sex and not s.sex]
        other = "female" if sex == "male" else "male"
        if column is not None and options and all(series.sex == other for series in options):
            warning = _(
                "{source} calls {shown} {other}, but it is taken as {sex}.",
                source=self.source,
                shown=options[0].shown,
                other=in_words(other),
                sex=in_words(sex),
            )
            answers.warn(warning)
        if column is not None:
            return options
        return [series for series in options if self.is_for_one_sex and series.sex != other]

    def _likeliest(self, options: list[Series]) -> list[Series]:
        """The series of the best measure (q, then survivors, then m), and any rival tables."""
        wanted = {"m": "m", "p": "p"}.get(self.answers.rates or "")
        if self.answers.unit == "survivors":
            wanted = "survivors"
        if named := [series for series in options if wanted and series.measure == wanted]:
            return named
        unnamed = [series for series in options if series.measure is None and series.name]
        for measure in "q", "survivors", "m", "rate":
            if named := [series for series in options if series.measure == measure]:
                if self.answers.rates and measure == "survivors":
                    continue
                tables = {_table_name(series) for series in named}
                rivals = [s for s in unnamed if could_be_mortality(s)] + [
                    s
                    for s in options
                    if s.measure in ("q", "survivors", "m", "rate")
                    and _table_name(s) not in tables
                    and _table_name(s)
                ]
                return sorted(named + rivals, key=options.index)
        return unnamed

    def _belongs_elsewhere(self, factors: Series, rates: Series | None) -> bool:
        """Whether the factors stand under the title of some other rates."""
        if rates is None or not (table := _table_name(factors)) or table == _table_name(rates):
            return False
        return any(s.measure in ("q", None) and _table_name(s) == table for s in self.in_file)

    def _one(self, options: list[Series], what: str, flag: str) -> Series | None:
        if len(options) > 1:
            self._ask_which(options, what, flag)
        if len(options) != 1:
            return None
        self.used += options
        return options[0]

    def _ask_which(self, options: list[Series], what: str, flag: str) -> None:
        names = ", ".join(series.shown for series in options[:12]) + ", ..." * (len(options) > 12)
        if len({tuple(series.labels) for series in options}) > 1:
            answer = _(
                "pass {--only} with a label that tells one from the others, or {flag}", flag=flag
            )
        else:
            answer = _("pass {flag} with the column's header, or its position from 1", flag=flag)
        question = _(
            "{source}: {what} could be in {names}", source=self.source, what=what, names=names
        )
        self.answers.ask(question, answer)

    def _ask_for_rates(self, sex: str) -> None:
        measures = {series.measure for series in self.kept}
        sexes = {series.sex for series in self.kept if series.sex in ("male", "female")}
        one_sex = _("{--female-file}, {--male-sheet} and {--female-sheet}, or {--both-sexes}")
        facts = {"source": self.source, "listing": self._listing()}
        if measures == {"improvement"}:
            question = _("{source} holds an improvement scale, not rates of mortality", **facts)
            remedy = _("name the table that it improves with {--base-table}, and its {--base-year}")
            if len(sexes) < 2 and not self.is_for_one_sex:
                remedy += ". " + _("For a scale of one sex, add {one_sex}", one_sex=one_sex)
        elif measures <= {"other", "improvement"}:
            question = _(
                "{source} has no rates of mortality: its headers and titles say so of {listing}",
                **facts,
            )
            remedy = _(
                "{from_counts}; for rates, pass {--male-column}, {--female-column} and {--rates}",
                from_counts=_(FROM_COUNTS),
            )
        elif self.is_for_one_sex and len(sexes) == 1 and sex not in sexes:
            question = _(
                "{source} is given for {rates}, but calls its own {other}",
                source=self.source,
                rates=_RATES[sex],
                other=in_words(sexes.pop()),
            )
            remedy = _("swap the two, or insist with {flag}", flag=f"--{sex}-column")
        else:
            rates = _("each sex's rates") if not sexes and not self.is_for_one_sex else _RATES[sex]
            question = _(
                "{source} has no header that names {rates}, only {listing}", rates=rates, **facts
            )
            remedy = _(
                "pass {--male-column} and {--female-column}; or, for one sex's table, {one_sex}",
                one_sex=one_sex,
            )
            if "p" in measures:
                remedy += ". " + _("For probabilities of survival, pass {--rates} p")
        self.answers.ask(question, remedy)

    def _listing(self) -> str:
        return ", ".join(series.shown for series in self.kept[:20])


def _table_name(series: Series) -> tuple[str, ...]:
    """The headers and labels that tell a series' table from the others in its file."""
    return tuple(
        text
        for text in (*series.labels, *series.headers[:-1])
        if not labels.measure_of(text, False)
        and not labels.unit_of(text)
        and not (labels.sex_of(text, letters=True) and len(text.split()) == 1)
    )
