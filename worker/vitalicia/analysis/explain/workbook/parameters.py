"""The single figures that the formulas use, each in a named cell from its first use on."""

import math
from functools import cached_property

from vitalicia.analysis.explain.workbook.formulas import Formula, Term, if_above, largest, smallest
from vitalicia.analysis.explain.workbook.sheets import (
    FACTOR,
    GENERAL,
    MONEY,
    RATE,
    TIME,
    WHOLE,
    Look,
    Sheet,
)
from vitalicia.language import _
from vitalicia.schemas.basis import Treaty
from vitalicia.valuation.workings import PolicyCover, Workings


class Parameters:
    def __init__(self, workings: Workings) -> None:
        note = _("Formulas call these figures by their names. Amounts are for one policy.")
        self.sheet = Sheet(_("Parameters"), _("Premiums, loadings and rates"), note)
        self._labels = self.sheet.column(_("Parameter"), width=68)
        self._names = self.sheet.column(_("Name in formulas"), width=26)
        self._values = self.sheet.column(_("Value"), MONEY, 18)
        self._known, self._named = _from_the_engine(workings), dict[str, Formula]()
        self._workings = workings
        self._has_prices = not workings.outcome.lacks_prices

    def __getitem__(self, name: str) -> Formula:
        if name not in self._named:
            label, value, shown_as = self._known[name]
            # Rows are laid out by these times, so another value would need other rows.
            is_fixed = name.startswith(("months_", "age_"))
            look = Look.fixed if is_fixed else Look.changeable
            self._add(name, label, float(value), shown_as, look)
        return self._named[name]

    @cached_property
    def inventory_premium(self) -> Formula:
        premium = self["premium"]
        capitalised = smallest(premium, self["gross_premium"]) if self._has_prices else premium
        label = _("Inventory premium, which the contractual reserve counts")
        return self._add("inventory_premium", label, self["inventory_share"] * capitalised)

    @cached_property
    def tariff_expense(self) -> Formula:
        loading = self["administration"] * self["benefit"] + self["per_policy"]
        return self._add("tariff_expense", _("Yearly expense in the tariff"), loading)

    @cached_property
    def contractual_expense(self) -> Formula:
        expense = largest(self.tariff_expense, self["accounting_expense"])
        label = _("Yearly expense in the contractual reserve")
        return self._add("contractual_expense", label, expense)

    def sum_of(self, cover: PolicyCover) -> Formula:
        return self[
            "benefit" if cover.sum is None else f"cover_{self._workings.covers.index(cover) + 1}"
        ]

    @cached_property
    def ceded_share(self) -> Formula:
        workings, treaty = self._workings, self._workings.treaty
        if not treaty or not math.isnan(workings.terms.ceded_share):
            return self["ceded_share"]
        share = self["quota"]
        if treaty.retention is not None:
            sums = largest(self["benefit"], *map(self.sum_of, workings.covers))
            label = _("Largest sum insured today")
            insured = self._add("sum_insured", label, sums * self["benefit_multiple"])
            surplus = if_above(insured, 0, largest(0, 1 - self["retention"] / insured), 0)
            share += (1 - share) * surplus
        return self._add("ceded_share", _("Share ceded"), share, RATE)

    def _add(
        self, name: str, label: str, term: Term, shown_as: str = MONEY, look: Look = Look.plain
    ) -> Formula:
        row = len(self._named)
        self._labels.label(row, label)
        self._names.label(row, name)
        self.sheet.names[name] = (self._values, row)
        self._named[name] = Formula(name, self._values.put(row, term, look, shown_as).value)
        return self._named[name]


def _from_the_engine(workings: Workings) -> dict[str, tuple[str, float, str]]:
    terms, outcome, used = workings.terms, workings.outcome, workings.risk_class
    # Where the accounting curve gave the larger reserve, the technical rate was its rival.
    has_rate = not math.isnan(outcome.accounting_rate)
    accounting_rate = outcome.accounting_rate if has_rate else terms.technical_rate
    return _of_covers_and_treaties(workings) | {
        "months_since_issue": (_("Months from issue to the valuation date"), terms.today, TIME),
        "age_at_issue": (_("Age at issue"), terms.age / 12, TIME),
        "age_at_issue_2": (_("Age of the second life at issue"), terms.age_2 / 12, TIME),
        "mortality_factor": (
            _("Factor on the first life's force of mortality"),
            terms.mortality_factor,
            TIME,
        ),
        "reversion": (_("Share of the annuity that reverts"), terms.reversion, RATE),
        "policy_count": (_("Policies that the row stands for"), terms.policy_count, GENERAL),
        "benefit": (_("Benefit of the first year"), outcome.benefit, MONEY),
        "premium": (_("Contract premium of the first year"), outcome.premium, MONEY),
        "gross_premium": (_("Gross premium of the tariff"), outcome.gross_premium, MONEY),
        "inventory_share": (
            _("Share of the premium left after acquisition costs"),
            outcome.inventory_share,
            FACTOR,
        ),
        "acquisition": (_("Acquisition loading"), used.acquisition, RATE),
        "administration": (_("Yearly loading on the benefit"), used.administration, RATE),
        "per_policy": (_("Yearly loading for each policy"), used.per_policy, MONEY),
        "claims": (_("Loading on each benefit paid"), used.claims, RATE),
        "accounting_expense": (
            _("Least yearly expense in the contractual reserve"),
            used.accounting_expense,
            MONEY,
        ),
        "technical_rate": (_("Technical rate"), terms.technical_rate, RATE),
        "accounting_rate": (_("Rate of the contractual reserve"), accounting_rate, RATE),
        "best_estimate_rate": (_("Rate of the best estimate"), outcome.expected_rate, RATE),
        "expense": (_("Yearly expense in the best estimate"), outcome.expected_expense, MONEY),
        "inflation": (_("Inflation of that expense"), used.inflation, RATE),
        "commission": (_("Commission on each premium"), used.commission, RATE),
        "first_year_commission": (
            _("Further commission on the first year's premiums"),
            used.first_year_commission,
            RATE,
        ),
        "claims_expense": (_("Expense on each benefit paid"), used.claims_expense, RATE),
        "account_value": (_("Balance on the valuation date"), terms.account_value, MONEY),
        "account_fee": (_("Yearly fee on the balance"), terms.account_fee, RATE),
        "surrender_value": (_("Guaranteed surrender value"), terms.surrender_value, MONEY),
        "unearned_premium": (_("Unearned premium"), outcome.unearned_premium, MONEY),
        "tariff_floor": (_("Whether the tariff floor applies (1) or not (0)"), 1, WHOLE),
    }


def _of_covers_and_treaties(workings: Workings) -> dict[str, tuple[str, float, str]]:
    """The figures of covers, profit sharing and reinsurance."""
    terms, used, treaty = workings.terms, workings.risk_class, workings.treaty or Treaty()
    covers = {
        f"cover_{number}": (_("Sum of {cover} in the first year", cover=name), amount or 0, MONEY)
        for number, (name, __, __, amount) in enumerate(workings.covers, 1)
    }
    return covers | {
        "bonus_balance": (_("Profit already allocated"), terms.bonus_balance, MONEY),
        "investment_expense": (
            _("Investment expense on the reserve"),
            used.investment_expense,
            RATE,
        ),
        "profit_share": (_("Share of the yield that is given"), used.profit_share, RATE),
        "profit_margin": (_("Margin kept from the yield"), used.profit_margin, RATE),
        "volatility": (_("Volatility of the yield"), used.yield_volatility, RATE),
        "mean_reversion": (_("Mean reversion of the yield"), used.mean_reversion, TIME),
        "ceded_share": (_("Share ceded"), terms.ceded_share, RATE),
        "quota": (_("Quota of the treaty"), treaty.quota, RATE),
        "retention": (_("Retention of the treaty"), treaty.retention or 0, MONEY),
        "benefit_multiple": (_("Multiple of the benefit today"), workings.benefit_multiple, FACTOR),
        "reinsurance_commission": (_("Commission on the ceded premiums"), treaty.commission, RATE),
        "reinsurance_price": (_("Risk premium for each unit of claims"), treaty.price or 0, TIME),
    }
