"""What a run may replace, what it must leave, and what its readers notice."""

import errno
import json
import os
import shutil
import stat
from datetime import date

import pandas as pd
import pyarrow.parquet as pq
import pytest

from policies import frame
from small_runs import explain, folder_at, policy, rerun, run
from support import ROOT, vitalicia
from vitalicia.analysis.comparison.comparing import compare_runs
from vitalicia.errors import InputError, RunError, StorageError
from vitalicia.queue.broker.overview import folder_status
from vitalicia.runs.local import run_locally
from vitalicia.runs.store.finished import summary_of_job
from vitalicia.storage import Location, faults

THREE = [policy(number) for number in "123"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def out(tmp_path):
    run(tmp_path / "run", THREE, chunk_size=1)
    return tmp_path / "run"


def test_a_damaged_page_in_a_later_row_group_leaves_the_earlier_run(out, tmp_path):
    book, before = tmp_path / "book.parquet", contents(out)
    dates = {"birth_date": date(1970, 1, 1), "issue_date": date(2020, 1, 1)}
    frame(*[dates] * 3000).to_parquet(book, row_group_size=1000, write_page_checksum=True)
    column = pq.read_metadata(book).row_group(2).column(5)
    with book.open("r+b") as file:
        file.seek(column.dictionary_page_offset + column.total_compressed_size - 2)
        file.write(b"\xff\xff")
    with pytest.raises(InputError, match="not a whole"):
        run(out, book, chunk_size=1000, overwrite=True)
    assert before.items() <= contents(out).items()
    assert "is to replace it" in folder_status(str(out)).reason
    run(out, THREE[:1], overwrite=True)
    assert len(pd.read_parquet(out / "results")) == 1
    assert not list(out.glob("unfinished-*"))


@pytest.mark.parametrize("mark", ["manifest.json", "job.json"])
def test_a_folder_is_not_a_run_because_of_a_files_name(tmp_path, mark):
    message = {
        "version": 1,
        "id": "a",
        "portfolio": "/a",
        "valuation_date": "2025-12-31",
        "out": "/b",
    }
    for name in (mark, "work/plan.json", "results/part-000000.parquet", "basis/basis.toml"):
        Location.of(tmp_path / "own" / name).write(json.dumps(message))
    before = contents(tmp_path / "own")
    with pytest.raises(InputError, match="is not a run"):
        run(tmp_path / "own", THREE, overwrite=True)
    assert contents(tmp_path / "own") == before


def test_a_users_files_inside_a_run_are_kept_or_refused(out):
    own = [out / name for name in ("basis/mine.toml", "work/notes", "results/_notes")]
    for file in own:
        Location.of(file).write("technical_rate = 0.01")
    run(out, THREE[:1], basis=own[0], overwrite=True)
    assert all(file.exists() for file in own)
    for name in ("results/mine.parquet", "cashflows.parquet"):
        (out / name).touch()
        with pytest.raises(InputError, match=f"{name} was not written by a run"):
            run(out, THREE, overwrite=True)
        (out / name).unlink()


def test_a_run_never_replaces_what_it_reads(out, tmp_path):
    (link := tmp_path / "link").symlink_to(out)
    before = contents(out)
    for attempt in (
        lambda: rerun(folder_at(link), out, None, overwrite=True),
        lambda: rerun(folder_at(out), link, None, overwrite=True),
        lambda: run(out, link / "results", overwrite=True),
        lambda: run(out, THREE, basis=link / "basis" / "basis.toml", overwrite=True),
    ):
        with pytest.raises(InputError, match="which it needs"):
            attempt()
    assert contents(out) == before


def test_what_version_1_0_left_unfinished_is_resumed(tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "data" / "run-format-1", tmp_path / "stored")
    job = stored / "run" / "job.json"
    job.write_text(job.read_text().replace("/srv/valuation", str(stored)))
    (stored / "run" / "manifest.json").unlink()
    Location.of(stored / "run" / "work" / "plan.json").write('{"program_version": "1.0.0"}')
    run_locally(folder_at(stored / "run").job().model_copy(update={"out": str(job.parent)}), 1)
    assert folder_at(stored / "run").whole_manifest().policies == 6
    assert not (stored / "run" / "work").exists()


@pytest.mark.parametrize("damage", ["lost part", "stray part", "other summary"])
def test_every_reader_notices_a_run_that_is_not_whole(out, tmp_path, damage):
    part, folder = out / "results" / "part-000002.parquet", folder_at(out)
    if damage == "other summary":
        shutil.copy(run(tmp_path / "other", THREE[:1]).location.path / "summary.json", out)
        with pytest.raises(InputError, match="has been changed"):
            summary_of_job(folder.location, folder.job().id)
    else:
        part.unlink() if damage == "lost part" else shutil.copy(
            part, str(part).replace("2.p", "3.p")
        )
        with pytest.raises(InputError, match="part-00000"):
            explain(folder, "1")
    with pytest.raises(InputError):
        compare_runs(folder, folder, Location.of(tmp_path / "comparison"))
    assert folder_status(str(out)).state == "unfinished"


def test_a_reader_or_a_waiting_client_notices_a_replacement(out):
    folder = folder_at(out)
    manifest = folder.manifest()
    with pytest.raises(RunError, match="was replaced"), folder.reading(manifest):
        run(out, THREE, overwrite=True)
    with pytest.raises(RunError, match="taken over"):
        summary_of_job(folder.location, manifest.job.id)


def test_a_failed_comparison_leaves_the_earlier_one(out, tmp_path):
    folder, place = folder_at(out), Location.of(tmp_path / "comparison")
    compare_runs(folder, folder, place)
    before = contents(place.path)
    part = out / "results" / "part-000002.parquet"
    part.write_bytes(bytes(part.stat().st_size))
    with pytest.raises(InputError, match="cannot read"):
        compare_runs(folder, folder, place)
    assert contents(place.path) == before


def test_a_chunk_that_a_cached_probe_does_not_see_is_not_called_damaged(tmp_path, monkeypatch):
    real_open = Location.open

    def cached_open(file):
        if file.name == "chunk-000001.json":
            raise InputError(f"{file} does not exist")
        return real_open(file)

    with monkeypatch.context() as patch:
        patch.setattr(faults, "PAUSES", (0,))
        patch.setattr(Location, "open", cached_open)
        with pytest.raises(StorageError, match="NFS"):
            run(out := tmp_path / "run", THREE, chunk_size=1)
    assert len(list(out.glob("*/work/chunk-*.json"))) == 3
    next(out.glob("*/results/part-000002.parquet")).unlink()
    job = folder_at(out).job()
    with pytest.raises(RunError, match=r"chunk 2 .* is missing or damaged"):
        run_locally(job, 1)
    assert run_locally(job, 1).policies == 3


def test_a_folder_is_synced_after_each_rename_and_before_the_manifest(tmp_path, monkeypatch):
    real_fsync, synced, out = os.fsync, [], tmp_path / "run"

    def fsync(descriptor):
        if stat.S_ISDIR((found := os.fstat(descriptor)).st_mode):
            synced.append((found.st_ino, (out / "manifest.json").exists()))
        real_fsync(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    Location.of(tmp_path / "file").write("")
    assert synced == [(tmp_path.stat().st_ino, False)]
    run(out, THREE)
    assert ((out / "results").stat().st_ino, False) in synced
    assert synced[-1] == (out.stat().st_ino, True)


def test_a_disk_that_fails_in_mid_read_is_tried_again_and_never_blamed_on_the_file(
    tmp_path, monkeypatch
):
    pd.DataFrame(THREE).to_parquet(book := tmp_path / "book.parquet")
    real, failures = pq.ParquetFile.iter_batches, [1]

    def iter_batches(*arguments, **keywords):
        if failures and failures.pop():
            raise OSError(errno.EIO, "Input/output error")
        return real(*arguments, **keywords)

    monkeypatch.setattr(pq.ParquetFile, "iter_batches", iter_batches)
    monkeypatch.setattr(faults, "PAUSES", (0,))
    assert run(tmp_path / "once", book).summary().policies == 3
    failures += [1] * 9
    with pytest.raises(StorageError, match="Input/output error"):
        run(tmp_path / "always", book)


def test_a_file_system_without_hard_links_takes_a_run(out, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    assert run(out, THREE[:2], overwrite=True).whole_manifest().policies == 2


def test_a_changed_tariff_is_warned_of_only_where_it_reprices(tmp_path):
    def warnings(name, basis, **changes):
        book = [policy("1", premium_type="level", deferral_years=15, **changes), policy("2")]
        summary = run(tmp_path / name, book, basis, previous=str(tmp_path / "first")).summary()
        return [text for text in summary.warnings if "tariff differs" in text]

    run(tmp_path / "first", THREE)
    table = 'first_order = "PER2020_Col_1er.orden"\n'
    [warning] = warnings("table", f"[classes.survival]\n{table}")
    assert "classes.survival.tariff. Rows that have no `premium` are repriced on it: 1." in warning
    assert "loadings.acquisition" in warnings("loading", "loadings.acquisition = 0.1")[0]
    assert not warnings("given", f"[classes.survival]\n{table}", premium=500)
    assert not warnings("unused", f"[classes.death]\n{table}")
    assert not warnings("kept", f'[classes.survival]\n{table}tariff = "PER2020_Ind_1er.orden"')


def test_sample_replaces_only_what_a_sample_wrote(tmp_path):
    sample = ["sample", "--policies", 5, "--out", tmp_path]
    vitalicia(*sample)
    vitalicia(*sample, "--overwrite", "--seed", 2)
    (tmp_path / "basis.toml").write_text("technical_rate = 0.01")
    (tmp_path / "portfolio.csv").write_text("policy_id\n1\n")
    before = contents(tmp_path)
    assert "basis.toml is not as" in vitalicia(*sample, "--overwrite", expect=2).stderr
    assert "portfolio.csv is not as" in vitalicia(*sample, "--overwrite", "--csv", expect=2).stderr
    assert contents(tmp_path) == before
