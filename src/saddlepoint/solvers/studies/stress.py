"""A stress test: a plan x and the nominal plan x0, evaluated out of sample in the same scenarios.

x0 is optimal when the nominal scenario, or the mean, is taken as certain. As the scenarios are common to both, the
gain is estimated from the paired differences Q(x0, u) - Q(x, u), over those u in which both have a value. Its mean
estimates the value of the stochastic solution. Under `regret`, each u's wait-and-see cost is taken off Q first.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.core.result import Distribution, Goal, Result, Rule, Status
from saddlepoint.model.core.stress import Stress
from saddlepoint.model.runs.job import StressJob
from saddlepoint.model.unknowns.moving_sets import shaping_decisions, with_set_of, with_set_of_plan
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.naming import values_by_name
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.studies.out_of_sample import Evaluator, OnProgress
from saddlepoint.solvers.studies.replying import ReplyingEvaluator, SolveModel
from saddlepoint.solvers.studies.sampling import draw_scenarios, nominal_scenario
from saddlepoint.solvers.studies.scoring import mean_interval, score_cases
from saddlepoint.solvers.studies.stress_summary import obstacle, stress_in_words


def run_stress_test(job: StressJob, run: Run, solve_model: SolveModel) -> Result:
    """`solve_model` plays out a model of several decision makers."""
    problem = run.problem
    if reason := obstacle(problem):
        raise fault(reason)
    problem = _with_moments(problem, job.worst) if problem.has_stated_family else problem
    run.phase("Drawing outcomes")
    uncertainty_set = UncertaintySet(with_set_of_plan(problem, job.plan), run.solve)
    evaluator = Evaluator(problem, run.solve)
    if problem.blocks:
        evaluator = ReplyingEvaluator(problem, run.solve, solve_model)
        problem = evaluator.problem
    scenarios, origin, is_in_sample, clipped = draw_scenarios(job, uncertainty_set, run.control)
    origin = origin.replace("the model's", "the worst distribution's") if problem.has_stated_family else origin
    goal, wait_and_see = goal_of(problem), None
    if goal and goal.criterion == "regret":
        on_progress = _reporter(run, "Finding the best in hindsight")
        wait_and_see = evaluator.solve_wait_and_see(scenarios, on_progress)

    on_progress = _reporter(run, "Trying the plan")
    cases = evaluate_plan(evaluator, job.plan, job.rule, scenarios, on_progress)
    stress = Stress(origin, score_cases(evaluator, cases, wait_and_see), clipped=clipped)
    payoffs = tuple(evaluator.describe_payoffs(cases)) if isinstance(evaluator, ReplyingEvaluator) else ()

    nominal_plan = evaluator.solve_nominal(nominal_scenario(uncertainty_set))
    is_shaped = bool(shaping_decisions(problem).any()) and not job.data
    if nominal_plan is not None and is_shaped and _empties_set(nominal_plan, run):
        nominal_plan = None
    if nominal_plan is not None:
        on_progress = _reporter(run, "Trying the plan that ignores uncertainty")
        faced = _draw_for_plan(nominal_plan, job, run) if is_shaped else scenarios
        cases = evaluator.solve_recourse(nominal_plan, faced, on_progress)
        naive = score_cases(evaluator, cases, wait_and_see)
        gains = (naive.values - stress.plan.values) * (problem.sign if wait_and_see is None else 1)
        gain = mean_interval(gains[~np.isnan(gains)])
        naive_plan = values_by_name(problem, nominal_plan, "decision")
        stress = replace(stress, naive=naive, naive_plan=naive_plan, gain=gain)

    captions = {line.name: line.label for line in problem.constraints if line.label}
    notes = (*payoffs, *_notes(evaluator, stress, job.rule, is_in_sample))
    notes += tuple(_strays(problem, scenarios)) if job.data else ()
    notes += ("The set depends on the plan, so each plan meets outcomes from its own set.",) * is_shaped
    stress = replace(stress, notes=notes, captions=captions)
    message = stress_in_words(stress, goal)
    return Result(Status.FEASIBLE, message, problem.title, seconds=run.seconds, goal=goal, stress=stress)


def _with_moments(problem: Problem, worst: Distribution | None) -> Problem:
    """`ambiguity` lines single out no distribution, so outcomes are drawn with the moments of the worst."""
    if worst is None:
        raise fault("this run has no worst distribution to draw outcomes around; solve the model again.")
    mean = worst.weights @ worst.points
    covariance = (worst.points - mean).T @ ((worst.points - mean) * worst.weights[:, None])
    family = DistributionSpec(
        "moments", problem.having("unknown")[0].span, {"mean": mean, "covariance": covariance}, {}
    )
    return replace(problem, families=(family,))


def _empties_set(plan: Floats, run: Run) -> bool:
    return run.solve(with_set_of(run.problem, plan).support).status is Status.INFEASIBLE


def _draw_for_plan(plan: Floats, job: StressJob, run: Run) -> Floats:
    """From the set that the plan brings about, with the same seed."""
    return draw_scenarios(job, UncertaintySet(with_set_of(run.problem, plan), run.solve), run.control).scenarios


def evaluate_plan(
    evaluator: Evaluator,
    plan: Mapping[str, float],
    rule: Rule | None,
    scenarios: Floats,
    on_progress: OnProgress,
) -> Floats:
    """Nonanticipative recourse follows its decision rule: solved afresh, it would know the future."""
    problem, program = evaluator.problem, evaluator.program
    point = np.zeros(program.width)
    point[problem.decision] = [plan.get(name, np.nan) for name in problem.names("decision")]
    point = np.where(np.isnan(point), np.clip(0, program.lower, program.upper), point)
    if rule is None or not _is_nonanticipative(problem):
        return evaluator.solve_recourse(point, scenarios, on_progress)
    observed = scenarios[:, _positions(rule.unknowns, problem.names("unknown"))]
    responses = rule.constants + observed @ rule.slopes.T
    recourse = responses[:, _positions(problem.names("recourse"), rule.names)]
    return evaluator.apply_recourse(point, scenarios, recourse)


def _positions(names: Sequence[str], among: Sequence[str]) -> list[int]:
    position = {name: place for place, name in enumerate(among)}
    return [position[name] for name in names]


def goal_of(problem: Problem) -> Goal | None:
    if (goal := problem.objective) is None:
        return None
    if goal.criterion == "regret":
        return Goal(goal.name, goal.label, "minimize", "regret")
    return Goal(goal.name, goal.label, "minimize" if goal.sign > 0 else "maximize")


def _is_nonanticipative(problem: Problem) -> bool:
    return any(variable.sees is not None for variable in problem.variables)


def _reporter(run: Run, what: str) -> OnProgress:
    return lambda share: run.phase(f"{what}: {int(100 * share)} %")


def _strays(problem: Problem, scenarios: Floats) -> Iterator[str]:
    """Held-back demands that are read as shifts of demand, say, show as rows beyond the unknown's bounds."""
    lower, upper = problem.program.lower[problem.unknown], problem.program.upper[problem.unknown]
    is_outside = (scenarios < lower) | (scenarios > upper)
    if is_outside.any():
        row, column = np.argwhere(is_outside)[0]
        name, value = problem.names("unknown")[column], number(scenarios[row, column])
        yield (
            f"In {counted(int(is_outside.any(axis=1).sum()), 'row')} the file goes beyond the model's bounds: `{name}` "
            f"is {value}, and not from {number(lower[column])} to {number(upper[column])}. They are tried as they are."
        )


def _notes(evaluator: Evaluator, stress: Stress, rule: Rule | None, is_in_sample: bool) -> Iterator[str]:
    if is_in_sample:
        yield "The plan was made from these same samples, so held-back data is a harder test."
    if stress.naive is None:
        yield "No best plan exists for the usual values alone, so there is none to compare with."
    if _is_nonanticipative(evaluator.problem):
        who = "The plan follows its rule, but the other one responds" if rule else "Both plans respond"
        yield f"{who} as if the whole future were known, which flatters."
    trials = [found for found in (stress.plan, stress.naive) if found]
    if evaluator.problem.objective and any(np.isnan(found.values).any() for found in trials):
        yield "Outcomes in which a plan has no response count as broken, and are left out of its average and worst."
    if (evaluator.expectation_rows & evaluator.recourse_rows).any():
        yield "Each response is the best for its own outcome, and does not heed the rules on averages."
