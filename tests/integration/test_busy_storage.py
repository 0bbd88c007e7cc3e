import json
import time

import pandas as pd

from buckets import BUCKET, busy_front, s3_server
from small_runs import policy
from support import vitalicia


def test_slow_down_replies_are_waited_out_and_never_blamed_on_the_portfolio():
    command = ["run", f"s3://{BUCKET}/book.parquet", "--date", "2025-12-31", "--json", "--out"]
    reads, began = [], {}

    def for_a_while(method, path, size):
        kind, seconds = f"{method} {'run' if '/run/' in path else 'any'}", 0.1
        if method == "GET" and "book" in path:  # its first bytes, then its footer
            kind, seconds = ("book", 3) if size > 100 else ("first bytes", 0.1)
        return time.monotonic() - began.setdefault(kind, time.monotonic()) < seconds

    def for_ever(method, path, size):
        reads.append(size if method == "GET" and "book" in path else 0)
        return reads[-1] > 100 and sum(size > 100 for size in reads) > 1  # after the fingerprint

    with s3_server() as s3:
        s3.put_object(
            Bucket=BUCKET, Key="book.parquet", Body=pd.DataFrame([policy("1")]).to_parquet()
        )
        with busy_front(for_a_while) as settings:
            done = vitalicia(*command, f"s3://{BUCKET}/run", env=settings)
        assert json.loads(done.stdout)["policies"] == 1
        assert {"book", "first bytes", "PUT run", "DELETE run"} <= set(began)
        reads.clear()
        with busy_front(for_ever) as settings:
            settings["AWS_MAX_ATTEMPTS"] = "2"
            error = vitalicia(*command, f"s3://{BUCKET}/other", env=settings, expect=1).stderr
        assert "the storage failed to give" in error
