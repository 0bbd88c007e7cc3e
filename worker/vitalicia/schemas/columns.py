"""The columns of a portfolio, and the codes that they and the results hold."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Literal


class Choice(IntEnum):
    """A column's values; the number is the code that arrays hold."""

    @classmethod
    @cache
    def labels(cls) -> tuple[str, ...]:
        return tuple(member.name for member in cls)


class Product(Choice):
    annuity = 0
    term = 1
    whole_life = 2
    funeral = 3
    endowment = 4
    pure_endowment = 5
    double_endowment = 6
    care_annuity = 7
    savings = 8
    unit_linked = 9


ANNUITIES = (Product.annuity, Product.care_annuity)
ENDOWMENTS = (Product.endowment, Product.pure_endowment, Product.double_endowment)
ACCOUNTS = (Product.savings, Product.unit_linked)
RISK_PRODUCTS = (Product.term, Product.whole_life, Product.funeral)


class Sex(Choice):
    M = 0
    F = 1


class PremiumType(Choice):
    single = 0
    level = 1
    natural = 2


class PaymentTiming(Choice):
    arrears = 0
    advance = 1


class GrowthType(Choice):
    geometric = 0
    linear = 1


class ClaimTiming(Choice):
    end_of_year = 0
    mid_year = 1
    immediate = 2


class Refund(Choice):
    none = 0
    premiums = 1
    premiums_and_balance = 2
    premiums_and_bonus_at_start = 3
    premiums_and_bonus_at_paid_up = 4
    cash = 5


class InCare(Choice):
    no = 0
    yes = 1


class LifeStatus(Choice):
    joint = 0
    last_survivor = 1


class InForce(Choice):
    no = 0
    yes = 1


class PaidUp(Choice):
    no = 0
    yes = 1


class ExitCause(Choice):
    death = 0
    lapse = 1
    maturity = 2
    other = 3


class Status(Choice):
    in_force = 0
    not_started = 1
    expired = 2
    exited = 3
    left_out = 4


class Floor(Choice):
    """What holds a contractual reserve above its formula, if anything does."""

    none = 0
    zero = 1
    surrender_value = 2
    tariff = 3
    unearned_premium = 4
    account_value = 5


Kind = Literal["text", "choice", "date", "amount", "rate", "count", "number"]


@dataclass(frozen=True)
class Column:
    """One input. A `rate` may be written as a percentage; a `count` is a whole number.

    A required column may be left out where the row fills `alternative`.
    """

    name: str
    kind: Kind
    required: bool = False
    choices: tuple[str, ...] = ()
    alternative: str | None = None


COLUMNS = {
    column.name: column
    for column in (
        Column("policy_id", "text", required=True),
        Column("product", "choice", required=True, choices=Product.labels()),
        Column("sex", "choice", required=True, choices=Sex.labels()),
        Column("birth_date", "date", required=True, alternative="issue_age"),
        Column("issue_date", "date", required=True),
        Column("benefit", "amount", required=True, alternative="current_benefit"),
        Column("premium_type", "choice", required=True, choices=PremiumType.labels()),
        Column("technical_rate", "rate"),
        Column("deferral_years", "count"),
        Column("term_years", "count"),
        Column("premium_years", "count"),
        Column("premium_frequency", "count"),
        Column("premium_growth", "rate"),
        Column("premium", "amount"),
        Column("payment_frequency", "count"),
        Column("payment_timing", "choice", choices=PaymentTiming.labels()),
        Column("growth_type", "choice", choices=GrowthType.labels()),
        Column("growth_rate", "rate"),
        Column("growth_steps", "count"),
        Column("claim_timing", "choice", choices=ClaimTiming.labels()),
        Column("maturity_benefit", "amount"),
        Column("refund", "choice", choices=Refund.labels()),
        Column("guarantee_years", "count"),
        Column("sex_2", "choice", choices=Sex.labels()),
        Column("birth_date_2", "date"),
        Column("reversion", "rate"),
        Column("mortality_factor", "number"),
        Column("stabilised_after_years", "count"),
        Column("surrender_value", "amount"),
        Column("in_care", "choice", choices=InCare.labels()),
        Column("risk_class", "text"),
        Column("deferral_months", "count"),
        Column("term_months", "count"),
        Column("premium_months", "count"),
        Column("start_date", "date"),
        Column("end_date", "date"),
        Column("premium_end_date", "date"),
        Column("issue_age", "count"),
        Column("issue_age_2", "count"),
        Column("policy_count", "number"),
        Column("current_benefit", "amount"),
        Column("current_premium", "amount"),
        Column("death_benefit", "amount"),
        Column("life_status", "choice", choices=LifeStatus.labels()),
        Column("loan_rate", "rate"),
        Column("growth_month", "count"),
        Column("benefit_profile", "text"),
        Column("death_benefit_profile", "text"),
        Column("premium_profile", "text"),
        Column("accounting_rate", "rate"),
        Column("account_value", "amount"),
        Column("account_fee", "rate"),
        Column("in_force", "choice", choices=InForce.labels()),
        Column("exit_date", "date"),
        Column("exit_cause", "choice", choices=ExitCause.labels()),
        Column("cover", "text"),
        Column("bonus_balance", "amount"),
        Column("treaty", "text"),
        Column("ceded_share", "rate"),
        Column("item", "text"),
        Column("extra_mortality", "rate"),
        Column("instalment", "amount"),
        Column("paid_up", "choice", choices=PaidUp.labels()),
    )
}
COVER_PREFIX = "cover_"


def cover_column(cover: str) -> str:
    """The column with the sum that one of the basis's covers pays."""
    return COVER_PREFIX + cover


def column_named(name: str) -> Column:
    """One of `COLUMNS`, or the column of a cover."""
    return Column(name, "amount") if name.startswith(COVER_PREFIX) else COLUMNS[name]


def inputs_among(names: Collection[str]) -> list[str]:
    """Those of these names that are inputs: first in the order of `COLUMNS`, then the covers."""
    covers = sorted(name for name in names if name.startswith(COVER_PREFIX))
    return [*(name for name in COLUMNS if name in names), *covers]


# Systems write "never" in these as a far date, such as 9999-12-31.
OPEN_ENDED = ("start_date", "end_date", "premium_end_date", "exit_date")

# The smallest values that are more likely a percentage without its sign than a rate.
PERCENTAGE_FROM = {
    "technical_rate": 0.25,
    "premium_growth": 0.5,
    "growth_rate": 0.5,
    "reversion": 1.0 + 1e-9,
    "loan_rate": 0.5,
    "accounting_rate": 0.25,
    "account_fee": 0.25,
    "ceded_share": 1.0 + 1e-9,
    "extra_mortality": 10.0,
}

HALF_A_CENT = 0.005

# What each column means, by topic, for the manual's reference.
MEANINGS = {
    "The policy and its lives": {
        "policy_id": "The policy's number. Leading zeros are kept. A repeated id is valued, with "
        "a warning.",
        "item": "Tells apart the rows of one policy, such as its insured or its covers. A row is "
        "known by its `policy_id` and `item` in `compare`, `movement`, `explain` and the warning "
        "about repeats.",
        "product": "The kind of contract.",
        "issue_date": "The day on which the contract began, in the years 1850 to 2149.",
        "sex": "`M` is a man, and `F` a woman.",
        "birth_date": "The first life's birth, in the years 1850 to 2149.",
        "issue_age": "For a row without `birth_date`: the life is taken to be born this many "
        "years before the issue date.",
        "sex_2": "The second life's sex, if there is one.",
        "birth_date_2": "The second life's birth.",
        "issue_age_2": "The second life's age at issue, in place of `birth_date_2`.",
        "life_status": "With two lives, a `joint` contract ends at the first death and a "
        "`last_survivor` one at the second. An insurance is `joint` by default.",
        "reversion": "The share of an annuity that continues to the second life. An annuity takes "
        "this or a `life_status`, but not both.",
        "mortality_factor": "A multiple of the first life's force of mortality, on every table.",
        "extra_mortality": "The same as a rate: 50% is a `mortality_factor` of 1.5. A row has one "
        "of the two.",
        "in_care": "Whether the holder is in care on the valuation date.",
        "risk_class": "The class that gives the policy its tables and expenses. By default it is "
        "its product's.",
        "technical_rate": "The contract's yearly effective interest, which may be zero or "
        "negative. By default it is the basis's. A unit-linked policy needs none.",
        "accounting_rate": "The contractual reserve is discounted at exactly this rate, whatever "
        "the basis's cap or curve. Use it for matched assets, or for the supervisor's rate of the "
        "year of issue.",
        "policy_count": "The number of like policies that the row stands for, which need not be "
        "whole and may be 0. Give the amounts of one policy; the results are those of all of "
        "them.",
        "in_force": "A policy is in force by default. With `no` it has the status `exited` and no "
        "reserves, unless its `exit_date` is after the valuation date.",
        "exit_date": "A policy has exited if this is on or before the valuation date, and was in "
        "force if it is later.",
        "exit_cause": "Why the policy exited.",
    },
    "Terms": {
        "deferral_years": "The years from issue until the cover or the annuity starts. By default "
        "it starts at issue.",
        "deferral_months": "The deferral in months, if it is not given in years.",
        "start_date": "The day on which the deferral ends, if it is not given in years or months.",
        "term_years": "How long the cover or the annuity lasts from its start. By default it is "
        "for life, but term insurance and endowments need an end.",
        "term_months": "The term in months, if it is not given in years.",
        "end_date": "The day on which the term ends, if it is not given in years or months.",
        "premium_years": "How long level premiums are paid. By default they are paid until the "
        "cover ends or the annuity starts.",
        "premium_months": "The premium term in months, if it is not given in years.",
        "premium_end_date": "The day on which the premium term ends, if it is not given in years "
        "or months.",
    },
    "Benefits": {
        "benefit": "The sum assured in the first year of cover, or the annuity for that whole "
        "year. An account pays it on death on top of the balance, and may leave it empty.",
        "current_benefit": "For a row without `benefit`, the amount in force on the valuation "
        "date. The first year's amount is worked back from it.",
        "payment_frequency": "The payments in a year: 1, 2, 3, 4, 6, 12, 14, or 0 for continuous "
        "payment.",
        "payment_timing": "Whether each payment is made at the end of its period or at its start.",
        "guarantee_years": "The first years of the annuity, which are paid even after a death.",
        "death_benefit": "A sum paid on death, at any time from issue to the end of cover.",
        "growth_type": "How the benefit grows.",
        "growth_rate": "The benefit's yearly growth, which may be negative.",
        "growth_steps": "The rises in a year: 1, 2, 3, 4, 6, 12, or 0 for continuous growth.",
        "growth_month": "The calendar month, from 1 to 12, of a yearly rise. With 0 it is on the "
        "anniversary.",
        "loan_rate": "Where the sum assured is the balance of a loan, the loan's nominal yearly "
        "rate.",
        "benefit_profile": "The basis's profile that multiplies the benefit, year by year.",
        "death_benefit_profile": "The basis's profile that multiplies the death benefit, year by "
        "year.",
        "claim_timing": "When death claims and returns of premiums are paid. The default is "
        "`end_of_year`, but `mid_year` for funeral cover. An account pays at once.",
        "maturity_benefit": "What a survivor is paid. By default it is the last month's sum "
        "assured.",
        "refund": "The return of premiums on death.",
        "surrender_value": "The amount guaranteed on the valuation date. The contractual reserve "
        "is never less.",
    },
    "Premiums": {
        "premium_type": "A `level` premium is periodic. A `natural` one is priced anew each year, "
        "for term, whole life and funeral policies.",
        "premium": "What was really charged for the first year, or as the single premium. For a "
        "`natural` premium it is this year's. By default it is the tariff's gross premium.",
        "current_premium": "For a level premium without `premium`, the yearly amount that is paid "
        "now.",
        "instalment": "The premium of one instalment now. Times `premium_frequency`, it is the "
        "`current_premium`, or the `premium` of a `natural` contract. It is used only in a row "
        "that has neither, and rejects a single premium.",
        "paid_up": "With `yes`, no premium is still to come: `benefit` is the reduced one, and "
        "the values are those of a `premium` of 0. With a `refund`, the row is rejected unless "
        "its premium term has ended; it then keeps its premium, which is what the refund returns.",
        "premium_frequency": "The instalments in a year, paid in advance: 1, 2, 3, 4, 6 or 12. "
        "With 0, level premiums are paid continuously.",
        "premium_growth": "The compound rate at which a level premium grows at each anniversary.",
        "premium_profile": "The basis's profile that multiplies a level premium. It must start "
        "with 1.",
        "stabilised_after_years": "The year after which the premium is frozen. With 0 it never is.",
    },
    "Accounts": {
        "account_value": "The balance on the valuation date, which an account must give. A single "
        "premium is always in it. A level premium due that day is in it only if the basis's "
        "`premiums_due_today` is `paid`.",
        "account_fee": "The share of the balance that the insurer takes in a year.",
    },
    "Covers, bonuses and reinsurance": {
        "cover_NAME": "The sum that the basis's cover NAME pays, or 0. It rises and falls with "
        "the benefit, and is today's sum if the row gives a `current_benefit`. The row's "
        "`premium` is for all its covers together. A column that names no cover of the basis is "
        "carried, with a warning.",
        "cover": "The name of a cover. The row pays its `benefit` on that event, and nothing on "
        "death.",
        "bonus_balance": "Profit allocated up to the last anniversary that is not already in the "
        "benefit, the account's balance or `surrender_value`.",
        "treaty": "The treaty under which the policy is reinsured. By default it is its class's.",
        "ceded_share": "The share of this policy that is ceded, from 0 to 1. By default the "
        "treaty sets it.",
    },
}
