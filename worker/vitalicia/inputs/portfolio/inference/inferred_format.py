"""Infers a file's format from the survey of its cells, or stops and names the flag to pass."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, Self

from vitalicia.errors import InputError
from vitalicia.inputs.parsing import dates, header_words, vocabulary
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio.inference.rate_units import RateUnits
from vitalicia.inputs.portfolio.inference.survey import SEX_LETTERS, SEXES, Evidence, Survey
from vitalicia.language import N_, Message, Rank, Translated, _, in_words, joined, ranked
from vitalicia.schemas.columns import column_named
from vitalicia.schemas.reading import ReadOptions

_ORDERS = Translated({"dmy": N_("day first"), "mdy": N_("month first"), "ymd": N_("year first")})
_ASK_DECIMAL = N_("pass {--decimal:point} or {--decimal:comma}")
_ASK_ORDER = N_("pass {--date-order:dmy}, mdy or ymd")
_ASK_M = N_("pass {--m-means:male} or {--m-means:female}")


class InferredFormat:
    """The format of a file's cells: `style` holds those fields of its `Layout`.

    It is of use only if there are no `questions`. Each is under the key that would answer it.
    """

    def __init__(
        self, survey: Survey, options: ReadOptions, source: object, day_zero: date
    ) -> None:
        self.survey, self.options, self.source = survey, options, source
        self.evidence = survey.evidence
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.questions: dict[str, str] = {}
        self._lone_ms = 0  # the rows, if every sex is an M that nothing explains
        self.letters = self._answer("m_means", self._sex_letters) or {}
        self.style: dict[str, Any] = {
            "codes": survey.codes | {n: self._sex_codes(n) for n in SEXES if n in survey.columns},
            "decimal": self._answer("decimal", self._decimal),
            "century_start": self._answer("century_start", self._century_start),
            "date_order": self._answer("date_order", self._date_order),
            **(self._answer("date_origin", lambda: self._date_origin(day_zero)) or {}),
        }
        rates = RateUnits(survey, options, source)
        self.style |= {"percent": rates.percent}
        self.questions |= rates.questions
        self.notes += rates.notes
        self.warnings += rates.warnings + self._utc_midnights()

    def settled(self) -> Self:
        """This format, unless it has questions, which are then raised together."""
        if self.questions:
            raise InputError(joined("\n", self.questions.values()))
        return self

    def sex_warnings(self, fewest_rows: int) -> list[str]:
        """A warning if so many rows, or more, have no sex but an M that nothing explains."""
        warning = _(
            "Every sex is M, and it is read as male. Rows: {rows:,}. In Spanish extracts "
            "M is often mujer; say which it is with {--m-means:male} or {--m-means:female}.",
            rows=self._lone_ms,
        )
        return [ranked(Rank.serious, warning)] if self._lone_ms >= fewest_rows else []

    def _answer(self, key: str, infer: Callable[[], Any]) -> Any:
        try:
            return infer()
        except InputError as question:
            self.questions[key] = Message.of(question)
            return None

    def _sex_codes(self, name: str) -> dict[str, str]:
        listed = self.survey.codes.get(name, {})
        if not self.survey.mapping.strict:
            return self.letters | listed
        return listed or {letter: sex for letter, sex in self.letters.items() if letter in "mf"}

    def _ask(self, question: str) -> InputError:
        return InputError(joined(": ", [str(self.source), question]))

    def _prevailing(self, styles: tuple[str, ...], what: str, remedy: str) -> str | None:
        """The one style that cells show, leaving aside a few slips, whose rows are rejected."""
        first, second, *__ = sorted(styles, key=lambda style: -self.evidence(style).count)
        most, fewer = self.evidence(first), self.evidence(second)
        if fewer and not fewer.are_slips_among(most.count):
            question = _(
                "{what} are written in two ways: {example}, but {other}. Write "
                "them alike, or {remedy} to reject the others",
                what=what,
                example=most.example,
                other=fewer.example,
                remedy=remedy,
            )
            raise self._ask(question)
        return first if most else None

    def _decimal(self) -> str:
        mark: str | None = self.options.decimal
        either = self.evidence("either")
        if mark is None:
            mark = self._prevailing(("point", "comma"), _("numbers"), _(_ASK_DECIMAL))
            if mark is None and self.evidence("whole_euros"):
                mark = "comma"
            # An amount seldom has three decimals: other columns are not proof enough of that.
            for name in self.survey.columns:
                ambiguous = self.evidence(f"either_{mark}" if mark else "either", name)
                proof = self.evidence(mark, name) if mark else Evidence()
                if ambiguous and proof.are_slips_among(ambiguous.count):
                    question = _(
                        "{example}, where the mark could set off thousands or decimals; {remedy}",
                        example=ambiguous.example,
                        remedy=_(_ASK_DECIMAL),
                    )
                    raise self._ask(question)
        if mark and (shows := self.evidence(mark) or either):
            note = _(
                "Numbers have a decimal {mark}: {example}.",
                mark=in_words(mark),
                example=shows.example,
            )
            self.notes.append(note)
        return mark or "point"

    def _century_start(self) -> int | None:
        start, short = self.options.century_start, self.evidence("short_year")
        if short and start:
            note = _("Two-digit years lie from {start} to {end}.", start=start, end=start + 99)
            self.notes.append(note)
        elif short and not short.are_slips_among(self.evidence("full_date").count):
            question = _(
                "{example}, a year without its century; say in which hundred years such dates lie, "
                "as in {--century-start:1930} for 1930 to 2029",
                example=short.example,
            )
            raise self._ask(question)
        return start

    def _date_order(self) -> str:
        order: str | None = self.options.date_order
        either = self.evidence("either_order")
        if order is None:
            self._check_not_half_converted()
            order = self._prevailing(tuple(_ORDERS), _("dates"), _(_ASK_ORDER))
            if order and order != "dmy" and self.evidence(order).are_slips_among(either.count):
                question = _(
                    "{example}, which is {order} or a slip, and that would decide how "
                    "to read {count:,} other dates; {remedy}",
                    example=self.evidence(order).example,
                    order=_ORDERS[order],
                    count=either.count,
                    remedy=_(_ASK_ORDER),
                )
                raise self._ask(question)
        if order is None and either:
            warning = _(
                "No date shows whether the day or the month comes first ({example}). They are read "
                "day first; pass {--date-order:mdy} if they are not.",
                example=either.example,
            )
            self.warnings.append(ranked(Rank.serious, warning))
        order = order or "dmy"
        if shows := self.evidence(order) or either:
            note = _(
                "Dates are read {order}: {example}.", order=_ORDERS[order], example=shows.example
            )
            self.notes.append(note)
        return order

    def _check_not_half_converted(self) -> None:
        """Stop if Excel has swapped the day and month where it could, and left the rest as text."""
        for name in self.survey.columns:
            left, swappable = (self.evidence(what, name) for what in ("year_last", "swappable"))
            others = (self.evidence(what, name) for what in ("either_order", "unswappable"))
            if left.count > 2 and swappable.count > 2 and not any(others):
                question = _(
                    "{example} but {other}: it seems that a spreadsheet converted "
                    "only the dates whose day and month it could swap. Export the file "
                    "again, or, if the dates are right, {remedy}",
                    example=swappable.example,
                    other=left.example,
                    remedy=_(_ASK_ORDER),
                )
                raise self._ask(question)

    def _date_origin(self, day_zero: date) -> dict[str, Any]:
        numbers = self.evidence("day_number")
        if origin := self.options.date_origin:
            zero, ticks = dates.ORIGINS[origin]
            if numbers or self.evidence("large_number") or self.evidence("negative_number"):
                note = _(
                    "Dates that are plain numbers count from {zero} ({origin}).",
                    zero=zero,
                    origin=origin,
                )
                self.notes.append(note)
            else:
                warning = _("No date is a plain number, so {--date-origin} has no effect.")
                self.warnings.append(ranked(Rank.minor, warning))
            return {"day_zero": zero, "ticks_a_day": ticks}
        if unlike := self._unlike_excel():
            question = _(
                "{example}, a date written as a number. {remedy}",
                example=unlike.example,
                remedy=_possible_origins(unlike.cell),
            )
            raise self._ask(question)
        in_use = [name for name in self.survey.columns if self._is_mostly("day_number", name)]
        are_slips = not numbers or numbers.are_slips_among(self.evidence("full_date").count)
        if are_slips and not in_use:
            return {"day_zero": None}
        warning = _(
            "Dates that are plain numbers ({example}) are read as Excel's day numbers, in which "
            "40000 is {day_zero}. If they are SAS's, pass {--date-origin:sas}.",
            example=numbers.example,
            day_zero=day_zero + timedelta(40000),
        )
        self.warnings.append(ranked(Rank.serious, warning))
        return {"day_zero": day_zero}

    def _is_mostly(self, what: str, name: str) -> bool:
        return self.evidence(what, name).count > self.evidence("full_date", name).count

    def _unlike_excel(self) -> Evidence | None:
        """Day numbers that do not fit Excel's origin, as SAS's, which come sixty years early."""
        names = sorted(self.survey.columns, key=lambda name: name != "issue_date")
        for name in names:
            if self._is_mostly("large_number", name):
                return self.evidence("large_number", name)
            numbers, negative = (self.evidence(w, name) for w in ("day_number", "negative_number"))
            is_birth = name.startswith("birth_date")
            early = self.evidence("before_1925" if is_birth else "before_1970", name)
            if is_birth and self._is_mostly("day_number", "issue_date"):
                continue  # the issue dates have shown the count to be Excel's
            if self._is_mostly("day_number", name) and 2 * early.count > numbers.count:
                return early
            if is_birth and self._is_mostly("negative_number", name):
                return negative
        return None

    def _utc_midnights(self) -> list[str]:
        return [
            utc_midnight_warning(header)
            for name, header in self.survey.columns.items()
            if (midnights := self.evidence("utc_midnight", name))
            and midnights.count >= self.evidence("full_date", name).count
        ]

    def _sex_letters(self) -> dict[str, str]:
        m, f, h, v = (self.evidence(letter, *SEXES) for letter in "mfhv")
        letters = dict(SEX_LETTERS)
        if h and v and not m and self._is_unmapped("h") and not h.are_slips_among(v.count):
            question = _(
                "{example} and {other}: H could be hombre or hembra; say which in a {--mapping} "
                'file, as in [codes.sex] H = "F"',
                example=v.example,
                other=h.example,
            )
            raise self._ask(question)
        meaning: str | None = self.options.m_means
        men = Evidence(h.count + v.count, h.example or v.example)
        same, other = (f, men) if meaning == "female" else (men, f)
        if m and meaning and not other and not same.are_slips_among(m.count) and same:
            question = _(
                "{example}, so {--m-means:{meaning}} would leave only one sex",
                example=same.example,
                meaning=meaning,
            )
            raise self._ask(question)
        if m and meaning is None:
            meaning = self._meaning_of_m(m, men, f)
            for slip in "hv" if meaning == "male" else "f":
                del letters[slip]
        if m:
            self.notes.append(_("M means male.") if meaning == "male" else _("M means female."))
        return letters | {"m": meaning or "male"}

    def _is_unmapped(self, letter: str) -> bool:
        return all(letter not in self.survey.codes.get(name, ()) for name in SEXES)

    def _meaning_of_m(self, m: Evidence, men: Evidence, women: Evidence) -> str:
        if men and women:
            fewer, most = sorted((men, women), key=lambda evidence: evidence.count)
            if fewer.count > 1 or not fewer.are_slips_among(most.count):
                question = _(
                    "{example} and {other}, so M could be mujer or male; {remedy}",
                    example=men.example,
                    other=women.example,
                    remedy=_(_ASK_M),
                )
                raise self._ask(question)
            return "female" if most is men else "male"
        own_headers = all(
            vocabulary.key(header) in header_words.OWN_HEADERS
            for name, header in self.survey.columns.items()
            if column_named(name).required
        )
        if own_headers and not men:
            rows = self.evidence("filled", "sex").count
            if not women and rows == self.evidence("m", "sex").count:
                self._lone_ms = rows
            return "male"
        # One letter among many Ms may be a slip, and must not decide the sex of them all.
        if (other := men or women) and (other.count > 1 or m.count < 20):
            return "female" if men else "male"
        question = _(
            "{example}, and too little shows if M is male or mujer; {remedy}",
            example=m.example,
            remedy=_(_ASK_M),
        )
        raise self._ask(question)


def _possible_origins(cell: str) -> str:
    """The advice to pass each --date-origin under which this number is a date."""
    number, readings = int(cell.replace(",", ".").partition(".")[0]), []
    for origin, (zero, ticks) in dates.ORIGINS.items():
        days = number // ticks + dates.day_count(zero)
        is_likely = (ticks > 1) == (abs(number) >= 10**8) and origin != "excel-1904"
        if is_likely and dates.FIRST_DAY <= days <= dates.LAST_DAY:
            day = zero + timedelta(number // ticks)
            flag = _("{--date-origin:{origin}} if it is {day}", origin=origin, day=day)
            readings.append((origin == "excel", flag))
    if not readings:
        return _("It is no date in any count that {--date-origin} knows; write it as 2025-12-31")
    return _("Pass {flags}", flags=joined(_(", or "), (text for __, text in sorted(readings))))


def utc_midnight_warning(header: str) -> str:
    return _(
        "The timestamps in {header} are at 22:00 or 23:00, as a local midnight is in "
        "UTC, so its dates may be a day early. Save the column as dates.",
        header=shown(header),
    )
