"""Large runs and movements, whose hashing, search for repeats and pairing are shared out."""

import hashlib
import json
import os
import random
import subprocess
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from small_runs import policy
from vitalicia.analysis.movement import pairing, spread_pairing
from vitalicia.analysis.movement.pipeline import MovementPipeline
from vitalicia.errors import InputError, RunError
from vitalicia.runs.folder import rerun_job
from vitalicia.runs.local import run_locally, work_locally
from vitalicia.runs.pipeline import RunPipeline
from vitalicia.runs.steps import hashing, split
from vitalicia.runs.store import stages
from vitalicia.runs.totals import grouping, ids, shared_ids
from vitalicia.schemas.job import Job, new_job_id
from vitalicia.schemas.movement import MovementJob

DAY = date(2025, 12, 31)


def book(folder, count=300, distinct=120, seed=1, **same):
    """Three files, in which ids repeat and some rows are rejected."""
    pick = random.Random(seed).choice
    rows = [
        policy(str(pick(range(distinct)) if distinct else row), **same)
        | {"sex": pick("MF"), "agent": pick(["Ana", "Luis", ""]), "policy_count": pick([1, 2.5])}
        | {"benefit": pick([-1.0, *[1000.0 + row] * 9])}
        for row in range(count)
    ]
    folder.mkdir()
    for file in range(3):
        rows_of_file = pd.DataFrame(rows[file::3])
        rows_of_file.to_parquet(folder / f"{file}.parquet", row_group_size=20, compression=None)
    return folder


def job(portfolio, out, **keys):
    keys = {"valuation_date": DAY, "by": ["agent"], "chunk_size": 40} | keys
    return Job(version=1, id=new_job_id(), portfolio=str(portfolio), out=str(out), **keys)


def spread(monkeypatch):
    for module in split, pairing:
        monkeypatch.setattr(module, "MOST_ROWS_UNSPREAD", 0)
    monkeypatch.setattr(hashing, "GROUP_BYTES", 1)


def do(pipeline, work):
    for task in work.missing:
        pipeline.value_chunk(work.token, task.index)
    return pipeline.next_stage(work.token)


def change_unnoticed(file):
    """Change one benefit, and keep the file's size and date."""
    before, rows = file.stat(), pd.read_parquet(file)
    benefit = rows["benefit"].max().tobytes()
    file.write_bytes(file.read_bytes().replace(benefit, b"\1" + benefit[1:]))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("distinct", [0, 1, 120])
@pytest.mark.parametrize(("chunk_size", "workers"), [(7, 1), (100, 2)])
def test_tasks_find_what_one_process_does(tmp_path, monkeypatch, distinct, chunk_size, workers):
    monkeypatch.setattr(ids, "_CONFIRMED", 30)
    portfolio = book(tmp_path / "book", distinct=distinct)
    alone = run_locally(job(portfolio, tmp_path / "alone"), 1)
    valid = pd.read_parquet(portfolio).query("benefit > 0")
    assert alone.repeated_ids.rows == valid["policy_id"].duplicated().sum()
    spread(monkeypatch)
    monkeypatch.setattr(ids, "HASHES_AT_ONCE", 5)
    monkeypatch.setattr(shared_ids, "ROWS_IN_MEMORY", 5)
    shared = RunPipeline(job(portfolio, tmp_path / "shared", chunk_size=chunk_size))
    assert work_locally(shared, workers) == alone
    hashes = [hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(portfolio.iterdir())]
    assert [file.sha256 for file in shared.folder.whole_manifest().portfolio] == hashes


def test_a_run_resumes_after_any_task_and_a_task_may_be_done_twice(tmp_path, monkeypatch):
    portfolio = book(tmp_path / "book", item="death")
    alone = run_locally(job(portfolio, tmp_path / "alone"), 1)
    spread(monkeypatch)
    pipeline, done = RunPipeline(job(portfolio, tmp_path / "run")), []
    while (work := pipeline.split()).missing:
        done.append(work.missing[-1])
        for task in (done[-1], done[len(done) // 2]):
            pipeline.value_chunk(work.token, task.index)
    assert len(set(done)) == len(done) == 3 + 9 + (16 + 3) + 9 + 16
    assert pipeline.aggregate(work.token) == alone
    for task in done:  # late copies of their messages
        pipeline.value_chunk(work.token, task.index)
    assert pipeline.next_stage(work.token) is None
    assert not list((tmp_path / "run").glob("unfinished*"))


def test_a_changed_portfolio_is_caught_at_every_stage(tmp_path, monkeypatch):
    spread(monkeypatch)
    file = book(tmp_path / "book", distinct=0) / "1.parquet"
    original, pipeline = file.read_bytes(), RunPipeline(job(file.parent, tmp_path / "run"))
    work, dated = pipeline.split(), file.stat().st_mtime_ns

    def is_caught(step):
        with pytest.raises(RunError, match="has changed since the run began"):
            step()
        file.write_bytes(original)
        os.utime(file, ns=(dated, dated))

    os.utime(file, (1, 1))
    is_caught(lambda: do(pipeline, work))
    work = do(pipeline, work)
    os.utime(file, (1, 1))  # once it is hashed, an identical upload does no harm
    work = do(pipeline, work)
    os.utime(file, ns=(dated, dated))
    change_unnoticed(file)
    is_caught(lambda: do(pipeline, work))
    assert do(pipeline, work) is None
    # A chunk that is done again is followed by another check.
    next((tmp_path / "run").glob("*/results/part-000004.parquet")).write_bytes(b"")
    with pytest.raises(RunError, match=r"chunk 4 .* is missing or damaged"):
        pipeline.aggregate(work.token)
    change_unnoticed(file)
    is_caught(lambda: work_locally(pipeline, 1))


def test_a_rerun_is_refused_on_other_policies_of_the_same_size(tmp_path, monkeypatch):
    spread(monkeypatch)
    first = RunPipeline(job(portfolio := book(tmp_path / "book"), tmp_path / "first"))
    summary = work_locally(first, 1)
    assert run_locally(rerun_job(first.folder, str(tmp_path / "same")), 1).totals == summary.totals
    change_unnoticed(portfolio / "2.parquet")
    with pytest.raises(InputError, match="has changed since the run in"):
        run_locally(rerun_job(first.folder, str(tmp_path / "other")), 1)


@pytest.mark.parametrize(
    "name", ["hashed-000001.json", "searched-000003.json", "dealt-000002.piles"]
)
def test_a_damaged_working_file_is_made_again(tmp_path, monkeypatch, name):
    portfolio = book(tmp_path / "book")
    alone = run_locally(job(portfolio, tmp_path / "alone"), 1)
    spread(monkeypatch)
    work = (pipeline := RunPipeline(job(portfolio, tmp_path / "run"))).split()
    while not (found := list((tmp_path / "run").glob(f"*/work/{name}"))):
        work = pipeline.split()
        pipeline.value_chunk(work.token, work.missing[0].index)
    found[0].write_bytes(found[0].read_bytes()[:-9])
    with pytest.raises(RunError, match="is missing or damaged"):
        work_locally(pipeline, 1)
    assert work_locally(pipeline, 1) == alone


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    run_locally(job(book(folder / "2025"), folder / "a"), 1)
    later = job(book(folder / "2026", 280, 150, 2), folder / "b", valuation_date=date(2026, 12, 31))
    run_locally(later, 1)
    return {"run_a": str(folder / "a"), "run_b": str(folder / "b")}


def movement(runs, out, **keys):
    keys |= {"version": 1, "kind": "movement", "id": new_job_id(), "out": str(out), "by": ["agent"]}
    return MovementPipeline(
        MovementJob.parse(keys | runs | {"valuation_date": "2026-12-31"}, "job")
    )


def test_tasks_pair_the_rows_that_one_process_does(tmp_path, monkeypatch, two_runs):
    alone = work_locally(movement(two_runs, tmp_path / "alone"), 1)
    spread(monkeypatch)
    for name, size, workers in ("small", 9, 2), ("large", 500, 1):
        shared = work_locally(movement(two_runs, tmp_path / name, chunk_size=size), workers)
        assert shared.model_dump(exclude={"policies"}) == alone.model_dump(exclude={"policies"})
    alone, small, large = (
        pd.read_parquet(tmp_path / name / "policies") for name in ("alone", "small", "large")
    )
    pd.testing.assert_frame_equal(small, large, check_categorical=False)
    in_order = (
        lines.sort_values(["row_b", "row_a"], ignore_index=True) for lines in (alone, small)
    )
    pd.testing.assert_frame_equal(*in_order, check_categorical=False)


def test_tasks_refuse_an_altered_run_and_too_many_groups(tmp_path, monkeypatch, two_runs):
    spread(monkeypatch)
    part = Path(two_runs["run_b"], "results", "part-000003.parquet")
    original, pipeline = part.read_bytes(), movement(two_runs, tmp_path / "out")
    part.write_bytes(original[:50] + bytes([original[50] ^ 1]) + original[51:])
    try:
        with pytest.raises(InputError, match=r"part-000003\.parquet has been changed"):
            work_locally(pipeline, 1)
    finally:
        part.write_bytes(original)
    work = pipeline.split()
    assert work.missing[0] == spread_pairing.DEALING.task(9 + 1 + 3)
    assert len(do(pipeline, work).missing) == stages.PILES
    monkeypatch.setattr(grouping, "MOST_GROUPS", 2)
    with pytest.raises(InputError, match="more than 2 groups"):
        pipeline.next_stage(work.token)


def test_requests_to_s3_grow_in_proportion_to_the_chunks_and_are_made_in_parallel():
    benchmark = Path(__file__).parents[2] / "benchmarks" / "s3_requests.py"
    lines = subprocess.check_output([sys.executable, benchmark, "33", "66", "--json"]).splitlines()
    few, many = map(json.loads, lines)
    requests = [sum(step["requests"] for step in steps.values()) for steps in (few, many)]
    assert requests[1] <= 2.1 * requests[0]
    assert many["hashing the portfolio"]["tasks"] == 2
    for step in many["producer"], many["aggregator"]:
        assert step["requests"] < 12 * 66
        assert step["at_once"] > 4
