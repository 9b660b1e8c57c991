"""The entries on which a conflict depends, the oddest first.

A conflict has a fingerprint: its rows at a random point, the bounds of their columns, and what is
known of the uncertain parameters in them. An entry is behind the conflict if the fingerprint moves
with it. Entries are moved in groups, which are split, so most of a large table is cleared at once.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from math import isqrt

import numpy as np

from saddlepoint.model.authoring.analysis import Input
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.insight.no_plan.conflicts import Conflict
from saddlepoint.solvers.insight.no_plan.entries import Entry, ModelData
from saddlepoint.solvers.insight.no_plan.outliers import score_entries
from saddlepoint.solvers.insight.no_plan.trials import restricted_by_cost

_SCALAR_SCORE, _LITERAL_SCORE = 1.0, 0.95  # a lone number has no neighbours to clear it
_CHANGED_SCORE = 2.0  # an entry that was typed over its table is the newest
_NUDGE = 0.1


@dataclass(frozen=True, eq=False)
class _Group:
    """Positions of one param or, without `given`, of the model's literals. Their scores fall."""

    given: Input | None
    positions: Ints
    scores: Floats

    def part(self, which: slice) -> "_Group":
        return _Group(self.given, self.positions[which], self.scores[which])

    def __lt__(self, other: "_Group") -> bool:
        return bool(self.scores[0] > other.scores[0])


def _group_of(given: Input | None, values: Floats, scores: Floats) -> _Group:
    order = np.argsort(-scores, kind="stable")
    order = order[np.isfinite(values[order])]
    return _Group(given, order, scores[order])


class Tracer:
    def __init__(self, data: ModelData, problem: Problem, conflict: Conflict, control: SolveControl) -> None:
        self._data, self._problem, self._conflict, self._control = data, problem, conflict, control
        self._random = np.random.default_rng(0)
        self._point = self._random.uniform(1, 2, problem.program.width)
        self._original = self._fingerprint(problem)

    def entries(self, most_of_a_table: int) -> Iterator[tuple[Entry, float]]:
        """With their scores, which fall. Each is traced only when it is asked for."""
        waiting = [group for group in self._groups() if len(group.positions)]
        heapify(waiting)
        counts = Counter[Input | None]()
        while waiting:
            group = heappop(waiting)
            if group.given and counts[group.given] >= most_of_a_table:
                continue
            moves, first = self._moves_fingerprint(group), int(group.positions[0])
            if len(group.positions) > 1 and moves is not False:
                cut = isqrt(len(group.positions))  # the first few are usually all that is asked for
                heappush(waiting, group.part(slice(cut)))
                heappush(waiting, group.part(slice(cut, None)))
            elif moves:
                counts[group.given] += 1
                entry = self._data.entry(group.given, first) if group.given else self._data.literals[first]
                yield entry, float(group.scores[0])

    def _groups(self) -> Iterator[_Group]:
        for given in self._data.params:
            scores = score_entries(given) + _SCALAR_SCORE * (len(given.values) == 1)
            yield _group_of(given, given.values, scores + _CHANGED_SCORE * self._data.overridden(given))
        values = self._literal_values
        yield _group_of(None, values, _LITERAL_SCORE * (np.abs(values) != 1))  # a 1 in a formula is seldom data

    @property
    def _literal_values(self) -> Floats:
        return np.array([entry.value for entry in self._data.literals])

    def _moves_fingerprint(self, group: _Group) -> bool | None:
        """None if the model allows the entries to move neither up nor down."""
        values = group.given.values if group.given else self._literal_values
        chosen = values[group.positions]
        steps = _NUDGE * np.abs(chosen) * self._random.uniform(0.5, 1, len(chosen))
        steps = np.where(chosen % 1 == 0, np.floor(steps) + 1, steps)
        for way in (1, -1):
            self._control.check()
            moved = values.copy()
            moved[group.positions] += way * steps
            if group.given:
                changed = self._data.compile_with({}, {group.given.name: moved})
            else:
                changed = self._data.compile_with({self._data.literals[k]: float(moved[k]) for k in group.positions})
            if changed:
                is_same = changed.program.size == self._problem.program.size
                return not (is_same and np.array_equal(self._fingerprint(changed), self._original, equal_nan=True))
        return None

    def _fingerprint(self, problem: Problem) -> Floats:
        program, conflict = problem.program, self._conflict
        stated = [program.rows[conflict.rows]]
        if not conflict.names_bounds:
            stated.append(Rows.of_columns(restricted_by_cost(problem)))
        if conflict.involves_replies:
            stated += [goal.rows for goal in problem.objectives if TOP not in goal.owners]
        part = program.pruned_for(Rows.stacked(stated))
        used = part.used()
        if (used & problem.unknown).any():
            part = program.pruned_for(Rows.stacked([*stated, program.rows[problem.rows_of("uncertainty")]]))
        bounded = conflict.bounded | (part.used() & (problem.unknown | program.binary | (not conflict.names_bounds)))
        numbers = [part.rows.at(self._point), program.lower[bounded], program.upper[bounded]]
        for definition in part.definitions:
            numbers += [definition.arguments.at(self._point), definition.parameter]
        for family in problem.families if (used & problem.unknown).any() else ():
            arrays = dict(family.arrays)
            if "samples" in arrays:
                arrays["samples"] = arrays["samples"][:, used[problem.unknown]]
            if conflict.samples is not None and len(arrays.get("samples", ())) > conflict.samples.max():
                numbers.append(arrays["samples"][conflict.samples].ravel())
            else:
                numbers += [*(array.ravel() for array in arrays.values()), np.array([*family.numbers.values()])]
        return np.concatenate(numbers)
