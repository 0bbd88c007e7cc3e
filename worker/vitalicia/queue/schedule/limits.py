"""A schedule's limits, which tell a night that only finished from a good one."""

import re
from collections.abc import Iterator

from vitalicia.language import N_, _, speaking
from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.timetable import find_entry
from vitalicia.queue.worker.logs import log
from vitalicia.schemas.schedule import RERUN_SUFFIX, Schedule
from vitalicia.schemas.summary import Summary

LIMITS = {"max_rejected_share", "max_policies_change", "max_reserves_change"}
_RESERVES = {
    "contractual_reserve": N_("the contractual reserve"),
    "best_estimate_reserve": N_("the best-estimate reserve"),
}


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
    with speaking(schedule.language):
        return "; ".join(_breaches(schedule, summary))


def _breaches(schedule: Schedule, summary: Summary) -> Iterator[str]:
    if summary.rejected > schedule.max_rejected_share * summary.rows:
        yield _(
            "{rejected:,} of {rows:,} rows were rejected (max_rejected_share is {limit})",
            rejected=summary.rejected,
            rows=summary.rows,
            limit=format(schedule.max_rejected_share, "g"),
        )
    if not summary.policies:
        yield _("no policy was valued")
    if not summary.policies or (change := summary.movement) is None:
        return
    before = summary.policies - change.policies
    if abs(change.policies) > schedule.max_policies_change * before:
        yield _(
            "the rows valued went from {before:,} on {day} to {now:,} "
            "(max_policies_change is {limit})",
            before=before,
            day=change.previous_date,
            now=summary.policies,
            limit=format(schedule.max_policies_change, "g"),
        )
    earlier = {key: summary.totals[key] - change.totals[key] for key in _RESERVES}
    # Against the larger of the two, since either may be near zero in a valid portfolio.
    allowed = schedule.max_reserves_change * max(map(abs, earlier.values()))
    for key, name in _RESERVES.items():
        if abs(change.totals[key]) > allowed:
            yield _(
                "{reserve} went from {before:,.2f} on {day} to {now:,.2f} "
                "(max_reserves_change is {limit})",
                reserve=_(name),
                before=earlier[key],
                day=change.previous_date,
                now=summary.totals[key],
                limit=format(schedule.max_reserves_change, "g"),
            )
