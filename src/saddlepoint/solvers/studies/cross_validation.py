"""K-fold cross-validation of an ambiguity set's radius r.

The N samples are shuffled into folds S_1 … S_K. For each k, the model is solved with the radius r around the samples
outside S_k, and that plan x_k is evaluated on S_k. The N held-out cases are then scored as one sample:

    score(r) = the objective under the distribution with weight 1 / N on each (x_k, u), for u in S_k

So no plan has seen the sample that it is judged on. It assumes independent, equally weighted samples, and so ignores
any order in time. The same seed gives every radius the same folds. `radius.py` chooses among the scores.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.core.stress import Stress
from saddlepoint.model.runs.job import CrossValidationJob
from saddlepoint.solvers.core.naming import flatten_tables
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.studies.out_of_sample import Evaluator
from saddlepoint.solvers.studies.radius import family_to_tune, radius_key
from saddlepoint.solvers.studies.scoring import score_cases
from saddlepoint.solvers.studies.stress import evaluate_plan, goal_of


def cross_validate(job: CrossValidationJob, run: Run, solve: Callable[[Problem], Result]) -> Result:
    problem, tuned = run.problem, family_to_tune(run.problem)
    samples, evaluator = tuned.arrays["samples"], Evaluator(problem, run.solve)
    fold_of = np.random.default_rng(job.seed).permutation(len(samples)) % job.folds
    cases = []
    for fold in np.unique(fold_of):
        is_training = fold_of != fold
        families = (_training_family(one, tuned, is_training, job.radius) for one in problem.families)
        result = solve(replace(problem, families=tuple(families)))
        if not result.has_answer:
            return Result(result.status, result.message)
        plan, held_out = flatten_tables(result.values), samples[~is_training]
        cases.append(evaluate_plan(evaluator, plan, result.rule, held_out, lambda _: run.control.check()))
    stress = Stress("held back in turn", score_cases(evaluator, np.vstack(cases)))
    goal = goal_of(problem)
    return Result(Status.FEASIBLE, "", problem.title, seconds=run.seconds, goal=goal, stress=stress)


def _training_family(family: DistributionSpec, tuned: DistributionSpec, kept: Mask, radius: float) -> DistributionSpec:
    """Every line that reads the same samples loses the held-out ones, or they would leak."""
    samples = tuned.arrays["samples"]
    if not np.array_equal(family.arrays.get("samples", ()), samples):
        return family
    weights, numbers = family.arrays["weights"][kept], dict(family.numbers)
    if family is tuned:
        numbers.pop("confidence", None)  # it would set a radius of its own
        numbers[radius_key(family)] = radius
    arrays = {**family.arrays, "samples": samples[kept], "weights": weights / weights.sum()}
    return replace(family, arrays=arrays, numbers=numbers)
