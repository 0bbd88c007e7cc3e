import json
import signal
import subprocess
import time

from cluster import CHUNKS, assert_same_results, free_port, part, until
from vitalicia.queue.broker.step_ledger import LEASE_SECONDS


def in_flight(cluster, name):
    """Hold chunks 2 and 3, so that two are finished, two in hand and two queued."""
    return [cluster.fault("hold", part(name, index)) for index in (2, 3)]


def test_a_busy_worker_and_its_client_survive_an_outage(cluster, calm):
    worker, holds = cluster.worker(), in_flight(cluster, "run")
    client = cluster.start("run", *cluster.arguments("run"))
    for held in holds:
        held.met()
    cluster.broker.kill()
    holds[0].end()  # one chunk ends during the outage, and the other after it
    time.sleep(3)
    cluster.broker.start()
    until(lambda: len(cluster.logged("worker ready")) == 2, seconds=30)
    holds[1].end()
    assert client.wait(60) == 3
    assert worker.poll() is None
    assert_same_results(cluster.root / "run", calm)
    assert cluster.parts_written("run") == list(range(CHUNKS))

    cluster.redis.client_kill_filter(_type="normal", skipme=True)
    cluster.push("later")
    cluster.finishes("later", calm)


def test_a_chunk_that_outlasts_its_lease_and_a_frozen_broker_runs_once(cluster, calm):
    cluster.worker()
    held = cluster.fault("hold", part("slow", 0))
    cluster.push("slow")
    held.met()
    until(lambda: len(cluster.logged("step ended", step="chunk")) == CHUNKS - 1)
    cluster.broker.process.send_signal(signal.SIGSTOP)
    time.sleep(LEASE_SECONDS + 1)
    cluster.broker.process.send_signal(signal.SIGCONT)
    until(lambda: len(cluster.logged("worker ready")) >= 2, seconds=30)
    time.sleep(6)  # long enough for the worker to look at the leases again
    assert len(held.hits()) == 1
    held.end()
    cluster.finishes("slow", calm)
    assert all(json.loads(line)["level"] for line in cluster.log_file.read_text().splitlines())
    assert not cluster.logged("step retried")


def test_after_a_broker_comes_back_empty_resume_does_only_the_missing_chunks(cluster, calm):
    cluster.worker()
    holds = in_flight(cluster, "run")
    cluster.push("run")
    for held in holds:
        held.met()
    cluster.broker.kill()
    cluster.broker.start(empty=True)
    for held in holds:
        held.end()
    until(lambda: len(cluster.logged("step ended", step="chunk")) == 4)
    shown = cluster.command("status", "run").stdout
    assert "unfinished" in shown
    assert "800" in shown
    cluster.command("resume", "run", expect=3)
    assert_same_results(cluster.root / "run", calm)
    assert cluster.parts_written("run") == list(range(CHUNKS))
    assert len(cluster.logged("step started", step="chunk")) == CHUNKS


def test_a_waiting_client_submits_again_to_a_broker_that_comes_back_empty(cluster, calm):
    cluster.worker()
    holds = in_flight(cluster, "run")
    client = cluster.start("run", *cluster.arguments("run"))
    for held in holds:
        held.met()
    cluster.broker.kill()
    cluster.broker.start(empty=True)
    until(lambda: "the broker has lost the run" in cluster.log_file.read_text())
    for held in holds:
        held.end()
    assert client.wait(90) == 3
    assert_same_results(cluster.root / "run", calm)
    assert cluster.parts_written("run")[:3] == [0, 1, 2]


def test_a_client_gives_up_when_no_worker_comes(cluster):
    done = cluster.command("run", *cluster.arguments("run"), "--patience", 1, expect=1)
    assert "no worker is running" in done.stderr


def test_a_client_gives_up_when_the_broker_stays_away(cluster):
    arguments = ["run", *cluster.arguments("run"), "--patience", 4]
    client = cluster.start(*arguments, stderr=subprocess.PIPE, text=True)
    until(lambda: cluster.redis.llen("vitalicia:jobs"))
    cluster.broker.kill()
    assert "does not answer" in client.communicate(timeout=60)[1]
    assert client.returncode == 1


def test_an_unreachable_broker_and_a_wrong_password_are_named(cluster):
    nowhere = f"127.0.0.1:{free_port()}"
    arguments = ["run", *cluster.arguments("run"), "--broker", f"redis://:hidden@{nowhere}"]
    message = cluster.command(*arguments, expect=1).stderr
    assert f"cannot use the broker at redis://{nowhere}" in message
    wrong = f"redis://:hidden@127.0.0.1:{cluster.broker.port}"
    refusal = cluster.command("worker", "--broker", wrong, expect=2).stderr
    assert "password" in refusal
    assert "hidden" not in message + refusal


def test_a_broker_that_evicts_is_warned_of(cluster):
    assert cluster.command("status").stderr == ""
    cluster.redis.config_set("maxmemory-policy", "allkeys-lru")
    assert "noeviction" in cluster.command("status").stderr
