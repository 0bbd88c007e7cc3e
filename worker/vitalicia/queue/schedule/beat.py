"""Celery beat, driven by a schedule file. It only asks workers to check, so two do no harm."""

import time
from contextlib import suppress
from typing import Any

import redis
from celery.beat import Scheduler, Service

from vitalicia.errors import InputError
from vitalicia.inputs.formats.text import read_toml
from vitalicia.language import _
from vitalicia.queue.broker.address import Address
from vitalicia.queue.broker.step_ledger import FIRST_QUEUE, Ledger
from vitalicia.queue.schedule.timetable import broker_time, entries, note_missed, publish
from vitalicia.queue.worker.app import (
    BROKER_ERRORS,
    DEFAULT_QUEUE,
    SCHEDULE_TASK,
    create_app,
    stamp,
)
from vitalicia.queue.worker.logs import log, start_logging
from vitalicia.queue.worker.processes import check_password, on_stop_signals, process_name
from vitalicia.schemas.schedule import Schedule, ScheduleFile
from vitalicia.storage import Location

_TICK_SECONDS, _RETRY_SECONDS = 10, 1
_WORKER_START_SECONDS = 10  # a worker that starts with the scheduler has missed nothing


def read_schedules(file: Location) -> dict[str, Schedule]:
    """The file's schedules by name, with their paths resolved from the file's folder."""
    keys = read_toml(file)

    def beside(place: str | None) -> str | None:
        return place and file.beside(place).uri

    def anchored(given: Schedule) -> Schedule:
        places = {key: beside(getattr(given, key)) for key in ("portfolio", "basis", "out")}
        reading = given.reading.model_copy(update={"mapping": beside(given.reading.mapping)})
        return given.model_copy(update={**places, "reading": reading})

    schedules = {name: anchored(s) for name, s in ScheduleFile.parse(keys, file).schedules.items()}
    if len({schedule.out for schedule in schedules.values()}) < len(schedules):
        raise InputError(_("{file}: two schedules have the same out", file=file))
    return schedules


def run_beat(address: Address, file: Location) -> None:
    ledger, name, first_read = Ledger(address), process_name(), read_schedules(file)
    check_password(ledger)
    start_logging(address.password)

    class FileScheduler(Scheduler):  # type: ignore[misc]
        """Has every schedule checked at each tick, so no restart or clock change skips one."""

        schedules = first_read
        warnings: tuple[str, ...] = ()
        worker_seen_at = time.monotonic()

        def tick(self, *arguments: Any, **keywords: Any) -> float:
            warnings, pause = [], _RETRY_SECONDS
            try:
                self.schedules = read_schedules(file)
            except InputError as error:
                warnings.append(_("{error}; the schedules stay as they were", error=error))
            try:
                if self._request_checks("".join(warnings)):
                    pause = _TICK_SECONDS
            except BROKER_ERRORS as error:
                warnings.append(f"waiting for the broker: {error}")
            if not self.schedules:
                warnings.append(f"{file} has no schedule")
            for warning in set(warnings) - set(self.warnings):
                log.warning(warning)
            self.warnings = tuple(warnings)
            return pause

        def _request_checks(self, file_fault: str) -> bool:
            ledger.mark_present("schedulers", name, 3 * _TICK_SECONDS)
            publish(ledger, file.uri, self.schedules, broker_time(ledger), file_fault)
            if not (workers := ledger.workers()):  # requests would only pile up
                if time.monotonic() > self.worker_seen_at + _WORKER_START_SECONDS:
                    _report_missed(ledger)
                return False
            self.worker_seen_at = time.monotonic()
            # Workers before 1.2.0 are asked only if there is no other.
            queue = FIRST_QUEUE if any(worker.build for worker in workers) else DEFAULT_QUEUE
            headers = stamp(ledger)
            for schedule in self.schedules:
                self.app.send_task(SCHEDULE_TASK, [schedule], queue=queue, headers=headers)
            return True

    on_stop_signals()
    log.info("scheduler ready", scheduler=name, schedules=list(first_read), broker=str(address))
    Service(create_app(address), scheduler_cls=FileScheduler).start()
    with suppress(redis.RedisError):
        ledger.mark_present("schedulers", name, seconds=0)


def _report_missed(ledger: Ledger) -> None:
    for entry in entries(ledger):
        for run in note_missed(ledger, entry, broker_time(ledger)):
            log.error("night missed", schedule=entry.name, run=run, reason="no worker is running")
