import json
import os
import shutil
import signal

import pyarrow.parquet as pq

from cluster import (
    CHUNK_ROWS,
    CHUNKS,
    assert_same_results,
    descendants,
    draft_of,
    part,
    processes,
    until,
)


def test_every_message_delivered_twice_changes_nothing(shared, calm):
    doubled = [shared.fault("double", task) for task in ("split", "value_chunk", "aggregate")]
    shared.push("twice")
    shared.push("twice")
    shared.finishes("twice", calm)
    for fault in doubled:
        assert fault.hits()
        fault.end()
    assert shared.parts_written("twice") == list(range(CHUNKS))
    assert [line["attempt"] for line in shared.logged("step started", run="twice")] == [1] * 8
    assert shared.events("twice") == ["started", "finished"]


def test_lost_messages_are_sent_again(shared, calm):
    lost = shared.fault("lose", "value_chunk")
    shared.push("lost")
    until(lambda: len(lost.hits()) == CHUNKS)
    lost.end()
    until(lambda: shared.logged("step started", run="lost", step="chunk"), seconds=30)
    shared.finishes("lost", calm)


def test_a_failed_write_fails_the_run_and_resume_finishes_it(shared, calm):
    full = shared.fault("fill", part("full", 4))
    shared.push("full")
    status = shared.ended("full")
    assert status.state == "failed"
    assert "rows 801 to 1,000" in status.reason
    assert "File too large" in status.reason
    assert not (shared.root / "full" / "manifest.json").exists()
    full.end()
    shutil.move(shared.root / "full", shared.root / "roomy")
    shared.command("resume", "roomy", expect=3)
    assert_same_results(shared.root / "roomy", calm)
    assert shared.parts_written("roomy") == [4]


def test_a_bug_fails_the_run_without_its_text_reaching_the_log(shared):
    shared.fault("raise", part("bug", 0))
    shared.push("bug")
    assert "ValueError" in shared.ended("bug").reason
    assert shared.logged("attempt failed", run="bug", chunk=0, error="ValueError")
    assert "Mrs Secret" not in shared.log_file.read_text()


def test_a_cancelled_run_stops_and_can_be_resumed_by_its_id(shared, calm):
    holds = [shared.fault("hold", part("elsewhere", index)) for index in (0, 1)]
    shared.push("cancelled", out=shared.root / "elsewhere")
    for held in holds:
        held.met()
    shared.command("cancel", "cancelled")
    for held in holds:
        held.end()
    until(lambda: len(shared.logged("step ended", run="cancelled")) == 3)
    assert (
        json.loads(shared.command("status", "elsewhere", "--json").stdout)["state"] == "cancelled"
    )
    assert shared.parts_written("elsewhere") == [0, 1]
    shared.command("resume", "cancelled", expect=3)
    assert_same_results(shared.root / "elsewhere", calm)
    assert shared.parts_written("elsewhere") == list(range(CHUNKS))
    assert shared.events("cancelled") == ["started", "cancelled", "started", "finished"]
    assert "finished" in shared.command("cancel", "cancelled", expect=2).stderr


def test_ctrl_c_of_a_waiting_client_cancels_its_run(shared):
    held = shared.fault("hold", part("impatient", 0))
    client = shared.start("run", *shared.arguments("impatient"))
    held.met()
    client.send_signal(signal.SIGINT)
    assert client.wait(30) == 1
    held.end()
    job = json.loads((draft_of(shared.root / "impatient") / "claim.json").read_text())
    assert shared.ledger.status(job["id"]).state == "cancelled"


def test_resuming_an_old_job_does_not_replace_the_run_that_took_its_folder(shared):
    out = shared.root / "contested"
    for name in ("old", "new"):
        shared.push(name, out=out, overwrite=True)
        assert shared.ended(name).state == "finished"
    assert "holds a finished run" in shared.command("resume", "old", expect=2).stderr
    assert json.loads((out / "manifest.json").read_text())["job"]["id"] == "new"


def test_a_portfolio_that_changes_during_the_run_stops_it(shared):
    portfolio = shutil.copy(shared.portfolio, shared.root / "changing.parquet")
    held = shared.fault("hold", part("changed", 0))
    shared.push("changed", portfolio=portfolio)
    held.met()
    pq.write_table(pq.read_table(shared.portfolio).slice(1), portfolio)
    held.end()
    assert "has changed since the run began" in shared.ended("changed").reason
    assert not (shared.root / "changed" / "manifest.json").exists()


def test_a_worker_of_another_version_stops_the_run(shared):
    lost = shared.fault("lose", "value_chunk")
    shared.push("mixed")
    until(lambda: len(lost.hits()) == CHUNKS)
    plan = draft_of(shared.root / "mixed") / "plan.json"
    plan.write_text(json.dumps(json.loads(plan.read_text()) | {"program_version": "0.9"}))
    lost.end()
    shared.redis.hset("vitalicia:run:mixed", "offered_at", 0)  # spare the wait for its chunks
    assert "started by vitalicia 0.9" in shared.ended("mixed").reason
    assert shared.logged("step failed", run="mixed", step="chunk")
    assert not (plan.parent / "results").exists()


def test_ctrl_c_of_a_local_run_leaves_what_resume_needs(cluster, calm):
    held = cluster.fault("hold", part("local", 3))
    arguments = ["run", *cluster.arguments("local"), "--workers", 2]
    run = cluster.start(*arguments, faulty=True, env=os.environ)
    held.met()
    until(lambda: len(list((cluster.root / "local").glob("*/work/chunk-*.json"))) == CHUNKS - 1)
    children = descendants(run.pid)
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait(30) == 1
    until(lambda: not children & set(processes()))
    assert "vitalicia resume" in cluster.log_file.read_text()
    assert not (cluster.root / "local" / "manifest.json").exists()
    held.end()
    assert cluster.start("resume", "local", faulty=True, env=os.environ).wait(60) == 3
    assert_same_results(cluster.root / "local", calm)
    assert cluster.parts_written("local") == list(range(CHUNKS))


def test_a_local_run_that_cannot_write_can_be_resumed(cluster, calm):
    full = cluster.fault("fill", "/local/summary.json")
    run = cluster.start("run", *cluster.arguments("local"), faulty=True, env=os.environ)
    assert run.wait(60) == 1
    assert not (cluster.root / "local" / "manifest.json").exists()
    full.end()
    cluster.command("resume", "local", env=os.environ, expect=3)
    assert_same_results(cluster.root / "local", calm)


def test_neither_a_named_pipe_nor_a_cancelled_step_that_hangs_keeps_a_process(shared, calm):
    os.mkfifo(shared.root / "pipe")
    shared.push("piped", portfolio=shared.root / "pipe")
    assert "is a pipe" in shared.ended("piped").reason
    held = shared.fault("hold", part("hung", 0))
    shared.push("hung")
    stuck = held.met()
    shared.command("cancel", "hung")
    shared.ledger.annotate("hung", ended_at=1)  # spare the wait
    until(lambda: stuck not in processes(), 30)
    held.end()
    shared.command("resume", "hung", expect=3)
    assert_same_results(shared.root / "hung", calm)


def test_a_large_run_goes_through_its_stages_with_every_message_twice(shared, calm):
    doubled = [shared.fault("double", task) for task in ("value_chunk", "aggregate")]
    shared.push("stages", chunk_size=CHUNK_ROWS // 6)
    status = shared.ended("stages")
    for fault in doubled:
        fault.end()
    assert (status.state, status.rows_done) == ("finished", status.rows)
    searches = shared.logged("step started", run="stages", step="task")
    assert len({line["task"] for line in searches}) == 16
    summary = json.loads((shared.root / "stages" / "summary.json").read_text())
    assert summary["totals"] == json.loads((calm / "summary.json").read_text())["totals"]
