"""Figures for the whole book: life and minimum capital, risk margin and process risk."""

import math
from datetime import date
from statistics import NormalDist
from typing import Literal

from vitalicia.numerics.exact_sums import to_amount
from vitalicia.schemas import basis
from vitalicia.schemas.closing import MinimumCapital
from vitalicia.schemas.columns import HALF_A_CENT
from vitalicia.schemas.results import SHOCKS, net_of
from vitalicia.schemas.summary import Capital, CombinedRisks, ProcessRisk, RiskMargin, Totals

# Delegated Regulation (EU) 2015/35, article 136. Pairs that are not listed are uncorrelated.
CORRELATIONS = {
    ("mortality", "longevity"): -0.25,
    ("mortality", "expense"): 0.25,
    ("mortality", "catastrophe"): 0.25,
    ("longevity", "expense"): 0.25,
    ("longevity", "lapse"): 0.25,
    ("expense", "catastrophe"): 0.25,
    ("lapse", "catastrophe"): 0.25,
    ("expense", "lapse"): 0.5,
    ("mortality", "disability"): 0.25,
    ("expense", "disability"): 0.5,
    ("catastrophe", "disability"): 0.25,
}
# Article 251.
MINIMUM_CAPITAL_FACTORS = {
    "guaranteed_with_profit": 0.037,
    "discretionary_benefits": -0.052,
    "unit_linked": 0.007,
    "other": 0.021,
    "capital_at_risk": 0.0007,
}
NOT_MODELLED = ["revision", "market", "operational", "counterparty"]
# The risk margin's defaults: article 39, and from REVISED_FROM Regulation (EU) 2026/269, whose
# decay is taken from a second-hand account.
REVISED_FROM = date(2027, 1, 30)
ORIGINAL_MARGIN = {"cost_of_capital": 0.06, "decay": 1.0, "floor": 0.0}
REVISED_MARGIN = {"cost_of_capital": 0.0475, "decay": 0.96, "floor": 0.5}
USUAL_CONFIDENCE = 0.995
_LAPSE_SCENARIOS: tuple[Literal["up", "down", "mass"], ...] = ("up", "down", "mass")


def life_capital(
    book: Totals,
    care: Totals | None,
    run_off: list[int],
    settings: basis.RiskMarginSettings,
    valuation_date: date,
) -> Capital:
    """The life underwriting capital, leaving out `care`: the care annuities are health business."""
    net = combined_risks(book, care)
    return Capital(
        **dict(net),
        risk_margin=_risk_margin(net.total, run_off, settings, valuation_date),
        not_modelled=NOT_MODELLED + ["health"] * bool(care),
        gross=combined_risks(book, care, net=False) if net_of(SHOCKS[0]) in book else None,
    )


def combined_risks(book: Totals, care: Totals | None = None, net: bool = True) -> CombinedRisks:
    """The capital that these totals of the shocks need, without those of `care`."""
    columns = {n: net_of(n) if net and net_of(n) in book else n for n in SHOCKS if n in book}
    health = {name: care[column] for name, column in columns.items()} if care else None
    totals = {
        name.removeprefix("scr_"): book[column] - (health[name] if health else 0)
        for name, column in columns.items()
    }
    lapses: Totals = {name: totals.pop(f"lapse_{name}") for name in _LAPSE_SCENARIOS}
    scenario = max(_LAPSE_SCENARIOS, key=lapses.__getitem__)
    risks = totals | {"lapse": lapses[scenario]}
    pairs = sum(
        rho * risks[one] * risks.get(other, 0) for (one, other), rho in CORRELATIONS.items()
    )
    total = math.sqrt(sum(amount**2 for amount in risks.values()) + 2 * pairs)
    return CombinedRisks(
        risks=risks,
        lapse_scenario=scenario if risks["lapse"] else None,
        diversification=sum(risks.values()) - total,
        total=total,
        lapse_shocks=lapses,
        health=health,
    )


def minimum_capital(volumes: Totals) -> MinimumCapital:
    """The linear minimum capital, from a volume for each of `MINIMUM_CAPITAL_FACTORS`."""
    factors = MINIMUM_CAPITAL_FACTORS
    volumes = {name: max(0.0, volumes[name]) for name in factors}
    total = math.fsum(factor * volumes[name] for name, factor in factors.items())
    return MinimumCapital(volumes=volumes, factors=factors, total=total)


def _risk_margin(
    capital: float, run_off: list[int], settings: basis.RiskMarginSettings, valuation_date: date
) -> RiskMargin:
    defaults = REVISED_MARGIN if valuation_date >= REVISED_FROM else ORIGINAL_MARGIN
    used = defaults | settings.model_dump(include=set(defaults), exclude_none=True)
    rate, decay, floor = used["cost_of_capital"], used["decay"], used["floor"]
    today, *later = run_off or [0]
    held = [capital * driver / today for driver in later if driver > 0]
    weights = (max(decay**year, floor) for year in range(len(held)))
    return RiskMargin(
        amount=rate * math.fsum(w * amount for w, amount in zip(weights, held, strict=True)),
        cost_of_capital=rate,
        decay=decay,
        floor=floor,
        discounted_capital=held,
    )


def process_risk(sums: list[int], confidence: float | None) -> ProcessRisk:
    policies, left_out = sums[:2]
    reserve, mean, variance, third_moment, squares = map(to_amount, sums[2:])
    deviation, confidence = math.sqrt(variance), confidence or USUAL_CONFIDENCE
    # With no variance the outcome is certain, and the two sums differ by rounding at most.
    certain = float(reserve > mean - HALF_A_CENT)
    loading = NormalDist().inv_cdf(confidence) * deviation
    return ProcessRisk(
        policies=policies,
        policies_left_out=left_out,
        contractual_reserve=reserve,
        expected_value=mean,
        standard_deviation=deviation,
        probability_sufficient=NormalDist(mean, deviation).cdf(reserve) if deviation else certain,
        confidence=confidence,
        loading=loading,
        loading_share=loading / mean if mean > 0 else None,
        skewness=third_moment / deviation**3 if squares else None,
        effective_policies=variance**2 / squares if squares else None,
    )
