"""The recourse function over all scenarios, and its cuts.

With the multipliers pi_s of scenario s at x^k, LP duality gives for every x

    Q_s(x) >= Q_s(x^k) + pi_s'(h_s(x) - h_s(x^k)) + c_s(x) - c_s(x^k)

The batches depend on the model alone, so the answer is the same on any number of cores or workers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.workers import Workers
from saddlepoint.solvers.distributional.decomposition.stages import Stages, Terms
from saddlepoint.solvers.distributional.decomposition.subproblems import Batch, Reply, Request

_MOST_BATCHES = 32  # unless memory asks for more
_BATCH_ENTRIES = 2_000_000  # scenarios times the size of one
_LEAST_BUNCHED, _LEAST_SOLVED, _LEAST_SEARCHED = 4_000, 50, 4  # scenarios in a batch, by what each takes
_MOST_BUNCHED_ROWS = 15  # up to here, bases are likely to be shared


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Every scenario's second stage at one first stage."""

    point: Floats
    linking: Terms
    batches: list[Batch]
    replies: list[Reply]

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([reply.values for reply in self.replies])

    @property
    def bounds(self) -> Floats:
        return np.concatenate([reply.bounds for reply in self.replies])

    def cuts(self, weights: Floats, groups: Ints) -> Rows:
        """For each group of scenarios, the weighted sum of their cuts. `groups` ascends from zero without gaps."""
        linking, count, start = self.linking, int(groups[-1]) + 1, 0
        slopes = np.zeros((count, len(linking.row)))
        for batch, reply in zip(self.batches, self.replies, strict=True):
            own = slice(start, start := start + len(reply.values))
            multipliers = np.pad(reply.duals, ((0, 0), (0, 1)), constant_values=1.0)[:, linking.row]
            each = multipliers.take(reply.choice, axis=0) * batch.features[:, linking.feature] * weights[own, None]
            firsts = np.flatnonzero(np.diff(groups[own], prepend=-1))
            slopes[groups[own][firsts]] += np.add.reduceat(each, firsts, axis=0)
        rows = Rows.of_terms(count, np.arange(count)[:, None], linking.column, slopes * linking.value).merged()
        return rows + (totals(groups, weights * self.values, count) - rows.at(self.point))

    def write_recourse(self, cases: Floats, columns: Ints) -> None:
        start = 0
        for batch, reply in zip(self.batches, self.replies, strict=True):
            own = slice(start, start := start + len(reply.values))
            recourse = reply.recourse(batch.features).clip(batch.stage.lower, batch.stage.upper)
            cases[own, columns] = recourse[:, : len(columns)]


class Recourse:
    def __init__(self, stages: Stages, workers: Workers) -> None:
        self._stage, self._workers = stages.second, workers
        parts = np.array_split(stages.ambiguity.points, _count_batches(stages))
        self.batches = [Batch(stages.second, stages.features(points)) for points in parts]

    @property
    def has_values(self) -> bool:
        """Whether every function of the uncertain parameters is defined at every sample."""
        return all(np.isfinite(batch.features).all() for batch in self.batches)

    def mean_features(self, weights: Floats) -> Floats:
        return np.asarray(weights @ np.vstack([batch.features for batch in self.batches]))

    def evaluate(self, request: Request, control: SolveControl) -> Evaluation | Status:
        """The status instead, if some scenario is infeasible or unbounded."""
        replies = self._workers.map(self.batches, request, control)
        if failures := [reply for reply in replies if isinstance(reply, Status)]:
            return Status.INFEASIBLE if Status.INFEASIBLE in failures else failures[0]
        linking = self._stage.linking
        linking = linking.keeping(linking.row < self._stage.height) if request.is_elastic else linking
        solved = [reply for reply in replies if isinstance(reply, Reply)]
        return Evaluation(request.point, linking, self.batches, solved)


def _is_bunched(stages: Stages) -> bool:
    return stages.second.is_fixed and stages.second.height <= _MOST_BUNCHED_ROWS


def _count_batches(stages: Stages) -> int:
    second, count = stages.second, len(stages.ambiguity.points)
    least = _LEAST_SEARCHED if second.integer.any() else _LEAST_BUNCHED if _is_bunched(stages) else _LEAST_SOLVED
    size = max(stages.dro.program.width, second.width + second.height, len(second.linking.row), second.feature_count)
    return min(max(min(count // least, _MOST_BATCHES), count * size // _BATCH_ENTRIES, 1), count)
