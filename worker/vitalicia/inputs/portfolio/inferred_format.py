"""From a survey to the file's one style; where it could be two, a question and its flag."""

from datetime import date, timedelta
from typing import Any

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.parsing import vocabulary
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.survey import SEX_LETTERS, SEXES, Sign, Survey
from vitalicia.schemas.columns import COLUMNS, PERCENTAGE_FROM
from vitalicia.schemas.reading import ReadOptions

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ASK_DECIMAL = "pass --decimal point or --decimal comma"
_ASK_ORDER = "pass --date-order dmy, mdy or ymd"
_ASK_M = "pass --m-means male or --m-means female"


class InferredFormat:
    def __init__(self, survey: Survey, options: ReadOptions, source: object) -> None:
        self.survey, self.sign, self.options, self.source = survey, survey.sign, options, source
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def style(self, day_zero: date) -> dict[str, Any]:
        """The fields of the layout that depend on the cells."""
        letters, codes = self._sex_letters(), dict(self.survey.codes)
        codes |= {n: letters | codes.get(n, {}) for n in SEXES if n in self.survey.columns}
        return {
            "codes": codes,
            "decimal": self._decimal(),
            "century_start": self._century_start(),
            "date_order": self._date_order(),
            "day_zero": self._day_zero(day_zero),
            "percent": self._percent(),
        }

    def _ask(self, question: str) -> InputError:
        return InputError(f"{self.source}: {question}")

    def _prevailing(self, styles: tuple[str, ...], what: str, remedy: str) -> str | None:
        """The one style that cells show, leaving aside a few slips, whose rows are rejected."""
        first, second, *_ = sorted(styles, key=lambda style: -self.sign(style).count)
        most, fewer = self.sign(first), self.sign(second)
        if fewer and not fewer.is_stray_among(most.count):
            raise self._ask(
                f"{what} are written in two ways: {most.example}, but {fewer.example}. "
                f"Write them alike, or {remedy} to reject the others"
            )
        return first if most else None

    def _decimal(self) -> str:
        mark: str | None = self.options.decimal
        either = self.sign("either")
        if mark is None:
            mark = self._prevailing(("point", "comma"), "numbers", _ASK_DECIMAL)
            if mark is None and self.sign("whole_euros"):
                mark = "comma"
            # An amount seldom has three decimals: other columns are not proof enough of that.
            for name in self.survey.columns:
                doubt = self.sign(f"either_{mark}" if mark else "either", [name])
                proof = self.sign(mark, [name]) if mark else Sign()
                if doubt and proof.is_stray_among(doubt.count):
                    raise self._ask(
                        f"{doubt.example}, where the mark could set off thousands or decimals; "
                        + _ASK_DECIMAL
                    )
        if mark and (shows := self.sign(mark) or either):
            self.notes.append(f"Numbers have a decimal {mark}: {shows.example}.")
        return mark or "point"

    def _century_start(self) -> int | None:
        start, short = self.options.century_start, self.sign("short_year")
        if short and start:
            self.notes.append(f"Two-digit years lie from {start} to {start + 99}.")
        elif short and not short.is_stray_among(self.sign("full_date").count):
            raise self._ask(
                f"{short.example}, a year without its century; say in which hundred years such "
                "dates lie, as in --century-start 1930 for 1930 to 2029"
            )
        return start

    def _date_order(self) -> str:
        order: str | None = self.options.date_order
        either = self.sign("either_order")
        if order is None:
            self._check_not_half_converted()
            order = self._prevailing(tuple(_ORDERS), "dates", _ASK_ORDER)
            if order and order != "dmy" and self.sign(order).is_stray_among(either.count):
                raise self._ask(
                    f"{self.sign(order).example}, which is {_ORDERS[order]} or a slip, and that "
                    f"would decide how to read {either.count:,} other dates; {_ASK_ORDER}"
                )
        if order is None and either:
            self.warnings.append(
                f"No date shows whether the day or the month comes first ({either.example}). "
                "They are read day first; pass --date-order mdy if they are not."
            )
        order = order or "dmy"
        if shows := self.sign(order) or either:
            self.notes.append(f"Dates are read {_ORDERS[order]}: {shows.example}.")
        return order

    def _check_not_half_converted(self) -> None:
        """Excel, given dates in the other order, swaps those it can and leaves the rest as text."""
        for name in self.survey.columns:
            left, swappable = (self.sign(what, [name]) for what in ("year_last", "swappable"))
            others = (self.sign(what, [name]) for what in ("either_order", "unswappable"))
            if left.count > 2 and swappable.count > 2 and not any(others):
                raise self._ask(
                    f"{swappable.example} but {left.example}: it seems that a spreadsheet "
                    "converted only the dates whose day and month it could swap. Export the file "
                    f"again, or, if the dates are right, {_ASK_ORDER}"
                )

    def _day_zero(self, day_zero: date) -> date | None:
        numbers = self.sign("day_number")
        if not numbers or numbers.is_stray_among(self.sign("full_date").count):
            return None
        self.warnings.append(
            f"Dates that are plain numbers ({numbers.example}) are read as Excel's day numbers, "
            f"in which 40000 is {day_zero + timedelta(40_000)}."
        )
        return day_zero

    def _sex_letters(self) -> dict[str, str]:
        m, f, h, v = (self.sign(letter, SEXES) for letter in "mfhv")
        letters = dict(SEX_LETTERS)
        if h and v and not m and self._is_unmapped("h") and not h.is_stray_among(v.count):
            raise self._ask(
                f"{v.example} and {h.example}: H could be hombre or hembra; "
                'say which in a --mapping file, as in [codes.sex] H = "F"'
            )
        meaning: str | None = self.options.m_means
        men = Sign(h.count + v.count, h.example or v.example)
        same, other = (f, men) if meaning == "female" else (men, f)
        if m and meaning and not other and not same.is_stray_among(m.count) and same:
            raise self._ask(f"{same.example}, so --m-means {meaning} would leave only one sex")
        if m and meaning is None:
            meaning = self._meaning_of_m(m, men, f)
            for slip in "hv" if meaning == "male" else "f":
                del letters[slip]
        if m:
            self.notes.append(f"M means {meaning}.")
        return letters | {"m": meaning or "male"}

    def _is_unmapped(self, letter: str) -> bool:
        return all(letter not in self.survey.codes.get(name, ()) for name in SEXES)

    def _meaning_of_m(self, m: Sign, men: Sign, women: Sign) -> str:
        if men and women:
            fewer, most = sorted((men, women), key=lambda sign: sign.count)
            if fewer.count > 1 or not fewer.is_stray_among(most.count):
                raise self._ask(
                    f"{men.example} and {women.example}, so M could be mujer or male; {_ASK_M}"
                )
            return "female" if most is men else "male"
        own_headers = all(
            vocabulary.key(header) in vocabulary.OWN_HEADERS
            for name, header in self.survey.columns.items()
            if COLUMNS[name].required
        )
        if own_headers and not men:
            return "male"
        # One letter among many Ms may be a slip, and must not decide the sex of them all.
        if (other := men or women) and (other.count > 1 or m.count < 20):
            return "female" if men else "male"
        raise self._ask(f"{m.example}, and too little shows if M is male or mujer; {_ASK_M}")

    def _percent(self) -> list[str]:
        rates = {n: h for n, h in self.survey.columns.items() if n in PERCENTAGE_FROM}
        chosen = {self._rate_column(word, rates) for word in self.options.percent}
        for name, header in rates.items():
            large, small = self.sign("large", [name]), self.sign("small", [name])
            mostly = large.count > small.count
            if name in chosen or (mostly and "%" in header):
                chosen.add(name)
                self.notes.append(f"{shown(header)} holds percentages: 2 means 2%.")
            elif mostly and (large.count > 1 or self.survey.rows == 1):
                raise self._ask(
                    f"{large.example}, and most of that column is as large. If 2 means 2%, pass "
                    f"--percent {name}; otherwise write 2% as 0.02"
                )
            elif small and ("%" in header or (large and not large.is_stray_among(small.count))):
                self.warnings.append(
                    f"{shown(header)} is read as fractions, so 0.02 is 2% ({small.example}); "
                    f"pass --percent {name} if 2 means 2%."
                )
        return sorted(chosen)

    def _rate_column(self, word: str, rates: dict[str, str]) -> str:
        for name, header in rates.items():
            known = headers.recognise(word)
            if plain(word) == plain(header) or (known and known[1] == name):
                return name
        choices = suggest(word, rates) if rates else "it has none"
        raise self._ask(f"--percent {shown(word)} is not one of its rate columns; {choices}")
