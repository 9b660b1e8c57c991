"""Which charts a result offers. To add one, write a function from a Result to its Charts and list it here."""

from collections.abc import Callable, Iterable

from saddlepoint.model.core.result import Result, Status
from saddlepoint.views.charts.figure import Chart
from saddlepoint.views.charts.kinds import (
    best_responses,
    convergence,
    cooperation,
    curves,
    decision_rule,
    decisions,
    distribution,
    estimate,
    inner_bounds,
    leader_plane,
    mixtures,
    network,
    over_time,
    plane,
    price_of_robustness,
    reactions,
    residuals,
    risk,
    scatter,
    trajectory,
    tree,
    uncertainty_set,
    worst_case,
)

KINDS: tuple[Callable[[Result], Iterable[Chart]], ...] = (
    over_time.charts,
    network.charts,
    estimate.charts,
    plane.charts,
    leader_plane.charts,
    curves.charts,
    tree.charts,
    risk.charts,
    distribution.charts,
    scatter.charts,
    risk.density_charts,
    mixtures.charts,
    residuals.price_charts,
    trajectory.charts,
    reactions.charts,
    convergence.charts,
    inner_bounds.charts,
    worst_case.charts,
    uncertainty_set.charts,
    price_of_robustness.charts,
    decision_rule.charts,
    decisions.charts,
    over_time.side_charts,
    best_responses.charts,
    cooperation.charts,
    residuals.residual_charts,
)


# These draw the plan as the thing that it is. Any other tells how it was found, or what it must face.
_PICTURES = ("Timeline", "Schedule", "Network", "Region", "Mixtures", "Pieces", "Reaction")
_SOLVING = ("Convergence", "Trajectory", "Inner search", "Prices", "Residual")


def charts_for(result: Result) -> list[Chart]:
    """The most telling first: the plan once there is one, and until then the search for it."""
    charts = sorted((chart for kind in KINDS for chart in kind(result)), key=lambda chart: chart.minor)
    if not result.has_answer or result.status is Status.NOT_CONVERGED or not charts:
        return charts
    is_story = charts[0].name in _SOLVING or (charts[0].name not in _PICTURES and decisions.is_telling(result))
    wish = result.blueprint.chart.partition(":")[0].strip().capitalize() if result.blueprint else ""
    wish = wish if wish in _PICTURES else ""
    return sorted(charts, key=lambda chart: (chart.name != wish, not (is_story and chart.name == "Decisions")))
