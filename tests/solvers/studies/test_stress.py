"""Stress figures against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import CrossValidationJob, Job, StressJob
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.studies import radius
from saddlepoint.solvers.studies.requests import stress_job

RUSH = """
uncertain demand in [0, 100] nominal 50
var stock >= 0
var rush in [0, 30] recourse
minimize cost: stock + 3 * rush
constraint met: stock + rush >= demand
"""
BELL = """
param usual = 100
param variance = 400
random demand
distribution demand ~ normal(mean = usual, covariance = variance)
var stock
minimize cost: stock
constraint enough: prob(stock >= demand) >= 0.9
"""


def stress_of(text, samples=4000, origin="model", spread=1.0, data=None, seed=0):
    job = Job(Source(text) if isinstance(text, str) else text)
    return solve(stress_job(job, solve(job), samples, seed, origin, spread, data))


def within(value, interval):
    """Twice the interval, so that no seed is lucky or unlucky."""
    low, high = interval
    return abs(value - (low + high) / 2) <= high - low


def test_recourse_over_an_interval():
    stress = stress_of(RUSH, 500).stress
    plan, naive = stress.plan, stress.naive
    assert within(100, plan.mean_interval) and plan.violation_rate == 0  # stock 100 is best at the worst case
    assert plan.violation_interval == pytest.approx((0, 1 - 0.025 ** (1 / 500)))
    assert stress.naive_plan == {"stock": pytest.approx(50)}
    assert within(0.2, naive.violation_interval)  # demand above 80
    assert within(50 + 3 * (30**2 / 2) / 80, naive.mean_interval)
    assert 135 < naive.worst <= 140 and stress.gain[1] < 0


@pytest.mark.parametrize("spread", [1, 2])
def test_a_chance_rule_under_a_normal(spread):
    stress = stress_of(BELL, spread=spread).stress
    assert within(norm.sf(norm.ppf(0.9) / spread), stress.plan.violation_interval)
    assert within(0.5, stress.naive.violation_interval)
    assert stress.naive.averages == {"enough": "broken"}
    assert (stress.plan.averages["enough"] == "broken") == (spread == 2)


def test_the_worst_of_a_profit_is_its_least():
    plan = stress_of(open_model("newsvendor")).stress.plan
    demand, share = np.array([40, 60, 80, 100, 120, 150]), np.array([0.1, 0.15, 0.25, 0.25, 0.15, 0.1])
    profit = 5 * np.minimum(demand, 80) - 2 * 80
    assert within(share @ profit, plan.mean_interval) and plan.worst == plan.tail == pytest.approx(40)
    margin = 1.96 * np.sqrt(share @ (profit - share @ profit) ** 2 / 4000)
    assert plan.mean_interval[1] - plan.mean == pytest.approx(margin, rel=0.06)


def test_held_back_rows_are_used_as_they_are():
    stress = stress_of(RUSH, data=("later.csv", b"day;Demand\nMon;40\nTue;70,5\nWed;120\nThu;140\n")).stress
    assert stress.plan.values.tolist()[:3] == pytest.approx([100, 100, 160]) and stress.plan.violation_rate == 0.25
    assert stress.naive.mean == pytest.approx((50 + 111.5) / 2) and stress.naive.violation_rate == 0.5


@pytest.mark.parametrize(
    ("table", "words"), [(b"a,b,c\n1,2,3\n", "no column for `demand`"), (b"demand\n1\nmany\n2\n", "holds no number")]
)
def test_a_table_that_does_not_fit_is_refused(table, words):
    result = stress_of(RUSH, data=("later.csv", table))
    assert result.diagnostics and words in result.message


def test_regret_is_measured_against_hindsight():
    text = "uncertain d in [0, 10]\nvar x\nvar gap recourse\nminimize miss: regret(gap + d)\n"
    plan = stress_of(text + "constraint up: gap >= x - d\nconstraint down: gap >= d - x", 800).stress.plan
    assert within(2.5, plan.mean_interval) and 4.9 < plan.worst <= 5 + 1e-6


def test_a_causal_plan_follows_its_rule_and_never_passes_its_promise():
    source = open_model("inventory")
    plan = stress_of(source, 200, "edge").stress.plan
    assert plan.violation_rate == 0 and plan.worst <= solve(Job(source)).objective + 1e-4
    assert stress_of(source, 200, spread=2).stress.plan.violation_rate > 0


def test_a_seed_fixes_the_outcomes():
    one, same, other = (stress_of(BELL, 500, seed=seed).stress.naive.violation_rate for seed in (1, 1, 2))
    assert one == same != other


def test_stop_ends_it():
    assert solve(StressJob(Source(RUSH), plan={"stock": 1}), stop=lambda: True).status == "cancelled"


SHIFTED = """
set Day = 1..5
param seen[Day] = [10, 20, 30, 40, 100]
random demand
distribution demand ~ wasserstein(samples = seen, radius = 3)
var stock
minimize cost: stock
constraint enough: expect(demand) <= stock
"""


def test_cross_validation_never_shows_a_plan_its_own_sample():
    """Each plan is the mean of the other four samples, plus the radius."""
    result = solve(CrossValidationJob(Source(SHIFTED), radius=2, folds=5))
    others = (200 - np.array([10, 20, 30, 40, 100])) / 4
    assert sorted(result.stress.plan.values) == pytest.approx(sorted(others + 2))


def test_the_least_radius_that_keeps_a_chance_rule_is_chosen():
    source = open_model("reserve")
    results = {value: solve(CrossValidationJob(source, radius=value, folds=3)) for value in (0.01, 2.0, 3.0)}
    trials = {value: result.stress.plan for value, result in results.items()}
    assert trials[0.01].violation_rate > 0.1 >= trials[2.0].violation_rate
    assert radius.choose_radius(trials, results[2.0].goal) == 2.0


def test_a_radius_is_written_where_it_stands():
    analysis = analyse(Source(SHIFTED))
    assert radius.with_radius(analysis, analysis.problem.families[0], 0.5) == SHIFTED.replace("= 3)", "= 0.5)")


def test_a_file_is_not_taken_for_the_models_own_samples():
    text = "random d\ndistribution d ~ scenarios(samples = [1, 2, 3])\nvar x in [0, 5]\nminimize f: expect(d * x)"
    in_sample = "The plan was made from these same samples, so held-back data is a harder test."
    for data, is_noted in ((None, True), (("own samples.csv", b"d\n1\n4\n"), False)):
        job = StressJob(Source(text), plan={"x": 0.0}, samples=10, data=data)
        assert (in_sample in solve(job, lambda _: None, lambda: False).stress.notes) == is_noted
