"""Exact counterparts of norms and quadratics in the uncertain parameters (see `unknowns/curved_rows.py`).

    separable                t_i >= |e_i(x, w)| for all w, and the norm or the squares of t
    on a ball, B = I ⊗ c'    max |a + B u| = |a| + |c|                        (El Ghaoui and Lebret)
    on a ball                max |a + B u|^2 / s + q + d'u + u'Q u <= t  over |u| <= 1, by the S-lemma:

        [ t - q - λ    -d'/2      a'  ]
        [ -d/2         λ I - Q    B'  ]   is positive semidefinite,  λ >= 0
        [ a            B          s I ]

For a norm s = t, and for squares s = 1. What is left of the model is linear in the parameters.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import symmetric_matrix
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.unknowns.curved_rows import CurvedRows, CurvedTerm
from saddlepoint.model.unknowns.pieces import MOST_PIECES, pieces_of
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.rewrites.s_lemma import add_s_procedure
from saddlepoint.solvers.robust import concave_corners, matrix_sets
from saddlepoint.solvers.robust.one_stage import OneStage

_LARGEST_ORDER = 400  # of a matrix; past it, cutting planes are quicker
_MOST_ROWS = 2_000
_SEPARABLE = Step(
    "Each entry at its own worst",
    "No two entries of this norm, or these squares, share any unknowns. So each can be as far from zero as the "
    "set allows, all at once.",
    formula=r"t_i \ge |e_i(x, w)| \;\; \forall w \in W",
)
_TWO_NORMS = Step(
    "A doubtful table in a norm",
    "Every entry has unknowns of its own that weigh the same decisions, so the ball adds the norm of those.",
    formula=r"\max_{\|\Delta\|_F \le r} \|(A + \Delta) x - b\| = \|A x - b\| + r \|x\|",
)
_S_LEMMA = Step(
    "A curved rule over a ball",
    "By the S-lemma, a quadratic stays below a limit throughout a ball exactly when one matrix, with a price on "
    "the ball, is positive semidefinite.",
    formula=r"q(x, u) \le t \;\; \forall \|u\| \le 1 \iff t - q(x, u) \ge \lambda (1 - u^\top u) \;\; \forall u",
)


@dataclass(frozen=True, eq=False)
class Straightened:
    """The rows keep their numbers. Any that has none of these forms is as it was."""

    stage: OneStage
    steps: tuple[Step, ...] = ()


@lru_cache(maxsize=4)
def straighten(stage: OneStage, shape: Shape) -> Straightened:
    program, count = stage.program, len(stage.program.rows)
    if not program.definitions and program.rows.is_affine and program.cost.is_affine:
        return Straightened(stage)
    rows = Rows.stacked([program.rows, program.cost, *([stage.second_cost] if stage.second_cost else [])])
    is_inequality = np.append(~program.equal, [True, True])[: len(rows)]
    is_curved = pieces_of(program, rows, stage.uncertain, MOST_PIECES).curved & is_inequality
    concave = np.flatnonzero(is_curved)
    concave = concave[concave_corners.are_concave(stage, shape, rows[concave])] if len(concave) else concave
    in_matrix = matrix_sets.matrix_parameters(stage, shape)
    is_curved |= is_inequality & rows.products().touching(in_matrix)
    is_curved[concave] = False
    if is_curved.sum() > _MOST_ROWS or not (is_curved.any() or len(concave)):
        return Straightened(stage)

    writer, curved = _Writer(stage), CurvedRows(program, stage.uncertain, shape)
    places, replacements = concave.tolist(), []
    if places:
        replacements.append(concave_corners.add_slopes(writer.builder, stage, rows[concave])[0])
        writer.steps[concave_corners.STEP] = None
    for place in np.flatnonzero(is_curved).tolist():
        found = curved.split(rows[[place]])
        if found and found[0] and all(map(writer.fits, found[0])):
            replacements.append(Rows.added([found[1], *map(writer.add_term, found[0])]))
        elif lifted := matrix_sets.lift_products(writer.builder, stage, curved, rows[[place]], in_matrix):
            replacements.append(lifted)
            writer.steps[matrix_sets.STEP] = None
        else:
            continue
        places.append(place)
    if not places:
        return Straightened(stage)
    rows, made = rows.replaced(np.array(places), Rows.stacked(replacements)).merged(), writer.builder.program()
    own = np.arange(count)
    made = replace(made, rows=made.rows.replaced(own, rows[own]), cost=rows[[count]])
    second_cost = rows[[count + 1]] if stage.second_cost else None
    return Straightened(OneStage(made, stage.uncertain_columns, second_cost), tuple(writer.steps))


class _Writer:
    def __init__(self, stage: OneStage) -> None:
        self._stage, self.builder = stage, ProgramBuilder(stage.program)
        self.steps: dict[Step, None] = {}

    def _around_centre(self, term: CurvedTerm) -> tuple[Floats, Floats]:
        """For each column, the ball's centre and its reach."""
        assert term.ball and term.ball.bare_ball
        ball, columns = term.ball.bare_ball, self._stage.uncertain_columns[term.ball.parameters]
        centre, reach = np.zeros((2, self._stage.program.width))
        centre[columns], reach[columns] = ball.centre, ball.radius * ball.scale
        return centre, reach

    def _parameters(self, term: CurvedTerm) -> Ints:
        columns = Rows.stacked([term.entries, term.extra]).columns()
        return columns[self._stage.uncertain[columns]]

    def fits(self, term: CurvedTerm) -> bool:
        is_small = len(self._parameters(term)) + len(term.entries) < _LARGEST_ORDER
        return term.ball is None or is_small or self._shared_slopes(term) is not None

    def add_term(self, term: CurvedTerm) -> Rows:
        """A row in the decisions that is at least the term's worst value, and can be that."""
        if term.ball is None:
            self.steps[_SEPARABLE] = None
            sizes = self.builder.add_variables(len(term.entries), 0)
            self.builder.add_rows(Rows.stacked([term.entries - sizes, -term.entries - sizes]))
            return (sizes * sizes).total() if term.p is None else self._norm(sizes, term.p) * term.weight
        slopes = self._shared_slopes(term)
        if slopes is None:
            self.steps[_S_LEMMA] = None
            return self._add_matrix(term) * term.weight
        self.steps[_TWO_NORMS] = None
        at_centre = term.entries.fixed(self._stage.uncertain, self._around_centre(term)[0])
        length = self.builder.add_variables(1, 0)
        self.builder.add_rows(self._norm(at_centre, 2) + self._norm(slopes, 2) - length)
        return length * (length if term.p is None else term.weight)

    def _norm(self, entries: Rows, p: float) -> Rows:
        return self.builder.define("norm", entries, np.zeros(len(entries), np.int64), p)

    def _shared_slopes(self, term: CurvedTerm) -> Rows | None:
        """c, if every entry has parameters of its own with these same coefficients."""
        slopes, count = partial_derivatives(term.entries, self._stage.uncertain), len(term.entries)
        lengths = tally(slopes.row, count)
        if len(term.extra.row) or np.ptp(lengths) or len(np.unique(slopes.column)) < len(slopes.column):
            return None
        formulas = slopes.formulas * self._around_centre(term)[1][slopes.column]
        first = np.arange(lengths[0])
        ones = np.ones(self._stage.program.width)
        misses = (formulas - formulas[np.tile(first, count)]).merged().magnitude(ones)
        return formulas[first] if (misses <= NOISE * formulas.magnitude(ones)).all() else None

    def _add_matrix(self, term: CurvedTerm) -> Rows:
        uncertain, own = self._stage.uncertain, self._parameters(term)
        (centre, reach), count = self._around_centre(term), len(term.entries)
        order, top = 1 + len(own) + count, self.builder.add_variables(1)
        moves, entries = 1 + np.arange(len(own)), 1 + len(own) + np.arange(count)

        def both_ways(values: Rows, row: Ints | int, column: Ints | int) -> Rows:
            cells = (np.broadcast_to(i * order + j, len(values)) for i, j in ((row, column), (column, row)))
            return Rows.added([values.summed(np.array(places), order**2) for places in cells])

        def slopes_of(rows: Rows) -> tuple[Rows, Ints, Ints]:
            found = partial_derivatives(rows, uncertain)
            values = found.formulas.fixed(uncertain, centre) * reach[found.column]
            return values, found.row, moves[np.searchsorted(own, found.column)]

        slopes, entry, move = slopes_of(term.entries)
        gradient, _, pulled = slopes_of(term.extra)
        curvature = np.zeros((order, order))
        is_square: Mask = uncertain[term.extra.left] & uncertain[term.extra.right] & (term.extra.right != NONE)
        curvature[np.ix_(moves, moves)] = symmetric_matrix(term.extra.keeping(is_square), own)
        curvature[np.ix_(moves, moves)] *= np.outer(reach[own], reach[own])
        divisor = Rows.of_numbers([1.0]) if term.p is None else top
        blocks = [
            both_ways((top - term.extra.fixed(uncertain, centre)) * 0.5, 0, 0),
            both_ways(gradient * -0.5, 0, pulled),
            both_ways(term.entries.fixed(uncertain, centre), 0, entries),
            both_ways(slopes, entries[entry], move),
            both_ways(repeat_rows(divisor, count) * 0.5, entries, entries),
        ]
        ball = np.diag(np.repeat([-1.0, 1.0, 0.0], [1, len(own), count]))
        add_s_procedure(self.builder, Rows.added(blocks) - curvature.ravel(), [ball])
        return top
