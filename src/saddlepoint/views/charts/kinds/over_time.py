"""Which of Timeline and Schedule a result offers, and how well each tells its plan."""

from collections.abc import Iterator
from functools import lru_cache, partial

from saddlepoint.model.core.result import Result, Status
from saddlepoint.views.charts.figure import Chart
from saddlepoint.views.charts.kinds import schedule, timeline
from saddlepoint.views.charts.timing.jobs import find_jobs
from saddlepoint.views.charts.timing.rosters import find_rosters
from saddlepoint.views.common.scenes import answer_scene, forecast_scene


def charts(result: Result) -> Iterator[Chart]:
    """Those that show the heart of the model: its jobs, its roster, or its supply and demand."""
    yield from _offered(result)[0]


def side_charts(result: Result) -> Iterator[Chart]:
    """A timeline of single tables, for a model with time but no balance."""
    yield from _offered(result)[1]


@lru_cache(maxsize=2)
def _offered(result: Result) -> tuple[list[Chart], list[Chart]]:
    blueprint = result.blueprint
    if blueprint is None or not result.values or result.status is Status.BOUND:
        return [], []
    scene, found = answer_scene(result), timeline.timeline_of(result)
    jobs = find_jobs(blueprint, scene)
    if jobs and found and found.clock.position(jobs.variable.index) is not None and found.balances:
        jobs = None  # a level that rises by each period's amount looks like a queue of jobs
    main: list[Chart] = []
    if jobs:
        forecast = forecast_scene(result) if jobs.variable.role == "recourse" else None
        main.append(schedule.jobs_chart(jobs, partial(find_jobs, blueprint, forecast) if forecast else None))
    elif found and (rosters := find_rosters(blueprint, found.clock, scene)):
        main.append(schedule.roster_chart(result, found.clock, rosters))
    if found is None or not found.subjects:
        return main, []
    if not found.balances or found.clock.is_doubtful:
        return main, [timeline.chart_of(found)]
    main.insert(len(main) if jobs or found.balances[0].counts_heads else 0, timeline.chart_of(found))
    return main, []
