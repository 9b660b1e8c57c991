"""Finite games of any number of players in mixed strategies, recognised from a model.

    player i:  min Σ_k c_k Π_j x_j[s_kj]        each x_j on a unit simplex

Each cost is multilinear, and is kept as its terms, so a game of many players who meet in pairs needs no full table.
A player with one decision in [0, 1] mixes two strategies, of which the second has no column.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, matches, tally, totals
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level, level_of
from saddlepoint.model.games.matrix_games import simplex_players

_MOST_CELLS = 10_000_000  # terms times players


@dataclass(frozen=True, eq=False)
class FiniteGame:
    """Strategies are numbered through all players. A term is part of the cost of one strategy to its own player."""

    player: Ints  # per strategy, ascending
    columns: Ints  # per strategy: its probability's column, or NONE
    strategy: Ints  # per term
    rivals: Ints  # per term and player: the strategy whose probability is a factor, or NONE
    value: Floats  # per term

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.player, prepend=NONE))

    def costs(self, profile: Floats) -> Floats:
        """Of each pure strategy against the others' mixtures."""
        return totals(self.strategy, self.value * np.append(profile, 1.0)[self.rivals].prod(axis=1), len(profile))

    def jacobian(self, profile: Floats) -> Floats:
        factors, size = np.append(profile, 1.0)[self.rivals], len(profile)
        others = np.ones(factors.shape)
        others[:, 1:] = factors[:, :-1].cumprod(axis=1)
        others[:, :-1] *= factors[:, :0:-1].cumprod(axis=1)[:, ::-1]
        cells = self.strategy[:, None] * (size + 1) + self.rivals % (size + 1)
        slopes = totals(cells.ravel(), (others * self.value[:, None]).ravel(), size * (size + 1))
        return slopes.reshape(size, size + 1)[:, :-1]

    def regrets(self, profile: Floats) -> Floats:
        """What each strategy costs more than its player's best."""
        costs = self.costs(profile)
        return np.asarray(costs - np.minimum.reduceat(costs, self.starts)[self.player])


@dataclass(frozen=True, eq=False)
class _Polynomials:
    """Term k belongs to `key[k]`, and has at most one of each player's columns as a factor."""

    key: Ints
    factors: Ints
    value: Floats


def _expand(rows: Rows, keys: Ints, known: _Polynomials) -> _Polynomials | None:
    """The rows in the players' own columns, or None if they are not multilinear. The key NONE stands for 1."""
    constant = np.flatnonzero(rows.constant)
    row, value = np.append(rows.row, constant), np.append(rows.value, rows.constant[constant])
    left, right = (np.append(side, np.full(len(constant), NONE)) for side in (rows.left, rows.right))
    lengths = tally(known.key + 1, int(max(known.key.max(), left.max(initial=0), right.max(initial=0))) + 2)
    if (lengths[left + 1] * lengths[right + 1]).sum() * known.factors.shape[1] > _MOST_CELLS:
        return None
    term, one = matches(known.key, left)
    pair, other = matches(known.key, right[term])
    term, one = term[pair], one[pair]
    if (np.minimum(known.factors[one], known.factors[other]) != NONE).any():
        return None
    factors = np.maximum(known.factors[one], known.factors[other])
    return _Polynomials(keys[row[term]], factors, value[term] * known.value[one] * known.value[other])


def _multilinear_costs(level: Level) -> _Polynomials | None:
    own = np.flatnonzero(level.own)
    factors = np.full((len(own) + 1, level.count), NONE)
    factors[np.arange(len(own)), level.player[own]] = own
    known = _Polynomials(np.append(own, NONE), factors, np.ones(len(factors)))
    for part in level.definitions:
        found = _expand(part.arguments, part.columns[part.group], known)
        if found is None:
            return None
        factors = np.vstack([known.factors, found.factors])
        known = _Polynomials(np.append(known.key, found.key), factors, np.append(known.value, found.value))
    return _expand(level.costs, np.arange(level.count), known)


@lru_cache(maxsize=2)
def finite_game(problem: Problem) -> FiniteGame | None:
    level, program = level_of(problem, "player"), problem.program
    own = np.flatnonzero(level.own)
    is_polynomial = all(part.function == "sum" for part in level.definitions)
    if not is_polynomial or level.shared.any() or program.lower[own].any() or len(own) * level.count > _MOST_CELLS:
        return None
    is_share = (program.upper[own] == 1) & ~program.integer[own]
    has_two = (tally(level.player[own], level.count) == 1) & (tally(level.player[own[is_share]], level.count) == 1)
    has_two &= ~np.isin(np.arange(level.count), level.binds)
    costs = _multilinear_costs(level) if (has_two | simplex_players(level)).all() else None
    if costs is None:
        return None
    player, columns = np.append(level.player[own], np.flatnonzero(has_two)), np.append(own, [NONE] * has_two.sum())
    order = np.argsort(player, kind="stable")
    player, columns = player[order], columns[order].astype(np.int64)
    number = np.full(program.width + 1, NONE)
    number[columns[columns != NONE]] = np.flatnonzero(columns != NONE)
    rivals, terms = number[costs.factors], np.arange(len(costs.key))
    strategy = rivals[terms, costs.key]
    rivals[terms, costs.key] = NONE
    is_chosen = strategy != NONE
    return FiniteGame(player, columns, strategy[is_chosen], rivals[is_chosen], costs.value[is_chosen])
