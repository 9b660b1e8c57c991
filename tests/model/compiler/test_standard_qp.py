"""`copositive(M)`: only the solver process searches, and the window shows nothing false meanwhile."""

import ast
import subprocess
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from support.models import listed, result_of, solved
from support.programs import optimum

import saddlepoint
from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler import standard_qp
from saddlepoint.model.compiler.compile import compile_problem
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

DECIDING = "param limit = (if copositive(M) then 2 else 1)\nvar x <= limit\nmaximize f: x\n"


def clique_matrix(edges, size):
    """By Motzkin and Straus, it is copositive just when the graph has no clique above that size."""
    return size * (1 - edges) - 1


def model(matrix, rest=DECIDING):
    return f"param M[1..{len(matrix)}, 1..{len(matrix)}] = {listed(matrix)}\n{rest}"


def ring(reach):
    """Twelve nodes, each joined to those within reach. The largest clique has one node more than that."""
    gaps = np.abs(np.subtract.outer(range(12), range(12)))
    return 1 * ((gaps > 0) & (np.minimum(gaps, 12 - gaps) <= reach))


UPPER = np.triu(np.random.default_rng(0).random((40, 40)) < 0.7, 1)
HARD = clique_matrix(1 * (UPPER | UPPER.T), 12)


@pytest.mark.parametrize(("size", "limit"), [(3, 1), (4, 2)])
def test_the_solver_process_decides(size, limit):
    text = model(clique_matrix(ring(3), size))
    assert analyse(Source(text)).is_undecided and solved(text)["objective"] == limit
    assert engine.reformulate(Job(Source(text)))[1].upper[0] == limit


@pytest.mark.parametrize("seed", range(6))
def test_enumeration_agrees_with_the_search(seed, monkeypatch):
    half = np.random.default_rng(seed).uniform(-0.45, 0.45, (7, 7))
    matrix = np.where(np.eye(7), 1, half + half.T)
    enumerated = standard_qp.is_copositive(matrix)
    monkeypatch.setattr(standard_qp, "_MOST_ENUMERATED", 0)
    assert enumerated is standard_qp.is_copositive(matrix, optimum)


def test_reading_for_the_window_loads_no_solver(qapp):
    script = (
        "import sys\nfrom saddlepoint.gui.state.reader import read, Source\n"
        "assert read(Source(sys.stdin.read())).analysis.is_undecided\n"
        "assert not {'highspy', 'pyscipopt', 'clarabel', 'scs', 'scipy.optimize'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], input=model(HARD), text=True, check=True, timeout=60)


def test_what_depends_on_the_test_is_left_out_and_is_no_error():
    analysis = analyse(Source(model(HARD, DECIDING + "param p = 1 slider 0..limit")))
    assert not analysis.diagnostics and analysis.problem is None and "when solved" in analysis.summary
    assert [found.name for found in analysis.inputs] == ["M", "p"]


def test_a_test_that_is_only_reported_leaves_the_problem_known():
    source = Source(model(HARD, "let ok = (if copositive(M) then 1 else 0)\nvar x <= 1\nmaximize f: x"))
    analysis = analyse(source)
    assert not analysis.is_undecided and not analysis.problem.formulas
    with pytest.raises(InputError, match="known only when the model is solved"):
        compile_problem(source)


def test_a_real_error_is_still_shown():
    analysis = analyse(Source(model(HARD, DECIDING + "var y\nconstraint c: y <= missing")))
    assert [found.symbol for found in analysis.diagnostics] == ["c"] and not analysis.is_undecided


def test_the_search_heeds_the_time_limit_and_stop():
    assert result_of(model(HARD), time_limit=0.2).status is Status.LIMIT
    assert result_of(model(HARD, DECIDING + "option time_limit = 0.2")).status is Status.LIMIT
    asked = count()
    assert engine.solve(Job(Source(model(HARD))), stop=lambda: next(asked) > 2).status is Status.CANCELLED


def test_only_backends_use_scipys_solvers():
    root = Path(saddlepoint.__file__).parent
    for file in (file for file in root.rglob("*.py") if root / "solvers/backends" not in file.parents):
        text = file.read_text("utf-8")
        nodes = ast.walk(ast.parse(text)) if "scipy" in text else ()
        used = {node.attr if isinstance(node, ast.Attribute) else getattr(node, "name", "") for node in nodes}
        assert not used & {"milp", "linprog"}, file
