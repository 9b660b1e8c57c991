"""Players, leaders and followers who all decide before the outcome, each against its own worst case.

    player i:   min over x_i of  max_w f_i(x, w)   s.t.  max_w g_i(x, w) <= 0

Each maximum is a minimum over prices y by duality (`rewrites/support.py`). The player minimizes over its own prices
too, which leaves a game without unknowns that has the same equilibria (Aghassi and Bertsimas, 2006). The prices of a
shared rule appear in no objective, so the first who shares it can hold them: the variational equilibria are the same.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.intervals import with_function_ranges
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import level_of
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import worst_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.support import add_robust_counterpart, has_dual
from saddlepoint.solvers.robust.one_stage import combine_scenarios
from saddlepoint.solvers.robust.one_stage_methods import bounded_set
from saddlepoint.solvers.wary.inner import build_certain_problem, owned_by, owner_costs
from saddlepoint.solvers.wary.linear_pieces import LinearPieces, linear_pieces, widened

_OWN_WORST = Step(
    "Each against its own worst case",
    "Every objective and rule is replaced by its worst case over the set, and the prices that this takes are chosen "
    "by whoever owns the line. What is left has no unknowns. Two decision makers may fear different outcomes.",
    formula=r"\min_{x_i} \max_{w \in W} f_i(x_i, x_{-i}, w)",
)


def lines_of(problem: Problem) -> tuple[Rows, Ints]:
    """Each owner's cost, the rows, and each uncertain equality turned round; with the source of each."""
    plan, costs = problem.plan, owner_costs(problem)
    turned = np.flatnonzero(plan.equal & plan.rows.touching(plan.dependents(problem.unknown)))
    source = np.concatenate([owned_by(0) - np.arange(len(costs)), np.arange(len(plan.rows)), turned])
    return Rows.stacked([costs, plan.rows, -plan.rows[turned]]), source


@lru_cache(maxsize=2)
def _pieces(problem: Problem) -> LinearPieces:
    return linear_pieces(problem.program, lines_of(problem)[0], problem.unknown)


def obstacle(problem: Problem) -> str | None:
    failed, source = _pieces(problem).pieces.failed, lines_of(problem)[1]
    if failed.any():
        row = int(source[failed.argmax()])
        if row < 0:
            goal = next(goal for goal in problem.objectives if owned_by(row) in goal.owners)
            where = f"`{goal.name}` ({needs.at(goal.span)})"
        else:
            where = needs.row_line(problem, np.arange(len(problem.row_owner)) == row)
        return f"unknowns may enter only linearly or by a few convex corners, unlike in {where}"
    parts = shape_of(problem).others.values()
    forms = (lower_program(part.program, Style()).program for part in parts if not part.bare_ball)
    if not all(map(has_dual, parts)) or any(cones.kind != "second-order" for form in forms for cones in form.cones):
        return "it needs a set that is made of polytopes and ellipsoids, or has few points"
    return None


def _holders(problem: Problem) -> Ints:
    """For each row, the owner who chooses the prices of its worst case."""
    holders = problem.row_owner.copy()
    for keyword in {block.keyword for block in problem.blocks}:
        level = level_of(problem, keyword)
        holders[level.shared] = level.owners[0]
    return holders


def _add_cones_as_norms(work: Rewriter) -> None:
    while work.cones:
        cones = work.cones.pop()
        group = cones.group
        is_head = np.diff(group, prepend=-1) > 0
        work.add_rows(work.define("norm", cones.rows[~is_head], group[~is_head], 2) - cones.rows[is_head])


def _with_plain_products(program: Program, costs: Rows) -> tuple[Program, Rows]:
    """A product that was named only to stand beside an unknown is written out again, so that convexity shows."""
    for part in (part for part in reversed(program.definitions) if part.function == "sum"):
        formulas = Rows.of_columns(np.arange(program.width)).replaced(part.columns, part.arguments)
        rows, costs = (each.affine_part().substituted(formulas) + each.products() for each in (program.rows, costs))
        program = replace(program, rows=rows.merged())
    needed = program.pruned_for(Rows.stacked([program.rows, costs])).definitions
    return replace(program, definitions=needed), costs.merged()


@dataclass(frozen=True, eq=False)
class Counterpart:
    """The model without unknowns. `origins` has the model's row that each row is a piece of, or NONE."""

    problem: Problem
    origins: Ints
    steps: tuple[Step, ...]


@lru_cache(maxsize=2)
def counterpart_of(problem: Problem) -> Counterpart:
    found, source, holders = _pieces(problem), lines_of(problem)[1], _holders(problem)
    certain, pieces, line = found.certain, found.pieces.rows, found.pieces.owner
    work = Rewriter(certain, with_function_ranges(certain, certain.lower, certain.upper))
    owners = np.pad(
        np.where(problem.decision, problem.owner, NONE), (0, work.width - len(problem.owner)), constant_values=NONE
    ).tolist()
    costs, count = [], int((source < 0).sum())
    is_moved = np.isin(line, line[pieces.touching(found.unknown)])
    is_plain = ~is_moved & (line >= count)
    is_kept = is_plain & ~np.isin(source[line], np.flatnonzero(problem.rows_of("uncertainty")))
    work.add_rows(pieces[is_kept], problem.program.equal[source[line[is_kept]]])
    sources = source[line[is_kept]].tolist()
    origins = list(sources)
    for number in np.unique(line[~is_plain]).tolist():
        rows, row = pieces[line == number], int(source[number])
        if is_moved[line == number].any():
            rows = add_robust_counterpart(work, shape_of(problem), rows, widened(found.unknown, work.width))
            _add_cones_as_norms(work)
        if row < 0:
            costs.append(rows if len(rows) == 1 else work.add_variables(1))
            rows = rows[[]] if len(rows) == 1 else rows - repeat_rows(costs[-1], len(rows))
        origins += [NONE] * (work.height - len(origins))
        origins += [row if 0 <= number - count < len(holders) else NONE] * len(rows)
        work.add_rows(rows)
        sources += [row] * (work.height - len(sources))
        owners += [number if row < 0 else int(holders[row])] * (work.width - len(owners))
    program, goals = _with_plain_products(work.program(), Rows.stacked(costs))
    counterpart = build_certain_problem(problem, program, np.array(owners), np.array(sources, np.int64), goals)
    return Counterpart(counterpart, np.array(origins, np.int64), (_OWN_WORST, *work.steps(problem.program.size)))


def as_certain_game(problem: Problem, plan: Mapping[str, float], run: Run) -> tuple[Problem, Floats]:
    """For questions about the players' worst-case payoffs: the game without unknowns, and the plan as a point of it."""
    if problem.recourse.any() or any(block.keyword != "player" for block in problem.blocks) or obstacle(problem):
        raise fault("against a set, the question is only for players who decide before the outcome; use a sweep.")
    game = counterpart_of(problem).problem
    point, is_named = np.zeros(game.program.width), widened(problem.decision, game.program.width)
    point[is_named] = [plan.get(name, 0.0) for name in problem.names("decision")]
    if (game.decision & ~is_named).any():
        priced = game.program.keeping(game.program.rows.touching(game.program.dependents(game.decision & ~is_named)))
        found = run.solve(replace(priced, cost=owner_costs(game).total()).pinned(is_named, point)).point
        point = point if found is None else found
    return game, evaluate_definitions(game.program, point)


def _in_model_names(problem: Problem, entry: Iteration) -> Iteration:
    names = set(problem.names("decision"))

    def keep(values: dict[str, float] | None) -> dict[str, float] | None:
        return values and {name: value for name, value in values.items() if name in names}

    return replace(entry, values=keep(entry.values), plan=keep(entry.plan), prices=None, point=None)


def with_worst_cases(answer: Answer, point: Floats, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    problem = uncertainty_set.problem
    program, (rows, source) = problem.program, lines_of(problem)
    worst = worst_of(program, rows, problem.unknown, point, uncertainty_set, run.solve)
    order = np.argsort(-worst.values, kind="stable")
    order = order[rows.touching(program.dependents(problem.unknown))[order]]
    count = int((source < 0).sum())
    cases, lines = np.tile(point, (count, 1)), []
    for owner in range(count):
        cases[owner, problem.unknown] = combine_scenarios(worst, np.array([owner]), uncertainty_set)
        if owner in order:
            name = problem.objective.name if owner == TOP and problem.objective else problem.owner_at(owner)[1]
            lines.append((name, cases[owner, problem.unknown]))
    for rule in problem.constraints:
        if len(own := order[np.isin(source[order], rule.rows)]):
            lines.append((rule.name, combine_scenarios(worst, own, uncertainty_set)))
    point, nominal = point.copy(), np.zeros(program.width)
    point[problem.unknown] = combine_scenarios(worst, np.append(np.arange(count), order), uncertainty_set)
    nominal[problem.unknown] = uncertainty_set.nominal
    cost = float(worst.values[TOP]) if problem.objective else answer.cost
    return replace(
        answer,
        point=evaluate_definitions(program, point),
        cost=cost,
        nominal=nominal,
        line_cases=tuple(lines),
        owner_cases=evaluate_definitions(program, cases),
    )


def solve(solve_certain: Callable[[Problem, Run], Answer], problem: Problem, run: Run) -> Answer:
    uncertainty_set = bounded_set(problem, run)
    run.phase("Rewriting")
    form = counterpart_of(problem)
    counterpart, origins = form.problem, form.origins
    run.explain(*form.steps)
    run.phase("Solving")
    aside = run.subrun(counterpart)
    try:
        found = solve_certain(counterpart, aside)
    except Halted as halt:
        found = aside.best_known(halt.status, halt.note)
    run.explain(*aside.steps)
    for entry in aside.trace:
        ends = (entry.lower, entry.upper) if problem.sign > 0 else (entry.upper, entry.lower)
        low, high = (
            side * np.inf if end is None else end * problem.sign for side, end in zip((-1, 1), ends, strict=True)
        )
        run.record(low, high, _in_model_names(problem, entry), proved=False)
    answer = Answer(found.status, None, found.cost, found.bound, guarantee=found.guarantee, note=found.note)
    if found.point is None or found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return replace(answer, no_equilibrium=found.no_equilibrium)
    if found.multipliers is not None:
        prices, is_piece = found.multipliers[: len(origins)], origins >= 0
        answer = replace(answer, multipliers=totals(origins[is_piece], prices[is_piece], len(problem.row_owner)))
    return with_worst_cases(answer, found.point[: problem.program.width], uncertainty_set, run.unstoppable())
