"""Each product as a row of legs. A product without a row cannot be valued."""

from functools import cache
from typing import NamedTuple

from vitalicia.numerics.records import Records, assign, new_records
from vitalicia.schemas.columns import COLUMNS, ClaimTiming, Product
from vitalicia.valuation.contracts import legs as L


class Amount(NamedTuple):
    """What a leg pays: a sum, which is one of the kernel's or a column's name, times a multiple."""

    sum: int | str
    multiple: int


class LegRow(NamedTuple):
    counts_as: int
    amount: Amount
    trigger: int
    status: int
    start: int
    end: int


class ProductRow(NamedTuple):
    legs: tuple[LegRow, ...]
    claim_timing: ClaimTiming = ClaimTiming.end_of_year
    lapses_until_start: bool = False  # as an annuity, whose premiums and refund also end then
    has_unearned_premium: bool = False  # where cover is for a year or less
    is_funeral: bool = (
        False  # always capped, and may be collective: Real Decreto 2486/1998, art. 46
    )
    takes_covers: bool = False
    has_account: bool = False
    is_unit_linked: bool = False
    covers_care: bool = False


UNIT = Amount(L.ONE, L.LEVEL)
BENEFIT = Amount(L.BENEFIT, L.AS_BENEFIT)
LAST_BENEFIT = Amount(L.BENEFIT, L.AS_LAST_BENEFIT)
MATURITY_BENEFIT = Amount("maturity_benefit", L.LEVEL)
DEATH_BENEFIT = Amount("death_benefit", L.AS_DEATH_BENEFIT)
PREMIUM = Amount(L.ONE, L.AS_PREMIUM)
PREMIUMS_PAID = Amount(L.ONE, L.AS_PREMIUMS_PAID)
UNPAID_BALANCE = Amount(L.ONE, L.AS_UNPAID_BALANCE)
TARIFF_BONUS = Amount(L.TARIFF_BONUS, L.LEVEL)
ACCOUNT = Amount(L.ONE, L.AS_ACCOUNT)
FINAL_ACCOUNT = Amount(L.FINAL_ACCOUNT, L.LEVEL)

GUARANTEED_ANNUITY = LegRow(
    L.BENEFITS, BENEFIT, L.ANNUITY_DATES, L.GUARANTEE, L.START, L.GUARANTEE_END
)
ANNUITY = LegRow(L.BENEFITS, BENEFIT, L.ANNUITY_DATES, L.ANNUITANT, L.GUARANTEE_END, L.END)
DEATH_COVER = LegRow(L.BENEFITS, BENEFIT, L.ON_DEATH, L.UNTIL_DEATH, L.START, L.END)
AGAIN_AT_MATURITY = DEATH_COVER._replace(trigger=L.AT_THE_END_AFTER_DEATH)
OWN_MATURITY = LegRow(L.BENEFITS, MATURITY_BENEFIT, L.ON_ITS_START, L.INSURED, L.END, L.END)
MATURITY = (
    OWN_MATURITY,
    OWN_MATURITY._replace(amount=LAST_BENEFIT, start=L.LAST_BENEFIT_DATE, end=L.LAST_BENEFIT_DATE),
)
ANNUITY_DEATH_BENEFIT = LegRow(L.BENEFITS, DEATH_BENEFIT, L.ON_DEATH, L.ANYONE, L.PRICING, L.END)
REFUND = LegRow(L.REFUNDS, PREMIUMS_PAID, L.ON_DEATH, L.INSURED, L.PRICING, L.REFUND_END)
BALANCE = LegRow(L.BENEFITS, UNPAID_BALANCE, L.ON_DEATH, L.INSURED, L.START, L.BALANCE_END)
BONUS = LegRow(L.BENEFITS, TARIFF_BONUS, L.ON_ITS_START, L.INSURED, L.BONUS_DATE, L.BONUS_DATE)
ACCOUNT_LEGS = (
    DEATH_COVER,
    DEATH_COVER._replace(amount=ACCOUNT),
    OWN_MATURITY._replace(amount=FINAL_ACCOUNT),
)

PRODUCTS = {
    Product.annuity: ProductRow(
        (GUARANTEED_ANNUITY, ANNUITY, ANNUITY_DEATH_BENEFIT, REFUND, BALANCE, BONUS),
        lapses_until_start=True,
    ),
    Product.term: ProductRow((DEATH_COVER,), has_unearned_premium=True, takes_covers=True),
    Product.whole_life: ProductRow((DEATH_COVER,), takes_covers=True),
    Product.funeral: ProductRow(
        (DEATH_COVER,),
        ClaimTiming.mid_year,
        has_unearned_premium=True,
        is_funeral=True,
        takes_covers=True,
    ),
    Product.endowment: ProductRow((DEATH_COVER, *MATURITY), takes_covers=True),
    Product.pure_endowment: ProductRow((*MATURITY, REFUND)),
    Product.double_endowment: ProductRow((DEATH_COVER, AGAIN_AT_MATURITY, *MATURITY)),
    Product.care_annuity: ProductRow((ANNUITY,), covers_care=True),
    Product.savings: ProductRow(ACCOUNT_LEGS, ClaimTiming.immediate, has_account=True),
    Product.unit_linked: ProductRow(
        ACCOUNT_LEGS, ClaimTiming.immediate, has_account=True, is_unit_linked=True
    ),
}

# Every product has these too.
COMMON_LEGS = (
    LegRow(L.PREMIUMS, PREMIUM, L.PREMIUM_DATES, L.INSURED, L.PRICING, L.COUNTED_PREMIUM_END),
    LegRow(L.FIRST_YEAR_PREMIUMS, PREMIUM, L.PREMIUM_DATES, L.INSURED, L.PRICING, L.FIRST_YEAR_END),
    LegRow(L.EXPENSES, UNIT, L.ANNIVERSARIES, L.ANYONE, L.PRICING, L.EXPENSE_END),
    LegRow(L.SURRENDERS, UNIT, L.LATER_ANNIVERSARIES, L.EVERYONE, L.PRICING, L.LAPSE_END),
    LegRow(L.EXPENSES, UNIT, L.TODAY_UNTIL_ANNIVERSARY, L.ANYONE, L.PRICING, L.UNEXPIRED_END),
    LegRow(L.BONUSES, UNIT, L.LATER_ANNIVERSARIES, L.EVERYONE, L.PRICING, L.PROFIT_SHARING_END),
    LegRow(
        L.INVESTMENT_EXPENSES, UNIT, L.LATER_ANNIVERSARIES, L.EVERYONE, L.PRICING, L.INVESTMENT_END
    ),
)


def cover_leg(cover: int) -> LegRow:
    """A complementary cover pays its own sum as a death claim is paid, on a status of its own."""
    amount = Amount(L.FIRST_COVER_SUM + cover, L.AS_BENEFIT)
    return DEATH_COVER._replace(amount=amount, status=L.FIRST_COVER + cover)


def legs_of(product: Product, covers: int) -> tuple[LegRow, ...]:
    """A product's legs, on a basis that has so many covers."""
    row = PRODUCTS[product]
    return (*row.legs, *map(cover_leg, range(covers * row.takes_covers)), *COMMON_LEGS)


def products_with_covers() -> tuple[Product, ...]:
    return tuple(product for product, row in PRODUCTS.items() if row.takes_covers)


def products_with(leg: LegRow) -> tuple[Product, ...]:
    return tuple(product for product, row in PRODUCTS.items() if leg in row.legs)


def products_paying(column: str) -> tuple[Product, ...]:
    return tuple(
        p for p, row in PRODUCTS.items() if any(leg.amount.sum == column for leg in row.legs)
    )


def sum_columns() -> list[str]:
    """The portfolio's columns that some leg pays, in the order of their places among the sums."""
    sums = (leg.amount.sum for row in PRODUCTS.values() for leg in row.legs)
    return list(dict.fromkeys(name for name in sums if isinstance(name, str)))


def place_of_sum(amount: Amount) -> int:
    if isinstance(amount.sum, int):
        return amount.sum
    if amount.sum not in COLUMNS or COLUMNS[amount.sum].kind != "amount":
        raise NotImplementedError(f"a leg pays {amount.sum}, which is not a column of amounts")
    if (place := L.FIRST_COLUMN_SUM + sum_columns().index(amount.sum)) >= L.FIRST_COVER_SUM:
        raise NotImplementedError(
            f"{amount.sum} has no place among the sums; raise FIRST_COVER_SUM"
        )
    return place


@cache
def pack_products(covers: int) -> Records[L.LegsOfProduct]:
    packed = new_records(L.LegsOfProduct, len(Product))
    for product in Product:
        if product not in PRODUCTS:
            raise NotImplementedError(f"the product {product.name} has no row of legs")
        traits, legs = PRODUCTS[product]._asdict(), legs_of(product, covers)
        del traits["legs"]
        assign(packed[product], **traits, count=len(legs))
        for place, leg in enumerate(legs):
            fields = leg._asdict()
            amount = fields.pop("amount")
            fields |= {"sum_place": place_of_sum(amount), "multiple": amount.multiple}
            assign(packed[product].legs[place], **fields, place=place)
    return packed
