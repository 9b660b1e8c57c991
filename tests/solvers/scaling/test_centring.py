"""A small difference between large levels decides, as it would near zero. Every value here is a closed form."""

import pytest
from support.models import solved

SAMPLES = "param d[1..4] = [1e8, 1e8 + 10, 1e8 + 20, 1e8 + 30]; random D; distribution D ~ scenarios(samples = d)"
PLAYERS = "player A; var a {0}; {1}; end; player B; var b {0}; {2}; end"


def answer(model):
    return solved(model.replace("; ", "\n"))


@pytest.mark.parametrize(
    ("model", "value"),
    [
        ("uncertain d in [10000, 10002]; var x; minimize c: (x - d)^2", 1),
        ("uncertain d in [1e6, 1e6 + 40]; var x; minimize c: (x - d)^2", 400),
        ("var x in [0, 1e7]; minimize c: abs(x - 4e6); constraint a: (x - 4e6)^2 >= 25", 5),
        ("var x in [50000, 50001]; maximize c: (x - 50000)^2", 1),
        ("var x <= 1e9; minimize c: (x - 1000000005)^2", 25),
        ("var x; minimize c: (x - 1700000001)^2 + (x - 1700000003)^2", 2),
        ("var x; minimize c: (x - 4000000.1)^2 + (x - 4000000.3)^2", 0.02),
        ("var x integer; minimize c: (x - 25000000.4)^2", 0.16),
        ("var x; var y; minimize c: x - 499000; constraint a: (x - 5e5)^2 + (y - 4e6)^2 <= 100", 990),
        ("random D; distribution D ~ normal(mean = 1e8, covariance = 1); var x; minimize c: expect((x - D)^2)", 1),
        (f"{SAMPLES}; var x; minimize c: x - 1e8; constraint a: prob(D <= x) >= 0.5", 10),
        (
            "var x in [1e8, 1e8 + 5]; maximize p: y - 1e8; "
            "follower F; var y integer in [0, 1e9]; minimize f: y; constraint a: y >= x; end",
            5,
        ),
    ],
)
def test_value(model, value):
    result = answer(model)
    assert result["status"] == "optimal", result["message"]
    assert (result["objective"], result["bound"]) == pytest.approx((value, value), rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        "var x; minimize c: x; constraint a: (x - 2000)^2 <= 0.01; constraint b: x >= 2000.2",
        "var x; minimize c: x; constraint a: (x - 500000)^2 <= 100; constraint b: x >= 500050",
        "var x; var y; minimize c: x; constraint a: (x - 500000)^2 + (y - 4e6)^2 <= 100; "
        "constraint b: (x - 500025)^2 + (y - 4e6)^2 <= 100",
        "var s[1..2] in [1.7e9, 1.7e9 + 30]; minimize c: s[1]; constraint a: s[1] + 60 <= s[2] or s[2] + 60 <= s[1]",
        PLAYERS.format("in [20000, 20001]", "minimize u: (a - b)^2", "maximize v: (a - b)^2"),
        PLAYERS.format(">= 0", "maximize u: (10 + 2*b)*a - a^2", "maximize v: (10 + 2*a)*b - b^2"),
    ],
)
def test_none(model):
    assert answer(model)["status"] == "infeasible"


@pytest.mark.parametrize("gain", ["log(x)", "1e-13 * x"])
def test_a_faint_gain_that_never_ends_is_not_optimal(gain):
    assert answer(f"var x integer >= 1; var y in [0, 1e9]; maximize u: y + {gain}")["status"] != "optimal"


def test_all_comes_back_to_the_models_own_origin():
    model = "uncertain d in [1e6, 1e6 + 40]; var y recourse; minimize c: y - 1e6; constraint a: y >= 2 * d - 1e6"
    result = answer(f"option method = affine; {model}; constraint b: y <= 2 * d - 1e6")
    assert result["worst_case"] == {"d": pytest.approx(1e6 + 40, abs=1e-3)}
    assert result["values"] == {"y": pytest.approx(1e6 + 80, abs=1e-3)}
    assert result["rule"]["y"] == {"constant": pytest.approx(-1e6), "slopes": {"d": pytest.approx(2)}}
    traced = [entry["worst_case"]["d"] for entry in answer(model)["trace"] if entry.get("worst_case")]
    assert traced and all(1e6 <= value <= 1e6 + 40 for value in traced)
    sampled = answer(f"{SAMPLES}; var x; minimize c: expect(abs(x - D))")
    assert sampled["distribution"]["points"] == [[1e8 + 10 * k] for k in range(4)]
    conflict = answer("var s in [1.7e9, 1.7e9 + 30]; minimize c: s; constraint a: s >= 1.7e9 + 60")
    assert "≤ 1,700,000,030" in conflict["message"]


def test_an_incumbent_that_leaks_through_a_binary_is_not_in_the_trace():
    result = answer(
        "var o binary; var x in [0, 1e9]; var b >= 0; minimize c: 5e6*o + 10*x + 2e6*b; "
        "constraint d: x + b >= 3; constraint l: x <= 1e9 * o"
    )
    assert result["objective"] == pytest.approx(5_000_030)
    assert all((entry.get("upper") or 1e99) >= 5e6 for entry in result["trace"])
