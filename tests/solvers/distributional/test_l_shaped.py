"""The L-shaped method against the extensive form, and against closed forms."""

import socket
from contextlib import closing

import numpy as np
import pytest
from support.models import result_of

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.divergences import Divergence
from saddlepoint.model.distributions.measures import tail_mean
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.backends.parametric import ParametricSolver
from saddlepoint.solvers.check.membership import most_gain
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.distributional import weights
from saddlepoint.solvers.distributional.smooth_weights import worst_in_smooth_ball
from saddlepoint.solvers.distributional.weights import worst_weights
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.studies import cluster

SWITCH = "Switch to the counterpart"
FAMILIES = {
    "known": "scenarios(samples = seen)",
    "weighted": "scenarios(samples = seen, weights = odds)",
    "histogram": "histogram(samples = seen, l1 = 0.3)",
    "kl": "divergence(kind = kl, radius = 0.1, samples = seen)",
    "chi2": "divergence(kind = chi2, radius = 0.2, samples = seen)",
}
LOSS = "sum(haul[i, j] * y[i, j] for i in I, j in J) + 20 * sum(u[j] for j in J)"
SHAPES = {
    "plain": {},
    "integer first stage": {"x": "in [0, 9] integer"},
    "mixed first stage": {
        "x": ">= 0\nvar z[I] binary\nconstraint built[i in I]: x[i] <= 20 * z[i]",
        "risk": f"9 * sum(z[i] for i in I) + expect({LOSS})",
    },
    "logic in the first stage": {"x": "in [0, 20]\nvar z binary\nconstraint one: x[1] <= 0 or x[2] <= 3 * z"},
    "no complete recourse": {"u": "in [0, 0.5]"},
    "random technology": {"held": "x[i] * d[1] / 4"},
    "random recourse matrix": {"served": "d[2] / 4 * u[j]"},
    "random costs": {"risk": f"expect({LOSS} + d[1] * y[1, 1])"},
    "cvar": {"risk": f"cvar({LOSS}, 0.2)"},
    "mean and cvar": {"risk": f"expect({LOSS}) + 0.5 * cvar({LOSS}, 0.3)"},
    "kinks": {"risk": f"expect({LOSS} + abs(d[1] * x[1] - 9) + max(y[1, 1] - sqrt(d[2]), 0) + d[1] * d[2])"},
    "curved first stage": {"risk": f"0.1 * x[1]^2 + expect({LOSS})"},
    "integer recourse": {"x": "binary", "y": "in [0, 9] integer", "held": "6.5 * x[i]"},
    "integer recourse that may fail": {
        "x": "binary",
        "y": "in [0, 9] integer",
        "held": "10.9 * x[i]",
        "u": "in [0, 0]",
    },
}


def model(family="known", count=12, seed=0, **changes):
    parts = {
        "x": ">= 0",
        "y": ">= 0",
        "u": ">= 0",
        "held": "x[i]",
        "served": "u[j]",
        "risk": f"expect({LOSS})",
    } | changes
    random = np.random.default_rng(seed)
    odds = random.integers(0, 4, count) + np.eye(count)[0]
    return f"""set I = 1..3\nset J = 1..3\nset S = 1..{count}
param seen[S, J] = {random.uniform(1, 8, (count, 3)).round(2).tolist()}
param odds[S] = {(odds / odds.sum()).tolist()}
param haul[I, J] = {random.uniform(1, 6, (3, 3)).round(1).tolist()}
random d[J]\ndistribution d ~ {FAMILIES[family]}
var x[I] {parts["x"]}\nvar y[I, J] {parts["y"]} recourse\nvar u[J] {parts["u"]} recourse
minimize cost: sum((2 + i) * x[i] for i in I) + {parts["risk"]}
constraint held[i in I]: sum(y[i, j] for j in J) <= {parts["held"]}
constraint served[j in J]: sum(y[i, j] for i in I) + {parts["served"]} >= d[j]"""


def titles(result):
    return [step.title for step in result.steps]


def require_agreement(text, method="l-shaped", oracle="counterpart", **options):
    ours, theirs = result_of(text, method, **options), result_of(text, oracle)
    assert ours.status is Status.OPTIMAL
    assert ours.checked
    assert SWITCH not in titles(ours)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-5)
    assert all(entry.lower is None or entry.lower <= theirs.objective * (1 + 1e-5) for entry in ours.trace)
    return ours


@pytest.mark.parametrize("shape", SHAPES)
def test_it_agrees_with_the_extensive_form(shape):
    require_agreement(model(count=8, **SHAPES[shape]))


@pytest.mark.sweep
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("family", "cuts"), [("weighted", 3), ("histogram", 100), ("kl", 1)])
def test_weights_and_groups_change_nothing(shape, family, cuts):
    is_integer = any(word in shape for word in ("integer", "mixed", "logic"))
    oracle = "ccg" if is_integer else "counterpart"
    require_agreement(model(family, 8, seed=cuts, **SHAPES[shape]), oracle=oracle, cuts=str(cuts))


@pytest.mark.parametrize("family", ["known", "kl"])
@pytest.mark.parametrize(
    "rule", ["expect(d[1] * x[3]) >= 20", "cvar(d[1] + d[2] - x[2], 0.25) <= 5", "expect(max(3 * d[3] - x[3], 0)) <= 4"]
)
def test_risk_measures_of_the_first_stage_in_rules(family, rule):
    text = model(family)
    assert require_agreement(f"{text}\nconstraint risky: {rule}").objective > result_of(text).objective + 0.1


def test_a_certain_cost_under_a_rule_on_the_tail():
    text = NEWSVENDOR.split("var y")[0] + "minimize cost: x\nconstraint risky: cvar(d - x, 0.1) <= 0"
    result = result_of(text)
    assert (result.method, result.status) == ("l-shaped", Status.OPTIMAL)
    assert result.objective == pytest.approx(np.mean(np.arange(18001, 20001) / 200))


@pytest.mark.parametrize("family", ["kl", "chi2"])
def test_outer_approximation_cuts_by_tangents(family):
    text = model(family)
    assert "Tangents to the worst mean" in titles(require_agreement(text, "outer-approximation"))
    assert "Tangents to the worst mean" not in titles(result_of(text, "ccg"))


@pytest.mark.parametrize("kind", ["reverse_kl", "hellinger", "j", "chi2", "alpha"])
@pytest.mark.parametrize("radius", [0.02, 1.5])
def test_bisection_finds_the_conic_programs_weights(kind, radius):
    random, divergence = np.random.default_rng(1), Divergence(kind, radius, 3.0 if radius < 1 else 0.4)
    reference, costs = random.dirichlet(np.full(20, 5)), random.normal(size=20)
    conic = worst_weights(Weighted(costs[:, None], reference, divergence=divergence), costs, SolveControl())
    found = worst_in_smooth_ball(reference, costs, divergence)
    assert divergence.between(found, reference) <= radius
    assert found @ costs == pytest.approx(conic @ costs, abs=1e-5)


@pytest.mark.parametrize("share", [0.1, 0.3])
@pytest.mark.parametrize("changes", [{"l1": 0.3}, {"l1": 2, "linf": 0.004}, {"divergence": Divergence("kl", 0.2)}])
def test_a_tails_worst_weights_by_bisection_and_the_checks_bound_by_sorting(monkeypatch, share, changes):
    random, control = np.random.default_rng(2), SolveControl()
    costs, values = random.normal(size=(2, 200)).round(1)
    ambiguity = Weighted(costs[:, None], random.dirichlet(np.full(200, 5)), **changes)
    gain = (worst_weights(ambiguity, costs, control) - ambiguity.weights) @ costs
    assert most_gain(ambiguity, costs, ambiguity.weights) == pytest.approx(gain, abs=1e-6)
    found = worst_weights(ambiguity, costs, control, ((values, share),))
    monkeypatch.setattr(weights, "_LEAST_BISECTED", 999)
    conic = worst_weights(ambiguity, costs, control, ((values, share),))
    ours, theirs = (each @ costs + tail_mean(values, each, share) for each in (found, conic))
    assert ours == pytest.approx(theirs, abs=1e-5)


NEWSVENDOR = """set S = 1..20000\nparam seen[s in S] = s / 200\nrandom d\ndistribution d ~ scenarios(samples = seen)
var x >= 0\nvar y >= 0 recourse\nminimize cost: x + expect(4 * y)\nconstraint met: x + y >= d"""


def test_auto_decomposes_many_scenarios_and_few_take_a_solve(monkeypatch):
    solves, solve_for = [], ParametricSolver.solve_for
    monkeypatch.setattr(ParametricSolver, "solve_for", lambda *given: solves.append(1) or solve_for(*given))
    result = result_of(NEWSVENDOR)
    assert result.method == "l-shaped"
    assert result.objective == pytest.approx(75 + 4 * np.mean((np.arange(1, 20001) / 200 - 75).clip(0)))
    assert len(solves) < 50
    assert result_of(model()).method == "counterpart"


def test_a_limit_keeps_a_checked_plan_and_a_bound():
    result, best = result_of(model(count=40), "l-shaped", iterations="4"), result_of(model(count=40)).objective
    assert result.status is Status.LIMIT
    assert result.checked
    assert result.bound <= best < result.objective


def test_a_lone_cvar_shows_the_best_recourse_below_its_threshold():
    text = model(**SHAPES["cvar"])
    ours, theirs = (result_of(text, name, fixes=("x[1]=4", "x[2]=4", "x[3]=4")) for name in ("l-shaped", "counterpart"))
    assert ours.distribution.outcomes == pytest.approx(theirs.distribution.outcomes)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"x": "in [0, 1]", "u": "in [0, 1]"}, Status.INFEASIBLE),
        ({"risk": f"expect({LOSS} - d[1] * x[1] * 9)"}, Status.UNBOUNDED),
        ({"risk": "expect(-u[1])"}, Status.UNBOUNDED),
    ],
)
def test_models_without_an_answer(changes, status):
    text = model(**changes)
    assert result_of(text, "l-shaped").status is result_of(text, "counterpart").status is status


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"y": "in [0, 9] integer"}, "must be binary"),
        ({"risk": f"expect({LOSS} + u[1]^2)"}, "linear in the decisions"),
        ({"risk": LOSS}, "sum of `expect` and `cvar`"),
    ],
)
def test_it_says_what_it_cannot_take(changes, reason):
    assert reason in result_of(model(**changes), "l-shaped").message


def test_a_model_cannot_name_a_scheduler():
    assert "no option `scheduler`" in result_of(model(), "l-shaped", scheduler="here").message


@pytest.mark.slow
def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECTING", 0.2)
    with closing(socket.socket()) as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        assert "No Dask scheduler answers" in solve(Job(Source(model()), "l-shaped", scheduler=address)).message
        assert "The cluster was not used" in titles(solve(Job(Source(model()), "counterpart", scheduler=address)))


@pytest.mark.slow
def test_a_cluster_gives_the_same_answer_and_this_machine_takes_over_without_workers(monkeypatch, tmp_path):
    from distributed import LocalCluster

    source = Source(model(count=100, **SHAPES["random costs"]))
    alone = solve(Job(source, "l-shaped"))
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "local_directory": tmp_path}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as local:
        job = Job(source, "l-shaped", scheduler=local.scheduler_address)
        remote = solve(job)
        monkeypatch.setattr(cluster, "PATIENCE", 0.1)
        local.sync(local.workers[0].close)
        rescued = solve(job)
    assert "On a cluster" in titles(remote)
    assert "Back on this computer" in titles(rescued)
    assert remote.objective == rescued.objective == alone.objective
