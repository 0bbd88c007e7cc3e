"""The price of each cell of a grid, or the benefit that its premium buys."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Floats, from_numpy
from vitalicia.assumptions import Assumptions, Mortality
from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.decoding import decode_own
from vitalicia.language import N_, _, joined
from vitalicia.quotes.grid import Contract, Grid, birth_date, term_named
from vitalicia.quotes.tariffs import Tariff, tariff_valuer, tariffs
from vitalicia.schemas.basis import Law
from vitalicia.schemas.columns import Product, Refund
from vitalicia.schemas.policies import Policies
from vitalicia.valuation.engine import Valued, Valuer
from vitalicia.valuation.pure_tariff import Anniversary, Distribution, PureTariff

MOST_STUDIED = 1_000  # contracts whose years, or distributions, are worked out in one go
_TRIAL_BENEFIT = 10_000.0
_RESULTS = (
    "attained_age",
    "benefit",
    "gross_premium",
    "pure_premium",
    "single_premium",
    "stabilised_growth",
)
_NEAR_ENOUGH = 1e-12  # of the premium
# The engine's notices that bear on a price, said of one contract. The others concern reserves.
_NOTICES = {
    "idle_second_life": N_(
        "Without {--reversion} or {--life-status}, the second life plays no part."
    ),
    "idle_refund": N_(
        "The refund of premiums pays nothing, since it covers only deaths before the annuity "
        "starts. Use {--refund} premiums_and_balance or {--death-benefit} for a later death."
    ),
    "spans_disagree": N_("The values of {subject} disagree, and the first that is given was used."),
    "whole_life_end": N_("Whole life has no end, so {--end-date} was not used."),
    "interest_free_loan": N_("With a {--loan-rate} of 0, the sum assured falls evenly to nothing."),
}


@dataclass(frozen=True)
class Quote:
    """A cell's price. It is compared by its gross premium or, if that was given, its benefit."""

    table: str
    sex: str
    birth_date: date
    age: int
    benefit: float
    gross_premium: float
    pure_premium: float
    single_premium: float
    stabilised_growth: float | None
    against_first_table: float | None
    against_men: float | None
    technical_rate: float
    warnings: tuple[str, ...]
    share_of_first: float | None  # of the grid's first cell
    varied: Contract  # its values of the terms that have several


class _Batch(NamedTuple):
    """The cells of one product and issue date, as they were priced."""

    on: list[Tariff]
    issued: date
    rows: pa.Table
    cells: list[tuple[int, int, int, int]]  # each one's life, variant, tariff and sex


class Quotation:
    """A priced grid. Its `prices` go by life, then by variant, tariff and sex."""

    def __init__(
        self,
        given: dict[str, Sequence[Any]],
        assumptions: Assumptions,
        classes: Sequence[str],
        tables: Sequence[Mortality],
    ) -> None:
        self.tariff_count = max(1, len(classes) + len(tables))
        self.grid = grid = Grid(given, self.tariff_count, assumptions.basis)
        self.contracts = [grid.contract(variant) for variant in grid.variants]
        self.finds_benefit = "premium" in self.contracts[0]
        if any(("premium" in contract) != self.finds_benefit for contract in self.contracts):
            raise InputError(_("give either {--benefit} or {--premium}"))
        self._basis = assumptions.basis
        shape = len(grid.lives), len(grid.variants), self.tariff_count, len(grid.sexes)
        self._figures = {name: np.zeros(shape) for name in (*_RESULTS, "technical_rate")}
        self._sources = np.zeros((2, *shape), np.int64)  # each cell's batch, and its row there
        self._batches: list[_Batch] = []
        self._pure: dict[tuple[int, int], PureTariff] = {}
        self.warnings = tuple(_idle_frequency(self.contracts))
        alike: dict[tuple[str, date], list[int]] = {}
        for place, contract in enumerate(self.contracts):
            alike.setdefault((contract["product"], contract["issue_date"]), []).append(place)
        for (product, issued), variants in alike.items():
            self._price(variants, tariffs(assumptions, Product[product], classes, tables), issued)
        self.prices = self._quotes()
        self._in_words = {on.name: on.in_words for batch in self._batches for on in batch.on}

    def table_of(self, quote: Quote) -> str:
        """The name of a price's tariff, in the reader's language."""
        return self._in_words[quote.table]

    def through_life(self, most: int | None = None) -> list[list[Anniversary]]:
        """For each of the prices, or the first `most`, the contract at each anniversary."""
        return [tariff.through_life(row) for tariff, row in self._studied(most)]

    def distributions(self, most: int | None = None) -> list[tuple[Distribution, ...]]:
        """For each price, the distributions of its benefits and, with periodic premiums, loss.

        A contract that depends on more than one life's death has neither.
        """
        found = []
        for tariff, row in self._studied(most):
            is_single = row["premium_type"][0].as_py() == "single"
            found.append((tariff.distributions(row) or ())[: 1 if is_single else 2])
        return found

    def every_distribution(self) -> list[tuple[Distribution, ...]]:
        if not all(found := self.distributions()):
            raise InputError(
                _(
                    "{--distribution}: it is over the month of one life's death, so a contract "
                    "with two lives, care or covers has none"
                )
            )
        return found

    def _studied(self, most: int | None) -> Iterator[tuple[PureTariff, pa.Table]]:
        if most is None and len(self.prices) > MOST_STUDIED:
            raise InputError(
                _(
                    "{--by-year} and {--distribution} take at most {most:,} cells, and the grid "
                    "has {cells:,}",
                    most=MOST_STUDIED,
                    cells=len(self.prices),
                )
            )
        for place, row in self._sources.reshape(2, -1).T[:most].tolist():
            batch = self._batches[place]
            key = place, batch.cells[row][2]
            if key not in self._pure:
                if len(self._pure) == self.tariff_count:  # each holds several workspaces
                    self._pure.clear()
                self._pure[key] = PureTariff(self._basis, batch.on[key[1]].given, batch.issued)
            yield self._pure[key], batch.rows.slice(row, 1)

    def _price(self, variants: list[int], on: list[Tariff], issued: date) -> None:
        grid, contracts = self.grid, [self.contracts[variant] for variant in variants]
        axes = range(len(grid.lives)), variants, range(len(on)), range(len(grid.sexes))
        cells = list(itertools.product(*axes))
        lives, chosen, tables, sexes = np.indices(list(map(len, axes))).reshape(4, -1)
        columns = {
            name: pa.array([contract.get(name) for contract in contracts]).take(chosen)
            for name in dict.fromkeys(itertools.chain(*contracts))
        }
        columns |= {
            "policy_id": pa.array(["quote"] * len(cells)),
            "birth_date": pa.array([birth_date(life, issued) for life in grid.lives]).take(lives),
            "risk_class": pa.array(map(str, range(len(on)))).take(tables),
            "sex": pa.array(grid.sexes).take(sexes),
        }
        columns.setdefault("benefit", pa.array(np.zeros(len(cells))))
        policies = decode_own(pa.table(columns))
        batch = _Batch(on, issued, policies.known, cells)
        _check_covers_have_rates(on, contracts)
        classes = {str(place): tariff.given for place, tariff in enumerate(on)}
        valuer = tariff_valuer(self._basis, classes, issued)
        if self.finds_benefit:
            policies = _with(policies, "benefit", self._bought(valuer, policies, batch))
        valued = self._value(valuer, policies, batch)
        places = lives, np.array(variants)[chosen], tables, sexes
        for name in _RESULTS:
            self._figures[name][places] = valued[name]
        self._figures["technical_rate"][places] = valued.terms["technical_rate"]
        self._sources[0][places], self._sources[1][places] = len(self._batches), range(len(cells))
        self._batches.append(batch._replace(rows=policies.known))
        self.warnings = tuple(dict.fromkeys([*self.warnings, *_warnings(valued)]))

    def _bought(self, valuer: Valuer, policies: Policies, batch: _Batch) -> Floats:
        """The benefit whose gross premium is each row's `premium`."""

        def cost(rows: Policies, benefits: Any) -> Floats:
            return self._value(valuer, _with(rows, "benefit", benefits), batch)["gross_premium"]

        self._check(policies, batch)
        premium, plain = policies.known["premium"].to_numpy(), policies
        is_cash = np.zeros(len(premium), bool)
        if "refund" in policies.known.column_names:
            refunds = policies.known["refund"].combine_chunks()
            is_cash = refunds.indices.fill_null(0).to_numpy() == Refund.cash
            others = from_numpy(np.arange(len(premium)), ~is_cash)
            plain = _with(policies, "refund", refunds.take(others))
        # Without a cash refund, the premium is linear in the benefit, on top of fixed amounts.
        fixed, trial = (cost(plain, np.full(len(premium), b)) for b in (0, _TRIAL_BENEFIT))
        for row in np.flatnonzero(fixed > premium)[:1]:
            reason = _(
                "no benefit of this contract costs that premium, since its fixed loadings and "
                "its other sums alone cost {cost:,.2f}",
                cost=fixed[row],
            )
            raise self._error(batch, row, "premium", reason)
        no_benefit = _("no benefit of this contract costs that premium")
        for row in np.flatnonzero(trial <= fixed)[:1]:
            raise self._error(batch, row, "premium", no_benefit)
        benefit = np.asarray(_TRIAL_BENEFIT * (premium - fixed) / (trial - fixed))
        # A cash refund costs more, and is convex in the benefit: secants fall to it from above.
        last, last_cost = 0 * benefit, 0 * benefit
        for __ in range(100 if is_cash.any() else 0):
            costs = cost(policies, benefit)
            if not (is_off := is_cash & (costs - premium > _NEAR_ENOUGH * premium)).any():
                break
            with np.errstate(divide="ignore", invalid="ignore"):
                lower = benefit - (costs - premium) * (benefit - last) / (costs - last_cost)
            for row in np.flatnonzero(is_off & ~((lower >= 0) & (lower < benefit)))[:1]:
                raise self._error(batch, row, "premium", no_benefit)
            last, last_cost, benefit = benefit, costs, np.where(is_off, lower, benefit)
        return benefit

    def _value(self, valuer: Valuer, policies: Policies, batch: _Batch) -> Valued:
        valued = valuer.value(policies)
        self._check(policies, batch)
        return valued

    def _check(self, policies: Policies, batch: _Batch) -> None:
        if fault := policies.faults.first():
            raise self._error(batch, *fault)

    def _error(self, batch: _Batch, row: int, column: str, reason: str) -> InputError:
        """An error that names the term to blame and, in a grid, the first cell that has it."""
        life, variant, table, __ = batch.cells[row]
        is_age = column.startswith("birth_date")
        message: str = joined(": ", [column if is_age else term_named(column), reason])
        if is_age:
            message = _("on {table}: {message}", table=batch.on[table].in_words, message=message)
        cell, given = dict(self.grid.variants[variant]), self.grid.lives[life]
        if len(self.grid.lives) > 1 and (is_age or column in ("premium", "refund")):
            cell["birth_date" if isinstance(given, date) else "age"] = given
        if cell:
            named = (joined(" ", [term_named(name), str(value)]) for name, value in cell.items())
            message = _("{message} (with {cell})", message=message, cell=joined(", ", named))
        return InputError(message)

    def _quotes(self) -> list[Quote]:
        figures, grid = self._figures, self.grid
        compared = figures["benefit" if self.finds_benefit else "gross_premium"]
        of_men = compared[..., :1] * (grid.sexes[0] == "M")
        bases = compared[:, :, :1], of_men, compared.flat[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = [np.where(base, compared / base, np.nan) for base in bases]
        arrays = [*figures.values(), shares[0] - 1, shares[1] - 1, shares[2]]
        columns = (np.where(np.isnan(x), None, x).ravel().tolist() for x in arrays)  # type: ignore[call-overload]
        quotes = []
        for (place, row), *cell in zip(
            self._sources.reshape(2, -1).T.tolist(), *columns, strict=True
        ):
            batch = self._batches[place]
            life, variant, table, sex = batch.cells[row]
            age, benefit, gross, pure, single, growth, rate, against_table, against_men, share = (
                cell
            )
            quotes.append(
                Quote(
                    batch.on[table].name,
                    grid.sexes[sex],
                    birth_date(grid.lives[life], batch.issued),
                    int(age),
                    benefit,
                    gross,
                    pure,
                    single,
                    growth if self.contracts[variant].get("stabilised_after_years") else None,
                    against_table,
                    against_men,
                    rate,
                    self.warnings,
                    share,
                    grid.variants[variant],
                )
            )
        return quotes


def _with(policies: Policies, name: str, values: Any) -> Policies:
    known = policies.known
    return replace(policies, known=known.set_column(known.column_names.index(name), name, [values]))


def _check_covers_have_rates(on: list[Tariff], contracts: list[Contract]) -> None:
    law = next((tariff.name for tariff in on if isinstance(tariff.given.tariff, Law)), None)
    for name in itertools.chain(*contracts) if law else ():
        if name.startswith("cover"):
            reason = _("a cover needs a table of yearly rates, and {law} is a law", law=law)
            raise InputError(joined(": ", [term_named(name), reason]))


def _idle_frequency(contracts: list[Contract]) -> Iterator[str]:
    if any(
        own["premium_type"] == "single" and own.get("premium_frequency") == 0 for own in contracts
    ):
        yield _("A single premium is paid at once, so {--premium-frequency} was not used for it.")


def _warnings(valued: Valued) -> Iterator[str]:
    for name, __, columns in (key.partition("/") for key in valued.notices):
        if name in _NOTICES:
            yield _(_NOTICES[name], subject=joined(", ", map(term_named, columns.split(", "))))
