"""Local methods for an MPEC: a sequence of NLPs in place of 0 <= a ⊥ b >= 0.

With a, b >= 0 kept, and t = growth^(round - 1):

    regularize   a_k b_k <= ε / t                            Scholtes's regularization
    penalize     min f + ρ t Σ a_k b_k                       the l1 penalty
    smooth       a_k + b_k - √(a_k² + b_k² + ε / t) = 0      smoothed Fischer-Burmeister
    sqp          Σ a_k b_k <= 0                              one NLP

After each round the smaller side of each pair is fixed at zero and that piece is solved, so that
the incumbent is exactly complementary. Nothing is proved about its optimality.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, SOLVER_SLACK
from saddlepoint.solvers.complementarity.branching import solve_mpec, zero_cost
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.core.options import GROWTH, PENALTY, Option
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp, solve_program
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import trace_entry
from saddlepoint.solvers.rewrites.complementarity import Mpec, mpec_of
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_MOST_ROUNDS = 14
_DIVERGED = 1e12  # natural units
_EPSILON = Option("epsilon", "How far each pair's product may be from zero at first.", 1.0, least=EXACT)
_GROWTH = replace(GROWTH, help="Factor by which each round is stricter than the last.", default=10.0)
_PIECE = Step(
    "Land on the nearest piece",
    "After each round the smaller side of each pair is held at zero and the rest is solved, which "
    "gives a point that meets every pair exactly. The best of these is kept. It need not be the "
    "best of all.",
    exact=False,
)
Evaluate = Callable[[Floats], Answer | None]  # a point as a feasible answer, if it gives one


def _regularize(pairs: Mpec, builder: ProgramBuilder, t: float, run: Run) -> None:
    builder.add_rows(pairs.one * pairs.other - run.options.number("epsilon") / t)


def _penalize(pairs: Mpec, builder: ProgramBuilder, t: float, run: Run) -> None:
    largest_cost = float(np.abs(builder.cost.value).max(initial=ROUNDING))
    rho = run.options.number("penalty", largest_cost)
    builder.cost += (pairs.one * pairs.other).total() * (rho * t)


def _smooth(pairs: Mpec, builder: ProgramBuilder, t: float, run: Run) -> None:
    smoothing = Rows.of_numbers(np.full(len(pairs), np.sqrt(run.options.number("epsilon") / t)))
    order = np.arange(3 * len(pairs)).reshape(3, -1).T.ravel()
    triples = Rows.stacked([pairs.one, pairs.other, smoothing])[order]
    roots = builder.define("norm", triples, order % max(len(pairs), 1), 2)
    builder.add_rows(pairs.one + pairs.other - roots, True)


def _aggregate(pairs: Mpec, builder: ProgramBuilder, t: float, run: Run) -> None:
    builder.add_rows((pairs.one * pairs.other).total())


@dataclass(frozen=True)
class Scheme:
    name: str
    options: tuple[Option, ...]
    reformulate: Callable[[Mpec, ProgramBuilder, float, Run], None]
    step: Step

    @property
    def title(self) -> str:
        return self.step.title


_SCHEMES = (
    Scheme(
        "regularize",
        (_EPSILON, _GROWTH),
        _regularize,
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
        _penalize,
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
        _smooth,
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
        _aggregate,
        Step(
            "Sequential quadratic programming",
            "The pairs are written as one sum of products, and quadratic models of the program are solved in turn.",
            exact=False,
            formula=r"a, b \ge 0, \quad \sum_k a_k b_k \le 0",
        ),
    ),
)


def local_methods(family: tuple[Need, ...], solve: Callable[[Scheme, Problem, Run], Answer]) -> tuple[Method, ...]:
    """A method for each scheme."""
    return tuple(
        Method(
            scheme.name,
            scheme.title,
            Guarantee.LOCAL,
            family,
            partial(solve, scheme),
            scheme.options,
            automatic=False,
        )
        for scheme in _SCHEMES
    )


def solve_by_nlp_sequence(scheme: Scheme, program: Program, start: Floats, run: Run, evaluate: Evaluate) -> Answer:
    pairs = mpec_of(program)
    run.explain(scheme.step, _PIECE)
    return best_piece_along(pairs, program, _iterates(scheme, pairs, start, run), run, evaluate)


def _iterates(scheme: Scheme, pairs: Mpec, point: Floats, run: Run) -> Iterator[Floats]:
    yield point
    for number in run.rounds[: _MOST_ROUNDS if scheme.options else 1]:
        run.phase(f"Round {number}: solving a smooth program")
        builder = ProgramBuilder(pairs.rest)
        scheme.reformulate(pairs, builder, run.options.number("growth", 1.0) ** (number - 1), run)
        start = np.pad(point, (0, builder.width - len(point)))
        end = solve_local_nlp(builder.program(), start, run.control, by_sqp=scheme.name == "sqp")[: len(point)]
        if not np.abs(end).max() < _DIVERGED:  # a light penalty can leave no minimum
            continue
        point = end
        yield point
        if pairs.residual(point) <= SOLVER_SLACK and is_feasible_point(pairs.rest, point):
            return


def best_piece_along(pairs: Mpec, program: Program, iterates: Iterator[Floats], run: Run, evaluate: Evaluate) -> Answer:
    """If no iterate leads to an answer, any complementary point is sought, and improved."""
    for point in iterates:
        _solve_nearest_piece(pairs, point, run, evaluate)
    if run.incumbent is None:
        run.phase("Seeking any point that meets the pairs")
        found = solve_mpec(zero_cost(program), run.control)
        if found.point is None:
            return Answer(found.status, note=found.note)
        _solve_nearest_piece(pairs, found.point, run, evaluate)
    note = "it came to rest at a point that breaks a rule"
    return run.incumbent or Answer(Status.NOT_CONVERGED, note=note)


def _solve_nearest_piece(pairs: Mpec, point: Floats, run: Run, evaluate: Evaluate) -> None:
    piece = pairs.piece(evaluate_definitions(pairs.rest, point))
    if lower_program(piece, Style()).obstacles is None:
        best = solve_program(piece, run.control).point
    else:
        best = solve_local_nlp(piece, point, run.control)
    answer = (None if best is None else evaluate(best)) or evaluate(point)
    if answer and (run.incumbent is None or answer.cost < run.incumbent.cost):
        run.offer_incumbent(answer)
    details = trace_entry(run.problem, len(run.trace), point, pairs.residual(point))
    run.record(upper=run.incumbent.cost if run.incumbent else np.inf, details=details)
