"""Finding one row in a run's results, or saying why it has no figures."""

import csv
import io
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vitalicia.arrays import strings
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.runs.folder import REJECTS, RunFolder
from vitalicia.runs.row_keys import stored_items, without_left_out
from vitalicia.runs.store.csv_text import unguarded
from vitalicia.schemas.manifest import Manifest

_MOST_LISTED = 30


def find_row(
    folder: RunFolder, manifest: Manifest, policy_id: str, row: int | None, item: str | None
) -> pa.Table:
    """The one valued row with this id, and with this number and item if they are given."""
    if not (found := list(_rows_with_id(policy_id, folder, manifest))):
        _check_not_rejected(folder, policy_id, row, item)
        raise InputError(
            _(
                "the run in {folder} has no policy {policy_id!r}; leading zeros count",
                folder=folder,
                policy_id=policy_id,
            )
        )
    stored = pa.concat_tables(found)
    numbers, items = stored["row"].to_pylist(), stored_items(stored).get("item")
    if item is not None and items is None:
        raise InputError(_("the run has no column item, which {--item} needs"))
    names = [""] * len(stored) if items is None else [name or "" for name in items.to_pylist()]
    chosen = [
        stored.slice(place, 1)
        for place, (number, name) in enumerate(zip(numbers, names, strict=True))
        if row in (None, number) and item in (None, name)
    ]
    valued = [one for one in chosen if without_left_out(one)]
    if len(valued) == 1 and (items is None or len(chosen) == 1):
        return valued[0]
    if chosen and not valued:
        raise InputError(
            _(
                "policy {policy_id} (row {row}) was left out by the mapping: {reason}",
                policy_id=policy_id,
                row=chosen[0]["row"][0].as_py(),
                reason=chosen[0].columns[-1][0].as_py(),  # the reason is the last column
            )
        )
    if not chosen and (row, item) != (None, None):
        _check_not_rejected(folder, policy_id, row, item)
    if items is None:
        raise InputError(
            _(
                "policy {policy_id} was valued in rows {listed}; choose one with {--row}",
                policy_id=policy_id,
                listed=_listed(list(map(str, without_left_out(stored)["row"].to_pylist()))),
            )
        )
    pairs = zip(names, numbers, strict=True)
    raise InputError(
        _(
            "policy {policy_id} has the items {listed}; choose one with {--item} or {--row}",
            policy_id=policy_id,
            listed=_listed([_("{item!r} (row {row})", item=i, row=n) for i, n in pairs]),
        )
    )


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_LISTED]) + ", …" * (len(texts) > _MOST_LISTED)


def _rows_with_id(policy_id: str, folder: RunFolder, manifest: Manifest) -> Iterator[pa.Table]:
    wanted = strings([policy_id])
    for part in manifest.results:
        with (folder / part.path).open() as stream:
            file = pq.ParquetFile(stream)
            for group in range(file.num_row_groups):
                hits = pc.is_in(file.read_row_group(group, ["policy_id"])[0], value_set=wanted)
                if pc.any(hits).as_py():
                    yield file.read_row_group(group).filter(hits)


def _check_not_rejected(
    folder: RunFolder, policy_id: str, row: int | None, item: str | None
) -> None:
    with io.TextIOWrapper((folder / REJECTS).open(), encoding="utf-8", newline="") as text:
        for line in csv.DictReader(text):
            if (
                policy_id in (line["policy_id"].strip(), unguarded(line["policy_id"]).strip())
                and row in (None, int(line["row"]))
                and item in (None, unguarded(line.get("item", "")))
            ):
                raise InputError(
                    _(
                        "policy {policy_id} (row {row}) was rejected: {column} {value!r}: {reason}",
                        **line | {"policy_id": policy_id},
                    )
                )
