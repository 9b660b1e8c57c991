"""Products in which one factor is a whole number, made linear without loss."""

from functools import cached_property

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.rewrites.rewriter import LARGEST_M, Rewriter

_MOST_STEPS = 2**16
_MOST_VALUES = 64
_MOST_BINARIES = 400
CURVES = ("power", "exp", "log", "sin", "cos")
_PRODUCT = Step(
    "Products with a binary",
    "A binary times another quantity is either zero or that quantity. Four rows, built from the quantity's proved "
    "bounds, leave a new variable no other choice.",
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


def countable(work: Rewriter) -> Mask:
    return work.integer & (work.upper - work.lower <= _MOST_STEPS)


def linearizable(work: Rewriter, rows: Rows) -> Mask:
    """Which terms are products with a bounded whole number."""
    return (rows.right >= 0) & rows.marked(countable(work))


def takes_few_values(work: Rewriter, rows: Rows) -> Mask:
    """Which rows hold one whole number, with few enough values to list."""
    return np.equal(rows.lengths(), 1) & ~rows.touching(~work.integer | (work.upper - work.lower >= _MOST_VALUES))


class Products:
    """Remembers each product and each column's formula in binaries, so that all rows share them.

    A column has such a formula if it is a bounded whole number, a function of one with few values, or a polynomial
    of those.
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
        lengths = np.where(countable(work), np.log2(1 + np.abs(work.upper - work.lower)), np.inf)
        for part in self._definitions:
            rows = part.arguments
            if part.function == "sum":
                each = (1 + lengths[rows.left]) * np.where(rows.right == NONE, 1, 1 + lengths[rows.right])
                lengths[part.columns] = totals(rows.row, each, len(rows))
            elif part.function in CURVES:
                is_tame = np.maximum(-work.lower, work.upper)[part.columns] <= LARGEST_M
                values = totals(rows.row, 2 ** lengths[rows.left], len(rows))
                lengths[part.columns] = np.where(takes_few_values(work, rows) & is_tame, values, np.inf)
        return np.where(lengths <= _MOST_BINARIES, lengths, np.inf)

    def _effort(self) -> Floats:
        """What it takes to write each column in binaries. A whole number always comes before a derived column."""
        work, derived = self._work, np.full(self._work.width, np.inf)
        derived[: len(self._derived_lengths)] = self._derived_lengths
        return np.where(countable(work), work.upper - work.lower, _MOST_STEPS + derived)

    def linearizable(self, rows: Rows) -> Mask:
        return (rows.right >= 0) & rows.marked(np.isfinite(self._effort()))

    def linearized(self, rows: Rows, terms: Mask) -> Rows:
        work, pairs, effort = self._work, rows.keeping(terms), self._effort()
        swap = effort[pairs.right] < effort[pairs.left]
        whole, other = np.where(swap, pairs.right, pairs.left), np.where(swap, pairs.left, pairs.right)
        digits = self._in_binaries(whole)
        with work.step(_PRODUCT):
            columns = self._products(digits.left, other[digits.row])
        each = Rows.of_terms(len(whole), digits.row, columns, digits.value) + Rows.of_columns(other) * digits.constant
        return rows.keeping(~terms) + (each * pairs.value).summed(pairs.row, len(rows))

    def add_function_of_whole_numbers(self, definition: Definition) -> Mask:
        """Writes exactly those smooth functions that take few values, and returns which they are."""
        work, arguments = self._work, definition.arguments
        if definition.function not in CURVES:
            return np.zeros(len(definition.columns), bool)
        is_whole = ~arguments.touching(~countable(work)) & (arguments.lengths() > 0)
        low, high = work.ranges(arguments)
        ratio = is_whole & (definition.function == "power") & (definition.parameter == -1) & ((low > 0) | (high < 0))
        if ratio.any():
            with work.step(_RATIO):
                unit = arguments[ratio] * Rows.of_columns(definition.columns[ratio]) - 1.0
                work.add_rows(self.linearized(unit, unit.right >= 0), True)
        tabled = ~ratio & takes_few_values(work, arguments)
        for place in np.flatnonzero(tabled).tolist():
            formula = self._listed(definition.only(np.arange(len(tabled)) == place))
            tabled[place] = formula is not None
            if formula is not None:
                with work.step(_TABLE):
                    work.add_rows(formula - Rows.of_columns(definition.columns[[place]]), True)
        return np.asarray(ratio | tabled)

    def _listed(self, one: Definition) -> Rows | None:
        """A function of one whole number, from a binary for each of that number's values."""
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
                picked = Rows.of_matrix(np.array([np.ones(len(values)), values]), self._choices[number])
                work.add_rows(picked - Rows.of_terms(2, [0, 1], [NONE, number], 1.0), True)
            work.add_rows(Rows.of_columns(self._choices[number][~exists]))
        return Rows.of_matrix(table[None, exists], self._choices[number][exists])

    def _in_binaries(self, columns: Ints) -> Rows:
        work = self._work
        numbers, which = np.unique(columns, return_inverse=True)
        wide = np.flatnonzero((work.lower[numbers] < 0) | (work.upper[numbers] > 1) | ~work.integer[numbers])
        for column in numbers[wide].tolist():
            if column not in self._formulas:
                self._formulas[column] = self._digits(column) if countable(work)[column] else self._derived(column)
        formulas = Rows.stacked([self._formulas[column] for column in numbers[wide].tolist()])
        return Rows.of_columns(numbers).replaced(wide, formulas)[which]

    def _digits(self, column: int) -> Rows:
        work = self._work
        count = int(work.upper[column] - work.lower[column]).bit_length()
        with work.step(_DIGITS):
            formula = Rows.of_terms(1, 0, work.add_binaries(count), 2.0 ** np.arange(count)) + work.lower[[column]]
            work.add_rows(formula - Rows.of_columns([column]), True)
        return formula

    def _derived(self, column: int) -> Rows:
        one = next(part.only(part.columns == column) for part in self._definitions if column in part.columns)
        if one.function != "sum":
            formula = self._listed(one)
            assert formula is not None
            return formula
        inner = one.arguments.columns()
        in_bits = one.arguments.substituted(self._in_binaries(inner).summed(inner, int(inner.max(initial=0)) + 1))
        pairs = in_bits.products()
        with self._work.step(_PRODUCT):
            both = self._products(pairs.left, pairs.right)
            self._work.integer[both] = True
        return (in_bits.affine_part() + Rows.of_terms(1, 0, both, pairs.value)).merged()

    def _products(self, bits: Ints, others: Ints) -> Ints:
        pairs = list(zip(bits.tolist(), others.tolist(), strict=True))
        new = [pair for pair in dict.fromkeys(pairs) if pair not in self._known and pair[0] != pair[1]]
        if new:
            self._known.update(zip(new, self._add(*np.array(new).T).tolist(), strict=True))
        return np.array([self._known.get(pair, pair[0]) for pair in pairs], np.int64)

    def _add(self, bits: Ints, others: Ints) -> Ints:
        work = self._work
        low, high = work.lower[others], work.upper[others]
        columns = work.add_columns(len(bits), np.minimum(low, 0), np.maximum(high, 0))
        product, on, factor = map(Rows.of_columns, (columns, bits, others))
        off = -on + 1.0
        for sign, end in ((1.0, high), (-1.0, low)):
            small = np.abs(end) <= LARGEST_M
            for part, keeps, clears in ((product, on, off), (factor - product, off, on)):
                work.add_rows((part[small] - keeps[small] * end[small]) * sign)
                work.add_big_m(clears[~small], part[~small] * sign, most=np.full((~small).sum(), np.inf))
        return columns
