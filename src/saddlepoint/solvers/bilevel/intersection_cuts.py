"""`intersection-cuts`: a linear bilevel program with integers, in one tree (Fischetti, Ljubić, Monaci, Sinnl).

The tree searches the high-point relaxation, in which the leader chooses for the follower too. A vertex inside a set of
`free_sets.py` is cut off. The leader's decisions in the follower's constraints must be bounded integers x_L, and each
value of them that the search meets is settled by two MILPs:

    φ = min { d'y : A x_L + B y <= b },   then   min { F(x, y) : A x_L + B y <= b, G(x, y) <= 0, d'y <= φ }
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.solvers.bilevel import value_function
from saddlepoint.solvers.bilevel.applicability import BILEVEL, one_linear_follower
from saddlepoint.solvers.bilevel.free_sets import FreeSets
from saddlepoint.solvers.bilevel.incumbents import conclude_search, incumbent_callback, update_incumbent
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.responses import with_pessimistic_value
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import linear_solver, require_conclusive
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.rewriter import Rewritten
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_CUTS = Step(
    "Intersection cuts in one search",
    "The leader first chooses for the follower too. Around a plan from which the follower would move away lies a "
    "whole region of such plans, and a cut takes it out of the search.",
    formula=r"\{ (x, y) : d^\top y > d^\top \hat y,\; A x + B \hat y \le b \} \text{ holds no best reply}",
)
_MOST_DECISIONS, _MOST_ROWS = 1_000, 2_000  # a cut inverts a dense matrix
_LEAST_DECISIONS = 10  # below which `auto` leaves it to `ccg`
_FINER = 0.01  # of the tolerance, for the two MILPs


@dataclass(frozen=True, eq=False)
class _Game:
    """Both programs are in the model's `decisions`, and `own` and `linking` refer to those."""

    high_point: Program
    follower: Program
    own: Mask
    linking: Ints
    decisions: Ints


@lru_cache(maxsize=2)
def _game_of(problem: Problem) -> _Game | None:
    level = one_linear_follower(problem)
    if level is None or not problem.decision[level.costs.columns()].all():
        return None
    program, is_lower, origin = level.program.pruned(), level.binds != NONE, np.zeros(level.program.width)
    is_linking = np.isin(np.arange(program.width), program.rows[is_lower].merged().columns()) & ~level.own
    lower, upper = propagate_bounds(program)
    if not (program.integer & np.isfinite(upper - lower))[is_linking].all():
        return None
    cost = level.costs.keeping(level.own[level.costs.left]).varying()
    high_point, follower = (
        extract_subprogram(part, problem.decision, origin)
        for part in (program, replace(program.keeping(is_lower), cost=cost))
    )
    linking = np.flatnonzero(is_linking[problem.decision])
    return _Game(high_point, follower, level.own[problem.decision], linking, np.flatnonzero(problem.decision))


class _NoBestResponse(Exception):
    """The follower's problem is unbounded, which does not depend on x."""


class _HeldProgram:
    """A MILP that is solved for one value of the columns `held` after another."""

    def __init__(self, program: Program, held: Ints, run: Run) -> None:
        self._program, self._held, self._run = program, held, run
        self._control = replace(run.control.quiet(), is_brisk=True, tolerance=_FINER * run.control.tolerance)
        self._solver = linear_solver(program, self._control)

    def solve(self, values: Floats) -> Solution:
        program, point = self._program, np.zeros(self._program.width)
        self._solver.set_bounds(self._held, values, values)
        found = require_conclusive(self._solver.solve())
        if found.point is None or np.abs(found.point - found.point.round())[program.integer].max(initial=0) <= EXACT:
            return found
        # Something may leak through an integer that is only nearly one.
        point[self._held], is_held = values, np.isin(np.arange(program.width), self._held)
        lower, upper = (np.where(is_held, point, ends) for ends in (program.lower, program.upper))
        return self._run.solve(replace(program, lower=lower, upper=upper), self._control)


class _Oracle:
    def __init__(self, game: _Game, run: Run) -> None:
        self._game, self._run, self._sets, self._seen = game, run, FreeSets(game.follower, game.own), set[bytes]()
        self.linking, self.facets, self.least = game.linking, self._sets.facets, np.inf
        builder = ProgramBuilder(game.high_point)
        value = builder.add_columns(1, 0.0, 0.0)
        builder.add_rows(game.follower.cost - Rows.of_columns(value))
        self._follower = _HeldProgram(game.follower, game.linking, run)
        self._leader = _HeldProgram(builder.program(), np.append(game.linking, value), run)

    def levels_around(self, point: Floats, count: int) -> Floats:
        return self._sets.around(point, count)

    def evaluate(self, point: Floats) -> None:
        game, choice = self._game, point[self.linking].round() + 0.0
        if choice.tobytes() in self._seen:
            return
        self._seen.add(choice.tobytes())
        response = self._follower.solve(choice)
        if response.status is Status.UNBOUNDED:
            raise _NoBestResponse
        if response.point is None:
            return
        self._sets.add_response(response.point)
        best = self._leader.solve(np.append(choice, response.cost))
        if best.point is not None and best.bound < self.least:
            self.least, whole = best.bound, np.zeros(self._run.problem.program.width)
            whole[game.decisions] = best.point[:-1]
            update_incumbent(solving.answer_of(self._run.problem, Solution(Status.FEASIBLE, whole)), self._run)


def _solve(problem: Problem, run: Run) -> Answer:
    from saddlepoint.solvers.backends.intersection import search_with_oracle

    game = _game_of(problem)
    assert game
    if run.solve(game.high_point.relaxed(), run.control.quiet()).status is not Status.OPTIMAL:
        return value_function.METHOD.solve(problem, run)  # it has the words for a model with no plan or no limit
    run.explain(_CUTS)
    run.phase("Searching")
    control = incumbent_callback(run, Rewritten(game.high_point, lambda solution: solution), lambda _: None, True)
    try:
        found = search_with_oracle(game.high_point, _Oracle(game, run), control)
    except _NoBestResponse:
        return value_function.METHOD.solve(problem, run)
    if found.status is Status.INFEASIBLE:
        return explain_infeasibility(problem, run)
    return with_pessimistic_value(problem, conclude_search(None, found, run), run)


def _has_integer_links(problem: Problem) -> str | None:
    if problem.decision.sum() > _MOST_DECISIONS or len(problem.program.rows) > _MOST_ROWS:
        return f"it takes up to {_MOST_DECISIONS:,} decisions and {_MOST_ROWS:,} rules"
    if _game_of(problem):
        return None
    return "it needs a linear model with one follower, whose rules hold only bounded whole numbers of the leader's"


def _is_worthwhile(problem: Problem) -> str | None:
    game = _game_of(problem)
    is_hard = game and game.follower.integer[game.own].any() and len(game.own) >= _LEAST_DECISIONS
    return None if is_hard else "the model is small, or the follower continuous"


METHOD = Method(
    "intersection-cuts",
    "Intersection cuts in one search",
    Guarantee.EXACT,
    (*BILEVEL, solving.no_tie_break, _has_integer_links),
    _solve,
    preferred=(_is_worthwhile,),
    successors=(value_function.METHOD,),
    patience=20.0,  # a tree starts again from nothing
)
