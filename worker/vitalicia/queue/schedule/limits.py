"""A schedule's limits, which tell a night that only finished from a good one."""

from collections.abc import Iterator

from vitalicia.queue.broker.step_ledger import Ledger
from vitalicia.queue.schedule.timetable import find_entry
from vitalicia.schemas.schedule import Schedule, run_id
from vitalicia.schemas.summary import Summary

_RESERVES = {"contractual_reserve": "contractual", "best_estimate_reserve": "best-estimate"}


def verdict(ledger: Ledger, run: str, result: object) -> dict[str, str]:
    """What to add to a finished run's status: its `breach`, if it is a night and has one."""
    if not isinstance(result, Summary):
        return {}
    entry = find_entry(ledger, run.removesuffix(f"-{result.valuation_date}"))
    if entry is None or run != run_id(entry.name, result.valuation_date):
        return {}
    return {"breach": text} if (text := breach(entry.schedule, result)) else {}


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
    if not before:  # that night was in breach itself, and is no measure of this one
        return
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
