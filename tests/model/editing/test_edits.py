"""Edits of the text, on small models."""

from dataclasses import replace

import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.elements import with_element_added, with_elements, with_elements_removed
from saddlepoint.model.editing.formulas import relation_of, terms_of, written
from saddlepoint.model.editing.names import rename_statement
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.starters import Answers, starter
from saddlepoint.model.editing.statements import add_statement, edit_statement, editable
from saddlepoint.model.editing.transformations.chance import allowed_to_fail
from saddlepoint.model.editing.transformations.uncertain import Doubt, made_uncertain
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve

TABLES = 'set S = {a, b}\nparam p[S, S] = [[1, 2], [3, 4]]\n#off: param q[S] = [5, 6]\nchange p["a", "b"] = 9\n'


def test_tables_follow_their_list_even_when_switched_off():
    grown = with_element_added(TABLES, "S", "c")
    assert "[[1, 2, missing], [3, 4, missing], [missing, missing, missing]]" in grown and "[5, 6, missing]" in grown
    assert with_elements_removed(grown, "S", ["c"]) == TABLES
    assert with_elements_removed(TABLES, "S", ["a"]) == "set S = {b}\nparam p[S, S] = [[4]]\n#off: param q[S] = [6]\n"


def test_two_elements_may_swap_names():
    swapped = with_elements(TABLES, "S", ["a", "b"], [("a", "b"), ("b", "a")])
    assert swapped == TABLES.replace("{a, b}", "{b, a}").replace('"a", "b"', '"b", "a"')


def test_an_element_that_a_rule_names_is_not_removed():
    with pytest.raises(InputError, match="`cap` names `a`"):
        with_elements_removed('set S = {a, b}\nvar x[S]\nconstraint cap: x["a"] <= 1', "S", ["a"])


def test_renaming_leaves_elements_keys_and_rules_of_that_name():
    text = "param mean = 1\nset S = {mean}\ndistribution d ~ normal(mean = mean)\nconstraint mean: (mean) <= 2 # mean"
    document = editable(text)
    assert rename_statement(document, document.statements[0], "mu") == (
        "param mu = 1\nset S = {mean}\ndistribution d ~ normal(mean = mu)\nconstraint mean: (mu) <= 2 # mean"
    )


def test_a_remark_inside_a_rewritten_formula_is_kept():
    document = editable("minimize cost: a +  # fuel\n  b\n")
    line = document.statements[0]
    assert edit_statement(document, line, replace(parts_of(document, line), body="c")) == "# fuel\nminimize cost: c\n"


@pytest.mark.parametrize("body", ["1\nvar y", "1 # x", '1 "label"', "", "(1"])
def test_a_field_cannot_spill_into_the_model(body):
    with pytest.raises(InputError):
        add_statement(editable(""), Parts("param", "p", body=body))


def test_pickers_keep_a_formulas_meaning():
    assert written(terms_of("a - (b - 2 * c) - sum(x[i] - y[i] for i in I)")) == (
        "a - b + 2 * c - sum(x[i] - y[i] for i in I)"
    )
    assert written(terms_of("(a + b) * (c - d) / 2 - -e")) == "(a + b) * (c - d) / 2 + e"
    assert relation_of("a <= b <= c") is None


# Demand is 40 and 50, give or take 20 %; 90 are made at 10 and 12, and the rest is bought at 20.
@pytest.mark.parametrize(
    ("doubt", "cost"),
    [
        (Doubt(), 1344),
        (Doubt("budget", size=0.5), 1172),
        (Doubt("ellipsoid", size=0.5), 1172),
        (Doubt("central", size=0), 1344),
    ],
)
def test_an_uncertain_number_gives_the_worst_case_worked_out_by_hand(doubt, cost):
    document = editable(starter(Answers("make", elements={"Items": ("A", "B")})).replace("= 100", "= 90"))
    assert solve(Job(Source(made_uncertain(document, document.having("param")[0], doubt)))).objective == pytest.approx(
        cost
    )


def test_under_past_data_a_rule_that_may_fail_becomes_a_chance():
    document = editable(starter(Answers("make", unknown="past")).replace(" recourse", ""))
    text = allowed_to_fail(document, document.having("constraint")[0])
    assert "prob(make[i] + buy[i] >= demand[i]) >= 1 - served_risk / 100" in text
    assert not analyse(Source(text)).diagnostics
