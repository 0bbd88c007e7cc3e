"""Schedules for tests."""

import json
from datetime import UTC, datetime, timedelta

import pyarrow.parquet as pq
import tomli_w

from cluster import CHUNK_ROWS, ROWS
from vitalicia.queue.schedule.beat import read_schedules
from vitalicia.queue.schedule.health import problems
from vitalicia.queue.schedule.nightly import check_schedule
from vitalicia.queue.schedule.timetable import publish
from vitalicia.storage import Location


class Nights:
    """A schedule on a cluster, looked at when the test says and by the test's clock."""

    def __init__(self, cluster, name, **changes):
        self.cluster, self.name, self.file = cluster, name, cluster.root / f"{name}.toml"
        keys = {"portfolio": name + "-{date:%Y%m%d}.parquet", "basis": "basis.toml", "out": name}
        self.keys = keys | {"time": "02:30", "timezone": "Europe/Madrid", "chunk_size": CHUNK_ROWS}
        self.edit(**changes)

    def edit(self, **changes):
        self.keys |= changes
        self.file.write_text(tomli_w.dumps({"schedules": {self.name: self.keys}}))

    def deliver(self, day, rows=ROWS):
        file = self.cluster.root / f"{self.name}-{day.replace('-', '')}.parquet"
        pq.write_table(pq.read_table(self.cluster.portfolio).slice(0, rows), file)

    def value(self, day, rows=100):
        self.deliver(day, rows)
        assert self.look(f"{day} 02:00")[day] == "finished"

    def look(self, moment):
        now, ledger = datetime.fromisoformat(moment).replace(tzinfo=UTC), self.cluster.ledger
        publish(ledger, str(self.file), read_schedules(Location.of(self.file)), now)
        check_schedule(ledger, self.name, (str(self.cluster.root),), now)
        runs = [run.id for run in ledger.latest(1000) if run.id.startswith(self.name)]
        return {run[len(self.name) + 1 :]: self.cluster.ended(run).state for run in runs}

    def kept(self):
        folders = (self.cluster.root / self.name).iterdir()
        return sorted(f.name[5:] for f in folders if (f / "manifest.json").exists())

    def problems(self, moment):
        now = datetime.fromisoformat(moment).replace(tzinfo=UTC)
        return [text for text in problems(self.cluster.ledger, now) if text.startswith(self.name)]

    def summary(self, folder):
        return json.loads((self.cluster.root / self.name / folder / "summary.json").read_text())


def today_at_the_far_side_of_the_clock():
    """A time in UTC that passed twelve hours ago, so that no test straddles it, and its date."""
    then = datetime.now(UTC) - timedelta(hours=12)
    return {"time": f"{then:%H:%M}", "timezone": "UTC"}, then.date()
