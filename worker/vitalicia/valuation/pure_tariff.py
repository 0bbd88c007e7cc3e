"""One contract on its tariff and pure premiums: through its life, and by the month of death.

The engine's best estimate gives every figure, on a basis whose best estimate is the tariff.
"""

import math
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, Mask
from vitalicia.assumptions import Assumptions, CareModel, ClassAssumptions
from vitalicia.mortality.table import SHAPES, Table
from vitalicia.numerics.exact_sums import to_amounts
from vitalicia.numerics.records import field_of
from vitalicia.schemas.basis import MAX_AGE, Basis, BestEstimate, Loadings
from vitalicia.schemas.policies import Faults
from vitalicia.schemas.results import DEVIATION
from vitalicia.valuation.basis.classes import TARIFF
from vitalicia.valuation.contracts.terms.policy_terms import Terms
from vitalicia.valuation.engine import Valued, Valuer
from vitalicia.valuation.ledger import ITEMS, net_present_value
from vitalicia.valuation.measures.cash_flows import EXPECTED_FLOWS
from vitalicia.valuation.outcome import WITHOUT_LAPSES
from vitalicia.valuation.risk.process_risk import by_month_of_death

PERCENTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
_ROUNDING = 1e-11  # as a share: amounts or probabilities this near each other are equal


@dataclass(frozen=True)
class Anniversary:
    """The values for lives that are alive on an anniversary, before that day's premium.

    The terms from `premiums` on are those of the year that follows, for lives that survive it.
    They are None at the contract's last anniversary.
    """

    year: int
    attained_age: float
    value_of_benefits: float
    value_of_premiums: float
    reserve: float
    premiums: float | None = None
    interest: float | None = None
    payments: float | None = None
    mortality_credit: float | None = None  # a cost is negative
    risk_premium: float | None = None
    savings_premium: float | None = None


@dataclass(frozen=True, eq=False)
class Distribution:
    """A present value's possible amounts, rising, with the probability of each."""

    values: Floats
    probabilities: Floats
    mean: float
    deviation: float
    funds: float  # what the insurer has to meet it with

    def percentile(self, level: float) -> float:
        """The least amount that is not exceeded with this probability."""
        return float(self.values[np.searchsorted(self.probabilities.cumsum(), level - _ROUNDING)])

    @property
    def is_ruin(self) -> Mask:
        return self.values > self.funds + _ROUNDING * max(abs(self.mean), self.deviation)

    @property
    def probability_of_ruin(self) -> float:
        return float(self.probabilities[self.is_ruin].sum())


class PureTariff:
    """Studies contracts issued on one day and tariff. Each is a row that has been priced."""

    def __init__(self, basis: Basis, tariff: ClassAssumptions, issued: date) -> None:
        self._basis = Basis.model_construct(profiles=basis.profiles, covers=basis.covers)
        self._issued = issued
        unloaded = {"loadings": Loadings(), "best_estimate": BestEstimate()}
        care = tariff.tariff_care or tariff.care
        self._tariff = ClassAssumptions(
            tariff.tariff,
            tariff.tariff,
            tariff.tariff,
            tariff.settings.model_copy(update=unloaded),
            tariff_male_share=tariff.tariff_male_share,
            tariff_floor=False,
            care=care,
            tariff_care=care,
            covers={
                name: replace(cover, first_order=cover.tariff, second_order=cover.tariff)
                for name, cover in tariff.covers.items()
            },
        )

    def through_life(self, contract: pa.Table) -> list[Anniversary]:
        """Each anniversary, from issue until the contract has ended or nobody is alive."""
        at_issue = self._terms(self._expected, contract)
        age = at_issue["age"].item() / 12
        last = int(np.fmin(np.ceil(at_issue["end"].item() / 12), self._end_age - math.floor(age)))
        terms = self._terms(self._expected, contract.take([0] * (last + 1)))
        terms["later"] = 12.0 * np.arange(last + 1)
        valued = self._expected.value_terms(terms, Faults(last + 1), np.arange(last + 1))
        count = int(np.argmin([*valued.valid, False]))
        reserves = valued["best_estimate_reserve"].tolist()
        values = valued["pv_benefits"].tolist(), valued["pv_premiums"].tolist(), reserves
        survivor = _flows(self._value(self._surviving, contract), 0)
        rate, anniversaries = at_issue["technical_rate"].item(), []
        for year in range(count):
            movement = {}
            if year + 1 < count:
                # The survivor's flows are discounted to issue, and the others to this anniversary.
                own = {item: amounts[year] for item, amounts in survivor.items()}
                own["present_value"] *= (1 + rate) ** year
                expected = _flows(valued, year)
                movement = _thiele(reserves[year], reserves[year + 1], own, expected, rate)
            now = (column[year] for column in values)
            anniversaries.append(Anniversary(year, age + year, *now, **movement))
        return anniversaries

    def distributions(self, contract: pa.Table) -> tuple[Distribution, Distribution] | None:
        """That of the benefits, and that of the benefits less the premiums.

        None unless the month of one life's death settles them.
        """
        found: list[Distribution] = []
        for valuer in self._by_month_of_death:
            valued = self._value(valuer, contract)
            if not valued.has_deviation.all():
                return None
            values, probabilities = by_month_of_death(valuer.current.work[0])
            possible = probabilities > 0
            values, places = np.unique(values[possible], return_inverse=True)
            mean, deviation = valued[WITHOUT_LAPSES].item(), valued[DEVIATION].item()
            weights = np.bincount(places, probabilities[possible]).astype(float)
            # The benefits' mean is the single pure premium.
            found.append(Distribution(values, weights, mean, deviation, 0.0 if found else mean))
        return found[0], found[1]

    @cached_property
    def _expected(self) -> Valuer:
        return self._on_the_tariff(replace(self._tariff, guaranteed_renewal=True), audit_trail=True)

    @cached_property
    def _end_age(self) -> int:
        return int(self._expected.packed.classes[0].end_age)

    @cached_property
    def _surviving(self) -> Valuer:
        """The tariff prices the contract, and then nobody dies, claims or enters care."""
        ages = np.arange(min(self._end_age + 1, MAX_AGE), dtype=float)
        no_deaths = Table("", dict(zip(SHAPES["rates"], (ages, 0 * ages, 0 * ages), strict=True)))
        given = self._tariff
        surviving = replace(
            given,
            second_order=no_deaths,
            care=given.care and CareModel((0.0,), 1.0),
            covers={name: replace(own, second_order=0.0) for name, own in given.covers.items()},
            guaranteed_renewal=True,
        )
        return self._valuer(surviving, audit_trail=True)

    @cached_property
    def _by_month_of_death(self) -> list[Valuer]:
        """A commission that takes the whole premium leaves the benefits alone."""
        valuers = []
        for commission in (1.0, 0.0):
            costs = {"best_estimate": BestEstimate.model_construct(commission=commission)}
            given = replace(self._tariff, settings=self._tariff.settings.model_copy(update=costs))
            valuers.append(self._on_the_tariff(given, process_risk=True))
        return valuers

    def _on_the_tariff(self, given: ClassAssumptions, **outputs: Any) -> Valuer:
        """No basis can say that every table is the tariff's blend of the sexes, so it is set."""
        valuer = self._valuer(given, **outputs)
        field_of(valuer.packed.classes, "same_as")[:] = TARIFF
        return valuer

    def _valuer(self, given: ClassAssumptions, **outputs: Any) -> Valuer:
        return Valuer(Assumptions(self._basis, {"tariff": given}), self._issued, **outputs)

    def _terms(self, valuer: Valuer, rows: pa.Table) -> Terms:
        """The rows on this tariff, without a premium of their own."""
        rows = rows.select([name for name in rows.column_names if name != "premium"])
        named = pa.array(["tariff"] * rows.num_rows).dictionary_encode()
        rows = rows.set_column(rows.column_names.index("risk_class"), "risk_class", named)
        return Terms(rows, valuer.assumptions, self._issued)

    def _value(self, valuer: Valuer, contract: pa.Table) -> Valued:
        return valuer.value_terms(self._terms(valuer, contract), Faults(1), np.zeros(1, np.int64))


def _flows(valued: Valued, group: int) -> dict[str, Floats]:
    """By item, the best estimate's cash flows in each policy year from the one valued at."""
    items = dict(zip(ITEMS, to_amounts(valued.cash_flows(group))[EXPECTED_FLOWS].T, strict=True))
    return items | {"present_value": net_present_value(items)}


def _thiele(
    opening: float, closing: float, own: dict[str, float], expected: dict[str, Floats], rate: float
) -> dict[str, float]:
    """The terms by which the reserve moves in a year, from a survivor's `own` flows.

    The mortality credit is the reserves and payments that deaths release, less what deaths cost.
    """
    premiums, payments = own["premiums"], own["benefits"]
    outgo = (1 + rate) * own["present_value"]  # at the end of the year
    released = closing - expected["reserve"][1]
    credit = released + outgo - (1 + rate) * expected["present_value"][0]
    risk = -credit / (1 + rate)
    terms = {
        "premiums": premiums,
        "interest": rate * opening + (payments - premiums) - outgo,
        "payments": payments,
        "mortality_credit": credit,
        "risk_premium": risk,
        "savings_premium": premiums - risk,
    }
    return {name: float(amount) + 0.0 for name, amount in terms.items()}
