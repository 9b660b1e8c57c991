"""Writes the program that a method would solve as an MPS or LP file or a cvxpy script, for another solver."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from saddlepoint import __version__
from saddlepoint.model.base.diagnostics import InputError, Span, fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.base.smooth_functions import CONIC
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee, Result, Status
from saddlepoint.model.formats.cvxpy_writer import IMPORTED, cvxpy_lines, needs_own_solver
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.formats.listing import LARGEST
from saddlepoint.model.formats.outline import Outline
from saddlepoint.model.formats.outlining import make_outline
from saddlepoint.model.formats.writers import write, writer_for
from saddlepoint.model.language.document import parse
from saddlepoint.model.runs.job import Export, Job
from saddlepoint.solvers import engine
from saddlepoint.solvers.choice import choose_exported_method
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.quadratic_rows import with_quadratic_rows

_FUNCTIONS_OF_CONE = {"exponential": CONIC, "power": ("power", "norm"), "psd": ("psd",)}
_NOUNS = {"power": "this power", "norm": "this norm", "exponential": "an exponential cone"}
_INEXACT = "The method is not exact, so the optimum of this file may differ from the model's."
_OWN_SOLVER = "Whole numbers beside these cones need a solver that does not come with cvxpy, such as MOSEK."
_MEAN = "Its objective is the geometric mean of the model's factors, which has the same best plan but another value."


class Written(NamedTuple):
    columns: int
    integers: int
    rows: int
    caveats: tuple[str, ...]

    def in_words(self, name: str) -> str:
        integers = f" ({self.integers:,} integer)" if self.integers else ""
        sizes = f"{counted(self.columns, 'column')}{integers} and {counted(self.rows, 'row')}"
        return " ".join((f"Wrote {name}: {sizes}.", *self.caveats))


def export(job: Job, path: Path) -> Written:
    """Raises InputError, and writes nothing, if the file cannot hold the program exactly."""
    is_script = writer_for(path) is cvxpy_lines  # a wrong name is refused before the long part
    if is_script and path.stem in IMPORTED:
        raise fault(f"a script called `{path.name}` would import itself in place of {path.stem}; choose another name.")
    _spare_the_model(job, path)
    problem, program = engine.reformulate(job)
    method = choose_exported_method(problem, _method_asked(job))
    program = _as_conic(program) if is_script else program
    caveats = _caveats(method, problem, program)
    origin = f"Written by Saddlepoint {__version__} from {job.source.name}, by the method {method.name}."
    with np.errstate(all="ignore"):
        outline = (make_outline if is_script else _outline)(problem, program, (origin, *caveats))
    _check_numbers(outline)
    if is_script and needs_own_solver(outline):
        outline, caveats = replace(outline, remarks=(*outline.remarks, _OWN_SOLVER)), (*caveats, _OWN_SOLVER)
    write(outline, path)
    return Written(len(outline.column_names), int(outline.integer.sum()), len(outline.rows), caveats)


def in_worker(job: Export) -> Result:
    """The worker's pipe carries results. This one is a message, `approximate` if with a caveat."""
    try:
        written = export(job, job.path)
    except InputError as error:
        return Result.refusal(error)
    status = Status.APPROXIMATE if written.caveats else Status.FEASIBLE
    return Result(status, written.in_words(job.path.name))


def _method_asked(job: Job) -> str | None:
    in_text = {} if is_imported(job.source) else parse(job.source.text).options
    return job.method or job.options.get("method") or in_text.get("method")


def _caveats(method: Method, problem: Problem, program: Program) -> tuple[str, ...]:
    """The ways in which the file's optimum is not the model's."""
    found = {
        _INEXACT: method.guarantee is not Guarantee.EXACT,
        _MEAN: _has_become_a_mean(problem, program),
    }
    return tuple(caveat for caveat, applies in found.items() if applies)


def _has_become_a_mean(problem: Problem, program: Program) -> bool:
    """Of the columns that stand for a product, only a mean is unbounded and maximized in a cone."""
    cost = program.cost
    if problem.program.cost.is_affine or not cost.is_affine or cost.value.tolist() != [-1.0]:
        return False
    column = cost.left[0]
    is_in_cone = any(column in cones.rows.left for cones in program.cones)
    return bool(column >= problem.program.width and program.upper[column] == np.inf and is_in_cone)


def _spare_the_model(job: Job, path: Path) -> None:
    source = job.source
    try:
        is_same = source.folder is not None and path.samefile(source.folder / source.name)
    except (OSError, ValueError):
        return
    if is_same:
        raise fault(f"`{path}` is the model itself, which the export would replace; choose another name.")


def _outline(problem: Problem, program: Program, remarks: tuple[str, ...]) -> Outline:
    if problem.tie_break:
        text = "MPS and LP files hold one objective; remove this `then` line to export the first."
        raise fault(text, problem.tie_break.span)
    program = with_quadratic_rows(program.pruned())
    if program.definitions or program.cones:
        raise _refusal(problem, program)
    return make_outline(problem, program, remarks)


def _as_conic(program: Program) -> Program:
    with np.errstate(all="ignore"):
        lowered = lower_program(program, Style(), row_maxima(SolveControl(lambda: None)))
    if lowered.obstacles or lowered.program.definitions:
        part = next(iter(lowered.program.definitions), None)
        what = "a product of decisions" if part is None else _NOUNS.get(part.function, f"`{part.function}`")
        mend = "use `--method piecewise` for a linear stand-in, or export to `.lp`"
        raise fault(
            f"a cvxpy script holds only convex problems, and {what} is not convex here; {mend}.",
            part.span if part else None,
        )
    return lowered.program


def _refusal(problem: Problem, program: Program) -> InputError:
    function, span = _culprit(problem, program)
    if function == "psd" and span:
        return fault(
            "MPS and LP files cannot hold a matrix condition; export to `.py`, or use `saddlepoint solve`.", span
        )
    if function == "psd":
        return fault("this method makes a matrix condition, which MPS and LP files cannot hold; use `--method global`.")
    noun = _NOUNS.get(function, f"`{function}`")
    mend = "export to `.py`, or " * (not program.definitions) + "use `--method piecewise` to export a linear stand-in"
    return fault(f"MPS and LP files cannot hold {noun}; {mend}.", span)


def _culprit(problem: Problem, program: Program) -> tuple[str, Span | None]:
    """A function that is left over, or the one in the model that a cone came from."""
    if program.definitions:
        return program.definitions[0].function, program.definitions[0].span
    kind = program.cones[0].kind
    written = with_quadratic_rows(problem.program.pruned()).definitions
    culprits = (part for part in written if part.function in _FUNCTIONS_OF_CONE[kind])
    return next(((part.function, part.span) for part in culprits), (kind, None))


def _check_numbers(outline: Outline) -> None:
    """Solvers read a huge coefficient as infinite, which would be another problem."""
    for first, rows in enumerate((outline.objective, outline.rows)):
        for row in rows.row[~(np.abs(rows.value) < LARGEST)][:1]:
            name = outline.row_names[first + row]
            raise fault(f"`{name}` has a coefficient too large for other solvers to read; use larger units.")
