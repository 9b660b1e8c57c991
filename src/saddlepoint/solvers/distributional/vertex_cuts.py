"""`vertex-generation`: two-stage DRO under moments or a Wasserstein ball, with many dual vertices.

    master:      the counterpart for the loss max_k pi_k'h(x, xi), over the vertices pi_k so far
    subproblem:  max_{pi in Pi, xi} pi'h(x, xi) - majorant(xi), where the master's dual is the majorant

Some of the pieces give a lower bound. New ones come from the recourse at the worst-case atoms, and
only when that yields none is the bilinear subproblem solved globally. The method ends when its value
is within the tolerance. No feasibility cuts are made, so the recourse must be complete.
A first stage costs at most the master's value plus the subproblem's, or before that a Lipschitz bound.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of
from saddlepoint.model.distributions.ambiguity_sets import Moments, WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.polytopes import distinct_rows
from saddlepoint.model.unknowns.shorthands import TINY, add_copies_of, positions_in
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.cells import Atoms
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.moments import support_of
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.distributional.second_stage import (
    LinearRecourse,
    recourse_constraint,
    second_stage,
    with_pieces,
)
from saddlepoint.solvers.distributional.wasserstein_dual import WassersteinDual, dual_norm, is_separable, rooms
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits

_LEAST_GAIN = 1e-8  # relative, by which a new piece must exceed the known ones
_MOST_NEIGHBOURS = 600
_FURTHEST = 1e6  # radii, beyond which a bound on a move is of no use
_WIDEST_GAP = 0.1  # of the global search
_STEP = Step(
    "Vertices of the recourse's dual, as needed",
    "Each vertex gives one piece of the loss, so planning with some of them gives a bound. The recourse at the points "
    "of the worst distribution turns up more, and a global search shows when none is missing.",
    formula=r"Q(x, \xi) \ge \pi_k^\top (h + A x + C \xi), \quad k = 1, \ldots, K",
)


class _Oracle:
    """The recourse of one first stage, with the parameters numbered from 0."""

    def __init__(self, second: LinearRecourse, dro: DroModel, point: Floats, primal: PrimalOracle, run: Run) -> None:
        numbers = positions_in(dro.uncertain)
        self.second, self.run, self.shape = second, run, primal.uncertainty_set.shape
        self.rows = second.rows.mapped(numbers, point).merged()
        self.rest = second.rest.mapped(numbers, point).merged()
        self.slopes = self.rows.transposed(np.arange(len(self.rows)), self.shape.size)

    def _optimal_duals(self, gains: Floats) -> Floats:
        """argmax gains'pi for each row of gains, from one solve."""
        builder = ProgramBuilder()
        columns, _ = add_copies_of(builder, self.second.dual, count=len(gains))
        sizes = np.maximum(np.abs(gains).max(axis=1, keepdims=True), TINY)
        builder.cost = Rows.of_terms(1, 0, columns, -gains / sizes)
        found = self.run.solve(builder.program())
        if found.status is not Status.OPTIMAL or found.point is None:
            raise Halted(
                Status.NOT_CONVERGED,
                "with so large a second stage, every plan needs a recourse in every outcome; add a costly last resort",
            )
        return np.asarray(found.point[columns])

    def at(self, scenarios: Floats) -> Floats:
        return self._optimal_duals(self.rows.at(scenarios))

    def steepest(self) -> Floats:
        slopes = self.rows.dense(np.arange(self.shape.size)).T
        return self._optimal_duals(np.vstack([slopes, -slopes]))

    @cached_property
    def slope_ranges(self) -> Floats:
        """The most that the recourse's cost rises with each parameter, and falls."""
        both_ways = Rows.stacked([self.slopes, -self.slopes])
        return row_maxima(self.run.control)(self.second.dual, both_ways).reshape(2, -1)

    def losses(self, scenarios: Floats) -> tuple[Floats, Floats]:
        """The loss in each scenario, and the vertex that gives it."""
        duals = self.at(scenarios)
        return (duals * self.rows.at(scenarios)).sum(axis=1) + self.rest.at(scenarios)[:, 0], duals

    def lipschitz_bound(self, ambiguity: Moments | WassersteinBall) -> float:
        """At most the worst mean: the loss at the centre, plus its steepest slopes times how far mass may go."""
        own = self.rest.dense(np.arange(self.shape.size))[0]
        highest, lowest = own + self.slope_ranges[0], own - self.slope_ranges[1]
        if isinstance(ambiguity, Moments):  # E|xi_j - mean_j| is at most a deviation
            deviations = np.linalg.norm(ambiguity.root, axis=1)
            spread = (highest - lowest)[deviations > 0] @ deviations[deviations > 0] / 2
            if ambiguity.doubt:  # the mean moves too, so the slopes do not cancel
                steepest = np.maximum(highest, -lowest)[deviations > 0]
                spread = steepest @ deviations[deviations > 0] * ambiguity.doubt.ceiling**0.5
            return float(self.losses(ambiguity.mean[None])[0][0] + spread)
        slope = np.linalg.norm(np.maximum(highest, -lowest), dual_norm(ambiguity.norm))
        return float(ambiguity.weights @ self.losses(ambiguity.points)[0] + (slope and ambiguity.radius * slope))

    def climbed(self, ambiguity: WassersteinBall, dual: WassersteinDual, point: Floats, atoms: Atoms) -> Floats:
        """Vertices that beat the majorant where one entry of an atom goes to a bound of the box, or back."""
        assert atoms.origins is not None
        size, origins = self.shape.size, ambiguity.points[atoms.origins]
        up, down = np.nan_to_num(rooms(ambiguity, self.shape)[:, atoms.origins], posinf=0.0)
        targets = np.array([origins, origins + up, origins - down])
        way, atom, entry = np.nonzero(~np.isclose(targets, atoms.points, NOISE, NOISE))
        chosen = np.random.default_rng(self.run.control.seed).permutation(len(atom))[:_MOST_NEIGHBOURS]
        way, atom, entry = way[chosen], atom[chosen], entry[chosen]
        if not len(atom):
            return np.zeros((0, len(self.rows)))
        scenarios, sample = atoms.points[atom], atoms.origins[atom]
        scenarios[np.arange(len(atom)), entry] = targets[way, atom, entry]
        losses, duals = self.losses(scenarios)

        # Each vertex is judged at its own best scenario, where every entry moves that pays its fare.
        slopes = duals @ self.rows.dense(np.arange(size)) + self.rest.dense(np.arange(size)) - dual.tilt.at(point)
        at_origin = losses - scenarios @ dual.tilt.at(point) + (slopes * (origins[atom] - scenarios)).sum(axis=1)
        fare = float(dual.multiplier.at(point)[0])
        gains = np.maximum((slopes - fare) * up[atom], (-slopes - fare) * down[atom]).clip(0).sum(axis=1)
        excess = at_origin + gains - dual.heights.at(point)[sample]
        order = np.argsort(-excess)
        best = order[np.unique(sample[order], return_index=True)[1]]
        return np.asarray(duals[best[excess[best] > ROUNDING * size_of(losses[best])]])

    def missing(
        self, form: Formulation, constraint: RiskConstraint, point: Floats, slack: float
    ) -> tuple[Floats, float]:
        """The vertices at which the loss most exceeds the majorant, and the mean excess."""
        ambiguity, size, dual = constraint.ambiguity, self.shape.size, self.second.dual
        most = self.slope_ranges
        control = replace(self.run.control, tolerance=min(slack, _WIDEST_GAP), is_brisk=True)
        intercept = Rows.of_matrix(self.rows.constant[None], np.arange(len(self.rows)))
        weights = ambiguity.weights.tolist() if isinstance(ambiguity, WassersteinBall) else [1.0]
        duals, excess = [], 0.0
        for sample, weight in enumerate(weights):
            builder = ProgramBuilder(dual)
            slopes = builder.add_variables(size, -most[1], np.maximum(most[0], -most[1]))
            builder.add_rows(slopes - self.slopes, True)
            if isinstance(ambiguity, Moments):
                matrix, ridge = form.quadratics[constraint].at(point), slack / 4
                scenario, majorant = self._quadratic_majorant(builder, ambiguity, matrix, slopes, ridge)
            else:
                scenario, majorant = self._transport_majorant(builder, form, constraint, point, sample)
            recourse_cost = intercept + (slopes * scenario).total()
            builder.cost = majorant - recourse_cost - self.rest.substituted(scenario)
            found = self.run.solve(builder.program(), control)
            if found.status is not Status.OPTIMAL or found.point is None:
                note = "the search for a missing piece needs bounds on the unknowns; add them"
                raise Halted(Status.NOT_CONVERGED, note)
            duals.append(found.point[: len(self.rows)])
            excess += weight * max(-found.bound, 0.0)
        return np.array(duals), excess

    def _in_support(self, builder: ProgramBuilder) -> Rows:
        columns, _ = add_copies_of(builder, self.shape.program)
        return Rows.of_columns(columns[0, : self.shape.size])

    def _quadratic_majorant(
        self, builder: ProgramBuilder, ambiguity: Moments, entries: Floats, slopes: Rows, ridge: float
    ) -> tuple[Rows, Rows]:
        """A scenario, and the majorant there. With no support, the slopes give the worst scenario.

        For that the majorant is made strictly convex, which raises its mean by `ridge`.
        """
        rank, root = ambiguity.rank, ambiguity.root
        matrix, own = entries.reshape(rank + 1, -1), np.arange(self.shape.size)
        if support_of(ambiguity, self.shape).forms:
            scenario = self._in_support(builder)
            whiten = Rows.of_matrix(np.asarray(np.linalg.pinv(root), np.float64), own)
            standard = whiten.substituted(scenario - ambiguity.mean)
        else:
            ridge /= ambiguity.doubt.ceiling if ambiguity.doubt else 1.0
            matrix = matrix + np.diag([0.0, *[ridge / rank] * rank])
            inverse = np.linalg.inv(matrix[1:, 1:])
            peak = Rows.of_matrix(inverse @ root.T / 2, own) - np.asarray(inverse @ matrix[0, 1:])
            standard = peak.substituted(slopes + self.rest.dense(own)[0])
            scenario = (Rows.of_matrix(root, np.arange(rank)) + ambiguity.mean).substituted(standard)
        lifted = Rows.stacked([Rows.of_numbers([1.0]), standard])
        row, column = np.indices(matrix.shape).reshape(2, -1)
        return scenario, (lifted[row] * lifted[column] * matrix.ravel()).total()

    def _transport_majorant(
        self, builder: ProgramBuilder, form: Formulation, constraint: RiskConstraint, point: Floats, sample: int
    ) -> tuple[Rows, Rows]:
        """A scenario, and the majorant there. In a box, each entry stays or goes to a bound."""
        ambiguity, size = constraint.ambiguity, self.shape.size
        assert isinstance(ambiguity, WassersteinBall)
        origin = ambiguity.points[sample]
        if is_separable(ambiguity, self.shape) and ambiguity.norm == ambiguity.order == 1:
            room = np.nan_to_num(rooms(ambiguity, self.shape)[:, sample], posinf=0.0)
            up, down = (Rows.of_columns(builder.add_binaries(size)) for _ in range(2))
            builder.add_rows(up + down - 1.0)
            scenario = up * room[0] - down * room[1] + origin
            distance = (up * room[0] + down * room[1]).total()
        else:
            scenario, distance = self._in_support(builder), builder.add_variables(1)
            group = np.zeros(size, np.int64)
            add_norm_limits(builder, scenario - origin, group, ambiguity.norm, distance)
        dual = form.wasserstein_duals[constraint]
        if ambiguity.order == 2:
            own = np.abs(self.rest.dense(np.arange(size))[0] - dual.tilt.at(point))
            steepest = np.linalg.norm(np.abs(self.slope_ranges).max(axis=0) + own, dual_norm(ambiguity.norm))
            reach = ambiguity.radius * steepest / (2 * max(float(dual.multiplier.at(point)[0]), TINY))
            if reach < _FURTHEST * ambiguity.radius:  # beyond it the fare rises faster than any loss
                moves = scenario - origin
                builder.add_rows(Rows.stacked([distance, moves, -moves]) - float(reach))
            distance = distance * distance * (1 / max(ambiguity.radius, TINY))
        transport = distance * float(dual.multiplier.at(point)[0])
        tilt = (scenario * dual.tilt.at(point)).total()
        return scenario, transport + tilt + float(dual.heights.at(point)[sample])


class _Master:
    """`form` and `answer` are those of the last solve. `is_complete` says that no piece is missing."""

    form: Formulation
    answer: Answer

    def __init__(self, dro: DroModel, primal: PrimalOracle, run: Run, is_exact: bool) -> None:
        self._dro, self._primal, self._run, self._is_exact = dro, primal, run, is_exact
        self._constraint = recourse_constraint(dro)
        second, ambiguity = second_stage(dro, self._constraint), self._constraint.ambiguity
        assert second and isinstance(ambiguity, Moments | WassersteinBall)
        self._second, self.is_complete = second, False
        self.incumbent: Answer | None = None
        # In a constraint, missing pieces leave it open whether a first stage is feasible at all.
        self._is_bounded = self._constraint.row == NONE and self._constraint.event is None
        self._typical = ambiguity.sigma_points if isinstance(ambiguity, Moments) else ambiguity.points
        oracle = _Oracle(second, dro, np.nan_to_num(dro.any_point()), primal, run)
        first = [oracle.at(self._typical), oracle.steepest(), oracle.at(0 * self._typical[:1])]
        self._duals = distinct_rows(np.vstack(first))

    def solve(self) -> Solution:
        pieces, run = _pieces(self._second, self._duals), self._run.subrun(self._run.problem)
        self._current = with_pieces(self._dro, self._constraint, pieces, Rows.of_numbers([]))
        self.form, found = solving.solve_counterpart(self._current, self._primal, run, self._is_exact)
        self.answer = found
        return Solution(found.status, found.point, found.cost, found.bound)

    def solve_subproblem(self, solution: Solution) -> SubproblemResult:
        assert solution.point is not None
        dro, run = self._dro, self._run
        if self.form.is_exact:
            run.update_bound(solution.bound)
        point = evaluate_definitions(dro.program, solution.point[: dro.program.width])
        constraint = self._current.constraints[dro.constraints.index(self._constraint)]
        oracle = _Oracle(self._second, dro, point, self._primal, run)
        ambiguity = constraint.ambiguity
        assert isinstance(ambiguity, Moments | WassersteinBall)
        if self._is_bounded and self.incumbent is None:
            self._offer(solution, oracle.lipschitz_bound(ambiguity) + float(constraint.outside.at(point)[0]))
        atoms = self._primal.atoms(self._current, constraint, point)
        improving = _improving(oracle, np.vstack([atoms.points, self._typical]), self._duals)
        new, excess = np.vstack([improving, _steeper_duals(oracle, self._duals)]), np.inf
        if (
            isinstance(ambiguity, WassersteinBall)
            and ambiguity.norm == ambiguity.order == 1
            and is_separable(ambiguity, oracle.shape)
        ):
            climbed = oracle.climbed(ambiguity, self.form.wasserstein_duals[constraint], solution.point, atoms)
            new = np.vstack([new, climbed[_are_new(climbed, self._duals)]])
        slack = run.control.tolerance * size_of(solution.cost)
        if not len(new):
            new, excess = oracle.missing(self.form, constraint, solution.point, slack)
        self.is_complete = bool(excess <= 2 * slack)
        if self._is_bounded and not self.is_complete:
            self._offer(solution, solution.cost + excess)
        upper = solution.cost + excess if constraint.row == NONE else np.inf
        upper = min(upper, self.incumbent.cost) if self.incumbent else upper
        add_cut = partial(self._add_vertices, new)
        return SubproblemResult(None, add_cut, is_last=self.is_complete, traced_upper=upper)

    def _offer(self, solution: Solution, cost: float) -> None:
        """`cost` is proved for the master's first stage. The known pieces' worst distribution may fall short of it."""
        if cost < (self.incumbent.cost if self.incumbent else np.inf):
            found = Answer(Status.FEASIBLE, solution.point, cost)
            self.incumbent = solving.offer_plan(self.form, found, self._current, self._primal, self._run, is_loose=True)

    def _add_vertices(self, duals: Floats) -> bool:
        before, self._duals = len(self._duals), distinct_rows(np.vstack([self._duals, duals]))
        return len(self._duals) > before


def generate(dro: DroModel, primal: PrimalOracle, run: Run, is_exact: bool) -> tuple[Formulation, Answer]:
    """The last master's formulation and answer. Without `is_exact`, the model is a restriction."""
    run.explain(_STEP)
    master = _Master(dro, primal, run, is_exact)
    # Only a built formulation knows whether it bounds the model, so the master keeps the bound.
    master_subproblem_loop(master.solve, master.solve_subproblem, run, False, "missing pieces")
    form, found = master.form, master.answer
    if master.is_complete:
        return form, found
    if found.status is Status.UNBOUNDED:
        note = "the first pieces leave the plan without a limit; bound the decisions"
        return form, Answer(Status.NOT_CONVERGED, note=note)
    if master.incumbent:
        raise Halted(run.control.halted() or Status.FEASIBLE, "pieces of the loss were still missing")
    if found.status is not Status.OPTIMAL:
        return form, replace(found, point=None)
    bound, note = found.bound if form.is_exact else -np.inf, "pieces of the loss were still missing"
    return form, Answer(Status.NOT_CONVERGED, bound=bound, note=note)


def _pieces(second: LinearRecourse, duals: Floats) -> Rows:
    """At least two, since a single one would be written without duals."""
    return second.pieces(duals if len(duals) > 1 else np.vstack([duals, duals]))


def _improving(oracle: _Oracle, scenarios: Floats, known: Floats) -> Floats:
    found, gains = oracle.at(scenarios), oracle.rows.at(scenarios)
    best = (gains @ known.T).max(axis=1)
    return np.asarray(found[(found * gains).sum(axis=1) > best + _LEAST_GAIN * size_of(best)])


def _are_new(duals: Floats, known: Floats) -> Mask:
    return np.array([not np.isclose(known, each, ROUNDING, ROUNDING).all(axis=1).any() for each in duals], bool)


def _steeper_duals(oracle: _Oracle, known: Floats) -> Floats:
    found = oracle.steepest()
    new, old = oracle.slopes.at(found), oracle.slopes.at(known)
    return np.asarray(found[((new > old.max(axis=0) + NOISE) | (new < old.min(axis=0) - NOISE)).any(axis=1)])
