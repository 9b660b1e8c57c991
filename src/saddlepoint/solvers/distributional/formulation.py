"""One program for a model under distributions: each line by the rewrite of its own family."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.arrays import Floats
from saddlepoint.model.distributions.laws import Elliptical, Law, Moments, Transport, Weighted
from saddlepoint.model.distributions.lines import Event, Line, Risk, Tail
from saddlepoint.model.functions import completed
from saddlepoint.model.program import Program
from saddlepoint.model.result import Step
from saddlepoint.model.rows import Rows
from saddlepoint.model.tolerances import ROUNDING
from saddlepoint.solvers.distributional import moments, transport
from saddlepoint.solvers.distributional.cells import expanded, loss_pieces
from saddlepoint.solvers.distributional.sampled import ADJUSTED, Samples
from saddlepoint.solvers.distributional.witness import Witnesses
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.strict import least_margins
from saddlepoint.solvers.rewrites.tightening import propagated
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


def as_tail(line: Line, scales: Floats | float = 1.0) -> Line:
    """A chance constraint as the safe condition on the tail of its rows."""
    event, law = line.event, line.law
    if event is None or event.risk is None or line.row < 0 or not event.is_safe:
        return line
    share = event.risk
    if isinstance(law, Weighted | Elliptical) and law.divergence:
        share = law.divergence.adjusted(share)
        law = replace(law, divergence=None)
    if isinstance(law, Weighted):
        law = law if share > 0 else Weighted(law.points, np.full(len(law.points), 1 / len(law.points)))
        share = max(share, law.weights[law.weights > 0].min()) if law.is_fixed else max(share, ROUNDING)
    margin = least_margins(event.rows) * event.is_turned
    tail = Tail(1.0, (event.rows + margin) * scales, max(share, 1e-300), event.level)
    return Line(line.name, line.span, line.row, line.side, law, Rows.of_numbers([0.0]), tails=(tail,))


def is_settled(risk: Risk, event: Event) -> bool:
    """Whether no decision can change the event."""
    program = risk.program
    return not event.rows.touching(
        program.dependents(~risk.unknown & ~program.defined & (program.lower < program.upper))
    ).any()


class Formulation:
    """`work` begins with the columns of the risk's program. `is_exact` says that no plan has been lost."""

    def __init__(self, risk: Risk, witnesses: Witnesses) -> None:
        self.risk, self._witnesses, self._shape = risk, witnesses, witnesses.explorer.shape
        self.steps: list[Step] = []
        self.is_exact = True
        base = self._rules()
        self.work = Rewriter(base, propagated(base))
        has_samples = any(isinstance(law, Weighted) for law in (risk.law, *(line.law for line in risk.lines)))
        self.samples = Samples(self.work, risk, witnesses.units) if has_samples else None
        self.fares: dict[Line, transport.Fares] = {}
        self.quadratics: dict[Line, Rows] = {}

    def _rules(self) -> Program:
        risk = self.risk
        if isinstance(risk.law, Weighted):
            return OneStage(risk.program, np.union1d(risk.unknowns, risk.later)).certain
        form = counterpart(OneStage(risk.program, risk.unknowns), self._witnesses.outcomes)
        self.steps += form.steps
        return form.program

    def add(self, line: Line, value: Rows) -> None:
        if line.row < 0:
            self.work.cost = value
        else:
            self.work.add_rows(value)

    def whole(self) -> Program:
        for line in self.risk.lines:
            self.add(line, self.value(line))
        return self.work.program()

    def value(self, line: Line) -> Rows:
        """A row that can be as low as the line's worst value; for a chance constraint, one of the same sign."""
        law, risk = line.law, self.risk
        if isinstance(law, Weighted) and self.samples:
            return self.samples.value(line, law)
        if not line.is_measured:
            return line.outside + line.mean + line.odds
        if line.event:
            return self._chance(line, line.event)
        if isinstance(law, Elliptical):
            return line.outside + self._elliptical(line, law)
        pieces = loss_pieces(risk, line, isinstance(law, Moments)).rows
        if isinstance(law, Transport):
            self.fares[line] = transport.add_worst_mean(self.work, risk, self._shape, law, pieces)
            return line.outside + self.fares[line].value
        assert isinstance(law, Moments)
        if len(pieces) == 1:
            return line.outside + self._mean(law, pieces)
        self._loosen(not moments.support_of(law, self._shape).is_exact, _LOOSE_SUPPORT)
        value, self.quadratics[line] = moments.add_worst_mean(self.work, risk, self._shape, law, pieces)
        return line.outside + value

    def _loosen(self, is_loose: bool, step: Step) -> None:
        self.is_exact &= not is_loose
        self.steps += [step] * is_loose

    def _mean(self, law: Moments, row: Rows) -> Rows:
        return moments.at_mean(self.risk, law, row) + float(np.trace(moments.curvature(self.risk, law, row)))

    def _above_mean(self, law: Moments, row: Rows, deviations: float) -> Rows:
        with self.work.step(_DEVIATIONS):
            mean, deviation = moments.spread(self.work, self.risk, law, expanded(self.risk, row).rows)
        return mean + deviation * deviations

    def _elliptical(self, line: Line, law: Elliptical) -> Rows:
        from saddlepoint.model.distributions.elliptical import tail_mean  # scipy.special is slow to import

        if law.divergence:  # only KL comes here: it shifts the mean
            return self._above_mean(law.moments, line.mean, (2 * law.divergence.radius) ** 0.5)
        tails = [
            self._above_mean(law.moments, tail.rows, tail_mean(law, tail.share)) * tail.weight for tail in line.tails
        ]
        return Rows.added([self._mean(law.moments, expanded(self.risk, line.mean, True).rows), *tails])

    def _may_be_certain(self, law: Law, rows: Rows) -> bool:
        """Whether some plan can leave a row at one value, with more weight on it than a level of risk accounts for."""
        if isinstance(law, Moments | Elliptical) and len(rows) == 1:
            spread = law.moments if isinstance(law, Elliptical) else law
            low, high = self.work.ranges(moments.standard_slopes(self.risk, spread, rows))
            return not ((low > 0) | (high < 0)).any()
        return True

    def _chance(self, line: Line, event: Event) -> Rows:
        law, risk, allowed = line.law, self.risk, event.risk
        if is_settled(risk, event):
            point = completed(
                risk.program, np.clip(np.zeros(risk.program.width), risk.program.lower, risk.program.upper)
            )
            self._loosen(isinstance(law, Moments) and bool(moments.support_of(law, self._shape).forms), _LOOSE_SUPPORT)
            return event.rest + event.weight * self._witnesses.worst_chance(risk, line, point)
        assert allowed is not None
        rows = expanded(risk, event.rows).rows
        if event.is_turned and self._may_be_certain(law, rows):
            rows += least_margins(rows)  # a row that is zero for certain fails, so it must stay clear of zero
        if isinstance(law, Transport):
            value, is_exact = transport.add_chance(self.work, risk, law, rows, allowed)
            is_free = not self._shape.others and bool(np.isinf(self._shape.arms.reach).all()) and law.mean is None
            self._loosen(not is_exact or (not is_free and law.radius > 0), _LOOSE_SUPPORT)
            return value
        if isinstance(law, Elliptical):
            from saddlepoint.model.distributions.elliptical import level_exceeded

            self.steps += [ADJUSTED] * bool(law.divergence)
            allowed = law.divergence.adjusted(allowed) if law.divergence else allowed
            if allowed < 0:  # even the unlikeliest outcome may not fail
                self.work.add_rows(moments.standard_slopes(risk, law.moments, rows), True)
            return self._above_mean(law.moments, rows, float(level_exceeded(law, allowed)) if allowed > 0 else 0.0)
        assert isinstance(law, Moments)
        if len(rows) == 1 and not moments.support_of(law, self._shape).forms:
            return self._above_mean(law, rows, ((1 - allowed) / allowed) ** 0.5)
        self._loosen(True, TAIL)
        return self.value(as_tail(line))
