"""Ordinary problems that stand for a part of the model: how they are put together, and solved by the other methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import TOP, Constraint, Objective, Problem, Variable
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.options import COMMON_OPTIONS, Options
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run

_SETTLED = (Status.OPTIMAL, Status.EQUILIBRIUM, Status.INFEASIBLE, Status.UNBOUNDED)
_FIRST_TURN, _GROWTH = 2.0, 4  # seconds for a method that has successors, and from one of its turns to the next


@dataclass(frozen=True)
class Inner:
    """The methods for ordinary problems, in the order of `auto`."""

    methods: Sequence[Method]

    def solve(self, problem: Problem, aside: Run, guarantee: Guarantee | None = None) -> Answer:
        """By the first method that suits, in turns with its successors. `aside` keeps the last one's trace."""
        allowed = [each for each in self.methods if guarantee in (None, each.guarantee)]
        first = next((each for each in allowed if each.suits(problem)), None)
        if first is None:
            near = next((each for each in allowed if each.needs[0](problem) is None), allowed[0])
            raise fault(
                f"there is no method for this yet, as `{near.name}` comes nearest and {near.obstacle(problem)}."
            )
        others = (each for each in first.successors if guarantee in (None, each.guarantee))
        waiting = [(each, _FIRST_TURN) for each in (first, *others) if each.obstacle(problem) is None]
        control = aside.control
        while True:
            method, seconds = waiting.pop(0)
            aside.options, aside.trace, aside.steps = Options([*COMMON_OPTIONS, *method.options], {}), [], []
            aside.control = control.within(seconds) if waiting else control
            try:
                answer = method.solve(problem, aside)
            except Halted as halt:
                answer = aside.best_known(halt.status, halt.note)
            if answer.status in _SETTLED or not waiting or control.halted():
                return replace(answer, guarantee=answer.guarantee or method.guarantee)
            if aside.control.halted():
                waiting.append((method, _GROWTH * seconds))

    def settle(
        self, problem: Problem, run: Run, guarantee: Guarantee | None = Guarantee.EXACT, takes_gap: bool = False
    ) -> Answer:
        """Optimal, infeasible or unbounded, or with `takes_gap` a plan short of its bound. Else the method ends."""
        aside = run.subrun(problem)
        aside.control = run.control.quiet()
        answer = self.solve(problem, aside, guarantee)
        if answer.status not in _SETTLED and not (takes_gap and answer.status is Status.FEASIBLE):
            raise Halted(run.control.halted() or Status.NOT_CONVERGED, answer.note)
        return answer


def owner_costs(problem: Problem) -> Rows:
    """A row for each owner, the top level first."""
    count = 1 + sum(len(block.owners) for block in problem.blocks)
    parts = [goal.cost.summed(goal.owners, count) for goal in problem.objectives]
    return Rows.added([Rows.of_numbers(np.zeros(count)), *parts])


def build_certain_problem(problem: Problem, program: Program, owner: Ints, source: Ints, costs: Rows) -> Problem:
    """The model's decision makers in a program without unknowns that begins with its columns.

    `owner` is NONE for a column that nobody decides. Row r belongs where the model's row `source[r]` does, or to the
    owner `-2 - source[r]` if that is negative. `costs` has a row for each owner.
    """
    span, count = problem.having("unknown")[0].span, len(problem.program.rows)
    named = [replace(each, role="decision") for each in problem.having("decision", "recourse")]
    named = [each for each in named if (owner[each.columns] != NONE).all()]
    is_new = (owner != NONE) & ~program.defined
    for variable in named:
        is_new[variable.columns] = False
    added = (
        Variable(f"worst case {column}", "", span, Index(), np.array([column]), "decision", "continuous")
        for column in np.flatnonzero(is_new).tolist()
    )
    statement = np.full(count + 1, NONE)
    for number, rule in enumerate(problem.constraints):
        statement[rule.rows] = number
    rules, is_own = [], source >= 0
    of_row = statement[np.where(is_own, source, count)]
    for number, run in groupby(range(len(source)), of_row.__getitem__):
        rows, like = np.array(list(run)), problem.constraints[number] if number != NONE else None
        name, label, place = (like.name, like.label, like.span) if like else ("worst case", "", span)
        keyword = "shared" if like and like.keyword == "shared" else "constraint"
        rules.append(Constraint(name, label, place, Index(), keyword, rows, 0 * rows, np.zeros(len(rows))))
    goals = [replace(goal, rows=costs[goal.owners] * goal.sign) for goal in problem.objectives]
    if problem.objective is None and costs[[TOP]].lengths().any():
        goals.append(Objective("worst case", "", span, Index(), costs[[TOP]], np.array([TOP]), 1.0))
    return replace(
        problem,
        program=replace(program, cost=costs[[TOP]]),
        owner=np.where((owner == NONE) | program.defined, TOP, owner),
        start=np.pad(problem.start, (0, program.width - len(problem.start)), constant_values=np.nan),
        row_owner=np.where(is_own, np.append(problem.row_owner, TOP)[np.where(is_own, source, count)], -2 - source),
        variables=(*named, *added),
        formulas=(),
        constraints=tuple(rules),
        objectives=tuple(goals),
    )


def owned_by(owner: int) -> int:
    """The `source` of a row that stands for none of the model's."""
    return -2 - owner
