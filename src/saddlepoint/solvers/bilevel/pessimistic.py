"""`pessimistic`: the leader's best plan against the worst of the followers' best responses.

    min over x of   max { F(x, y) : y in S(x) }   s.t.   G(x, y) <= 0 for every y in S(x),   S(x) not empty

1. The optimistic optimum is a lower bound, and is the answer if ties do not matter there.
2. If x moves the right-hand sides of a linear follower, `tight_relaxation.py` gives one MPEC.
3. Otherwise C&CG adds a cut for each harmful response ŷ that turns up (Wiesemann, Tsoukalas, Kleniati, Rustem):

    ŷ is infeasible at x,   or the master's y is strictly better for a follower,   or ŷ does no harm

These are finitely many for bounded integers, an integer leader, or an x that is only in a linear follower's cost. The
strict inequalities hold by a margin, so an infimum that is not attained is the bound, and the plan stays just short.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import ROUNDING, exceeds, size_of
from saddlepoint.solvers.bilevel import intersection_cuts, kkt_reformulation, tight_relaxation, value_function
from saddlepoint.solvers.bilevel.applicability import LEADER
from saddlepoint.solvers.bilevel.ccg_master import KEY_DIGITS, BilevelMaster
from saddlepoint.solvers.bilevel.incumbents import update_incumbent, with_bound
from saddlepoint.solvers.bilevel.responses import are_independent, select_response
from saddlepoint.solvers.bilevel.single_level import followers_of, simplify_followers
from saddlepoint.solvers.complementarity.branching import solve_mpec
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run

_HOPEFUL = Step(
    "First with ties in the leader's favour",
    "That gives a bound. Its plan is then judged by the best reply that is worst for the leader.",
    formula=r"\min_x \min_{y \in S(x)} F(x, y) \;\le\; \min_x \max_{y \in S(x)} F(x, y)",
)
_CUTS = Step(
    "Guard against each harmful reply",
    "A harmful best reply becomes a cut: the plan must rule it out, give the follower something strictly better, "
    "or bear it.",
    formula=r"\hat y \notin Y(x) \;\lor\; f(x, y) < f(x, \hat y) \;\lor\; F(x, \hat y) \le t",
)
_NO_PLAN = "at every choice of the leader, some best reply of the followers breaks a rule of the leader or has no limit"
_UNSETTLED = "the followers' best replies could not be told apart any more finely"
_MARGINS = (1.0, 10.0, 100.0)  # tried in turn, where a solver takes a reply that is worse by the last one for a tie
_EPSILONS = (0.0, 1e-5, 1e-3)  # the same, for the tight relaxation
_JUST_SHORT = "the plan stays clear of a tie, so its value is short of the bound"
_OPTIMISTIC = (intersection_cuts.METHOD, kkt_reformulation.KKT_METHOD, value_function.METHOD)
Harms = list[tuple[Rows | None, Floats]]  # the worst best response for each broken row, or for the cost (None)


def _exposed_rows(problem: Problem) -> Rows:
    """The leader's constraints that hold a follower's decision, as inequalities."""
    program, level = problem.program, followers_of(problem)
    is_exposed = (level.binds == NONE) & program.rows.touching(program.dependents(level.own))
    return Rows.stacked([program.rows[is_exposed], -program.rows[is_exposed & program.equal]])


def _find_harms(problem: Problem, point: Floats, run: Run) -> tuple[Harms, Answer | None]:
    """The harms, and the response that costs the leader most if no row is broken."""
    program, exposed = problem.program, _exposed_rows(problem)
    point = program.rounded(point[: program.width])
    harms: Harms = []
    safe = None
    for row in (*(exposed[[place]] for place in range(len(exposed))), None):
        worst = select_response(problem, point, -(program.cost if row is None else row), run, is_constrained=False)
        if worst is None or worst.point is None:
            break
        if row is None and not harms:
            safe = worst
        if row is None or row.at(worst.point)[0] > ROUNDING * size_of(float(row.magnitude(worst.point)[0])):
            harms.append((row, worst.point))
    return harms, safe


def pessimistic_response(problem: Problem, point: Floats, run: Run) -> Answer | None:
    """The best response that is worst for the leader, if every one meets its constraints."""
    return _find_harms(problem, point, run)[1]


def _judge(problem: Problem, point: Floats, run: Run) -> Harms:
    """Offers the plan if it is safe."""
    harms, safe = _find_harms(problem, point, run)
    if safe is not None:
        update_incumbent(safe, run)
    return harms


class _Master(BilevelMaster):
    """Its cost is a new column t >= F(x, y)."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run, "kkt")
        builder = self._builder
        self._ceiling, self._harms = builder.add_variables(1), set[bytes]()
        builder.add_rows(builder.cost - self._ceiling)
        builder.cost = self._ceiling

    def _control(self) -> SolveControl:
        return self._run.control.quiet()

    def guard_against(self, row: Rows | None, response: Floats) -> bool:
        """Returns whether the cut is new."""
        level, builder = self._level, self._builder
        harm, response = (
            self._problem.program.cost if row is None else row,
            simplify_followers(self._problem).lift(response),
        )
        key = np.concatenate(
            [response[level.own].round(KEY_DIGITS) + 0.0, harm.constant, harm.left, harm.value]
        ).tobytes()
        if key in self._harms:
            return False
        self._harms.add(key)
        program, is_lower = level.program, level.binds != NONE
        costs, lower_rows = level.costs * (1 / self._units), program.rows[is_lower]
        parts = Rows.stacked([harm, costs, lower_rows, -lower_rows[program.equal[is_lower]]])
        source = replace(program.without_rows(), cost=parts).pruned()
        moved = source.dependents(level.own) & source.defined
        copy = builder.add_copies(source, moved, np.where(level.own, NONE, np.arange(source.width)), response[None])[1]
        copy, ends = copy.merged(), 1 + level.count
        escapes = self._negate(
            Rows.stacked([copy[np.arange(1, ends)] - costs, copy[np.arange(ends, len(copy))]]).merged()
        )
        self._add_disjunction(Rows.stacked([escapes, copy[[0]] - self._ceiling if row is None else copy[[0]]]).merged())
        self.add_cuts(np.ones(level.count, bool), response)
        return True


def _solve_optimistically(problem: Problem, run: Run) -> Answer:
    hopeful = replace(problem, is_pessimistic=False)
    method, aside = next(method for method in _OPTIMISTIC if method.suits(hopeful)), run.subrun(hopeful)
    run.phase("Solving with ties in the leader's favour")
    try:
        return method.solve(hopeful, aside)
    except Halted as halt:
        return aside.best_known(halt.status, halt.note)
    finally:
        run.explain(*aside.steps, _HOPEFUL)


def _is_closed(run: Run) -> bool:
    if run.incumbent:
        run.record(run.bound, run.incumbent.cost)
    return run.incumbent is not None and run.control.closes(run.bound, run.incumbent.cost)


def _conclude(run: Run, note: str, is_exhausted: bool = False) -> Answer:
    if run.incumbent:
        return with_bound(run.incumbent, run.bound, run, note)
    return Answer(Status.INFEASIBLE, note=_NO_PLAN) if is_exhausted else Answer(Status.NOT_CONVERGED, note=note)


def _solve_by_relaxation(problem: Problem, upper: Rows, run: Run) -> Answer:
    run.explain(tight_relaxation.STEP)
    run.phase("Searching")
    for epsilon in _EPSILONS:
        program = tight_relaxation.build(problem, upper, epsilon)
        found = require_conclusive(solve_mpec(program, run.control.quiet()))
        if found.status is Status.UNBOUNDED:
            return Answer(
                Status.NOT_CONVERGED, note="the leader seems to gain without limit; give its decisions bounds"
            )
        if found.point is None:
            return _conclude(run, _UNSETTLED, not epsilon)
        if not epsilon:
            run.update_bound(found.bound)
        _judge(problem, found.point, run)
        if _is_closed(run) or (run.incumbent and not exceeds(run.incumbent.cost, found.cost)):
            return _conclude(run, _JUST_SHORT)
    return _conclude(run, _UNSETTLED)


def _solve_by_cuts(problem: Problem, harms: Harms, run: Run) -> Answer:
    run.explain(_CUTS)
    master, margins = _Master(problem, run), iter(_MARGINS)
    margin = next(margins)
    for harm in harms:
        master.guard_against(*harm)
    for number in run.rounds:
        run.phase(f"Round {number}: planning")
        candidate = master.solve(margin)
        if candidate.point is None:
            return _conclude(run, _UNSETTLED, margin == _MARGINS[0])
        if margin == _MARGINS[0]:
            run.update_bound(min(master.infimum(candidate), run.incumbent.cost if run.incumbent else np.inf))
        run.phase(f"Round {number}: seeking the worst case")
        harms = _judge(problem, candidate.point, run)
        if _is_closed(run) or (run.incumbent and not exceeds(run.incumbent.cost, candidate.cost)):
            return _conclude(run, value_function.NOT_ATTAINED)
        if not sum(master.guard_against(*harm) for harm in harms) and not (margin := next(margins, 0.0)):
            return _conclude(run, _UNSETTLED)
    raise Halted(Status.LIMIT, f"the bounds had not met after {len(run.rounds)} rounds")


def _solve(problem: Problem, run: Run) -> Answer:
    hopeful, harms = _solve_optimistically(problem, run), Harms()
    if hopeful.status is Status.INFEASIBLE:
        return hopeful
    run.update_bound(hopeful.bound)
    if hopeful.point is not None and hopeful.status is not Status.UNBOUNDED:
        with suppress(Halted):
            winding_up = run.unstoppable()
            harms = _judge(problem, hopeful.point, winding_up)
            update_incumbent(winding_up.incumbent, run)
    if _is_closed(run) or (run.incumbent and problem.objective is None):
        return _conclude(run, "")
    upper = Rows.stacked([problem.program.cost, _exposed_rows(problem)]).substituted(problem.program.sums())
    try:
        if tight_relaxation.suits(problem, upper):
            return _solve_by_relaxation(problem, upper, run)
        return _solve_by_cuts(problem, harms, run)
    except Halted as halt:
        if halt.status is not Status.NOT_CONVERGED:
            raise
        return _conclude(run, halt.note)


def _is_asked_for(problem: Problem) -> str | None:
    return None if problem.is_pessimistic else "it is for `option ties = pessimistic`"


def _independent_followers(problem: Problem) -> str | None:
    level = followers_of(problem)
    if len(dual_columns(problem)[0]):
        return "it gives no prices for `dual`; write the price as a decision, or let ties go the leader's way"
    if level.shared.any():
        return (
            f"it needs followers who do not affect one another, and {needs.row_line(problem, level.shared)} is shared"
        )
    if level.count > 1 and (level.coupling_rows().any() or not are_independent(problem)):
        return "it needs followers who do not affect one another; make them one, or let ties go the leader's way"
    return None


METHOD = Method(
    "pessimistic",
    "Against the worst best reply",
    Guarantee.EXACT,
    (*LEADER, _is_asked_for, solving.no_tie_break, _independent_followers),
    _solve,
)
