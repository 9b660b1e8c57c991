"""Who does what when: on and off over time, rosters, and jobs with a start and a duration."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import amount, listed, number
from saddlepoint.model.core.result import Result, Scene
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.views.charts.figure import Blocks, Chart, Figure, Line, Mark, Picker, Scale
from saddlepoint.views.charts.kinds.common import finite
from saddlepoint.views.charts.timing.clock import Clock
from saddlepoint.views.charts.timing.jobs import Jobs, Lanes
from saddlepoint.views.charts.timing.rosters import Duty, Roster
from saddlepoint.views.common.grid import entry_title
from saddlepoint.views.common.scenes import answer_scene, forecast_scene
from saddlepoint.views.common.wording import with_unit

NAME = "Schedule"
_HALF_ROW, _HALF_PERIOD = 0.4, 0.47
_FILLS = (0, 4, 2, 3, 5, 1, 7)
_MOST_IDLE_ROWS = 40  # with more rows than this, those that are never on are left out


def roster_chart(result: Result, clock: Clock, rosters: Sequence[Roster]) -> Chart:
    later = {table.name for table in result.values if table.role == "recourse"}
    forecast = forecast_scene(result) if any(later & set(roster.symbols) for roster in rosters) else None
    scenes = (
        {"Worst case": answer_scene(result), "Forecast": forecast} if forecast else {"Answer": answer_scene(result)}
    )
    pickers = Picker("Show", tuple(roster.title for roster in rosters)), Picker("Case", tuple(scenes), style="switch")
    return Chart(NAME, lambda which, case: roster_figure(clock, rosters[which], list(scenes.values())[case]), pickers)


def roster_figure(clock: Clock, roster: Roster, scene: Scene) -> Figure:
    duties = roster.at(scene)
    load = Counter(row for row, _, _ in duties)
    rows = [row for row in roster.rows if load[row] or len(roster.rows) <= _MOST_IDLE_ROWS] or list(roster.rows[:1])
    marks = tuple(
        duty_blocks(duty or roster.title, (found for found in duties if found[2] == duty), rows, clock, _fill(place))
        for place, duty in enumerate(roster.duties)
        if len(roster.duties) == 1 or any(found[2] == duty for found in duties)
    )
    note = " ".join(_roster_story(clock, roster, duties, load))
    marks = marks or (duty_blocks(roster.title, (), rows, clock, 0),)
    return Figure(roster.title, note, clock.scale, Scale(roster.row_title, tuple(rows)), marks)


def _fill(place: int) -> int:
    return _FILLS[place % len(_FILLS)]


def duty_blocks(name: str, duties: Iterable[Duty], rows: Sequence[str], clock: Clock, colour: int) -> Blocks:
    """Periods in a row make one block."""
    places = {row: place for place, row in enumerate(rows)}
    runs: list[tuple[int, str, int, int]] = []
    for row, duty, period in sorted((places[row], duty, period) for row, period, duty in duties):
        if runs and runs[-1][:2] == (row, duty) and runs[-1][3] == period - 1:
            runs[-1] = (*runs[-1][:3], period)
        else:
            runs.append((row, duty, period, period))
    down, first, last = (np.array([run[k] for run in runs], np.float64) for k in (0, 2, 3))
    tips = tuple(f"{rows[row]}\n{duty or name}: {clock.stretch(start, end)}" for row, duty, start, end in runs)
    edges = first - _HALF_PERIOD, last + _HALF_PERIOD, down - _HALF_ROW, down + _HALF_ROW
    return Blocks(name, *edges, colour, tuple(run[1] for run in runs), tips)


def _roster_story(clock: Clock, roster: Roster, duties: set[Duty], load: Counter[str]) -> Iterator[str]:
    busy = np.bincount([period for _, period, _ in duties], minlength=len(clock))[: len(clock)]
    if len(roster.rows) == 1:
        yield f"Yes {clock.when(busy > 0)}." if duties else "No in every period."
        return
    if np.ptp(busy):
        yield f"Busiest {clock.when(busy == busy.max())}, with {busy.max():,} of {len(roster.rows):,}."
    if always := [row for row in roster.rows if load[row] >= len(clock)]:
        yield f"All the time: {listed(always, most=3)}."
    if never := [row for row in roster.rows if not load[row]]:
        yield f"Never{' (not shown)' * (len(roster.rows) > _MOST_IDLE_ROWS)}: {listed(never, most=3)}."


def jobs_chart(jobs: Jobs, at_forecast: Callable[[], Jobs | None] | None = None) -> Chart:
    """`at_forecast` is given where the times depend on the unknowns."""
    ways = jobs.lanes[::-1]
    cases = ("Worst case", "Forecast") if at_forecast else ("Answer",)
    pickers = Picker("Rows", tuple(lanes.title for lanes in ways)), Picker("Case", cases, style="switch")
    return Chart(NAME, partial(_jobs_figure, jobs, at_forecast), pickers)


def _jobs_figure(jobs: Jobs, at_forecast: Callable[[], Jobs | None] | None, way: int, case: int) -> Figure:
    jobs = (at_forecast() if case and at_forecast else None) or jobs
    ways = jobs.lanes[::-1]
    rows = ways[min(way, len(ways) - 1)]
    kinds = next((lanes for lanes in ways if lanes is not rows), None)
    marks: list[Mark] = list(_job_blocks(jobs, rows, kinds))
    last = float(jobs.ends.max())
    if jobs.due is not None and rows is jobs.lanes[0]:
        marks.append(Line("Due", finite(jobs.due), rows.of_job.astype(np.float64), 1, "markers"))
        last = max(last, float(np.nanmax(np.where(np.isfinite(jobs.due), jobs.due, last))))
    first = float(jobs.begins.min())
    first = 0.0 if first < last / 2 else first
    across = Scale(with_unit("Time", jobs.unit), ends=(first, last + 0.02 * (last - first)))
    return Figure(
        "When each job runs", " ".join(_jobs_story(jobs)), across, Scale(rows.title, rows.names), tuple(marks)
    )


def _job_blocks(jobs: Jobs, rows: Lanes, kinds: Lanes | None) -> Iterator[Blocks]:
    """In a machine's row the colour tells the job, and in a job's row the machine."""
    for place, name in enumerate(kinds.names if kinds else ("Under way",)):
        chosen = np.flatnonzero(kinds.of_job == place) if kinds else np.arange(len(jobs.begins))
        begins, ends, down = jobs.begins[chosen], jobs.ends[chosen], rows.of_job[chosen].astype(np.float64)
        tips = tuple(_job_tip(jobs, job) for job in chosen.tolist())
        labels = (name,) * len(chosen) if kinds else tuple(amount(length, jobs.unit, 3) for length in ends - begins)
        if len(chosen):
            yield Blocks(name, begins, ends, down - _HALF_ROW, down + _HALF_ROW, _fill(place), labels, tips)


def _job_tip(jobs: Jobs, job: int) -> str:
    where = [lanes.names[lanes.of_job[job]] for lanes in jobs.lanes[1:]]
    when = f"From {number(round(jobs.begins[job], 6) + 0.0)} to {amount(jobs.ends[job], jobs.unit)}"
    return "\n".join([entry_title(jobs.variable.index, job), *where, when])


def _jobs_story(jobs: Jobs) -> Iterator[str]:
    own, last = jobs.lanes[0], int(jobs.ends.argmax())
    end = float(jobs.ends[last])
    yield f"The last to finish is {own.names[own.of_job[last]]}, at {amount(end, jobs.unit, 4)}."
    for machines in jobs.lanes[1:]:
        work = np.bincount(machines.of_job, jobs.ends - jobs.begins)
        yield f"{machines.names[work.argmax()]} is the busiest, with {amount(work.max(), jobs.unit, 4)} of work."
    if jobs.due is not None:
        late = dict.fromkeys(own.names[k] for k in own.of_job[jobs.ends > jobs.due + ROUNDING * end])
        yield f"Late: {listed(list(late), most=3)}." if late else "Nothing is late."
