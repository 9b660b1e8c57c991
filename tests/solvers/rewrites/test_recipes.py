"""The exact rewrites together, against brute force.

Continuous decisions have their optimum on the grid that is tried.
"""

from itertools import product

import numpy as np
import pytest
from support.models import solved

DECLARATIONS = (
    "var a binary\nvar b binary\nvar c binary\nvar m integer in [-2, 3]\nvar n integer in [2, 10]\nvar x in [-3, 4]\n"
)
POINTS = np.array(list(product((0, 1), (0, 1), (0, 1), range(-2, 4), range(2, 11), range(-3, 5))), float).T
TERMS = {
    "a * b": lambda a, b, c, m, n, x: a * b,
    "a * b * c": lambda a, b, c, m, n, x: a * b * c,
    "a * c * x": lambda a, b, c, m, n, x: a * c * x,
    "m * n / 4": lambda a, b, c, m, n, x: m * n / 4,
    "m * x": lambda a, b, c, m, n, x: m * x,
    "m^2": lambda a, b, c, m, n, x: m**2,
    "sqrt(n) * exp(m / 2)": lambda a, b, c, m, n, x: np.sqrt(n) * np.exp(m / 2),
    "abs(x - m)": lambda a, b, c, m, n, x: abs(x - m),
    "max(x, m, 2 * a)": lambda a, b, c, m, n, x: np.maximum(np.maximum(x, m), 2 * a),
    "min(x, n - 4)": lambda a, b, c, m, n, x: np.minimum(x, n - 4),
    "(3 * a + 5 * b) / (1 + a + 2 * c)": lambda a, b, c, m, n, x: (3 * a + 5 * b) / (1 + a + 2 * c),
    "piecewise(x, [-3, -1, 0, 2, 4], [2, -3, 1, -2, 3])": lambda a, b, c, m, n, x: np.interp(
        x, [-3, -1, 0, 2, 4], [2, -3, 1, -2, 3]
    ),
}
RULES = {
    "a implies x <= m": lambda a, b, c, m, n, x: (a == 0) | (x <= m),
    "x <= -2 or (x >= 1 and n <= 5)": lambda a, b, c, m, n, x: (x <= -2) | ((x >= 1) & (n <= 5)),
    "a iff (b or not c)": lambda a, b, c, m, n, x: (a == 1) == ((b == 1) | (c == 0)),
    "atleast(2, b, x >= 2, m <= 0)": lambda a, b, c, m, n, x: b + (x >= 2) + (m <= 0) >= 2,
    "x >= -1 complements m <= 2": lambda a, b, c, m, n, x: (x >= -1) & (m <= 2) & ((x == -1) | (m == 2)),
    "abs(x) >= 2": lambda a, b, c, m, n, x: abs(x) >= 2,
    "n + m <= 8": lambda a, b, c, m, n, x: n + m <= 8,
}


def random_objective(random):
    names, weights = random.choice(list(TERMS), 4, replace=False), random.choice([-3, -2, -1, 1, 2, 3], 4)
    text = " + ".join(f"{weight} * {name}" for weight, name in zip(weights, names, strict=True))
    return text, sum(weight * TERMS[name](*POINTS) for weight, name in zip(weights, names, strict=True))


def random_rules(random):
    names = random.choice(list(RULES), 2, replace=False)
    text = "".join(f"constraint r{place}: {name}\n" for place, name in enumerate(names))
    return text, np.all([RULES[name](*POINTS) for name in names], axis=0)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(45))
def test_mixed_recipes(seed):
    random = np.random.default_rng(seed)
    (objective, costs), (rules, allowed) = random_objective(random), random_rules(random)
    options = {"disjunction": ("bigm", "hull", "lifted")[seed % 3], "encoding": ("log", "linear")[seed % 2]}
    result = solved(f"{DECLARATIONS}{rules}minimize f: {objective}", "direct", **options)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(costs[allowed].min(), abs=1e-5))


@pytest.mark.parametrize("seed", range(8))
def test_a_second_objective_chooses_among_the_best(seed):
    random = np.random.default_rng(seed)
    (objective, costs), (rules, allowed) = random_objective(random), random_rules(random)
    result = solved(
        f"{DECLARATIONS}{rules}maximize f: a + b - n\nthen minimize g: {objective}\nlet second = {objective}"
    )
    first = np.where(allowed, POINTS[0] + POINTS[1] - POINTS[4], -np.inf)
    assert result["values"]["second"] == pytest.approx(costs[first == first.max()].min(), abs=1e-5)
