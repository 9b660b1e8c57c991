"""Each sentence allows exactly the plans that its words allow, and is read back from the text alone."""

from itertools import pairwise, product

import pytest

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.elements import with_pairs
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.problem_kinds import PROBLEM_KINDS
from saddlepoint.model.editing.sentences import forms
from saddlepoint.model.editing.sentences.reading import read_rule, write_rule
from saddlepoint.model.editing.sentences.shortage import Shortage, allow_shortage, change_cost, find_shortages
from saddlepoint.model.editing.sentences.wording import say
from saddlepoint.model.editing.starters import Answers, starter
from saddlepoint.model.editing.statements import add_statement, editable
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve

GAIN, FEE, NEED, MOST = (3, -2, 1), (-1, 5, 2), (1, 0, 2), (2, 1, 3)
SMALL = f"""set T = {{Jan, Feb, Mar}}
param gain[T] = {list(GAIN)}
param fee[T] = {list(FEE)}
param need[T] = {list(NEED)}
param most[T] = {list(MOST)}
var x[T] in [0, 3] integer
var on[T] binary
maximize value: sum(gain[t] * x[t] - fee[t] * on[t] for t in T)
"""
NETWORK = """set Places = {A, B, C}
set Roads = {(A, B), (B, C), (A, C)}
param supply[Places] = [5, 0, 0]
param demand[Places] = [0, 1, 4]
param toll[Roads] = [1, 2, 4]
param fare[Places, Places] = [[9, 1, 4], [9, 9, 2], [9, 9, 9]]
var send[Roads] >= 0
var haul[Places, Places] >= 0
minimize cost: sum(toll[i, j] * send[i, j] for (i, j) in Roads) +
  sum(fare[p, q] * haul[p, q] for p in Places, q in Places)
"""


def said(text, form, **values):
    """The model with the sentence added, which must read back as it was said."""
    document = editable(text)
    text = add_statement(document, write_rule(Vocabulary(document), form, values, Parts("constraint", "said")))
    document = editable(text)
    first, read = next(iter(read_rule(Vocabulary(document), document.having("constraint")[-1]).items()))
    assert not set("{[") & set(say(Vocabulary(document), first, read))
    assert first is form and {key: value for key, value in read.items() if value} == values
    return text


def best(text):
    return solve(Job(Source(text))).objective


def steps(values):
    return [after - before for before, after in pairwise(values)]


@pytest.mark.parametrize(
    ("form", "values", "allows"),
    [
        (
            forms.CARRY,
            {"level": "x", "period": "T", "opening": "2", "ins": "on", "outs": "need"},
            lambda x, on: steps((2, *x)) == [a - b for a, b in zip(on, NEED, strict=True)],
        ),
        (forms.ONLY_IF, {"subject": "x", "switch": "on"}, lambda x, on: all(on[t] or not x[t] for t in range(3))),
        (
            forms.ONLY_IF,
            {"subject": "x", "switch": "on", "limit": "most"},
            lambda x, on: all(x[t] <= (MOST[t] if on[t] else 0) for t in range(3)),
        ),
        (forms.SO_MANY, {"subject": "on", "sign": "==", "limit": "2"}, lambda x, on: sum(on) == 2),
        (
            forms.SO_MANY,
            {"subject": "x", "weight": "most", "sign": "<=", "limit": "5"},
            lambda x, on: sum(a * b for a, b in zip(x, MOST, strict=True)) <= 5,
        ),
        (forms.ZERO_OR_LEAST, {"subject": "x", "limit": "4"}, lambda x, on: not any(x)),
        (
            forms.SHARE,
            {"subject": "x", "each": "T", "sign": "<=", "limit": "40", "scale": "100", "whole": "x"},
            lambda x, on: 10 * max(x) <= 4 * sum(x),
        ),
        (
            forms.SHARE,
            {"subject": "on", "sign": ">=", "limit": "0.5", "whole": "x, on"},
            lambda x, on: sum(on) >= sum(x),
        ),
        (forms.STAY_ON, {"switch": "on", "period": "T"}, lambda x, on: min(steps(on)) >= 0),
        (
            forms.STAY_ON,
            {"switch": "on", "period": "T", "length": "2"},
            lambda x, on: on[:2] != (1, 0) and on != (0, 1, 0),
        ),
        (forms.RAMP, {"subject": "x", "period": "T", "fall": "1"}, lambda x, on: min(steps(x)) >= -1),
        (
            forms.RAMP,
            {"subject": "x", "period": "T", "rise": "1", "fall": "2", "opening": "0"},
            lambda x, on: all(-2 <= step <= 1 for step in steps((0, *x))),
        ),
    ],
)
def test_a_sentence_gives_the_best_of_the_plans_that_its_words_allow(form, values, allows):
    plans = (plan for plan in product(product(range(4), repeat=3), product(range(2), repeat=3)) if allows(*plan))
    wanted = max(sum(GAIN[t] * x[t] - FEE[t] * on[t] for t in range(3)) for x, on in plans)
    assert wanted < 13  # the best without a rule
    assert best(said(SMALL, form, **values)) == pytest.approx(wanted)


@pytest.mark.parametrize("route", ["send", "haul"])
def test_flow_arrives_at_the_end_of_a_route_and_a_shortage_is_no_source(route):
    text = said(NETWORK, forms.FLOW, each="Places", ins=f"{route}, supply", outs=f"{route}, demand")
    assert best(text) == pytest.approx(1 * 1 + 4 * 3)
    scarce = text.replace("[5, 0, 0]", "[2, 0, 0]") + "param fine[Places] = [0, 10, 20]\n"
    short = allow_shortage(editable(scarce), Shortage("said", "short", "fine"), "")
    assert best(short) == pytest.approx(2 * 3 + 10 + 2 * 20)
    assert find_shortages(Vocabulary(editable(short))) == [Shortage("said", "short", "fine")]


def test_a_shortage_is_charged_to_the_goal_and_its_cost_can_be_changed():
    text = said(SMALL, forms.SO_MANY, subject="x", sign=">=", limit="most")
    short = allow_shortage(editable(text), Shortage("said", "short", "0.5"), "Shortage")
    assert (best(text), best(short)) == pytest.approx((11, 12.5))
    assert find_shortages(Vocabulary(editable(short))) == [Shortage("said", "short", "0.5")]
    assert best(change_cost(editable(short), Shortage("said", "short", "most"))) == pytest.approx(12)


def test_a_shortage_waits_as_the_rule_s_decisions_do():
    text = allow_shortage(editable(starter(Answers("supply", unknown="past"))), Shortage("served", "short", "1"), "")
    assert "var short[c in Customers] >= 0 recourse" in text
    assert best(text) == pytest.approx(
        (32 + 45 + 60 + 77 + 36 + 50 + 66 + 84 + 40 + 55 + 72 + 56 + 44 + 60 + 48 + 63) / 4
    )


@pytest.mark.parametrize(
    "rule",
    [
        "said: sum(x[t] for t in T if t != first(T)) <= 2",
        'said[t in T]: x["Jan"] <= most[t] * on[t]',
        "said[t in T]: x[t] == (if t == last(T) then 2 else x[next(t)]) + on[t]",
        "said[t in T if need[t] > 0]: x[t] == 0 or x[t] >= 2",
    ],
)
def test_a_rule_that_says_more_than_a_sentence_is_not_read_as_one(rule):
    document = editable(f"{SMALL}constraint {rule}\n")
    assert not read_rule(Vocabulary(document), document.having("constraint")[0])


def test_a_total_is_not_held_against_a_list_that_it_lacks():
    with pytest.raises(InputError, match="does not run over Places"):
        said(NETWORK, forms.SO_MANY, subject="send", sign=">=", limit="demand")


def test_a_flow_takes_only_what_belongs_to_its_place():
    with pytest.raises(InputError, match="does not run over Places"):
        said(NETWORK + "set Other = {D}\nparam far[Other] = [1]\n", forms.FLOW, each="Places", ins="send", outs="far")


def test_tables_follow_their_pairs():
    text = with_pairs(NETWORK, "Roads", [("A", "C"), ("A", "B"), ("C", "A")])
    assert "{(A, B), (A, C), (C, A)}" in text and "[1, 4, missing]" in text


@pytest.mark.sweep
@pytest.mark.parametrize("size", [0, 2, 9])
@pytest.mark.parametrize(
    ("kind", "unknown"),
    [(key, unknown) for key, kind in PROBLEM_KINDS.items() for unknown in ("nothing", *kind.unknowns)],
)
def test_every_starter_has_a_plan_and_rules_that_read_as_sentences(kind, unknown, size):
    own = {name: [f"{name} {k}" for k in range(size)] for name in PROBLEM_KINDS[kind].lists if size}
    document = editable(starter(Answers(kind, unknown=unknown, elements=own)))
    assert solve(Job(Source(document.text))).status in ("optimal", "equilibrium", "feasible")
    assert all(read_rule(Vocabulary(document), rule) for rule in document.having("constraint"))
