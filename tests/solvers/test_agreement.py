"""Every method that fits a random model, and every way of writing it, must tell the same story.

Set SADDLEPOINT_SEEDS to a range such as 0:200 for a long run.
"""

import os

import pytest
from support.models import compiled, solved
from support.random_models import FAMILIES, generated, two_stage, written

from saddlepoint.solvers.methods import choices

SEEDS = range(*map(int, os.environ.get("SADDLEPOINT_SEEDS", "0:2").split(":")))
ANSWERED = ("optimal", "equilibrium", "feasible")
SMALL = {"bits": 3, "segments": 4, "samples": 64}  # of the approximate methods, to keep them quick


def value(result):
    return result["payoffs"].get("A") if result["objective"] is None else result["objective"]


def close(amount):
    return None if amount is None else pytest.approx(amount, rel=5e-5, abs=5e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_all_methods_fall_on_the_right_side(family, seed):
    text = written(generated(family, seed)[0])
    best = solved(text)
    assert best["status"] in (*ANSWERED, "infeasible", "unbounded"), (best["message"], text)
    least = best["bound"] if best["status"] in ANSWERED else None
    for method in (choice.method for choice in choices(compiled(text)) if choice.reason is None):
        result = solved(text, method.name, **(SMALL if method.guarantee == "approximate" else {}))
        story = (method.name, result["message"], best["message"], text)
        if method.guarantee == result["guarantee"] == best["guarantee"] == "exact":
            assert (result["status"], value(result)) == (best["status"], close(value(best))), story
        elif result["status"] in ANSWERED:
            assert best["status"] != "infeasible", story
            assert least is None or result["objective"] >= least or result["objective"] == close(least), story
        elif result["status"] in ("infeasible", "unbounded"):
            assert result["status"] == best["status"], story
        if result["bound"] is not None and best["objective"] is not None:
            assert result["bound"] <= best["objective"] or result["bound"] == close(best["objective"]), story


@pytest.mark.sweep
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_way_of_writing_changes_nothing(family, seed):
    parties, random = generated(family, seed)
    plain = solved(written(parties))
    for changes in ({"flip": True, "rename": True}, {"shuffle": True}, {"scale": True}):
        text = written(parties, random, **changes)
        result, sign = solved(text), -1 if "flip" in changes else 1
        wanted = None if value(plain) is None else close(sign * value(plain))
        assert (result["status"], value(result)) == (plain["status"], wanted), (result["message"], text)


@pytest.mark.parametrize("seed", [32, 41])
def test_models_whose_inner_search_scip_once_called_infeasible(seed):
    test_the_way_of_writing_changes_nothing(two_stage, seed)
