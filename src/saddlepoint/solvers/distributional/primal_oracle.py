"""The worst-case distribution of a fixed solution: argmax_{P in the ambiguity set} E_P[loss].

It comes from the primal problem, while the counterpart uses the dual, so each checks the other. It
has finitely many atoms. A normal or uniform distribution is shown by an even sample.
"""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of
from saddlepoint.model.distributions.ambiguity_sets import (
    Elliptical,
    Independent,
    Moments,
    WassersteinBall,
    Weighted,
    ambiguity_set_of,
    is_plain,
)
from saddlepoint.model.distributions.risk_constraints import DroModel, Event, RiskConstraint
from saddlepoint.model.distributions.support import as_robust
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.answer import WorstCaseDistribution
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional import lipschitz, moments, quantiles, shown
from saddlepoint.solvers.distributional.cells import Atoms, Cell, affine_pieces, event_cells, loss_cells, loss_pieces
from saddlepoint.solvers.distributional.linear_blocks import MANY, is_unconfined
from saddlepoint.solvers.distributional.moment_atoms import cantelli, worst_moments
from saddlepoint.solvers.distributional.nearest import worst_crossing
from saddlepoint.solvers.distributional.wasserstein_primal import worst_transport
from saddlepoint.solvers.distributional.weights import worst_weights
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.scaling.programs import Units

_DRAWN, _DRAWN_FOR_MANY = 512, 64
_SHIFTED = "The worst distribution is the reference with its mean shifted. These points are even samples of both."


class PrimalOracle:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._run = problem, run
        self.uncertainty_set = UncertaintySet(problem, run.solve)
        self.pairs: dict[RiskConstraint, Mask] = {}  # of pieces and samples, where only some are needed
        units = Units(run.scaling.units.columns, run.centring.units.origins)
        self.units = units.only(run.problem.unknown)  # for a message

    def within(self, run: Run) -> "PrimalOracle":
        """The same, under another run's Stop and clock."""
        other = copy(self)
        other._run = run
        return other

    @cached_property
    def outcomes(self) -> UncertaintySet:
        return UncertaintySet(as_robust(self.problem), self._run.solve)

    def _solve(self, program: Program) -> Solution:
        """A nearly solved program will do, since the check judges what comes of it."""
        solution = solve_program(program, self._run.control)
        self._run.control.check()
        return solution

    def require_distributions(self) -> None:
        """An empty ambiguity set would make every solution look perfect."""
        problem, shape = self.problem, self.uncertainty_set.shape
        random = problem.having("unknown")[0]
        limits = [each for each in problem.constraints if each.keyword == "uncertainty"]
        lines = ", ".join(f"line {each.span.line}" for each in (random, *limits))
        nothing = f"no distribution on the support of `{random.name}` ({lines})"
        for family in problem.families:
            ambiguity = ambiguity_set_of(family, problem)
            if isinstance(ambiguity, Moments):
                forms = moments.support_of(ambiguity, shape).forms
                is_empty = any(np.trace(form) > NOISE for form in forms)
                if is_empty and ambiguity.doubt:
                    is_empty = worst_moments(ambiguity, shape, [_everywhere(shape.size)], self._solve) is None
                if is_empty:
                    text = f"{nothing} has this mean and covariance; widen it, or mend them."
                    raise fault(text, family.span)
            if isinstance(ambiguity, WassersteinBall) and ambiguity.mean is not None:
                member = worst_transport(ambiguity, shape, [_everywhere(shape.size)], self._solve)
                if member is None:
                    shift = ambiguity.mean - ambiguity.weights @ ambiguity.points
                    gap = number(float(np.linalg.norm(shift * self.units.columns, ambiguity.norm)))
                    text = f"{nothing} within the radius has this `mean`, {gap} from the samples'"
                    raise fault(f"{text}; raise the radius, or move the mean.", family.span)

    def sampled(self, constraint: RiskConstraint, ambiguity: Weighted, cases: Floats) -> WorstCaseDistribution:
        """`cases` are full points of the DRO model's program, one for each sample."""
        terms, nominal = constraint.prob_terms, ambiguity.weights
        costs = (constraint.mean + terms).at(cases)[:, 0]
        tails = [(tail.rows.at(cases).max(axis=1) * tail.weight, tail.share) for tail in constraint.tails]
        weights = worst_weights(ambiguity, costs, self._run.control, tuple(tails))
        found = WorstCaseDistribution(*shown.place_of(constraint), ambiguity, cases, nominal, weights)
        if constraint.event is None:
            return found
        indicators = terms.varying().at(cases)[:, 0] - min(float(terms.value[0]), 0.0)
        failed = indicators / constraint.event.weight
        chance = shown.chance_of(constraint, float(nominal @ failed), float(weights @ failed))
        return replace(found, chance=chance)

    def worst_chance(self, dro: DroModel, constraint: RiskConstraint, point: Floats) -> float:
        chance = self.continuous(dro, constraint, point).chance
        assert chance is not None
        return chance.worst

    def continuous(self, dro: DroModel, constraint: RiskConstraint, point: Floats) -> WorstCaseDistribution:
        """Its cases have the first stage and the atoms, and as yet no recourse."""
        ambiguity, event = constraint.ambiguity, constraint.event
        if isinstance(ambiguity, Elliptical):
            if isinstance(ambiguity, Independent):
                found = self._independent(dro, constraint, ambiguity, point)
            else:
                found = self._elliptical(dro, constraint, ambiguity, point)
            return replace(found, cases=_points_at(dro, point, found.cases))
        atoms, is_loose = self.atoms(dro, constraint, point), False
        if isinstance(ambiguity, Moments):
            forms = moments.support_of(ambiguity, self.uncertainty_set.shape).forms
            is_loose = len(forms) + bool(event) > 1
        found = shown.for_atoms(constraint, atoms, is_loose or atoms.falls_short)
        found = replace(found, cases=_points_at(dro, point, found.cases))
        if event is None:
            return replace(found, supremum=atoms.value + float(constraint.outside.at(point)[0]))
        return shown.with_chance(found, constraint, atoms.value, _fails(dro, event, found.cases), point)

    def atoms(self, dro: DroModel, constraint: RiskConstraint, point: Floats) -> Atoms:
        ambiguity, event, shape = constraint.ambiguity, constraint.event, self.uncertainty_set.shape
        assert isinstance(ambiguity, Moments | WassersteinBall)
        if event:
            typical = shown.typical_point(dro, ambiguity, point)
            safe, *failures = event_cells(dro, event, affine_pieces(dro, event.rows).rows, typical)
            if isinstance(ambiguity, Moments) and (found := cantelli(ambiguity, shape, failures)):
                return found
            if not is_unconfined(ambiguity, shape) or isinstance(ambiguity, Moments):
                failures = [cell for cell in failures if self._is_possible(cell)]
            if (
                isinstance(ambiguity, WassersteinBall)
                and is_plain(ambiguity)
                and (found := worst_crossing(ambiguity, shape, failures))
            ):
                return found
            cells = [safe, *failures]
        elif smooth := lipschitz.lipschitz_loss(dro, constraint, shape):
            return lipschitz.worst_atoms(dro, constraint, smooth, point)
        else:
            pieces = loss_pieces(dro, constraint, isinstance(ambiguity, Moments)).rows
            cells = loss_cells(dro, constraint, pieces, point)
        if isinstance(ambiguity, Moments):
            found = worst_moments(ambiguity, shape, cells, self._solve)
        else:
            fare = 0.0 if constraint.fare is None else max(float(constraint.fare.at(point)[0]), 0.0)
            found = worst_transport(ambiguity, shape, cells, self._solve, self.pairs.get(constraint), fare)
        if found is None:
            name = constraint.name
            note = f"no distribution of the family of `{name}` could be found; its set may be empty"
            raise Halted(Status.NOT_CONVERGED, note)
        return found

    def _is_possible(self, cell: Cell) -> bool:
        builder = ProgramBuilder(self.uncertainty_set.shape.program)
        builder.add_rows(cell.region.rows.keeping(np.abs(cell.region.rows.value) > NOISE))
        return self._solve(builder.program()).status is not Status.INFEASIBLE

    def _independent(
        self, dro: DroModel, constraint: RiskConstraint, ambiguity: Independent, point: Floats
    ) -> WorstCaseDistribution:
        count = _DRAWN if len(dro.constraints) <= MANY else _DRAWN_FOR_MANY
        found, event = shown.for_points(constraint, ambiguity.drawn(count, self._run.control.seed)), constraint.event
        if event is None:
            return found
        row, typical = affine_pieces(dro, event.rows).rows, shown.typical_point(dro, ambiguity, point)
        chance = quantiles.failure_chance(dro, ambiguity, row, typical, event.is_negated)
        return replace(found, chance=shown.chance_of(constraint, chance, chance))

    def _elliptical(
        self, dro: DroModel, constraint: RiskConstraint, ambiguity: Elliptical, point: Floats
    ) -> WorstCaseDistribution:
        """Its cases are the scenarios alone."""
        event, divergence, spread = constraint.event, ambiguity.divergence, ambiguity.moments
        draws = shown.draws_of(ambiguity, _DRAWN, self._run.control.seed)
        found = shown.for_draws(constraint, draws)
        if not (event or divergence):
            return found
        rows: Rows = affine_pieces(dro, event.rows if event else constraint.mean).rows
        slopes = moments.standard_slopes(dro, spread, rows).at(point)
        means = moments.at_mean(dro, spread, rows).at(point)
        if event is None:  # within a KL ball, the mean moves along the gradient
            assert divergence
            shift = (2 * divergence.radius) ** 0.5 * slopes / max(float(np.linalg.norm(slopes)), TINY)
            scenarios, even = spread.placed(np.vstack([draws, draws + shift])), found.weights
            nominal, weights = np.append(even, 0 * even), np.append(0 * even, even)
            return replace(found, cases=scenarios, nominal=nominal, weights=weights, note=_SHIFTED)
        if len(rows) > 1:
            from saddlepoint.solvers.distributional.spherical_radial import Rays  # slow to import

            rooms = ROUNDING * size_of(rows.magnitude(shown.typical_point(dro, ambiguity, point))) - means
            usual = Rays(spread.rank, self._run.control.seed).exits(slopes.reshape(len(rows), -1), rooms).chance
            worst = divergence.worst_chance(usual) if divergence else usual
            return replace(found, chance=shown.chance_of(constraint, usual, worst))
        fails_at_mean = bool(_fails(dro, event, _points_at(dro, point, spread.mean[None]))[0])
        return shown.for_half_space(constraint, draws, float(means[0]), slopes, fails_at_mean)


def _everywhere(size: int) -> Cell:
    builder = ProgramBuilder()
    builder.add_columns(size)
    return Cell(builder.program(), np.zeros(0))


def _fails(dro: DroModel, event: Event, cases: Floats) -> Mask:
    """Rounding counts for the relation as it was written, and so against its opposite."""
    cases = evaluate_definitions(dro.program.pruned_for(event.rows), cases)
    forgiven = ROUNDING * size_of(event.rows.magnitude(cases)) * (-1 if event.is_negated else 1)
    return np.asarray((event.rows.at(cases) > forgiven).any(axis=1) == event.is_safe)


def _points_at(dro: DroModel, point: Floats, scenarios: Floats) -> Floats:
    cases = np.tile(point[: dro.program.width], (len(scenarios), 1))
    cases[:, dro.uncertain_columns] = scenarios
    return cases
