"""The finitely many outcomes that several decision makers plan for, and each line's weights on them.

Lines may have distributions of their own. The outcomes are then all the samples of any, and equal samples are one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Independent, Weighted, ambiguity_set_of

USUAL_DRAWS = 64


@dataclass(frozen=True, eq=False)
class Belief:
    """Sample k of `ambiguity` is outcome `outcome[k]`, of `count`."""

    ambiguity: Weighted
    outcome: Ints
    count: int

    def spread(self, weights: Floats) -> Floats:
        """Weights on the samples, as weights on the outcomes."""
        return totals(self.outcome, weights, self.count)

    @property
    def nominal(self) -> Floats:
        return self.spread(self.ambiguity.weights)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """`points` has a row for each outcome. `beliefs` go by the line that they are for, and "" is for the rest."""

    points: Floats
    beliefs: Mapping[str, Belief]
    is_drawn: bool = False  # from a continuous distribution

    @classmethod
    def equally_likely(cls, points: Floats) -> "Outcomes":
        count = len(points)
        return cls(points, {"": Belief(Weighted(points, np.full(count, 1 / count)), np.arange(count), count)})

    def __len__(self) -> int:
        return len(self.points)

    def belief(self, line: str = "") -> Belief:
        return self.beliefs.get(line) or self.beliefs.get("") or next(iter(self.beliefs.values()))


def outcomes_of(problem: Problem, draws: int = USUAL_DRAWS, seed: int = 0) -> Outcomes:
    """In the order in which they were given."""
    if problem.has_stated_family:
        text = "several decision makers need a list of outcomes, which `ambiguity` and `event` do not give"
        raise fault(f"{text}; use a `distribution` line with `scenarios`.", problem.blocks[0].span)
    sets = {family.line: _samples(family, problem, draws, seed) for family in problem.families}
    samples = np.vstack([found.points for found, _ in sets.values()])
    _, first, same = np.unique(samples, axis=0, return_index=True, return_inverse=True)
    outcome = np.argsort(np.argsort(first))[same.ravel()]
    parts = np.split(outcome, np.cumsum([len(found.points) for found, _ in sets.values()])[:-1])
    beliefs = {line: Belief(sets[line][0], part, len(first)) for line, part in zip(sets, parts, strict=True)}
    return Outcomes(samples[np.sort(first)], beliefs, any(is_drawn for _, is_drawn in sets.values()))


def _samples(family: DistributionSpec, problem: Problem, draws: int, seed: int) -> tuple[Weighted, bool]:
    """And whether they had to be drawn."""
    ambiguity = ambiguity_set_of(family, problem)
    if isinstance(ambiguity, Weighted):
        return ambiguity, False
    if isinstance(ambiguity, Independent):
        return Weighted(ambiguity.drawn(draws, seed), np.full(draws, 1 / draws)), True
    if isinstance(ambiguity, Elliptical):
        from saddlepoint.model.distributions.elliptical import standard_draws  # slow to import

        points = ambiguity.moments.placed(standard_draws(ambiguity, draws, seed))
        return Weighted(points, np.full(len(points), 1 / len(points)), divergence=ambiguity.divergence), True
    text = f"several decision makers need a list of outcomes, and `{family.name}` lets the outcomes themselves move"
    raise fault(f"{text}; use `scenarios`, `histogram` or `divergence` on samples.", family.span)
