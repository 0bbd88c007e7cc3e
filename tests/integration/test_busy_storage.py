import itertools
import json
import time

import pandas as pd
import pytest

from buckets import BUCKET, busy_front, s3_server
from small_runs import policy
from support import vitalicia
from vitalicia.inputs.portfolio.opening import open_portfolio
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

COMMAND = ["run", f"s3://{BUCKET}/book.parquet", "--date", "2025-12-31", "--json", "--out"]


@pytest.fixture(scope="module", autouse=True)
def book():
    with s3_server() as s3:
        content = pd.DataFrame([policy("1")]).to_parquet()
        s3.put_object(Bucket=BUCKET, Key="book.parquet", Body=content)
        yield s3


def test_slow_down_replies_are_waited_out_and_never_blamed_on_the_portfolio():
    reads, began = [], {}

    def for_a_while(method, path, size):
        kind, seconds = f"{method} {'run' if '/run/' in path else 'any'}", 0.1
        if method == "GET" and "book" in path:  # its first bytes, then its footer
            kind, seconds = ("book", 3) if size > 100 else ("first bytes", 0.1)
        return time.monotonic() - began.setdefault(kind, time.monotonic()) < seconds

    def for_ever(method, path, size):
        reads.append(size if method == "GET" and "book" in path else 0)
        return reads[-1] > 100 and sum(size > 100 for size in reads) > 1  # after the fingerprint

    with busy_front(for_a_while) as settings:
        done = vitalicia(*COMMAND, f"s3://{BUCKET}/run", env=settings)
    assert json.loads(done.stdout)["policies"] == 1
    assert {"book", "first bytes", "PUT run", "DELETE run"} <= set(began)
    reads.clear()
    with busy_front(for_ever) as settings:
        settings["AWS_MAX_ATTEMPTS"] = "2"
        error = vitalicia(*COMMAND, f"s3://{BUCKET}/other", env=settings, expect=1).stderr
    assert "the storage failed to give" in error


def test_a_small_file_is_fetched_once_for_its_layout_and_again_for_its_rows(book, monkeypatch):
    def put(key, policy_id):
        book.put_object(Bucket=BUCKET, Key=key, Body=pd.DataFrame([policy(policy_id)]).to_parquet())

    fetched, open_file = [], Location.open
    monkeypatch.setattr(Location, "open", lambda file: fetched.append(file.name) or open_file(file))
    put("folder/a.parquet", "1")
    put("folder/b.parquet", "2")
    portfolio = open_portfolio(Location.of(f"s3://{BUCKET}/folder"), ReadOptions(), Basis())
    assert sorted(fetched) == ["a.parquet", "b.parquet"]
    put("folder/b.parquet", "3")
    assert [i for rows in portfolio.batches(10) for i in rows["policy_id"].to_pylist()] == [
        "1",
        "3",
    ]


def test_each_kind_of_request_is_repeated_after_a_passing_400():
    codes = itertools.cycle(["ExpiredToken", "KMS.ThrottlingException", "RequestTimeout"])
    seen = set()

    def at_first(method, path, size):
        request = method, path.rpartition("/")[2].rpartition(".")[2][:8], size > 100
        if request not in seen:
            seen.add(request)
            return 400, next(codes)
        return False

    with busy_front(at_first) as settings:
        done = vitalicia(*COMMAND, f"s3://{BUCKET}/passing", env=settings)
    assert json.loads(done.stdout)["policies"] == 1
    assert {request[0] for request in seen} == {"GET", "HEAD", "PUT", "COPY", "POST", "DELETE"}


@pytest.mark.parametrize(
    ("refusal", "exit_code", "words"),
    [((400, "ExpiredToken"), 1, "may have expired"), ((403, "AccessDenied"), 2, "ACCESS_DENIED")],
)
def test_a_lasting_refusal_in_mid_read_is_not_blamed_on_the_file(refusal, exit_code, words):
    reads = []

    def after_the_fingerprint(method, path, size):
        if method != "GET" or "book" not in path or size <= 100:
            return False
        reads.append(size)
        return len(reads) > 1 and refusal

    with busy_front(after_the_fingerprint) as settings:
        settings["AWS_MAX_ATTEMPTS"] = "3"
        error = vitalicia(*COMMAND, f"s3://{BUCKET}/no", env=settings, expect=exit_code).stderr
    assert words in error
    assert "Parquet file" not in error
    assert len(reads) - 1 == (3 if exit_code == 1 else 1)


def test_a_slow_copy_is_waited_for_and_a_failed_one_is_finished_by_resume():
    out = f"s3://{BUCKET}/copied"

    def slowly(method, path, size):
        time.sleep(6 if method == "COPY" and "part-" in path else 0)

    with busy_front(slowly) as settings:
        vitalicia(*COMMAND, out, env=settings | {"AWS_MAX_ATTEMPTS": "1"})
    with busy_front(lambda method, *_: method == "COPY") as settings:
        settings["AWS_MAX_ATTEMPTS"] = "1"
        assert "resume" in vitalicia(*COMMAND, out, "--overwrite", env=settings, expect=1).stderr
    assert json.loads(vitalicia("resume", out, "--json").stdout)["policies"] == 1
