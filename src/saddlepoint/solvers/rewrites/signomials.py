"""Signomial programs in logarithmic variables, y = log x, with log-sum-exp by tables.

A signomial constraint is P(x) <= N(x) for posynomials P and N, and so log P <= log N. The logarithm
of a monomial c prod x_j^a_j is log c + a'y, and that of a sum is built up two terms at a time:

    log(a + b) = log a + F(log b - log a),   F(w) = log(1 + e^w)

Every column must be continuous, with positive and finite bounds. A sum of k terms adds k - 1 tables
of F, so the result is an approximation, with no bound on the model.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.rewrites.approximation import Fineness, Tables

Monomial = tuple[tuple[int, float], ...]  # (column, exponent), by column
Signomial = dict[Monomial, float]

_COST_MARGIN = 0.01  # of the cost's range: how far above zero a shift puts its least value


def _sum(*parts: Signomial, weights: tuple[float, ...] = ()) -> Signomial:
    total: defaultdict[Monomial, float] = defaultdict(float)
    for part, weight in zip(parts, weights or (1.0,) * len(parts), strict=True):
        for monomial, value in part.items():
            total[monomial] += weight * value
    return {monomial: value for monomial, value in total.items() if value}


def _product(one: Signomial, other: Signomial) -> Signomial:
    def multiply(a: Monomial, b: Monomial) -> Monomial:
        powers = {column: dict(a).get(column, 0) + dict(b).get(column, 0) for column, _ in a + b}
        return tuple(sorted((column, power) for column, power in powers.items() if power))

    return _sum(*({multiply(a, b): u * v} for a, u in one.items() for b, v in other.items()))


def _raise(monomial: Monomial, power: float) -> Monomial:
    return tuple((column, exponent * power) for column, exponent in monomial)


@dataclass(frozen=True, eq=False)
class Signomials:
    """A program over positive `columns`. A power of a sum is a column, tied to it by a row."""

    cost: Signomial
    rows: list[Signomial]
    equal: list[bool]

    @property
    def columns(self) -> Ints:
        monomials = (monomial for part in (self.cost, *self.rows) for monomial in part)
        found = {column for monomial in monomials for column, _ in monomial}
        return np.array(sorted(found), np.int64)


def signomials(program: Program) -> Signomials:
    """The program's only functions may be sums and powers."""
    known: dict[int, Signomial] = {NONE: {(): 1.0}}
    ties: list[Signomial] = []

    def expand(rows: Rows) -> list[Signomial]:
        parts: list[list[Signomial]] = [[{(): constant}] for constant in rows.constant.tolist()]
        terms = (field.tolist() for field in (rows.row, rows.left, rows.right, rows.value))
        for row, left, right, value in zip(*terms, strict=True):
            factors = [known.get(column, {((column, 1.0),): 1.0}) for column in (left, right)]
            parts[row].append(_sum(_product(*factors), weights=(value,)))
        return [_sum(*part) for part in parts]

    for definition in program.definitions:
        columns, powers = definition.columns.tolist(), definition.parameter.tolist()
        for column, power, inner in zip(columns, powers, expand(definition.arguments), strict=True):
            if definition.function == "sum":
                known[column] = inner
            elif len(inner) == 1 and min(inner.values()) > 0:
                known[column] = {_raise(term, power): value**power for term, value in inner.items()}
            else:
                ties.append(_sum(inner, {((column, 1 / power),): -1.0}))
    equal = program.equal.tolist() + [True] * len(ties)
    return Signomials(expand(program.cost)[0], expand(program.rows) + ties, equal)


def _softplus(w: Floats) -> Floats:
    return np.logaddexp(0, w)


class Logarithms:
    """`work` is the program in logarithms. Its first columns are those of `model.columns`."""

    def __init__(self, program: Program, model: Signomials, bounds: Range, fineness: Fineness) -> None:
        self._columns = model.columns
        self._start = np.clip(np.zeros(program.width), program.lower, program.upper)
        builder = ProgramBuilder()
        builder.add_columns(len(self._columns), *(np.log(end[self._columns]) for end in bounds))
        start = builder.program()
        self.work = Tables(start, (start.lower, start.upper), fineness)
        for row, equal in zip(model.rows, model.equal, strict=True):
            self._require(self._logs(row, 1), self._logs(row, -1), equal)
        cost = {monomial: value for monomial, value in model.cost.items() if monomial}
        self.work.cost = self._cost(self._logs(cost, 1), self._logs(cost, -1))

    def point(self, logarithms: Floats) -> Floats:
        point = self._start.copy()
        point[self._columns] = np.exp(logarithms[: len(self._columns)])
        return point

    def _logs(self, signomial: Signomial, sign: float) -> Rows:
        """The logarithm of each term that has this sign."""
        terms = {term: sign * value for term, value in signomial.items() if sign * value > 0}
        entries = [(row, *power) for row, monomial in enumerate(terms) for power in monomial]
        cells = np.array(entries).reshape(-1, 3)
        places = np.searchsorted(self._columns, cells[:, 1])
        constants: Floats = np.log(np.array([*terms.values()]))
        linear = Rows.of_terms(len(terms), cells[:, 0].astype(np.int64), places, cells[:, 2])
        return linear + constants

    def _log_sum(self, logs: Rows) -> Rows:
        total, (low, high) = logs[[0]], self.work.ranges(logs)
        for place in range(1, len(logs)):
            gap = (logs[[place]] - total).merged()
            least, most = self.work.ranges(gap)
            low_sum, high_sum = np.logaddexp.reduce(low[:place]), np.logaddexp.reduce(high[:place])
            # The 1 leaves room for the error of the earlier tables.
            start = max(least[0], low[place] - high_sum - 1)
            end = min(most[0], high[place] - low_sum + 1)
            total += self.work.curve("log-sum", 0, gap, _softplus, (start, end), even=True)
        return total

    def _require(self, smaller: Rows, larger: Rows, equal: bool) -> None:
        if len(smaller) and len(larger):
            self.work.add_rows(self._log_sum(smaller) - self._log_sum(larger), equal)
        elif len(smaller) or (equal and len(larger)):
            self.work.add_rows(Rows.of_numbers([1.0]))  # positive terms cannot add up to zero

    def _cost(self, costs: Rows, gains: Rows) -> Rows:
        """With terms of both signs, a shift makes the cost positive, so it has a logarithm."""
        if not len(gains):
            return self._log_sum(costs) if len(costs) else Rows.of_numbers([0.0])
        if not len(costs):
            return -self._log_sum(gains)
        bounds = self.work.lower, self.work.upper
        least_cost, most_cost = np.exp(row_ranges(costs, *bounds)).sum(axis=1)
        least_gain, most_gain = np.exp(row_ranges(gains, *bounds)).sum(axis=1)
        margin = _COST_MARGIN * (most_cost - least_cost + most_gain - least_gain) + NOISE
        shift = max(most_gain - least_cost + margin, 0.0)
        lowest, highest = least_cost - most_gain + shift, most_cost - least_gain + shift + margin
        value = self.work.add_variables(1, np.log(lowest), np.log(highest))
        shifted = Rows.stacked([costs, Rows.of_numbers([np.log(shift)] if shift else [])])
        self._require(shifted, Rows.stacked([gains, value]), False)
        return value
