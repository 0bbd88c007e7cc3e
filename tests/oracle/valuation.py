"""One policy's row of results."""

from dataclasses import replace
from datetime import date

from oracle.basis import flat
from oracle.care import Care, read_incidence
from oracle.clock import months_between
from oracle.contract import Contract
from oracle.flows import Flows
from oracle.mortality import NoValueError
from oracle.pricing import fix_refund, premium, stabilised_growth

RESERVES = ["contractual_reserve", "best_estimate_reserve", "margin"]
RESERVES += ["margin_mortality", "margin_interest", "margin_other"]
SHOCKS = ["mortality", "longevity", "catastrophe", "expense"]
SHOCKS += ["lapse_up", "lapse_down", "lapse_mass"]


def value(policy, day, basis):
    """`policy` holds only the columns that are filled in."""
    return Valuation(policy, day, basis).results()


class Valuation:
    def __init__(self, policy, day, basis):
        self.policy, self.basis, self.risk_class = policy, basis, basis.risk_class(policy)
        self.now = months_between(policy["issue_date"], day)
        self.contract = Contract(policy, self.now)
        self.rate = policy.get("technical_rate", basis.keys.get("technical_rate"))
        self.administration = basis.administration * policy["benefit"]
        self.lives = {o: basis.lives(policy, o) for o in ("tariff", "first_order", "second_order")}
        self.care = None
        if policy["product"] == "care_annuity":
            care = self.risk_class["care"]
            incidence = read_incidence(care["incidence"], basis.folder, policy["sex"])
            self.care = Care(*incidence, care["mortality_factor"])

    def results(self):
        results = self.price() | dict.fromkeys(RESERVES, 0.0)
        if self.basis.keys.get("solvency"):
            results |= {f"scr_{shock}": 0.0 for shock in SHOCKS}
        if self.now < 0:
            return results | {"status": "not_started"}
        if self.now > self.contract.end:
            return results | {"status": "expired"}
        return results | {"status": "in_force"} | self.reserves()

    def price(self):
        contract = self.contract
        tariff = Flows(
            contract, self.lives["tariff"], flat(self.rate), contract.priced_at, self.care
        )
        fix_refund(tariff)
        pure = premium(tariff)
        self.gross = premium(tariff, self.administration, self.basis.acquisition)
        self.charged = self.policy.get("premium", self.gross)
        results = {
            "single_premium": tariff.benefits() + pure * tariff.refunds(),
            "pure_premium": pure,
            "gross_premium": self.gross,
            "pure_premium_second_order": premium(replace(tariff, lives=self.lives["second_order"])),
            "contract_premium": self.charged,
        }
        if contract.stabilised_after_years:
            results["stabilised_growth"] = contract.frozen_growth = stabilised_growth(tariff)
        return results

    def flows(self, lives, discount, now):
        care = self.care and replace(self.care, already=self.policy.get("in_care") == "yes")
        return Flows(self.contract, lives, discount, now, care)

    def reserve(self, order, discount, now):
        flows = self.flows(self.lives[order], discount, now)
        outgo = flows.benefits() + flows.expenses(lambda _: self.administration)
        counted = (1 - self.basis.acquisition) * min(self.charged, self.gross)
        return outgo + self.charged * flows.refunds() - counted * flows.premiums()

    def accounting_discount(self):
        keys = self.basis.keys
        curve_from = keys.get("accounting_curve_from", date(2016, 1, 1))
        if "accounting_curve" not in keys or self.policy["issue_date"] < curve_from:
            return flat(min(self.rate, keys.get("accounting_rate_cap", self.rate)))
        choices = flat(self.rate), self.basis.curve(keys["accounting_curve"], self.now)
        return max(choices, key=lambda discount: self.reserve("first_order", discount, self.now))

    def market_discount(self):
        keys = self.basis.best_estimate
        if "curve" in keys:
            return self.basis.curve(keys["curve"], self.now)
        return flat(keys.get("rate", self.rate))

    def lapses(self, discount):
        """Each anniversary at which the policy may lapse, its rate, and what a lapse pays."""
        rates = self.risk_class.get("lapse")
        if not rates or self.contract.premium_type == "natural":
            return
        last = min(self.contract.saving_ends, *(life.end for life in self.lives["second_order"]))
        for year in range(int(self.now // 12) + 1, int(-(-last // 12))):
            on_table = all(12 * year < life.end for life in self.lives["first_order"])
            reserve = self.reserve("first_order", discount, 12 * year) if on_table else 0
            paid = self.risk_class.get("surrender_share", 0) * max(0, reserve)
            yield 12 * year, rates[min(year, len(rates)) - 1], paid

    def best_estimate(self, lives, lapses, dearer=1.0, more_inflation=0.0):
        keys, discount = self.basis.best_estimate, self.market_discount()
        expense = dearer * keys.get("expense", self.administration)
        inflation = more_inflation + keys.get("inflation", 0)
        kept = 1 - keys.get("commission", self.basis.acquisition)

        def if_it_never_lapses(now):
            flows = self.flows(lives, discount, now)
            costs = flows.expenses(lambda t: expense * (1 + inflation) ** ((t - self.now) / 12))
            net_premiums = kept * flows.premiums() - flows.refunds()
            return flows.benefits() + costs - self.charged * net_premiums

        # A lapse, which needs every life alive, swaps all that is still to come for its payment.
        today = self.flows(lives, discount, self.now)
        total, staying = if_it_never_lapses(self.now), 1.0
        for time, rate, paid in lapses:
            if lapsing := staying * rate * today.all_alive(time):
                total += today.worth(time, lapsing * (paid - if_it_never_lapses(time)))
            staying *= 1 - rate
        return total

    def reserves(self):
        lives = self.lives["second_order"]
        if any(life.end <= self.now for life in [*self.lives["first_order"], *lives]):
            raise NoValueError("in force beyond the table")
        accounting = self.accounting_discount()
        first = self.reserve("first_order", accounting, self.now)
        second = self.reserve("second_order", accounting, self.now)
        third = self.reserve("second_order", self.market_discount(), self.now)
        lapses = list(self.lapses(accounting))
        contractual = max(first, 0, self.contract.surrender_value)
        best = self.best_estimate(lives, lapses)
        margin = contractual - best
        figures = contractual, best, margin, first - second, second - third, margin - first + third
        results = dict(zip(RESERVES, figures, strict=True))
        if self.basis.keys.get("solvency"):
            shocked = self.shocked(lives, lapses) | {"lapse_mass": self.mass(contractual, best)}
            results |= {f"scr_{shock}": max(0, shocked[shock] - best) for shock in SHOCKS}
        return results

    def shocked(self, lives, lapses):
        def with_lives(change):
            return self.best_estimate([change(life) for life in lives], lapses)

        def with_lapses(change):
            return self.best_estimate(lives, [(t, change(w), paid) for t, w, paid in lapses])

        return {
            "mortality": with_lives(lambda life: life.with_rates_times(1.15, self.now)),
            "longevity": with_lives(lambda life: life.with_rates_times(0.8, self.now)),
            "catastrophe": with_lives(lambda life: replace(life, catastrophe_at=self.now)),
            "expense": self.best_estimate(lives, lapses, dearer=1.1, more_inflation=0.01),
            "lapse_up": with_lapses(lambda w: min(1, 1.5 * w)),
            "lapse_down": with_lapses(lambda w: max(0.5 * w, w - 0.2)),
        }

    def mass(self, contractual, best):
        contract = self.contract
        may_lapse = self.risk_class.get("lapse") and contract.premium_type != "natural"
        if not may_lapse or self.now >= contract.saving_ends:
            return best
        share = self.risk_class.get("surrender_share", 0)
        return 0.6 * best + 0.4 * max(share * contractual, contract.surrender_value)
