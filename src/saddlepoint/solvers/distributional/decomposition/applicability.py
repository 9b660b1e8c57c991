"""What `l-shaped` needs of a sampled model, and from what size it beats the extensive form."""

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.distributions.risk_constraints import dro_model_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.distributional.applicability import where
from saddlepoint.solvers.distributional.decomposition.recourse import is_bunched
from saddlepoint.solvers.distributional.decomposition.stages import stages_of
from saddlepoint.solvers.distributional.weights import is_polyhedral

# The fewest scenarios for which `auto` decomposes.
_WITH_INTEGERS, _WITH_CONES, _WITH_BUNCHING, _OTHERWISE = 20, 400, 1_000, 1_000
_PER_LINK = 20  # since more linking decisions take more rounds


def separable(problem: Problem) -> str | None:
    """Given the first stage, each scenario must be a linear program of its own."""
    if reason := needs.full_information(problem):
        return reason
    dro = dro_model_of(problem)
    objective, *others = dro.constraints
    if others:
        return f"it takes `expect` and `cvar` in the objective alone, and not in {where(others[0])}"
    if len(objective.prob_terms.value) or len(dro.ties[0]) or objective.outside.touching(dro.varying)[0]:
        return "all that varies in the objective must stand in a sum of `expect` and `cvar`"
    if objective.ambiguity is not dro.ambiguity:
        return "it takes one `distribution` for the whole model"
    stages = stages_of(problem)
    if stages is None:
        return "it needs a second stage that is linear in the decisions, apart from convex corners"
    if stages.second.integer.any():
        if objective.tails:
            return "it cannot take `cvar` with whole-number recourse"
        linking = stages.second.linking.column
        if not stages.first.binary[linking].all():
            return "with whole-number recourse, the earlier decisions that bear on it must be binary"
    return None


def large(problem: Problem) -> str | None:
    stages = stages_of(problem)
    assert stages
    if stages.second.integer.any():
        least = _WITH_INTEGERS
    elif not is_polyhedral(stages.ambiguity):
        least = _WITH_CONES
    else:
        links = len(set(stages.second.linking.column.tolist()))
        least = max(_WITH_BUNCHING if is_bunched(stages) else _OTHERWISE, _PER_LINK * links)
    return None if len(stages.ambiguity.points) >= least else "one program is quicker"
