"""A smooth convex loss with a bounded slope, over a Wasserstein ball with no support.

    sup_P E[loss] = sum_s p_s loss(x, xi_s) + r Lip(x)           (Shafieezadeh-Abadeh et al.)

Lip is the largest dual norm of the loss's slope far out. There a log-sum-exp is the maximum of its
terms, and a norm with one varying entry is that entry's absolute value. So the loss has a piecewise
linear asymptote, and Lip is the largest dual norm among its pieces' slopes.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, tally
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall, is_plain
from saddlepoint.model.distributions.measures import tail_mean
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.distributional.cells import Atoms, loss_pieces
from saddlepoint.solvers.distributional.linear_blocks import is_unconfined
from saddlepoint.solvers.distributional.nearest import steepest_steps
from saddlepoint.solvers.distributional.wasserstein_dual import dual_norm, gradient
from saddlepoint.solvers.rewrites.entropy import with_entropies
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_SHARES = 0.5 ** np.arange(0, 24, 0.25)  # of a sample's mass, that may be sent far out
_HUGE = 1e280  # leaves room for a change of units
_STEP = Step(
    "The mean loss plus its steepest slope",
    "The loss is convex and its slope is bounded, so the worst distribution sends a little weight far along the "
    "steepest way. That adds the radius times that slope to the samples' mean.",
    formula=r"\sum_s p_s\, \ell(x, \xi_s) + \epsilon\, \mathrm{Lip}(\ell(x, \cdot))",
)


@dataclass(frozen=True, eq=False)
class LipschitzLoss:
    """`program` is the model's, with its log-sum-exps recognised. `slopes` are the asymptote's gradients."""

    program: Program
    slopes: Rows


@lru_cache(maxsize=32)
def lipschitz_loss(dro: DroModel, constraint: RiskConstraint, shape: Shape) -> LipschitzLoss | None:
    """None unless the loss is such, and has a smooth part."""
    ambiguity, program = constraint.ambiguity, dro.program
    if not isinstance(ambiguity, WassersteinBall) or not is_unconfined(ambiguity, shape):
        return None
    if not is_plain(ambiguity) or constraint.fare is not None:
        return None
    is_smooth = (part.function in ("log", "norm") and dro.varying[part.columns].any() for part in program.definitions)
    if not any(is_smooth) or len(constraint.prob_terms.value) or dro.adapts(constraint):
        return None
    convex = with_entropies(program, (program.lower, program.upper))
    if convex.width > program.width:  # a relative entropy has no bounded slope
        return None
    definitions = tuple(each for part in convex.definitions for each in _asymptotes(dro, part))
    far_out = replace(dro, program=replace(convex, definitions=definitions))
    found = loss_pieces(far_out, constraint)
    if found.failed[0] or not loss_pieces(dro, constraint).failed[0]:
        return None
    return LipschitzLoss(convex, gradient(dro, found.rows).merged())


def _asymptotes(dro: DroModel, part: Definition) -> list[Definition]:
    if part.function == "log_sum_exp":
        return [replace(part, function="max")]
    if part.function != "norm":
        return [part]
    varies = part.arguments.touching(dro.varying)
    is_single = tally(part.group[varies], len(part.columns)) == 1
    singles, entries = part.only(is_single), part.arguments[varies & is_single[part.group]]
    return [replace(singles, function="abs", arguments=entries, group=np.arange(len(entries))), part.only(~is_single)]


def add_worst_mean(work: Rewriter, dro: DroModel, constraint: RiskConstraint, loss: LipschitzLoss) -> Rows:
    ball = constraint.ambiguity
    assert isinstance(ball, WassersteinBall)
    builder, size = ProgramBuilder(loss.program.without_rows()), ball.points.shape[1]
    builder.cost = constraint.loss(builder)
    single = builder.program().pruned()
    uncertain = np.pad(dro.uncertain, (0, single.width - len(dro.uncertain)))
    is_added = np.arange(single.width) >= dro.program.width
    own = (single.dependents(uncertain) | is_added) & single.defined
    cases = np.zeros((len(ball.points), single.width))
    cases[:, uncertain] = ball.points
    with work.step(_STEP):
        losses = work.add_copies(single, own, np.where(uncertain, NONE, np.arange(single.width)), cases)[1]
        steepest = work.add_variables(1, 0)
        group, limits = np.arange(len(loss.slopes)) // size, repeat_rows(steepest, len(loss.slopes) // size)
        add_norm_limits(work, loss.slopes, group, dual_norm(ball.norm), limits)
    return (losses * ball.weights).total() + steepest * ball.radius


def worst_atoms(dro: DroModel, constraint: RiskConstraint, loss: LipschitzLoss, point: Floats) -> Atoms:
    """Part of one sample goes the steepest way, as far as needed or as the loss as written can be worked out."""
    ball = constraint.ambiguity
    assert isinstance(ball, WassersteinBall)
    slopes = loss.slopes.at(point).reshape(-1, ball.points.shape[1])
    lengths, origins = np.linalg.norm(slopes, dual_norm(ball.norm), axis=1), np.arange(len(ball.points))
    supremum = _measure(dro, constraint, point, ball.points, ball.weights) + ball.radius * float(lengths.max())
    best, most = Atoms(ball.points, ball.weights, supremum, origins=origins), supremum - ball.radius * lengths.max()
    direction = np.nan_to_num(steepest_steps(slopes[[lengths.argmax()]], ball.norm)[0])
    source = int(np.where(ball.weights > 0, ball.points @ slopes[lengths.argmax()], -np.inf).argmax())
    enough = supremum - ROUNDING * size_of(supremum)
    for share in _SHARES.tolist():
        if most >= enough:
            break
        mass = share * ball.weights[source]
        points = np.vstack([ball.points, ball.points[source] + direction * ball.radius / mass])
        weights = np.append(ball.weights - mass * (origins == source), mass)
        value = _measure(dro, constraint, point, points, weights)
        if not np.isfinite(value):
            break
        best, most = Atoms(points, weights, supremum, False, np.append(origins, source)), value
    return replace(best, falls_short=bool(most < enough))


def _measure(dro: DroModel, constraint: RiskConstraint, point: Floats, scenarios: Floats, weights: Floats) -> float:
    """The constraint's measures under that distribution. Infinity if any function overflows."""
    cases = np.tile(point[: dro.program.width], (len(scenarios), 1))
    cases[:, dro.uncertain_columns] = scenarios
    cases = evaluate_definitions(dro.program, cases)
    if not (np.abs(cases[:, dro.varying]) < _HUGE).all():
        return np.inf
    tails = (tail.weight * tail_mean(tail.rows.at(cases).max(axis=1), weights, tail.share) for tail in constraint.tails)
    return float(weights @ constraint.mean.at(cases)[:, 0]) + sum(tails)
