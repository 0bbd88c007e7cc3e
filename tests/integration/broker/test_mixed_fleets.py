"""Workers that differ: one that cannot see the files, and others of another build."""

import json
import os
import shutil
import signal

import pytest

from cluster import CHUNKS, part, until
from support import ROOT
from vitalicia.formulas import BUILD, FORMULAS, digest_of


def workers_shown(cluster):
    return json.loads(cluster.command("status", "--json").stdout)["worker_details"]


def test_a_worker_with_an_empty_mount_point_leaves_its_steps_to_others(cluster, calm):
    blind = cluster.worker(env=cluster.environment | {"UNMOUNTED_FOLDER": str(cluster.root)})
    cluster.push("alone")
    assert "does not exist" in cluster.ended("alone").reason
    cluster.worker(concurrency=1)
    for name in ("one", "two"):
        cluster.push(name)
    for name in ("one", "two"):
        cluster.finishes(name, calm)
    assert cluster.logged("step left to other workers", step="chunk")
    [faulty] = [worker for worker in workers_shown(cluster) if worker["fault"]]
    assert f":{blind.pid}:" in faulty["name"]
    assert "not mounted" in faulty["fault"]
    assert faulty["fault"] in cluster.command("status").stdout
    assert faulty["name"] in cluster.command("status", "--check", expect=1).stdout

    cluster.push("absent", portfolio=cluster.root / "nowhere.parquet")
    assert (cluster.ended("absent").exit_code, cluster.events("absent")[-1]) == (2, "failed")


@pytest.fixture
def other_build(tmp_path):
    """A copy of the program, of the same version, with another digest."""
    package = shutil.copytree(ROOT / "worker" / "vitalicia", tmp_path / "other" / "vitalicia")
    (tmp_path / "tables").symlink_to(ROOT / "tables")
    with (package / "runs" / "rejects.py").open("a") as source:
        source.write("AMENDED = True\n")
    return package


def test_two_builds_share_no_run_and_a_rolling_upgrade_loses_none(cluster, calm, other_build):
    def formulas_of(name):
        return json.loads((cluster.root / name / "manifest.json").read_text())["formulas"]

    old = cluster.worker(env=cluster.environment | {"PYTHONPATH": str(other_build.parent)})
    shutil.copytree(calm, cluster.root / "upgraded")
    holds = {name: cluster.fault("hold", part(name, 1)) for name in ("kept", "upgraded")}
    for name, held in holds.items():
        cluster.push(name, overwrite=True)
        if name == "kept":
            until(lambda: len(cluster.logged("step ended", run="kept")) == CHUNKS)
        held.met()
    cluster.worker()
    builds = {worker["build"] for worker in workers_shown(cluster)}
    assert builds == {BUILD, BUILD.replace(FORMULAS, digest_of(other_build))}
    assert "their builds" in cluster.command("status", "--check", expect=1).stdout
    assert cluster.parts_written("upgraded") == [0]
    holds["kept"].end()
    cluster.finishes("kept", calm)
    assert formulas_of("kept") == digest_of(other_build)

    os.killpg(old.pid, signal.SIGKILL)
    holds["upgraded"].end()
    cluster.redis.delete("vitalicia:workers")  # spare the wait for it to be missed
    cluster.finishes("upgraded", calm)
    assert formulas_of("upgraded") == FORMULAS
    assert cluster.events("upgraded") == ["started", "finished"]


def test_a_new_job_is_kept_from_workers_before_1_2(cluster, calm):
    cluster.ledger.mark_present("workers", "released", 600)
    cluster.worker(concurrency=1)
    until(lambda: "blmove" in [client["cmd"] for client in cluster.redis.client_list()])
    cluster.push("ours")
    assert cluster.redis.llen("vitalicia:jobs") == 0
    cluster.finishes("ours", calm)
    assert "before 1.2.0" in cluster.command("status").stdout
