"""A class's assumptions, and the settings of a whole valuation, as records."""

from typing import NamedTuple

from vitalicia.arrays import Floats, Integers
from vitalicia.numerics.records import Place, Record, Records, array
from vitalicia.schemas.basis import MOST_COVERS
from vitalicia.valuation.basis.care import PackedCare
from vitalicia.valuation.basis.discounting import Interest
from vitalicia.valuation.basis.survival import Cohort, MortalityTable
from vitalicia.valuation.contracts.legs import LegsOfProduct, Profile
from vitalicia.valuation.years import WIDE

# The tariff floor reads the tariff by sex, even where the price blends the sexes.
FIRST_ORDER, SECOND_ORDER, TARIFF, TARIFF_BY_SEX = range(4)
TABLES = 4


class PackedCover(Record):
    tables: Records[MortalityTable] = array(TABLES, of=MortalityTable)  # 0 from `until_age` on
    ends_policy: bool
    is_disability: bool
    until_age: int


class PackedTreaty(Record):
    """NaN is a retention or a price that the treaty lacks."""

    quota: float
    retention: float
    commission: float
    price: float


class PackedClass(Record):
    """One class's assumptions. NaN is a key that the basis omits, and rows are by anniversary."""

    tables: Records[MortalityTable] = array(TABLES, of=MortalityTable)
    care: Records[PackedCare] = array(TABLES, of=PackedCare)
    same_as: Integers = array(TABLES, of=Place)  # the first of the tables that is the same one
    lapse: Floats = array(WIDE)
    surrender_share: Floats = array(2, WIDE)  # of a tariff reserve, and of an account
    end_age: int  # from which none of its tables has anyone alive
    has_law: bool
    is_generational: bool  # whether any of its tables goes by the year of birth
    has_lapses: bool
    pays_surrenders: bool
    has_expenses: bool
    has_initial_costs: bool
    has_tariff_floor: bool
    lapse_in_payment: bool
    extra_payment_months: int  # bit 0 is January
    accounting_rate_cap: float
    accounting_expense: float
    administration: float
    per_policy: float
    acquisition: float
    initial: float
    initial_amount: float
    claims: float
    expected_curve: int
    risk_margin_curve: int
    expected_rate: float
    expense: float
    inflation: float
    commission: float
    first_year_commission: float
    claims_expense: float
    investment_expense: float
    unexpired_expenses: bool
    guaranteed_renewal: bool
    collective: bool
    shares_profits: bool
    profit_share: float
    profit_margin: float
    yield_volatility: float
    mean_reversion: float
    covers: Records[PackedCover] = array(MOST_COVERS, of=PackedCover)


class AssumptionChange(Record):
    """What a shock or a scenario does to the best estimate's assumptions."""

    mortality: float
    catastrophe: float
    disability: float
    first_year_disability: float  # for the twelve months from the valuation date
    lapse: float
    largest_lapse_fall: float
    expense: float
    inflation: float
    rate_shift: float
    changes_interest: bool
    is_for_treaties: bool  # only the recoverable is wanted


class Settings(Record):
    valuation_day: int
    accounting_curve: int
    accounting_curve_from: int
    accounting_rate_cap_from: int
    premiums_paid_today: bool
    solvency: bool
    shocks: int  # so many of the changes are shocks
    cash_flow_periods: int  # in a year: 1 or 12, or 0 for no cash flows
    process_risk: bool
    breakdown: bool
    by_year: bool  # whether some output needs the best estimate year by year
    audit_trail: bool
    monthly_steps: bool


class PackedBasis(NamedTuple):
    settings: Records[Settings]  # just one
    products: Records[LegsOfProduct]
    profiles: Records[Profile]  # the first is all ones
    classes: Records[PackedClass]
    cohorts: Records[Cohort]
    interests: Records[Interest]  # the flat rates that have been used, then the curves
    treaties: Records[PackedTreaty]  # the first cedes nothing
    changes: Records[AssumptionChange]  # the shocks, then the scenarios
    scenario_curves: Integers  # by class and scenario
