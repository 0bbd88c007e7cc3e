"""The sheets of one policy's workbook, in the order in which an auditor reads them."""

from vitalicia.analysis.explain.explanation import Explanation, StoredPolicy
from vitalicia.analysis.explain.workbook.anniversaries import Anniversaries
from vitalicia.analysis.explain.workbook.lapses import Lapses
from vitalicia.analysis.explain.workbook.lives import Lives
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.payments import PaymentSchedule
from vitalicia.analysis.explain.workbook.reserves import (
    add_up_years,
    value_best_estimate,
    value_contractual,
)
from vitalicia.analysis.explain.workbook.sheets import Sheet, to_xlsx
from vitalicia.analysis.explain.workbook.summary import SummarySheet, policy_sheet
from vitalicia.analysis.explain.workbook.timeline import Timeline
from vitalicia.language import _
from vitalicia.schemas.columns import Product
from vitalicia.valuation.workings import Workings, workings


def policy_workbook(policy: StoredPolicy, explanation: Explanation) -> bytes:
    summary, sheets = SummarySheet(explanation, policy.valuation_date), []
    if projected := workings(policy.decoded(), policy.assumptions, policy.valuation_date):
        sheets = _calculations(projected, summary)
    else:
        summary.show_no_reserves()
    return to_xlsx([summary.sheet, policy_sheet(explanation), *sheets])


def _calculations(projected: Workings, summary: SummarySheet) -> list[Sheet]:
    parameters, product = Parameters(projected), projected.terms.product
    timeline = Timeline(projected, parameters)
    lives = Lives(projected, parameters, timeline)
    accounting_curve, curve = projected.accounting_curve, projected.given.best_estimate_curve
    if curve:
        expected = timeline.discount_on(curve, _("Curve"))
    else:
        expected = timeline.discount_at("best_estimate_rate")
    credited = expected if product == Product.unit_linked else None
    if product == Product.savings:
        credited = timeline.discount_at("technical_rate")
    schedule = PaymentSchedule(projected, parameters, timeline, credited)
    is_unit_linked = product == Product.unit_linked
    discounts = [expected if is_unit_linked else timeline.discount_at("accounting_rate")]
    if accounting_curve:
        discounts.append(timeline.discount_on(accounting_curve, _("Accounting curve")))
    contractual = value_contractual(parameters, lives, schedule, discounts)
    anniversaries = Anniversaries(projected, parameters, timeline, lives, schedule, expected)
    lapses = Lapses(projected, timeline, lives, schedule, anniversaries.base)
    best_estimate = value_best_estimate(
        parameters, timeline, lives, schedule, lapses, anniversaries, expected
    )
    summary.show_reserves(projected, parameters, contractual, best_estimate)
    return [
        parameters.sheet,
        *lives.sheets,
        *timeline.curve_sheets,
        timeline.sheet,
        schedule.sheet,
        *([schedule.account.sheet] if schedule.account else []),
        contractual.sheet,
        *anniversaries.sheets,
        *lapses.sheets,
        best_estimate.sheet,
        add_up_years(schedule, contractual, best_estimate),
    ]
