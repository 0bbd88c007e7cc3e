import json
import os
import pty
import shutil
import subprocess

import pandas as pd
import pytest

from policies import TODAY, frame
from support import COMMAND, REFERENCE, ROOT, vitalicia

CORE = REFERENCE / "core" / "portfolio.csv"


def run(portfolio, out, *flags, **options):
    return vitalicia("run", portfolio, "--date", TODAY, "--out", out, *flags, **options)


def test_several_workers_give_what_one_gives_and_a_finished_run_is_kept(tmp_path):
    printed = run(CORE, tmp_path / "one", "--workers", 1).stdout
    summary = json.loads(
        run(CORE, tmp_path / "three", "--workers", 3, "--chunk-size", 37, "--json").stdout
    )
    assert f"{summary['totals']['contractual_reserve']:,.2f}" in printed
    one, three = (pd.read_parquet(tmp_path / name / "results") for name in ("one", "three"))
    pd.testing.assert_frame_equal(one, three, check_exact=True)

    (tmp_path / "three" / "notes.txt").write_text("mine")
    assert "--overwrite" in run(CORE, tmp_path / "three", expect=2).stderr
    (tmp_path / "empty.csv").write_bytes(CORE.read_bytes().splitlines()[0])
    for unusable in ("absent.csv", "empty.csv"):
        run(tmp_path / unusable, tmp_path / "three", "--overwrite", expect=2)
    assert (tmp_path / "three" / "manifest.json").exists()
    run(CORE, tmp_path / "three", "--overwrite")
    assert len(pd.read_parquet(tmp_path / "three" / "results")) == 400
    assert (tmp_path / "three" / "notes.txt").read_text() == "mine"


def test_rejected_rows_exit_with_3_in_run_and_in_validate(tmp_path):
    frame({}, {"benefit": -1.0}, {"policy_id": "1"}).to_csv(
        book := tmp_path / "book.csv", index=False
    )
    assert "is negative" in run(book, tmp_path / "out", expect=3).stdout
    found = json.loads(vitalicia("validate", book, "--json", expect=3).stdout)
    assert (found["policies"], found["repeated_ids"]["examples"]) == (2, ["1"])
    assert found["reject_reasons"] == [
        {"column": "benefit", "reason": "is negative", "rows": 1, "first_row": 2, "value": "-1.0"}
    ]
    assert "was rejected" in vitalicia("explain", tmp_path / "out", "2", expect=2).stderr
    assert "--row" in vitalicia("explain", tmp_path / "out", "1", expect=2).stderr


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (b"PAR1 cut short", [], "not a whole, readable Parquet"),
        (CORE.read_bytes().splitlines()[0], [], "no rows"),
        (CORE.read_bytes(), ["--basis", "absent.toml"], "absent.toml does not exist"),
        (CORE.read_bytes(), ["--confidence", "0.9"], "--process-risk"),
    ],
    ids=["damaged", "empty", "basis", "idle option"],
)
def test_unusable_input_exits_with_2_and_leaves_no_run(tmp_path, content, flags, cause):
    (book := tmp_path / "book").write_bytes(content)
    error = run(book, tmp_path / "out", *flags, expect=2).stderr
    assert cause in error
    assert len(error.splitlines()) == 1
    assert not list(tmp_path.glob("out/*"))


def test_a_sample_runs_without_rejects_and_a_terminal_gets_a_progress_bar(tmp_path):
    command = vitalicia("sample", "--policies", 3000, cwd=tmp_path).stdout.split("vitalicia ")[1]
    assert "--overwrite" in vitalicia("sample", cwd=tmp_path, expect=2).stderr
    screen, terminal = pty.openpty()
    settings = {"cwd": tmp_path, "env": os.environ | {"TERM": "xterm"}, "check": True}
    subprocess.run(
        [*COMMAND, *command.split()], stdout=subprocess.DEVNULL, stderr=terminal, **settings
    )
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen), os.close(terminal)
    assert "of 3,000 rows" in shown


def test_a_rerun_keeps_premiums_as_sold_after_a_table_is_edited_in_place(tmp_path):
    table = shutil.copy(ROOT / "tables" / "PASEM2010.csv", tmp_path / "own.csv")
    basis = '[classes.death]\nfirst_order = { file = "own.csv" }\n'
    (tmp_path / "basis.toml").write_text(basis)
    book = shutil.copy(CORE, tmp_path / "book.csv")
    run(book, tmp_path / "before", "--basis", tmp_path / "basis.toml")
    shutil.copy(ROOT / "tables" / "PASEM2020_Rel_1er.orden.csv", table)
    (tmp_path / "basis.toml").write_text(basis + "[loadings]\nacquisition = 0.05")
    assert "loadings" in vitalicia("rerun", "before", "--out", "kept", cwd=tmp_path).stderr
    vitalicia("rerun", "before", "--out", "repriced", "--reprice", cwd=tmp_path)
    run(book, tmp_path / "fresh", "--basis", tmp_path / "basis.toml")
    before, kept, repriced, fresh = (
        pd.read_parquet(tmp_path / name / "results")
        for name in ("before", "kept", "repriced", "fresh")
    )
    assert kept["gross_premium"].equals(before["gross_premium"])
    changed = kept["contractual_reserve"] != before["contractual_reserve"]
    assert set(kept["risk_class"][changed]) == {"death"}
    assert repriced.equals(fresh)

    moved = shutil.copy(book, tmp_path / "moved.csv")
    book.write_text(book.read_text().replace("162500.0", "162501.0"))
    assert (
        "has changed" in vitalicia("rerun", "before", "--out", "x", cwd=tmp_path, expect=2).stderr
    )
    assert "162500" in vitalicia("explain", tmp_path / "before", "000000").stdout
    vitalicia("rerun", "before", "--out", "x", "--portfolio", moved, cwd=tmp_path)
    assert pd.read_parquet(tmp_path / "x" / "results").equals(kept)


def test_what_a_run_could_not_use_is_named(tmp_path):
    policies = frame({}).drop(columns="technical_rate").assign(**{"I.T.": 0.04})
    policies.to_csv(book := tmp_path / "book.csv", index=False)
    tables = 'first_order = "PASEM2010"\nsecond_order = "PASEM2010"'
    (basis := tmp_path / "basis.toml").write_text(
        f"technical_rate = 0.02\n[classes.Death]\n{tables}"
    )
    for done in (
        run(book, tmp_path / "out", "--basis", basis),
        vitalicia("validate", book, "--basis", basis),
    ):
        assert "I.T." in done.stdout
        assert "technical_rate" not in done.stderr  # the basis gives one
        assert "class Death; did you mean death?" in done.stderr


def test_a_closed_pipe_does_not_fail_a_finished_run(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "run", CORE, "--date", TODAY, "--out", tmp_path]
    assert subprocess.run(command, stdout=writer, stderr=subprocess.DEVNULL).returncode == 0
    os.close(writer)


def test_half_an_s3_address_is_not_taken_for_a_folder(tmp_path):
    assert "s3://bucket/key" in run(CORE, "s3:/bucket/key", expect=2, cwd=tmp_path).stderr
