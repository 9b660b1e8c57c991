"""`exhaustive`: every choice of a leader with few of them, against one linear follower.

    φ(x) = min { d(x)'y : B(x) y <= b(x) },   then   min { F(x, y) : B(x) y <= b(x), G(x, y) <= 0, d(x)'y <= φ(x) }

With x fixed both are LPs, even where x multiplies y, so no multiplier and no big-M is needed. Each starts
from the last basis. The second is not needed where F is a multiple of d in y and G holds no y.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, exceeds, size_of
from saddlepoint.solvers.bilevel.applicability import BILEVEL
from saddlepoint.solvers.bilevel.incumbents import update_incumbent, with_bound
from saddlepoint.solvers.bilevel.interdiction import max_min_of, solve_max_min
from saddlepoint.solvers.bilevel.kkt_reformulation import solve_by_kkt
from saddlepoint.solvers.bilevel.responses import optimistic_response, with_pessimistic_value
from saddlepoint.solvers.bilevel.single_level import followers_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_ENUMERATION = Step(
    "Try every choice of the leader",
    "The leader's rules allow few choices. For each, the follower's problem is a linear program, which starts from "
    "the answer to the last one.",
    formula=r"\min_{x \in X} \min_y \{ F(x, y) : y \in \arg\min_{y'} f(x, y') \}",
)
_MOST_CHOICES, _MOST_DECISIONS = 50_000, 2_000
_MOST_CELLS = 20_000_000  # partial choices times the leader's constraints
_LEAST_FOLLOWER = 60  # decisions, below which `auto` leaves it to a search
_MANY_CHOICES, _SECONDS_PER_CHOICE = 2_000, 2e-4  # from here on a search gets this long first


@dataclass(frozen=True, eq=False)
class _Game:
    """`rows_of_x` are the leader's linear constraints on x alone, which the choices meet."""

    program: Program
    follower_cost: Rows
    own: Mask
    is_lower: Mask
    rows_of_x: Mask
    columns: Ints


@lru_cache(maxsize=2)
def _game_of(problem: Problem) -> _Game | None:
    level = followers_of(problem).inlined()
    program, own = level.program.pruned(), level.own
    upper_level = problem.decision & ~own
    if level.count != 1 or program.definitions or program.cones or program.indicators or len(dual_columns(problem)[0]):
        return None
    products = Rows.stacked([program.rows, program.cost, level.costs]).products()
    is_linear = not (own[products.left] & own[products.right]).any() and problem.decision[level.costs.columns()].all()
    is_discrete = upper_level.any() and program.integer[upper_level].all() and not program.integer[own].any()
    if not (is_linear and is_discrete and own.any()) or level.shared.any():
        return None
    is_lower = level.binds != NONE
    rows_of_x = ~is_lower & ~program.rows.touching(own) & ~program.rows.quadratic()
    return _Game(program, level.costs.merged(), own, is_lower, rows_of_x, np.flatnonzero(upper_level))


@dataclass(frozen=True, eq=False)
class _Choices:
    """Choice k is `least` with `rise[k]` added, the first being the nearest to `least`."""

    least: Floats
    rise: Rows

    def __len__(self) -> int:
        return len(self.rise)


@lru_cache(maxsize=2)
def _choices_of(problem: Problem) -> _Choices | None:
    """One decision after another, keeping the partial choices that each constraint still allows."""
    game = _game_of(problem)
    if game is None or len(game.columns) > _MOST_DECISIONS:
        return None
    outer = game.program.keeping(game.rows_of_x)
    lower, upper = (end[game.columns] for end in propagate_bounds(outer))
    lower, upper = np.ceil(lower), np.floor(upper)
    if not np.isfinite(upper - lower).all() or (upper < lower).any() or len(outer.rows) > _MOST_DECISIONS:
        return None
    rows = Rows.stacked([outer.rows, -outer.rows[outer.equal]])
    matrix = rows.dense(game.columns)
    falls = np.minimum(matrix, 0) * (upper - lower)
    slack = NOISE * size_of(np.abs(rows.constant))
    excess = (rows.constant + matrix @ lower + falls.sum(axis=1) - slack)[None]  # the least that each row can be
    rise = Rows.of_numbers([0.0])
    for place, count in enumerate((upper - lower + 1).tolist()):
        if count * len(excess) * max(len(rows), 1) > _MOST_CELLS:
            return None
        trials = excess - falls[:, place] + np.arange(count)[:, None, None] * matrix[:, place]
        step, parent = np.nonzero((trials <= 0).all(axis=2))
        if len(step) > _MOST_CHOICES:
            return None
        excess, moved = trials[step, parent], np.flatnonzero(step)
        rise = rise[parent] + Rows.of_terms(len(step), moved, place, step[moved])
    return _Choices(lower, rise.merged())


class _WarmProgram:
    """An LP in the columns `own`, whose numbers depend on the others. Its rows follow those of the program."""

    def __init__(self, program: Program, own: Mask, point: Floats, control: SolveControl) -> None:
        from saddlepoint.solvers.backends.parametric import ParametricSolver

        rows, places, width = program.rows.merged(), np.cumsum(own) - 1, int(own.sum())
        terms = rows.keeping(rows.marked(own))
        column = np.where(own[terms.left], terms.left, terms.right)
        cells, slot = np.unique(terms.row * width + places[column], return_inverse=True)
        entries = Rows.of_terms(len(cells), slot, terms.left + terms.right - column, terms.value)
        self._row, self._column = np.divmod(cells, width)
        # Where an entry can vanish, its row is scaled by the size that it has otherwise.
        self._values = totals(slot, np.abs(terms.value), len(cells))
        self._entries, self._constants = entries, rows.keeping(~rows.marked(own))
        self._cost, self._own, self._places = program.cost, own, np.where(own, places, NONE)
        self._has_moving_cost = not program.cost.is_affine
        matrix = Rows.of_terms(len(rows), self._row, self._column, self._values)
        cost = self._cost.mapped(self._places, point).merged().varying()
        inner = Program(program.lower[own], program.upper[own], np.zeros(width, bool), cost, matrix, program.equal)
        self._solver = ParametricSolver(inner, control)

    def solve(self, point: Floats, last_constant: float = 0.0) -> Solution:
        """With the whole point. `last_constant` is added to the last row."""
        values, constants = self._entries.at(point), self._constants.at(point)
        changed = np.flatnonzero(values != self._values)
        self._solver.set_coefficients(self._row[changed], self._column[changed], values[changed])
        self._values = values
        if self._has_moving_cost:
            self._solver.set_cost(self._cost.mapped(self._places, point).merged().varying())
        constants[-1:] += last_constant
        found = require_conclusive(self._solver.solve_nearby(constants))
        if found.status is not Status.OPTIMAL or found.point is None:
            return Solution(found.status)
        whole = point.copy()
        whole[self._own] = found.point
        return Solution(Status.OPTIMAL, whole, float(self._cost.at(whole)[0]))


def _is_tie_free(game: _Game) -> bool:
    """Whether all best responses are alike to the leader."""
    costs = Rows.stacked([game.program.cost, game.follower_cost])
    if costs.products().touching(game.own).any() or (~game.is_lower & ~game.rows_of_x).any():
        return False
    c, d = costs.dense(np.flatnonzero(game.own))
    return bool(d.any() and np.allclose(c * (d @ d), d * (c @ d), EXACT, 0))


def _try_all(problem: Problem, game: _Game, choices: _Choices, run: Run) -> float:
    """The least cost, with each new best offered. It is -inf if the leader's LP is unbounded."""
    program, control, point = game.program, run.control.quiet(), np.zeros(game.program.width)
    follower = _WarmProgram(replace(program.keeping(game.is_lower), cost=game.follower_cost), game.own, point, control)
    leader = None
    if not _is_tie_free(game):
        rest = program.keeping(~game.rows_of_x)
        rest = replace(rest, rows=Rows.stacked([rest.rows, game.follower_cost]), equal=np.append(rest.equal, False))
        leader = _WarmProgram(rest, game.own, point, control)
    rise, least = choices.rise, np.inf
    ends = np.append(0, np.cumsum(rise.lengths())).tolist()
    for start, end in pairwise(ends):
        run.control.check()
        point[game.columns] = choices.least
        point[game.columns[rise.left[start:end]]] += rise.value[start:end]
        found = follower.solve(point)
        if leader and found.point is not None:
            found = leader.solve(point, -found.cost - EXACT * float(game.follower_cost.magnitude(found.point)[0]))
            if found.status is Status.UNBOUNDED:
                return -np.inf
        if found.point is None:
            continue
        cost = float(program.cost.at(found.point)[0])
        if exceeds(least, cost):
            least = cost
            update_incumbent(solving.answer_of(problem, Solution(Status.FEASIBLE, found.point)), run)
            run.record(upper=cost)
    return least


def _solve(problem: Problem, run: Run) -> Answer:
    game, choices = _game_of(problem), _choices_of(problem)
    assert game and choices is not None
    if len(choices) > _MANY_CHOICES and (answer := _search_briefly(problem, len(choices), run)):
        return answer
    run.explain(_ENUMERATION)
    run.phase(f"Trying {len(choices):,} choices")
    least = _try_all(problem, game, choices, run)
    if not np.isfinite(least):  # the conditions give the evidence for that
        return solve_by_kkt(problem, run)
    best = run.incumbent
    assert best and best.point is not None
    run.record(least, best.cost)
    priced = optimistic_response(problem, best.point, run)
    best = priced if priced and run.control.closes(least, priced.cost) else best
    return with_pessimistic_value(problem, with_bound(best, least, run), run)


def _search_briefly(problem: Problem, count: int, run: Run) -> Answer | None:
    """A search with bounds often ends long before all choices are tried."""
    hurried = run.subrun(problem)
    hurried.control = run.control.within(count * _SECONDS_PER_CHOICE)
    with suppress(Halted):
        answer = solve_max_min(problem, hurried, True) if max_min_of(problem) else solve_by_kkt(problem, hurried)
        if answer and answer.status is Status.OPTIMAL:
            run.explain(*hurried.steps)
            run.record(answer.bound, answer.cost)
            return answer
    update_incumbent(hurried.incumbent, run)
    run.update_bound(hurried.bound)
    return None


def _has_few_choices(problem: Problem) -> str | None:
    if _game_of(problem) is None:
        return "it needs a leader with only whole numbers, one follower with a linear program, and no `dual`"
    if _choices_of(problem) is None:
        return f"it cannot list the leader's choices within {_MOST_CHOICES:,}"
    return None


def _has_large_follower(problem: Problem) -> str | None:
    return None if followers_of(problem).own.sum() >= _LEAST_FOLLOWER else "the follower is small"


METHOD = Method(
    "exhaustive",
    "Try every choice of the leader",
    Guarantee.EXACT,
    (*BILEVEL, solving.no_tie_break, _has_few_choices),
    _solve,
    preferred=(_has_large_follower,),
)
