"""Complementary covers, and the table of all the ways in which a policy can leave."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oracle.mortality import LAST_AGE, Table

AGES = np.arange(LAST_AGE + 1)


def has_covers(row):
    return any(x for column, x in row.items() if column.partition("_")[0] == "cover")


def takes_covers(row):
    is_insurance = row["product"] in ("term", "whole_life", "funeral", "endowment")
    return is_insurance and not {"sex_2", "stabilised_after_years"} & row.keys()


@dataclass(frozen=True, eq=False)
class Cover:
    rates: Any  # by age
    ends_policy: bool
    risk: str
    until_age: int


class CoveredTable(Table):
    """Its rate is Q, and its survivors are those who have not yet left."""

    def __init__(self, deaths, covers):
        self.deaths, self.covers, leaving = deaths, covers, deaths.q
        for cover in covers.values():
            if cover.ends_policy:
                leaving = np.where(leaving == 1, 1, leaving + (1 - leaving) * cover.rates)
        super().__init__({age: leaving[age] for age in range(deaths.first_age, LAST_AGE + 1)})

    def scaled(self, factor, from_age):
        return CoveredTable(
            self.deaths.scaled(factor, from_age), self._shocked("mortality", [factor], from_age)
        )

    def with_disability_times(self, factors, from_age):
        """One factor for each year of age, of which the last repeats."""
        return CoveredTable(self.deaths, self._shocked("disability", factors, from_age))

    def _shocked(self, risk, factors, from_age):
        by_age = np.interp(AGES, from_age + np.arange(len(factors)), factors, left=1)
        return {
            name: replace(cover, rates=np.minimum(0.999, cover.rates * by_age))
            if cover.risk == risk
            else cover
            for name, cover in self.covers.items()
        }


def claims(life, name, now, months):
    """The expected claims on one cover in each of these months."""
    starts, ends = np.maximum(months, now), months + 1
    ages = (life.months_at_issue + months) // 12
    rate, leaving = life.table.covers[name].rates[ages], life.table.q[ages]
    calm = replace(life, catastrophe_at=None)
    present = calm.survival(now, starts)
    exits = present - calm.survival(now, ends)
    with np.errstate(divide="ignore", invalid="ignore"):
        force = -np.log1p(-rate)
        expected = np.select(
            [leaving == 1, leaving == 0],
            [0, life.factor * force * present * (ends - starts) / 12],
            exits * force / -np.log1p(-leaving),
        )
    # Those whom a catastrophe has taken by the middle of the month make no claim in it.
    return expected * life.spared(now, (starts + ends) / 2) ** life.factor
