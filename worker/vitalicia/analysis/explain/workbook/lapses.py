"""Lapses at each anniversary: what they leave in force, and the surrender values that they pay."""

from vitalicia.analysis.explain.workbook.formulas import Formula, Term
from vitalicia.analysis.explain.workbook.lives import Lives, part_name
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
from vitalicia.valuation.basis.classes import SECOND_ORDER
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.workings import Workings


class Lapses:
    def __init__(
        self,
        workings: Workings,
        timeline: Timeline,
        lives: Lives,
        schedule: PaymentSchedule,
        base: dict[int, Formula],
    ) -> None:
        self._second_order = lives.on[SECOND_ORDER]
        self._years = [schedule.payments[row].year for row in schedule.rows_of(legs.SURRENDERS)]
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
        self._persisting = persisting = sheet.column(_("Share still in force"), FACTOR)
        before: Term = 1
        for row in rates.cells:
            before = persisting.put(row, before - self._lapsing.put(row, before * rates[row]))
        self._in_force = {part: self._follow(part, persisting) for part in schedule.parts}
        if base:
            given = workings.given.surrender_shares(bool(schedule.account))
            shares = self._by_anniversary(_("Share paid"), given)
            self._values = sheet.column(_("Surrender value"), MONEY)
            self._values.fill(shares[row] * base[year] for row, year in enumerate(self._years))
        else:  # it is a renewal, the class pays nothing, or its tariff has nobody alive
            self._values = sheet.column(_("Surrender value"), MONEY)
            self._values.fill(workings.surrender_values.values(), Look.changeable)
        engine = sheet.column(_("The engine's surrender value"), MONEY)
        engine.fill(workings.surrender_values.values(), Look.fixed)

    def in_force(self, year: int, part: int) -> Term:
        """What multiplies a part's survival in that policy year."""
        if not self._years or year < self._years[0]:
            return self._second_order.level(part)
        return self._in_force[part][min(year, self._years[-1]) - self._years[0]]

    def not_yet_lapsed(self, year: int) -> Term:
        """The share in force just before that anniversary."""
        if not self._years or year <= self._years[0]:
            return 1
        return self._persisting[min(year - 1, self._years[-1]) - self._years[0]]

    def lapsing(self, year: int) -> Term:
        return self._lapsing[year - self._years[0]]

    def surrender_value(self, year: int) -> Term:
        return self._values[year - self._years[0]]

    def _by_anniversary(self, header: str, rates: tuple[float, ...]) -> SheetColumn:
        listed = (rates[min(year, len(rates)) - 1] for year in self._years)
        return self._sheet.column(header, RATE, 12).fill(listed, Look.changeable)

    def _follow(self, part: int, persisting: SheetColumn) -> SheetColumn:
        """A part's share in force. Only policies whose lives are all alive can lapse."""
        level = self._second_order.level
        if level(part, 12 * self._years[0]) == 1:
            return persisting
        column = self._sheet.column(_("In force: {part}", part=part_name(part)), FACTOR)
        before = level(part)
        for row, year in enumerate(self._years):
            before = column.put(row, before - self._lapsing[row] * level(part, 12 * year))
        return column
