"""A model's columns and rows, copied for each outcome s with the unknowns put in as numbers.

    expect(f), prob(f)  =  sum_s p_s f_s
    cvar(f, a)          =  min over t of  t + sum_s p_s max(f_s - t, 0) / a          (Rockafellar and Uryasev)
                        =  max over q of  sum_s q_s f_s,   0 <= q <= p / a,   sum_s q_s = 1

The first form of CVaR serves a line that presses it down, and the second one that presses it up. The new columns
t and q are decisions of whoever owns the line.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, Span, fault
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.problem import Constraint, Named, Problem, Variable
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.information import information_sets, nodes_of
from saddlepoint.model.distributions.measures import MEASURES, evaluate_measures, measure_columns

ADDED = "·"  # begins the name of a decision that the model does not have
TAIL = f"{ADDED}tail"
NOBODY = -3  # in place of the owner of a row that several must keep


@dataclass(frozen=True, eq=False)
class View:
    """In outcome s, the model's column j is `columns[s, j]` or, where that is NONE, the number `values[s, j]`."""

    columns: Ints
    values: Floats

    def copy(self, rows: Rows, is_each: bool = True) -> Rows:
        """Outcome by outcome, or for the first alone."""
        count = len(self.columns) if is_each else 1
        return rows.mapped(self.columns[:count], self.values[:count])


def by_outcome(index: Index, count: int, kept: Mask | None = None) -> Index:
    """With the outcome as its last axis. `kept` has a row for each entry."""
    axes = (*index.axes, Axis("Outcomes", tuple(range(1, count + 1))))
    if index.cells is None and (kept is None or kept.all()):
        return Index(axes)
    cells = np.array(list(np.ndindex(index.shape)), np.int64) if index.cells is None else index.cells
    entry, outcome = np.nonzero(np.ones((index.size, count), bool) if kept is None else kept)
    return Index(axes, np.column_stack([cells[entry], outcome]))


def measured_terms(program: Program, rows: Rows, measures: Mask) -> tuple[Rows, Rows, Rows, Floats]:
    """The rows without their linear terms in those measures; these terms, their arguments and their tail shares."""
    is_measured = measures[rows.left] & (rows.right == NONE)
    terms, parts = rows.keeping(is_measured).varying(), [p for p in program.definitions if p.function in MEASURES]
    place = np.zeros(program.width, np.int64)
    columns = np.concatenate([np.zeros(0, np.int64), *(part.columns for part in parts)])
    place[columns] = np.arange(len(columns))
    shares = np.concatenate([np.zeros(0), *(part.parameter for part in parts)])[place[terms.left]]
    return rows.keeping(~is_measured), terms, Rows.stacked([p.arguments for p in parts])[place[terms.left]], shares


class Copier:
    """Builds the certain model's program, variables and constraints."""

    def __init__(self, problem: Problem, points: Floats, tails: Mapping[int, Floats]) -> None:
        """`tails` has, for the columns of some CVaRs, weights whose mean stands in for it."""
        self._tails = tails
        self.problem, self.program, self.count = problem, problem.program, len(points)
        self.builder, self.variables, self.constraints = ProgramBuilder(), list[Variable](), list[Constraint]()
        self.row_owners: list[Ints] = [np.zeros(0, np.int64)]
        self.placed: list[tuple[Ints, Ints, Floats]] = []  # columns, their owners and their starts
        program, self.measures = self.program, measure_columns(self.program)
        self.duals = np.zeros(program.width, bool)
        for part in program.definitions:
            self.duals[part.columns] = part.function == "dual"
        self.decided = program.dependents(problem.decision | problem.recourse | self.duals)
        self.measured = program.dependents(self.measures)
        self.varies = self.varying(problem.unknown | problem.recourse)
        self._cases = np.zeros((self.count, program.width))
        self._cases[:, problem.unknown] = points
        self.view = View(np.full(self._cases.shape, NONE), evaluate_definitions(program, self._cases))
        self._first = np.tile(np.arange(self.count), (program.width, 1))  # the outcome whose decision each one takes
        for seen, columns in information_sets(problem).items():
            first, node = nodes_of(points[:, list(seen)])
            self._first[columns] = first[node]

    def varying(self, columns: Mask) -> Mask:
        """Those columns, and the functions of them that differ from outcome to outcome."""
        return self.program.without_definitions(self.measures).dependents(columns)

    def add_variable(self, variable: Variable, owners: Ints, columns: Ints, chosen: Mask | None = None) -> None:
        """Writes its copies into a view's `columns`. `owners` has a row for each of the variable's entries."""
        own, index = variable.columns, variable.index
        first = self._first[own] * (variable.role == "recourse")
        is_new = (first == np.arange(self.count)) & (True if chosen is None else chosen[:, None])
        entry = np.nonzero(is_new)[0]
        kinds = (part[own[entry]] for part in (self.program.lower, self.program.upper, self.program.integer))
        added, table = self.builder.add_columns(len(entry), *kinds), columns[:, own].T
        table[is_new] = added
        is_set = is_new.any(axis=1)
        columns[:, own[is_set]] = np.take_along_axis(table, first, axis=1)[is_set].T
        if variable.role == "recourse":
            variable = replace(variable, index=by_outcome(index, self.count, is_new), declared=None)
        self.variables.append(replace(variable, columns=added, role="decision", sees=None))
        self.placed.append((added, owners[is_new], self.problem.start[own[entry]]))

    def define(self, view: View, fresh: Mask, weights: Floats | None = None) -> View:
        """The view with new copies of the defined columns `fresh`."""
        values = view.values if weights is None else evaluate_measures(self.program, self._cases, weights)
        view, fresh = View(view.columns.copy(), values), fresh & self.decided & ~self.duals
        for whole in (part for part in self.program.definitions if fresh[part.columns].any()):
            part = whole.only(fresh[whole.columns])
            if part.function in MEASURES:
                if weights is None or (part.parameter < 1).any():
                    raise _misplaced_tail(part.span)
                means = _mean(view.copy(part.arguments), weights)
                view.columns[:, part.columns] = self.builder.define("sum", means, span=part.span).left
                continue
            for is_each in (False, True):
                self._copy_definition(view, part.only(self.varies[part.columns] == is_each), is_each)
        return view

    def _copy_definition(self, view: View, part: Definition, is_each: bool) -> None:
        count, size = self.count if is_each else 1, len(part.columns)
        if size:
            group, parameter = (np.arange(count)[:, None] * size + part.group).ravel(), np.tile(part.parameter, count)
            copies = self.builder.define(part.function, view.copy(part.arguments, is_each), group, parameter, part.span)
            view.columns[:, part.columns] = copies.left.reshape(count, size)

    def copy_line(self, view: View, line: Named, rows: Rows, owners: Ints, weights: Floats, is_each: bool) -> Rows:
        """The rows, each pressed down by its owner, with their measures taken under those weights."""
        if not rows.touching(self.measured).any():
            return view.copy(rows, is_each)
        rest, terms, arguments, shares = measured_terms(self.program, rows, self.measures & self.decided)
        needed = self.program.pruned_for(Rows.stacked([rest, arguments])).defined
        view = self.define(view, needed & self.measured, weights)
        values, size = view.copy(arguments), len(arguments)
        measures = _mean(values, weights)
        for term in np.flatnonzero(shares < 1).tolist():
            owner, share = int(owners[terms.row[term]]), float(shares[term])
            if owner == NOBODY:
                raise _misplaced_tail(line.span)
            likely = np.flatnonzero(weights > 0)
            add_tail = self._least_tail if terms.value[term] > 0 else self._greatest_tail
            if (given := self._tails.get(int(terms.left[term]))) is not None:
                tail = (values[np.arange(self.count) * size + term] * given).total()
            else:
                tail = add_tail(line, values[likely * size + term], weights[likely] / share, owner)
            measures = measures.replaced(np.array([term]), tail)
        sums = (measures * terms.value).summed(terms.row, len(rows))
        return view.copy(rest, is_each) + sums[np.tile(np.arange(len(rows)), self.count if is_each else 1)]

    def _least_tail(self, line: Named, values: Rows, most: Floats, owner: int) -> Rows:
        count, threshold = len(values), self._add_helpers(line, 1, -np.inf, np.inf, owner)
        above = values - threshold[np.zeros(count, np.int64)]
        pieces = above.summed(2 * np.arange(count), 2 * count)
        excess = self.builder.define("max", pieces, np.arange(2 * count) // 2, span=line.span)
        return threshold + (excess * most).total()

    def _greatest_tail(self, line: Named, values: Rows, most: Floats, owner: int) -> Rows:
        shares = self._add_helpers(line, len(values), 0.0, most, owner)
        row, first = self.builder.add_rows(shares.total() - 1.0, True), np.zeros(1, np.int64)
        name = self.variables[-1].name
        self.constraints.append(
            Constraint(f"{name} sum", "", line.span, Index(), "constraint", row, first, np.zeros(1))
        )
        self.row_owners.append(first + owner)
        return (shares * (values if values.is_affine else self.builder.define("sum", values, span=line.span))).total()

    def _add_helpers(self, line: Named, count: int, lower: float, upper: Floats | float, owner: int) -> Rows:
        columns, name = self.builder.add_columns(count, lower, upper), f"{TAIL} {len(self.variables)}"
        index = by_outcome(Index(), count)
        self.variables.append(Variable(name, "", line.span, index, columns, "decision", "continuous"))
        self.placed.append((columns, np.full(count, owner), np.full(count, np.nan)))
        return Rows.of_columns(columns)


def _mean(copies: Rows, weights: Floats) -> Rows:
    size = len(copies) // len(weights)
    return (copies * np.repeat(weights, size)).summed(np.tile(np.arange(size), len(weights)), size).merged()


def _misplaced_tail(span: Span | None) -> InputError:
    where = "a term of an objective, or of one decision maker's inequality"
    return fault(f"with several decision makers, a `cvar` must be {where}; move it there, or use `expect`.", span)
