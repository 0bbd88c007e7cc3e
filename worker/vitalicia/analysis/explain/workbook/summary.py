"""The first sheet, with both reserves beside the engine's, and the sheet that lists the policy."""

from collections.abc import Callable
from datetime import date

from vitalicia.analysis.explain.explanation import Explanation
from vitalicia.analysis.explain.tables import policy_tables
from vitalicia.analysis.explain.workbook.formulas import (
    Formula,
    Term,
    if_above,
    in_cents,
    largest,
    sum_of_products,
    total,
)
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.reserves import BestEstimateSheet, Contractual
from vitalicia.analysis.explain.workbook.sheets import MONEY, Look, Sheet, SheetColumn
from vitalicia.language import _, long_date
from vitalicia.report.formats import choice_label, result_label
from vitalicia.schemas.columns import ACCOUNTS, Product
from vitalicia.valuation.audit import CEDED_OF
from vitalicia.valuation.workings import Workings

HEADLINES = ("contractual_reserve", "best_estimate_reserve", "margin")


class SummarySheet:
    def __init__(self, explanation: Explanation, valuation_date: date) -> None:
        title = _(
            "Policy {policy}: reserves on {day}",
            policy=explanation.inputs["policy_id"],
            day=long_date(valuation_date),
        )
        note = _(
            "The workbook's figures are formulas over the other sheets. The engine's are fixed, "
            "so the difference shows the effect of whatever you change."
        )
        self.sheet = sheet = Sheet(_("Summary"), title, note)
        self._explanation = explanation
        self._labels = sheet.column(_("Figure"), width=64)
        self._ours = sheet.column(_("This workbook"), MONEY, 18)
        self._engine = sheet.column(_("The engine"), MONEY, 18)
        self._differences = sheet.column(_("Difference"), MONEY)
        sheet.alarms.append(self._differences)
        sheet.remarks += [(warning, Look.strong) for warning in explanation.warnings]
        self._next_row = len(HEADLINES)

    def show_no_reserves(self) -> None:
        """Show the stored figures of a policy that is not in force, or is now rejected."""
        status = self._explanation.results["status"]
        for row, name in enumerate(HEADLINES):
            self._labels.label(row, result_label(name), Look.strong)
            stored = self._engine.put(row, self._explanation.results[name], Look.fixed)
            if status != "in_force":
                self._differences.put(row, in_cents(self._ours.put(row, 0, Look.strong) - stored))
        if status != "in_force":
            self.sheet.note = _(
                "The policy is not in force (its status is {status}), so it has no reserves.",
                status=choice_label("status", status),
            )
        self.sheet.remarks.append((_("Grey cells are inputs from the engine."), Look.fixed))

    def show_reserves(
        self,
        workings: Workings,
        parameters: Parameters,
        contractual: Contractual,
        best_estimate: BestEstimateSheet,
    ) -> None:
        count = float(workings.terms.policy_count)
        policies: Term = 1 if count == 1 else parameters["policy_count"]
        rows = range(max(1, len(workings.payments)))

        def add_up(column: SheetColumn) -> Formula:
            return total(column.span(rows))

        self._heading(_("Contractual reserve of one policy: the largest of these"))
        held = self._show_floors(workings, parameters, contractual, add_up)
        outcome, balance = workings.outcome, float(workings.terms.bonus_balance)
        allocated: Term = 0
        if balance:
            self._heading(_("Added to both reserves, after the floors"))
            allocated = self._line(_("Profit already allocated"), parameters["bonus_balance"])

        def value_of(column: SheetColumn) -> Formula:
            return sum_of_products(column.span(rows), best_estimate.discount.span(rows))

        self._heading(_("Best estimate of one policy: outgo less premiums"))
        benefits, expenses, surrenders, premiums = (
            self._line(
                label, value_of(column), getattr(outcome, name) - balance * (name == "pv_benefits")
            )
            for label, (name, column) in zip(_items(), best_estimate.flows.items(), strict=True)
        )
        expected = benefits + expenses + surrenders - premiums + allocated
        claims = benefits
        if best_estimate.bonuses:
            uncertain, certain = map(value_of, best_estimate.bonuses)
            self._heading(_("Profit sharing of one policy, which is among its benefits"))
            label = result_label("discretionary_benefits")
            bonuses = self._line(label, uncertain, outcome.discretionary_benefits)
            self._line(result_label("time_value"), bonuses - certain, outcome.time_value)
            claims = benefits - bonuses
        if treaty := workings.treaty:
            share = parameters.ceded_share
            if treaty.price is None:
                kept = (1 - parameters["reinsurance_commission"]) * premiums
                ceded: tuple[Term, Term] = share * held, share * (benefits + surrenders - kept)
            else:
                ceded = 0, share * (1 - parameters["reinsurance_price"]) * claims
            self._show_reinsurance(workings, (held + allocated, expected), ceded)
        held, expected = (held + allocated) * policies, expected * policies
        ours = [self._ours.put(row, term, Look.strong) for row, term in enumerate((held, expected))]
        ours.append(self._ours.put(2, ours[0] - ours[1], Look.strong))
        stored = [self._explanation.results[name] for name in HEADLINES]
        if self._explanation.warnings:
            self._show_stored(ours, stored)
            stored = [count * getattr(workings.outcome, name) for name in HEADLINES]
        for row, name in enumerate(HEADLINES):
            self._labels.label(row, result_label(name), Look.strong)
            self._compare(row, stored[row])
        if count != 1:
            remark = _("The first three lines are for all the policies that the row stands for.")
            self.sheet.remarks.append((remark, Look.plain))
        self.sheet.remarks += _guide()

    def _show_reinsurance(
        self, workings: Workings, gross: tuple[Formula, Formula], ceded: tuple[Term, Term]
    ) -> None:
        self._heading(_("Reinsurance of one policy"))
        for (reserve, name), own, theirs in zip(CEDED_OF.items(), gross, ceded, strict=True):
            whole, part = (getattr(workings.outcome, key) for key in (reserve, name))
            title = result_label(reserve)
            own = self._line(_("{reserve}, gross", reserve=title), own, whole)
            theirs = self._line(result_label(name), theirs, part)
            self._line(_("{reserve}, net", reserve=title), own - theirs, whole - part)

    def _show_floors(
        self,
        workings: Workings,
        parameters: Parameters,
        contractual: Contractual,
        add_up: Callable[[SheetColumn], Formula],
    ) -> Formula:
        outcome, amounts = workings.outcome, []
        values = list(map(add_up, contractual.first_order))
        floors = list(map(add_up, contractual.tariff))
        if len(values) > 1:
            labels = (
                _("First order, at the rate"),
                _("First order, on the curve"),
            )
            values = list(map(self._line, labels, values))
            floors = floors and [if_above(values[1], values[0], floors[1], floors[0])]
        before = largest(*values) if len(values) > 1 else values[0]
        amounts.append(
            self._line(_("Reserve before floors"), before, outcome.reserve_before_floors)
        )
        # A collective policy's reserve may be negative, so an idle floor repeats it, and is not 0.
        is_collective = workings.given.collective and workings.terms.product == Product.funeral
        for floor in floors:
            switch = parameters["tariff_floor"]
            applied = if_above(switch, 0, floor, amounts[0]) if is_collective else floor * switch
            label = _("Floor: on the tariff's table")
            amounts.append(self._line(label, applied, outcome.tariff_floor))
        if not is_collective or (workings.risk_class.has_tariff_floor and not floors):
            amounts.append(self._line(_("Floor: zero"), 0))
        surrender = self._line(_("Floor: surrender value"), parameters["surrender_value"])
        amounts.append(
            if_above(surrender, 0, surrender, amounts[0]) if is_collective else surrender
        )
        if is_collective:
            remark = _(
                "Funeral cover valued collectively has no floor at zero, and a surrender value "
                "counts only if it is above 0."
            )
            self.sheet.remarks.append((remark, Look.plain))
        if outcome.unearned_premium:
            amounts.append(self._line(_("Floor: unearned premium"), parameters["unearned_premium"]))
        if workings.terms.product in ACCOUNTS:
            amounts.append(self._line(_("Floor: the balance"), parameters["account_value"]))
        return largest(*amounts)

    def _show_stored(self, ours: list[Formula], stored: list[float]) -> None:
        """Add the figures of a run whose version valued the policy differently."""
        column = self.sheet.column(_("Stored in the run"), MONEY, 18).fill(stored, Look.fixed)
        differences = self.sheet.column(_("Difference from the run"), MONEY)
        differences.fill(in_cents(figure - column[row]) for row, figure in enumerate(ours))
        self.sheet.alarms.append(differences)

    def _heading(self, text: str) -> None:
        self._labels.label(self._next_row + 1, text, Look.strong)
        self._next_row += 2

    def _line(self, label: str, term: Term, engine: float | None = None) -> Formula:
        row, self._next_row = self._next_row, self._next_row + 1
        self._labels.label(row, label)
        self._ours.put(row, term)
        if engine is not None:
            self._compare(row, engine)
        return self._ours[row]

    def _compare(self, row: int, engine: float) -> None:
        figure = self._engine.put(row, float(engine), Look.fixed)
        self._differences.put(row, in_cents(self._ours[row] - figure))


def _items() -> tuple[str, ...]:
    return (
        _("Present value of benefits"),
        _("Present value of expenses"),
        _("Present value of surrenders"),
        _("Present value of premiums"),
    )


def _guide() -> list[tuple[str, Look]]:
    changeable = _(
        "Yellow cells are inputs from the engine that you may change: a q, a spot rate, a lapse "
        "rate, a loading or an amount. Under a law of mortality, and for care, the survival itself "
        "is such an input."
    )
    fixed = _(
        "Grey cells are inputs from the engine that must stay as they are. Every other figure is "
        "a formula."
    )
    as_sold = _(
        "The contract stays as it was sold: no change alters its premium. The tariff has its own "
        "column of q, so its floor may hold the reserve when a change to the first order lowers "
        "the line before floors. Set tariff_floor to 0 among the parameters to lift that floor."
    )
    return [(changeable, Look.changeable), (fixed, Look.fixed), (as_sold, Look.plain)]


def policy_sheet(explanation: Explanation) -> Sheet:
    note = _("As the run holds them, for reference. No formula reads this sheet.")
    sheet = Sheet(_("Policy"), _("The policy, its assumptions and its results"), note)
    tables, row = policy_tables(explanation), 0
    longest = max(len(str(line.name)) for table in tables for line in table.rows)
    names = sheet.column(_("Name"), width=max(36, longest))
    values = sheet.column(_("Value"), width=80)
    for heading, table in zip((_("Inputs"), _("Assumptions"), _("Results")), tables, strict=True):
        names.label(row, heading, Look.strong)
        for line in table.rows:
            row += 1
            names.label(row, str(line.name))
            if line.record.format.kind == "money":
                values.put(row, line.record.value, Look.fixed, MONEY)
            else:
                values.label(row, line.record.value, Look.fixed)
        row += 2
    return sheet
