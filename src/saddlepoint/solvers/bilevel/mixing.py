"""`mixed`: two leaders draw their decisions from grids, which always has an equilibrium."""

from itertools import product

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Mixture, Status, Step
from saddlepoint.solvers.bilevel import shape
from saddlepoint.solvers.bilevel.leaders import leaders_of, replied
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer, Lottery
from saddlepoint.solvers.core.feasibility import excesses
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.matrix import LEMKE_HOWSON, lemke_howson
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_OPTIONS = 200
_GRID = Step(
    "A table of payoffs over two grids",
    "Each leader's decisions are kept to an even grid, and the followers reply to every pair of choices. That makes "
    "a matrix game, which has an equilibrium in mixtures. A leader might gain between the points.",
    exact=False,
)


def _options(problem: Problem, member: int, count: int) -> Floats:
    """A whole point for each choice that meets the leader's own rules."""
    leaders, program = leaders_of(problem), problem.program
    own, rules = np.flatnonzero(leaders.member == member), program.keeping(leaders.binds == member)
    low, high = (end[own] for end in propagate_bounds(rules.pruned()))
    if not np.isfinite(high - low).all():
        name = needs.column_line(problem, np.arange(program.width) == own[np.isinf(high - low).argmax()])
        raise fault(f"`mixed` lays a grid over {name}, which has no bounds; give it some.")
    lines = np.linspace(low, high, count).T
    axes = [
        np.unique(axis.round() if is_whole else axis)
        for axis, is_whole in zip(lines, program.integer[own], strict=True)
    ]
    if (size := np.prod([float(len(axis)) for axis in axes])) > _MOST_OPTIONS:
        raise fault(
            f"`mixed` takes {_MOST_OPTIONS} choices for a leader, and its grid has {number(float(size))}; lower "
            "`points`."
        )
    points = np.zeros((int(size), program.width))
    points[:, own] = list(product(*axes))
    points = points[(excesses(rules, evaluate_definitions(program, points))[1] <= 1).all(axis=1)]
    if not len(points):
        raise fault("no point of the grid meets a leader's rules; change `points`.")
    return points


def _solve(problem: Problem, run: Run) -> Answer:
    leaders = leaders_of(problem)
    run.explain(_GRID, LEMKE_HOWSON)
    grids = [_options(problem, member, run.options.whole("points")) for member in (0, 1)]
    cases = grids[0][:, None] + grids[1]
    for one, other in np.ndindex(*cases.shape[:2]):
        run.phase(f"Filling in the table: row {one + 1} of {len(cases)}")
        found = replied(problem, cases[one, other], run)
        if found is None:
            return Answer(Status.NOT_CONVERGED, note="the followers have no best reply at some points of the grid")
        cases[one, other] = found.point
    costs = leaders.costs.at(cases.reshape(-1, cases.shape[2])).T.reshape(2, *cases.shape[:2])
    shares = lemke_howson((costs[0], costs[1]), run.control, run.control.seed)
    first, second = (_mixture(problem, member, grids[member], shares[member]) for member in (0, 1))
    lottery = Lottery((first, second), cases)
    return Answer(Status.APPROXIMATE, np.tensordot(lottery.weights, cases), lottery=lottery, is_estimate=True)


def _mixture(problem: Problem, member: int, grid: Floats, shares: Floats) -> Mixture:
    leaders = leaders_of(problem)
    own = np.flatnonzero(leaders.member == member)
    names = [problem.variable_at(column)[1] for column in own.tolist()]
    options = (
        ", ".join(f"{name} = {number(value, 4)}" for name, value in zip(names, row, strict=True))
        for row in grid[:, own]
    )
    return Mixture(problem.owner_at(int(leaders.owners[member]))[1], tuple(options), shares)


def _two_free_leaders(problem: Problem) -> str | None:
    leaders = leaders_of(problem)
    entangled = leaders.shared | leaders.coupled()
    entangled |= (leaders.binds >= 0) & problem.program.rows.touching(
        problem.program.dependents(problem.decision & ~leaders.own)
    )
    if entangled.any():
        return f"{needs.row_line(problem, entangled)} binds more than one leader's own decisions"
    return None if leaders.count == 2 else f"it is for two leaders, and the model has {leaders.count}"


METHOD = Method(
    *(
        "mixed",
        "Mixtures over a grid",
        Guarantee.APPROXIMATE,
        (*shape.EPEC, needs.one_objective, _two_free_leaders),
        _solve,
    ),
    (Option("points", "Values of each decision on the grid.", 11, "integer", least=2, most=_MOST_OPTIONS),),
    automatic=False,
)
