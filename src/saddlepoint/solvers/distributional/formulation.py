"""One program for a model under distributions: each line by the rewrite of its own family."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.distributions.ambiguity_sets import AmbiguitySet, Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.risk_constraints import DroModel, Event, RiskConstraint, Tail
from saddlepoint.solvers.distributional import moments, wasserstein_dual
from saddlepoint.solvers.distributional.cells import expanded, loss_pieces
from saddlepoint.solvers.distributional.sampled import ADJUSTED, Samples
from saddlepoint.solvers.distributional.witness import Witnesses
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
TAIL = Step(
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


def as_tail(line: RiskConstraint, scales: Floats | float = 1.0) -> RiskConstraint:
    """A chance constraint as the safe condition on the tail of its rows."""
    event, ambiguity = line.event, line.ambiguity
    if event is None or event.risk is None or line.row < 0 or not event.is_safe:
        return line
    share = event.risk
    if isinstance(ambiguity, Weighted | Elliptical) and ambiguity.divergence:
        share = ambiguity.divergence.adjusted(share)
        ambiguity = replace(ambiguity, divergence=None)
    if isinstance(ambiguity, Weighted):
        ambiguity = (
            ambiguity
            if share > 0
            else Weighted(ambiguity.points, np.full(len(ambiguity.points), 1 / len(ambiguity.points)))
        )
        share = (
            max(share, ambiguity.weights[ambiguity.weights > 0].min()) if ambiguity.is_fixed else max(share, ROUNDING)
        )
    margin = least_margins(event.rows) * event.is_turned
    tail = Tail(1.0, (event.rows + margin) * scales, max(share, 1e-300), event.level)
    return RiskConstraint(line.name, line.span, line.row, line.side, ambiguity, Rows.of_numbers([0.0]), tails=(tail,))


def is_settled(risk: DroModel, event: Event) -> bool:
    """Whether no decision can change the event."""
    program = risk.program
    return not event.rows.touching(
        program.dependents(~risk.unknown & ~program.defined & (program.lower < program.upper))
    ).any()


class Formulation:
    """`work` begins with the columns of the risk's program. `is_exact` says that no plan has been lost."""

    def __init__(self, risk: DroModel, witnesses: Witnesses) -> None:
        self.risk, self._witnesses, self._shape = risk, witnesses, witnesses.uncertainty_set.shape
        self.steps: list[Step] = []
        self.is_exact = True
        base = self._rules()
        self.work = Rewriter(base, propagate_bounds(base))
        has_samples = any(
            isinstance(ambiguity, Weighted) for ambiguity in (risk.ambiguity, *(line.ambiguity for line in risk.lines))
        )
        self.samples = Samples(self.work, risk, witnesses.units) if has_samples else None
        self.wasserstein_duals: dict[RiskConstraint, wasserstein_dual.WassersteinDual] = {}
        self.quadratics: dict[RiskConstraint, Rows] = {}

    def _rules(self) -> Program:
        risk = self.risk
        if isinstance(risk.ambiguity, Weighted):
            return OneStage(risk.program, np.union1d(risk.unknowns, risk.later)).certain
        form = counterpart(OneStage(risk.program, risk.unknowns), self._witnesses.outcomes)
        self.steps += form.steps
        return form.program

    def add(self, line: RiskConstraint, value: Rows) -> None:
        if line.row < 0:
            self.work.cost = value
        else:
            self.work.add_rows(value)

    def whole(self) -> Program:
        for line in self.risk.lines:
            self.add(line, self.value(line))
        return self.work.program()

    def value(self, line: RiskConstraint) -> Rows:
        """A row that can be as low as the line's worst value; for a chance constraint, one of the same sign."""
        ambiguity, risk = line.ambiguity, self.risk
        if isinstance(ambiguity, Weighted) and self.samples:
            return self.samples.value(line, ambiguity)
        if not line.is_measured:
            return line.outside + line.mean + line.odds
        if line.event:
            return self._chance(line, line.event)
        if isinstance(ambiguity, Elliptical):
            return line.outside + self._elliptical(line, ambiguity)
        pieces = loss_pieces(risk, line, isinstance(ambiguity, Moments)).rows
        if isinstance(ambiguity, WassersteinBall):
            self.wasserstein_duals[line] = wasserstein_dual.add_worst_mean(
                self.work, risk, self._shape, ambiguity, pieces
            )
            return line.outside + self.wasserstein_duals[line].value
        assert isinstance(ambiguity, Moments)
        if len(pieces) == 1:
            return line.outside + self._mean(ambiguity, pieces)
        self._loosen(not moments.support_of(ambiguity, self._shape).is_exact, _LOOSE_SUPPORT)
        value, self.quadratics[line] = moments.add_worst_mean(self.work, risk, self._shape, ambiguity, pieces)
        return line.outside + value

    def _loosen(self, is_loose: bool, step: Step) -> None:
        self.is_exact &= not is_loose
        self.steps += [step] * is_loose

    def _mean(self, ambiguity: Moments, row: Rows) -> Rows:
        return moments.at_mean(self.risk, ambiguity, row) + float(
            np.trace(moments.curvature(self.risk, ambiguity, row))
        )

    def _above_mean(self, ambiguity: Moments, row: Rows, deviations: float) -> Rows:
        with self.work.step(_DEVIATIONS):
            mean, deviation = moments.spread(self.work, self.risk, ambiguity, expanded(self.risk, row).rows)
        return mean + deviation * deviations

    def _elliptical(self, line: RiskConstraint, ambiguity: Elliptical) -> Rows:
        from saddlepoint.model.distributions.elliptical import tail_mean  # scipy.special is slow to import

        if ambiguity.divergence:  # only KL comes here: it shifts the mean
            return self._above_mean(ambiguity.moments, line.mean, (2 * ambiguity.divergence.radius) ** 0.5)
        tails = [
            self._above_mean(ambiguity.moments, tail.rows, tail_mean(ambiguity, tail.share)) * tail.weight
            for tail in line.tails
        ]
        return Rows.added([self._mean(ambiguity.moments, expanded(self.risk, line.mean, True).rows), *tails])

    def _may_be_certain(self, ambiguity: AmbiguitySet, rows: Rows) -> bool:
        """Whether some plan can leave a row at one value, with more weight on it than a level of risk accounts for."""
        if isinstance(ambiguity, Moments | Elliptical) and len(rows) == 1:
            spread = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
            low, high = self.work.ranges(moments.standard_slopes(self.risk, spread, rows))
            return not ((low > 0) | (high < 0)).any()
        return True

    def _chance(self, line: RiskConstraint, event: Event) -> Rows:
        ambiguity, risk, allowed = line.ambiguity, self.risk, event.risk
        if is_settled(risk, event):
            point = evaluate_definitions(
                risk.program, np.clip(np.zeros(risk.program.width), risk.program.lower, risk.program.upper)
            )
            self._loosen(
                isinstance(ambiguity, Moments) and bool(moments.support_of(ambiguity, self._shape).forms),
                _LOOSE_SUPPORT,
            )
            return event.rest + event.weight * self._witnesses.worst_chance(risk, line, point)
        assert allowed is not None
        rows = expanded(risk, event.rows).rows
        if event.is_turned and self._may_be_certain(ambiguity, rows):
            rows += least_margins(rows)  # a row that is zero for certain fails, so it must stay clear of zero
        if isinstance(ambiguity, WassersteinBall):
            value, is_exact = wasserstein_dual.add_chance(self.work, risk, ambiguity, rows, allowed)
            is_free = (
                not self._shape.others and bool(np.isinf(self._shape.budget_set.reach).all()) and ambiguity.mean is None
            )
            self._loosen(not is_exact or (not is_free and ambiguity.radius > 0), _LOOSE_SUPPORT)
            return value
        if isinstance(ambiguity, Elliptical):
            from saddlepoint.model.distributions.elliptical import level_exceeded

            self.steps += [ADJUSTED] * bool(ambiguity.divergence)
            allowed = ambiguity.divergence.adjusted(allowed) if ambiguity.divergence else allowed
            if allowed < 0:  # even the unlikeliest outcome may not fail
                self.work.add_rows(moments.standard_slopes(risk, ambiguity.moments, rows), True)
            return self._above_mean(
                ambiguity.moments, rows, float(level_exceeded(ambiguity, allowed)) if allowed > 0 else 0.0
            )
        assert isinstance(ambiguity, Moments)
        if len(rows) == 1 and not moments.support_of(ambiguity, self._shape).forms:
            return self._above_mean(ambiguity, rows, ((1 - allowed) / allowed) ** 0.5)
        self._loosen(True, TAIL)
        return self.value(as_tail(line))
