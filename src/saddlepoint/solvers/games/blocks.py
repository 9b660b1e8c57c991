"""Separable blocks: each member's problem as the independent problems that it is made of.

    min f1(y1) + f2(y2) + c  over Y1 x Y2   <=>   min f1(y1) over Y1  and  min f2(y2) over Y2

Each block becomes a member of its own, with only the terms that it can move. The best responses and the multipliers
stay the same, but a block's cost is no longer judged beside a constant, a rival's terms or another block's bill.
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
    """Member k of `level` is a block of the original member `parent[k]`. The program is the original's."""

    level: Level
    parent: Ints


@lru_cache(maxsize=4)
def blocks_of(level: Level) -> Blocks:
    count, rows = max(level.count, 1), level.program.rows
    binds = np.where(_is_redundant(level), NONE, level.binds)
    label = _labels(len(level.keys), *_links(level, binds))
    own = np.flatnonzero(level.own)
    own_label = label[level.place(own, level.member[own])]
    idle = np.setdiff1d(np.arange(level.count), level.member[own])  # a member with no decision may still have rules
    names = np.concatenate([level.member[own] * (len(label) + 1) + own_label, idle * (len(label) + 1)])
    names, slot = np.unique(names, return_inverse=True)
    parent = names // (len(label) + 1)
    block_of_key = np.searchsorted(names, level.keys % count * (len(label) + 1) + label)

    member = np.full(len(level.member), NONE)
    member[own] = slot[: len(own)]
    block_binds = np.where(binds >= 0, np.searchsorted(parent, binds), binds)
    term, mover = level.moved(rows, np.where(binds >= 0, binds, NONE))
    block_binds[rows.row[term]] = block_of_key[_moved_key(level, rows, term, mover)]

    costs = level.costs
    term, mover = level.moved(costs, np.arange(level.count))
    block = block_of_key[_moved_key(level, costs, term, mover)]
    block_costs = Rows.of_terms(len(parent), block, costs.left[term], costs.value[term], costs.right[term]).merged()
    return Blocks(
        Level(level.program, member, block_costs, block_binds, level.weights[parent], level.owners[parent]), parent
    )


def _is_redundant(level: Level) -> Mask:
    """The members' own rows that the bounds keep slack. A function's row may stand for its domain, and stays."""
    program = level.program
    highest = row_ranges(program.rows, *with_function_ranges(program, program.lower, program.upper))[1]
    return (level.binds >= 0) & ~program.equal & (highest < 0) & ~program.rows.touching(program.defined)


def _moved_key(level: Level, rows: Rows, term: Ints, mover: Ints) -> Ints:
    """For each term, the place among the level's keys of a factor that its mover can move."""
    return np.maximum(level.place(rows.left[term], mover), level.place(rows.right[term], mover))


def _links(level: Level, binds: Ints) -> tuple[Ints, Ints]:
    """Pairs of keys that one constraint, one product or one function holds together."""
    ones, others = [], []

    def join(rows: Rows, term: Ints, mover: Ints, anchors: Ints) -> None:
        for factor in (rows.left[term], rows.right[term]):
            key = level.place(factor, mover)
            ones.append(key[key != NONE])
            others.append(anchors[key != NONE])

    term, mover = level.moved(level.costs, np.arange(level.count))
    join(level.costs, term, mover, _moved_key(level, level.costs, term, mover))
    rows = level.program.rows
    term, mover = level.moved(rows, binds)
    _, first, slot = np.unique(rows.row[term] * level.count + mover, return_index=True, return_inverse=True)
    join(rows, term, mover, _moved_key(level, rows, term, mover)[first][slot])
    for part in level.definitions:
        term, mover = level.moved(part.arguments, np.full(len(part.group), ALL))
        join(part.arguments, term, mover, level.place(part.columns[part.group[part.arguments.row[term]]], mover))
    return np.concatenate(ones), np.concatenate(others)


def _labels(count: int, one: Ints, other: Ints) -> Ints:
    """The least node of each connected component. scipy's routine is slow to import."""
    label = np.arange(count)
    while (label[one] != label[other]).any():
        np.minimum.at(label, np.maximum(label[one], label[other]), np.minimum(label[one], label[other]))
        while (label != label[label]).any():
            label = label[label]
    return label
