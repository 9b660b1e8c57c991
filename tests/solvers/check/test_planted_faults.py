"""A method that goes wrong in each way that the check should notice."""

from dataclasses import replace

import numpy as np
import pytest
from support import paths
from support.models import result_of

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers import attempts


def shifted(answer, column, by):
    return replace(answer, point=answer.point + by * (np.arange(len(answer.point)) == column))


def not_the_best(answer):
    program, solution = answer.certificate
    point = np.array([0, 0, 0, 10.0])
    worse = replace(solution, point=point, cost=-220.0)
    return replace(answer, point=point, cost=-220.0, bound=-220.0, certificate=(program, worse))


def nominal_weights(answer):
    (found,) = answer.worst_distributions
    cost = -float(found.nominal @ found.outcomes)
    return replace(answer, cost=cost, bound=cost, worst_distributions=(replace(found, weights=found.nominal),))


def one_sample(answer):
    return replace(answer, worst_distributions=(replace(answer.worst_distributions[0], weights=np.eye(6)[0]),))


def doubled_prices(answer):
    return replace(answer, multipliers=2 * answer.multipliers)


def timid_leader(answer):
    return shifted(shifted(answer, 0, -2), 2, 1)


def mixed_list(answer):
    return replace(answer, equilibria=answer.equilibria / 2 + answer.equilibria[::-1] / 2)


def foresight(answer):
    return replace(answer, rule=answer.rule + Rows.of_terms(len(answer.rule), 0, answer.rule.left.max(), 1e-9))


def text_of(name):
    if name == "variational":
        return "var x in [0, 1]\nconstraint c: variational([x - 0.5], [x])"
    return (paths.CASES / f"{name}.saddle").read_text("utf-8") if "/" in name else open_model(name).text


@pytest.mark.parametrize(
    ("template", "spoil", "item"),
    [
        ("production", lambda answer: shifted(answer, 3, 1), "Every rule holds"),
        ("production", lambda answer: replace(answer, cost=answer.cost - 1), "The objective is as reported"),
        ("production", lambda answer: replace(answer, bound=answer.bound - 1), "The gap is closed"),
        ("production", not_the_best, "The prices prove it best"),
        ("depots", lambda answer: shifted(answer, 6, -30), "The plan survives the set"),
        ("depots", lambda answer: shifted(answer, 0, 2), "Every rule holds"),
        ("depots", lambda answer: replace(answer, cost=33000, bound=33000), "The worst case is as reported"),
        ("newsvendor", nominal_weights, "The worst distribution is as reported"),
        ("newsvendor", one_sample, "The worst distribution is allowed"),
        ("cournot", lambda answer: shifted(answer, 1, 1), "No player gains alone"),
        ("games/river_basin", doubled_prices, "The prices are right"),
        ("bilevel/lost_load", lambda answer: shifted(answer, 2, 1), "No follower gains alone"),
        ("bilevel/strategic_bid", doubled_prices, "The prices are right"),
        ("bilevel/two_leaders_cournot", timid_leader, "No leader gains alone"),
        ("enumerate:games/degenerate_standards", mixed_list, "Each listed point is an equilibrium"),
        ("variational", lambda answer: shifted(answer, 0, -0.1), "The variational inequality holds"),
        ("affine:inventory", foresight, "No decision sees too much"),
    ],
)
def test_the_check_fails_and_lowers_the_status(monkeypatch, template, spoil, item):
    honest = attempts.run_method
    monkeypatch.setattr(attempts, "run_method", lambda method, run: spoil(honest(method, run)))
    method, _, name = template.rpartition(":")
    result = result_of(text_of(name), method or None)
    assert item in [found.name for found in result.check if not found.passed]
    assert result.status == "not_converged" and not result.has_answer and "failed its check" in result.message
