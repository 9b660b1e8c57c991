"""Every construct of the language in every setting, against brute force on a grid: right, or refused with a reason.

A seeded sample runs by default, and all of it with SADDLEPOINT_EVERY_CONSTRUCT=1.
"""

import os
import random
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
from support.models import solved

SAMPLE = 110
CLOSE = 0.04  # what the grids can tell apart
X, Y, W = np.linspace(0, 3, 301), np.linspace(0, 1, 101), np.linspace(0, 1, 51)
SAMPLES, WEIGHTS = np.array([0, 0.4, 1, 0.4]), np.array([0.2, 0.3, 0.3, 0.2])
RANDOM = "set S = 1..4\nparam seen[S] = [0, 0.4, 1, 0.4]\nparam often[S] = [0.2, 0.3, 0.3, 0.2]\nrandom w in [0, 1]\n"
SCENARIOS = RANDOM + "distribution w ~ scenarios(samples = seen, weights = often)\n"


def table(values):
    return lambda a, b: np.interp(a, [0, 1, 2, 3], values) + np.where((a < -1e-6) | (a > 3 + 1e-6), np.nan, 0)


def root(a):
    return np.sqrt(np.where(a > -1e-6, np.maximum(a, 0), np.nan))


def least_eigenvalue(first, cross, second):
    return (first + second) / 2 - np.hypot((first - second) / 2, cross)


# In every setting A runs from -0.5 to 3.5, so that a domain bites, and B from 0.5 to 1.5.
FUNCTIONS = {
    "abs": ("abs(A - 2 * B)", lambda a, b: abs(a - 2 * b)),
    "max": ("max(A, 3 - 2 * B, 1 - A)", lambda a, b: np.maximum(np.maximum(a, 3 - 2 * b), 1 - a)),
    "min": ("min(A, 2 * B, 3 - A)", lambda a, b: np.minimum(np.minimum(a, 2 * b), 3 - a)),
    "exp": ("exp(A / 2 - B)", lambda a, b: np.exp(a / 2 - b)),
    "log": ("log(A + B + 0.5)", lambda a, b: np.log(a + b + 0.5)),
    "ln": ("ln(A + 2 * B)", lambda a, b: np.log(a + 2 * b)),
    "log2": ("log2(A + B + 0.5)", lambda a, b: np.log2(a + b + 0.5)),
    "log10": ("2 * log10(A + B + 0.5)", lambda a, b: 2 * np.log10(a + b + 0.5)),
    "tanh": ("tanh(A - B)", lambda a, b: np.tanh(a - b)),
    "concave-tanh": ("2 * tanh(A / 2 + B)", lambda a, b: 2 * np.tanh(a / 2 + b)),
    "sqrt": ("sqrt(A)", lambda a, b: root(a)),
    "sin": ("sin(2 * A)", lambda a, b: np.sin(2 * a)),
    "cos": ("cos(A + B)", lambda a, b: np.cos(a + b)),
    "floor": ("floor(A + B + 0.123) / 2", lambda a, b: np.floor(a + b + 0.123 + 2e-7) / 2),
    "ceil": ("ceil(0.7 * A + 0.061)", lambda a, b: np.ceil(0.7 * a + 0.061 - 2e-7)),
    "square": ("(A - 1)^2 / 2", lambda a, b: (a - 1) ** 2 / 2),
    "cube": ("(A - 1.5)^3 / 4", lambda a, b: (a - 1.5) ** 3 / 4),
    "fourth": ("(A / 2 - B / 2)^4", lambda a, b: (a / 2 - b / 2) ** 4),
    "fractional": ("A^1.5 / 2", lambda a, b: root(a) ** 3 / 2),
    "reciprocal": ("2 / (A + 1.5)", lambda a, b: 2 / (a + 1.5)),
    "quotient": ("A / (B + 0.5)", lambda a, b: a / (b + 0.5)),
    "exponent": ("(B + 0.5)^(A / 2)", lambda a, b: (b + 0.5) ** (a / 2)),
    "product": ("(A - 1) * (B - 1)", lambda a, b: (a - 1) * (b - 1)),
    "triple": ("prod(A - 1, B, 2 - B) / 2", lambda a, b: (a - 1) * b * (2 - b) / 2),
    "scaled-corner": ("(A - 1.5) * min(B, 2 - B)", lambda a, b: (a - 1.5) * np.minimum(b, 2 - b)),
    "nested": ("abs(max(A, B) - 2)", lambda a, b: abs(np.maximum(a, b) - 2)),
    "norm-1": ("norm([A - 1, B - 1], 1)", lambda a, b: abs(a - 1) + abs(b - 1)),
    "norm-2": ("norm([A - 1, B], 2)", lambda a, b: np.hypot(a - 1, b)),
    "norm-3": ("norm([A - 1, B], 3)", lambda a, b: (abs(a - 1) ** 3 + b**3) ** (1 / 3)),
    "norm-inf": ("norm([A - 1, B], inf)", lambda a, b: np.maximum(abs(a - 1), b)),
    "convex-table": ("piecewise(A, [0, 1, 2, 3], [1, 0, 0.5, 2])", table([1, 0, 0.5, 2])),
    "wavy-table": ("piecewise(A, [0, 1, 2, 3], [0, 1.5, 0.5, 2])", table([0, 1.5, 0.5, 2])),
    "surface": (
        "piecewise(A, B, [0, 1, 2, 3], [0, 2], [[0, 1], [1.5, 2.5], [0.5, 1.5], [2, 3]])",
        lambda a, b: table([0, 1.5, 0.5, 2])(a, b) + b / 2,
    ),
}
# Each holds where its function is at most zero.
RELATIONS = {
    "log-domain": ("log(A) <= 1", lambda a, b: np.log(root(a) ** 2 + 1e-300) - 1),
    "pole": ("1 / A <= 0.8", lambda a, b: 1 / a - 0.8),
    "negative-power": ("A^(-0.5) <= 1.2", lambda a, b: 1 / root(a) - 1.2),
    "or": ("A <= 0.7 or A >= 1.2 + B", lambda a, b: np.minimum(a - 0.7, 1.2 + b - a)),
    "covering-or": ("A >= 1.5 or B <= 0.85", lambda a, b: np.minimum(1.5 - a, b - 0.85)),
    "and": ("(A >= 0.6 and A <= 1 + B) or A >= 3.2", lambda a, b: np.minimum(np.maximum(0.6 - a, a - 1 - b), 3.2 - a)),
    "atleast": (
        "atleast(2, A >= 1, A <= 2.2, B >= 1.2)",
        lambda a, b: np.median(np.broadcast_arrays(1 - a, a - 2.2, 1.2 - b), axis=0),
    ),
    "condition": ("A > 0.7 implies A >= 1.1 + B", lambda a, b: np.minimum(a - 0.7, 1.1 + b - a)),
    "entropy": ("(A + 1) * log((A + 1) / B) <= 2", lambda a, b: (a + 1) * np.log((a + 1) / b) - 2),
    "curved-or": ("A^2 <= 0.49 or sqrt(A + B) >= 1.7", lambda a, b: np.minimum(a**2 - 0.49, 1.7 - root(a + b))),
    "psd": ("psd([[A, B], [B, 3.9 - A]])", lambda a, b: -least_eigenvalue(a, b, 3.9 - a)),
    "bilinear-psd": ("psd([[A * B, 1], [1, 2]])", lambda a, b: -least_eigenvalue(a * b, 1, 2)),
    "scalar-psd": ("psd([[A - B]])", lambda a, b: b - a),
    "complements": ("A >= 1 complements B >= 0.5", lambda a, b: abs(np.minimum(a - 1, b - 0.5))),
    "two-bounds": ("1 <= A <= 2 complements B - 0.5", lambda a, b: abs(a - np.clip(a - (b - 0.5), 1, 2))),
}


@dataclass(frozen=True)
class Use:
    """A construct in the cost or in a rule, beside a cost of `slope` times x."""

    term: str
    relation: str
    value: Callable
    excess: Callable
    slope: float

    def texts(self, a, b):
        term, relation = (text.replace("A", f"({a})").replace("B", f"({b})") for text in (self.term, self.relation))
        return f"{self.slope} * x + {term}", f"constraint rule: {relation}\n" * bool(relation), relation

    def cost(self, x, a, b, slack):
        """Infinite where the rule is broken or a function has no value."""
        value = self.slope * x + self.value(a, b) + 0 * (a + b)
        return np.where((self.excess(a, b) <= slack) & ~np.isnan(value), value, np.inf)


def nothing(a, b):
    return 0 * (a + b)


def uses():
    for (name, (text, value)), sign in product(FUNCTIONS.items(), (1, -1)):
        with np.errstate(all="ignore"):
            level = round(float(np.nanquantile(sign * value(X[:, None], Y + 0.5), 0.7)), 2) + 0.003
        side = "up" if sign < 0 else "down"

        def signed(a, b, value=value, sign=sign, level=0.0):
            return sign * value(a, b) - level

        yield f"{name}-{side}-cost", Use(f"{sign} * ({text})", "", signed, nothing, 0.3 * sign)
        excess = lambda a, b, signed=signed, level=level: signed(a, b, level=level)  # noqa: E731
        yield f"{name}-{side}-rule", Use("0", f"{sign} * ({text}) <= {level}", nothing, excess, -sign)
    for (name, (text, excess)), slope in product(RELATIONS.items(), (1, -1)):
        yield f"{name}-{'least' if slope > 0 else 'most'}", Use("0", text, nothing, excess, slope)


# A setting gives a model, and the true cost of each x when the rule may be missed by `slack`.
def plain(use):
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    y = np.linspace(0, 1, 1001)
    text = f"var x in [0, 3]\nvar y in [0, 1]\nminimize cost: {cost} + 0.2 * y\n{rule}"
    return text, lambda x, slack: (use.cost(x[:, None], x[:, None] + y - 0.5, y + 0.5, slack) + 0.2 * y).min(axis=1)


def uncertain(use, declared="uncertain w in [0, 1]", w=np.linspace(0, 1, 501)):  # noqa: B008
    cost, rule, _ = use.texts("x + w - 0.5", "w + 0.5")
    text = f"{declared}\nvar x in [0, 3]\nminimize cost: {cost}\n{rule}"
    return text, lambda x, slack: use.cost(x[:, None], x[:, None] + w - 0.5, w + 0.5, slack).max(axis=1)


def uncertain_points(use):
    return uncertain(use, "uncertain k in [0, 2] integer\nlet w = k / 2", np.array([0, 0.5, 1]))


def moving_set(use):
    """The larger x is, the less can happen."""
    cost, rule, _ = use.texts("x + w - 0.5", "w + 0.5")
    text = f"var x in [0, 3] integer\nuncertain w in [0, 1 - x / 5]\nminimize cost: {cost}\n{rule}"

    def true_cost(x, slack):
        whole = x.round()[:, None]
        w = W * (1 - whole / 5)
        worst = use.cost(whole, whole + w - 0.5, w + 0.5, slack).max(axis=1)
        return np.where(abs(x - x.round()) < 1e-4, worst, np.inf)

    return text, true_cost


def worst_reply(use):
    """A follower who copies the outcome, so that the leader meets it only through the reply."""
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    text = f"uncertain k in [0, 2] integer\nvar x in [0, 3]\nminimize cost: {cost}\n{rule}"
    text += "follower One\nvar y in [0, 1] recourse\nminimize miss: (y - k / 2)^2\nend\n"
    return text, uncertain_points(use)[1]


def sampled_reply(use):
    """A follower who copies each sample."""
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    text = f"{SCENARIOS}var x in [0, 3]\nminimize cost: expect({cost})\n{rule}"
    text += "follower One\nvar y in [0, 1] recourse\nminimize miss: (y - w)^2\nend\n"
    return text, lambda x, slack: use.cost(x[:, None], x[:, None] + SAMPLES - 0.5, SAMPLES + 0.5, slack) @ WEIGHTS


def sampled_player(use):
    """A player who decides before the sample, beside a rival who copies it."""
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    text = f"{SCENARIOS}player One\nvar x in [0, 3]\nminimize own: expect({cost})\n{rule}end\n"
    result = attempt(text + "player Other\nvar y in [0, 1] recourse\nminimize miss: (y - w)^2\nend\n")
    if result["status"] in ("equilibrium", "optimal"):
        assert result["payoffs"]["One"] <= sampled_reply(use)[1](X, -1e-3 if use.relation else 0).min() + CLOSE


def wary_leader(use):
    """The unknown stands in the leader's lines alone."""
    text, true_cost = uncertain(use)
    return text + "follower One\nvar y in [0, 3]\nminimize miss: (y - x)^2\nend\n", true_cost


def second_stage(use, x, w, slack, is_moved):
    """The best recourse for each x and w. It stands in A if `is_moved`, and otherwise in B."""
    x, w = x[:, None, None], w[:, None]
    a, b = (x + Y - 0.5, w + 0.5) if is_moved else (x + w - 0.5, Y + 0.5)
    return (use.cost(x, a, b, slack) + 0.2 * Y).min(axis=2)


def recourse(use, is_moved=False):
    cost, rule, _ = use.texts(*(("x + y - 0.5", "w + 0.5") if is_moved else ("x + w - 0.5", "y + 0.5")))
    text = f"uncertain w in [0, 1]\nvar x in [0, 3]\nvar y in [0, 1] recourse\nminimize cost: {cost} + 0.2 * y\n{rule}"
    return text, lambda x, slack: second_stage(use, x, W, slack, is_moved).max(axis=1)


def correcting(use):
    return recourse(use, True)


def scenarios(use):
    cost, rule, _ = use.texts("x + w - 0.5", "y + 0.5")
    text = f"{SCENARIOS}var x in [0, 3]\nvar y in [0, 1] recourse\nminimize cost: expect({cost} + 0.2 * y)\n{rule}"
    return text, lambda x, slack: second_stage(use, x, SAMPLES, slack, False) @ WEIGHTS


def wasserstein(use):
    cost, rule, _ = use.texts("x + w - 0.5", "w + 0.5")
    family = "distribution w ~ wasserstein(samples = seen, radius = 0.1)\n"

    def true_cost(x, slack):
        losses = use.cost(x[:, None], x[:, None] + W - 0.5, W + 0.5, slack)[:, None]
        wasserstein_duals = abs(W - SAMPLES[:, None])
        return np.min(
            [0.1 * p + (losses - p * wasserstein_duals).max(axis=2).mean(axis=1) for p in np.arange(0, 6, 0.1)], axis=0
        )

    return f"{RANDOM}{family}var x in [0, 3]\nminimize cost: expect({cost})\n{rule}", true_cost


def independent(use):
    cost, rule, _ = use.texts("x + w - 0.5", "v + 0.5")
    other = "random v\ndistribution v ~ scenarios(samples = [0, 0.7])\n"
    w, v = np.repeat(SAMPLES, 2), np.tile([0, 0.7], len(SAMPLES))
    text = f"{SCENARIOS}{other}var x in [0, 3]\nminimize cost: expect({cost})\n{rule}"
    return text, lambda x, slack: use.cost(x[:, None], x[:, None] + w - 0.5, v + 0.5, slack) @ np.repeat(WEIGHTS / 2, 2)


def over_the_support(use, family, worst):
    """`worst` takes the losses at W, for each x, to their worst mean."""
    cost, rule, _ = use.texts("x + w - 0.5", "w + 0.5")

    def true_cost(x, slack):
        losses = use.cost(x[:, None], x[:, None] + W - 0.5, W + 0.5, slack)
        return np.where(np.isfinite(losses).all(axis=1), worst(losses), np.inf)

    return f"{RANDOM}distribution w ~ {family}\nvar x in [0, 3]\nminimize cost: expect({cost})\n{rule}", true_cost


def order_two(use):
    def worst(losses):
        fares = (W - SAMPLES[:, None]) ** 2
        return np.min(
            [0.04 * p + (losses[:, None] - p * fares).max(axis=2).mean(axis=1) for p in np.arange(0, 15, 0.1)], 0
        )

    return over_the_support(use, "wasserstein(samples = seen, radius = 0.2, order = 2)", worst)


def order_infinity(use):
    def worst(losses):
        return np.where(abs(W - SAMPLES[:, None]) <= 0.2 + 1e-9, losses[:, None], -np.inf).max(axis=2).mean(axis=1)

    return over_the_support(use, "wasserstein(samples = seen, radius = 0.2, order = inf)", worst)


def doubted(use):
    """The doubt is so wide that all weight may go to any one point."""
    family = "moments(mean = 0.5, covariance = 0.04, mean_radius = 3, at_most = 9)"
    return over_the_support(use, family, lambda losses: losses.max(axis=1))


def stated(use):
    cost, rule, _ = use.texts("x + w - 0.5", "w + 0.5")
    family = "random w in [0, 1]\nambiguity m: expect(w) == 0.5\nambiguity d: expect(abs(w - 0.5)) <= 0.2\n"

    def true_cost(x, slack):
        """By duality, with a price on the mean and one on the deviation."""
        losses = use.cost(x[:, None], x[:, None] + W - 0.5, W + 0.5, slack)
        prices = product(np.arange(-6, 6, 0.1), np.arange(0, 4, 0.2))
        return np.min([(losses - p * (W - 0.5) - q * (abs(W - 0.5) - 0.2)).max(axis=1) for p, q in prices], axis=0)

    return f"{family}var x in [0, 3]\nminimize cost: expect({cost})\n{rule}", true_cost


def chance(use, is_limited=False):
    cost, _, relation = use.texts("x + w - 0.5", "w + 0.5")
    text = f"{SCENARIOS}var x in [0, 3]\nminimize cost: {cost}\n"
    text += f"constraint rule: prob({relation}) {'<= 0.55' if is_limited else '>= 0.65'}\n"

    def true_cost(x, slack):
        excess = use.excess(x[:, None] + SAMPLES - 0.5, SAMPLES + 0.5)
        is_met = (excess <= -slack) @ WEIGHTS <= 0.55 if is_limited else (excess <= slack) @ WEIGHTS >= 0.65
        return np.where(is_met & ~np.isnan(excess).any(axis=1), use.slope * x, np.inf)

    return text, true_cost


def rare(use):
    return chance(use, True)


def replies(use, y, slack, x=None):
    x = np.linspace(0, 3, 3001) if x is None else np.array([x])
    return x, use.cost(x, x + y - 0.5, y + 0.5, slack)


def assert_best_reply(use, values):
    x, y = values["x"], values["y"]
    own = replies(use, y, 1e-4, x)[1][0]
    assert own < np.inf and own <= replies(use, y, -1e-9 if use.relation else 0)[1].min() + 1e-2


def player(use):
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    one = f"player One\nvar x in [0, 3]\nminimize own: {cost}\n{rule}end\n"
    result = attempt(one + "player Other\nvar y in [0, 1]\nminimize miss: (y - 0.3)^2\nend\n")
    if result["status"] in ("equilibrium", "optimal"):
        assert result["values"]["y"] == pytest.approx(0.3, abs=2e-3)
        assert_best_reply(use, result["values"])
    assert result["status"] != "infeasible" or replies(use, 0.3, 1e-9)[1].min() == np.inf


def follower(use):
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    top = "var y in [0, 1]\nminimize goal: 0.4 * y - 0.5 * x\n"
    result = attempt(top + f"follower One\nvar x in [0, 3]\nminimize own: {cost}\n{rule}end\n")
    grids = [(y, *replies(use, y, 1e-9)) for y in Y]
    best = min((0.4 * y - 0.5 * x[costs.argmin()] for y, x, costs in grids if costs.min() < np.inf), default=np.inf)
    if result["status"] in ("optimal", "feasible"):
        assert_best_reply(use, result["values"])
    assert result["status"] != "optimal" or result["objective"] <= best + CLOSE
    assert result["status"] != "infeasible" or best == np.inf


def pessimist(use):
    """The follower's `idle` costs it nothing, and so goes against the leader."""
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    top = "option ties = pessimistic\nvar y in [0, 1]\nminimize goal: 0.4 * y + idle\n"
    result = attempt(top + f"follower One\nvar x in [0, 3]\nvar idle in [0, 1]\nminimize own: {cost}\n{rule}end\n")
    best = min((0.4 * y + 1 for y in Y if replies(use, y, 1e-9)[1].min() < np.inf), default=np.inf)
    if result["status"] in ("optimal", "feasible"):
        assert_best_reply(use, result["values"])
        assert result["values"]["idle"] == pytest.approx(1, abs=1e-4)
    assert result["status"] != "optimal" or result["objective"] <= best + CLOSE
    assert result["status"] != "infeasible" or best == np.inf


def market(use):
    cost, rule, _ = use.texts("x + y - 0.5", "y + 0.5")
    one = f"player One\nvar x in [0, 3]\nminimize own: {cost}\n{rule}end\n"
    result = attempt(one + "var y in [0, 1]\nconstraint clears: y >= 0 complements y >= 0.3\n")
    if result["status"] == "equilibrium":
        assert result["values"]["y"] == pytest.approx(0.3, abs=2e-3)
        assert_best_reply(use, result["values"])
    assert result["status"] != "infeasible" or replies(use, 0.3, 1e-9)[1].min() == np.inf


def attempt(text):
    result = solved(text, time_limit=4)
    print(text, "=>", result["status"], result.get("method"), result["message"])
    assert result["status"] != "unbounded" and len(result["message"]) > 10
    return result


def assert_right(text, true_cost):
    result = attempt(text)
    best, status = true_cost(X, 1e-9).min(), result["status"]
    assert status != "infeasible" or best == np.inf
    assert result.get("bound") is None or result["bound"] <= best + CLOSE
    if status in ("optimal", "feasible"):
        nearby = result["values"]["x"] + np.array([0, -1e-5, 1e-5])
        assert true_cost(nearby, 0.015).min() <= result["objective"] + CLOSE
        assert status != "optimal" or result["objective"] <= best + CLOSE


ALONE = (plain, uncertain, uncertain_points, recourse, correcting, scenarios, wasserstein, chance, rare)
ALONE += (independent, order_two, order_infinity, doubted)
ALONE += (stated, moving_set, worst_reply, wary_leader, sampled_reply)
NO_BEST_REPLY = "log-domain-least"  # its follower only approaches the open end of the domain, which a grid would close
CASES = [
    pytest.param(setting, use, id=f"{setting.__name__}-{name}")
    for setting, (name, use) in product((*ALONE, player, follower, pessimist, market, sampled_player), uses())
    if (use.relation or setting not in (chance, rare))
    and not (setting in (follower, pessimist) and name == NO_BEST_REPLY)
]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("setting", "use"),
    CASES if os.environ.get("SADDLEPOINT_EVERY_CONSTRUCT") else random.Random(0).sample(CASES, SAMPLE),
)
def test_right_or_refused(setting, use):
    with np.errstate(all="ignore"):
        if setting in ALONE:
            assert_right(*setting(use))
        else:
            setting(use)
