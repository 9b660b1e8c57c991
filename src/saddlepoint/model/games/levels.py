"""Decision makers who move at once, and the problem that each faces while the others stand still."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, ascending, matches, totals
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows

ALL = -2  # in place of a member: a row that binds them all


@dataclass(frozen=True, eq=False)
class Level:
    """Members are numbered from 0. A key, `column * count + member`, says that the member can move that column."""

    program: Program
    member: Ints  # per column: who decides it, or NONE
    costs: Rows  # per member
    binds: Ints  # per row: a member, ALL or NONE
    weights: Floats  # per member: the multiple of a shared price that it pays
    owners: Ints  # per member: its number in the problem

    @classmethod
    def single(cls, program: Program, own: Mask) -> "Level":
        binds = np.zeros(len(program.rows), np.int64)
        return cls(program, np.where(own, 0, NONE), program.cost, binds, np.ones(1), np.array([TOP]))

    @property
    def count(self) -> int:
        return len(self.costs)

    @property
    def own(self) -> Mask:
        return np.not_equal(self.member, NONE)

    @property
    def shared(self) -> Mask:
        return np.equal(self.binds, ALL)

    @cached_property
    def definitions(self) -> tuple[Definition, ...]:
        """Those that the members' costs and rules need."""
        return self.program.pruned_for(Rows.stacked([self.costs, self.program.rows[self.binds != NONE]])).definitions

    @property
    def is_quadratic(self) -> bool:
        return all(part.function == "sum" and part.arguments.is_affine for part in self.definitions)

    @cached_property
    def keys(self) -> Ints:
        keys: Ints = np.flatnonzero(self.own) * self.count + self.member[self.own]
        for part in self.definitions:
            term, member = self._movers(part.arguments, keys)
            keys = ascending(keys, part.columns[part.group[part.arguments.row[term]]] * self.count + member)
        return keys

    def _movers(self, rows: Rows, keys: Ints) -> tuple[Ints, Ints]:
        term, key = matches(keys // max(self.count, 1), np.concatenate([rows.left, rows.right]))
        pairs = ascending(term % max(len(rows.left), 1) * self.count + keys[key] % self.count)
        return pairs // max(self.count, 1), pairs % max(self.count, 1)

    def place(self, columns: Ints, members: Ints) -> Ints:
        """Where each pair stands among the keys, or NONE if the member cannot move the column."""
        return _places(self.keys, np.where(columns == NONE, NONE, columns * self.count + members))

    def moved(self, rows: Rows, binds: Ints) -> tuple[Ints, Ints]:
        """Each term with each member who can move it, among the members whom its row binds."""
        asker = binds[rows.row]
        moves = (self.place(rows.left, asker) != NONE) | (self.place(rows.right, asker) != NONE)
        own, common = np.flatnonzero((asker >= 0) & moves), np.flatnonzero(asker == ALL)
        term, member = self._movers(rows.keeping(asker == ALL), self.keys)
        return np.concatenate([own, common[term]]), np.concatenate([asker[own], member])

    def only(self, member: int) -> "Level":
        return self.among(np.arange(self.count) == member)

    def among(self, chosen: Mask) -> "Level":
        """Those members alone, numbered afresh."""
        numbers = np.append(np.where(chosen, np.cumsum(chosen) - 1, NONE), [ALL, NONE])  # ALL and NONE index the end
        parts = self.costs[chosen], numbers[self.binds], self.weights[chosen], self.owners[chosen]
        return Level(self.program, numbers[self.member], *parts)

    def inlined(self) -> "Level":
        return replace(self, program=self.program.inlined(), costs=self.costs.substituted(self.program.sums()))

    def coupled(self) -> Mask:
        """Which of the members' own rules hold another member's decision."""
        rows = self.program.rows
        term, member = self._movers(rows.keeping(self.binds[rows.row] >= 0), self.keys)
        row = rows.row[self.binds[rows.row] >= 0][term]
        return np.isin(np.arange(len(rows)), row[member != self.binds[row]])


def _places(keys: Ints, wanted: Ints) -> Ints:
    if not len(keys):
        return np.full(len(wanted), NONE)
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[found] == wanted, found, NONE)


@lru_cache(maxsize=4)
def level_of(problem: Problem, keyword: str) -> Level:
    """A `shared` rule that holds a follower's decision binds the followers. The top level's others bind the rest."""
    blocks = [block for block in problem.blocks if block.keyword == keyword]
    owners = np.concatenate([np.zeros(0, np.int64), *(block.owners for block in blocks)])
    weights = [np.ones(len(block.owners)) if block.weights is None else block.weights for block in blocks]
    count, program = 1 + sum(len(block.owners) for block in problem.blocks), problem.program
    numbers = np.full(count, NONE)
    numbers[owners] = np.arange(len(owners))
    parts = [objective.cost.summed(objective.owners, count) for objective in problem.objectives]
    costs = Rows.added([Rows.of_numbers(np.zeros(count)), *parts])[owners]
    following = [block.owners for block in problem.blocks if block.keyword == "follower"]
    below = program.dependents(np.isin(problem.owner, np.concatenate([np.zeros(0), *following])))
    is_theirs = problem.rows_of("shared") & program.rows.touching(below)
    common = is_theirs if keyword == "follower" else (problem.row_owner == TOP) & ~is_theirs
    member, binds = np.where(problem.decision, numbers[problem.owner], NONE), numbers[problem.row_owner]
    return Level(program, member, costs, np.where(common, ALL, binds), np.concatenate([np.zeros(0), *weights]), owners)


@dataclass(frozen=True, eq=False)
class BestResponseProblem:
    """Every member's own problem side by side, in the level's columns. Row r is the level's row `source[r]`."""

    program: Program
    costs: Rows
    source: Ints
    view: "_View"

    def cost_terms(self) -> tuple[Rows, Rows]:
        """The level's costs with only the terms that their members move, and each such term in these columns."""
        return self.view.cost_terms()


def best_response_problem(
    level: Level, point: Floats, prices: Floats | None = None, give: Floats | None = None
) -> BestResponseProblem:
    """At a completed point. A row with a price, not NaN, is paid for and need not hold.

    Rows `give` by those amounts, so that a point that only rounding keeps inside is still a choice.
    """
    whole, own = level.program, level.own
    builder = ProgramBuilder()
    builder.add_columns(whole.width, np.where(own, whole.lower, 0), np.where(own, whole.upper, 0), whole.integer & own)
    view = _View(level, point, builder)
    costs = view.seen(level.costs, np.arange(level.count), np.arange(level.count) * (level.count + 1))
    term, member = level.moved(whole.rows, level.binds)
    mine = np.flatnonzero(level.binds >= 0)
    pairs = ascending(whole.rows.row[term] * level.count + member, mine * level.count + level.binds[mine])
    rows, (source, member) = view.seen(whole.rows, level.binds, pairs), np.divmod(pairs, max(level.count, 1))
    is_paid = np.zeros(len(source), bool) if prices is None else ~np.isnan(prices[source])
    if prices is not None:
        rates = prices[source] * np.where(level.shared[source], level.weights[member], 1.0)
        costs = (costs + (rows[is_paid] * rates[is_paid]).summed(member[is_paid], level.count)).merged()
    builder.add_rows((rows if give is None else rows - give[source])[~is_paid], whole.equal[source[~is_paid]])
    builder.cost = costs.total()
    return BestResponseProblem(builder.program(), costs, source[~is_paid], view)


class _View:
    """Each column as each member sees it. Only the terms that it moves are copied, so n members make no n^2 terms."""

    def __init__(self, level: Level, point: Floats, builder: ProgramBuilder) -> None:
        self._level, self._point = level, np.nan_to_num(point, posinf=0, neginf=0)
        self._formulas = Rows.of_columns(level.keys // max(level.count, 1))
        for part in level.definitions:
            column, key = matches(level.keys // max(level.count, 1), part.columns)
            group, argument = matches(part.group, column)
            pairs = argument * level.count + level.keys[key][group] % level.count
            seen = self.seen(part.arguments, np.full(len(part.group), ALL), pairs)
            if part.function != "sum" or not seen.is_affine:
                seen = builder.define(part.function, seen, group, part.parameter[column], part.span)
            self._formulas = self._formulas.replaced(key, seen)

    def seen(self, rows: Rows, binds: Ints, pairs: Ints) -> Rows:
        """One row for each `row * count + member`."""
        term, member = self._level.moved(rows, binds)
        order = np.argsort(pairs)
        place = _places(pairs[order], rows.row[term] * self._level.count + member)
        term, member, pair = term[place != NONE], member[place != NONE], order[place[place != NONE]]
        moving: Rows = self._column(rows.left[term], member) * self._column(rows.right[term], member) * rows.value[term]
        present = rows.at(self._point)[pairs // max(self._level.count, 1)]
        still: Floats = present - totals(pair, rows.terms_at(self._point)[term], len(pairs))
        return (moving.summed(pair, len(pairs)) + still).merged()

    def cost_terms(self) -> tuple[Rows, Rows]:
        costs = self._level.costs
        term, member = self._level.moved(costs, np.arange(len(costs)))
        moved = Rows(np.zeros(len(costs)), member, costs.left[term], costs.right[term], costs.value[term])
        return moved, self._column(moved.left, member) * self._column(moved.right, member) * moved.value

    def _column(self, columns: Ints, members: Ints) -> Rows:
        place = self._level.place(columns, members)
        held = np.where(place != NONE, 0.0, np.where(columns == NONE, 1.0, self._point[columns]))
        moves = np.flatnonzero(place != NONE)
        return Rows.added([self._formulas[place[moves]].summed(moves, len(columns)), Rows.of_numbers(held)])
