"""A stress test as a histogram and as bars, and the choice of a radius as a curve."""

from collections.abc import Mapping
from math import isclose

import numpy as np

from saddlepoint.model.base.phrases import percent
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.stress import Stress, Trial
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.solvers.studies.stress_summary import NAIVE, PLAN, estimate_text, gain_in_words
from saddlepoint.views.charts.figure import NEUTRAL, Band, Bars, Columns, Figure, Line, Mark, Scale, Strokes
from saddlepoint.views.charts.kinds.common import finite, goal_title

_LEAST_SIZE = 1e-3  # for values near zero
_BINS = 24
_SHARE = "Share of outcomes (%)"


def _plans(stress: Stress) -> list[tuple[str, Trial, int]]:
    return [(PLAN, stress.plan, 0), *([(NAIVE, stress.naive, 1)] if stress.naive else [])]


def _better(result: Result, low: str, high: str) -> str:
    return high if result.goal and result.goal.sense == "maximize" else low


def varies(stress: Stress) -> bool:
    """An objective that no outcome moves makes a histogram of one bar."""
    trials = (trial for _, trial, _ in _plans(stress))
    return any(
        t.mean is not None and t.worst is not None and not isclose(t.mean, t.worst, abs_tol=NOISE) for t in trials
    )


def spread(result: Result, stress: Stress) -> Figure:
    plans = [plan for plan in _plans(stress) if plan[1].mean is not None]
    edges = _edges(np.concatenate([trial.values[~np.isnan(trial.values)] for _, trial, _ in plans]))
    middles, width = (edges[:-1] + edges[1:]) / 2, float(edges[1] - edges[0])
    heights = [100 * np.histogram(t.values[~np.isnan(t.values)], edges)[0] / len(t.values) for _, t, _ in plans]
    top = 1.2 * max(map(np.max, heights))
    is_absent = stress.naive and stress.naive.mean is None
    remark = (
        "The other plan has no bars, as it could cope with no outcome."
        if is_absent
        else gain_in_words(stress, result.goal)
    )
    marks: list[Mark] = []
    for (name, trial, colour), height in zip(plans, heights, strict=True):
        missing = float(np.isnan(trial.values).mean())
        marks.append(
            Columns(
                f"{name} (no response in {percent(missing)})" if missing else name,
                middles,
                height,
                width,
                colour,
                False,
            )
        )
        ends = np.array([[trial.mean, 0]]), np.array([[trial.mean, top]])
        marks.append(Strokes(f"Its average, {estimate_text(trial.mean)}", *ends, colour, "dashed"))
    note = f"A taller bar happens more often, and {_better(result, 'left', 'right')} is better. {remark}"
    return Figure(
        "How the outcomes turned out",
        note.strip(),
        Scale(goal_title(result)),
        Scale(_SHARE, ends=(0, top)),
        tuple(marks),
    )


def _edges(values: Floats) -> Floats:
    low, high = float(values.min()), float(values.max())
    if high - low <= SOLVER_SLACK * max(abs(high), _LEAST_SIZE):
        return low + (np.arange(12) - 5.5) * max(abs(low) / 50, 0.01)
    return np.linspace(low, high, _BINS + 1)


def violation_rates(stress: Stress) -> Figure:
    plans = _plans(stress)
    names = list(dict.fromkeys(name for _, trial, _ in plans for name in trial.breaches))[:8]
    names = names if len(names) > 1 else []
    marks = tuple(
        Bars(
            name,
            (100 * finite([trial.violation_rate, *(trial.breaches.get(rule, 0) for rule in names)])).round(2),
            colour,
        )
        for name, trial, colour in plans
    )
    rules = Scale("Rule", ("Any rule", *(stress.captions.get(name, name) for name in names)))
    return Figure("How often a rule is broken", "A shorter bar is safer.", rules, Scale(_SHARE), marks)


def by_radius(results: Mapping[float, Result], best: float | None, shows_rate: bool) -> Figure:
    trials = {radius: result.stress.plan for radius, result in sorted(results.items()) if result.stress}
    first = next(result for result in results.values() if result.stress)
    xs, is_sound = np.array(list(trials)), np.array([trial.is_sound for trial in trials.values()])
    ys = finite([100 * trial.violation_rate if shows_rate else trial.score for trial in trials.values()])
    title, ends = "Cases that break a rule (%)" if shows_rate else goal_title(first), None
    marks: list[Mark] = [Line("On unseen data", xs, ys, 0, "broken")]
    if shows_rate:
        low, high = 100 * np.array([trial.violation_interval for trial in trials.values()]).T
        marks, ends = [Band("95 % interval", xs, low, high, NEUTRAL), *marks], (0.0, 1.1 * high.max())
    if not is_sound.all():
        marks.append(Line("Breaks the rules too often", xs[~is_sound], ys[~is_sound], 1, "markers"))
    if best is not None:
        marks.append(Line("Best choice", xs[xs == best], ys[xs == best], 2, "rings", large=True))
    way = "lower" if shows_rate else _better(first, "lower", "higher")
    note = (
        f"Plans further right doubt the data more. Each was tried on records that it had not seen, and {way} is better."
    )
    return Figure(
        "How much doubt pays", note, Scale("Radius: how far the data is doubted"), Scale(title, ends=ends), tuple(marks)
    )
