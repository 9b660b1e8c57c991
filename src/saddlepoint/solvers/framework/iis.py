"""For a model with no plan: a least set of rules and bounds that clash, and the least loosening that mends it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Finding, Status
from saddlepoint.model.core.rows import Rows


class Demands:
    """Everything that could be given up, as rows: the rules' entries, then the bounds. A binary stays a binary."""

    def __init__(self, problem: Problem, origins: Floats) -> None:
        self._origins = origins
        self._problem, program = problem, problem.program
        free = problem.decision & ~program.binary
        self._floors, self._caps = (np.flatnonzero(free & np.isfinite(end)) for end in (program.lower, program.upper))
        bounds = [
            -Rows.of_columns(self._floors) + program.lower[self._floors],
            Rows.of_columns(self._caps) - program.upper[self._caps],
        ]
        self.rows = Rows.stacked([program.rows, *bounds])
        self.equal = np.concatenate([program.equal, np.zeros(len(self.rows) - len(program.rows), bool)])
        self.owner = np.arange(len(self.rows))  # the first row of the same entry
        self.is_bound = self.owner >= len(program.rows)
        self.is_numeric = np.ones(len(self.rows), bool)
        for rule in problem.constraints:
            _, first, inverse = np.unique(rule.entry, return_index=True, return_inverse=True)
            self.owner[rule.rows], self.is_numeric[rule.rows] = rule.rows[first][inverse], rule.rise != 0

    def program(self, chosen: Mask) -> Program:
        """The search for any point that meets the chosen rows."""
        program = self._problem.program
        rules, floors, caps = np.split(chosen, np.cumsum([len(program.rows), len(self._floors)]))
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self._floors[~floors]], upper[self._caps[~caps]] = -np.inf, np.inf
        return replace(program.keeping(rules), lower=lower, upper=upper, cost=Rows.of_numbers([0.0]))

    def elastic(self, hard: Mask, soft: Mask) -> tuple[Program, Rows]:
        """The least total amount by which the soft rows must give, and that amount for each. They come last."""
        builder = ProgramBuilder(self.program(hard))
        over, under = builder.add_variables(int(soft.sum()), 0), builder.add_variables(int(soft.sum()), 0)
        under = under * (1.0 * self.equal[soft])
        builder.add_rows(self.rows[soft] - over + under, self.equal[soft])
        builder.cost = (over + under).total()
        return builder.program(), over + under

    def finding(self, row: int, amount: float | None = None) -> Finding:
        problem, place = self._problem, row - len(self._problem.program.rows)
        if place < 0:
            rule, name = problem.constraint_at(row)
            return Finding("conflict" if amount is None else "loosening", name, rule.span, amount)
        is_floor = place < len(self._floors)
        column = int(self._floors[place] if is_floor else self._caps[place - len(self._floors)])
        variable, name = problem.variable_at(column)
        sign, end = (">=", problem.program.lower) if is_floor else ("<=", problem.program.upper)
        text = f"{name} {sign} {number(end[column] + self._origins[column], 12)}"
        return Finding("conflict" if amount is None else "loosening", text, variable.span, amount)


def loosening(demands: Demands, solve: Solver) -> list[Finding]:
    """Bounds are often physical, so they give only if the rules alone cannot mend the model."""
    for soft in (demands.is_numeric & ~demands.is_bound, demands.is_numeric):
        program, amounts = demands.elastic(~soft, soft)
        point = solve(program).point
        if point is not None:
            each = totals(demands.owner[soft], amounts.at(point), len(soft))
            return [demands.finding(row, float(each[row])) for row in np.flatnonzero(each > 1e-6 * each.max()).tolist()]
    return []


def conflict(demands: Demands, solve: Solver) -> list[Finding]:
    def clashes(owners: Ints) -> bool:
        return solve(demands.program(np.isin(demands.owner, owners))).status is Status.INFEASIBLE

    suspects = _priced(demands, solve)
    suspects = suspects if len(suspects) and clashes(suspects) else np.unique(demands.owner)
    return [demands.finding(row) for row in np.sort(irreducible(suspects, clashes)).tolist()]


def _priced(demands: Demands, solve: Solver) -> Ints:
    """If the linear rows clash by themselves, those with a price in their least loosening are enough."""
    bare = demands.program(np.zeros(len(demands.rows), bool))
    soft = ~demands.rows.quadratic() & ~demands.rows.touching(bare.defined)
    found = solve(demands.elastic(np.zeros_like(soft), soft)[0].relaxed())
    if found.multipliers is None or found.cost <= 0:
        return np.zeros(0, np.int64)
    return np.unique(demands.owner[soft][np.abs(found.multipliers) > 1e-9])


def irreducible(suspects: Ints, clashes: Callable[[Ints], bool]) -> Ints:
    """Some of the suspects that still clash, and each of which is needed for that."""
    return _irreducible(suspects[:0], suspects, clashes, True)


def _irreducible(kept: Ints, suspects: Ints, clashes: Callable[[Ints], bool], has_grown: bool) -> Ints:
    """Junker's QuickXplain, which halves the suspects."""
    if has_grown and clashes(kept):
        return suspects[:0]
    if len(suspects) <= 1:
        return suspects
    early, late = np.array_split(suspects, 2)
    from_late = _irreducible(np.concatenate([kept, early]), late, clashes, True)
    from_early = _irreducible(np.concatenate([kept, from_late]), early, clashes, len(from_late) > 0)
    return np.concatenate([from_early, from_late])
