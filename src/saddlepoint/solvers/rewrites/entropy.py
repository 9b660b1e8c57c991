"""Relative entropy and log-sum-exp, which are convex although their parts do not show it.

    n log n,  n log(n / d),  n (log n - log d)       relative_entropy(n, d) = n log(n / d)
    d log(n / d),  d log(1 + x / d)                  -relative_entropy(d, n),  with n = d + x
    log(c + Σ c_i exp(a_i)),  c >= 0, c_i > 0        log_sum_exp(log c, a_i + log c_i)

n, d and the a_i are affine, and d is proved nonnegative. This module only puts those two functions
in place of the parts, and `epigraphs.py` writes them as exponential cones. It appends a column for
each relative entropy.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT


def with_entropies(program: Program, bounds: Range) -> Program:
    """The program itself, if it has neither form."""
    if not any(part.function == "log" for part in program.definitions):
        return program
    ratios, exponents = _Ratios(program, bounds), _arguments_of(program, "exp")
    builder = ProgramBuilder(replace(program, definitions=()))
    for part in program.definitions:
        if part.function == "log":
            builder.definitions += _split_log_sums(part, *exponents)
        elif part.function == "sum":
            builder.definitions.append(replace(part, arguments=ratios.replace_products(builder, part.arguments)))
        else:
            builder.definitions.append(part)
    rows, cost = (ratios.replace_products(builder, part) for part in (program.rows, program.cost))
    before, after = (
        sum(len(part.columns) for part in parts if part.function in ("relative_entropy", "log_sum_exp"))
        for parts in (program.definitions, builder.definitions)
    )
    if after == before:
        return program
    return replace(builder.program(), rows=rows, cost=cost)


def _arguments_of(program: Program, function: str, parameter: float = 0) -> tuple[Mask, Rows]:
    """Which columns are that function. For each column its argument if so, and else itself."""
    chosen, arguments = np.zeros(program.width, bool), Rows.of_columns(np.arange(program.width))
    for part in (part for part in program.definitions if part.function == function):
        found = part.only(part.parameter == parameter)
        chosen[found.columns] = True
        arguments = arguments.replaced(found.columns, found.arguments)
    return chosen, arguments


def _split_log_sums(logs: Definition, is_exp: Mask, exponents: Rows) -> list[Definition]:
    inner = logs.arguments.merged()
    is_other = ~is_exp[inner.left] | (inner.value <= 0) | (inner.right != NONE)
    is_log_sum = (tally(inner.row[is_other], len(inner)) == 0) & (inner.constant >= 0) & (inner.lengths() > 0)
    if not is_log_sum.any():
        return [logs]
    inner = inner[is_log_sum]
    with_constant = np.flatnonzero(inner.constant > 0)
    constants = Rows.of_numbers(np.log(inner.constant[with_constant]))
    terms = Rows.stacked([exponents[inner.left] + np.log(inner.value), constants])
    group = np.concatenate([inner.row, with_constant])
    order = np.argsort(group, kind="stable")
    sums = replace(logs.only(is_log_sum), function="log_sum_exp", arguments=terms[order], group=group[order])
    return [part for part in (logs.only(~is_log_sum), sums) if len(part.columns)]


def _multiples(rows: Rows, bases: Rows) -> Floats:
    """The k for which each row is k times its base plus a constant, or else NaN."""
    rows, bases = rows.merged(), bases.merged()
    sizes, base_sizes = (totals(part.row, np.abs(part.value), len(part)) for part in (rows, bases))
    ratios, found = sizes / np.where(base_sizes > 0, base_sizes, np.nan), np.full(len(rows), np.nan)
    for factors in (ratios, -ratios):
        left = (rows - bases * factors).merged()
        is_multiple = totals(left.row, np.abs(left.value), len(rows)) <= EXACT * sizes
        found = np.where(is_multiple, factors, found)
    return found


class _Ratios:
    """Each logarithm's argument as a numerator over a denominator, which is 1 unless it is seen to be more."""

    def __init__(self, program: Program, bounds: Range) -> None:
        self._is_log, arguments = _arguments_of(program, "log")
        is_reciprocal, divisors = _arguments_of(program, "power", -1)
        is_reciprocal &= row_ranges(divisors, *bounds)[0] >= 0
        self._logs = np.flatnonzero(self._is_log)
        arguments = arguments[self._logs]
        spelt = arguments.substituted(_arguments_of(program, "sum")[1]).merged()
        slopes = partial_derivatives(spelt, is_reciprocal)
        is_ratio = tally(slopes.row, len(spelt)) == 1
        is_ratio &= spelt.keeping(~spelt.marked(is_reciprocal)).lengths() == 0
        is_ratio[slopes.row[slopes.formulas.touching(is_reciprocal)]] = False
        slopes = slopes.only(is_ratio[slopes.row])
        below = divisors[slopes.column]
        self._numerators = arguments.replaced(slopes.row, slopes.formulas + below * spelt.constant[slopes.row])
        self._denominators = Rows.of_numbers(np.ones(len(spelt))).replaced(slopes.row, below)

    def replace_products(self, builder: ProgramBuilder, rows: Rows) -> Rows:
        products = rows.products()
        both = self._is_log[products.left] & self._is_log[products.right]
        slopes = partial_derivatives(products, self._is_log)
        if not len(slopes.row) or both.any():
            return rows
        place = np.searchsorted(self._logs, slopes.column)
        above, below = self._numerators[place], self._denominators[place]
        by_numerator, by_denominator = _multiples(slopes.formulas, above), _multiples(slopes.formulas, below)
        is_turned = np.isnan(by_numerator) & ~np.isnan(by_denominator)
        turned = np.flatnonzero(is_turned)
        firsts, seconds = above.replaced(turned, below[turned]), below.replaced(turned, above[turned])
        factors = np.where(is_turned, by_denominator, by_numerator)

        is_plain = below.lengths() == 0
        own, partners = _differences(slopes.row, slopes.formulas, is_plain, ~np.isnan(factors))
        seconds = seconds.replaced(own, above[partners])
        if np.isnan(np.delete(factors, partners)).any():
            return rows
        # Each slope is its factor times the entropy's first argument, but for a constant that stays with the log.
        shares = np.nan_to_num(factors) * firsts.constant
        shares[partners] = -shares[own]
        kept = ~np.isnan(factors)
        count = int(kept.sum())
        pairs = Rows.stacked([firsts[kept], seconds[kept]])[np.arange(2 * count).reshape(2, count).T.ravel()]
        entropies = builder.define("relative_entropy", pairs, np.repeat(np.arange(count), 2))
        added = (entropies * np.where(is_turned, -factors, factors)[kept]).summed(slopes.row[kept], len(rows))
        rest = rows.keeping((rows.right == NONE) | ~rows.marked(self._is_log))
        return (rest + added - Rows.of_terms(len(rows), slopes.row, slopes.column, shares)).merged()


def _differences(row: Ints, slopes: Rows, is_plain: Mask, is_entropy: Mask) -> tuple[Ints, Ints]:
    """The places of n log n and of -n log d in the same row, pair by pair."""
    if is_entropy.all():
        return np.zeros(0, np.int64), np.zeros(0, np.int64)

    def key(place: int, sign: float) -> tuple[int, bytes, bytes]:
        terms = slice(*np.searchsorted(slopes.row, [place, place + 1]))
        return int(row[place]), slopes.left[terms].tobytes(), (sign * slopes.value[terms]).tobytes()

    waiting = {key(place, 1): place for place in np.flatnonzero(is_plain & is_entropy).tolist()}
    others = np.flatnonzero(is_plain & ~is_entropy).tolist()
    found = [(waiting.pop(key(place, -1)), place) for place in others if key(place, -1) in waiting]
    own, partners = np.array(found, np.int64).reshape(-1, 2).T
    return own, partners
