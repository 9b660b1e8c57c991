"""The worst case by a global search, for sets and recourse whose worst case need not be at a known vertex."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import exceeds, size_of
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.rewrites.kkt.single import add_slackness, add_stationarity, dual_value
from saddlepoint.solvers.robust.recourse import Outcome, Recourse
from saddlepoint.solvers.robust.region import Region

Bounds = tuple[float | None, float | None]
_MOST_ROUNDS = 500


class Search:
    """With whole numbers in the recourse this is the inner loop of nested C&CG.

    Each response found so far bounds the cost from above. The search looks for the outcome at which the best of
    them does worst, and the true response there either confirms the bound or joins them.
    """

    def __init__(self, region: Region, control: SolveControl) -> None:
        self.region, self._control = region, control
        self.rounds: list[Bounds] = []

    def worst(self, recourse: Recourse, known: Outcome) -> Outcome:
        """`known` is the worst outcome seen so far, and has a recourse."""
        program, responses, found = recourse.program, dict[bytes, Recourse](), known
        self.rounds = []
        for _ in range(_MOST_ROUNDS):
            if found.point is None:
                break
            key = (found.point[program.integer].round() + 0.0).tobytes()
            if key in responses and found is not known:
                break
            responses.setdefault(key, Recourse(program.with_whole_numbers(found.point), recourse.size, self._control))
            outcome, bound, is_bound = self._highest([*responses.values()], known.cost)
            found = recourse.alternating_search(outcome, self.region)
            if found.cost == np.inf:
                return found
            is_worse = exceeds(found.cost, known.cost)
            is_closed = self._closes(max(known.cost, found.cost) if is_bound else known.cost, bound)
            known = found if is_worse else known
            self.rounds.append((known.cost, max(bound, known.cost) if is_bound or is_closed else None))
            if is_closed:
                return known
        raise Halted(Status.NOT_CONVERGED, "rounding hides whether the worst case has been found")

    def _closes(self, lower: float, upper: float) -> bool:
        return upper - lower <= 8 * self._control.tolerance * size_of(lower)

    def _highest(self, responses: list[Recourse], ceiling: float) -> tuple[Floats, float, bool]:
        """An outcome, its value, and whether that bounds the cost. Else it passes the ceiling when the cost does."""
        is_discrete = bool(self.region.program.integer[: self.region.size].all())
        by_duals = responses[0].program.rows.is_affine and responses[0].program.cost.is_affine
        by_duals &= is_discrete or bool(responses[0].program.cones)
        is_bound = by_duals and all(response.slope_ranges is not None for response in responses)
        builder = ProgramBuilder(self.region.program)
        value = builder.add_variables(1, upper=np.inf if is_bound else ceiling + size_of(ceiling))
        for response in responses if is_bound else (response.elastic(ceiling) for response in responses):
            builder.add_rows(value - (_dual_value if by_duals else _optimal_value)(builder, response))
        builder.cost = -value
        solution = require_conclusive(solve_program(builder.program(), self._control))
        if solution.status is not Status.OPTIMAL or solution.point is None:
            raise Halted(Status.NOT_CONVERGED, "the search for the worst case ran into rounding trouble")
        return self.region.rounded(solution.point[: self.region.size]), -solution.bound, is_bound


def _dual_value(builder: ProgramBuilder, recourse: Recourse) -> Rows:
    """At most the cost of the best recourse, and able to reach it."""
    dual, ranges = recourse.dual, recourse.slope_ranges
    if ranges is None:
        raise Halted(
            Status.NOT_CONVERGED, "the recourse's prices have no bound, as a function's domain holds an unknown"
        )
    width = dual.program.width
    columns, cost = builder.add_copies(dual.program, np.ones(width, bool), np.arange(width), np.zeros((1, width)))
    slopes = builder.add_variables(recourse.size, *ranges)
    builder.add_rows(slopes - dual.slopes.mapped(columns), True)
    return (slopes * Rows.of_columns(np.arange(recourse.size))).total() - cost


def _optimal_value(builder: ProgramBuilder, recourse: Recourse) -> Rows:
    """The cost of a recourse that meets its optimality conditions."""
    program = recourse.program
    own = np.arange(program.width) >= recourse.size
    columns, cost = builder.add_copies(program, own, np.arange(program.width), np.zeros((1, program.width)))
    whole = builder.program()
    copy = Program(whole.lower, whole.upper, whole.integer, cost, program.rows.mapped(columns), program.equal)
    chosen = np.isin(np.arange(whole.width), columns[0, own & program.used()])
    conditions = add_stationarity(builder, copy, chosen)
    if not (cost.is_affine and copy.rows.is_affine):  # a vanishing coefficient would let a huge recourse pass as best
        return dual_value(cost, conditions, chosen)
    add_slackness(builder, conditions)
    return cost
