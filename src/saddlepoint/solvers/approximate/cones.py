"""`polyhedral`: second-order cones as linear rows, so that any LP or MILP solver takes the model."""

from dataclasses import replace

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.solvers.approximate.outcome import approximate
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lowered
from saddlepoint.solvers.rewrites.polyhedral import polyhedral, widening

LEVELS = Option("levels", "Folds of each cone; one more quarters the error.", 8, "integer", least=1, most=20)


def _only_round_cones(problem: Problem) -> str | None:
    if found := solving.obstacle_in(problem):
        return f"{found} is not convex"
    program = problem.program.pruned()
    if any(cones.kind != "second-order" for cones in solving.survey(problem).program.cones):
        others = [p for p in program.definitions if p.function in ("psd", "exp", "log", "power", "norm")]
        odd = next((p for p in others if not set(p.parameter.tolist()) <= {2, 0.5, -1}), None)
        return f"it takes second-order cones, not {needs.function_line(odd) if odd else needs.cost_line(problem)}"
    is_flat = not solving.survey(problem).program.cones and solving.survey(problem).program.cost.is_affine
    return "the model has no norm or convex quadratic to approximate" if is_flat else None


def _conic(problem: Problem, run: Run) -> Lowered:
    return lowered(problem.program, Style(linear_cost=True), row_maxima(run.control))


def _solve(problem: Problem, run: Run) -> Answer:
    run.phase("Rewriting")
    conic, levels = _conic(problem, run), run.options.whole("levels")
    form = conic.then(polyhedral(conic.program, levels))
    answer = approximate(problem, form.back(solving.search(run, form)), is_outer=True)
    note = f"a norm may pass its limit by {number(100 * widening(conic.program, levels), 2)} %"
    return replace(answer, note=note) if answer.status is Status.APPROXIMATE else answer


METHOD = Method(
    "polyhedral",
    "Cones as polyhedra",
    Guarantee.APPROXIMATE,
    (*solving.FAMILY, solving.no_tie_break, _only_round_cones),
    _solve,
    (LEVELS,),
    automatic=False,
    form=lambda problem, run: polyhedral(_conic(problem, run).program, run.options.whole("levels")).program,
)
