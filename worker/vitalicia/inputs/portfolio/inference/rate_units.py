"""Infers whether 2 in a column of rates is 2% or 200%, or stops and names the flag to pass."""

from vitalicia.errors import InputError
from vitalicia.inputs.parsing import header_words
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.inference.survey import LARGE_FROM, Evidence, Survey
from vitalicia.language import Rank, _, joined, option_named, ranked, suggest
from vitalicia.schemas.reading import ReadOptions


class RateUnits:
    """The unit of each column of rates: those in `percent` are to be divided by 100."""

    def __init__(self, survey: Survey, options: ReadOptions, source: object) -> None:
        self.survey, self.evidence, self.source = survey, survey.evidence, source
        self.rates = {name: h for name, h in survey.columns.items() if name in LARGE_FROM}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.questions: dict[str, str] = {}  # by column
        percent = {self._column(option_named("percent"), word) for word in options.percent}
        fraction = {self._column(option_named("fraction"), word) for word in options.fraction}
        for name in percent & fraction:
            raise InputError(
                _(
                    "{source}: both {--percent} and {--fraction} name {name}; remove one",
                    source=source,
                    name=name,
                )
            )
        for name in self.rates.keys() & survey.mapping.units.keys() - percent - fraction:
            (percent if survey.mapping.units[name] == "percent" else fraction).add(name)
        percent |= {
            name
            for name, header in self.rates.items()
            if name not in fraction and _is_in_percent(name, header) and self._is_mostly_large(name)
        }
        self.percent = sorted(percent)
        for name, header in self.rates.items():
            if name in percent:
                note = _("{header} holds percentages: 2 means 2%.", header=shown(header))
                self.notes.append(note)
            elif name in fraction:
                note = _("{header} holds fractions: 2 means 200%.", header=shown(header))
                self.notes.append(note)
            else:
                self._check_fractions(name, header)
        if header_words.speaks_of_extra_mortality(self.rates.get("mortality_factor", "")):
            self._check_factors("percent" if "mortality_factor" in percent else "fraction")

    def _check_factors(self, unit: str) -> None:
        lighter, heavier = (self.evidence(f"{side}_{unit}") for side in ("lighter", "heavier"))
        if lighter.count > heavier.count:
            warning = _(
                "Rows whose mortality_factor is below 1, under a header that speaks of extra "
                "mortality: {rows:,} ({example}). They are valued with less mortality than the "
                "table's, not more. If 50% means half as much again, name the column as "
                "extra_mortality in the {--mapping} file.",
                rows=lighter.count,
                example=lighter.example,
            )
            self.warnings.append(ranked(Rank.serious, warning))

    def _column(self, flag: str, word: str) -> str:
        for name, header in self.rates.items():
            if headers.is_word_for(word, name, header):
                return name
        choices = suggest(word, self.rates) if self.rates else _("it has none")
        raise InputError(
            _(
                "{source}: {flag} {word} is not one of its rate columns; {choices}",
                source=self.source,
                flag=flag,
                word=shown(word),
                choices=choices,
            )
        )

    def _is_mostly_large(self, name: str) -> bool:
        return self.evidence("large", name).count > self.evidence("small", name).count

    def _check_fractions(self, name: str, header: str) -> None:
        large, small, ambiguous, linear = (
            self.evidence(what, name) for what in ("large", "small", "ambiguous", "linear")
        )
        says_percent = headers.says_percent(header)
        if says_percent and ambiguous:
            self._ask(name, ambiguous, _("but the header says per cent"))
        elif linear and linear.count == large.count:
            self._check_linear(name, header, says_percent)
        elif self._is_mostly_large(name) and (large.count > 1 or self._is_the_only_row(name)):
            self._ask(name, large, _("and most of that column is as large"))
        elif linear or (small and (says_percent or not _is_slip(large, small))):
            warning = _(
                "{header} is read as fractions, so 0.02 is 2% ({example}); pass {--percent:{name}} "
                "if 2 means 2%.",
                header=shown(header),
                example=(linear or small).example,
                name=name,
            )
            self.warnings.append(warning)

    def _is_the_only_row(self, name: str) -> bool:
        return self.survey.rows == 1 and name != "mortality_factor"

    def _check_linear(self, name: str, header: str, says_percent: bool) -> None:
        """Ask about or warn of a large linear growth, which may truly be 100% or 200% a year."""
        above_1 = self.evidence("linear_above_1", name)
        linear = above_1 or self.evidence("linear", name)
        has_fractions = self.evidence("small", name).count > self.evidence("ambiguous", name).count
        is_textbook = not above_1 and not self.percent and (header == name or linear.count == 1)
        if says_percent or not (has_fractions or is_textbook):
            self._ask(name, linear, _("a linear growth, which may be of any size"))
        reading = _(
            "Linear growth is read as a fraction of the first benefit: {example}.",
            example=linear.example,
        )
        self.warnings.append(joined("", [reading, " ", _readings(name, linear), "."]))

    def _ask(self, name: str, evidence: Evidence, why: str) -> None:
        fault = f"{self.source}: {evidence.example}, {why}."
        self.questions[name] = joined(" ", [fault, _readings(name, evidence)])


def _is_in_percent(name: str, header: str) -> bool:
    """Whether a header says per cent, or is an underwriter's, whose 50 is never 5,000%."""
    return headers.says_percent(header) or (name == "extra_mortality" and header != name)


def _is_slip(large: Evidence, small: Evidence) -> bool:
    return not large or large.are_slips_among(small.count)


def _readings(name: str, evidence: Evidence) -> str:
    value = float(evidence.cell.replace(",", ".")) if _is_plain(evidence.cell) else 2.0
    return _(
        "If {value:g} means {value:g}%, pass {--percent:{name}}; if it means {large:g}%, pass "
        "{--fraction:{name}}. A cell with its own % sign needs neither",
        value=value,
        name=name,
        large=100 * value,
    )


def _is_plain(cell: str) -> bool:
    return cell.lstrip("-").replace(",", ".").replace(".", "", 1).isdecimal()
