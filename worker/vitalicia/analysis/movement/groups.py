"""The groups of a movement's `--by`, from the columns that each run's results have."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from vitalicia.arrays import coded, to_numpy, whole
from vitalicia.inputs.portfolio.headers import find
from vitalicia.language import joined, option_named
from vitalicia.runs.folder import Run
from vitalicia.runs.totals.grouping import Groups, by_cell, check_group_count
from vitalicia.runs.totals.shared_ids import results_schema
from vitalicia.runs.totals.subtotals import AGE_BANDS, age_bands
from vitalicia.schemas.policies import result_fields
from vitalicia.schemas.results import RESULTS

GROUP = "group"  # the staged column that names a row's group
BETWEEN = "\x1f"  # stands between the group's cells there


class Grouper:
    """Names each row's group in one run."""

    def __init__(self, run: Run, wanted: Sequence[str]) -> None:
        schema = results_schema(run.folder, run.manifest.results)
        amounts = {
            stored for name, stored in result_fields(schema).items() if RESULTS[name].adds_up
        }
        held = [name for name in schema.names if name not in amounts]
        place = joined(": ", [option_named("by"), str(run.folder)])
        self.names = [find(word, [*held, "age_band"], place) for word in wanted]
        self.fields = [name if name in held else "attained_age" for name in self.names]
        self._seen: set[tuple[str, ...]] = set()

    def groups_of(self, results: pa.Table) -> pa.Array:
        groups = Groups(np.zeros(len(results), np.int64), [()])
        for name, field in zip(self.names, self.fields, strict=True):
            cells = whole(results[field])
            if name != field:
                cells = coded(age_bands(to_numpy(cells)), AGE_BANDS)
            groups = groups.crossed(by_cell(cells))
        self._seen.update(groups.names)
        check_group_count(len(self._seen), self.names)
        labels = [BETWEEN.join(n.replace(BETWEEN, " ") for n in names) for names in groups.names]
        return coded(groups.places.astype(np.int32), labels).dictionary_decode()


def coded_groups(labels: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Each row's place among the labels. That of a row not valued is arbitrary."""
    distinct = whole(labels).dictionary_encode()
    return to_numpy(distinct).astype(np.int64), distinct.dictionary.to_pylist() or [""]
