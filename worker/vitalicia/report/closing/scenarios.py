"""The best estimate under each scenario, and its duration."""

from vitalicia.charts import tornado
from vitalicia.language import _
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
    total = Row("total", [_("Without a scenario"), figure_of(base), "", ""])
    return section(
        _("Scenarios"),
        note(_(LIABILITIES_ALONE)),
        picture(tornado(changes, _signed), _("The change in the best estimate.")),
        table((_("Scenario"), _("Best estimate"), _("Change"), _("% change")), [*rows, total]),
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
        (_("Modified duration, in years"), NO_FIGURE if years is None else figure_of(years)),
        (_("Change if every rate rises by 0.01%"), _signed(duration.change_per_basis_point)),
    ]
    return [
        table((_("Interest and the best estimate"), ""), rows),
        *[note(_(NO_DURATION))] * (years is None),
    ]
