"""The value nearest to an entry's own at which the model has a plan.

Likely values are tried until one gives a plan: the entry moved by the conflict's shortfall, its
neighbours' median, and the usual slips of the hand. Bisection then closes in on the entry's own
value over round numbers. It returns only a value that was solved, so rounding is to the safe side.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np

from saddlepoint.solvers.insight.no_plan.entries import Entry
from saddlepoint.solvers.insight.no_plan.outliers import compare_with_neighbours, neighbours_of

_DIGITS, _LEAST_WHOLE = 3, 20
_FINEST = 1e-3  # of the size of the bracket's first ends, so that a threshold at zero is reached
_SLIPS = (0.1, 10.0, -1.0, 0.001, 1000.0)
_NOISE_DIGITS = 9

Works = Callable[[float], bool]


def _tidy(value: float, digits: int = _NOISE_DIGITS) -> float:
    return float(f"{value:.{digits}g}") + 0.0


def typical_value(entry: Entry) -> float | None:
    others = neighbours_of(entry.given, entry.position)
    others = others[others != 0]
    return float(np.sort(others)[len(others) // 2]) if len(others) else None


@dataclass
class Bracket:
    """The model has a plan at `good`, and none was found at `bad`."""

    entry: Entry
    good: float
    bad: float
    works: Works

    def __post_init__(self) -> None:
        self._least_size = _FINEST * min(abs(end) for end in (self.good, self.bad) if end)

    def _step(self, value: float) -> float:
        size = max(abs(value), self._least_size)
        step = 10.0 ** (floor(log10(size)) + 1 - _DIGITS)
        is_whole = size >= _LEAST_WHOLE and not (self.entry.given.values % 1 > 0).any()
        return max(step, 1.0) if is_whole else step

    def _round_between(self, value: float) -> float | None:
        step = self._step(value)
        low, high = sorted((self.good, self.bad))
        near = sorted((_tidy(way(value / step) * step) for way in (floor, ceil)), key=lambda end: abs(end - value))
        return next((end for end in near if low < end < high), None)

    def _try(self, value: float) -> None:
        if self.works(value):
            self.good = value
        else:
            self.bad = value

    def close_if_tight(self) -> None:
        """One solve settles it where `good` came from the shortfall."""
        beside = self.good + np.sign(self.bad - self.good) * self._step(self.good) / 2
        if (value := self._round_between(float(beside))) is not None:
            self._try(value)

    def narrow(self, rounds: int = 60) -> None:
        for _ in range(rounds):
            product = self.good * self.bad
            middle = np.sign(self.good) * np.sqrt(product) if product > 0 else (self.good + self.bad) / 2
            value = 0.0 if product < 0 else self._round_between(float(middle))
            if value is None:
                return
            self._try(value)


def find_bracket(entry: Entry, shortfall: float | None, works: Works) -> Bracket | None:
    value, failed = entry.value, [entry.value]
    for guess in dict.fromkeys(map(_tidy, _guesses(entry, shortfall))):
        if guess == value:
            continue
        if works(guess):
            between = (other for other in failed if min(guess, value) <= other <= max(guess, value))
            bracket = Bracket(entry, guess, min(between, key=lambda other: abs(other - guess)), works)
            bracket.close_if_tight()
            return bracket
        failed.append(guess)
    return None


def _guesses(entry: Entry, shortfall: float | None) -> Iterator[float]:
    """A sign is changed only where it is negative, or the neighbours' is."""
    value, typical = entry.value, typical_value(entry)
    moved = [value - shortfall, value + shortfall] if shortfall else []
    comparison = compare_with_neighbours(entry.given, entry.position)
    likely = [comparison.neighbour, typical] if comparison.oddity else []
    slips = [value * slip for slip in _SLIPS] if value else [1.0, 1000.0]
    may_turn = bool((entry.given.values < 0).any())
    for guess in (*moved, *likely, typical, *slips, 0.0):
        if guess is not None and (guess >= 0 or may_turn):
            yield guess
