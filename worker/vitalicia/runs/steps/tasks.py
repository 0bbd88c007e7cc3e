"""The order of a run's tasks. The draft alone says which are next, so any process can tell."""

from vitalicia.errors import TakenOverError
from vitalicia.runs.folder import WORK, RunFolder
from vitalicia.runs.steps import hashing, repeats
from vitalicia.runs.steps.hashing import HASHING, REHASHING
from vitalicia.runs.steps.repeats import COUNTING, DEALING, SEARCH
from vitalicia.runs.steps.value_chunk import RECORD, load_run, value_chunk
from vitalicia.runs.store.plan import Plan, Workload
from vitalicia.runs.store.run_draft import RunDraft, published
from vitalicia.runs.store.stages import PILES

_WORK_OF = {
    HASHING: hashing.hash_group,
    REHASHING: hashing.rehash_group,
    SEARCH: repeats.search_pile,
    DEALING: repeats.deal_chunk,
    COUNTING: repeats.count_pile,
}


def workload(folder: RunFolder, plan: Plan) -> Workload:
    """The tasks that can be done now; none if the draft is gone, which the aggregator explains."""
    try:
        draft = RunDraft.of(folder, plan.token)
        with draft.draft.held():
            return _workload(draft, plan)
    except TakenOverError:
        return Workload(plan.token, plan.rows, plan.rows, [])


def _workload(draft: RunDraft, plan: Plan) -> Workload:
    listed = set((draft / WORK).names())
    chunks = draft.missing_chunks(plan.chunks, listed)
    tasks = HASHING.missing(listed, plan.hashing_tasks) or [chunk.task for chunk in chunks]
    if tasks:
        for place in range(plan.hashing_tasks):  # a check counts only after the last chunk
            if REHASHING.file_name(place) in listed:
                REHASHING.file(draft, place).remove_file()
    elif plan.is_spread:
        tasks = SEARCH.missing(listed, PILES) + REHASHING.missing(listed, plan.hashing_tasks)
        tasks = tasks or repeats.counting_tasks(draft, plan, listed)
    rows_done = plan.rows - sum(chunk.rows for chunk in chunks)
    return Workload(plan.token, plan.rows, rows_done, tasks, plan.is_spread)


def do_task(folder: RunFolder, token: str, index: int) -> None:
    """Do a chunk, or a task of another stage. Once its run is published, it has nothing to do."""
    try:
        draft = RunDraft.of(folder, token)
        with draft.draft.held():
            for stage, work in _WORK_OF.items():
                if (place := stage.place_of(index)) is not None:
                    return work(draft, load_run(folder, token)[0], place)
            if not draft.chunk_file(index, RECORD).exists():
                value_chunk(draft, *load_run(folder, token), index)
    except TakenOverError:
        if not published(folder, token):
            raise
