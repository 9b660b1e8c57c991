"""Constraints on relations that are linear in xi, gathered so that hundreds are handled as one.

    P(g_i <= 0 for all i) >= 1 - alpha      or      CVaR_alpha(max_i g_i) <= 0,      g_i = a_i(x)'xi + b_i(x)

with a_i and b_i affine in the first stage. A block has all those of one kind under one ambiguity set.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import (
    AmbiguitySet,
    Elliptical,
    Moments,
    WassersteinBall,
    Weighted,
    is_plain,
)
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.model.unknowns.shorthands import positions_in, repeat_rows
from saddlepoint.solvers.distributional import moments

MANY = 8  # constraints, from which a block is quicker than one at a time


@dataclass(frozen=True, eq=False)
class LinearBlock:
    """Its constraint k is `places[k]` of the model's, has the alpha `shares[k]`, and the `rows` whose `owner` is k."""

    ambiguity: AmbiguitySet
    is_chance: bool
    places: Ints
    shares: Floats
    is_negated: Mask
    rows: Rows
    owner: Ints

    def __len__(self) -> int:
        return len(self.places)

    @property
    def counts(self) -> Ints:
        return tally(self.owner, len(self))

    def only(self, chosen: Mask) -> "LinearBlock":
        kept = chosen[self.owner]
        parts = self.places[chosen], self.shares[chosen], self.is_negated[chosen]
        owner = (np.cumsum(chosen) - 1)[self.owner[kept]]
        return LinearBlock(self.ambiguity, self.is_chance, *parts, self.rows[kept], owner)

    def coefficients(self, dro: DroModel, point: Floats) -> tuple[Floats, Floats]:
        """The matrix of the a_i and the vector of the b_i, for that first stage."""
        rows = self.rows.mapped(positions_in(dro.uncertain), point)
        return rows.dense(np.arange(len(dro.uncertain_columns))), rows.constant

    def at_scenarios(self, dro: DroModel, relations: Ints, weights: Floats, moments: Floats) -> Rows:
        """weight * b_i(x) + a_i(x)'moment for each: a weighted sum of that relation at some scenarios."""
        rows, number = self.rows[relations], np.append(positions_in(dro.uncertain), NONE)
        is_left = number[rows.left] != NONE
        parameter = np.where(is_left, number[rows.left], number[rows.right])
        factors = np.where(parameter == NONE, weights[rows.row], moments[rows.row, parameter])
        decision = np.where(is_left, rows.right, rows.left)
        return Rows.of_terms(len(rows), rows.row, decision, rows.value * factors) + rows.constant * weights


def _relations(constraint: RiskConstraint) -> tuple[Rows, float] | None:
    """The g_i and alpha of a constraint of either kind."""
    event = constraint.event
    if constraint.row == NONE or isinstance(constraint.ambiguity, Weighted) or constraint.pieces is not None:
        return None
    if not is_plain(constraint.ambiguity) or constraint.fare is not None:
        return None
    if event:
        alpha = event.risk_level
        return (event.rows, alpha) if event.is_safe and alpha is not None and 0 < alpha < 1 else None
    others = constraint.mean.value, constraint.prob_terms.value
    if len(constraint.tails) != 1 or any(map(len, others)) or constraint.tails[0].weight <= 0:
        return None
    tail, certain = constraint.tails[0], constraint.outside + constraint.mean.constant + constraint.prob_terms.constant
    is_bare = not (len(certain.value) or certain.constant[0])
    return tail.rows * tail.weight + (0.0 if is_bare else repeat_rows(certain, len(tail.rows))), tail.share


@lru_cache(maxsize=4)
def linear_blocks(dro: DroModel) -> tuple[LinearBlock, ...]:
    groups = dict[tuple[AmbiguitySet, bool], list[tuple[int, Rows, float, bool]]]()
    for place, constraint in enumerate(dro.constraints):
        if (found := _relations(constraint)) and not constraint.outside.marked(dro.varying).any():
            event = constraint.event
            line = place, *found, bool(event and event.is_negated)
            groups.setdefault((constraint.ambiguity, event is not None), []).append(line)
    blocks = []
    for key, lines in groups.items():
        places, relations, shares, is_negated = zip(*lines, strict=True)
        owner = np.repeat(np.arange(len(lines)), [len(rows) for rows in relations])
        rows = Rows.stacked(relations).merged()
        block = LinearBlock(*key, np.array(places), np.array(shares), np.array(is_negated), rows, owner)
        blocks.append(block.only(_are_linear(dro, block)))
    return tuple(block for block in blocks if len(block))


def _are_linear(dro: DroModel, block: LinearBlock) -> Mask:
    """Each must also depend on some decision, or else it is a fact and no constraint."""
    program, pairs = dro.program, block.rows.products()
    is_curved = pairs.keeping(dro.uncertain[pairs.left] == dro.uncertain[pairs.right]).lengths() > 0
    is_curved |= block.rows.touching(program.defined | dro.recourse)
    is_decided = block.rows.touching(~dro.uncertain & (program.lower < program.upper))
    curved, decided = (tally(block.owner[marked], len(block)) > 0 for marked in (is_curved, is_decided))
    return decided & ~curved


@lru_cache(maxsize=4)
def representatives(dro: DroModel) -> DroModel:
    """With only the first and the longest constraint of each block. A method that fits those fits the rest."""
    is_kept = np.ones(len(dro.constraints), bool)
    for block in linear_blocks(dro):
        is_kept[block.places] = False
        is_kept[block.places[[0, int(block.counts.argmax())]]] = True
    kept = tuple(dro.constraints[place] for place in np.flatnonzero(is_kept))
    return dro if is_kept.all() else replace(dro, constraints=kept)


def is_unconfined(ambiguity: AmbiguitySet, shape: Shape) -> bool:
    """Whether neither a support nor a fixed mean limits where the set may move its mass."""
    if isinstance(ambiguity, WassersteinBall):
        return ambiguity.mean is None and not shape.others and bool(np.isinf(shape.budget_set.reach).all())
    if isinstance(ambiguity, Moments):
        return not moments.support_of(ambiguity, shape).forms
    return isinstance(ambiguity, Elliptical)
