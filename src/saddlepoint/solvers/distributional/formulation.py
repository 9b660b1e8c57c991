"""The deterministic counterpart of a DRO model: each worst-case term by its own ambiguity set.

    sampled set:         the extensive form, and the dual over the weights     `sampled`, `weights`
    moments:             a semidefinite program                                `moments`
    Wasserstein ball:    a conic dual, with binaries for a chance constraint   `wasserstein_dual`
    normal or uniform:   mean'a(x) + kappa |root' a(x)| <= b(x), a second-order cone

kappa is the quantile or the CVaR of the standardized distribution, sqrt(2 r) for an expectation
within a KL ball, and Cantelli's sqrt((1 - alpha) / alpha) under moments alone. Where no exact form
exists, CVaR_alpha(max_i g_i) <= 0 is a safe approximation of P(g <= 0) >= 1 - alpha. Constraints
without a risk measure are robust over the support.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.distributions.ambiguity_sets import (
    AmbiguitySet,
    Elliptical,
    Independent,
    Moments,
    WassersteinBall,
    Weighted,
)
from saddlepoint.model.distributions.risk_constraints import CvarTerm, DroModel, Event, RiskConstraint
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.solvers.distributional import doubted_moments, lipschitz, moments, quantiles, wasserstein_dual
from saddlepoint.solvers.distributional.cells import affine_pieces, loss_pieces
from saddlepoint.solvers.distributional.linear_blocks import MANY, LinearBlock, is_unconfined, linear_blocks
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.distributional.sampled import ADJUSTED_RISK_STEP, ExtensiveForm
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.strict import least_margins
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.robust.counterpart import counterpart
from saddlepoint.solvers.robust.one_stage import OneStage

_DEVIATIONS = Step(
    "Mean plus so many standard deviations",
    "A linear function of the unknowns has a mean and a deviation that the moments give. Its quantiles and tail "
    "means lie a fixed number of deviations above the mean; with moments alone, Cantelli's number is the worst.",
    formula=r"\mu^\top a(x) + \kappa\, \|\Sigma^{1/2} a(x)\| \le b(x)",
)
CVAR_STEP = Step(
    "A tail mean in place of a probability",
    "If the mean of the worst α of outcomes is safe, then at most α of them fail. That is convex, but it also counts "
    "by how much they fail, so it can be too cautious.",
    exact=False,
    formula=r"\mathrm{CVaR}_\alpha \big( \max_i g_i(x, \xi) \big) \le 0 "
    r"\;\Rightarrow\; \Pr[g(x, \xi) \le 0] \ge 1 - \alpha",
)
_LOOSE_SUPPORT = Step(
    "The support is used only in part",
    "The rewrite is exact for a simpler set of distributions that holds all of these, so the plan is safe, but a "
    "better one may exist.",
    exact=False,
)


def cvar_approximation(constraint: RiskConstraint, scales: Floats | float = 1.0) -> RiskConstraint:
    """A chance constraint as CVaR(max_i scales_i g_i) <= 0. Any other is returned as it is."""
    event, ambiguity = constraint.event, constraint.ambiguity
    if event is None or event.risk_level is None or constraint.row < 0 or not event.is_safe:
        return constraint
    share = event.risk_level
    if isinstance(ambiguity, Weighted | Elliptical) and ambiguity.divergence:
        share = ambiguity.divergence.adjusted(share)
        ambiguity = replace(ambiguity, divergence=None)
    if isinstance(ambiguity, Weighted):
        if share <= 0:  # no sample may fail, not even a weightless one
            count = len(ambiguity.points)
            ambiguity = Weighted(ambiguity.points, np.full(count, 1 / count))
        lightest = ambiguity.weights[ambiguity.weights > 0].min()
        share = max(share, lightest if ambiguity.is_fixed else ROUNDING)
    margin = least_margins(event.rows) * event.is_negated
    term = CvarTerm(1.0, (event.rows + margin) * scales, max(share, TINY), event.level)
    place = constraint.name, constraint.span, constraint.row, constraint.side
    return RiskConstraint(*place, ambiguity, Rows.of_numbers([0.0]), tails=(term,))


def _deviations(ambiguity: AmbiguitySet, alpha: float, is_chance: bool) -> float:
    """kappa, or infinity where there is none. Under moments the worst quantile is also the worst CVaR."""
    if isinstance(ambiguity, Moments) and ambiguity.doubt:
        return doubted_moments.worst_deviations(ambiguity.doubt, alpha)
    if not isinstance(ambiguity, Elliptical):
        return float(((1 - alpha) / alpha) ** 0.5)
    from saddlepoint.model.distributions.elliptical import tail_mean, upper_quantile  # slow to import

    if not is_chance:
        return tail_mean(ambiguity, alpha)
    alpha = ambiguity.divergence.adjusted(alpha) if ambiguity.divergence else alpha
    return float(upper_quantile(ambiguity, alpha)) if alpha > 0 else np.inf


def is_exogenous(dro: DroModel, event: Event) -> bool:
    """Whether no decision can change the event."""
    program = dro.program
    decisions = ~dro.uncertain & ~program.defined & (program.lower < program.upper)
    return not event.rows.touching(program.dependents(decisions)).any()


class Formulation:
    """`work` begins with the DRO model's columns. `is_exact` says that no solution was cut off."""

    def __init__(self, dro: DroModel, primal: PrimalOracle) -> None:
        self.dro, self._primal, self._shape = dro, primal, primal.uncertainty_set.shape
        self.steps: list[Step] = []
        self.is_exact = True
        base = self._robust_part()
        self.work = Rewriter(base, propagate_bounds(base))
        has_samples = any(isinstance(ambiguity, Weighted) for ambiguity in dro.ambiguity_sets)
        self.samples = ExtensiveForm(self.work, dro, primal.units, primal.problem) if has_samples else None
        self.wasserstein_duals: dict[RiskConstraint, wasserstein_dual.WassersteinDual] = {}
        self.quadratics: dict[RiskConstraint, Rows] = {}

    def _robust_part(self) -> Program:
        dro = self.dro
        if isinstance(dro.ambiguity, Weighted):
            return OneStage(dro.program, np.union1d(dro.uncertain_columns, dro.recourse_columns)).certain
        form = counterpart(OneStage(dro.program, dro.uncertain_columns), self._primal.outcomes)
        self.steps += form.steps
        return form.program

    def add(self, constraint: RiskConstraint, value: Rows) -> None:
        if constraint.row < 0:
            self.work.cost = value
        else:
            self.work.add_rows(value)

    def build(self, without: Sequence[LinearBlock] = ()) -> Program:
        """The caller sees to the blocks that are left out."""
        done = {place for block in without for place in block.places.tolist()}
        for block in linear_blocks(self.dro):
            done.update(self._add_cones(block.only(block.counts == 1)))
        for place, constraint in enumerate(self.dro.constraints):
            if place not in done:
                self.add(constraint, self.value(constraint))
        return self.work.program()

    def _add_cones(self, block: LinearBlock) -> list[int]:
        """Many single relations under moments or a normal, all at once. Returns the places of those added."""
        ambiguity, rows = block.ambiguity, block.rows
        if len(block) < MANY or isinstance(ambiguity, WassersteinBall) or not is_unconfined(ambiguity, self._shape):
            return []
        shares, which = np.unique(block.shares, return_inverse=True)
        kappas = np.array([_deviations(ambiguity, share, block.is_chance) for share in shares.tolist()])[which]
        if not np.isfinite(kappas).all():
            return []
        spread = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
        assert isinstance(spread, Moments)
        self.steps += [ADJUSTED_RISK_STEP] * (isinstance(ambiguity, Elliptical) and ambiguity.divergence is not None)
        if block.is_negated.any():
            low, high = self.work.ranges(moments.standard_slopes(self.dro, spread, rows))
            is_uncertain = ((low > 0) | (high < 0)).reshape(len(rows), spread.rank).any(axis=1)
            rows += least_margins(rows) * (block.is_negated & ~is_uncertain)
        with self.work.step(_DEVIATIONS):
            means, deviations = moments.spread(self.work, self.dro, spread, rows)
        self.work.add_rows(means + deviations * kappas)
        return list(block.places.tolist())

    def value(self, constraint: RiskConstraint) -> Rows:
        """A row whose least value is the worst case; for a chance constraint, one of its sign."""
        ambiguity, dro, outside = constraint.ambiguity, self.dro, constraint.outside
        if isinstance(ambiguity, Weighted) and self.samples:
            return self.samples.value(constraint, ambiguity)
        if not constraint.is_measured:
            return outside + constraint.mean + constraint.prob_terms
        if constraint.event:
            return self._chance(constraint, constraint.event)
        if isinstance(ambiguity, Elliptical):
            return outside + self._elliptical(constraint, ambiguity)
        if smooth := lipschitz.lipschitz_loss(dro, constraint, self._shape):
            return outside + lipschitz.add_worst_mean(self.work, dro, constraint, smooth)
        pieces = loss_pieces(dro, constraint, isinstance(ambiguity, Moments)).rows
        if isinstance(ambiguity, WassersteinBall):
            pairs = self._primal.pairs.get(constraint)
            dual = wasserstein_dual.add_worst_mean(
                self.work, dro, self._shape, ambiguity, pieces, pairs, constraint.fare
            )
            self.wasserstein_duals[constraint] = dual
            return outside + dual.value
        assert isinstance(ambiguity, Moments)
        if len(pieces) == 1 and not ambiguity.doubt:
            return outside + self._mean(ambiguity, pieces)
        self._loosen(not moments.support_of(ambiguity, self._shape).is_exact, _LOOSE_SUPPORT)
        value, majorant = moments.add_worst_mean(self.work, dro, self._shape, ambiguity, pieces)
        self.quadratics[constraint] = majorant
        return outside + value

    def _loosen(self, is_loose: bool, step: Step) -> None:
        self.is_exact &= not is_loose
        self.steps += [step] * is_loose

    def _mean(self, ambiguity: Moments, row: Rows) -> Rows:
        """The expectation of a quadratic, which the moments determine."""
        trace = float(np.trace(moments.curvature(self.dro, ambiguity, row)))
        return moments.at_mean(self.dro, ambiguity, row) + trace

    def _above_mean(self, ambiguity: Moments, row: Rows, kappa: float) -> Rows:
        affine = affine_pieces(self.dro, row).rows
        with self.work.step(_DEVIATIONS):
            mean, deviation = moments.spread(self.work, self.dro, ambiguity, affine)
        return mean + deviation * kappa

    def _elliptical(self, constraint: RiskConstraint, ambiguity: Elliptical) -> Rows:
        from saddlepoint.model.distributions.elliptical import tail_mean  # slow to import

        if ambiguity.divergence:  # only KL comes here: it shifts the mean
            kappa = (2 * ambiguity.divergence.radius) ** 0.5
            return self._above_mean(ambiguity.moments, constraint.mean, kappa)
        cvars = []
        for tail in constraint.tails:
            kappa = tail_mean(ambiguity, tail.share)
            cvars.append(self._above_mean(ambiguity.moments, tail.rows, kappa) * tail.weight)
        quadratic = affine_pieces(self.dro, constraint.mean, True).rows
        return Rows.added([self._mean(ambiguity.moments, quadratic), *cvars])

    def _may_be_certain(self, ambiguity: AmbiguitySet, rows: Rows) -> bool:
        """Whether some solution can make a row constant in xi, which gives it an atom."""
        if isinstance(ambiguity, Independent) and ambiguity.has_atoms(int(quantiles.held_unknowns(self.dro, rows)[0])):
            return True
        if isinstance(ambiguity, Moments | Elliptical) and len(rows) == 1:
            spread = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
            low, high = self.work.ranges(moments.standard_slopes(self.dro, spread, rows))
            return not ((low > 0) | (high < 0)).any()
        return True

    def _chance(self, constraint: RiskConstraint, event: Event) -> Rows:
        ambiguity, dro, alpha, shape = constraint.ambiguity, self.dro, event.risk_level, self._shape
        if is_exogenous(dro, event):
            has_support = isinstance(ambiguity, Moments) and moments.support_of(ambiguity, shape).forms
            self._loosen(bool(has_support), _LOOSE_SUPPORT)
            chance = self._primal.worst_chance(dro, constraint, dro.any_point())
            return event.rest + event.weight * chance
        assert alpha is not None
        rows = affine_pieces(dro, event.rows).rows
        if event.is_negated and self._may_be_certain(ambiguity, rows):
            rows += least_margins(rows)  # a row that is zero for certain fails, so it must stay below
        if isinstance(ambiguity, WassersteinBall):
            value, is_exact = wasserstein_dual.add_chance(self.work, dro, ambiguity, rows, alpha)
            is_confined = not is_unconfined(ambiguity, shape)
            self._loosen(not is_exact or (is_confined and ambiguity.radius > 0), _LOOSE_SUPPORT)
            return value
        if isinstance(ambiguity, Independent):
            return quantiles.add_chance(self.work, dro, ambiguity, rows, alpha)
        if isinstance(ambiguity, Elliptical):
            return self._elliptical_chance(ambiguity, rows, alpha)
        assert isinstance(ambiguity, Moments)
        if len(rows) == 1 and not moments.support_of(ambiguity, shape).forms:
            return self._above_mean(ambiguity, rows, _deviations(ambiguity, alpha, True))
        self._loosen(True, CVAR_STEP)
        return self.value(cvar_approximation(constraint))

    def _elliptical_chance(self, ambiguity: Elliptical, row: Rows, alpha: float) -> Rows:
        from saddlepoint.model.distributions.elliptical import upper_quantile  # slow to import

        if ambiguity.divergence:
            self.steps.append(ADJUSTED_RISK_STEP)
            alpha = ambiguity.divergence.adjusted(alpha)
        if alpha < 0:  # even the unlikeliest scenario may not fail
            self.work.add_rows(moments.standard_slopes(self.dro, ambiguity.moments, row), True)
        kappa = float(upper_quantile(ambiguity, alpha)) if alpha > 0 else 0.0
        return self._above_mean(ambiguity.moments, row, kappa)
