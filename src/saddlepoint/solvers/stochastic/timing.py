"""How each block of decision makers meets the outcomes.

    replies:  it decides nothing early, so in each outcome it is a decision maker of its own
    plans:    it chooses its early decisions and its recourse for every outcome at once
    both:     it plans with a private copy of its recourse, and then replies in each outcome

A plan is indifferent to its recourse in an outcome of weight zero, or outside a CVaR's tail. The last form keeps that
recourse optimal all the same. It is exact: the objective rises with each outcome's cost, so the replies do at least
as well as the private copy did.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import TOP, Block, Named, Objective, Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.distributions.measures import measure_columns
from saddlepoint.model.distributions.outcomes import Outcomes
from saddlepoint.solvers.stochastic.copies import measured_terms


@dataclass(frozen=True, eq=False)
class Timing:
    """`later` are the block's recourse columns. `reply_cost` is each member's cost in one outcome, if it replies."""

    block: Block
    goal: Objective | None
    later: Mask
    plans: bool
    reply_cost: Rows | None = None


def timing_of(problem: Problem, block: Block, outcomes: Outcomes) -> Timing:
    program, own = problem.program, np.isin(problem.owner, block.owners)
    goal = next((goal for goal in problem.objectives if np.array_equal(goal.owners, block.owners)), None)
    later, planning = own & problem.recourse, Timing(block, goal, own & problem.recourse, plans=True)
    is_partly_blind = any(v.sees is not None and own[v.columns].any() for v in problem.having("recourse"))
    moved = program.dependents(later)
    averages = measure_columns(program) & moved
    binds_all = problem.rows_of("shared") | ((problem.row_owner == TOP) & (block.keyword != "follower"))
    binding = binds_all | np.isin(problem.row_owner, block.owners)
    ties_outcomes = program.rows.touching(program.dependents(averages)) & binding
    if not later.any() or is_partly_blind or ties_outcomes.any():
        return planning
    cost = goal.cost if goal else Rows.of_numbers(np.zeros(len(block.owners)))
    rest, terms, arguments, shares = measured_terms(program, cost, averages)
    weighted = arguments * terms.value
    is_nested = Rows.stacked([rest, arguments]).touching(program.dependents(averages)).any()
    if is_nested or (len(terms.row) and rest.touching(moved).any()):
        return planning
    for member in np.unique(terms.row).tolist():
        if not _are_aligned(weighted[terms.row == member], moved):
            return planning
    reply_cost = (rest + weighted.summed(terms.row, len(cost))).merged()
    if not (own & problem.decision).any():
        return Timing(block, goal, later, False, reply_cost)
    weights = outcomes.belief(goal.name if goal else "").nominal
    heeds_all = (weights > 0).all() and np.isin(terms.row, terms.row[shares == 1]).all()
    is_shared = program.rows.touching(moved) & binds_all
    return planning if heeds_all or is_shared.any() else Timing(block, goal, later, True, reply_cost)


def _are_aligned(rows: Rows, moved: Mask) -> bool:
    """Whether the terms in those columns are positive multiples of one another, as in a mean and a CVaR of one loss."""
    parts = [rows[[k]].keeping(rows[[k]].marked(moved)).varying().merged() for k in range(len(rows))]
    units = [part * (1 / np.abs(part.value).max()) for part in parts if len(part.value)]
    return all(np.abs((unit - units[0]).merged().value).max(initial=0) <= EXACT for unit in units)


def require_one_number(timing: Timing, varies: Mask, outcomes: Outcomes, measured: Mask) -> None:
    """Whoever plans needs an objective that is one number, under weights that are known."""
    goal, name = timing.goal, timing.block.name
    if goal is None or not timing.plans:
        return
    if goal.rows.touching(varies).any():
        text = f"`{goal.name}` differs from outcome to outcome, but `{name}` decides before it has seen them all"
        raise fault(f"{text}; write `expect(…)` around it, or mark every decision of `{name}` `recourse`.", goal.span)
    if goal.rows.touching(measured).any():
        require_known_weights(goal.name, outcomes, goal)


def require_known_weights(line: str, outcomes: Outcomes, culprit: Named) -> None:
    if not outcomes.belief(line).ambiguity.is_fixed:
        text = f"only a single leader can guard against the worst weights, and `{line}` is not such a leader's"
        raise fault(f"{text}; add a line `distribution … for {line} ~ scenarios(…)`.", culprit.span)
