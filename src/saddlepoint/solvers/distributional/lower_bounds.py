"""A bound for a conservative answer, so that what its caution may cost can be seen.

Any one member of an ambiguity set gives a relaxation: for P_k in the set of constraint k,

    min_x sup_P E_P[loss]  >=  min_x E_{P_0}[loss],   subject to each constraint k under P_k alone

The members are the answer's worst distributions. They have few atoms, so the relaxation is an
extensive form with free recourse. A sampled set is kept whole. A joint chance constraint implies each
of its relations' own, which are exact cones under moments or a normal. The points that show a normal
are no member of its set, so there the cost of linear recourse is bounded at the mean (Jensen), and any
other constraint without an exact form is left out.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, Weighted
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint, dro_model_of
from saddlepoint.solvers.core.answer import WorstCaseDistribution
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional import moments
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.framework.run import Run

_LEAST_SECONDS = 2.0  # or as long as the solve took
_MOST_ENTRIES = 2_000_000  # atoms times the size of the model
_MOST_CONES = 200
_STEP = Step(
    "A bound on what caution costs",
    "No plan can do better than the best one for an easier model, which faces only some of the allowed distributions "
    "and responds to them freely. The best possible objective lies between that bound and this plan's.",
    formula=r"\min_x \sup_{P} \mathbb{E}_P\, f \;\ge\; \min_x \mathbb{E}_{P^*} f",
)


def bound_by_relaxation(found: tuple[WorstCaseDistribution, ...], primal: PrimalOracle, run: Run) -> float:
    """Minus infinity if none is proved within its time."""
    if run.problem.objective is None or run.control.halted():
        return -np.inf
    run.announce("Bounding what caution costs")
    control = run.control.quiet().within(max(_LEAST_SECONDS, run.seconds))
    with suppress(Halted, InputError):
        if relaxed := _relax(dro_model_of(run.problem), found, primal):
            form = Formulation(relaxed, primal)
            program = form.build()
            solution = solve_program(program, control) if form.is_exact else None
            if solution and solution.status in (Status.OPTIMAL, Status.LIMIT) and np.isfinite(solution.bound):
                run.explain(_STEP)
                return solution.bound
    return -np.inf


def _relax(dro: DroModel, found: tuple[WorstCaseDistribution, ...], primal: PrimalOracle) -> DroModel | None:
    if dro.is_sampled:
        return dro if _is_small(dro) else None
    if isinstance(dro.ambiguity, Weighted):  # its other rules do not hold at the atoms of a continuous set
        return None
    objective, *others = dro.constraints
    if isinstance(objective.ambiguity, Elliptical) and dro.adapts(objective):
        return _at_mean(dro, objective.ambiguity)
    worst = {(each.row, each.side): each for each in found if not isinstance(each.ambiguity, Elliptical)}
    centre = _centre(dro)

    def relax(constraint: RiskConstraint) -> list[RiskConstraint]:
        if singles := _single_chances(dro, constraint, primal):
            return singles
        if isinstance(constraint.ambiguity, Weighted):
            return [constraint]
        if member := worst.get((constraint.row, constraint.side)):
            has_mass = member.weights > 0
            points, weights = member.scenarios(primal.problem.unknown)[has_mass], member.weights[has_mass]
            return [replace(constraint, ambiguity=Weighted(points, weights / weights.sum()))]
        if not constraint.is_measured:
            return [replace(constraint, ambiguity=centre)]
        return [] if dro.adapts(constraint) or len(constraint.prob_terms.value) else [constraint]

    if len(first := relax(objective)) != 1:
        return None
    constraints = (*first, *(each for constraint in others for each in relax(constraint)))
    # Without recourse the rules stay robust over the whole support, which is tighter than over some atoms.
    relaxed = replace(dro, constraints=constraints, ambiguity=centre if len(dro.recourse_columns) else dro.ambiguity)
    if not _is_small(relaxed):  # leaving constraints out relaxes it further
        kept = (each for each in constraints[1:] if not isinstance(each.ambiguity, Weighted))
        relaxed = replace(relaxed, constraints=(*first, *kept))
    return relaxed if _is_small(relaxed) else None


def _centre(dro: DroModel) -> Weighted:
    """One point of the support."""
    ambiguity, columns = dro.ambiguity, dro.uncertain_columns
    spread = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
    point = spread.mean if isinstance(spread, Moments) else spread.points[0]
    return Weighted(point.clip(dro.program.lower[columns], dro.program.upper[columns])[None], np.ones(1))


def _is_small(dro: DroModel) -> bool:
    atoms = sum(len(each.points) for each in set(dro.ambiguity_sets) if isinstance(each, Weighted))
    return atoms * (dro.program.width + len(dro.program.rows.value)) <= _MOST_ENTRIES


def _single_chances(dro: DroModel, constraint: RiskConstraint, primal: PrimalOracle) -> list[RiskConstraint]:
    """Each relation of a chance constraint by itself, where that has an exact form."""
    event, ambiguity = constraint.event, constraint.ambiguity
    if event is None or event.risk_level is None or constraint.row < 0 or not event.is_safe or dro.adapts(constraint):
        return []
    is_free = isinstance(ambiguity, Moments) and not moments.support_of(ambiguity, primal.uncertainty_set.shape).forms
    if not (is_free or isinstance(ambiguity, Elliptical)):
        return []
    rows = range(min(len(event.rows), _MOST_CONES))
    return [replace(constraint, event=replace(event, rows=event.rows[[row]])) for row in rows]


def _at_mean(dro: DroModel, ambiguity: Elliptical) -> DroModel | None:
    """The mean of any recourse is a recourse at the mean, if all is linear in it and the parameters together."""
    program, objective, centre = dro.program, dro.constraints[0], _centre(dro)
    is_bounded = np.isfinite([program.lower, program.upper])[:, dro.uncertain_columns].any()
    is_linear = not (program.defined & dro.varying).any() and not any(
        (dro.varying[pairs.left] & dro.varying[pairs.right]).any()
        for pairs in (program.rows.products(), objective.parts.products())
    )
    if is_bounded or not is_linear or ambiguity is not dro.ambiguity:
        return None
    relaxed = replace(program, integer=program.integer & ~dro.varying)
    return replace(dro, program=relaxed, constraints=(replace(objective, ambiguity=centre),), ambiguity=centre)
