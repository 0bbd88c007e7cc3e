import subprocess
import sys

import pytest
from celery import Celery

from cluster import CHUNKS, PASSWORD, QUOTED_PASSWORD


@pytest.fixture(scope="module")
def app(shared):
    with Celery(broker=shared.broker.url, set_as_current=False) as client:
        yield client
        client.pool.force_close_all()


def test_a_worker_answers_inspect_without_giving_its_password_away(shared, app):
    ping = [sys.executable, "-m", "celery", "-b", shared.broker.url, "inspect", "ping", "-t", "3"]
    reply = subprocess.check_output(ping, text=True, cwd=shared.root)
    assert f"{shared.ledger.present('workers')[0]}: OK" in reply
    asking = app.control.inspect(timeout=30, limit=1)
    assert list(asking.active().values()) == [[]]
    told = str([asking.conf(), asking.stats(), asking.report()])
    assert str(shared.broker.port) in told
    assert PASSWORD not in told
    assert QUOTED_PASSWORD not in told


def test_a_monitor_turns_on_events_and_sees_every_step(shared, app):
    events = []

    def note(event):
        if not events:  # the first heartbeat
            app.control.enable_events(reply=True, limit=1, timeout=30)  # as Flower does
            shared.push("watched")
        events.append(event["type"])
        receiver.should_stop = events.count("task-succeeded") == CHUNKS + 2 or len(events) > 100

    with app.connection() as connection:
        receiver = app.events.Receiver(connection, handlers={"*": note})
        receiver.capture(limit=None, timeout=60, wakeup=False)
    assert events.count("task-succeeded") == CHUNKS + 2
