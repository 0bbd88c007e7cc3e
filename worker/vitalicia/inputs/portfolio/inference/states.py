"""Finds unread columns whose words, such as Anulada, seem to say which policies are in force."""

import numpy as np
import pyarrow as pa

from vitalicia.inputs.parsing import cells, vocabulary
from vitalicia.inputs.parsing.cells import shown
from vitalicia.language import _

_MOST_STATES = 40
_GLANCE_ROWS = 500


class StateWords:
    """Watches the unread `headers`, and drops each one that proves to hold something else."""

    def __init__(self, headers: list[str]) -> None:
        self.headers = list(headers)
        self._examples: dict[str, str] = {}

    def add(self, raw: pa.Table) -> None:
        for header in [header for header in self.headers if header in raw.column_names]:
            column = raw[header]
            # A glance first, since most such columns are names or numbers that are slow to count.
            if not (self._look(header, column[:_GLANCE_ROWS]) and self._look(header, column)):
                self.headers.remove(header)

    def _look(self, header: str, column: pa.ChunkedArray) -> bool:
        if not cells.is_text(cells.value_type(column.type)):
            return False
        texts, positions = cells.distinct(column)
        counts = np.bincount(positions, minlength=len(texts)) * (cells.lengths(texts) > 0)
        if len(used := np.flatnonzero(counts).tolist()) > _MOST_STATES:
            return False
        known = 0
        for index in used:
            word = vocabulary.key(text := texts[index].as_py())
            known += counts[index] * (word in vocabulary.CHOICES["in_force"])
            state = vocabulary.STATE_WORDS.get(word)
            if state == "no" or (state and header not in self._examples):
                self._examples[header] = text
        return bool(known or not used or header in self._examples)

    def warnings(self) -> list[str]:
        return [
            _(
                "No column gives in_force, so every row is valued, but {header} holds words such "
                "as {examples}. If it tells which policies are in force, name it in a "
                '{--mapping} file, as in [columns] in_force = "{bare}"; if not, pass '
                "{--extra:{header}}.",
                header=shown(header),
                examples=shown(self._examples[header]),
                bare=header,
            )
            for header in self.headers
            if header in self._examples
        ]
