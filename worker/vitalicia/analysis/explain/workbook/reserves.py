"""The payments valued for each reserve, and added up by policy year."""

from functools import partial
from itertools import groupby
from typing import NamedTuple

from vitalicia.analysis.explain.workbook.anniversaries import Anniversaries
from vitalicia.analysis.explain.workbook.formulas import Formula, Term, total
from vitalicia.analysis.explain.workbook.lapses import Lapses
from vitalicia.analysis.explain.workbook.lives import Lives
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.payments import PaymentSchedule
from vitalicia.analysis.explain.workbook.sheets import FACTOR, MONEY, WHOLE, Sheet, SheetColumn
from vitalicia.analysis.explain.workbook.timeline import Timeline
from vitalicia.language import _
from vitalicia.valuation.basis.classes import FIRST_ORDER, SECOND_ORDER, TARIFF_BY_SEX
from vitalicia.valuation.contracts import legs


class Contractual(NamedTuple):
    """Present values at the rate and then, for a policy under it, on the accounting curve."""

    sheet: Sheet
    first_order: list[SheetColumn]
    tariff: list[SheetColumn]  # empty without a tariff floor


class BestEstimateSheet(NamedTuple):
    sheet: Sheet
    flows: dict[str, SheetColumn]  # expected, by the name of the engine's present value
    discount: SheetColumn
    present_values: SheetColumn
    bonuses: list[SheetColumn]  # with profit sharing: as expected, and at a volatility of 0


def value_contractual(
    parameters: Parameters, lives: Lives, schedule: PaymentSchedule, discounts: list[SheetColumn]
) -> Contractual:
    note = _(
        "Each present value is outgo less premium, times probability, times discount. There are "
        "no lapses. The first-order table gives the reserve, and the tariff's table a floor."
    )
    sheet = schedule.new_sheet(_("Contractual reserve"), _("Contractual reserve"), note)
    outgo = sheet.column(_("Outgo less premium"), MONEY)
    outgo.fill(schedule.net_outgo(row, parameters, False) for row in schedule.rows)
    factors = [sheet.column(discount.header, FACTOR) for discount in discounts]
    for column, discount in zip(factors, discounts, strict=True):
        for row in outgo.cells:
            column.put(row, discount[schedule.time_row(row)])

    def on_table(table: int, name: str) -> list[SheetColumn]:
        if table not in lives.on:
            return []
        probabilities = sheet.column(_("Probability, {table}", table=name), FACTOR)
        headers = _("Present value, {table}"), _("Present value on the curve, {table}")
        values = [sheet.column(text.format(table=name), MONEY) for text in headers[: len(factors)]]
        for row in outgo.cells:
            probability = probabilities.put(row, lives.on[table].of(schedule.payments[row]))
            for column, factor in zip(values, factors, strict=True):
                column.put(row, outgo[row] * probability * factor[row])
        return values

    first_order = on_table(FIRST_ORDER, _("first order"))
    return Contractual(sheet, first_order, on_table(TARIFF_BY_SEX, _("tariff")))


def value_best_estimate(
    parameters: Parameters,
    timeline: Timeline,
    lives: Lives,
    schedule: PaymentSchedule,
    lapses: Lapses,
    anniversaries: Anniversaries,
    discount: SheetColumn,
) -> BestEstimateSheet:
    note = _(
        "The probability is on the second-order table, with lapses. Each expected amount is a "
        "payment times that probability. Expenses include commission."
    )
    sheet = schedule.new_sheet(_("Best estimate"), _("Best estimate"), note)
    probabilities, table = sheet.column(_("Probability"), FACTOR), lives.on[SECOND_ORDER]
    flows = {
        "pv_benefits": sheet.column(_("Expected benefits"), MONEY),
        "pv_expenses": sheet.column(_("Expected expenses"), MONEY),
        "pv_surrenders": sheet.column(_("Expected surrenders"), MONEY),
        "pv_premiums": sheet.column(_("Expected premiums"), MONEY),
    }
    benefits, expenses, surrenders, premiums = flows.values()
    headers = _("Of the benefits, bonuses"), _("Those bonuses without volatility")
    bonuses = [sheet.column(header, MONEY) for header in headers if anniversaries.bonuses]
    factors, values = sheet.column(_("Discount"), FACTOR), sheet.column(_("Present value"), MONEY)
    for row, paid in enumerate(schedule.payments):
        kind, time = paid.leg.counts_as, schedule.time_row(row)
        if kind == legs.SURRENDERS:
            term = lapses.lapsing(paid.year) * table.of(paid)
        elif kind > legs.SURRENDERS:
            term = lapses.not_yet_lapsed(paid.year) * table.of(paid)
        else:
            term = table.of(paid, partial(lapses.in_force, paid.year))
        probability = probabilities.put(row, term)
        outgo: Term
        if kind == legs.SURRENDERS:
            outgo = surrenders.put(row, lapses.surrender_value(paid.year) * probability)
        elif kind == legs.BONUSES:
            outgo = benefits.put(row, anniversaries.bonuses.get(paid.year, 0) * probability)
            if bonuses:
                bonuses[0].put(row, outgo)
                bonuses[1].put(row, anniversaries.certain_bonuses[paid.year] * probability)
        elif kind == legs.INVESTMENT_EXPENSES:
            invested = anniversaries.investment_expenses.get(paid.year, 0)
            outgo = expenses.put(row, invested * probability)
        elif kind == legs.EXPENSES:
            expense = parameters["expense"] * (1 + parameters["inflation"]) ** timeline.years[time]
            outgo = expenses.put(row, schedule.multiples[row] * expense * probability)
        elif kind == legs.FIRST_YEAR_PREMIUMS:
            commission = parameters["premium"] * parameters["first_year_commission"]
            outgo = expenses.put(row, schedule.multiples[row] * commission * probability)
        elif kind == legs.PREMIUMS:
            received = premiums.put(row, schedule.amounts[row] * probability)
            outgo = expenses.put(row, received * parameters["commission"]) - received
        else:
            outgo = benefits.put(row, schedule.amounts[row] * probability)
            if kind == legs.BENEFITS:
                outgo += expenses.put(row, outgo * parameters["claims_expense"])
        values.put(row, outgo * factors.put(row, discount[time]))
    return BestEstimateSheet(sheet, flows, factors, values, bonuses)


def add_up_years(
    schedule: PaymentSchedule, contractual: Contractual, best_estimate: BestEstimateSheet
) -> Sheet:
    note = _(
        "The sums of each policy year, for one policy. The expected amounts are the best "
        "estimate's, before discounting."
    )
    sheet = Sheet(_("Years"), _("Cash flows and present values by year"), note)
    by_year = {
        year: list(rows)
        for year, rows in groupby(schedule.rows, lambda row: schedule.payments[row].year)
    }
    sheet.column(_("Policy year"), WHOLE, 9).list_labels(year + 1 for year in by_year)

    def sums(column: SheetColumn) -> list[Formula]:
        return [total(column.span(range(rows[0], rows[-1] + 1))) for rows in by_year.values()]

    summed = [(column.header, column) for column in best_estimate.flows.values()]
    summed.append((_("Present value in the best estimate"), best_estimate.present_values))
    headers = (
        _("Present value in the contractual reserve"),
        _("Present value in the contractual reserve, on the curve"),
    )
    summed += zip(headers, contractual.first_order, strict=False)
    for header, column in summed:
        sheet.column(header, MONEY, 18).fill(sums(column))
    return sheet
