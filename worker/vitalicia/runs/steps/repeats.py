"""Finding a run's repeated ids, and how many policies they would count twice.

The aggregator of a small run does this alone. A large run has a task for each pile of hashes. If
any id is shared, each chunk then deals its rows into piles, and a task counts each pile's policies.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import pyarrow as pa

from vitalicia.language import N_
from vitalicia.runs.folder import WORK, RunFolder
from vitalicia.runs.row_keys import item_fields, row_keys, stored_items, without_left_out
from vitalicia.runs.steps.value_chunk import IDS, RECORD, chunk_records
from vitalicia.runs.store.parts import read_results
from vitalicia.runs.store.plan import ChunkRecord, Plan, Task
from vitalicia.runs.store.run_draft import RunDraft
from vitalicia.runs.store.stages import PILE_BITS, PILES, Stage
from vitalicia.runs.totals import ids
from vitalicia.runs.totals.grouping import Names, group_columns
from vitalicia.runs.totals.shared_ids import DEALT, PolicyCounter, Surplus, results_schema
from vitalicia.schemas.manifest import Part
from vitalicia.schemas.model import Model
from vitalicia.schemas.summary import RepeatedIds
from vitalicia.storage import Location

SEARCH = Stage(3, "searched", N_("searching for repeated ids"))
DEALING = Stage(4, "dealt", N_("gathering the rows that share an id"))
COUNTING = Stage(5, "counted", N_("counting distinct policies"))
_ALL_REPEATS = "repeats.json"  # the piles' records joined, so that a chunk reads one file


class Suspects(Model):
    """How many of a chunk's rows have each id whose hash is repeated, in the order of its rows."""

    rows: dict[str, int]


class PileSurplus(Model):
    sums: list[tuple[tuple[Names, Names], int]]


def counting_tasks(draft: RunDraft, plan: Plan, listed: Collection[str]) -> list[Task]:
    """The tasks that can be done once every pile has been searched."""
    repeats = _all_repeats(draft)
    if not _shares_ids(plan, repeats.rows):
        return []
    if tasks := DEALING.missing(listed, len(plan.chunks)):
        for _ in chunk_records(draft, plan):  # a damaged part is found here, and not by a task
            pass
        (draft / f"{WORK}/{_ALL_REPEATS}").write(repeats.model_dump_json())
    return tasks or COUNTING.missing(listed, PILES)


def search_pile(draft: RunDraft, plan: Plan, pile: int) -> None:
    repeats = ids.search(_hash_files(draft, plan), plan.rows, pile, PILE_BITS)
    SEARCH.file(draft, pile).write(repeats.model_dump_json())


def deal_chunk(draft: RunDraft, plan: Plan, index: int) -> None:
    record, joined = draft.chunk_file(index, RECORD), draft / f"{WORK}/{_ALL_REPEATS}"
    parts = [ChunkRecord.parse(record.read(), record).part]
    DEALING.write_piles(draft, index, DEALT, _counter(plan).to_deal(draft.as_run, parts))
    repeats = ids.Repeats.parse(joined.read(), joined)
    rows = ids.count_suspects(repeats, _valued_keys(draft.as_run, parts))
    DEALING.file(draft, index).write(Suspects(rows=rows).model_dump_json())


def count_pile(draft: RunDraft, plan: Plan, pile: int) -> None:
    dealt = DEALING.read_pile(draft, range(len(plan.chunks)), pile)
    surplus = _counter(plan).surplus_of_pile(dealt, plan.rows // PILES)
    COUNTING.file(draft, pile).write(PileSurplus(sums=list(surplus.items())).model_dump_json())


def repeated_ids(
    draft: RunDraft, plan: Plan, parts: Sequence[Part]
) -> tuple[int, RepeatedIds, Surplus]:
    """The number of ids searched, those repeated, and the policies counted more than once."""
    surplus, suspects = Surplus(), Counter[str]()
    if plan.is_spread:
        repeats = _all_repeats(draft)
        if _shares_ids(plan, repeats.rows):
            for record in DEALING.records(draft, len(plan.chunks), Suspects):
                suspects.update(record.rows)
            for counted in COUNTING.records(draft, PILES, PileSurplus):
                surplus.update(dict(counted.sums))
    else:
        repeats = ids.search_all(_hash_files(draft, plan), plan.rows)
        suspects = ids.count_suspects(repeats, _valued_keys(draft.as_run, parts))
        if _shares_ids(plan, repeats.rows):
            surplus = _counter(plan).surplus_of_parts(draft.as_run, parts)
    return repeats.searched, ids.confirmed(repeats, suspects), surplus


def _shares_ids(plan: Plan, repeats: int) -> bool:
    return repeats > 0 or "item" in plan.layout.inputs  # the items of a policy share its id


def _all_repeats(draft: RunDraft) -> ids.Repeats:
    return ids.joined(list(SEARCH.records(draft, PILES, ids.Repeats)))


def _hash_files(draft: RunDraft, plan: Plan) -> list[Location]:
    return [draft.chunk_file(chunk.index, IDS) for chunk in plan.chunks]


def _counter(plan: Plan) -> PolicyCounter:
    return PolicyCounter(group_columns(plan.job.by, plan.layout), plan.layout.headers_to_carry)


def _valued_keys(folder: RunFolder, parts: Sequence[Part]) -> Iterator[pa.Array]:
    fields = ["policy_id", "contractual_reserve", *item_fields(results_schema(folder, parts))]
    for batch in read_results(folder, parts, fields):
        results = without_left_out(pa.Table.from_batches([batch]))
        keys = {"policy_id": results["policy_id"]} | stored_items(results)
        yield row_keys(pa.Table.from_arrays(list(keys.values()), list(keys)))
