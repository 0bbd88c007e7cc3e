"""Expected cash flows, and the run-off of the two reserves."""

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, to_numpy
from vitalicia.charts import BLUE, NAVY, ORANGE, Axis, Bars, Chart, Line, figure, short_amount
from vitalicia.language import _, in_words
from vitalicia.report.formats import Unit, figure_of
from vitalicia.report.markup import NOTHING, Html, Row, note, picture, section, table

FLOWS = ("premiums", "benefits", "expenses", "surrenders")
PERIOD_ENDS = (1, 2, 3, 4, 5, 10, 20, 30, 50)
# The charts stop once this share of the flows is past: the rest would be an invisible tail.
SHARE_DRAWN = 0.999
FEWEST_YEARS = 10


def cash_flow_section(flows: pa.Table | None, mean_term: float | None = None) -> Html:
    if flows is None or not flows.num_rows:
        return NOTHING
    best, first = _by_year(flows, "best_estimate"), _by_year(flows, "first_order")
    best["net"] = best["benefits"] + best["expenses"] + best["surrenders"] - best["premiums"]
    columns, years = (*FLOWS, "net", "present_value"), len(best["net"])
    unit = Unit.fitting(best[name].sum() for name in columns)

    def line(title: str, start: int, end: int) -> list[str]:
        return [title, *(unit(best[name][start:end].sum()) for name in columns)]

    ends = [*(end for end in PERIOD_ENDS if end < years), years]
    rows = [
        line(f"{start + 1}–{end}" if end > start + 1 else str(end), start, end)
        for start, end in zip([0, *ends], ends, strict=False)
    ]
    header = (
        _("Year"),
        *(in_words(name).capitalize() for name in FLOWS),
        _("Net outgo"),
        _("Present value"),
    )
    return section(
        _("Cash flows"),
        note(
            _(
                "On the best-estimate basis, by year from the valuation date. {words} "
                "cashflows.parquet has both bases, by product.",
                words=unit.words,
            )
        ),
        _charts(best, first),
        table(header, [*rows, Row("total", line(_("Total"), 0, years))]),
        NOTHING
        if mean_term is None
        else note(
            _(
                "The mean term of the outgo is {mean_term} years, weighting the middle of "
                "each year by the present value of its benefits, expenses and surrenders.",
                mean_term=figure_of(mean_term, 1),
            )
        ),
        kind="whole",
    )


def _by_year(flows: pa.Table, basis: str) -> dict[str, Floats]:
    chosen, years = np.array(flows["basis"].to_pylist()) == basis, to_numpy(flows["year"])
    return {
        name: np.bincount(years - 1, to_numpy(flows[name]) * chosen).astype(np.float64)
        for name in (*FLOWS, "present_value", "reserve")
    }


def _charts(best: dict[str, Floats], first: dict[str, Floats]) -> Html:
    past = np.cumsum(sum(np.abs(best[name]) for name in FLOWS))
    drawn = max(FEWEST_YEARS, int(np.searchsorted(past, SHARE_DRAWN * past[-1])) + 1)
    best, first = ({n: np.pad(v, (0, drawn + 1)) for n, v in b.items()} for b in (best, first))
    years, paid = range(1, drawn + 1), best["benefits"][:drawn]
    outgo = paid + best["expenses"][:drawn] + best["surrenders"][:drawn]
    bars = [
        Bars(years, paid.tolist(), label=_("Benefits"), colour=NAVY),
        Bars(years, outgo.tolist(), base=paid.tolist(), label=_("Other outgo"), colour=ORANGE),
        Bars(years, (-best["premiums"][:drawn]).tolist(), label=_("Premiums"), colour=BLUE),
    ]
    held = [basis["reserve"][: drawn + 1].tolist() for basis in (first, best)]
    lines = [
        Line(range(drawn + 1), held[0], label=_("First order"), colour=NAVY),
        Line(range(drawn + 1), held[1], label=_("Best estimate"), colour=BLUE, dashed=True),
    ]
    amount = Axis(format=short_amount)
    charts = [
        Chart(_("Outgo, and premiums below zero"), bars, Axis(_("year"), whole=True), amount),
        Chart(_("Expected reserve"), lines, Axis(_("years from now"), whole=True), amount),
    ]
    caption = _(
        "Drawn to year {drawn}, by which {share_drawn:.1%} of the flows have fallen due.",
        drawn=drawn,
        share_drawn=SHARE_DRAWN,
    )
    svg = figure(charts, columns=2, width=400, height=260)
    return picture(svg, caption if drawn < len(past) else "")
