"""`kkt`: all players' optimality conditions together, with a cut for each deviation that they overlook."""

from collections.abc import Iterator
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
from saddlepoint.model.runs.wording import NO_EQUILIBRIUM
from saddlepoint.solvers.complementarity.branching import BRANCHING, solve_paired
from saddlepoint.solvers.complementarity.newton import NEWTON, newton, refined
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.dispatch.substitution import without_products
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import traced
from saddlepoint.solvers.games import shape
from saddlepoint.solvers.games.blocks import blocks_of
from saddlepoint.solvers.games.deviations import deviations
from saddlepoint.solvers.games.diagnosis import diagnosis
from saddlepoint.solvers.games.fritz_john import FRITZ_JOHN, FritzJohn, add_fritz_john, may_lack_multipliers
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.kkt.joint import KKT, System, add_equilibrium

_MOST_CUTS, _STARTS = 60, 12
_NEARBY = 0.01  # a point that is polished further than this is another equilibrium
_LOST = "a root that several players move has no slope at zero, so an equilibrium there may be better"
_CUTS = Step(
    "Rule out each deviation found",
    "For a player who is not convex, the conditions also hold at points that are no equilibrium. Each better choice "
    "that turns up becomes a rule: at an equilibrium, the player does at least as well as it would with that choice.",
    formula=r"f_i(x_i, x_{-i}) \le f_i(\hat x_i, x_{-i})",
)
_CHOOSING = Step(
    "Choose among the equilibria",
    "The second objective is optimized over all the points that meet the conditions.",
)


def _conditions(level: Level) -> tuple[ProgramBuilder, System]:
    builder = ProgramBuilder(replace(level.program, cost=Rows.of_numbers([0.0])))
    return builder, add_equilibrium(builder, level)


def _answer(level: Level, point: Floats, prices: Floats | None) -> Answer:
    program = level.program
    decisions = np.where(program.integer, point[: program.width].round(), point[: program.width])
    return Answer(
        Status.EQUILIBRIUM,
        evaluate_definitions(program, decisions),
        multipliers=None if program.integer.any() else prices,
    )


def _off_the_flat(level: Level, conditions: Program, point: Floats, run: Run) -> Floats:
    """On a flat cost the conditions nearly hold far from the best choice, so they are solved to the last digits."""
    if not shape.may_be_flat(level):
        return point
    exact = refined(conditions.with_whole_numbers(point), point, run.control)
    return point if exact is None else exact


def polished(level: Level, answer: Answer, run: Run) -> Answer:
    """A point that is nearly an equilibrium, to full precision and with its prices; or as it was."""
    assert answer.point is not None
    builder, system = _conditions(level)
    start = np.pad(answer.point[: level.program.width], (0, builder.width - level.program.width))
    point = newton(builder.program(), start, run.control, is_near=True)
    if point is None or not np.allclose(point[system.columns], start[system.columns], _NEARBY, _NEARBY):
        return answer
    point = _off_the_flat(level, builder.program(), point, run)
    return _answer(level, point, system.multipliers.at(point))


def equilibrium_of(problem: Problem, level: Level, choice: Rows | None, run: Run) -> Answer:
    """`choice` is the cost that chooses among equilibria."""
    builder, system = _conditions(level)
    run.explain(
        replace(KKT, before=level.program.size, after=builder.program().size), *[_CHOOSING] * (choice is not None)
    )
    is_enough = bool(convex_members(level).all()) and not level.program.integer.any()
    run.phase("Solving the optimality conditions")
    for found in () if choice else _by_newton(problem, builder.program(), system, run):
        point = _off_the_flat(level, builder.program(), found, run)
        if is_enough or shape.is_equilibrium(level, point[: level.program.width], run):
            run.explain(NEWTON)
            return _answer(level, point, system.multipliers.at(point))
    is_partial = may_lack_multipliers(level)
    if not (is_partial and choice):
        builder.cost = without_products(choice, system, run.control) if choice else builder.cost
        plain = FritzJohn(system, Rows.of_numbers(np.ones(level.count)), not is_partial)
        answer = _by_branching(problem, level, builder, plain, choice is not None, run)
        if not is_partial or answer.status is not Status.NOT_CONVERGED:
            return answer
    run.explain(FRITZ_JOHN)
    builder = ProgramBuilder(replace(level.program, cost=choice or Rows.of_numbers([0.0])))
    conditions = add_fritz_john(builder, level)
    answer = _by_branching(problem, level, builder, conditions, choice is not None, run)
    return (
        replace(answer, note=_LOST) if choice and answer.point is not None and not conditions.is_necessary else answer
    )


def _by_branching(
    problem: Problem, level: Level, builder: ProgramBuilder, conditions: FritzJohn, chooses: bool, run: Run
) -> Answer:
    is_convex = bool(convex_members(level).all()) and not level.program.integer.any()
    blocks, system = blocks_of(level).level, conditions.system
    run.explain(BRANCHING)
    for number in run.rounds[:_MOST_CUTS]:
        found = require_conclusive(solve_paired(builder.program(), run.control))
        if found.status is not Status.OPTIMAL or found.point is None:
            return _without_point(problem, level, system, found, run)
        point = _off_the_flat(level, builder.program(), found.point, run)
        prices = conditions.multipliers(level, point)
        answer = _answer(level, point, prices)
        assert answer.point is not None
        better = None if is_convex and prices is not None else deviations(blocks, answer.point, run.control)
        if better is None or not better.gaining.any():
            return answer if system.is_affine or chooses else polished(level, answer, run)
        largest_gain = float(np.nan_to_num(better.gains).max())
        run.record(details=traced(problem, number, answer.point, largest_gain))
        name = shape.member_line(problem, blocks, better.gaining)
        if not better.is_solved or level.shared.any() or level.coupled().any():
            break
        run.explain(_CUTS)
        _add_cuts(builder, blocks, better.gaining, better.best)
    note = f"{name} {'' if is_convex else 'is not convex, and '}gains by leaving each point that was tried"
    return shape.why_none(problem, level, run) or Answer(Status.NOT_CONVERGED, note=note)


def _by_newton(problem: Problem, program: Program, system: System, run: Run) -> Iterator[Floats]:
    """From the start and then, where the alternative is a global search, from seeded points."""
    start, random = np.nan_to_num(problem.start), np.random.default_rng(run.control.seed)
    low, high = problem.program.lower, problem.program.upper
    low, high = (
        np.where(np.isfinite(low), low, start - 1),
        np.where(np.isfinite(high), high, np.maximum(low, start) + 1),
    )
    for _ in range(1 if system.is_affine else _STARTS):
        point = newton(program, np.pad(start, (0, program.width - len(start))), run.control)
        if point is not None:
            yield point
        start = low + (high - low) * random.uniform(size=len(start)) ** 2


def _add_cuts(builder: ProgramBuilder, level: Level, wrong: Mask, best: Floats) -> None:
    for member in np.flatnonzero(wrong).tolist():
        cost = level.costs[[member]]
        alone = replace(level.program.keeping(np.zeros(len(level.binds), bool)), cost=cost).pruned()
        columns = np.where(level.member == member, NONE, np.arange(alone.width))
        builder.add_rows(cost - builder.add_copies(alone, alone.defined, columns, best[None])[1])


def _without_point(problem: Problem, level: Level, system: System, found: Solution, run: Run) -> Answer:
    if found.status is Status.UNBOUNDED:
        return Answer(Status.UNBOUNDED, note="this is true of the second objective, among the equilibria")
    cause = shape.why_none(problem, level, run)
    if system.is_curved.any() or not level.is_quadratic:  # a best choice may then have no prices
        return cause or Answer(Status.NOT_CONVERGED, note="no point meets the optimality conditions")
    if cause and cause.status is Status.INFEASIBLE:
        return cause
    why = cause.note if cause else "one of the players gains by moving, wherever they stand"
    return Answer(Status.INFEASIBLE, note=f"{NO_EQUILIBRIUM}, as {why}")


def _solve(problem: Problem, run: Run) -> Answer:
    run.explain(*diagnosis(problem, run.is_scaled))
    return equilibrium_of(
        problem, shape.players_of(problem), problem.tie_break.cost if problem.tie_break else None, run
    )


def _has_slopes(problem: Problem) -> str | None:
    return shape.has_slopes(problem, shape.players_of(problem))


def _priced(problem: Problem) -> str | None:
    return needs.continuous(problem) if shape.players_of(problem).shared.any() else None


METHOD = Method("kkt", "Optimality conditions", Guarantee.EXACT, (*shape.FAMILY, _has_slopes, _priced), _solve)
