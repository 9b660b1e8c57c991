"""A sweep that scales a whole param, and where its plan changes."""

import pytest
from support.depot_choice import ONE_STAGE

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.studies.grid import read_variation
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.sweep import plan_sweep
from saddlepoint.views.charts.study_captions import OBJECTIVE
from saddlepoint.views.charts.sweep_charts import SweepResults, in_words, plan_cells, plan_in_words


def sweep_of(text, *varied):
    return plan_sweep(Job(Source(text)), list(map(read_variation, varied)))


@pytest.mark.parametrize(
    "param",
    [
        "param p = 3",
        "param p[1..3] = [3, 0, inf]\nchange p[2] = -7",
        "param p[i in 1..2, j in 1..3, k in 1..2] = i + 10 * j + 100 * k",
        "param p[i in 1..3, j in 1..3 if i != j] = i + 10 * j",
        "set L = {(b, a), (a, c), (a, b)}\nparam p[L] = [1, 2, 3]",
        "set L = {(b, a), (a, c)}\nparam p[L, 1..2] = [[1, 2], [3, 4]]",
    ],
)
def test_every_entry_is_scaled_whatever_the_index(param):
    text = f"{param}\nvar x >= 0\nminimize c: x"
    [before], [after] = (analyse(s).inputs for s in (Source(text), sweep_of(text, "p=+10%").job(0).source))
    assert after.values == pytest.approx(1.1 * before.values)


def swept(*varied, text=ONE_STAGE):
    sweep = sweep_of(text, *varied)
    found = SweepResults.begin(sweep, analyse(sweep.base.source))
    found.points.update({place: Point.of(solve(sweep.job(place))) for place in found.pending})
    return found


def test_the_plan_changes_where_the_two_costs_cross():
    found = swept("haul=60%,0%,20%,40%")
    assert [point.objective for point in found.points.values()] == pytest.approx([16.4, 12, 14, 15.6])
    assert plan_in_words(found) == "The plan changes between +20 % and +40 % (“Open” adds Near, and drops Far)."


def test_the_sentence_follows_the_values_and_not_the_order_given():
    told = in_words(swept("haul=60%,0%,20%"), OBJECTIVE)
    assert "goes from 0 % to +60 %" in told and "rises from 12 to 16.4" in told


def test_points_without_a_plan_are_named():
    text = "param need = 1\nvar x in [0, 2.5]\nminimize c: x\nconstraint met: x >= need"
    assert plan_in_words(swept("need=1:5:1", text=text)).endswith("every rule at any point from 3 to 5.")
    assert in_words(swept("need=2,3", text=text), OBJECTIVE).endswith("is 2 at 2. No plan meets every rule at 3.")


def test_a_small_entry_that_grows_is_not_said_to_be_new():
    text = "param p = 1\nvar x[1..2]\nminimize c: x[1] + x[2]\nconstraint a: x[1] >= 90000\nconstraint b: x[2] >= p"
    assert "shifts" in plan_cells(swept("p=0.5,2", text=text))[1]
    assert "adds" in plan_cells(swept("p=0,2", text=text))[1]


def test_a_second_key_acts_on_the_scaled_model():
    found = swept("haul=0%,50%", "rent[Near]=10,20")
    assert [point.objective for point in found.points.values()] == pytest.approx([12, 12, 16, 17])
    assert plan_cells(found)[1::2] == ["Same plan", "“Open” adds Far, and drops Near"]


@pytest.mark.parametrize("varied", ["haul=5:10%:5%", "haul=a%", "rent[Near]=10%", "time_limit=10%", "haul=1%:2%"])
def test_a_bad_scaling_is_refused(varied):
    with pytest.raises(InputError):
        sweep_of(ONE_STAGE, varied)
