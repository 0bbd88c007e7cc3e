"""The ledger's rules, in orders of events that real processes would take long to reach."""

import pytest

from vitalicia.queue.broker.step_ledger import (
    AGGREGATE,
    EARLIER_QUEUE,
    SPLIT,
    ForAnother,
    Ledger,
    Step,
)
from vitalicia.schemas.job import Job


@pytest.fixture
def ledger(cluster):
    """With the runs `a` and `b`, each planned as two chunks."""
    chunks = [{"name": str(n), "label": f"chunk {n}", "rows": 10} for n in range(2)]
    for run in "ab":
        cluster.ledger.admit(Job.parse(cluster.job(run), run))
        cluster.ledger.claim(Step(run, SPLIT), "producer")
        cluster.ledger.complete(Step(run, SPLIT), {"token": "plan", "rows": 20}, chunks)
    return cluster.ledger


def let_leases_lapse(ledger):
    held = ledger.redis.zrange("vitalicia:held", 0, -1)
    ledger.redis.zadd("vitalicia:held", dict.fromkeys(held, 1))


def test_a_chunk_done_twice_does_not_stand_in_for_a_missing_one(ledger):
    assert ledger.complete(Step("a", "0"), {}, []) == []
    assert ledger.complete(Step("a", "0"), {}, []) == []
    assert ledger.status("a").rows_done == 10
    assert ledger.claim(Step("a", AGGREGATE), "eager") is None
    assert ledger.complete(Step("a", "1"), {}, []) == [Step("a", AGGREGATE)]


def test_a_chunk_that_kills_whole_workers_is_parted_from_its_bystander_and_fails(ledger):
    poison, bystander = Step("a", "0"), Step("b", "0")
    for attempt in (1, 2):
        assert [ledger.claim(s, f"w{attempt}").attempt for s in (poison, bystander)] == [
            attempt
        ] * 2
        let_leases_lapse(ledger)
        if attempt == 1:
            assert ledger.expired() == ([poison, bystander], [])
    assert [ledger.expired(), ledger.expired()] == [([poison], []), ([bystander], [])]
    for outcome in (([poison], []), ([], [poison])):
        ledger.claim(poison, "another")
        let_leases_lapse(ledger)
        assert ledger.expired() == outcome
    assert ledger.status("a").reason.startswith("chunk 0 failed 4 times: its worker died")
    assert ledger.status("b").state == "running"


def test_a_holder_given_up_for_dead_cannot_spoil_what_its_successor_did(ledger):
    step = Step("a", "0")
    ledger.claim(step, "slow")
    let_leases_lapse(ledger)
    ledger.expired()
    ledger.claim(step, "successor")
    ledger.release(step, "slow", "too late")
    assert ledger.expired() == ([], [])
    ledger.complete(step, {}, [])
    ledger.fail(step, "its working files are gone", 1)
    assert ledger.status("a").state == "running"


def test_a_message_is_lost_only_once_later_ones_lead_its_queue(ledger):
    ledger.cancel("b")
    ledger.redis.hset("vitalicia:run:a", "offered_at", 100)
    ledger.claim(Step("a", "0"), "busy")
    ledger.redis.lpush("first", *(f'{{"vitalicia_sent_at": {time}}}' for time in (100.5, 200)))
    assert ledger.lost("first", 10) == []
    ledger.redis.rpop("first")
    assert ledger.lost("first", 10) == [(Step("a", "1"), "first")]
    assert ledger.lost("first", 10) == []


def test_a_step_that_one_worker_has_failed_goes_to_another(ledger):
    step = Step("a", "0")
    for worker in ("full", "sound"):
        ledger.mark_worker_present(worker)
    ledger.claim(step, "full/1")
    ledger.release(step, "full/1", "No space left on device")
    assert ledger.expired() == ([step], [])
    assert isinstance(ledger.claim(step, "full/2"), ForAnother)
    assert ledger.claim(step, "sound/1").attempt == 2
    ledger.complete(step, {}, [])
    assert [worker.fault for worker in ledger.workers()] == [None, None]  # it may have passed

    ledger.claim(step := Step("a", "1"), "full/1")
    ledger.release(step, "full/1", "No space left on device")
    ledger.expired()
    ledger.claim(step, "sound/1")
    ledger.complete(step, {}, [])
    assert ledger.workers()[0].fault.endswith("No space left on device")
    ledger.claim(step := Step("b", "0"), "full/1")
    ledger.complete(step, {}, [])
    assert ledger.workers()[0].fault is None


def test_a_build_that_was_given_up_cannot_touch_the_run_that_another_began_again(ledger):
    later, step = Ledger(ledger.address, "9.0.0+0123"), Step("a", "0")
    later.mark_worker_present("new")
    ledger.claim(step, "old/1")
    assert later.stranded() == [Step("b", SPLIT)]
    let_leases_lapse(ledger)
    assert later.stranded() == [Step("a", SPLIT)]
    later.claim(Step("a", SPLIT), "new/1")
    later.complete(Step("a", SPLIT), {"token": "anew"}, [{"name": "0", "rows": 20}])
    assert ledger.complete(step, {}, []) == []
    ledger.fail(step, "another writer has taken over", 1)
    assert (ledger.status("a").state, ledger.status("a").rows_done) == ("running", 0)


def test_workers_before_1_2_keep_their_own_runs_and_see_no_other(cluster):
    ledger = cluster.ledger
    ledger.mark_present("workers", "released")
    ledger.admit(Job.parse(cluster.job("theirs"), "theirs"))
    ledger.annotate("theirs", state="running")  # as their claim does
    ledger.mark_worker_present("ours")
    ledger.admit(Job.parse(cluster.job("ours"), "ours"))
    assert cluster.redis.keys("vitalicia:steps:*") == ["vitalicia:steps:theirs"]
    assert ledger.claim(Step("theirs", SPLIT), "ours/1") == ForAnother(EARLIER_QUEUE)
    assert ledger.stranded() == []
    ledger.mark_present("workers", "released", seconds=0)
    assert ledger.stranded() == [Step("theirs", SPLIT)]
    assert ledger.claim(Step("theirs", SPLIT), "ours/1").attempt == 1
