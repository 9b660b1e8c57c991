"""The extensive form: leaders or players under `random` unknowns as one certain model, with its blocks kept.

    leader:   min over x of  R[ F(x, y_s, xi_s) ]   s.t.   y_s in argmin_y { f(x, y, xi_s) : g(x, y, xi_s) <= 0 }
    player:   min over x_i, y_i1 … y_iS of  R_i[ f_i(x, y_s, xi_s) ]                       (open loop)

Recourse and the rules that hold it are copied for each outcome s. A single leader's line whose weights are in doubt
is copied for each of some allowed weights, which relaxes it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.problem import TOP, Block, Constraint, Formula, Objective, Problem
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.outcomes import Outcomes
from saddlepoint.solvers.stochastic.copies import ADDED, NOBODY, Copier, View, by_outcome
from saddlepoint.solvers.stochastic.timing import Timing, require_known_weights, require_one_number, timing_of

_CASES = f"{ADDED}cases"
_MOST_TERMS = 5_000_000

Weightings = Mapping[str, Sequence[Floats]]  # for a line: the weights on the outcomes that it must withstand
Tails = Mapping[int, Floats]  # for the column of a CVaR: weights on the outcomes, whose mean stands in for it


@dataclass(frozen=True, eq=False)
class ExtensiveForm:
    """`columns` has, for each outcome, the certain model's column for each of the written one's, or NONE."""

    written: Problem
    outcomes: Outcomes
    problem: Problem
    columns: Ints
    price_weights: Mapping[str, Floats]  # of a rule that was copied: what each copy's dual adds to the mean dual

    def cases(self, result: Result) -> Floats | None:
        """A point of the written model for each outcome, but for its measures."""
        table = next((table for table in result.values if table.name == _CASES), None)
        return None if table is None else table.values.reshape(self.columns.shape).copy()


def has_outcomes(problem: Problem) -> bool:
    return bool(problem.blocks) and problem.is_random


def build_extensive_form(
    problem: Problem,
    outcomes: Outcomes,
    weightings: Weightings | None = None,
    tails: Tails | None = None,
    is_averaged: bool = False,
) -> ExtensiveForm:
    """With `is_averaged`, a leader's objective that differs between outcomes counts by its mean, not at its worst."""
    size = problem.program.width + len(problem.program.rows.value)
    if len(outcomes) * size > _MOST_TERMS:
        most = _MOST_TERMS // size
        raise fault(f"{len(outcomes):,} outcomes are too many for several decision makers; use at most {most:,}.")
    return _Expansion(problem, outcomes, weightings or {}, tails or {}, is_averaged).build()


class _Expansion:
    def __init__(
        self, problem: Problem, outcomes: Outcomes, weightings: Weightings, tails: Tails, is_averaged: bool
    ) -> None:
        self._is_averaged = is_averaged
        self._problem, self._outcomes, self._weightings = problem, outcomes, weightings
        self._copier, self._count = Copier(problem, outcomes.points, tails), len(outcomes)
        self._timings = [timing_of(problem, block, outcomes) for block in problem.blocks]
        owner_count = 1 + int(
            np.concatenate([problem.owner, problem.row_owner, *(b.owners for b in problem.blocks)]).max()
        )
        # For each written owner: who it is before the outcome, and in each outcome.
        self._early, self._late = np.full(owner_count, TOP), np.full((owner_count, self._count), TOP)
        self._plans, self._replies = np.ones(owner_count, bool), np.zeros(owner_count, bool)
        self._blocks, self._private = list[Block](), dict[int, View]()
        self._rules = [rule for rule in problem.constraints if rule.keyword != "uncertainty"]
        self._price_weights: dict[str, Floats] = {}
        self._is_one_leader = all(block.keyword == "follower" for block in problem.blocks)

    def build(self) -> ExtensiveForm:
        problem, copier = self._problem, self._copier
        blocks = [self._add_owners(timing) for timing in self._timings]
        for variable in problem.having("decision", "recourse"):
            owners = problem.owner[variable.columns]
            late = (
                self._late[owners] if variable.role == "recourse" else self._early[owners, None].repeat(self._count, 1)
            )
            copier.add_variable(variable, late, copier.view.columns)
        self._add_duals()
        self._view = copier.define(copier.view, ~copier.measured)
        self._add_private_views()
        goals = [self._top_goal(problem.objective)] if problem.objective else []
        for timing, (planners, repliers) in zip(self._timings, blocks, strict=True):
            goals += self._member_goals(timing, planners, repliers)
        tie_break = problem.tie_break and self._top_goal(problem.tie_break)
        for rule in self._rules:
            self._add_rule(rule)
        if problem.objective:
            copier.builder.cost = goals[0].cost
        program, width = copier.builder.program(), problem.program.width
        owner, start = np.full(program.width, TOP), np.full(program.width, np.nan)
        for columns, owners, starts in copier.placed:
            owner[columns], start[columns] = owners, starts
        every = self._view.copy(Rows.of_columns(np.arange(width)))
        every = replace(every, constant=np.nan_to_num(every.constant, posinf=0, neginf=0))
        index = Index((Axis("Entries", tuple(range(len(every)))),))
        certain = replace(
            problem,
            program=program,
            owner=owner,
            start=start,
            row_owner=np.concatenate(copier.row_owners),
            variables=tuple(copier.variables),
            formulas=(Formula(_CASES, "", problem.variables[0].span, index, every),),
            constraints=tuple(copier.constraints),
            objectives=tuple(goals),
            tie_break=tie_break,
            blocks=tuple(self._blocks),
            families=(),
            is_random=False,
        )
        return ExtensiveForm(problem, self._outcomes, certain, self._view.columns, self._price_weights)

    def _add_block(self, block: Block) -> Block:
        first = 1 + sum(len(other.owners) for other in self._blocks)
        self._blocks.append(replace(block, owners=first + np.arange(block.index.size)))
        return self._blocks[-1]

    def _add_owners(self, timing: Timing) -> tuple[Block | None, Block | None]:
        """The block of those who plan, and that of those who reply."""
        block, planners, repliers = timing.block, None, None
        self._plans[block.owners], self._replies[block.owners] = timing.plans, timing.reply_cost is not None
        if timing.plans:
            planners = self._add_block(block)
            self._early[block.owners], self._late[block.owners] = planners.owners, planners.owners[:, None]
        if timing.reply_cost is not None:
            rates = np.ones(self._count)
            if self._has_planners(block.keyword):  # whose multipliers hold the outcomes' weights
                chances = self._outcomes.belief(timing.goal.name if timing.goal else "").nominal
                rates = 1 / np.where(chances > 0, chances, 1 / self._count)
            weights = np.outer(np.ones(len(block.owners)) if block.weights is None else block.weights, rates).ravel()
            name, index = f"{block.name} later" if planners else block.name, by_outcome(block.index, self._count)
            repliers = self._add_block(replace(block, name=name, index=index, weights=weights))
            self._late[block.owners] = repliers.owners.reshape(-1, self._count)
        return planners, repliers

    def _has_planners(self, keyword: str) -> bool:
        return any(t.plans and t.reply_cost is None for t in self._timings if t.block.keyword == keyword)

    def _is_copied(self, rule: Constraint) -> bool:
        only_replies = ~self._plans[self._problem.row_owner[rule.rows]]
        return bool(only_replies.any() or self._problem.program.rows[rule.rows].touching(self._copier.varies).any())

    def _is_priced_by_outcome(self, rule: Constraint) -> bool:
        """Whether a copy's dual is the price in its outcome, and not that times the outcome's weight."""
        owners = self._problem.row_owner[rule.rows]
        if (owners != TOP).any():
            return bool(self._replies[owners].all())
        keyword = "follower" if self._is_one_leader else self._problem.blocks[0].keyword
        return (rule.keyword == "shared" or not self._is_one_leader) and not self._has_planners(keyword)

    def _add_duals(self) -> None:
        """Their parameters, which number the constraints, are set in `_add_rule`."""
        copier, count = self._copier, self._count
        self._duals: list[tuple[Constraint, int]] = []
        for part in (part for part in self._problem.program.definitions if part.function == "dual"):
            rule, entries = self._problem.constraints[int(part.parameter[0])], part.arguments.constant
            is_copied = self._is_copied(rule)
            entries = (entries * count + np.arange(count)[:, None]).ravel() if is_copied else entries
            self._duals.append((rule, len(copier.builder.definitions)))
            prices = copier.builder.define("dual", Rows.of_numbers(entries), span=part.span)
            if is_copied and not self._is_priced_by_outcome(rule):
                chances = self._outcomes.belief(rule.name).nominal
                rates = np.repeat(1 / np.where(chances > 0, chances, 1.0), len(part.columns))
                prices = copier.builder.define("sum", prices * rates, span=part.span)
            copier.view.columns[:, part.columns] = prices.left.reshape(-1, len(part.columns))
            copier.varies[part.columns] = is_copied
        copier.varies = copier.varying(copier.varies)

    def _add_private_views(self) -> None:
        """For each member who plans and then replies: the model with its own recourse copied once more."""
        problem, copier = self._problem, self._copier
        for owner in np.flatnonzero(self._plans & self._replies).tolist():
            columns, own = self._view.columns.copy(), problem.recourse & (problem.owner == owner)
            for variable in (found for found in problem.having("recourse") if own[found.columns].any()):
                planned = replace(variable, name=f"{ADDED}{variable.name} planned {owner}")
                owners = np.full((len(variable.columns), self._count), self._early[owner])
                copier.add_variable(planned, owners, columns, own[variable.columns])
            fresh = problem.program.dependents(own) & ~copier.measured
            self._private[owner] = copier.define(View(columns, self._view.values), fresh)

    def _weights(self, line: str) -> Sequence[Floats]:
        return self._weightings.get(line) or [self._outcomes.belief(line).nominal]

    def _top_goal(self, goal: Objective) -> Objective:
        """What differs between outcomes, or between allowed weights, counts at its worst."""
        copier = self._copier
        if goal.criterion != "worst":
            raise fault(f"a leader cannot take `{goal.criterion}` under `random` unknowns; use `expect`.", goal.span)
        if goal is self._problem.tie_break and goal.rows.touching(copier.measured).any():
            require_known_weights(goal.name, self._outcomes, goal)
        is_each, owners = bool(goal.rows.touching(copier.varies).any()), np.array([TOP])
        copies = [copier.copy_line(self._view, goal, goal.cost, owners, p, is_each) for p in self._weights(goal.name)]
        cost = Rows.stacked(copies).merged()
        if self._is_averaged:
            cost = (cost * (1 / len(cost))).total().merged()
        if len(cost) > 1:
            cost = copier.builder.define("max", cost, np.zeros(len(cost), np.int64), span=goal.span)
        return replace(goal, rows=cost * goal.sign)

    def _member_goals(self, timing: Timing, planners: Block | None, repliers: Block | None) -> list[Objective]:
        goal, copier, goals = timing.goal, self._copier, list[Objective]()
        if goal is None:
            return goals
        if not self._is_averaged:
            require_one_number(timing, copier.varies, self._outcomes, copier.measured)
        weights, members = self._outcomes.belief(goal.name).nominal, goal.owners
        if planners:
            parts = [(self._view, np.arange(len(members)))]
            if repliers:
                parts = [(self._private[owner], np.array([k])) for k, owner in enumerate(members.tolist())]
            costs = [copier.copy_line(v, goal, goal.cost[k], planners.owners[k], weights, False) for v, k in parts]
            goals.append(replace(goal, rows=Rows.stacked(costs).merged() * goal.sign, owners=planners.owners))
        if repliers and timing.reply_cost is not None:
            cost = timing.reply_cost
            if planners:  # the rest cannot be changed any more
                cost = cost.keeping(cost.marked(self._problem.program.dependents(timing.later))).varying()
            copies = copier.copy_line(self._view, goal, cost, np.full(len(members), NOBODY), weights, True)
            by_member = np.arange(len(copies)).reshape(self._count, -1).T.ravel()
            rows = copies[by_member].merged() * goal.sign
            goals.append(replace(goal, rows=rows, owners=repliers.owners, index=by_outcome(goal.index, self._count)))
        return goals

    def _add_rule(self, rule: Constraint) -> None:
        problem, copier, count = self._problem, self._copier, self._count
        rows, owners, is_copied = problem.program.rows[rule.rows], problem.row_owner[rule.rows], self._is_copied(rule)
        is_later = ~self._plans[owners]
        for owner in self._private.keys() & set(owners.tolist()):
            own = problem.program.dependents(problem.recourse & (problem.owner == owner))
            is_own = (owners == owner) & rows.touching(own)
            is_later |= is_own
            if is_own.any():
                name, keepers = f"{ADDED}{rule.name} planned {owner}", np.full((count, len(rows)), self._early[owner])
                self._add_copies(replace(rule, name=name), self._private[owner], is_own, keepers)
        keepers = np.where(is_later, self._late[owners].T, self._early[owners])
        self._add_copies(rule, self._view, np.ones(len(rows), bool), keepers if is_copied else keepers[:1], is_copied)
        if is_copied:
            is_price = self._is_priced_by_outcome(rule)
            self._price_weights[rule.name] = self._outcomes.belief(rule.name).nominal if is_price else np.ones(count)
        for place in (place for priced, place in self._duals if priced is rule):
            copier.builder.definitions[place].parameter[:] = len(copier.constraints) - 1

    def _add_copies(self, rule: Constraint, view: View, kept: Mask, keepers: Ints, is_each: bool = True) -> None:
        """`keepers` has a row for each copy, with the owner of each of the rule's rows."""
        program, copier, keepers = self._problem.program, self._copier, keepers[:, kept]
        rows, equal, count = program.rows[rule.rows[kept]], program.equal[rule.rows[kept]], len(keepers)
        is_leaders = self._is_one_leader and rule.keyword != "shared"
        is_measured = rows.touching(copier.measured).any()
        if is_measured and not (is_leaders and (keepers == TOP).all()):
            require_known_weights(rule.name, self._outcomes, rule)
        has_no_owner = equal | (keepers != keepers[0]).any(axis=0) | ((keepers[0] == TOP) & (not is_leaders))
        pressers, weightings = np.where(has_no_owner, NOBODY, keepers[0]), self._weights(rule.name)
        copies = Rows.stacked([copier.copy_line(view, rule, rows, pressers, p, is_each) for p in weightings])
        repeats = count * len(weightings)
        added = copier.builder.add_rows(copies, np.tile(equal, repeats))
        entry = np.tile((rule.entry[kept] * count + np.arange(count)[:, None]).ravel(), len(weightings))
        index, rise = by_outcome(rule.index, count) if is_each else rule.index, np.tile(rule.rise[kept], repeats)
        copier.constraints.append(replace(rule, index=index, rows=added, entry=entry, rise=rise))
        copier.row_owners.append(np.tile(keepers.ravel(), len(weightings)))
