"""Separable blocks: each player's problem as the independent problems that it is made of.

    min f1(y1) + f2(y2) + c  over Y1 x Y2   <=>   min f1(y1) over Y1  and  min f2(y2) over Y2

Each block becomes a player of its own, with only the terms that it can move. The best responses and
the multipliers stay the same, but a block's cost is no longer judged beside a constant, a rival's
terms or another block's cost. It adds no column and no row.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import ALL, Level


@dataclass(frozen=True, eq=False)
class Blocks:
    """Player k of `level` is a block of the original player `parent[k]`, over the same program."""

    level: Level
    parent: Ints


@lru_cache(maxsize=4)
def blocks_of(level: Level) -> Blocks:
    rows, costs = level.program.rows, level.costs
    binds = np.where(_redundant_rows(level), NONE, level.binds)
    component = _connected_components(len(level.keys), *_edges(level, binds))

    # A block is named `player * stride + component`.
    stride, own = len(component) + 1, np.flatnonzero(level.own)
    own_names = level.player[own] * stride + component[level.key_index(own, level.player[own])]
    idle = np.setdiff1d(np.arange(level.count), level.player[own])  # may still have constraints
    names, slot = np.unique(np.concatenate([own_names, idle * stride]), return_inverse=True)
    parent = names // stride
    block_of_key = np.searchsorted(names, level.keys % max(level.count, 1) * stride + component)

    block_of_column = np.full(len(level.player), NONE)
    block_of_column[own] = slot[: len(own)]
    block_binds = np.where(binds >= 0, np.searchsorted(parent, binds), binds)
    term, mover = level.moved_terms(rows, np.where(binds >= 0, binds, NONE))
    block_binds[rows.row[term]] = block_of_key[_moved_key(level, rows, term, mover)]

    term, mover = level.moved_terms(costs, np.arange(level.count))
    block = block_of_key[_moved_key(level, costs, term, mover)]
    left, right, value = costs.left[term], costs.right[term], costs.value[term]
    block_costs = Rows.of_terms(len(parent), block, left, value, right).merged()
    weights, owners = level.weights[parent], level.owners[parent]
    split = Level(level.program, block_of_column, block_costs, block_binds, weights, owners)
    return Blocks(split, parent)


def _redundant_rows(level: Level) -> Mask:
    """The players' own rows that the bounds keep slack. One with a function may mark its domain."""
    program = level.program
    bounds = with_function_ranges(program, program.lower, program.upper)
    is_slack = ~program.equal & (row_ranges(program.rows, *bounds)[1] < 0)
    return (level.binds >= 0) & is_slack & ~program.rows.touching(program.defined)


def _moved_key(level: Level, rows: Rows, term: Ints, mover: Ints) -> Ints:
    """For each term, the index among the level's keys of a factor that its mover can move."""
    left, right = rows.left[term], rows.right[term]
    return np.maximum(level.key_index(left, mover), level.key_index(right, mover))


def _edges(level: Level, binds: Ints) -> tuple[Ints, Ints]:
    """Pairs of keys that one constraint, one product or one function holds together."""
    tails, heads = [], []

    def join(rows: Rows, term: Ints, mover: Ints, anchors: Ints) -> None:
        for factor in (rows.left[term], rows.right[term]):
            key = level.key_index(factor, mover)
            tails.append(key[key != NONE])
            heads.append(anchors[key != NONE])

    term, mover = level.moved_terms(level.costs, np.arange(level.count))
    join(level.costs, term, mover, _moved_key(level, level.costs, term, mover))
    rows = level.program.rows
    term, mover = level.moved_terms(rows, binds)
    row_and_mover = rows.row[term] * level.count + mover
    _, first, slot = np.unique(row_and_mover, return_index=True, return_inverse=True)
    join(rows, term, mover, _moved_key(level, rows, term, mover)[first][slot])
    for part in level.definitions:
        term, mover = level.moved_terms(part.arguments, np.full(len(part.group), ALL))
        defined = part.columns[part.group[part.arguments.row[term]]]
        join(part.arguments, term, mover, level.key_index(defined, mover))
    return np.concatenate(tails), np.concatenate(heads)


def _connected_components(count: int, tails: Ints, heads: Ints) -> Ints:
    """For each node, the least node of its component. scipy's routine is slow to import."""
    label = np.arange(count)
    while (label[tails] != label[heads]).any():
        ends = label[tails], label[heads]
        np.minimum.at(label, np.maximum(*ends), np.minimum(*ends))
        while (label != label[label]).any():
            label = label[label]
    return label
