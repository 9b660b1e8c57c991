"""The table of methods, in the order in which `auto` tries them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.distributions.outcomes import outcomes_of
from saddlepoint.solvers.approximate import cones, tables
from saddlepoint.solvers.bilevel import (
    diagonalization,
    enumeration,
    epec,
    implicit,
    interdiction_cuts,
    intersection_cuts,
    kkt_reformulation,
    local_search,
    mixed_strategies,
    parametric,
    pessimistic,
    strong_duality,
    value_function,
)
from saddlepoint.solvers.complementarity import methods as paired
from saddlepoint.solvers.core.options import COMMON_OPTIONS, TIES
from saddlepoint.solvers.deterministic import exact, local
from saddlepoint.solvers.distributional import methods as distributional
from saddlepoint.solvers.distributional.stated import methods as stated
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.games import best_response, kkt, logit, matrix, potential
from saddlepoint.solvers.quadratic import convex_concave, kkt_milp, rank_penalty, relaxations, s_lemma
from saddlepoint.solvers.robust import ccg, local_ccg, one_stage_methods
from saddlepoint.solvers.scaling.centring import expand_far_squares
from saddlepoint.solvers.stochastic.extensive import build_extensive_form, has_outcomes
from saddlepoint.solvers.wary.methods import build_methods, through_counterpart

__all__ = ["COMMON_OPTIONS", "METHODS", "Choice", "choices", "methods_for"]


def _as_written(method: Method) -> Method:
    """For a method that shows its grids to the user, or reads the model's numbers as exact fractions."""
    return replace(method, is_scaled=False)


def _with_ties(method: Method) -> Method:
    """Each shows the option, though choosing `pessimistic` hands the model to the method of that name."""
    return replace(method, options=(*method.options, TIES))


_ONE_LEADER = (
    replace(parametric.METHOD, successors=(kkt_reformulation.KKT_METHOD, value_function.METHOD, pessimistic.METHOD)),
    pessimistic.METHOD,
    enumeration.METHOD,
    strong_duality.STRONG_DUALITY,
    implicit.METHOD,
    kkt_reformulation.KKT_METHOD,
    interdiction_cuts.METHOD,
    intersection_cuts.METHOD,
    value_function.METHOD,
)
_ORDINARY: tuple[Method, ...] = (
    paired.LEMKE,
    paired.BRANCH,
    exact.DIRECT,
    kkt_milp.SIMPLEX,
    exact.GLOBAL,
    exact.DUAL,
    local.METHOD,
    cones.METHOD,
    kkt_milp.KKT,
    s_lemma.METHOD,
    *relaxations.METHODS,
    rank_penalty.METHOD,
    convex_concave.METHOD,
    *map(_as_written, tables.METHODS),
    one_stage_methods.COUNTERPART,
    one_stage_methods.CUTTING_PLANE,
    ccg.CCG,
    ccg.NESTED,
    ccg.BENDERS,
    local_ccg.METHOD,
    *(replace(rule, successors=(local_ccg.METHOD,)) for rule in one_stage_methods.RULES),
    *distributional.METHODS,
    *stated.METHODS,
    *paired.LCP_REFORMULATIONS,
    *paired.LOCAL,
    *map(_as_written, (*matrix.METHODS, logit.METHOD)),
    potential.METHOD,
    best_response.BEST_RESPONSE,
    replace(
        kkt.METHOD, successors=(best_response.BEST_RESPONSE, best_response.PROXIMAL_PRICING, best_response.PROXIMAL)
    ),
    best_response.PROXIMAL_PRICING,
    best_response.PROXIMAL,
    best_response.PRICING,
    *map(_with_ties, _ONE_LEADER),
    local_search.CLIMB,
    *local_search.LOCAL,
    epec.SUBSTITUTE,
    epec.BY_POTENTIAL,
    diagonalization.METHOD,
    epec.STATIONARY,
    _as_written(mixed_strategies.METHOD),
)
METHODS: tuple[Method, ...] = (*build_methods(_ORDINARY), *_ORDINARY)


def methods_for(problem: Problem, table: Sequence[Method] = METHODS) -> Iterable[Method]:
    """The table, with the methods for games and leaders made to take a set of unknowns where they can."""
    return (through_counterpart(method, problem) for method in table) if problem.blocks else table


@dataclass(frozen=True)
class Choice:
    """`reason` says why the method does not fit, and is None if it does. `auto` takes the first that `suits`."""

    method: Method
    reason: str | None
    suits: bool = False


def choices(problem: Problem) -> list[Choice]:
    """One for each name. Where families share a name, it is the method of the model's own family."""
    if has_outcomes(problem):
        try:
            problem = build_extensive_form(problem, outcomes_of(problem)).problem
        except InputError as error:
            return [
                Choice(method, error.diagnostics[0].text.rstrip("."))
                for method in {m.name: m for m in METHODS}.values()
            ]
    problem, nearest = expand_far_squares(problem), dict[str, Method]()
    for method in methods_for(problem):
        if method.name not in nearest or method.needs[0](problem) is None:
            nearest[method.name] = method
    return [Choice(method, method.obstacle(problem), method.suits(problem)) for method in nearest.values()]
