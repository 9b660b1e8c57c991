"""The set of values that the unknowns may take, as the two-stage oracles search it."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.intervals import with_function_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.unknowns.polytopes import distinct_rows, vertices
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.what_if import at_outcome, in_hindsight
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lowered
from saddlepoint.solvers.rewrites.tightening import propagate_bounds


def flattened(program: Program) -> Lowered:
    """With sums written out and convex corners as linear rows."""
    return lowered(program.inlined(), Style("corners"))


class Region:
    """`program` has the `size` unknowns as its first columns, which lie between `low` and `high`."""

    def __init__(self, uncertainty_set: UncertaintySet) -> None:
        self.uncertainty_set, self.size = uncertainty_set, uncertainty_set.shape.size
        self.low, self.high = uncertainty_set.ranges
        self.program = self._bounded(uncertainty_set.shape.program)
        self.start = uncertainty_set.nominal if uncertainty_set.holds(uncertainty_set.nominal) else uncertainty_set.base

    def _bounded(self, support: Program) -> Program:
        flat = flattened(support).program
        lower, upper = flat.lower.copy(), flat.upper.copy()
        lower[: self.size], upper[: self.size] = self.low, self.high
        lower, upper = with_function_ranges(support, lower, upper)
        idle = ~flat.used() & (np.arange(flat.width) >= self.size)
        return replace(
            flat, lower=np.where(idle, 0, lower), upper=np.where(idle, 0, upper), integer=flat.integer & ~idle
        )

    def furthest(self, direction: Floats) -> Floats:
        return np.asarray(self.uncertainty_set.towards(direction[None])[0])

    def rounded(self, outcome: Floats) -> Floats:
        whole: Floats = np.where(self.program.integer[: self.size], outcome.round(), outcome)
        return np.asarray(whole.clip(self.low, self.high) + 0.0)

    def corners(self, most: int) -> Floats | None:
        """All vertices, if there are at most that many, and if they are whole where they must be."""
        program = self.program
        lower, upper = propagate_bounds(program)
        is_polytope = program.is_linear and np.isfinite(upper - lower).all()
        found = vertices(replace(program, lower=lower, upper=upper), most) if is_polytope else None
        if (
            found is not None
            and len(found)
            and np.allclose(found[:, program.integer], found[:, program.integer].round(), 0, NOISE)
        ):
            return np.array([self.rounded(corner) for corner in distinct_rows(found[:, : self.size])])
        return self.listed(most)

    def listed(self, most: int) -> Floats | None:
        points = self.uncertainty_set.shape.whole.points
        return points if points is not None and len(points) <= most else None


class Hindsight(Region):
    """The set with one more unknown, last: the cost of some plan that is feasible in that outcome.

    Regret is the cost less that unknown, so at the worst case it is the least such cost. `ceiling` bounds that.
    """

    def __init__(self, uncertainty_set: UncertaintySet, ceiling: float, run: Run) -> None:
        self._plain, self._run, self._free = Region(uncertainty_set), run, in_hindsight(uncertainty_set.problem)
        self.uncertainty_set, self.size = uncertainty_set, self._plain.size + 1
        support = self._support(ceiling)
        least = run.solve(replace(support, cost=Rows.of_columns([self.size - 1])))
        if least.status is not Status.OPTIMAL:
            raise Halted(Status.NOT_CONVERGED, "in hindsight the objective has no limit, so regret has no value")
        self.low, self.high = (
            np.append(self._plain.low, min(least.bound, ceiling)),
            np.append(self._plain.high, ceiling),
        )
        self.program = self._bounded(support)
        self.start = self._with_best(self._plain.start)

    def _support(self, ceiling: float) -> Program:
        problem, inner, builder = self._free, self.uncertainty_set.shape.program, ProgramBuilder()
        plan, size = problem.plan.inlined(), self.size - 1
        unknowns = builder.add_columns(size, self._plain.low, self._plain.high, inner.integer[:size])
        best = builder.add_variables(1, upper=ceiling)
        builder.add_copies(inner, np.arange(inner.width) >= size, np.arange(inner.width), np.zeros((1, inner.width)))
        shared = np.full(plan.width, NONE)
        shared[problem.unknown] = unknowns
        builder.add_rows(builder.add_copies(plan, ~problem.unknown, shared, np.zeros((1, plan.width)))[1] - best)
        return builder.program()

    def _with_best(self, outcome: Floats) -> Floats:
        return np.append(outcome, self._run.solve(at_outcome(self._free, outcome).program).cost)

    def furthest(self, direction: Floats) -> Floats:
        point = self._run.solve(
            replace(self.program, cost=-Rows.of_matrix(direction[None], np.arange(self.size)))
        ).point
        assert point is not None
        return self.rounded(point[: self.size])

    def rounded(self, outcome: Floats) -> Floats:
        return self._with_best(self._plain.rounded(outcome[:-1]))

    def corners(self, most: int) -> Floats | None:
        """If only costs are unknown, the best cost is concave in them, and regret is largest at a plain corner."""
        plan = self.uncertainty_set.problem.plan
        varying = plan.dependents(self.uncertainty_set.problem.unknown)
        only_costs = not plan.rows.touching(varying).any() and not (varying & plan.inlined().defined).any()
        found = self._plain.corners(most) if only_costs else self._plain.listed(most)
        if found is None:
            return super().corners(most)
        return np.array([self._with_best(corner) for corner in found])

    def listed(self, most: int) -> Floats | None:
        return None
