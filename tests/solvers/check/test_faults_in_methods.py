"""A fault planted in the code of a method or a solver must not reach the user as a claim."""

from dataclasses import replace

import numpy as np
import pytest
from support import paths
from support.models import result_of

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.games import levels
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers import attempts
from saddlepoint.solvers.bilevel.single_level import SingleLevel
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.robust.region import Region
from saddlepoint.solvers.scaling import programs

CASES = paths.CASES
ROBUST = """uncertain w[1..2] in [0, 1]
uncertainty few: w[1] + w[2] <= 1.5
var x >= 0
minimize cost: x
constraint enough: x >= 3 + 2 * w[1] + w[2]"""
RIVALS = """player A
  var a in [0, 10] integer
  minimize f: (a - b / 2 - 2)^2
end
player B
  var b in [0, 10] integer
  minimize g: (b - a / 2 - 2)^2
end"""


def wrap(monkeypatch, owner, name, spoil):
    honest = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: spoil(honest, *given, **named))


def assert_caught(result, item):
    assert result.status == "not_converged" and item in [found.name for found in result.check if not found.passed]


def test_a_wrong_sign_in_the_worst_case(monkeypatch):
    wrap(
        monkeypatch,
        UncertaintySet,
        "furthest",
        lambda honest, uncertainty_set, directions: honest(uncertainty_set, -directions),
    )
    assert_caught(result_of(ROBUST, "cutting-plane"), "The plan survives the set")


def test_a_lost_corner(monkeypatch):
    text = "uncertain w in [0, 1]\nvar x >= 0\nvar y >= 0 recourse\nminimize f: x + 3 * y\nconstraint c: x + y >= w"
    wrap(monkeypatch, Region, "vertices", lambda honest, region, most: np.sort(honest(region, most), axis=0)[:-1])
    assert_caught(result_of(text, "ccg"), "The worst case is as reported")


def test_players_who_see_their_rivals_wrongly(monkeypatch):
    wrap(
        monkeypatch,
        levels._View,
        "__init__",
        lambda honest, view, level, point, builder: honest(view, level, 0 * point, builder),
    )
    assert_caught(result_of(RIVALS, "best-response"), "No player gains alone")


def test_leaders_who_overlook_their_best_choice(monkeypatch):
    def timid(honest, hierarchy, cost, *rest):
        upper = np.where(np.arange(hierarchy.program.width) < 2, 1.0, hierarchy.program.upper)
        return honest(replace(hierarchy, program=replace(hierarchy.program, upper=upper)), cost, *rest)

    wrap(monkeypatch, SingleLevel, "solve", timid)
    text = (CASES / "bilevel/two_leaders_cournot.saddle").read_text("utf-8")
    assert_caught(result_of(text, "diagonalize"), "No leader gains alone")


def test_a_wrong_law_of_scaling(monkeypatch):
    wrap(monkeypatch, programs._Scaler, "_power", lambda honest, scaler, part: 2 * honest(scaler, part))
    result = result_of("var x >= 0\nminimize c: 8e10 / x + 2e-4 * x")
    assert result.status != "optimal" or result.objective == pytest.approx(8000)
    assert result.status != "optimal" or "Natural units" not in [step.title for step in result.steps]


def claiming(monkeypatch, answer):
    """The method claims this of the model itself, and is honest when asked for a second opinion."""
    wrap(
        monkeypatch,
        attempts,
        "run_method",
        lambda honest, method, run: honest(method, run) if run.control.is_second_opinion else answer,
    )


@pytest.mark.parametrize("status", [Status.INFEASIBLE, Status.UNBOUNDED])
@pytest.mark.parametrize("template", ["production", "blending", "depots", "newsvendor", "cournot", "tolls"])
def test_a_false_claim_of_no_answer(monkeypatch, template, status):
    claiming(monkeypatch, Answer(status))
    result = result_of(open_model(template).text)
    assert result.status == "not_converged" and "could not be confirmed" in result.message


def test_a_false_bound(monkeypatch):
    claiming(monkeypatch, Answer(Status.BOUND, bound=-0.5))
    result = result_of("var x in [-1, 1]\nminimize f: -x^2", "sdp-rlt")
    assert (result.status, result.bound) == ("not_converged", None)


def test_a_solver_that_stops_short_and_calls_it_the_best(monkeypatch):
    def short(program, control, most_nodes=-1):
        point = np.clip(np.full(program.width, 0.5), program.lower, program.upper)
        return Solution(Status.OPTIMAL, point, *[float(program.cost.at(point)[0])] * 2)

    monkeypatch.setattr("saddlepoint.solvers.backends.scip.solve_globally", short)
    result = result_of("var x in [0, 2]\nvar y in [0, 2]\nmaximize f: x * y - x^2 + y^2\nconstraint c: x + y <= 3")
    assert_caught(result, "No point that was tried beats the bound")
    assert result.bound is None and all(entry.upper is None for entry in result.trace)


def test_a_bound_that_the_plan_beats_is_not_shown(monkeypatch):
    def boastful(honest, method, run):
        answer = honest(method, run)
        run.record(answer.cost + 5, answer.cost + 9)
        return replace(answer, status=Status.LIMIT, bound=answer.cost + 5)

    wrap(monkeypatch, attempts, "run_method", boastful)
    result = result_of("var x in [1, 3] integer\nminimize f: x")
    assert result.has_answer and all(
        bound is None or bound <= 1 for bound in (result.bound, *(e.lower for e in result.trace))
    )


@pytest.mark.parametrize(
    "rest",
    [
        "minimize f: cvar(y, 0.5) - 1.5 * x\nconstraint a: y >= w * x",  # only the mean falls
        "minimize f: expect(y) - x\nconstraint a: y >= 2 * x + w",
        "minimize f: expect(y) - x\nconstraint a: y >= w\nconstraint b: prob(x <= w) >= 0.5",
        "minimize f: expect(y) - x\nconstraint a: y >= w\nconstraint b: y <= 1.5",  # a ray, but no plan
    ],
)
def test_a_false_claim_of_no_limit_under_samples(monkeypatch, rest):
    claims = [Answer(Status.UNBOUNDED)]
    wrap(monkeypatch, attempts, "run_method", lambda honest, *given: claims.pop() if claims else honest(*given))
    sampled = "param s[1..2] = [0.5, 2]\nrandom w\ndistribution w ~ scenarios(samples = s)\n"
    assert result_of(sampled + "var x >= 0\nvar y >= 0 recourse\n" + rest).status != "unbounded"
