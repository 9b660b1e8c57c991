"""What waits once a number is uncertain, and what past data writes, against plans worked out by hand."""

import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.timing import AFTER, NOW, OWN, Timing, timing_of
from saddlepoint.model.editing.transformations import handing
from saddlepoint.model.editing.transformations.uncertain import PAST_EXTREME, Doubt, made_uncertain, sample_tables
from saddlepoint.model.editing.transformations.waiting import propose_timings
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve

STOCK = """set T = 1..2
set Goods = {a}
param demand[Goods, T] = [[10, 10]]
param price[T] = [1, 1]
var make[Goods, T] >= 0
var stock[Goods, T] >= 0
minimize cost: sum(price[t] * make[g, t] + stock[g, t] for g in Goods, t in T)
constraint kept[g in Goods, t in T]: stock[g, t] == (if t == 1 then 0 else stock[g, t - 1]) + make[g, t] - demand[g, t]
"""
DEPOT = """set Sites = {x}
set Towns = {a, b}
set Days = 1..2
param demand[Towns] = [100, 200]
param haul[Sites, Towns] = [[1, 2]]
param past[Days, Towns] = [[10, 40], [30, 20]]
var open[Sites] binary
var ship[Sites, Towns] >= 0
minimize cost: sum(haul[s, t] * ship[s, t] for s in Sites, t in Towns)
constraint served[t in Towns]: sum(ship[s, t] for s in Sites) >= demand[t]
constraint within[s in Sites]: sum(ship[s, t] for t in Towns) <= 1000 * open[s]
"""
EARLIER, SO_FAR = Timing("earlier", "T"), Timing("so_far", "T")


def proposed(text, name="demand", is_sampled=False):
    document = editable(text)
    return propose_timings(document, Vocabulary(document).symbols[name], is_sampled)


def uncertain(text, name="demand", **doubt):
    document = editable(text)
    doubt.setdefault("timings", proposed(text, name, doubt.get("shape") == "past"))
    return made_uncertain(document, Vocabulary(document).symbols[name], Doubt(**doubt))


def from_past(**doubt):
    return uncertain(DEPOT, shape="past", size=0, samples="past", **doubt)


def cost_of(text):
    return solve(Job(Source(text))).objective


def test_production_sees_earlier_periods_and_stock_its_own():
    assert proposed(STOCK) == {"make": EARLIER, "stock": SO_FAR}
    assert proposed(STOCK, is_sampled=True) == {"make": NOW, "stock": SO_FAR}
    # Each period starts with 12. Demands of 8 and 8 make 12 + 8 and hold 4 + 4; 12 and 8 make 24 and hold 4.
    assert cost_of(uncertain(STOCK)) == pytest.approx(28)
    assert cost_of(uncertain(STOCK, timings={"make": SO_FAR, "stock": SO_FAR})) == pytest.approx(24)
    assert cost_of(uncertain(STOCK, timings={"make": NOW, "stock": SO_FAR})) == pytest.approx(36)


def test_timings_are_read_back_and_take_in_a_second_unknown():
    text = uncertain(uncertain(STOCK), "price")
    assert [timing_of(line) for line in editable(text).having("var")] == [EARLIER, SO_FAR]
    assert text.count("price_shift[t2] for") == 2 and not analyse(Source(text)).diagnostics
    assert timing_of(editable("var x recourse(w[1])").statements[0]) == OWN


def test_amounts_wait_only_if_something_is_decided_now():
    assert proposed(DEPOT) == {"open": NOW, "ship": AFTER}
    assert proposed("param demand = 1\nvar x\nminimize c: x\nconstraint r: x >= demand") == {"x": NOW}


def test_without_a_stock_output_follows_its_own_period():
    text = "set Hours = 1..2\nparam demand[Hours] = 1\nvar on[Hours] binary\nvar out[Hours]\n"
    text += "constraint met[h in Hours]: out[h] == demand[h]"
    assert proposed(text) == {"on": NOW, "out": Timing("so_far", "Hours")}


def test_past_data_is_averaged_and_gets_no_bound_unasked():
    problem = analyse(Source(from_past())).problem
    assert (problem.program.upper[problem.unknown] == float("inf")).all()
    assert cost_of(from_past()) == pytest.approx(20 + 2 * 30)
    problem = analyse(Source(from_past(low="0", high=PAST_EXTREME))).problem
    assert problem.program.lower[problem.unknown].tolist() == [0, 0]
    assert problem.program.upper[problem.unknown].tolist() == [30, 40]


def test_the_forecast_is_the_centre_or_is_unused():
    assert cost_of(from_past(is_centred=True)) == pytest.approx(100 + 2 * 200)
    assert analyse(Source(from_past(is_centred=True))).unused == set()
    assert analyse(Source(from_past())).unused == {"demand"}


def test_data_that_only_unused_data_reads_is_unused():
    text = "param a = 1\nparam b = 2 * a\nparam c = 3\nparam n = 2\nchange b = c\nset S = 1..n\nvar x[S] >= 0"
    assert analyse(Source(text)).unused == {"a", "b", "c"}


def test_a_table_over_a_decisions_list_is_no_history():
    document = editable(DEPOT)
    assert sample_tables(document, document.having("param")[0]) == ["past"]


def test_a_handover_does_not_parse_long_tables_at_each_step(monkeypatch):
    document = editable(DEPOT + f"param long[1..60] = [\n  {', '.join(map(str, range(60)))}  # counted\n]\n")
    handover, work, seen = handing.proposal(document, "player", ("ship",)), handing._hand_over, []
    monkeypatch.setattr(handing, "_hand_over", lambda given, **more: seen.append(given.text) or work(given, **more))
    assert handing.hand_over(document, handover) == work(document, handover)
    assert "58, 59" not in seen[0]
