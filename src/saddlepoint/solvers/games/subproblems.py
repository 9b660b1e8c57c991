"""The players' subproblems in a best-response sweep.

    min f_i(x_i, x_-i) + w_i λ'g(x_i, x_-i) + τ ‖x_i - c_i‖²   over player i's own constraints

If all are convex QPs without coupling constraints, each is built once and only its linear term
changes. Otherwise each is built at the point, and solved locally if it is smooth and not quadratic,
until `is_global` is set. A player who is indifferent stays put, or a game with ties would cycle.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, matches
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, SOLVER_SLACK, size_of
from saddlepoint.model.games.levels import best_response_problem
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_local_nlp, solve_lowered
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.active_set import ActiveSet
from saddlepoint.solvers.games.deviations import gap_units, own_point, solve_for_step
from saddlepoint.solvers.games.diagnosis import pseudo_gradient
from saddlepoint.solvers.games.players import is_smooth, players_of, start_point
from saddlepoint.solvers.rewrites.convexity import convex_players

_DENSE_UP_TO = 120  # decisions and constraints together
_LAST_DIGITS = EXACT / 100  # what plain arithmetic leaves of a response that is solved exactly
_TIE = _LAST_DIGITS / 10  # of the terms that change
DIVERGED_SEARCH = 1e9  # a local search that ends this far out found no minimum
_POLISHED, _SURELY = 0.01, 1e-3  # of the violation that rounding explains


class Subproblems:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._level = problem, run, players_of(problem)
        level, program = self._level, problem.program
        is_qp = level.is_quadratic and program.rows.is_affine and not program.integer.any()
        is_convex_qp = is_qp and bool(convex_players(level).all())
        self.are_convex_qps = is_convex_qp and not level.coupling_rows().any()
        self.is_global = level.is_quadratic or not is_smooth(level)
        self.noise = _LAST_DIGITS if self.are_convex_qps else SOLVER_SLACK
        self.pulls = np.ones(program.width)  # each column's multiple of τ
        self.tau, self.multipliers = 0.0, np.full(len(program.rows), np.nan)

        self._own_quadratics: Rows | None = None  # per player: its terms in two of its decisions
        if level.is_quadratic:
            at_origin = best_response_problem(level, np.zeros(program.width))
            self._own_quadratics = at_origin.costs.products()
        if self.are_convex_qps:
            self._qps = self._build_qps()
            self._shared = program.rows[level.shared].substituted(program.sums())
        else:
            self._singles = [level.only(player) for player in range(level.count)]

    def _build_qps(self) -> list["_ParametricQp"]:
        level, sums = self._level, self._level.program.sums()
        inlined = replace(level.program, rows=level.program.rows.substituted(sums), definitions=())
        sum_terms = sums.keeping(sums.left != sums.row)

        def by_player(owner: Ints) -> list[Ints]:
            player, entry = matches(owner, np.arange(level.count))
            return np.split(entry, np.searchsorted(player, np.arange(1, level.count)))

        assert self._own_quadratics is not None
        columns, constraints = by_player(level.player), by_player(level.binds)
        terms, gradient = by_player(level.player[sum_terms.left]), pseudo_gradient(level)[1]
        return [
            _ParametricQp(
                inlined,
                columns[player],
                constraints[player],
                self._own_quadratics[[player]],
                gradient[columns[player]],
                (sum_terms.row[own], sum_terms.left[own], sum_terms.value[own]),
                self._run.control,
            )
            for player, own in enumerate(terms)
        ]

    def pull_by_curvature(self) -> None:
        """Gives each squared decision a τ in proportion to its curvature, so that no choice of units slows it."""
        if self._own_quadratics:
            squares = self._own_quadratics.keeping(self._own_quadratics.left == self._own_quadratics.right)
            self.pulls[squares.left] = 2 * np.abs(squares.value) / self.typical_curvature()

    def typical_curvature(self) -> float:
        """The median of the Hessian's diagonal or, without squares, a gradient over a range."""
        level, quadratics = self._level, self._own_quadratics
        squares = quadratics.value[quadratics.left == quadratics.right] if quadratics else np.zeros(0)
        if len(squares):
            return 2 * float(np.median(np.abs(squares)))
        ranges = (level.program.upper - level.program.lower)[level.own]
        start = start_point(self._problem)[level.own]
        size = np.median(np.where(np.isfinite(ranges), ranges, size_of(start)))
        term, _ = level.moved_terms(level.costs, np.arange(level.count))
        coefficients = np.abs(level.costs.value[term])
        return float(np.median(coefficients) / max(size, NOISE)) if len(term) else 1.0

    def sweep(self, players: Ints, start: Floats, duals: Floats, centre: Floats, is_jacobi: bool) -> Floats:
        """The point after those players have responded. `duals` are the shared constraints'."""
        point, level = start.copy(), self._level
        if self.are_convex_qps:
            charges = self._shared.weighted_coefficients(duals, len(point)) * level.weights[level.player]
            for player in players.tolist():
                qp = self._qps[player]
                found = qp.solve(start if is_jacobi else point, charges, self.tau * self.pulls[qp.columns], centre)
                qp.update(point, self._require_optimal(found, player))
                self.multipliers[qp.constraints] = found.multipliers
        else:
            multipliers = np.full(len(level.binds), np.nan)
            multipliers[level.shared] = duals
            for player in players.tolist():
                response = self._respond(player, start if is_jacobi else point, multipliers, centre)
                point = np.where(level.player == player, response, point)
                point = evaluate_definitions(level.program, point)
        return evaluate_definitions(level.program, point)

    def _require_optimal(self, found: Solution, player: int) -> Floats:
        if found.status is Status.OPTIMAL:
            assert found.point is not None
            return found.point
        name = self._problem.owner_at(int(self._level.owners[player]))[1]
        if found.status is Status.UNBOUNDED:
            has_shared = self._level.shared.any()
            advice = "use `proximal-pricing`" if has_shared else "give its decisions bounds"
            raise Halted(Status.NOT_CONVERGED, f"`{name}` can improve without limit; {advice}")
        raise Halted(Status.INFEASIBLE, f"those of `{name}` contradict one another")

    def _respond(self, player: int, point: Floats, multipliers: Floats, centre: Floats) -> Floats:
        single, control = self._singles[player], self._run.control
        subproblem = best_response_problem(single, point, multipliers)
        own = np.flatnonzero(single.own)
        distance = Rows.of_columns(own) - centre[own]
        cost = subproblem.program.cost + (distance * distance * self.pulls[own]).total() * self.tau
        program = replace(subproblem.program, cost=cost.merged().varying())
        current = own_point(single, program, point)

        best = None if self.is_global else solve_local_nlp(program, current, control)
        if best is None or not (is_feasible_point(program, best) and np.abs(best[own]).max() < DIVERGED_SEARCH):
            unit = float(gap_units(program, program.cost, current)[0])
            found = solve_for_step(replace(program, cost=program.cost * (1 / unit)), current, control)
            if found.status is Status.INFEASIBLE and self._level.coupling_rows()[single.binds == 0].any():
                return point  # the others leave no room now, but may once they have moved
            best = self._require_optimal(found, player)
            if found.multipliers is not None and not program.integer.any():
                self.multipliers[subproblem.source] = found.multipliers * unit
            elif is_feasible_point(program, polished := solve_local_nlp(program, best, control), _POLISHED):
                candidates = evaluate_definitions(program, best), polished
                best = min(candidates, key=lambda candidate: program.cost.at(candidate)[0])
        best = program.rounded(best)
        is_tie = _is_tie(program, current, evaluate_definitions(program, best))
        return point if is_tie else best[: len(point)]


def _is_tie(program: Program, current: Floats, best: Floats) -> bool:
    """Whether the current point is feasible and as good. Only terms that change count."""
    before, after = program.cost.terms_at(current), program.cost.terms_at(best)
    changes = before != after
    gain, size = (before - after)[changes].sum(), np.abs(before[changes]).sum()
    return is_feasible_point(program, current, _SURELY) and bool(np.isfinite(size) and gain <= _TIE * size)


class _ParametricQp:
    """One player's convex QP. `sum_terms` are its decisions' terms in the model's long sums."""

    def __init__(
        self,
        game: Program,
        columns: Ints,
        constraints: Ints,
        quadratic: Rows,
        gradient: Rows,
        sum_terms: tuple[Ints, Ints, Floats],
        control: SolveControl,
    ) -> None:
        self.columns, self.constraints = columns, constraints
        self._control, self._gradient = control, gradient
        local = np.full(game.width, NONE)
        local[columns] = np.arange(len(columns))
        domain = game.lower[columns], game.upper[columns], game.integer[columns]
        rows, equal = game.rows[constraints].mapped(local), game.equal[constraints]
        self._program = Program(*domain, quadratic.mapped(local), rows, equal)
        sums, decisions, coefficients = sum_terms
        self._sum_terms = sums, local[decisions], coefficients
        self._set_tau(np.zeros(len(columns)))

    def _set_tau(self, tau: Floats) -> None:
        columns = np.arange(len(self.columns))
        proximal = Rows.of_terms(1, 0, columns, tau, columns)
        self._tau, self._quadratic = tau, (self._program.cost + proximal).merged()
        is_small = len(self.columns) + len(self.constraints) <= _DENSE_UP_TO
        self._active_set = ActiveSet(self._program, self._quadratic) if is_small else None

    def solve(self, point: Floats, charges: Floats, tau: Floats, centre: Floats) -> Solution:
        if (tau != self._tau).any():
            self._set_tau(tau)
        current = point[self.columns]
        gradient = self._gradient.at(point) + charges[self.columns]
        gradient = gradient + 2 * tau * (current - centre[self.columns])
        found = self._active_set.solve(gradient, current) if self._active_set else None
        if found is not None:
            return found

        linear = gradient - self._quadratic.tangent(current).weighted_coefficients(np.ones(1), len(current))
        cost = self._quadratic + Rows.of_terms(1, 0, np.arange(len(current)), linear)
        program = replace(self._program, cost=cost.merged())
        found = require_conclusive(solve_lowered(program, self._control))
        if found.status is not Status.OPTIMAL or found.point is None:
            return found
        return replace(found, point=current) if _is_tie(program, current, found.point) else found

    def update(self, point: Floats, response: Floats) -> None:
        """Writes the response into the point, and into the sums that hold it."""
        sums, local, coefficients = self._sum_terms
        np.add.at(point, sums, coefficients * (response - point[self.columns])[local])
        point[self.columns] = response
