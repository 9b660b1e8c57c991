"""Bimatrix games: `zero-sum` (the minimax LP), `lemke` (Lemke-Howson) and `enumerate`.

With payoffs A, B > 0, the best-response polytopes are

    P = {x >= 0 : B'x <= 1},     Q = {y >= 0 : Ay <= 1}

A point has a strategy's label if that strategy is unused or a best response. The equilibria are the
completely labelled pairs other than (0, 0), scaled to add up to 1. Lemke-Howson drops one label at
(0, 0) and pivots to one of them. Enumeration matches all vertices of P and Q, and so finds every
extreme equilibrium. Pivots are lexicographic, so degenerate games need no perturbation.
"""

from dataclasses import replace
from fractions import Fraction
from math import lcm

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.matrix_games import cost_matrices
from saddlepoint.solvers.complementarity.pivoting import Numbers, Tableau
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import kkt
from saddlepoint.solvers.games.applicability import GAME
from saddlepoint.solvers.games.players import players_of

Pair = tuple[Floats, Floats]  # one array for each player
_MOST_EXACT = 60  # strategies of both players, up to which Lemke-Howson pivots in integers
_MOST_PIVOTS = 1_000_000
_LARGEST_DENOMINATOR = 10**6
_LAST_DIGIT = 2e-15
_DIGITS = 13
_INT64_BITS = 63
_MINIMAX = Step(
    "Minimax by one linear program",
    "What one player gains the other loses, so the first makes its worst case as good as can be. "
    "The prices of that program are the second player's mixture.",
    formula=r"\min_x \max_y\, x^\top A y = \max_y \min_x\, x^\top A y",
)
LEMKE_HOWSON = Step(
    "Lemke–Howson pivoting",
    "Payoffs are shifted to be positive. From the origin, pivots alternate between the two "
    "players' polytopes of best replies until every strategy is unused or a best reply. Ties go "
    "by the lexicographic rule.",
    formula=r"0 \le x \perp \mathbf{1} - A y \ge 0, \quad 0 \le y \perp \mathbf{1} - B^\top x \ge 0",
)
_VERTEX_ENUMERATION = Step(
    "Every extreme equilibrium",
    "All vertices of both polytopes of best replies are listed in whole numbers, so that ties are "
    "seen exactly. A pair in which each strategy is unused or a best reply is an equilibrium; any "
    "other is a mix of these.",
    formula=r"P = \{x \ge 0 : B^\top x \le \mathbf{1}\}, \quad Q = \{y \ge 0 : A y \le \mathbf{1}\}",
)


def _as_fraction(value: float, scale: float) -> Fraction:
    """The simple fraction that a float stands for, such as 1/3, or else its leading digits."""
    simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(simple - Fraction(value)) <= _LAST_DIGIT * scale:
        return simple
    unit = Fraction(10) ** (int(np.floor(np.log10(scale))) - _DIGITS)
    return round(Fraction(value) / unit) * unit


def _best_response_polytope(costs: Floats, is_exact: bool) -> Tableau:
    """{y >= 0 : Ay <= 1}, where A is the costs turned into positive payoffs."""
    if not is_exact:
        return Tableau((costs.max() - costs) / (np.ptp(costs) or 1.0) + 1, np.ones(len(costs)))
    scale = float(np.abs(costs).max()) or 1.0
    exact = [_as_fraction(value, scale) for value in costs.ravel().tolist()]
    denominator, highest = lcm(*(value.denominator for value in exact)), max(exact)
    payoffs = np.array([int((highest - value) * denominator) + 1 for value in exact], object)
    return Tableau(payoffs.reshape(costs.shape), np.array([1] * len(costs), object))


def _polytopes(costs: Pair, is_exact: bool) -> tuple[Tableau, Tableau]:
    """P and Q. Each tableau has the rival's slacks first, and then the player's own strategies."""
    return _best_response_polytope(costs[1].T, is_exact), _best_response_polytope(costs[0], is_exact)


def _normalize(values: Numbers) -> Floats:
    total = values.sum()
    return np.array([value / total for value in values], np.float64)


def lemke_howson(costs: Pair, control: SolveControl, dropped: int = 0) -> Pair:
    """A strategy's label is its number among those of both players."""
    rows, columns = costs[0].shape
    size = rows + columns
    tableaux, shifts = _polytopes(costs, size <= _MOST_EXACT), (columns, 0)
    label = dropped = dropped % size
    side = int(dropped >= rows)
    for _ in range(_MOST_PIVOTS):
        control.check()
        tableau, entering = tableaux[side], (label + shifts[side]) % size
        row = tableau.ratio_test(entering)
        if row is None:
            break
        leaving = tableau.pivot(row, entering)
        label, side = (leaving - shifts[side]) % size, 1 - side  # the duplicate label goes next
        if label == dropped:
            x, y = tableaux[0].values()[columns:], tableaux[1].values()[rows:]
            return _normalize(x), _normalize(y)
    raise Halted(Status.NOT_CONVERGED, "rounding led the pivots astray")


def _enumerate_vertices(tableau: Tableau, control: SolveControl) -> dict[int, Floats]:
    """Each vertex but the origin, by its support: a bit for each variable that is not zero."""
    slack_count, size = len(tableau.basis), len(tableau.values())
    seen, waiting, vertices = {frozenset(tableau.basis)}, [tableau], {}
    while waiting:
        control.check()
        current = waiting.pop()
        values = current.values()
        if values[slack_count:].any():
            support = sum(1 << int(variable) for variable in np.flatnonzero(values))
            vertices[support] = _normalize(values[slack_count:])
        for entering in sorted(set(range(size)) - set(current.basis)):
            row = current.ratio_test(entering)
            assert row is not None
            basis = frozenset(current.basis) - {current.basis[row]} | {entering}
            if basis not in seen:
                seen.add(basis)
                waiting.append(current.copy())
                waiting[-1].pivot(row, entering)
    return vertices


def extreme_equilibria(costs: Pair, control: SolveControl) -> list[Pair]:
    """The smallest supports first."""
    rows, columns = costs[0].shape
    of_p, of_q = (_enumerate_vertices(polytope, control) for polytope in _polytopes(costs, True))
    q_supports = np.array([*of_q], np.int64 if rows + columns < _INT64_BITS else object)
    q_vertices, found = [*of_q.values()], []
    for support, x in of_p.items():
        control.check()
        slack_bits, strategy_bits = support & ((1 << columns) - 1), support >> columns
        missing_labels = strategy_bits | (slack_bits << rows)  # in the order of Q's variables
        is_complementary = q_supports & missing_labels == 0
        found += [(x, q_vertices[index]) for index in np.flatnonzero(is_complementary)]

    def order(pair: Pair) -> tuple[float, ...]:
        profile = np.concatenate(pair)
        return (int(np.count_nonzero(profile)), *-profile)

    return sorted(found, key=order)


def _costs(problem: Problem) -> Pair:
    costs = cost_matrices(problem)
    assert costs
    return costs


def _point(problem: Problem, strategies: Pair) -> Floats:
    point, owner = np.zeros(problem.program.width), players_of(problem).player
    point[owner == 0], point[owner == 1] = strategies
    return point


def _answer(problem: Problem, strategies: Pair) -> Answer:
    """The multiplier of a simplex is the cost of the best strategies, less what no strategy changes."""
    level, point = players_of(problem).inlined(), _point(problem, strategies)
    gradients = level.costs.tangent(point)
    values = gradients.keeping(level.player[gradients.left] == gradients.row).varying().at(point)
    multipliers = values[level.binds] / level.program.rows.constant
    return Answer(Status.EQUILIBRIUM, point, multipliers=multipliers)


def _solve_minimax(problem: Problem, run: Run) -> Answer:
    """min v subject to A'x <= v on the simplex. The multipliers are y."""
    costs, builder = _costs(problem)[0], ProgramBuilder()
    strategy = builder.add_columns(len(costs), 0)
    builder.cost = value = builder.add_variables(1)
    outcomes = Rows.of_matrix(costs.T / (np.abs(costs).max() or 1.0), strategy)
    responses = builder.add_rows(outcomes - value[[0] * costs.shape[1]])
    builder.add_rows(Rows.of_columns(strategy).total() - 1.0, True)
    run.explain(replace(_MINIMAX, before=problem.program.size, after=builder.program().size))
    found = run.solve(builder.program())
    assert found.point is not None and found.multipliers is not None
    x, y = found.point[strategy].clip(0), found.multipliers[responses].clip(0)
    return _answer(problem, (_normalize(x), _normalize(y)))


def _solve_lemke_howson(problem: Problem, run: Run) -> Answer:
    run.explain(LEMKE_HOWSON)
    return _answer(problem, lemke_howson(_costs(problem), run.control, run.control.seed))


def _enumerate(problem: Problem, run: Run) -> Answer:
    run.explain(_VERTEX_ENUMERATION)
    run.phase("Listing the vertices")
    found = extreme_equilibria(_costs(problem), run.control)
    points = np.array([_point(problem, pair) for pair in found])
    return replace(_answer(problem, found[0]), equilibria=points)


def _bimatrix(problem: Problem) -> str | None:
    if cost_matrices(problem):
        return None
    return "it is for two players who each mix strategies with a table of payoffs"


def _constant_sum(problem: Problem) -> str | None:
    costs = _costs(problem)
    is_constant = np.ptp(costs[0] + costs[1]) <= EXACT * np.abs(costs).max()
    return None if is_constant else "the two payoffs do not add up to the same in every cell"


_NEEDS = (*GAME, needs.one_objective, _bimatrix)
METHODS = (
    Method("zero-sum", "Minimax", Guarantee.EXACT, (*_NEEDS, _constant_sum), _solve_minimax),
    Method(
        "lemke",
        "Lemke–Howson pivoting",
        Guarantee.EXACT,
        _NEEDS,
        _solve_lemke_howson,
        successors=(kkt.METHOD,),
    ),
    Method(
        "enumerate",
        "Every extreme equilibrium",
        Guarantee.EXACT,
        _NEEDS,
        _enumerate,
        automatic=False,
    ),
)
