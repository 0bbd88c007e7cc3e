"""One contract, priced side by side on several tables, sexes and ages."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from vitalicia.assumptions import Assumptions, ClassAssumptions, Mortality
from vitalicia.errors import InputError, suggest
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.language import N_, Translated, option_named, untranslated
from vitalicia.schemas.basis import DEFAULT_CLASS, Basis
from vitalicia.schemas.columns import Product
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.engine import Valued, Valuer

_TRIAL_BENEFIT = 10_000.0
# The engine's notices that bear on a price, said of one contract. The others concern reserves.
_NOTICES = Translated(
    {
        "idle_second_life": N_(
            "Without {--reversion} or {--life-status}, the second life plays no part."
        ),
        "idle_refund": N_(
            "The refund of premiums pays nothing, since it covers only deaths before the annuity "
            "starts. Use {--refund} premiums_and_balance or {--death-benefit} for a later death."
        ),
        "spans_disagree": N_(
            "The values of {subject} disagree, and the first that is given was used."
        ),
        "whole_life_end": N_("Whole life has no end, so {--end-date} was not used."),
        "interest_free_loan": N_(
            "With a {--loan-rate} of 0, the sum assured falls evenly to nothing."
        ),
    }
)


@dataclass(frozen=True)
class Quote:
    """One price. `against_*` compare the gross premium or, if that was given, the benefit."""

    table: str
    sex: str
    birth_date: date
    age: int
    benefit: float
    gross_premium: float
    pure_premium: float
    single_premium: float
    stabilised_growth: float | None
    against_first_table: float | None = None
    against_men: float | None = None
    technical_rate: float | None = None
    warnings: tuple[str, ...] = ()


def born_at_age(age: int, issued: date) -> date:
    day = dates.add_months(np.array(dates.day_number(issued), np.int32), np.array(-12 * age))
    return dates.to_date(int(day))


def tariffs(
    assumptions: Assumptions, product: Product, classes: Sequence[str], tables: Sequence[Mortality]
) -> list[tuple[str, ClassAssumptions]]:
    """The classes named, then the tables; with neither, the product's usual class.

    A table is priced with the loadings and rate of the first class named, or of the usual one.
    """
    usual = DEFAULT_CLASS[product]
    for name in (*classes, *([] if classes and not tables else [usual])):
        if name not in assumptions.classes:
            raise InputError(
                f"the basis has no class {name!r}; {suggest(name, assumptions.classes)}"
            )
    chosen = []
    for name in classes or ([] if tables else [usual]):
        given = assumptions.classes[name]
        unisex = "" if given.tariff_male_share is None else ", unisex"
        chosen.append((f"{name} ({given.tariff.name}{unisex})", given))
    for table in tables:
        lent = assumptions.classes[usual]
        if classes:
            lent = replace(lent, settings=assumptions.classes[classes[0]].settings)
        chosen.append((table.name, replace(lent, tariff=table, tariff_male_share=None)))
    return chosen


def tariff_valuer(basis: Basis, classes: Mapping[str, ClassAssumptions], day: date) -> Valuer:
    """A valuer that uses the tariff as every table, so that no other can turn a life away."""
    on_tariffs = {
        name: replace(given, first_order=given.tariff, second_order=given.tariff, lapse=())
        for name, given in classes.items()
    }
    plain = basis.for_reserves_alone()
    return Valuer(Assumptions(plain, on_tariffs), day)


def quote(
    contract: Mapping[str, Any],
    assumptions: Assumptions,
    on: Sequence[tuple[str, ClassAssumptions]],
    sexes: Sequence[str],
    births: Sequence[date],
) -> list[Quote]:
    """Price a contract, given as portfolio columns with its `benefit` or the `premium` to spend."""
    classes = {str(index): given for index, (_, given) in enumerate(on)}
    valuer = tariff_valuer(assumptions.basis, classes, contract["issue_date"])
    cases = list(itertools.product(births, range(len(on)), sexes))

    def price(benefits: Sequence[float]) -> Valued:
        rows = [
            {"policy_id": "quote", **contract, "birth_date": born, "risk_class": str(table)}
            | {"sex": sex, "benefit": benefit}
            for (born, table, sex), benefit in zip(cases, benefits, strict=True)
        ]
        policies = decode_own(pa.Table.from_pylist(rows))
        valued = valuer.value(policies)
        if fault := policies.faults.first():
            case, column, reason = fault
            if column.startswith("birth_date"):
                raise InputError(f"on {on[cases[case][1]][0]}: {column}: {reason}")
            raise InputError(f"{option_named(column)}: {reason}")
        return valued

    if "premium" in contract:
        # The premium is linear in the benefit, plus the cost of fixed amounts and loadings.
        fixed, trial = (price([b] * len(cases))["gross_premium"] for b in (0, _TRIAL_BENEFIT))
        if (fixed > contract["premium"]).any():
            raise InputError(
                untranslated(
                    "{--premium}: no benefit of this contract costs that premium, since its fixed "
                    "loadings and its death or maturity benefit alone cost {cost:,.2f}",
                    cost=fixed.max(),
                )
            )
        if (trial <= fixed).any():
            raise InputError(
                untranslated("{--premium}: no benefit of this contract costs that premium")
            )
        benefits = figures = _TRIAL_BENEFIT * (contract["premium"] - fixed) / (trial - fixed)
        valued = price(benefits.tolist())
    else:
        benefits = np.full(len(cases), contract["benefit"])
        figures = (valued := price(benefits.tolist()))["gross_premium"]
    by_case = dict(zip(cases, figures.tolist(), strict=True))
    stabilised = "stabilised_after_years" in contract
    rates, warnings = np.broadcast_to(valued.terms["technical_rate"], len(cases)), _warnings(valued)
    return [
        Quote(
            table=on[table][0],
            sex=sex,
            birth_date=born,
            age=int(valued["attained_age"][case]),
            benefit=float(benefits[case]),
            gross_premium=float(valued["gross_premium"][case]),
            pure_premium=float(valued["pure_premium"][case]),
            single_premium=float(valued["single_premium"][case]),
            stabilised_growth=float(valued["stabilised_growth"][case]) if stabilised else None,
            against_first_table=_change(by_case[born, table, sex], by_case[born, 0, sex]),
            against_men=_change(by_case[born, table, sex], by_case.get((born, table, "M"))),
            technical_rate=float(rates[case]),
            warnings=warnings,
        )
        for case, (born, table, sex) in enumerate(cases)
    ]


def _warnings(valued: Valued) -> tuple[str, ...]:
    notices = (key.partition("/") for key in valued.notices)
    return tuple(
        _NOTICES[name].format(subject=", ".join(map(option_named, columns.split(", "))))
        for name, _, columns in notices
        if name in _NOTICES
    )


def _change(figure: float, base: float | None) -> float | None:
    return figure / base - 1 if base else None
