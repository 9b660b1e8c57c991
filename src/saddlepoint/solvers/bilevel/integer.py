"""`ccg` for followers that optimality conditions do not describe: the leader plans for them, and better replies cut.

A past reply need not stay feasible, so each cut is a choice: that reply breaks a rule, or the follower does no worse.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Mask, matches
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import CLEARLY, EXACT, NOISE, SOLVER_SLACK, UNIT, size_of
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.bilevel import replies, shape
from saddlepoint.solvers.bilevel.hierarchy import followers_of, reduced_followers
from saddlepoint.solvers.bilevel.monotone import MONOTONE
from saddlepoint.solvers.complementarity.branching import solve_paired
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import shape as games
from saddlepoint.solvers.games.deviations import deviations
from saddlepoint.solvers.rewrites.complementarity import pairs_of, unit_rows
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.kkt.joint import add_equilibrium, cost_units, curved
from saddlepoint.solvers.rewrites.kkt.single import add_stationarity, dual_value
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_PATIENCE = 0.5  # seconds
_ROUNDS = Step(
    "The leader plans, and the follower objects",
    "The leader first chooses for the follower too, which gives a bound. Each better reply that the follower finds "
    "becomes a cut: wherever that reply is feasible, the follower does at least as well. Where it is not, the cut is "
    "off.",
    formula=r"z^j \text{ is feasible at } x \;\Rightarrow\; f(x, y, z) \le \min_{y'} f(x, y', z^j)",
)
_TIGHTENED = Step(
    "A tighter plan",
    "Whatever whole numbers the follower picks, the rest of its reply is best for them, so it meets their optimality "
    "conditions.",
)


_APPROACHED = (
    "the best value is approached but not reached, as the follower changes its reply there; the plan stays just short"
)
_APART = "the followers' true reply gives a little less than was planned, and rounding keeps the bounds apart"


class _Master:
    """The leader's program with the cuts so far.

    A reply is ruled out by a strict inequality. Over whole numbers that is exact. Otherwise it must hold by a margin,
    which is a multiple of the column `margin`: 1 for a plan, and 0 for the value that plans approach.
    """

    def __init__(self, problem: Problem, run: Run, cuts: str) -> None:
        self._problem, self._run, self._followers = problem, run, reduced_followers(problem)
        self._level = level = self._followers.level
        self._units, self._bounds, self._seen = (
            cost_units(level),
            propagate_bounds(level.program.pruned()),
            set[bytes](),
        )
        smooth = level.own & ~level.program.integer
        self._hierarchy = replies.conditions_of(problem) if smooth.any() else None
        self._builder = ProgramBuilder(self._hierarchy.program if self._hierarchy else level.program)
        self._margin, self._has_margins = self._builder.add_variables(1, 0, 1), False
        self._choices: list[tuple[int, Rows]] = []  # each cut's row in the builder, and the rows of which one must hold
        run.explain(*[MONOTONE] * self._followers.is_transformed, *[_TIGHTENED] * bool(self._hierarchy))
        flat = replace(level, member=np.where(smooth, level.member, NONE))
        is_convex = self._hierarchy and self._hierarchy.conditions.is_kkt and level.is_quadratic
        self._kind = cuts if is_convex and convex_members(flat).all() else "point"
        self._cuts_are_finite = self._kind != "point" or not smooth.any()
        if self._kind == "dual" and curved(flat, level.costs).any():
            raise fault("`cuts = dual` needs a follower that is linear in its continuous decisions; use `cuts = kkt`.")

    def _with_margin(self, program: Program, margin: float) -> Program:
        return program.pinned(np.arange(program.width) == self._margin.left[0], np.full(program.width, margin))

    def solve(self) -> Solution:
        found = solve_paired(self._with_margin(self._builder.program(), 1.0), self._control())
        if found.status in (Status.CANCELLED, Status.LIMIT) and not self._has_margins:
            self._run.prove(found.bound)
        if require_conclusive(found).status is Status.UNBOUNDED:
            raise Halted(
                Status.NOT_CONVERGED, "if the leader chose for the follower there would be no limit; add bounds"
            )
        return found

    def _control(self) -> SolveControl:
        """A long search's latest choice is valued with its true reply now and then, so that a Stop finds a plan."""
        run, due, waiting = self._run, self._run.seconds + _PATIENCE, list[Floats]()

        def on_bounds(lower: float, upper: float, point: Floats | None) -> None:
            nonlocal due
            if point is not None:
                waiting[:] = [point]
            if waiting and run.seconds >= due:
                with suppress(Halted):
                    replies.offer_if_better(replies.favourable(self._problem, waiting.pop(), run), run)
                due = max(2 * run.seconds, run.seconds + _PATIENCE)

        return replace(run.control, on_bounds=on_bounds)

    def infimum(self, plan: Solution) -> float:
        """The plan's bound, less what its margins cost: the least on the closure of the piece that it lies in."""
        assert plan.point is not None
        if not self._has_margins:
            return plan.bound
        whole = self._builder.program()
        point = evaluate_definitions(
            self._with_margin(whole, 1.0), np.where(whole.integer, plan.point.round(), plan.point)
        )
        places = np.array([place for place, _ in self._choices])
        taken = Rows.stacked([choices[[int(np.nanargmin(choices.at(point)))]] for _, choices in self._choices])
        piece = pairs_of(replace(whole, rows=whole.rows.replaced(places, taken))).piece(point)
        closure = solve_program(self._with_margin(piece.with_whole_numbers(point), 0.0), self._run.control)
        self._run.control.check()
        if closure.status is not Status.OPTIMAL:
            return plan.bound if closure.status is Status.INFEASIBLE else -np.inf
        return min(plan.bound, closure.bound)

    def judge(self, plan: Solution) -> tuple[Answer | None, bool]:
        """The leader's choice with a true reply, and whether a new cut was found."""
        problem, run, hierarchy = self._problem, self._run, self._hierarchy
        assert plan.point is not None
        planned = replies.as_plan(problem, plan)
        assert planned.point is not None
        found = deviations(self._level, self._followers.lifted(planned.point), run.control)
        if np.isinf(found.gains).any():
            name = games.member_line(problem, self._level, np.isinf(found.gains))
            raise Halted(Status.NOT_CONVERGED, f"{name} can improve without limit, so it has no best reply")
        # Cuts on whole numbers are finitely many, so the least gain is worth one.
        wanting = found.improvable if self._cuts_are_finite else found.gaining
        is_new = found.is_solved and self._cut(wanting, found.best)
        if not (is_new or found.gaining.any()):
            exact = (
                replies.exact_plan(hierarchy, plan, run) if hierarchy else replies.descended_plan(problem, plan, run)
            )
            return exact or replies.favourable(problem, planned.point, run), False
        return replies.favourable(problem, planned.point, run), is_new

    def _cut(self, wrong: Mask, best: Floats) -> bool:
        is_new, level = False, self._level
        for member in np.flatnonzero(wrong).tolist():
            own = level.member == member
            held = own & (level.program.integer | (self._kind == "point"))
            key = np.append(best[held].round(9) + 0.0, member).tobytes()
            if key not in self._seen:
                self._seen.add(key)
                self._add_cut(member, own & ~held, held, best)
                is_new = True
        return is_new

    def _add_cut(self, member: int, free: Mask, held: Mask, best: Floats) -> None:
        level, builder = self._level, self._builder
        cost = level.costs[[member]] * float(1 / self._units[member])
        own = replace(level.program.keeping(level.binds == member), cost=cost).pruned()
        rules = Rows.stacked([own.rows, -own.rows[own.equal]])
        own = replace(own, rows=rules, equal=np.zeros(len(rules), bool))
        if free.any():
            broken, value = self._by_conditions(own, free, held, best)
        elif not own.definitions:
            reply = _yielding(own, held, best)
            broken, value = self._breaking(rules.substituted(reply)), cost.substituted(reply)
        else:
            scratch = replace(own.keeping(np.zeros(len(rules), bool)), cost=Rows.stacked([own.cost, rules]))
            columns = np.where(held, NONE, np.arange(own.width))
            copy = builder.add_copies(scratch, own.defined, columns, best[None])[1].merged()
            may_break = rules.touching(own.dependents(~own.defined & ~held))
            broken, value = self._breaking(copy[1 + np.flatnonzero(may_break)]), copy[[0]]
        choices = Rows.stacked([broken, cost - value]).merged()
        place = builder.add_rows(-builder.define("holds", choices).total() + 1.0 if len(broken) else choices)
        self._choices.append((int(place[0]), choices))

    def _breaking(self, rows: Rows) -> Rows:
        """For each row that can be broken, a row that is at most zero just when it clearly is."""
        lower, upper = (
            np.pad(end, (0, self._builder.width - len(end)), constant_values=far)
            for end, far in zip(self._bounds, (-np.inf, np.inf), strict=True)
        )
        rows = unit_rows(rows[rows.lengths() > 0])
        integer = np.pad(self._level.program.integer, (0, self._builder.width - self._level.program.width))
        steps = np.array([_least_excess(rows[[row]], integer) for row in range(len(rows))])
        margins = np.where(steps > 0, 0.0, CLEARLY * size_of(rows.constant))
        can_break = row_ranges(rows, lower, upper)[1] >= steps + margins - NOISE
        self._has_margins |= bool(margins[can_break].any())
        return (-rows + steps + self._margin[np.zeros(len(rows), np.int64)] * margins)[can_break]

    def _by_conditions(self, own: Program, free: Mask, held: Mask, best: Floats) -> tuple[Rows, Rows]:
        """With the whole numbers held: the least by which the rules must give, and the best value once they do.

        A rule with no continuous decision of the follower is broken or not by itself. Each of the others gives in
        proportion to its own size, and not at all if no choice of the leader bears on it.
        """
        builder, has_free = self._builder, own.rows.touching(free)
        broken = self._breaking(own.rows[~has_free].fixed(held, best).merged())
        own = own.keeping(has_free)
        own = replace(own, rows=unit_rows(own.rows.fixed(held, best).merged()))
        is_continuous = own.rows.touching(~free & ~own.integer)
        sizes = np.where(is_continuous, size_of(own.rows.constant), UNIT) * own.rows.touching(~free)
        gives = Rows.of_numbers(np.zeros(len(sizes)))
        if sizes.any():
            give, least = builder.add_variables(1, 0), float(sizes[sizes > 0].min())
            gives = give[np.zeros(len(sizes), np.int64)] * (sizes / least)
            nearest, chosen = self._copy(own, free, held, best, gives)
            chosen[give.left] = True
            add_equilibrium(builder, Level.single(replace(nearest, cost=give), chosen))
            broken = Rows.stacked([broken, -give + self._margin * (CLEARLY * least)])
            self._has_margins |= bool(is_continuous.any())
        if self._kind == "dual":
            copy, chosen = self._copy(own, free, held, best, None)
            return broken, dual_value(copy.cost, add_stationarity(builder, copy, chosen), chosen)
        copy, chosen = self._copy(own, free, held, best, gives)
        add_equilibrium(builder, Level.single(copy, chosen))
        return broken, copy.cost

    def _copy(self, own: Program, free: Mask, held: Mask, best: Floats, gives: Rows | None) -> tuple[Program, Mask]:
        """The follower's program in new continuous columns, and which those are.

        With `gives`, its rows give by that much, and are required.
        """
        builder, columns = self._builder, np.where(held, NONE, np.arange(own.width))
        columns[free] = builder.add_columns(int(free.sum()), own.lower[free], own.upper[free])
        cost, rows = own.cost.mapped(columns, best).merged(), own.rows.mapped(columns, best).merged()
        if gives:
            rows = (rows - gives).merged()
            builder.add_rows(rows)
        whole = builder.program()
        chosen = np.isin(np.arange(whole.width), columns[free])
        return Program(whole.lower, whole.upper, whole.integer, cost, rows, own.equal), chosen


def _yielding(own: Program, held: Mask, best: Floats) -> Rows:
    """Each column as a formula: the reply, less any part that a leader's binary switches off, as in interdiction.

    Any such formula gives a valid cut, and this one stays feasible for more of the leader's choices.
    """
    rows, whole = own.rows.merged(), Rows.of_columns(np.arange(own.width))
    short = rows.keeping(((rows.lengths() == 2) & ~rows.quadratic())[rows.row])
    mine, theirs = short.keeping(held[short.left]), short.keeping(~held[short.left] & own.binary[short.left])
    one, other = matches(theirs.row, mine.row)
    column, switch = mine.left[one], theirs.left[other]
    flipped = rows.constant[mine.row[one]] + theirs.value[other] * (1 - best[switch].round())
    blocks = (
        (flipped <= NOISE)
        & (flipped + mine.value[one] * best[column] > NOISE)
        & (own.lower[column] <= 0)
        & (own.upper[column] >= 0)
    )
    column, first = np.unique(column[blocks], return_index=True)
    switch, reply = switch[blocks][first], whole.fixed(held, best)
    is_on = best[switch].round()
    return reply.replaced(column, (whole[switch] * (2 * is_on - 1) + (1 - is_on)) * best[column])


def _least_excess(row: Rows, integer: Mask) -> float:
    """Over whole numbers with commensurate coefficients a row moves in steps, so its least positive value is known.

    Zero for any other row, and for steps too fine for a solver to tell apart.
    """
    ratios = [Fraction(value).limit_denominator(100_000) for value in row.value.tolist()]
    if row.touching(~integer)[0] or not np.allclose(np.array(ratios, float), row.value, EXACT, 0):
        return 0.0
    common = lcm(*(ratio.denominator for ratio in ratios))
    step = gcd(*(int(ratio * common) for ratio in ratios)) / common
    constant = float(row.constant[0])
    if step < CLEARLY:
        return 0.0
    return float(constant + step * (np.floor((SOLVER_SLACK - constant) / step) + 1))


def generated(problem: Problem, run: Run, cuts: str, most_rounds: int | None = None) -> Answer:
    """Plans and cuts in turn, from the run's best plan and bound. After `most_rounds` it settles for the gap."""
    run.explain(_ROUNDS)
    master, note = _Master(problem, run, cuts), _APART
    for number in run.rounds[:most_rounds]:
        run.phase(f"Round {number}: planning")
        plan = master.solve()
        if plan.point is None:  # the cuts left nothing, but for any plan that rounding hid
            return replace(run.best, status=Status.FEASIBLE) if run.best else shape.without_answer(problem, run)
        lower = master.infimum(plan)
        run.prove(min(lower, run.best.cost if run.best else np.inf))
        run.phase(f"Round {number}: seeking the worst case")
        answer, is_cut = master.judge(plan)
        replies.offer_if_better(answer, run)
        upper = run.best.cost if run.best else np.inf
        run.record(run.bound, upper, solving.traced(problem, number, plan.point[: problem.program.width]))
        if run.control.closes(max(plan.bound, run.bound), upper):
            note = _APPROACHED
            break
        if not is_cut:
            break
    else:
        note = f"the bounds had not met after {len(run.rounds[:most_rounds])} rounds"
        if most_rounds is None:
            raise Halted(Status.LIMIT, note)
    if run.best is None:
        return Answer(Status.NOT_CONVERGED, bound=run.bound, note=note)
    return replies.with_bound(run.best, run.bound, run, note)


def _solve(problem: Problem, run: Run) -> Answer:
    return replies.with_candour(problem, generated(problem, run, run.options.word("cuts", "kkt")), run)


def _unpriced(problem: Problem) -> str | None:
    shared = followers_of(problem).shared
    if shared.any():
        return f"it sets no prices, and {needs.row_line(problem, shared)} is shared"
    return "it gives no prices for `dual`" if len(dual_columns(problem)[0]) else None


_CUTS = Option("cuts", "How a cut describes the continuous part of a past reply.", "kkt", "choice", ("kkt", "dual"))
METHOD = Method(
    *("ccg", "Generate the follower's replies", Guarantee.EXACT),
    *((*shape.BILEVEL, solving.no_tie_break, _unpriced), _solve, (_CUTS,)),
)
