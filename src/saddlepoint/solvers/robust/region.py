"""The uncertainty set as a bounded program, which the two-stage oracles search.

For min-max regret it gains the cost in hindsight v as a last parameter:

    W' = {(w, v) : w in W,  v >= f(x', w) for some x' that is feasible at w}

Then max_w [f(x, w) - min_x' f(x', w)] = max_{(w, v) in W'} [f(x, w) - v], a plain worst case.
"""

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
from saddlepoint.model.unknowns.shorthands import add_copies_of
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.what_if import at_scenario, in_hindsight
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

NO_REGRET_VALUE = "in hindsight the objective has no limit, so regret has no value"


class Region:
    """`program` begins with the `size` parameters, which lie between `low` and `high`."""

    def __init__(self, uncertainty_set: UncertaintySet) -> None:
        self.uncertainty_set, self.size = uncertainty_set, uncertainty_set.shape.size
        self.low, self.high = uncertainty_set.ranges
        self.program = self._bounded(uncertainty_set.shape.program)
        nominal = uncertainty_set.nominal
        self.start = nominal if uncertainty_set.holds(nominal) else uncertainty_set.base

    def _bounded(self, support: Program) -> Program:
        flat = lower_program(support.inlined(), Style("corners")).program
        lower, upper = flat.lower.copy(), flat.upper.copy()
        lower[: self.size], upper[: self.size] = self.low, self.high
        lower, upper = with_function_ranges(support, lower, upper)
        idle = ~flat.used() & (np.arange(flat.width) >= self.size)
        lower, upper = np.where(idle, 0, lower), np.where(idle, 0, upper)
        return replace(flat, lower=lower, upper=upper, integer=flat.integer & ~idle)

    def furthest(self, direction: Floats) -> Floats:
        return np.asarray(self.uncertainty_set.towards(direction[None])[0])

    def rounded(self, scenario: Floats) -> Floats:
        """A solver's point, put exactly on its integers and within the ranges."""
        rounded: Floats = np.where(self.program.integer[: self.size], scenario.round(), scenario)
        return np.asarray(rounded.clip(self.low, self.high) + 0.0)

    def vertices(self, most: int) -> Floats | None:
        """All vertices, if there are at most that many and they are integer where they must be."""
        program = self.program
        lower, upper = propagate_bounds(program)
        is_polytope = program.is_linear and np.isfinite(upper - lower).all()
        found = vertices(replace(program, lower=lower, upper=upper), most) if is_polytope else None
        if found is None or not len(found):
            return self.points(most)
        integers = found[:, program.integer]
        if not np.allclose(integers, integers.round(), 0, NOISE):
            return self.points(most)
        return np.array([self.rounded(vertex) for vertex in distinct_rows(found[:, : self.size])])

    def points(self, most: int) -> Floats | None:
        points = self.uncertainty_set.shape.whole.points
        return points if points is not None and len(points) <= most else None


class HindsightRegion(Region):
    """The set W' for regret. `ceiling` is an upper bound on the cost in hindsight."""

    def __init__(self, uncertainty_set: UncertaintySet, ceiling: float, run: Run) -> None:
        self._plain, self._run = Region(uncertainty_set), run
        self._unfixed = in_hindsight(uncertainty_set.problem)
        self.uncertainty_set, self.size = uncertainty_set, self._plain.size + 1
        support = self._support(ceiling)
        least = run.solve(replace(support, cost=Rows.of_columns([self.size - 1])))
        if least.status is not Status.OPTIMAL:
            raise Halted(Status.NOT_CONVERGED, NO_REGRET_VALUE)
        self.low = np.append(self._plain.low, min(least.bound, ceiling))
        self.high = np.append(self._plain.high, ceiling)
        self.program = self._bounded(support)
        self.start = self._with_hindsight_cost(self._plain.start)

    def _support(self, ceiling: float) -> Program:
        problem, plain, inner = self._unfixed, self._plain, self.uncertainty_set.shape.program
        builder, model, size = ProgramBuilder(), problem.plan.inlined(), plain.size
        parameters = builder.add_columns(size, plain.low, plain.high, inner.integer[:size])
        hindsight_cost = builder.add_variables(1, upper=ceiling)
        add_copies_of(builder, inner, np.arange(inner.width) >= size)
        shared = np.full(model.width, NONE)
        shared[problem.unknown] = parameters
        _, cost = builder.add_copies(model, ~problem.unknown, shared, np.zeros((1, model.width)))
        builder.add_rows(cost - hindsight_cost)
        return builder.program()

    def _with_hindsight_cost(self, scenario: Floats) -> Floats:
        best = self._run.solve(at_scenario(self._unfixed, scenario).program)
        return np.append(scenario, best.cost)

    def furthest(self, direction: Floats) -> Floats:
        cost = -Rows.of_matrix(direction[None], np.arange(self.size))
        point = self._run.solve(replace(self.program, cost=cost)).point
        assert point is not None
        return self.rounded(point[: self.size])

    def rounded(self, scenario: Floats) -> Floats:
        return self._with_hindsight_cost(self._plain.rounded(scenario[:-1]))

    def vertices(self, most: int) -> Floats | None:
        """If only costs are uncertain, the cost in hindsight is concave, so W's vertices will do."""
        problem = self.uncertainty_set.problem
        model = problem.plan
        varying = model.dependents(problem.unknown)
        only_costs = not model.rows.touching(varying).any()
        only_costs = only_costs and not (varying & model.inlined().defined).any()
        found = self._plain.vertices(most) if only_costs else self._plain.points(most)
        if found is None:
            return super().vertices(most)
        return np.array([self._with_hindsight_cost(vertex) for vertex in found])

    def points(self, most: int) -> Floats | None:
        return None
