"""Choosing an ambiguity set's radius from data: which radius, the values to try, and the one to take.

Of the radii whose plans meet every constraint on the held-out samples, the one with the best cross-validated score
wins. If there is none, the one with the least violation rate does. A tie goes to the smaller radius.
"""

from collections.abc import Mapping

import numpy as np

from saddlepoint.model.authoring.analysis import Analysis
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number, percent
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.core.result import Goal, Result
from saddlepoint.model.core.stress import Trial
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Call, bare_name, keyword_argument
from saddlepoint.solvers.studies.grid import Variation, is_number
from saddlepoint.solvers.studies.stress_summary import estimate_text, goal_name, obstacle

HEADINGS = "Radius", "On unseen data", "Breaks a rule", "Keeps the rules as the model asks"
MOST_RADII = 200
_MULTIPLES = 0, 0.1, 0.25, 0.5, 1, 1.5, 2.5, 4  # of the model's own radius
_WITH_RADIUS = "wasserstein", "divergence", "histogram"
_LEAST_SAMPLES = 3
_SCORE_DIGITS = 7  # scores that agree this far are tied


def family_to_tune(problem: Problem) -> DistributionSpec:
    families = [one for one in problem.families if one.name in _WITH_RADIUS and "samples" in one.arrays]
    if not families or obstacle(problem):
        raise fault("this model has no radius around samples; that takes `wasserstein`, `divergence` or `histogram`.")
    if problem.blocks:
        raise fault("choosing a radius is for one decision maker, and this model has several; use a sweep.")
    family = min(families, key=lambda found: bool(found.line))
    if np.ptp(family.arrays["weights"]) > EXACT or len(family.arrays["samples"]) < _LEAST_SAMPLES:
        raise fault(
            "choosing a radius needs three or more single observations to hold back; give `samples` without `weights`."
        )
    return family


def radius_key(family: DistributionSpec) -> str:
    if family.name != "histogram":
        return "radius"
    return "linf" if "linf" in family.numbers and "l1" not in family.numbers else "l1"


def default_radii(family: DistributionSpec) -> list[float]:
    """Around the model's own, or else around what sampling alone would explain."""
    samples = family.arrays["samples"]
    scale = samples.std(axis=0).sum() if family.name == "wasserstein" else 1.0
    noise = scale / np.sqrt(len(samples))
    own = family.numbers.get(radius_key(family))
    middle = own if own and np.isfinite(own) else float(f"{noise or 1:.1g}")
    return [float(f"{multiple * middle:.6g}") for multiple in _MULTIPLES]


def read_radii(variation: Variation) -> list[float]:
    are_radii = all(is_number(text) and float(text) >= 0 for text in variation.values)
    if not are_radii or len(variation.values) > MOST_RADII:
        raise fault(f"the radii must be at most {MOST_RADII} numbers of 0 or more; write them as in 0,0.5,2.")
    return sorted(map(float, variation.values))


def choose_radius(trials: Mapping[float, Trial], goal: Goal | None) -> float | None:
    sign = -1 if goal and goal.sense == "maximize" else 1

    def rank(radius: float) -> tuple[bool, float, float, float]:
        trial = trials[radius]
        violation_rate = 0 if trial.is_sound else trial.violation_rate
        cost = float(f"{sign * (trial.score or 0):.{_SCORE_DIGITS}g}")
        return not trial.is_sound, violation_rate, cost, radius

    return min(trials, key=rank, default=None)


def choice_in_words(trials: Mapping[float, Trial], goal: Goal | None) -> str:
    if (radius := choose_radius(trials, goal)) is None:
        return "No radius gave a plan for every part of the data."
    found = trials[radius]
    if not found.is_sound:
        rate = percent(found.violation_rate)
        return (
            f"No radius keeps the rules on unseen data. A radius of {number(radius)} comes nearest, and breaks one "
            f"in {rate} of cases."
        )
    distinct = {(estimate_text(other.score), other.violation_rate) for other in trials.values()}
    if len(trials) > 1 and len(distinct) == 1:
        return f"On unseen data, every radius tried does equally well, so the smallest, {number(radius)}, will do."
    score = "" if found.score is None else f": {goal_name(goal)} is {estimate_text(found.score, goal)}"
    among = "" if all(other.is_sound for other in trials.values()) else " of those that keep the rules"
    edge = " It is the largest tried, so try larger ones too." if radius == max(trials) and len(trials) > 1 else ""
    return f"On unseen data, a radius of {number(radius)} does best{among}{score}.{edge}"


def with_radius(analysis: Analysis, family: DistributionSpec, radius: float) -> str:
    """The model's text. Where a plain param stands for the radius, that param changes."""
    call = next(line.body for line in analysis.document.having("distribution") if line.span == family.span)
    assert isinstance(call, Call)
    key = radius_key(family)
    given = {pair[0]: (node, pair[1]) for node in call.arguments if (pair := keyword_argument(node))}
    argument, value = given.get(key) or given["confidence"]
    name = bare_name(value) if key in given else None
    if name and any(found.name == name and not found.derived for found in analysis.inputs):
        return analysis.edit(name, 0, radius).applied_to(analysis.source.text)
    edit = Edit(argument.span.start, argument.span.end, f"{key} = {literal(radius)}")
    return edit.applied_to(analysis.source.text)


def table_cells(result: Result) -> tuple[str, str, str]:
    if result.stress is None:
        return "–", "–", result.message
    found = result.stress.plan
    verdict = "✓ Yes" if found.is_sound else "✕ No"
    return estimate_text(found.score, result.goal), percent(found.violation_rate), verdict
