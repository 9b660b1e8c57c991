"""A stress test in words and as a table, for the window and the command line alike."""

from collections.abc import Callable, Iterator

from saddlepoint.model.base.phrases import caption_and_unit, counted, number, percent
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Goal
from saddlepoint.model.core.stress import Interval, Stress, Trial

PLAN, NAIVE = "This plan", "Plan that ignores uncertainty"
_VERDICTS = {"holds": "✓ Holds", "close": "△ Missed, within sampling error", "broken": "✕ Broken"}


def obstacle(problem: Problem) -> str | None:
    if not problem.unknown.any():
        return "this model has no unknowns to draw; declare one with `uncertain` or `random`."
    return (
        "a stress test is for one decision maker, and this model has several; use a sweep." if problem.blocks else None
    )


def amount(value: float | None, goal: Goal | None = None) -> str:
    unit = caption_and_unit(goal.label, goal.name)[1] if goal else ""
    return "–" if value is None else f"{number(round(value, 9), 4)} {unit}".rstrip()


def goal_name(goal: Goal | None) -> str:
    return f"“{caption_and_unit(goal.label, goal.name)[0]}”" if goal else "the objective"


def stress_in_words(stress: Stress, goal: Goal | None) -> str:
    words = f"Over {counted(len(stress.plan.values), 'outcome')}, {_record(stress.plan, goal, goal_name(goal))}."
    return f"{words} Ignoring uncertainty, {_record(stress.naive, goal, 'it')}." if stress.naive else words


def _record(trial: Trial, goal: Goal | None, subject: str) -> str:
    rules = f"a rule breaks {percent(trial.violation_rate)} of the time" if trial.violation_rate else "no rule breaks"
    if trial.mean is None:
        return rules
    if amount(trial.mean) == amount(trial.worst):
        return f"{subject} is {amount(trial.mean, goal)} and {rules}"
    return f"{subject} averages {amount(trial.mean, goal)} ({amount(trial.worst)} at worst) and {rules}"


def stress_rows(stress: Stress, goal: Goal | None) -> Iterator[tuple[str, ...]]:
    """A title, and a cell for each plan."""
    trials = [found for found in (stress.plan, stress.naive) if found]

    def row(title: str, cell: Callable[..., str], *more: str) -> tuple[str, ...]:
        return title, *(cell(found, *more) for found in trials)

    if goal:
        yield row("Average (95 % interval)", lambda t: amount(t.mean, goal) + _between(t.mean_interval, amount))
        yield row("One in 20 is worse than", lambda t: amount(t.tail, goal))
        yield row("Worst seen", lambda t: amount(t.worst, goal))
    yield row(
        "Breaks a rule (95 % interval)", lambda t: percent(t.violation_rate) + _between(t.violation_interval, percent)
    )
    for name in dict.fromkeys(name for found in trials for name in found.breaches):
        yield row(f"   {stress.captions.get(name, name)}", lambda t, name: percent(t.breaches.get(name, 0)), name)
    for name in stress.plan.averages:
        yield row(
            f"Over all outcomes: {stress.captions.get(name, name)}",
            lambda t, name: _VERDICTS[t.averages.get(name, "broken")],
            name,
        )


def _between(interval: Interval | None, written: Callable[[float], str]) -> str:
    if interval is None or written(interval[0]) == written(interval[1]):
        return ""
    return f" ({written(interval[0]).removesuffix(' %')} to {written(interval[1])})"


def gain_in_words(stress: Stress, goal: Goal | None) -> str:
    if stress.gain is None:
        return ""
    low, high = (round(end, 9) for end in stress.gain)
    if low <= 0 <= high:
        return "On average the two plans cannot be told apart."
    way, (near, far) = "better" if low > 0 else "worse", sorted((abs(low), abs(high)))
    by = amount(far, goal) if amount(near) == amount(far) else f"{amount(near)} to {amount(far, goal)}"
    return f"On average this plan does {way} by {by}."
