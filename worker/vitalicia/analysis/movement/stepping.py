"""Both reserves of each policy after every step. Each is an ordinary valuation.

No valuation is made where its result is known: if the step changes nothing that the policy
depends on, or leaves it as B valued it.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from vitalicia.analysis.comparison import changes
from vitalicia.analysis.comparison.changes import Matched
from vitalicia.analysis.movement.bases import basis_steps
from vitalicia.analysis.movement.folder import MovementPlan
from vitalicia.analysis.movement.inputs import as_policies, differing
from vitalicia.arrays import Floats, Integers, Mask, from_numpy, present, to_numpy, whole
from vitalicia.assumptions import Assumptions
from vitalicia.formulas import BUILD
from vitalicia.schemas.columns import ACCOUNTS, Status
from vitalicia.schemas.movement import BOTH_RESERVES, CAUSES, FATES, STEPS
from vitalicia.valuation.engine import Valued, Valuer
from vitalicia.valuation.outcome import FLOOR_AMOUNT, PERIOD

OPENING, EXITS, TIME, DATA = range(4)
OTHER_BASIS, NEW_BUSINESS = STEPS.index("other_basis"), STEPS.index("new_business")
CONTINUING, IN_ONE_STEP, EXITED, REJECTED_IN_B, NEW, REJECTED_IN_A = range(len(FATES))
OF_PERIOD = (*PERIOD, "floors")  # the last is the change in what the floors add
_FLOORS = len(PERIOD)
_FATE_BY_PRESENCE = {
    changes.CONTINUING: CONTINUING,
    changes.NEW: NEW,
    changes.GONE: EXITED,
    changes.REJECTED_IN_A: REJECTED_IN_A,
    changes.REJECTED_IN_B: REJECTED_IN_B,
}


@dataclass(frozen=True)
class Stepped:
    """A batch of paired rows. The last axis of each array is the row."""

    fates: Integers
    levels: Floats  # by step and reserve
    period: Floats  # by name of OF_PERIOD
    restated: Floats  # by reserve: the level after `exits`, as this version values it


class Stepper:
    """Values paired rows after each step. It keeps its valuers, so threads cannot share it."""

    def __init__(self, plan: MovementPlan, a: Assumptions, b: Assumptions) -> None:
        self._names, self._steps = plan.names, list(basis_steps(a, b))
        self._start, self._end = plan.a.run.valuation_date, plan.b.run.valuation_date
        by_a, by_b = plan.a.manifest.build, plan.b.manifest.build
        # Another build's figures may not be those that this one finds.
        self._is_a_older = by_a != BUILD
        self._restates_a = by_a not in (by_b, BUILD)
        self._restates_b = by_b not in (by_a, BUILD)
        self._valuers: dict[tuple[int, date], Valuer] = {}

    def step(self, batch: Matched) -> Stepped:
        size = len(batch.presence)
        fates = np.array([fate for _, fate in sorted(_FATE_BY_PRESENCE.items())])[batch.presence]
        fates[(fates == CONTINUING) & (to_numpy(batch.b["status"]) == Status.exited)] = EXITED
        stays = fates == CONTINUING
        opening, closing = _stored(batch.a), _stored(batch.b)
        levels = np.zeros((len(STEPS), len(BOTH_RESERVES), size))
        levels[OPENING], levels[NEW_BUSINESS] = opening, closing
        levels[EXITS], levels[OTHER_BASIS] = (np.where(stays, s, 0.0) for s in (opening, closing))
        stepped = Stepped(fates, levels, np.zeros((len(OF_PERIOD), size)), levels[EXITS].copy())

        levels[TIME], aged = levels[EXITS], batch.a
        if self._start != self._end or self._restates_a:
            aged = self._value_a(batch.a, stepped)
        is_new_data = differing(aged, batch.b)
        classes_a, classes_b = (to_numpy(side["risk_class"]) for side in (batch.a, batch.b))
        if self._start != self._end:
            as_b = ~is_new_data & self._is_final(0, classes_a)
            self._value_aged(aged, stepped, as_b)
        for place, step in enumerate(self._steps):
            changed = self._among(step.changed, classes_b) if place else is_new_data
            self._revalue(stepped, DATA + place, batch.b, changed, self._is_final(place, classes_b))

        if len(failed := np.flatnonzero(fates == IN_ONE_STEP)):
            levels[TIME][:, failed] = stepped.restated[:, failed] = opening[:, failed]
            levels[DATA:OTHER_BASIS, :, failed] = closing[:, failed]
            stepped.period[:, failed] = 0
        return stepped

    def _value_a(self, rows: pa.Table, stepped: Stepped) -> pa.Table:
        """Note what A expects of the period, and return its rows as they stand at the end."""
        wanted = stepped.fates == CONTINUING
        if not wanted.any():
            return rows
        valued = self._value(0, self._start, rows, wanted, stepped)
        stepped.levels[TIME][:, wanted] = [valued[name] for name in BOTH_RESERVES]
        if self._is_a_older:
            stepped.restated[:] = stepped.levels[TIME]
        if self._start == self._end:
            return rows
        stepped.period[:, wanted] = [*(valued[name] for name in PERIOD), -valued[FLOOR_AMOUNT]]
        terms, places = valued.terms, np.flatnonzero(wanted)
        for name in ("benefit", "premium"):
            derived = valued.valid & terms.given(f"current_{name}") & ~terms.given(name)
            rows = _with_cells(rows, name, places[derived], valued[name][derived])
            if f"current_{name}" in rows.column_names:  # an instalment may have stood for it
                rows = _with_cells(rows, f"current_{name}", places[derived], np.nan)
        grows = terms.is_any("product", *ACCOUNTS) & (valued["status"] == Status.in_force)
        return _with_cells(rows, "account_value", places[grows], valued["closing_balance"][grows])

    def _value_aged(self, rows: pa.Table, stepped: Stepped, as_b: Mask) -> None:
        """The `time` step. A row that is as in B is valued too, since no run stores floors."""
        if (wanted := stepped.fates == CONTINUING).any():
            valued, levels = self._value(0, self._end, rows, wanted, stepped), stepped.levels
            levels[TIME][:, wanted] = [valued[name] for name in BOTH_RESERVES]
            levels[TIME] = np.where(as_b, levels[OTHER_BASIS], levels[TIME])
            stepped.period[_FLOORS, wanted] += valued[FLOOR_AMOUNT]

    def _revalue(
        self, stepped: Stepped, step: int, rows: pa.Table, changed: Mask, as_b: Mask
    ) -> None:
        changed, levels = changed & (stepped.fates == CONTINUING), stepped.levels
        levels[step] = np.where(changed & as_b, levels[OTHER_BASIS], levels[step - 1])
        if (wanted := changed & ~as_b).any():
            valued = self._value(step - DATA, self._end, rows, wanted, stepped)
            levels[step][:, wanted] = [valued[name] for name in BOTH_RESERVES]

    def _value(
        self, place: int, day: date, rows: pa.Table, wanted: Mask, stepped: Stepped
    ) -> Valued:
        """Value the wanted rows, on the basis at that place among the steps."""
        if (place, day) not in self._valuers:
            period_end = self._end if day < self._end else None
            assumptions = self._steps[place].assumptions
            self._valuers[place, day] = Valuer(assumptions, day, period_end=period_end)
        chosen = rows if wanted.all() else rows.filter(from_numpy(wanted))
        valued = self._valuers[place, day].value(as_policies(chosen, self._names))
        stepped.fates[np.flatnonzero(wanted)[~valued.valid]] = IN_ONE_STEP
        return valued

    def _is_final(self, place: int, classes: Integers) -> Mask:
        return self._among(set() if self._restates_b else self._steps[place].final, classes)

    def _among(self, chosen: set[str], classes: Integers) -> Mask:
        return np.array([name in chosen for name in self._names]).take(classes)


def exit_causes(batch: Matched, fates: Integers) -> Integers:
    """Each row's place among `CAUSES`, or -1 if it is not part of `exits`."""
    given = to_numpy(batch.b["exit_cause"], CAUSES.index("not_given"))
    causes = np.where(present(whole(batch.b["row"])), given, CAUSES.index("not_listed"))
    others = np.where(fates == REJECTED_IN_B, CAUSES.index("rejected"), -1)
    return np.where(fates == EXITED, causes, others)


def _stored(rows: pa.Table) -> Floats:
    """A run's reserves, by reserve and row; 0 where it did not value the policy."""
    return np.stack([to_numpy(rows[name]) for name in BOTH_RESERVES])


def _with_cells(rows: pa.Table, name: str, places: Integers, values: Floats | float) -> pa.Table:
    """The rows with some cells of one column replaced. NaN empties a cell."""
    if not len(places):
        return rows
    column = whole(rows[name])
    cells = np.where(present(column), to_numpy(column), np.nan)
    cells[places] = values
    place = rows.column_names.index(name)
    return rows.set_column(place, name, from_numpy(cells, ~np.isnan(cells)))
