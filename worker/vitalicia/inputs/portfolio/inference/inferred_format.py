"""From a survey to the file's one style; where it could be two, a question and its flag."""

from datetime import date, timedelta
from typing import Any

from vitalicia.errors import InputError
from vitalicia.inputs.parsing import dates, header_words, vocabulary
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio.inference.rate_units import RateUnits
from vitalicia.inputs.portfolio.inference.survey import SEX_LETTERS, SEXES, Sign, Survey
from vitalicia.language import N_, Translated, _, in_words
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.reading import ReadOptions

_ORDERS = Translated({"dmy": N_("day first"), "mdy": N_("month first"), "ymd": N_("year first")})
_ASK_DECIMAL = N_("pass --decimal point or --decimal comma")
_ASK_ORDER = N_("pass --date-order dmy, mdy or ymd")
_ASK_M = N_("pass --m-means male or --m-means female")


class InferredFormat:
    """`style` has the fields of the layout that depend on the cells."""

    def __init__(
        self, survey: Survey, options: ReadOptions, source: object, day_zero: date
    ) -> None:
        self.survey, self.sign, self.options, self.source = survey, survey.sign, options, source
        self.notes: list[str] = []
        self.warnings: list[str] = []
        letters, codes = self._sex_letters(), dict(survey.codes)
        codes |= {n: letters | codes.get(n, {}) for n in SEXES if n in survey.columns}
        self.style: dict[str, Any] = {
            "codes": codes,
            "decimal": self._decimal(),
            "century_start": self._century_start(),
            "date_order": self._date_order(),
            **self._date_origin(day_zero),
        }
        rates = RateUnits(survey, options, source)
        self.style |= {"percent": rates.percent}
        self.notes += rates.notes
        self.warnings += rates.warnings + self._eves()

    def _ask(self, question: str) -> InputError:
        return InputError(f"{self.source}: {question}")

    def _prevailing(self, styles: tuple[str, ...], what: str, remedy: str) -> str | None:
        """The one style that cells show, leaving aside a few slips, whose rows are rejected."""
        first, second, *__ = sorted(styles, key=lambda style: -self.sign(style).count)
        most, fewer = self.sign(first), self.sign(second)
        if fewer and not fewer.is_stray_among(most.count):
            raise self._ask(
                _(
                    "{what} are written in two ways: {example}, but {example_2}. Write "
                    "them alike, or {remedy} to reject the others",
                    what=what,
                    example=most.example,
                    example_2=fewer.example,
                    remedy=remedy,
                )
            )
        return first if most else None

    def _decimal(self) -> str:
        mark: str | None = self.options.decimal
        either = self.sign("either")
        if mark is None:
            mark = self._prevailing(("point", "comma"), _("numbers"), _(_ASK_DECIMAL))
            if mark is None and self.sign("whole_euros"):
                mark = "comma"
            # An amount seldom has three decimals: other columns are not proof enough of that.
            for name in self.survey.columns:
                doubt = self.sign(f"either_{mark}" if mark else "either", [name])
                proof = self.sign(mark, [name]) if mark else Sign()
                if doubt and proof.is_stray_among(doubt.count):
                    raise self._ask(
                        _(
                            "{example}, where the mark could set off thousands or decimals; "
                            "{remedy}",
                            example=doubt.example,
                            remedy=_(_ASK_DECIMAL),
                        )
                    )
        if mark and (shows := self.sign(mark) or either):
            self.notes.append(
                _(
                    "Numbers have a decimal {mark}: {example}.",
                    mark=in_words(mark),
                    example=shows.example,
                )
            )
        return mark or "point"

    def _century_start(self) -> int | None:
        start, short = self.options.century_start, self.sign("short_year")
        if short and start:
            self.notes.append(
                _("Two-digit years lie from {start} to {start_2}.", start=start, start_2=start + 99)
            )
        elif short and not short.is_stray_among(self.sign("full_date").count):
            raise self._ask(
                _(
                    "{example}, a year without its century; say in which hundred years "
                    "such dates lie, as in --century-start 1930 for 1930 to 2029",
                    example=short.example,
                )
            )
        return start

    def _date_order(self) -> str:
        order: str | None = self.options.date_order
        either = self.sign("either_order")
        if order is None:
            self._check_not_half_converted()
            order = self._prevailing(tuple(_ORDERS), _("dates"), _(_ASK_ORDER))
            if order and order != "dmy" and self.sign(order).is_stray_among(either.count):
                raise self._ask(
                    _(
                        "{example}, which is {orders} or a slip, and that would decide how "
                        "to read {count:,} other dates; {ask_order}",
                        example=self.sign(order).example,
                        orders=_ORDERS[order],
                        count=either.count,
                        ask_order=_(_ASK_ORDER),
                    )
                )
        if order is None and either:
            self.warnings.append(
                _(
                    "No date shows whether the day or the month comes first ({example}). "
                    "They are read day first; pass --date-order mdy if they are not.",
                    example=either.example,
                )
            )
        order = order or "dmy"
        if shows := self.sign(order) or either:
            self.notes.append(
                _(
                    "Dates are read {orders}: {example}.",
                    orders=_ORDERS[order],
                    example=shows.example,
                )
            )
        return order

    def _check_not_half_converted(self) -> None:
        """Excel, given dates in the other order, swaps those it can and leaves the rest as text."""
        for name in self.survey.columns:
            left, swappable = (self.sign(what, [name]) for what in ("year_last", "swappable"))
            others = (self.sign(what, [name]) for what in ("either_order", "unswappable"))
            if left.count > 2 and swappable.count > 2 and not any(others):
                raise self._ask(
                    _(
                        "{example} but {example_2}: it seems that a spreadsheet converted "
                        "only the dates whose day and month it could swap. Export the file "
                        "again, or, if the dates are right, {ask_order}",
                        example=swappable.example,
                        example_2=left.example,
                        ask_order=_(_ASK_ORDER),
                    )
                )

    def _date_origin(self, day_zero: date) -> dict[str, Any]:
        numbers = self.sign("day_number")
        if origin := self.options.date_origin:
            zero, ticks = dates.ORIGINS[origin]
            if numbers or self.sign("large_number") or self.sign("negative_number"):
                self.notes.append(
                    _(
                        "Dates that are plain numbers count from {zero} ({origin}).",
                        zero=zero,
                        origin=origin,
                    )
                )
            else:
                self.warnings.append(
                    _("No date is a plain number, so --date-origin has no effect.")
                )
            return {"day_zero": zero, "ticks_a_day": ticks}
        if unlike := self._unlike_excel():
            raise self._ask(
                _(
                    "{example}, a date written as a number. {cell}",
                    example=unlike.example,
                    cell=_offer(unlike.cell),
                )
            )
        in_use = [name for name in self.survey.columns if self._prevails("day_number", name)]
        if not in_use and (not numbers or numbers.is_stray_among(self.sign("full_date").count)):
            return {"day_zero": None}
        self.warnings.append(
            _(
                "Dates that are plain numbers ({example}) are read as Excel's day numbers, "
                "in which 40000 is {day_zero}. If they are SAS's, pass --date-origin sas.",
                example=numbers.example,
                day_zero=day_zero + timedelta(40000),
            )
        )
        return {"day_zero": day_zero}

    def _prevails(self, what: str, name: str) -> bool:
        return self.sign(what, [name]).count > self.sign("full_date", [name]).count

    def _unlike_excel(self) -> Sign | None:
        """Dates that Excel's count cannot explain: SAS's would be read sixty years early."""
        names = sorted(self.survey.columns, key=lambda name: name != "issue_date")
        for name in names:
            if self._prevails("large_number", name):
                return self.sign("large_number", [name])
            numbers, negative = (self.sign(w, [name]) for w in ("day_number", "negative_number"))
            is_birth = name.startswith("birth_date")
            early = self.sign("before_1925" if is_birth else "before_1970", [name])
            if is_birth and self._prevails("day_number", "issue_date"):
                continue  # the issue dates have shown the count to be Excel's
            if self._prevails("day_number", name) and 2 * early.count > numbers.count:
                return early
            if is_birth and self._prevails("negative_number", name):
                return negative
        return None

    def _eves(self) -> list[str]:
        return [
            eve_warning(header)
            for name, header in self.survey.columns.items()
            if 0 < self.sign("eve", [name]).count >= self.sign("full_date", [name]).count
        ]

    def _sex_letters(self) -> dict[str, str]:
        m, f, h, v = (self.sign(letter, SEXES) for letter in "mfhv")
        letters = dict(SEX_LETTERS)
        if h and v and not m and self._is_unmapped("h") and not h.is_stray_among(v.count):
            raise self._ask(
                _(
                    "{example} and {example_2}: H could be hombre or hembra; say which in "
                    'a --mapping file, as in [codes.sex] H = "F"',
                    example=v.example,
                    example_2=h.example,
                )
            )
        meaning: str | None = self.options.m_means
        men = Sign(h.count + v.count, h.example or v.example)
        same, other = (f, men) if meaning == "female" else (men, f)
        if m and meaning and not other and not same.is_stray_among(m.count) and same:
            raise self._ask(
                _(
                    "{example}, so --m-means {meaning} would leave only one sex",
                    example=same.example,
                    meaning=meaning,
                )
            )
        if m and meaning is None:
            meaning = self._meaning_of_m(m, men, f)
            for slip in "hv" if meaning == "male" else "f":
                del letters[slip]
        if m:
            self.notes.append(_("M means male.") if meaning == "male" else _("M means female."))
        return letters | {"m": meaning or "male"}

    def _is_unmapped(self, letter: str) -> bool:
        return all(letter not in self.survey.codes.get(name, ()) for name in SEXES)

    def _meaning_of_m(self, m: Sign, men: Sign, women: Sign) -> str:
        if men and women:
            fewer, most = sorted((men, women), key=lambda sign: sign.count)
            if fewer.count > 1 or not fewer.is_stray_among(most.count):
                raise self._ask(
                    _(
                        "{example} and {example_2}, so M could be mujer or male; {ask_m}",
                        example=men.example,
                        example_2=women.example,
                        ask_m=_(_ASK_M),
                    )
                )
            return "female" if most is men else "male"
        own_headers = all(
            vocabulary.key(header) in header_words.OWN_HEADERS
            for name, header in self.survey.columns.items()
            if COLUMNS[name].required
        )
        if own_headers and not men:
            return "male"
        # One letter among many Ms may be a slip, and must not decide the sex of them all.
        if (other := men or women) and (other.count > 1 or m.count < 20):
            return "female" if men else "male"
        raise self._ask(
            _(
                "{example}, and too little shows if M is male or mujer; {ask_m}",
                example=m.example,
                ask_m=_(_ASK_M),
            )
        )


def _offer(cell: str) -> str:
    """Each count in which this number is a date, with its flag."""
    number, readings = int(cell.replace(",", ".").partition(".")[0]), []
    for origin, (zero, ticks) in dates.ORIGINS.items():
        days = number // ticks + dates.day_count(zero)
        is_likely = (ticks > 1) == (abs(number) >= 10**8) and origin != "excel-1904"
        if is_likely and dates.FIRST_DAY <= days <= dates.LAST_DAY:
            day = zero + timedelta(number // ticks)
            flag = _("--date-origin {origin} if it is {day}", origin=origin, day=day)
            readings.append((origin == "excel", flag))
    if not readings:
        return _("It is no date in any count that --date-origin knows; write it as 2025-12-31")
    return _("Pass {flags}", flags=_(", or ").join(text for __, text in sorted(readings)))


def eve_warning(header: str) -> str:
    return _(
        "The timestamps in {header} are at 22:00 or 23:00, as a local midnight is in "
        "UTC, so its dates may be a day early. Save the column as dates.",
        header=shown(header),
    )
