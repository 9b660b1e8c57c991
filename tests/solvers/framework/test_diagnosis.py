import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, result_of, solved


def found(result, kind):
    return {finding["name"]: finding["amount"] for finding in result["findings"] if finding["kind"] == kind}


def linear_model(normals, limits, declaration="", objective=""):
    return f"""set R = 1..{len(limits)}\nset N = 1..{normals.shape[1]}
param A[R, N] = {listed(normals)}\nparam b[R] = {listed(limits)}\nvar x[N] {declaration}\n{objective}
constraint r[i in R]: sum(A[i, j] * x[j] for j in N) <= b[i]"""


@pytest.mark.parametrize("seed", range(10))
def test_a_conflict_is_irreducible_and_the_loosening_is_least(seed):
    random = np.random.default_rng(seed)
    normals, limits = random.integers(-4, 5, (14, 3)), random.integers(-6, 3, 14)
    result = solved(linear_model(normals, limits))
    rows = [int(name[2:-1]) - 1 for name in found(result, "conflict")]

    def has_plan(chosen):
        return linprog(np.zeros(3), normals[chosen], limits[chosen], bounds=(None, None)).status == 0

    assert result["status"] == "infeasible" and not has_plan(rows)
    assert all(has_plan([row for row in rows if row != dropped]) for dropped in rows)
    least = linprog(
        [0] * 3 + [1] * 14, np.hstack([normals, -np.eye(14)]), limits, bounds=[(None, None)] * 3 + [(0, None)] * 14
    )
    assert sum(found(result, "loosening").values()) == pytest.approx(least.fun)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "var n integer in [0, 9]\nconstraint a: 2 * n >= 3\nconstraint b: 4 * n <= 7\nconstraint c: n <= 5",
            {"a", "b"},
        ),
        ("var x >= 2\nvar y in [0, 5]\nconstraint disc: x^2 + y^2 <= 1\nconstraint c: y <= x", {"disc", "x >= 2"}),
        ("var x in [2, 3]\nvar y\nconstraint gap: x <= 1 or x >= 4\nconstraint c: y <= x", {"gap", "x >= 2", "x <= 3"}),
        (
            "var a binary\nvar b binary\nconstraint p: a implies b\nconstraint q: a\nconstraint r: not b",
            {"p", "q", "r"},
        ),
        ("var x\nvar y\nconstraint band: 1 <= x + y <= 2\nconstraint same: x + y == 5", {"band", "same"}),
    ],
)
def test_conflicts_beyond_linear_programs(text, names):
    assert found(solved(text), "conflict").keys() == names


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("var x >= 0\nvar y\nvar z in [0, 1]\nmaximize f: x + z\nconstraint c: 2 * x + y == 3", {"x": 0.5, "y": -1}),
        ("var x\nvar y\nminimize f: x^2 - y", {"y": 1}),
        ("var n integer\nvar b binary\nminimize f: n + b", {"n": -1}),
        ("var x >= 0\nvar y in [0, 1]\nminimize f: y - x^2", {"x": 1}),
    ],
)
def test_the_decisions_that_run_away(text, steps):
    assert found(solved(text), "runaway") == pytest.approx(steps, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_price_holds_to_the_end_of_its_range_and_no_further(seed):
    random = np.random.default_rng(seed)
    normals, limits, gains = random.uniform(1, 5, (4, 3)), random.uniform(10, 20, 4), random.uniform(1, 3, 3)
    objective = f"param g[N] = {listed(gains)}\nmaximize f: sum(g[j] * x[j] for j in N)"
    text = linear_model(normals, limits, ">= 0", objective)
    turned = seed % 2  # the same rules as `-A x >= -b`
    result = solved(
        text.replace("sum(A[i, j] * x[j] for j in N) <= b[i]", "-sum(A[i, j] * x[j] for j in N) >= -b[i]")
        if turned
        else text
    )
    for row in range(4):
        name, sign = f"r[{row + 1}]", -1 if turned else 1

        def surprise(change, row=row, name=name, sign=sign):
            moved = linprog(-gains, normals, limits + sign * change * np.eye(4)[row])
            return abs(-moved.fun - result["objective"] - change * result["duals"][name]) if moved.success else np.inf

        for key, way in (("fall", -1), ("rise", 1)):
            reach = result["sensitivity"][key].get(name)
            assert surprise(way * (1e3 if reach is None else 0.999 * reach)) < 1e-6
            assert reach is None or surprise(way * (reach + 0.1)) > 1e-7


def test_the_plane_shows_the_model_as_written():
    plane = result_of("var x in [0, 4]\nvar y >= 0\nmaximize f: x + 2 * y\nconstraint disc: x^2 + y^2 <= 9").plane
    xs, ys = np.meshgrid(plane.xs, plane.ys, indexing="ij")
    assert np.array_equal(plane.excess <= 0, (xs >= 0) & (ys >= 0) & (xs**2 + ys**2 <= 9))
    assert plane.objective == pytest.approx(xs + 2 * ys) and plane.answer == pytest.approx(
        np.array([3, 6]) / 5**0.5, abs=1e-4
    )


def test_the_plane_lists_whole_points():
    plane = result_of("var x integer >= 0\nvar y integer >= 0\nmaximize f: x\nconstraint c: x + 2 * y <= 2").plane
    assert sorted(plane.dots.tolist()) == [[0, 0], [0, 1], [1, 0], [2, 0]]
