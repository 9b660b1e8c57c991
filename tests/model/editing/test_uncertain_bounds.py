"""A number that bounds a decision still bounds it once it is uncertain."""

import pytest
from support.models import result_of

from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.transformations.periods import period_lists
from saddlepoint.model.editing.transformations.uncertain import Doubt, made_uncertain
from saddlepoint.model.editing.transformations.waiting import propose_timings

STALL = """param demand = 10
var order >= 0
var sold in [0, demand]
maximize 3 * sold - order
constraint sold <= order
"""
SEASON = """set Months = {Jan, Feb}
param demand[Months] = 10
var make[Months] >= 0
var stock[Months] >= 0
var sold[m in Months] in [0, demand[m]]
maximize sum(3 * sold[m] - make[m] - stock[m] for m in Months)
constraint [m in Months]: stock[m] == (if m == "Jan" then 0 else stock[m - 1]) + make[m] - sold[m]
"""
AS_RULE = SEASON.replace("in [0, demand[m]]", ">= 0\nconstraint [m in Months]: sold[m] <= demand[m]")


@pytest.mark.parametrize(
    ("text", "waits", "worst"),
    [
        (STALL, {"order": "now", "sold": "after"}, 16),
        (STALL + "var open binary\n", {"order": "now", "sold": "after", "open": "now"}, 16),
        (AS_RULE, {"make": "earlier", "stock": "so_far", "sold": "so_far"}, 32),
        (SEASON, {"make": "earlier", "stock": "so_far", "sold": "so_far"}, 32),
    ],
)
def test_sales_are_capped_by_the_actual_demand(text, waits, worst):
    document = editable(text)
    (demand,) = document.having("param")
    timings = propose_timings(document, demand, is_sampled=False)
    assert {name: timing.when for name, timing in timings.items()} == waits
    assert result_of(made_uncertain(document, demand, Doubt(timings=timings))).objective == pytest.approx(worst)


@pytest.mark.parametrize(("name", "is_time"), [("Places", False), ("Steps", True)])
def test_a_line_of_places_is_no_time(name, is_time):
    text = f"set {name} = {{a, b}}\nvar x[{name}]\nconstraint [p in {name} if ord(p) > 1]: x[p] >= x[prev(p)]"
    assert bool(period_lists(editable(text))) == is_time
