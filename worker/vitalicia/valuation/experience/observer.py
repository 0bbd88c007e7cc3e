"""The way in: what a period sees of each batch of policies, added up."""

import copy
from collections import Counter
from datetime import date
from typing import Any

import numpy as np

from vitalicia.arrays import Floats, Mask
from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.numerics.records import field_names, field_of, new_records
from vitalicia.schemas.basis import DEFAULT_CLASS, MAX_AGE
from vitalicia.schemas.columns import ANNUITIES, ExitCause, InForce, Product, Sex
from vitalicia.schemas.experience import COVERS
from vitalicia.schemas.policies import Faults, Policies
from vitalicia.valuation.basis.survival import Life
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.legs import Contract
from vitalicia.valuation.contracts.terms.cell_rules import Rules
from vitalicia.valuation.contracts.terms.defaults import NONE
from vitalicia.valuation.contracts.terms.neutral import has_second_life
from vitalicia.valuation.contracts.terms.notices import count_notices
from vitalicia.valuation.contracts.terms.policy_terms import ContractTerms, Terms
from vitalicia.valuation.contracts.terms.rules import check_rules
from vitalicia.valuation.engine import Valuer, add_kernel_faults
from vitalicia.valuation.experience.exposure import (
    MEASURES,
    RATE_BANDS,
    ExposureSums,
    Observations,
    Observed,
    Scratch,
    add_exposures,
)

SURVIVAL_COVER = {*ANNUITIES, *(p for p in Product if DEFAULT_CLASS[p] == "survival")}
_ON_END_OF_COVER = ("spans_disagree", "whole_life_end")  # the notices that concern a study
_OF_THE_TERMS = ("risk_class", "sex", "age", "birth_year", "policy_count", "mortality_factor")


class Observer:
    """Adds up the experience of a period, batch by batch.

    `rows` counts the valid rows as `observed`, `not_in_period`, `two_lives`, `covers` or
    `left_out`. It also counts two kinds that deserve a warning: `care`, and `exit_after_cover`.
    """

    def __init__(self, assumptions: Assumptions, first_day: date, last_day: date) -> None:
        _check_period(first_day, last_day)
        self.last_day = last_day
        self.years = range(first_day.year, last_day.year + 1)
        self.rows: Counter[str] = Counter()
        self.notices: Counter[str] = Counter()
        # Scenarios play no part, and some are refused on some dates.
        basis = assumptions.basis.for_reserves_alone()
        self._valuer = Valuer(Assumptions(basis, assumptions.classes), last_day)
        self._scratch = Scratch(
            new_records(Life, 2), new_records(ContractTerms), new_records(Contract)
        )
        starts = [dates.day_number(max(first_day, date(year, 1, 1))) for year in self.years]
        self._year_starts = np.array([*starts, dates.day_number(last_day) + 1], np.int32)
        groups = (len(assumptions.classes), len(COVERS), len(Sex))
        self.sums = ExposureSums(
            np.zeros((*groups, MAX_AGE, len(self.years), MEASURES)),
            np.zeros((*groups, last_day.year - dates.FIRST_YEAR + 2, MEASURES)),
            np.zeros((len(assumptions.classes), len(Sex), RATE_BANDS, 2)),
        )

    def add(self, policies: Policies) -> Mask:
        """Add a batch and return the rows observed. Unfit ones are added to `policies.faults`."""
        faults, assumptions = policies.faults, self._valuer.assumptions
        terms = Terms(policies.known, assumptions, self.last_day)
        terms["technical_rate"] = np.nan_to_num(terms["technical_rate"])  # a study needs none
        check_rules(terms, assumptions, faults)

        issued = np.broadcast_to(terms["issue_date"], terms.size)
        issue_days, issue_day = np.unique(issued, return_inverse=True)
        year_starts = np.maximum(0, dates.months_between(issue_days[:, None], self._year_starts))
        start, end = year_starts[issue_day, 0], np.fmin(terms["end"], np.inf)
        stop = np.minimum(year_starts[issue_day, -1], end)
        for rows, column, reason in _exit_rules(terms, start < stop):
            faults.add(rows, column, reason)

        exit_day = np.broadcast_to(terms["exit_date"], terms.size)
        exit_time, exits = np.full(terms.size, np.inf), faults.to_value & terms.given("exit_date")
        exit_time[exits] = dates.months_between(issued[exits], exit_day[exits])
        exits &= (exit_day >= self._year_starts[0]) & (exit_day < self._year_starts[-1])
        counts, stop = exits & (exit_time <= end), np.minimum(stop, exit_time)
        two_lives = has_second_life(terms) | terms.idle_second_lives
        # The life of a complementary cover's row has another row, in which its death counts.
        covers = (terms["cover"] != 0) & ~two_lives
        in_period = ~two_lives & ~covers & ((start < stop) | counts)

        columns = {name: terms[name] for name in _OF_THE_TERMS} | {
            "product": terms["product"],
            "cover": terms.is_any("product", *SURVIVAL_COVER),
            "issue_day": issue_day,
            "exit_cause": np.where(counts, terms["exit_cause"], NONE),
            "exit_year": dates.calendar_year(exit_day) - self.years[0],
            "start": start,
            "stop": stop,
            "cover_start": terms["start"],
            "end": end,
            "benefit": self._benefits(terms, faults, in_period),
        }
        self._add_exposures(columns, faults.to_value & in_period, year_starts, terms, faults)

        valid = faults.to_value
        self.rows["left_out"] += int(np.count_nonzero(faults.valid & ~valid))
        is_decrement = terms.is_any("exit_cause", ExitCause.death, ExitCause.lapse)
        kinds = {
            "observed": in_period,
            "not_in_period": ~in_period & ~two_lives & ~covers,
            "covers": covers,
            "two_lives": two_lives,
            "care": in_period & terms.is_any("product", Product.care_annuity),
            "exit_after_cover": exits & ~counts & is_decrement & ~two_lives & ~covers,
        }
        self.rows.update({key: int(np.count_nonzero(valid & rows)) for key, rows in kinds.items()})
        notices = count_notices(terms, assumptions, valid & in_period, in_period)
        self.notices.update({k: n for k, n in notices.items() if k.startswith(_ON_END_OF_COVER)})
        return np.asarray(valid & in_period)

    def _add_exposures(
        self,
        columns: dict[str, Any],
        wanted: Mask,
        year_starts: Floats,
        terms: Terms,
        faults: Faults,
    ) -> None:
        rows, found = new_records(Observed, terms.size), np.zeros(terms.size, np.int64)
        with np.errstate(invalid="ignore"):  # a rejected row may hold anything
            for name in field_names(Observed):
                field_of(rows, name)[:] = columns[name]
        seen = Observations(rows, wanted, year_starts, found)
        add_exposures(seen, self._valuer.packed, self._scratch, self.sums)
        if found.any():
            add_kernel_faults(terms, found, faults)

    def _benefits(self, terms: Terms, faults: Faults, in_period: Mask) -> Floats:
        """Each row's first-year benefit, derived from a `current_benefit` as a valuation would."""
        benefits = np.nan_to_num(terms["benefit"])
        derived = in_period & ~terms.given("benefit") & terms.given("current_benefit")
        if not (derived := derived & faults.to_value).any():
            return np.asarray(benefits)
        exited, own = copy.copy(terms), Faults(terms.size)
        exited["has_exited"] = np.ones(terms.size, bool)  # so that nothing is reserved
        own.add(~derived, "", "")
        valued = self._valuer.value_terms(exited, own)
        for cause, (column, reason) in enumerate(own.causes):
            faults.add(derived & (own.cause_of_row == cause), column, reason)
        return np.where(derived, valued["benefit"], benefits)


def _check_period(first_day: date, last_day: date) -> None:
    if first_day > last_day:
        raise InputError(
            _("--from {first_day} is after --to {last_day}", first_day=first_day, last_day=last_day)
        )
    if first_day.year <= dates.FIRST_YEAR or last_day.year >= dates.LAST_YEAR:
        raise InputError(
            _(
                "--from and --to must be in the years {first} to {last}",
                first=dates.FIRST_YEAR + 1,
                last=dates.LAST_YEAR - 1,
            )
        )


def _exit_rules(terms: Terms, is_covered_in_period: Mask) -> Rules:
    has_date, has_cause = terms.given("exit_date"), terms.given("exit_cause")
    is_early = has_date & (terms["exit_date"] < terms["issue_date"])
    yield is_early, "exit_date", _("is before the issue date")
    yield has_cause & ~has_date, "exit_date", _("is required with exit_cause")
    yield has_date & ~has_cause, "exit_cause", _("is required with exit_date")
    left_unseen = terms.is_any("in_force", InForce.no) & ~has_date & is_covered_in_period
    yield left_unseen, "exit_date", _("is required for a policy that is not in force")
