"""The ways that large distributional models take, against the plain way or a closed form."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers import engine
from saddlepoint.solvers.check.unions import union_chance
from saddlepoint.solvers.distributional import (
    block_atoms,
    fixed_slopes,
    formulation,
    moment_atoms,
    pair_generation,
    solving,
    tail_cuts,
    tail_search,
)
from saddlepoint.solvers.distributional.spherical_radial import Rays
from tests.support.models import solved, vector

MODELS = Path(__file__).parents[3] / "benchmarks" / "models"
BALL = "wasserstein(samples = seen, radius = 0.1, norm = 1)"
SMALL = ("n=4", "days=40")


def dispatch(family=BALL):
    spare = 25 if family.startswith("moments") else 14  # so that some limits bind
    return (MODELS / "dispatch.saddle").read_text("utf-8").replace(BALL, family).replace("45 + abs", f"{spare} + abs")


def passes(result, status):
    assert (result["status"], result["check"]["passed"]) == (status, True), result["message"]
    return result["objective"]


def stopped_at(text, phase, method=None, settings=()):
    phases = []
    job = Job(Source(text), method, {}, settings)
    return public(engine.solve(job, lambda news: phases.append(news.phase), lambda: phase in phases))


@pytest.mark.sweep
@pytest.mark.parametrize("family", ["moments(samples = seen)", "normal(mean = centre, covariance = spread)"])
@pytest.mark.parametrize("is_negated", [False, True])
def test_a_block_of_cones_agrees_with_one_line_at_a_time(family, is_negated, monkeypatch):
    text = dispatch(family) + "param centre[Farms] = 1\nparam spread[v in Farms, w in Farms] = 20 * 0.5^abs(v - w)"
    if is_negated:
        text = text.replace("prob(flow[l] <= limit[l]) >= 0.95", "prob(flow[l] >= limit[l]) <= 0.05")
    together = solved(text, settings=SMALL)
    for module in (formulation, block_atoms):
        monkeypatch.setattr(module, "MANY", np.inf)
    apart = solved(text, settings=SMALL)
    assert passes(together, "optimal") == pytest.approx(passes(apart, "optimal"), rel=1e-6)
    assert together["by_line"].keys() == apart["by_line"].keys()
    for name in (f"{side}[{line}]" for side in ("forward", "backward") for line in range(1, 5)):
        ours, theirs = (each["by_line"][name]["distribution"]["chance"]["worst"] for each in (together, apart))
        assert ours == pytest.approx(theirs, abs=2e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("norm", ["1", "2", "inf"])
@pytest.mark.parametrize("is_joint", [False, True])
def test_tail_cuts_agree_with_the_whole_program(norm, is_joint, monkeypatch):
    text = dispatch(BALL.replace("norm = 1", f"norm = {norm}"))
    if is_joint:
        text = text.replace(
            "[l in Lines]: prob(flow[l] <= limit[l])", ": prob(all(flow[l] <= limit[l] for l in Lines))"
        )
    whole = solved(text, "cvar", settings=SMALL)
    monkeypatch.setattr(tail_cuts, "_FEW_ROWS", 0)
    assert passes(solved(text, "cvar", settings=SMALL), "feasible") == pytest.approx(
        passes(whole, "feasible"), rel=1e-6
    )


@pytest.mark.parametrize(("family", "method"), [("moments(samples = seen)", None), (BALL, "cvar")])
def test_the_check_bounds_each_line_by_itself(family, method, monkeypatch):
    """The plan is made for twice the risk, and the reported distributions hide it."""
    honest_solve, honest_atoms = solving.solve_counterpart, block_atoms._distributions

    def loosen(constraint):
        if constraint.event:
            return replace(constraint, event=replace(constraint.event, rest=constraint.event.rest * 4.0))
        return replace(constraint, tails=tuple(replace(tail, share=4 * tail.share) for tail in constraint.tails))

    def hide(*arguments):
        found = honest_atoms(*arguments)
        return {place: replace(each, supremum=-1.0, cases=0 * each.cases) for place, each in found.items()}

    monkeypatch.setattr(
        solving, "solve_counterpart", lambda dro, *rest: honest_solve(dro.map_constraints(loosen), *rest)
    )
    monkeypatch.setattr(block_atoms, "_distributions", hide)
    result = solved(dispatch(family), method, settings=SMALL)
    failed = [item for item in result["check"]["items"] if not item["passed"]]
    assert result["status"] != "optimal" and any("By a bound over all" in item["detail"] for item in failed)


@pytest.mark.sweep
@pytest.mark.parametrize("family", ["moments(samples = seen)", BALL])
def test_many_tail_means_agree_with_one_line_at_a_time(family, monkeypatch):
    text = dispatch(family).split("constraint running")[0]
    text += "constraint within[l in Lines, way in 0..1]: cvar((2 * way - 1) * flow[l], 0.05) <= limit[l]"
    together = solved(text, settings=SMALL)
    for module in (formulation, block_atoms):
        monkeypatch.setattr(module, "MANY", np.inf)
    assert passes(together, "optimal") == pytest.approx(passes(solved(text, settings=SMALL), "optimal"), rel=1e-5)
    assert (
        together["objective"]
        > solved(text.split("constraint within")[0] + "constraint idle: expect(surplus) <= 99", settings=SMALL)[
            "objective"
        ]
        + 1
    )


FUND = """
set Days = 1..60
set Assets = 1..3
param seen[s in Days, a in Assets] = 1 + 0.05 * a + 0.2 * a * sin(s * s * a + a)^5
random gain[Assets]
distribution gain ~ wasserstein(samples = seen, radius = 0.0005, norm = 1)
var hold[Assets] in [0, 10]
minimize outlay: sum(hold[a] for a in Assets)
constraint enough: prob(sum(gain[a] * hold[a] for a in Assets) >= 1) >= 0.8
"""


@pytest.mark.slow
def test_giving_up_samples_lies_between_the_tail_mean_and_the_optimum():
    exact, search = passes(solved(FUND), "optimal"), solved(FUND, "tail-search")
    assert search["bound"] <= exact + 1e-6
    assert exact - 1e-6 <= passes(search, "feasible") < passes(solved(FUND, "cvar"), "feasible") - 1e-3


def test_a_search_that_is_stopped_keeps_the_safe_plan(monkeypatch):
    monkeypatch.setattr(tail_search, "_FEW_SWITCHED_ROWS", 0)
    result = stopped_at(FUND, "Rewriting")
    assert passes(result, "cancelled") == pytest.approx(solved(FUND, "tail-search")["objective"])


@pytest.mark.parametrize("support", ["", " in [-9.5, 9.5]"])
@pytest.mark.slow
def test_auto_avoids_a_search_with_too_many_binaries(support):
    result = solved(dispatch().replace("random error[Farms]", f"random error[Farms]{support}"), settings=("n=4",))
    assert result["method"] == "tail-search" and result["bound"] <= passes(result, "feasible")


@pytest.mark.parametrize("measure", ["expect({})", "cvar({}, 0.3)"])
def test_one_matrix_block_agrees_with_one_for_each_piece(measure, monkeypatch):
    loss = "sum(late[i] for i in Visits) + late[n]"
    text = (MODELS / "appointments.saddle").read_text("utf-8").replace(f"expect({loss})", measure.format(loss))
    monkeypatch.setattr(fixed_slopes, "is_worthwhile", lambda *_: True)
    compact = solved(text, settings=("n=3",))
    monkeypatch.setattr(fixed_slopes, "is_worthwhile", lambda *_: False)
    monkeypatch.setattr(moment_atoms, "_FEW_CELLS", np.inf)
    assert passes(compact, "optimal") == pytest.approx(passes(solved(text, settings=("n=3",)), "optimal"), rel=1e-5)


def test_vertex_generation_has_a_checked_plan_after_its_first_round(monkeypatch):
    text = (MODELS / "appointments.saddle").read_text("utf-8")
    best = passes(solved(text, settings=("n=4",)), "optimal")
    monkeypatch.setattr(solving, "_MOST_VERTICES", 1)
    result = stopped_at(text, "Round 2: planning", settings=("n=4",))
    assert result["bound"] - 1e-4 <= best <= passes(result, "cancelled")


GOODS = """
set Goods = 1..4
set Days = 1..8
param seen[s in Days, i in Goods] = 20 + 18 * sin(s * s * i + i)
random demand[Goods] in [0, 40]
distribution demand ~ wasserstein(samples = seen, radius = 4, norm = NORM)
var order[Goods] >= 0
maximize takings: expect(sum((1 + i) * min(order[i], demand[i]) - order[i] for i in Goods))
"""


@pytest.mark.parametrize("norm", ["2", "inf"])
def test_generated_pairs_agree_with_all_of_them(norm, monkeypatch):
    text = GOODS.replace("NORM", norm)
    best = passes(solved(text), "optimal")
    monkeypatch.setattr(pair_generation, "_FEW_PAIRS", 0)
    generated, early = solved(text), stopped_at(text, "Round 2: planning")
    assert len(generated["trace"]) > 1 and passes(generated, "optimal") == pytest.approx(best, rel=1e-5)
    assert passes(early, "cancelled") <= best <= early["bound"]


@pytest.mark.parametrize(
    ("written", "loss"),
    [("log(1 + exp(-{}))", lambda z: np.logaddexp(0, -z)), ("norm([1, 2 - {}], 2)", lambda z: np.hypot(1, 2 - z))],
)
@pytest.mark.parametrize(("norm", "dual"), [("1", np.inf), ("2", 2)])
def test_a_lipschitz_loss_pays_the_radius_times_its_slope(written, loss, norm, dual):
    seen = np.sin(np.arange(1, 21)[:, None] ** 2 * np.arange(1, 3)) + 0.4
    result = solved(f"""
        param seen[s in 1..20, j in 1..2] = sin(s * s * j) + 0.4
        random row[1..2]
        distribution row ~ wasserstein(samples = seen, radius = 0.1, norm = {norm})
        var b[1..2]
        minimize loss: expect({written.format("sum(b[j] * row[j] for j in 1..2)")})
    """)
    direct = optimize.minimize(
        lambda b: loss(seen @ b).mean() + 0.1 * np.linalg.norm(b, dual), [1.0, 0.5], method="Nelder-Mead", tol=1e-10
    )
    assert passes(result, "optimal") == pytest.approx(direct.fun, rel=1e-5)


def test_both_integrators_match_a_product_of_normals():
    rooms = np.array([1.5, 2.0, 2.5, 1.8])
    exact = 1 - stats.norm.cdf(rooms).prod()
    exits = Rays(4, 0).exits(np.eye(4), rooms)
    assert abs(exits.chance - exact) <= 4 * exits.error < 1e-3 * 4
    assert union_chance(np.eye(4), rooms, 0) == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize(
    "rule",
    [
        "prob(all(inflow[i] <= room[i] for i in Basins)) >= 0.95",
        "prob(any(inflow[i] >= room[i] for i in Basins)) <= 0.05",
    ],
)
def test_a_joint_normal_chance_is_met_and_not_by_much(rule):
    text = (MODELS / "basins.saddle").read_text("utf-8").split("constraint safe:")[0] + f"constraint safe: {rule}"
    result, place = solved(text, settings=("n=3",)), np.arange(1, 4)
    deviations = 20 + 5 * np.cos(place)
    covariance = np.outer(deviations, deviations) * 0.7 ** np.abs(place[:, None] - place)
    normal = stats.multivariate_normal(100 + 30 * np.sin(place), covariance, seed=0)
    assert result["bound"] <= passes(result, "feasible")
    assert 0.95 - 1e-5 <= normal.cdf(vector(result, "room", 3)) <= 0.9505
