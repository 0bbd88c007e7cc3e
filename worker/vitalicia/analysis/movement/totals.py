"""A movement's totals: exact sums of the reserves after each step, which leave no remainder."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from vitalicia.analysis.comparison.changes import (
    Matched,
    no_transitions,
    roll_forward,
    states,
    transitions,
)
from vitalicia.analysis.movement import stepping
from vitalicia.analysis.movement.folder import MovementPlan
from vitalicia.analysis.movement.groups import BETWEEN, GROUP, coded_groups
from vitalicia.analysis.movement.stepping import DATA, EXITS, OF_PERIOD, TIME, Stepped
from vitalicia.arrays import Floats, Integers, to_numpy
from vitalicia.errors import RunError
from vitalicia.formulas import BUILD
from vitalicia.language import N_, _
from vitalicia.numerics.exact_sums import Sums, add_by_group, new_sums, to_amount, to_units
from vitalicia.report.formats import count, figure_of
from vitalicia.runs.totals.grouping import reading_order
from vitalicia.schemas.columns import HALF_A_CENT, Product, Status
from vitalicia.schemas.model import Model
from vitalicia.schemas.movement import (
    BOTH_RESERVES,
    CAUSES,
    FATES,
    GROUPINGS,
    STEPS,
    ContractualTimeSplit,
    Exits,
    GroupMovement,
    Movement,
    PolicyCount,
    Reserves,
    StepAmounts,
    TimeSplit,
)
from vitalicia.version import FORMAT_VERSION, VERSION

_IN_ONE_STEP = N_(
    "Rows that cannot be valued at some step, such as those of a class that A's basis lacks: "
    "{failed}. Their whole change is in `data`."
)
_REJECTED_IN_B = N_(
    "Rows valued in A but rejected in B: {rejected}. They are part of `exits`, and are shown apart "
    "from true exits."
)
_REJECTED_IN_A = N_(
    "Rows valued in B but rejected in A: {rejected}. They are part of `new_business`, and are "
    "shown apart from true new business."
)
_OTHER_VERSION = N_(
    "Run {name} is by vitalicia {version}, and the steps between the runs by {ours}. They "
    "include any correction of the method: see the page on upgrading."
)
_RESTATED = N_(
    "At A's own date, this version changes the contractual reserve of the continuing policies by "
    "{contractual} and their best estimate by {best}. That is part of `time`."
)


class ChunkSums(Model):
    """A worker's record of a finished chunk."""

    part_bytes: int
    sums: dict[str, list[int]]


# The sums that each group has, by their shapes.
_SHAPES = {
    "steps": (len(FATES), len(STEPS), len(BOTH_RESERVES)),
    "time": (len(OF_PERIOD) + len(BOTH_RESERVES),),  # and then the restated opening reserves
    "exits": (len(CAUSES), len(BOTH_RESERVES) + 1),  # and then the rows in force
}


class Totals:
    """Sums by name. A group's are named `kind/grouping/label`, for each kind of `_SHAPES`."""

    def __init__(self, names: Sequence[str]) -> None:
        self._labels = dict(zip(GROUPINGS, (Product.labels(), tuple(names)), strict=True))
        self._sums: dict[str, Sums] = {
            # By fate: all rows, those in force in A, and those in force in B.
            "rows": np.zeros((len(FATES), 3), np.int64),
            "transitions": no_transitions(),
            "valued": np.zeros(2, np.int64),
        }

    def _held(self, name: str) -> Sums:
        if name not in self._sums:
            self._sums[name] = new_sums(*_SHAPES[name.partition("/")[0]])
        return self._sums[name]

    def _add_to_groups(
        self, name: str, labels: Sequence[str], cells: Integers, amounts: Floats, into: Any = ...
    ) -> None:
        """Add amounts to cells, which count through the groups and their sums' first axis."""
        shape = new_sums(*_SHAPES[name.partition("/")[0]])[into].shape
        sums = new_sums(len(labels) * math.prod(shape[:-1]) // len(amounts), len(amounts))
        add_by_group(sums, cells.astype(np.int64, copy=False), amounts)
        for label, own in zip(labels, sums.reshape(-1, *shape), strict=True):
            if own.any():
                self._held(f"{name}/{label}")[into] += own

    def _groups(self, rows: pa.Table) -> Iterator[tuple[str, Integers, Sequence[str]]]:
        for grouping, labels in self._labels.items():
            yield grouping, to_numpy(rows[grouping]).astype(np.int64), labels
        if GROUP in rows.column_names:
            yield GROUP, *coded_groups(rows[GROUP])

    def add(self, batch: Matched, stepped: Stepped) -> None:
        """Add a batch. A policy counts in its group in A until `data`, and then in that in B."""
        for side, steps in (batch.a, slice(DATA)), (batch.b, slice(DATA, None)):
            levels = stepped.levels[steps].reshape(-1, len(stepped.fates))
            for grouping, codes, labels in self._groups(side):
                cells = codes * len(FATES) + stepped.fates
                self._add_to_groups(f"steps/{grouping}", labels, cells, levels, np.s_[:, steps])
        of_time = np.concatenate([stepped.period, stepped.restated])
        causes = stepping.exit_causes(batch, stepped.fates)
        left = np.flatnonzero(causes >= 0)
        was_in_force = states(batch.a)[left] == Status.in_force
        of_exits = np.vstack([stepped.levels[0][:, left], was_in_force]).copy("C")
        for grouping, codes, labels in self._groups(batch.a):
            self._add_to_groups(f"time/{grouping}", labels, codes, of_time)
            if len(left):
                cells = codes[left] * len(CAUSES) + causes[left]
                self._add_to_groups(f"exits/{grouping}", labels, cells, of_exits)
        in_force = (stepped.fates[states(side) == Status.in_force] for side in (batch.a, batch.b))
        for place, fates in enumerate([stepped.fates, *in_force]):
            self._sums["rows"][:, place] += np.bincount(fates, minlength=len(FATES))
        self._sums["transitions"] += transitions(batch)
        self._sums["valued"] += [len(s) - s["product"].null_count for s in (batch.a, batch.b)]

    def record(self, part_bytes: int) -> ChunkSums:
        sums = {name: held.ravel().tolist() for name, held in self._sums.items()}
        return ChunkSums(part_bytes=part_bytes, sums=sums)

    def add_record(self, record: ChunkSums) -> None:
        for name, sums in record.sums.items():
            held = self._held(name)
            held += np.reshape(sums, held.shape)

    def _total(self, kind: str, grouping: str, labels: Sequence[str]) -> Sums:
        none = new_sums(*_SHAPES[kind])
        return sum((self._sums.get(f"{kind}/{grouping}/{label}", none) for label in labels), none)

    def _group(self, name: str, grouping: str, labels: Sequence[str]) -> GroupMovement:
        by_fate, time, exits = (self._total(kind, grouping, labels) for kind in _SHAPES)
        apart = _steps(by_fate[stepping.REJECTED_IN_A] + by_fate[stepping.REJECTED_IN_B])
        contractual, best_estimate = _time_splits(time, levels := by_fate.sum(axis=0))
        return GroupMovement(
            name=name,
            steps=_steps(levels),
            rejected=[line for line in apart if line.step in ("exits", "new_business")],
            cells=labels[0].split(BETWEEN) if grouping == GROUP else [],
            contractual_time=contractual,
            best_estimate_time=best_estimate,
            exits=[
                Exits(
                    cause=cause,
                    rows_in_force_a=round(to_amount(to_units(own)[-1])),
                    **_reserves(-own[:-1]).model_dump(),
                )
                for cause, own in zip(CAUSES, exits, strict=True)
                if own.any()
            ],
        )

    def _labels_in_use(self, grouping: str) -> set[str]:
        start = f"steps/{grouping}/"
        return {name.removeprefix(start) for name in self._sums if name.startswith(start)}

    def movement(self, plan: MovementPlan) -> Movement:
        by_fate = self._total("steps", "product", Product.labels())
        book = self._group("total", "product", Product.labels())
        assert book.best_estimate_time
        ends = book.steps[0], book.steps[-1]
        for side, end, rows in zip((plan.a, plan.b), ends, self._sums["valued"], strict=True):
            if (rows, end.amounts) != (side.manifest.policies, side.totals.amounts):
                raise RunError(
                    _("the chunks do not add up to the summary of {folder}", folder=side.run.folder)
                )
        revalued = self._total("time", "product", Product.labels())[len(OF_PERIOD) :]
        restated = _reserves(revalued - by_fate.sum(axis=0)[EXITS])
        own_groups = (tuple(label.split(BETWEEN)) for label in self._labels_in_use(GROUP))
        policies = [
            PolicyCount(
                fate=fate,
                rows=rows[0],
                rows_in_force_a=rows[1],
                rows_in_force_b=rows[2],
                opening=_reserves(own[0]),
                closing=_reserves(own[-1]),
            )
            for fate, rows, own in zip(FATES, self._sums["rows"].tolist(), by_fate, strict=True)
        ]
        return Movement(
            format_version=FORMAT_VERSION,
            a=plan.a.run,
            b=plan.b.run,
            differences=plan.differences,
            steps=book.steps,
            rejected=book.rejected,
            contractual_time=book.contractual_time,
            best_estimate_time=book.best_estimate_time,
            exits=book.exits,
            restated=restated,
            policies=policies,
            by={
                grouping: [
                    self._group(label, grouping, [label])
                    for label in filter(self._labels_in_use(grouping).__contains__, labels)
                ]
                for grouping, labels in self._labels.items()
            },
            by_columns=plan.by_columns,
            groups=[
                self._group(" / ".join(cells), GROUP, [BETWEEN.join(cells)])
                for cells in reading_order(plan.by_columns, own_groups)
            ],
            warnings=list(_warnings(plan, policies, restated)),
            roll_forward=roll_forward(self._sums["transitions"]),
        )


def _reserves(sums: Sums) -> Reserves:
    return Reserves(**dict(zip(BOTH_RESERVES, map(to_amount, to_units(sums)), strict=True)))


def _steps(levels: Sums) -> list[StepAmounts]:
    amounts = [levels[0], *(after - before for before, after in pairwise(levels)), levels[-1]]
    return [
        StepAmounts(step=step, **_reserves(sums).model_dump())
        for step, sums in zip((*STEPS, "closing"), amounts, strict=True)
    ]


def _time_splits(time: Sums, levels: Sums) -> tuple[ContractualTimeSplit, TimeSplit]:
    """The parts of each reserve's `time` step. What is paid out lowers a reserve."""
    expected = dict(zip(OF_PERIOD, to_units(time), strict=False))
    restated = to_units(time[len(OF_PERIOD) :] - levels[EXITS])
    changes = to_units(levels[TIME] - levels[EXITS])

    def parts(place: int, prefix: str, names: Sequence[str], **own: int) -> dict[str, float]:
        for name in names:
            own[name] = expected[prefix + name] * (1 if name in ("premiums", "interest") else -1)
        own["restated"] = restated[place]
        own["remainder"] = changes[place] - sum(own.values())
        return {name: to_amount(units) for name, units in own.items()}

    common = ("premiums", "benefits", "expenses", "interest")
    return (
        ContractualTimeSplit(**parts(0, "period_first_order_", common, floors=expected["floors"])),
        TimeSplit(**parts(1, "period_", (*common, "surrenders"))),
    )


def _warnings(plan: MovementPlan, policies: list[PolicyCount], restated: Reserves) -> Iterator[str]:
    rows = [part.rows for part in policies]
    if failed := rows[stepping.IN_ONE_STEP]:
        yield _(_IN_ONE_STEP, failed=count(failed))
    if rejected := rows[stepping.REJECTED_IN_B]:
        yield _(_REJECTED_IN_B, rejected=count(rejected))
    if rejected := rows[stepping.REJECTED_IN_A]:
        yield _(_REJECTED_IN_A, rejected=count(rejected))
    yield from plan.pairing_warnings
    for name, side in ("A", plan.a), ("B", plan.b):
        if (version := side.manifest.program_version) != VERSION:
            yield _(_OTHER_VERSION, name=name, version=version, ours=VERSION)
        elif side.manifest.build != BUILD:
            yield _(_OTHER_VERSION, name=name, version=side.manifest.build, ours=BUILD)
    if max(map(abs, restated.amounts)) >= HALF_A_CENT:
        contractual, best = (figure_of(amount, signed=True) for amount in restated.amounts)
        yield _(_RESTATED, contractual=contractual, best=best)
    if rows[stepping.EXITED] and rows[stepping.NEW] and not (rows[stepping.CONTINUING] or failed):
        yield _("No policy continues from A to B: check that the two write their ids alike.")
