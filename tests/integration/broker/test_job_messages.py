import json
import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest
from celery import Celery

from cluster import CHUNKS, assert_same_results, part, until
from vitalicia.queue.worker import intake
from vitalicia.schemas.status import Event

BARE_CLIENT = """
import sys, redis
broker = redis.Redis.from_url(sys.argv[1], decode_responses=True)
broker.lpush("vitalicia:jobs", sys.argv[2])
position = "0"
while True:
    [(_, [(position, event)])] = broker.xread({"vitalicia:events": position}, count=1, block=60000)
    if event["id"] == "bare" and event["event"] != "started":
        break
assert "vitalicia" not in sys.modules
state = broker.hget("vitalicia:run:bare", "state")
print(event["event"], event["policies"], event["rejected"], state)
"""


@pytest.fixture(scope="module")
def outsider(shared):
    with Celery(broker=shared.broker.url, set_as_current=False) as app:
        yield app
        app.pool.force_close_all()


def refusals(cluster):
    return {run.id: run.reason for run in cluster.ledger.latest(1000) if "refused-" in run.id}


def test_a_bare_redis_client_submits_a_job_and_reads_its_events(shared, calm):
    command = [sys.executable, "-c", BARE_CLIENT, shared.broker.url, shared.job("bare")]
    assert subprocess.check_output(command, text=True).split() == [
        "finished",
        "1199",
        "1",
        "finished",
    ]
    assert_same_results(shared.root / "bare", calm)
    events = [Event.parse(fields, "event") for _, fields in shared.redis.xrange("vitalicia:events")]
    assert (events[-1].exit_code, events[-1].out) == (3, str(shared.root / "bare"))


def test_a_celery_client_submits_a_job_on_the_default_queue(shared, outsider, calm):
    outsider.send_task("vitalicia.submit", [json.loads(shared.job("as-object"))])
    outsider.send_task("vitalicia.submit", [shared.job("as-text")], priority=5)
    outsider.send_task("vitalicia.submit", kwargs=json.loads(shared.job("as-keywords")))
    for name in ("as-object", "as-text", "as-keywords"):
        shared.finishes(name, calm)


@pytest.mark.parametrize("chunk_size", [37, 5000])
def test_run_with_a_broker_prints_and_writes_what_a_local_run_does(shared, calm, chunk_size):
    arguments = ["run", *shared.arguments(f"size-{chunk_size}"), "--chunk-size", chunk_size]
    done = shared.command(*arguments, "--json", expect=3)
    assert done.stdout == (calm / "summary.json").read_text()
    assert_same_results(shared.root / f"size-{chunk_size}", calm)
    assert "--overwrite" in shared.command(*arguments, expect=2).stderr


def test_a_rerun_goes_through_the_broker(shared, calm):
    shared.push("first")
    shared.finishes("first", calm)
    summary = json.loads(
        shared.command("rerun", "first", "--out", "second", "--json", expect=3).stdout
    )
    assert summary["movement"]["policies"] == 0
    assert_same_results(shared.root / "second", calm)
    job = json.loads((shared.root / "second" / "job.json").read_text())
    assert shared.events(job["id"]) == ["started", "finished"]


def test_the_waiting_client_loads_neither_the_kernel_nor_celery(shared):
    traced = shared.environment | {"PYTHONPROFILEIMPORTTIME": "1"}
    lines = shared.command("run", *shared.arguments("lean"), env=traced, expect=3).stderr
    loaded = {line.rpartition("|")[2].strip() for line in lines.splitlines()}
    assert "redis" in loaded
    assert not loaded & {"numba", "celery", "pandas"}


def test_options_that_do_not_apply_are_refused(shared):
    arguments = ["run", *shared.arguments("never")]
    assert "--workers" in shared.command(*arguments, "--workers", 2, expect=2).stderr
    local = {"env": os.environ, "expect": 2}
    assert "--patience" in shared.command(*arguments, "--patience", 5, **local).stderr
    assert "--broker" in shared.command("submit", *arguments[1:], **local).stderr


def test_the_same_id_twice_is_one_run_and_with_other_content_is_refused(shared, calm):
    (shared.root / "job.json").write_text(shared.job("once"))
    assert shared.command("submit", "job.json").stdout == "once\n"
    shared.finishes("once", calm)
    again = shared.command("submit", *shared.arguments("once"), "--id", "once")
    assert "submitted before" in again.stderr
    other = shared.command("submit", *shared.arguments("other"), "--id", "once", expect=2)
    assert "different job" in other.stderr
    assert "--id" in shared.command("submit", "job.json", "--id", "x", expect=2).stderr

    shared.push("once", valuation_date="2024-12-31")
    [run] = until(lambda: [run for run in refusals(shared) if run.startswith("once.")])
    assert "different job" in refusals(shared)[run]
    assert shared.events("once") == ["started", "finished"]
    assert shared.parts_written("once") == list(range(CHUNKS))

    shared.redis.delete("vitalicia:run:once")  # the folder still knows
    shared.push("once", valuation_date="2024-12-31")
    assert "different job" in shared.ended("once").reason


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("misspelt", {"portfolo": "/a"}, "did you mean portfolio?"),
        ("future", {"version": 2}, "version"),
        ("undated", {"valuation_date": "31/12/2025"}, "valuation_date"),
        ("relative", {"portfolio": "portfolio.parquet"}, "portfolio must be an absolute path"),
        ("home", {"out": "~/run"}, "out must be an absolute path"),
        ("login", {"out": "s3://key:hidden@bucket/run"}, "AWS_* environment variables"),
        ("huge", {"reading": {"extra": ["x" * 1_000_000]}}, "at most 65,536 bytes"),
    ],
)
def test_a_malformed_job_fails_visibly_and_may_be_corrected(shared, name, changes, reason):
    shared.push(name, **changes)
    status = shared.ended(name)
    assert (status.state, status.exit_code) == ("failed", 2)
    assert reason in status.reason
    assert "hidden" not in str(shared.redis.hgetall(f"vitalicia:run:{name}"))
    shared.push(name, chunk_size=None)
    until(lambda: shared.events(name) == ["failed", "started", "finished"])


@pytest.mark.parametrize("key", ["vitalicia:jobs", "celery"])
def test_garbage_fails_visibly_and_stops_no_worker(shared, calm, key):
    garbage = [b"", b"{not json", b"\xff\xfe\x00", b"null", b'{"properties": 3}', b"[" * 5000]
    if key == "celery":
        garbage = [b" " + message for message in garbage[:3]] + [b"[1]", b'{"properties": {}}']
    before = len(refusals(shared))
    shared.redis.lpush(key, *garbage)
    until(lambda: len(refusals(shared)) >= before + len(garbage), 30)
    name = f"after-{key[-4:]}"
    shared.push(name)
    shared.finishes(name, calm)
    assert "refused-" in shared.command("status").stdout


def test_a_path_with_a_loop_of_links_fails_its_own_job_and_holds_up_no_other(shared, calm):
    (shared.root / "loop").symlink_to("loop")
    places = [{"out": shared.root / "loop" / "a"}, {"portfolio": shared.root / "loop" / ".." / "a"}]
    for number, changes in enumerate(places):
        shared.push(f"loop-{number}", **changes)
    shared.push("behind-the-loop")
    shared.finishes("behind-the-loop", calm)
    assert "symbolic links" in shared.ended("loop-0").reason
    assert [shared.ended(f"loop-{number}").exit_code for number in (0, 1)] == [2, 2]


def test_a_message_that_meets_a_bug_is_refused_once(cluster, monkeypatch):
    monkeypatch.setattr(intake, "read_job", lambda _: 1 / 0)
    assert intake.receive(cluster.ledger, cluster.job("unlucky").encode()) is None
    assert "ZeroDivisionError" in cluster.ledger.status("unlucky").reason


def test_a_job_sent_the_wrong_way_fails_under_its_id(shared, outsider):
    outsider.send_task("vitalicia.sumbit", [json.loads(shared.job("task-misspelt"))])
    assert "vitalicia.sumbit" in shared.ended("task-misspelt").reason
    outsider.send_task("vitalicia.split", [json.loads(shared.job("task-internal"))])
    assert "vitalicia.submit" in shared.ended("task-internal").reason
    shared.redis.lpush("celery", shared.job("wrong-list"))
    assert "vitalicia:jobs" in shared.ended("wrong-list").reason
    outsider.send_task("vitalicia.submit", [shared.job("pickled")], serializer="pickle")
    assert "JSON" in shared.ended("pickled").reason
    assert not (shared.root / "pickled").exists()


def test_a_small_job_overtakes_a_running_batch(shared, calm):
    rows = shared.root / "small.parquet"
    pq.write_table(pq.read_table(shared.portfolio).slice(0, 1), rows)
    holds = [shared.fault("hold", part("batch", index)) for index in (0, 1)]
    shared.push("batch")
    for held in holds:
        held.met()
    shared.push("small", portfolio=rows)
    until(lambda: shared.redis.llen("vitalicia.steps.0"))
    holds[0].end()  # one process is free, and four of the batch's chunks are waiting for it
    assert shared.ended("small").policies == 1
    holds[1].end()
    shared.finishes("batch", calm)
    order = [(line["run"], line.get("chunk")) for line in shared.logged("step started")]
    assert order.index(("small", 0)) < order.index(("batch", 2))


def test_jobs_stay_under_the_workers_root(shared, book, tmp_path):
    (shared.root / "link").symlink_to(tmp_path)
    (shared.root / "linked.parquet").symlink_to(book / "portfolio.parquet")
    (tmp_path / "curve.csv").write_text("maturity,rate\n1,0.02\n")
    (shared.root / "leaky.toml").write_text(f'accounting_curve = "{tmp_path}/curve.csv"\n')
    escapes = [
        {"portfolio": book / "portfolio.parquet"},
        {"portfolio": shared.root / "linked.parquet"},
        {"out": shared.root / ".." / "escaped"},
        {"out": f"{shared.root}-beside"},
        {"out": shared.root / "link" / "run"},
        {"basis": shared.root / "leaky.toml"},
        {"reading": {"mapping": tmp_path / "curve.csv"}},
        {"previous": tmp_path},
        {"rerun_of": tmp_path},
    ]
    for number, changes in enumerate(escapes):
        shared.push(f"escape-{number}", **changes)
        assert "--root" in shared.ended(f"escape-{number}").reason, changes
    assert [path.name for path in tmp_path.iterdir()] == ["curve.csv"]
    assert not (shared.root.parent / "escaped").exists()
    assert "--root" in shared.command("worker", cwd="/", expect=2).stderr


def test_the_stream_of_events_is_capped(cluster):
    batch = cluster.redis.pipeline()
    for _ in range(10_050):
        batch.xadd("vitalicia:events", {"id": "old"})
    batch.execute()
    cluster.ledger.note_refusal("new", "no reason")
    assert cluster.redis.xlen("vitalicia:events") == 10_000
