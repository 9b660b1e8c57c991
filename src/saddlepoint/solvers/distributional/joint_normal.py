"""`joint-normal`: joint chance constraints under a normal distribution, by supporting hyperplanes.

    P(g(x, xi) <= 0) >= 1 - alpha     is     z(x) = Phi^-1(P(g(x, xi) <= 0)) >= Phi^-1(1 - alpha)

z is concave if no decision multiplies xi (Ehrhard), and nearly linear, so few tangents are needed. The
master starts with each relation's own cone. The probability comes from `spherical_radial`, and must
reach its level with some standard errors to spare. Bonferroni's split gives a safe solution first.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.model.distributions.ambiguity_sets import Elliptical
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import GrowingSolver, lower_for_backend
from saddlepoint.solvers.distributional import applicability, shown, solving
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.linear_blocks import LinearBlock, linear_blocks
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.framework.run import Run

_STANDARD_ERRORS = 5
_OVERSHOOT = 1e-4  # of alpha: cuts aim this far inside, so that the loop ends with a feasible point
_DOUBLING = 20  # rounds after which they aim twice as far
_MOST_ROUNDS = 280
_NOTE = "the joint probability is integrated numerically"
_STEP = Step(
    "Tangents to the joint probability",
    "The chance that all the relations hold is integrated along many rays from the mean, with its slope in each "
    "decision. Each plan that falls short gets a tangent, until one reaches the level with room for the "
    "integration's error.",
    exact=False,
    formula=r"z(x_k) + \nabla z(x_k)^\top (x - x_k) \ge \Phi^{-1}(1 - \alpha), \quad z = \Phi^{-1}(\Pr[g \le 0])",
)


def _risk_level(block: LinearBlock) -> float:
    """That which the reference must meet."""
    assert isinstance(block.ambiguity, Elliptical)
    alpha, divergence = float(block.shares[0]), block.ambiguity.divergence
    return divergence.adjusted(alpha) if divergence else alpha


def _joint_constraints(dro: DroModel) -> list[LinearBlock]:
    """A block for each. From a level of a half, the mean itself might fail."""
    found = [
        block.only(np.arange(len(block)) == line)
        for block in linear_blocks(dro)
        if block.is_chance and isinstance(block.ambiguity, Elliptical) and block.ambiguity.is_normal
        for line in np.flatnonzero(block.counts > 1)
        if block.ambiguity.moments.rank
    ]
    return [block for block in found if 0 < _risk_level(block) < 0.5]


def _split(dro: DroModel, joint: list[LinearBlock], shares_risk: bool) -> DroModel:
    """Each relation alone: with an equal share of the risk that is safe, and with all of it a relaxation."""
    places = {int(block.places[0]) for block in joint}
    constraints = [constraint for place, constraint in enumerate(dro.constraints) if place not in places]
    references = dict[Elliptical, Elliptical]()
    for block in joint:
        constraint, ambiguity = dro.constraints[block.places[0]], block.ambiguity
        assert constraint.event and isinstance(ambiguity, Elliptical)
        reference = references.setdefault(ambiguity, replace(ambiguity, divergence=None))
        alpha = _risk_level(block) / (len(block.rows) if shares_risk else 1)
        event = replace(constraint.event, rest=Rows.of_numbers([-alpha * constraint.event.weight]))
        singles = (replace(event, rows=block.rows[[row]]) for row in range(len(block.rows)))
        constraints += [replace(constraint, ambiguity=reference, event=single) for single in singles]
    return replace(dro, constraints=tuple(constraints))


def fits(problem: Problem) -> str | None:
    dro = applicability.prepared_model(problem)
    joint = _joint_constraints(dro)
    if not joint or len(dro.recourse_columns):
        return "it is for a `prob` of several linear relations under `normal`, above one half and with no recourse"
    if dro.constraints[0].event or applicability.needs_second_stage(dro):
        return "it cannot take this objective beside a joint probability"
    return applicability.obstacle(problem, _split(dro, joint, False))


class _Separator:
    def __init__(self, dro: DroModel, block: LinearBlock, seed: int) -> None:
        from saddlepoint.solvers.distributional.spherical_radial import Rays  # slow to import

        assert isinstance(block.ambiguity, Elliptical)
        self._dro, self._block, self._moments = dro, block, block.ambiguity.moments
        self._rays, self._alpha = Rays(self._moments.rank, seed), _risk_level(block)

    def cut(self, point: Floats, overshoot: float) -> Rows | None:
        """None if the point meets the constraint."""
        from scipy import special

        dro, block, moments = self._dro, self._block, self._moments
        point = point[: dro.program.width]
        slopes, offsets = block.coefficients(dro, point)
        standard, rooms = slopes @ moments.root, -(slopes @ moments.mean + offsets)
        rounding = ROUNDING * size_of(block.rows.magnitude(shown.typical_point(dro, moments, point)))
        is_certain = np.linalg.norm(standard, axis=1) <= rounding / 10
        exits = self._rays.exits(standard * ~is_certain[:, None], np.where(is_certain, 1.0, rooms))
        allowed = max(self._alpha - _STANDARD_ERRORS * exits.error, self._alpha / 2)
        if exits.chance <= allowed:
            return None
        weights = totals(exits.relations, exits.rates, len(slopes))
        sums = np.array([totals(exits.relations, exits.rates * axis, len(slopes)) for axis in exits.points.T])
        scenarios = np.outer(weights, moments.mean) + (moments.root @ sums).T
        growth = block.at_scenarios(dro, np.arange(len(slopes)), weights, scenarios).total().merged()
        level, wanted = -special.ndtri(exits.chance), -special.ndtri(allowed * (1 - overshoot))
        density = float(np.exp(-(level**2) / 2) / np.sqrt(2 * np.pi))
        return (growth - growth.at(point)) * (1 / density) + float(wanted - level)


def _by_tangents(dro: DroModel, primal: PrimalOracle, run: Run) -> tuple[Formulation, Answer]:
    joint = _joint_constraints(dro)
    form = Formulation(_split(dro, joint, False), primal)
    builder = ProgramBuilder(lower_for_backend(form.build(), run.control).program)
    solver, separators = GrowingSolver(run.control.quiet()), [_Separator(dro, each, run.control.seed) for each in joint]
    for number in range(_MOST_ROUNDS):
        run.phase(f"Round {number + 1}: integrating the probability")
        found = solver.solve(builder.program())
        if found.status is not Status.OPTIMAL or found.point is None:
            # Only the first master is sure to be a relaxation.
            is_proved = found.status is Status.INFEASIBLE and number == 0 and form.is_exact
            return form, Answer(found.status if is_proved else Status.NOT_CONVERGED)
        if number == 0 and form.is_exact:
            run.update_bound(found.bound)
        overshoot = min(_OVERSHOOT * 2 ** (number / _DOUBLING), 0.5)
        cuts = [cut for each in separators if (cut := each.cut(found.point, overshoot)) is not None]
        if not cuts:
            return form, Answer(Status.FEASIBLE, found.point, found.cost, note=_NOTE)
        builder.add_rows(Rows.stacked(cuts))
    return form, Answer(Status.NOT_CONVERGED)


def solve(problem: Problem, run: Run) -> Answer:
    primal, dro = solving.prepare_oracle(problem, run), applicability.prepared_model(problem)
    bonferroni = _split(dro, _joint_constraints(dro), True)
    form, best = solving.solve_counterpart(bonferroni, primal, run, is_exact=False)
    if best.status is Status.UNBOUNDED:
        return replace(best, point=None)
    if best.point is not None:
        solving.offer_plan(form, best, dro, primal, run)
    run.explain(_STEP)
    try:
        master, found = _by_tangents(dro, primal, run)
    except Halted as halt:
        best = replace(best, status=run.control.halted() or best.status, note=halt.note)
    else:
        if found.status is Status.INFEASIBLE:
            return found
        if found.cost < best.cost:
            form, best = master, found
    form.is_exact = False
    return solving.finish_answer(form, best, dro, primal, run)
