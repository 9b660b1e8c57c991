"""The cuts of the L-shaped method, from the scenarios' own (`recourse`).

    optimality:    theta_g >= the mean of the cuts in group g
    feasibility:   0 >= the cut of the least total violation, in a scenario that has some
    integer:       theta_g >= that mean + (Q_g(x^k) - its relaxation's) (1 - H(x, x^k))

H counts the binaries in which x differs from x^k. So the last is exact at x^k, and elsewhere is no
more than the relaxation's cut: it is Laporte and Louveaux's, with no need of a bound on Q.

Where the weights may move, theta is one scenario's cost and `WorstMeanEpigraph` cuts over those.
With too many scenarios for that, it cuts over x directly.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, size_of
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.distributional.decomposition.recourse import Evaluation
from saddlepoint.solvers.distributional.decomposition.stages import Stages
from saddlepoint.solvers.distributional.weight_epigraphs import WorstMeanEpigraph

_MOST_FEASIBILITY_CUTS = 50  # in one round


class Cuts:
    """Adds the recourse's estimate to the cost of `work`, with at most `group_count` columns theta."""

    def __init__(self, work: ProgramBuilder, stages: Stages, group_count: int, by_tangents: bool) -> None:
        self._work, self._linking = work, np.unique(stages.second.linking.column)
        ambiguity, count = stages.ambiguity, len(stages.ambiguity.weights)
        group_count = min(group_count, count)
        self.epigraph = None if ambiguity.is_fixed else WorstMeanEpigraph(work, ambiguity, by_tangents)
        self._is_aggregated = self.epigraph is not None and group_count < count
        self._groups = np.arange(count) * (1 if self._is_aggregated else group_count) // count
        self._thetas = work.add_variables(0 if self._is_aggregated else group_count)
        masses = totals(self._groups, ambiguity.weights, group_count)
        mass = masses[self._groups]
        self._shares = np.divide(ambiguity.weights, mass, out=np.ones(count), where=mass > 0)
        work.cost += self.epigraph.value if self.epigraph else (self._thetas * masses).total()
        self._is_first = True

    def add_optimality(self, point: Floats, relaxed: Evaluation, exact: Evaluation, weights: Floats) -> None:
        """`point` is the master's, and `weights` are the worst for the exact costs."""
        excess = exact.bounds - relaxed.values if exact is not relaxed else None

        def cuts_for(shares: Floats, groups: Ints) -> Rows:
            cuts = relaxed.cuts(shares, groups)
            if excess is None:
                return cuts
            lift = totals(groups, shares * excess, len(cuts)).clip(0)
            return cuts + repeat_rows(-self._distance(point) + 1.0, len(cuts)) * lift

        if not self._is_aggregated:
            cuts = cuts_for(self._shares, self._groups)
            values, estimates = cuts.at(exact.point), self._thetas.at(point)
            is_violated = self._is_first | (values > estimates + NOISE * size_of(values))
            self._work.add_rows((cuts - self._thetas)[is_violated])
        if self.epigraph:
            for each in (weights, *self.epigraph.tangent_weights(point, exact.values)):
                mean = cuts_for(each, self._groups) if self._is_aggregated else (self._thetas * each).total()
                self._work.add_rows(self.epigraph.cut(mean, each))
        self._is_first = False

    def add_feasibility(self, elastic: Evaluation) -> None:
        """For the most violated scenario in each of some stretches."""
        violations = elastic.values
        count = len(violations)
        groups = np.arange(count) * min(count, _MOST_FEASIBILITY_CUTS) // count
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        worst = np.array([part[violations[part].argmax()] for part in np.split(np.arange(count), starts[1:])])
        chosen, is_violated = np.zeros(count), violations[worst] > NOISE
        if not is_violated.any():
            raise Halted(Status.NOT_CONVERGED, "rounding hides whether a scenario has any recourse")
        chosen[worst] = 1.0
        self._work.add_rows(elastic.cuts(chosen, groups)[is_violated])

    def exclude(self, point: Floats) -> None:
        """A no-good cut, for binaries that leave some scenario no integer recourse."""
        self._work.add_rows(-self._distance(point) + 1.0)

    def _distance(self, point: Floats) -> Rows:
        values = point[self._linking].round()
        return ((Rows.of_columns(self._linking) - values) * np.where(values > 0, -1.0, 1.0)).total()
