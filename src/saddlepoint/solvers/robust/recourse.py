"""The recourse function of one first stage, and local searches for its maximum.

    Q(w) = min_y {d'y : B y <= h + C w}

Its multipliers give a subgradient g of Q. The alternating search ("mountain climbing") repeats
w <- argmax_{w in W} g'w. That never lowers a convex Q, but can stop at a local maximum.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, exceeds, size_of
from saddlepoint.model.unknowns.shorthands import without_rows
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import linear_solver, require_conclusive, row_maxima, solve_program
from saddlepoint.solvers.rewrites.duality import Dual, dual_of
from saddlepoint.solvers.robust.region import Region

_PERTURBATIONS = 20
_PERTURBED_TERMS = 100_000  # restarts times the terms of the recourse, at most
_PERTURBATION_SIGMA = 0.5  # of the lognormal factor on each entry of the gradient
_PENALTY = 4  # on a violation, in units of the largest cost; any positive value is exact


@dataclass(frozen=True, eq=False)
class RecourseSolution:
    """The optimal recourse in one scenario. The cost is infinite if there is none.

    An oracle that stops short of its own bound on the worst case gives that as `ceiling`.
    """

    scenario: Floats
    cost: float
    point: Floats | None = None
    gradient: Floats | None = None
    ceiling: float = -np.inf


class Recourse:
    """`program` has the parameters of Q as its first `size` columns."""

    def __init__(self, program: Program, size: int, control: SolveControl) -> None:
        self.program, self.size, self.control = program, size, control
        self._solver = linear_solver(program, control) if program.is_linear else None

    def solve_at(self, scenario: Floats) -> RecourseSolution:
        self.control.check()
        solution, program = self._solve(scenario), self.program
        if solution.point is None or solution.status is Status.UNBOUNDED:
            return RecourseSolution(scenario, solution.cost)
        if solution.multipliers is None or program.integer.any():
            return RecourseSolution(scenario, solution.cost, solution.point)
        # The Lagrangian's gradient in the parameters is a subgradient of Q.
        rows = Rows.stacked([program.cost, program.rows, *(-cones.rows for cones in program.cones)])
        multipliers = np.concatenate([[1.0], solution.multipliers, *solution.cone_multipliers])
        linearized = rows if program.is_linear else rows.tangent(solution.point)
        gradient = linearized.weighted_coefficients(multipliers, program.width)
        return RecourseSolution(scenario, solution.cost, solution.point, gradient[: self.size])

    def cost_at(self, scenario: Floats) -> float:
        self.control.check()
        return self._solve(scenario).cost

    def _solve(self, scenario: Floats) -> Solution:
        if self._solver:
            self._solver.set_bounds(np.arange(self.size), scenario, scenario)
            return require_conclusive(self._solver.solve())
        width = self.program.width
        point = np.pad(scenario, (0, width - self.size))
        fixed = self.program.pinned(np.arange(width) < self.size, point)
        solution = solve_program(fixed, self.control)
        if fixed.cones and solution.status is not Status.OPTIMAL:
            # A first stage at the edge of feasibility leaves the cones no interior.
            slack = np.where(fixed.equal, 0.0, SOLVER_SLACK * size_of(fixed.rows.constant))
            solution = solve_program(replace(fixed, rows=fixed.rows - slack), self.control)
        return require_conclusive(solution)

    @cached_property
    def dual(self) -> Dual:
        return dual_of(self.program, np.arange(self.program.width) < self.size)

    @cached_property
    def gradient_ranges(self) -> tuple[Floats, Floats] | None:
        """Bounds on each entry of any subgradient, by LPs over the dual; None if one is infinite."""
        both_ways = Rows.stacked([self.dual.slopes, -self.dual.slopes])
        maxima = row_maxima(self.control)(self.dual.program, both_ways).reshape(2, -1)
        least, most = -maxima[1], maxima[0]
        return (least, np.maximum(most, least)) if np.isfinite(maxima).all() else None

    def elastic(self, ceiling: float | None = None) -> "Recourse":
        """The penalized recourse: min t + penalty's  s.t.  rows <= s,  cost <= t,  t >= ceiling.

        Its value is the ceiling (or 0) just when some recourse is within the ceiling, and more
        otherwise, whatever the penalty. The penalty bounds its duals, so no big-M is guessed.
        """
        program = self.program
        builder = ProgramBuilder(without_rows(program))
        rows = Rows.stacked([program.rows, -program.rows[program.equal]])
        violations = builder.add_variables(len(rows), 0)
        builder.add_rows(rows - violations)
        largest_cost = float(largest_coefficients(program.cost)[0])
        penalty = 1.0 if ceiling is None else size_of(_PENALTY * largest_cost)
        own = rows.keeping(rows.left >= self.size)
        units = np.where(own.lengths() > 0, largest_coefficients(own), largest_coefficients(rows))
        builder.cost = (violations * (penalty / np.where(units > 0, units, 1))).total()
        if ceiling is not None:
            epigraph = builder.add_variables(1, ceiling)
            builder.add_rows(program.cost - epigraph)
            builder.cost += epigraph
        return Recourse(builder.program(), self.size, self.control)

    @cached_property
    def phase_one(self) -> "Recourse":
        """The least total violation, which is zero where there is a recourse."""
        return self.elastic()

    def alternating_search(self, start: Floats, region: Region) -> RecourseSolution:
        """Moves to the vertex that the subgradient points at, for as long as that costs more."""
        current = self.solve_at(start)
        while current.gradient is not None:
            following = self.solve_at(region.furthest(current.gradient))
            if not exceeds(following.cost, current.cost):
                break
            current = following
        return current

    def perturb(self, worst: RecourseSolution, region: Region, random: np.random.Generator) -> list[RecourseSolution]:
        """Restarts the search along noisy subgradients, and gives each end. A few dozen LPs cost less than a MILP."""
        ends = []
        for _ in range(int(np.clip(_PERTURBED_TERMS // max(len(self.program.rows.value), 1), 2, _PERTURBATIONS))):
            if worst.gradient is None:
                break
            noise = random.lognormal(0, _PERTURBATION_SIGMA, self.size)
            ends.append(self.alternating_search(region.furthest(worst.gradient * noise), region))
            worst = ends[-1] if ends[-1].cost > worst.cost else worst
        return ends

    def worst_of(self, scenarios: Floats) -> RecourseSolution:
        """Among scenarios with no recourse, the most violated makes the deepest cut."""
        solved = [self.solve_at(scenario) for scenario in scenarios]
        infeasible = [found for found in solved if found.cost == np.inf]
        if len(infeasible) > 1:
            return max(infeasible, key=lambda found: self.phase_one.solve_at(found.scenario).cost)
        return max(solved, key=lambda found: found.cost)
