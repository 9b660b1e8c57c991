import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar
from support.models import listed, solved

from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.distributional.weights import worst_weights


def worst_mean(costs, weights, l1, linf):
    count, eye = len(costs), np.eye(len(costs))
    matrix = np.block([[eye, -eye], [-eye, -eye], [np.zeros(count), np.ones(count)]])
    bounds = [(0, 1)] * count + [(0, linf)] * count
    total = [np.arange(2 * count) < count]
    return -linprog(np.pad(-costs, (0, count)), matrix, [*weights, *-weights, l1], total, [1], bounds).fun


@pytest.mark.parametrize("seed", range(30))
def test_the_greedy_weights_are_those_of_the_linear_program(seed):
    random = np.random.default_rng(seed)
    costs, weights = random.integers(0, 5, 7).astype(float), random.dirichlet(np.full(7, 0.4))
    l1, linf = random.uniform(0, 2), random.uniform(0, 0.5)
    found = worst_weights(Weighted(costs[:, None], weights, l1, linf), costs, SolveControl())
    assert found @ costs == pytest.approx(worst_mean(costs, weights, l1, linf))
    assert found.sum() == pytest.approx(1) and np.abs(found - weights).sum() <= l1 + 1e-12


@pytest.mark.parametrize("loss", ["expect(7 * short + 2 * over)", "expect(max(7 * (d - x), 2 * (x - d)))"])
@pytest.mark.parametrize("seed", range(6))
def test_the_plan_is_that_of_a_search_over_orders(seed, loss):
    random = np.random.default_rng(seed)
    demand, weights = random.uniform(0, 100, 9), random.dirichlet(np.ones(9))
    l1, linf = random.uniform(0, 1.5), random.uniform(0, 0.4)
    result = solved(f"""random d
    distribution d ~ histogram(samples = {listed(demand)}, weights = {listed(weights)}, l1 = {l1}, linf = {linf})
    var x in [0, 100]
    var short >= 0 recourse
    var over >= 0 recourse
    minimize cost: x + {loss}
    constraint balance: x + short - over == d""")

    def cost(x):
        return x + worst_mean(np.maximum(7 * (demand - x), 2 * (x - demand)), weights, l1, linf)

    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(minimize_scalar(cost, bounds=(0, 100), options={"xatol": 1e-7}).fun)
    x, found = result["values"]["x"], np.array(result["distribution"]["weights"])
    assert x + found @ np.maximum(7 * (demand - x), 2 * (x - demand)) == pytest.approx(result["objective"])


def test_each_line_meets_its_own_worst_weights():
    result = solved("""random d
    distribution d ~ histogram(samples = [1, 3], linf = 0.25)
    var x >= 0
    maximize gain: expect(d * x)
    constraint load: expect(d * x) <= 10""")
    assert result["values"]["x"] == pytest.approx(4) and result["objective"] == pytest.approx(6)
    assert result["by_line"]["load"]["distribution"]["weights"] == [0.25, 0.75]


def test_nominal_weights_alone_may_leave_no_limit():
    text = "random r\ndistribution r ~ histogram(samples = [-1, 2], l1 = {})\nvar x >= 0\nmaximize gain: expect(r * x)"
    assert [solved(text.format(l1))["status"] for l1 in (0.1, 0.5)] == ["unbounded", "optimal"]


def test_a_sample_with_no_weight_still_binds():
    text = "random d\ndistribution d ~ scenarios(samples = [1, 9], weights = [1, 0])\nvar x\n"
    text += "minimize c: x\nconstraint m: x >= d"
    assert solved(text)["objective"] == 9


def test_samples_are_matched_to_the_random_vector_by_label():
    text = """param seen[1..1, {b, a}] = [[5, 1]]
    random d[{a, b}]
    distribution d ~ scenarios(samples = seen)
    var x in [1, 2]
    minimize c: expect(d["a"] * x)"""
    assert solved(text)["objective"] == 1


def test_a_sample_outside_the_support_is_bad_input():
    result = solved("random d in [0, 5]\ndistribution d ~ scenarios(samples = [1, 9])\nvar x >= 0\nminimize c: x")
    assert "sample 2 (9)" in result["message"]
