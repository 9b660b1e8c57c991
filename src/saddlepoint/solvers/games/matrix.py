"""Games of two players with payoff tables: `zero-sum`, `lemke` and `enumerate`."""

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
from saddlepoint.model.games.strategies import cost_matrices
from saddlepoint.solvers.complementarity.pivoting import Numbers, Tableau
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import kkt, shape

Pair = tuple[Floats, Floats]
_MOST_EXACT = 60  # strategies of both players, up to which pivots are in whole numbers
_LAST_DIGIT = 2e-15
_MINIMAX = Step(
    "Minimax by one linear program",
    "What one player gains the other loses, so the first makes its worst case as good as can be. The prices of that "
    "program are the second player's mixture.",
    formula=r"\min_x \max_y\, x^\top A y = \max_y \min_x\, x^\top A y",
)
LEMKE_HOWSON = Step(
    "Lemke–Howson pivoting",
    "Payoffs are shifted to be positive. From the origin, pivots alternate between the two players' polytopes of best "
    "replies until every strategy is unused or a best reply. Ties go by the lexicographic rule.",
    formula=r"0 \le x \perp \mathbf{1} - A y \ge 0, \quad 0 \le y \perp \mathbf{1} - B^\top x \ge 0",
)
_VERTICES = Step(
    "Every extreme equilibrium",
    "All vertices of both polytopes of best replies are listed in whole numbers, so that ties are seen exactly. A "
    "pair in which each strategy is unused or a best reply is an equilibrium; any other is a mix of these.",
    formula=r"P = \{x \ge 0 : B^\top x \le \mathbf{1}\}, \quad Q = \{y \ge 0 : A y \le \mathbf{1}\}",
)


def _fraction(value: float, scale: float) -> Fraction:
    """The simple fraction that a float stands for, such as 1/3, or else its value to 13 digits of the table's scale."""
    simple = Fraction(value).limit_denominator(10**6)
    if abs(simple - Fraction(value)) <= _LAST_DIGIT * scale:
        return simple
    unit = Fraction(10) ** (int(np.floor(np.log10(scale))) - 13)
    return round(Fraction(value) / unit) * unit


def _polytope(costs: Floats, is_exact: bool) -> Tableau:
    """The mixtures against which no row of costs does better than 1, once costs are turned into positive gains."""
    if not is_exact:
        return Tableau((costs.max() - costs) / (np.ptp(costs) or 1.0) + 1, np.ones(len(costs)))
    scale = float(np.abs(costs).max()) or 1.0
    exact = [_fraction(value, scale) for value in costs.ravel().tolist()]
    common, top = lcm(*(value.denominator for value in exact)), max(exact)
    gains = np.array([int((top - value) * common) + 1 for value in exact], object).reshape(costs.shape)
    return Tableau(gains, np.array([1] * len(costs), object))


def _mixture(values: Numbers) -> Floats:
    total = values.sum()
    return np.array([value / total for value in values], np.float64)


def lemke_howson(costs: Pair, control: SolveControl, first: int = 0) -> Pair:
    """A strategy's label is its number among all of both players. Each tableau has the rival's slacks first."""
    rows, columns = costs[0].shape
    size, is_exact = rows + columns, rows + columns <= _MOST_EXACT
    tableaux, shifts = (_polytope(costs[1].T, is_exact), _polytope(costs[0], is_exact)), (columns, 0)
    label, side = first % size, int(first % size >= rows)
    for _ in range(1_000_000):
        control.check()
        entering = (label + shifts[side]) % size
        row = tableaux[side].leaving(entering)
        if row is None:
            break
        label, side = (tableaux[side].pivot(row, entering) - shifts[side]) % size, 1 - side
        if label == first % size:
            return _mixture(tableaux[0].values()[columns:]), _mixture(tableaux[1].values()[rows:])
    raise Halted(Status.NOT_CONVERGED, "rounding led the pivots astray")


def _vertices(tableau: Tableau, control: SolveControl) -> dict[int, Floats]:
    """Each vertex but the origin, under a number with a bit for each slack and then each strategy that is not zero."""
    slacks, size = len(tableau.basis), len(tableau.values())
    seen, waiting, found = {frozenset(tableau.basis)}, [tableau], {}
    while waiting:
        control.check()
        here = waiting.pop()
        values = here.values()
        if values[slacks:].any():
            found[sum(1 << int(place) for place in np.flatnonzero(values))] = _mixture(values[slacks:])
        for entering in sorted(set(range(size)) - set(here.basis)):
            row = here.leaving(entering)
            assert row is not None
            if (basis := frozenset(here.basis) - {here.basis[row]} | {entering}) not in seen:
                seen.add(basis)
                waiting.append(here.copy())
                waiting[-1].pivot(row, entering)
    return found


def extreme_equilibria(costs: Pair, control: SolveControl) -> list[Pair]:
    rows, columns = costs[0].shape
    firsts, seconds = _vertices(_polytope(costs[1].T, True), control), _vertices(_polytope(costs[0], True), control)
    kind = np.int64 if rows + columns < 63 else object
    theirs, mixes, found = np.array([*seconds], kind), [*seconds.values()], []
    for marks, mixture in firsts.items():
        control.check()
        turned = (marks >> columns) | ((marks & ((1 << columns) - 1)) << rows)
        found += [(mixture, mixes[place]) for place in np.flatnonzero(theirs & turned == 0)]
    return sorted(found, key=lambda pair: (np.count_nonzero(np.concatenate(pair)), *-np.concatenate(pair)))


def _costs(problem: Problem) -> Pair:
    costs = cost_matrices(problem)
    assert costs
    return costs


def _point(problem: Problem, mixtures: Pair) -> Floats:
    point, member = np.zeros(problem.program.width), shape.players_of(problem).member
    point[member == 0], point[member == 1] = mixtures
    return point


def _answer(problem: Problem, mixtures: Pair) -> Answer:
    """The multiplier of a player's total is the cost of its best strategies, less what no strategy changes."""
    level, point = shape.players_of(problem).inlined(), _point(problem, mixtures)
    rows, slopes = level.program.rows, level.costs.tangent(point)
    worth = slopes.keeping(level.member[slopes.left] == slopes.row).varying().at(point)
    return Answer(Status.EQUILIBRIUM, point, multipliers=worth[level.binds] / rows.constant)


def _minimax(problem: Problem, run: Run) -> Answer:
    costs, builder = _costs(problem)[0], ProgramBuilder()
    mixture, builder.cost = builder.add_columns(len(costs), 0), builder.add_variables(1)
    replies = builder.add_rows(
        Rows.of_matrix(costs.T / (np.abs(costs).max() or 1.0), mixture) - builder.cost[[0] * costs.shape[1]]
    )
    builder.add_rows(Rows.of_columns(mixture).total() - 1.0, True)
    run.explain(replace(_MINIMAX, before=problem.program.size, after=builder.program().size))
    found = run.solve(builder.program())
    assert found.point is not None and found.multipliers is not None
    return _answer(problem, (_mixture(found.point[mixture].clip(0)), _mixture(found.multipliers[replies].clip(0))))


def _lemke(problem: Problem, run: Run) -> Answer:
    run.explain(LEMKE_HOWSON)
    return _answer(problem, lemke_howson(_costs(problem), run.control, run.control.seed))


def _enumerate(problem: Problem, run: Run) -> Answer:
    run.explain(_VERTICES)
    run.phase("Listing the vertices")
    found = extreme_equilibria(_costs(problem), run.control)
    return replace(_answer(problem, found[0]), equilibria=np.array([_point(problem, pair) for pair in found]))


def _is_matrix(problem: Problem) -> str | None:
    return None if cost_matrices(problem) else "it is for two players who each mix strategies with a table of payoffs"


def _is_zero_sum(problem: Problem) -> str | None:
    costs = _costs(problem)
    is_even = np.ptp(costs[0] + costs[1]) <= EXACT * np.abs(costs).max()
    return None if is_even else "the two payoffs do not add up to the same in every cell"


_NEEDS = (*shape.FAMILY, needs.one_objective, _is_matrix)
METHODS = (
    Method("zero-sum", "Minimax", Guarantee.EXACT, (*_NEEDS, _is_zero_sum), _minimax),
    Method("lemke", "Lemke–Howson pivoting", Guarantee.EXACT, _NEEDS, _lemke, successors=(kkt.METHOD,)),
    Method("enumerate", "Every extreme equilibrium", Guarantee.EXACT, _NEEDS, _enumerate, automatic=False),
)
