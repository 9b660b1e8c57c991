"""A pessimistic leader's claims: no best reply of the followers costs it more, or breaks one of its rules."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.check import feasibility
from saddlepoint.solvers.check.audit import ARITHMETIC, Audit
from saddlepoint.solvers.check.members import Members, Moves

_TIE = 0.1  # of rounding, on the changes in a follower's terms: a larger loss is no tie
_NOISE = 1e-3  # of rounding, on the terms themselves
_INEXACT = 100  # times the usual allowance
_NAME = "No best reply is worse for the leader"


def _most_harmful(audit: Audit, followers: Members, point: Floats, harm: Rows, takes_near_ties: bool) -> Floats | None:
    """Among the replies as good as the point's. None if there is no limit to the harm, or the search fails."""
    program, own = followers.program, followers.decider != NONE
    live, held = program.dependents(own), np.nan_to_num(point, posinf=0, neginf=0)
    costs = followers.costs.keeping(followers.costs.marked(live)).varying()
    is_lower = (followers.binds != NONE) & program.rows.touching(live)
    values = program.rows.at(point)
    misses = np.where(program.equal, values, values.clip(0))
    functions = tuple(part.only(live[part.columns]) for part in program.definitions if live[part.columns].any())
    for room in (ARITHMETIC, audit.rounding):  # the best replies of a curved follower have no interior
        builder = ProgramBuilder(replace(program, rows=program.rows - misses, definitions=functions).keeping(is_lower))
        builder.cost = -harm.varying()
        builder.add_rows(costs - (costs.at(point) + room * costs.magnitude(point)))
        found = audit.tools.solve(audit.sized(builder.program().pinned(~live, held).inlined()))
        if found.status is Status.UNBOUNDED:
            return None
        if found.status is Status.OPTIMAL and found.point is not None:
            reply = np.where(program.integer, found.point.round(), found.point)
            reply = evaluate_definitions(program, np.where(own, reply, point))
            return reply if takes_near_ties or _is_tie(audit, costs, point, reply) else point
    return None


def _is_tie(audit: Audit, costs: Rows, point: Floats, reply: Floats) -> bool:
    changes, noise = (
        Moves.between(costs, point, reply).changes(costs, point),
        _NOISE * costs.magnitude(audit.sizes).sum(),
    )
    return bool(changes.sum() <= audit.rounding * (_TIE * np.abs(changes).sum() + noise))


def worst_reply(audit: Audit, followers: Members, point: Floats, takes_near_ties: bool) -> Floats | str:
    """The point with the best reply that costs the leader most, or what goes wrong there."""
    program = followers.program
    is_exposed = (followers.binds == NONE) & program.rows.touching(program.dependents(followers.decider != NONE))
    for row in np.flatnonzero(is_exposed).tolist():
        for side in (1.0, -1.0)[: 1 + int(program.equal[row])]:
            reply = _most_harmful(audit, followers, point, program.rows[[row]] * side, takes_near_ties)
            if reply is None or feasibility.excesses(audit, reply[None])[1][0, row] > _INEXACT:
                return f"A best reply may break `{audit.problem.constraint_at(row)[1]}`."
    reply = _most_harmful(audit, followers, point, program.cost, takes_near_ties)
    return "No limit was found to what a best reply may cost the leader." if reply is None else reply


def check_ties(audit: Audit, followers: Members, cost: float) -> CheckItem:
    worst, problem = worst_reply(audit, followers, audit.point, False), audit.problem
    if isinstance(worst, str):
        return CheckItem(_NAME, False, worst)
    value = float(problem.program.cost.at(worst)[0])
    detail = f"The worst of the best replies was sought afresh, and gives {number(value * problem.sign, 9)}."
    return CheckItem(_NAME, value <= cost + _INEXACT * audit.cost_slack(cost, audit.point), detail)
