"""One pass over a whole portfolio, counting the cells that show how it is written."""

from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Integers, Mask, from_numpy, present, whole
from vitalicia.inputs.parsing import cells, dates, header_words, neutral, numbers, vocabulary
from vitalicia.inputs.parsing.cells import LINE, ROW_FAULT, STORED, shown
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.language import _, in_words
from vitalicia.schemas.columns import COLUMNS, PERCENTAGE_FROM

SEXES = ("sex", "sex_2")
SEX_LETTERS = {"f": "female", "h": "male", "v": "male"}
# The columns that may be in per cent, and the smallest value that suggests so.
LARGE_FROM = PERCENTAGE_FROM | {"mortality_factor": 20.0}
_SEX_SIGNS = {"m": "m", "f": "f", "h": "h", "v": "v", "hombre": "h", "varon": "v"}
_SEX_SIGNS |= {"female": "f", "femenino": "f"}
# From here up to the large ones, a rate is as likely 0.25% as 25%.
_MIDDLING_FROM = 0.1
_MANY = 1000
_LARGEST_COUNTS = {"issue_age": 130, "issue_age_2": 130, "growth_month": 12}
_LARGEST_COUNTS |= {"payment_frequency": 14}


@dataclass(frozen=True)
class Sign:
    """How many cells show something; where the first is, and its text."""

    count: int = 0
    example: str = ""
    cell: str = ""

    def __bool__(self) -> bool:
        return self.count > 0

    def __add__(self, other: "Sign") -> "Sign":
        return replace(self if self else other, count=self.count + other.count)

    def is_stray_among(self, others: int) -> bool:
        """Whether these cells are more likely slips than the way the file is written."""
        return self.count <= max(1, others // 50) and others > 2 * self.count


def needs_survey(name: str, kind: pa.DataType, rank: int | None = None) -> bool:
    """Whether a column of this type can leave any doubt; `rank` is that of a tentative header."""
    column, kind = COLUMNS[name], cells.value_type(kind)
    if column.kind in ("text", "choice"):
        return name in SEXES or (column.kind == "choice" and rank is not None)
    if column.kind == "date":
        return not cells.is_moment(kind)
    return name in LARGE_FROM or bool(rank) or not cells.is_number(kind)


class Survey:
    """With the `rank` of a tentative header, it also counts cells that are `filled` and `unfit`."""

    def __init__(
        self,
        columns: dict[str, str],
        given: Collection[str],
        mapping: Mapping,
        row_word: str,
        rank: int | None = None,
    ) -> None:
        self.columns, self.given, self.row_word, self.rank = columns, given, row_word, rank
        self.codes, self._constants = mapping.codes, mapping.constants
        self.rows = 0
        self._signs: dict[str, dict[str, Sign]] = {}  # by what they show, then by column

    def sign(self, what: str, names: Iterable[str] = COLUMNS) -> Sign:
        """The cells that show `what` in these columns."""
        if not (by_name := self._signs.get(what)):
            return Sign()
        return sum((by_name[name] for name in names if name in by_name), Sign())

    def joined(self, others: Iterable["Survey"]) -> "Survey":
        """With the columns of other surveys of the same rows."""
        both = copy(self)
        both._signs = {}
        for other in (self, *others):
            both.columns = both.columns | (other.columns | both.columns)
            for what, by_name in other._signs.items():
                for name, sign in by_name.items():
                    both._note(name, what, sign)
        return both

    def add(self, raw: pa.Table) -> None:
        """Look at those of our columns that the batch has."""
        size = raw.num_rows
        headers = {
            name: header
            for name, header in self.columns.items()
            if header in raw.column_names and needs_survey(name, raw[header].type, self.rank)
        }
        if headers and ROW_FAULT in raw.column_names and raw[ROW_FAULT].null_count < size:
            needed = [h for h in dict.fromkeys(self.columns.values()) if h in raw.column_names]
            raw = raw.select([*needed, LINE]).filter(from_numpy(~present(whole(raw[ROW_FAULT]))))
        for name, header in headers.items():
            if raw.num_rows > _MANY and self._count_iso_dates(name, whole(raw[header])):
                continue
            codes = self.codes.get(name, {}).items()
            # A mapping that repeats what a letter means must not hide what it shows about M.
            telling = {code: word for code, word in codes if SEX_LETTERS.get(code) != word}
            optional = neutral.is_optional(name, self.given)
            texts, positions, __ = neutral.meaningful(raw[header], COLUMNS[name], telling, optional)
            styles = _styles(name, header, texts, self.rank)
            self._count(name, styles, texts, positions, raw)
            if name == "growth_rate" and styles["large"].any():
                # A linear growth may be of any size, so its rows are counted apart.
                positions = np.where(self._is_linear(raw), positions, len(texts) - 1)
                linear = {"linear": styles["large"], "linear_above_1": styles["above_1"]}
                self._count(name, linear, texts, positions, raw)
        self.rows += size

    def _count_iso_dates(self, name: str, array: pa.Array) -> bool:
        """So many dates, all as 2025-12-31, can show nothing but their number."""
        if COLUMNS[name].kind != "date" or dates.from_iso(array) is None:
            return False
        for what in ("full_date", "filled"):
            self._note(name, what, Sign(len(array) - array.null_count))
        return True

    def _note(self, name: str, what: str, sign: Sign) -> None:
        by_name = self._signs.setdefault(what, {})
        by_name[name] = by_name.get(name, Sign()) + sign

    def _is_linear(self, raw: pa.Table) -> Mask:
        if (header := self.columns.get("growth_type")) is None:
            return np.full(raw.num_rows, self._constants.get("growth_type") == "linear")
        texts, positions = cells.distinct(raw[header], self.codes.get("growth_type"))
        meanings = vocabulary.CHOICES["growth_type"]
        found = [meanings.get(vocabulary.key(text)) == "linear" for text in texts.to_pylist()]
        return np.array(found)[positions]

    def _count(
        self,
        name: str,
        styles: dict[str, Mask],
        texts: pa.Array,
        positions: Integers,
        raw: pa.Table,
    ) -> None:
        styles = {what: shows for what, shows in styles.items() if shows.any()}
        counts = np.bincount(positions, minlength=len(texts)) if styles else np.zeros(0)
        for what, shows in styles.items():
            if not (count := int(counts[shows].sum())):
                continue
            sign = Sign(count)
            if not self.sign(what, [name]):
                row = 0 if shows[positions[0]] else int(np.argmax(shows[positions]))
                line = raw[LINE][row].as_py() if LINE in raw.column_names else self.rows + row + 1
                cell = texts[int(positions[row])].as_py().removeprefix(STORED)
                where = _(
                    "{row_word} {line} has {cell} in {columns}",
                    row_word=in_words(self.row_word),
                    line=line,
                    cell=shown(cell),
                    columns=shown(self.columns[name]),
                )
                sign = Sign(count, where, cell)
            self._note(name, what, sign)


def _styles(name: str, header: str, texts: pa.Array, rank: int | None) -> dict[str, Mask]:
    kind, filled = COLUMNS[name].kind, cells.lengths(texts) > 0
    if kind == "choice":
        words = [vocabulary.key(text) for text in texts.to_pylist()]
        if name in SEXES:
            found = np.array([_SEX_SIGNS.get(word, "") for word in words])
            return {what: found == what for what in "mfhv"}
        meanings = header_words.meanings_under(header, name)
        styles = {"paid_up": np.array([word in vocabulary.PAID_UP for word in words])}
        fits = np.array([word in meanings for word in words])
    elif kind == "date":
        written = dates.Written(texts)
        styles, fits = written.styles(), written.is_date
    else:
        styles, fits = _number_styles(name, texts, rank)
    return styles if rank is None else styles | {"filled": filled, "unfit": filled & ~fits}


def _number_styles(name: str, texts: pa.Array, rank: int | None) -> tuple[dict[str, Mask], Mask]:
    column = COLUMNS[name]
    notation = numbers.notation_of(column)
    styles = numbers.styles(texts, notation)
    if column.kind == "amount" and styles and (either := styles["either"]).any():
        styles["either_point"] = either & cells.matches(texts, r"\.")
        styles["either_comma"] = either & ~styles["either_point"]
        styles["whole_euros"] = styles["either_point"] & cells.matches(texts, "€$")
    if name not in LARGE_FROM and rank is None:
        return styles, np.ones(len(texts), np.bool_)
    (point, signed), (comma, __) = (numbers.parse(texts, mark, notation) for mark in numbers.MARKS)
    values = np.fmax(point, comma)
    if limit := LARGE_FROM.get(name):
        sizes = np.where(signed, 0, np.abs(values))
        styles["large"] = np.isfinite(sizes) & (sizes >= limit)
        styles["above_1"] = np.isfinite(sizes) & (sizes > 1)
        styles["small"] = (sizes > 0) & (sizes < limit)
        styles["middling"] = styles["small"] & (sizes >= _MIDDLING_FROM) & (limit < 1)
    # Under our own name, an impossible number is a faulty row rather than another meaning.
    return styles, _is_possible(name, values) if rank else ~np.isnan(values)


def _is_possible(name: str, values: Floats) -> Mask:
    if COLUMNS[name].kind != "count":
        return ~np.isnan(values) if COLUMNS[name].kind == "rate" else values >= 0
    largest = _LARGEST_COUNTS.get(name, 12 * 130)
    return np.asarray((values >= 0) & (values <= largest) & (values == np.floor(values)))
