"""A model over samples: one copy of the recourse for each, and every line as its value at each."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import listed, number
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, UNIT
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.risk_constraints import DroModel, Event, RiskConstraint
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.distributional.weights import add_worst_mean
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.tightening import unproved_domain_rows
from saddlepoint.solvers.scaling.programs import Units

_COPIES = Step(
    "One copy for each sample",
    "Only the samples can occur, so each gets its own copy of whatever depends on the unknowns, recourse included.",
    formula=r"A x + B y_s + C \xi_s \le b \quad \forall s",
)
_GIVEN_UP = Step(
    "A binary for each sample",
    "A binary says whether the relation holds at that sample, and the weight of those given up is limited.",
    formula=r"z_s = 0 \Rightarrow g(x, \xi_s) \le 0, \quad \sum_s p_s z_s \le \alpha",
)
ADJUSTED = Step(
    "A stricter risk level",
    "The worst distribution within a divergence scales the reference up on the failures and down elsewhere. So the "
    "rule holds for all of them exactly when the reference meets a stricter level.",
    formula=r"\alpha' \phi(\alpha / \alpha') + (1 - \alpha')\, \phi \Big(\frac{1 - \alpha}{1 - \alpha'}\Big) = r",
)


def first_of_equals(points: Floats) -> tuple[Ints, Ints]:
    """Where each distinct point first stands, in ascending order, and for each point which of those it equals."""
    _, first, copy = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[copy.ravel()]


def _require_values(program: Program, settled: Mask, cases: Floats, samples: Floats) -> None:
    """A function of the unknowns alone is data, and must have a value at every sample, whatever its weight."""
    for part in program.definitions:
        lacks_value = ~np.isfinite(cases[:, part.columns[settled[part.columns]]]).all(axis=1)
        if lacks_value.any():
            sample = listed([number(value) for value in samples[lacks_value.argmax()].tolist()])
            raise fault(f"{needs.function_line(part)} has no value at the sample {sample}; mend one.", part.span)


class Samples:
    """`columns[s, j]` is column j in sample s, or NONE where `cases` has its number. Equal samples share their copy.

    The recourse sees only the unknowns, so it cannot tell equal samples apart.
    """

    def __init__(self, work: Rewriter, risk: DroModel, units: Units) -> None:
        self.work, self.risk, program = work, risk, risk.program
        ambiguities = list(
            dict.fromkeys(
                ambiguity
                for ambiguity in (risk.ambiguity, *(line.ambiguity for line in risk.lines))
                if isinstance(ambiguity, Weighted)
            )
        )
        points, place = (
            np.vstack([ambiguity.points for ambiguity in ambiguities]),
            np.arange(len(ambiguities[0].points)),
        )
        if len(ambiguities) > 1:
            points, place = np.unique(points, axis=0, return_inverse=True)
        first, copy = first_of_equals(points)
        self._places = dict(
            zip(
                ambiguities,
                np.split(place, np.cumsum([len(ambiguity.points) for ambiguity in ambiguities])),
                strict=False,
            )
        )
        own = risk.varying & program.dependents(~risk.unknown & ~program.defined)
        self.cases = np.zeros((len(points), program.width))
        self.cases[:, risk.unknowns] = points
        self.cases = (
            evaluate_definitions(program, self.cases) if (risk.varying & program.defined & ~own).any() else self.cases
        )
        _require_values(program, risk.varying & ~own, self.cases, units.restored(points))
        each = program.rows.touching(risk.varying) & isinstance(risk.ambiguity, Weighted)
        with work.step(_COPIES):
            shared = np.where(risk.varying, NONE, np.arange(program.width))
            self.columns = work.add_copies(program.keeping(each), own, shared, self.cases[first])[0][copy]
            work.add_rows(unproved_domain_rows(program, own).mapped(self.columns[first], self.cases[first]))
        self._note_folded_sizes(own)
        for column, row in zip(risk.ties[0].tolist(), range(len(risk.ties[1])), strict=True):
            work.add_rows(
                (self.at(risk.ties[1][[row]], ambiguities[0]) * ambiguities[0].weights).total()
                - Rows.of_columns([column]),
                True,
            )

    def _note_folded_sizes(self, own: Mask) -> None:
        """A sample may cancel a relation's other terms, yet counts in the size by which its rounding is judged."""
        risk, work = self.risk, self.work
        sizes = np.zeros(work.width)
        for part in (part.only(own[part.columns]) for part in risk.program.definitions if part.function == "holds"):
            if len(part.columns):
                sampled = part.arguments.keeping(part.arguments.marked(risk.varying & ~own)).varying()
                each = 2 * sampled.magnitude(np.where(risk.varying & ~own, self.cases, UNIT))
                sizes[self.columns[:, part.columns]] = np.maximum.reduceat(each, part.starts, axis=1)
        work.definitions = [
            replace(part, parameter=sizes[part.columns]) if part.function == "holds" else part
            for part in work.definitions
        ]

    def places(self, ambiguity: Weighted) -> Ints:
        return self._places[ambiguity]

    def at(self, rows: Rows, ambiguity: Weighted) -> Rows:
        return rows.mapped(self.columns[self.places(ambiguity)], self.cases[self.places(ambiguity)]).merged()

    def cases_at(self, point: Floats) -> Floats:
        return np.where(self.columns == NONE, self.cases, point[self.columns])

    def losses(self, line: RiskConstraint, ambiguity: Weighted) -> Rows:
        return line.loss(self.work, lambda rows: self.at(rows, ambiguity))

    def outside(self, line: RiskConstraint, ambiguity: Weighted) -> Rows:
        """What varies outside any measure counts at its worst sample."""
        if not line.outside.touching(self.risk.varying)[0]:
            return line.outside
        top = self.work.add_variables(1)
        self.work.add_rows(self.at(line.outside, ambiguity) - top[np.zeros(len(ambiguity.points), np.int64)])
        return top

    def value(self, line: RiskConstraint, ambiguity: Weighted) -> Rows:
        risk = None if line.event is None or line.row == NONE else line.event.risk
        if line.event is None or risk is None or not (ambiguity.is_fixed or ambiguity.divergence):
            return self.outside(line, ambiguity) + add_worst_mean(self.work, ambiguity, self.losses(line, ambiguity))
        if ambiguity.divergence:
            with self.work.step(ADJUSTED):
                risk = ambiguity.divergence.adjusted(risk)
        weights = ambiguity.weights if risk >= 0 else np.ones(len(ambiguity.weights))
        with self.work.step(_GIVEN_UP):
            failures = self._failures(line, line.event, replace(ambiguity, weights=weights), max(risk, 0.0), ambiguity)
        unit = 1 / weights[weights > 0].min()  # so that a solver's tolerance cannot hide a light sample
        return ((failures * weights).total() - max(risk, 0.0) - EXACT) * min(unit, 1e6)

    def _failures(
        self, line: RiskConstraint, event: Event, weighed: Weighted, risk: float, ambiguity: Weighted
    ) -> Rows:
        """Where only right-hand sides vary, each row must hold at its own quantile, which gives a small, exact M."""
        rows, count = event.rows, len(ambiguity.points)
        moves = rows.keeping(rows.marked(self.risk.varying))
        if not event.is_safe or event.is_turned or moves.marked(~self.risk.unknown).any() or risk >= 1:
            return (self.at(line.odds.varying(), ambiguity) - min(float(line.odds.value[0]), 0.0)) * (1 / event.weight)
        needs = moves.at(self.cases[self.places(ambiguity)])
        order = np.argsort(-needs, axis=0)
        quantile = np.take_along_axis(
            order, (np.cumsum(weighed.weights[order], axis=0) > risk + EXACT).argmax(axis=0)[None], 0
        )
        floor = np.take_along_axis(needs, quantile, 0)[0]
        rest = rows.keeping(~rows.marked(self.risk.varying)).varying()
        sample, row = np.nonzero(needs > floor)
        doubtful, which = np.unique(sample, return_inverse=True)
        failed = Rows.of_columns(self.work.add_binaries(len(doubtful)))
        self.work.add_rows(rest + floor)
        self.work.add_big_m(-failed[which] + 1.0, rest[row] + needs[sample, row], needs[sample, row] - floor[row])
        return failed.summed(doubtful, count)
