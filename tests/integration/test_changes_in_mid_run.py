"""What a run does when its portfolio, or the program, is replaced while it is under way."""

import json
import os
from datetime import date

import pyarrow.parquet as pq
import pytest

from vitalicia.errors import RunError
from vitalicia.formulas import BUILD, FORMULAS
from vitalicia.runs.pipeline import RunPipeline
from vitalicia.runs.store import fingerprints
from vitalicia.sample.book import write_sample
from vitalicia.schemas.job import Job
from vitalicia.storage import Location


@pytest.fixture
def pipeline(tmp_path):
    portfolio, basis = write_sample(Location.of(tmp_path), 100, day := date(2025, 12, 31))
    pq.write_table(pq.read_table(portfolio.uri), portfolio.uri, row_group_size=10)
    places = {"portfolio": portfolio.uri, "basis": basis.uri, "out": str(tmp_path / "run")}
    return RunPipeline(Job(version=1, id="run", valuation_date=day, chunk_size=10, **places))


def test_an_identical_upload_is_read_once_for_all_the_chunks(pipeline, monkeypatch):
    work, reads, fingerprint = pipeline.split(), [], fingerprints.fingerprint
    monkeypatch.setattr(fingerprints, "fingerprint", lambda f: reads.append(f) or fingerprint(f))
    os.utime(pipeline.job.portfolio, (1, 1))
    for chunk in work.missing[1:]:
        pipeline.value_chunk(work.token, chunk.index)
    assert (len(work.missing), len(reads)) == (10, 1)
    with Location.of(pipeline.job.portfolio).path.open("r+b") as file:
        file.write(b"same size")
    with pytest.raises(RunError, match="has changed since the run began"):
        pipeline.value_chunk(work.token, 0)


def test_other_formulas_of_the_same_version_cannot_share_a_run(pipeline):
    work = pipeline.split()
    plan = pipeline.folder.owner() / "plan.json"
    ours = plan.read()
    plan.write(json.dumps(json.loads(ours) | {"formulas": "0123"}))
    for step in (pipeline.split, lambda: pipeline.value_chunk(work.token, 0)):
        with pytest.raises(RunError) as refusal:
            step()
        assert f"+0123 and this is {BUILD}" in str(refusal.value)
    plan.write(ours)
    for chunk in work.missing:
        pipeline.value_chunk(work.token, chunk.index)
    pipeline.aggregate(work.token)
    assert pipeline.folder.manifest().formulas == FORMULAS
