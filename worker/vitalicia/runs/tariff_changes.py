"""A tariff that changes between two nights moves the premiums of contracts already sold."""

import re

from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.runs.as_sold import SOLD_ON
from vitalicia.runs.differences import basis_differences
from vitalicia.runs.folder import RunFolder
from vitalicia.schemas.summary import Summary

_CLASS_TARIFF = "tariff|tariff_male_share|tariff_care"


def with_tariff_warning(summary: Summary, assumptions: Assumptions, previous: RunFolder) -> Summary:
    if not summary.repriced_policies:
        return summary
    try:
        earlier = previous.assumptions(previous.manifest(with_results=False).basis)
    except InputError:  # the loss of the earlier run must not cost this one
        return summary
    in_use = [group.name for group in summary.by["risk_class"]]
    sold_on = "|".join(SOLD_ON)
    of_classes = rf"classes\.({'|'.join(map(re.escape, in_use))})\.({sold_on}|{_CLASS_TARIFF})"
    profiles = (rf"profiles\.{re.escape(name)}" for name in earlier.basis.profiles)
    tariff = re.compile(rf"({'|'.join([sold_on, of_classes, *profiles])})(\.\w+)?")
    differences = basis_differences(earlier, assumptions, in_use, summary.valuation_date.year)
    if not (changed := [found.key for found in differences if tariff.fullmatch(found.key)]):
        return summary
    warning = _(
        "The tariff differs from that of the run in {previous}: {changed}. Policies "
        "that have no `premium` are repriced on it: {repriced_policies:,}. To keep "
        "premiums as sold, give them in the portfolio or name each class's `tariff`.",
        previous=previous,
        changed=", ".join(changed),
        repriced_policies=summary.repriced_policies,
    )
    return summary.model_copy(update={"warnings": [*summary.warnings, warning]})
