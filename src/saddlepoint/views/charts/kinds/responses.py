"""What happens as one decision varies, as lines."""

from saddlepoint.model.core.result import Response
from saddlepoint.views.charts.figure import Line
from saddlepoint.views.charts.kinds.common import finite


def response_line(
    response: Response, series: str, title: str, colour: int, is_whole: bool = False, is_turned: bool = False
) -> Line:
    """`is_whole` says that the varied decision is, and `is_turned` that it runs up the chart and not across."""
    x, y = response.xs, finite(response.series[series])
    return Line(title, *((y, x) if is_turned else (x, y)), colour, "joined" if is_whole else "curve")
