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
from vitalicia.inputs.portfolio.rules import RuledRows
from vitalicia.language import _, in_words
from vitalicia.schemas.columns import PERCENTAGE_FROM, column_named, inputs_among

SEXES = ("sex", "sex_2")
SEX_LETTERS = {"f": "female", "h": "male", "v": "male"}
# The columns that may be in per cent, and the smallest value that suggests so.
LARGE_FROM = PERCENTAGE_FROM | {"mortality_factor": 20.0}
_SEX_EVIDENCE = {"m": "m", "f": "f", "h": "h", "v": "v", "hombre": "h", "varon": "v"}
_SEX_EVIDENCE |= {"female": "f", "femenino": "f"}
# From here up to the large ones, a rate is as likely 0.25% as 25%.
_AMBIGUOUS_FROM = 0.1
_MANY = 1000
_LARGEST_COUNTS = {"issue_age": 130, "issue_age_2": 130, "growth_month": 12}
_LARGEST_COUNTS |= {"payment_frequency": 14}


@dataclass(frozen=True)
class Evidence:
    """How many cells are written in some way, with the place and the text of the first."""

    count: int = 0
    example: str = ""
    cell: str = ""

    def __bool__(self) -> bool:
        return self.count > 0

    def __add__(self, other: "Evidence") -> "Evidence":
        return replace(self if self else other, count=self.count + other.count)

    def are_slips_among(self, others: int) -> bool:
        """Whether these cells are more likely slips than the way the file is written."""
        return self.count <= max(1, others // 50) and others > 2 * self.count


def rows_to_value(raw: pa.Table, ruled: RuledRows | None) -> Mask | None:
    """The rows that are neither broken lines nor left out; None if that is all of them."""
    reasons = [whole(raw[ROW_FAULT])] if ROW_FAULT in raw.column_names else []
    reasons += [ruled.left_out()] if ruled else []
    given = [present(r) for r in reasons if r is not None and r.null_count < len(r)]
    return ~np.logical_or.reduce(given) if given else None


def needs_survey(name: str, kind: pa.DataType, rank: int | None = None) -> bool:
    """Whether a column of this type could be read in two ways; `rank` if it is tentative."""
    column, kind = column_named(name), cells.value_type(kind)
    if column.kind in ("text", "choice"):
        is_doubted = rank is not None and column.kind == "choice"
        return (
            is_doubted or name in (*SEXES, "cover") or (name == "in_force" and cells.is_text(kind))
        )
    if column.kind == "date":
        return not cells.is_moment(kind)
    return name in LARGE_FROM or bool(rank) or not cells.is_number(kind)


class Survey:
    """The counts of how some columns' cells are written.

    With the `rank` of a tentative header, it also counts the cells that do not fit the column. It
    looks at the rows that no rule sets or, if `by_rule`, those that a rule reads from its header.
    """

    def __init__(
        self,
        columns: dict[str, str],
        given: Collection[str],
        mapping: Mapping,
        row_word: str,
        rank: int | None = None,
        by_rule: bool = False,
    ) -> None:
        self.columns, self.given, self.row_word, self.rank = columns, given, row_word, rank
        self.mapping, self.codes, self.by_rule = mapping, mapping.codes, by_rule
        self.rows = 0
        self.covers: set[str] = set()  # the different cells of `cover`
        self._evidence: dict[str, dict[str, Evidence]] = {}  # by what they show, then by column

    def evidence(self, what: str, *names: str) -> Evidence:
        """The cells that show `what` in these columns, or in any if none is named."""
        if not (by_name := self._evidence.get(what)):
            return Evidence()
        return sum(
            (by_name[name] for name in names or inputs_among(by_name) if name in by_name),
            Evidence(),
        )

    def joined(self, others: Iterable["Survey"]) -> "Survey":
        """This survey together with those of other columns of the same rows."""
        both = copy(self)
        both._evidence = {}
        for other in (self, *others):
            both.columns = both.columns | (other.columns | both.columns)
            both.covers = both.covers | other.covers
            for what, by_name in other._evidence.items():
                for name, evidence in by_name.items():
                    both._note(name, what, evidence)
        return both

    def add(self, raw: pa.Table, ruled: RuledRows | None = None) -> None:
        """Look at those of our columns that the batch has."""
        size = raw.num_rows
        headers = {
            name: header
            for name, header in self.columns.items()
            if header in raw.column_names and needs_survey(name, raw[header].type, self.rank)
        }
        kept = rows_to_value(raw, ruled) if headers else None
        for name, header in headers.items():
            if raw.num_rows > _MANY and self._count_iso_dates(name, whole(raw[header])):
                continue
            codes = self.codes.get(name, {}).items()
            # A mapping that repeats what a letter means must not hide what it shows about M.
            telling = {code: word for code, word in codes if SEX_LETTERS.get(code) != word}
            optional = neutral.is_optional(name, self.given)
            texts, positions, __ = neutral.distinct_values(
                raw[header], column_named(name), telling, optional
            )
            by = (header,) if self.by_rule else None
            for rows in (kept, ruled.rows(name, by) if ruled else None):
                if rows is not None:
                    positions = np.where(rows, positions, len(texts) - 1)
            if name == "cover":
                if len(self.covers) < _MANY:
                    self.covers.update(texts.take(from_numpy(np.unique(positions))).to_pylist())
                continue
            styles = _styles(name, header, texts, self.rank)
            self._count(name, styles, texts, positions, raw)
            if name == "growth_rate" and styles["large"].any():
                # A linear growth may be of any size, so its rows are counted apart.
                positions = np.where(self._is_linear(raw), positions, len(texts) - 1)
                linear = {"linear": styles["large"], "linear_above_1": styles["above_1"]}
                self._count(name, linear, texts, positions, raw)
        self.rows += size

    def _count_iso_dates(self, name: str, array: pa.Array) -> bool:
        """Count a column at once if all its dates are as 2025-12-31, and say whether they were."""
        if column_named(name).kind != "date" or dates.from_iso(array) is None:
            return False
        for what in ("full_date", "filled"):
            self._note(name, what, Evidence(len(array) - array.null_count))
        return True

    def _note(self, name: str, what: str, evidence: Evidence) -> None:
        by_name = self._evidence.setdefault(what, {})
        by_name[name] = by_name.get(name, Evidence()) + evidence

    def _is_linear(self, raw: pa.Table) -> Mask:
        if (header := self.columns.get("growth_type")) is None:
            return np.full(raw.num_rows, self.mapping.constants.get("growth_type") == "linear")
        texts, positions = cells.distinct(raw[header], self.codes.get("growth_type"))
        meanings = vocabulary.CHOICES["growth_type"]
        is_linear = [meanings.get(vocabulary.key(text)) == "linear" for text in texts.to_pylist()]
        return np.array(is_linear)[positions]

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
            evidence = Evidence(count)
            if not self.evidence(what, name):
                row = 0 if shows[positions[0]] else int(np.argmax(shows[positions]))
                line = raw[LINE][row].as_py() if LINE in raw.column_names else self.rows + row + 1
                cell = texts[int(positions[row])].as_py().removeprefix(STORED)
                where = _(
                    "{row_word} {line} has {cell} in {header}",
                    row_word=in_words(self.row_word),
                    line=line,
                    cell=shown(cell),
                    header=shown(self.columns[name]),
                )
                evidence = Evidence(count, where, cell)
            self._note(name, what, evidence)


def _styles(name: str, header: str, texts: pa.Array, rank: int | None) -> dict[str, Mask]:
    kind, filled = column_named(name).kind, cells.lengths(texts) > 0
    if kind == "choice":
        words = [vocabulary.key(text) for text in texts.to_pylist()]
        if name in SEXES:
            letters = np.array([_SEX_EVIDENCE.get(word, "") for word in words])
            return {what: letters == what for what in "mfhv"} | {"filled": filled}
        meanings = header_words.meanings_under(header, name)
        styles = {"paid_up": np.array([word in vocabulary.PAID_UP for word in words])}
        fits = np.array([word in meanings for word in words])
    elif kind == "date":
        written = dates.WrittenDates(texts)
        styles, fits = written.styles(), written.is_date
    else:
        styles, fits = _number_styles(name, texts, rank)
    return styles if rank is None else styles | {"filled": filled, "unfit": filled & ~fits}


def _number_styles(name: str, texts: pa.Array, rank: int | None) -> tuple[dict[str, Mask], Mask]:
    column = column_named(name)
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
        styles["not_zero"] = np.abs(values) > 0
        styles["ambiguous"] = styles["small"] & (sizes >= _AMBIGUOUS_FROM) & (limit < 1)
    if name == "mortality_factor":
        for unit, factors in (
            ("fraction", values),
            ("percent", np.where(signed, 1, 0.01) * values),
        ):
            styles |= {f"lighter_{unit}": factors < 1, f"heavier_{unit}": factors > 1}
    # Under our own name, an impossible number is a faulty row rather than another meaning.
    return styles, _is_possible(name, values) if rank else ~np.isnan(values)


def _is_possible(name: str, values: Floats) -> Mask:
    if column_named(name).kind != "count":
        return ~np.isnan(values) if column_named(name).kind == "rate" else values >= 0
    largest = _LARGEST_COUNTS.get(name, 12 * 130)
    return np.asarray((values >= 0) & (values <= largest) & (values == np.floor(values)))
