"""The gradient of each player's Lagrangian in its own decisions, by symbolic reverse-mode AD.

For L = sum_r factor_r row_r, each defined column t = f(a) has an adjoint w = dL/dt, and passes
w f'(a) on to its arguments. A derivative that is not affine, such as 1 / a, adds a defined column.

At a kink, w f'(a) ranges over w times the subdifferential:

    max, abs, piecewise   multipliers m_i >= 0, sum m_i = w, each complementary to t - a_i >= 0
    p-norm                a vector v with |v|_q <= w and v'a = w t, where 1/p + 1/q = 1

These add columns, rows and complementarity constraints, and are valid only for a player whose
problem is convex. A table's outer breakpoints get multipliers too, as they bound its argument.
"""

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints, matches
from saddlepoint.model.core.functions import grid_of
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import ALL, Level
from saddlepoint.solvers.rewrites.complementarity import add_complements, as_affine

SMOOTH = frozenset(("sum", "power", *SMOOTH_FUNCTIONS))
NONSMOOTH = frozenset(("max", "abs", "norm", "piecewise"))  # nonsmooth, with a subdifferential


class Gradient:
    """The level's program is over the builder's first columns."""

    def __init__(self, builder: ProgramBuilder, level: Level) -> None:
        self._builder, self._level = builder, level
        self._adjoints = Rows.of_numbers(np.zeros(len(level.keys)))

    def add(self, rows: Rows, binds: Ints, factors: Rows) -> None:
        """Each row times its affine factor joins the Lagrangian of the players that it binds.

        A shared row does so times each player's weight.
        """
        term, player = self._level.moved_terms(rows, binds)
        weights = np.where(binds[rows.row[term]] == ALL, self._level.weights[player], 1.0)
        self._accumulate(rows, term, player, factors[rows.row[term]] * weights)

    def _accumulate(self, rows: Rows, term: Ints, player: Ints, factors: Rows) -> None:
        left, right, value = rows.left[term], rows.right[term], rows.value[term]
        for column, other in ((left, right), (right, left)):
            place = self._level.key_index(column, player)
            moves = place != NONE
            count = int(moves.sum())
            partials = Rows.of_terms(count, np.arange(count), other[moves], value[moves])
            self._adjoints += (partials * factors[moves]).summed(place[moves], len(self._adjoints))

    def slopes(self) -> Rows:
        """One row for each of the level's columns, and zero for those that no player decides."""
        level = self._level
        columns, players = np.divmod(level.keys, max(level.count, 1))
        for part in reversed(level.definitions):
            column, key = matches(columns, part.columns)
            adjoint = self._adjoints[key].merged()
            live = (adjoint.lengths() > 0) | (adjoint.constant != 0)
            if live.any():
                affine = as_affine(self._builder, adjoint[live])
                self._backpropagate(part, column[live], players[key[live]], affine)
        decided = level.own[columns]
        return self._adjoints[decided].summed(columns[decided], level.program.width).merged()

    def _backpropagate(self, part: Definition, column: Ints, player: Ints, adjoint: Rows) -> None:
        group, argument = matches(part.group, column)
        factors = adjoint
        # A sum is not copied: a market's total for each player would make n^2 terms.
        if part.function != "sum":
            columns, parameter = part.columns[column], part.parameter[column]
            arguments = part.arguments[argument]
            copy = Definition(part.function, columns, arguments, group, parameter, part.span)
            chain_rule = _SUBGRADIENTS.get(part.function, _smooth)
            factors = as_affine(self._builder, chain_rule(self._builder, copy, adjoint).merged())
        term, mover = self._level.moved_terms(part.arguments, np.full(len(part.group), ALL))
        count = self._level.count
        term_keys = part.arguments.row[term] * count + mover
        pair, moved = matches(term_keys, argument * count + player[group])
        self._accumulate(part.arguments, term[moved], mover[moved], factors[pair])


def _smooth(builder: ProgramBuilder, part: Definition, adjoint: Rows) -> Rows:
    arguments, power = part.arguments, part.parameter
    if part.function == "power":
        lower = builder.define("power", arguments[power != 2], parameter=power[power != 2] - 1)
        return adjoint * arguments.replaced(np.flatnonzero(power != 2), lower) * power
    if part.function not in SMOOTH_FUNCTIONS:
        raise unsupported(part, "derivative")
    record = SMOOTH_FUNCTIONS[part.function]
    derivative = record.symbolic_derivative(arguments, Rows.of_columns(part.columns), builder.define)
    return adjoint * as_affine(builder, derivative)


def _add_piece_multipliers(builder: ProgramBuilder, slacks: Rows, group: Ints, adjoint: Rows) -> Rows:
    """Each group's adjoint, split among its active pieces."""
    multipliers = builder.add_variables(len(slacks), 0)
    builder.add_rows(multipliers.summed(group, len(adjoint)) - adjoint, True)
    builder.add_rows(-slacks)
    add_complements(builder, multipliers, slacks)
    return multipliers


def _max(builder: ProgramBuilder, part: Definition, adjoint: Rows) -> Rows:
    slacks = Rows.of_columns(part.columns[part.group]) - part.arguments
    return _add_piece_multipliers(builder, slacks, part.group, adjoint)


def _abs(builder: ProgramBuilder, part: Definition, adjoint: Rows) -> Rows:
    value, group = Rows.of_columns(part.columns), np.tile(part.group, 2)
    slacks = Rows.stacked([value - part.arguments, value + part.arguments])
    multipliers = _add_piece_multipliers(builder, slacks, group, adjoint)
    return (multipliers * np.repeat([1.0, -1.0], len(adjoint))).summed(group, len(adjoint))


def _norm(builder: ProgramBuilder, part: Definition, adjoint: Rows) -> Rows:
    """For p = 2 the subgradient is given by an equation, v t = w a, which rounds better."""
    value, p, group = Rows.of_columns(part.columns), part.parameter, part.group
    subgradient = builder.add_variables(len(group))
    dual_norm = builder.define("norm", subgradient, group, p / (p - 1))
    builder.add_rows(dual_norm - adjoint)
    misalignment = subgradient * value[group] - adjoint[group] * part.arguments
    builder.add_rows(misalignment[(p == 2)[group]], True)
    inner_product = (subgradient * part.arguments).summed(group, len(adjoint))
    builder.add_rows((adjoint * value - inner_product)[p != 2])
    return subgradient


def _piecewise(builder: ProgramBuilder, part: Definition, adjoint: Rows) -> Rows:
    subgradients = []
    for place, span in enumerate(part.slices()):
        (xs,), ys = grid_of(part.arguments.constant[span], part.parameter[place], 1)
        slopes: Floats = np.diff(ys) / np.diff(xs)
        sign = 1.0 if slopes[-1] >= slopes[0] else -1.0  # convex or concave
        same = np.zeros(len(slopes), np.int64)
        x, value = part.arguments[[span.start]], Rows.of_columns(part.columns[[place]])
        subgradient = adjoint[[place]] * float(slopes[0])
        if not np.allclose(slopes, slopes[0], rtol=EXACT, atol=0):
            slacks = (value[same] - (x[same] - xs[:-1]) * slopes - ys[:-1]) * sign
            multipliers = _add_piece_multipliers(builder, slacks, same, adjoint[[place]] * sign)
            subgradient = (multipliers * (slopes * sign)).total()
        end_multipliers = builder.add_variables(2, 0)
        end_slacks = Rows.stacked([x - xs[0], -x + xs[-1]])
        builder.add_rows(-end_slacks)
        add_complements(builder, end_multipliers, end_slacks)
        subgradients.append(subgradient + end_multipliers[[1]] - end_multipliers[[0]])
    return Rows.stacked(subgradients).summed(part.starts, len(part.group))


_SUBGRADIENTS = {"max": _max, "abs": _abs, "norm": _norm, "piecewise": _piecewise}
