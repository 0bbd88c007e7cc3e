"""Checks on a valuation's figures, which catch a misread portfolio whatever its headers say.

Each batch gives `Findings`. They add up alike in any order, and only the whole book's are judged.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Mask
from vitalicia.language import N_, Rank, _, in_words, joined, ranked
from vitalicia.runs.row_keys import key_as_shown, row_keys
from vitalicia.schemas.columns import PremiumType, Product, Status
from vitalicia.schemas.model import Model
from vitalicia.valuation.engine import Valued

_FAR = 2.0  # times the tariff's premium, either way
_USUAL_SHARE_NOT_STARTED = 0.01
_NOT_STARTED, _COMPARED, _IN_INSTALMENTS = "not_started", "compared", "in_instalments"

_BELOW = N_(
    "Premiums of {product} in the class {name} that are below half the tariff's: {rows:,} of the "
    "{compared:,} rows compared. Policy {policy} has {premium:,.2f}, against {tariff:,.2f}."
)
_ABOVE = N_(
    "Premiums of {product} in the class {name} that are above twice the tariff's: {rows:,} of the "
    "{compared:,} rows compared. Policy {policy} has {premium:,.2f}, against {tariff:,.2f}."
)
_CAUSES = {
    "instalments": N_(
        "They look like instalments, since premium_frequency explains the gap, and the reserves "
        "are then too high. Read that column as instalment in the {--mapping} file."
    ),
    "below": N_(
        "They may be instalments with no premium_frequency, or pay for only part of the benefit. "
        "Give the premium of a whole year or, if it is right, the class's own tariff and loadings."
    ),
    "above": N_(
        "The benefit may be a month's or in thousands, or the premium may pay for other covers "
        "too. Correct those columns or, if they are right, give the class its own tariff and "
        "loadings."
    ),
}
_ISSUED_LATER = N_(
    "Rows issued after the valuation date, which have no reserve: {rows:,} of the {valued:,} "
    "valued, such as policy {policy}. The valuation date may be wrong, or issue_date may be read "
    "from the date of the last renewal, or with its day and month swapped. Check {--date}, that "
    "column and {--date-order}."
)


class Finding(Model):
    """Some rows, with the first of them as an example. Its amounts are for one policy."""

    rows: int
    first_row: int
    policy: str
    premium: float
    tariff: float


# By kind of finding and, for premiums, a slash, the product, a slash and the class.
Findings = dict[str, Finding]


def findings_of(valued: Valued, known: pa.Table, first_row: int) -> Findings:
    """The findings of one batch, whose decoded columns are `known`."""

    def finding(rows: Mask) -> Finding:
        row = int(rows.argmax())
        count = np.broadcast_to(valued.terms["policy_count"], len(rows))[row] or 1
        return Finding(
            rows=np.count_nonzero(rows),
            first_row=first_row + row,
            policy=key_as_shown(row_keys(known.slice(row, 1))[0].as_py()),
            premium=valued["contract_premium"][row] / count,
            tariff=valued["gross_premium"][row] / count,
        )

    not_started = valued.valid & (valued["status"] == Status.not_started.value)
    found = [(_NOT_STARTED, not_started), *_premiums(valued)]
    return {key: finding(rows) for key, rows in found if rows.any()}


def _premiums(valued: Valued) -> Iterator[tuple[str, Mask]]:
    """By product and class, the rows whose own premium is compared, and those that are far off."""
    terms, own, tariff = valued.terms, valued["contract_premium"], valued["gross_premium"]
    if not (given := terms.given("premium") | terms.given("current_premium")).any():
        return
    is_single = terms.is_any("premium_type", PremiumType.single)
    is_single &= valued["status"] == Status.in_force.value
    compared = valued.valid & given & (is_single | (valued["yearly_premium"] > 0))
    compared &= (own > 0) & (tariff > 0)
    below = _FAR * own < tariff
    kinds = {_COMPARED: compared, "below": below, "above": own > _FAR * tariff}
    kinds[_IN_INSTALMENTS] = terms["premium_frequency"] > 1
    if below.any():
        with np.errstate(invalid="ignore"):  # a rejected row may hold anything
            yearly = own * terms["premium_frequency"]
        is_explained = below & (_FAR * yearly >= tariff) & (yearly <= _FAR * tariff)
        kinds["instalments"] = is_explained & ~terms.given("instalment")
    groups = terms["risk_class"].astype(np.int32) * len(Product) + terms["product"]
    for group in np.flatnonzero(np.bincount(groups[compared])).tolist():
        risk_class, product = divmod(group, len(Product))
        name, rows = f"{Product(product).name}/{terms.class_names[risk_class]}", groups == group
        rows &= compared
        yield from ((f"{kind}/{name}", rows & of_kind) for kind, of_kind in kinds.items())


def merged_findings(parts: Iterable[Findings]) -> Findings:
    merged: Findings = {}
    for key, new in (pair for part in parts for pair in part.items()):
        if known := merged.get(key):
            first = min(known, new, key=lambda finding: finding.first_row)
            new = first.model_copy(update={"rows": known.rows + new.rows})
        merged[key] = new
    return merged


def figure_warnings(findings: Findings, rows_valued: int) -> list[str]:
    """The warnings that a whole book's findings deserve, those about the most rows first."""
    warnings = []
    for key, found in sorted(findings.items(), key=lambda pair: (-pair[1].rows, pair[0])):
        kind, __, group = key.partition("/")
        if kind == _NOT_STARTED and found.rows > _USUAL_SHARE_NOT_STARTED * rows_valued:
            warnings.append(_(_ISSUED_LATER, valued=rows_valued, **dict(found)))
        if kind in ("below", "above"):
            warnings += _premium_warnings(findings, kind, group)
    return [ranked(Rank.serious, warning) for warning in warnings]


def _premium_warnings(findings: Findings, kind: str, group: str) -> Iterator[str]:
    """Premiums are typically far off if half of them are, or half of those paid in instalments."""
    found, compared = findings[f"{kind}/{group}"], findings[f"{_COMPARED}/{group}"].rows
    instalments = findings.get(f"instalments/{group}") if kind == "below" else None
    cause, example = kind, found
    if instalments and 2 * instalments.rows >= found.rows:
        cause, example = "instalments", instalments
    is_typical = 2 * found.rows >= compared
    if instalments and 2 * instalments.rows >= findings[f"{_IN_INSTALMENTS}/{group}"].rows:
        is_typical, cause, example = True, "instalments", instalments
    if is_typical:
        product, __, name = group.partition("/")
        figures = dict(example) | {"rows": found.rows, "compared": compared}
        text = _BELOW if kind == "below" else _ABOVE
        facts = _(text, product=in_words(product), name=name, **figures)
        yield joined(" ", [facts, _(_CAUSES[cause])])
