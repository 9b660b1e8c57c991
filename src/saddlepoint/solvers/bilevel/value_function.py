"""`ccg`: column-and-constraint generation for followers with integers or nonconvex problems.

It works on the value-function reformulation, f(x, y) <= φ(x) = min over y' of f(x, y'):

1. Solve the master (`ccg_master.py`): the high-point relaxation with the cuts so far. A lower bound.
2. Solve each follower's subproblem globally at the master's x.
3. Evaluate x with the optimistic response. An upper bound, and perhaps a new incumbent.
4. Stop if the bounds meet. Otherwise add a value-function cut for each follower who gains.

The high-point relaxation must be bounded. There are finitely many cuts if the followers' integers
are bounded and their continuous part is a convex QP. With a continuous x the infimum need not be
attained; it is then the bound, and the incumbent stays just short of it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.solvers.bilevel.applicability import BILEVEL
from saddlepoint.solvers.bilevel.ccg_master import BilevelMaster
from saddlepoint.solvers.bilevel.incumbents import update_incumbent, with_bound
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.nonconvex import solve_by_parametric_cuts
from saddlepoint.solvers.bilevel.responses import (
    as_feasible_answer,
    optimistic_response,
    refine_by_descent,
    refine_response,
    with_pessimistic_value,
)
from saddlepoint.solvers.bilevel.single_level import followers_of, simplify_followers
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.deviations import best_deviations
from saddlepoint.solvers.games.players import name_player
from saddlepoint.solvers.rewrites.convexity import convex_players

_CCG = Step(
    "The leader plans, and the follower objects",
    "The leader first chooses for the follower too, which gives a bound. Each better reply that "
    "the follower finds becomes a cut: wherever that reply is feasible, the follower does at "
    "least as well. Where it is not, the cut is off.",
    formula=r"z^j \text{ is feasible at } x \;\Rightarrow\; f(x, y, z) \le \min_{y'} f(x, y', z^j)",
)
SHORT_ROUNDS = 20  # where `ccg` only finishes another method's work
NOT_ATTAINED = (
    "the best value is approached but not reached, as the follower changes its reply there; the plan stays just short"
)
_ROUNDING_GAP = "the followers' true reply gives a little less than was planned, and rounding keeps the bounds apart"


def solve_by_ccg(problem: Problem, run: Run, cuts: str, most_rounds: int | None = None) -> Answer:
    """From the run's incumbent and bound. After `most_rounds` it settles for the gap."""
    run.explain(_CCG)
    master, note = BilevelMaster(problem, run, cuts), _ROUNDING_GAP
    for number in run.rounds[:most_rounds]:
        run.phase(f"Round {number}: planning")
        candidate = master.solve()
        if candidate.point is None:  # the cuts left nothing, but for an incumbent that rounding hid
            if run.incumbent:
                return replace(run.incumbent, status=Status.FEASIBLE)
            return explain_infeasibility(problem, run)
        lower = master.infimum(candidate)
        run.update_bound(min(lower, run.incumbent.cost if run.incumbent else np.inf))

        run.phase(f"Round {number}: seeking the worst case")
        answer, has_new_cut = _separate(problem, master, candidate, run)
        update_incumbent(answer, run)
        upper = run.incumbent.cost if run.incumbent else np.inf
        details = solving.trace_entry(problem, number, candidate.point[: problem.program.width])
        run.record(run.bound, upper, details)
        if run.control.closes(max(candidate.bound, run.bound), upper):
            note = NOT_ATTAINED  # shown only if the margins leave a gap
            break
        if not has_new_cut:
            break
    else:
        note = f"the bounds had not met after {len(run.rounds[:most_rounds])} rounds"
        if most_rounds is None:
            raise Halted(Status.LIMIT, note)
    if run.incumbent is None:
        return Answer(Status.NOT_CONVERGED, bound=run.bound, note=note)
    return with_bound(run.incumbent, run.bound, run, note)


def _separate(problem: Problem, master: BilevelMaster, candidate: Solution, run: Run) -> tuple[Answer | None, bool]:
    """The leader's choice with a true best response, and whether the master got a new cut."""
    followers, point = simplify_followers(problem), as_feasible_answer(problem, candidate).point
    assert point is not None
    found = best_deviations(followers.level, followers.lift(point), run.control)
    if np.isinf(found.gains).any():
        name = name_player(problem, followers.level, np.isinf(found.gains))
        note = f"{name} can improve without limit, so it has no best reply"
        raise Halted(Status.NOT_CONVERGED, note)
    # Where cuts are finitely many, the least gain is worth one.
    violated = found.improvable if master.has_finitely_many_cuts else found.gaining
    has_new_cut = found.is_solved and master.add_cuts(violated, found.best)
    if has_new_cut or found.gaining.any():
        return optimistic_response(problem, point, run), has_new_cut
    refine = (
        partial(refine_response, master.single_level) if master.single_level else partial(refine_by_descent, problem)
    )
    answer = refine(candidate, run)
    return answer or optimistic_response(problem, point, run), False


def suits_parametric_cuts(problem: Problem) -> bool:
    """Whether the followers are continuous, not proved convex, and described by their values alone."""
    level = simplify_followers(problem).level
    is_continuous = not (level.own & level.program.integer).any()
    return is_continuous and not convex_players(level).all() and METHOD.obstacle(problem) is None


def bound_nonconvex(problem: Problem, run: Run) -> Answer | None:
    """Parametric cuts and, where a reply has no room around it, some point cuts. None if there is no plan yet."""
    return solve_by_parametric_cuts(problem, run, partial(solve_by_ccg, problem, run, "kkt", SHORT_ROUNDS))


def _solve(problem: Problem, run: Run) -> Answer:
    answer = bound_nonconvex(problem, run) if suits_parametric_cuts(problem) else None
    answer = answer or solve_by_ccg(problem, run, run.options.word("cuts", "kkt"))
    return with_pessimistic_value(problem, answer, run)


def _no_multipliers(problem: Problem) -> str | None:
    shared = followers_of(problem).shared
    if shared.any():
        return f"it sets no prices, and {needs.row_line(problem, shared)} is shared"
    return "it gives no prices for `dual`" if len(dual_columns(problem)[0]) else None


_CUTS = Option(
    "cuts",
    "How a cut describes the continuous part of a past reply.",
    "kkt",
    "choice",
    ("kkt", "dual"),
)
METHOD = Method(
    "ccg",
    "Generate the follower's replies",
    Guarantee.EXACT,
    (*BILEVEL, solving.no_tie_break, _no_multipliers),
    _solve,
    (_CUTS,),
)
