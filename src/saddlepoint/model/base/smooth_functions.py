"""One record for each smooth function of one argument. To add a function, add its record to `RECORDS`.

The compiler, the editor, the typesetter, interval arithmetic, scaling, the rewrites, the backends and
the check all read this table. Powers, `sqrt` among them, have a parameter: see `core/functions.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
Curve = Callable[[_Floats], _Floats]
Interval = tuple[float, float]
Term = Any  # a symbolic value: `Rows`, or an expression of the global solver

EVERYWHERE: Interval = (-np.inf, np.inf)
_SATURATED = 10  # beyond this, tanh is within 5e-9 of its limit


@dataclass(frozen=True, kw_only=True)
class SmoothFunction:
    """y = f(x), which a program holds as a defined column."""

    value: Curve  # on data; NaN or infinite outside the domain
    derivative: Curve
    # f'(x), at most quadratic, from x, y and `define(name, argument)`, which adds a defined column.
    symbolic_derivative: Callable[[Term, Term, Callable[..., Term]], Term]
    # f(x) for SCIP, from x and a namespace that has `exp`, `log`, `sqrt`, `sin` and `cos`.
    global_form: Callable[[Term, Any], Term]
    domain: Literal["real", "positive"] = "real"  # "positive": x > 0, with a pole at zero
    direction: Literal[-1, 0, 1] = 0  # strictly decreasing, neither, or strictly increasing
    # The range over [low, high]. A monotone function needs none, as its ends give it.
    range: Callable[[_Floats, _Floats], tuple[_Floats, _Floats]] | None = None
    convex_on: Interval | None = None
    concave_on: Interval | None = None
    # From x, y and 1: the (r, s, t) for which s exp(r / s) <= t is the convex side of the graph.
    exponential_cone: Callable[[Term, Term, Term], tuple[Term, Term, Term]] | None = None
    # "exponential": f(x) = u f(x - log u). "logarithmic": f(u x) = f(x) + log u.
    # "none": x and y are pure numbers, and keep their units.
    scaling: Literal["none", "exponential", "logarithmic"] = "none"
    latex: str = ""  # what stands before the bracket; by default the name, upright

    def range_over(self, low: _Floats, high: _Floats) -> tuple[_Floats, _Floats]:
        if self.range:
            return self.range(low, high)
        if not self.direction:
            return np.full(len(low), -np.inf), np.full(len(low), np.inf)
        at_low, at_high = self.clipped_value(low), self.clipped_value(high)
        return (at_low, at_high) if self.direction > 0 else (at_high, at_low)

    def clipped_value(self, x: _Floats) -> _Floats:
        """Below its domain, a function has the limit that it has at the edge."""
        return self.value(np.maximum(x, 0) if self.domain == "positive" else x)


@dataclass(frozen=True, kw_only=True)
class Multiple:
    """`factor` times the function `of`. The compiler writes it so, and it inherits all the rest."""

    of: str
    factor: float
    value: Curve  # on data, where log10(1000) must be exactly 3
    latex: str = ""


def _sine_range(low: _Floats, high: _Floats) -> tuple[_Floats, _Floats]:
    def reaches(angle: float) -> NDArray[np.bool_]:
        return np.floor((high - angle) / (2 * np.pi)) >= np.ceil((low - angle) / (2 * np.pi))

    ends = np.sin(np.array([low, high]))
    least = np.where(reaches(-np.pi / 2), -1.0, ends.min(axis=0))
    return least, np.where(reaches(np.pi / 2), 1.0, ends.max(axis=0))


def _tanh_by_exp(x: Term, scip: Any) -> Term:
    """1 - 2 / (e^2x + 1), with x clipped: SCIP cuts off points at which an `exp` is huge."""
    twice_clipped = abs(x + _SATURATED) - abs(x - _SATURATED)
    return 1 - 2 / (scip.exp(twice_clipped) + 1)


RECORDS: dict[str, SmoothFunction | Multiple] = {
    "exp": SmoothFunction(
        value=np.exp,
        derivative=np.exp,
        symbolic_derivative=lambda x, y, define: y,
        global_form=lambda x, scip: scip.exp(x),
        direction=1,
        convex_on=EVERYWHERE,
        exponential_cone=lambda x, y, one: (x, one, y),
        scaling="exponential",
    ),
    "log": SmoothFunction(
        value=np.log,
        derivative=lambda x: 1 / x,
        symbolic_derivative=lambda x, y, define: define("power", x, parameter=-1),
        global_form=lambda x, scip: scip.log(x),
        domain="positive",
        direction=1,
        concave_on=EVERYWHERE,
        exponential_cone=lambda x, y, one: (y, one, x),
        scaling="logarithmic",
    ),
    "ln": Multiple(of="log", factor=1.0, value=np.log),
    "log2": Multiple(of="log", factor=1 / np.log(2), value=np.log2, latex=r"\operatorname{log}_{2}"),
    "log10": Multiple(of="log", factor=1 / np.log(10), value=np.log10, latex=r"\operatorname{log}_{10}"),
    "sin": SmoothFunction(
        value=np.sin,
        derivative=np.cos,
        symbolic_derivative=lambda x, y, define: define("cos", x),
        global_form=lambda x, scip: scip.sin(x),
        range=_sine_range,
    ),
    "cos": SmoothFunction(
        value=np.cos,
        derivative=lambda x: -np.sin(x),
        symbolic_derivative=lambda x, y, define: -define("sin", x),
        global_form=lambda x, scip: scip.cos(x),
        range=lambda low, high: _sine_range(low + np.pi / 2, high + np.pi / 2),
    ),
    "tanh": SmoothFunction(
        value=np.tanh,
        derivative=lambda x: 1 - np.tanh(x) ** 2,
        symbolic_derivative=lambda x, y, define: -(y * y) + 1.0,
        global_form=_tanh_by_exp,
        direction=1,
        convex_on=(-np.inf, 0),
        concave_on=(0, np.inf),
    ),
}

# The functions that can stand in a program, and the names of those with some property.
SMOOTH_FUNCTIONS = {name: f for name, f in RECORDS.items() if isinstance(f, SmoothFunction)}
POSITIVE_DOMAIN = tuple(name for name, f in SMOOTH_FUNCTIONS.items() if f.domain == "positive")
CONIC = tuple(name for name, f in SMOOTH_FUNCTIONS.items() if f.exponential_cone)
CONVEX_OR_CONCAVE = tuple(name for name, f in SMOOTH_FUNCTIONS.items() if f.convex_on or f.concave_on)
EXPONENTIAL = tuple(name for name, f in SMOOTH_FUNCTIONS.items() if f.scaling == "exponential")
LOGARITHMIC = tuple(name for name, f in SMOOTH_FUNCTIONS.items() if f.scaling == "logarithmic")
UNSCALED = tuple(name for name, f in SMOOTH_FUNCTIONS.items() if f.scaling == "none")
