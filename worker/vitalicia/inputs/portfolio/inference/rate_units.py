"""Whether 2 in a column of rates is 2% or 200%; where it could be either, a question."""

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.inference.survey import LARGE_FROM, Sign, Survey
from vitalicia.language import _
from vitalicia.schemas.reading import ReadOptions


class RateUnits:
    """`percent` names the columns whose bare numbers are to be divided by 100."""

    def __init__(self, survey: Survey, options: ReadOptions, source: object) -> None:
        self.survey, self.source = survey, source
        self.rates = {name: h for name, h in survey.columns.items() if name in LARGE_FROM}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        percent = {self._column("--percent", word) for word in options.percent}
        fraction = {self._column("--fraction", word) for word in options.fraction}
        for name in percent & fraction:
            raise InputError(f"{source}: both --percent and --fraction name {name}; remove one")
        percent |= {
            name
            for name, header in self.rates.items()
            if name not in fraction and headers.says_percent(header) and self._is_mostly_large(name)
        }
        self.percent = sorted(percent)
        for name, header in self.rates.items():
            if name in percent:
                self.notes.append(
                    _("{header} holds percentages: 2 means 2%.", header=shown(header))
                )
            elif name in fraction:
                self.notes.append(
                    _("{header} holds fractions: 2 means 200%.", header=shown(header))
                )
            else:
                self._check_fractions(name, header)

    def _column(self, flag: str, word: str) -> str:
        for name, header in self.rates.items():
            if headers.is_word_for(word, name, header):
                return name
        choices = suggest(word, self.rates) if self.rates else _("it has none")
        raise InputError(
            f"{self.source}: {flag} {shown(word)} is not one of its rate columns; {choices}"
        )

    def _sign(self, what: str, name: str) -> Sign:
        return self.survey.sign(what, [name])

    def _is_mostly_large(self, name: str) -> bool:
        return self._sign("large", name).count > self._sign("small", name).count

    def _check_fractions(self, name: str, header: str) -> None:
        large, small, middling, linear = (
            self._sign(what, name) for what in ("large", "small", "middling", "linear")
        )
        says_percent = headers.says_percent(header)
        if says_percent and middling:
            raise self._ask(name, middling, _("but the header says per cent"))
        if linear and linear.count == large.count:
            self._check_linear(name, header, says_percent)
        elif self._is_mostly_large(name) and (large.count > 1 or self._is_the_only_row(name)):
            raise self._ask(name, large, _("and most of that column is as large"))
        elif linear or (small and (says_percent or not _is_slip(large, small))):
            self.warnings.append(
                _(
                    "{header} is read as fractions, so 0.02 is 2% ({example}); pass "
                    "--percent {name} if 2 means 2%.",
                    header=shown(header),
                    example=(linear or small).example,
                    name=name,
                )
            )

    def _is_the_only_row(self, name: str) -> bool:
        return self.survey.rows == 1 and name != "mortality_factor"

    def _check_linear(self, name: str, header: str, says_percent: bool) -> None:
        """A capital may well rise by once or twice its first amount each year."""
        above_1 = self._sign("linear_above_1", name)
        linear = above_1 or self._sign("linear", name)
        has_fractions = self._sign("small", name).count > self._sign("middling", name).count
        is_textbook = not above_1 and not self.percent and (header == name or linear.count == 1)
        if says_percent or not (has_fractions or is_textbook):
            raise self._ask(name, linear, _("a linear growth, which may be of any size"))
        reading = _(
            "Linear growth is read as a fraction of the first benefit: {example}.",
            example=linear.example,
        )
        self.warnings.append(f"{reading} {_readings(name, linear)}.")

    def _ask(self, name: str, sign: Sign, doubt: str) -> InputError:
        return InputError(f"{self.source}: {sign.example}, {doubt}. {_readings(name, sign)}")


def _is_slip(large: Sign, small: Sign) -> bool:
    return not large or large.is_stray_among(small.count)


def _readings(name: str, sign: Sign) -> str:
    value = float(sign.cell.replace(",", ".")) if _is_plain(sign.cell) else 2.0
    return _(
        "If {value:g} means {value:g}%, pass --percent {name}; if it means "
        "{value_2:g}%, pass --fraction {name}. A cell with its own % sign needs "
        "neither",
        value=value,
        name=name,
        value_2=100 * value,
    )


def _is_plain(cell: str) -> bool:
    return cell.lstrip("-").replace(",", ".").replace(".", "", 1).isdecimal()
