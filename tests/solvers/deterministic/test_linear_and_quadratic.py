from itertools import product

import numpy as np
import pytest
from support.models import listed, solved, vector


def model(seed, sense, kind="", curve=0, limits=None, scale=1.0):
    random = np.random.default_rng(seed)
    matrix, gain = random.uniform(-1, 3, (3, 4)), random.normal(size=4)
    limits = matrix @ np.full(4, 1.5) + [1, -1, 0] + (0 if limits is None else limits)
    last = "<=" if kind else "=="
    text = f"""param A[1..3, 1..4] = {listed(matrix * scale)}
    param b[1..3] = {listed(limits * scale)}
    param c[1..4] = {listed(gain)}
    let use[k in 1..3] = sum(A[k, j] * x[j] for j in 1..4)
    var x[1..4] in [0, 3] {kind}
    {sense} f: sum(c[j] * x[j] {"+" if sense == "minimize" else "-"} {curve} * x[j]^2 for j in 1..4)
    constraint r[k in 1..3]: if k == 1 then use[k] <= b[k] else if k == 2 then use[k] >= b[k] else use[k] {last} b[k]"""
    return text, matrix, limits, gain


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["direct", "dual"])
@pytest.mark.parametrize("curve", [0, 0.3])
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("seed", range(3))
def test_a_dual_is_the_rate_at_which_the_optimum_rises(seed, sense, curve, method):
    def best(shift):
        return solved(model(seed, sense, curve=curve, limits=shift)[0])["objective"]

    rates = [(best(step) - best(-step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert vector(solved(model(seed, sense, curve=curve)[0], method), "r", 3, "duals") == pytest.approx(rates, abs=2e-4)


@pytest.mark.parametrize("curve", [0, 0.3])
@pytest.mark.parametrize("seed", range(8))
def test_whole_numbers_agree_with_enumeration(seed, curve):
    text, matrix, limits, gain = model(seed, "minimize", "integer", curve)
    points = np.array(list(product(range(4), repeat=4)))
    points = points[((points @ matrix.T - limits) * [1, -1, 1] <= 0).all(axis=1)]
    assert solved(text)["objective"] == pytest.approx((points @ gain + curve * (points**2).sum(axis=1)).min(), abs=1e-6)


@pytest.mark.parametrize("curve", [0, 0.3])
@pytest.mark.parametrize("scale", [1e-10, 1e9])
def test_the_units_of_the_rows_do_not_matter(scale, curve):
    plain, scaled = (solved(model(1, "minimize", curve=curve, scale=unit)[0]) for unit in (1.0, scale))
    assert scaled["status"] == "optimal" and scaled["objective"] == pytest.approx(plain["objective"])


def test_nothing_leaks_through_a_users_own_big_m():
    result = solved("""var open[1..2] binary
    var made[1..2] >= 0
    minimize cost: 500 * open[1] + 700 * open[2] + 3 * made[1] + made[2]
    constraint need: made[1] + made[2] >= 5
    constraint link[k in 1..2]: made[k] <= 1e10 * open[k]""")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(515))


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("var x integer\nminimize f: x", "unbounded"),
        ("var x\nvar y\nminimize f: x^2 + y", "unbounded"),
        ("var x\nvar y\nminimize f: y\nconstraint a: x >= 1\nconstraint b: x <= 0", "infeasible"),
        ("var x\nvar y\nminimize f: y + x^2\nconstraint a: x >= 1\nconstraint b: x <= 0", "infeasible"),
        ("var x integer\nminimize f: x\nconstraint a: 0.2 <= x <= 0.8", "infeasible"),
        ("var x >= 0\nconstraint a: 1 <= 0", "infeasible"),
        ("var x >= 0\nconstraint a: x >= 2", "feasible"),
    ],
)
def test_status(text, status):
    result = solved(text)
    assert result["status"] == status and result["objective"] is None


def test_either_end_of_a_chain_is_a_right_hand_side():
    text = "var x\n{} f: 2 * x\nconstraint band: 1 <= x <= 3"
    assert [solved(text.format(sense))["duals"] for sense in ("minimize", "maximize")] == [{"band": 2}] * 2
