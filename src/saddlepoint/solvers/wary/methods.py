"""The methods of this folder. They hand ordinary problems to the others, so the table gives them those."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee
from saddlepoint.model.unknowns.moving_sets import shaping_decisions
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.wary import guarded, outcome_cuts, replies, set_duality, set_generation
from saddlepoint.solvers.wary.inner import Inner

_NO_SET = "it is for `uncertain` unknowns, and the model has none"


def _has_set(problem: Problem) -> bool:
    return bool(problem.unknown.any()) and not problem.is_random


def _moving_set(problem: Problem) -> str | None:
    if _has_set(problem) and shaping_decisions(problem).any():
        return needs.one_decision_maker(problem)
    return "it is for a set of unknowns that depends on decisions"


def _moving_in_one_stage(problem: Problem) -> str | None:
    return _moving_set(problem) or needs.no_recourse(problem) or needs.one_objective(problem)


def _several(problem: Problem) -> str | None:
    if not _has_set(problem):
        return _NO_SET
    return None if problem.blocks else "it is for several decision makers"


def _early(problem: Problem) -> str | None:
    if reason := _several(problem):
        return reason
    if not problem.recourse.any():
        return None
    where = needs.column_line(problem, problem.recourse)
    return f"it is for choices made before the outcome, and {where} is recourse"


def _late(problem: Problem) -> str | None:
    return _several(problem) or (None if problem.recourse.any() else "it is for followers with `recourse`")


def _one_leader(problem: Problem) -> str | None:
    if all(block.keyword == "follower" for block in problem.blocks):
        return None
    where = needs.column_line(problem, problem.recourse)
    return (
        f"against a set only one leader's followers may wait; remove `recourse` from {where}, or use `random` scenarios"
    )


def _fixed_set(problem: Problem) -> str | None:
    if not (shaping := shaping_decisions(problem)).any():
        return None
    where = needs.column_line(problem, shaping)
    return f"with several decision makers the set may not depend on {where}; use a `param` there, and sweep it"


def _optimistic(problem: Problem) -> str | None:
    if not problem.is_pessimistic:
        return None
    return "against a set, `ties = pessimistic` needs followers with `recourse`; remove the option"


def build_methods(ordinary: Sequence[Method]) -> tuple[Method, ...]:
    inner, plain = Inner(ordinary), (needs.plain_functions, needs.one_objective)
    generation = Method(
        "moving-ccg",
        "Worst cases that follow the plan",
        Guarantee.EXACT,
        (_moving_set, needs.plain_functions, needs.full_information, set_generation.obstacle),
        partial(set_generation.solve, inner),
    )
    cuts = Method(
        "outcome-cuts",
        "Each against a list of outcomes",
        Guarantee.EXACT,
        (_early, _fixed_set, _optimistic, *plain, outcome_cuts.obstacle),
        partial(outcome_cuts.solve, inner),
    )
    return (
        Method(
            "moving-counterpart",
            "Counterpart of a set that the plan shapes",
            Guarantee.EXACT,
            (_moving_in_one_stage, needs.plain_functions, set_duality.obstacle),
            set_duality.solve,
            successors=(generation,),
        ),
        generation,
        Method(
            "own-worst-case",
            "Each against its own worst case",
            Guarantee.EXACT,
            (_early, _fixed_set, _optimistic, *plain, guarded.obstacle),
            partial(guarded.solve, inner.solve),
            successors=(cuts,),
        ),
        cuts,
        Method(
            "worst-reply",
            "A leader against outcomes and replies",
            Guarantee.EXACT,
            (_late, _one_leader, _fixed_set, *plain, needs.full_information, replies.obstacle),
            partial(replies.solve, inner),
        ),
    )


def through_counterpart(method: Method, problem: Problem) -> Method:
    """A method for games or leaders as one that can be named for a model against a set; any other as it is."""
    tests = (_early, _fixed_set, _optimistic, needs.plain_functions, needs.one_objective, guarded.obstacle)
    if needs.no_uncertainty not in method.needs or any(need(problem) for need in tests):
        return method

    def on_counterpart(need: Need) -> Need:
        return lambda model: need(guarded.counterpart_of(model).problem)

    adapted, solve = tuple(map(on_counterpart, method.needs)), partial(guarded.solve, method.solve)
    return replace(method, needs=adapted, solve=solve, automatic=False, preferred=(), form=None, successors=())
