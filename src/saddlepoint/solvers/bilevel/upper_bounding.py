"""Upper bounding for nonconvex followers: their global response to a choice, and the plan that it makes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.restoration import restore_feasibility
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, UNIT, exceeds, size_of
from saddlepoint.solvers.bilevel.cut_master import CutMaster
from saddlepoint.solvers.bilevel.incumbents import update_incumbent
from saddlepoint.solvers.bilevel.reply_rules import FollowerProblem
from saddlepoint.solvers.bilevel.responses import as_feasible_answer, optimistic_response, verify_response
from saddlepoint.solvers.bilevel.single_level import simplify_followers
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.deviations import best_deviations

FIRST_BOX, BOX_GROWTH, LAST_BOX = 10 * UNIT, 10.0, 1e5 * UNIT
_TIE = 2  # times the tolerance, as a share of the terms in which two replies differ
_GRID, _NEAR_GRID = 100, 1e-3  # round values per unit, and how near one must be to be tried


def in_box(program: Program, columns: Mask, radius: float) -> Program:
    """With the infinite bounds of those columns at that distance from the value nearest to zero."""
    centre = np.zeros(program.width).clip(program.lower, program.upper)
    columns = np.pad(columns, (0, program.width - len(columns)))
    lower = np.where(columns & np.isinf(program.lower), centre - radius, program.lower)
    upper = np.where(columns & np.isinf(program.upper), centre + radius, program.upper)
    return replace(program, lower=lower, upper=upper)


def _rounded(program: Program, point: Floats, columns: Mask) -> Floats:
    """Ties and flat minima tend to lie at round values, which a solver only comes near."""
    nearest = (np.round(point * _GRID) / _GRID).clip(program.lower, program.upper)
    return evaluate_definitions(program, np.where(columns & (np.abs(nearest - point) <= _NEAR_GRID), nearest, point))


class UpperBounding:
    def __init__(self, problem: Problem, master: CutMaster, run: Run) -> None:
        self._problem, self._master, self._run = problem, master, run
        self._followers, self._box, self._tried = simplify_followers(problem), FIRST_BOX, set[bytes]()
        self._past: list[Floats] = []

    @property
    def upper(self) -> float:
        return self._run.incumbent.cost if self._run.incumbent else np.inf

    def reply_to(self, choice: Floats, seconds: float) -> tuple[Floats | None, bool]:
        """The followers' best response or, failing that, their best in a box; and whether it is the first."""
        level, run, point = self._followers.level, self._run, self._followers.lift(choice)
        is_bounded = np.isfinite(level.program.upper - level.program.lower)[level.own].all()
        with suppress(Halted):
            found = best_deviations(level, point, run.control if is_bounded else run.control.within(seconds))
            if found.is_solved:
                return self._polish(found.best), True
        run.control.check()
        self._box = min(BOX_GROWTH * self._box, LAST_BOX)
        boxed = in_box(level.program, level.own, self._box + float(np.abs(point[level.own]).max()))
        with suppress(Halted):
            found = best_deviations(replace(level, program=boxed), point, run.control.within(seconds))
            if found.is_solved:
                return self._followers.lift(found.best), False
        return None, False

    def _restore(self, point: Floats) -> Floats:
        """With the followers' constraints met, so that a solver's slack buys the leader nothing."""
        point = self._followers.lift(point)
        for follower in self._master.followers:
            point = restore_feasibility(follower.program, point, follower.own, size_of(point))
        return self._followers.lift(point)

    def _polish(self, reply: Floats) -> Floats:
        reply, control = self._restore(reply), self._run.control.quiet()
        for follower in self._master.followers:
            program, reply = follower.program, self._break_near_ties(follower, reply)
            held = program.pinned(~follower.own & ~program.defined, reply)
            local = self._restore(np.where(follower.own, solve_local_nlp(held, reply, control), reply))
            for trial in (local, _rounded(program, local, follower.own)):
                is_as_good = not exceeds(program.cost.at(trial)[0], program.cost.at(reply)[0], EXACT)
                if is_as_good and is_feasible_point(program, trial, EXACT / ROUNDING):
                    reply = self._followers.lift(trial)
        self._past.append(reply)
        return reply

    def _break_near_ties(self, follower: FollowerProblem, reply: Floats) -> Floats:
        """A search takes replies within its tolerance for equal. Past ones and the bounds are compared exactly."""
        program, columns = follower.program, np.flatnonzero(follower.own)
        ends = np.tile(reply, (2 * len(columns), 1))
        ends[np.arange(len(ends)), np.tile(columns, 2)] = np.append(program.lower[columns], program.upper[columns])
        trials = np.where(follower.own, np.vstack([ends, *self._past]), reply)
        trials = evaluate_definitions(program, trials[np.isfinite(trials[:, columns]).all(axis=1)])
        for trial in trials[follower.prefers(trials, reply, ROUNDING)]:
            if follower.prefers(trial, reply, ROUNDING) and is_feasible_point(program, trial, EXACT / ROUNDING):
                reply = self._followers.lift(trial)
        return reply

    def _is_as_good(self, answer: Answer, reply: Floats) -> bool:
        """Whether each follower's part of the answer is the best reply, or ties with it."""
        assert answer.point is not None
        point = self._followers.lift(answer.point)
        is_far = np.abs(point - reply) > _NEAR_GRID * size_of(reply)
        share, followers = _TIE * self._run.control.tolerance, self._master.followers
        return not any(is_far[one.own].any() and one.prefers(reply, point, share) for one in followers)

    def _as_plan(self, point: Floats) -> Answer | None:
        answer = as_feasible_answer(self._problem, Solution(Status.FEASIBLE, point))
        assert answer.point is not None
        is_plan = np.isfinite(answer.cost) and is_feasible_point(self._problem.program.pruned(), answer.point)
        return answer if is_plan else None

    def offer(self, candidate: Floats, reply: Floats, is_refuted: bool, is_stationary: bool, seconds: float) -> None:
        """The candidate's choice with a best response. Ties are searched only where that can pay."""
        run, single_level, plain = self._run, self._master.single_level, self._as_plan(reply)
        if self._master.is_max_min:
            update_incumbent(plain, run)
            return
        if is_refuted and run.incumbent and not (plain and plain.cost < self.upper):
            return
        hurried, answer = run.subrun(self._problem), None
        hurried.control = run.control.within(seconds)
        with suppress(Halted):
            if single_level and is_stationary and not is_refuted:
                found = Solution(Status.FEASIBLE, candidate[: single_level.program.width])
                answer = verify_response(single_level, found, hurried)
            answer = answer or optimistic_response(self._problem, candidate, hurried)
        if answer and answer.point is not None:
            restored = self._as_plan(self._restore(answer.point))
            answer = restored if not restored or exceeds(restored.cost, answer.cost, NOISE) else answer
        answer = answer if answer and self._is_as_good(answer, reply) else None
        is_plain_enough = plain and (answer is None or not exceeds(plain.cost, answer.cost, run.control.tolerance / 4))
        update_incumbent(plain if is_plain_enough else answer, run)

    def confirms(self, answer: Answer, seconds: float) -> bool:
        """Whether a plan from elsewhere owes nothing to a near tie or to a solver's slack."""
        assert answer.point is not None
        reply, is_best = self.reply_to(answer.point, seconds)
        restored = self._as_plan(self._restore(answer.point))
        is_honest = restored is not None and not exceeds(restored.cost, answer.cost, self._run.control.tolerance)
        return reply is not None and is_best and is_honest and self._is_as_good(answer, reply)

    def offer_rounded(self, candidate: Floats, seconds: float) -> None:
        level, point = self._followers.level, self._followers.lift(candidate)
        is_leaders = ~level.own & ~level.program.defined
        rounded = _rounded(level.program, point, is_leaders)
        key = rounded[is_leaders].tobytes()
        if key not in self._tried and not np.array_equal(rounded[is_leaders], point[is_leaders]):
            self._tried.add(key)
            with suppress(Halted):
                found = best_deviations(level, rounded, self._run.control.within(seconds))
                if found.is_solved:
                    self.offer(rounded, self._polish(found.best), bool(found.gaining.any()), False, seconds)
