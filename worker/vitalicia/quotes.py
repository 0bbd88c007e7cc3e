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
from vitalicia.schemas.basis import DEFAULT_CLASS
from vitalicia.schemas.columns import Product
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.engine import Valued, Valuer

_TRIAL_BENEFIT = 10_000.0


@dataclass(frozen=True)
class Quote:
    """The differences are of the gross premium or, if that was given, of the benefit it buys."""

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


def born_at_age(age: int, issued: date) -> date:
    day = dates.add_months(np.array(dates.day_number(issued), np.int32), np.array(-12 * age))
    return dates.to_date(int(day))


def tariffs(
    assumptions: Assumptions, product: Product, classes: Sequence[str], tables: Sequence[Mortality]
) -> list[tuple[str, ClassAssumptions]]:
    """The classes named, then the tables; with neither, the product's usual class."""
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
        chosen.append((table.name, replace(lent, tariff=table, tariff_male_share=None)))
    return chosen


def quote(
    contract: Mapping[str, Any],
    assumptions: Assumptions,
    on: Sequence[tuple[str, ClassAssumptions]],
    sexes: Sequence[str],
    births: Sequence[date],
) -> list[Quote]:
    """`contract` has portfolio columns, with either `benefit` or the `premium` to spend."""
    # Only the tariff matters here: another table must not turn a life away.
    classes = {
        str(index): replace(given, first_order=given.tariff, second_order=given.tariff, lapse=())
        for index, (_, given) in enumerate(on)
    }
    basis = assumptions.basis.model_copy(update={"solvency": False, "scenarios": {}})
    valuer = Valuer(Assumptions(basis, classes), contract["issue_date"])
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
            raise InputError(f"--{column.replace('_', '-')}: {reason}")
        return valued

    if "premium" in contract:
        # The premium is linear in the benefit, plus a constant if the maturity benefit is fixed.
        fixed, trial = (price([b] * len(cases))["gross_premium"] for b in (0, _TRIAL_BENEFIT))
        if (trial <= fixed).any() or (fixed > contract["premium"]).any():
            raise InputError("--premium: no benefit of this contract costs that premium")
        benefits = figures = _TRIAL_BENEFIT * (contract["premium"] - fixed) / (trial - fixed)
        valued = price(benefits.tolist())
    else:
        benefits = np.full(len(cases), contract["benefit"])
        figures = (valued := price(benefits.tolist()))["gross_premium"]
    by_case = dict(zip(cases, figures.tolist(), strict=True))
    stabilised = "stabilised_after_years" in contract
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
        )
        for case, (born, table, sex) in enumerate(cases)
    ]


def _change(figure: float, base: float | None) -> float | None:
    return figure / base - 1 if base else None
