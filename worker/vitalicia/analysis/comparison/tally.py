"""The comparison's totals, as exact sums: those of each run equal its summary's to the last bit."""

import numpy as np

from vitalicia.analysis.comparison.changes import CONTINUING, Matched, no_transitions, transitions
from vitalicia.analysis.comparison.reading import Labels
from vitalicia.arrays import Floats, to_numpy
from vitalicia.numerics.exact_sums import Sums, add_by_group, new_sums, to_amount, to_units
from vitalicia.runs.row_keys import item_of
from vitalicia.runs.totals.subtotals import combinations_in_use
from vitalicia.schemas.columns import HALF_A_CENT, Status
from vitalicia.schemas.comparison import PRESENCES, Change, GroupChange, PolicyChange, Presence
from vitalicia.schemas.summary import Dimension

LARGEST_CHANGES = 10
_RANKED_BY = ("contractual_reserve", "best_estimate_reserve")


class Tally:
    def __init__(self, labels: Labels, amounts: list[str]) -> None:
        self._labels, self.amounts = labels, amounts
        # By group, presence, run and amount; the last holds the rows valued and those in force.
        self._sums = {
            dimension: new_sums(len(names), len(PRESENCES), 2, len(self.amounts) + 1)
            for dimension, names in labels.items()
        }
        self._changed = np.zeros(len(self.amounts), np.int64)
        self.largest: list[PolicyChange] = []
        self.transitions = no_transitions()

    def add(self, matched: Matched) -> None:
        for run in 0, 1:
            self._add_run(matched, run)
        self.transitions += transitions(matched)
        sizes = np.abs(matched.changes) * (matched.presence == CONTINUING)
        self._changed += np.count_nonzero(sizes >= HALF_A_CENT, axis=1)
        self._add_largest(
            matched, sizes[[self.amounts.index(name) for name in _RANKED_BY]].max(axis=0)
        )

    def _add_run(self, matched: Matched, run: int) -> None:
        """Add one run's amounts: first by combination of groups, then those sums to each group."""
        side = (matched.a, matched.b)[run]
        # One more than its code, so that 0 is left for a policy that this run did not value.
        codes = [to_numpy(side[dimension], null=-1) + 1 for dimension in self._labels]
        shape = (len(PRESENCES), *(len(names) + 1 for names in self._labels.values()))
        places, (presence, *groups) = combinations_in_use([matched.presence, *codes], shape)
        sums = new_sums(1 + len(presence), len(self.amounts) + 1)
        add_by_group(sums, places, matched.amounts[run])
        sums[:, -1, 0] = np.bincount(places, minlength=1)
        sums = sums[1:]
        statuses = groups[list(self._labels).index("status")] - 1
        sums[:, -1, 1] = sums[:, -1, 0] * (statuses == Status.in_force)
        for by_group, group in zip(self._sums.values(), groups, strict=True):
            valued = group > 0
            places = (group[valued] - 1) * len(PRESENCES) + presence[valued]
            np.add.at(by_group.reshape(-1, *by_group.shape[2:])[:, run], places, sums[valued])

    def _add_largest(self, matched: Matched, sizes: Floats) -> None:
        is_full = len(self.largest) == LARGEST_CHANGES
        rows = np.flatnonzero(sizes >= (_size(self.largest[-1]) if is_full else HALF_A_CENT))
        order = np.lexsort((to_numpy(matched.b["row"])[rows], -sizes[rows]))
        self.largest += [
            PolicyChange(
                policy_id=matched.b["policy_id"][row].as_py(),
                item=item_of(matched.b, row),
                row_b=matched.b["row"][row].as_py(),
                product=self._labels["product"][matched.b["product"][row].as_py()],
                change=dict(zip(self.amounts, matched.changes[:, row].tolist(), strict=True)),
            )
            for row in rows[order[:LARGEST_CHANGES]].tolist()
        ]
        self.largest.sort(key=lambda policy: (-_size(policy), policy.row_b))
        del self.largest[LARGEST_CHANGES:]

    def changed_policies(self) -> dict[str, int]:
        return dict(zip(self.amounts, self._changed.tolist(), strict=True))

    def book(self) -> GroupChange:
        """The change in the whole book, with every presence listed even if it has no policy."""
        sums = self._sums["sex"].sum(axis=0)
        return GroupChange(
            name="", total=self._change(sums.sum(axis=0)), by_presence=self._parts(sums)
        )

    def groups(self) -> dict[Dimension, list[GroupChange]]:
        return {
            dimension: [
                GroupChange(
                    name=name,
                    total=self._change(sums.sum(axis=0)),
                    by_presence={
                        presence: part
                        for presence, part in self._parts(sums).items()
                        if part.policies_a or part.policies_b
                    },
                )
                for name, sums in zip(names, self._sums[dimension], strict=True)
                if sums.any()
            ]
            for dimension, names in self._labels.items()
        }

    def _parts(self, sums: Sums) -> dict[Presence, Change]:
        return dict(zip(PRESENCES, map(self._change, sums), strict=True))

    def _change(self, sums: Sums) -> Change:
        a, b = (dict(zip(self.amounts, units, strict=True)) for units in to_units(sums[:, :-1]))
        return Change(
            policies_a=int(sums[0, -1, 0]),
            policies_b=int(sums[1, -1, 0]),
            rows_in_force_a=int(sums[0, -1, 1]),
            rows_in_force_b=int(sums[1, -1, 1]),
            a={name: to_amount(a[name]) for name in self.amounts},
            b={name: to_amount(b[name]) for name in self.amounts},
            change={name: to_amount(b[name] - a[name]) for name in self.amounts},
        )


def _size(policy: PolicyChange) -> float:
    return max(abs(policy.change[name]) for name in _RANKED_BY)
