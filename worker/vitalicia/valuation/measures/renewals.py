"""Guaranteed renewals, which the best estimate of a natural premium goes on into."""

from vitalicia.numerics.compiled import compiled
from vitalicia.numerics.lanes import counting, lanes_over, load, repeated, store, where
from vitalicia.valuation.basis.classes import TARIFF
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.contracts.drawing_up import renew_until
from vitalicia.valuation.contracts.legs import KINDS, PREMIUMS, PRICING
from vitalicia.valuation.contracts.multiples import PREMIUM_MULTIPLES
from vitalicia.valuation.measures.premiums import gross_premium, largest_sum
from vitalicia.valuation.preparation import list_for_pricing
from vitalicia.valuation.projection.probabilities import level_at_anniversaries
from vitalicia.valuation.projection.values import of_kind, value_by_year, values_in
from vitalicia.valuation.sharing import share_nothing
from vitalicia.valuation.workspace import Policy, check_alive_on, follow_table, other_weights_on

_ROUNDING = 1e-12  # of the sums insured: a premium below it is 0


@compiled
def add_renewals(policy: Policy, technical: Interest) -> None:
    """Extend the contract to its later years, for as long as the tariff has someone alive.

    A later year's premium is P times that year's gross premium over this year's.
    """
    work, outcome, contract = policy.work, policy.outcome, policy.work.contract
    projection, tariff, by_year = work.for_pricing, work.pricing_tariff, work.other_by_year
    share_nothing(work)
    renew_until(contract, policy.risk_class, contract.renewal_end)
    list_for_pricing(work, policy.product, float(contract.dates[PRICING]))
    check_alive_on(work, policy.risk_class, TARIFF, projection.origin)
    follow_table(work, tariff, projection, policy.risk_class, TARIFF)
    value_by_year(
        by_year, projection, contract, other_weights_on(work, projection, technical), tariff
    )
    has_price = outcome.gross_premium > _ROUNDING * largest_sum(policy)
    charged = outcome.contract_premium / outcome.gross_premium if has_price else 1.0
    values = by_year.rows[0]  # those of all the parts, for lives that are alive at each renewal
    for at in lanes_over(0, projection.years):
        for kind in range(KINDS):
            value = repeated(0.0)
            for part in range(contract.levels):
                level = level_at_anniversaries(tariff, contract, part, at)
                value = value + level * of_kind(by_year.rows[part], projection, kind, at)
            store(values[kind], at, value)
        premiums = charged * gross_premium(values_in(values, projection, at), policy, 0.0)
        premiums = where(load(values[PREMIUMS], at) > 0, premiums, 0.0)
        premiums = where(counting(at) < 1, outcome.contract_premium, premiums)
        store(contract.rows, PREMIUM_MULTIPLES + projection.first_year + at, premiums)
    years = 1
    while years < projection.years and values[PREMIUMS, years] > 0:
        years += 1
    end = min(contract.renewal_end, 12 * (projection.first_year + years))
    renew_until(contract, policy.risk_class, end)
    contract.premium_varies, work.premium_unit = True, 1.0


@compiled
def drop_renewals(policy: Policy) -> None:
    """Cut the contract back to its current year, which is all that the contractual reserve has."""
    contract = policy.work.contract
    renew_until(contract, policy.risk_class, contract.dates[PRICING] + 12)
    contract.premium_varies = False
