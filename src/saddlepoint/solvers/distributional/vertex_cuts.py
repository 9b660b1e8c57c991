"""`vertex-generation`: the pieces of a second stage are found as the worst distributions call for them."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, size_of
from saddlepoint.model.distributions.ambiguity_sets import Moments, WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.polytopes import distinct_rows
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.moments import support_of
from saddlepoint.solvers.distributional.second_stage import Second, adapting_line, second_stage, with_pieces
from saddlepoint.solvers.distributional.wasserstein_dual import is_separable, rooms
from saddlepoint.solvers.distributional.witness import Witnesses
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits

_STEP = Step(
    "Vertices of the recourse's dual, as needed",
    "Each vertex gives one piece of the loss, so planning with some of them gives a bound. The recourse at the points "
    "of the worst distribution turns up more, and a global search shows when none is missing.",
    formula=r"Q(x, \xi) \ge \pi_k^\top (h + A x + C \xi), \quad k = 1, \ldots, K",
)


class _Oracle:
    """The second stage of one plan, over the unknowns' own numbers."""

    def __init__(self, second: Second, risk: DroModel, point: Floats, witnesses: Witnesses, run: Run) -> None:
        numbers = np.where(risk.unknown, np.cumsum(risk.unknown) - 1, NONE)
        self.second, self.run, self.shape = second, run, witnesses.uncertainty_set.shape
        self.rows, self.rest = (rows.mapped(numbers, point).merged() for rows in (second.rows, second.rest))
        self.slopes = self.rows.transposed(np.arange(len(self.rows)), self.shape.size)

    def _best_prices(self, gains: Floats) -> Floats:
        """For each row of gains, from one solve."""
        dual, builder = self.second.dual, ProgramBuilder()
        columns = builder.add_copies(
            dual, np.ones(dual.width, bool), np.arange(dual.width), np.zeros((len(gains), dual.width))
        )[0]
        builder.cost = Rows.of_terms(
            1, 0, columns, -gains / np.maximum(np.abs(gains).max(axis=1, keepdims=True), 1e-300)
        )
        found = self.run.solve(builder.program())
        if found.status is not Status.OPTIMAL or found.point is None:
            raise Halted(
                Status.NOT_CONVERGED,
                "with so large a second stage, every plan needs a recourse in every outcome; add a costly last resort",
            )
        return np.asarray(found.point[columns])

    def at(self, outcomes: Floats) -> Floats:
        return self._best_prices(self.rows.at(outcomes))

    def steepest(self) -> Floats:
        slopes = self.rows.dense(np.arange(self.shape.size)).T
        return self._best_prices(np.vstack([slopes, -slopes]))

    def missing(self, form: Formulation, line: RiskConstraint, point: Floats, slack: float) -> tuple[Floats, float]:
        """The vertices at which the loss most exceeds what the plan allowed for, and by how much on average."""
        ambiguity, size = line.ambiguity, self.shape.size
        most = row_maxima(self.run.control)(self.second.dual, Rows.stacked([self.slopes, -self.slopes])).reshape(2, -1)
        prices, excess, control = [], 0.0, replace(self.run.control, tolerance=min(slack, 0.1))
        for sample, weight in enumerate(
            ambiguity.weights.tolist() if isinstance(ambiguity, WassersteinBall) else [1.0]
        ):
            builder = ProgramBuilder(self.second.dual)
            slopes = builder.add_variables(size, -most[1], np.maximum(most[0], -most[1]))
            builder.add_rows(slopes - self.slopes, True)
            if isinstance(ambiguity, Moments):
                outcome, allowance = self._quadratic(
                    builder, ambiguity, form.quadratics[line].at(point), slopes, slack / 4
                )
            else:
                outcome, allowance = self._fare(builder, form, line, point, sample)
            value = Rows.of_matrix(self.rows.constant[None], np.arange(len(self.rows))) + (slopes * outcome).total()
            builder.cost = allowance - value - self.rest.substituted(outcome)
            found = self.run.solve(builder.program(), control)
            if found.status is not Status.OPTIMAL or found.point is None:
                raise Halted(
                    Status.NOT_CONVERGED, "the search for a missing piece needs bounds on the unknowns; add them"
                )
            prices.append(found.point[: len(self.rows)])
            excess += weight * max(-found.bound, 0.0)
        return np.array(prices), excess

    def _in_support(self, builder: ProgramBuilder) -> Rows:
        support = self.shape.program
        own, nothing = np.ones(support.width, bool), np.zeros((1, support.width))
        return Rows.of_columns(
            builder.add_copies(support, own, np.arange(support.width), nothing)[0][0, : self.shape.size]
        )

    def _quadratic(
        self, builder: ProgramBuilder, ambiguity: Moments, entries: Floats, slopes: Rows, ridge: float
    ) -> tuple[Rows, Rows]:
        """An outcome, and the bound on the loss there. With no support, the worst outcome follows from the slopes.

        For that the bound is made strictly convex, which raises its mean by `ridge`.
        """
        matrix, own = entries.reshape(ambiguity.rank + 1, -1), np.arange(self.shape.size)
        if support_of(ambiguity, self.shape).forms:
            outcome = self._in_support(builder)
            standard = Rows.of_matrix(np.asarray(np.linalg.pinv(ambiguity.root), np.float64), own).substituted(
                outcome - ambiguity.mean
            )
        else:
            matrix = matrix + np.diag([0.0, *[ridge / ambiguity.rank] * ambiguity.rank])
            inverse = np.linalg.inv(matrix[1:, 1:])
            formulas = Rows.of_matrix(inverse @ ambiguity.root.T / 2, own) - np.asarray(inverse @ matrix[0, 1:])
            standard = formulas.substituted(slopes + self.rest.dense(own)[0])
            outcome = (Rows.of_matrix(ambiguity.root, np.arange(ambiguity.rank)) + ambiguity.mean).substituted(standard)
        lifted, pair = Rows.stacked([Rows.of_numbers([1.0]), standard]), np.indices(matrix.shape).reshape(2, -1)
        return outcome, (lifted[pair[0]] * lifted[pair[1]] * matrix.ravel()).total()

    def _fare(
        self, builder: ProgramBuilder, form: Formulation, line: RiskConstraint, point: Floats, sample: int
    ) -> tuple[Rows, Rows]:
        """An outcome, and the bound on the loss there. In a box, an unknown stays or goes to a wall."""
        ambiguity, size = line.ambiguity, self.shape.size
        assert isinstance(ambiguity, WassersteinBall)
        if is_separable(ambiguity, self.shape) and ambiguity.norm == 1:
            room = np.nan_to_num(rooms(ambiguity, self.shape)[:, sample], posinf=0.0)
            up, down = (Rows.of_columns(builder.add_binaries(size)) for _ in range(2))
            builder.add_rows(up + down - 1.0)
            outcome, distance = (
                up * room[0] - down * room[1] + ambiguity.points[sample],
                (up * room[0] + down * room[1]).total(),
            )
        else:
            outcome, distance = self._in_support(builder), builder.add_variables(1)
            add_norm_limits(
                builder, outcome - ambiguity.points[sample], np.zeros(size, np.int64), ambiguity.norm, distance
            )
        wasserstein_duals = form.wasserstein_duals[line]
        fixed = float(wasserstein_duals.heights.at(point)[sample])
        return outcome, distance * float(wasserstein_duals.price.at(point)[0]) + (
            outcome * wasserstein_duals.tilt.at(point)
        ).total() + fixed


def generate(risk: DroModel, witnesses: Witnesses, run: Run) -> tuple[Formulation, Answer]:
    line = adapting_line(risk)
    second, ambiguity = second_stage(risk, line), line.ambiguity
    assert second and isinstance(ambiguity, Moments | WassersteinBall)
    run.explain(_STEP)
    start = evaluate_definitions(
        risk.program, np.clip(np.zeros(risk.program.width), risk.program.lower, risk.program.upper)
    )
    oracle = _Oracle(second, risk, np.nan_to_num(start), witnesses, run)
    usual = ambiguity.points if isinstance(ambiguity, WassersteinBall) else ambiguity.sigma_points
    prices = distinct_rows(np.vstack([oracle.at(usual), oracle.steepest(), oracle.at(0 * usual[:1])]))
    for number in run.rounds:
        run.phase(f"Round {number}: planning")
        current = with_pieces(risk, line, _pieces(second, prices), Rows.of_numbers([]))
        form, found = solving.solved(current, witnesses, run.aside(run.problem))
        if found.status is Status.UNBOUNDED:
            return form, Answer(
                Status.NOT_CONVERGED, note="the first pieces leave the plan without a limit; bound the decisions"
            )
        if found.status is not Status.OPTIMAL or found.point is None:
            return form, replace(found, point=None)
        run.phase(f"Round {number}: seeking missing pieces")
        point, pieced = (
            evaluate_definitions(risk.program, found.point[: risk.program.width]),
            current.lines[risk.lines.index(line)],
        )
        oracle, outcomes = _Oracle(second, risk, point, witnesses, run), witnesses.atoms(current, pieced, point).points
        slack = run.control.tolerance * size_of(found.cost)
        new, excess = _better(oracle, np.vstack([outcomes, usual]), prices), np.inf
        new = np.vstack([new, _steeper(oracle, prices)])
        if not len(new):
            new, excess = oracle.missing(form, pieced, found.point, slack)
        run.record(found.bound, found.cost + excess if line.row < 0 else np.inf, proved=form.is_exact)
        if excess <= 2 * slack:
            return form, found
        before, prices = len(prices), distinct_rows(np.vstack([prices, new]))
        if len(prices) == before:
            break
    return form, Answer(
        Status.NOT_CONVERGED,
        bound=found.bound if form.is_exact else -np.inf,
        note="pieces of the loss were still missing",
    )


def _pieces(second: Second, prices: Floats) -> Rows:
    """At least two, since a single one would be written without prices."""
    return second.pieces(prices if len(prices) > 1 else np.vstack([prices, prices]))


def _better(oracle: _Oracle, outcomes: Floats, known: Floats) -> Floats:
    found, gains = oracle.at(outcomes), oracle.rows.at(outcomes)
    best = (gains @ known.T).max(axis=1)
    return np.asarray(found[(found * gains).sum(axis=1) > best + 1e-8 * size_of(best)])


def _steeper(oracle: _Oracle, known: Floats) -> Floats:
    found = oracle.steepest()
    new, old = oracle.slopes.at(found), oracle.slopes.at(known)
    return np.asarray(found[((new > old.max(axis=0) + NOISE) | (new < old.min(axis=0) - NOISE)).any(axis=1)])
