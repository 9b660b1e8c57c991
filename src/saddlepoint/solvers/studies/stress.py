"""A plan, and the plan that ignores uncertainty, tried in the same outcomes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Goal, Result, Rule, Status
from saddlepoint.model.core.stress import Stress
from saddlepoint.model.runs.job import StressJob
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.naming import named
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.studies.out_of_sample import Evaluator
from saddlepoint.solvers.studies.sampling import drawn, usual
from saddlepoint.solvers.studies.scoring import mean_interval, trial
from saddlepoint.solvers.studies.stress_summary import obstacle, stress_in_words


def stressed(job: StressJob, run: Run) -> Result:
    problem = run.problem
    if reason := obstacle(problem):
        raise fault(reason)
    run.phase("Drawing outcomes")
    uncertainty_set, evaluator = UncertaintySet(problem, run.solve), Evaluator(problem, run.solve)
    outcomes, origin = drawn(job, uncertainty_set, run.control)
    goal = goal_of(problem)
    best = (
        evaluator.hindsight(outcomes, _teller(run, "Finding the best in hindsight"))
        if goal and goal.criterion == "regret"
        else None
    )
    cases = met(evaluator, job.plan, job.rule, outcomes, _teller(run, "Trying the plan"))
    stress = Stress(origin, trial(evaluator, cases, best))
    if (naive := evaluator.naive_plan(usual(uncertainty_set))) is not None:
        rival = trial(
            evaluator, evaluator.faced(naive, outcomes, _teller(run, "Trying the plan that ignores uncertainty")), best
        )
        gains = (rival.values - stress.plan.values) * (problem.sign if best is None else 1)
        gain = mean_interval(gains[~np.isnan(gains)])
        stress = replace(stress, naive=rival, naive_plan=named(problem, naive, "decision"), gain=gain)
    captions = {rule.name: rule.label for rule in problem.constraints if rule.label}
    stress = replace(stress, notes=tuple(_notes(evaluator, stress, job.rule)), captions=captions)
    words = stress_in_words(stress, goal)
    return Result(Status.FEASIBLE, words, problem.title, seconds=run.seconds, goal=goal, stress=stress)


def met(
    evaluator: Evaluator,
    plan: Mapping[str, float],
    rule: Rule | None,
    outcomes: Floats,
    tell: Callable[[float], object],
) -> Floats:
    """Recourse that may not see everything follows its rule: solved afresh, it would know the future."""
    problem, point = evaluator.problem, np.zeros(evaluator.program.width)
    point[problem.decision] = [plan.get(name, np.nan) for name in problem.names("decision")]
    point = np.where(np.isnan(point), np.clip(0, evaluator.program.lower, evaluator.program.upper), point)
    if rule is None or not _is_causal(problem):
        return evaluator.faced(point, outcomes, tell)
    unknown, row = ({name: k for k, name in enumerate(names)} for names in (problem.names("unknown"), rule.names))
    responses = rule.constants + outcomes[:, [unknown[name] for name in rule.unknowns]] @ rule.slopes.T
    return evaluator.ruled(point, outcomes, responses[:, [row[name] for name in problem.names("recourse")]])


def goal_of(problem: Problem) -> Goal | None:
    if (goal := problem.objective) is None:
        return None
    if goal.criterion == "regret":
        return Goal(goal.name, goal.label, "minimize", "regret")
    return Goal(goal.name, goal.label, "minimize" if goal.sign > 0 else "maximize")


def _is_causal(problem: Problem) -> bool:
    return any(variable.sees is not None for variable in problem.variables)


def _teller(run: Run, what: str) -> Callable[[float], None]:
    return lambda share: run.phase(f"{what}: {int(100 * share)} %")


def _notes(evaluator: Evaluator, stress: Stress, rule: Rule | None) -> Iterator[str]:
    if "own samples" in stress.origin:
        yield "The plan was made from these same samples, so held-back data is a harder test."
    if stress.naive is None:
        yield "No best plan exists for the usual values alone, so there is none to compare with."
    if _is_causal(evaluator.problem):
        who = "The plan follows its rule, but the other one responds" if rule else "Both plans respond"
        yield f"{who} as if the whole future were known, which flatters."
    trials = [found for found in (stress.plan, stress.naive) if found]
    if evaluator.problem.objective and any(np.isnan(found.values).any() for found in trials):
        yield "Outcomes in which a plan has no response count as broken, and are left out of its average and worst."
    if (evaluator.averaged & evaluator.adapting).any():
        yield "Each response is the best for its own outcome, and does not heed the rules on averages."
