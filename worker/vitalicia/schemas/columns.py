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
