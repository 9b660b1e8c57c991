"""The second stage of one plan as a function of the unknowns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, exceeds, size_of
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import linear_solver, require_conclusive, row_maxima, solve_program
from saddlepoint.solvers.rewrites.duality import Dual, dual_of
from saddlepoint.solvers.robust.region import Region

_SHAKES = 20


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best recourse at one value of the unknowns. The cost is infinite if there is none."""

    unknowns: Floats
    cost: float
    point: Floats | None = None
    slopes: Floats | None = None


class Recourse:
    """`program` has the unknowns as its first `size` columns."""

    def __init__(self, program: Program, size: int, control: SolveControl) -> None:
        self.program, self.size, self.control = program, size, control
        self._solver = linear_solver(program, control) if program.is_linear else None

    def at(self, unknowns: Floats) -> Outcome:
        self.control.check()
        solution, program = self._solved(unknowns), self.program
        if solution.point is None or solution.status is Status.UNBOUNDED:
            return Outcome(unknowns, solution.cost)
        if solution.multipliers is None or program.integer.any():
            return Outcome(unknowns, solution.cost, solution.point)
        rows = Rows.stacked([program.cost, program.rows, *(-cones.rows for cones in program.cones)])
        weights = np.concatenate([[1.0], solution.multipliers, *solution.cone_multipliers])
        slopes = (rows if program.is_linear else rows.tangent(solution.point)).weighed(weights, program.width)
        return Outcome(unknowns, solution.cost, solution.point, slopes[: self.size])

    def _solved(self, unknowns: Floats) -> Solution:
        if self._solver:
            self._solver.set_bounds(np.arange(self.size), unknowns, unknowns)
            return require_conclusive(self._solver.solve())
        program = self.program
        given = program.pinned(np.arange(program.width) < self.size, np.pad(unknowns, (0, program.width - self.size)))
        solution = solve_program(given, self.control)
        if given.cones and solution.status is not Status.OPTIMAL:  # a plan at its limit leaves the cones no interior
            slack = np.where(given.equal, 0.0, SOLVER_SLACK * size_of(given.rows.constant))
            solution = solve_program(replace(given, rows=given.rows - slack), self.control)
        return require_conclusive(solution)

    @cached_property
    def dual(self) -> Dual:
        return dual_of(self.program, np.arange(self.program.width) < self.size)

    @cached_property
    def slope_ranges(self) -> tuple[Floats, Floats] | None:
        """The least and the most that the cost can rise with each unknown, or None if that has no limit."""
        dual = self.dual
        most = row_maxima(self.control)(dual.program, Rows.stacked([dual.slopes, -dual.slopes])).reshape(2, -1)
        return (-most[1], np.maximum(most[0], -most[1])) if np.isfinite(most).all() else None

    def elastic(self, ceiling: float | None = None) -> "Recourse":
        """The same with every row allowed to give, at a price, and the cost held to `ceiling` in the same way.

        Its value is the ceiling (or 0) exactly when there is a recourse within the ceiling, and more otherwise,
        whatever the price. So its dual values are bounded by construction, and nothing is guessed.
        """
        program = self.program
        builder = ProgramBuilder(program.keeping(np.zeros(len(program.rows), bool)))
        rows = Rows.stacked([program.rows, -program.rows[program.equal]])
        give = builder.add_variables(len(rows), 0)
        builder.add_rows(rows - give)
        price = size_of(4 * float(largest_coefficients(program.cost)[0])) if ceiling is not None else 1.0
        recourse_terms = rows.keeping(rows.left >= self.size)
        units = np.where(recourse_terms.lengths() > 0, largest_coefficients(recourse_terms), largest_coefficients(rows))
        builder.cost = (give * (price / np.where(units > 0, units, 1))).total()
        if ceiling is not None:
            top = builder.add_variables(1, ceiling)
            builder.add_rows(program.cost - top)
            builder.cost += top
        return Recourse(builder.program(), self.size, self.control)

    @cached_property
    def shortfall(self) -> "Recourse":
        return self.elastic()

    def alternating_search(self, start: Floats, region: Region) -> Outcome:
        """Moves to the vertex that the slopes point at for as long as that is worse. It can stop short of the worst."""
        outcome = self.at(start)
        while outcome.slopes is not None:
            further = self.at(region.furthest(outcome.slopes))
            if not exceeds(further.cost, outcome.cost):
                break
            outcome = further
        return outcome

    def perturb(self, outcome: Outcome, region: Region, random: np.random.Generator) -> Outcome:
        """Climbs again from vertices that blurred slopes point at. A few dozen LPs cost less than one more search."""
        for _ in range(_SHAKES):
            if outcome.slopes is None:
                break
            start = region.furthest(outcome.slopes * random.lognormal(0, 0.5, self.size))
            outcome = max(outcome, self.alternating_search(start, region), key=lambda found: found.cost)
        return outcome

    def worst_of(self, candidates: Floats) -> Outcome:
        """Among outcomes with no recourse, the one that falls furthest short makes the deepest cut."""
        outcomes = [self.at(unknowns) for unknowns in candidates]
        failures = [outcome for outcome in outcomes if outcome.cost == np.inf]
        if len(failures) > 1:
            return max(failures, key=lambda outcome: self.shortfall.at(outcome.unknowns).cost)
        return max(outcomes, key=lambda outcome: outcome.cost)
