"""However writers interleave or die, a finished folder holds one run whole."""

import subprocess
import sys

import pytest

from buckets import BUCKET, s3_server
from support import ROOT


def play(inputs, out, scene, *steps):
    command = [sys.executable, ROOT / "tests" / "writers.py", inputs, out, scene, *steps]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-300:] + done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("scene", ["frozen", "resumed"])
def test_at_every_step_on_a_disk(tmp_path, scene):
    steps = play(tmp_path, tmp_path / "out", scene)
    assert {"remove:manifest.json", "rename:manifest.json", "rmtree:draft"} <= set(steps)


@pytest.mark.parametrize("scene", ["killed", "crossed", "overtaken"])
def test_where_ownership_or_the_folder_changes(tmp_path, scene):
    steps = ["rename:draft/claim.json", "rename:draft/sealed.json", "mkdir:draft/gate"]
    steps += ["remove:manifest.json", "remove:results/part-000002.parquet", "rename:summary.json"]
    steps += ["rename:manifest.json", "remove:draft/claim.json"]
    assert play(tmp_path, tmp_path / "out", scene, *steps) == steps


@pytest.fixture(scope="module")
def bucket():
    with s3_server():
        yield f"s3://{BUCKET}"


def test_at_every_step_on_s3(tmp_path, bucket):
    steps = play(tmp_path, f"{bucket}/frozen", "frozen")
    assert {"remove_file:manifest.json", "copy_to:manifest.json", "remove:draft"} <= set(steps)


def test_a_writer_killed_on_s3_is_replaced_or_resumed(tmp_path, bucket):
    steps = ["writing:draft/sealed.json", "copy_to:summary.json"]
    assert play(tmp_path, f"{bucket}/killed", "killed", *steps) == steps


def test_the_window_that_remains_on_s3_is_noticed(tmp_path, bucket):
    assert play(tmp_path, f"{bucket}/window", "window", "remove_file:results/part-000002.parquet")
