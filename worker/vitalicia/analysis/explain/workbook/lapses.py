"""Lapses at each anniversary: what they leave in force, and the surrender values that they pay."""

from bisect import bisect_left
from functools import partial

from vitalicia.analysis.explain.workbook.formulas import Term, if_above, largest, total
from vitalicia.analysis.explain.workbook.lives import Lives, TableProbabilities, part_name
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.payments import PaymentSchedule
from vitalicia.analysis.explain.workbook.sheets import (
    DAY,
    FACTOR,
    MONEY,
    RATE,
    WHOLE,
    Look,
    Sheet,
    SheetColumn,
)
from vitalicia.analysis.explain.workbook.timeline import Timeline
from vitalicia.language import _
from vitalicia.valuation.basis.classes import SECOND_ORDER, TARIFF
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.workings import Workings


class Lapses:
    def __init__(
        self,
        workings: Workings,
        parameters: Parameters,
        timeline: Timeline,
        lives: Lives,
        schedule: PaymentSchedule,
    ) -> None:
        self._parameters, self._timeline, self._schedule = parameters, timeline, schedule
        self._second_order = lives.on[SECOND_ORDER]
        self._surrenders = [schedule.payments[row] for row in schedule.rows_of(legs.SURRENDERS)]
        self._years = [paid.year for paid in self._surrenders]
        statuses = {p.leg.status for p in schedule.payments if p.leg.counts_as != legs.SURRENDERS}
        self._parts = sorted({part for status in statuses for part in workings.statuses[status]})
        self.sheets: list[Sheet] = []
        if not self._years:
            return
        note = _(
            "A lapse needs every life alive, and comes before the payments of that day. It pays a "
            "share of the tariff reserve, or of an account's balance."
        )
        self._sheet = sheet = Sheet(_("Lapses"), _("Lapses and surrender values"), note)
        self.sheets.append(sheet)
        sheet.column(_("Anniversary"), WHOLE, 13).list_labels(self._years)
        sheet.column(_("Date"), DAY, 13).list_labels(timeline.day(12 * y) for y in self._years)
        rates = self._by_anniversary(_("Lapse rate"), workings.given.lapse)
        self._lapsing = sheet.column(_("Share that lapses"), FACTOR)
        persisting = sheet.column(_("Share still in force"), FACTOR)
        before: Term = 1
        for row in rates.cells:
            before = persisting.put(row, before - self._lapsing.put(row, before * rates[row]))
        self._in_force = {part: self._follow(part, persisting) for part in self._parts}
        self._values = self._surrender_values(workings, lives)
        engine = sheet.column(_("The engine's surrender value"), MONEY)
        engine.fill(workings.surrender_values.values(), Look.fixed)

    def in_force(self, year: int, part: int) -> Term:
        """What multiplies a part's survival in that policy year."""
        if not self._years or year < self._years[0]:
            return self._second_order.level(part)
        return self._in_force[part][min(year, self._years[-1]) - self._years[0]]

    def lapsing(self, year: int) -> Term:
        return self._lapsing[year - self._years[0]]

    def surrender_value(self, year: int) -> Term:
        return self._values[year - self._years[0]]

    def _by_anniversary(self, header: str, rates: tuple[float, ...]) -> SheetColumn:
        listed = (rates[min(year, len(rates)) - 1] for year in self._years)
        return self._sheet.column(header, RATE, 12).fill(listed, Look.changeable)

    def _follow(self, part: int, persisting: SheetColumn) -> SheetColumn:
        """A part that can outlast a death loses only the policies whose lives were all alive."""
        level = self._second_order.level
        if level(part, 12 * self._years[0]) == 1:
            return persisting
        column = self._sheet.column(_("In force: {part}", part=part_name(part)), FACTOR)
        before = level(part)
        for row, year in enumerate(self._years):
            before = column.put(row, before - self._lapsing[row] * level(part, 12 * year))
        return column

    def _surrender_values(self, workings: Workings, lives: Lives) -> SheetColumn:
        sheet, account = self._sheet, self._schedule.account
        if account:
            balances = (account.before[self._timeline.row(12 * year)] for year in self._years)
            held = sheet.column(_("Balance"), MONEY).fill(balances)
        elif TARIFF in workings.tables:
            held = self._tariff_reserves(lives.on[TARIFF])
        else:  # the class pays nothing, or its tariff has nobody alive
            values = workings.surrender_values.values()
            return sheet.column(_("Surrender value"), MONEY).fill(values, Look.changeable)
        shares = self._by_anniversary(
            _("Share paid"), workings.given.surrender_shares(bool(account))
        )
        column = sheet.column(_("Surrender value"), MONEY)
        return column.fill(shares[row] * largest(0, held[row]) for row in shares.cells)

    def _tariff_reserves(self, tariff: TableProbabilities) -> SheetColumn:
        discount = self._timeline.discount_at("technical_rate")
        by_part = self._value_on_tariff(tariff, discount)
        header = _("Value today of the later payments")
        if len(by_part) > 1:
            header = _("Value today of the later payments: {part}")
        later = {p: self._sheet.column(header.format(part=part_name(p)), MONEY) for p in by_part}
        unit = self._sheet.column(_("Value today of 1, if all are alive"), FACTOR)
        reserves = self._sheet.column(_("Tariff reserve"), MONEY)
        years = [paid.year for paid in self._schedule.payments]
        for row, paid in enumerate(self._surrenders):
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
