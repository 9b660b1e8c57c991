"""A worst distribution that lies in the family as written.

The dual gives each cell's atoms. An atom above the graph of a lifted term is the mean of points on it, and is spread
to those. The cells are coupled by their quantiles, and a last program weighs these points and some others anew, which
leaves few of them and meets the `ambiguity` lines to the solver's last digits.
"""

import numpy as np
from numpy.random import Generator

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, UNIT
from saddlepoint.model.distributions.risk_constraints import RiskConstraint
from saddlepoint.model.unknowns.shorthands import TINY, without_cost
from saddlepoint.solvers.distributional.stated.counterpart import AtomRows
from saddlepoint.solvers.distributional.stated.lifting import Family, Regime, points_at, terms_at

Marginal = tuple[Floats, Floats]  # points that are zero in the coordinates of all other marginals, and their chances

_LEAST_CHANCE = 1e-9
_SPECK = 1e-7  # the chance that is given to weight which the dual sends infinitely far
_FAR = 2.0**10  # natural units: stands in for an end that the support lacks
_SHRINKINGS = (1 - 1e-7, 1 - 1e-5, 1 - 1e-3, *[0.8] * 12, 0.0)  # towards the mean, of a point outside the support


def _couple(marginals: list[Marginal]) -> Marginal:
    ends = [np.cumsum(chances) / chances.sum() for _, chances in marginals]
    cuts = np.unique(np.concatenate([[0.0], *ends]))
    middles, chances = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    picked = [points[np.searchsorted(end[:-1], middles)] for (points, _), end in zip(marginals, ends, strict=True)]
    return np.sum(picked, axis=0)[chances > _LEAST_CHANCE**1.5], chances[chances > _LEAST_CHANCE**1.5]


def _marginal(regime: Regime, rows: AtomRows, multipliers: Floats) -> Marginal:
    chances, total = multipliers[rows.chances], max(multipliers[rows.chances].sum(), TINY)
    is_unknown = rows.coordinates < len(regime.low)
    escapes = np.abs(multipliers[rows.places[:, is_unknown]]).max(axis=1) > _SPECK * total  # if it has no chance
    chances = np.where(escapes, np.maximum(chances, _SPECK * total), chances)
    kept = chances >= _LEAST_CHANCE * chances.max()
    points = np.zeros((int(kept.sum()), len(regime.terms)))
    points[:, rows.coordinates] = -multipliers[rows.places[kept]] / np.maximum(chances[kept, None], TINY)
    own = rows.coordinates[is_unknown]
    points[:, own] = points[:, own].clip(regime.low[own], regime.high[own])
    return points, np.maximum(chances[kept], TINY)


def _along_chord(regime: Regime, term: int, atom: Floats) -> Marginal:
    """Steps from the atom, with a mean of zero, after which the term has the atom's value on average."""
    count, own = len(regime.low), int(regime.holds[term].argmax())
    steps = np.zeros((3, count))
    for reach in (UNIT, _FAR**0.5, _FAR):
        room = np.array([regime.low[own], regime.high[own]]) - atom[own]
        down, up = np.where(np.isfinite(room), room, np.sign(room) * reach * max(abs(atom[own]), UNIT))
        steps[1:, own] = down, up
        shares = np.array([up, -down]) / max(up - down, TINY)
        values = terms_at(regime, atom[:count] + steps)[:, term]
        moved = np.nan_to_num((atom[term] - values[0]) / (shares @ values[1:] - values[0]))
        if moved <= 1:
            break
    moved = float(np.clip(moved, 0, 1)) * (up > down)
    return steps, np.append(1 - moved, moved * shares)


def _along_axes(family: Family, block: Ints, atom: Floats, count: int) -> Marginal:
    """Steps with the covariance that the atom's matrix has to spare."""
    spare = atom[family.products.coordinate[np.ix_(block, block)]] - np.outer(atom[block], atom[block])
    variances, axes = np.linalg.eigh(spare)
    steps = np.zeros((len(block), count))
    steps[:, block] = (axes * np.sqrt(variances.clip(0) * len(block))).T
    return np.vstack([steps, -steps]), np.full(2 * len(block), 0.5 / len(block))


def _spread(family: Family, regime: Regime, coordinates: Ints, marginal: Marginal) -> Marginal:
    count, chords = len(regime.low), np.intersect1d(regime.chords, coordinates).tolist()
    blocks = [block for block in family.products.blocks if len(block) > 1 and block[0] in coordinates]
    points, chances = [], []
    for atom, chance in zip(*marginal, strict=True):
        moves = [_along_chord(regime, term, atom) for term in chords]
        moves += [_along_axes(family, block, atom, count) for block in blocks]
        spread, shares = _couple([(atom[None, :count], np.ones(1)), *moves])
        points.append(spread)
        chances.append(shares * chance)
    return np.vstack(points), np.concatenate(chances)


def candidates(
    family: Family, regime: Regime, cells: list[AtomRows], multipliers: Floats, others: int, random: Generator
) -> Floats:
    """Scenarios in the regime's support: the dual's atoms, their mean, and that many others."""
    count, marginals = len(regime.low), [_marginal(regime, rows, multipliers) for rows in cells]
    points, chances = _couple([(points[:, :count], chances) for points, chances in marginals])
    mean = chances @ points / chances.sum()
    if len(regime.chords) or family.products.blocks:
        pairs = zip(cells, marginals, strict=True)
        points = np.vstack(
            [points, _couple([_spread(family, regime, rows.coordinates, own) for rows, own in pairs])[0]]
        )
    reach = np.where(np.isfinite(regime.high - regime.low), regime.high - regime.low, np.maximum(np.abs(mean), UNIT))
    steps = random.normal(size=(others, count)) * reach * 2.0 ** random.uniform(-5, 1, (others, 1))
    points = np.vstack([points, mean, mean + steps, mean - steps]).clip(regime.low, regime.high)
    points = np.unique(np.where(np.isnan(regime.certain), points, regime.certain), axis=0)
    for share in _SHRINKINGS:
        is_outside = _is_outside(regime, points)
        if not is_outside.any():
            break
        points[is_outside] = mean + share * (points[is_outside] - mean)
    return points[np.isfinite(terms_at(regime, points)).all(axis=1)]


def _is_outside(regime: Regime, scenarios: Floats) -> Mask:
    support, points = regime.support, points_at(regime, scenarios)
    values = support.rows.at(points)
    excess = np.where(support.equal, np.abs(values), values)
    return np.asarray((~(excess <= NOISE * np.maximum(support.rows.magnitude(points), UNIT))).any(axis=1))


def weighing(family: Family, line: RiskConstraint, cases: Floats, regimes: Ints) -> tuple[Program, Rows]:
    """The program for the worst weights of the cases, and each one's chance within its regime."""
    builder, count = ProgramBuilder(without_cost(family.means)), len(cases)
    terms = [regime.terms.at(cases[regimes == k]) for k, regime in enumerate(family.regimes)]
    sizes = np.concatenate([np.abs(values).max(axis=1, initial=UNIT) for values in terms])
    columns = builder.add_columns(count, 0)  # a far point's chance is counted in specks
    within = Rows.of_columns(columns) * (1 / sizes)
    builder.add_rows(within.summed(regimes, len(terms)) - 1.0, True)
    for k, values in enumerate(terms):
        means = Rows.of_matrix((values / sizes[regimes == k, None]).T, columns[regimes == k])
        builder.add_rows(means - Rows.of_columns(family.means_of(k)), True)
    chances = within * np.array([regime.weight for regime in family.regimes])[regimes]
    gain = (chances * line.mean.at(cases)[:, 0]).total()
    for tail in line.tails:
        inside = builder.add_variables(count, 0) * (1 / sizes)
        builder.add_rows((inside * tail.share - chances) * sizes)
        builder.add_rows(inside.total() - 1.0, True)
        gain += (inside * tail.rows.at(cases).max(axis=1)).total() * tail.weight
    builder.cost = -gain
    return builder.program(), within
