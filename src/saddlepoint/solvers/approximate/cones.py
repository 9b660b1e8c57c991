"""`polyhedral`: an SOCP or MISOCP as an LP or MILP, by Ben-Tal and Nemirovski's approximation.

With ν = `levels`, |x| <= t for n entries is relaxed to at most |x| <= t / cos(π / 2^(ν + 1))^⌈log2 n⌉.
It is an outer approximation, so its optimum is a bound, and its point may violate a cone by that much.
"""

from dataclasses import replace

from saddlepoint.model.base.phrases import number
from saddlepoint.model.base.smooth_functions import CONIC
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.solvers.approximate.outcome import approximate_answer
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lower_program
from saddlepoint.solvers.rewrites.polyhedral import approximate_cones, relative_error

LEVELS = Option(
    "levels",
    "Folds of each cone; one more quarters the error.",
    8,
    "integer",
    least=1,
    most=20,
)


def _only_second_order_cones(problem: Problem) -> str | None:
    if found := solving.obstacle_in(problem):
        return f"{found} is not convex"
    program = problem.program.pruned()
    conic = solving.survey(problem).program
    if any(cones.kind != "second-order" for cones in conic.cones):
        others = [p for p in program.definitions if p.function in ("psd", *CONIC, "power", "norm")]
        odd = next((p for p in others if not set(p.parameter.tolist()) <= {2, 0.5, -1}), None)
        where = needs.function_line(odd) if odd else needs.cost_line(problem)
        return f"it takes second-order cones, not {where}"
    is_linear = not conic.cones and conic.cost.is_affine
    return "the model has no norm or convex quadratic to approximate" if is_linear else None


def _conic(problem: Problem, run: Run) -> Lowered:
    return lower_program(problem.program, Style(linear_cost=True), row_maxima(run.control))


def _solve(problem: Problem, run: Run) -> Answer:
    run.phase("Rewriting")
    conic, levels = _conic(problem, run), run.options.integer("levels")
    form = conic.then(approximate_cones(conic.program, levels))
    answer = approximate_answer(problem, form.back(solving.search(run, form)), is_outer=True)
    percent = number(100 * relative_error(conic.program, levels), 2)
    note = f"a norm may pass its limit by {percent} %"
    return replace(answer, note=note) if answer.status is Status.APPROXIMATE else answer


def _form(problem: Problem, run: Run) -> Program:
    return approximate_cones(_conic(problem, run).program, run.options.integer("levels")).program


METHOD = Method(
    "polyhedral",
    "Cones as polyhedra",
    Guarantee.APPROXIMATE,
    (*solving.FAMILY, solving.no_tie_break, _only_second_order_cones),
    _solve,
    (LEVELS,),
    automatic=False,
    form=_form,
)
