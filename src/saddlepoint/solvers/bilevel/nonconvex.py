"""Continuous followers who may be nonconvex, by the bounding scheme of Mitsos, Lemonidis and Barton (2008).

1. Search the master (`cut_master.py`) for a point that beats the incumbent. If there is none, that is optimal.
2. Solve the followers globally at its x. That response gives an upper bound; a stationary point never does.
3. Cut the point off by a parametric bound on the followers' value (`reply_rules.py`).

The loose master is cheap, and keeps its turn while it halves the gap. The tight one closes it. A search ends early
at a point worth cutting off. An unbounded master or follower is solved in a growing box, which yields cuts only.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK, UNIT, exceeds, size_of
from saddlepoint.solvers.bilevel.cut_master import CutMaster, Relaxation
from saddlepoint.solvers.bilevel.incumbents import with_bound
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.single_level import simplify_followers
from saddlepoint.solvers.bilevel.upper_bounding import BOX_GROWTH, FIRST_BOX, LAST_BOX, UpperBounding, in_box
from saddlepoint.solvers.complementarity.branching import solve_mpec
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import STOPPED, Halted
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.rays import demote_false_optimum
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.run import Run

_CUTS = Step(
    "Bound what the follower can get",
    "A follower whose problem is not convex can meet its optimality conditions without doing its best. So its problem "
    "is searched in full at each choice of the leader, and the best reply becomes a rule that moves with that choice. "
    "Wherever the rule is feasible, the follower does at least as well.",
    formula=r"g(x, y^j(x)) < 0 \;\Rightarrow\; f(x, y) \le f(x, y^j(x))",
)
_PATIENCE = 0.5  # seconds for the first searches; it doubles when one ends empty-handed
_NEAR_ENOUGH = 0.2  # of the gap: how near its bound a master's point must be to end the search
_CUTOFF = 0.9  # of the tolerance
_CHEAP_REPLY = 1.0  # seconds; with dearer replies, the loose master's many rounds do not pay
_STAMINA = 8  # times the patience, for a search that may be the proof
_CURVATURE_ROUND = 3  # of the tight master, from which it has second-order conditions
_LEAST_WAIT, _WAIT_SHARE, _PROGRESS = 10.0, 0.3, 0.8  # seconds, or of the time limit, for the gap to shrink so far
_STALLED = "the bound had stopped rising"


class _Search:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._followers = problem, run, simplify_followers(problem)
        self.master, self._control = CutMaster(problem), run.control.quiet()
        self._plans = UpperBounding(problem, self.master, run)
        self._patience, self._box, self._tight_rounds = _PATIENCE, FIRST_BOX, 0
        self._separated: dict[Relaxation, list[Floats]] = {}
        seconds = run.control.seconds_left
        self._wait = max(_LEAST_WAIT, _WAIT_SHARE * seconds if np.isfinite(seconds) else 3 * _LEAST_WAIT)
        self._progress = np.inf, run.seconds  # the gap when it last shrank, and the time

    def solve(self) -> Answer | None:
        run, master, plans = self._run, self.master, self._plans
        relaxation = master.loose
        for number in run.rounds:
            run.phase(f"Round {number}: planning")
            gap, found = plans.upper - run.bound, self._plan(relaxation)
            if found.status is Status.INFEASIBLE and run.incumbent is None:
                return explain_infeasibility(self._problem, run)
            has_advanced, details, began = False, None, time.thread_time()
            if found.point is not None and not run.control.closes(run.bound, plans.upper):
                run.phase(f"Round {number}: seeking the worst case")
                has_advanced = self._separate(relaxation, found.point)
                details = solving.trace_entry(self._problem, number, found.point[: self._problem.program.width])
            run.record(run.bound, plans.upper, details)
            if run.incumbent and (run.control.closes(run.bound, plans.upper) or self._has_stalled()):
                return with_bound(run.incumbent, run.bound, run, _STALLED)
            if relaxation is not master.tight:
                is_cheap = time.thread_time() - began < _CHEAP_REPLY
                if not (has_advanced and is_cheap and (number == 1 or plans.upper - run.bound < gap / 2)):
                    relaxation = master.tight
            elif not has_advanced and found.status is Status.LIMIT:
                self._patience, relaxation = 2 * self._patience, master.loose
            elif not has_advanced:
                if self._control.tolerance <= NOISE or found.point is None:
                    return None
                self._control = replace(self._control, tolerance=NOISE)  # the point may live on a solver's slack
        return None

    def finish(self, by_point_cuts: Callable[[], Answer]) -> Answer | None:
        """Where a reply has no room around it, only a cut at the reply itself helps."""
        run, control, known, note = self._run, self._run.control, self._run.incumbent, _STALLED
        if known is None:
            return None
        run.control = control.within(self._wait)
        try:
            note = by_point_cuts().note or note
        except Halted:
            control.check()
        finally:
            run.control = control
        if run.incumbent and run.incumbent is not known and not self._plans.confirms(run.incumbent, self._wait):
            run.offer_incumbent(known)
        return with_bound(run.incumbent or known, run.bound, run, note)

    def _has_stalled(self) -> bool:
        gap, now = self._plans.upper - self._run.bound, self._run.seconds
        if gap < _PROGRESS * self._progress[0]:
            self._progress = gap, now
        return now - self._progress[1] > self._wait

    def _plan(self, relaxation: Relaxation) -> Solution:
        """A point that beats the incumbent. The run gets the bound."""
        run, master, upper, cutoff = self._run, self.master, self._plans.upper, np.inf
        self._tight_rounds += relaxation is master.tight
        if self._tight_rounds == _CURVATURE_ROUND and relaxation is master.tight and master.single_level:
            for follower in master.followers:
                relaxation.add_curvature(follower)
        builder = ProgramBuilder(relaxation.program().pruned())
        if run.incumbent:
            cutoff = upper - _CUTOFF * run.control.tolerance * size_of(upper)
            builder.add_rows(builder.cost - cutoff)
        program, is_blind = builder.program(), master.is_max_min and not relaxation.has_cuts
        if is_blind:  # nothing bounds the followers' values yet, so any choice will do
            program = replace(program, cost=Rows.of_numbers([0.0]))
        found = self._search(program, _STAMINA if relaxation is master.tight else 1)
        if found.status in (Status.OPTIMAL, *STOPPED) and not is_blind:
            run.update_bound(min(found.bound, cutoff))
        elif found.status is Status.INFEASIBLE and run.incumbent:
            run.update_bound(cutoff)
        run.control.check()
        if is_blind and found.point is not None:
            found.point[relaxation.values.left] = LAST_BOX
        if found.status not in (Status.UNBOUNDED, Status.NOT_CONVERGED):
            return found
        is_boxed = np.pad(self._problem.decision, (0, program.width - len(self._problem.decision)))
        is_boxed[relaxation.values.left] |= master.is_max_min
        while self._box <= LAST_BOX:
            boxed = self._search(in_box(program, is_boxed, self._box), 1)
            self._box *= BOX_GROWTH if boxed.point is None else 2
            if boxed.point is not None and boxed.status is not Status.UNBOUNDED:
                return boxed
        return Solution(Status.NOT_CONVERGED)

    def _search(self, program: Program, stamina: float) -> Solution:
        """It ends at a point near the bound, at any point once patience is out, and `stamina` times later at none."""
        run, upper, began = self._run, self._plans.upper, time.thread_time()  # a busy machine changes nothing
        limited, seen = self._control.within(self._wait), Solution(Status.LIMIT)

        def on_bounds(lower: float, cost: float, point: Floats | None) -> None:
            nonlocal seen
            seen = replace(seen, bound=max(seen.bound, lower))
            if point is not None and cost < seen.cost:
                seen = replace(seen, point=point[: program.width].copy(), cost=cost)

        def halted() -> Status | None:
            bound = max(seen.bound, run.bound)
            is_near = np.isfinite(upper - bound) and seen.cost - bound <= _NEAR_ENOUGH * (upper - bound)
            spent = (time.thread_time() - began) / self._patience
            is_enough = spent > stamina or (seen.point is not None and (is_near or spent > 1))
            return limited.halted() or (Status.LIMIT if is_enough else None)

        try:
            found = solve_mpec(program, replace(limited, halted=halted, on_bounds=on_bounds))
        except Halted as halt:
            found = Solution(halt.status)
        return demote_false_optimum(program, seen if found.status in STOPPED and found.point is None else found)

    def _separate(self, relaxation: Relaxation, point: Floats) -> bool:
        """Whether the point, polished or else as it is, gave a better incumbent or a cut."""
        plans, point, before = self._plans, relaxation.extend(point), self._plans.upper
        polished = relaxation.extend(relaxation.polish(point, self._control))
        is_usable = is_feasible_point(self._followers.level.program.pruned(), self._followers.lift(polished))
        is_usable &= bool(relaxation.program().cost.at(polished)[0] < before) and relaxation.has_cuts
        for candidate in [polished, point] if is_usable else [point]:
            reply, is_best = plans.reply_to(candidate, _STAMINA / 2 * self._patience)
            if reply is None:
                continue
            is_cut_off = self.master.add_cuts(relaxation, candidate, reply, self._control)
            if is_best:
                seconds = self._patience * (1 if is_cut_off else _STAMINA / 2)
                plans.offer(candidate, reply, is_cut_off, relaxation is self.master.tight, seconds)
                plans.offer_rounded(candidate, self._patience)
            decisions = candidate[: self._problem.program.width][self._problem.decision]
            earlier = self._separated.setdefault(relaxation, [])
            is_new = not any(np.allclose(decisions, other, SOLVER_SLACK, SOLVER_SLACK * UNIT) for other in earlier)
            earlier.append(decisions)
            if (is_cut_off and is_new) or exceeds(before, plans.upper, self._run.control.tolerance / 10):
                return True
        return False


def solve_by_parametric_cuts(problem: Problem, run: Run, by_point_cuts: Callable[[], Answer]) -> Answer | None:
    """None if the cuts stall before there is a plan, which leaves the run with its bound."""
    search = _Search(problem, run)
    if not all(follower.is_differentiable for follower in search.master.followers):
        return None
    run.explain(_CUTS)
    with np.errstate(all="ignore"):
        return search.solve() or search.finish(by_point_cuts)
