"""The path of an iteration."""

from support.answers import marks, points
from support.models import result_of

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.views.charts.registry import charts_for


def test_a_path_that_another_method_finished_is_not_called_settled():
    result = result_of(open_model("fashion").text.replace("option method = proximal", ""))
    figures = {found.name: found.figure for found in charts_for(result)}
    assert result.method == "kkt" and "no equilibrium" in figures["Trajectory"]().note
    assert points(marks(figures["Plane"](0, 1))["Equilibrium"]) == [[57.2, 60.6]]
