"""The groups of `--by`: which columns are meant, and which group each row of a batch is in."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from vitalicia.arrays import Integers, coded, to_numpy, whole
from vitalicia.errors import InputError
from vitalicia.inputs.parsing import cells
from vitalicia.inputs.portfolio.headers import find
from vitalicia.language import _, option_named
from vitalicia.runs.totals.subtotals import AGE_BANDS, age_bands
from vitalicia.schemas.columns import Product
from vitalicia.schemas.policies import Policies
from vitalicia.schemas.reading import Layout
from vitalicia.schemas.results import RESULTS
from vitalicia.valuation.engine import Valued
from vitalicia.valuation.ledger import BONUS_ITEMS, ITEMS
from vitalicia.valuation.outcome import BREAKDOWN
from vitalicia.valuation.results import carried_names, later_result_names

MOST_GROUPS = 10_000
Names = tuple[str, ...]  # a group's cell in each column; "" if it is empty

# Headers and labels of the files in which a group's columns stand beside ours.
_TAKEN = {"age_band", "total", "basis", "year", "years", "month", "present_value", "policies"}
_TAKEN |= {*ITEMS, *BREAKDOWN} - {*BONUS_ITEMS}  # those came later, so give way


class GroupColumn(NamedTuple):
    name: str  # in what the run writes
    kind: Literal["carried", "input", "result"]
    source: str  # a carried column's header, or else our name


def group_columns(wanted: Sequence[str], layout: Layout) -> list[GroupColumn]:
    """The columns that `by` names. A portfolio's header wins over a result of that name."""
    known = {name: GroupColumn(name, "input", name) for name in layout.inputs}
    ours = later_result_names(layout.headers_to_carry)
    discrete = [n for n, r in RESULTS.items() if r.unit in ("code", "whole number") and n != "row"]
    for name in ("risk_class", *discrete, "age_band"):
        known[ours.get(name, name)] = GroupColumn(ours.get(name, name), "result", name)
    known |= {header: known[name] for name, header in layout.columns.items()}
    carried = carried_names(layout.headers_to_carry)
    for header, name in carried.items():
        while name in _TAKEN or (name != header and name in carried):
            name = f"input_{name}"
        known[header] = known[name] = GroupColumn(name, "carried", header)
    choices = list(dict.fromkeys([*carried, *known]))
    columns = [known[find(word, choices, option_named("by"))] for word in wanted]
    for column in columns:
        if columns.count(column) > 1:
            raise InputError(
                _("{--by} names the column {source} twice", source=cells.shown(column.source))
            )
    return columns


@dataclass(frozen=True)
class Groups:
    """The groups of a batch's rows: `places` has each row's position in `names`."""

    places: NDArray[np.int64]
    names: list[Names]

    def crossed(self, other: "Groups") -> "Groups":
        """The groups formed by each pair of these and the other groups that occurs."""
        width = len(other.names)
        pairs = self.places * width + other.places
        if len(self.names) * width <= 4 * len(pairs):  # then counting is quicker than sorting
            in_use = np.bincount(pairs) > 0
            used, places = np.flatnonzero(in_use), (np.cumsum(in_use) - 1).take(pairs)
        else:
            used, places = np.unique(pairs, return_inverse=True)
        names = [self.names[pair // width] + other.names[pair % width] for pair in used.tolist()]
        return Groups(places, names)


def by_product(products: Integers) -> Groups:
    """Group rows by product. One whose product is unknown is rejected, so may go anywhere."""
    return Groups(np.maximum(products, 0).astype(np.int64), [(name,) for name in Product.labels()])


def groups_of(columns: Iterable[GroupColumn], policies: Policies, valued: Valued | None) -> Groups:
    """Group rows by these columns. `valued` is needed only for a column of results."""
    groups = Groups(np.zeros(policies.known.num_rows, np.int64), [()])
    for column in columns:
        if column.kind == "carried":
            array = policies.extra[column.source]
        elif column.kind == "input":
            array = whole(policies.known[column.source])
        else:
            assert valued is not None
            array = _result(column.source, valued)
        groups = groups.crossed(by_cell(array))
    return groups


def by_cell(array: pa.Array) -> Groups:
    """Group rows by their cells, only trimmed: `NA` may well be Navarra, and not empty."""
    texts, positions = cells.encoded(array)
    texts = cells.filled(pa.concat_arrays([texts, pa.nulls(1, pa.string())]))
    distinct = pc.utf8_ltrim(cells.trimmed(texts), cells.STORED).dictionary_encode()
    places = to_numpy(distinct).astype(np.int64).take(positions)
    return Groups(places, [(text,) for text in distinct.dictionary.to_pylist()])


def _result(name: str, valued: Valued) -> pa.Array:
    if name == "risk_class":
        return coded(valued.terms[name], valued.terms.class_names)
    if name == "age_band":
        return coded(age_bands(valued["attained_age"].astype(np.int32)), AGE_BANDS)
    if name not in (columns := valued.columns()):
        raise InputError(_("{--by}: this basis gives no result {name}", name=name))
    return columns[name]


def check_group_count(count: int, wanted: Sequence[str]) -> None:
    if count > MOST_GROUPS:
        raise InputError(
            _(
                "{--by} {wanted} gives more than {most_groups:,} groups; choose fewer columns, or "
                "columns with fewer different values",
                wanted=", ".join(map(cells.shown, wanted)),
                most_groups=MOST_GROUPS,
            )
        )


def key_of(kind: str, names: Names) -> str:
    """The key in `Subtotals.sums` of a group's sums of this kind."""
    return f"{kind}/{json.dumps(names)}"


def sums_by_group(sums: dict[str, list[int]], kind: str) -> dict[Names, list[int]]:
    prefix = f"{kind}/"
    return {
        tuple(json.loads(key.removeprefix(prefix))): values
        for key, values in sums.items()
        if key.startswith(prefix)
    }


def reading_order(columns: Sequence[str], groups: Iterable[Names]) -> list[Names]:
    """Sort groups: products in their usual order, 2 before 10, and the empty group last."""

    def rank(column: str, name: str) -> tuple[object, ...]:
        if column == "product":
            return (Product[name],)
        if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", name):
            return (0, float(name), name)
        padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), cells.plain(name))
        return (1 if name else 2, padded, name)

    return sorted(groups, key=lambda names: tuple(map(rank, columns, names)))
