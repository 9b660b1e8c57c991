"""Cross-validation of one radius: each sample is met by a plan that was made without it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import Family, Problem
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.core.stress import Stress
from saddlepoint.model.runs.job import CrossValidationJob
from saddlepoint.solvers.core.naming import flat
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.studies.out_of_sample import Evaluator
from saddlepoint.solvers.studies.radius import radius_key, tuned_family
from saddlepoint.solvers.studies.scoring import trial
from saddlepoint.solvers.studies.stress import goal_of, met


def validated(job: CrossValidationJob, run: Run, solve: Callable[[Problem], Result]) -> Result:
    problem, family = run.problem, tuned_family(run.problem)
    samples, evaluator, cases = family.arrays["samples"], Evaluator(problem, run.solve), []
    folds = np.random.default_rng(job.seed).permutation(len(samples)) % job.folds
    for fold in np.unique(folds):
        families = tuple(_trained(other, family, folds != fold, job.radius) for other in problem.families)
        result = solve(replace(problem, families=families))
        if not result.has_answer:
            return Result(result.status, result.message)
        cases.append(
            met(evaluator, flat(result.values), result.rule, samples[folds == fold], lambda _: run.control.check())
        )
    stress = Stress("held back in turn", trial(evaluator, np.vstack(cases)))
    return Result(Status.FEASIBLE, "", problem.title, seconds=run.seconds, goal=goal_of(problem), stress=stress)


def _trained(family: Family, tuned: Family, kept: Mask, radius: float) -> Family:
    """Every line that reads the same samples loses the held-back ones, or it would give them away."""
    samples = tuned.arrays["samples"]
    if not np.array_equal(family.arrays.get("samples", ()), samples):
        return family
    weights, numbers = family.arrays["weights"][kept], dict(family.numbers)
    if family is tuned:
        numbers = {key: value for key, value in numbers.items() if key != "confidence"} | {radius_key(family): radius}
    return replace(
        family, arrays={**family.arrays, "samples": samples[kept], "weights": weights / weights.sum()}, numbers=numbers
    )
