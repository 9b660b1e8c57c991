"""Which charts a result offers. To add one, write a function from a Result to its Charts and list it here."""

from collections.abc import Callable, Iterable

from saddlepoint.model.core.result import Result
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
    best_responses.charts,
    cooperation.charts,
    residuals.residual_charts,
)


def charts_for(result: Result) -> list[Chart]:
    """The most telling first."""
    return sorted((chart for kind in KINDS for chart in kind(result)), key=lambda chart: chart.minor)
