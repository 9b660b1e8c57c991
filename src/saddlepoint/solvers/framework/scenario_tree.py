"""The scenario tree of an answer whose recourse sees only some uncertain parameters."""

import numpy as np

from saddlepoint.model.core.arrays import totals
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import TreeStage
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.information import information_sets, nodes_of
from saddlepoint.solvers.core.answer import WorstCaseDistribution

_MOST_NUMBERS = 200_000  # in all stages; later ones are left out


def build_tree(problem: Problem, worst: WorstCaseDistribution) -> tuple[TreeStage, ...]:
    """Each stage knows what the earlier ones do, so information sets that are not nested are joined."""
    sets = information_sets(problem)
    if not sets or problem.has_stated_family or not isinstance(worst.ambiguity, Weighted):
        return ()
    points, unknowns = worst.cases[:, problem.unknown], problem.names("unknown")
    stage_of = np.where(problem.decision, 0, -1)
    known: list[set[int]] = [set()]
    for parameters in sorted(sets, key=lambda seen: (len(seen), seen)):
        if not known[-1].issuperset(parameters):
            known.append(known[-1].union(parameters))
        stage_of[sets[parameters]] = next(k for k, seen in enumerate(known) if seen.issuperset(parameters))
    if len(known[-1]) < len(unknowns):
        known.append(set(range(len(unknowns))))
    stage_of[problem.recourse & (stage_of < 0)] = len(known) - 1
    names = np.array(problem.names("decision", "recourse"), object)
    columns = np.flatnonzero(problem.decision | problem.recourse)

    stages, earlier, room = list[TreeStage](), np.zeros(len(points), np.int64), _MOST_NUMBERS
    for number, seen in enumerate(known):
        first, node = nodes_of(np.column_stack([earlier, points[:, sorted(seen)]]))
        revealed, is_own = sorted(seen - known[max(number - 1, 0)]), stage_of[columns] == number
        room -= len(first) * (1 + len(revealed) + int(is_own.sum()))
        if room < 0:
            break
        stage = TreeStage(
            earlier[first],
            totals(node, worst.weights, len(first)),
            tuple(unknowns[place] for place in revealed),
            points[np.ix_(first, np.array(revealed, np.int64))],
            tuple(names[is_own]),
            worst.cases[np.ix_(first, columns[is_own])] + 0.0,
        )
        stages.append(stage)
        earlier = node
    return tuple(stages)
