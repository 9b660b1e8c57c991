"""Best replies. A convex quadratic player's problem is built once, and only its slopes change between rounds."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, matches
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, SOLVER_SLACK, size_of
from saddlepoint.model.games.levels import Level, best_response_problem
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_local_nlp, solve_lowered
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import shape
from saddlepoint.solvers.games.active_set import ActiveSet
from saddlepoint.solvers.games.deviations import gap_units, solved_around
from saddlepoint.solvers.games.diagnosis import field_of
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.gradients import SMOOTH

_DENSE_UP_TO = 120  # decisions and rules together
_LAST_DIGITS = EXACT / 100  # what plain arithmetic leaves of a reply that is solved exactly
_RUNAWAY = 1e9  # a local search that ends this far out found no minimum
_SURELY = 1e-3  # of what rounding explains


class Replies:
    """`tau` weighs a pull to a centre. Smooth nonlinear players search locally, until `is_global` is set."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._level = problem, run, shape.players_of(problem)
        level, program = self._level, problem.program
        self.is_exact = level.is_quadratic and program.rows.is_affine and not program.integer.any()
        self.is_exact &= bool(convex_members(level).all()) and not level.coupled().any()
        is_smooth = all(part.function in SMOOTH for part in level.definitions) and not program.integer.any()
        self.is_global = level.is_quadratic or not is_smooth
        self.noise = _LAST_DIGITS if self.is_exact else SOLVER_SLACK
        self.tau, self.multipliers = 0.0, np.full(len(program.rows), np.nan)
        self._bends = (
            best_response_problem(level, np.zeros(program.width)).costs.products() if level.is_quadratic else None
        )
        self._singles = [] if self.is_exact else [level.only(member) for member in range(level.count)]
        self._quadratics = self._built() if self.is_exact else []
        self._uses = program.rows[level.shared].substituted(program.sums()) if self.is_exact else None

    def _built(self) -> list["_Quadratic"]:
        level, sums = self._level, self._level.program.sums()
        plain, groups = replace(level.program, rows=level.program.rows.substituted(sums), definitions=()), []
        moves = sums.keeping(sums.left != sums.row)
        for member_of in (level.member, level.binds, level.member[moves.left]):
            member, entry = matches(member_of, np.arange(level.count))
            groups.append(np.split(entry, np.searchsorted(member, np.arange(1, level.count))))
        assert self._bends is not None
        slopes = field_of(level)[1]
        return [
            _Quadratic(plain, own, rules, self._bends[[member]], slopes[own], moves.keeping(terms), self._run.control)
            for member, (own, rules, terms) in enumerate(zip(*groups, strict=True))
        ]

    def curvature(self) -> float:
        """How fast a typical slope changes with its own decision; with no curvature, the slope over the decision's
        size.
        """
        level, start = self._level, shape.start_of(self._problem)
        squares = self._bends.value[self._bends.left == self._bends.right] if self._bends else np.zeros(0)
        if len(squares):
            return 2 * float(np.median(np.abs(squares)))
        span = (level.program.upper - level.program.lower)[level.own]
        size = np.median(np.where(np.isfinite(span), span, size_of(start[level.own])))
        slopes = np.abs(level.costs.value[level.moved(level.costs, np.arange(level.count))[0]])
        return float(np.median(slopes) / max(size, NOISE)) if len(slopes) else 1.0

    def sweep(self, members: Ints, start: Floats, prices: Floats, centre: Floats, at_once: bool) -> Floats:
        point, level = start.copy(), self._level
        paid = np.full(len(level.binds), np.nan)
        paid[level.shared] = prices
        charges = None if self._uses is None else self._uses.weighed(prices, len(point)) * level.weights[level.member]
        for member in members.tolist():
            seen = start if at_once else point
            if charges is None:
                reply = self._general(self._singles[member], seen, paid, centre)
                point = evaluate_definitions(level.program, np.where(level.member == member, reply, point))
                continue
            player = self._quadratics[member]
            found = self._sound(player.reply(seen, charges, self.tau, centre), member)
            assert found.point is not None
            self.multipliers[player.rules] = found.multipliers
            player.move(point, found.point)
        return evaluate_definitions(level.program, point)

    def _sound(self, found: Solution, member: int) -> Solution:
        if found.status is Status.OPTIMAL:
            return found
        name = self._problem.owner_at(int(self._level.owners[member]))[1]
        if found.status is Status.UNBOUNDED:
            mend = "use `proximal-pricing`" if self._level.shared.any() else "give its decisions bounds"
            raise Halted(Status.NOT_CONVERGED, f"`{name}` can improve without limit; {mend}")
        raise Halted(Status.INFEASIBLE, f"those of `{name}` contradict one another")

    def _general(self, single: Level, point: Floats, prices: Floats, centre: Floats) -> Floats:
        found, own = best_response_problem(single, point, prices), np.flatnonzero(single.own)
        away = Rows.of_columns(own) - centre[own]
        program = replace(
            found.program, cost=(found.program.cost + (away * away).total() * self.tau).merged().varying()
        )
        here = evaluate_definitions(program, np.pad(np.where(single.own, point, 0.0), (0, program.width - len(point))))
        best = None if self.is_global else solve_local_nlp(program, here, self._run.control)
        if best is None or not (holds(program, best) and np.abs(best[own]).max() < _RUNAWAY):
            unit = float(gap_units(program, program.cost, here)[0])
            solution = solved_around(replace(program, cost=program.cost * (1 / unit)), here, self._run.control)
            if solution.status is Status.INFEASIBLE and self._level.coupled()[single.binds == 0].any():
                return point  # the others leave no room now, but may once they have moved
            best = self._sound(solution, int(self._level.member[own[0]])).point
            assert best is not None
            if solution.multipliers is not None and not program.integer.any():
                self.multipliers[found.source] = solution.multipliers * unit
            elif holds(program, sharp := solve_local_nlp(program, best, self._run.control), 0.01):
                best = min(evaluate_definitions(program, best), sharp, key=lambda end: program.cost.at(end)[0])
        best = np.where(program.integer, best.round(), best)
        return point if _is_as_good(program, here, evaluate_definitions(program, best)) else best[: len(point)]


def _is_as_good(program: Program, own: Floats, best: Floats) -> bool:
    """A player who is indifferent stays put, or a game with ties would never settle. Only terms that change count."""
    before, after = program.cost.terms_at(own), program.cost.terms_at(best)
    changes = before != after
    gain, size = (before - after)[changes].sum(), np.abs(before[changes]).sum()
    return holds(program, own, _SURELY) and bool(np.isfinite(size) and gain <= _LAST_DIGITS / 10 * size)


class _Quadratic:
    """`moves` says how the totals rise with this player's decisions."""

    def __init__(
        self, whole: Program, columns: Ints, rules: Ints, bend: Rows, slopes: Rows, moves: Rows, control: SolveControl
    ) -> None:
        self.columns, self.rules, self._control, self._slopes = columns, rules, control, slopes
        local = np.full(whole.width, NONE)
        local[columns] = np.arange(len(columns))
        kinds = whole.lower[columns], whole.upper[columns], whole.integer[columns]
        self._program = Program(*kinds, bend.mapped(local), whole.rows[rules].mapped(local), whole.equal[rules])
        self._moves = moves.row, local[moves.left], moves.value
        self._pull(0.0)

    def _pull(self, tau: float) -> None:
        places = np.arange(len(self.columns))
        self._tau, self._bend = tau, (self._program.cost + Rows.of_terms(1, 0, places, tau, places)).merged()
        is_small = len(self.columns) + len(self.rules) <= _DENSE_UP_TO
        self._active = ActiveSet(self._program, self._bend) if is_small else None

    def reply(self, point: Floats, charges: Floats, tau: float, centre: Floats) -> Solution:
        if tau != self._tau:
            self._pull(tau)
        own = point[self.columns]
        slopes = self._slopes.at(point) + charges[self.columns] + 2 * tau * (own - centre[self.columns])
        quick = self._active.solve(slopes, own) if self._active else None
        if quick is not None:
            return quick
        linear = slopes - self._bend.tangent(own).weighed(np.ones(1), len(own))
        program = replace(self._program, cost=(self._bend + Rows.of_terms(1, 0, np.arange(len(own)), linear)).merged())
        solution = require_conclusive(solve_lowered(program, self._control))
        is_tied = (
            solution.status is Status.OPTIMAL
            and solution.point is not None
            and _is_as_good(program, own, solution.point)
        )
        return replace(solution, point=own) if is_tied else solution

    def move(self, point: Floats, own: Floats) -> None:
        """Takes the new decisions into the point, and into the totals that hold them."""
        totals, places, rates = self._moves
        np.add.at(point, totals, rates * (own - point[self.columns])[places])
        point[self.columns] = own
