"""Local methods for pairs: a run of smooth programs that come ever nearer, and a landing on the piece reached."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, SOLVER_SLACK
from saddlepoint.solvers.complementarity.branching import solve_paired, zero_cost
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.core.options import GROWTH, PENALTY, Option
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp, solve_program
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import traced
from saddlepoint.solvers.rewrites.complementarity import Pairs, pairs_of
from saddlepoint.solvers.rewrites.lowering import Style, lowered

_MOST_COLUMNS, _MOST_ROUNDS = 400, 14
_RUNAWAY = 1e12  # natural units
_EPSILON = Option("epsilon", "How far each pair's product may be from zero at first.", 1.0, least=EXACT)
_GROWTH = replace(GROWTH, help="Factor by which each round is stricter than the last.", default=10.0)
_LANDING = Step(
    "Land on the nearest piece",
    "After each round the smaller side of each pair is held at zero and the rest is solved, which gives a point that "
    "meets every pair exactly. The best of these is kept. It need not be the best of all.",
    exact=False,
)
Finish = Callable[[Floats], Answer | None]  # a point of the program as a feasible answer, if it gives one


def _regularized(pairs: Pairs, builder: ProgramBuilder, strictness: float, run: Run) -> None:
    builder.add_rows(pairs.one * pairs.other - run.options.number("epsilon") / strictness)


def _penalized(pairs: Pairs, builder: ProgramBuilder, strictness: float, run: Run) -> None:
    first = run.options.number("penalty", float(np.abs(builder.cost.value).max(initial=ROUNDING)))
    builder.cost += (pairs.one * pairs.other).total() * (first * strictness)


def _smoothed(pairs: Pairs, builder: ProgramBuilder, strictness: float, run: Run) -> None:
    rounding = Rows.of_numbers(np.full(len(pairs), np.sqrt(run.options.number("epsilon") / strictness)))
    order = np.arange(3 * len(pairs)).reshape(3, -1).T.ravel()
    parts = Rows.stacked([pairs.one, pairs.other, rounding])[order]
    builder.add_rows(pairs.one + pairs.other - builder.define("norm", parts, order % max(len(pairs), 1), 2), True)


def _as_written(pairs: Pairs, builder: ProgramBuilder, strictness: float, run: Run) -> None:
    builder.add_rows((pairs.one * pairs.other).total())


@dataclass(frozen=True)
class Scheme:
    name: str
    options: tuple[Option, ...]
    soften: Callable[[Pairs, ProgramBuilder, float, Run], None]
    step: Step

    @property
    def title(self) -> str:
        return self.step.title


SCHEMES = (
    Scheme(
        "regularize",
        (_EPSILON, _GROWTH),
        _regularized,
        Step(
            "Relax the pairs",
            "Each pair's product may be a little above zero, which gives the region an inside, and less in each round.",
            exact=False,
            formula=r"a, b \ge 0, \quad a\, b \le \varepsilon",
        ),
    ),
    Scheme(
        "penalize",
        (PENALTY, _GROWTH),
        _penalized,
        Step(
            "Penalize the pairs",
            "The pairs' products join the objective, at a weight that grows until they vanish.",
            exact=False,
            formula=r"\min\, f(x) + \rho \sum_k a_k b_k",
        ),
    ),
    Scheme(
        "smooth",
        (_EPSILON, _GROWTH),
        _smoothed,
        Step(
            "Smooth the pairs",
            "Each pair becomes one smooth equation, whose rounded corner gets sharper in each round.",
            exact=False,
            formula=r"a + b - \sqrt{a^2 + b^2 + \varepsilon} = 0",
        ),
    ),
    Scheme(
        "sqp",
        (),
        _as_written,
        Step(
            "Sequential quadratic programming",
            "The pairs are written as one sum of products, and quadratic models of the program are solved in turn.",
            exact=False,
            formula=r"a, b \ge 0, \quad \sum_k a_k b_k \le 0",
        ),
    ),
)


def solve_locally(scheme: Scheme, program: Program, start: Floats, run: Run, finish: Finish) -> Answer:
    pairs = pairs_of(program)
    size = int((program.used() & ~program.defined).sum())
    if size > _MOST_COLUMNS:
        raise fault(f"`{scheme.name}` takes {_MOST_COLUMNS} decisions and prices, and there are {size:,}; use `auto`.")
    run.explain(scheme.step, _LANDING)
    return best_landing(pairs, program, _rounds(scheme, pairs, start, run), run, finish)


def _rounds(scheme: Scheme, pairs: Pairs, point: Floats, run: Run) -> Iterator[Floats]:
    yield point
    for number in run.rounds[: _MOST_ROUNDS if scheme.options else 1]:
        run.phase(f"Round {number}: solving a smooth program")
        builder = ProgramBuilder(pairs.rest)
        scheme.soften(pairs, builder, run.options.number("growth", 1.0) ** (number - 1), run)
        ended = solve_local_nlp(builder.program(), np.pad(point, (0, builder.width - len(point))), run.control)[
            : len(point)
        ]
        if np.isfinite(ended).all() and np.abs(ended).max() < _RUNAWAY:  # a light penalty can leave no minimum
            point = ended
            yield point
            if pairs.miss(point) <= SOLVER_SLACK and holds(pairs.rest, point):
                return


def best_landing(pairs: Pairs, program: Program, path: Iterator[Floats], run: Run, finish: Finish) -> Answer:
    """If no point of the path leads to an answer, any point that meets the pairs is sought, and improved."""
    for point in path:
        _land(pairs, point, run, finish)
    if run.best is None:
        run.phase("Seeking any point that meets the pairs")
        found = solve_paired(zero_cost(program), run.control)
        if found.point is None:
            return Answer(found.status, note=found.note)
        _land(pairs, found.point, run, finish)
    return run.best or Answer(Status.NOT_CONVERGED, note="it came to rest at a point that breaks a rule")


def _land(pairs: Pairs, point: Floats, run: Run, finish: Finish) -> None:
    piece = pairs.piece(evaluate_definitions(pairs.rest, point))
    is_convex = lowered(piece, Style()).obstacles is None
    landed = solve_program(piece, run.control).point if is_convex else solve_local_nlp(piece, point, run.control)
    answer = (None if landed is None else finish(landed)) or finish(point)
    if answer and (run.best is None or answer.cost < run.best.cost):
        run.offer(answer)
    details = traced(run.problem, len(run.trace), point, pairs.miss(point))
    run.record(upper=run.best.cost if run.best else np.inf, details=details)
