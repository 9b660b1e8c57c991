"""Scenarios for a stress test: from the uncertainty set, from the nominal distribution, or from a file.

A spread s moves each scenario u to n + s (u - n), where n is the nominal scenario. The seed fixes the sample.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.core.stress import MOST_SAMPLES
from saddlepoint.model.distributions.ambiguity_sets import Moments, ambiguity_set_of, family_for
from saddlepoint.model.distributions.laws import cube_size, draw_from, joint_moments
from saddlepoint.model.runs.job import StressJob
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.studies.hit_and_run import integer_mask, sample_box, sample_uniformly
from saddlepoint.solvers.studies.scenario_table import read_scenarios

_MOST_NUMBERS = 30_000_000  # scenarios times the model's columns and terms, all of which are held at once
_ROUNDING = 1e-9  # as a share of a parameter's largest value
_DEVIATIONS_IN_RANGE = 4  # a parameter's range is taken as two standard deviations each way


class Sample(NamedTuple):
    """A row for each scenario. `origin` completes the sentence "The outcomes are …"."""

    scenarios: Floats
    origin: str
    is_in_sample: bool = False  # drawn from the samples that the model was solved with
    clipped: int = 0  # how many were moved back to the bounds


def nominal_scenario(uncertainty_set: UncertaintySet) -> Floats:
    """What someone who ignores uncertainty would plan for: the nominal values, or the mean."""
    problem = uncertainty_set.problem
    return _moments(problem).mean if problem.is_random else uncertainty_set.nominal


def draw_scenarios(job: StressJob, uncertainty_set: UncertaintySet, control: SolveControl) -> Sample:
    problem, random = uncertainty_set.problem, np.random.default_rng(job.seed)
    if job.data:
        scenarios, title = read_scenarios(*job.data, problem, nominal_scenario(uncertainty_set), job.sheet)
        _require_room(problem, len(scenarios))
        return Sample(scenarios, f"from {title}")
    _require_room(problem, job.samples)
    if problem.is_random:
        sample = _from_distribution(job, problem, random)
    else:
        sample = _from_set(job, uncertainty_set, random, control)
    if job.spread != 1:
        nominal = nominal_scenario(uncertainty_set)
        scenarios = nominal + job.spread * (sample.scenarios - nominal)
        origin = f"{sample.origin}, with {job.spread:g} times the spread"
        sample = Sample(scenarios, origin, sample.is_in_sample)
    return _clip_to_support(sample, uncertainty_set)


def _clip_to_support(sample: Sample, uncertainty_set: UncertaintySet) -> Sample:
    """An uncertainty set is a modeller's choice, which a test may overstep. A support or an integer range is a fact."""
    problem, is_integer = uncertainty_set.problem, integer_mask(uncertainty_set)
    lower, upper = problem.program.lower[problem.unknown], problem.program.upper[problem.unknown]
    clipped = np.where(is_integer | problem.is_random, sample.scenarios.clip(lower, upper), sample.scenarios)
    is_moved = np.abs(clipped - sample.scenarios) > _ROUNDING * np.abs(sample.scenarios).max(axis=0)
    count = int(is_moved.any(axis=1).sum())
    remark = ", cut off at the bounds" if count else ""
    scenarios = np.where(is_integer, clipped.round(), clipped)
    return Sample(scenarios, sample.origin + remark, sample.is_in_sample, count)


def _require_room(problem: Problem, count: int) -> None:
    numbers_each = problem.program.width + len(problem.program.rows.value)
    most = min(MOST_SAMPLES, max(2, _MOST_NUMBERS // numbers_each))
    if count > most:
        raise fault(f"{count:,} outcomes are too many for a model of this size; use at most {most:,}.")


def _from_set(job: StressJob, uncertainty_set: UncertaintySet, random: Generator, control: SolveControl) -> Sample:
    uncertainty_set.require_bounded()
    low, high = uncertainty_set.ranges
    shape = job.samples, uncertainty_set.shape.size
    if job.origin == "edge":
        directions = random.normal(size=shape) / np.where(high > low, high - low, 1.0)
        return Sample(uncertainty_set.towards(directions), "from the extremes of the model's set")
    if job.origin == "normal":
        noise = random.normal(size=shape) * (high - low) / _DEVIATIONS_IN_RANGE
        return Sample(uncertainty_set.nominal + noise, "from a bell curve around the nominal values")
    if job.origin == "uniform":
        points = sample_box(uncertainty_set, job.samples, random)
        return Sample(points, "from each unknown's whole range")
    points, is_exact = sample_uniformly(uncertainty_set, job.samples, random, control)
    return Sample(points, f"spread {'evenly' if is_exact else 'about evenly'} over the model's set")


def _from_distribution(job: StressJob, problem: Problem, random: Generator) -> Sample:
    family, moments = _objective_family(problem), _moments(problem)
    if job.origin == "edge":
        raise fault("this model has a distribution and no set, so there are no extremes to draw; use another source.")
    if job.origin == "model" and family.laws:
        points = draw_from(family.laws, random.random((job.samples, cube_size(family.laws))))
        return Sample(points, "from the model's independent distributions", is_in_sample=family.name == "scenarios")
    if job.origin == "model" and "samples" in family.arrays:
        points = random.choice(family.arrays["samples"], job.samples, p=family.arrays["weights"])
        return Sample(points, "from the model's own samples", is_in_sample=True)
    if job.origin == "uniform":
        variances = (moments.root**2).sum(axis=1)
        half_width = np.sqrt(3 * variances)  # uniform on [-h, h] has the variance h² / 3
        shape = job.samples, len(half_width)
        points = random.uniform(moments.mean - half_width, moments.mean + half_width, shape)
        return Sample(points, "from an even spread with the model's mean and variance")
    standard = random.normal(size=(job.samples, moments.rank))
    if job.origin == "model" and family.name == "uniform" and moments.rank:
        radius = np.sqrt(moments.rank + 2)  # uniform on this ball has the identity as its covariance
        lengths = radius * random.random(job.samples) ** (1 / moments.rank)
        standard *= (lengths / np.linalg.norm(standard, axis=1))[:, None]
        return Sample(moments.placed(standard), "from the model's distribution")
    return Sample(moments.placed(standard), "from a bell curve with the model's mean and covariance")


def _objective_family(problem: Problem) -> DistributionSpec:
    name = problem.objective.name if problem.objective else ""
    return family_for(problem, name) or problem.families[0]


def _moments(problem: Problem) -> Moments:
    family = _objective_family(problem)
    arrays = (
        dict(zip(("mean", "covariance"), joint_moments(family.laws), strict=True)) if family.laws else family.arrays
    )
    ambiguity = ambiguity_set_of(DistributionSpec("moments", family.span, arrays, {}), problem)
    assert isinstance(ambiguity, Moments)
    return ambiguity
