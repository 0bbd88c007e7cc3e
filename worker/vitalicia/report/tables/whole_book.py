"""The tables of reinsurance, profit sharing and funeral cover that is valued collectively."""

from collections.abc import Iterator

from vitalicia.language import _
from vitalicia.report.formats import BEST_ESTIMATE, CONTRACTUAL, result_label
from vitalicia.report.table import (
    COUNT,
    FILES,
    MONEY,
    ONE_VALUE,
    Column,
    Format,
    Note,
    Row,
    Table,
    at,
    figure,
)
from vitalicia.schemas.summary import Summary


def reinsurance_tables(summary: Summary) -> Iterator[Table]:
    if (ceded := summary.reinsurance) is None:
        return
    totals = summary.totals
    amounts = {
        CONTRACTUAL: (totals["ceded_reserve"], ceded.net_contractual_reserve),
        BEST_ESTIMATE: (ceded.adjusted_recoverable, ceded.net_best_estimate),
    }
    note = _(
        "The ceded best estimate is after the adjustment for default. The reinsurer's share is "
        "an asset, so the accounts show the reserves gross."
    )
    yield Table(
        _("Reinsurance"),
        [Column(title, at(n)) for n, title in enumerate((_("Gross"), _("Ceded"), _("Net")))],
        [Row(result_label(name), (totals[name], *pair)) for name, pair in amounts.items()],
        [Note(note)],
    )
    columns = [
        Column(_("Rows ceded"), "policies", COUNT),
        Column(_("Ceded reserve"), "ceded_reserve"),
        Column(_("Recoverable"), "recoverable"),
        Column(_("Probability of default"), "default_probability", Format("percent", 3), FILES),
        Column(_("Adjustment for default"), "default_adjustment", short=_("Adjustment")),
        Column(_("Recoverable after the adjustment"), "adjusted_recoverable", MONEY, FILES),
    ]
    total = dict(ceded) | {
        "policies": sum(treaty.policies for treaty in ceded.treaties),
        "ceded_reserve": totals["ceded_reserve"],
        "recoverable": totals["reinsurance_recoverable"],
        "default_probability": "",
    }
    note = _(
        "A recoverable is negative where the reinsurer expects to receive more than it pays. The "
        "adjustment is the simplified one of Delegated Regulation (EU) 2015/35, article 61."
    )
    yield Table(
        _("Treaties"),
        columns,
        [*(Row(treaty.name, treaty) for treaty in ceded.treaties), Row(_("Total"), total, "total")],
        [note],
        labels=[_("Treaty")],
        is_subsection=True,
        file="treaties.csv",
    )


def profit_sharing_table(summary: Summary) -> Table:
    rows, notes, totals = [], [], summary.totals
    if "discretionary_benefits" in totals:
        rows.append(figure(_("Discretionary benefits"), totals["discretionary_benefits"]))
        rows.append(
            figure(_("of which time value of the guarantee"), totals["time_value"], style="part")
        )
        notes.append(_("Future bonuses are in the best estimate alone, gross of reinsurance."))
    if summary.bonus_balance:
        rows.append(figure(_("Profit already allocated"), summary.bonus_balance))
        notes.append(
            _(
                "Profit already allocated is the column bonus_balance. It is in both reserves, "
                "and not in the surrender values or the mean accounting rate."
            )
        )
    return Table(_("Profit sharing"), ONE_VALUE, rows, notes, sheet=_("Summary"))


def collective_table(summary: Summary) -> Table:
    columns = [
        Column(_("Rows in force"), "policies", COUNT),
        Column(_("Negative reserves"), "negative_reserves"),
        Column(result_label(CONTRACTUAL), CONTRACTUAL),
        Column(_("To add"), "to_add"),
    ]
    note = _(
        "Each class's reserve is net of its negative ones. If it is negative, the last column "
        "brings it to 0, and no total includes that amount. Negative reserves have no weight in "
        "the mean accounting rate."
    )
    return Table(
        _("Funeral business valued collectively"),
        columns,
        [Row(pooled.name, pooled) for pooled in summary.collective],
        [note],
        labels=[_("Class")],
        sheet=_("Collective funeral"),
    )
