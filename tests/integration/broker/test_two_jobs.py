"""Two queued jobs with one folder, the first stopped or killed at each of its steps."""

import json
import os
import signal
from contextlib import closing

import pytest

from cluster import Cluster, until
from writers import NOTES, POLICIES, contents, job_keys, put, whole_run, write_inputs


class Jobs:
    def __init__(self, cluster):
        self.cluster, self.root = cluster, cluster.root / "out"
        write_inputs(cluster.root)
        cluster.environment["WATCHED_FOLDER"] = str(self.root)
        cluster.worker(concurrency=4)
        assert cluster.ended(self.push("old", "old")).state == "finished"
        self.earlier = contents(self.out("old")) | NOTES
        put(self.out("calm"), self.earlier)
        assert cluster.ended(self.push("a", "calm")).state == "finished"
        lines = (cluster.faults / "steps").read_text().split()
        self.steps = list(dict.fromkeys(s[7:] for s in lines if s.startswith("a-calm@")))
        assert {"remove:manifest.json", "rename:manifest.json"} <= set(self.steps)

    def out(self, place):
        return f"{self.root}/{place}/run"

    def push(self, name, place):
        keys = job_keys(self.cluster.root, name, self.out(place)) | {"id": f"{name}-{place}"}
        self.cluster.redis.lpush("vitalicia:jobs", json.dumps(keys))
        return keys["id"]

    def stopped_at(self, step, place, action):
        put(self.out(place), self.earlier)
        fault = self.cluster.fault(action, f"a-{place}@{step}")
        self.push("a", place)
        return fault

    def check(self, place):
        statuses = {name: self.cluster.ended(f"{name}-{place}") for name in "ab"}
        for name, status in statuses.items():
            if status.state == "finished":
                assert status.policies == POLICIES[name]
            else:
                assert "has taken over" in status.reason
        assert statuses[whole_run(self.out(place))].state == "finished"


@pytest.fixture(scope="module")
def jobs(book, tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("jobs"), book)) as cluster:
        yield Jobs(cluster)


def test_a_frozen_job_never_spoils_the_one_that_replaces_it(jobs):
    for place, step in enumerate(jobs.steps):
        frozen = jobs.stopped_at(step, place, "freeze").met()
        whole_run(jobs.out(place))
        assert jobs.cluster.ended(jobs.push("b", place)).state == "finished", step
        assert whole_run(jobs.out(place)) == "b"
        wake(frozen, jobs.cluster.ledger, f"a-{place}")
        jobs.check(place)


def wake(pid, ledger, run):
    """More than once, since it may not yet have stopped."""
    until(lambda: not ledger.status(run).is_active or os.kill(pid, signal.SIGCONT))


def test_nor_does_a_killed_job_that_is_tried_again(jobs):
    steps = {f"killed{number}": step for number, step in enumerate(jobs.steps[1::3])}
    waiting = {place: jobs.stopped_at(step, place, "die") for place, step in steps.items()}

    def send_the_second_jobs():
        for place in [place for place, fault in waiting.items() if fault.hits()]:
            jobs.push("b", place)
            del waiting[place]
        return not waiting

    until(send_the_second_jobs, 240)
    for place in steps:
        jobs.check(place)
