"""Celery beat, driven by a schedule file. It only prompts the workers, so two do no harm."""

import time
from contextlib import suppress
from typing import Any

import redis
from celery.beat import Scheduler, Service
from kombu.exceptions import OperationalError

from vitalicia.errors import InputError
from vitalicia.inputs.formats.text import read_toml
from vitalicia.queue.broker.address import Address
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.timetable import broker_time, entries, note_unattended, publish
from vitalicia.queue.worker.app import FIRST_QUEUE, SCHEDULE_TASK, create_app, stamp
from vitalicia.queue.worker.logs import log, start_logging
from vitalicia.queue.worker.processes import check_password, on_stop_signals, process_name
from vitalicia.schemas.schedule import Schedule, ScheduleFile
from vitalicia.storage import Location

_TICK_SECONDS, _RETRY_SECONDS = 10, 1
_WORKER_START_SECONDS = 10  # a worker that starts with the scheduler has missed nothing


def read_schedules(file: Location) -> dict[str, Schedule]:
    """By name, with their places made absolute from the file's folder."""
    keys = read_toml(file)

    def beside(place: str | None) -> str | None:
        return place and file.beside(place).uri

    def anchored(given: Schedule) -> Schedule:
        places = {key: beside(getattr(given, key)) for key in ("portfolio", "basis", "out")}
        reading = given.reading.model_copy(update={"mapping": beside(given.reading.mapping)})
        return given.model_copy(update={**places, "reading": reading})

    schedules = {name: anchored(s) for name, s in ScheduleFile.parse(keys, file).schedules.items()}
    if len({schedule.out for schedule in schedules.values()}) < len(schedules):
        raise InputError(f"{file}: two schedules have the same out")
    return schedules


def run_beat(address: Address, file: Location) -> None:
    ledger, name, first_read = Ledger(address), process_name(), read_schedules(file)
    check_password(ledger)
    start_logging(address.password)

    class FileScheduler(Scheduler):  # type: ignore[misc]
        """It keeps no time of its last tick, which a restart could lose or a clock leap over."""

        schedules = first_read
        complaints: tuple[str, ...] = ()
        served_at = time.monotonic()

        def tick(self, *_: Any, **__: Any) -> float:
            complaints, pause = [], _RETRY_SECONDS
            try:
                self.schedules = read_schedules(file)
            except InputError as error:
                complaints.append(f"{error}; the schedules stay as they were")
            try:
                if self._prompt_workers("".join(complaints)):
                    pause = _TICK_SECONDS
            except (redis.RedisError, OperationalError) as error:
                complaints.append(f"waiting for the broker: {error}")
            if not self.schedules:
                complaints.append(f"{file} has no schedule")
            for complaint in set(complaints) - set(self.complaints):
                log.warning(complaint)
            self.complaints = tuple(complaints)
            return pause

        def _prompt_workers(self, file_fault: str) -> bool:
            ledger.attend("schedulers", name, 3 * _TICK_SECONDS)
            publish(ledger, file.uri, self.schedules, broker_time(ledger), file_fault)
            if not ledger.present("workers"):  # prompts would only pile up
                if time.monotonic() > self.served_at + _WORKER_START_SECONDS:
                    _report_missed(ledger)
                return False
            self.served_at = time.monotonic()
            headers = stamp(ledger)
            for schedule in self.schedules:
                self.app.send_task(SCHEDULE_TASK, [schedule], queue=FIRST_QUEUE, headers=headers)
            return True

    on_stop_signals()
    log.info("scheduler ready", scheduler=name, schedules=list(first_read), broker=str(address))
    Service(create_app(address), scheduler_cls=FileScheduler).start()
    with suppress(redis.RedisError):
        ledger.attend("schedulers", name, seconds=0)


def _report_missed(ledger: Ledger) -> None:
    for entry in entries(ledger):
        for run in note_unattended(ledger, entry, broker_time(ledger)):
            log.error("night missed", schedule=entry.name, run=run, reason="no worker is running")
