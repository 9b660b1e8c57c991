"""Outcomes for a stress test, a row each, and the words that say where they came from."""

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Family, Problem
from saddlepoint.model.core.stress import MOST_SAMPLES
from saddlepoint.model.distributions.ambiguity_sets import Moments, ambiguity_set_of, family_for
from saddlepoint.model.runs.job import StressJob
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.studies.held_back import read_outcomes
from saddlepoint.solvers.studies.hit_and_run import evenly, in_box, whole

_MOST_NUMBERS = 30_000_000  # outcomes times the model's columns and rows, all of which are held at once


def main_family(problem: Problem) -> Family:
    return family_for(problem, problem.objective.name if problem.objective else "") or problem.families[0]


def usual(uncertainty_set: UncertaintySet) -> Floats:
    """What someone who ignores uncertainty would plan for."""
    return _moments(uncertainty_set.problem).mean if uncertainty_set.problem.is_random else uncertainty_set.nominal


def drawn(job: StressJob, uncertainty_set: UncertaintySet, control: SolveControl) -> tuple[Floats, str]:
    problem, random = uncertainty_set.problem, np.random.default_rng(job.seed)
    if job.data:
        outcomes = read_outcomes(*job.data, problem, usual(uncertainty_set))
        _require_room(problem, len(outcomes))
        return outcomes, f"from {job.data[0]}"
    _require_room(problem, job.samples)
    outcomes, words = (
        _from_ambiguity(job, problem, random) if problem.is_random else _from_set(job, uncertainty_set, random, control)
    )
    if job.spread != 1:
        outcomes = usual(uncertainty_set) + job.spread * (outcomes - usual(uncertainty_set))
        words += f", with {job.spread:g} times the spread"
    # A set is a modeller's choice, which a test may overstep. A support, or a yes and no, is a fact.
    is_held = whole(uncertainty_set) | problem.is_random
    held = outcomes.clip(problem.program.lower[problem.unknown], problem.program.upper[problem.unknown])
    words += ", cut off at the bounds" if (is_held & ~np.isclose(held, outcomes)).any() else ""
    return np.where(whole(uncertainty_set), held.round(), np.where(is_held, held, outcomes)), words


def _require_room(problem: Problem, count: int) -> None:
    most = min(MOST_SAMPLES, max(2, _MOST_NUMBERS // (problem.program.width + len(problem.program.rows.value))))
    if count > most:
        raise fault(f"{count:,} outcomes are too many for a model of this size; use at most {most:,}.")


def _from_set(
    job: StressJob, uncertainty_set: UncertaintySet, random: np.random.Generator, control: SolveControl
) -> tuple[Floats, str]:
    uncertainty_set.require_bounded()
    (low, high), shape = uncertainty_set.ranges, (job.samples, uncertainty_set.shape.size)
    if job.origin == "edge":
        ways = random.normal(size=shape) / np.where(high > low, high - low, 1.0)
        return uncertainty_set.towards(ways), "from the extremes of the model's set"
    if job.origin == "normal":
        return uncertainty_set.nominal + random.normal(size=shape) * (
            high - low
        ) / 4, "from a bell curve around the nominal values"
    if job.origin == "uniform":
        return in_box(low, high, whole(uncertainty_set), job.samples, random), "from each unknown's whole range"
    points, is_even = evenly(uncertainty_set, job.samples, random, control)
    return points, f"spread {'evenly' if is_even else 'about evenly'} over the model's set"


def _from_ambiguity(job: StressJob, problem: Problem, random: np.random.Generator) -> tuple[Floats, str]:
    family, moments = main_family(problem), _moments(problem)
    if job.origin == "edge":
        raise fault("this model has a distribution and no set, so there are no extremes to draw; use another source.")
    if job.origin == "model" and "samples" in family.arrays:
        return random.choice(
            family.arrays["samples"], job.samples, p=family.arrays["weights"]
        ), "from the model's own samples"
    if job.origin == "uniform":
        half = np.sqrt(3 * (moments.root**2).sum(axis=1))
        points = random.uniform(moments.mean - half, moments.mean + half, (job.samples, len(half)))
        return points, "from an even spread with the model's mean and variance"
    standard = random.normal(size=(job.samples, moments.rank))
    if job.origin == "model" and family.name == "uniform" and moments.rank:
        lengths = np.sqrt(moments.rank + 2) * random.random(job.samples) ** (1 / moments.rank)
        standard *= (lengths / np.linalg.norm(standard, axis=1))[:, None]
        return moments.placed(standard), "from the model's distribution"
    return moments.placed(standard), "from a bell curve with the model's mean and covariance"


def _moments(problem: Problem) -> Moments:
    family = main_family(problem)
    ambiguity = ambiguity_set_of(Family("moments", family.span, family.arrays, {}), problem)
    assert isinstance(ambiguity, Moments)
    return ambiguity
