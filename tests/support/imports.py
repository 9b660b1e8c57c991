"""Short ways to read and solve the text of an MPS, LP or SDPA file in tests."""

import pytest

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_problem
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers import engine


def read(text, suffix):
    return compile_problem(Source(text, f"test.{suffix}"))


def answer(text, suffix):
    result = public(engine.solve(Job(Source(text, f"test.{suffix}"))))
    assert result["status"] == "optimal" and result["check"]["passed"], result["message"]
    return result


def refusal(text, suffix):
    with pytest.raises(InputError) as caught:
        read(text, suffix)
    (diagnostic,) = caught.value.diagnostics
    return str(diagnostic)


def bounds(problem):
    """Each column's lower bound, upper bound and whether it is whole, by name."""
    program = problem.program
    kinds = zip(program.lower, program.upper, program.integer, strict=True)
    return dict(zip(problem.names("decision"), kinds, strict=False))
