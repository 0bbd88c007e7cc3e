"""What a contract is made of: legs, and the dates, sums, multiples and statuses that they use."""

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.records import Place, Record, Records, array
from vitalicia.schemas.basis import MOST_COVERS
from vitalicia.valuation.years import WIDE

# What a leg counts as. Refunds and premiums are per unit of the first year's premium, and expenses
# per unit of the yearly expense. The last three are per unit of what that anniversary's tariff
# reserve or balance gives rise to, and enter only the best estimate.
(
    BENEFITS,
    REFUNDS,
    PREMIUMS,
    FIRST_YEAR_PREMIUMS,
    EXPENSES,
    SURRENDERS,
    BONUSES,
    INVESTMENT_EXPENSES,
) = range(8)
KINDS = 8

# When a leg pays. The last two need the status to fail, and the others need it to be alive then.
(
    ANNUITY_DATES,
    PREMIUM_DATES,
    ANNIVERSARIES,
    LATER_ANNIVERSARIES,
    TODAY_UNTIL_ANNIVERSARY,  # at once, for the rest of the policy year
    ON_ITS_START,
    ON_DEATH,  # or on a cover's claim
    AT_THE_END_AFTER_DEATH,
) = range(8)

# How much it pays is always a sum times a multiple. The sum is each policy's own, and is applied
# only when payments are discounted. These sums are worked out by the kernel; the portfolio's
# columns take the places after them, and then the basis's covers.
ONE, BENEFIT, TARIFF_BONUS, FINAL_ACCOUNT = range(4)
FIRST_COLUMN_SUM, FIRST_COVER_SUM = 4, 12
MOST_SUMS = FIRST_COVER_SUM + MOST_COVERS

# The multiple says how the amount changes with time: multiples.py has each formula.
(
    LEVEL,
    AS_BENEFIT,  # with its growth, profile or loan
    AS_LAST_BENEFIT,
    AS_DEATH_BENEFIT,
    AS_PREMIUM,
    AS_PREMIUMS_PAID,
    AS_UNPAID_BALANCE,
    AS_ACCOUNT,
) = range(8)

# The dates between which it runs. A date that does not apply leaves its leg an empty span.
(
    PRICING,  # issue, or a natural premium's last anniversary
    START,
    GUARANTEE_END,
    END,
    PREMIUM_END,
    COUNTED_PREMIUM_END,  # the same, unless its premiums lie outside the contract
    FIRST_YEAR_END,
    REFUND_END,
    BALANCE_END,
    LAST_BENEFIT_DATE,  # the end, unless the policy gives its own maturity benefit
    BONUS_DATE,
    EXPENSE_END,
    UNEXPIRED_END,
    LAPSE_END,
    PROFIT_SHARING_END,
    INVESTMENT_END,
) = range(16)
DATES = 16
NEVER = -1

# Whose life it depends on: statuses.py has what each means for one life, two lives and care.
# UNTIL_DEATH is the insured's, but for the exits that are a cover's claims. Each cover has its own.
INSURED, ANNUITANT, ANYONE, GUARANTEE, EVERYONE, UNTIL_DEATH, FIRST_COVER = range(7)
STATUSES = FIRST_COVER + MOST_COVERS
MOST_PARTS = 3  # of one status
MOST_LEGS = 16 + MOST_COVERS
ROWS = 7 + 3 * 12  # of multiples by year: multiples.py names them


class Leg(Record):
    place: Place  # among its product's legs
    counts_as: Place
    sum_place: Place
    multiple: int
    trigger: int
    status: Place
    start: Place
    end: Place


class LegsOfProduct(Record):
    legs: Records[Leg] = array(MOST_LEGS, of=Leg)
    count: int
    claim_timing: int  # the default
    lapses_until_start: bool
    has_unearned_premium: bool
    is_funeral: bool
    takes_covers: bool
    has_account: bool
    is_unit_linked: bool
    covers_care: bool


class Sums(Record):
    """One policy's sums of money, each in the place that its legs name."""

    of: Floats = array(MOST_SUMS)


class Profile(Record):
    multiples: Floats = array(WIDE)  # by year


class StatusProbability(Record):
    """A probability, as a sum of multiples of simpler ones."""

    count: int
    parts: Integers = array(MOST_PARTS, of=Place)
    multiples: Floats = array(MOST_PARTS)


class Contract(Record):
    """A policy's dates, multiples and statuses, without its sums. Times are months from issue."""

    rows: Floats = array(ROWS * WIDE)
    statuses: Records[StatusProbability] = array(STATUSES, of=StatusProbability)
    # An account's balance before each anniversary.
    account_at_anniversary: Floats = array(WIDE)

    dates: Integers = array(DATES, of=int)
    sums_given: int  # a bit for each sum; a leg whose sum the policy lacks is not listed
    arrangement: int
    reversion: float
    parts: int  # how many parts its statuses are made of
    has_levels: bool  # whether a part's probability depends on more than its own row
    levels: int  # one for each part if it does, and otherwise one for all
    has_guarantee: bool
    has_second_life: bool
    cover_count: int
    covers: Integers = array(MOST_COVERS, of=Place)  # the places in the basis of those it has
    covers_care: bool
    years: int  # the policy years from issue that may hold a payment, renewals included
    issue_month: int
    takes_yearly_steps: bool  # they are exact where survival is linear within each policy year

    cover_start: int  # a natural premium's START is later
    cover_end: int
    renewal_end: int  # until when a natural premium's renewals are guaranteed, or NEVER
    surrender_end: int  # until when it could be surrendered, whether or not its class has lapses
    growth: float
    growth_from: int
    growth_step: int  # in months; 0 if continuous
    grows_linearly: bool
    is_loan: bool
    loan_log: float  # the logarithm of a month's interest
    benefit_changes_every: int  # months, from `growth_from`
    claim_timing: int

    payment_step: int  # 0 if continuous
    in_arrears: bool
    extra_payment_months: int
    abrupt_ends: Floats = array(9)  # times at which continuous payments may stop abruptly

    premium_step: int  # 0 if continuous
    premium_growth: float
    premium_varies: bool
    # After `frozen_after` years the premium stays put, and the benefit grows at `frozen_growth`.
    frozen_after: int
    frozen_growth: float
    all_premiums: float  # U, where there is a refund: their sum per unit of the first year's
    # A balance refund pays the first of these, less the second times the annuity's multiples paid.
    refundable_balance: float
    refunded_annuity: float

    # Their places in the basis, or 0.
    benefit_profile: int
    death_benefit_profile: int
    premium_profile: int
