"""The figures of the supervisor's templates, by line of business."""

from collections.abc import Sequence

from vitalicia.numerics.exact_sums import UNIT, to_amount
from vitalicia.runs.totals.cash_flows import CashFlowWriter
from vitalicia.runs.totals.lines import LINE, OPTIONAL, RECOVERABLE, summed_by_line
from vitalicia.runs.totals.treaties import default_adjustments
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.closing import Line, LineFigures, TemplateFigures
from vitalicia.schemas.summary import Capital, Totals
from vitalicia.valuation.ledger import CASH_FLOWS
from vitalicia.valuation.outcome import BREAKDOWN
from vitalicia.valuation.risk.capital import combined_risks, minimum_capital

_STATED = ("best_estimate_reserve", *BREAKDOWN, "net_capital_at_risk", *OPTIONAL)


def template_figures(
    sums: dict[str, list[int]],
    amount_names: Sequence[str],
    basis: Basis,
    capital: Capital,
    flows: CashFlowWriter,
    shares_profits: bool,
) -> TemplateFigures:
    names = ["net_capital_at_risk", *summed_by_line(amount_names)]
    by_line = {line: sums[key] for line in Line if (key := f"{LINE}/{line.name}") in sums}
    totals = {
        line: dict(zip(names, map(to_amount, of_line[1:]), strict=True))
        for line, of_line in by_line.items()
    }
    own = {line: combined_risks(totals[line]).total for line in by_line if line != Line.health}
    adjustments, lines = default_adjustments(sums, basis).sum(axis=0), {}
    for line in by_line:
        amounts = {name: totals[line].get(name, 0.0) for name in _STATED}
        amounts["adjusted_recoverable"] = amounts[RECOVERABLE] + adjustments[line]
        amounts["net_best_estimate"] = (
            amounts["best_estimate_reserve"] - amounts["adjusted_recoverable"]
        )
        ceded_bonuses = flows.line_in_bands(line, "reinsurance", "pv_bonuses").sum()
        amounts["net_discretionary_benefits"] = amounts["discretionary_benefits"] - ceded_bonuses
        if line in own:
            share = own[line] and own[line] / sum(own.values())
            amounts["risk_margin"] = share * capital.risk_margin.amount
        lines[line.name] = LineFigures(
            policies=by_line[line][0] // UNIT,
            amounts=amounts,
            flows={
                item: flows.line_in_bands(line, "best_estimate", item).tolist()
                for item in (*CASH_FLOWS, "bonuses")
            },
        )
    return TemplateFigures(
        lines=lines, shares_profits=shares_profits, minimum_capital=minimum_capital(_volumes(lines))
    )


def _volumes(lines: dict[str, LineFigures]) -> Totals:
    """The volumes that the factors of the minimum capital multiply."""

    def total(amount: str, *chosen: Line) -> float:
        return sum(lines[line.name].amounts[amount] for line in chosen if line.name in lines)

    discretionary = total("net_discretionary_benefits", Line.with_profit)
    return {
        "guaranteed_with_profit": total("net_best_estimate", Line.with_profit) - discretionary,
        "discretionary_benefits": discretionary,
        "unit_linked": total("net_best_estimate", Line.unit_linked),
        "other": total("net_best_estimate", Line.other_life, Line.health),
        "capital_at_risk": total("net_capital_at_risk", *(n for n in Line if n != Line.funeral)),
    }
