"""Short ways to compile and solve model text in tests."""

import numpy as np

from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_problem, compile_source
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers import engine


def compiled(text, **files):
    return compile_problem(Source(text, files={f"{name}.csv": data for name, data in files.items()}))


def faults(text, **files):
    source = Source(text, files={f"{name}.csv": data for name, data in files.items()})
    return [str(diagnostic) for diagnostic in compile_source(source).diagnostics]


def result_of(text, method=None, settings=(), fixes=(), traces_data=False, **options):
    """Tracing "no plan" to a number solves many variants of the model, so it must be asked for."""
    options = {key: str(value) for key, value in options.items()}
    return engine.solve(Job(Source(text), method, options, tuple(settings), tuple(fixes), traces_data=traces_data))


def solved(text, method=None, **rest):
    """The result as the command line's JSON has it."""
    return public(result_of(text, method, **rest))


def lets(text, **files):
    """The value of every `let` that is pure data."""
    problem = compiled(text + "\nvar unused", **files)
    point = np.zeros(problem.program.width)
    return {
        name: float(value)
        for formula in problem.formulas
        for name, value in zip(formula.index.names(formula.name), formula.rows.at(point), strict=True)
    }


def listed(array):
    return str(np.asarray(array).tolist())


def vector(result, name, count, key="values"):
    return np.array([result[key][f"{name}[{k + 1}]"] for k in range(count)])
