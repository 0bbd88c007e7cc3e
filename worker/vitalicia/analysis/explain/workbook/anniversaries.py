"""The reserve at each later anniversary, and the bonus and investment expense that rest on it."""

from bisect import bisect_left
from functools import partial

from vitalicia.analysis.explain.workbook import formulas
from vitalicia.analysis.explain.workbook.formulas import Formula, Term, if_above, largest, total
from vitalicia.analysis.explain.workbook.lives import Lives, TableProbabilities, part_name
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.payments import PaymentSchedule
from vitalicia.analysis.explain.workbook.sheets import (
    DAY,
    FACTOR,
    MONEY,
    RATE,
    WHOLE,
    Sheet,
    SheetColumn,
)
from vitalicia.analysis.explain.workbook.timeline import Timeline
from vitalicia.language import _
from vitalicia.valuation.basis.classes import TARIFF
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.workings import Workings


class Anniversaries:
    """The sheet of the surrender base. Its amounts are by anniversary, and empty if unneeded."""

    def __init__(
        self,
        workings: Workings,
        parameters: Parameters,
        timeline: Timeline,
        lives: Lives,
        schedule: PaymentSchedule,
        expected: SheetColumn,
    ) -> None:
        self._parameters, self._timeline, self._schedule = parameters, timeline, schedule
        self._payments = {
            p.year: p for p in schedule.payments if p.leg.counts_as >= legs.SURRENDERS
        }
        self._parts = schedule.parts
        self.sheets: list[Sheet] = []
        self.base: dict[int, Formula] = {}
        self.investment_expenses: dict[int, Formula] = {}
        self.bonuses: dict[int, Formula] = {}
        self.certain_bonuses: dict[int, Formula] = {}  # at a volatility of 0
        account, years = schedule.account, list(self._payments)
        if not years or not (account or TARIFF in workings.tables):
            return
        note = _(
            "The base is the tariff reserve if it is positive, or an account's balance, before "
            "that day's premium. Surrender values, bonuses and investment expenses rest on it."
        )
        self.sheet = sheet = Sheet(_("Anniversaries"), _("The base at each anniversary"), note)
        self.sheets.append(sheet)
        sheet.column(_("Anniversary"), WHOLE, 13).list_labels(years)
        sheet.column(_("Date"), DAY, 13).list_labels(timeline.day(12 * year) for year in years)
        times = [timeline.row(12 * year) for year in years]
        if account:
            held = sheet.column(_("Balance"), MONEY).fill(account.before[time] for time in times)
        else:
            held = self._tariff_reserves(lives.on[TARIFF])
        self.base = self._by_year(_("Base"), [largest(0, held[row]) for row in held.cells])
        if schedule.rows_of(legs.INVESTMENT_EXPENSES):
            spans = (formulas.smallest(formulas.formula(1), timeline.years[time]) for time in times)
            rate = parameters["investment_expense"]
            expenses = [self.base[y] * rate * span for y, span in zip(years, spans, strict=True)]
            self.investment_expenses = self._by_year(_("Investment expense"), expenses)
        if schedule.rows_of(legs.BONUSES):
            self._share_profits(times, expected)

    def _by_year(
        self, header: str, terms: list[Formula], shown_as: str = MONEY
    ) -> dict[int, Formula]:
        column = self.sheet.column(header, shown_as).fill(terms)
        return {year: column[row] for row, year in enumerate(self._payments)}

    def _share_profits(self, times: list[int], discount: SheetColumn) -> None:
        self.sheet.note += " " + _(
            "The bonus rate is the mean of max(0, share × yield − margin − technical rate), for a "
            "normal yield around the forward rate."
        )
        named, years = self._parameters, self._timeline.years
        share, reversion = named["profit_share"], named["mean_reversion"]
        forwards, means, deviations, rates = (
            self.sheet.column(header, RATE)
            for header in (
                _("Forward rate of the year"),
                _("Mean of the excess"),
                _("Deviation of the excess"),
                _("Expected bonus rate"),
            )
        )
        for row, (opens, closes) in enumerate(zip([0, *times], times, strict=False)):
            growth = (discount[opens] / discount[closes]) ** (1 / (years[closes] - years[opens]))
            excess = share * forwards.put(row, growth - 1) - named["profit_margin"]
            mean = means.put(row, excess - named["technical_rate"])
            fixed_in = largest(0, years[closes] - 1)
            reverted = (1 - formulas.exp(-(2 * reversion * fixed_in))) / (2 * reversion)
            spread = formulas.root(if_above(reversion, 0, reverted, fixed_in))
            deviation = deviations.put(row, share * named["volatility"] * spread)
            z = mean / deviation
            normal = mean * formulas.normal_below(z) + deviation * formulas.normal_density(z)
            rates.put(row, if_above(deviation, 0, normal, largest(0, mean)))
        bases = list(enumerate(self.base.values()))
        self.bonuses = self._by_year(_("Expected bonus"), [base * rates[n] for n, base in bases])
        certain = [base * largest(0, means[n]) for n, base in bases]
        self.certain_bonuses = self._by_year(_("Bonus without volatility"), certain)

    def _tariff_reserves(self, tariff: TableProbabilities) -> SheetColumn:
        discount = self._timeline.discount_at("technical_rate")
        by_part = self._value_on_tariff(tariff, discount)
        header = _("Value today of the later payments")
        if len(by_part) > 1:
            header = _("Value today of the later payments: {part}")
        later = {p: self.sheet.column(header.format(part=part_name(p)), MONEY) for p in by_part}
        unit = self.sheet.column(_("Value today of 1, if all are alive"), FACTOR)
        reserves = self.sheet.column(_("Tariff reserve"), MONEY)
        years = [paid.year for paid in self._schedule.payments]
        for row, paid in enumerate(self._payments.values()):
            rest = range(bisect_left(years, paid.year), len(years))
            held = sum(
                later[part].put(row, tariff.level(part, paid.alive_at) * total(column.span(rest)))
                for part, column in by_part.items()
            )
            unit.put(row, tariff.of(paid) * discount[self._timeline.row(paid.paid_at)])
            reserves.put(row, if_above(unit[row], 0, held / unit[row], 0))
        return reserves

    def _value_on_tariff(
        self, tariff: TableProbabilities, discount: SheetColumn
    ) -> dict[int, SheetColumn]:
        schedule = self._schedule
        note = _(
            "The payments on the tariff's table at the technical rate. From each anniversary on, "
            "they add up to the tariff reserve, on which surrender values rest."
        )
        sheet = schedule.new_sheet(_("Tariff reserve"), _("Tariff reserve"), note)
        self.sheets.insert(0, sheet)
        outgo = sheet.column(_("Outgo less premium"), MONEY)
        outgo.fill(schedule.net_outgo(row, self._parameters, True) for row in schedule.rows)
        factors, by_part = sheet.column(_("Discount"), FACTOR), {}
        for row in outgo.cells:
            factors.put(row, discount[schedule.time_row(row)])
        for part in self._parts:
            headers = _("Probability"), _("Present value")
            if len(self._parts) > 1:
                headers = _("Probability: {part}"), _("Present value: {part}")
            probabilities, by_part[part] = (
                sheet.column(header.format(part=part_name(part)), shown_as)
                for header, shown_as in zip(headers, (FACTOR, MONEY), strict=True)
            )
            for row in outgo.cells:
                if (found := tariff.of(schedule.payments[row], partial(_only, part))) != 0:
                    probability = probabilities.put(row, found)
                    by_part[part].put(row, outgo[row] * probability * factors[row])
        return by_part


def _only(wanted: int, part: int) -> Term:
    return int(part == wanted)
