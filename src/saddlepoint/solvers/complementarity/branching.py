"""Branch and bound on which side of each pair is zero. It needs no bound on any column, and so no M."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, SOLVER_SLACK
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.dispatch.dispatch import (
    linear_solver,
    lower_for_backend,
    require_conclusive,
    solve_local_nlp,
    solve_lowered,
    solve_program,
)
from saddlepoint.solvers.rewrites.complementarity import Pairs, pairs_of, repeats
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lowered

BRANCHING = Step(
    "Branch on the pairs",
    "With the pairs set aside the program is convex. A pair that its answer breaks is split into its two cases, "
    "until bounds rule out anything better. No bound on a price is needed, so none is guessed.",
    formula=r"a\, b = 0 \iff a = 0 \;\vee\; b = 0",
)
_BINARIES = Step(
    "A global search over the pairs",
    "A binary says which side of each pair is zero. It acts through a proved bound where there is a small one, and "
    "otherwise through an indicator constraint, on which the solver branches. No M is guessed.",
    formula=r"z = 1 \Rightarrow a = 0, \quad z = 0 \Rightarrow b = 0",
)
_MOST_PAIRS = 120  # past this, a solver's cuts and heuristics outweigh its binaries
_TIE_BREAK = 1e-30  # so that pairs whose products all round to zero are still ranked
Accept = Callable[[Floats], bool]


def solve_paired(program: Program, control: SolveControl, accept: Accept | None = None) -> Solution:
    """Any program with complementary pairs. With `accept`, the search goes on past the points that it turns down."""
    pairs = pairs_of(program)
    if not len(pairs):
        return _sharpened(pairs, solve_program(program, control), control)
    convex = lowered(pairs.rest, Style())
    if not _is_convex(convex):
        return _sharpened(pairs, solve_program(program, control), control)
    if (
        len(pairs) > _MOST_PAIRS
        and accept is None
        and not (binaries := lower_for_backend(program, control)).program.indicators
    ):
        return binaries.back(solve_lowered(binaries.program, control))
    found = _Search(replace(pairs, rest=convex.program), control, accept).best()
    if found.status is Status.NOT_CONVERGED and accept is None:
        return solve_program(program, control)
    return replace(found.cut_to(program), multipliers=None)


def _is_convex(rest: Lowered) -> bool:
    """Cones go to the global solver too: a side held at zero can leave them no inside for an interior point."""
    return not (rest.obstacles or rest.program.integer.any() or rest.program.cones)


def step_for(program: Program) -> Step:
    """How `solve_paired` goes about it."""
    pairs = pairs_of(program)
    is_own = len(pairs) <= _MOST_PAIRS and _is_convex(lowered(pairs.rest, Style()))
    return replace(BRANCHING if is_own else _BINARIES, before=program.size, after=program.size)


def _sharpened(pairs: Pairs, found: Solution, control: SolveControl) -> Solution:
    """A global search leaves a smooth optimum as loose as the root of its gap. A local one on its piece does not."""
    if found.status is not Status.OPTIMAL or found.point is None or pairs.rest.is_linear:
        return found
    if pairs.rest.cones or pairs.rest.indicators or found.multipliers is not None:
        return found
    piece = pairs.piece(found.point)
    point = solve_local_nlp(piece, found.point, control)
    cost = float(piece.cost.at(point)[0])
    if holds(piece, point, 0.01) and control.closes(min(found.bound, found.cost), cost):
        return replace(found, point=point, cost=cost, bound=min(found.bound, cost))
    return found


@dataclass(order=True)
class _Node:
    """`zeros` has 1 for each side that is held at zero: all first sides, then all second ones."""

    bound: float
    shallowness: int
    zeros: np.ndarray = field(compare=False)


class _Search:
    def __init__(self, pairs: Pairs, control: SolveControl, accept: Accept | None) -> None:
        self._control, self._accept, self._count = control, accept, len(pairs)
        self._quiet = replace(control, on_bounds=None)
        self._program, self._columns, self._rates, self._levels = _with_side_columns(pairs)
        self._held, self._slot = np.unique(self._columns, return_inverse=True)
        self._ends = self._program.lower[self._held], self._program.upper[self._held]
        self._solver = linear_solver(self._program, self._quiet, presolves=False) if self._program.is_linear else None
        self._best, self._open, self._closed = Solution(Status.INFEASIBLE), list[_Node](), np.inf

    def best(self) -> Solution:
        node: _Node | None = _Node(-np.inf, 0, np.zeros(2 * self._count, bool))
        try:
            while node and self._best.status is not Status.UNBOUNDED:
                self._control.check()
                children = self._children(node)
                for child in children[1:]:
                    heapq.heappush(self._open, child)
                node = children[0] if children else self._next()
        except Halted as halt:
            assert node
            return replace(self._best, status=halt.status, bound=self._bound(node), note=halt.note)
        return self._best if self._best.point is None else replace(self._best, bound=self._bound(None))

    def _bound(self, node: _Node | None) -> float:
        return min(self._closed, self._best.cost, *(other.bound for other in (node, *self._open[:1]) if other))

    def _is_closed(self, bound: float) -> bool:
        is_closed = replace(self._quiet, tolerance=self._control.tolerance / 2).closes(bound, self._best.cost)
        self._closed = min(self._closed, bound) if is_closed else self._closed
        return is_closed

    def _next(self) -> _Node | None:
        if not self._open or self._is_closed(self._open[0].bound):
            return None
        if self._control.on_bounds:
            self._control.on_bounds(self._bound(None), np.inf, None)
        return heapq.heappop(self._open)

    def _solved(self, zeros: np.ndarray) -> Solution:
        lower, upper = self._ends[0].copy(), self._ends[1].copy()
        np.maximum.at(lower, self._slot[zeros], self._levels[zeros])
        np.minimum.at(upper, self._slot[zeros], self._levels[zeros])
        if (lower - upper > EXACT * np.abs(upper)).any():
            return Solution(Status.INFEASIBLE)
        upper = np.maximum(lower, upper)
        if self._solver:
            self._solver.set_bounds(self._held, lower, upper)
            return require_conclusive(self._solver.solve_again(self._best.cost))
        low, high = self._program.lower.copy(), self._program.upper.copy()
        low[self._held], high[self._held] = lower, upper
        return require_conclusive(solve_lowered(replace(self._program, lower=low, upper=high), self._quiet))

    def _children(self, node: _Node) -> list[_Node]:
        found = self._solved(node.zeros)
        if found.point is None or self._is_closed(found.cost):
            return []
        sides = ((found.point[self._columns] - self._levels) * self._rates).reshape(2, -1)
        is_open = ~(node.zeros[: self._count] | node.zeros[self._count :])
        misses = sides.min(axis=0).clip(0) * is_open
        if misses.max() <= SOLVER_SLACK:
            nearest = np.concatenate([is_open & (sides[0] <= sides[1]), is_open & (sides[0] > sides[1])])
            self._try(self._solved(node.zeros | nearest) if is_open.any() else found)
            if not is_open.any() or self._is_closed(found.cost):
                return []
        pair = int(np.where(is_open, sides.clip(0).prod(axis=0) * (misses > NOISE) + _TIE_BREAK * misses, -1).argmax())
        children = []
        for side in sorted((pair, pair + self._count), key=sides.ravel().__getitem__):
            zeros = node.zeros.copy()
            zeros[side] = True
            # Another side of the same column is now positive, as an upper bound's is at the lower one.
            positive = (self._columns == self._columns[side]) & (
                (self._levels[side] - self._levels) * self._rates > ROUNDING
            )
            zeros[np.flatnonzero(positive) - self._count] = True
            children.append(_Node(found.cost, node.shallowness - 1, zeros))
        return children

    def _try(self, piece: Solution) -> None:
        if piece.point is None or piece.cost >= self._best.cost or (self._accept and not self._accept(piece.point)):
            return
        self._best = piece
        if self._control.on_bounds and piece.status is Status.OPTIMAL:
            self._control.on_bounds(-np.inf, piece.cost, piece.point)


def _with_side_columns(pairs: Pairs) -> tuple[Program, np.ndarray, Floats, Floats]:
    """Each side as `rate * (column - level)`, so that holding it at zero only changes a bound."""
    rest, sides = pairs.rest, pairs.sides.merged()
    is_short = sides.lengths() == 1
    said = repeats(-rest.rows, sides, rest.width) & ~rest.equal & ~rest.rows.quadratic()
    builder = ProgramBuilder(rest.keeping(~said & ((rest.rows.lengths() > 0) | (rest.rows.constant != 0))))
    slacks = builder.add_variables(int((~is_short).sum()), 0)
    builder.add_rows(sides[~is_short] - slacks, True)
    sides, program = sides.replaced(np.flatnonzero(~is_short), slacks).merged(), builder.program()
    levels = -sides.constant / sides.value
    np.maximum.at(program.lower, sides.left[sides.value > 0], levels[sides.value > 0])
    np.minimum.at(program.upper, sides.left[sides.value < 0], levels[sides.value < 0])
    return program, sides.left, sides.value, levels


def zero_cost(program: Program) -> Program:
    return replace(program, cost=Rows.of_numbers([0.0]))
