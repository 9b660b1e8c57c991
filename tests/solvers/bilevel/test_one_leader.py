from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar
from support.models import listed, result_of, solved


def instance(seed):
    """Two decisions each in [0, 4]. The last row is the leader's."""
    random = np.random.default_rng(seed)
    return (
        random.integers(-4, 5, (4, 4)),
        random.integers(0, 9, 4),
        random.integers(-5, 6, 4),
        random.integers(-4, 5, 2),
    )


def model(rows, limits, mine, theirs, kinds=("", "", ""), worth=1, size=1, sense="minimize", more=""):
    return f"""param A[1..4, 1..4] = {listed(rows)}
    param b[1..4] = {listed(limits)}
    param c[1..4] = {listed(mine)}
    param d[1..2] = {listed(theirs)}
    let use[r in 1..4] = A[r, 1] * x[1] + A[r, 2] * x[2] + A[r, 3] * y + A[r, 4] * z
    var x[1..2] in [0, 4] {kinds[0]}
    minimize lead: c[1] * x[1] + c[2] * x[2] + c[3] * y + c[4] * z
    constraint own: use[4] <= b[4] + 4
    follower F
      var y in [0, 4] {kinds[1]}
      var z in [0, 4] {kinds[2]}
      {sense} follow: {worth} * (d[1] * y + d[2] * z)
      constraint rule[r in 1..3]: {size} * use[r] <= {size} * b[r]
      {more}
    end"""


def by_vertices(rows, limits, mine, theirs):
    normals = np.vstack([rows, np.eye(4), -np.eye(4)])
    heights = np.concatenate([limits + np.array([0, 0, 0, 4]), [4] * 4, [0] * 4])
    tight = np.array(list(combinations(range(12), 4)))
    tight = tight[np.abs(np.linalg.det(normals[tight])) > 1e-9]
    points = np.linalg.solve(normals[tight], heights[tight][:, :, None])[:, :, 0]
    points = points[(points @ normals.T <= heights + 1e-9).all(axis=1)]
    for point in points[np.argsort(points @ mine)]:
        least = linprog(theirs, rows[:3, 2:], limits[:3] - rows[:3, :2] @ point[:2] + 1e-10, bounds=(0, 4)).fun
        if theirs @ point[2:] <= least + 1e-7:
            return point @ mine
    return None


def by_grid(rows, limits, mine, theirs, whole):
    """The leader is whole. `whole` says which of the follower's decisions are."""
    values = []
    for x in map(np.array, product(range(5), repeat=2)):
        left, options = limits - rows[:, :2] @ x, [range(5) if is_whole else [None] for is_whole in whole]
        boxes = [[(0, 4) if v is None else (v, v) for v in choice] for choice in product(*options)]
        replies = [(linprog(theirs, rows[:3, 2:], left[:3], bounds=box), box) for box in boxes]
        least = min((found.fun for found, _ in replies if found.success), default=None)
        for box in (box for found, box in replies if found.success and found.fun <= least + 1e-9):
            limit = [*left[:3], left[3] + 4, least + 1e-9]
            favour = linprog(mine[2:], np.vstack([rows[:, 2:], theirs]), limit, bounds=box)
            values += [mine[:2] @ x + favour.fun] if favour.success else []
    return min(values, default=None)


DISGUISES = [
    {},
    {"worth": 1e-4},
    {"worth": 1e6, "size": 1e-4},
    {"worth": -1, "sense": "maximize", "size": 1e6},
    {"more": "constraint far: y + z <= 1e7"},
]


def agrees(result, best):
    assert result["status"] == ("infeasible" if best is None else "optimal"), result["message"]
    assert result["objective"] == pytest.approx(best, abs=1e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(24))
def test_linear_programs_against_their_vertices(seed):
    best = by_vertices(*instance(seed))
    for disguise in DISGUISES:
        agrees(solved(model(*instance(seed), **disguise), "kkt"), best)
    for method in ("climb", "regularize", "penalize", "smooth", "sqp", "strong-duality")[seed % 3 :: 3]:
        result = solved(model(*instance(seed)), method, bits=3)
        assert result["status"] in ("feasible", "optimal", "infeasible", "not_converged"), result["message"]
        assert result["objective"] is None or result["objective"] >= best - 1e-5, method


@pytest.mark.parametrize("seed", range(8))
def test_a_whole_leader_by_three_methods(seed):
    best = by_grid(*instance(seed), (False, False))
    for method, disguise in zip(("kkt", "strong-duality", "ccg") * 2, [*DISGUISES, {}], strict=True):
        agrees(solved(model(*instance(seed), ("integer", "", ""), **disguise), method), best)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(8))
def test_whole_followers_against_their_grid(seed):
    for disguise in DISGUISES:
        result = solved(model(*instance(seed), ("integer",) * 3, **disguise))
        agrees(result, whole_optimum(*instance(seed)))
    best = by_grid(*instance(seed), (True, False))
    for cuts, disguise in zip(("kkt", "dual") * 2, DISGUISES, strict=False):
        agrees(solved(model(*instance(seed), ("integer", "integer", ""), **disguise), cuts=cuts), best)


def whole_optimum(rows, limits, mine, theirs):
    points = np.array(list(product(range(5), repeat=4))).reshape(25, 25, 4)
    slack = limits - points @ rows.T
    costs = np.where((slack[..., :3] >= 0).all(axis=2), points[..., 2:] @ theirs, np.inf)
    chosen = np.isfinite(costs) & (costs == costs.min(axis=1, keepdims=True)) & (slack[..., 3] >= -4)
    return min((points @ mine)[chosen], default=None)


@pytest.mark.parametrize("seed", range(6))
def test_interdiction_goes_to_the_robust_oracle(seed):
    random = np.random.default_rng(seed)
    worth, weight = random.integers(1, 9, (2, 5))
    text = f"""param v[1..5] = {listed(worth)}
    param w[1..5] = {listed(weight)}
    let haul = sum(v[j] * y[j] for j in 1..5)
    var x[1..5] binary
    minimize loss: haul
    constraint few: sum(x[j] for j in 1..5) <= 2
    follower F
      var y[1..5] in [0, 1]
      maximize gain: haul
      constraint sack: sum(w[j] * y[j] for j in 1..5) <= 9
      constraint open[j in 1..5]: y[j] <= 1 - x[j]
    end"""
    boxes = ([(0, int(j not in pair)) for j in range(5)] for pair in combinations(range(5), 2))
    best = min(-linprog(-worth, [weight], [9], bounds=box).fun for box in boxes)
    assert "A max-min problem" in [step.title for step in result_of(text).steps]
    for method in (None, "kkt"):
        agrees(solved(text, method), best)
    assert solved(text, "climb")["objective"] >= best - 1e-6


def test_a_reply_with_no_prices_is_not_missed():
    text = """var x in [0, 1]
    minimize lead: x + y / 10 + 2 * sqrt(x)
    follower F
      var y
      minimize follow: y
      constraint within: y^2 <= x
    end"""
    result = solved(text, "kkt")
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(0, abs=1e-4)


CURVED = """var x in [1, 4]
minimize lead: x^2 / 4 - y - 2 * z
follower F
  var y in [0, 5]
  var z in [0, 5]
  maximize follow: 3 * y + 4 * z
  constraint within: RULE
end"""


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ("norm([y, z]) <= x", {}),
        ("y^2 + z^2 <= x^2", {}),
        ("norm([y, z]) <= x", {"levels": 4}),
        ("y^2 + z^2 <= x^2", {"segments": 12}),
    ],
)
def test_a_follower_in_a_disc(rule, options):
    result = solved(CURVED.replace("RULE", rule), "kkt", **options)
    assert result["status"] == ("feasible" if options else "optimal"), result["message"]
    assert result["objective"] == pytest.approx(4 - 2.2 * 4, abs=0.1 if options else 1e-4)


@pytest.mark.parametrize("options", [{}, {"segments": 24}])
@pytest.mark.slow
def test_a_smooth_follower(options):
    text = """var price in [0.5, 5]
    maximize profit: (price - 1) * buy
    follower F
      var buy in [0, 20]
      maximize surplus: 6 * log(1 + buy) - price * buy
    end"""
    best = -minimize_scalar(lambda price: (1 - price) * (6 / price - 1), bounds=(1, 5)).fun
    result = solved(text, "kkt", **options)
    assert result["objective"] == pytest.approx(best, rel=0.03 if options else 1e-5), result["message"]


TIED = """var order in [0, 6]
maximize earnings: 4 * east + west - 2 * order
follower Buyer
  var east in [0, 6] KIND
  var west in [0, 7]
  minimize bill: 5 * east + PRICE * west
  constraint fill: east + west >= order
end"""


@pytest.mark.parametrize("kind", ["", "integer"])
def test_a_favour_from_an_indifferent_follower_is_told(kind):
    text = TIED.replace("KIND", kind).replace("[0, 6]", "[0, 6] " + kind, 1)
    result = solved(text.replace("PRICE", "5"))
    assert (result["objective"], result["pessimistic"]) == pytest.approx((12, -6)) and "favour" in result["message"]
    assert solved(text.replace("PRICE", "6"))["pessimistic"] is None


@pytest.mark.parametrize("method", ["kkt", "ccg", "climb", "regularize"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("var west in [0, 7]", "var west", "`Buyer` (line 3) can improve without limit"),
        (">= order", ">= order + 20", "`Buyer` (line 3) cannot meet its own"),
    ],
)
def test_a_follower_with_no_reply_is_named(old, new, words, method):
    text = TIED.replace("PRICE", "-1").replace("KIND", "").replace(old, new)
    assert words in solved(text, method)["message"]


def test_then_chooses_among_the_leaders_optima():
    text = (
        TIED.replace("PRICE", "6").replace("KIND", "").replace("2 * order", "4 * order") + "\nthen maximize size: order"
    )
    assert solved(text)["values"]["order"] == pytest.approx(6)


def test_market_products_are_made_linear_and_shown():
    text = """var bid in [0, 100]
    maximize profit: (dual(balance) - 10) * ours
    follower Market
      var ours in [0, 60]
      var theirs in [0, 80]
      minimize cost: bid * ours + 30 * theirs
      constraint balance: ours + theirs == 70
    end"""
    result = result_of(text)
    told = " ".join(step.reason for step in result.steps)
    assert result.objective == pytest.approx(1200) and "dual(balance)" in told and "price(balance)" in told
    assert "Branch on the pairs" in [step.title for step in result.steps]


def test_a_dual_may_be_reported_by_any_model():
    result = solved("var x\nminimize f: 3 * x\nconstraint least: x >= 2\nlet worth = 2 * dual(least)")
    assert result["values"]["worth"] == pytest.approx(6)
