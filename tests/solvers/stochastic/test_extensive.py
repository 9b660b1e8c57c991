"""Leaders and players under `random` unknowns, against closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import compiled, listed, result_of, solved, vector

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import ReactionJob, StressJob
from saddlepoint.solvers import engine, over_outcomes
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.methods import choices

PRICES = np.linspace(0, 100, 10_001)[:, None]
SIZES, ODDS = np.array([60, 100, 140]), np.array([0.2, 0.5, 0.3])
SHOP = "follower Shop\nvar sold >= 0 recourse\nmaximize takings: (market - sold - price) * sold\nend\n"
MARGIN = "(price - 20) * sold"
TAKINGS = "(market - sum(sold[g] for g in Firms)) * sold[f]"


def market(sizes=SIZES, odds=ODDS, family="scenarios(samples = sizes, weights = odds)"):
    data = f"set S = 1..{len(sizes)}\nparam sizes[S] = {listed(sizes)}\nparam odds[S] = {listed(odds)}\n"
    return f"{data}random market\ndistribution market ~ {family}\n"


def wholesale(goal=f"expect({MARGIN})", shop=SHOP, **data):
    return f"{market(**data)}var price in [0, 100]\nmaximize margin: {goal}\n{shop}"


def race(goal=f"expect({TAKINGS})", **data):
    firm = "var capacity[f] >= 0\nvar sold[f] >= 0 recourse\nconstraint within[f]: sold[f] <= capacity[f]\n"
    firm += f"maximize profit: {goal} - 10 * capacity[f]\n"
    return f"{market(**data)}set Firms = 1..2\nplayer Firm[f in Firms]\n{firm}end\n"


def margins(sizes=SIZES):
    return (PRICES - 20) * ((sizes - PRICES) / 2).clip(0)


def lowest_mean(values, odds, share):
    order = np.argsort(values, axis=-1)
    inside = (share - odds[order].cumsum(axis=-1) + odds[order]).clip(0, odds[order])
    return (inside * np.take_along_axis(values, order, -1)).sum(axis=-1) / share


def by_outcome(result):
    stage = result.tree[-1]
    return stage.values[np.argsort(stage.seen[:, 0])]


def assert_optimal(result, value, close=1e-4):
    assert result["status"] == "optimal", result["message"]
    assert result["objective"] == pytest.approx(value, rel=close)


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["kkt", "parametric"])
@pytest.mark.parametrize("seed", range(4))
def test_a_leader_agrees_with_a_grid(seed, method):
    random = np.random.default_rng(seed)
    sizes, odds, caution = random.integers(30, 160, 4), random.dirichlet(np.ones(4)), seed / 3
    goal = f"{1 - caution} * expect({MARGIN}) - {caution} * cvar(-{MARGIN}, 0.6)"
    best = ((1 - caution) * margins(sizes) @ odds + caution * lowest_mean(margins(sizes), odds, 0.6)).max()
    assert_optimal(solved(wholesale(goal, sizes=sizes, odds=odds), method), best)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("goal", "value"),
    [
        (f"prob({MARGIN} >= 700)", ((margins() >= 700) @ ODDS).max()),
        (f"cvar({MARGIN}, 0.5)", -lowest_mean(-margins(), ODDS, 0.5).min()),
        (MARGIN, margins().min(axis=1).max()),
        (f"expect({MARGIN})\nconstraint volume: expect(sold) >= 25", (54 - 20) * 25),
    ],
    ids=["chance", "best-tail", "worst-outcome", "rule-on-a-mean"],
)
def test_other_measures(goal, value):
    result = solved(wholesale(goal))
    assert result["status"] in ("optimal", "feasible")
    assert result["objective"] == pytest.approx(value, rel=1e-4)


def test_one_scenario_is_the_certain_model():
    certain = "param market = 100\nvar price in [0, 100]\nmaximize margin: " + MARGIN + "\n"
    one, other = solved(wholesale(sizes=[100], odds=[1])), solved(certain + SHOP.replace(" recourse", ""))
    assert one["values"] == pytest.approx(other["values"])
    assert one["payoffs"] == pytest.approx(other["payoffs"])
    assert vector(solved(race(sizes=[100], odds=[1])), "capacity", 2) == pytest.approx(30, rel=1e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("takings", ["X", "expect(X)", "-cvar(-X, 0.3)"])
def test_a_reply_is_best_in_an_outcome_that_counts_for_nothing(takings):
    shop = SHOP.replace("(market - sold - price) * sold", takings.replace("X", "(market - sold - price) * sold"))
    result = result_of(wholesale(shop=shop, odds=[0.5, 0.5, 0]))
    assert result.status == "optimal"
    assert by_outcome(result)[:, 0] == pytest.approx((SIZES - 50) / 2)


@pytest.mark.sweep
def test_a_follower_who_stocks_up_early_still_sells_well_in_every_outcome():
    shop = "follower Shop\nvar stock >= 0\nvar sold >= 0 recourse\nconstraint have: sold <= stock\n"
    shop += "maximize takings: expect((market - sold) * sold) - price * stock\nend\n"
    result = result_of(wholesale("(price - 20) * stock", shop, sizes=[20, 100], odds=[0, 1]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(800))
    assert by_outcome(result)[:, 0] == pytest.approx([10, 20])


@pytest.mark.sweep
def test_the_worst_weights():
    values = margins() @ ODDS - 0.15 * np.ptp(margins(), axis=1)
    result = solved(wholesale(family="histogram(samples = sizes, weights = odds, l1 = 0.3)"))
    assert_optimal(result, values.max())


@pytest.mark.sweep
def test_a_rule_holds_under_the_worst_weights():
    text = wholesale(
        "price\nconstraint volume: expect(sold) >= 25", family="histogram(samples = sizes, weights = odds, l1 = 0.2)"
    )
    assert_optimal(solved(text), 104 - 0.1 * 80 - 50)


@pytest.mark.sweep
def test_a_divergence_agrees_with_its_dual():
    scales, values = np.geomspace(50, 5e4, 400)[:, None, None], margins()[::10]
    best = (-scales[..., 0] * (0.1 + np.log(np.exp(-values / scales) @ ODDS))).max()
    family = "divergence(samples = sizes, weights = odds, kind = kl, radius = 0.1)"
    assert_optimal(solved(wholesale(family=family), "parametric"), best)


@pytest.mark.slow
def test_a_sampled_law_is_an_estimate():
    result = solved(wholesale(family="normal(mean = 100, covariance = 25)"), samples=16)
    assert (result["status"], result.get("bound")) == ("approximate", None)
    assert result["objective"] == pytest.approx(800, rel=0.02)


def test_each_outcome_has_its_own_price():
    grid = "follower Grid\nvar ours in [0, 80] recourse\nvar theirs >= 0 recourse\n"
    grid += "minimize bill: price * ours + 90 * theirs\nconstraint balance: ours + theirs == market\nend\n"
    assert_optimal(solved(wholesale("expect(dual(balance) * ours) - 0.1 * price", grid)), 90 * (12 + 64) - 9)


@pytest.mark.sweep
@pytest.mark.parametrize(("seed", "share"), [(0, 1), (1, 1), (2, 0.7)])
def test_no_firm_gains_on_a_grid(seed, share):
    random = np.random.default_rng(seed)
    sizes, odds = np.sort(random.choice(np.arange(30, 160), 3, replace=False)), random.dirichlet(np.full(3, 4))
    result = result_of(race(f"-cvar(-{TAKINGS}, {share})", sizes=sizes, odds=odds))
    assert result.status == "equilibrium"
    for firm in (0, 1):
        left, capacities = sizes - by_outcome(result)[:, 1 - firm], PRICES
        sold = np.minimum(capacities, left / 2)
        best = (lowest_mean((left - sold) * sold, odds, share) - 10 * capacities[:, 0]).max()
        assert result.payoffs[0].values[firm] == pytest.approx(best, rel=1e-4)


def test_a_shared_rule_holds_in_each_outcome():
    result = result_of(race() + "shared most: sum(sold[f] for f in Firms) <= 50\n")
    assert by_outcome(result).sum(axis=1) == pytest.approx([40, 50, 50], rel=1e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [1e-5, 1e6])
def test_units_change_nothing(unit):
    text = wholesale(sizes=SIZES * unit).replace("[0, 100]", f"[0, {100 * unit}]").replace("- 20", f"- {20 * unit}")
    assert_optimal(solved(text), (margins() @ ODDS).max() * unit**2)
    game = solved(race(sizes=SIZES * unit).replace("10 *", f"{10 * unit} *"))
    assert vector(game, "capacity", 2) == pytest.approx(vector(solved(race()), "capacity", 2) * unit, rel=1e-3)


@pytest.mark.parametrize("text", [wholesale(), race()], ids=["leader", "game"])
def test_the_check_does_not_trust_the_expansion(text, monkeypatch):
    build = over_outcomes.build_extensive_form

    def build_wrongly(problem, outcomes, weightings, _):
        form = build(problem, replace(outcomes, points=outcomes.points + 5), weightings)
        right = build(problem, outcomes, weightings)
        return replace(right, problem=replace(form.problem, formulas=right.problem.formulas))

    monkeypatch.setattr(over_outcomes, "build_extensive_form", build_wrongly)
    result = result_of(text)
    assert result.status == "not_converged"
    assert any("gains alone" in item.name and not item.passed for item in result.check)


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        (wholesale(shop=SHOP.replace(" recourse", "")), "write `expect(…)`"),
        (wholesale(family="wasserstein(samples = sizes, radius = 1)"), "use `scenarios`"),
        (race(family="histogram(samples = sizes, l1 = 0.2)"), "for profit"),
        (wholesale(f"sqrt(cvar({MARGIN}, 0.5))"), "must be a term"),
    ],
    ids=["no-average", "moving-samples", "wary-player", "nested-tail"],
)
def test_refusals(text, mend):
    result = solved(text)
    assert result["status"] == "error" and mend in result["message"]


def test_the_window_offers_the_methods_of_the_extensive_form():
    assert next(found.method.name for found in choices(compiled(wholesale())) if found.suits) == "kkt"


@pytest.mark.slow
def test_a_stress_test_plays_each_outcome_out():
    stress = engine.solve(StressJob(Source(wholesale()), plan={"price": 70}, samples=40)).stress
    assert set(stress.plan.values.round(3)) == {0, 750, 1750}
    assert stress.naive_plan == pytest.approx({"price": 62})
    game = engine.solve(StressJob(Source(race()), plan={"capacity[1]": 30, "capacity[2]": 30}, samples=40)).stress
    assert set(game.plan.values.round(1)) == {200, 1800, 4200}


@pytest.mark.slow
def test_reaction_curves_are_means():
    goals, moves = engine.solve(ReactionJob(Source(wholesale()), plan={"price": 70}, name="price")).responses
    sold = ((SIZES - goals.xs[:, None]) / 2).clip(0) @ ODDS
    assert moves.series["sold"] == pytest.approx(sold, abs=1e-3)
    assert goals.series["margin"] == pytest.approx((goals.xs - 20) * sold, abs=0.05)


PRICE_TAKER = """
    param seen[1..2] = [30, 120]
    random market
    distribution market ~ scenarios(samples = seen)
    var price >= 0 recourse
    player Firm
      var built >= 0
      var sold >= 0 recourse
      maximize profit: expect((price - 10) * sold) - 15 * built
      constraint room: sold <= built
    end
    constraint clears: price >= 0 complements sold >= market - price
"""


def test_a_price_at_marginal_cost_is_an_equilibrium_under_expect():
    text = "param seen[1..2] = [30, 40]\nrandom a\ndistribution a ~ scenarios(samples = seen)\nvar p >= 0\n"
    text += "player Firm\nvar q >= 0\nmaximize profit: expect((p - 10 - 0.1 * a) * q)\nconstraint room: q <= 80\nend\n"
    result = solved(text + "constraint clears: p >= 0 complements q >= expect(a) - p")
    assert (result["status"], result["values"]["p"]) == ("equilibrium", pytest.approx(13.5))


@pytest.mark.sweep
def test_a_stress_test_plays_an_outcome_whose_price_is_marginal_cost():
    source = Source(PRICE_TAKER)
    score = solve(StressJob(source, plan={"built": 80}, samples=12)).stress.plan
    assert score.worst == pytest.approx(-15 * 80)


def test_the_line_that_is_advised_for_a_follower_under_doubt_works():
    early = "follower Shop\nvar sold >= 0\nmaximize takings: expect((market - sold - price) * sold)\nend\n"
    model = wholesale(shop=early, family="histogram(samples = sizes, weights = odds, l1 = 0.2)")
    advice = result_of(model).message.split("`")[-2]
    line = advice.replace("…", "market", 1).replace("…", "samples = sizes, weights = odds")
    assert solved(model + line)["objective"] == pytest.approx((SIZES @ ODDS - 20) ** 2 / 8, rel=1e-5)
