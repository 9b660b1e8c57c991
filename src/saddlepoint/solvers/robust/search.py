"""The subproblem by global optimization, where the worst case need not be at a known vertex.

With integer recourse z this is the inner loop of nested C&CG (Zhao and Zeng):

    inner master:      max_{w in W} min_j Q(w, z_j)   over the responses z_j so far: an upper bound
    inner subproblem:  the optimal recourse at that w: a lower bound, and the next z_j

Each Q(w, z_j) is convex in the recourse, and is written by its dual or its KKT conditions. Where its
duals are unbounded, the elastic recourse stands in, and tells only whether a worse w exists.
"""

from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import exceeds, size_of
from saddlepoint.model.unknowns.shorthands import add_copies_of
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.dispatch.parts import solve_by_parts
from saddlepoint.solvers.rewrites.kkt.single import add_complementary_slackness, add_stationarity, dual_value
from saddlepoint.solvers.robust.recourse import Recourse, RecourseSolution
from saddlepoint.solvers.robust.region import Region

Bounds = tuple[float | None, float | None]
_MOST_ROUNDS = 500
GAP_FACTOR = 8  # tolerances between a search's bound and the true cost, as both have their own gaps
ROUNDING_HIDES = "rounding hides whether the worst case has been found"


def solve_search(program: Program, control: SolveControl) -> tuple[Floats, float]:
    """The optimal point of a negated maximum, and the bound on that maximum."""
    solution = require_conclusive(solve_by_parts(program, partial(solve_program, control=control)))
    if solution.status is not Status.OPTIMAL or solution.point is None:
        note = "the search for the worst case ran into rounding trouble"
        raise Halted(Status.NOT_CONVERGED, note)
    return solution.point, -solution.bound


class GlobalSearch:
    """`rounds` has the bounds of the last search's iterations."""

    def __init__(self, region: Region, control: SolveControl) -> None:
        self.region, self._control = region, control
        self.rounds: list[Bounds] = []

    def worst(self, recourse: Recourse, known: RecourseSolution) -> RecourseSolution:
        """`known` is the worst scenario so far, and has a recourse."""
        program, responses, found = recourse.program, dict[bytes, Recourse](), known
        self.rounds = []
        for _ in range(_MOST_ROUNDS):
            if found.point is None:
                break
            key = (found.point[program.integer].round() + 0.0).tobytes()
            if key in responses and found is not known:
                break
            continuous = program.fix_integers(found.point)
            responses.setdefault(key, Recourse(continuous, recourse.size, self._control))
            scenario, upper, is_bound = self._solve_master([*responses.values()], known.cost)
            found = recourse.alternating_search(scenario, self.region)
            if found.cost == np.inf:
                return found
            is_closed = self._closes(max(known.cost, found.cost) if is_bound else known.cost, upper)
            known = found if exceeds(found.cost, known.cost) else known
            proved = max(upper, known.cost) if is_bound or is_closed else None
            self.rounds.append((known.cost, proved))
            if is_closed:
                return known
        raise Halted(Status.NOT_CONVERGED, ROUNDING_HIDES)

    def _closes(self, lower: float, upper: float) -> bool:
        return upper - lower <= GAP_FACTOR * self._control.tolerance * size_of(lower)

    def _solve_master(self, responses: list[Recourse], ceiling: float) -> tuple[Floats, float, bool]:
        """A scenario, its value, and whether that bounds Q. If not, it passes the ceiling iff Q does."""
        region, first = self.region, responses[0].program
        is_discrete = bool(region.program.integer[: region.size].all())
        is_affine = first.rows.is_affine and first.cost.is_affine
        by_duals = is_affine and (is_discrete or bool(first.cones))
        is_bound = by_duals and all(response.gradient_ranges is not None for response in responses)
        add_value = _add_dual_value if by_duals else _add_kkt_value
        builder = ProgramBuilder(region.program)
        value = builder.add_variables(1, upper=np.inf if is_bound else ceiling + size_of(ceiling))
        for response in responses:
            form = response if is_bound else response.elastic(ceiling)
            builder.add_rows(value - add_value(builder, form))
        builder.cost = -value
        point, upper = solve_search(builder.program(), self._control)
        return region.rounded(point[: region.size]), upper, is_bound


def _add_dual_value(builder: ProgramBuilder, recourse: Recourse) -> Rows:
    """The dual objective: at most Q, and able to reach it."""
    dual, ranges = recourse.dual, recourse.gradient_ranges
    if ranges is None:
        note = "the recourse's prices have no bound, as a function's domain holds an unknown"
        raise Halted(Status.NOT_CONVERGED, note)
    columns, cost = add_copies_of(builder, dual.program)
    gradient = builder.add_variables(recourse.size, *ranges)
    builder.add_rows(gradient - dual.slopes.mapped(columns), True)
    return (gradient * Rows.of_columns(np.arange(recourse.size))).total() - cost


def _add_kkt_value(builder: ProgramBuilder, recourse: Recourse) -> Rows:
    """The cost of a recourse that meets its KKT conditions."""
    program = recourse.program
    own = np.arange(program.width) >= recourse.size
    columns, cost = add_copies_of(builder, program, own)
    outer, rows = builder.program(), program.rows.mapped(columns)
    copy = Program(outer.lower, outer.upper, outer.integer, cost, rows, program.equal)
    chosen = np.isin(np.arange(outer.width), columns[0, own & program.used()])
    conditions = add_stationarity(builder, copy, chosen)
    if not (cost.is_affine and rows.is_affine):
        # A vanishing coefficient would let a huge recourse pass as optimal.
        return dual_value(cost, conditions, chosen)
    add_complementary_slackness(builder, conditions)
    return cost
