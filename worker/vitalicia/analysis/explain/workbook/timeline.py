"""Every time at which something is paid or a life is counted, and the discount to it."""

import math
from bisect import bisect_left
from datetime import date

import numpy as np

from vitalicia.analysis.explain.workbook.formulas import Formula
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.sheets import (
    DAY,
    FACTOR,
    RATE,
    TIME,
    WHOLE,
    Look,
    Sheet,
    SheetColumn,
)
from vitalicia.assumptions import Curve
from vitalicia.language import _
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.workings import Workings, moment


class Timeline:
    def __init__(self, workings: Workings, parameters: Parameters) -> None:
        note = _(
            "A line for each time at which something is paid or a life is counted. Survival and "
            "discount run from the valuation date. Survivors are linear within each year of age."
        )
        self.sheet = Sheet(_("Factors"), _("Survival and discount"), note)
        self._parameters, today = parameters, float(workings.terms.today)
        wanted = [today]
        for paid in workings.payments:
            wanted += [paid.paid_at, paid.alive_at, paid.dead_by or today]
        if workings.terms.guarantee_years:
            wanted.append(workings.annuity_start)
        self.times = sorted({moment(time): time for time in reversed(wanted)}.values())
        self._rows = {moment(time): row for row, time in enumerate(self.times)}
        self._days = _days(workings.terms.issue_date, self.times)
        self.sheet.column(_("Date"), DAY, 13).list_labels(self._days)
        self.months = self.sheet.column(_("Months since issue"), TIME, 12)
        self.months.fill(self.times, Look.fixed)
        self.years = self.sheet.column(_("Years from the valuation date"), TIME)
        self.years.fill((self.months[r] - parameters["months_since_issue"]) / 12 for r in self.rows)
        self._discounts: dict[str, SheetColumn] = {}
        self.curve_sheets: list[Sheet] = []

    @property
    def rows(self) -> range:
        return range(len(self.times))

    def row(self, time: float) -> int:
        return self._rows[moment(time)]

    def day(self, time: float) -> date:
        return self._days[self.row(time)]

    def discount_at(self, rate: str) -> SheetColumn:
        """The column of discount factors at the parameter named `rate`."""
        if rate not in self._discounts:
            header = {
                "technical_rate": _("Discount at the technical rate"),
                "accounting_rate": _("Discount at the contractual reserve's rate"),
                "best_estimate_rate": _("Discount at the best estimate's rate"),
            }[rate]
            growth = 1 + self._parameters[rate]
            column = self.sheet.column(header, FACTOR)
            self._discounts[rate] = column.fill(1 / growth ** self.years[r] for r in self.rows)
        return self._discounts[rate]

    def discount_on(self, curve: Curve, sheet_name: str) -> SheetColumn:
        """The column of discount factors on a curve, which both reserves may share."""
        key = curve.name + curve.to_csv()
        if key not in self._discounts:
            years, factors, forwards = self._lay_out(curve, sheet_name)

            def discount(time: Formula) -> Formula:
                row = min(bisect_left(curve.years.tolist(), time.value), len(curve.years) - 1)
                return factors[row] * (1 + forwards[row]) ** (years[row] - time)

            header = _("Discount on the curve: {curve}", curve=curve.name)
            column = self.sheet.column(header, FACTOR)
            self._discounts[key] = column.fill(discount(self.years[row]) for row in self.rows)
        return self._discounts[key]

    def _lay_out(
        self, curve: Curve, sheet_name: str
    ) -> tuple[SheetColumn, SheetColumn, SheetColumn]:
        note = _(
            "Spot rates are compounded yearly. The forward rate is constant between two listed "
            "years, and the last one continues."
        )
        sheet = Sheet(sheet_name, _("Spot rates: {curve}", curve=curve.name), note)
        self.curve_sheets.append(sheet)
        years = sheet.column(_("Year"), WHOLE, 10).fill(curve.years.tolist(), Look.fixed)
        spots = sheet.column(_("Spot rate"), RATE, 20)
        spots.fill(curve.spot_rates.tolist(), Look.changeable)
        factors = sheet.column(_("Discount factor"), FACTOR, 20)
        factors.fill(1 / (1 + spots[row]) ** years[row] for row in years.cells)
        forwards = sheet.column(_("Forward rate up to this year"), RATE, 20)
        forwards.put(0, spots[0])
        for row in range(1, len(curve.years)):
            span = years[row] - years[row - 1]
            forwards.put(row, (factors[row - 1] / factors[row]) ** (1 / span) - 1)
        return years, factors, forwards


def _days(issued: int, times: list[float]) -> list[date]:
    months = np.array([math.floor(moment(time)) for time in times])
    begins, ends = (dates.add_months(np.array(issued), months + later) for later in (0, 1))
    days = begins + np.round((np.array(times) - months) * (ends - begins)).astype(int)
    return [dates.to_date(day) for day in days.tolist()]
