"""A movement is done by the workers, over the same three steps as a run."""

import json
import shutil

import pyarrow.parquet as pq

from cluster import CHUNK_ROWS, CHUNKS
from support import vitalicia


def test_the_workers_give_what_one_machine_gives(shared, book, calm):
    later, here, there = (shared.root / name for name in ("later", "here", "there"))
    earlier = shutil.copytree(calm, shared.root / "earlier")
    inputs = [book / "portfolio.parquet", "--date", "2026-06-30"]
    vitalicia("run", *inputs, "--out", later, "--workers", 1, expect=3)
    flags = ["movement", earlier, later, "--chunk-size", CHUNK_ROWS, "--json"]
    local = json.loads(vitalicia(*flags, "--out", here, "--workers", 2).stdout)
    assert json.loads(shared.command(*flags, "--out", there).stdout) == local
    assert pq.read_table(there / "policies") == pq.read_table(here / "policies")
    assert sum(line["step"] == "chunk" for line in shared.logged("step started")) == CHUNKS
    assert "finished" in shared.command("status").stdout
