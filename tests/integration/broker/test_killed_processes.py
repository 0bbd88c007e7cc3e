"""All with the default settings for recovery."""

import os
import signal
import time

import pytest

from cluster import CHUNKS, descendants, part, processes, until


@pytest.mark.parametrize(
    ("name", "writing"),
    [
        ("child", part("child", 2)),
        ("producer", "/producer/plan.json"),
        ("aggregator", "/aggregator/rejects.csv"),
        ("last-moment", "/last-moment/manifest.json"),
    ],
)
def test_a_process_killed_in_mid_write_is_replaced(shared, calm, name, writing):
    held = shared.fault("hold", writing)
    shared.push(name)
    os.kill(held.met(), signal.SIGKILL)
    assert not (shared.root / name / "manifest.json").exists()
    until(lambda: len(held.hits()) == 2, seconds=30)
    held.end()
    shared.finishes(name, calm)
    assert shared.parts_written(name) == list(range(CHUNKS))
    assert shared.events(name) == ["started", "finished"]


def test_a_chunk_that_always_kills_its_process_fails_its_own_run_only(shared, calm):
    poison = shared.fault("crash", part("poisoned", 3))
    shared.push("poisoned")
    shared.push("bystander")
    shared.finishes("bystander", calm)
    status = shared.ended("poisoned")
    assert status.state == "failed"
    assert "chunk 3 (rows 601 to 800) failed 4 times: its process died" in status.reason
    assert len(poison.hits()) == 4
    until(lambda: shared.logged("step failed", run="poisoned", chunk=3))
    assert shared.parts_written("poisoned") == [0, 1, 2, 4, 5]
    assert not (shared.root / "poisoned" / "manifest.json").exists()
    assert shared.events("poisoned") == ["started", "failed"]


def test_a_killed_worker_leaves_no_child_and_another_takes_over_every_step(cluster, calm):
    doomed = cluster.worker(concurrency=3)
    writing = {"a": part("a", 5), "b": "/b/plan.json", "c": "/c/summary.csv"}
    holds = []
    for name, ending in writing.items():
        holds.append(cluster.fault("hold", ending))
        cluster.push(name)
        holds[-1].met()
    children = descendants(doomed.pid)
    assert len(children) >= 3
    doomed.kill()
    until(lambda: not children & set(processes()), seconds=10)
    cluster.worker(concurrency=3)
    until(lambda: all(len(held.hits()) == 2 for held in holds), seconds=30)
    for held in holds:
        held.end()
    for name in writing:
        cluster.finishes(name, calm)
        assert cluster.parts_written(name) == list(range(CHUNKS))


def test_a_step_that_hangs_is_ended_at_the_time_limit(cluster, calm):
    cluster.worker("--time-limit", 6)
    held = cluster.fault("hold", part("stuck", 0))
    cluster.push("stuck")
    stuck = held.met()
    until(lambda: len(held.hits()) == 2, seconds=30)
    held.end()
    cluster.finishes("stuck", calm)
    until(lambda: stuck not in processes())


def test_a_worker_asked_to_stop_finishes_the_chunk_in_hand(cluster, calm):
    worker = cluster.worker(concurrency=1)
    held = cluster.fault("hold", part("run", 1))
    cluster.push("run")
    held.met()
    worker.terminate()
    time.sleep(1)
    held.end()
    assert worker.wait(60) == 0
    assert cluster.parts_written("run") == [0, 1]
    assert cluster.ledger.present("workers") == []
    cluster.worker()
    cluster.finishes("run", calm)
    assert cluster.parts_written("run") == list(range(CHUNKS))
