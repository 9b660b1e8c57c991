"""Every family against a primal program over a grid, with the plan fixed or searched for."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, sparse, stats
from support.models import listed, solved

from saddlepoint.model.distributions.divergences import KINDS, Divergence
from saddlepoint.solvers.distributional import solving

GRID = np.array(list(product(range(11), repeat=2)), float)
STORES = """var y[1..2] >= 0 recourse\nvar lent in [-2, 2] recourse
constraint one: x + lent + y[1] >= d[1]\nconstraint two: 4 - lent + y[2] >= d[2]"""


def stores(d, x):
    lent = np.linspace(-2, 2, 41)[:, None]
    return (5 * (d[:, 0] - x - lent).clip(0) + 2 * (d[:, 1] - 4 + lent).clip(0)).min(axis=0)


# The text inside `expect`, any lines that it needs, and its value.
LOSSES = {
    "corners": (
        "max(3 * (d[1] - x), x - d[1]) + abs(d[2] - 4)",
        "",
        lambda d, x: np.maximum(3 * (d[:, 0] - x), x - d[:, 0]) + abs(d[:, 1] - 4),
    ),
    "option": ("x * max(d[1] - 6, 0) - d[2]", "", lambda d, x: x * (d[:, 0] - 6).clip(0) - d[:, 1]),
    "right sides": ("5 * y[1] + 2 * y[2]", STORES, stores),
    "minimum": ("x * min(d[1], d[2])", "", lambda d, x: x * d.min(axis=1)),
    "costs": (
        "d[1] * y[1] + d[2] * y[2]",
        "var y[1..2] in [0, 4] recourse\nconstraint c: sum(y) >= 9 - x",
        lambda d, x: 4 * d.min(axis=1) + (5 - x) * d.max(axis=1),
    ),
}


def model(family, loss, fixed=True, support="in [0, 10]"):
    text, lines, _ = LOSSES[loss]
    return (
        f"random d[1..2] {support}\ndistribution d ~ {family}\n"
        f"var x in {'[3, 3]' if fixed else '[1, 5]'}\n{lines}\nminimize f: x + expect({text})"
    )


def samples(seed, count=5):
    return np.random.default_rng(seed).integers(1, 10, (count, 2)).astype(float)


def best_transport(points, values, norm, radius, grid=GRID, mean=None):
    count = len(points)
    distances = np.linalg.norm(points[:, None] - grid, norm, axis=2).ravel()
    equal, sides = [sparse.kron(np.eye(count), np.ones(len(grid)))], [1 / count] * count
    if mean is not None:
        equal, sides = [*equal, np.tile(grid.T, count)], [*sides, *mean]
    return -optimize.linprog(-np.tile(values, count), [distances], [radius], sparse.vstack(equal), sides).fun


def best_moments(grid, values, mean, covariance):
    row, column = np.triu_indices(grid.shape[1])
    matrix = np.vstack([np.ones(len(grid)), grid.T, ((grid - mean)[:, row] * (grid - mean)[:, column]).T])
    return -optimize.linprog(-values, A_eq=matrix, b_eq=[1, *mean, *np.asarray(covariance)[row, column]]).fun


def assert_value(result, value, status="optimal", slack=1e-4):
    assert (result["status"], result["objective"]) == (status, pytest.approx(value, abs=slack)), result["message"]


@pytest.mark.sweep
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("norm", [1, 2, np.inf])
@pytest.mark.parametrize("seed", range(2))
def test_wasserstein_equals_a_transport_over_a_grid(seed, norm, loss):
    points, radius, grid = samples(seed), 1.5 + 2 * seed, np.array(list(product(np.arange(0, 10.1, 0.25), repeat=2)))
    result = solved(model(f"wasserstein(samples = {listed(points)}, radius = {radius}, norm = {norm})", loss))
    expected = 3 + best_transport(points, LOSSES[loss][2](grid, 3), norm, radius, grid)
    assert_value(result, expected, slack=0.03 if norm == 2 else 1e-4)
    found = result["distribution"]
    assert 3 + LOSSES[loss][2](np.array(found["points"]), 3) @ found["weights"] == pytest.approx(
        result["objective"], abs=0.02
    )


@pytest.mark.parametrize("loss", LOSSES)
def test_wasserstein_with_a_mean_and_a_slanted_support(loss):
    points, grid = samples(3), GRID[GRID.sum(axis=1) <= 17]
    mean = points.mean(axis=0) + np.array([0.4, -0.2])
    family = (
        f"wasserstein(samples = {listed(points)}, radius = 2, mean = {listed(mean)})\nuncertainty cap: sum(d) <= 17"
    )
    assert_value(solved(model(family, loss)), 3 + best_transport(points, LOSSES[loss][2](grid, 3), 1, 2, grid, mean))


@pytest.mark.sweep
@pytest.mark.parametrize("family", ["wasserstein(norm = 1", "wasserstein(norm = inf", "moments"])
@pytest.mark.parametrize("support", ["in [0, 10]", ">= 0", ""])
def test_generated_vertices_agree_with_listed_ones(monkeypatch, family, support):
    is_moments = family == "moments"
    if (is_moments and support) or (support != "in [0, 10]" and family.endswith("inf")):
        support = "\nuncertainty disc: (d[1] - 5)^2 + (d[2] - 5)^2 <= 36" if is_moments else "in [0, 12]"
    text = model(
        f"{family}{'(' if is_moments else ', radius = 2, '}samples = {listed(samples(4))})",
        "right sides",
        False,
        support,
    )
    expected = solved(text)["objective"]
    monkeypatch.setattr(solving, "_MOST_VERTICES", 1)
    result = solved(text, "vertex-generation")
    assert_value(result, expected, slack=1e-3)
    assert result["trace"]


FAMILIES = [
    "histogram(l1 = R",
    "histogram(linf = R / 4",
    *(f"divergence(kind = {kind}, order = 3, radius = R" for kind in KINDS),
    *(f"wasserstein(norm = {norm}, radius = R" for norm in (1, 2, "inf")),
]


@pytest.mark.sweep
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("loss", ["corners", "right sides"])
def test_radius_zero_is_the_scenarios_and_the_value_grows(family, loss):
    seen = f"samples = {listed(samples(5))})"
    results = [
        solved(model(f"{family.replace('R', radius)}, {seen}", loss, False)) for radius in ("0", "0.05", "0.4", "3")
    ]
    assert {result["status"] for result in results} == {"optimal"}, [result["message"] for result in results]
    values = [result["objective"] for result in results]
    assert values[0] == pytest.approx(solved(model(f"scenarios({seen}", loss, False))["objective"], abs=1e-5)
    assert values[0] + 1e-3 < values[1] <= values[2] + 1e-5 <= values[3] + 2e-5


@pytest.mark.sweep
@pytest.mark.parametrize(("kind", "order"), [*((kind, 0.5) for kind in KINDS), ("alpha", 3), ("alpha", -3)])
@pytest.mark.parametrize("method", ["counterpart", "outer-approximation"])
def test_divergences_equal_a_search_over_the_weights(method, kind, order):
    costs, reference, shape = np.array([1.0, 4, 9]), np.array([0.7, 0.3, 0.0]), Divergence(kind, 0.2, order)
    for weights in (reference, np.array([0.5, 0.3, 0.2])):
        family = (
            f"divergence(kind = {kind}, order = {order}, radius = 0.2, samples = {listed(costs)}, "
            f"weights = {listed(weights)})"
        )
        result = solved(f"random d\ndistribution d ~ {family}\nvar x in [1, 2]\nminimize f: expect(x * d)", method)
        mixes = (np.array([a, b, 100 - a - b]) / 100 for a in range(101) for b in range(101 - a))
        best = max(mix @ costs for mix in mixes if shape.between(mix, weights) <= 0.2)
        assert result["status"] == "optimal" and best - 1e-6 <= result["objective"] <= best + 0.06, result["message"]


@pytest.mark.parametrize("loss", ["corners", "option", "right sides"])
def test_moments_on_a_disc_equal_a_program_over_a_grid(loss):
    rings = (
        np.array(
            [[r * np.cos(a), r * np.sin(a)] for r in np.linspace(0, 4, 33) for a in np.linspace(0, 2 * np.pi, 120)]
        )
        + 5
    )
    family = (
        "moments(mean = [5, 4], covariance = [[4, 1], [1, 3]])\nuncertainty disc: norm([d[1] - 5, d[2] - 5], 2) <= 4"
    )
    assert_value(
        solved(model(family, loss, support="")),
        3 + best_moments(rings, LOSSES[loss][2](rings, 3), [5, 4], [[4, 1], [1, 3]]),
        slack=0.03,
    )


def test_moments_on_a_box_are_labelled_conservative():
    result = solved(model("moments(mean = [5, 4], covariance = [[9, 1], [1, 8]])", "corners"))
    assert (result["status"], result["guarantee"]) == ("feasible", "conservative"), result["message"]
    assert result["objective"] >= 3 + best_moments(GRID, LOSSES["corners"][2](GRID, 3), [5, 4], [[9, 1], [1, 8]]) - 1e-5


def test_scarf_with_demand_that_cannot_be_negative():
    text = (
        "random d >= 0\ndistribution d ~ moments(mean = 10, covariance = 400)\nvar q >= 0\n"
        "maximize f: expect(3 * min(q, d)) - q"
    )
    assert_value(solved(text), 0, slack=1e-3)


ONE = "random d\ndistribution d ~ {}\nvar x\nminimize f: x\nconstraint c: {}"
SPREAD = "(mean = 10, covariance = 4)"


@pytest.mark.parametrize(
    ("family", "rule", "value"),
    [
        ("normal", "prob(d <= x) >= 0.9", stats.norm.ppf(0.9, 10, 2)),
        ("normal", "prob(d >= x) <= 0.7", stats.norm.ppf(0.3, 10, 2)),
        (
            "normal",
            "cvar(d, 0.1) <= x",
            stats.norm.expect(loc=10, scale=2, lb=stats.norm.ppf(0.9, 10, 2), conditional=True),
        ),
        ("normal", "expect(d^2) <= x", 104),
        ("normal", "prob(d >= 12) <= x", stats.norm.sf(1)),
        ("uniform", "prob(d <= x) >= 0.9", 10 + 0.8 * 12**0.5),
        ("uniform", "cvar(d, 0.2) <= x", 10 + 0.8 * 12**0.5),
        ("uniform", "d <= x", 10 + 12**0.5),
        ("moments", "prob(d <= x) >= 0.9", 16),
        ("moments", "cvar(d, 0.1) <= x", 16),
        ("moments", "expect((d - 9)^2) <= x", 5),
        ("moments", "prob(d >= 14) <= x", 0.2),
        ("moments", "prob(d <= 6 or d >= 14) <= x", 0.25),
        ("moments", "prob(abs(d - 10) <= 4) >= 1 - x", 0.25),
        ("moments", "prob(12 <= d <= 13) <= x", 0.5),
    ],
)
def test_closed_forms(family, rule, value):
    assert_value(solved(ONE.format(family + SPREAD, rule)), value)


def test_a_uniform_distribution_on_a_disc():
    text = (
        "random d[1..2]\ndistribution d ~ uniform(mean = [0, 0], covariance = [[0.25, 0], [0, "
        "0.25]])\nvar x\nminimize f: x\n"
    )
    edge = solved(text + "constraint c: prob(d[1] <= x) >= 0.8")["objective"]
    assert integrate.quad(lambda t: 2 * np.sqrt(1 - t * t) / np.pi, edge, 1)[0] == pytest.approx(0.2)
    tail = integrate.quad(lambda t: 2 * t * np.sqrt(1 - t * t) / np.pi, edge, 1)[0] / 0.2
    assert_value(solved(text + "constraint c: cvar(d[1], 0.2) <= x"), tail)


def test_kl_around_a_normal_shifts_a_mean_and_scales_a_tail():
    family = "divergence(kind = kl, radius = 0.125, mean = 10, covariance = 4)"
    assert_value(solved(ONE.format(family, "expect(d) <= x")), 11)
    found = solved(ONE.format(family, "prob(d <= x) >= 0.9"))["distribution"]
    assert found["regions"][0]["ratio"] * found["chance"]["nominal"] == pytest.approx(0.1) == found["chance"]["worst"]


@pytest.mark.parametrize(("family", "best"), [("normal", stats.norm.cdf(2**0.5)), ("moments", 2 / 3)])
def test_the_chance_of_reaching_a_target_as_the_objective(family, best):
    text = f"random r[1..2]\ndistribution r ~ {family}(mean = [2, 2], covariance = [[1, 0], [0, 1]])\nvar x in [0, 1]\n"
    assert_value(solved(text + "maximize f: prob(x * r[1] + (1 - x) * r[2] >= 1)"), best)


def test_a_supremum_that_is_not_attained_says_so():
    text = (
        "random d\ndistribution d ~ wasserstein(samples = [0], radius = 1)\nvar x in [1, 1]\n"
        "minimize f: expect(max(d - x, 0))"
    )
    result = solved(text)
    assert_value(result, 1)
    assert "not attained" in result["message"]


def test_sample_average_is_approximate_and_its_interval_mostly_holds_the_plans_true_value():
    text = f"random d\ndistribution d ~ normal{SPREAD}\nvar x\nvar y >= 0 recourse\nminimize f: x + expect(4 * y)\n"
    covered = 0
    for seed in range(0, 400, 20):
        result = solved(text + "constraint c: x + y >= d", seed=seed, samples=128)
        x, (low, high) = result["values"]["x"], result["interval"]
        assert (result["status"], x) == ("approximate", pytest.approx(stats.norm.ppf(0.75, 10, 2), abs=0.1))
        covered += low <= x + 4 * stats.norm.expect(lambda d, x=x: d - x, loc=10, scale=2, lb=x) <= high < low + 0.1
    assert covered >= 17


@pytest.mark.parametrize(
    ("method", "status", "slack"), [(None, "feasible", 1e-3), ("sample-average", "approximate", 0.1)]
)
def test_a_joint_normal_chance_is_integrated_or_sampled(method, status, slack):
    text = (
        "random d[1..2]\ndistribution d ~ normal(mean = [0, 0], covariance = [[1, 0], [0, 1]])\nvar x\nminimize f: x\n"
    )
    assert_value(
        solved(text + "constraint c: prob(d[1] <= x and d[2] <= x) >= 0.81", method), stats.norm.ppf(0.9), status, slack
    )


def test_a_variance_under_scenarios():
    text = (
        "random r\ndistribution r ~ scenarios(samples = [0, 2, 4])\nvar x\n"
        "maximize f: expect(r * x) - expect((r * x - expect(r * x))^2)"
    )
    assert_value(solved(text), 3 / 8)


def test_a_line_with_a_family_of_its_own():
    text = """random d\ndistribution d ~ scenarios(samples = [1, 3])
    distribution d for c ~ moments(mean = 2, covariance = 1)
    var x\nminimize f: expect(x * d)\nconstraint c: prob(d <= x) >= 0.8"""
    assert_value(solved(text), 8)


def test_a_sample_on_the_edge_counts_as_written():
    text = (
        "random d\ndistribution d ~ scenarios(samples = [1, 2, 3, 4])\nvar x integer\nminimize f: x\n"
        "constraint c: prob(d >= x) <= 0.25"
    )
    assert_value(solved(text), 4)


@pytest.mark.sweep
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rule", ["x * d[1] + d[2] >= 12", "d[1] <= x and d[2] <= 2 * x"])
def test_exact_chance_constraints_are_tight_and_tails_are_no_cheaper(family, rule):
    text = f"random d[1..2]\ndistribution d ~ {family.replace('R', '0.1')}, samples = {listed(samples(6, 9))})\n"
    text += f"var x in [0, 30]\nminimize f: x\nconstraint c: prob({rule}) >= 0.6"
    exact, cautious = solved(text, "sample-milp"), solved(text, "cvar")
    assert (exact["status"], cautious["status"]) == ("optimal", "feasible"), (exact["message"], cautious["message"])
    assert cautious["objective"] >= exact["objective"] - 1e-5 and exact["distribution"]["chance"]["worst"] <= 0.4 + 1e-5
    below = exact["objective"] - 0.01
    judged = (
        text.replace("[0, 30]", f"[{below}, {below}]")
        .replace("minimize f: x", "var p\nminimize f: p")
        .replace("0.6", "1 - p")
    )
    result = solved(judged)
    assert result["status"] == "optimal" and result["objective"] > 0.4, result["message"]


@pytest.mark.parametrize("family", ["wasserstein(radius = 1, ", "moments(", "scenarios("])
def test_affine_rules_are_never_below_the_exact_value(family):
    text = model(
        f"{family}samples = {listed(samples(7))})",
        "right sides",
        False,
        "\nuncertainty disc: (d[1] - 5)^2 + (d[2] - 5)^2 <= 36",
    )
    exact, ruled = solved(text), solved(text, "affine")
    assert (exact["status"], ruled["status"]) == ("optimal", "feasible"), (exact["message"], ruled["message"])
    assert ruled["objective"] >= exact["objective"] - 1e-5 and ruled["rule"]


@pytest.mark.parametrize("family", ["histogram(l1 = 0.3, ", "divergence(kind = kl, radius = 0.1, "])
@pytest.mark.parametrize("extra", ["var x integer", "var x"])
def test_cone_recourse_with_a_tail_by_cuts_and_at_once(family, extra):
    text = f"""random d[1..2]\ndistribution d ~ {family}samples = {listed(samples(8))})\n{extra}
    var y[1..2] recourse\nvar s >= 0 recourse
    minimize f: 2 * x + expect(s) + cvar(3 * s, 0.4)\nconstraint a: norm(y, 2) <= x + s
    constraint b[i in 1..2]: y[i] >= d[i]"""
    assert_value(solved(text, "ccg"), solved(text, "counterpart")["objective"])
