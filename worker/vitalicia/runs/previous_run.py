"""How a run differs from the one before it: in its totals, its settings and its tariff."""

import re

from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.language import Rank, _, most_serious_first, ranked
from vitalicia.runs.as_sold import COVER_SOLD_ON, SOLD_ON
from vitalicia.runs.differences import basis_differences, run_differences
from vitalicia.runs.folder import Run, RunFolder
from vitalicia.schemas.comparison import Difference
from vitalicia.schemas.summary import ChangeSincePrevious, Summary
from vitalicia.storage import Location

_CLASS_TARIFF = "tariff|tariff_male_share|tariff_care"


def with_change_since(summary: Summary, previous: RunFolder) -> Summary:
    """The summary with its change since the previous run, or a warning if that is lost."""
    try:
        earlier = previous.summary()
    except InputError as error:
        gone = _("the run in {previous} is gone", previous=previous)
        cause = error if previous.is_finished() else gone
        warning = _("No movement is shown: {cause}.", cause=cause)
        return _with_warning(summary, ranked(Rank.minor, warning))
    movement = ChangeSincePrevious(
        previous=str(previous),
        previous_date=earlier.valuation_date,
        policies=summary.policies - earlier.policies,
        rejected=summary.rejected - earlier.rejected,
        totals={
            name: total - earlier.totals[name]
            for name, total in summary.totals.items()
            if name in earlier.totals
        },
        previous_in_force=earlier.in_force,
    )
    return summary.model_copy(update={"movement": movement})


def with_tariff_warning(summary: Summary, assumptions: Assumptions, previous: RunFolder) -> Summary:
    """The summary, with a warning if a changed tariff has repriced contracts already sold."""
    if not summary.repriced_policies:
        return summary
    try:
        earlier = previous.assumptions(previous.manifest(with_results=False).basis)
    except InputError:  # the loss of the earlier run must not cost this one
        return summary
    in_use = [group.name for group in summary.by["risk_class"]]
    of_covers = (
        rf"covers\.{name}\.{key}" for name in earlier.basis.covers for key in COVER_SOLD_ON
    )
    sold_on = "|".join([*SOLD_ON, *of_covers])
    of_classes = rf"classes\.({'|'.join(map(re.escape, in_use))})\.({sold_on}|{_CLASS_TARIFF})"
    profiles = (rf"profiles\.{re.escape(name)}" for name in earlier.basis.profiles)
    tariff = re.compile(rf"({'|'.join([sold_on, of_classes, *profiles])})(\.\w+)?")
    differences = basis_differences(earlier, assumptions, in_use, summary.valuation_date.year)
    if not (changed := [change.key for change in differences if tariff.fullmatch(change.key)]):
        return summary
    warning = _(
        "The tariff differs from that of the run in {previous}: {changed}. Rows "
        "that have no `premium` are repriced on it: {repriced_policies:,}. To keep "
        "premiums as sold, give them in the portfolio or name each class's `tariff`.",
        previous=previous,
        changed=", ".join(changed),
        repriced_policies=summary.repriced_policies,
    )
    return _with_warning(summary, ranked(Rank.serious, warning))


def _with_warning(summary: Summary, warning: str) -> Summary:
    return summary.model_copy(update={"warnings": most_serious_first([*summary.warnings, warning])})


def differences_from_previous(run: Run) -> list[Difference] | None:
    """What the run does not share with the one that it reruns or follows, if there is one."""
    job = run.manifest.job
    if (place := job.rerun_of or job.previous) is None:
        return None
    try:
        earlier = Run.read(RunFolder(Location.of(place, run.folder.location.roots)))
    except InputError:  # the loss of the earlier run must not cost this one
        return None
    return run_differences(earlier, run)
