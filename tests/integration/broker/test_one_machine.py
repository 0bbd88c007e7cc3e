"""`serve`, `demo` and the Compose file."""

import json
import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest
import redis

from cluster import assert_same_results, descendants, draft_of, is_listening, processes, until
from support import ROOT
from vitalicia.queue.broker.address import Address


@pytest.fixture
def machine(cluster):
    """Commands that are told of no broker."""
    del cluster.environment["VITALICIA_BROKER"]
    return cluster


def serve(machine, *arguments):
    ready = len(machine.logged("worker ready"))
    server = machine.start("serve", "--concurrency", 1, *arguments)
    until(lambda: len(machine.logged("worker ready")) > ready, 180)
    return server, machine.logged("worker ready")[-1]["pid"]


def test_serve_is_private_survives_its_own_death_and_leaves_nothing(machine, calm):
    (machine.root / "schedule.toml").write_text(
        '[schedules.later]\nportfolio = "p"\nout = "o"\ntime = "02:00"\ntimezone = "UTC"\n'
        "start = 2999-01-01\n"
    )
    server, worker = serve(machine)
    folder = machine.root / "vitalicia-broker"
    address = Address.parse(str(folder))
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert not is_listening(address.port, "127.0.0.2")
    with pytest.raises(redis.AuthenticationError), redis.Redis("127.0.0.1", address.port) as client:
        client.ping()
    assert "is using" in machine.command("serve", expect=2).stderr

    children = descendants(server.pid)
    os.kill(worker, signal.SIGSTOP)
    machine.command("submit", *machine.arguments("run"), "--id", "kept")
    server.kill()
    until(lambda: not children & set(processes()), seconds=10)

    server, worker = serve(machine, "--schedule", "schedule.toml")
    assert Address.parse(str(folder)) == address
    until((machine.root / "run" / "manifest.json").exists)
    assert_same_results(machine.root / "run", calm)
    os.kill(worker, signal.SIGKILL)
    machine.command("run", *machine.arguments("again"), "--broker", folder, expect=3)
    (machine.root / "schedule.toml").write_text("[schedules.later]\nlag_day = 1\n")
    until(lambda: "did you mean lag_days" in machine.command("status").stdout)
    shown = machine.command("status").stdout
    assert "Schedulers: 1" in shown
    assert "2999-01-01" in shown

    children = descendants(server.pid)
    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 0
    assert not children & set(processes())
    assert address.password not in machine.log_file.read_text() + shown


def test_resuming_the_folder_of_a_served_run_keeps_its_status_true(machine):
    def state(run):
        return json.loads(machine.command("status", run, "--json").stdout)["state"]

    serve(machine)
    full = machine.fault("fill", "/run/summary.json")
    assert machine.start("run", *machine.arguments("run"), faulty=True).wait(60) == 1
    full.end()
    job = shutil.copy(draft_of(machine.root / "run") / "claim.json", machine.root)
    (stray := machine.root / "run" / "summary.csv").touch()
    run = machine.command("submit", job).stdout.strip()
    until(lambda: state(run) == "failed")
    stray.unlink()
    machine.command("resume", "run", expect=3)
    assert state(run) == "finished"


def test_the_demo_prints_the_comparison_and_leaves_only_its_folder(machine, tmp_path):
    machine.environment["TMPDIR"] = str(scratch := tmp_path / "scratch")
    scratch.mkdir()
    interrupted = machine.start("demo", "--policies", 2000)
    children = until(lambda: len(found := descendants(interrupted.pid)) >= 2 and found)
    interrupted.send_signal(signal.SIGINT)
    assert interrupted.wait(60) == 1
    assert not children & set(processes())

    for _ in range(2):
        demo, children = machine.start("demo", "--policies", 2000), set()
        while demo.poll() is None:
            children |= descendants(demo.pid)
            time.sleep(0.2)
        assert demo.returncode == 0
        assert len(children) >= 3
        assert not children & set(processes())
    assert machine.log_file.read_text().count("Rows valued: 2,000") == 2
    assert (machine.root / "vitalicia-demo" / "manifest.json").exists()
    assert not list(scratch.iterdir())
    assert "other than a demo" in machine.command("demo", "--out", ".", expect=2).stderr


def compose(*arguments, **settings):
    command = [Path(sys.executable).with_name("docker-compose"), "config", *arguments]
    environment = {k: v for k, v in os.environ.items() if "VITALICIA" not in k} | settings
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def test_the_compose_file_is_valid_and_insists_on_a_password():
    assert "VITALICIA_BROKER_PASSWORD" in compose("-q", VITALICIA_DATA="/srv/data").stderr
    settings = {"VITALICIA_BROKER_PASSWORD": "word", "VITALICIA_DATA": "/srv/data"}
    checked = compose("-q", **settings)
    assert (checked.returncode, checked.stderr) == (0, "")
    services = json.loads(compose("--format", "json", **settings).stdout)["services"]
    assert sorted(services) == ["beat", "redis", "worker"]
    assert all(service["healthcheck"]["test"] for service in services.values())
    for name in ("beat", "worker"):  # `resume` reads the run's summary
        assert ("/srv/data", "/data") in [
            (v["source"], v["target"]) for v in services[name]["volumes"]
        ]


def test_the_compose_health_check_tells_a_running_worker_from_none(cluster):
    settings = {"VITALICIA_BROKER_PASSWORD": "word", "VITALICIA_DATA": "/srv/data"}
    worker = json.loads(compose("--format", "json", **settings).stdout)["services"]["worker"]
    check = worker["healthcheck"]["test"][1].replace("$$", "$")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    assert subprocess.call(check, shell=True, env=cluster.environment | path) == 1
    cluster.worker(concurrency=1)
    assert subprocess.call(check, shell=True, env=cluster.environment | path) == 0
