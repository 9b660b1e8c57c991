"""Players or leaders who decide before the outcome, by cutting planes: for unknowns that enter in any way.

    repeat:  solve the game in which each line must hold only at its listed outcomes
             find each line's worst case at that answer, and list those that are worse than the list

Against a list a decision maker can only do better than against the set. So an answer that the set does not worsen is an
equilibrium of the model, and one leader's value is a bound in every round. That fails for a follower, whose reply to a
list is no relaxation of its reply to the set, so the followers' lines must be certain.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, size_of
from saddlepoint.model.games.levels import level_of
from saddlepoint.model.unknowns.worst_case import worst_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.naming import MOST_TRACED, values_by_name
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.one_stage_methods import bounded_set
from saddlepoint.solvers.wary.guarded import lines_of, with_worst_cases
from saddlepoint.solvers.wary.inner import Inner, build_certain_problem

_CUTS = Step(
    "Each against a list of outcomes",
    "Every line is held only at the outcomes on its list. Each one's worst case at the answer then joins the list, "
    "until none is worse. Nobody could do better against the whole set than against a part of it.",
    formula=r"\min_{x_i} \max_{k} f_i(x_i, x_{-i}, w_{ik})",
)
_NO_ANSWER = "against the outcomes found so far there is no answer; give the decisions bounds"
_SETTLED = 10 * NOISE  # of a line's terms

Cuts = list[tuple[int, Floats]]  # a line, and an outcome at which it is held


def obstacle(problem: Problem) -> str | None:
    followers, program = level_of(problem, "follower"), problem.plan
    lines = Rows.stacked([followers.costs, program.rows[followers.binds != NONE]])
    if lines.touching(problem.program.dependents(problem.unknown)).any():
        return "it needs followers whose own lines hold no unknown"
    return None


def _build_game(problem: Problem, cuts: Cuts) -> Problem:
    program, (lines, source) = problem.program, lines_of(problem)
    varying, count = program.dependents(problem.unknown), int((source < 0).sum())
    is_uncertain, needed = lines.touching(varying), program.pruned_for(lines)
    idle = varying | (program.defined & ~needed.defined)
    builder = ProgramBuilder(needed.without_rows().without_definitions(varying).pinned(idle, np.zeros(program.width)))
    is_narrowing = np.isin(source, np.flatnonzero(problem.rows_of("uncertainty")))
    plain = np.flatnonzero(~is_uncertain & ~is_narrowing & (source >= 0))
    builder.add_rows(lines[plain], program.equal[source[plain]])
    wary = np.flatnonzero(is_uncertain[:count])
    costs = lines[np.arange(count)].replaced(wary, builder.add_variables(len(wary)))
    shared = np.where(varying, NONE, np.arange(program.width))
    for line, scenario in cuts:
        single, point = program.pruned_for(lines[[line]]), np.zeros((1, program.width))
        point[0, problem.unknown] = scenario
        columns = builder.add_copies(single.without_rows(), single.defined & varying, shared, point)[0]
        builder.add_rows(single.rows.mapped(columns, point) - (costs[[line]] if line < count else 0.0))
    owner = np.append(np.where(problem.decision, problem.owner, NONE), wary)
    owner = np.pad(owner, (0, builder.width - len(owner)), constant_values=NONE)
    held = np.append(plain, [line for line, _ in cuts]).astype(np.int64)
    return build_certain_problem(problem, builder.program(), owner, source[held], costs.merged())


def solve(inner: Inner, problem: Problem, run: Run) -> Answer:
    uncertainty_set, program, (lines, source) = bounded_set(problem, run), problem.program, lines_of(problem)
    run.explain(_CUTS)
    usual, is_cost = uncertainty_set.nominal, source < 0
    uncertain = np.flatnonzero(lines.touching(program.dependents(problem.unknown)))
    cuts: Cuts = [
        (line, usual if uncertainty_set.holds(usual) else uncertainty_set.base) for line in uncertain.tolist()
    ]
    for number in run.rounds:
        run.phase(f"Round {number}: planning")
        found = inner.settle(_build_game(problem, cuts), run, None)
        if found.status is Status.INFEASIBLE and all(block.keyword == "follower" for block in problem.blocks):
            return Answer(found.status, note="no plan of the leader meets every rule in every outcome")
        if found.point is None or found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Answer(Status.NOT_CONVERGED, note=_NO_ANSWER)
        point = found.point[: program.width]
        worst = worst_of(program, lines, problem.unknown, point, uncertainty_set, run.solve)
        cases = np.tile(point, (len(cuts), 1))
        cases[:, problem.unknown] = np.reshape([scenario for _, scenario in cuts], (len(cuts), len(usual)))
        cases, listed = evaluate_definitions(program, cases), np.where(is_cost, -np.inf, 0.0)
        sizes = np.ones(len(lines))
        for (line, _), case in zip(cuts, cases, strict=True):
            listed[line] = max(listed[line], lines[[line]].at(case)[0])
            sizes[line] = size_of(lines[[line]].magnitude(case))[0]
        misses = np.nan_to_num((worst.values - listed) / sizes, nan=np.inf)[uncertain]
        values = values_by_name(problem, point, "decision", MOST_TRACED)
        is_plan = bool((misses[~is_cost[uncertain]] <= _SETTLED).all())
        details = Iteration(number, 0, residual=float(np.clip(misses.max(initial=0), 0, 1)), values=values)
        run.record(found.bound, worst.values[TOP] if is_plan else np.inf, details)
        worse = uncertain[misses > _SETTLED]
        if not len(worse):
            answer = Answer(found.status, None, found.cost, found.bound, guarantee=found.guarantee)
            return with_worst_cases(answer, point, uncertainty_set, run)
        cuts += zip(worse.tolist(), uncertainty_set.scenarios(worst.moves[worse]), strict=True)
    return Answer(Status.LIMIT, note=f"outcomes were still being added after {len(run.rounds)} rounds")
