"""Followers and players under `random` unknowns, judged on the model as written at a full point for each outcome.

Whoever sees the outcome must do its best in every one, whatever its weight. Whoever averages over the outcomes must
not gain by changing its early decisions and all its recourse at once.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import TOP
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.information import information_sets, nodes_of
from saddlepoint.model.distributions.measures import MEASURES, evaluate_measures, measure_columns, tail_shares
from saddlepoint.model.distributions.outcomes import Outcomes
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.equilibrium import verdict
from saddlepoint.solvers.check.members import SHARED, Deviations, Members, find_deviations, members_of


def check_members(audit: Audit, outcomes: Outcomes, cases: Floats) -> Iterator[CheckItem]:
    problem = audit.problem
    for word in ("player", "follower"):
        members = members_of(problem, word)
        if not len(members):
            continue
        members = replace(members, binds=np.where(problem.rows_of("uncertainty"), NONE, members.binds))
        gains, allowed = np.zeros(len(members)), np.zeros(len(members))
        for member in range(len(members)):
            tried = list(_deviations(audit, members, member, outcomes, cases, word == "follower"))
            worst = max(tried, key=lambda found: (not found.are_within, np.nan_to_num(found.gains[0], nan=np.inf)))
            gains[member], allowed[member] = worst.gains[0], worst.allowed[0]
        how = f"solved afresh on the model as written, over {counted(len(outcomes), 'outcome')}"
        yield verdict(problem, members, Deviations(gains, allowed, gains > allowed, audit.point), word, how)


def _deviations(
    audit: Audit, members: Members, member: int, outcomes: Outcomes, cases: Floats, is_follower: bool
) -> Iterator[Deviations]:
    problem, program, cost = audit.problem, audit.problem.program, members.costs[[member]]
    own = problem.owner == members.owners[member]
    line = next((goal.name for goal in problem.objectives if members.owners[member] in goal.owners), "")
    binding = (members.binds == member) | ((members.binds == SHARED) & program.rows.touching(program.dependents(own)))
    later = program.dependents(own & problem.recourse)
    averages = measure_columns(program) & later
    averaged = program.dependents(averages)
    is_averaging = bool(cost.touching(averaged)[0])
    is_blind = any(own[columns].any() for columns in information_sets(problem).values())
    is_tied = is_blind or bool((program.rows.touching(averaged) & binding).any())
    if is_averaging or is_tied or (own & problem.decision).any():
        yield _Plan(audit, own, outcomes, cases).deviate(cost, line, binding)
    # With one average, the objective rises with each outcome's own cost.
    used = averages & program.pruned_for(cost).defined
    is_monotone = used.sum() == 1 and not cost.products().touching(later)[0] and cost.marked(later).sum() == 1
    if later.any() and not is_tied and (not is_averaging or (is_follower and is_monotone and cost.touching(used)[0])):
        parts = (piece for part in program.definitions for piece in _unwrapped(part, averages) if len(piece.columns))
        seen = replace(program, definitions=tuple(parts))
        decider, binds = np.where(own & problem.recourse, 0, NONE), np.where(binding, 0, NONE)
        alone = Members(
            seen, members.owners[[member]], decider, binds, _written_out(program, cost, averages), np.ones(1)
        )
        for case in evaluate_definitions(seen, evaluate_measures(program, cases, outcomes.belief(line).nominal)):
            yield _deviate_in(audit, alone, case)


def _unwrapped(part: Definition, averages: Mask) -> tuple[Definition, Definition]:
    """Within one outcome, an average is that outcome's value."""
    return part.only(~averages[part.columns]), replace(part.only(averages[part.columns]), function="sum")


def _written_out(program: Program, cost: Rows, averages: Mask) -> Rows:
    """With each average's own terms in its place, as a gain is judged term by term."""
    formulas = Rows.of_columns(np.arange(program.width))
    for part in (whole.only(averages[whole.columns]) for whole in program.definitions if whole.function in MEASURES):
        formulas = formulas.replaced(part.columns, part.arguments)
    return cost.affine_part().substituted(formulas) + cost.products()


def _deviate_in(audit: Audit, alone: Members, point: Floats) -> Deviations:
    there = Audit(replace(audit.problem, program=alone.program), point, audit.tools)
    return find_deviations(there, alone, point)


class _Plan:
    """One member's own problem over all outcomes, with the others' decisions and the unknowns as numbers."""

    def __init__(self, audit: Audit, own: Mask, outcomes: Outcomes, cases: Floats) -> None:
        problem, program = audit.problem, audit.problem.program
        self._audit, self._outcomes, self._cases, self._live = audit, outcomes, cases, program.dependents(own)
        self._builder, self._columns = ProgramBuilder(), np.full(cases.shape, NONE)
        self._present: list[tuple[Ints, Floats, Floats | float]] = []  # decisions, their values and their sizes
        nodes = dict.fromkeys(np.flatnonzero(own & problem.decision).tolist(), np.zeros(len(cases), np.int64))
        for seen, columns in information_sets(problem).items():
            nodes |= dict.fromkeys(columns.tolist(), nodes_of(outcomes.points[:, list(seen)])[1])
        for column in np.flatnonzero(own).tolist():
            _, first, node = np.unique(nodes.get(column, np.arange(len(cases))), True, True)
            kinds = program.lower[column], program.upper[column], program.integer[column]
            added = self._builder.add_columns(len(first), *kinds)
            self._columns[:, column] = added[node]
            self._present.append((added, cases[first, column], program.column_sizes[column]))
        # A price stays a column: as a number it would cancel against a cost, and rounding would look like a gain.
        self._prices = np.flatnonzero((problem.decision | problem.recourse) & (problem.owner == TOP))
        given = cases[:, self._prices]
        added = self._builder.add_columns(given.size, given.ravel(), given.ravel())
        self._columns[:, self._prices] = added.reshape(given.shape)

    def deviate(self, cost: Rows, line: str, binding: Mask) -> Deviations:
        problem, builder = self._audit.problem, self._builder
        varies = problem.program.without_definitions(measure_columns(problem.program))
        differs = problem.program.rows.touching(varies.dependents(problem.unknown | problem.recourse))
        for rule in problem.constraints:
            for is_each in (False, True):
                kept = rule.rows[binding[rule.rows] & (differs[rule.rows] == is_each)]
                if len(kept):
                    rows = self._copy(problem.program.rows[kept], rule.name, len(self._cases) if is_each else 1)
                    builder.add_rows(rows, np.resize(problem.program.equal[kept], len(rows)))
        builder.cost = self._copy(cost, line, 1)
        program = builder.program().pruned()
        point, sizes, decider = np.zeros(program.width), np.full(program.width, np.nan), np.full(program.width, NONE)
        for columns, values, size in self._present:
            point[columns], sizes[columns], decider[columns] = values, size, 0
        held = self._columns[:, self._prices]
        point[held], sizes[held] = self._cases[:, self._prices], problem.program.column_sizes[self._prices]
        program = replace(program, sizes=None if problem.program.sizes is None else sizes)
        binds = np.zeros(len(program.rows), np.int64)
        alone = Members(program, np.zeros(1, np.int64), decider, binds, program.cost, np.ones(1))
        return _deviate_in(self._audit, alone, evaluate_definitions(program, point))

    def _copy(self, rows: Rows, line: str, count: int) -> Rows:
        """For the first `count` outcomes. A measure that is a term of a row is written out in it."""
        program, builder = self._audit.problem.program, self._builder
        weights, columns = self._outcomes.belief(line).nominal, self._columns.copy()
        values, written_out = evaluate_measures(program, self._cases, weights), dict[int, Rows]()
        for whole in program.pruned_for(rows).definitions:
            part = whole.only(self._live[whole.columns])
            if part.function not in MEASURES:
                size, repeats = len(part.columns), np.arange(len(values))[:, None]
                group, parameter = (repeats * size + part.group).ravel(), np.tile(part.parameter, len(values))
                copies = builder.define(part.function, part.arguments.mapped(columns, values), group, parameter)
                columns[:, part.columns] = copies.left.reshape(len(values), size)
                continue
            for place, column in enumerate(part.columns.tolist()):
                argument, share = part.arguments[[place]], float(part.parameter[place])
                each, is_cost = argument.mapped(columns, values), bool((rows.value[rows.left == column] > 0).all())
                measure = self._measure(each, argument.at(values)[:, 0], weights, share, is_cost)
                columns[:, column] = builder.define("sum", measure).left
                written_out[int(columns[0, column])] = measure
        copies = rows.mapped(columns[:count], values[:count])
        for column, measure in written_out.items():
            is_term = (copies.left == column) & (copies.right == NONE)
            terms = measure[np.zeros(int(is_term.sum()), np.int64)] * copies.value[is_term]
            copies = copies.keeping(~is_term) + terms.summed(copies.row[is_term], len(copies))
        return copies

    def _measure(self, each: Rows, present: Floats, weights: Floats, share: float, is_cost: bool) -> Rows:
        """A CVaR is the least of its values at all thresholds, and the greatest mean over all tails."""
        builder, count = self._builder, len(each)
        if share == 1:
            return (each * weights).total()
        inside = tail_shares(present, weights, share)
        if is_cost:
            threshold = builder.add_columns(1)
            self._present.append((threshold, present[inside > 0].min(keepdims=True), np.abs(present).max() or np.nan))
            level = Rows.of_columns(threshold.repeat(count))
            pieces = Rows.stacked([each - level, Rows.of_numbers(np.zeros(count))])
            paired = pieces[np.arange(2 * count).reshape(2, -1).T.ravel()]
            excess = builder.define("max", paired, np.arange(count).repeat(2))
            return (excess * (weights / share)).total() + Rows.of_columns(threshold)
        tail = builder.add_columns(count, 0, weights / share)
        self._present.append((tail, inside / share, 1.0))
        builder.add_rows(Rows.of_columns(tail).total() - 1.0, True)
        return (Rows.of_columns(tail) * builder.define("sum", each)).total()
