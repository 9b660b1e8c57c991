"""An irreducible infeasible subsystem (IIS), and the least feasibility relaxation.

    relaxation:  min sum(s)  s.t.  g_i(x) <= s_i,  s >= 0

An IIS is a set of constraints and bounds that is infeasible, and feasible without any one of them.
The support of the relaxation's duals is the first candidate, and QuickXplain filters it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.problem import Named, Problem
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Finding, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.model.unknowns.shorthands import without_cost


class RelaxableRows:
    """All that could be dropped, as rows: constraints, then bounds. A binary stays a binary."""

    def __init__(self, problem: Problem, origins: Floats) -> None:
        self._problem, self._origins = problem, origins
        program = problem.program
        free = problem.decision & ~program.binary
        self._floors = np.flatnonzero(free & np.isfinite(program.lower))
        self._caps = np.flatnonzero(free & np.isfinite(program.upper))
        lower_bounds = -Rows.of_columns(self._floors) + program.lower[self._floors]
        upper_bounds = Rows.of_columns(self._caps) - program.upper[self._caps]
        self.rows = Rows.stacked([program.rows, lower_bounds, upper_bounds])
        self.equal = np.pad(program.equal, (0, len(self.rows) - len(program.rows)))
        self.owner = np.arange(len(self.rows))  # the first row of the same entry
        self.is_bound = self.owner >= len(program.rows)
        self.is_numeric = np.ones(len(self.rows), bool)
        for constraint in problem.constraints:
            _, first, inverse = np.unique(constraint.entry, return_index=True, return_inverse=True)
            self.owner[constraint.rows] = constraint.rows[first][inverse]
            self.is_numeric[constraint.rows] = constraint.rise != 0

    def program(self, chosen: Mask) -> Program:
        """The feasibility problem of the chosen rows."""
        program = self._problem.program
        ends = np.cumsum([len(program.rows), len(self._floors)])
        constraints, floors, caps = np.split(chosen, ends)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self._floors[~floors]], upper[self._caps[~caps]] = -np.inf, np.inf
        return replace(without_cost(program.keeping(constraints)), lower=lower, upper=upper)

    def elastic(self, hard: Mask, soft: Mask) -> tuple[Program, Rows]:
        """The least total violation of the soft rows, which come last, and each one's violation."""
        builder, count = ProgramBuilder(self.program(hard)), int(soft.sum())
        over = builder.add_variables(count, 0)
        under = builder.add_variables(count, 0) * self.equal[soft].astype(np.float64)
        builder.add_rows(self.rows[soft] - over + under, self.equal[soft])
        builder.cost = (over + under).total()
        return builder.program(), over + under

    def finding(self, row: int, amount: float | None = None) -> Finding:
        problem, program = self._problem, self._problem.program
        kind: Literal["conflict", "loosening"] = "conflict" if amount is None else "loosening"
        place = row - len(program.rows)
        if place < 0:
            constraint, name = problem.constraint_at(row)
            position = int(constraint.entry[row - constraint.rows[0]])
            return Finding(kind, name, constraint.span, amount, *_titles(constraint, position), row=row)
        is_floor = place < len(self._floors)
        column = int(np.append(self._floors, self._caps)[place])
        variable, name = problem.variable_at(column)
        sign, shown, ends = (">=", "≥", program.lower) if is_floor else ("<=", "≤", program.upper)
        end = number(ends[column] + self._origins[column], 12)
        titles = _titles(variable, int(np.argmax(variable.columns == column)))
        return Finding(kind, f"{name} {sign} {end}", variable.span, amount, *titles, f"{shown} {end}", column=column)

    def loosenings(self, rows: Ints, amounts: Floats) -> list[Finding]:
        by_entry = totals(self.owner[rows], amounts, len(self.rows))
        relaxed = np.flatnonzero(by_entry > ROUNDING * by_entry.max(initial=0)).tolist()
        return [self.finding(row, float(by_entry[row])) for row in relaxed]

    def shares(self, owners: Ints, solve: Solver) -> Floats | None:
        """By owner, what each adds to the shortfall, if simply adding the rows up shows the conflict."""
        chosen = np.isin(self.owner, owners)
        rows, program = self.rows[chosen], self._problem.program
        if not rows.is_affine or rows.touching(program.defined).any() or self._origins.any():
            return None
        found = solve(self.elastic(np.zeros_like(chosen), chosen)[0].relaxed())
        if found.point is None or found.multipliers is None or found.cost <= 0:
            return None
        signs = found.multipliers[-len(rows) :].round()
        if not np.allclose(found.multipliers[-len(rows) :], signs, rtol=0, atol=ROUNDING):
            return None
        switches = np.where(program.binary, found.point[: program.width], 0.0)  # they keep their bounds
        return totals(self.owner[chosen], signs * rows.at(switches), len(self.rows))


def _titles(named: Named, position: int) -> tuple[str, str]:
    return named.caption, named.index.title(position) if named.index.axes else ""


def find_least_relaxation(system: RelaxableRows, solve: Solver) -> list[Finding]:
    """Bounds are often physical, so they are relaxed only if the constraints do not suffice."""
    for soft in (system.is_numeric & ~system.is_bound, system.is_numeric):
        program, violations = system.elastic(~soft, soft)
        point = solve(program).point
        if point is not None:
            return system.loosenings(np.flatnonzero(soft), violations.at(point))
    return []


def find_iis(system: RelaxableRows, solve: Solver) -> list[Finding]:
    def is_infeasible(owners: Ints) -> bool:
        program = system.program(np.isin(system.owner, owners))
        # The LP first: HiGHS can spend minutes on an infeasible MILP without a cost, heedless of its time limit.
        if program.is_linear and program.integer.any() and solve(program.relaxed()).status is Status.INFEASIBLE:
            return True
        return solve(program).status is Status.INFEASIBLE

    candidates = _dual_support(system, solve)
    if not (len(candidates) and is_infeasible(candidates)):
        candidates = np.unique(system.owner)
        if not is_infeasible(candidates):  # the domain of a function in the cost takes part
            return []
    owners = np.sort(quickxplain(candidates, is_infeasible))
    shares = system.shares(owners, solve) if len(owners) else None
    return [
        replace(system.finding(row), share=None if shares is None else float(shares[row])) for row in owners.tolist()
    ]


def _dual_support(system: RelaxableRows, solve: Solver) -> Ints:
    """If the linear rows alone are infeasible, those in their Farkas certificate suffice."""
    bare = system.program(np.zeros(len(system.rows), bool))
    soft = ~system.rows.quadratic() & ~system.rows.touching(bare.defined)
    found = solve(system.elastic(np.zeros_like(soft), soft)[0].relaxed())
    if found.multipliers is None or found.cost <= 0:
        return np.zeros(0, np.int64)
    return np.unique(system.owner[soft][np.abs(found.multipliers) > NOISE])


def quickxplain(candidates: Ints, is_infeasible: Callable[[Ints], bool]) -> Ints:
    """An irreducible infeasible subset of the candidates."""
    return _quickxplain(candidates[:0], candidates, is_infeasible, True)


def _quickxplain(kept: Ints, candidates: Ints, is_infeasible: Callable[[Ints], bool], has_grown: bool) -> Ints:
    """Junker's QuickXplain, which halves the candidates."""
    if has_grown and is_infeasible(kept):
        return candidates[:0]
    if len(candidates) <= 1:
        return candidates
    early, late = np.array_split(candidates, 2)
    from_late = _quickxplain(np.concatenate([kept, early]), late, is_infeasible, True)
    from_early = _quickxplain(np.concatenate([kept, from_late]), early, is_infeasible, len(from_late) > 0)
    return np.concatenate([from_early, from_late])
