"""A program's smooth formulas as signomials, Σ c Π a_k^p_k, with exact derivatives and interval ranges.

An atom a_k is a free column, a sum that stands under a power (a base), or a function of a signomial.
Powers of one atom combine, so the terms of a derivative cancel before any interval is taken.

The formulas are analytic inside the region, and the region is convex: it is the box, cut by those
arguments of roots and logarithms that are affine. Any other argument must be proved positive.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np

from saddlepoint.model.base.smooth_functions import POSITIVE_DOMAIN, SMOOTH_FUNCTIONS, Interval
from saddlepoint.model.core.tolerances import EXACT

ONE = 720_720 * 10**6  # exponents are whole multiples of 1 / ONE, so that they add up exactly
_DIGITS = 13  # to which two arguments must agree to be one atom
_MOST_EXPANDED = 6  # the highest power of a base that is multiplied out
_MOST_TERMS = 400  # of a formula that is worth multiplying out further
_BETWEEN_CHECKS = 10_000  # operations
Monomial = tuple[tuple[int, int], ...]  # atoms in ascending order, each with its exponent
Box = dict[int, Interval]  # the atoms whose ranges are narrowed, or have been worked out from those


class Unproved(Exception):
    """A formula is not smooth over the region, or the budget is spent."""


class Outside(Exception):
    """A box has no point inside the region."""


@dataclass
class Budget:
    """Counted in operations on terms and not in seconds, so that a proof does not depend on the machine."""

    left: int
    check: Callable[[], None] = lambda: None  # it raises on a Stop

    def spend(self, work: int) -> None:
        if self.left % _BETWEEN_CHECKS < work:
            self.check()
        self.left -= work
        if self.left < 0:
            raise Unproved


def multiply(one: Monomial, other: Monomial) -> Monomial:
    if not one or not other:
        return one or other
    exponents = dict(one)
    for atom, exponent in other:
        exponents[atom] = exponents.get(atom, 0) + exponent
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))


@dataclass(frozen=True, eq=False)
class Signomial:
    terms: dict[Monomial, float]
    budget: Budget

    def like(self, terms: Iterable[tuple[Monomial, float]]) -> Signomial:
        """The sum of those terms, without the ones that cancel."""
        sums: dict[Monomial, float] = {}
        for monomial, value in terms:
            self.budget.spend(1)
            total = sums.pop(monomial, 0.0) + value
            if not abs(total) < inf:
                raise Unproved
            if abs(total) > EXACT * abs(value):
                sums[monomial] = total
        return Signomial(sums, self.budget)

    def __add__(self, other: Signomial | float) -> Signomial:
        more = other.terms if isinstance(other, Signomial) else {(): other}
        return self.like([*self.terms.items(), *more.items()])

    def __mul__(self, other: Signomial | float) -> Signomial:
        more = other.terms if isinstance(other, Signomial) else {(): other}
        return self.like((multiply(m, n), a * b) for m, a in self.terms.items() for n, b in more.items())

    def __sub__(self, other: Signomial | float) -> Signomial:
        return self + -other

    def __neg__(self) -> Signomial:
        return self * -1.0

    @property
    def atoms(self) -> set[int]:
        return {atom for monomial in self.terms for atom, _ in monomial}


@dataclass(eq=False)
class Atom:
    """`function` is "column", "base", or the name of a smooth function."""

    function: str
    argument: Signomial | None
    columns: frozenset[int]  # the atoms of the columns on which it depends
    range: Interval
    is_floored: bool = False  # a base that is positive throughout the region, whatever its interval says
    slopes: dict[int, Signomial] = field(default_factory=dict)


class Algebra:
    def __init__(self, budget: Budget) -> None:
        self.budget, self.zero = budget, Signomial({}, budget)
        self.atoms: list[Atom] = []
        self._known: dict[object, int] = {}

    def of_atom(self, atom: int, exponent: int = ONE) -> Signomial:
        return Signomial({((atom, exponent),) if exponent else (): 1.0}, self.budget)

    def add_column(self, low: float, high: float) -> Signomial:
        if low == high:
            return self.zero + low
        self.atoms.append(Atom("column", None, frozenset([len(self.atoms)]), (low, high)))
        return self.of_atom(len(self.atoms) - 1)

    def columns_of(self, formula: Signomial) -> frozenset[int]:
        return frozenset[int]().union(*(self.atoms[atom].columns for atom in formula.atoms))

    def is_affine(self, formula: Signomial) -> bool:
        return all(
            len(monomial) == 1 and monomial[0][1] == ONE and self.atoms[monomial[0][0]].argument is None
            for monomial in formula.terms
            if monomial
        )

    def has_positive_terms(self, formula: Signomial) -> bool:
        """Each atom that is never negative is positive inside the region, but for sines and the like."""
        atoms = (self.atoms[atom] for atom in formula.atoms)
        are_positive = (a.range[0] > 0 or (a.range[0] == 0 and (a.is_floored or a.function in _OPEN)) for a in atoms)
        return min(formula.terms.values(), default=0) > 0 and all(are_positive)

    def define(self, function: str, argument: Signomial, parameter: float = 0) -> Signomial:
        if function == "power":
            return self._power(argument, parameter)
        if function in POSITIVE_DOMAIN:
            argument = self._positive(argument, is_domain=True)
        if function == "log" and len(argument.terms) == 1:
            ((monomial, value),) = argument.terms.items()
            logs = (self.of_atom(self._atom("log", self.of_atom(atom))) * (p / ONE) for atom, p in monomial)
            return sum(logs, self.zero + float(np.log(value)))
        return self.of_atom(self._atom(function, argument))

    def _power(self, base: Signomial, p: float) -> Signomial:
        if p % 1 or p < 0:
            if not p % 1 and self.range_of(base)[1] <= 0:
                return self._raise(self._positive(-base, is_domain=False), p) * (-1.0 if p % 2 else 1.0)
            base = self._positive(base, is_domain=bool(p % 1))
        return self._raise(base if len(base.terms) == 1 else self.as_base(base, is_floored=False), p)

    def _raise(self, term: Signomial, p: float) -> Signomial:
        ((monomial, value),) = term.terms.items()
        return term.like([(tuple((atom, round(q * p)) for atom, q in monomial if p), _raised(value, p))])

    def _positive(self, formula: Signomial, is_domain: bool) -> Signomial:
        """As a single term of positive atoms."""
        if self.has_positive_terms(formula):
            return formula if len(formula.terms) == 1 else self.as_base(formula, is_floored=True)
        low = self.range_of(formula)[0]
        if low > 0 or (self.is_affine(formula) and formula.atoms and (is_domain or low == 0)):
            return self.as_base(formula, is_floored=True)
        for factor, rest in self.factorize(formula):  # as 1 - 1 / (1 + u) is u / (1 + u)
            if self.has_positive_terms(factor) and self.has_positive_terms(rest):
                return factor * self._positive(rest, is_domain)
        raise Unproved

    def factorize(self, formula: Signomial) -> Iterator[tuple[Signomial, Signomial]]:
        """The formula as a term that is never negative times a rest, each time with one more base multiplied out."""
        factor = self.zero + 1.0
        while True:
            shared, formula = self.divide_out(formula, min)
            factor *= shared
            yield factor, formula
            pairs = (pair for monomial in formula.terms for pair in monomial if 0 < pair[1] // ONE <= _MOST_EXPANDED)
            base = max((atom for atom, _ in pairs if self.atoms[atom].function == "base"), default=None)
            if base is None or len(formula.terms) > _MOST_TERMS:
                return
            formula = self._expand(formula, base)

    def divide_out(self, formula: Signomial, choose: Callable[[list[int]], int]) -> tuple[Signomial, Signomial]:
        """The chosen power of each atom that is never negative, and what is left."""
        signed = sorted(atom for atom in formula.atoms if self.atoms[atom].range[0] >= 0)
        self.budget.spend(len(signed) * len(formula.terms) // 10)
        exponents = [dict(monomial) for monomial in formula.terms]
        shared = tuple((atom, p) for atom in signed if (p := choose([term.get(atom, 0) for term in exponents])))
        return formula.like([(shared, 1.0)]), formula * formula.like([(tuple((a, -p) for a, p in shared), 1.0)])

    def _expand(self, formula: Signomial, base: int) -> Signomial:
        argument, parts = self.atoms[base].argument, []
        assert argument is not None
        for monomial, value in formula.terms.items():
            count = dict(monomial).get(base, 0) // ONE
            count = count if 0 < count <= _MOST_EXPANDED else 0
            part = formula.like([(monomial, value)]) * self.of_atom(base, -count * ONE)
            for _ in range(count):
                part *= argument
            parts.append(part)
        return formula.like(term for part in parts for term in part.terms.items())

    def as_base(self, formula: Signomial, is_floored: bool) -> Signomial:
        if not formula.terms:
            raise Unproved
        size = max(map(abs, formula.terms.values()))
        number = self._atom("base", formula * (1 / size))
        if is_floored:
            atom = self.atoms[number]
            atom.is_floored, atom.range = True, (max(atom.range[0], 0.0), atom.range[1])
        return self.of_atom(number) * size

    def reciprocal(self, positive: Signomial) -> Signomial:
        """Of a formula that the caller has proved positive almost everywhere."""
        return self._raise(positive if len(positive.terms) == 1 else self.as_base(positive, is_floored=True), -1)

    def _atom(self, function: str, argument: Signomial) -> int:
        key = function, frozenset((monomial, f"{value:.{_DIGITS}e}") for monomial, value in argument.terms.items())
        if key not in self._known:
            self._known[key] = len(self.atoms)
            reach = _image(function, self.range_of(argument))
            self.atoms.append(Atom(function, argument, self.columns_of(argument), reach))
        return self._known[key]

    def differentiate(self, formula: Signomial, column: int) -> Signomial:
        self.budget.spend(len(formula.terms))
        return formula.like(
            (multiply(multiply(monomial, ((atom, -ONE),)), inner), value * slope * exponent / ONE)
            for monomial, value in formula.terms.items()
            for atom, exponent in monomial
            if column in self.atoms[atom].columns
            for inner, slope in self._slope(atom, column).terms.items()
        )

    def _slope(self, number: int, column: int) -> Signomial:
        atom = self.atoms[number]
        if atom.argument is None:
            return self.zero + 1.0
        if column not in atom.slopes:
            slope = self.differentiate(atom.argument, column)
            if atom.function != "base":
                outer = SMOOTH_FUNCTIONS[atom.function].symbolic_derivative
                slope *= outer(atom.argument, self.of_atom(number), self.define)
            atom.slopes[column] = slope
        return atom.slopes[column]

    def range_of(self, formula: Signomial, box: Box | None = None) -> Interval:
        """An end that is only the rounding of the terms is zero."""
        self.budget.spend(len(formula.terms))
        lows, highs = [], []
        for monomial, value in formula.terms.items():
            low = high = value
            for atom, exponent in monomial:
                ends = _power_range(self._atom_range(atom, box), exponent)
                products = [a * b if a and b else 0.0 for a in (low, high) for b in ends]
                low, high = min(products), max(products)
            lows.append(low)
            highs.append(high)
        return _total(lows, -inf), _total(highs, inf)

    def _atom_range(self, number: int, box: Box | None) -> Interval:
        atom = self.atoms[number]
        if box is None or (atom.argument is None and number not in box):
            return atom.range
        if number not in box and atom.argument is not None:
            low, high = _image(atom.function, self.range_of(atom.argument, box))
            if atom.is_floored and high < 0:
                raise Outside
            box[number] = (max(low, 0.0) if atom.is_floored else low), high
        return box[number]


_OPEN = ("column", "exp")  # atoms that never reach the ends of their ranges inside the box


def _total(ends: list[float], unknown: float) -> float:
    total = sum(ends)
    if not abs(total) < inf:
        return unknown
    return 0.0 if abs(total) <= EXACT * max(map(abs, ends), default=0) else total


def _image(function: str, argument: Interval) -> Interval:
    if function == "base":
        return argument
    with np.errstate(all="ignore"):
        low, high = SMOOTH_FUNCTIONS[function].range_over(np.array(argument[:1]), np.array(argument[1:]))
    # An end that has underflowed must not pass for zero.
    return float(low[0]), float(high[0] or np.finfo(float).tiny)


def _raised(base: float, p: float) -> float:
    try:
        return float(base**p)
    except (OverflowError, ZeroDivisionError):
        return -inf if base < 0 and p % 2 == 1 else inf


def _power_range(base: Interval, exponent: int) -> Interval:
    if exponent == ONE:
        return base
    (low, high), p = base, exponent / ONE
    if exponent % ONE:
        low, high = max(low, 0.0), max(high, 0.0)
    if low < 0 <= high and p < 0:
        return (-inf if p % 2 else 0.0), inf
    ends = _raised(low, p), _raised(high, p)
    return (0.0 if low < 0 < high and p % 2 == 0 else min(ends)), max(ends)
