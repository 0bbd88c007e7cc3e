"""What Windows needs, as far as Linux can show it. `make platforms` tries the rest under Wine."""

import errno
import json
import ntpath
import os
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

import command_line
from small_runs import folder_at, policy, run
from vitalicia.cli import brokers, demo, output
from vitalicia.errors import InputError, StorageError
from vitalicia.inputs.formats.folders import partition_values
from vitalicia.queue.worker.intake import read_job
from vitalicia.runs.local import run_locally
from vitalicia.storage import Location, location

WINDOWS = SimpleNamespace(platform="win32")


class PathOnDriveC(PureWindowsPath):
    def expanduser(self):
        return self

    def absolute(self):
        return PathOnDriveC(r"C:\Users\ana", self)


@pytest.fixture
def windows_paths(monkeypatch):
    paths = SimpleNamespace(normcase=ntpath.normcase, realpath=ntpath.normpath)
    monkeypatch.setattr(location, "os", SimpleNamespace(sep="\\", path=paths, fspath=os.fspath))
    monkeypatch.setattr(location, "Path", PathOnDriveC)
    monkeypatch.setattr(location, "sys", WINDOWS)


@pytest.mark.usefixtures("windows_paths")
class TestPaths:
    @pytest.mark.parametrize(
        ("file", "place", "expected"),
        [
            (r"cierre\basis.toml", "curve.csv", r"C:\Users\ana\cierre\curve.csv"),
            (r"D:\basis.toml", "tables/q.csv", r"D:\tables\q.csv"),
            (r"D:\a\b\basis.toml", r"..\q.csv", r"D:\a\q.csv"),
            (r"D:\a\basis.toml", r"E:\q.csv", r"E:\q.csv"),
            (r"C:\a\basis.toml", "/tables/q.csv", r"C:\tables\q.csv"),
            (r"\\server\share\basis.toml", "q.csv", r"\\server\share\q.csv"),
            ("s3://bucket/a/basis.toml", "q.csv", "s3://bucket/a/q.csv"),
        ],
    )
    def test_a_file_is_found_beside_another(self, file, place, expected):
        assert Location.of(file).beside(place).uri == expected

    def test_a_folder_holds_what_is_under_it_in_any_case(self):
        book = Location.of(r"D:\Cartera")
        assert Location.of(r"d:\cartera\run").is_within(book)
        assert not Location.of(r"D:\Cartera 2\run").is_within(book)

    def test_subfolders_still_name_columns(self):
        file = Location.of(r"D:\book") / "sex=F" / "part-0.parquet"
        assert partition_values(file.with_slashes) == {"sex": "F"}

    def test_a_workers_path_gets_no_drive(self):
        assert location.job_place("/data/book.parquet") == "/data/book.parquet"
        assert location.job_place("book.parquet") == r"C:\Users\ana\book.parquet"


@pytest.mark.parametrize("place", [r"C:\data\book.csv", r"\\server\share\book.csv"])
def test_workers_are_sent_no_windows_path(place):
    job = {"version": 1, "id": "a", "valuation_date": "2025-12-31", "out": "/data/run"}
    with pytest.raises(InputError, match="portfolio is a Windows path; name it as the workers"):
        read_job(json.dumps(job | {"portfolio": place}).encode())


def test_a_suggested_command_has_double_quotes(monkeypatch):
    monkeypatch.setattr(output, "sys", WINDOWS)
    assert output.command_line("run", r"a\b.csv", "my basis") == r'run a\b.csv "my basis"'


@pytest.mark.parametrize("command", ["serve", "worker", "beat --schedule schedule.toml"])
def test_the_queues_processes_refuse_to_start(command, monkeypatch):
    monkeypatch.setattr(brokers, "sys", WINDOWS)
    with pytest.raises(InputError, match=f"`vitalicia {command.split()[0]}` needs Linux or macOS"):
        command_line.invoke(command)


def test_the_demo_needs_no_broker(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(demo, "sys", SimpleNamespace(platform="win32", stderr=sys.stderr))
    monkeypatch.setitem(sys.modules, "vitalicia.queue.broker.embedded", None)
    demo.demo(str(tmp_path / "demo"), policies=50)
    assert folder_at(tmp_path / "demo").whole_manifest().rows == 50


def hold_open(monkeypatch, file):
    """Refuse to move or replace the file, as Windows does while Excel has it."""

    def refusing(move):
        def guarded(source, target):
            if file in (source, Path(target)):
                raise PermissionError(errno.EACCES, "it is being used by another process")
            return move(source, target)

        return guarded

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


def contents(folder):
    files = Location.of(folder).files()
    return {path: (folder / path).read_bytes() for path in files if "unfinished-" not in path}


@pytest.mark.parametrize(
    "name", ["summary.xlsx", "manifest.json", "results/part-000000.parquet", "cashflows.parquet"]
)
def test_an_open_result_costs_the_earlier_run_nothing(name, tmp_path, monkeypatch):
    out = tmp_path / "run"
    folder = run(out, [policy("1")], cashflows=True)
    earlier = contents(out)
    with monkeypatch.context() as excel:
        hold_open(excel, out / name)
        for _ in range(2):
            with pytest.raises(StorageError, match=f"{name} .* open in Excel .* close it"):
                run(out, [policy("1"), policy("2")], overwrite=True)
            assert contents(out) == earlier
            assert folder.whole_manifest().rows == 1
    run_locally(folder.unfinished_job(), workers=1)
    assert folder.whole_manifest().rows == 2
    assert not (out / "cashflows.parquet").exists()


def test_an_open_workbook_is_kept(tmp_path, monkeypatch):
    workbook = Location.of(tmp_path / "policy.xlsx")
    workbook.write("earlier")
    hold_open(monkeypatch, workbook.path)
    with pytest.raises(StorageError, match=r"policy\.xlsx .* close it"):
        workbook.write("later")
    assert contents(tmp_path) == {"policy.xlsx": b"earlier"}
