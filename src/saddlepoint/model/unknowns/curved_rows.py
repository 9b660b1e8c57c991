"""A row that is a norm or a quadratic in the uncertain parameters, where its worst case is tractable.

    g(x, w) = rest(x, w) + Σ terms,     a term being  c |e(x, w)|_p   or   Σ_i e_i(x, w)^2 + q(x, w)

`rest` and the entries e_i are affine in w, with coefficients affine in x, and q may also hold
products of parameters. Each term has parts of the set to itself, and is one of:

    separable     no two entries share a part, so each is at its own largest absolute value
    on a ball     one Euclidean ball holds all of its parameters: the trust-region problem
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.quadratics import components, squares, symmetric_matrix
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.unknowns.shape import Part, Shape
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet

_MOST_DENSE = 1e6  # entries of the least-squares system that completes the squares
_HALVINGS, _NEAREST = 60, 1e-13  # of the search for the multiplier, and its least distance from the spectrum
_NOTHING = Rows.of_numbers([0.0])


@dataclass(frozen=True, eq=False)
class CurvedTerm:
    """`weight` times the p-norm of the entries. Without a p, the sum of their squares plus `extra`."""

    entries: Rows
    p: float | None = None
    weight: float = 1.0
    extra: Rows = _NOTHING
    ball: Part | None = None  # None where the term is separable


class CurvedRows:
    def __init__(self, program: Program, uncertain: Mask, shape: Shape) -> None:
        self._program, self._uncertain, self._shape = program, uncertain, shape
        self._varying = program.dependents(uncertain)
        self._part = np.full(program.width, NONE)
        self._part[uncertain] = shape.part[: shape.size]
        # The columns that are affine in w with coefficients affine in x, and each written out.
        self.is_plain, self.formulas = ~program.defined, Rows.of_columns(np.arange(program.width))
        for part in (part for part in program.definitions if part.function == "sum"):
            found = part.only(self._varying[part.columns] & self._is_biaffine(part.arguments))
            self.formulas = self.formulas.replaced(found.columns, found.arguments.substituted(self.formulas))
            self.is_plain[found.columns] = True

    def _is_biaffine(self, rows: Rows) -> Mask:
        pairs, uncertain = rows.products(), self._uncertain
        is_other = pairs.marked(self._program.defined) | (uncertain[pairs.left] == uncertain[pairs.right])
        return np.asarray((tally(pairs.row[is_other], len(rows)) == 0) & ~rows.touching(~self.is_plain))

    def split(self, row: Rows) -> tuple[list[CurvedTerm], Rows] | None:
        """One row's terms and its rest, if it has that form."""
        norms, row = self._take_norms(row.merged())
        if row.touching(self._varying & ~self.is_plain)[0] or (found := self._take_squares(row)) is None:
            return None
        entries, rest = found

        if len(entries) or self._is_square(rest).any():
            own = np.union1d(self._parts_in(entries)[1], self._parts_in(rest.keeping(self._is_square(rest)))[1])
            is_inside = rest.marked(np.isin(self._part, own))
            norms.append(CurvedTerm(entries, extra=rest.keeping(is_inside).varying()))
            rest = rest.keeping(~is_inside)
        terms, taken = [], self._parts_in(rest)[1]
        for term in norms:
            placed, own = self._place(term)
            if placed is None or np.isin(own, taken).any():
                return None
            terms.append(placed)
            taken = np.union1d(taken, own)
        return terms, rest

    def _is_square(self, row: Rows) -> Mask:
        return np.asarray(self._uncertain[row.left] & self._uncertain[row.right] & (row.right != NONE))

    def _parts_in(self, rows: Rows) -> tuple[Ints, Ints]:
        """The distinct pairs of a row and a part of the set that it touches."""
        ends = np.concatenate([rows.left, np.where(rows.right == NONE, rows.left, rows.right)])
        pairs = np.array([np.tile(rows.row, 2), self._part[ends]])
        row, part = np.unique(pairs[:, pairs[1] != NONE], axis=1)
        return row, part

    def _place(self, term: CurvedTerm) -> tuple[CurvedTerm | None, Ints]:
        touched = self._parts_in(term.entries)[1]
        own = np.union1d(touched, self._parts_in(term.extra)[1])
        if len(own) == len(touched) and not len(term.extra.row):
            return term, own
        part = self._shape.others.get(int(own[0]))
        is_ball = len(own) == 1 and part is not None and part.bare_ball is not None and part.bare_ball.p == 2
        return replace(term, ball=part) if is_ball and term.p in (None, 2) else None, own

    def _take_norms(self, row: Rows) -> tuple[list[CurvedTerm], Rows]:
        terms, is_taken = [], np.zeros(self._program.width, bool)
        weights = row.weighted_coefficients(np.ones(1), self._program.width)
        for part in (part for part in self._program.definitions if part.function == "norm"):
            for column in part.columns[(weights[part.columns] > 0) & self._varying[part.columns]].tolist():
                one = part.only(part.columns == column)
                if self._is_biaffine(one.arguments).all():
                    entries = one.arguments.substituted(self.formulas)
                    terms.append(CurvedTerm(entries, float(one.parameter[0]), float(weights[column])))
                    is_taken[column] = True
        return terms, row.keeping(~is_taken[row.left] | (row.right != NONE))

    def _take_squares(self, row: Rows) -> tuple[Rows, Rows] | None:
        """The entries, and what is left: in x and w alone, and at most quadratic."""
        pairs, width = row.products(), self._program.width
        block = components(width, pairs.left, pairs.right)
        is_formula = self._varying & ~self._uncertain

        def blocks_of(columns: Ints) -> Mask:
            return np.isin(block, block[columns])

        has_formula = blocks_of(pairs.left[pairs.marked(is_formula)])
        is_curved = has_formula | blocks_of(pairs.left[self._is_square(pairs)])
        found = squares(pairs.keeping(is_curved[pairs.left]))
        is_indefinite = blocks_of(found.forms.left[found.weight[found.forms.row] < 0])
        if (is_indefinite & has_formula).any() or (is_curved & ~self.is_plain).any():
            return None
        is_convex = is_curved & ~is_indefinite
        roots = found.roots[found.roots.touching(is_convex)]
        rest = row.keeping((row.right == NONE) | ~is_convex[row.left])
        # Where that is possible, the squares take in the linear terms that vary.
        columns = np.flatnonzero(is_convex & self._varying)
        if 0 < len(columns) * len(roots) <= _MOST_DENSE:
            directions, linear = 2 * roots.dense(columns).T, rest.dense(columns)[0]
            shifts = np.linalg.lstsq(directions, linear)[0]
            if np.abs(directions @ shifts - linear).max() <= NOISE * np.abs(linear).max():
                rest = rest - (roots * (2 * shifts)).total() - float(shifts @ shifts)
                rest = rest.keeping((rest.right != NONE) | ~np.isin(rest.left, columns))
                roots = roots + shifts
        return roots.substituted(self.formulas), rest.substituted(self.formulas)


def worst_scenario(single: Program, uncertain: Mask, uncertainty_set: UncertaintySet) -> Floats | None:
    """Where the one row of a program without decisions is largest, if it has that form."""
    found = CurvedRows(single, uncertain, uncertainty_set.shape).split(single.rows)
    if found is None:
        return None
    position, base = np.cumsum(uncertain) - 1, uncertainty_set.base
    scenario = uncertainty_set.scenarios(uncertainty_set.furthest(found[1].mapped(position)))[0]
    for term in found[0]:
        entries = term.entries.mapped(position)
        if term.ball is not None:
            scenario[term.ball.parameters] = _worst_on_ball(entries, term.extra.mapped(position), term.ball, base)
            continue
        both = Rows.stacked([entries, -entries])
        moves = uncertainty_set.furthest(both)
        up, down = (
            uncertainty_set.scenarios(moves[np.arange(len(entries)) + at].total())[0] for at in (0, len(entries))
        )
        is_up = entries.at(up) >= -entries.at(down)
        scenario += uncertainty_set.scenarios(moves[np.append(is_up, ~is_up)].total())[0] - base
    return np.asarray(scenario)


def _worst_on_ball(entries: Rows, extra: Rows, part: Part, base: Floats) -> Floats:
    """With w = centre + reach u, the term is u' H u + 2 g' u and a constant. The base is the centre."""
    assert part.bare_ball
    own, reach = part.parameters, part.bare_ball.radius * part.bare_ball.scale
    slopes = entries.dense(own) * reach
    gradient = entries.at(base) @ slopes + extra.tangent(base).dense(own)[0] * reach / 2
    if extra.is_affine:  # only the few directions in which the term changes matter
        basis = np.linalg.qr(np.vstack([slopes, gradient]).T)[0]
        seen = slopes @ basis
        move = basis @ solve_trust_region(seen.T @ seen, gradient @ basis)
    else:
        move = solve_trust_region(slopes.T @ slopes + symmetric_matrix(extra, own) * np.outer(reach, reach), gradient)
    return np.asarray(base[own] + reach * move)


def solve_trust_region(hessian: Floats, gradient: Floats) -> Floats:
    """The u of length at most 1 that maximizes u' H u + 2 g' u: (μ - H) u = g, for the least μ that suits."""
    values, vectors = np.linalg.eigh(hessian)
    pulls, gaps = gradient @ vectors, max(values[-1], 0.0) - values
    size = float(max(np.linalg.norm(gradient), np.abs(values).max())) or 1.0
    low, high = _NEAREST * size, size
    for _ in range(_HALVINGS):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if np.linalg.norm(pulls / (gaps + middle)) > 1 else (low, middle)
    move = pulls / (gaps + high)
    if values[-1] > 0:  # in the hard case, the length that is left goes along the top eigenvector
        move[-1] = np.copysign(np.sqrt(max(1 - move[:-1] @ move[:-1], 0.0)), pulls[-1])
    return np.asarray(vectors @ move)
