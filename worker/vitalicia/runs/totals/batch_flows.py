"""Valuing a batch so that its cash flows come out by group and product, in bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vitalicia.arrays import Integers, from_numpy, to_numpy
from vitalicia.runs.totals.flow_files import Flows, Key, ledger_size
from vitalicia.runs.totals.grouping import GroupColumn, Groups, by_product, groups_of
from vitalicia.runs.totals.lines import shares_profits
from vitalicia.schemas.columns import Product
from vitalicia.schemas.policies import Faults, Policies
from vitalicia.valuation.contracts.terms.defaults import PolicyColumns
from vitalicia.valuation.contracts.terms.policy_terms import risk_classes
from vitalicia.valuation.engine import Valued, Valuer

# The engine takes 92 KB for each ledger: one for each group, product and period of the year.
MOST_LEDGERS = 660
_WITH_PROFIT = "with_profit"


@dataclass(frozen=True)
class GroupedBatch:
    """A valued batch, its groups (by default the products), and their sorted cash flows."""

    valued: Valued
    groups: Groups
    flows: Iterator[Flows]


def value_in_groups(
    valuer: Valuer, policies: Policies, columns: Sequence[GroupColumn], periods: int
) -> GroupedBatch:
    """Value a batch. `periods` are the cash-flow periods in a year, or 0 for no flows."""
    products = by_product(to_numpy(policies.known["product"]))
    basis = valuer.assumptions.basis
    by_line = bool(periods) and {"solvency", "profit_sharing"} <= {*basis.result_options()}
    if not columns and not by_line:
        valued = valuer.value(policies)
        keys: list[Key] = [((), product.value, False) for product in Product if periods]
        return GroupedBatch(valued, products, _flows(valuer, valued, keys))
    groups, kinds = None, _kinds(valuer, policies, products, by_line)
    if all(column.kind != "result" for column in columns):
        groups = groups_of(columns, policies, None)
        if periods and len((pairs := groups.crossed(kinds)).names) * periods <= MOST_LEDGERS:
            keys, places = _in_order(pairs)
            valued = valuer.value(policies, places)
            return GroupedBatch(
                valued, groups if columns else products, _flows(valuer, valued, keys)
            )
    valued = valuer.value(policies)
    groups = groups or groups_of(columns, policies, valued)
    flows = _in_slices(valuer, policies, groups.crossed(kinds), periods) if periods else iter(())
    return GroupedBatch(valued, groups if columns else products, flows)


def _kinds(valuer: Valuer, policies: Policies, products: Groups, by_line: bool) -> Groups:
    """Group rows by product and, with `by_line`, by whether they share profits."""
    places = 2 * products.places
    if by_line:
        columns = PolicyColumns(policies.known)
        classes = risk_classes(columns, list(valuer.assumptions.classes))
        places += shares_profits(columns, classes, valuer.packed)
    return Groups(places, [(*name, kind) for name in products.names for kind in ("", _WITH_PROFIT)])


def _in_slices(valuer: Valuer, policies: Policies, pairs: Groups, periods: int) -> Iterator[Flows]:
    """The cash flows of many groups, by valuing the valid rows again a few groups at a time."""
    keys, places = _in_order(pairs)
    rows = np.flatnonzero(policies.faults.to_value)
    rows = rows[np.argsort(places[rows], kind="stable")]
    known, places = policies.known.take(from_numpy(rows)), places[rows]
    step = MOST_LEDGERS // periods
    for first in range(0, len(keys), step):
        start, stop = np.searchsorted(places, [first, first + step]).tolist()
        if size := stop - start:
            some = Policies(known.slice(start, size), {}, Faults(size))
            valued = valuer.value(some, places[start:stop] - first)
            yield from _flows(valuer, valued, keys[first : places[stop - 1] + 1])
            del valued  # its ledgers go before the next are made


def _in_order(pairs: Groups) -> tuple[list[Key], Integers]:
    """The keys sorted, and each row's place among them."""
    keys = [(n[:-2], Product[n[-2]].value, n[-1] == _WITH_PROFIT) for n in pairs.names]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return [keys[place] for place in order], np.argsort(order).take(pairs.places)


def _flows(valuer: Valuer, valued: Valued, keys: list[Key]) -> Iterator[Flows]:
    bases, items = ledger_size(valuer.assumptions.basis)
    for place, key in enumerate(keys):
        sums = valued.cash_flows(place).transpose(0, 2, 3, 1)[:bases, :items]
        if len(filled := np.flatnonzero(sums.any(axis=(0, 1, 2)))):
            yield Flows(key, sums[..., : filled[-1] + 1])
