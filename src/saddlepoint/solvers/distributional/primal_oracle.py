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
from saddlepoint.model.core.result import Chance, Density, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, SOLVER_SLACK, size_of
from saddlepoint.model.distributions.ambiguity_sets import (
    Elliptical,
    Moments,
    WassersteinBall,
    Weighted,
    ambiguity_set_of,
)
from saddlepoint.model.distributions.risk_constraints import DroModel, Event, RiskConstraint
from saddlepoint.model.distributions.support import as_robust
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.answer import WorstCaseDistribution
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional import moments
from saddlepoint.solvers.distributional.cells import Atoms, Cell, affine_pieces, event_cells, loss_cells, loss_pieces
from saddlepoint.solvers.distributional.moment_atoms import cantelli, worst_moments
from saddlepoint.solvers.distributional.nearest import worst_crossing
from saddlepoint.solvers.distributional.wasserstein_primal import worst_transport
from saddlepoint.solvers.distributional.weights import worst_weights
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.scaling.programs import Units

_DRAWN = 512
_SHIFTED = "The worst distribution is the reference with its mean shifted. These points are even samples of both."
_UNATTAINED = (
    "No distribution attains the worst case. This one comes within the tolerance, with a little weight far out."
)
_SHORT = "The worst case is only bounded here. This is the worst distribution that was found."
_DRAWS = "The distribution is continuous. These points are an even sample of it."


class LimitingDistribution(WorstCaseDistribution):
    """One that only approaches the supremum, which no distribution attains."""


class PrimalOracle:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._run = problem, run
        self.uncertainty_set = UncertaintySet(problem, run.solve)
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
                if any(np.trace(form) > NOISE for form in forms):
                    text = f"{nothing} has this mean and covariance; widen it, or mend them."
                    raise fault(text, family.span)
            if isinstance(ambiguity, WassersteinBall) and ambiguity.mean is not None:
                builder = ProgramBuilder()
                builder.add_columns(shape.size)
                everywhere = Cell(builder.program(), np.zeros(0))
                if worst_transport(ambiguity, shape, [everywhere], self._solve) is None:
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
        found = WorstCaseDistribution(*_place(constraint), ambiguity, cases, nominal, weights)
        if constraint.event is None:
            return found
        indicators = terms.varying().at(cases)[:, 0] - min(float(terms.value[0]), 0.0)
        failed = indicators / constraint.event.weight
        chance = _chance(constraint, float(nominal @ failed), float(weights @ failed))
        return replace(found, chance=chance)

    def worst_chance(self, dro: DroModel, constraint: RiskConstraint, point: Floats) -> float:
        chance = self.continuous(dro, constraint, point).chance
        assert chance is not None
        return chance.worst

    def continuous(self, dro: DroModel, constraint: RiskConstraint, point: Floats) -> WorstCaseDistribution:
        """Its cases have the first stage and the atoms, and as yet no recourse."""
        ambiguity, event = constraint.ambiguity, constraint.event
        if isinstance(ambiguity, Elliptical):
            return self._elliptical(dro, constraint, ambiguity, point)
        assert not isinstance(ambiguity, Weighted)
        atoms = self.atoms(dro, constraint, point)
        points, weights, origins = atoms.points, atoms.weights, None
        nominal = np.zeros(len(points))
        if isinstance(ambiguity, WassersteinBall) and atoms.origins is not None:
            # The samples come first, with the mass that stays on them.
            count, source = len(ambiguity.points), atoms.origins
            stays = (points == ambiguity.points[source]).all(axis=1)
            weights = np.append(np.bincount(source[stays], weights[stays], count), weights[~stays])
            points = np.vstack([ambiguity.points, points[~stays]])
            origins = np.append(np.arange(count), source[~stays])
            nominal = np.append(ambiguity.weights, nominal[~stays])
        cases, is_loose = _points_at(dro, point, points), False
        if isinstance(ambiguity, Moments):
            forms = moments.support_of(ambiguity, self.uncertainty_set.shape).forms
            is_loose = len(forms) + bool(event) > 1
        kind, note = WorstCaseDistribution, _SHORT if is_loose else ""
        if not (is_loose or atoms.is_attained):
            kind, note = LimitingDistribution, _UNATTAINED
        found = kind(*_place(constraint), ambiguity, cases, nominal, weights, origins)
        found = replace(found, note=note, is_loose=is_loose)
        if event is None:
            return replace(found, supremum=atoms.value + float(constraint.outside.at(point)[0]))
        usual = float(nominal @ _fails(dro, event, cases)) if nominal.any() else None
        supremum = float(event.rest.at(point)[0]) + event.weight * atoms.value
        return replace(found, chance=_chance(constraint, usual, atoms.value), supremum=supremum)

    def atoms(self, dro: DroModel, constraint: RiskConstraint, point: Floats) -> Atoms:
        ambiguity, event, shape = constraint.ambiguity, constraint.event, self.uncertainty_set.shape
        assert isinstance(ambiguity, Moments | WassersteinBall)
        if event:
            typical = point.copy()
            if isinstance(ambiguity, Moments):
                typical[dro.uncertain_columns] = ambiguity.mean
            else:
                typical[dro.uncertain_columns] = ambiguity.weights @ np.abs(ambiguity.points)
            safe, *failures = event_cells(dro, event, affine_pieces(dro, event.rows).rows, typical)
            if isinstance(ambiguity, Moments) and (found := cantelli(ambiguity, shape, failures)):
                return found
            failures = [cell for cell in failures if self._is_possible(cell)]
            if isinstance(ambiguity, WassersteinBall) and (found := worst_crossing(ambiguity, shape, failures)):
                return found
            cells = [safe, *failures]
        else:
            pieces = loss_pieces(dro, constraint, isinstance(ambiguity, Moments)).rows
            cells = loss_cells(dro, constraint, pieces, point)
        if isinstance(ambiguity, Moments):
            found = worst_moments(ambiguity, shape, cells, self._solve)
        else:
            found = worst_transport(ambiguity, shape, cells, self._solve)
        if found is None:
            name = constraint.name
            note = f"no distribution of the family of `{name}` could be found; its set may be empty"
            raise Halted(Status.NOT_CONVERGED, note)
        return found

    def _is_possible(self, cell: Cell) -> bool:
        builder = ProgramBuilder(self.uncertainty_set.shape.program)
        builder.add_rows(cell.region.rows.keeping(np.abs(cell.region.rows.value) > NOISE))
        return self._solve(builder.program()).status is not Status.INFEASIBLE

    def _elliptical(
        self, dro: DroModel, constraint: RiskConstraint, ambiguity: Elliptical, point: Floats
    ) -> WorstCaseDistribution:
        from saddlepoint.model.distributions.elliptical import standard_draws, tail_probability

        event, divergence, spread = constraint.event, ambiguity.divergence, ambiguity.moments
        draws = standard_draws(ambiguity, _DRAWN, self._run.control.seed)
        cases, even = _points_at(dro, point, spread.placed(draws)), np.full(_DRAWN, 1 / _DRAWN)
        found = WorstCaseDistribution(*_place(constraint), ambiguity, cases, even, even, note=_DRAWS)
        if not (event or divergence):
            return found
        row: Rows = affine_pieces(dro, event.rows if event else constraint.mean).rows
        slopes = moments.standard_slopes(dro, spread, row).at(point)
        mean, deviation = moments.at_mean(dro, spread, row).at(point)[0], float(np.linalg.norm(slopes))
        if event is None:  # within a KL ball, the mean moves along the gradient
            assert divergence
            shift = (2 * divergence.radius) ** 0.5 * slopes / max(deviation, TINY)
            cases = _points_at(dro, point, spread.placed(np.vstack([draws, draws + shift])))
            nominal, weights = np.append(even, 0 * even), np.append(0 * even, even)
            return replace(found, cases=cases, nominal=nominal, weights=weights, note=_SHIFTED)
        if deviation <= SOLVER_SLACK * size_of(mean):  # the event is certain, one way or the other
            fails = float(_fails(dro, event, _points_at(dro, point, spread.mean[None]))[0])
            return replace(found, chance=_chance(constraint, fails, fails))
        usual = float(tail_probability(ambiguity, -mean / deviation))
        worst = divergence.worst_chance(usual) if divergence else usual
        found = replace(found, chance=_chance(constraint, usual, worst))
        if not TINY < usual < 1:
            return found
        return self._by_region(dro, found, draws, slopes / deviation, point)

    def _by_region(
        self, dro: DroModel, found: WorstCaseDistribution, draws: Floats, direction: Floats, point: Floats
    ) -> WorstCaseDistribution:
        """A stratified sample: a quarter of the points are failures, with weights to match."""
        from saddlepoint.model.distributions.elliptical import upper_quantile

        ambiguity, chance = found.ambiguity, found.chance
        assert isinstance(ambiguity, Elliptical) and chance and chance.nominal is not None
        usual, failing = chance.nominal, _DRAWN // 4
        rank, safe = np.argsort(np.argsort(-draws @ direction)), _DRAWN - failing
        fails = rank < failing
        in_tail = usual * (rank + 0.5) / failing
        in_body = usual + (1 - usual) * (rank - failing + 0.5) / safe
        along = upper_quantile(ambiguity, np.where(fails, in_tail, in_body))
        across = draws - np.outer(draws @ direction, direction)
        if not ambiguity.is_normal:  # the points stay within the ball
            squared_radius = ambiguity.moments.rank + 2
            room_before = np.maximum(squared_radius - (draws @ direction) ** 2, EXACT)
            across *= np.sqrt((squared_radius - along**2).clip(0) / room_before)[:, None]
        nominal = np.where(fails, usual / failing, (1 - usual) / safe)
        weights = np.where(fails, chance.worst / failing, (1 - chance.worst) / safe)
        regions = (
            Density("where the rule fails", chance.worst / usual),
            Density("elsewhere", (1 - chance.worst) / (1 - usual)),
        )
        cases = _points_at(dro, point, ambiguity.moments.placed(across + np.outer(along, direction)))
        found = replace(found, cases=cases, nominal=nominal, weights=weights)
        return replace(found, regions=regions) if ambiguity.divergence else found


def _place(constraint: RiskConstraint) -> tuple[str, int, float]:
    return constraint.name, constraint.row, constraint.side


def _fails(dro: DroModel, event: Event, cases: Floats) -> Mask:
    """Rounding counts for the relation as it was written, and so against its opposite."""
    cases = evaluate_definitions(dro.program.pruned_for(event.rows), cases)
    forgiven = ROUNDING * size_of(event.rows.magnitude(cases)) * (-1 if event.is_negated else 1)
    return np.asarray((event.rows.at(cases) > forgiven).any(axis=1) == event.is_safe)


def _points_at(dro: DroModel, point: Floats, scenarios: Floats) -> Floats:
    cases = np.tile(point[: dro.program.width], (len(scenarios), 1))
    cases[:, dro.uncertain_columns] = scenarios
    return cases


def _chance(constraint: RiskConstraint, nominal: float | None, worst: float) -> Chance:
    limit = constraint.event.risk_level if constraint.event and constraint.row >= 0 else None
    return Chance(nominal, min(max(worst, 0.0), 1.0), limit)
