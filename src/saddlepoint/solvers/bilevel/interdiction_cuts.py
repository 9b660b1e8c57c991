"""`branch-and-cut`: an interdiction game with an integer follower, in one tree (Fischetti, Ljubić, Monaci, Sinnl).

    min over x in X of   c'x + max { p'y : y in Y,  y_j <= u_j (1 - x_j) }

If a point of Y stays in Y when an interdicted y_j falls to zero, each ŷ in Y gives the interdiction cut

    t >= Σ_j p_j ŷ_j (1 - x_j)

and the most violated one, by the follower's problem with gains p_j (1 - x_j), is tight at a binary x. An item
that is as good as another to the follower, and as cheap to the leader, is interdicted first.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, tally
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, SOLVER_SLACK, size_of
from saddlepoint.solvers.bilevel import value_function
from saddlepoint.solvers.bilevel.applicability import BILEVEL, one_linear_follower
from saddlepoint.solvers.bilevel.incumbents import conclude_search, incumbent_callback, update_incumbent
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.packing import Packing, lattice_factor, reducible_columns
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_CUTS = Step(
    "Interdiction cuts in one search",
    "Whatever the leader blocks, the follower can keep the rest of any earlier reply. So each reply bounds the "
    "follower's gain at every choice, and joins the one search as a cut.",
    formula=r"t \ge \sum_j p_j\, \hat y_j\, (1 - x_j)",
)
_WORTH_A_CUT = 1e-4  # of the follower's gain, at a fractional point
_LEAST_SWITCHES = 10  # below which `auto` leaves it to `ccg`
_MOST_COMPARED = 10_000_000  # pairs of items times their numbers


@dataclass(frozen=True, eq=False)
class _Game:
    """`outer` is X with the cost c'x, and `inner` is Y, each in its own columns."""

    outer: Program
    inner: Program
    profits: Floats
    switch: Ints  # per column of Y: the column of X that blocks it, or NONE
    leader_columns: Ints
    follower_columns: Ints

    def shares(self, choice: Floats) -> Floats:
        """1 - x_j for each of the follower's columns."""
        return np.where(self.switch == NONE, 1.0, 1 - choice[self.switch])


@lru_cache(maxsize=2)
def _game_of(problem: Problem) -> _Game | None:
    level = one_linear_follower(problem)
    if level is None:
        return None
    program, own, is_lower = level.program.pruned(), level.own, level.binds != NONE
    upper_level, origin = problem.decision & ~own, np.zeros(program.width)
    if program.rows[~is_lower].touching(own).any():
        return None
    c, d = (cost.dense(np.flatnonzero(own))[0] for cost in (program.cost, level.costs))
    is_opposite = c @ d < 0 and np.allclose(c * (d @ d), d * (c @ d), EXACT, 0)
    if not is_opposite or not problem.decision[level.costs.columns()].all():
        return None

    # Each row that joins the levels must be a y + b x <= b, with a and b positive and x binary.
    is_link = is_lower & program.rows.touching(upper_level)
    links = program.rows[is_link].merged()
    blocked, blocking = links.keeping(own[links.left]), links.keeping(upper_level[links.left])
    is_paired = all((tally(part.row, len(links)) == 1).all() for part in (blocked, blocking))
    if not len(links) or not is_paired or program.equal[is_link].any() or (links.value <= 0).any():
        return None
    is_switch = program.binary[blocking.left].all() and np.allclose(blocking.value, -links.constant, EXACT, 0)
    if not is_switch or len(np.unique(blocked.left)) < len(links):
        return None
    upper, switch = program.upper.copy(), np.full(program.width, NONE)
    upper[blocked.left] = np.minimum(upper[blocked.left], blocking.value / blocked.value)
    upper = np.where(program.integer & own, np.floor(upper * (1 + EXACT * np.sign(upper))), upper)
    switch[blocked.left] = (np.cumsum(upper_level) - 1)[blocking.left]
    inner = extract_subprogram(replace(program.keeping(is_lower & ~is_link), upper=upper), own, origin)
    outer = extract_subprogram(program.keeping(~is_lower), upper_level, origin)
    is_bounded = np.isfinite(outer.upper - outer.lower)[outer.cost.left].all()
    if not is_bounded or not reducible_columns(inner)[switch[own] != NONE].all():
        return None
    return _Game(outer, inner, c, switch[own], np.flatnonzero(upper_level), np.flatnonzero(own))


def _dominance_rows(game: _Game) -> Rows:
    """x_j <= x_i where swapping the two never hurts the leader. Ties go by number, so that some optimum is kept."""
    outer, inner = game.outer, game.inner
    is_sole = tally(game.switch[game.switch != NONE], outer.width) == 1
    is_free = (outer.lower == 0) & (outer.upper == 1)
    items = np.flatnonzero((game.switch != NONE) & (is_sole & is_free)[game.switch])
    switches = game.switch[items]
    if len(items) ** 2 * (len(outer.rows) + len(inner.rows) + 1) > _MOST_COMPARED:
        return Rows.of_numbers([])
    spent = Rows.stacked([outer.cost, outer.rows, -outer.rows[outer.equal]]).dense(np.arange(outer.width))
    alike = np.array([inner.upper[items], inner.integer[items]])
    burdens = np.vstack([spent[:, switches], inner.rows.dense(items), -game.profits[items], alike, -alike])
    is_no_worse = (burdens[:, :, None] <= burdens[:, None, :]).all(axis=0)
    is_first = is_no_worse & (~is_no_worse.T | (items[:, None] < items))
    is_implied = is_first.astype(float) @ is_first.astype(float) > 0
    first, second = np.nonzero(is_first & ~is_implied)
    return Rows.of_columns(switches[second]) - Rows.of_columns(switches[first])


class _Separator:
    """The master's columns are x, and then t in steps of `unit`."""

    def __init__(self, game: _Game, unit: float, run: Run) -> None:
        self._game, self._unit, self._run = game, unit, run
        self._packing = Packing(game.inner, game.profits, run.control)
        self._replies: dict[bytes, Floats] = {}

    def reply(self, choice: Floats) -> Floats:
        """A point of Y whose part that is not blocked is a best response."""
        shares = self._game.shares(choice).round() + 0.0
        if (key := shares.tobytes()) not in self._replies:
            self._replies[key] = self._packing.best(self._game.profits * shares)
        return self._replies[key]

    def evaluate(self, point: Floats) -> Answer:
        game, whole = self._game, np.zeros(self._run.problem.program.width)
        whole[game.leader_columns] = point[: game.outer.width]
        whole[game.follower_columns] = self.reply(point) * game.shares(point).round()
        return solving.answer_of(self._run.problem, Solution(Status.FEASIBLE, whole))

    def separate(self, point: Floats, is_integral: bool) -> Rows | None:
        game = self._game
        self._run.control.check()
        shares = game.shares(point)
        reply = self.reply(point) if is_integral else self._packing.good(game.profits * shares)
        if reply is None:
            return None
        earned = game.profits * reply
        gain = float(earned @ shares)
        if gain - self._unit * point[-1] <= (SOLVER_SLACK if is_integral else _WORTH_A_CUT) * size_of(gain):
            return None
        at_stake = (game.switch != NONE) & (earned != 0)
        columns, values = np.append(game.switch[at_stake], len(point) - 1), np.append(earned[at_stake], self._unit)
        return Rows.of_terms(1, 0, columns, -values) + float(earned.sum())


def _solve(problem: Problem, run: Run) -> Answer:
    from saddlepoint.solvers.backends.branch_and_cut import branch_and_cut

    game = _game_of(problem)
    assert game
    loss = Rows.of_terms(1, 0, np.arange(game.inner.width), -game.profits)
    upper = np.where(game.switch == NONE, game.inner.upper, 0.0)
    all_blocked = run.solve(replace(game.inner, cost=loss, upper=upper), run.control.quiet())
    if all_blocked.status is not Status.OPTIMAL:  # then it has no best response to any choice
        return value_function.solve_by_ccg(problem, run, "kkt")
    factor = lattice_factor(game.profits) if game.inner.integer[game.profits != 0].all() else None
    unit, least_gain = 1 / (factor or 1.0), -all_blocked.cost
    builder = ProgramBuilder(game.outer)
    builder.add_rows(_dominance_rows(game))
    gain = builder.add_columns(1, round(least_gain / unit) if factor else least_gain, np.inf, bool(factor))
    builder.cost = game.outer.cost + Rows.of_columns(gain) * unit
    master, separator = builder.program(), _Separator(game, unit, run)

    run.explain(_CUTS)
    run.phase("Searching")
    control = incumbent_callback(run, Rewritten(master, lambda solution: solution), separator.evaluate, True)
    found = branch_and_cut(master, separator.separate, control)
    if found.status is Status.INFEASIBLE:
        return explain_infeasibility(problem, run)
    if found.point is not None:
        update_incumbent(separator.evaluate(found.point), run)
    return conclude_search(None, found, run)


def _is_interdiction(problem: Problem) -> str | None:
    if _game_of(problem):
        return None
    return "it needs a leader who only blocks decisions of one linear follower, and loses what that follower gains"


def _is_worthwhile(problem: Problem) -> str | None:
    game = _game_of(problem)
    is_hard = game and game.inner.integer.any() and (game.switch != NONE).sum() >= _LEAST_SWITCHES
    return None if is_hard else "the follower is small or continuous"


METHOD = Method(
    "branch-and-cut",
    "Interdiction cuts in one search",
    Guarantee.EXACT,
    (*BILEVEL, solving.no_tie_break, _is_interdiction),
    _solve,
    preferred=(_is_worthwhile,),
)
