"""What the contract pays and receives, before any probability or discount."""

from vitalicia.analysis.explain.workbook.formulas import Formula, Term
from vitalicia.analysis.explain.workbook.parameters import Parameters
from vitalicia.analysis.explain.workbook.sheets import (
    DAY,
    FACTOR,
    MONEY,
    WHOLE,
    Look,
    Sheet,
    SheetColumn,
)
from vitalicia.analysis.explain.workbook.timeline import Timeline
from vitalicia.language import _
from vitalicia.valuation.contracts import legs, products
from vitalicia.valuation.contracts.products import LegRow
from vitalicia.valuation.workings import Payment, Workings


class AccountSheet:
    """The balance at each time, with the rows of the timeline."""

    def __init__(
        self,
        parameters: Parameters,
        timeline: Timeline,
        discount: SheetColumn,
        premiums: dict[int, Formula],
    ) -> None:
        """The balance grows by the inverse of `discount`. `premiums` are by the timeline's row."""
        note = _(
            "The balance earns interest, pays the fee, and receives each premium less the "
            "acquisition loading."
        )
        self.sheet = sheet = Sheet(_("Account"), _("The account's balance"), note)
        sheet.column(_("Date"), DAY, 13).list_labels(map(timeline.day, timeline.times))
        interest = sheet.column(_("Interest factor"), FACTOR)
        fee = sheet.column(_("Share left by the fee"), FACTOR)
        self.before = sheet.column(_("Balance before the premium"), MONEY)
        credited = sheet.column(_("Premium credited"), MONEY)
        self.after = sheet.column(_("Balance"), MONEY)
        for row in timeline.rows:
            balance = parameters["account_value"]
            if row:
                years = timeline.years[row] - timeline.years[row - 1]
                interest.put(row, discount[row - 1] / discount[row])
                fee.put(row, (1 - parameters["account_fee"]) ** years)
                balance = self.after[row - 1] * interest[row] * fee[row]
            balance = self.before.put(row, balance)
            if row in premiums:
                balance += credited.put(row, premiums[row] * (1 - parameters["acquisition"]))
            self.after.put(row, balance)


class PaymentSchedule:
    """A line for each payment. Every sheet that values them has the same lines."""

    def __init__(
        self,
        workings: Workings,
        parameters: Parameters,
        timeline: Timeline,
        credited: SheetColumn | None,
    ) -> None:
        """An account's balance grows by the inverse of the discount `credited`."""
        self.payments, self._timeline, self._workings = workings.payments, timeline, workings
        statuses = {p.leg.status for p in self.payments if p.leg.counts_as < legs.SURRENDERS}
        self.parts = sorted({part for status in statuses for part in workings.statuses[status]})
        self._covers = {cover.status: cover for cover in workings.covers}
        note = _(
            "What is due if the event happens. A multiple is of the first year's benefit or "
            "premium, or of the yearly expense; it holds the instalment's share and any growth."
        )
        if workings.renews:
            note += " " + _(
                "The policy is renewed by guarantee: its later years count in the best estimate "
                "alone, and their premiums are multiples of the current one."
            )
        self.sheet = sheet = self.new_sheet(_("Payments"), _("The contract's payments"), note)
        for header, times in (
            (_("If alive on"), [paid.alive_at for paid in self.payments]),
            (
                _("And claims by") if workings.covers else _("And dead by"),
                [paid.dead_by for paid in self.payments],
            ),
        ):
            column = sheet.column(header, DAY, 13)
            for row, time in enumerate(times):
                if time is not None:
                    column.label(row, timeline.day(time))
        self.multiples = sheet.column(_("Multiple"), FACTOR)
        self.amounts = sheet.column(_("Amount"), MONEY)
        of_account = []
        for row, paid in enumerate(self.payments):
            if paid.leg.amount in (products.ACCOUNT, products.FINAL_ACCOUNT):
                of_account.append(row)
            else:
                self._enter(row, paid, parameters)
        self.account: AccountSheet | None = None
        if credited:
            premiums = {self.time_row(r): self.amounts[r] for r in self.rows_of(legs.PREMIUMS)}
            self.account = AccountSheet(parameters, timeline, credited, premiums)
            for row in of_account:
                self.amounts.put(row, self.account.after[self.time_row(row)])

    def _enter(self, row: int, paid: Payment, parameters: Parameters) -> None:
        kind = paid.leg.counts_as
        cover = self._covers.get(paid.leg.status)
        has_own_sum = kind == legs.BENEFITS and paid.leg.amount.sum != legs.BENEFIT and not cover
        # A renewal's premium cannot be a multiple of a current one of 0.
        is_first_charge = self._workings.renews and not self._workings.outcome.premium
        if has_own_sum or (kind == legs.PREMIUMS and is_first_charge):
            self.amounts.put(row, paid.multiple * paid.sum, Look.changeable)
        elif kind < legs.SURRENDERS:
            multiple = self.multiples.put(row, paid.multiple, Look.changeable)
            if cover:
                self.amounts.put(row, multiple * parameters.sum_of(cover))
            elif kind in (legs.BENEFITS, legs.REFUNDS, legs.PREMIUMS):
                unit = parameters["benefit" if kind == legs.BENEFITS else "premium"]
                self.amounts.put(row, multiple * unit)

    @property
    def rows(self) -> range:
        return range(len(self.payments))

    def rows_of(self, *kinds: int) -> list[int]:
        return [row for row in self.rows if self.payments[row].leg.counts_as in kinds]

    def time_row(self, row: int) -> int:
        """The timeline's row for the day of a payment."""
        return self._timeline.row(self.payments[row].paid_at)

    def net_outgo(self, row: int, parameters: Parameters, on_tariff: bool) -> Term | None:
        """A payment's outgo in the contractual reserve, which has no lapses or initial costs."""
        if not self._workings.is_contractual(self.payments[row]):
            return None
        kind = self.payments[row].leg.counts_as
        if kind == legs.BENEFITS:
            return self.amounts[row] * (1 + parameters["claims"])
        if kind == legs.PREMIUMS:
            return -(self.multiples[row] * parameters.inventory_premium)
        if kind == legs.EXPENSES:
            expense = parameters.tariff_expense if on_tariff else parameters.contractual_expense
            return self.multiples[row] * expense
        return self.amounts[row] if kind == legs.REFUNDS else None

    def new_sheet(self, name: str, title: str, note: str) -> Sheet:
        sheet, payments = Sheet(name, title, note), self.payments
        sheet.column(_("Policy year"), WHOLE, 9).list_labels(paid.year + 1 for paid in payments)
        days = (self._timeline.day(paid.paid_at) for paid in payments)
        sheet.column(_("Date"), DAY, 13).list_labels(days)
        names = {leg: _name(leg) for leg in {paid.leg for paid in payments}}
        for leg in names:
            if cover := self._covers.get(leg.status):
                names[leg] = _("Cover {name}", name=cover.name)
        width = 5 + max(map(len, names.values()), default=12)
        sheet.column(_("Payment"), width=width).list_labels(names[paid.leg] for paid in payments)
        return sheet


def _name(leg: LegRow) -> str:
    if leg.trigger == legs.TODAY_UNTIL_ANNIVERSARY:
        return _("Expense until the next anniversary")
    if leg.counts_as != legs.BENEFITS:
        return {
            legs.REFUNDS: _("Return of premiums"),
            legs.PREMIUMS: _("Premium"),
            legs.FIRST_YEAR_PREMIUMS: _("First-year commission"),
            legs.EXPENSES: _("Yearly expense"),
            legs.SURRENDERS: _("Surrender"),
            legs.BONUSES: _("Share of the profits"),
            legs.INVESTMENT_EXPENSES: _("Investment expense"),
        }[leg.counts_as]
    if leg.trigger == legs.ANNUITY_DATES:
        return _("Guaranteed annuity") if leg.status == legs.GUARANTEE else _("Annuity payment")
    if leg.trigger == legs.AT_THE_END_AFTER_DEATH:
        return _("Sum assured again at maturity")
    return {
        products.MATURITY_BENEFIT: _("Maturity benefit"),
        products.LAST_BENEFIT: _("Maturity benefit"),
        products.UNPAID_BALANCE: _("Return of the unpaid balance"),
        products.TARIFF_BONUS: _("Survival bonus"),
        products.ACCOUNT: _("Balance on death"),
        products.FINAL_ACCOUNT: _("Balance at maturity"),
    }.get(leg.amount, _("Death benefit"))
