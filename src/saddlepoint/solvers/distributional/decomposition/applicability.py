"""What `l-shaped` needs of a sampled model, and from what size it beats the extensive form."""

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.risk_constraints import DroModel, dro_model_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.distributional.applicability import where
from saddlepoint.solvers.distributional.decomposition.stages import stages_of
from saddlepoint.solvers.distributional.weights import is_polyhedral

# The fewest scenarios for which `auto` decomposes.
_WITH_INTEGERS, _WITH_CONES, _OTHERWISE = 20, 300, 500
_PER_LINK, _PER_LINK_IN_RULES = 10, 200  # since more linking decisions take more cuts
_MOST_RISK_ROWS = 20


def separable(problem: Problem) -> str | None:
    return needs.full_information(problem) or obstacle(dro_model_of(problem))


def large(problem: Problem) -> str | None:
    return None if is_large(dro_model_of(problem)) else "one program is quicker"


def obstacle(dro: DroModel) -> str | None:
    """Given the first stage, each scenario must be a linear program of its own."""
    assert isinstance(dro.ambiguity, Weighted)
    if len(dro.constraints) > 1 + _MOST_RISK_ROWS:
        return f"it takes `expect` and `cvar` in up to {_MOST_RISK_ROWS} rules"
    for place, line in enumerate(dro.constraints):
        if len(line.prob_terms.value) or len(dro.ties[0]) or line.outside.touching(dro.varying)[0]:
            return f"all that varies in {where(line)} must stand in a sum of `expect` and `cvar`"
        if place and dro.adapts(line):
            return f"{where(line)} ties the scenarios' recourse together"
        if not (isinstance(line.ambiguity, Weighted) and np.array_equal(line.ambiguity.points, dro.ambiguity.points)):
            return f"it takes the same samples throughout, and {where(line)} has its own"
    lines = stages_of(dro)
    if lines is None:
        return "it needs a second stage that is linear in the decisions, apart from convex corners"
    if lines[0].second.integer.any():
        if dro.constraints[0].tails:
            return "it cannot take `cvar` with whole-number recourse"
        if not lines[0].first.binary[lines[0].second.linking.column].all():
            return "with whole-number recourse, the earlier decisions that bear on it must be binary"
    return None


def is_large(dro: DroModel) -> bool:
    lines = stages_of(dro)
    assert lines
    count = len(lines[0].ambiguity.points)
    if lines[0].second.integer.any():
        return count >= _WITH_INTEGERS
    if not all(is_polyhedral(stages.ambiguity) for stages in lines):
        return count >= _WITH_CONES
    if all(stages.ambiguity.is_fixed and not len(stages.second.own.row) for stages in lines):
        return False  # the means are plain rows
    links = [len(np.unique(stages.second.linking.column)) for stages in lines]
    return count >= max(_OTHERWISE, _PER_LINK * links[0], _PER_LINK_IN_RULES * max(links[1:], default=0))
