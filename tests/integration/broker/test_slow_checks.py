import threading

from buckets import BUCKET, busy_front, s3_server
from cluster import until
from nights import Nights, today_at_the_far_side_of_the_clock


def test_a_schedule_whose_bucket_stalls_holds_up_no_run(cluster, calm):
    asked, over = [], threading.Event()

    def stall(*request):
        asked.append(request)
        return over.wait(120)

    clock, _ = today_at_the_far_side_of_the_clock()
    places = {"portfolio": f"s3://{BUCKET}/book.parquet", "out": f"s3://{BUCKET}/runs"}
    with s3_server(), busy_front(stall) as settings:
        settings |= {"VITALICIA_BROKER": cluster.broker.url}
        roots = ["--root", cluster.root, "--root", f"s3://{BUCKET}"]
        cluster.worker(*roots, concurrency=1, env=settings)
        for _ in range(2):
            cluster.start("beat", "--schedule", Nights(cluster, "far", **places, **clock).file)
        until(lambda: asked and len(cluster.ledger.present("schedulers")) == 2)
        cluster.push("near")
        cluster.finishes("near", calm)
        assert len(set(asked)) == 1
        assert not cluster.redis.hexists("vitalicia:schedule:far", "checked_at")
        cluster.stop_commands()
        over.set()
