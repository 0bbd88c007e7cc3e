"""One pass over a whole portfolio, counting the cells that show how it is written."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Integers, Mask, from_numpy, present, to_numpy, whole
from vitalicia.inputs.parsing import cells, dates, numbers, vocabulary
from vitalicia.inputs.parsing.cells import LINE, ROW_FAULT, shown
from vitalicia.schemas.columns import COLUMNS, PERCENTAGE_FROM

SEXES = ("sex", "sex_2")
SEX_LETTERS = {"f": "female", "h": "male", "v": "male"}
_SEX_SIGNS = {"m": "m", "f": "f", "h": "h", "v": "v", "hombre": "h", "varon": "v"}
_SEX_SIGNS |= {"female": "f", "femenino": "f"}


@dataclass
class Sign:
    """How many cells show something, and where the first is."""

    count: int = 0
    example: str = ""

    def __bool__(self) -> bool:
        return self.count > 0

    def is_stray_among(self, others: int) -> bool:
        """Whether these cells are more likely slips than the way the file is written."""
        return self.count <= max(1, others // 50) and others > 2 * self.count


def needs_survey(name: str, kind: pa.DataType) -> bool:
    """Whether a column of this type can leave any doubt about how to read the file."""
    column, kind = COLUMNS[name], cells.value_type(kind)
    if column.kind in ("text", "choice"):
        return name in SEXES
    if column.kind == "date":
        return not cells.is_moment(kind)
    return column.kind == "rate" or not cells.is_number(kind)


class Survey:
    def __init__(
        self, columns: dict[str, str], codes: dict[str, dict[str, str]], row_word: str
    ) -> None:
        self.columns, self.codes, self.row_word = columns, codes, row_word
        self.rows = 0
        self._signs: dict[tuple[str, str], Sign] = {}

    def sign(self, what: str, names: Iterable[str] = COLUMNS) -> Sign:
        """The cells that show `what` in these columns."""
        found = [self._signs[name, what] for name in names if (name, what) in self._signs]
        return Sign(sum(sign.count for sign in found), found[0].example if found else "")

    def add(self, raw: pa.Table) -> None:
        """Look at those of our columns that the batch has."""
        size = raw.num_rows
        if ROW_FAULT in raw.column_names and raw[ROW_FAULT].null_count < size:
            raw = raw.filter(from_numpy(~present(whole(raw[ROW_FAULT]))))
        lines = to_numpy(raw[LINE]) if LINE in raw.column_names else None
        for name, header in self.columns.items():
            if header in raw.column_names and needs_survey(name, raw[header].type):
                codes = self.codes.get(name, {}).items()
                # A mapping that repeats what a letter means must not hide what it shows about M.
                telling = {code: word for code, word in codes if SEX_LETTERS.get(code) != word}
                texts, positions = cells.distinct(raw[header], telling)
                self._count(name, texts, positions, lines)
        self.rows += size

    def _count(
        self, name: str, texts: pa.Array, positions: Integers, lines: Integers | None
    ) -> None:
        styles = {what: shows for what, shows in _styles(name, texts).items() if shows.any()}
        counts = np.bincount(positions, minlength=len(texts)) if styles else np.zeros(0)
        for what, shows in styles.items():
            if count := int(counts[shows].sum()):
                sign = self._signs.setdefault((name, what), Sign())
                if not sign:
                    row = int(np.argmax(shows[positions]))
                    line = self.rows + row + 1 if lines is None else lines[row]
                    cell, header = texts[int(positions[row])].as_py(), self.columns[name]
                    sign.example = f"{self.row_word} {line} has {shown(cell)} in {shown(header)}"
                sign.count += count


def _styles(name: str, texts: pa.Array) -> dict[str, Mask]:
    kind = COLUMNS[name].kind
    if kind == "choice":
        found = np.array([_SEX_SIGNS.get(vocabulary.key(text), "") for text in texts.to_pylist()])
        return {what: found == what for what in "mfhv"}
    if kind == "date":
        return dates.Written(texts).styles()
    styles = numbers.styles(texts, numbers.NOTATIONS[kind])
    if kind == "amount" and styles and (either := styles["either"]).any():
        styles["either_point"] = either & cells.matches(texts, r"\.")
        styles["either_comma"] = either & ~styles["either_point"]
        styles["whole_euros"] = styles["either_point"] & cells.matches(texts, "€$")
    if kind == "rate":
        (point, signed), (comma, _) = (numbers.parse(texts, m, numbers.RATE) for m in numbers.MARKS)
        sizes = np.where(signed, 0, np.abs(np.fmax(point, comma)))
        styles["large"] = np.isfinite(sizes) & (sizes >= PERCENTAGE_FROM[name])
        styles["small"] = (sizes > 0) & (sizes < PERCENTAGE_FROM[name])
    return styles
