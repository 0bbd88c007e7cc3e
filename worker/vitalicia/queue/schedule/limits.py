"""A schedule's limits, which tell a night that only finished from a good one."""

import re
from collections.abc import Iterator

from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.timetable import find_entry
from vitalicia.queue.worker.logs import log
from vitalicia.schemas.schedule import RERUN_SUFFIX, Schedule
from vitalicia.schemas.summary import Summary

LIMITS = {"max_rejected_share", "max_policies_change", "max_reserves_change"}
_RESERVES = {"contractual_reserve": "contractual", "best_estimate_reserve": "best-estimate"}


def verdict(ledger: Ledger, run: str, result: object) -> dict[str, str]:
    """What to add to a finished run's status: its `breach`, if it is a night or its rerun."""
    if not isinstance(result, Summary):
        return {}
    night = re.fullmatch(f"(.+)-{result.valuation_date}{RERUN_SUFFIX}", run)
    if (entry := find_entry(ledger, night[1]) if night else None) is None:
        return {}
    if not (found := breach(entry.schedule, result)):
        return {}
    log.error("night breaches its limits", schedule=entry.name, run=run)
    return {"breach": found}


def breach(schedule: Schedule, summary: Summary) -> str:
    """Every limit that the night has breached, in words; empty if it is a good night."""
    return "; ".join(_breaches(schedule, summary))


def _breaches(schedule: Schedule, summary: Summary) -> Iterator[str]:
    if summary.rejected > schedule.max_rejected_share * summary.rows:
        yield (
            f"{summary.rejected:,} of {summary.rows:,} rows were rejected "
            f"(max_rejected_share is {schedule.max_rejected_share:g})"
        )
    if not summary.policies:
        yield "no policy was valued"
    if not summary.policies or (change := summary.movement) is None:
        return
    since, before = f"on {change.previous_date}", summary.policies - change.policies
    if abs(change.policies) > schedule.max_policies_change * before:
        yield (
            f"the rows valued went from {before:,} {since} to {summary.policies:,} "
            f"(max_policies_change is {schedule.max_policies_change:g})"
        )
    earlier = {key: summary.totals[key] - change.totals[key] for key in _RESERVES}
    # Against the larger of the two, since either may be near zero in a sound portfolio.
    allowed = schedule.max_reserves_change * max(map(abs, earlier.values()))
    for key, name in _RESERVES.items():
        if abs(change.totals[key]) > allowed:
            yield (
                f"the {name} reserve went from {earlier[key]:,.2f} {since} to "
                f"{summary.totals[key]:,.2f} "
                f"(max_reserves_change is {schedule.max_reserves_change:g})"
            )
