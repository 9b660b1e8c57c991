"""A pessimistic bilevel program as an optimistic one (Zeng), for followers with linear programs.

The leader also picks a feasible ȳ, and each of its functions H, the cost or a constraint, faces a follower of its own:

    y_H in argmax { H(x, y) : A x + B y <= b,  d'y <= d'ȳ }

That set holds every best response, and nothing else once ȳ is one, which is the leader's best pick. Each y_H is an
LP's optimum, so its KKT conditions are exact. With d'y <= d'ȳ + ε the program is a restriction, whose plans stay clear
of the ties that x makes by multiplying y.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.bilevel.single_level import simplify_followers
from saddlepoint.solvers.rewrites.kkt.joint import add_joint_kkt, cost_units

STEP = Step(
    "A second follower, who spites the leader",
    "The leader names a reply. Among all that are as good for the follower, a second follower picks the worst for the "
    "leader. The leader does best to name a best reply, so that the choice is among best replies alone.",
    formula=r"y \in \arg\max \{ F(x, y') : y' \in Y(x),\; f(y') \le f(\bar y) \}",
)


def suits(problem: Problem, upper: Rows) -> bool:
    """`upper` has the leader's cost and then each constraint H, with long sums written out."""
    level = simplify_followers(problem).level
    program, own = level.program, level.own
    lower = Rows.stacked([level.costs, program.rows[level.binds != NONE]])
    every = Rows.stacked([lower, upper])
    products, is_curved = every.products(), program.dependents(own) & program.defined
    if (
        program.integer[own].any()
        or (own[products.left] & own[products.right]).any()
        or every.touching(is_curved).any()
    ):
        return False
    # Where x multiplies y the conditions are nonconvex, and so are left for models whose cuts would never end.
    moves_freely = program.dependents(~own & ~program.defined & ~program.integer) & ~own
    return not lower.products().touching(own).any() or bool(
        program.rows[level.binds != NONE].touching(moves_freely).any()
    )


def build(problem: Problem, upper: Rows, epsilon: float) -> Program:
    """The MPEC, which begins with the model's columns. Those of the followers are ȳ."""
    level = simplify_followers(problem).level
    program, own, is_lower = level.program, level.own, level.binds != NONE
    builder, costs = ProgramBuilder(program), level.costs * (1 / cost_units(level))
    equal = np.pad(program.equal[is_lower], (0, level.count))
    for place in range(len(upper)):
        columns = np.arange(program.width)
        columns[own] = builder.add_columns(int(own.sum()), program.lower[own], program.upper[own])
        harm = upper[[place]].mapped(columns).merged()
        rows = Rows.stacked([program.rows[is_lower].mapped(columns), costs.mapped(columns) - costs - epsilon]).merged()
        builder.add_rows(rows, equal)
        spiteful = replace(builder.program(), cost=-harm, rows=rows, equal=equal, definitions=())
        add_joint_kkt(builder, Level.single(spiteful, np.isin(np.arange(spiteful.width), columns[own])))
        if place:
            builder.add_rows(harm)
        else:
            builder.cost = harm
    return builder.program()
