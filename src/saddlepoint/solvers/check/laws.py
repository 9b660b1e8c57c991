"""The chance of a linear relation in one unknown, from its law's distribution function."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Independent
from saddlepoint.solvers.check.audit import Audit


def chance_above(
    audit: Audit, relation: Rows, ambiguity: Independent, case: Floats, slack: float, is_rule: bool
) -> float:
    """That the relation's row is above zero, or NaN if it is not of one unknown. An atom on the edge is not above."""
    program, columns = audit.problem.program, np.flatnonzero(audit.problem.unknown)
    mean, deviations = ambiguity.moments.mean, np.linalg.norm(ambiguity.moments.root, axis=1)
    cases = np.tile(case, (len(columns) + 1, 1))
    cases[:, columns] = np.vstack([mean, mean + np.diag(deviations)])
    at_mean, *moved = relation.at(evaluate_definitions(program, cases))[:, 0]
    rises = np.array(moved) - at_mean
    place = int(np.abs(rises).argmax())
    if np.abs(np.delete(rises, place)).sum() > slack or ambiguity.law_of(place) is None:
        return np.nan
    room = slack * (is_rule or ambiguity.has_atoms(place)) - at_mean
    beyond = ambiguity.chance_above(place, mean[place] + deviations[place] * room / rises[place])
    return beyond if rises[place] > 0 else 1 - beyond
