"""Each policy's terms as the kernel takes them: its columns, and what follows from the basis."""

from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats
from vitalicia.assumptions import Assumptions
from vitalicia.numerics.records import Record, array
from vitalicia.schemas.basis import DEFAULT_CLASS
from vitalicia.schemas.columns import (
    ACCOUNTS,
    RISK_PRODUCTS,
    InForce,
    PremiumType,
    Product,
    cover_column,
)
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.legs import MOST_SUMS
from vitalicia.valuation.contracts.terms import stand_ins
from vitalicia.valuation.contracts.terms.defaults import NONE, PolicyColumns
from vitalicia.valuation.contracts.terms.neutral import (
    leave_out_idle_second_lives,
    leave_out_neutral_cells,
)
from vitalicia.valuation.contracts.terms.spans import leave_out_whole_life_ends, read_spans
from vitalicia.valuation.years import TWELFTH

PROFILES = ("benefit_profile", "death_benefit_profile", "premium_profile")


class ContractTerms(Record):
    """The terms that a contract is drawn up from. Times are in months, and NaN is empty."""

    product: int
    risk_class: int
    issue_month: int  # from 0 for January; 0 too where no payment goes by the calendar
    renewals: int  # of a natural premium, up to today
    start: int
    end: float
    lifetime: int  # for cover without an end, the months after which no table has anyone left
    guarantee_years: int

    has_second_life: int
    reversion: float
    life_status: int
    is_linear: int  # whether the first life's survival is linear within each policy year

    sums_given: int  # a bit for each place among the sums
    has_maturity_benefit: int
    payment_frequency: int
    payment_timing: int
    claim_timing: int
    growth_type: int
    growth_rate: float
    growth_steps: int
    growth_month: int
    loan_rate: float
    benefit_profile: int
    death_benefit_profile: int
    refund: int

    premium_type: int
    premium_end: float
    premium_frequency: int
    premium_growth: float
    premium_profile: int
    counts_premiums: int  # 0 where those still to come lie outside the contract
    stabilised_after_years: int


class LifeTerms(ContractTerms):
    """A contract's terms, with the lives that it is on. Ages are in months, at issue."""

    sex: int
    age: int
    generation: int  # the year of birth, where a table of its class goes by that
    mortality_factor: float
    sex_2: int
    age_2: int
    birth_year_2: int


class PolicyTerms(LifeTerms):
    """All the terms of one policy: its contract and lives, and its own dates, sums and rates."""

    today: float  # from issue; -1 before it
    later: float  # in an audit trail, the anniversary at which the reserves are wanted
    until: float  # in an analysis of movement, the end of the period
    issue_date: int
    has_exited: int
    in_care: int
    policy_count: float
    group: int  # whose cash flows it is added to

    benefit: float
    current_benefit: float
    premium: float
    current_premium: float
    surrender_value: float
    account_value: float
    account_fee: float
    bonus_balance: float
    treaty: int  # its place among the basis's, from 1; 0 if the policy is not ceded
    ceded_share: float
    technical_rate: float
    accounting_rate: float
    sums: Floats = array(MOST_SUMS)  # those that the portfolio's columns give


def risk_classes(columns: PolicyColumns, class_names: list[str]) -> Any:
    """Each row's place among the classes: its own, or else its product's."""
    usual = [DEFAULT_CLASS[product] for product in Product]
    places = [class_names.index(name) if name in class_names else NONE for name in usual]
    by_product = np.array([*places, NONE], np.int16).take(columns["product"])
    return columns.codes("risk_class", class_names, by_product)


class Terms(PolicyColumns):
    """A batch's columns, with what follows from the basis. A rejected row may hold anything."""

    def __init__(self, known: pa.Table, assumptions: Assumptions, valuation_date: date) -> None:
        super().__init__(known)
        self.class_names = list(assumptions.classes)
        with np.errstate(invalid="ignore", over="ignore"):
            self.paid_up = stand_ins.end_paid_up_premiums(self)
            stand_ins.premiums_from_instalments(self)
            self.two_mortalities = stand_ins.factors_from_extra_mortality(self)
            self.issued_at_birth = stand_ins.issue_funeral_cover_at_birth(self)
            leave_out_neutral_cells(self)
            self.idle_second_lives = leave_out_idle_second_lives(self)
            self.whole_life_ends = leave_out_whole_life_ends(self)
            self.start, self.end, self.premium_end = read_spans(self)
        self["start"] = self.start.months
        self["end"], self["premium_end"] = self.end.months, self.premium_end.months
        self["today"] = dates.months_elapsed(self["issue_date"], valuation_date)
        self["later"] = self["until"] = np.float64(0)
        self._set_contract_dates()
        # An extract taken after the valuation date says `no` of policies that were in force on it.
        is_later = self["exit_date"] > dates.day_number(valuation_date)
        self.later_exits = self.given("exit_date") & is_later
        has_left = self.given("exit_date") | self.is_any("in_force", InForce.no)
        self["has_exited"] = has_left & ~self.later_exits

        self["risk_class"] = risk_classes(self, self.class_names)
        for name in PROFILES:
            self[name] = self.codes(name, ["", *assumptions.basis.profiles], np.int16(0))

        self["counts_premiums"] = self._counts_premiums(assumptions)
        covers = list(assumptions.basis.covers)
        self.cover_columns = list(map(cover_column, covers))
        self["cover"] = self.codes("cover", ["", *covers], np.int16(0))
        self._set_treaty(assumptions)

        settings = [given.settings for given in assumptions.classes.values()]
        if not self.given("technical_rate").all():
            rates = [np.nan if s.technical_rate is None else s.technical_rate for s in settings]
            given, own = self.given("technical_rate"), self["technical_rate"]
            self["technical_rate"] = np.where(given, own, self.by_class(rates))
        for life in ("", "_2"):
            self._set_age(life, [given.age_basis for given in settings])

    def by_class(self, values: Any) -> Any:
        """Each row's value, from a value for each class."""
        table = np.array(values)
        if np.array_equal(table, table[[0] * len(table)], equal_nan=table.dtype.kind == "f"):
            return table[0]
        return table.take(self["risk_class"], mode="clip")

    def _counts_premiums(self, assumptions: Assumptions) -> Any:
        """The rows whose future premiums count: Regulation 2015/35, article 18.5."""
        if not (account := self.is_any("product", *ACCOUNTS)).any():
            return np.True_
        keys = [given.future_premiums for given in assumptions.classes.values()]
        has_cover = np.fmax(self["benefit"], self["current_benefit"]) > 0
        by_default = has_cover | ~self.is_any("product", Product.unit_linked)
        is_set = self.by_class([key is not None for key in keys])
        return ~account | np.where(is_set, self.by_class(list(map(bool, keys))), by_default)

    def has_covers(self) -> Any:
        """The rows that have a complementary cover, or are one."""
        rows = self["cover"] != 0
        for name in filter(self.has, self.cover_columns):
            rows = rows | (self[name] > 0)
        return rows

    def _set_treaty(self, assumptions: Assumptions) -> None:
        """Set each row's treaty, and note in `not_ceded` the rows that their treaty cannot take."""
        treaties = assumptions.basis.treaties
        names = ["", *treaties]
        usual = [
            np.int16(names.index(given.treaty or "")) for given in assumptions.classes.values()
        ]
        named = self.codes("treaty", names, self.by_class(usual))
        self.not_ceded: Any = np.False_
        if (named > 0).any():
            on_risk = np.array([False, *(treaty.price is not None for treaty in treaties.values())])
            is_unfit = on_risk[named] & ~self.is_any("product", *RISK_PRODUCTS)
            self.not_ceded = (named > 0) & (is_unfit | self.is_any("product", *ACCOUNTS))
        self["treaty"] = named * ~self.not_ceded

    def _set_contract_dates(self) -> None:
        """Set what a contract takes from the issue date, and 0 in the many that take nothing."""
        self["issue_month"] = self["renewals"] = np.int16(0)
        by_calendar = self.is_any("payment_frequency", 14) | self.changed("growth_month")
        if by_calendar.any():
            self["issue_month"] = dates.month_of_year(self["issue_date"]) * by_calendar
        if (is_natural := self.is_any("premium_type", PremiumType.natural)).any():
            self["renewals"] = (self["today"] * TWELFTH).astype(np.int16) * is_natural

    def _set_age(self, life: str, age_bases: list[Any]) -> None:
        born, issued = self[f"birth_date{life}"], self["issue_date"]
        age: Any = np.int16(0)
        birth_year: Any = np.int16(0)
        if (has_date := self.given(f"birth_date{life}")).any():
            rounding = self.by_class([np.int16(6 * (basis == "nearest")) for basis in age_bases])
            unit = self.by_class([np.int16(1 if basis == "exact" else 12) for basis in age_bases])
            age = (dates.completed_months(born, issued) + rounding) // unit * unit
            birth_year = dates.calendar_year(born)
        if self.given(f"issue_age{life}").any():
            years = self[f"issue_age{life}"]
            age = np.where(has_date, age, 12 * years)
            birth_year = np.where(has_date, birth_year, dates.calendar_year(issued) - years)
        self[f"age{life}"], self[f"birth_year{life}"] = age, birth_year
