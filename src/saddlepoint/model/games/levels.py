"""A level: players who move at once, as a generalized Nash equilibrium problem (GNEP).

    for each player i:   min f_i(x_i, x_-i)   s.t.   g_i(x_i, x_-i) <= 0,   h(x) <= 0

The players are a model's `player`s, its `follower`s or its `leader`s. A shared constraint h has one
multiplier λ, of which player i pays the multiple w_i: Rosen's normalized equilibrium, which is the
variational equilibrium when every w_i is 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, ascending, matches, totals
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.markets import market_rows

ALL = -2  # in place of a player: a shared constraint


@dataclass(frozen=True, eq=False)
class Level:
    """Players are numbered from 0. The key `column * count + player` says that it moves that column.

    A player moves its own decisions and every defined column that depends on one.
    """

    program: Program
    player: Ints  # per column: the player who decides it, or NONE
    costs: Rows  # per player
    binds: Ints  # per row: the player whose constraint it is, ALL or NONE
    weights: Floats  # per player: the multiple of a shared multiplier that it pays
    owners: Ints  # per player: its number in the problem

    @classmethod
    def single(cls, program: Program, own: Mask) -> "Level":
        """One player, who minimizes the program's cost over the columns `own`."""
        binds = np.zeros(len(program.rows), np.int64)
        player = np.where(own, 0, NONE)
        return cls(program, player, program.cost, binds, np.ones(1), np.array([TOP]))

    @property
    def count(self) -> int:
        return len(self.costs)

    @property
    def own(self) -> Mask:
        """The columns that a player of this level decides."""
        return np.not_equal(self.player, NONE)

    @property
    def shared(self) -> Mask:
        return np.equal(self.binds, ALL)

    @cached_property
    def definitions(self) -> tuple[Definition, ...]:
        """Those that the players' costs and constraints need."""
        constraints = self.program.rows[self.binds != NONE]
        return self.program.pruned_for(Rows.stacked([self.costs, constraints])).definitions

    @property
    def is_quadratic(self) -> bool:
        return all(part.function == "sum" and part.arguments.is_affine for part in self.definitions)

    @cached_property
    def keys(self) -> Ints:
        keys: Ints = np.flatnonzero(self.own) * self.count + self.player[self.own]
        for part in self.definitions:
            term, player = self._movers(part.arguments, keys)
            defined = part.columns[part.group[part.arguments.row[term]]]
            keys = ascending(keys, defined * self.count + player)
        return keys

    def _movers(self, rows: Rows, keys: Ints) -> tuple[Ints, Ints]:
        """Each term with each player who, by these keys, moves one of its factors."""
        count = max(self.count, 1)
        factor, key = matches(keys // count, np.concatenate([rows.left, rows.right]))
        term = factor % max(len(rows.left), 1)
        pairs = ascending(term * self.count + keys[key] % self.count)
        return pairs // count, pairs % count

    def key_index(self, columns: Ints, players: Ints) -> Ints:
        """Where each pair stands among the keys, or NONE if the player cannot move the column."""
        wanted = np.where(columns == NONE, NONE, columns * self.count + players)
        return _index_in(self.keys, wanted)

    def moved_terms(self, rows: Rows, binds: Ints) -> tuple[Ints, Ints]:
        """Each term with each player who can move it, among the players whom its row binds."""
        owner = binds[rows.row]
        moves_left = self.key_index(rows.left, owner) != NONE
        moves_right = self.key_index(rows.right, owner) != NONE
        private = np.flatnonzero((owner >= 0) & (moves_left | moves_right))
        shared = np.flatnonzero(owner == ALL)
        term, player = self._movers(rows.keeping(owner == ALL), self.keys)
        return np.concatenate([private, shared[term]]), np.concatenate([owner[private], player])

    def only(self, player: int) -> "Level":
        return self.among(np.arange(self.count) == player)

    def among(self, chosen: Mask) -> "Level":
        """Those players alone, numbered afresh."""
        numbers = np.where(chosen, np.cumsum(chosen) - 1, NONE)
        numbers = np.append(numbers, [ALL, NONE])  # ALL and NONE index the end
        return Level(
            self.program,
            numbers[self.player],
            self.costs[chosen],
            numbers[self.binds],
            self.weights[chosen],
            self.owners[chosen],
        )

    def inlined(self) -> "Level":
        """With long sums written out."""
        costs = self.costs.substituted(self.program.sums())
        return replace(self, program=self.program.inlined(), costs=costs)

    def coupling_rows(self) -> Mask:
        """The coupling constraints: a player's own rows that hold another player's decision."""
        rows = self.program.rows
        is_private = self.binds[rows.row] >= 0
        term, player = self._movers(rows.keeping(is_private), self.keys)
        row = rows.row[is_private][term]
        return np.isin(np.arange(len(rows)), row[player != self.binds[row]])


def _index_in(keys: Ints, wanted: Ints) -> Ints:
    if not len(keys):
        return np.full(len(wanted), NONE)
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[found] == wanted, found, NONE)


@lru_cache(maxsize=4)
def level_of(problem: Problem, keyword: str) -> Level:
    """The level of the blocks with this keyword.

    A `shared` constraint that holds a follower's decision binds the followers. The other top-level
    constraints bind the players or the leaders, unless they are market conditions.
    """
    program = problem.program
    blocks = [block for block in problem.blocks if block.keyword == keyword]
    owners = np.concatenate([np.zeros(0, np.int64), *(block.owners for block in blocks)])
    by_block = [np.ones(len(b.owners)) if b.weights is None else b.weights for b in blocks]
    weights = np.concatenate([np.zeros(0), *by_block])

    owner_count = 1 + sum(len(block.owners) for block in problem.blocks)
    numbers = np.full(owner_count, NONE)
    numbers[owners] = np.arange(len(owners))
    parts = [goal.cost.summed(goal.owners, owner_count) for goal in problem.objectives]
    costs = Rows.added([Rows.of_numbers(np.zeros(owner_count)), *parts])[owners]

    followers = [block.owners for block in problem.blocks if block.keyword == "follower"]
    lower_level = np.isin(problem.owner, np.concatenate([np.zeros(0), *followers]))
    is_shared = problem.rows_of("shared") & program.rows.touching(program.dependents(lower_level))
    if keyword != "follower":
        is_shared = (problem.row_owner == TOP) & ~is_shared & ~market_rows(problem)

    player = np.where(problem.decision, numbers[problem.owner], NONE)
    binds = np.where(is_shared, ALL, numbers[problem.row_owner])
    return Level(program, player, costs, binds, weights, owners)


@dataclass(frozen=True, eq=False)
class BestResponseProblem:
    """Every player's own problem side by side, in the level's columns.

    Row r is the level's row `source[r]`.
    """

    program: Program
    costs: Rows
    source: Ints
    view: "_View"

    def cost_terms(self) -> tuple[Rows, Rows]:
        """The terms of the costs that their players move, and each such term in these columns."""
        return self.view.cost_terms()


def best_response_problem(
    level: Level, point: Floats, multipliers: Floats | None = None, slack: Floats | None = None
) -> BestResponseProblem:
    """min f_i(·, x_-i) for every player i, at a point whose definitions are evaluated.

    A row whose multiplier is not NaN is dualized: it joins the cost, and need not hold. Rows are
    relaxed by `slack`, so that a point that only rounding keeps inside is still feasible.
    """
    program, own, count = level.program, level.own, level.count
    builder = ProgramBuilder()
    lower, upper = np.where(own, program.lower, 0), np.where(own, program.upper, 0)
    builder.add_columns(program.width, lower, upper, program.integer & own)
    view, players = _View(level, point, builder), np.arange(count)
    costs = view.restrict(level.costs, players, players * count + players)

    term, player = level.moved_terms(program.rows, level.binds)
    private = np.flatnonzero(level.binds >= 0)
    moved_pairs = program.rows.row[term] * count + player
    pairs = ascending(moved_pairs, private * count + level.binds[private])
    rows = view.restrict(program.rows, level.binds, pairs)
    source, player = np.divmod(pairs, max(count, 1))

    is_dualized = np.zeros(len(source), bool)
    if multipliers is not None:
        is_dualized = ~np.isnan(multipliers[source])
        rates = multipliers[source] * np.where(level.shared[source], level.weights[player], 1.0)
        charges = rows[is_dualized] * rates[is_dualized]
        costs = (costs + charges.summed(player[is_dualized], count)).merged()
    if slack is not None:
        rows = rows - slack[source]
    builder.add_rows(rows[~is_dualized], program.equal[source[~is_dualized]])
    builder.cost = costs.total()
    return BestResponseProblem(builder.program(), costs, source[~is_dualized], view)


class _View:
    """Each column as each player sees it, with the others' decisions fixed.

    Only the terms that a player moves are copied, so n players make no n^2 terms.
    """

    def __init__(self, level: Level, point: Floats, builder: ProgramBuilder) -> None:
        self._level, self._point = level, np.nan_to_num(point, posinf=0, neginf=0)
        key_columns = level.keys // max(level.count, 1)
        self._formulas = Rows.of_columns(key_columns)
        for part in level.definitions:
            column, key = matches(key_columns, part.columns)
            group, argument = matches(part.group, column)
            pairs = argument * level.count + level.keys[key][group] % level.count
            seen = self.restrict(part.arguments, np.full(len(part.group), ALL), pairs)
            if part.function != "sum" or not seen.is_affine:
                seen = builder.define(part.function, seen, group, part.parameter[column], part.span)
            self._formulas = self._formulas.replaced(key, seen)

    def restrict(self, rows: Rows, binds: Ints, pairs: Ints) -> Rows:
        """For each `row * count + player`, that row as a function of that player's decisions."""
        count = self._level.count
        term, player = self._level.moved_terms(rows, binds)
        order = np.argsort(pairs)
        index = _index_in(pairs[order], rows.row[term] * count + player)
        is_wanted = index != NONE
        term, player, pair = term[is_wanted], player[is_wanted], order[index[is_wanted]]
        moving = self._terms(rows.left[term], rows.right[term], rows.value[term], player)
        present = rows.at(self._point)[pairs // max(count, 1)]
        constant: Floats = present - totals(pair, rows.terms_at(self._point)[term], len(pairs))
        return (moving.summed(pair, len(pairs)) + constant).merged()

    def cost_terms(self) -> tuple[Rows, Rows]:
        costs = self._level.costs
        term, player = self._level.moved_terms(costs, np.arange(len(costs)))
        left, right, value = costs.left[term], costs.right[term], costs.value[term]
        moved = Rows(np.zeros(len(costs)), player, left, right, value)
        return moved, self._terms(left, right, value, player)

    def _terms(self, left: Ints, right: Ints, value: Floats, players: Ints) -> Rows:
        return self._column(left, players) * self._column(right, players) * value

    def _column(self, columns: Ints, players: Ints) -> Rows:
        index = self._level.key_index(columns, players)
        values = np.where(columns == NONE, 1.0, self._point[columns])
        constants = Rows.of_numbers(np.where(index != NONE, 0.0, values))
        moves = np.flatnonzero(index != NONE)
        return Rows.added([self._formulas[index[moves]].summed(moves, len(columns)), constants])
