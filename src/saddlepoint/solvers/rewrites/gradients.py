"""The slope of each member's Lagrangian in its own decisions, as formulas, by the chain rule run backwards.

A corner has no one slope. It gets a multiplier for each piece, and only a piece that is in use may have one.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, matches
from saddlepoint.model.core.functions import grid_of
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import ALL, Level
from saddlepoint.solvers.rewrites.complementarity import add_complements, as_affine

SMOOTH = frozenset(("sum", "power", "exp", "log", "sin", "cos"))
CORNERS = frozenset(("max", "abs", "norm", "piecewise"))  # valid only for a member whose problem is convex


class Gradient:
    """The level's program is over the builder's first columns."""

    def __init__(self, builder: ProgramBuilder, level: Level) -> None:
        self._builder, self._level = builder, level
        self._slopes = Rows.of_numbers(np.zeros(len(level.keys)))

    def add(self, rows: Rows, binds: Ints, factors: Rows) -> None:
        """Each row times its affine factor joins the Lagrangian of those it binds; a shared one by their weight."""
        term, member = self._level.moved(rows, binds)
        weights = np.where(binds[rows.row[term]] == ALL, self._level.weights[member], 1.0)
        self._pull(rows, term, member, factors[rows.row[term]] * weights)

    def _pull(self, rows: Rows, term: Ints, member: Ints, factors: Rows) -> None:
        for column, other in ((rows.left[term], rows.right[term]), (rows.right[term], rows.left[term])):
            place = self._level.place(column, member)
            moves = place != NONE
            rates = Rows.of_terms(int(moves.sum()), np.arange(moves.sum()), other[moves], rows.value[term][moves])
            self._slopes += (rates * factors[moves]).summed(place[moves], len(self._slopes))

    def slopes(self) -> Rows:
        """One row for each of the level's columns, which is zero for those that no member decides."""
        level = self._level
        columns, members = np.divmod(level.keys, max(level.count, 1))
        for part in reversed(level.definitions):
            column, key = matches(columns, part.columns)
            worth = self._slopes[key].merged()
            live = (worth.lengths() > 0) | (worth.constant != 0)
            if live.any():
                self._through(part, column[live], members[key[live]], as_affine(self._builder, worth[live]))
        decided = level.own[columns]
        return self._slopes[decided].summed(columns[decided], level.program.width).merged()

    def _through(self, part: Definition, column: Ints, member: Ints, worth: Rows) -> None:
        group, argument = matches(part.group, column)
        factors = worth
        if part.function != "sum":  # a copy of a market's total for each member would make n^2 terms
            arguments, rule = part.arguments[argument], _CORNERS.get(part.function, _smooth)
            copy = Definition(part.function, part.columns[column], arguments, group, part.parameter[column], part.span)
            factors = as_affine(self._builder, rule(self._builder, copy, worth).merged())
        term, mover = self._level.moved(part.arguments, np.full(len(part.group), ALL))
        count = self._level.count
        pair, moved = matches(part.arguments.row[term] * count + mover, argument * count + member[group])
        self._pull(part.arguments, term[moved], mover[moved], factors[pair])


def _smooth(builder: ProgramBuilder, part: Definition, worth: Rows) -> Rows:
    arguments, power = part.arguments, part.parameter
    if part.function == "exp":
        return worth * Rows.of_columns(part.columns)
    if part.function == "log":
        return worth * builder.define("power", arguments, parameter=-1)
    if part.function == "power":
        lower = builder.define("power", arguments[power != 2], parameter=power[power != 2] - 1)
        return worth * arguments.replaced(np.flatnonzero(power != 2), lower) * power
    if part.function == "sin":
        return worth * builder.define("cos", arguments)
    if part.function == "cos":
        return worth * -builder.define("sin", arguments)
    raise unsupported(part, "derivative")


def _shares(builder: ProgramBuilder, slacks: Rows, group: Ints, worth: Rows) -> Rows:
    """The worth of each group, split among the pieces that have no slack."""
    shares = builder.add_variables(len(slacks), 0)
    builder.add_rows(shares.summed(group, len(worth)) - worth, True)
    builder.add_rows(-slacks)
    add_complements(builder, shares, slacks)
    return shares


def _max(builder: ProgramBuilder, part: Definition, worth: Rows) -> Rows:
    return _shares(builder, Rows.of_columns(part.columns[part.group]) - part.arguments, part.group, worth)


def _abs(builder: ProgramBuilder, part: Definition, worth: Rows) -> Rows:
    value, group = Rows.of_columns(part.columns), np.tile(part.group, 2)
    shares = _shares(builder, Rows.stacked([value - part.arguments, value + part.arguments]), group, worth)
    return (shares * np.repeat([1.0, -1.0], len(worth))).summed(group, len(worth))


def _norm(builder: ProgramBuilder, part: Definition, worth: Rows) -> Rows:
    """A vector within the dual ball that attains the norm. For p = 2 that is an equation, which rounds better."""
    pull, value, p = builder.add_variables(len(part.group)), Rows.of_columns(part.columns), part.parameter
    builder.add_rows(builder.define("norm", pull, part.group, p / (p - 1)) - worth)
    is_round = (p == 2)[part.group]
    builder.add_rows((pull * value[part.group] - worth[part.group] * part.arguments)[is_round], True)
    builder.add_rows((worth * value - (pull * part.arguments).summed(part.group, len(worth)))[p != 2])
    return pull


def _piecewise(builder: ProgramBuilder, part: Definition, worth: Rows) -> Rows:
    pulls = []
    for place, span in enumerate(part.slices()):
        (xs,), ys = grid_of(part.arguments.constant[span], part.parameter[place], 1)
        rates: Floats = np.diff(ys) / np.diff(xs)
        side, same = 1.0 if rates[-1] >= rates[0] else -1.0, np.zeros(len(rates), np.int64)
        at, value = part.arguments[[span.start]], Rows.of_columns(part.columns[[place]])
        slope = worth[[place]] * float(rates[0])
        if not np.allclose(rates, rates[0], rtol=EXACT, atol=0):
            slacks = (value[same] - (at[same] - xs[:-1]) * rates - ys[:-1]) * side
            slope = (_shares(builder, slacks, same, worth[[place]] * side) * (rates * side)).total()
        walls, room = builder.add_variables(2, 0), Rows.stacked([at - xs[0], -at + xs[-1]])
        builder.add_rows(-room)
        add_complements(builder, walls, room)
        pulls.append(slope + walls[[1]] - walls[[0]])
    return Rows.stacked(pulls).summed(part.starts, len(part.group))


_CORNERS = {"max": _max, "abs": _abs, "norm": _norm, "piecewise": _piecewise}
