"""The ledger's rules, in orders of events that real processes would take long to reach."""

import pytest

from vitalicia.queue.broker.step_ledger import AGGREGATE, SPLIT, Step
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
    held = ledger.redis.zrange("vitalicia:leases", 0, -1)
    ledger.redis.zadd("vitalicia:leases", dict.fromkeys(held, 1))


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
    ledger.redis.hset("vitalicia:run:a", "sent_at", 100)
    ledger.claim(Step("a", "0"), "busy")
    ledger.redis.lpush("first", *(f'{{"vitalicia_sent_at": {time}}}' for time in (100.5, 200)))
    assert ledger.lost("first", 10) == []
    ledger.redis.rpop("first")
    assert ledger.lost("first", 10) == [(Step("a", "1"), "first")]
    assert ledger.lost("first", 10) == []
