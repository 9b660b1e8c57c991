"""Which radius of a model can be chosen from its data, the values to try, and the one to take."""

from collections.abc import Mapping

import numpy as np

from saddlepoint.model.authoring.analysis import Analysis
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number, percent
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.core.problem import Family, Problem
from saddlepoint.model.core.result import Goal, Result
from saddlepoint.model.core.stress import Trial
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Call, bare_name, keyword_argument
from saddlepoint.solvers.studies.grid import Variation, is_number
from saddlepoint.solvers.studies.stress_summary import amount, goal_name, obstacle

HEADINGS = "Radius", "On unseen data", "Breaks a rule", "Keeps the rules as the model asks"
MOST_RADII = 200
_SHARES = 0, 0.1, 0.25, 0.5, 1, 1.5, 2.5, 4


def tuned_family(problem: Problem) -> Family:
    families = [
        f for f in problem.families if f.name in ("wasserstein", "divergence", "histogram") and "samples" in f.arrays
    ]
    if not families or obstacle(problem):
        raise fault("this model has no radius around samples; that takes `wasserstein`, `divergence` or `histogram`.")
    family = min(families, key=lambda found: bool(found.line))
    if np.ptp(family.arrays["weights"]) > 1e-12 or len(family.arrays["samples"]) < 3:
        raise fault(
            "choosing a radius needs three or more single observations to hold back; give `samples` without `weights`."
        )
    return family


def radius_key(family: Family) -> str:
    return (
        "radius"
        if family.name != "histogram"
        else "linf"
        if "linf" in family.numbers and "l1" not in family.numbers
        else "l1"
    )


def usual_radii(family: Family) -> list[float]:
    """Around the model's own, or else around what sampling alone would explain."""
    samples = family.arrays["samples"]
    noise = (samples.std(axis=0).sum() if family.name == "wasserstein" else 1.0) / np.sqrt(len(samples))
    own = family.numbers.get(radius_key(family))
    middle = own if own and np.isfinite(own) else float(f"{noise or 1:.1g}")
    return [float(f"{share * middle:.6g}") for share in _SHARES]


def read_radii(variation: Variation) -> list[float]:
    if not all(is_number(text) and float(text) >= 0 for text in variation.values) or len(variation.values) > MOST_RADII:
        raise fault(f"the radii must be at most {MOST_RADII} numbers of 0 or more; write them as in 0,0.5,2.")
    return sorted(map(float, variation.values))


def chosen(trials: Mapping[float, Trial], goal: Goal | None) -> float | None:
    """The best of those that keep the rules on unseen data, or else the safest. A tie goes to the smaller radius."""
    sign = -1 if goal and goal.sense == "maximize" else 1

    def standing(radius: float) -> tuple[bool, float, float, float]:
        found = trials[radius]
        return (
            not found.is_sound,
            0 if found.is_sound else found.violation_rate,
            float(f"{sign * (found.score or 0):.7g}"),
            radius,
        )

    return min(trials, key=standing, default=None)


def choice_in_words(trials: Mapping[float, Trial], goal: Goal | None) -> str:
    if (radius := chosen(trials, goal)) is None:
        return "No radius gave a plan for every part of the data."
    found = trials[radius]
    if not found.is_sound:
        rate = percent(found.violation_rate)
        return (
            f"No radius keeps the rules on unseen data. A radius of {number(radius)} comes nearest, and breaks one "
            f"in {rate} of cases."
        )
    if len(trials) > 1 and len({(amount(other.score), other.violation_rate) for other in trials.values()}) == 1:
        return f"On unseen data, every radius tried does equally well, so the smallest, {number(radius)}, will do."
    score = "" if found.score is None else f": {goal_name(goal)} is {amount(found.score, goal)}"
    among = "" if all(other.is_sound for other in trials.values()) else " of those that keep the rules"
    edge = " It is the largest tried, so try larger ones too." if radius == max(trials) and len(trials) > 1 else ""
    return f"On unseen data, a radius of {number(radius)} does best{among}{score}.{edge}"


def with_radius(analysis: Analysis, family: Family, radius: float) -> str:
    """The model's text. Where a plain param stands for the radius, that param changes."""
    call = next(line.body for line in analysis.document.having("distribution") if line.span == family.span)
    assert isinstance(call, Call)
    key, given = (
        radius_key(family),
        {pair[0]: (node, pair[1]) for node in call.arguments if (pair := keyword_argument(node))},
    )
    whole, value = given.get(key) or given["confidence"]
    name = bare_name(value) if key in given else None
    if name and any(found.name == name and not found.derived for found in analysis.inputs):
        return analysis.edit(name, 0, radius).applied_to(analysis.source.text)
    return Edit(whole.span.start, whole.span.end, f"{key} = {literal(radius)}").applied_to(analysis.source.text)


def cells(result: Result) -> tuple[str, str, str]:
    if result.stress is None:
        return "–", "–", result.message
    found = result.stress.plan
    return amount(found.score, result.goal), percent(found.violation_rate), "✓ Yes" if found.is_sound else "✕ No"
