import csv
import json
import os
import random
import shutil
from collections import Counter

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from small_runs import Report, policy, rerun, run, written
from support import REFERENCE, vitalicia
from vitalicia.analysis.comparison import changes, matching, reading
from vitalicia.analysis.comparison.comparing import compare_runs
from vitalicia.errors import InputError
from vitalicia.schemas.results import PREMIUMS, RESERVES
from vitalicia.storage import Location

RESERVE = "contractual_reserve"


def compare(a, b, out, **keys):
    comparison = compare_runs(a, b, Location.of(out), **keys)
    return comparison, pq.read_table(out / "changes").to_pylist()


def presences(lines):
    return Counter((line["policy_id"], line["presence"]) for line in lines)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def small_memory(monkeypatch):
    """So that a few hundred rows need several batches, parts and levels of piles."""
    for module, name, value in (
        (matching, "ROWS_IN_MEMORY", 24),
        (matching, "MOST_PILES", 3),
        (matching, "BATCH_ROWS", 7),
        (reading, "BATCH_ROWS", 11),
        (changes, "PART_ROWS", 50),
    ):
        monkeypatch.setattr(module, name, value)


@pytest.fixture
def two(tmp_path):
    return run(tmp_path / "a", [policy("1")]), run(tmp_path / "b", [policy("1", 2000)])


def test_new_gone_rejected_and_continuing_policies_are_told_apart(tmp_path):
    a = [policy("stays"), policy("goes"), policy("breaks"), policy("mends", -1), policy("bad", -1)]
    b = [policy("bad", -1), policy("mends"), policy("comes"), policy("breaks", -1)]
    a, b = run(tmp_path / "a", a), run(tmp_path / "b", [*b, policy("stays", 3000)])
    comparison, lines = compare(a, b, tmp_path / "out")
    one = a.summary().totals[RESERVE] / 3
    assert {
        line["policy_id"]: (line["presence"], line["row_a"], line["row_b"]) for line in lines
    } == {
        "stays": ("continuing", 1, 5),
        "goes": ("gone", 2, None),
        "breaks": ("rejected_in_b", 3, 4),
        "mends": ("rejected_in_a", 4, 2),
        "comes": ("new", None, 3),
    }
    expected = {"continuing": 2, "gone": -1, "rejected_in_b": -1, "rejected_in_a": 1, "new": 1}
    for line in lines:
        assert line[f"{RESERVE}_change"] == pytest.approx(expected[line["presence"]] * one)
        assert (line[f"{RESERVE}_b"] is None) == (expected[line["presence"]] < 0)
    moved = {presence: part.change[RESERVE] for presence, part in comparison.by_presence.items()}
    assert moved == pytest.approx({presence: n * one for presence, n in expected.items()})
    assert "Rows valued in A but rejected in B: 1." in " ".join(comparison.warnings)
    assert [policy.policy_id for policy in comparison.largest_changes] == ["stays"]
    assert comparison.changed_policies[RESERVE] == 1


@pytest.mark.parametrize("policy_id", ["=1+1", "-A", "007", "a;@b", " x ", 'q"\nz', "ñ,€", "NA"])
def test_a_rejected_policy_is_recognised_whatever_its_id(tmp_path, policy_id):
    a = run(tmp_path / "a", [policy(policy_id), policy("other")])
    b = run(tmp_path / "b", [policy("other"), policy(policy_id, -1)])
    _, lines = compare(a, b, tmp_path / "out")
    assert presences(lines) == {(policy_id.strip(), "rejected_in_b"): 1, ("other", "continuing"): 1}


@pytest.mark.usefixtures("small_memory")
@pytest.mark.parametrize("seed", range(4))
def test_the_nth_row_with_an_id_is_paired_with_the_nth_in_any_order(tmp_path, seed):
    chance = random.Random(seed)

    def book(size):
        ids = (chance.choice(["often", str(chance.randrange(120))]) for _ in range(size))
        return [policy(name, chance.choice([-1, *range(100, 108)])) for name in ids]

    def numbered(policies):
        seen = Counter()
        for row, given in enumerate(policies, start=1):
            seen[given["policy_id"]] += 1
            yield (given["policy_id"], seen[given["policy_id"]]), (row, given["benefit"] > 0)

    shared = book(10 * seed)
    in_a, in_b = shared + book(200), shared + book(150 + 30 * seed)
    a, b = run(tmp_path / "a", in_a, chunk_size=64), run(tmp_path / "b", in_b, chunk_size=90)
    comparison, lines = compare(a, b, tmp_path / "out")
    rows_a, rows_b, expected = dict(numbered(in_a)), dict(numbered(in_b)), Counter()
    names = {
        (True, True): "continuing",
        (True, None): "gone",
        (None, True): "new",
        (True, False): "rejected_in_b",
        (False, True): "rejected_in_a",
    }
    for key in rows_a | rows_b:
        (row_a, valued_a), (row_b, valued_b) = (r.get(key, (None, None)) for r in (rows_a, rows_b))
        if valued_a or valued_b:
            expected[key[0], row_a, row_b, names[valued_a, valued_b]] += 1
    assert (
        Counter((x["policy_id"], x["row_a"], x["row_b"], x["presence"]) for x in lines) == expected
    )
    for side, folder in ("a", a), ("b", b):
        results = pq.read_table((folder / "results").uri).to_pylist()
        found = {x[f"row_{side}"]: x[f"margin_{side}"] for x in lines if x[f"margin_{side}"]}
        assert found == {result["row"]: result["margin"] for result in results}
    assert "paired in their order" in " ".join(comparison.warnings)
    assert len(list((tmp_path / "out/changes").iterdir())) > 1


@pytest.mark.usefixtures("small_memory")
def test_no_more_than_the_limit_is_ever_matched_in_memory(tmp_path, monkeypatch):
    sizes, in_memory = [], matching._in_memory

    def measured(a, b):
        sizes.append(a.num_rows + b.num_rows)
        return in_memory(a, b)

    monkeypatch.setattr(matching, "_in_memory", measured)
    policies = [policy("same")] * 100 + [policy(str(n)) for n in range(100)]
    a, b = run(tmp_path / "a", policies), run(tmp_path / "b", policies[::-1])
    comparison, _ = compare(a, b, tmp_path / "out")
    assert comparison.by_presence["continuing"].policies_a == 200
    assert 0 < max(sizes) <= 24
    sizes.clear()
    compare(a, rerun(a, tmp_path / "again", "solvency = true"), tmp_path / "aligned")
    assert not sizes


def test_totals_and_groups_equal_the_two_summaries_exactly(tmp_path):
    catalogue, solvency = REFERENCE / "catalogue", REFERENCE / "solvency"
    a = run(tmp_path / "a", catalogue / "portfolio.csv", catalogue / "basis.toml", chunk_size=97)
    later = {"valuation_date": "2027-06-30"}
    b = run(tmp_path / "b", solvency / "portfolio.csv", solvency / "basis.toml", **later)
    comparison, lines = compare(a, b, tmp_path / "out")
    for side, summary in ("a", a.summary()), ("b", b.summary()):
        assert getattr(comparison.total, side) == {
            name: summary.totals[name] for name in PREMIUMS + RESERVES
        }
        for dimension, groups in summary.by.items():
            found = {
                group.name: (count, getattr(group.total, side))
                for group in comparison.by[dimension]
                if (count := getattr(group.total, f"policies_{side}"))
            }
            assert found == {
                g.name: (g.policies, {n: g.totals[n] for n in PREMIUMS + RESERVES}) for g in groups
            }
    for name, change in comparison.total.change.items():
        parts = [part.change[name] for part in comparison.by_presence.values()]
        assert sum(parts) == pytest.approx(change, abs=1e-5)
        assert sum(line[f"{name}_change"] for line in lines) == pytest.approx(change, abs=1e-4)
    continuing = [line for line in lines if line["presence"] == "continuing"]
    continuing.sort(
        key=lambda x: -max(abs(x[f"{RESERVE}_change"]), abs(x["best_estimate_reserve_change"]))
    )
    assert [p.row_b for p in comparison.largest_changes] == [x["row_b"] for x in continuing[:10]]
    with (tmp_path / "out/comparison.csv").open() as file:
        total = next(csv.DictReader(file))
    assert total["margin_change"] == f"{comparison.total.change['margin']:.2f}"


def test_two_runs_that_valued_nothing_still_give_a_dataset_and_a_report(tmp_path):
    a, b = run(tmp_path / "a", [policy("1", -1)]), run(tmp_path / "b", [policy("2", -1)])
    comparison, lines = compare(a, b, tmp_path / "out")
    assert (lines, comparison.total.policies_b) == ([], 0)
    assert pq.read_table(tmp_path / "out/changes").schema.field("presence").type == pa.string()
    assert "Rows rejected in B that match no policy" in Report(tmp_path / "out").text


def test_the_report_leads_with_what_changed_and_users_text_stays_text(tmp_path):
    name = "=<script>alert(1)</script>"
    basis = f"[classes.'{name}']\nfirst_order = 'PASEM2010'\nsecond_order = 'PASEM2010'"
    a = run(tmp_path / "a", [policy(name), policy("gone")])
    b = run(tmp_path / "<b>", [policy(name, risk_class=name)], basis)
    comparison, _ = compare(a, b, tmp_path / "out")
    report = Report(tmp_path / "out")
    assert report.headings[:2] == ["What changed", "By how much"]
    assert (
        written(comparison.total.change[RESERVE], "+") in report.text.partition("What changed")[0]
    )
    assert report.row(f"Class {name}") == ["not defined", "PASEM2010 and PASEM2010"]
    assert report.row("Listed in A only")[:2] == ["1", "0"]
    assert not report.tags & {"script", "b"}
    assert f"risk_class,'{name},all" in (tmp_path / "out/comparison.csv").read_text()


def test_without_out_it_writes_beside_b_and_leaves_the_runs_alone(tmp_path, two):
    before = contents(tmp_path)
    done = vitalicia("compare", "a", "b", cwd=tmp_path)
    out = tmp_path / "b-vs-a"
    assert str(out) in done.stdout
    assert f"{two[0].summary().totals[RESERVE]:+,.2f}" in done.stdout
    names = {path.name for path in out.iterdir()}
    assert names == {"changes", "comparison.csv", "comparison.json", "report.html", "summary.xlsx"}
    assert contents(tmp_path) == before | contents(out)
    again = vitalicia("compare", *two, "--json")
    assert json.loads(again.stdout) == json.loads((out / "comparison.json").read_text())


def test_another_comparison_is_replaced_only_when_asked(tmp_path, two):
    out = tmp_path / "out"
    compare(*two, out)
    (out / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        compare(*two[::-1], out)
    assert compare(*two[::-1], out, overwrite=True)[0].total.change[RESERVE] < 0
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("a", "within the run"),
        ("link/results/x", "within the run"),
        ("other", "holds a run"),
        ("own", "has its own changes"),
        ("a.csv", "is a file"),
    ],
)
def test_it_never_writes_over_a_run_or_a_users_files(tmp_path, two, out, message):
    shutil.copytree(tmp_path / "a", tmp_path / "other")
    (tmp_path / "link").symlink_to(tmp_path / "b")
    Location.of(tmp_path / "own/changes/mine.txt").write("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        compare(*two, tmp_path / out, overwrite=True)
    assert contents(tmp_path) == before


def test_what_a_killed_comparison_left_is_replaced(tmp_path, two):
    for name in ".comparing/tmp/a0", "changes/part-000007.parquet":
        Location.of(tmp_path / "out" / name).write("left over")
    assert len(compare(*two, tmp_path / "out")[1]) == 1
    assert not (tmp_path / "out/.comparing").exists()


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("results/part-000000.parquet", lambda data: data[:-9], "has been changed"),
        ("results/part-000000.parquet", lambda data: data[:-9] + 9 * b"0", "cannot read"),
        ("results/part-000000.parquet", None, "does not exist"),
        ("rejects.csv", lambda data: data.replace(b",", b";"), "has been changed"),
        ("summary.json", lambda data: data.replace(b'"margin": ', b'"margin": 1'), "been changed"),
        ("manifest.json", None, "unfinished"),
    ],
)
def test_a_damaged_run_is_refused_and_nothing_is_left(tmp_path, name, spoil, message):
    a = run(tmp_path / "a", [policy("1"), policy("2", -1)])
    file = a / name
    file.write(spoil(file.read())) if spoil else file.remove()
    with pytest.raises(InputError, match=message):
        compare(a, a, tmp_path / "out")
    assert not contents(tmp_path / "out")


def test_runs_on_s3_are_compared_there(tmp_path, two):
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        settings = {name: value for name, value in os.environ.items() if name[:4] != "AWS_"} | {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
            s3 = boto3.Session("test", "test", None, "us-east-1").client(
                "s3", endpoint_url=endpoint
            )
        s3.create_bucket(Bucket="runs")
        for path, data in contents(tmp_path).items():
            s3.put_object(Bucket="runs", Key=path.relative_to(tmp_path).as_posix(), Body=data)
        done = vitalicia("compare", "s3://runs/a", "s3://runs/b", "--json", env=settings)
        listed = s3.list_objects_v2(Bucket="runs", Prefix="b-vs-a/")["Contents"]
        s3.close()
    finally:
        server.stop()
    assert json.loads(done.stdout)["total"] == compare(*two, tmp_path / "out")[0].total.model_dump()
    assert {entry["Key"].removeprefix("b-vs-a/") for entry in listed} - {""} == {
        "changes/part-000000.parquet",
        "comparison.csv",
        "comparison.json",
        "report.html",
        "summary.xlsx",
    }
