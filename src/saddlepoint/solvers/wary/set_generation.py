"""Column-and-constraint generation for a set W(x) that depends on the first stage.

A past worst case w_k may have left the set of another plan, so it cannot simply be kept. Each round adds a copy of the
recourse at an outcome w_k(x) that lies in W(x) for every x, and is w_k at the plan x_k that met it. So the master is a
relaxation, and is exact at each x_k.

    corner       w_k(x) maximizes d'w over W(x), by the KKT conditions, where d adds up the normals of the rows that are
                 tight at w_k (parametric cuts: Zeng and Wang, 2022). There are finitely many such d.
                 For a few binaries, a table of the maximizers takes the place of the conditions.
    membership   for whole-number x:  w_k(x) = w_k, unless a row of W(x) shuts w_k out by its least possible step.
    nearest      w_k(x) is the point of W(x) nearest to w_k in the 1-norm, for a worst case that is no corner.

The subproblem is the ordinary robust problem with the plan fixed.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Indicators, Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Iteration, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.model.unknowns.moving_sets import shaping_decisions, with_set_of
from saddlepoint.model.unknowns.shorthands import without_cost
from saddlepoint.model.unknowns.what_if import fix_decisions
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, values_by_name
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.kkt.single import add_complementary_slackness, add_stationarity, rows_with_bounds
from saddlepoint.solvers.wary.inner import Inner
from saddlepoint.solvers.wary.set_duality import (
    NO_PLAN,
    NOT_EMPTY,
    add_outcome,
    conic_set,
    first_stage,
    plan_at,
    require_bounded_set,
    set_program,
)

_MOST_TABULATED = 7  # binaries, whose every choice takes an LP for each corner
_MOST_SUMS = 20_000  # values of one row that are listed to find its least step
_GENERATION = Step(
    "Worst cases that follow the plan",
    "The plan is made against the worst cases found so far, and then meets its own. A past worst case may be "
    "impossible under another plan, so it moves with the set, or counts only while it is still in it.",
    formula=r"\min_x \max_k Q(x, w_k(x)), \quad w_k(x) \in W(x)",
)
UNBOUNDED_MASTER = "against the outcomes found so far the objective has no limit; give the decisions bounds"


def _is_polyhedral(problem: Problem) -> bool:
    conic = conic_set(problem)
    return conic is not None and not conic.program.cones


def _is_shaped_by_integers(problem: Problem) -> bool:
    return bool(problem.program.integer[shaping_decisions(problem)].all())


def _is_nominal(problem: Problem) -> bool:
    return problem.objective is not None and problem.objective.criterion == "nominal"


def obstacle(problem: Problem) -> str | None:
    if reason := needs.one_objective(replace(problem, objectives=()) if _is_nominal(problem) else problem):
        return f"{reason}; remove that, or make the decisions in the set `param`s and sweep them"
    if _is_nominal(problem) and (unstated := problem.unknown & np.isnan(problem.start)).any():
        return f"a set that moves has no usual centre; give {needs.column_line(problem, unstated)} a `nominal` value"
    if _is_polyhedral(problem) or _is_shaped_by_integers(problem):
        return None
    return "a set that is curved or of whole numbers must be shaped by whole numbers; make those decisions `integer`"


class _Master:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._builder = problem, run, ProgramBuilder(first_stage(problem))
        self._builder.cost = self._builder.add_variables(1) if problem.objective else self._builder.cost
        self._corners: set[bytes] = set()
        self._met: set[bytes] = set()
        self.outcome = add_outcome(self._builder, problem)[problem.unknown]
        self._is_nominal = _is_nominal(problem)
        self._add_recourse(self.outcome)
        if self._is_nominal:
            usual = problem.start[problem.unknown]
            self._add_recourse(self._builder.add_columns(len(usual), usual, usual), is_nominal=True)

    def solve(self) -> Solution:
        found = self._run.solve(self._builder.program())
        if found.status is Status.UNBOUNDED:
            raise Halted(Status.NOT_CONVERGED, UNBOUNDED_MASTER)
        return found

    def _add_recourse(self, outcome: Ints, is_nominal: bool = False) -> None:
        problem, plan = self._problem, self._problem.plan
        later, shared = plan.dependents(problem.unknown | problem.recourse), np.arange(plan.width)
        shared[problem.unknown] = outcome
        inner, own = plan.keeping(plan.rows.touching(later)), later & ~problem.unknown
        cost = self._builder.add_copies(inner, own, shared, np.zeros((1, plan.width)))[1]
        if is_nominal == self._is_nominal:
            self._builder.add_rows(cost - self._builder.cost)

    def add(self, plan: Floats, scenario: Floats) -> bool:
        """Whether that worst case was new at that plan's set."""
        problem, point = self._problem, plan.copy()
        point[problem.unknown] = scenario
        key = (point[problem.unknown | shaping_decisions(problem)].round(9) + 0.0).tobytes()
        if key in self._met:
            return False
        point = evaluate_definitions(problem.program, point)
        outcome = self._add_corner(point) if _is_polyhedral(problem) else None
        if outcome is None:
            self._met.add(key)
            outcome = self._add_member(point) if _is_shaped_by_integers(problem) else self._add_nearest(scenario)
        self._add_recourse(outcome)
        return True

    def _add_polyhedron(self) -> tuple[Program, Ints]:
        """A new point of W(x) with its linear rows, over the builder's columns, and where each column went."""
        conic, builder = conic_set(self._problem), self._builder
        assert conic
        lifted, own = conic.program, ~conic.given
        columns = np.arange(lifted.width)
        columns[own] = builder.add_columns(int(own.sum()), lifted.lower[own], lifted.upper[own])
        formulas = Rows.of_columns(columns)
        formulas = formulas.replaced(conic.products, formulas[conic.factors] * formulas[conic.others])
        rows = lifted.rows.substituted(formulas)
        builder.add_rows(rows, lifted.equal)
        return replace(without_cost(builder.program()), rows=rows, equal=lifted.equal), columns

    def _require_optimal(self, program: Program, first: int) -> None:
        """In the program's columns from `first` on."""
        own = np.arange(program.width) >= first
        inner = replace(program.keeping(program.rows.touching(own)), definitions=(), indicators=())
        add_complementary_slackness(self._builder, add_stationarity(self._builder, inner, own))

    def _add_corner(self, point: Floats) -> Ints | None:
        """None if the corner with those tight rows is there already."""
        problem, conic = self._problem, conic_set(self._problem)
        assert conic
        lifted, own = conic.program, ~conic.given
        known = np.pad(np.nan_to_num(point), (0, lifted.width - len(point)))
        known[conic.products] = known[conic.factors] * known[conic.others]
        is_stated = np.arange(lifted.width) < len(point)
        if not (is_stated | conic.given).all():
            return None
        rows, equal = rows_with_bounds(lifted, own)
        is_tight = ~equal & (rows.at(known) >= -ROUNDING * size_of(rows.magnitude(known)))
        if is_tight.tobytes() in self._corners:
            return None
        self._corners.add(is_tight.tobytes())
        identity = Rows.of_columns(np.arange(lifted.width))
        formulas = identity.replaced(conic.products, identity[conic.factors] * identity[conic.others])
        normal = partial_derivatives(rows[is_tight].substituted(formulas).total(), own)
        cost, shaping = Rows.of_terms(1, 0, normal.column, -normal.formulas.at(known)), shaping_decisions(problem)
        if problem.program.binary[shaping].all() and shaping.sum() <= _MOST_TABULATED:
            return self._add_table(replace(lifted, cost=cost, rows=lifted.rows.substituted(formulas)), conic.given)
        first = self._builder.width
        program, columns = self._add_polyhedron()
        self._require_optimal(replace(program, cost=cost.mapped(columns)), first)
        return np.asarray(columns[: len(point)][problem.unknown])

    def _add_table(self, corner: Program, given: Mask) -> Ints:
        """The corner of each set that a few binaries can bring about. Only one mixture of their choices equals them."""
        problem, builder, shaping = self._problem, self._builder, shaping_decisions(self._problem)
        width, plans = problem.program.width, []
        for choice in product((0.0, 1.0), repeat=int(shaping.sum())):
            plan = np.zeros(width)
            plan[shaping] = choice
            known = np.pad(np.nan_to_num(evaluate_definitions(problem.program, plan)), (0, corner.width - width))
            found = self._run.solve(corner.pinned(given, known), self._run.control.quiet())
            if found.status is Status.UNBOUNDED:
                raise fault("some plans leave the set of unknowns unbounded; give the unknowns bounds.")
            if found.point is not None:
                plans.append(np.where(problem.unknown, found.point[:width], plan))
        shares, table = builder.add_columns(len(plans), 0, 1), np.array(plans).T
        corners = table[problem.unknown]
        outcome = builder.add_columns(len(corners), corners.min(axis=1), corners.max(axis=1))
        builder.add_rows(Rows.of_columns(shares).total() - 1.0, True)
        builder.add_rows(Rows.of_matrix(table[shaping], shares) - Rows.of_columns(np.flatnonzero(shaping)), True)
        builder.add_rows(Rows.of_matrix(corners, shares) - Rows.of_columns(outcome), True)
        return outcome

    def _add_nearest(self, scenario: Floats) -> Ints:
        first, distances = self._builder.width, self._builder.add_variables(len(scenario))
        program, columns = self._add_polyhedron()
        outcome = columns[np.flatnonzero(self._problem.unknown)]
        moves = Rows.of_columns(outcome) - scenario
        sides = Rows.stacked([moves - distances, -moves - distances])
        self._builder.add_rows(sides)
        rows, equal = Rows.stacked([program.rows, sides]), np.pad(program.equal, (0, len(sides)))
        self._require_optimal(replace(program, cost=distances.total(), rows=rows, equal=equal), first)
        return np.asarray(outcome)

    def _add_member(self, point: Floats) -> Ints:
        problem, builder = self._problem, self._builder
        outcome, exits = add_outcome(builder, problem)[problem.unknown], _exits(problem, point)
        moves = Rows.of_columns(outcome) - point[problem.unknown]
        stays, leaves = builder.add_binaries(1), builder.add_binaries(len(exits))
        builder.add_rows(-Rows.of_columns(np.append(stays, leaves)).total() + 1.0)
        switches = np.append(np.repeat(stays, 2 * len(moves)), leaves)
        builder.indicators.append(Indicators(switches, Rows.stacked([moves, -moves, exits])))
        return np.asarray(outcome)


def _exits(problem: Problem, point: Floats) -> Rows:
    """Affine rows in x, positive at the point, of which one is at most zero wherever its outcome is not in W(x)."""
    program, shaping = set_program(problem), shaping_decisions(problem)
    whole = problem.program.inlined()
    moved = whole.dependents(shaping)
    rows = Rows.stacked([program.rows, -program.rows[program.equal]])
    rows = rows[rows.touching(moved)].fixed(~moved, point).merged()
    exits, is_loose = [], np.zeros(program.width, bool)
    for row in (rows[[place]] for place in np.flatnonzero(rows.lengths()).tolist()):
        step = _least_excess(row, program) if row.is_affine and shaping[row.left].all() else None
        if step is None:
            is_loose |= whole.pruned_for(row).used() & shaping
        elif np.isfinite(step):
            exits.append(row * (-1 / step) + 1.0)
    changes = Rows.of_columns(np.flatnonzero(is_loose)) - point[is_loose]
    return Rows.stacked([*exits, changes + 1.0, -changes + 1.0])


def _least_excess(row: Rows, program: Program) -> float | None:
    """The least value clearly above zero that a row of whole numbers takes; None if there are too many to list."""
    values = row.constant
    for column, slope in zip(row.left, row.value, strict=True):
        low, high = program.lower[column], program.upper[column]
        if len(values) * (high - low + 1) > _MOST_SUMS:
            return None
        values = np.unique(values[:, None] + slope * np.arange(low, high + 1))
    return float(values[values > ROUNDING * np.abs(row.value).max()].min(initial=np.inf))


def solve(inner: Inner, problem: Problem, run: Run) -> Answer:
    require_bounded_set(problem, run)
    run.explain(_GENERATION, NOT_EMPTY)
    master = _Master(problem, run)

    def meet_worst_case(solution: Solution) -> SubproblemResult:
        assert solution.point is not None
        plan = plan_at(problem, solution.point, master.outcome)
        found = inner.settle(fix_decisions(with_set_of(problem, plan), problem.decision, plan), run, Guarantee.EXACT)
        answer, scenarios = None, np.zeros((0, 0)) if found.defeating is None else found.defeating
        if found.status is Status.OPTIMAL and found.point is not None:
            answer = Answer(
                Status.FEASIBLE, found.point, found.cost, nominal=found.nominal, line_cases=found.line_cases
            )
            scenarios = found.point[None, problem.unknown]
        shown = plan.copy()
        shown[problem.unknown] = scenarios[0] if len(scenarios) else np.nan
        worst = values_by_name(problem, shown, "unknown", MOST_TRACED) if len(scenarios) else None
        details = Iteration(0, 0, worst_case=worst, plan=values_by_name(problem, plan, "decision", MOST_TRACED))
        return SubproblemResult(answer, lambda: sum(master.add(plan, each) for each in scenarios) > 0, details)

    answer = master_subproblem_loop(master.solve, meet_worst_case, run)
    return replace(answer, note=NO_PLAN) if answer.status is Status.INFEASIBLE else answer
