"""For a given plan, each line's worst distribution. It is found by the primal problem, which no rewrite uses."""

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
from saddlepoint.model.distributions.outcomes import as_robust
from saddlepoint.model.distributions.risk_constraints import DroModel, Event, RiskConstraint
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.answer import WorstCaseDistribution
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional import moments
from saddlepoint.solvers.distributional.cells import Atoms, Cell, event_cells, expanded, loss_cells, loss_pieces
from saddlepoint.solvers.distributional.moment_atoms import cantelli, worst_moments
from saddlepoint.solvers.distributional.nearest import worst_crossing
from saddlepoint.solvers.distributional.wasserstein_primal import worst_transport
from saddlepoint.solvers.distributional.weights import worst_weights
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.scaling.programs import Units

_DRAWN = 512
_UNATTAINED = (
    "No distribution attains the worst case. This one comes within the tolerance, with a little weight far out."
)
_SHORT = "The worst case is only bounded here. This is the worst distribution that was found."
_DRAWS = "The distribution is continuous. These points are an even sample of it."


class Witnesses:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._run = problem, run
        self.uncertainty_set = UncertaintySet(problem, run.solve)
        self.units = Units(run.scaling.units.columns, run.centring.units.origins).only(
            run.problem.unknown
        )  # for a message

    def within(self, run: Run) -> "Witnesses":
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
        """An empty set of distributions would make every plan look perfect."""
        shape, random = self.uncertainty_set.shape, self.problem.having("unknown")[0]
        lines = [f"line {rule.span.line}" for rule in self.problem.constraints if rule.keyword == "uncertainty"]
        support = f"the support of `{random.name}` ({', '.join([f'line {random.span.line}', *lines])})"
        for family in self.problem.families:
            ambiguity = ambiguity_set_of(family, self.problem)
            if isinstance(ambiguity, Moments) and any(
                np.trace(form) > NOISE for form in moments.support_of(ambiguity, shape).forms
            ):
                raise fault(
                    f"no distribution on {support} has this mean and covariance; widen it, or mend them.", family.span
                )
            if isinstance(ambiguity, WassersteinBall) and ambiguity.mean is not None:
                builder = ProgramBuilder()
                builder.add_columns(shape.size)
                if worst_transport(ambiguity, shape, [Cell(builder.program(), np.zeros(0))], self._solve) is None:
                    shift = (ambiguity.mean - ambiguity.weights @ ambiguity.points) * self.units.columns
                    gap = number(float(np.linalg.norm(shift, ambiguity.norm)))
                    text = f"no distribution on {support} within the radius has this `mean`, {gap} from the samples'"
                    raise fault(f"{text}; raise the radius, or move the mean.", family.span)

    def sampled(self, line: RiskConstraint, ambiguity: Weighted, cases: Floats) -> WorstCaseDistribution:
        """`cases` are whole points of the risk's program at the law's samples."""
        costs = (line.mean + line.odds).at(cases)[:, 0]
        tails = tuple((tail.rows.at(cases).max(axis=1) * tail.weight, tail.share) for tail in line.tails)
        weights = worst_weights(ambiguity, costs, self._run.control, tails)
        found = WorstCaseDistribution(line.name, line.row, line.side, ambiguity, cases, ambiguity.weights, weights)
        if line.event is None:
            return found
        failed = (line.odds.varying().at(cases)[:, 0] - min(float(line.odds.value[0]), 0.0)) / line.event.weight
        return replace(found, chance=_chance(line, float(ambiguity.weights @ failed), float(weights @ failed)))

    def worst_chance(self, risk: DroModel, line: RiskConstraint, point: Floats) -> float:
        chance = self.continuous(risk, line, point).chance
        assert chance is not None
        return chance.worst

    def continuous(self, risk: DroModel, line: RiskConstraint, point: Floats) -> WorstCaseDistribution:
        """Its cases have the plan and the unknowns, and as yet no recourse."""
        ambiguity = line.ambiguity
        if isinstance(ambiguity, Elliptical):
            return self._elliptical(risk, line, ambiguity, point)
        assert not isinstance(ambiguity, Weighted)
        atoms = self.atoms(risk, line, point)
        points, weights, nominal, origins = atoms.points, atoms.weights, np.zeros(len(atoms.points)), None
        if isinstance(ambiguity, WassersteinBall) and atoms.origins is not None:
            stays, count = (atoms.points == ambiguity.points[atoms.origins]).all(axis=1), len(ambiguity.points)
            weights = np.append(np.bincount(atoms.origins[stays], weights[stays], count), weights[~stays])
            points, origins = (
                np.vstack([ambiguity.points, points[~stays]]),
                np.append(np.arange(count), atoms.origins[~stays]),
            )
            nominal = np.append(ambiguity.weights, nominal[~stays])
        cases = _cases(risk, point, points)
        found = WorstCaseDistribution(line.name, line.row, line.side, ambiguity, cases, nominal, weights, origins)
        is_loose = (
            isinstance(ambiguity, Moments)
            and len(moments.support_of(ambiguity, self.uncertainty_set.shape).forms) + bool(line.event) > 1
        )
        found = replace(found, note=_SHORT if is_loose else "" if atoms.is_attained else _UNATTAINED, is_loose=is_loose)
        if line.event is None:
            return replace(found, supremum=atoms.value + float(line.outside.at(point)[0]))
        usual = float(nominal @ _fails(risk, line.event, cases)) if nominal.any() else None
        chance = _chance(line, usual, atoms.value)
        return replace(
            found, chance=chance, supremum=float(line.event.rest.at(point)[0]) + line.event.weight * atoms.value
        )

    def atoms(self, risk: DroModel, line: RiskConstraint, point: Floats) -> Atoms:
        ambiguity, shape = line.ambiguity, self.uncertainty_set.shape
        assert isinstance(ambiguity, Moments | WassersteinBall)
        if line.event:
            typical = point.copy()
            typical[risk.unknowns] = (
                ambiguity.mean if isinstance(ambiguity, Moments) else ambiguity.weights @ np.abs(ambiguity.points)
            )
            first, *cells = event_cells(risk, line.event, expanded(risk, line.event.rows).rows, typical)
            if isinstance(ambiguity, Moments) and (extremal := cantelli(ambiguity, shape, cells)):
                return extremal
            cells = [first, *filter(self._is_possible, cells)]
            if isinstance(ambiguity, WassersteinBall) and (crossing := worst_crossing(ambiguity, shape, cells[1:])):
                return crossing
        else:
            cells = loss_cells(risk, line, loss_pieces(risk, line, isinstance(ambiguity, Moments)).rows, point)
        found = (
            worst_moments(ambiguity, shape, cells, self._solve)
            if isinstance(ambiguity, Moments)
            else worst_transport(ambiguity, shape, cells, self._solve)
        )
        if found is None:
            raise Halted(
                Status.NOT_CONVERGED,
                f"no distribution of the family of `{line.name}` could be found; its set may be empty",
            )
        return found

    def _is_possible(self, cell: Cell) -> bool:
        builder = ProgramBuilder(self.uncertainty_set.shape.program)
        builder.add_rows(cell.region.rows.keeping(np.abs(cell.region.rows.value) > NOISE))
        return self._solve(builder.program()).status is not Status.INFEASIBLE

    def _elliptical(
        self, risk: DroModel, line: RiskConstraint, ambiguity: Elliptical, point: Floats
    ) -> WorstCaseDistribution:
        from saddlepoint.model.distributions.elliptical import exceeding, standard_draws

        draws, even = standard_draws(ambiguity, _DRAWN, self._run.control.seed), np.full(_DRAWN, 1 / _DRAWN)
        found = WorstCaseDistribution(
            line.name,
            line.row,
            line.side,
            ambiguity,
            _cases(risk, point, ambiguity.moments.placed(draws)),
            even,
            even,
            note=_DRAWS,
        )
        if not (line.event or ambiguity.divergence):
            return found
        row: Rows = expanded(risk, line.event.rows if line.event else line.mean).rows
        slopes, mean = (
            moments.standard_slopes(risk, ambiguity.moments, row).at(point),
            moments.at_mean(risk, ambiguity.moments, row).at(point)[0],
        )
        deviation = float(np.linalg.norm(slopes))
        if line.event is None:
            shift = (
                (2 * ambiguity.divergence.radius) ** 0.5 * slopes / max(deviation, 1e-300)
                if ambiguity.divergence
                else 0.0
            )
            cases = _cases(risk, point, ambiguity.moments.placed(np.vstack([draws, draws + shift])))
            note = (
                "The worst distribution is the reference with its mean shifted. These points are even samples of both."
            )
            return replace(
                found, cases=cases, nominal=np.append(even, 0 * even), weights=np.append(0 * even, even), note=note
            )
        is_certain = deviation <= SOLVER_SLACK * size_of(mean)
        at_mean = _cases(risk, point, ambiguity.moments.mean[None])
        usual = float(_fails(risk, line.event, at_mean)[0] if is_certain else exceeding(ambiguity, -mean / deviation))
        worst = ambiguity.divergence.worst_chance(usual) if ambiguity.divergence and not is_certain else usual
        found = replace(found, chance=_chance(line, usual, worst))
        return (
            found
            if is_certain or not 1e-300 < usual < 1
            else self._by_region(risk, found, draws, slopes / deviation, point)
        )

    def _by_region(
        self, risk: DroModel, found: WorstCaseDistribution, draws: Floats, direction: Floats, point: Floats
    ) -> WorstCaseDistribution:
        """A quarter of the points lie among the failures, however rare, with weights to match."""
        from saddlepoint.model.distributions.elliptical import level_exceeded

        ambiguity, chance = found.ambiguity, found.chance
        assert isinstance(ambiguity, Elliptical) and chance and chance.nominal is not None
        fails, rank = np.arange(_DRAWN) < _DRAWN // 4, np.argsort(np.argsort(-draws @ direction))
        usual, counts = chance.nominal, np.array([fails.sum(), (~fails).sum()])
        levels = np.where(
            fails[rank], usual * (rank + 0.5) / counts[0], usual + (1 - usual) * (rank - counts[0] + 0.5) / counts[1]
        )
        along, across = level_exceeded(ambiguity, levels), draws - np.outer(draws @ direction, direction)
        if not ambiguity.is_normal:
            radius = ambiguity.moments.rank + 2
            across *= np.sqrt((radius - along**2).clip(0) / np.maximum(radius - (draws @ direction) ** 2, EXACT))[
                :, None
            ]
        nominal, weights = (np.where(fails[rank], p / counts[0], (1 - p) / counts[1]) for p in (usual, chance.worst))
        regions = (
            Density("where the rule fails", chance.worst / usual),
            Density("elsewhere", (1 - chance.worst) / (1 - usual)),
        )
        cases = _cases(risk, point, ambiguity.moments.placed(across + np.outer(along, direction)))
        return replace(
            found, cases=cases, nominal=nominal, weights=weights, regions=regions if ambiguity.divergence else ()
        )


def _fails(risk: DroModel, event: Event, cases: Floats) -> Mask:
    """Rounding counts for the relation as it was written, and so against its opposite."""
    cases = evaluate_definitions(risk.program.pruned_for(event.rows), cases)
    forgiven = ROUNDING * size_of(event.rows.magnitude(cases)) * (-1 if event.is_turned else 1)
    return np.asarray((event.rows.at(cases) > forgiven).any(axis=1) == event.is_safe)


def _cases(risk: DroModel, point: Floats, outcomes: Floats) -> Floats:
    cases = np.tile(point[: risk.program.width], (len(outcomes), 1))
    cases[:, risk.unknowns] = outcomes
    return cases


def _chance(line: RiskConstraint, nominal: float | None, worst: float) -> Chance:
    return Chance(nominal, min(max(worst, 0.0), 1.0), line.event.risk if line.event and line.row >= 0 else None)
