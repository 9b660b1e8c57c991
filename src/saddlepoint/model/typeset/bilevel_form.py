"""The form that an imported bilevel program fills: the leader decides x, and the follower answers with y."""

from collections.abc import Iterator

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import TOP, Objective, Problem
from saddlepoint.model.typeset.page import Line, Section


def bilevel_form(problem: Problem) -> tuple[Section, ...]:
    leads, binds_leader = problem.owner == TOP, problem.row_owner == TOP
    square = "" if problem.program.cost.is_affine else " + q(x, y)"
    leader = (
        *([_goal(problem.objective, rf"c^\top x + d^\top y{square}")] if problem.objective else []),
        *_constraints(problem, binds_leader, 1),
        *_decisions(problem, problem.decision & leads, "x"),
        Line("Best response", (r"y \text{ solves the follower's problem at } x",)),
    )
    follower = (
        _goal(problem.objectives[-1], r"f^\top y"),
        *_constraints(problem, ~binds_leader, 2),
        *_decisions(problem, problem.decision & ~leads, "y"),
    )
    return Section("Leader", leader), Section("Follower", follower)


def _goal(objective: Objective, formula: str) -> Line:
    return Line("Objective", (rf"\text{{{'minimize' if objective.sign > 0 else 'maximize'}}} \quad {formula}",))


def _constraints(problem: Problem, owned: Mask, level: int) -> Iterator[Line]:
    program = problem.program
    linear = owned & ~program.rows.touching(program.defined) & ~program.rows.quadratic()
    forms = (
        (
            "linear inequality",
            "linear inequalities",
            linear & ~program.equal,
            rf"A_{level} x + B_{level} y \le b_{level}",
        ),
        ("linear equality", "linear equalities", linear & program.equal, f"E_{level} x + G_{level} y = e_{level}"),
        ("other rule", "other rules", owned & ~linear, rf"(x, y) \in X_{level}"),
    )
    return (Line(counted(int(rows.sum()), one, many), (form,)) for one, many, rows, form in forms if rows.any())


def _decisions(problem: Problem, owned: Mask, letter: str) -> Iterator[Line]:
    if owned.any():
        yield Line(counted(int(owned.sum()), "decision"), (rf"\ell_{letter} \le {letter} \le u_{letter}",))
    if integers := int((problem.program.integer & owned).sum()):
        yield Line(f"{integers:,} of them whole", (rf"{letter}_j \in \mathbb{{Z}}", rf"\quad \forall j \in J_{letter}"))
