"""Nonconvex recourse at one first stage, and a local search for its worst scenario.

    Q(x, w) = min_y f(x, y, w)  s.t.  g(x, y, w) <= 0,  h(x, y, w) = 0
    V(x, w) = min_y Σ violations of g and h                                  where no y is found

Both are solved locally, so Q may be too high and V may be positive by mistake, but a recourse that is
found is real. The multipliers of w give the gradient, along which Frank–Wolfe steps climb.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, size_of
from saddlepoint.model.unknowns.shorthands import without_rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.deterministic.local import random_start
from saddlepoint.solvers.dispatch.dispatch import nonlinear_solver
from saddlepoint.solvers.robust.region import Region

_STRICT = 0.2  # of a row's tolerance, so that the check's own recourse has some room
_STEPS, _BACKTRACKS = 8, 4
_SHORTEST, _LONGEST = 0.02, 0.5  # shares of a step that failed
_RETRIES = 2


@dataclass(frozen=True, eq=False)
class Response:
    """A whole point. `value` is its cost if it is feasible, and else its violation."""

    point: Floats
    is_feasible: bool
    value: float
    gradient: Floats  # of the value, in the parameters

    @property
    def badness(self) -> tuple[bool, float]:
        return not self.is_feasible, self.value

    def is_worse_than(self, other: "Response") -> bool:
        return self.badness > (other.badness[0], other.value + NOISE * size_of(other.value))


def _elastic(program: Program) -> Program:
    builder = ProgramBuilder(without_rows(program))
    rows = Rows.stacked([program.rows, -program.rows[program.equal]])
    slacks = builder.add_variables(len(rows), 0)
    builder.add_rows(rows - slacks)
    builder.cost = slacks.total()
    return builder.program()


class LocalRecourse:
    def __init__(self, problem: Problem, region: Region, control: SolveControl) -> None:
        plan = problem.plan
        self._problem, self._region, self._random = problem, region, np.random.default_rng(control.seed)
        self._second = plan.keeping(plan.rows.touching(plan.dependents(problem.unknown | problem.recourse)))
        own = self._second.keeping(self._second.rows.touching(plan.dependents(problem.recourse)))
        self._solver, self._elastic = nonlinear_solver(own, control), _elastic(self._second)
        self._elastic_solver = nonlinear_solver(self._elastic, control)

    def respond(self, known: Floats, scenario: Floats) -> Response:
        """`known` has whole points at this first stage, of which the nearest is the start."""
        problem, region, second = self._problem, self._region, self._second
        spread = np.where(region.high > region.low, region.high - region.low, 1.0)
        start = known[np.abs((known[:, problem.unknown] - scenario) / spread).sum(axis=1).argmin()].copy()
        start[problem.unknown] = scenario
        start = evaluate_definitions(second, start)
        is_held = ~problem.recourse & ~second.defined
        lower, upper = np.where(is_held, start, second.lower), np.where(is_held, start, second.upper)

        found = [self._as_response(start, np.zeros(len(start)))]
        for attempt in range(1 + _RETRIES):
            begin = random_start(second, start, self._random) if attempt else start
            solved = self._solver.solve(begin, lower, upper)
            found.insert(0, self._as_response(solved.point, solved.sensitivities))
            if not any(response and response.is_feasible for response in found):
                found.insert(0, self._repair(begin, lower, upper))
            if any(response and response.is_feasible for response in found):
                break
        return min((response for response in found if response), key=lambda response: response.badness)

    def _as_response(self, point: Floats, sensitivities: Floats) -> Response | None:
        cost = float(self._second.cost.at(point)[0])
        if not (np.isfinite(cost) and is_feasible_point(self._second, point, _STRICT)):
            return None
        return Response(point, True, cost, sensitivities[self._problem.unknown])

    def _repair(self, start: Floats, lower: Floats, upper: Floats) -> Response:
        elastic, width = self._elastic, len(start)
        ends = np.append(lower, elastic.lower[width:]), np.append(upper, elastic.upper[width:])
        solved = self._elastic_solver.solve(np.append(start, np.ones(elastic.width - width)), *ends)
        point, values = solved.point[:width], self._second.rows.at(solved.point)
        violation = np.nan_to_num(np.where(self._second.equal, np.abs(values), values.clip(0)).sum(), nan=np.inf)
        broken = Response(point, False, float(violation), solved.sensitivities[:width][self._problem.unknown])
        return self._as_response(point, np.zeros(width)) or broken

    def climb(self, known: Floats, response: Response) -> list[Response]:
        """Every response on the way."""
        met, unknown = [response], self._problem.unknown
        for _ in range(_STEPS):
            here, before = response.point[unknown], response
            move = self._region.furthest(response.gradient) - here
            for _ in range(_BACKTRACKS):
                foretold, share = float(before.gradient @ move), _LONGEST
                if foretold <= NOISE * size_of(before.value):
                    break
                scenario = self._region.rounded(here + move)
                if self._region.uncertainty_set.holds(scenario):
                    met.append(self.respond(np.vstack([known, response.point]), scenario))
                    if met[-1].is_worse_than(response):
                        response = met[-1]
                        break
                    if met[-1].is_feasible == before.is_feasible:  # on to the top of the parabola through both
                        share = foretold / (2 * max(foretold + before.value - met[-1].value, foretold))
                move = move * max(share, _SHORTEST)
            if response is before:
                break
        return met
