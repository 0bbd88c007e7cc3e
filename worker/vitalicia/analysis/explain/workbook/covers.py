"""From the rates of a policy's covers to its claims and deaths, on one table."""

from vitalicia.analysis.explain.workbook.formulas import (
    Formula,
    Term,
    formula,
    if_above,
    log,
    raised,
)
from vitalicia.analysis.explain.workbook.sheets import FACTOR, Look, Sheet, SheetColumn
from vitalicia.analysis.explain.workbook.timeline import Timeline
from vitalicia.language import _
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.workings import PolicyCover


class CoverClaims:
    """Adds the covers' columns to a life's sheet, beside its `q`."""

    def __init__(
        self,
        covers: list[PolicyCover],
        sheet: Sheet,
        table: str,
        q: SheetColumn,
        rates: list[list[float]],
    ) -> None:
        self._sheet, self._table, self._rates = sheet, table, dict[PolicyCover, SheetColumn]()
        for cover, own in zip(covers, rates, strict=True):
            header = _("Rate of {cover}, {table}", cover=cover.name, table=table)
            self._rates[cover] = sheet.column(header, FACTOR)
            self._rates[cover].fill(own[: len(q.cells)], Look.changeable)
        self.leaving = q
        if ending := [own for cover, own in self._rates.items() if cover.ends_policy]:
            self.leaving = sheet.column(_("Rate of leaving, {table}", table=table), FACTOR)
            for row in q.cells:
                in_force = 1 - q[row]
                for column in ending:
                    in_force *= 1 - column[row]
                self.leaving.put(row, 1 - in_force)

    def follow(
        self,
        timeline: Timeline,
        ages: SheetColumn,
        rows: list[int],
        survivors: SheetColumn,
        survival: SheetColumn,
        factor: Formula | None,
    ) -> dict[int, SheetColumn]:
        """The claims and deaths since the valuation date, by status. `rows` has each time's age."""
        sheet, leaving, whole_ages = self._sheet, self.leaving, self._sheet.columns[0]
        if factor:
            header = _("Survivors with the factor, {table}", table=self._table)
            raised_ones = [raised(survivors[row], factor) for row in survivors.cells]
            survivors = sheet.column(header, FACTOR).fill(raised_ones)

        def claims_of(cover: PolicyCover, rates: SheetColumn) -> SheetColumn:
            def column(on: Sheet, header: str) -> SheetColumn:
                return on.column(header.format(cover=cover.name, table=self._table), FACTOR)

            per_exit = column(sheet, _("Claims of {cover} for each exit, {table}"))
            for row in rates.cells:
                ratio = log(1 - rates[row]) / log(1 - leaving[row])
                below_one = if_above(formula(1), leaving[row], ratio, 0)
                per_exit.put(row, if_above(leaving[row], 0, below_one, 0))

            def within(row: int, alive: Formula, years: Term) -> Formula:
                """Where nobody leaves, claims come evenly."""
                evenly = -(log(1 - rates[row]) * (factor or 1) * survivors[row] * years)
                return if_above(leaving[row], 0, per_exit[row] * (survivors[row] - alive), evenly)

            before = column(sheet, _("Claims of {cover} before this age, {table}"))
            before.put(0, -within(0, survival[0], ages[0] - whole_ages[0]))
            for row in range(rows[-1]):
                before.put(row + 1, before[row] + within(row, survivors[row + 1], 1))
            return column(timeline.sheet, _("Claims of {cover} so far, {table}")).fill(
                before[row] + within(row, survival[time], ages[time] - whole_ages[row])
                for time, row in enumerate(rows)
            )

        so_far = {cover.status: claims_of(cover, own) for cover, own in self._rates.items()}
        deaths = timeline.sheet.column(_("Deaths so far, {table}", table=self._table), FACTOR)
        for time in timeline.rows:
            exits = 1 - survival[time]
            for cover in self._rates:
                exits = exits - so_far[cover.status][time] if cover.ends_policy else exits
            deaths.put(time, exits)
        return so_far | {legs.UNTIL_DEATH: deaths}
