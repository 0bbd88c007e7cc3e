"""Each product as a row of legs. A product without a row cannot be valued."""

from functools import cache
from typing import NamedTuple

from vitalicia.numerics.records import Records, new_records
from vitalicia.schemas.columns import ClaimTiming, Product
from vitalicia.valuation.contracts import legs as L


class LegRow(NamedTuple):
    counts_as: int
    amount: int
    trigger: int
    status: int
    start: int
    end: int


class ProductRow(NamedTuple):
    legs: tuple[LegRow, ...]
    claim_timing: ClaimTiming = ClaimTiming.end_of_year
    lapses_until_start: bool = False  # and is bought and refunded until then, as an annuity is
    has_unearned_premium: bool = False  # where cover is for a year or less
    is_always_capped: bool = False  # whenever it was issued: Real Decreto 2486/1998, article 46
    has_account: bool = False
    is_unit_linked: bool = False
    covers_care: bool = False


GUARANTEED_ANNUITY = LegRow(
    L.BENEFITS, L.PAYS_BENEFIT, L.ANNUITY_DATES, L.GUARANTEE, L.START, L.GUARANTEE_END
)
ANNUITY = LegRow(L.BENEFITS, L.PAYS_BENEFIT, L.ANNUITY_DATES, L.ANNUITANT, L.GUARANTEE_END, L.END)
DEATH_COVER = LegRow(L.BENEFITS, L.PAYS_BENEFIT, L.ON_DEATH, L.INSURED, L.START, L.END)
AGAIN_AT_MATURITY = DEATH_COVER._replace(trigger=L.AT_THE_END_AFTER_DEATH)
MATURITY = LegRow(L.BENEFITS, L.PAYS_MATURITY_BENEFIT, L.ON_ITS_START, L.INSURED, L.END, L.END)
ANNUITY_DEATH_BENEFIT = LegRow(
    L.BENEFITS, L.PAYS_DEATH_BENEFIT, L.ON_DEATH, L.ANYONE, L.PRICING, L.DEATH_BENEFIT_END
)
REFUND = LegRow(L.REFUNDS, L.PAYS_PREMIUMS_BACK, L.ON_DEATH, L.INSURED, L.PRICING, L.REFUND_END)
BALANCE = LegRow(L.BENEFITS, L.PAYS_UNPAID_BALANCE, L.ON_DEATH, L.INSURED, L.START, L.BALANCE_END)
BONUS = LegRow(L.BENEFITS, L.PAYS_BONUS, L.ON_ITS_START, L.INSURED, L.BONUS_DATE, L.BONUS_DATE)
ACCOUNT_LEGS = (
    DEATH_COVER,
    DEATH_COVER._replace(amount=L.PAYS_ACCOUNT),
    MATURITY._replace(amount=L.PAYS_FINAL_ACCOUNT),
)

PRODUCTS = {
    Product.annuity: ProductRow(
        (GUARANTEED_ANNUITY, ANNUITY, ANNUITY_DEATH_BENEFIT, REFUND, BALANCE, BONUS),
        lapses_until_start=True,
    ),
    Product.term: ProductRow((DEATH_COVER,), has_unearned_premium=True),
    Product.whole_life: ProductRow((DEATH_COVER,)),
    Product.funeral: ProductRow(
        (DEATH_COVER,), ClaimTiming.mid_year, has_unearned_premium=True, is_always_capped=True
    ),
    Product.endowment: ProductRow((DEATH_COVER, MATURITY)),
    Product.pure_endowment: ProductRow((MATURITY, REFUND)),
    Product.double_endowment: ProductRow((DEATH_COVER, AGAIN_AT_MATURITY, MATURITY)),
    Product.care_annuity: ProductRow((ANNUITY,), covers_care=True),
    Product.savings: ProductRow(ACCOUNT_LEGS, ClaimTiming.immediate, has_account=True),
    Product.unit_linked: ProductRow(
        ACCOUNT_LEGS, ClaimTiming.immediate, has_account=True, is_unit_linked=True
    ),
}

# Every product has these too.
COMMON_LEGS = (
    LegRow(
        L.PREMIUMS, L.PAYS_PREMIUM, L.PREMIUM_DATES, L.INSURED, L.PRICING, L.COUNTED_PREMIUM_END
    ),
    LegRow(
        L.FIRST_YEAR_PREMIUMS, L.PAYS_ONE, L.PREMIUM_DATES, L.INSURED, L.PRICING, L.FIRST_YEAR_END
    ),
    LegRow(L.EXPENSES, L.PAYS_ONE, L.ANNIVERSARIES, L.ANYONE, L.PRICING, L.EXPENSE_END),
    LegRow(L.SURRENDERS, L.PAYS_ONE, L.LATER_ANNIVERSARIES, L.EVERYONE, L.PRICING, L.LAPSE_END),
)


def legs_of(product: Product) -> tuple[LegRow, ...]:
    return (*PRODUCTS[product].legs, *COMMON_LEGS)


def products_with(leg: LegRow) -> tuple[Product, ...]:
    return tuple(product for product, row in PRODUCTS.items() if leg in row.legs)


@cache
def pack_products() -> Records[L.LegsOfProduct]:
    packed = new_records(L.LegsOfProduct, len(Product))
    for product in Product:
        if product not in PRODUCTS:
            raise NotImplementedError(f"the product {product.name} has no row of legs")
        traits = PRODUCTS[product]._asdict()
        legs = legs_of(product)
        del traits["legs"]
        for name, value in {**traits, "count": len(legs)}.items():
            setattr(packed[product], name, value)
        for place, leg in enumerate(legs):
            for name, value in {**leg._asdict(), "place": place}.items():
                setattr(packed[product].legs[place], name, value)
    return packed
