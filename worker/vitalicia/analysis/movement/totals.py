"""A movement's totals: exact sums of the reserves after each step, which leave no remainder."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from vitalicia.analysis.comparison.changes import (
    Matched,
    no_transitions,
    roll_forward,
    states,
    transitions,
)
from vitalicia.analysis.comparison.comparing import REPEATED_IDS
from vitalicia.analysis.movement import stepping
from vitalicia.analysis.movement.folder import MovementPlan
from vitalicia.analysis.movement.stepping import DATA, EXITS, TIME, Stepped
from vitalicia.arrays import to_numpy
from vitalicia.errors import RunError
from vitalicia.formulas import BUILD
from vitalicia.language import N_, _
from vitalicia.numerics.exact_sums import Sums, add_by_group, new_sums, to_amount, to_units
from vitalicia.report.formats import count, figure_of
from vitalicia.runs.store.csv_text import cents, csv_text
from vitalicia.schemas.columns import HALF_A_CENT, Product, Status
from vitalicia.schemas.model import Model
from vitalicia.schemas.movement import (
    BOTH_RESERVES,
    FATES,
    GROUPINGS,
    STEPS,
    GroupMovement,
    Movement,
    PolicyCount,
    Reserves,
    StepAmounts,
    TimeSplit,
    in_cents,
)
from vitalicia.valuation.outcome import PERIOD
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
    "Run {name} is by vitalicia {version}, and the steps between the runs by {version_2}. They "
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


class Totals:
    def __init__(self, names: Sequence[str]) -> None:
        self._labels = dict(zip(GROUPINGS, (Product.labels(), tuple(names)), strict=True))
        # By group, fate, step and reserve.
        self._sums: dict[str, Sums] = {
            grouping: new_sums(len(labels), len(FATES), len(STEPS), len(BOTH_RESERVES))
            for grouping, labels in self._labels.items()
        }
        self._sums["time"] = new_sums(1, len(PERIOD) + len(BOTH_RESERVES))
        # By fate: all rows, those in force in A, and those in force in B.
        self._sums["rows"] = np.zeros((len(FATES), 3), np.int64)
        self._sums["transitions"] = no_transitions()
        self._sums["valued"] = np.zeros(2, np.int64)

    def add(self, batch: Matched, stepped: Stepped) -> None:
        """Add a batch. A policy counts in its group in A until `data`, and then in that in B."""
        for grouping in GROUPINGS:
            by_cell = self._sums[grouping].reshape(-1, len(STEPS), len(BOTH_RESERVES), 2)
            for side, steps in (batch.a, slice(DATA)), (batch.b, slice(DATA, None)):
                cells = to_numpy(side[grouping]).astype(np.int64) * len(FATES) + stepped.fates
                levels = stepped.levels[steps].reshape(-1, len(cells))
                add_by_group(sums := new_sums(len(by_cell), len(levels)), cells, levels)
                by_cell[:, steps] += sums.reshape(len(by_cell), -1, len(BOTH_RESERVES), 2)
        of_time = np.concatenate([stepped.period, stepped.restated])
        add_by_group(self._sums["time"], np.zeros(len(stepped.fates), np.int64), of_time)
        in_force = (stepped.fates[states(side) == Status.in_force] for side in (batch.a, batch.b))
        for place, fates in enumerate([stepped.fates, *in_force]):
            self._sums["rows"][:, place] += np.bincount(fates, minlength=len(FATES))
        self._sums["transitions"] += transitions(batch)
        self._sums["valued"] += [len(s) - s["product"].null_count for s in (batch.a, batch.b)]

    def record(self, part_bytes: int) -> ChunkSums:
        sums = {name: held.ravel().tolist() for name, held in self._sums.items()}
        return ChunkSums(part_bytes=part_bytes, sums=sums)

    def add_record(self, record: ChunkSums) -> None:
        for name, held in self._sums.items():
            held += np.reshape(record.sums[name], held.shape)

    def movement(self, plan: MovementPlan) -> Movement:
        by_fate = self._sums["product"].sum(axis=0)
        book = _group("total", by_fate)
        ends = book.steps[0], book.steps[-1]
        for side, end, rows in zip((plan.a, plan.b), ends, self._sums["valued"], strict=True):
            if (rows, end.amounts) != (side.manifest.policies, side.totals.amounts):
                raise RunError(f"the chunks do not add up to the summary of {side.run.folder}")
        levels = by_fate.sum(axis=0)
        period, revalued = np.split(self._sums["time"][0], [len(PERIOD)])
        restated = _reserves(revalued - levels[EXITS])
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
            best_estimate_time=_time_split(
                period, revalued - levels[EXITS], levels[TIME] - levels[EXITS]
            ),
            restated=restated,
            policies=policies,
            by={
                grouping: [
                    _group(name, sums)
                    for name, sums in zip(labels, self._sums[grouping], strict=True)
                    if sums.any()
                ]
                for grouping, labels in self._labels.items()
            },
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


def _group(name: str, by_fate: Sums) -> GroupMovement:
    apart = _steps(by_fate[stepping.REJECTED_IN_A] + by_fate[stepping.REJECTED_IN_B])
    rejected = [line for line in apart if line.step in ("exits", "new_business")]
    return GroupMovement(name=name, steps=_steps(by_fate.sum(axis=0)), rejected=rejected)


def _time_split(period: Sums, restated: Sums, change: Sums) -> TimeSplit:
    """The parts of the best estimate's `time` step. `restated` and `change` are by reserve."""
    premiums, benefits, expenses, surrenders, interest = to_units(period)
    parts = [premiums, -benefits, -expenses, -surrenders, interest, to_units(restated)[-1]]
    amounts = map(to_amount, [*parts, to_units(change)[-1] - sum(parts)])
    return TimeSplit(**dict(zip(TimeSplit.model_fields, amounts, strict=True)))


def _warnings(plan: MovementPlan, policies: list[PolicyCount], restated: Reserves) -> Iterator[str]:
    rows = [part.rows for part in policies]
    if failed := rows[stepping.IN_ONE_STEP]:
        yield _(_IN_ONE_STEP, failed=count(failed))
    if rejected := rows[stepping.REJECTED_IN_B]:
        yield _(_REJECTED_IN_B, rejected=count(rejected))
    if rejected := rows[stepping.REJECTED_IN_A]:
        yield _(_REJECTED_IN_A, rejected=count(rejected))
    for name, side, repeats in zip("AB", (plan.a, plan.b), plan.repeated_ids, strict=True):
        if repeats:
            yield _(REPEATED_IDS, name=name, repeats=repeats)
        if (version := side.manifest.program_version) != VERSION:
            yield _(_OTHER_VERSION, name=name, version=version, version_2=VERSION)
        elif side.manifest.build != BUILD:
            yield _(_OTHER_VERSION, name=name, version=side.manifest.build, version_2=BUILD)
    if max(map(abs, restated.amounts)) >= HALF_A_CENT:
        contractual, best = (figure_of(amount, signed=True) for amount in restated.amounts)
        yield _(_RESTATED, contractual=contractual, best=best)
    if rows[stepping.EXITED] and rows[stepping.NEW] and not (rows[stepping.CONTINUING] or failed):
        yield _("No policy continues from A to B: check that the two write their ids alike.")


def movement_csv(movement: Movement) -> str:
    def lines(by: str, group: GroupMovement | Movement, name: str) -> Iterator[list[str]]:
        rejected = {line.step: line.amounts for line in group.rejected}
        for line in in_cents(group.steps):
            amounts = (*line.amounts, *rejected.get(line.step, (0, 0)))
            yield [by, name, line.step, *map(cents, amounts)]

    header = ["by", "group", "step", *BOTH_RESERVES, *(f"{n}_rejected" for n in BOTH_RESERVES)]
    groups = ((by, group) for by, groups in movement.by.items() for group in groups)
    body = (line for by, group in groups for line in lines(by, group, group.name))
    return csv_text([header, *lines("total", movement, "total"), *body])
