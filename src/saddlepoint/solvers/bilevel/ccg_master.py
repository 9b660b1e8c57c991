"""The master problem of bilevel C&CG: the high-point relaxation with value-function cuts.

A follower has continuous decisions y and integer ones z. A past response (y^j, z^j) need not stay
feasible, so each cut is a disjunction:

    z^j is infeasible at x   or   f(x, y, z) <= min over y' of f(x, y', z^j)

`kkt` cuts describe the minimum by its KKT conditions, and `dual` cuts by LP duality; both add a
copy of y, and a problem of least violation that decides feasibility. They need a convex quadratic
continuous part with linear constraints. Otherwise y' is fixed at y^j too: a `point` cut.

"Infeasible" is a strict inequality. On an integer lattice that is exact. Otherwise it must hold by
a multiple of the column `margin`: 1 for a candidate, and 0 for the infimum that candidates
approach.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Mask, matches
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import CLEARLY, NOISE, SOLVER_SLACK, UNIT, size_of
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.bilevel.incumbents import update_incumbent
from saddlepoint.solvers.bilevel.monotone import MONOTONE
from saddlepoint.solvers.bilevel.responses import optimistic_response, valid_single_level
from saddlepoint.solvers.bilevel.single_level import simplify_followers
from saddlepoint.solvers.complementarity.branching import solve_mpec
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.fritz_john import continuous_part
from saddlepoint.solvers.rewrites.complementarity import mpec_of, normalize_rows
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.kkt.joint import add_joint_kkt, cost_units, nonlinear_rows
from saddlepoint.solvers.rewrites.kkt.single import add_stationarity, dual_value
from saddlepoint.solvers.rewrites.strict import lattice_steps
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_PATIENCE = 0.5  # seconds
KEY_DIGITS = 9  # to which two responses are the same
_CONTINUOUS_KKT = Step(
    "A tighter plan",
    "Whatever whole numbers the follower picks, the rest of its reply is best for them, so it "
    "meets their optimality conditions.",
)


class BilevelMaster:
    def __init__(self, problem: Problem, run: Run, cuts: str) -> None:
        self._problem, self._run = problem, run
        self._level = level = simplify_followers(problem).level
        self._units, self._bounds = cost_units(level), propagate_bounds(level.program.pruned())
        continuous = continuous_part(level)
        self.single_level = valid_single_level(problem) if continuous.own.any() else None
        self._builder = ProgramBuilder(self.single_level.program if self.single_level else level.program)
        self._margin, self._has_margins = self._builder.add_variables(1, 0), False
        self._seen: set[bytes] = set()
        self._disjunctions: list[tuple[int, Rows]] = []  # each cut's row, and its disjuncts
        run.explain(*[MONOTONE] * simplify_followers(problem).is_transformed)
        run.explain(*[_CONTINUOUS_KKT] * bool(self.single_level))

        self._is_nonconvex = not level.is_quadratic and not convex_players(continuous).all()
        is_qp = self.single_level and self.single_level.has_linear_conditions
        self._kind = cuts if is_qp and convex_players(continuous).all() else "point"
        self.has_finitely_many_cuts = self._kind != "point" or not continuous.own.any()
        if self._kind == "dual" and nonlinear_rows(continuous, level.costs).any():
            raise fault("`cuts = dual` needs a follower that is linear in its continuous decisions; use `cuts = kkt`.")

    def solve(self, margin: float = 1.0) -> Solution:
        # A local solver's first plan would live on the slack of a nonconvex follower's cuts.
        search = solve_program if self._is_nonconvex else solve_mpec
        found = search(self._with_margin(self._builder.program(), margin), self._control())
        if found.status in (Status.CANCELLED, Status.LIMIT) and not self._has_margins:
            self._run.update_bound(found.bound)
        if require_conclusive(found).status is Status.UNBOUNDED:
            note = "if the leader chose for the follower there would be no limit; add bounds"
            raise Halted(Status.NOT_CONVERGED, note)
        return found

    def _with_margin(self, program: Program, margin: float) -> Program:
        is_margin = np.arange(program.width) == self._margin.left[0]
        return program.pinned(is_margin, np.full(program.width, margin))

    def _control(self) -> SolveControl:
        """Now and then a long search's latest point is evaluated, so that Stop finds an incumbent."""
        run, due, waiting = self._run, self._run.seconds + _PATIENCE, list[Floats]()

        def on_bounds(lower: float, upper: float, point: Floats | None) -> None:
            nonlocal due
            if point is not None:
                waiting[:] = [point]
            if waiting and run.seconds >= due:
                with suppress(Halted):
                    update_incumbent(optimistic_response(self._problem, waiting.pop(), run), run)
                due = max(2 * run.seconds, run.seconds + _PATIENCE)

        return replace(run.control, on_bounds=on_bounds)

    def infimum(self, candidate: Solution) -> float:
        """The bound less what margins cost: the minimum on the closure of the candidate's piece."""
        assert candidate.point is not None
        if not self._has_margins:
            return candidate.bound
        program = self._builder.program()
        point = program.rounded(candidate.point)
        point = evaluate_definitions(self._with_margin(program, 1.0), point)
        cuts = np.array([row for row, _ in self._disjunctions])
        taken = [rows[[int(np.nanargmin(rows.at(point)))]] for _, rows in self._disjunctions]
        program = replace(program, rows=program.rows.replaced(cuts, Rows.stacked(taken)))
        piece = mpec_of(program).piece(point).fix_integers(point)
        closure = solve_program(self._with_margin(piece, 0.0), self._run.control)
        self._run.control.check()
        if closure.status is not Status.OPTIMAL:
            return candidate.bound if closure.status is Status.INFEASIBLE else -np.inf
        return min(candidate.bound, closure.bound)

    def add_cuts(self, followers: Mask, response: Floats) -> bool:
        """A value-function cut for each of those followers. Returns whether any is new."""
        is_new, level = False, self._level
        for follower in np.flatnonzero(followers).tolist():
            own = level.player == follower
            fixed = own & (level.program.integer | (self._kind == "point"))
            key = np.append(response[fixed].round(KEY_DIGITS) + 0.0, follower).tobytes()
            if key not in self._seen:
                self._seen.add(key)
                self._add_cut(follower, own & ~fixed, fixed, response)
                is_new = True
        return is_new

    def _add_cut(self, follower: int, free: Mask, fixed: Mask, response: Floats) -> None:
        level = self._level
        cost = level.costs[[follower]] * float(1 / self._units[follower])
        own = replace(level.program.keeping(level.binds == follower), cost=cost).pruned()
        inequalities = Rows.stacked([own.rows, -own.rows[own.equal]])
        own = replace(own, rows=inequalities, equal=np.zeros(len(inequalities), bool))
        if free.any():
            infeasible, value = self._value_function(own, free, fixed, response)
        else:
            infeasible, value = self._value_at_point(own, fixed, response)
        self._add_disjunction(Rows.stacked([infeasible, cost - value]).merged())

    def _add_disjunction(self, disjuncts: Rows) -> None:
        cut = -self._builder.define("holds", disjuncts).total() + 1.0 if len(disjuncts) > 1 else disjuncts
        self._disjunctions.append((int(self._builder.add_rows(cut)[0]), disjuncts))

    def _value_at_point(self, own: Program, fixed: Mask, response: Floats) -> tuple[Rows, Rows]:
        """The disjuncts that say that the response is infeasible, and its cost."""
        if not own.definitions:
            formulas = _interdicted_response(own, fixed, response)
            return self._negate(own.rows.substituted(formulas)), own.cost.substituted(formulas)
        unconstrained = own.keeping(np.zeros(len(own.rows), bool))
        source = replace(unconstrained, cost=Rows.stacked([own.cost, own.rows]))
        columns = np.where(fixed, NONE, np.arange(own.width))
        copy = self._builder.add_copies(source, own.defined, columns, response[None])[1].merged()
        is_parametric = own.rows.touching(own.dependents(~own.defined & ~fixed))
        return self._negate(copy[1 + np.flatnonzero(is_parametric)]), copy[[0]]

    def _negate(self, rows: Rows) -> Rows:
        """For each row g <= 0 that can be violated, a row that holds just when it clearly is."""
        padding = (0, self._builder.width - self._level.program.width)
        lower = np.pad(self._bounds[0], padding, constant_values=-np.inf)
        upper = np.pad(self._bounds[1], padding, constant_values=np.inf)
        rows = normalize_rows(rows[rows.lengths() > 0])
        steps = _least_violations(rows, np.pad(self._level.program.integer, padding))
        margins = np.where(steps > 0, 0.0, CLEARLY * size_of(rows.constant))
        is_violable = row_ranges(rows, lower, upper)[1] >= steps + margins - NOISE
        self._has_margins |= bool(margins[is_violable].any())
        margin = self._margin[np.zeros(len(rows), np.int64)]
        return (-rows + steps + margin * margins)[is_violable]

    def _value_function(self, own: Program, free: Mask, fixed: Mask, response: Floats) -> tuple[Rows, Rows]:
        """The disjuncts that say that z^j is infeasible, and the least cost with z^j.

        A constraint without y is violated or not by itself. The others are relaxed by the least
        violation, each in proportion to its size, and not at all if no other decision is in it.
        """
        builder, has_free = self._builder, own.rows.touching(free)
        infeasible = self._negate(own.rows[~has_free].fixed(fixed, response).merged())
        own = own.keeping(has_free)
        own = replace(own, rows=normalize_rows(own.rows.fixed(fixed, response).merged()))
        has_continuous = own.rows.touching(~free & ~own.integer)
        sizes = np.where(has_continuous, size_of(own.rows.constant), UNIT) * own.rows.touching(~free)
        slacks = Rows.of_numbers(np.zeros(len(sizes)))
        if sizes.any():
            violation, least = builder.add_variables(1, 0), float(sizes[sizes > 0].min())
            slacks = violation[np.zeros(len(sizes), np.int64)] * (sizes / least)
            feasibility, columns = self._add_copy(own, free, fixed, response, slacks)
            columns[violation.left] = True
            add_joint_kkt(builder, Level.single(replace(feasibility, cost=violation), columns))
            infeasible = Rows.stacked([infeasible, -violation + self._margin * (CLEARLY * least)])
            self._has_margins |= bool(has_continuous.any())
        if self._kind == "dual":
            copy, columns = self._add_copy(own, free, fixed, response, None)
            stationarity = add_stationarity(builder, copy, columns)
            return infeasible, dual_value(copy.cost, stationarity, columns)
        copy, columns = self._add_copy(own, free, fixed, response, slacks)
        add_joint_kkt(builder, Level.single(copy, columns))
        return infeasible, copy.cost

    def _add_copy(
        self, own: Program, free: Mask, fixed: Mask, response: Floats, slacks: Rows | None
    ) -> tuple[Program, Mask]:
        """The follower's program in a new copy of y, and which columns those are.

        With `slacks`, its rows are relaxed by them and join the master.
        """
        builder, columns = self._builder, np.where(fixed, NONE, np.arange(own.width))
        columns[free] = builder.add_columns(int(free.sum()), own.lower[free], own.upper[free])
        cost = own.cost.mapped(columns, response).merged()
        rows = own.rows.mapped(columns, response).merged()
        if slacks:
            rows = (rows - slacks).merged()
            builder.add_rows(rows)
        master = builder.program()
        is_copy = np.isin(np.arange(master.width), columns[free])
        return Program(master.lower, master.upper, master.integer, cost, rows, own.equal), is_copy


def _interdicted_response(own: Program, fixed: Mask, response: Floats) -> Rows:
    """Each column as a formula, for an interdiction cut: y^j (1 - x) where a binary x blocks y^j.

    Any formula gives a valid cut, and this one stays feasible for more of the leader's choices.
    """
    rows, columns = own.rows.merged(), Rows.of_columns(np.arange(own.width))
    short = rows.keeping(((rows.lengths() == 2) & ~rows.quadratic())[rows.row])
    follower_terms = short.keeping(fixed[short.left])
    leader_terms = short.keeping(~fixed[short.left] & own.binary[short.left])
    i, j = matches(leader_terms.row, follower_terms.row)
    column, switch = follower_terms.left[i], leader_terms.left[j]

    # The row's value once the binary is flipped: without the response, and with it.
    flipped = leader_terms.value[j] * (1 - response[switch].round())
    at_zero = rows.constant[follower_terms.row[i]] + flipped
    at_response = at_zero + follower_terms.value[i] * response[column]
    may_be_zero = (own.lower[column] <= 0) & (own.upper[column] >= 0)
    is_blocked = (at_zero <= NOISE) & (at_response > NOISE) & may_be_zero

    column, first = np.unique(column[is_blocked], return_index=True)
    switch = switch[is_blocked][first]
    is_on = response[switch].round()
    unflipped = columns[switch] * (2 * is_on - 1) + (1 - is_on)
    return columns.fixed(fixed, response).replaced(column, unflipped * response[column])


def _least_violations(rows: Rows, integer: Mask) -> Floats:
    """For a row whose values lie on a lattice, the least that a solver sees as positive; else 0."""
    steps = lattice_steps(rows.merged(), integer)
    count = np.floor((SOLVER_SLACK - rows.constant) / np.where(steps > 0, steps, UNIT)) + 1
    return np.where(steps > 0, rows.constant + steps * count, 0.0)
