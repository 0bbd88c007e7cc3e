"""The summary's figures as CSV files."""

from collections.abc import Callable, Iterator, Sequence

from vitalicia.runs.folder import RECONCILIATION, SUMMARY_CSV, SUPERVISORY, SUPERVISORY_FLOWS
from vitalicia.runs.store.csv_text import cents, csv_text
from vitalicia.schemas.closing import Agreement, Reconciliation, SupervisoryFigures
from vitalicia.schemas.summary import Group, Summary


def csv_files(summary: Summary) -> Iterator[tuple[str, str]]:
    """The name and text of each."""
    yield SUMMARY_CSV, csv_text(summary_lines(summary, cents, "{:.15g}".format))
    if figures := summary.supervisory:
        header = [*figures.by, "policies", *figures.total.amounts]
        lines = ([*g.names, g.policies, *map(cents, g.amounts.values())] for g in figures.groups)
        yield SUPERVISORY, csv_text([header, *lines])
        if figures.years:
            yield SUPERVISORY_FLOWS, _flows_csv(figures)
    if summary.reconciliation:
        yield RECONCILIATION, _reconciliation_csv(summary.reconciliation)


def summary_lines(
    summary: Summary, amount: Callable[[float], object], counted: Callable[[float], object]
) -> list[Sequence[object]]:
    """The header first. `amount` and `counted` make the cells of amounts and of `policy_count`."""

    def line(dimension: str, name: str, group: Group | Summary) -> list[object]:
        shortfall = [group.shortfall.policies, amount(group.shortfall.amount)]
        count = group.policies if group.policy_count is None else group.policy_count
        totals = map(amount, group.totals.values())
        return [dimension, name, group.policies, *totals, *shortfall, counted(count)]

    header = ["by", "group", "policies", *summary.totals, "shortfall_policies", "shortfall_amount"]
    header.append("policy_count")
    groups = [line(by, group.name, group) for by, groups in summary.by.items() for group in groups]
    groups += [line(" / ".join(summary.grouped_by), g.name, g) for g in summary.combinations]
    return [header, line("total", "total", summary), *groups]


def _flows_csv(figures: SupervisoryFigures) -> str:
    texts = [csv_text([[*figures.by, "years", *figures.total.flows]])]
    for group in figures.groups:
        bands = zip(figures.years, *group.flows.values(), strict=True)
        texts.append(csv_text([*group.names, band, *map(cents, flows)] for band, *flows in bands))
    return "".join(texts)


def _reconciliation_csv(found: Reconciliation) -> str:
    fields = [n for n in Agreement.model_fields if n not in ("names", "share_within_tolerance")]

    def line(group: Agreement) -> list[object]:
        values = (getattr(group, name) for name in fields)
        return [*group.names, *(cents(v) if isinstance(v, float) else v for v in values)]

    return csv_text([[*found.by, *fields], *map(line, found.groups)])
