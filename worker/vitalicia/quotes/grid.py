"""The contracts of a grid: every combination of the values given for their columns."""

import itertools
import math
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from vitalicia.errors import InputError
from vitalicia.language import Message, _, joined, option_named, suggest
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import ACCOUNTS, COVER_PREFIX, Product, Sex
from vitalicia.valuation.contracts import dates

MOST_CELLS, OLDEST = 100_000, 130
# What can be given of a contract, beside the sums of covers. All are a portfolio's columns, but
# for the two ages and `date`, the issue date.
TERMS = (
    *("product", "age", "birth_date", "sex", "date", "benefit", "premium", "technical_rate"),
    *("premium_type", "term_years", "deferral_years", "premium_years", "term_months"),
    *("deferral_months", "premium_months", "start_date", "end_date", "premium_end_date"),
    *("premium_frequency", "premium_growth", "payment_frequency", "payment_timing"),
    *("growth_type", "growth_rate", "growth_steps", "growth_month", "loan_rate", "death_benefit"),
    *("benefit_profile", "death_benefit_profile", "premium_profile", "claim_timing"),
    *("maturity_benefit", "refund", "guarantee_years", "sex_2", "age_2", "birth_date_2"),
    *("life_status", "reversion", "mortality_factor", "stabilised_after_years", "cover"),
)
Contract = dict[str, Any]


class Grid:
    """Every combination of the values `given` for each term. None leaves the term out."""

    def __init__(self, given: Mapping[str, Sequence[Any]], tariffs: int, basis: Basis) -> None:
        # A range may be of any length, so a long one is counted and never listed.
        values: dict[str, Any] = {
            name: own if len(own) > MOST_CELLS else list(dict.fromkeys(own))
            for name, own in given.items()
        }
        sizes = {name: len(own) for name, own in values.items() if len(own) > 1}
        _check_size(sizes, tariffs, "sex" in given)
        _check_names(values, basis)
        sexes = values.pop("sex", Sex.labels())
        self.sexes = [sex for sex in Sex.labels() if sex in sexes]
        if ("age" in values) == ("birth_date" in values):
            raise InputError(_("give either {--age} or {--birth-date}"))
        self.lives: list[int | date] = values.pop("age", None) or values.pop("birth_date")
        self.varied = [name for name, own in values.items() if len(own) > 1]
        self.common = {name: own[0] for name, own in values.items() if name not in self.varied}
        self.variants = [
            dict(zip(self.varied, chosen, strict=True))
            for chosen in itertools.product(*(values[name] for name in self.varied))
        ]

    def contract(self, variant: Contract) -> Contract:
        """A variant as a portfolio's columns, without its first life."""
        terms = {"premium_type": "single", "date": date.today()}
        terms |= {name: x for name, x in (self.common | variant).items() if x is not None}
        _check_contract(terms)
        issued: Any = terms.pop("date")
        if "age_2" in terms:
            terms["birth_date_2"] = birth_date(terms.pop("age_2"), issued)
        return terms | {"issue_date": issued}


@lru_cache(maxsize=1024)
def birth_date(life: int | date, issued: date) -> date:
    """The birth date of a life that is given by that date, or by its exact age at issue."""
    if isinstance(life, date):
        return life
    day = dates.add_months(np.array(dates.day_number(issued), np.int32), np.array(-12 * life))
    return dates.to_date(int(day))


def term_named(name: str) -> Message:
    """The flag or the argument that gives a term."""
    if name.startswith(COVER_PREFIX):
        return Message(f"--cover-sum {name.removeprefix(COVER_PREFIX)}", f"`{name}`")
    return option_named("date" if name == "issue_date" else name)


def _check_size(sizes: Mapping[str, int], tariffs: int, has_sex: bool) -> None:
    factors = [_("{count:,} of {term}", count=n, term=term_named(x)) for x, n in sizes.items()]
    factors += [_("{count:,} tables", count=tariffs)] * (tariffs > 1)
    factors += [_("2 sexes")] * (not has_sex)
    cells = math.prod(sizes.values()) * tariffs * (1 if has_sex else len(Sex))
    if cells > MOST_CELLS:
        raise InputError(
            _(
                "the grid has {cells:,} cells ({factors}), and the most is {most:,}; give fewer "
                "values, or value the contracts as a portfolio",
                cells=cells,
                factors=joined(" × ", factors),
                most=MOST_CELLS,
            )
        )


def _check_names(values: Mapping[str, Sequence[Any]], basis: Basis) -> None:
    for name, known in ("product", Product.labels()), ("sex", Sex.labels()):
        for given in values.get(name, ()):
            if given not in known:
                reason = _(
                    "{given!r} is unknown; {suggestion}",
                    given=given,
                    suggestion=suggest(str(given), known),
                )
                raise InputError(joined(": ", [term_named(name), reason]))
    for name in "age", "age_2":
        if any(age is not None and not 0 <= age <= OLDEST for age in values.get(name, ())):
            raise InputError(
                _("{term}: must be from 0 to {most}", term=term_named(name), most=OLDEST)
            )
    for name in values:
        cover = name.removeprefix(COVER_PREFIX)
        if cover != name and cover not in basis.covers:
            raise InputError(
                _(
                    "{term}: the basis does not define this cover; add [covers.{cover}] to it",
                    term=term_named(name),
                    cover=cover,
                )
            )


def _check_contract(terms: Contract) -> None:
    """Refuse terms that conflict or would have no effect, which a portfolio's cells may have."""
    if Product[terms["product"]] in ACCOUNTS:
        raise InputError(
            _(
                "{--product}: {product} has no price, since its premiums go into the "
                "policyholder's balance; value it with `vitalicia run`",
                product=terms["product"],
            )
        )
    if ("benefit" in terms) == ("premium" in terms):
        raise InputError(_("give either {--benefit} or {--premium}"))
    if "age_2" in terms and "birth_date_2" in terms:
        raise InputError(_("give either {--age-2} or {--birth-date-2}"))
    if ("sex_2" in terms) != ("age_2" in terms or "birth_date_2" in terms):
        raise InputError(_("a second life needs both {--sex-2} and {--age-2}"))
    is_annuity, has_status = terms["product"] == Product.annuity.name, "life_status" in terms
    if is_annuity and "sex_2" in terms and not (has_status or "reversion" in terms):
        raise InputError(
            _(
                "an annuity on two lives needs {--reversion}, the second life's share, or "
                "{--life-status}"
            )
        )
    if has_status and "sex_2" not in terms:
        raise InputError(_("{--life-status}: needs a second life"))
    for name in ("term_years", "term_months"):
        if terms.get(name) == 0:
            raise InputError(_("{term}: must be at least 1", term=term_named(name)))
