"""The worst outcome for a leader's plan, when the followers see it and break ties the leader's way.

    max_{w in W}  min_{y in R(w)}  h(y, w)         h is the leader's cost, or the largest miss of its rules

With nature as the leader, the bilevel program max {h(y, w) : y in R(w)} gives an upper bound, and its w, evaluated
exactly, a lower one. They meet unless the reply at w has ties. Then nature's program is tightened:

    a linear follower with certain costs:  y must also meet the KKT conditions of min {h : y in R(w)};
    otherwise, for the leader's reply y_j at w:  t <= h(y_j, w), unless y_j is infeasible at w or no best reply there.

A reply within `_TIE` of the best counts as tied. Before all that, every outcome must leave the followers a choice.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of
from saddlepoint.model.games.levels import level_of
from saddlepoint.model.unknowns.polytopes import distinct_rows
from saddlepoint.model.unknowns.shorthands import blank_rows, repeat_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.vertices import vertices_in
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.complementarity import as_affine
from saddlepoint.solvers.rewrites.kkt.single import add_complementary_slackness, add_stationarity
from saddlepoint.solvers.wary.inner import Inner, build_certain_problem, owned_by, owner_costs

_TIE = 10 * ROUNDING  # of a row's terms
_MOST_REPLIES, _MOST_EXTREMES = 12, 16
_UNSETTLED = (
    "the followers' ties keep the worst outcome from being proved; break them by a small cost in their objective"
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A whole point with the reply that is best for the leader. The cost is infinite if none meets every rule."""

    point: Floats
    cost: float


class Nature:
    def __init__(self, problem: Problem, plan: Floats, uncertainty_set: UncertaintySet, inner: Inner, run: Run) -> None:
        self._problem, self._set, self._inner, self._run = problem, uncertainty_set, inner, run
        program, costs = problem.program, owner_costs(problem)
        self._varying = program.dependents(problem.unknown | problem.recourse)
        self._plan = np.nan_to_num(evaluate_definitions(program, plan), posinf=0, neginf=0)
        self._costs = costs.substituted(program.sums()).fixed(~self._varying, self._plan).merged()
        program = program.inlined().without_definitions(~self._varying).pinned(~self._varying, self._plan)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[problem.unknown], upper[problem.unknown] = uncertainty_set.ranges
        needed = program.pruned_for(Rows.stacked([program.rows, self._costs])).definitions
        self._program = replace(program, lower=lower, upper=upper, definitions=needed)
        is_live, self._narrowing = program.rows.lengths() > 0, problem.rows_of("uncertainty")
        self._following = is_live & (level_of(problem, "follower").binds != NONE) & ~self._narrowing
        self._leading = is_live & ~self._following & ~self._narrowing

    def find_worst(self, evaluate: Callable[[Floats], Outcome], level: float) -> tuple[Outcome, float]:
        """The worst outcome and a bound on every outcome's cost, or else one that costs more than the level."""
        program = self._program
        tried = max(map(evaluate, self._extremes()), key=lambda outcome: outcome.cost)
        if tried.cost == np.inf:
            return tried, np.inf
        if (stranded := self._find_stranding()) is not None:
            return replace(evaluate(stranded), cost=np.inf), np.inf
        if self._leading.any():
            rules = Rows.stacked([program.rows[self._leading], -program.rows[self._leading & program.equal]])
            rules = rules * (1 / size_of(rules.magnitude(self._plan)))
            worst, _ = self._search(rules, evaluate, tried, None)
            if worst.cost == np.inf or self._problem.objective is None:
                return worst, worst.cost
        return self._search(self._costs[[TOP]], evaluate, tried, level)

    def _extremes(self) -> Floats:
        """Of equally bad outcomes a search may return one just past a tie, which teaches the master next to nothing."""
        size = self._set.shape.size
        found = vertices_in(self._set, np.arange(size), _MOST_EXTREMES)
        axes = np.eye(min(size, _MOST_EXTREMES // 2), size)
        return distinct_rows(self._set.towards(np.vstack([axes, -axes]))) if found is None else found

    def _find_stranding(self) -> Floats | None:
        """An outcome in which the followers' own rules cannot hold: an ordinary two-stage question."""
        problem, program = self._problem, self._program
        if not program.rows[self._following].touching(program.dependents(problem.unknown)).any():
            return None
        rows = blank_rows(program.rows, np.flatnonzero(~self._following & ~self._narrowing))
        alone = replace(program, rows=rows, cost=Rows.of_numbers([0.0])).pruned()
        lone = replace(
            problem, program=alone, objectives=(), blocks=(), owner=0 * problem.owner, row_owner=0 * problem.row_owner
        )
        found = self._inner.settle(lone, self._run)
        if found.status is not Status.INFEASIBLE:
            return None
        return found.defeating[0] if found.defeating is not None and len(found.defeating) else self._set.base

    def _search(
        self, goals: Rows, evaluate: Callable[[Floats], Outcome], worst: Outcome, level: float | None
    ) -> tuple[Outcome, float]:
        """For the largest of the goals. Without a `level` they are rules, and the search ends once they all hold."""
        problem, control = self._problem, self._run.control
        kept = self._following | self._narrowing | (self._leading & (level is not None))
        replies: list[Floats] = []
        for _ in range(_MOST_REPLIES):
            found = self._inner.settle(self._build(goals, kept, replies), self._run)
            if found.status is not Status.OPTIMAL or found.point is None:
                break
            point = found.point[: self._program.width]
            point = self._program.rounded(point).clip(self._program.lower, self._program.upper)
            outcome, bound = evaluate(point[problem.unknown] + 0.0), -found.bound
            worst = outcome if outcome.cost > worst.cost + NOISE * size_of(worst.cost) else worst
            if level is None:
                is_done = worst.cost == np.inf or bound <= ROUNDING
            else:
                is_done = control.closes(worst.cost, bound) or (bool(replies) and not control.closes(level, worst.cost))
            if is_done or worst.cost == np.inf:
                return worst, bound
            if problem.is_pessimistic:  # nature's ties are the leader's worst already, so only rounding is left
                break
            replies.append(outcome.point)
        raise Halted(Status.NOT_CONVERGED, _UNSETTLED)

    def _build(self, goals: Rows, kept: Mask, replies: list[Floats]) -> Problem:
        """Nature's bilevel program."""
        problem, program = self._problem, self._program
        builder = ProgramBuilder(program.keeping(kept))
        if replies and self._is_lexicographic(goals):
            value = self._add_tie_break(builder, goals, kept)
        else:
            value = _largest(builder, goals)
            if replies:
                ceiling, value = value, builder.add_variables(1)
                builder.add_rows(value - ceiling)
                for reply in replies:
                    self._add_reply(builder, goals, kept, value, reply)
        made = builder.program()
        owner = np.where(problem.unknown, TOP, np.where(problem.recourse, problem.owner, NONE))
        owner = np.pad(owner, (0, made.width - len(owner)), constant_values=TOP)
        source = np.pad(np.flatnonzero(kept), (0, len(made.rows) - kept.sum()), constant_values=owned_by(TOP))
        source[: kept.sum()][~self._following[kept]] = owned_by(TOP)
        costs = self._costs.replaced(np.array([TOP]), -value)
        return build_certain_problem(replace(problem, is_pessimistic=False), made, owner, source, costs)

    def _is_lexicographic(self, goals: Rows) -> bool:
        program, own = self._program, self._problem.recourse
        if len(self._costs) != 2 or program.integer[own].any():
            return False
        rows, moved = Rows.stacked([program.rows, self._costs]), program.dependents(own)
        is_linear = not Rows.stacked([rows, goals]).touching(moved & ~own).any()
        is_linear &= not partial_derivatives(Rows.stacked([program.rows, goals]), own).formulas.touching(own).any()
        return is_linear and not partial_derivatives(self._costs[[1]], own).formulas.lengths().any()

    def _add_tie_break(self, builder: ProgramBuilder, goals: Rows, kept: Mask) -> Rows:
        """The least that the largest goal can be among the best replies, on which the follower's cost is constant."""
        program, value = self._program, builder.add_variables(1)
        limits = goals - repeat_rows(value, len(goals))
        builder.add_rows(limits)
        is_own = kept & program.rows.touching(self._problem.recourse)
        rows = Rows.stacked([program.rows[is_own], limits, self._costs[[1]]])
        equal = np.concatenate([program.equal[is_own], np.zeros(len(limits), bool), [True]])
        tie_break = replace(builder.program(), cost=value, rows=rows, equal=equal, definitions=())
        add_complementary_slackness(
            builder, add_stationarity(builder, tie_break, np.append(self._problem.recourse, True))
        )
        return value

    def _add_reply(self, builder: ProgramBuilder, goals: Rows, kept: Mask, value: Rows, reply: Floats) -> None:
        problem, program = self._problem, self._program
        if len(self._costs) != 2:
            raise Halted(Status.NOT_CONVERGED, _UNSETTLED)
        is_rule = kept & ~self._narrowing & program.rows.touching(program.dependents(problem.unknown))
        rules = Rows.stacked([program.rows[is_rule], -program.rows[is_rule & program.equal]])
        rows = Rows.stacked([goals, self._costs[[1]], rules])
        bare, moved = program.pruned_for(rows).without_rows(), program.dependents(problem.recourse)
        shared = np.where(problem.recourse, NONE, np.arange(program.width))
        columns = builder.add_copies(bare, moved & bare.defined, shared, reply[None])[0]
        there, count = rows.mapped(columns, reply[None]).merged(), len(goals)
        sizes = size_of(rows.magnitude(reply))[count:]
        misses = Rows.stacked([there[[count]] - self._costs[[1]], there[np.arange(count + 1, len(rows))]])
        ways = Rows.stacked([there[np.arange(count)] - repeat_rows(value, count), misses * (1 / sizes) - _TIE])
        builder.add_rows(-_largest(builder, ways))


def _largest(builder: ProgramBuilder, rows: Rows) -> Rows:
    return rows if len(rows) == 1 else builder.define("max", as_affine(builder, rows), np.zeros(len(rows), np.int64))
