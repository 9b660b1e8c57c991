"""A proof that rows are convex in some columns over a box, with the other columns anywhere in it.

A smooth f is convex in x on a convex region if its Hessian in x is positive semidefinite there. A sum
is convex if its parts are, so terms are first tried in groups that hold the same columns, and only
then together. The proof holds up to the rounding of coefficients. False means only that none was found.
"""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.quadratics import components, is_convex
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.rewrites.curvature.algebra import ONE, Algebra, Budget, Monomial, Outside, Signomial, Unproved
from saddlepoint.solvers.rewrites.curvature.signs import Matrix, is_semidefinite

USUAL_WORK = 300_000  # operations on terms: about a second
_Sum = frozenset[tuple[int, str]]  # each column with its coefficient, written to the digits that count
_SMOOTH = ("sum", "power", "norm", *SMOOTH_FUNCTIONS)


def proves_convex(program: Program, rows: Rows, own: Mask, bounds: Range, budget: Budget | None = None) -> bool:
    """Whether every row is convex in the columns `own`, wherever it has a value within the bounds.

    The program gives the definitions, and only the bounds of its free columns count.
    """
    program = program.pruned_for(rows)
    live = program.dependents(own)
    rows = _without_convex_kinks(program, rows.keeping(_curved_terms(program, rows, live)).varying(), live, bounds)
    is_plain = ~rows.marked(program.defined)
    is_spare = is_plain & is_convex(rows.keeping(is_plain))[rows.row]
    budget = budget or Budget(USUAL_WORK)

    def are_convex(rows: Rows) -> bool:
        rows = rows[rows.lengths() > 0]
        with suppress(Unproved, Outside):
            formulas = Formulas(program.pruned_for(rows), own, bounds, Algebra(budget))
            return all(_is_convex(formulas.algebra, row, formulas.own) for row in formulas.translate(rows))
        return False

    # A convex quadratic is left out, unless the rest needs it.
    return are_convex(rows.keeping(~is_spare)) or (bool(is_spare.any()) and are_convex(rows))


def _curved_terms(program: Program, rows: Rows, live: Mask) -> Mask:
    is_product = live[rows.left] & live[rows.right] & (rows.right != NONE)
    return np.asarray(rows.marked(live & program.defined) | is_product)


def _ranges(program: Program, bounds: Range) -> Range:
    """A defined column's own bounds may hold at feasible points only, and not throughout the box."""
    defined = program.defined
    return with_function_ranges(program, np.where(defined, -np.inf, bounds[0]), np.where(defined, np.inf, bounds[1]))


def _without_convex_kinks(program: Program, rows: Rows, live: Mask, bounds: Range) -> Rows:
    """A norm or a maximum of affine arguments has no Hessian, and needs none."""
    is_convex_kink = np.zeros(program.width, bool)
    for part in (part for part in program.definitions if part.function in ("norm", "abs", "max")):
        curved = part.group[part.arguments.row[_curved_terms(program, part.arguments, live)]]
        is_convex_kink[np.delete(part.columns, curved)] = True
    if not is_convex_kink.any():
        return rows
    is_kink = is_convex_kink[rows.left] & ((rows.right == NONE) | ~live[rows.right])
    factors = Rows.of_terms(len(rows.row), np.arange(len(rows.row)), rows.right, rows.value)
    return rows.keeping(~is_kink | (row_ranges(factors, *_ranges(program, bounds))[0] < 0))


class Formulas:
    """Each column as a signomial. One that is not smooth and that `own` does not move is just a range."""

    def __init__(self, program: Program, own: Mask, bounds: Range, algebra: Algebra) -> None:
        self.algebra, self._is_own = algebra, own
        self.own: set[int] = set()
        self._columns = {NONE: algebra.zero + 1.0}
        self._bounds, live = _ranges(program, bounds), program.dependents(own)
        for part in program.definitions:
            if part.function not in _SMOOTH:
                if live[part.columns].any():
                    raise Unproved
                continue
            arguments = self.translate(part.arguments)
            for column, span, p in zip(part.columns.tolist(), part.slices(), part.parameter.tolist(), strict=True):
                try:
                    self._columns[column] = self._apply(part.function, arguments[span], p)
                except Unproved:
                    if live[column]:
                        raise

    def _apply(self, function: str, arguments: list[Signomial], p: float) -> Signomial:
        define = self.algebra.define
        if function != "norm":
            return arguments[0] if function == "sum" else define(function, arguments[0], p)
        if p != 2:
            raise Unproved
        return define("power", sum((define("power", a, 2) for a in arguments if a.terms), self.algebra.zero), 0.5)

    def _column(self, column: int) -> Signomial:
        if column not in self._columns:
            self._columns[column] = self.algebra.add_column(*(float(end[column]) for end in self._bounds))
            if self._is_own[column]:
                self.own |= self._columns[column].atoms
        return self._columns[column]

    def translate(self, rows: Rows) -> list[Signomial]:
        sums: list[list[tuple[Monomial, float]]] = [[((), constant)] for constant in rows.constant.tolist()]
        fields = (field.tolist() for field in (rows.row, rows.left, rows.right, rows.value))
        for row, left, right, value in zip(*fields, strict=True):
            product = self._column(left) if right == NONE else self._column(left) * self._column(right)
            sums[row] += [(monomial, value * factor) for monomial, factor in product.terms.items()]
        return [self.algebra.zero.like(terms) for terms in sums]


def _direction(coefficients: dict[int, float]) -> _Sum:
    first = coefficients[min(coefficients)]
    return frozenset((column, f"{value / first:.10e}") for column, value in coefficients.items())


def _gather_sums(algebra: Algebra, formula: Signomial, own: frozenset[int]) -> Signomial:
    """With s f(s) as one term again, where the sum s has been multiplied out."""
    factors: dict[Monomial, dict[int, float]] = defaultdict(dict)
    for monomial, value in formula.terms.items():
        plain = [pair for pair in monomial if pair[0] in own]
        if len(plain) == 1 and plain[0][1] == ONE:
            factors[tuple(pair for pair in monomial if pair != plain[0])][plain[0][0]] = value
    terms = list(formula.terms.items())
    for monomial, coefficients in factors.items():
        function = formula.like([(monomial, 1.0)])
        if len(coefficients) > 1 and _direction(coefficients) in _sums_in(algebra, function, own):
            total = formula.like((((column, ONE),), value) for column, value in coefficients.items())
            terms += ((algebra.as_base(total, is_floored=False) - total) * function).terms.items()
    return formula.like(terms)


def _is_convex(algebra: Algebra, formula: Signomial, own: set[int]) -> bool:
    groups: dict[frozenset[int], list[tuple[Monomial, float]]] = defaultdict(list)
    for term in _gather_sums(algebra, formula, frozenset(own)).terms.items():
        groups[algebra.columns_of(formula.like([term])) & own].append(term)
    parts = {columns: formula.like(terms) for columns, terms in groups.items() if columns}
    doubtful = {columns: part for columns, part in parts.items() if not _is_convex_part(algebra, part, columns)}
    if not doubtful:
        return True
    # The convex parts that share a column with the others may make up for them.
    touched = frozenset[int]().union(*doubtful)
    helpers = {columns: part for columns, part in parts.items() if columns & touched}
    tries = [doubtful] * (len(doubtful) > 1) + [helpers] * (len(helpers) > len(doubtful))
    return any(_has_semidefinite_hessian(algebra, chosen) for chosen in tries)


def _is_convex_part(algebra: Algebra, part: Signomial, columns: frozenset[int]) -> bool:
    """Where the columns enter through a single affine sum, the Hessian has rank one, and any one of them will do."""
    if len(columns) > 1:
        groups: dict[frozenset[_Sum], list[tuple[Monomial, float]]] = defaultdict(list)
        for term in part.terms.items():
            groups[_sums_in(algebra, part.like([term]), columns)].append(term)
        if len(groups) > 1 or len(next(iter(groups))) == 1:
            pieces = (
                {frozenset([min(columns)]) if len(sums) == 1 else columns: part.like(terms)}
                for sums, terms in groups.items()
            )
            if all(_has_semidefinite_hessian(algebra, piece) for piece in pieces):
                return True
    return _has_semidefinite_hessian(algebra, {columns: part})


def _sums_in(algebra: Algebra, formula: Signomial, columns: frozenset[int]) -> frozenset[_Sum]:
    """The affine sums through which the columns enter."""
    sums: set[_Sum] = set()
    for number in formula.atoms:
        atom = algebra.atoms[number]
        if not atom.columns & columns:
            continue
        algebra.budget.spend(len(atom.columns))
        if atom.argument is None or algebra.is_affine(atom.argument):
            terms = atom.argument.terms if atom.argument else {((number, ONE),): 1.0}
            sums.add(_direction({term[0][0]: value for term, value in terms.items() if term and term[0][0] in columns}))
        else:
            sums |= _sums_in(algebra, atom.argument, columns)
    return frozenset(sums)


def _hessian(algebra: Algebra, parts: dict[frozenset[int], Signomial]) -> Matrix:
    matrix: Matrix = {}
    for columns, part in parts.items():
        for one in sorted(columns):
            slope = algebra.differentiate(part, one)
            for other in sorted(other for other in algebra.columns_of(slope) & columns if other >= one):
                matrix[one, other] = matrix.get((one, other), algebra.zero) + algebra.differentiate(slope, other)
    return {pair: entry for pair, entry in matrix.items() if entry.terms}


def _has_semidefinite_hessian(algebra: Algebra, parts: dict[frozenset[int], Signomial]) -> bool:
    matrix = _hessian(algebra, parts)
    if len(matrix) < 2:
        return is_semidefinite(algebra, matrix)
    columns, ends = np.unique(list(matrix), return_inverse=True)
    one, other = ends.reshape(-1, 2).T
    blocks: dict[int, Matrix] = defaultdict(dict)
    for block, (pair, entry) in zip(components(len(columns), one, other)[one].tolist(), matrix.items(), strict=True):
        blocks[block][pair] = entry
    return all(is_semidefinite(algebra, block) for block in blocks.values())
