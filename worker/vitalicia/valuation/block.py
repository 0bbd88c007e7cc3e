"""How the terms of a batch pass from its columns to the kernel, and the outcomes back."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitalicia.arrays import Floats, Integers, Mask, either, is_all_zero
from vitalicia.numerics.compiled import inlined
from vitalicia.numerics.lanes import WIDTH, fetch_ahead
from vitalicia.numerics.records import Records, as_words, dtype_of, field_names
from vitalicia.valuation import sharing
from vitalicia.valuation.basis.classes import PackedBasis
from vitalicia.valuation.contracts import dates
from vitalicia.valuation.contracts.legs import BENEFIT, FIRST_COLUMN_SUM, FIRST_COVER_SUM
from vitalicia.valuation.contracts.products import sum_columns
from vitalicia.valuation.contracts.terms.defaults import NONE
from vitalicia.valuation.contracts.terms.policy_terms import PolicyTerms, Terms

_ALL_THE_SAME = sharing.LIVES + 1


class Block(NamedTuple):
    """Some rows of a batch of policies. Each one's outcomes take the place of its terms."""

    first_row: int
    end_row: int
    terms: Integers  # by varying term and row, each cell with the bits of its field's type
    term_places: NDArray[np.uint64]  # in `PolicyTerms`
    term_stages: NDArray[np.int64]  # of sharing, in rising order
    outcomes: Floats  # by wanted outcome and row
    outcome_places: NDArray[np.uint64]
    amounts: int  # so many of the first outcomes are multiplied by the policy count


def complete_terms(terms: Terms, basis: PackedBasis) -> None:
    """Add the terms that only the kernel needs."""
    classes = np.asarray(basis.classes)
    is_generational = terms.by_class(classes["is_generational"])
    terms["generation"] = either(is_generational, terms["birth_year"], dates.FIRST_YEAR)
    terms["has_second_life"] = second = terms["sex_2"] != NONE
    youngest = terms["age"]
    if second.any():
        youngest = np.where(second, np.minimum(youngest, terms["age_2"]), youngest)
    with np.errstate(invalid="ignore"):
        age, youngest = terms["age"].astype(np.int16), youngest.astype(np.int16)
    end_age = terms.by_class(classes["end_age"].astype(np.int16))
    terms["lifetime"] = 12 * (end_age - youngest // 12) * ~terms.end.given
    is_on_tables = ~terms.by_class(classes["has_law"]) & (not basis.settings[0].monthly_steps)
    terms["is_linear"] = is_on_tables & (terms["mortality_factor"] == 1) & (age // 12 * 12 == age)
    terms["has_maturity_benefit"] = terms.given("maturity_benefit")
    given: Any = np.int32((1 << FIRST_COLUMN_SUM) - 1)
    if (is_cover := terms["cover"] > 0).any():  # such a row pays its benefit on that cover alone
        benefit = np.where(terms.given("benefit"), terms["benefit"], terms["current_benefit"])
        for code, name in enumerate(terms.cover_columns, 1):
            terms[name] = np.where(terms["cover"] == code, benefit, terms[name])
        given = given - np.int32(1 << BENEFIT) * is_cover
    for name, place in _places_of_sums(terms).items():
        given = given + np.int32(1 << place) * (terms[name] > 0)
    terms["sums_given"] = given


def _places_of_sums(terms: Terms) -> dict[str, int]:
    """By column, its place among a policy's sums."""
    of_legs = enumerate(sum_columns(), FIRST_COLUMN_SUM)
    return {name: at for at, name in (*of_legs, *enumerate(terms.cover_columns, FIRST_COVER_SUM))}


def block_of(
    terms: Terms,
    valid: Mask,
    current: Records[PolicyTerms],
    places: NDArray[np.uint64],
    amounts: int,
) -> tuple[Block, Integers]:
    """The valid rows in the order of work, and that order. `places` are the wanted outcomes'.

    A term that is the same in every row is written once, into the `current` policy's.
    """
    fields, words, varying = _fields(terms), as_words(current), []
    for name, (place, kind) in fields.items():
        if _varies(values := terms[name]):
            varying.append(name)
        else:
            with np.errstate(invalid="ignore"):
                words[place : place + 1].view(kind)[:] = np.ravel(values)[:1]
    varying.sort(key=sharing.stage_of)
    order = sharing.order_of_work(terms, varying, valid)
    columns = np.empty((max(len(varying), len(places)), len(valid)))
    for column, name in zip(columns[:, : len(order)], varying, strict=False):
        _put_in_order(terms[name], order, column.view(fields[name][1]))
    term_places = np.array([fields[name][0] for name in varying], np.uint64)
    stages = np.array([*map(sharing.stage_of, varying), _ALL_THE_SAME])
    given = columns.view(np.int64), term_places, stages
    return Block(0, len(order), *given, columns[: len(places)], places, amounts), order


def _fields(terms: Terms) -> dict[str, tuple[int, np.dtype[Any]]]:
    """For each column of terms, its word in `PolicyTerms` and its type there."""
    layout: Any = dtype_of(PolicyTerms).fields
    fields = {name: (layout[name][1] // 8, layout[name][0]) for name in field_names(PolicyTerms)}
    first_sum, sums = fields.pop("sums")[0], _places_of_sums(terms).items()
    return fields | {name: (first_sum + place, np.dtype(float)) for name, place in sums}


def _varies(values: Any) -> bool:
    """Whether a column needs a cell for each row. Most that do show it in their first few."""
    if values.size <= 1:
        return not values.size  # an empty column has no value to stand for it
    bits = values.view(f"u{values.itemsize}")
    return bool((bits[:64] != bits[0]).any() or (bits != bits[0]).any())


def _put_in_order(values: NDArray[Any], order: Integers, cells: NDArray[Any]) -> None:
    values.view(f"u{values.itemsize}").max(initial=0)  # to bring it into the cache in one sweep
    if values.dtype == cells.dtype:
        values.take(order, out=cells, mode="wrap")
    else:
        with np.errstate(invalid="ignore"):
            cells[:] = values.take(order, mode="wrap")


def outcomes_by_row(block: Block, order: Integers) -> Floats:
    """A valued block's outcomes in the batch's own order, with 0 for the rows left out."""
    places = np.full(block.outcomes.shape[1], len(order))
    places[order] = np.arange(len(order))
    worked = np.zeros(len(order) + 1)
    for column in block.outcomes:
        if is_all_zero(column[: len(order)]):
            column[len(order) :] = 0
        else:
            worked[:-1] = column[: len(order)]
            worked.take(places, out=column, mode="wrap")
    # Results keep their array alive, so they must not be a small part of a larger one.
    return block.outcomes if len(block.outcomes) == len(block.terms) else block.outcomes.copy()


@inlined
def take_terms(block: Block, row: int, terms: Integers) -> int:
    """Copy a policy's terms over the last one's, and return the first stage that differs."""
    fields = len(block.term_places)
    if not row % WIDTH:  # the processor does not follow so many columns by itself
        for field in range(len(block.terms)):
            fetch_ahead(block.terms[field], row + 2 * WIDTH)
    alike = 0
    while alike < fields and terms[block.term_places[alike]] == block.terms[alike, row]:
        alike += 1
    for field in range(np.uint64(alike), np.uint64(fields)):
        terms[block.term_places[field]] = block.terms[field, row]
    return int(block.term_stages[alike])


@inlined
def give_outcomes(block: Block, row: int, outcome: Floats, count: float) -> None:
    for field in range(len(block.outcome_places)):
        block.outcomes[field, row] = outcome[block.outcome_places[field]]
    for field in range(block.amounts if count != 1 else 0):
        block.outcomes[field, row] = block.outcomes[field, row] * count + 0.0  # never -0
