"""The tariffs that a contract is priced on: classes of the basis, tables and laws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from vitalicia.assumptions import Assumptions, ClassAssumptions, Mortality
from vitalicia.errors import InputError
from vitalicia.language import _, suggest
from vitalicia.mortality.adjusted import name_in_words
from vitalicia.schemas.basis import DEFAULT_CLASS, Basis
from vitalicia.schemas.columns import Product
from vitalicia.valuation.engine import Valuer


class Tariff(NamedTuple):
    name: str  # as data files and JSON have it
    in_words: str  # in the reader's language
    given: ClassAssumptions


def tariffs(
    assumptions: Assumptions, product: Product, classes: Sequence[str], tables: Sequence[Mortality]
) -> list[Tariff]:
    """The classes named, then the tables; with neither, the product's usual class.

    A table takes the loadings, rate, covers and care of the first class named, or of the usual one.
    """
    names = list(classes) or [DEFAULT_CLASS[product]]
    for name in names:
        if name not in assumptions.classes:
            raise InputError(
                _(
                    "the basis has no class {name!r}; {suggestion}",
                    name=name,
                    suggestion=suggest(name, assumptions.classes),
                )
            )
    chosen = []
    for name in names if classes or not tables else []:
        given = assumptions.classes[name]
        unisex = "" if given.tariff_male_share is None else ", unisex"
        stored, in_words = (
            f"{name} ({table}{unisex})"
            for table in (given.tariff.name, name_in_words(given.tariff))
        )
        chosen.append(Tariff(stored, in_words, given))
    lent = assumptions.classes[names[0]]
    return chosen + [
        Tariff(
            table.name, name_in_words(table), replace(lent, tariff=table, tariff_male_share=None)
        )
        for table in tables
    ]


def tariff_valuer(basis: Basis, classes: Mapping[str, ClassAssumptions], day: date) -> Valuer:
    """A valuer that uses the tariff as every table, so that no other can reject an age."""
    on_tariffs = {
        name: replace(
            given,
            first_order=given.tariff,
            second_order=given.tariff,
            lapse=(),
            covers={
                cover: replace(own, first_order=own.tariff, second_order=own.tariff)
                for cover, own in given.covers.items()
            },
        )
        for name, given in classes.items()
    }
    return Valuer(Assumptions(basis.for_reserves_alone(), on_tariffs), day)
