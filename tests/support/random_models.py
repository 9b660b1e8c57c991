"""Seeded random models of every family, and ways to write one that must not change its answer."""

import re
from dataclasses import dataclass, field

import numpy as np

from support.models import listed


@dataclass
class Party:
    """One decision maker. A rule is (left, right) for left <= right, or text that is left as it is."""

    heading: str
    lines: list
    cost: str
    rules: list = field(default_factory=list)


def written(parties, random=None, flip=False, scale=False, shuffle=False, rename=False):
    """The model's text. With `flip`, everyone maximizes the negative."""
    statements, count = [], 0
    for number, party in enumerate(parties):
        lines = [*party.lines, f"maximize g{number}: -({party.cost})" if flip else f"minimize g{number}: {party.cost}"]
        for rule in party.rules:
            size, count = 10.0 ** random.integers(-3, 5) if scale else 1, count + 1
            relation = rule if isinstance(rule, str) else f"{size} * ({rule[0]}) <= {size} * ({rule[1]})"
            lines.append(f"constraint r{count}: {relation}")
        lines = list(random.permutation(lines)) if shuffle else lines
        statements += ["\n".join([party.heading, *lines, "end"])] if party.heading else lines
    text = "\n".join(random.permutation(statements) if shuffle else statements)
    names = {"x": "größe", "y": "weight", "w": "first", "z": "量"}
    return re.sub(r"\b[xywz]\b", lambda found: names[found[0]], text) if rename else text


def linear(random, names, least=-4, most=5):
    return " + ".join(f"{random.integers(least, most)} * {name}" for name in names)


def quadratic(random, names):
    return linear(random, [f"{a} * {b}" for k, a in enumerate(names) for b in names[k:]] + list(names))


X, Y, W = ([f"{name}[{k}]" for k in (1, 2, 3)] for name in "xyw")


def rows(random, names, count):
    return [(linear(random, names), random.integers(-1, 9)) for _ in range(count)]


def lp(random):
    ends = random.choice([">= 0", "in [-2, 4]", "<= 3"])
    return [Party("", [f"var x[1..3] {ends}"], linear(random, X), rows(random, X, 4))]


def logic(random):
    (a, b), (c, d), (e, f) = rows(random, X + Y[:1], 3)
    rules = [f"{a} <= {b} or {c} >= {d}", f"z implies {e} <= {f}", *rows(random, [*X, "z", "z * x[1]"], 2)]
    cost = linear(random, [*X, "z", "y[1] * x[2]", "abs(x[3] - 1)", "max(x[1], y[1])"])
    return [Party("", ["var x[1..3] in [-2, 4]", "var y[1..1] integer in [0, 3]", "var z binary"], cost, rules)]


def conic(random):
    rules = [(f"norm([{linear(random, X)}, x[1] - 1, x[2]])", f"x[3] + {random.integers(1, 6)}"), *rows(random, X, 1)]
    bend = random.choice([f"({linear(random, X)})^2", "exp(x[1] / 2)", "-log(4 + x[2])", "0"])
    return [Party("", ["var x[1..3] in [-3, 3]"], f"{bend} + {linear(random, X)}", rules)]


def nonconvex(random):
    rules = rows(random, X[:2], 1) + [(quadratic(random, X[:2]), 3)] * int(random.integers(2))
    return [Party("", ["var x[1..2] in [-1, 2]"], quadratic(random, X[:2]), rules)]


def paired(random):
    pairs = [f"{name} >= 0 complements {linear(random, X)} + {random.integers(0, 6)} >= 0" for name in X[:2]]
    return [Party("", ["var x[1..3] in [0, 4]"], linear(random, X), pairs + rows(random, X, 1))]


def _set(random):
    shapes = ["norm(w, 1) <= 1.5", "norm(w, 2) <= 1.2", f"{linear(random, W)} <= 2", "norm(w, 1) <= 2"]
    return ["uncertain w[1..3] in [-1, 1]", f"uncertainty near: {random.choice(shapes)}"]


def robust(random):
    terms = [*X, *W, "w[1] * x[2]", "w[3] * x[1]"]
    rules = [(linear(random, terms), random.integers(4, 15)) for _ in range(2)]
    kind = random.choice(["", "integer"])
    return [Party("", [f"var x[1..3] in [-2, 3] {kind}", *_set(random)], linear(random, terms), rules)]


def two_stage(random):
    lines = [f"var x[1..3] in [0, 3] {random.choice(['', 'integer'])}", "var y[1..3] in [0, 6] recourse", *_set(random)]
    rules = [(f"{linear(random, X + Y)} + {linear(random, W, -2, 3)}", random.integers(0, 9)) for _ in range(3)]
    return [Party("", lines, f"{linear(random, X)} + {linear(random, Y, 0, 5)}", rules)]


def distributional(random):
    family = random.choice(
        [
            *("scenarios(samples = s)", "histogram(samples = s, l1 = 0.4)", "moments(samples = s)"),
            *(f"divergence(kind = {kind}, samples = s, radius = 0.1)" for kind in ("kl", "chi2", "variation")),
            *(f"wasserstein(samples = s, radius = 0.2, norm = {p})" for p in (1, 2, "inf")),
        ]
    )
    lines = [
        f"param s[1..6, 1..2] = {listed(random.integers(-3, 4, (6, 2)))}",
        "random w[1..2]",
        "var x[1..2] in [-2, 3]",
    ]
    loss = f"max({linear(random, [*X[:2], *W[:2], 'w[1] * x[1]'])}, {linear(random, X[:2] + W[:2])})"
    chance = f"prob({linear(random, X[:2])} + w[1] - w[2] <= {random.integers(4, 12)}) >= 0.7"
    cost = random.choice([f"expect({loss})", f"cvar({loss}, 0.4)"])
    return [
        Party(
            "",
            [*lines, f"distribution w ~ {family}"],
            cost,
            rows(random, X[:2], 1) + [chance] * int(random.integers(2)),
        )
    ]


def bilevel(random):
    kinds = random.choice(["", "integer"], 2, p=[0.6, 0.4])
    kinds[0] = kinds[1] or kinds[0]  # under a continuous leader a whole follower can leave the optimum unattained
    both, bend = X[:2] + Y[:2], random.choice(["0", "y[1]^2", "x[1] * y[2]"])
    leader = Party("", [f"var x[1..2] in [0, 3] {kinds[0]}"], linear(random, both), rows(random, both, 1))
    cost = f"{linear(random, Y[:2])} + {bend}"
    return [leader, Party("follower F", [f"var y[1..2] in [0, 3] {kinds[1]}"], cost, rows(random, both, 2))]


def game(random):
    """Strongly monotone, so that all methods must find the same point."""
    pull, push = random.integers(-2, 3, 2)
    first = f"3 * x[1]^2 + 2 * x[2]^2 + {pull} * x[1] * y[1] + {linear(random, X[:2], -9, 3)}"
    second = f"3 * y[1]^2 + y[2]^2 + {push} * x[1] * y[1] + {linear(random, Y[:2], -9, 3)}"
    return [
        Party("player A", ["var x[1..2] in [0, 3]"], first, [(linear(random, X[:2], 0), 3)]),
        Party("player B", ["var y[1..2] in [0, 3]"], second, [(linear(random, Y[:2], 0), 3)]),
    ]


FAMILIES = (lp, logic, conic, nonconvex, paired, robust, two_stage, distributional, bilevel, game)


def generated(family, seed):
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    return family(random), random
