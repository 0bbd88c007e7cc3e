"""One policy on its basis at the valuation date: its contract, lives, prices and flows."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from oracle.account import Account
from oracle.care import Care
from oracle.clock import months_between
from oracle.contract import ACCOUNTS, Contract
from oracle.flows import Flows
from oracle.interest import curve, flat
from oracle.mortality import LAST_AGE, NoValueError, on_table
from oracle.pricing import Tariff, yearly_loading
from oracle.reinsurance import Cession

PRICES = ("single_premium", "pure_premium", "gross_premium", "pure_premium_second_order")


class PricedPolicy:
    def __init__(self, row, day, basis, cut_every=12):
        """`row` holds only the columns that are filled in."""
        self.row, self.day, self.folder = row, day, basis.folder
        self.settings = settings = basis.settings(row)
        self.now = months_between(row["issue_date"], day)
        self.cuts = self.now + np.arange(0, 12 * LAST_AGE, cut_every)
        self.contract = contract = Contract(row, self.now, settings)
        self.rate = row.get("technical_rate", settings.get("technical_rate"))
        self.loadings = settings["loadings"]
        self.yearly_loading = yearly_loading(contract, self.loadings)
        self.is_account = contract.product in ACCOUNTS
        self.paid_today = settings.get("premiums_due_today") == "paid" or (
            self.is_account and contract.premium_type == "single"
        )
        self.lives = {o: basis.lives(row, o) for o in ("tariff", "first_order", "second_order")}
        self.lives["price"] = basis.lives(row, "tariff", settings.get("tariff_male_share"))
        self.care = self.tariff_care = None
        if contract.product == "care_annuity":
            sold = settings.get("tariff_care", settings["care"])
            self.care = Care.read(settings["care"], self.folder, contract.sex)
            self.tariff_care = Care.read(sold, self.folder, contract.sex)
        self.has_exited = row.get("in_force") == "no"
        if row.get("exit_date", date.max).year < 2150:
            self.has_exited = row["exit_date"] <= day
        self.prices = self._price_account() if self.is_account else self._price()
        self.flows = cache(self._flows)
        self.status = self._status()
        self.cession = Cession(self)

    def _price_account(self):
        self.charged = self.counted = self.contract.premium or 0.0
        self.inventory_share = 1 - self.loadings["acquisition"]
        return {"contract_premium": self.charged}

    def _price(self):
        contract = self.contract
        priced_on = self.lives["price"] + self.lives["second_order"]
        if self.has_exited and not on_table(priced_on, contract.priced_at):
            return dict.fromkeys(PRICES) | {"contract_premium": 0.0}
        flows = Flows(contract, self.lives["price"], contract.priced_at, self.tariff_care)
        tariff = Tariff(flows, flat(self.rate))
        contract.balance, contract.bonus = tariff.refund_amounts()
        if contract.refund == "cash" and self.rate <= 0:
            raise NoValueError("a cash refund has no premium without interest")
        net, loaded = tariff.refunding(), tariff.refunding(self.loadings)
        pure, gross = net.premium(), loaded.premium(self.loadings)
        self.charged = gross if contract.premium is None else contract.premium
        self.counted = min(self.charged, gross)
        self.inventory_share = loaded.inventory_share(self.loadings)
        second_order = tariff.with_flows(lives=self.lives["second_order"], care=self.care)
        prices = {
            "single_premium": net.worth("benefits") + pure * net.worth("refunds"),
            "pure_premium": pure,
            "gross_premium": gross,
            "pure_premium_second_order": second_order.refunding().premium(),
            "contract_premium": self.charged,
        }
        if contract.refund == "cash":
            contract.balance = self.charged
        if contract.stabilised_after_years:
            contract.frozen_growth = tariff.stabilised_growth()
        return prices

    def with_renewals(self):
        """The contract of this and all later years. Its instalments are amounts of money."""
        contract, lives, gross = self.contract, self.lives["price"], self.prices["gross_premium"]
        premiums, start = [self.charged], contract.start + 12
        while start < contract.term and on_table(lives, start):
            year = Flows(contract.renewed(start, start + 12), lives, start)
            price = Tariff(year, flat(self.rate)).premium(self.loadings)
            premiums.append(price * self.charged / gross if gross else price)
            start += 12
        whole = contract.renewed(contract.start, start)
        whole.renewal_premiums = premiums
        return whole

    def _status(self):
        if self.has_exited:
            return "exited"
        if self.now < 0:
            return "not_started"
        if self.now > self.contract.end:
            return "expired"
        if not on_table(self.lives["first_order"] + self.lives["second_order"], self.now):
            raise NoValueError("in force beyond the table")
        return "in_force"

    def market(self, stress):
        """The best estimate's discount, under a scenario's keys."""
        keys, shift = self.settings["best_estimate"], stress.get("rate_shift", 0)
        if name := stress.get("curve", keys.get("curve")):
            return curve(self.folder / name, self.now, stress.get("shock"), shift)
        return flat(keys.get("rate", self.rate) + shift)

    def account(self, market):
        """`market` is the discount at whose inverse a unit-linked balance grows."""
        if not self.is_account:
            return None
        discount = market if self.contract.product == "unit_linked" else flat(self.rate)
        acquisition = self.loadings["acquisition"]
        return Account(self.contract, self.now, self.paid_today, acquisition, discount)

    def _flows(self, lives, time, account, care, contract=None):
        if care and time == self.now:
            care = replace(care, already=self.row.get("in_care") == "yes")
        paid = self.paid_today and time == self.now
        unexpired = time == self.now and self.settings.get("unexpired_expenses", False)
        contract = contract or self.contract
        return Flows(contract, lives, time, care, account, paid, self.cuts, unexpired)
