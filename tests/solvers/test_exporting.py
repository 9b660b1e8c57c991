"""Each file is read back by our own reader, by SCIP's and, where it takes the kind of problem, by HiGHS's."""

import errno
import locale
from pathlib import Path

import highspy
import numpy as np
import pyscipopt
import pytest
from support.models import listed, result_of

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers import engine
from saddlepoint.solvers.exporting import export

SMALL = "var x in [0, 4]\nmaximize gain: 2 * x + 1"


@pytest.fixture(params=["mps", "lp"])
def out(request, tmp_path):
    return tmp_path / f"out.{request.param}"


def ours(path):
    return public(engine.solve(Job(Source.from_path(path))))


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def by_scip(path):
    locale.setlocale(locale.LC_NUMERIC, "C")  # after a window test, PySCIPOpt cannot restore the one that Qt has set
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParam("limits/gap", 1e-6)
    scip.optimize()
    assert scip.getStatus() in ("optimal", "gaplimit")
    return scip.getObjVal()


def assert_everyone_finds(best, text, path, oracles=(by_scip, by_highs)):
    export(Job(Source(text)), path)
    found = [ours(path)["objective"], *(oracle(path) for oracle in oracles)]
    assert found == pytest.approx([best] * len(found), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_random_linear_models_keep_their_optimum(out, seed):
    draw = np.random.default_rng(seed)
    kinds = ["", ">= 0", "<= -1", "in [-7.5, -2]", "in [1, 1]", ">= 2"]
    lines = [f"var x{k} {kind} {draw.choice(['', 'integer'])}" for k, kind in enumerate(kinds)]
    lines += [f"constraint box{k}: -20 <= x{k} <= 20" for k in range(6)]

    def terms(around):
        return " + ".join(f"{draw.normal()!r} * (x{k} - {value})" for k, value in enumerate(around))

    lines += [f"constraint r{k}: {terms([0, 1, -2, -3, 1, 4])} {side}" for k, side in enumerate(("<= 3", ">= -2"))]
    lines += ["var b binary", "var idle in [1, 2]", "constraint tie: x0 + b == x1"]
    text = "\n".join([*lines, f"{draw.choice(['minimize', 'maximize'])} z: b + {terms(draw.normal(size=6))}"])
    assert_everyone_finds(result_of(text).objective, text, out)
    assert ours(out)["values"].keys() == {*(f"x{k}" for k in range(6)), "b", "idle"}


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_quadratic_objective_keeps_its_halves_and_its_constant(out, sense, sign):
    text = f"var x\nvar y\n{sense} z: {sign} * (x^2 + x * y + y^2 - 3 * x + 7)\nconstraint c: x + y <= 9"
    assert_everyone_finds(4 * sign, text, out)


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("var x\nvar y\nmaximize z: 3 * x + 4 * y\nconstraint c: norm([x - 1, y], 2) <= 5", 28),
        ("var x integer\nvar y\nmaximize z: x + y\nconstraint c: norm([x, y], 2) <= 2.5", 3.5),
        ("var x in [0, 3]\nvar y in [0, 4]\nmaximize z: norm([x, y], 2)", 5),
        ("var x in [0, 9] integer\nvar y in [0, 9]\nmaximize z: sqrt(x + y) - x / 4 - y", 1),
        ("var x in [0, 1] integer\nvar y in [0.1, 9]\nminimize z: 4 / (x + y) + y + 2 * x", 4),
        ("var y in [-9, -0.1]\nminimize z: 1 / y + y", -10.1),
        ("var x in [0, 3]\nvar y in [0, 3]\nminimize z: x + 4 * y\nconstraint c: x * y == 1", 4),
        ("var x >= 0\nvar b binary\nvar y >= 0\nminimize z: 3 * b + x\nconstraint c: not b implies x >= y + 4", 3),
    ],
)
def test_cones_products_and_indicators(out, text, best):
    assert_everyone_finds(best, text, out, oracles=[by_scip])


def test_logic_with_bounds_and_corners_are_linear_rows(out):
    text = "var x in [-9, 9]\nminimize z: abs(x - 1)\nconstraint c: x <= -3 or x >= 4"
    assert_everyone_finds(3, text, out)


def test_names_and_the_signs_of_duals_are_kept(out):
    text = """set S = {North, South}
    var make[S] >= 0
    minimize cost: 2 * make["North"] + 3 * make["South"]
    constraint need: sum(make[s] for s in S) >= 4
    constraint cap[s in S]: make[s] <= 3"""
    export(Job(Source(text)), out)
    before, after = public(result_of(text)), ours(out)
    spelt = str.maketrans("[]", "()" if out.suffix == ".lp" else "[]")
    for key in ("values", "duals"):
        assert after[key] == {name.translate(spelt): value for name, value in before[key].items()}


def test_awkward_names_become_safe_and_stay_apart(out):
    words = ["e1", "inflow", "free", "bounds", "RHS", "max", "st", "größe", "grosse", "水", "_x1", "NAME", "a" * 300]
    text = 'title "Zürich \\\\ End"\nset S = {"New York", "New_York", "a:b", "a+b"}\nvar x[S] in [0, 1]\n'
    text += "".join(f"var {word} in [0, 2] integer\nconstraint {word}_: {word} <= 1\n" for word in words)
    assert_everyone_finds(4 + len(words), text + f"maximize ENDATA: sum(x[s] for s in S) + {' + '.join(words)}", out)
    assert len(ours(out)["values"]) == 4 + len(words) and out.read_bytes().isascii()


def test_long_rows_are_wrapped_and_numbers_lose_no_digit(out):
    weights = np.random.default_rng(0).lognormal(0, 8, 300)
    text = (
        f"set S = 1..300\nparam w[S] = {listed(weights)}\nvar x[S] in [0, 1]\nminimize z: sum(w[s] * x[s] for s in S)"
    )
    export(Job(Source(text)), out)
    assert engine.reformulate(Job(Source.from_path(out)))[1].cost.value.tolist() == weights.tolist()
    assert max(map(len, out.read_text("utf-8").splitlines())) <= 100


def test_a_model_without_an_objective_or_with_an_empty_row(out):
    assert_everyone_finds(0, "var x in [1, 2]\nconstraint c: 0 * x <= 1\nconstraint d: x >= 1.5", out)


def test_an_objective_that_changes_its_value_says_so(out):
    written = export(Job(Source("var x >= 0\nvar y >= 0\nmaximize z: x * y\nconstraint c: norm([x, y], 2) <= 6")), out)
    assert "geometric mean" in written.in_words("") and "geometric mean" in out.read_text("utf-8")
    assert by_scip(out) == pytest.approx(18**0.5, abs=1e-3)
    assert not export(Job(Source("var x in [0, 3]\nvar b binary\nmaximize z: x * b")), out).caveats


def test_an_approximation_is_linear_and_says_that_it_is_one(out):
    text = "option method = piecewise\nvar x in [0.5, 4]\nmaximize z: log(x) - x"
    assert "not exact" in export(Job(Source(text), options={"segments": "64"}), out).in_words("")
    assert by_highs(out) == pytest.approx(-1, abs=1e-2)


def test_a_packed_file(out):
    packed = out.with_name(f"{out.name}.gz")
    export(Job(Source(SMALL)), packed)
    assert packed.read_bytes().startswith(b"\x1f\x8b") and ours(packed)["objective"] == 9


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var x in [1, 4]\nmaximize z: log(x) - x", "line 2.*`log`.*--method piecewise"),
        ("var x in [1, 4]\nmaximize z: sin(x)", "line 2.*`sin`.*--method piecewise"),
        ("var x\nminimize z: x\nconstraint c: psd([[x, 1], [1, x]])", "line 3.*matrix condition"),
        (SMALL + "\nthen minimize other: x", "one objective"),
        (SMALL + "\nconstraint huge: 1e18 * x <= 1", "`huge`.*larger units"),
        (SMALL + " + y", "line 2.*`y`"),
    ],
)
def test_a_refusal_names_its_mend_and_leaves_the_old_file(out, text, words):
    out.write_text("old")
    with pytest.raises(InputError, match=words):
        export(Job(Source(text)), out)
    assert out.read_text("utf-8") == "old"


def test_a_full_disk_leaves_the_old_file_and_no_other(out, monkeypatch):
    def write_half(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    out.write_text("old")
    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises(InputError, match="No space left"):
        export(Job(Source(SMALL)), out)
    assert [path.read_text("utf-8") for path in out.parent.iterdir()] == ["old"]


def test_the_model_is_not_replaced_by_its_own_export(out):
    export(Job(Source(SMALL)), out)
    with pytest.raises(InputError, match="the model itself"):
        export(Job(Source.from_path(out)), out)
