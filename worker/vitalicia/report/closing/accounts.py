"""The mean accounting rate, and the premiums of one-year cover as the accounts take them."""

from collections.abc import Iterator
from typing import NamedTuple

from vitalicia.language import _, localised
from vitalicia.report.formats import figure_of
from vitalicia.report.markup import NOTHING, Html, note, section, table
from vitalicia.schemas.summary import Summary


class Figure(NamedTuple):
    title: str
    value: float
    is_rate: bool = False


def accounting_figures(summary: Summary) -> Iterator[Figure]:
    if mean := summary.mean_accounting_rate:
        yield Figure(_("Mean accounting rate"), mean.rate, is_rate=True)
        yield Figure(_("Contractual reserves that weight it, without unit-linked"), mean.reserves)
        if mean.curve_rate is not None:
            yield Figure(_("of which on the accounting curve"), mean.reserves_on_curve)
            yield Figure(_("The curve's one-year rate"), mean.curve_rate, is_rate=True)
    if cover := summary.one_year_cover:
        yield Figure(
            _("Cover of a year or less: the year's unissued instalments"),
            cover.unissued_instalments,
        )
        yield Figure(
            _("Cover of a year or less: gross unearned premium"), cover.gross_unearned_premium
        )


def accounting_notes(summary: Summary) -> Iterator[str]:
    if summary.mean_accounting_rate:
        yield _(
            "The mean is weighted by the contractual reserves, without unit-linked. A reserve "
            "that is discounted on the accounting curve counts at the curve's one-year rate, "
            "which is what it must earn in the coming year."
        )
    if summary.one_year_cover:
        yield _(
            "The gross unearned premium includes the year's instalments that are not yet issued; "
            "the contractual reserve holds only the part of the last one paid."
        )


def accounts_section(summary: Summary) -> Html:
    rows = [
        (title, localised(value, "z.3%") if is_rate else figure_of(value))
        for title, value, is_rate in accounting_figures(summary)
    ]
    if not rows:
        return NOTHING
    words = note(" ".join(accounting_notes(summary)))
    return section(_("Figures for the accounts"), words, table(("", ""), rows), kind="whole")
