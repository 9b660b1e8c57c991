"""The worst-case distributions of many chance or CVaR constraints, each on one relation.

Each relation is a half-space, so no program is solved: Cantelli's distribution under moments, the
nearest samples in a Wasserstein ball, and the distribution function of a normal. Each keeps its
scenarios alone, as full points for hundreds of constraints would take gigabytes.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import CLEARLY, ROUNDING, size_of
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, WassersteinBall
from saddlepoint.model.distributions.measures import tail_mean
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.core.answer import WorstCaseDistribution
from saddlepoint.solvers.distributional import shown
from saddlepoint.solvers.distributional.cells import Atoms
from saddlepoint.solvers.distributional.linear_blocks import MANY, LinearBlock, is_unconfined, linear_blocks
from saddlepoint.solvers.distributional.moment_atoms import cantelli_atoms
from saddlepoint.solvers.distributional.nearest import are_outside, crossing_atoms, is_box, steepest_steps
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle

_DRAWN = 128  # points that show a normal, for each of many constraints


def block_distributions(
    dro: DroModel, point: Floats, primal: PrimalOracle, seed: int
) -> dict[int, WorstCaseDistribution]:
    """By the constraint's place. One that has no closed form is left out."""
    found = dict[int, WorstCaseDistribution]()
    for block in linear_blocks(dro):
        singles = block.only(block.counts == 1)
        if len(singles) >= MANY:
            found |= (_distributions if block.is_chance else _tail_distributions)(dro, singles, point, primal, seed)
    return found


def _distributions(
    dro: DroModel, block: LinearBlock, point: Floats, primal: PrimalOracle, seed: int
) -> dict[int, WorstCaseDistribution]:
    ambiguity, shape, plan = block.ambiguity, primal.uncertainty_set.shape, point[: primal.problem.program.width]
    is_free = is_unconfined(ambiguity, shape)
    if not (is_free or (isinstance(ambiguity, WassersteinBall) and ambiguity.mean is None and is_box(shape))):
        return {}
    slopes, offsets = block.coefficients(dro, point)
    sizes = size_of(block.rows.magnitude(shown.typical_point(dro, ambiguity, point)))
    rooms = CLEARLY * sizes * ~block.is_negated - offsets  # a relation must fail clearly
    forgiven = ROUNDING * sizes * np.where(block.is_negated, -1, 1)
    draws = shown.draws_of(ambiguity, _DRAWN, seed) if isinstance(ambiguity, Elliptical) else np.zeros(0)

    def worst(line: int) -> WorstCaseDistribution | None:
        constraint, slope = dro.constraints[block.places[line]], slopes[line]
        if isinstance(ambiguity, Elliptical):
            mean, standard = slope @ ambiguity.moments.mean + offsets[line], slope @ ambiguity.moments.root
            return shown.for_half_space(constraint, draws, float(mean), standard, bool(mean > forgiven[line]))
        if isinstance(ambiguity, Moments):
            atoms = cantelli_atoms(ambiguity, slope @ ambiguity.root, float(rooms[line] - slope @ ambiguity.mean))
        else:
            assert isinstance(ambiguity, WassersteinBall)
            atoms = crossing_atoms(ambiguity, -slopes[[line]], rooms[[line]])
            if atoms and not is_free:
                atoms = _within_box(ambiguity, shape, atoms, float(block.shares[line]))
        if atoms is None:
            return None
        found = shown.for_atoms(constraint, atoms, atoms.falls_short)
        return shown.with_chance(found, constraint, atoms.value, found.cases @ slope + offsets[line] > forgiven[line])

    return {
        place: replace(found, plan=plan, is_linear=True, outcomes=found.cases @ slopes[line] + offsets[line])
        for line, place in enumerate(block.places.tolist())
        if (found := worst(line))
    }


def _within_box(ball: WassersteinBall, shape: Shape, atoms: Atoms, alpha: float) -> Atoms | None:
    """Mass that would leave stays put, and the value is then a bound. None if only the box can show alpha is met."""
    if atoms.value > alpha + ROUNDING:
        return None
    leaves = are_outside(ball, shape, atoms)
    points = np.where(leaves[:, None], ball.points[atoms.origins], atoms.points)
    return replace(atoms, points=points, falls_short=bool(leaves.any()))


def _tail_distributions(
    dro: DroModel, block: LinearBlock, point: Floats, primal: PrimalOracle, seed: int
) -> dict[int, WorstCaseDistribution]:
    ambiguity, plan = block.ambiguity, point[: primal.problem.program.width]
    if not is_unconfined(ambiguity, primal.uncertainty_set.shape):
        return {}
    slopes, offsets = block.coefficients(dro, point)
    draws = shown.draws_of(ambiguity, _DRAWN, seed) if isinstance(ambiguity, Elliptical) else np.zeros(0)
    found = dict[int, WorstCaseDistribution]()
    for line, (place, share) in enumerate(zip(block.places.tolist(), block.shares.tolist(), strict=True)):
        constraint = dro.constraints[place]
        if isinstance(ambiguity, Elliptical):
            worst = shown.for_draws(constraint, draws)
        elif isinstance(ambiguity, Moments | WassersteinBall) and (
            atoms := _worst_tail(ambiguity, slopes[line], share)
        ):
            worst = shown.for_atoms(constraint, atoms, False)
        else:
            continue
        outcomes = worst.cases @ slopes[line] + offsets[line]
        supremum = tail_mean(outcomes, worst.weights, share)
        found[place] = replace(worst, plan=plan, is_linear=True, outcomes=outcomes, tail=share, supremum=supremum)
    return found


def _worst_tail(ambiguity: Moments | WassersteinBall, slope: Floats, share: float) -> Atoms | None:
    """Cantelli's two levels with `share` on the upper, or the highest sample moved the steepest way."""
    if isinstance(ambiguity, Moments):
        standard = slope @ ambiguity.root
        return cantelli_atoms(ambiguity, standard, float(np.linalg.norm(standard) * np.sqrt((1 - share) / share)))
    origins = np.arange(len(ambiguity.points))
    highest = int(np.where(ambiguity.weights > 0, ambiguity.points @ slope, -np.inf).argmax())
    mass = min(float(ambiguity.weights[highest]), share)
    step = np.nan_to_num(steepest_steps(slope[None], ambiguity.norm)[0]) * ambiguity.radius / mass
    points = np.vstack([ambiguity.points, ambiguity.points[highest] + step])
    weights = np.append(ambiguity.weights - mass * (origins == highest), mass)
    return Atoms(points, weights, np.nan, origins=np.append(origins, highest))
