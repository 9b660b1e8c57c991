"""`mixed`: a mixed-strategy equilibrium of two leaders, on a grid over each one's decisions.

    A_jk = F_1(x_1^j, x_2^k, y(x_1^j, x_2^k)),     B_jk = F_2(...)

y is the followers' response, with ties going to the leaders' total. The bimatrix game always has an
equilibrium, which Lemke-Howson finds. It is approximate: a leader may gain between grid points.
"""

from itertools import product

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Mixture, Status, Step
from saddlepoint.solvers.bilevel.applicability import EPEC
from saddlepoint.solvers.bilevel.leaders import leaders_of, respond_to_leaders
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer, Lottery
from saddlepoint.solvers.core.feasibility import row_violations
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.matrix import LEMKE_HOWSON, lemke_howson
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_STRATEGIES = 200
_GRID = Step(
    "A table of payoffs over two grids",
    "Each leader's decisions are kept to an even grid, and the followers reply to every pair of "
    "choices. That makes a matrix game, which has an equilibrium in mixtures. A leader might gain "
    "between the points.",
    exact=False,
)


def _pure_strategies(problem: Problem, leader: int, count: int) -> Floats:
    """A point of the model for each grid point that meets the leader's own constraints."""
    leaders, program = leaders_of(problem), problem.program
    own = np.flatnonzero(leaders.player == leader)
    constraints = program.keeping(leaders.binds == leader)
    low, high = (end[own] for end in propagate_bounds(constraints.pruned()))
    if not np.isfinite(high - low).all():
        unbounded = own[np.isinf(high - low).argmax()]
        name = needs.column_line(problem, np.arange(program.width) == unbounded)
        raise fault(f"`mixed` lays a grid over {name}, which has no bounds; give it some.")
    lines = np.linspace(low, high, count).T
    axes = [
        np.unique(line.round() if is_integer else line)
        for line, is_integer in zip(lines, program.integer[own], strict=True)
    ]
    if (size := np.prod([float(len(axis)) for axis in axes])) > _MOST_STRATEGIES:
        raise fault(
            f"`mixed` takes {_MOST_STRATEGIES} choices for a leader, "
            f"and its grid has {number(float(size))}; lower `points`."
        )
    points = np.zeros((int(size), program.width))
    points[:, own] = list(product(*axes))
    violations = row_violations(constraints, evaluate_definitions(program, points))[1]
    points = points[(violations <= 1).all(axis=1)]
    if not len(points):
        raise fault("no point of the grid meets a leader's rules; change `points`.")
    return points


def _solve(problem: Problem, run: Run) -> Answer:
    run.explain(_GRID, LEMKE_HOWSON)
    grids = [_pure_strategies(problem, leader, run.options.integer("points")) for leader in (0, 1)]
    profiles = grids[0][:, None] + grids[1]
    for j, k in np.ndindex(*profiles.shape[:2]):
        run.phase(f"Filling in the table: row {j + 1} of {len(profiles)}")
        found = respond_to_leaders(problem, profiles[j, k], run)
        if found is None:
            note = "the followers have no best reply at some points of the grid"
            return Answer(Status.NOT_CONVERGED, note=note)
        profiles[j, k] = found.point

    costs = leaders_of(problem).costs.at(profiles.reshape(-1, profiles.shape[2]))
    a, b = costs.T.reshape(2, *profiles.shape[:2])
    shares = lemke_howson((a, b), run.control, run.control.seed)
    first, second = (_mixture(problem, leader, grids[leader], shares[leader]) for leader in (0, 1))
    lottery = Lottery((first, second), profiles)
    mean = np.tensordot(lottery.weights, profiles)
    return Answer(Status.APPROXIMATE, mean, lottery=lottery, is_estimate=True)


def _mixture(problem: Problem, leader: int, grid: Floats, shares: Floats) -> Mixture:
    leaders = leaders_of(problem)
    own = np.flatnonzero(leaders.player == leader)
    names = [problem.variable_at(column)[1] for column in own.tolist()]
    options = (
        ", ".join(f"{name} = {number(value, 4)}" for name, value in zip(names, row, strict=True))
        for row in grid[:, own]
    )
    return Mixture(problem.owner_at(int(leaders.owners[leader]))[1], tuple(options), shares)


def _two_uncoupled_leaders(problem: Problem) -> str | None:
    leaders, program = leaders_of(problem), problem.program
    lower_level = program.dependents(problem.decision & ~leaders.own)
    coupling = leaders.shared | leaders.coupling_rows()
    coupling |= (leaders.binds >= 0) & program.rows.touching(lower_level)
    if coupling.any():
        return f"{needs.row_line(problem, coupling)} binds more than one leader's own decisions"
    if leaders.count != 2:
        return f"it is for two leaders, and the model has {leaders.count}"
    return None


_POINTS = Option(
    "points",
    "Values of each decision on the grid.",
    11,
    "integer",
    least=2,
    most=_MOST_STRATEGIES,
)
METHOD = Method(
    "mixed",
    "Mixtures over a grid",
    Guarantee.APPROXIMATE,
    (*EPEC, needs.one_objective, _two_uncoupled_leaders),
    _solve,
    (_POINTS,),
    automatic=False,
)
