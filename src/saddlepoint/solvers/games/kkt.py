"""`kkt`: a Nash or normalized equilibrium as a mixed complementarity problem (MCP).

    ∇_i f_i(x) + Σ_r λ_r ∇_i g_r(x) = 0  for each player i,     0 <= λ_r ⊥ -g_r(x) >= 0

1. With no second objective, try Newton's method and an interior path.
2. Otherwise, or if that fails, branch on the complementarity constraints. Fritz John conditions
   take over where multipliers may not exist.
3. For convex continuous players a KKT point is an equilibrium. For others, solve each best-response
   problem, add the cut f_i(x) <= f_i(x̂_i, x_-i) for each profitable deviation x̂_i, and go to 2.

A cut is valid only if x̂_i stays feasible, so it needs a game without shared or coupling
constraints. No solution proves that there is no equilibrium for quadratic players with linear
constraints.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.model.games.markets import market_columns
from saddlepoint.solvers.complementarity.branching import BRANCHING, solve_mpec
from saddlepoint.solvers.complementarity.newton import refine_solution, smoothing_newton
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.dispatch.substitution import eliminate_products
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import trace_entry
from saddlepoint.solvers.games.applicability import GAME_OR_MARKET, subdifferentiable
from saddlepoint.solvers.games.blocks import blocks_of
from saddlepoint.solvers.games.deviations import best_deviations
from saddlepoint.solvers.games.diagnosis import diagnose
from saddlepoint.solvers.games.fritz_john import (
    FRITZ_JOHN,
    FritzJohn,
    add_fritz_john,
    may_lack_multipliers,
)
from saddlepoint.solvers.games.local_solutions import local_solutions
from saddlepoint.solvers.games.players import (
    explain_no_equilibrium,
    is_nash_equilibrium,
    may_be_flat,
    name_player,
    players_of,
)
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.kkt.joint import KKT, KktSystem, add_joint_kkt
from saddlepoint.solvers.rewrites.released import release_maxima

PATIENCE = 1.5  # seconds: a method for games that works at all is quick, and another is at hand
_MOST_CUT_ROUNDS = 60
_NEARBY = 0.01  # a point that is polished further than this is another equilibrium
_NOT_NECESSARY = "a root that several players move has no slope at zero, so an equilibrium there may be better"
_DEVIATION_CUTS = Step(
    "Rule out each deviation found",
    "For a player who is not convex, the conditions also hold at points that are no equilibrium. "
    "Each better choice that turns up becomes a rule: at an equilibrium, the player does at least "
    "as well as it would with that choice.",
    formula=r"f_i(x_i, x_{-i}) \le f_i(\hat x_i, x_{-i})",
)
_MARKET = Step(
    "Players take the market as given",
    "Decisions outside the blocks are fixed numbers to every player. The pairs and equations that settle them are "
    "solved together with the players' conditions.",
    formula=r"x_i \in \arg\min f_i(\cdot, x_{-i}, p), \quad 0 \le p \perp H(x, p) \ge 0",
)
_SELECTION = Step(
    "Choose among the equilibria",
    "The second objective is optimized over all the points that meet the conditions.",
)


def _kkt_system(level: Level) -> tuple[ProgramBuilder, KktSystem]:
    builder = ProgramBuilder(replace(release_maxima(level.program), cost=Rows.of_numbers([0.0])))
    return builder, add_joint_kkt(builder, level)


def _is_kkt_sufficient(level: Level) -> bool:
    return bool(convex_players(level).all()) and not level.program.integer.any()


def _answer(level: Level, point: Floats, multipliers: Floats | None) -> Answer:
    program, point = level.program, point[: level.program.width]
    point = evaluate_definitions(program, program.rounded(point))
    multipliers = None if program.integer.any() else multipliers
    return Answer(Status.EQUILIBRIUM, point, multipliers=multipliers)


def _refine_if_flat(level: Level, conditions: Program, point: Floats, run: Run) -> Floats:
    """On a flat cost a small residual is far from the solution, so it is driven to the last digits."""
    if not may_be_flat(level):
        return point
    exact = refine_solution(conditions.fix_integers(point), point, run.control)
    return point if exact is None else exact


def polish_equilibrium(level: Level, answer: Answer, run: Run) -> Answer:
    """A near equilibrium to full precision and with its multipliers; or as it was."""
    assert answer.point is not None
    builder, system = _kkt_system(level)
    width, decisions = level.program.width, system.columns
    start = np.pad(answer.point[:width], (0, builder.width - width))
    point = smoothing_newton(builder.program(), start, run.control, is_near=True)
    if point is None or not np.allclose(point[decisions], start[decisions], _NEARBY, _NEARBY):
        return answer
    point = _refine_if_flat(level, builder.program(), point, run)
    return _answer(level, point, system.multipliers.at(point))


def solve_equilibrium(problem: Problem, level: Level, selection: Rows | None, run: Run) -> Answer:
    """`selection` is the cost that selects among equilibria."""
    builder, system = _kkt_system(level)
    selects = selection is not None
    run.explain(replace(KKT, before=level.program.size, after=builder.program().size))
    run.explain(*[_SELECTION] * selects)
    is_sufficient = _is_kkt_sufficient(level)
    run.phase("Solving the optimality conditions")
    for step, found in () if selection else local_solutions(problem, builder.program(), system, run):
        point = _refine_if_flat(level, builder.program(), found, run)
        if is_sufficient or is_nash_equilibrium(level, point[: level.program.width], run):
            run.explain(step)
            return _answer(level, point, system.multipliers.at(point))

    is_necessary = not may_lack_multipliers(level)
    if is_necessary or not selection:  # to select, no equilibrium may be missed
        if selection:
            builder.cost = eliminate_products(selection, system, run.control)
        kkt = FritzJohn(system, Rows.of_numbers(np.ones(level.count)), is_necessary)
        answer = _branch_and_cut(problem, level, builder, kkt, selects, run)
        if is_necessary or answer.status is not Status.NOT_CONVERGED:
            return answer

    run.explain(FRITZ_JOHN)
    builder = ProgramBuilder(replace(level.program, cost=selection or Rows.of_numbers([0.0])))
    conditions = add_fritz_john(builder, level)
    answer = _branch_and_cut(problem, level, builder, conditions, selects, run)
    if selection and answer.point is not None and not conditions.is_necessary:
        return replace(answer, note=_NOT_NECESSARY)
    return answer


def _branch_and_cut(
    problem: Problem,
    level: Level,
    builder: ProgramBuilder,
    conditions: FritzJohn,
    selects: bool,
    run: Run,
) -> Answer:
    is_convex = _is_kkt_sufficient(level)
    blocks, system = blocks_of(level).level, conditions.system
    run.explain(BRANCHING)
    for number in run.rounds[:_MOST_CUT_ROUNDS]:
        found = require_conclusive(solve_mpec(builder.program(), run.control))
        if found.status is not Status.OPTIMAL or found.point is None:
            return _without_solution(problem, level, system, found, run)
        point = _refine_if_flat(level, builder.program(), found.point, run)
        multipliers = conditions.multipliers(level, point)
        answer = _answer(level, point, multipliers)
        assert answer.point is not None

        is_proved = is_convex and multipliers is not None
        deviations = None if is_proved else best_deviations(blocks, answer.point, run.control)
        if deviations is None or not deviations.gaining.any():
            return answer if system.is_affine or selects else polish_equilibrium(level, answer, run)

        largest_gain = float(np.nan_to_num(deviations.gains).max())
        run.record(details=trace_entry(problem, number, answer.point, largest_gain))
        name = name_player(problem, blocks, deviations.gaining)
        if (
            not deviations.is_solved
            or level.shared.any()
            or level.coupling_rows().any()
            or _holds_prices(problem, level)
        ):
            break
        run.explain(_DEVIATION_CUTS)
        _add_deviation_cuts(builder, blocks, deviations.gaining, deviations.best)
    cause = "" if is_convex else "is not convex, and "
    note = f"{name} {cause}gains by leaving each point that was tried"
    return explain_no_equilibrium(problem, level, run) or Answer(Status.NOT_CONVERGED, note=note)


def _holds_prices(problem: Problem, level: Level) -> bool:
    """Whether a player's constraint, such as a budget, moves with the market."""
    return bool(
        level.program.rows[level.binds != NONE].touching(level.program.dependents(market_columns(problem))).any()
    )


def _add_deviation_cuts(builder: ProgramBuilder, level: Level, gaining: Mask, best: Floats) -> None:
    unconstrained = level.program.keeping(np.zeros(len(level.binds), bool))
    for player in np.flatnonzero(gaining).tolist():
        cost = level.costs[[player]]
        source = replace(unconstrained, cost=cost).pruned()
        columns = np.where(level.player == player, NONE, np.arange(source.width))
        _, deviation_cost = builder.add_copies(source, source.defined, columns, best[None])
        builder.add_rows(cost - deviation_cost)


def _without_solution(problem: Problem, level: Level, system: KktSystem, found: Solution, run: Run) -> Answer:
    if found.status is Status.UNBOUNDED:
        note = "this is true of the second objective, among the equilibria"
        return Answer(Status.UNBOUNDED, note=note)
    cause = explain_no_equilibrium(problem, level, run)
    if system.is_nonlinear.any() or not level.is_quadratic:  # multipliers then need not exist
        note = "no point meets the optimality conditions"
        return cause or Answer(Status.NOT_CONVERGED, note=note)
    if cause and cause.status is Status.INFEASIBLE:
        return cause
    why = cause.note if cause else "one of the players gains by moving, wherever they stand"
    return Answer(Status.INFEASIBLE, note=f"there is no equilibrium, as {why}", no_equilibrium=True)


def _solve(problem: Problem, run: Run) -> Answer:
    run.explain(*([_MARKET] if market_columns(problem).any() else diagnose(problem, run.is_scaled)))
    selection = problem.tie_break.cost if problem.tie_break else None
    return solve_equilibrium(problem, players_of(problem), selection, run)


def _subdifferentiable(problem: Problem) -> str | None:
    return subdifferentiable(problem, players_of(problem))


def _continuous_if_shared(problem: Problem) -> str | None:
    return needs.continuous(problem) if players_of(problem).shared.any() else None


_NEEDS = (*GAME_OR_MARKET, _subdifferentiable, _continuous_if_shared)
METHOD = Method("kkt", "Optimality conditions", Guarantee.EXACT, _NEEDS, _solve, patience=PATIENCE)
