"""The best estimate under each scenario, and its duration."""

from vitalicia.charts import tornado
from vitalicia.report.formats import BEST_ESTIMATE, NO_FIGURE, figure_of, share
from vitalicia.report.markup import NOTHING, Html, Row, note, picture, section, table
from vitalicia.schemas.closing import LIABILITIES_ALONE, NO_DURATION, Duration
from vitalicia.schemas.summary import Summary


def scenario_section(summary: Summary) -> Html:
    if not summary.scenarios:
        return NOTHING
    base = summary.totals[BEST_ESTIMATE]
    changes = [(scenario.name, scenario.change) for scenario in summary.scenarios]
    rows = [
        [
            scenario.name,
            figure_of(scenario.best_estimate),
            _signed(scenario.change),
            share(scenario.change, base, 2, signed=True),
        ]
        for scenario in summary.scenarios
    ]
    total = Row("total", ["Without a scenario", figure_of(base), "", ""])
    return section(
        "Scenarios",
        note(LIABILITIES_ALONE),
        picture(tornado(changes, _signed), "The change in the best estimate."),
        table(("Scenario", "Best estimate", "Change", "% change"), [*rows, total]),
        *_duration(summary.duration),
        kind="whole",
    )


def _signed(amount: float) -> str:
    return figure_of(amount, signed=True)


def _duration(duration: Duration | None) -> list[Html]:
    if duration is None:
        return []
    years = duration.years
    rows = [
        ("Modified duration, in years", NO_FIGURE if years is None else figure_of(years)),
        ("Change if every rate rises by 0.01%", _signed(duration.change_per_basis_point)),
    ]
    return [
        table(("Interest and the best estimate", ""), rows),
        *[note(NO_DURATION)] * (years is None),
    ]
