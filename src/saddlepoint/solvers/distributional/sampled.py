"""The extensive form (deterministic equivalent) of a model over finitely many samples.

    recourse:            A x + B y_s + C xi_s <= b   for each sample s
    scenario tree:       y_sj = y_tj   where the samples s and t agree on all that y_j sees
    chance constraint:   z_s = 0 => g(x, xi_s) <= 0,   sum_s p_s z_s <= alpha,   z binary

Within a phi-divergence ball the chance constraint is the same at an adjusted alpha. It is exact, and
adds a copy of every column that depends on xi for each distinct sample.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import listed, number
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, UNIT
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.information import information_sets, nodes_of
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.distributional.weights import add_worst_mean
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.tightening import unproved_domain_rows
from saddlepoint.solvers.scaling.programs import Units

_LARGEST_ROW_SCALE = 1e6
_COPIES = Step(
    "One copy for each sample",
    "Only the samples can occur, so each gets its own copy of whatever depends on the unknowns, recourse included.",
    formula=r"A x + B y_s + C \xi_s \le b \quad \forall s",
)
_TREE = Step(
    "A tree of scenarios",
    "A decision cannot tell apart the samples that agree on all that it sees, so it takes one value for them all.",
    formula=r"\xi_s^{\mathrm{seen}} = \xi_t^{\mathrm{seen}} \;\Rightarrow\; y_s = y_t",
)
_GIVEN_UP = Step(
    "A binary for each sample",
    "A binary says whether the relation holds at that sample, and the weight of those given up is limited.",
    formula=r"z_s = 0 \Rightarrow g(x, \xi_s) \le 0, \quad \sum_s p_s z_s \le \alpha",
)
ADJUSTED_RISK_STEP = Step(
    "A stricter risk level",
    "The worst distribution within a divergence scales the reference up on the failures and down elsewhere. So the "
    "rule holds for all of them exactly when the reference meets a stricter level.",
    formula=r"\alpha' \phi(\alpha / \alpha') + (1 - \alpha')\, \phi \Big(\frac{1 - \alpha}{1 - \alpha'}\Big) = r",
)


def first_of_equals(points: Floats) -> tuple[Ints, Ints]:
    """Where each distinct point first stands, and for each point which of those it equals."""
    _, first, copy = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[copy.ravel()]


def _require_values(program: Program, exogenous: Mask, cases: Floats, samples: Floats) -> None:
    """A function of xi alone is data, and needs a value at every sample, whatever its weight."""
    for part in program.definitions:
        lacks_value = ~np.isfinite(cases[:, part.columns[exogenous[part.columns]]]).all(axis=1)
        if lacks_value.any():
            sample = listed([number(value) for value in samples[lacks_value.argmax()].tolist()])
            raise fault(f"{needs.function_line(part)} has no value at the sample {sample}; mend one.", part.span)


class ExtensiveForm:
    """`columns[s, j]` is column j in sample s, or NONE where `cases` has its number.

    Equal samples share their copy, since the recourse cannot tell them apart.
    """

    def __init__(self, work: Rewriter, dro: DroModel, units: Units, problem: Problem) -> None:
        self.work, self.dro, program = work, dro, dro.program
        sets = [each for each in dict.fromkeys(dro.ambiguity_sets) if isinstance(each, Weighted)]
        points = np.vstack([ambiguity.points for ambiguity in sets])
        place = np.arange(len(points))
        if len(sets) > 1:
            points, place = np.unique(points, axis=0, return_inverse=True)
        ends = np.cumsum([len(ambiguity.points) for ambiguity in sets])
        self._places = dict(zip(sets, np.split(place, ends), strict=False))

        own = dro.varying & program.dependents(~dro.uncertain & ~program.defined)
        self.cases = np.zeros((len(points), program.width))
        self.cases[:, dro.uncertain_columns] = points
        if (dro.varying & program.defined & ~own).any():
            self.cases = evaluate_definitions(program, self.cases)
        _require_values(program, dro.varying & ~own, self.cases, units.restore(points))

        first, copy = first_of_equals(points)
        is_copied = program.rows.touching(dro.varying) & isinstance(dro.ambiguity, Weighted)
        with work.step(_COPIES):
            shared, distinct = np.where(dro.varying, NONE, np.arange(program.width)), self.cases[first]
            self.columns = work.add_copies(program.keeping(is_copied), own, shared, distinct)[0][copy]
            work.add_rows(unproved_domain_rows(program, own).mapped(self.columns[first], distinct))
        self._note_folded_sizes(own)
        self._add_nonanticipativity(problem, points)
        tied, arguments = dro.ties
        for row, column in enumerate(tied.tolist()):
            mean = (self.at(arguments[[row]], sets[0]) * sets[0].weights).total()
            work.add_rows(mean - Rows.of_columns([column]), True)

    def _add_nonanticipativity(self, problem: Problem, points: Floats) -> None:
        for seen, columns in information_sets(problem).items():
            first, node = nodes_of(points[:, list(seen)])
            copies = self.columns[:, columns[self.dro.recourse[columns]]]
            pairs = np.unique(np.column_stack([copies.ravel(), copies[first[node]].ravel()]), axis=0)
            later, earlier = pairs[pairs[:, 0] != pairs[:, 1]].T
            if len(later):
                with self.work.step(_TREE):
                    self.work.add_rows(Rows.of_columns(later) - Rows.of_columns(earlier), True)

    def _note_folded_sizes(self, own: Mask) -> None:
        """A sample may cancel a relation's other terms, yet counts towards its tolerance."""
        dro, work = self.dro, self.work
        sizes = np.zeros(work.width)
        for part in (part.only(own[part.columns]) for part in dro.program.definitions if part.function == "holds"):
            if len(part.columns):
                sampled = part.arguments.keeping(part.arguments.marked(dro.varying & ~own)).varying()
                each = 2 * sampled.magnitude(np.where(dro.varying & ~own, self.cases, UNIT))
                sizes[self.columns[:, part.columns]] = np.maximum.reduceat(each, part.starts, axis=1)
        work.definitions = [
            replace(part, parameter=sizes[part.columns]) if part.function == "holds" else part
            for part in work.definitions
        ]

    def places(self, ambiguity: Weighted) -> Ints:
        return self._places[ambiguity]

    def at(self, rows: Rows, ambiguity: Weighted) -> Rows:
        places = self.places(ambiguity)
        return rows.mapped(self.columns[places], self.cases[places]).merged()

    def cases_at(self, point: Floats) -> Floats:
        return np.where(self.columns == NONE, self.cases, point[self.columns])

    def losses(self, constraint: RiskConstraint, ambiguity: Weighted) -> Rows:
        return constraint.loss(self.work, lambda rows: self.at(rows, ambiguity))

    def outside(self, constraint: RiskConstraint, ambiguity: Weighted) -> Rows:
        """What varies outside any measure counts at its worst sample."""
        if not constraint.outside.touching(self.dro.varying)[0]:
            return constraint.outside
        top = self.work.add_variables(1)
        self.work.add_rows(self.at(constraint.outside, ambiguity) - repeat_rows(top, len(ambiguity.points)))
        return top

    def value(self, constraint: RiskConstraint, ambiguity: Weighted) -> Rows:
        event = constraint.event
        alpha = None if event is None or constraint.row == NONE else event.risk_level
        if event is None or alpha is None or not (ambiguity.is_fixed or ambiguity.divergence):
            outside = self.outside(constraint, ambiguity)
            return outside + add_worst_mean(self.work, ambiguity, self.losses(constraint, ambiguity))
        if ambiguity.divergence:
            with self.work.step(ADJUSTED_RISK_STEP):
                alpha = ambiguity.divergence.adjusted(alpha)
        # A negative level lets no sample fail, not even a weightless one.
        weights = ambiguity.weights if alpha >= 0 else np.ones(len(ambiguity.weights))
        alpha = max(alpha, 0.0)
        with self.work.step(_GIVEN_UP):
            failures = self._failures(constraint, ambiguity, weights, alpha)
        scale = 1 / weights[weights > 0].min()  # so that a tolerance cannot hide a light sample
        return ((failures * weights).total() - alpha - EXACT) * min(scale, _LARGEST_ROW_SCALE)

    def _failures(self, constraint: RiskConstraint, ambiguity: Weighted, weights: Floats, alpha: float) -> Rows:
        """Each sample's z_s. With uncertain right-hand sides, quantiles give a tight big-M."""
        event, dro = constraint.event, self.dro
        assert event
        is_random = event.rows.marked(dro.varying)
        random, certain = event.rows.keeping(is_random), event.rows.keeping(~is_random).varying()
        if not event.is_safe or event.is_negated or random.marked(~dro.uncertain).any() or alpha >= 1:
            terms = constraint.prob_terms
            indicators = self.at(terms.varying(), ambiguity) - min(float(terms.value[0]), 0.0)
            return indicators * (1 / event.weight)
        shifts = random.at(self.cases[self.places(ambiguity)])
        order = np.argsort(-shifts, axis=0)
        rank = (np.cumsum(weights[order], axis=0) > alpha + EXACT).argmax(axis=0)
        quantiles = np.take_along_axis(shifts, np.take_along_axis(order, rank[None], 0), 0)[0]
        sample, row = np.nonzero(shifts > quantiles)
        in_tail, which = np.unique(sample, return_inverse=True)
        failed, shift = Rows.of_columns(self.work.add_binaries(len(in_tail))), shifts[sample, row]
        self.work.add_rows(certain + quantiles)
        self.work.add_big_m(-failed[which] + 1.0, certain[row] + shift, shift - quantiles[row])
        return failed.summed(in_tail, len(ambiguity.points))
