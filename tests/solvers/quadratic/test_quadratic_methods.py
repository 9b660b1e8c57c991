import numpy as np
import pytest
from support.models import lets, listed, result_of, solved
from support.quadratic_models import least_over_faces, objective_text, over_polytope

SEEDS = range(8)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["global", "kkt"])
def test_exact_methods_find_the_best_face(method, seed):
    text, least = over_polytope(seed, rules=seed % 3)
    result = solved(text, method)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(least, abs=1e-4))


@pytest.mark.parametrize("seed", SEEDS)
def test_relaxations_rise_towards_the_optimum_and_never_pass_it(seed):
    text, least = over_polytope(seed, size=4, rules=3)
    squares = "constraint box[i in N]: (x[i] - lo[i]) * (x[i] - hi[i]) <= 0"
    results = [solved(text + squares, method) for method in ("sdp", "sdp-rlt", "sdp-cuts")]
    bounds = [result["bound"] for result in results]
    assert (np.diff([*bounds, least]) >= -1e-5).all()
    for result in results:
        assert result["status"] in ("bound", "optimal")
        assert result["objective"] == (pytest.approx(least, abs=1e-4) if result["status"] == "optimal" else None)


def test_eigenvector_cuts_tighten_a_box():
    text = (
        objective_text([[0, 1, 3, -1], [1, 2, 5, 4], [3, 5, -2, 3], [-1, 4, 3, -1]], [-4, 1, -3, 5])
        + "var x[N] in [-1, 1]"
    )
    assert solved(text, "sdp-rlt")["bound"] + 1e-3 < solved(text, "sdp-cuts")["bound"] <= -21.125 + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["rank-penalty", "convex-concave"])
def test_local_methods_give_a_checked_point_and_claim_no_more(method, seed):
    text, least = over_polytope(seed)
    result = solved(text, method)
    assert result["check"]["passed"] and result["objective"] >= least - 1e-5
    assert result["status"] == "feasible" or result["objective"] == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("method", ["rank-penalty", "convex-concave"])
def test_local_methods_leave_the_saddle_of_a_symmetric_model(method):
    text = "var s[1..5]\nminimize f: s[5] * s[1] + sum(s[i] * s[i + 1] for i in 1..4)\n"
    text += "constraint c[i in 1..5]: s[i]^2 == 1"
    result = solved(text, method)
    assert result["status"] == "feasible" and round(result["objective"], 4) in (-3, 1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["kkt", "minimax"])
def test_best_mix(form, seed):
    random = np.random.default_rng(seed)
    matrix, slopes, weights = random.integers(-5, 6, (4, 4)), random.integers(-5, 6, 4), random.integers(1, 4, 4)
    text = objective_text(matrix, slopes, "maximize") + f"param w[N] = {listed(weights)}\nvar x[N] >= 0\n"
    text += "constraint total: sum(w[i] * x[i] for i in N) == 2"
    least = least_over_faces(matrix, slopes, np.vstack([weights, -weights, -np.eye(4)]), np.array([2, -2, 0, 0, 0, 0]))
    result = solved(text, "simplex-qp", form=form)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(-least, abs=1e-5))
    assert solved(text, "dnn")["bound"] == pytest.approx(-least, abs=1e-4)  # exact up to four ingredients


@pytest.mark.parametrize("seed", SEEDS)
def test_s_lemma_on_a_disc_even_in_the_hard_case(seed):
    random = np.random.default_rng(seed)
    matrix, slopes = random.integers(-4, 5, (2, 2)) - np.diag([9, 0]), random.integers(-4, 5, 2) * (seed % 2)
    angles = np.linspace(0, 2 * np.pi, 20_001)
    rim = 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    result = solved(objective_text(matrix, slopes) + "var x[N]\nconstraint disc: x[1]^2 + x[2]^2 <= 4", "s-lemma")
    least = (((rim @ matrix) * rim).sum(axis=1) + rim @ slopes).min()
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(least, abs=1e-4))


@pytest.mark.parametrize(("rule", "status"), [("x^2 + y^2 <= -1", "infeasible"), ("x^2 + y^2 >= 1", "unbounded")])
def test_s_lemma_without_an_answer(rule, status):
    assert solved(f"var x\nvar y\nminimize f: x * y\nconstraint c: {rule}", "s-lemma")["status"] == status


def test_an_unbounded_relaxation_proves_nothing():
    result = solved("var x in [0, 1]\nminimize f: -x^2", "sdp")
    assert (result["status"], result["bound"]) == ("not_converged", None) and "sdp-rlt" in result["message"]


def test_binaries_enter_a_relaxation_as_their_own_squares():
    text = "var b[1..3] binary\nmaximize cut: sum(b[i] + b[j] - 2 * b[i] * b[j] for i in 1..3, j in 1..3 if i < j)"
    assert solved(text, "sdp")["bound"] == pytest.approx(2.25, abs=1e-5)


def test_a_method_that_does_not_fit_names_the_line_and_those_that_do():
    message = solved("var x in [0, 2]\nvar y in [0, 2]\nminimize f: x * y\nconstraint c: x * y >= 1", "kkt")["message"]
    assert "`c` (line 4)" in message and "`global`" in message


def test_the_path_of_a_local_method_is_kept_for_the_plane():
    text = "var a start 8\nvar b start 0\nminimize f: (a - 3)^2 + (b - 4)^2\nconstraint c: a^2 + b^2 >= 49"
    path = result_of(text, "convex-concave").plane.path
    assert path[0] == pytest.approx([8, 0]) and path[-1] == pytest.approx([4.2, 5.6], abs=1e-4)


def is_copositive(matrix):
    return lets(
        f"param M[1..{len(matrix)}, 1..{len(matrix)}] = {listed(matrix)}\nlet ok = (if copositive(M) then 1 else 0)"
    )["ok"]


@pytest.mark.parametrize("seed", range(20))
def test_copositivity_against_every_face(seed):
    matrix = np.random.default_rng(seed).integers(-3, 6, (4, 4))
    matrix = matrix + matrix.T
    np.fill_diagonal(matrix, 3)
    faces = np.vstack([np.ones(4), -np.ones(4), -np.eye(4)]), np.array([1, -1, 0, 0, 0, 0])
    assert is_copositive(matrix) == (least_over_faces(matrix, np.zeros(4), *faces) >= -1e-12)


def test_the_horn_matrix_is_just_copositive():
    horn = np.array([np.roll([1, -1, 1, 1, -1], shift) for shift in range(5)])
    assert is_copositive(horn) and not is_copositive(horn - 1e-3 * np.eye(5))
