"""Branch and bound for a mathematical program with complementarity constraints (MPEC).

    min f(x)   s.t.   x in X,   0 <= a_k(x) ⊥ b_k(x) >= 0  for each pair k

A node's relaxation drops a_k b_k = 0, and its children fix a_k = 0 or b_k = 0 for the pair with the
largest product. The search dives, and then takes the best bound. It needs no big-M and is globally
optimal, for a relaxation that is an LP or a convex QP. Any other program goes to a global solver
with a binary for each pair, as does a large one whose big-Ms are all proved.

A large LP is probed first: a side whose least value in the relaxation is positive fixes its partner
at zero. That drops the limits which cannot bind, and is repeated, as each one tightens the rest.

A search that is not over in a moment gets a first plan from `scholtes.py`. Its cost prunes the tree, or becomes a row
from which the global solver's bounds are tightened. `patience.py` says when such a plan stands without a proof.
"""

import heapq
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, SOLVER_SLACK, size_of
from saddlepoint.solvers.complementarity.newton import if_solution
from saddlepoint.solvers.complementarity.patience import Patience
from saddlepoint.solvers.complementarity.scholtes import find_local_optimum
from saddlepoint.solvers.complementarity.sides import Sides, sides_of
from saddlepoint.solvers.core.control import CONCLUSIVE, Halted, SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.dispatch import (
    linear_solver,
    lower_for_backend,
    require_conclusive,
    solve_local_nlp,
    solve_lowered,
    solve_program,
)
from saddlepoint.solvers.rewrites.complementarity import Mpec, mpec_of
from saddlepoint.solvers.rewrites.lowering import Lowered, Style

BRANCHING = Step(
    "Branch on the pairs",
    "With the pairs set aside the program is convex. A pair that its answer breaks is split into "
    "its two cases, until bounds rule out anything better. No bound on a price is needed, so none "
    "is guessed.",
    formula=r"a\, b = 0 \iff a = 0 \;\vee\; b = 0",
)
_BINARIES = Step(
    "A global search over the pairs",
    "A binary says which side of each pair is zero. It acts through a proved bound where there is "
    "a small one, and otherwise through an indicator constraint, on which the solver branches. No "
    "M is guessed. A search that takes more than a moment starts from a plan that Ipopt finds with the pairs relaxed.",
    formula=r"z = 1 \Rightarrow a = 0, \quad z = 0 \Rightarrow b = 0",
)
_MOST_PAIRS = 120  # past this, a solver's cuts and heuristics outweigh its binaries
_TIE_BREAK = 1e-30  # so that pairs whose products all round to zero are still ranked
_POLISHED = 0.01  # of the violation that rounding explains
_MOST_PROBING, _PROBING_SHARE = 10.0, 0.25  # seconds, and of the time that is left
_SURELY_POSITIVE = 100 * ROUNDING  # of a side's size
_MOST_TRIAL_NODES = 60  # a search this short costs less than probing
_LEAST_PROGRESS = 0.05  # of the open pairs, for another round of probing
_MOMENT = 0.3  # seconds: a search this short costs less than loading Ipopt
_MOST_TRIED = 30  # pairs, for a global solver to have that moment
_LINEAR_MOMENT = 2.0  # an LP's nodes are so cheap that its dives usually do as well
_MOST_LOCAL, _LOCAL_SHARE = 15.0, 0.4  # seconds, and of the time that is left
_CUTOFF_SLACK = 10 * ROUNDING  # of the plan's cost, so that the plan itself stays well inside
Accept = Callable[[Floats], bool]


def solve_mpec(
    program: Program,
    control: SolveControl,
    accept: Accept | None = None,
    start: Floats | None = None,
    may_give_up: bool = False,
) -> Solution:
    """With `accept`, the search goes on past the points that it turns down. `start` may be short, and hold NaN.

    With `may_give_up`, a nonlinear search that has a plan and gets nowhere with its proof ends as `feasible`.
    """
    pairs = mpec_of(program)
    if not len(pairs):
        return _polish(pairs, solve_program(program, control), control)
    sides, relaxation = sides_of(pairs).lowered(Style())
    if not _is_convex_qp(relaxation):
        return _search_globally(program, pairs, start, control, may_give_up)
    may_give_up &= not relaxation.program.is_linear
    patience = Patience(control, np.inf, may_give_up)
    search = _BranchAndBound(pairs, sides, patience.control if may_give_up else control, accept)
    if len(pairs) > _MOST_PAIRS and accept is None and search.presolve() > _MOST_PAIRS:
        big_m = lower_for_backend(program, control)
        if not big_m.program.indicators:
            return big_m.back(solve_lowered(big_m.program, control))
    found = search.solve(lambda: _find_plan(program, start, control.quiet()))
    if found.status is Status.NOT_CONVERGED and accept is None:
        return solve_program(program, control)
    found = patience.conclude(found) if may_give_up and found.status is Status.LIMIT else found
    return replace(found.cut_to(program), multipliers=None)


def _find_plan(program: Program, start: Floats | None, control: SolveControl) -> Solution | None:
    return find_local_optimum(program, start, control.within(min(_MOST_LOCAL, _LOCAL_SHARE * control.seconds_left)))


def _search_globally(
    program: Program, pairs: Mpec, start: Floats | None, control: SolveControl, may_give_up: bool
) -> Solution:
    found = Solution(Status.LIMIT)
    if len(pairs) <= _MOST_TRIED:
        with suppress(Halted):
            found = solve_program(program, control.within(_MOMENT))
        if found.status in CONCLUSIVE:
            return _polish(pairs, found, control)
        if status := control.halted():
            return replace(found, status=status)
    if may_give_up:
        control.announce("Seeking a first plan")
    plan = _find_plan(program, start, control)
    if plan and plan.status is Status.OPTIMAL:
        return plan
    is_better = plan is None or not control.closes(found.cost, plan.cost)
    if is_better and found.point is not None and if_solution(program, found.point) is not None:
        plan = found
    if may_give_up:
        control.announce("A plan is found; searching for a better one, or a proof" if plan else "Searching")
    patience = Patience(control, plan.cost if plan else np.inf, may_give_up)
    builder = ProgramBuilder(program)
    if plan:
        builder.add_rows(program.cost - (plan.cost + _CUTOFF_SLACK * size_of(plan.cost)))
    try:
        found = solve_program(builder.program(), patience.control).cut_to(program)
        if plan and found.status is Status.INFEASIBLE:  # the plan refutes that, so the row was too fine for the solver
            patience = Patience(control, plan.cost, may_give_up)
            found = solve_program(program, patience.control)
    except Halted as halt:
        found = Solution(halt.status, note=halt.note)
    if plan and found.status is not Status.UNBOUNDED and (found.point is None or control.closes(found.cost, plan.cost)):
        found = replace(found, point=plan.point, cost=plan.cost, multipliers=None)
        return patience.conclude(found)
    return _polish(pairs, patience.conclude(found) if found.status is Status.LIMIT else found, control)


def _is_convex_qp(relaxation: Lowered) -> bool:
    """Cones go to the global solver too: a side fixed at zero can leave them no interior."""
    return not (relaxation.obstacles or relaxation.program.integer.any() or relaxation.program.cones)


def search_step(program: Program) -> Step:
    """How `solve_mpec` goes about it."""
    pairs = mpec_of(program)
    branches = len(pairs) <= _MOST_PAIRS and _is_convex_qp(sides_of(pairs).lowered(Style())[1])
    return replace(BRANCHING if branches else _BINARIES, before=program.size, after=program.size)


def _polish(pairs: Mpec, found: Solution, control: SolveControl) -> Solution:
    """A global search leaves a smooth optimum as loose as the root of its gap. A local one does not."""
    if found.status not in (Status.OPTIMAL, Status.FEASIBLE) or found.point is None or pairs.rest.is_linear:
        return found
    if pairs.rest.cones or pairs.rest.indicators or found.multipliers is not None:
        return found
    piece = pairs.piece(found.point)
    point = solve_local_nlp(piece, found.point, control)
    cost = float(piece.cost.at(point)[0])
    target = min(found.bound, found.cost) if found.status is Status.OPTIMAL else found.cost
    if is_feasible_point(piece, point, _POLISHED) and control.closes(target, cost):
        return replace(found, point=point, cost=cost, bound=min(found.bound, cost))
    return found


@dataclass(order=True)
class _Node:
    bound: float
    minus_depth: int  # of equal bounds, the deepest comes first
    zeros: Mask = field(compare=False)  # the sides fixed at zero: every a_k, then every b_k


class _BranchAndBound:
    def __init__(self, pairs: Mpec, sides: Sides, control: SolveControl, accept: Accept | None) -> None:
        self._control, self._accept, self._count = control, accept, len(pairs)
        self._quiet = replace(control, on_bounds=None)
        self._pairs = pairs
        self._program, self._columns, self._rates, self._roots = sides.program, sides.columns, sides.rates, sides.roots
        self._sides_at = sides.at
        self._branched, self._slot = np.unique(self._columns, return_inverse=True)
        self._bounds = self._program.lower[self._branched], self._program.upper[self._branched]
        is_lp = self._program.is_linear
        self._lp = linear_solver(self._program, self._quiet, presolves=False) if is_lp else None
        self._incumbent, self._open = Solution(Status.INFEASIBLE), list[_Node]()
        self._least_pruned = np.inf
        self._root: _Node | None = _Node(-np.inf, 0, np.zeros(2 * self._count, bool))

    def presolve(self) -> int:
        """Searches briefly, and then probes. Returns how many pairs are left to branch on."""
        assert self._root
        if not self._lp:
            return self._count
        try:
            waiting = self._process(self._root, rounds=True)[::-1]
            for _ in range(min(self._count, _MOST_TRIAL_NODES)):
                self._control.check()
                if waiting and self._incumbent.status is not Status.UNBOUNDED:
                    waiting += self._process(waiting.pop())[::-1]
            if not waiting or self._incumbent.status is Status.UNBOUNDED:
                self._root = None
                return 0
            self._probe(self._root.zeros)
        except Halted:  # the search that follows meets the same obstacle, and reports it
            return 0 if self._control.halted() else self._count
        return int(self._is_open(self._root.zeros).sum())

    def _is_open(self, zeros: Mask) -> Mask:
        return ~(zeros[: self._count] | zeros[self._count :])

    def _probe(self, zeros: Mask) -> None:
        """Adds to `zeros`. A side that some LP of the round has left at zero needs none of its own."""
        deadline = time.perf_counter() + min(_MOST_PROBING, _PROBING_SHARE * self._control.seconds_left)
        lp = linear_solver(self._program, self._quiet, presolves=False)
        lp.use_primal_simplex()
        margins = _SURELY_POSITIVE * size_of(self._roots * self._rates)
        while before := int(self._is_open(zeros).sum()):
            is_untried = np.tile(self._is_open(zeros), 2)
            while is_untried.any():
                self._control.check()
                side = int(is_untried.argmax())
                is_untried[side] = False
                lp.set_cost(Rows.of_columns(self._columns[[side]]) * float(self._rates[side]))
                found = lp.solve_again()
                if found.status is not Status.OPTIMAL or found.point is None or time.perf_counter() > deadline:
                    return
                is_positive = self._sides_at(found.point) > margins
                is_untried &= is_positive
                if is_positive[side]:
                    partner = side - self._count
                    zeros[partner], is_untried[partner] = True, False
                    if (bounds := self._bounds_with(zeros)) is None:
                        return
                    lp.set_bounds(self._branched, *bounds)
            if self._is_open(zeros).sum() > (1 - _LEAST_PROGRESS) * before:
                return

    def _offer(self, plan: Solution | None) -> None:
        """The plan's piece, solved exactly."""
        if plan and plan.point is not None:
            a, b = self._pairs.sides.at(plan.point).reshape(2, -1)
            self._update_incumbent(self._solve_relaxation(np.concatenate([a <= b, a > b])))

    def solve(self, find_plan: Callable[[], Solution | None]) -> Solution:
        node, due = self._root, time.perf_counter() + (_LINEAR_MOMENT if self._lp else _MOMENT)
        try:
            while node and self._incumbent.status is not Status.UNBOUNDED:
                self._control.check()
                if time.perf_counter() > due and not (self._lp and self._incumbent.point is not None):
                    due = np.inf
                    self._offer(find_plan())
                children = self._process(node)
                for child in children[1:]:
                    heapq.heappush(self._open, child)
                node = children[0] if children else self._pop_best()
        except Halted as halt:
            assert node
            bound = self._global_bound(node)
            return replace(self._incumbent, status=halt.status, bound=bound, note=halt.note)
        if self._incumbent.point is None:
            return self._incumbent
        return replace(self._incumbent, bound=self._global_bound(None))

    def _global_bound(self, node: _Node | None) -> float:
        unsolved = (other.bound for other in (node, *self._open[:1]) if other)
        return min(self._least_pruned, self._incumbent.cost, *unsolved)

    def _prune(self, bound: float) -> bool:
        """Whether a node with this bound is fathomed. Its bound is remembered."""
        stricter = replace(self._quiet, tolerance=self._control.tolerance / 2)
        if not stricter.closes(bound, self._incumbent.cost):
            return False
        self._least_pruned = min(self._least_pruned, bound)
        return True

    def _pop_best(self) -> _Node | None:
        if not self._open or self._prune(self._open[0].bound):
            return None
        if self._control.on_bounds:
            self._control.on_bounds(self._global_bound(None), np.inf, None)
        return heapq.heappop(self._open)

    def _bounds_with(self, zeros: Mask) -> tuple[Floats, Floats] | None:
        lower, upper = self._bounds[0].copy(), self._bounds[1].copy()
        np.maximum.at(lower, self._slot[zeros], self._roots[zeros])
        np.minimum.at(upper, self._slot[zeros], self._roots[zeros])
        if (lower - upper > EXACT * np.abs(upper)).any():
            return None
        return lower, np.maximum(lower, upper)

    def _solve_relaxation(self, zeros: Mask) -> Solution:
        if (bounds := self._bounds_with(zeros)) is None:
            return Solution(Status.INFEASIBLE)
        lower, upper = bounds
        if self._lp:
            self._lp.set_bounds(self._branched, lower, upper)
            return require_conclusive(self._lp.solve_again(self._incumbent.cost))
        low, high = self._program.lower.copy(), self._program.upper.copy()
        low[self._branched], high[self._branched] = lower, upper
        program = replace(self._program, lower=low, upper=high)
        return require_conclusive(solve_lowered(program, self._quiet))

    def _process(self, node: _Node, rounds: bool = False) -> list[_Node]:
        """The node's children, the more promising first. With `rounds`, the nearest piece is always tried."""
        found = self._solve_relaxation(node.zeros)
        if found.point is None or self._prune(found.cost):
            return []
        sides = self._sides_at(found.point)
        a, b = sides.reshape(2, -1)
        is_open = self._is_open(node.zeros)
        violations = np.minimum(a, b).clip(0) * is_open
        if rounds or violations.max() <= SOLVER_SLACK:
            nearest = node.zeros | np.concatenate([is_open & (a <= b), is_open & (a > b)])
            self._update_incumbent(self._solve_relaxation(nearest) if is_open.any() else found)
            if not is_open.any() or self._prune(found.cost):
                return []
        scores = a.clip(0) * b.clip(0) * (violations > NOISE) + _TIE_BREAK * violations
        pair = int(np.where(is_open, scores, -1).argmax())
        smaller_first = sorted((pair, pair + self._count), key=sides.__getitem__)
        return [self._child(node, side, found.cost) for side in smaller_first]

    def _child(self, node: _Node, side: int, bound: float) -> _Node:
        zeros = node.zeros.copy()
        zeros[side] = True
        # Another side in the same column may now be positive, which fixes its partner at zero.
        values = (self._roots[side] - self._roots) * self._rates
        is_positive = (self._columns == self._columns[side]) & (values > ROUNDING)
        zeros[np.flatnonzero(is_positive) - self._count] = True
        return _Node(bound, node.minus_depth - 1, zeros)

    def _update_incumbent(self, found: Solution) -> None:
        if found.point is None or found.cost >= self._incumbent.cost:
            return
        if self._accept and not self._accept(found.point):
            return
        self._incumbent = found
        if self._control.on_bounds and found.status is Status.OPTIMAL:
            self._control.on_bounds(-np.inf, found.cost, found.point)


def zero_cost(program: Program) -> Program:
    return replace(program, cost=Rows.of_numbers([0.0]))
