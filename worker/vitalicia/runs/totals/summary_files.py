"""The summary's figures as the files that follow from it alone."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from operator import itemgetter

from vitalicia.report.tables.templates import template_tables
from vitalicia.report.workbook import workbook
from vitalicia.runs.folder import (
    RECONCILIATION,
    SUMMARY,
    SUMMARY_CSV,
    SUPERVISORY,
    SUPERVISORY_FLOWS,
    TEMPLATES,
    TREATIES,
)
from vitalicia.runs.store.csv_text import cents, csv_text
from vitalicia.runs.totals.column_names import ours_first
from vitalicia.schemas.closing import Agreement, Reconciliation, SupervisoryFigures
from vitalicia.schemas.in_force import InForceTotals
from vitalicia.schemas.summary import Group, Reinsurance, Summary, TreatyTotal

Line = Sequence[object]
_IN_FORCE_HEADER = (
    "policies_in_force",
    "rows_in_force",
    "yearly_premiums_in_force",
    "single_premiums_in_force",
)
_count = "{:.15g}".format


def summary_files(summary: Summary) -> Iterator[tuple[str, str | bytes]]:
    """The name and content of each CSV file of the summary, and of the supervisor's templates."""
    yield SUMMARY_CSV, csv_text(summary_lines(summary, cents, _count))
    for name, lines in files_by_group(summary):
        yield name, csv_text(lines)
    if summary.reinsurance:
        yield TREATIES, csv_text(_treaty_lines(summary.reinsurance))
    if summary.templates:
        yield TEMPLATES, workbook(template_tables(summary), summary.valuation_date, SUMMARY)


def files_by_group(summary: Summary) -> Iterator[tuple[str, Iterator[Line]]]:
    """The name and lines of each file that has a column for each of `--by`; the header first."""
    if figures := summary.supervisory:
        yield SUPERVISORY, _in_order(_supervisory_lines(figures), figures.by)
        if figures.years:
            yield SUPERVISORY_FLOWS, _in_order(_flow_lines(figures), figures.by)
    if reconciled := summary.reconciliation:
        yield RECONCILIATION, _in_order(_reconciliation_lines(reconciled), reconciled.by)


def summary_lines(
    summary: Summary, amount: Callable[[float], object], counted: Callable[[float], object]
) -> list[Line]:
    """The header and lines of summary.csv. `amount` and `counted` format their cells."""

    def line(dimension: str, name: str, group: Group | Summary) -> list[object]:
        shortfall = [group.shortfall.policies, amount(group.shortfall.amount)]
        count = group.policies if group.policy_count is None else group.policy_count
        totals = map(amount, group.totals.values())
        in_force = _in_force_cells(group.in_force, amount, counted)
        return [dimension, name, group.policies, *totals, *shortfall, counted(count), *in_force]

    header = ["by", "group", "policies", *summary.totals, "shortfall_policies", "shortfall_amount"]
    header += ["policy_count", *(_IN_FORCE_HEADER if summary.in_force else ())]
    groups = [line(by, group.name, group) for by, groups in summary.by.items() for group in groups]
    groups += [line(" / ".join(summary.grouped_by), g.name, g) for g in summary.combinations]
    return [header, line("total", "total", summary), *groups]


def _in_force_cells(
    totals: InForceTotals | None,
    amount: Callable[[float], object],
    counted: Callable[[float], object],
) -> Line:
    if totals is None:
        return ()
    premiums = amount(totals.yearly_premiums), amount(totals.single_premiums)
    return counted(totals.policies), totals.rows, *premiums


def _in_order(lines: Iterator[list[object]], by: Sequence[str]) -> Iterator[Line]:
    header = next(lines)
    order = ours_first(list(map(str, header)), range(len(by)))
    return map(itemgetter(*order), chain([header], lines))


def _supervisory_lines(figures: SupervisoryFigures) -> Iterator[list[object]]:
    yield [*figures.by, "policies", *figures.total.amounts, *_IN_FORCE_HEADER]
    for group in figures.groups:
        in_force = _in_force_cells(group.in_force, cents, _count)
        yield [*group.names, group.policies, *map(cents, group.amounts.values()), *in_force]


def _flow_lines(figures: SupervisoryFigures) -> Iterator[list[object]]:
    yield [*figures.by, "years", *figures.total.flows]
    for group in figures.groups:
        for band, *flows in zip(figures.years, *group.flows.values(), strict=True):
            yield [*group.names, band, *map(cents, flows)]


def _treaty_lines(ceded: Reinsurance) -> Iterator[list[object]]:
    yield list(TreatyTotal.model_fields)
    for treaty in ceded.treaties:
        cells = {name: cents(v) if isinstance(v, float) else v for name, v in treaty}
        yield list((cells | {"default_probability": _count(treaty.default_probability)}).values())


def _reconciliation_lines(reconciled: Reconciliation) -> Iterator[list[object]]:
    fields = [n for n in Agreement.model_fields if n not in ("names", "share_within_tolerance")]
    yield [*reconciled.by, *fields]
    for group in reconciled.groups:
        values = (getattr(group, name) for name in fields)
        yield [*group.names, *(cents(v) if isinstance(v, float) else v for v in values)]
