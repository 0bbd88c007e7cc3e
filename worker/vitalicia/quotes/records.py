"""A quotation's figures as plain records, for JSON, CSV and pandas."""

from collections.abc import Sequence
from typing import Any

from vitalicia.quotes.prices import Quote
from vitalicia.valuation.pure_tariff import PERCENTILES, Anniversary, Distribution

Record = dict[str, Any]
Years = Sequence[Sequence[Anniversary]]
Distributions = Sequence[Sequence[Distribution]]
MEASURES = ("benefits", "loss")  # what each of a contract's distributions is the present value of


def json_records(
    prices: Sequence[Quote], years: Years, distributions: Distributions
) -> list[Record]:
    records = [dict(vars(one)) for one in prices]
    for record, own in zip(records, years, strict=False):
        record["by_year"] = list(map(vars, own))
    for record, found in zip(records, distributions, strict=False):
        record["distribution"] = dict(zip(MEASURES, map(_statistics, found), strict=False))
    return records


def price_records(prices: Sequence[Quote]) -> list[Record]:
    return [
        _cell(one) | {key: x for key, x in vars(one).items() if key not in ("warnings", "varied")}
        for one in prices
    ]


def year_records(prices: Sequence[Quote], years: Years) -> list[Record]:
    pairs = zip(prices, years, strict=True)
    return [_cell(one) | vars(anniversary) for one, own in pairs for anniversary in own]


def distribution_records(prices: Sequence[Quote], distributions: Distributions) -> list[Record]:
    return [cell | _statistics(found) for cell, found in _each(prices, distributions)]


def outcome_records(prices: Sequence[Quote], distributions: Distributions) -> list[Record]:
    return [
        cell | {"present_value": value, "probability": probability}
        for cell, found in _each(prices, distributions)
        for value, probability in zip(found.values, found.probabilities, strict=True)
    ]


def _each(
    prices: Sequence[Quote], distributions: Distributions
) -> list[tuple[Record, Distribution]]:
    return [
        (_cell(one) | {"of": measure}, found)
        for one, own in zip(prices, distributions, strict=True)
        for measure, found in zip(MEASURES, own, strict=False)
    ]


def _cell(one: Quote) -> Record:
    """The columns that identify a cell of the grid."""
    return {
        "table": one.table,
        "sex": one.sex,
        "birth_date": one.birth_date,
        "age": one.age,
    } | one.varied


def _statistics(found: Distribution) -> Record:
    percentiles = {
        f"percentile_{100 * level:g}".replace(".", "_"): found.percentile(level)
        for level in PERCENTILES
    }
    moments = {"mean": found.mean, "standard_deviation": found.deviation}
    return moments | percentiles | {"probability_of_ruin": found.probability_of_ruin}
