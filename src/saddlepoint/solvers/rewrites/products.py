"""Exact linearization of products with an integer, and of functions of integers.

    z = b y, b binary, L <= y <= U     L b <= z <= U b,   L (1 - b) <= y - z <= U (1 - b)   (McCormick)
    an integer n in [L, U]             n = L + Σ 2^k b_k                         (binary expansion)
    f(n), for few values of n          n = Σ k u_k,   f = Σ f(k) u_k,   Σ u_k = 1   (unary expansion)
    y = 1 / D(n), D of one sign        y D(n) = 1, whose products are linearized

The integer needs finite bounds. A product adds a column and four rows for each binary digit; where
L or U is missing or huge, indicator constraints take the place of its rows.
"""

from functools import cached_property

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.rewrites.rewriter import LARGEST_M, Rewriter

_WIDEST_RANGE = 2**16
_MOST_VALUES = 64
_MOST_BINARIES = 400
CURVES = ("power", *SMOOTH_FUNCTIONS)
_PRODUCT = Step(
    "Products with a binary",
    "A binary times another quantity is either zero or that quantity. Four rows, built from the "
    "quantity's proved bounds, leave a new variable no other choice.",
    formula=r"L b \le z \le U b, \quad L (1 - b) \le y - z \le U (1 - b)",
)
_DIGITS = Step(
    "Whole numbers in binary digits",
    "A bounded whole number is its least value plus powers of two, each switched by a binary.",
    formula=r"n = L + \sum_k 2^k b_k",
)
_RATIO = Step(
    "A ratio over whole numbers",
    "The reciprocal of the denominator is the one number whose product with it is 1, and that is linear.",
    formula=r"y = 1 / D(b) \iff y\, D(b) = 1",
)
_TABLE = Step(
    "A function of a whole number as a list",
    "The number has few values, so one binary for each picks both the value and the function's.",
    formula=r"n = \sum_k k\, u_k, \quad t = \sum_k f(k)\, u_k, \quad \sum_k u_k = 1",
)


def _is_expandable(work: Rewriter) -> Mask:
    return work.integer & (work.upper - work.lower <= _WIDEST_RANGE)


def linearizable(work: Rewriter, rows: Rows) -> Mask:
    """Which terms are products with a bounded integer."""
    return (rows.right >= 0) & rows.marked(_is_expandable(work))


def takes_few_values(work: Rewriter, rows: Rows) -> Mask:
    """Which rows hold one integer, with few enough values to list."""
    has_many_values = ~work.integer | (work.upper - work.lower >= _MOST_VALUES)
    return np.equal(rows.lengths(), 1) & ~rows.touching(has_many_values)


class Products:
    """Remembers each product and each column's formula in binaries, so that all rows share them.

    A column has such a formula if it is a bounded integer, a function of one with few values, or a
    polynomial of those.
    """

    def __init__(self, work: Rewriter, definitions: tuple[Definition, ...]) -> None:
        self._work, self._definitions = work, definitions
        self._formulas: dict[int, Rows] = {}
        self._choices: dict[int, Ints] = {}
        self._known: dict[tuple[int, int], int] = {}

    @cached_property
    def _derived_lengths(self) -> Floats:
        """For a defined column, about how many binaries its formula takes."""
        work = self._work
        digits = np.log2(1 + np.abs(work.upper - work.lower))
        lengths = np.where(_is_expandable(work), digits, np.inf)
        for part in self._definitions:
            rows = part.arguments
            if part.function == "sum":
                second_factor = np.where(rows.right == NONE, 1, 1 + lengths[rows.right])
                each = (1 + lengths[rows.left]) * second_factor
                lengths[part.columns] = totals(rows.row, each, len(rows))
            elif part.function in CURVES:
                is_moderate = np.maximum(-work.lower, work.upper)[part.columns] <= LARGEST_M
                values = totals(rows.row, 2 ** lengths[rows.left], len(rows))
                is_listed = takes_few_values(work, rows) & is_moderate
                lengths[part.columns] = np.where(is_listed, values, np.inf)
        return np.where(lengths <= _MOST_BINARIES, lengths, np.inf)

    def _effort(self) -> Floats:
        """What it takes to write each column in binaries. An integer comes before a defined column."""
        work, derived = self._work, np.full(self._work.width, np.inf)
        derived[: len(self._derived_lengths)] = self._derived_lengths
        return np.where(_is_expandable(work), work.upper - work.lower, _WIDEST_RANGE + derived)

    def linearizable(self, rows: Rows) -> Mask:
        return (rows.right >= 0) & rows.marked(np.isfinite(self._effort()))

    def linearize(self, rows: Rows, terms: Mask) -> Rows:
        work, products, effort = self._work, rows.keeping(terms), self._effort()
        swap = effort[products.right] < effort[products.left]
        integer = np.where(swap, products.right, products.left)
        other = np.where(swap, products.left, products.right)
        digits = self._expand(integer)
        with work.step(_PRODUCT):
            columns = self._product_columns(digits.left, other[digits.row])
        by_digit = Rows.of_terms(len(integer), digits.row, columns, digits.value)
        each = by_digit + Rows.of_columns(other) * digits.constant
        return rows.keeping(~terms) + (each * products.value).summed(products.row, len(rows))

    def add_function_of_integers(self, definition: Definition) -> Mask:
        """Writes exactly those smooth functions that take few values, and returns which they are."""
        work, arguments = self._work, definition.arguments
        if definition.function not in CURVES:
            return np.zeros(len(definition.columns), bool)
        has_only_integers = ~arguments.touching(~_is_expandable(work)) & (arguments.lengths() > 0)
        low, high = work.ranges(arguments)
        is_reciprocal = (definition.function == "power") & (definition.parameter == -1)
        ratio = has_only_integers & is_reciprocal & ((low > 0) | (high < 0))
        if ratio.any():
            with work.step(_RATIO):
                unit = arguments[ratio] * Rows.of_columns(definition.columns[ratio]) - 1.0
                work.add_rows(self.linearize(unit, unit.right >= 0), True)
        is_listed = ~ratio & takes_few_values(work, arguments)
        for place in np.flatnonzero(is_listed).tolist():
            one = definition.only(np.arange(len(is_listed)) == place)
            formula = self._add_unary_expansion(one)
            is_listed[place] = formula is not None
            if formula is not None:
                with work.step(_TABLE):
                    work.add_rows(formula - Rows.of_columns(definition.columns[[place]]), True)
        return np.asarray(ratio | is_listed)

    def _add_unary_expansion(self, one: Definition) -> Rows | None:
        """A function of one integer, from a binary for each of its values."""
        work, argument, number = self._work, one.arguments, int(one.arguments.left[0])
        values = np.arange(work.lower[number], work.upper[number] + 1)
        with np.errstate(all="ignore"):
            table = FUNCTIONS[one.function].value(argument.constant + argument.value * values, one)
        exists = np.isfinite(table)
        if np.abs(table[exists]).max(initial=0) > LARGEST_M:
            return None
        with work.step(_TABLE):
            if number not in self._choices:
                self._choices[number] = work.add_binaries(len(values))
                count_and_value = np.array([np.ones(len(values)), values])
                picked = Rows.of_matrix(count_and_value, self._choices[number])
                work.add_rows(picked - Rows.of_terms(2, [0, 1], [NONE, number], 1.0), True)
            work.add_rows(Rows.of_columns(self._choices[number][~exists]))
        return Rows.of_matrix(table[None, exists], self._choices[number][exists])

    def _expand(self, columns: Ints) -> Rows:
        work = self._work
        numbers, which = np.unique(columns, return_inverse=True)
        is_wide = (work.lower[numbers] < 0) | (work.upper[numbers] > 1) | ~work.integer[numbers]
        wide = np.flatnonzero(is_wide)
        for column in numbers[wide].tolist():
            if column in self._formulas:
                continue
            if _is_expandable(work)[column]:
                self._formulas[column] = self._add_binary_expansion(column)
            else:
                self._formulas[column] = self._expand_definition(column)
        formulas = Rows.stacked([self._formulas[column] for column in numbers[wide].tolist()])
        return Rows.of_columns(numbers).replaced(wide, formulas)[which]

    def _add_binary_expansion(self, column: int) -> Rows:
        work = self._work
        count = int(work.upper[column] - work.lower[column]).bit_length()
        with work.step(_DIGITS):
            digits = Rows.of_terms(1, 0, work.add_binaries(count), 2.0 ** np.arange(count))
            formula = digits + work.lower[[column]]
            work.add_rows(formula - Rows.of_columns([column]), True)
        return formula

    def _expand_definition(self, column: int) -> Rows:
        definition = next(part for part in self._definitions if column in part.columns)
        one = definition.only(definition.columns == column)
        if one.function != "sum":
            formula = self._add_unary_expansion(one)
            assert formula is not None
            return formula
        inner = one.arguments.columns()
        formulas = self._expand(inner).summed(inner, int(inner.max(initial=0)) + 1)
        in_bits = one.arguments.substituted(formulas)
        products = in_bits.products()
        with self._work.step(_PRODUCT):
            both = self._product_columns(products.left, products.right)
            self._work.integer[both] = True
        return (in_bits.affine_part() + Rows.of_terms(1, 0, both, products.value)).merged()

    def _product_columns(self, bits: Ints, others: Ints) -> Ints:
        pairs = list(zip(bits.tolist(), others.tolist(), strict=True))
        unseen = (pair for pair in dict.fromkeys(pairs) if pair not in self._known)
        new = [(bit, other) for bit, other in unseen if bit != other]  # b b = b
        if new:
            columns = self._add_mccormick(*np.array(new).T)
            self._known.update(zip(new, columns.tolist(), strict=True))
        return np.array([self._known.get(pair, pair[0]) for pair in pairs], np.int64)

    def _add_mccormick(self, bits: Ints, others: Ints) -> Ints:
        work = self._work
        low, high = work.lower[others], work.upper[others]
        columns = work.add_columns(len(bits), np.minimum(low, 0), np.maximum(high, 0))
        product, on, factor = map(Rows.of_columns, (columns, bits, others))
        off = -on + 1.0
        for sign, end in ((1.0, high), (-1.0, low)):
            small = np.abs(end) <= LARGEST_M
            no_bound = np.full((~small).sum(), np.inf)
            for part, keeps, clears in ((product, on, off), (factor - product, off, on)):
                work.add_rows((part[small] - keeps[small] * end[small]) * sign)
                work.add_big_m(clears[~small], part[~small] * sign, most=no_bound)
        return columns
