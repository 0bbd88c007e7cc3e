"""The policies and premiums in force, as the page, the workbook and the terminal all say them."""

from collections.abc import Iterator
from typing import NamedTuple

from vitalicia.language import N_, Translated, _
from vitalicia.report.formats import count, row_count
from vitalicia.schemas.comparison import Comparison
from vitalicia.schemas.in_force import (
    IN_FORCE_TITLES,
    PREMIUMS_IN_FORCE,
    InForceTotals,
    RollForward,
)
from vitalicia.schemas.summary import Summary

WHAT_IS_COUNTED = N_(
    "The rows of one policy id count as one policy, or as their largest policy_count. A policy "
    "with rows in several groups counts in each, and once in the total. Yearly premiums are at "
    "this policy year's rate, and single premiums are counted whenever they were paid."
)
WHAT_EXITS_ARE = N_(
    "Exits are the rows in force in A and not in B, and entries are the reverse. Rows that one "
    "run rejected are shown apart."
)
_EXITS = Translated(
    {
        "exited": N_("shown as exited in B"),
        "expired": N_("expired in B"),
        "absent": N_("not listed in B"),
        "not_started": N_("not started in B"),
    }
)
_ENTRIES = Translated(
    {
        "absent": N_("not listed in A"),
        "not_started": N_("not started in A"),
        "exited": N_("shown as exited in A"),
        "expired": N_("expired in A"),
    }
)


class Pair(NamedTuple):
    """One figure in two runs. It is None in a run whose version did not give it."""

    title: str
    a: float | None
    b: float | None
    is_count: bool


class Step(NamedTuple):
    """`kind` is `total` for the two ends, `part` for a part of the step before, or else empty."""

    kind: str
    title: str
    rows: int


def policies_in_force(found: InForceTotals) -> str:
    """With the rows beside them, where they differ."""
    text = _("Policies in force: {policies}", policies=count(found.policies))
    return text if found.rows == found.policies else f"{text} ({row_count(found.rows)})"


def paired(
    a: InForceTotals | None,
    b: InForceTotals | None,
    rows_valued: tuple[int, int],
    rows_in_force: tuple[int | None, int | None] = (None, None),
) -> list[Pair]:
    """The counts, and then the premiums. `rows_in_force` serve where `a` or `b` is unknown."""

    def pair(name: str, *otherwise: float | None) -> Pair:
        one, other = (
            getattr(run, name) if run else known
            for run, known in zip((a, b), otherwise or (None, None), strict=True)
        )
        return Pair(IN_FORCE_TITLES[name], one, other, name not in PREMIUMS_IN_FORCE)

    policies, rows = pair("policies"), pair("rows", *rows_in_force)
    pairs = [policies, *[rows] * ((rows.a, rows.b) != (policies.a, policies.b))]
    pairs += [Pair(_("Rows valued"), *rows_valued, True), *map(pair, PREMIUMS_IN_FORCE)]
    return [found for found in pairs if (found.a, found.b) != (None, None)]


def since_previous(summary: Summary) -> list[Pair]:
    assert summary.movement is not None
    rows = summary.policies - summary.movement.policies, summary.policies
    return paired(summary.movement.previous_in_force, summary.in_force, rows)


def in_both_runs(comparison: Comparison) -> list[Pair]:
    total = comparison.total
    valued, in_force = (
        (total.policies_a, total.policies_b),
        (total.rows_in_force_a, total.rows_in_force_b),
    )
    return paired(comparison.a.in_force, comparison.b.in_force, valued, in_force)


def premium_changes(a: InForceTotals | None, b: InForceTotals | None) -> list[float]:
    """Yearly and single; none unless both are known."""
    return [getattr(b, name) - getattr(a, name) for name in PREMIUMS_IN_FORCE if a and b]


def roll_forward_steps(found: RollForward) -> Iterator[Step]:
    """They add up, but for the parts."""
    yield Step("total", _("In force in A"), found.in_force_a)
    yield Step("", _("Exits"), -found.exits)
    for status, title in _EXITS.items():
        if rows := found.exits_by_status[status]:
            yield Step("part", title, -rows)
    if found.rejected_in_b:
        yield Step("", _("Rejected in B only"), -found.rejected_in_b)
    yield Step("", _("Entries"), found.entries)
    for status, title in _ENTRIES.items():
        if rows := found.entries_by_status[status]:
            yield Step("part", title, rows)
    if found.rejected_in_a:
        yield Step("", _("Rejected in A only"), found.rejected_in_a)
    yield Step("total", _("In force in B"), found.in_force_b)
