"""From each life's q to the probability of a payment, on one table."""

import math
from collections.abc import Callable

from vitalicia.analysis.explain.workbook.covers import CoverClaims
from vitalicia.analysis.explain.workbook.formulas import Term, raised
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.sheets import FACTOR, TIME, WHOLE, Look, Sheet, SheetColumn
from vitalicia.analysis.explain.workbook.timeline import Timeline
from vitalicia.language import _
from vitalicia.mortality.adjusted import name_in_words
from vitalicia.schemas.columns import Product
from vitalicia.valuation.basis.classes import FIRST_ORDER, SECOND_ORDER, TARIFF, TARIFF_BY_SEX
from vitalicia.valuation.contracts import legs
from vitalicia.valuation.contracts.statuses import BOTH, FIRST, GUARANTEED, SECOND, WIDOWED
from vitalicia.valuation.workings import Payment, Workings, YearlyRates, moment


def part_name(part: int) -> str:
    return {
        FIRST: _("first life"),
        SECOND: _("second life"),
        BOTH: _("both lives"),
        GUARANTEED: _("guarantee"),
        WIDOWED: _("guaranteed reversion"),
    }[part]


class TableProbabilities:
    """The probabilities on one table. Each status is a sum of parts, as in the engine."""

    def __init__(
        self,
        workings: Workings,
        parameters: Parameters,
        timeline: Timeline,
        lives: list[SheetColumn],
        so_far: dict[int, SheetColumn],
    ) -> None:
        """With covers, `so_far` has the cumulative deaths and claims, by the legs' status."""
        self._so_far = so_far
        self._workings, self._parameters, self._timeline = workings, parameters, timeline
        self._columns = dict(zip((FIRST, SECOND, BOTH), lives, strict=False))

    def of(self, paid: Payment, level: Callable[[int], Term] | None = None) -> Term:
        """A payment's probability. `level` gives each part's factor, or 0 to leave it out."""
        probability_sum: Term = 0
        for part, multiple in self._workings.statuses[paid.leg.status].items():
            if (weight := (level or self.level)(part)) == 0:
                continue
            alive = self._alive(part, paid.alive_at)
            if paid.dead_by is not None and self._so_far:
                events, row = self._so_far[paid.leg.status], self._timeline.row
                alive = events[row(paid.dead_by)] - events[row(paid.alive_at)]
            elif paid.dead_by is not None:
                alive -= self._alive(part, paid.dead_by)
            reverts = paid.leg.status in (legs.ANNUITANT, legs.GUARANTEE) and part > GUARANTEED
            share = self._parameters["reversion"] if reverts and self._reverts else 1
            term = share * weight * alive
            probability_sum = probability_sum + term if multiple > 0 else probability_sum - term
        return probability_sum

    def level(self, part: int, time: float | None = None) -> Term:
        """What multiplies a part's survival if every life must be alive at `time`, or today."""
        if self._workings.terms.product == Product.care_annuity:  # its parts are one life's states
            return 1
        first, second = (1 if time is None else self._alive(life, time) for life in (FIRST, SECOND))
        if part not in (GUARANTEED, WIDOWED):
            return {FIRST: second, SECOND: first, BOTH: 1}[part]
        # A guarantee also needs the insured alive at the annuity's start.
        start = max(self._workings.annuity_start, time or 0)
        first_later, second_later = self._alive(FIRST, start), self._alive(SECOND, start)
        if part == WIDOWED:
            return first - first_later
        probability_sum: Term = 0
        for needs, multiple in self._workings.statuses[legs.INSURED].items():
            term = (first if needs == SECOND else first_later) * (
                second if needs == FIRST else second_later
            )
            probability_sum = probability_sum + term if multiple > 0 else probability_sum - term
        return probability_sum

    @property
    def _reverts(self) -> bool:
        return bool(self._workings.terms.reversion)

    def _alive(self, part: int, time: float) -> Term:
        column = self._columns.get(SECOND if part == WIDOWED else part)
        return 1 if column is None else column[self._timeline.row(time)]


class Lives:
    """A sheet of q for each life, and its survival on the timeline."""

    def __init__(self, workings: Workings, parameters: Parameters, timeline: Timeline) -> None:
        self._workings, self._parameters, self._timeline = workings, parameters, timeline
        self._is_care = workings.terms.product == Product.care_annuity
        self._count = 1 if self._is_care else len(workings.tables[SECOND_ORDER])
        self._ages = [self._follow_age(life) for life in range(self._count)]
        self._sheets: dict[int, Sheet] = {}
        self.on: dict[int, TableProbabilities] = {}
        is_unisex = workings.given.tariff_male_share is not None
        for table, name in (
            (FIRST_ORDER, _("first order")),
            (SECOND_ORDER, _("second order")),
            (TARIFF_BY_SEX, _("tariff")),
            (TARIFF, _("unisex tariff") if is_unisex else _("tariff")),
        ):
            if table == TARIFF and not is_unisex and TARIFF_BY_SEX in self.on:
                self.on[table] = self.on[TARIFF_BY_SEX]
            elif table in workings.tables:
                self._so_far: dict[int, SheetColumn] = {}
                alive = self._follow(table, name)
                self.on[table] = TableProbabilities(
                    workings, parameters, timeline, alive, self._so_far
                )

    @property
    def sheets(self) -> list[Sheet]:
        return list(self._sheets.values())

    def _follow_age(self, life: int) -> SheetColumn:
        timeline, at_issue = self._timeline, ("age_at_issue", "age_at_issue_2")[life]
        column = timeline.sheet.column(_("Age of the second life") if life else _("Age"), TIME, 12)
        return column.fill(
            self._parameters[at_issue] + timeline.months[row] / 12 for row in timeline.rows
        )

    def _follow(self, table: int, name: str) -> list[SheetColumn]:
        timeline, columns = self._timeline, []
        headers = [_("Survival, {table}")]
        if self._is_care:
            headers = [_("Active, {table}"), _("In care, {table}")]
        elif self._count > 1:
            headers = [_("First life alive, {table}"), _("Second life alive, {table}")]
        for life, known in enumerate(self._workings.tables[table]):
            column = timeline.sheet.column(headers[life].format(table=name), FACTOR)
            if isinstance(known, YearlyRates):
                columns.append(self._fill_survival(column, life, known, table, name))
            else:
                given = (known.get(moment(time)) for time in timeline.times)
                columns.append(column.fill(given, Look.changeable))
        if self._count > 1:
            both = timeline.sheet.column(_("Both alive, {table}", table=name), FACTOR)
            for row in columns[0].cells.keys() & columns[1].cells.keys():
                both.put(row, columns[0][row] * columns[1][row])
            columns.append(both)
        return columns

    def _fill_survival(
        self, column: SheetColumn, life: int, rates: YearlyRates, table: int, name: str
    ) -> SheetColumn:
        ages = self._ages[life]
        rows = [
            max(0, math.floor(ages[row].value + 1e-12) - rates.first_age)
            for row in self._timeline.rows
        ]
        sheet = self._sheet_of(life, range(rates.first_age, rates.first_age + rows[-1] + 1))
        whole_ages, given = sheet.columns[0], self._workings.given
        source = {FIRST_ORDER: given.first_order, SECOND_ORDER: given.second_order}
        source_name = name_in_words(source.get(table, given.tariff))
        q = sheet.column(_("q, {table}: {source}", table=name, source=source_name), FACTOR, 32)
        q.fill(rates.q[: rows[-1] + 1], Look.changeable)
        claims = None
        if self._workings.covers:
            claims = CoverClaims(self._workings.covers, sheet, name, q, rates.covers)
            q = claims.leaving
        alive = sheet.column(_("Survivors, {table}", table=name), FACTOR)
        alive.put(0, 1 / (1 - (ages[0] - whole_ages[0]) * q[0]))
        for row in range(rows[-1]):
            alive.put(row + 1, alive[row] * (1 - q[row]))
        survival = [
            alive[row] * (1 - (ages[time] - whole_ages[row]) * q[row])
            for time, row in enumerate(rows)
        ]
        factor = None
        if not life and self._workings.terms.mortality_factor != 1:
            factor = self._parameters["mortality_factor"]
        column.fill(
            raised(probability, factor) if factor else probability for probability in survival
        )
        if claims:
            self._so_far = claims.follow(self._timeline, ages, rows, alive, column, factor)
        return column

    def _sheet_of(self, life: int, ages: range) -> Sheet:
        if life not in self._sheets:
            note = _(
                "These are the yearly probabilities of death of this life, after any improvement, "
                "factor and selection. Survivors are scaled to be 1 on the valuation date."
            )
            if self._workings.covers:
                note += " " + _(
                    "The policy leaves on death, or on a claim of a cover that ends it. For each "
                    "exit, a cover has ln(1 − its rate) / ln(1 − the rate of leaving) claims."
                )
            name = _("Mortality of the second life") if life else _("Mortality")
            self._sheets[life] = Sheet(name, name, note)
            self._sheets[life].column(_("Age"), WHOLE, 8).fill(ages, Look.fixed)
        return self._sheets[life]
