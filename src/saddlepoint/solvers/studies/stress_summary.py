"""A stress test in words and as a table, for the window and the command line alike."""

from collections.abc import Iterator

from saddlepoint.model.base.phrases import amount, counted, number, percent
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Goal
from saddlepoint.model.core.stress import Stress, Trial

PLAN, NAIVE = "This plan", "Plan that ignores uncertainty"
_DECIMALS = 9  # the rest is a solver's noise
_VERDICTS = {"holds": "✓ Holds", "close": "△ Missed, within sampling error", "broken": "✕ Broken"}


def obstacle(problem: Problem) -> str | None:
    if not problem.unknown.any():
        return "this model has no unknowns to draw; declare one with `uncertain` or `random`."
    return None


def estimate_text(value: float | None, goal: Goal | None = None) -> str:
    """To four digits and without a solver's noise, in the goal's unit."""
    rounded = None if value is None else round(value, _DECIMALS)
    return amount(rounded, goal.unit if goal else "", 4)


def goal_name(goal: Goal | None) -> str:
    return f"“{goal.caption}”" if goal else "the objective"


def stress_in_words(stress: Stress, goal: Goal | None) -> str:
    outcomes = counted(len(stress.plan.values), "outcome")
    if stress.clipped:
        outcomes += f", {stress.clipped:,} of them made milder by cutting them off at the unknowns' bounds"
    words = f"Over {outcomes}, {_record(stress.plan, goal, goal_name(goal))}."
    return f"{words} Ignoring uncertainty, {_record(stress.naive, goal, 'it')}." if stress.naive else words


def _record(trial: Trial, goal: Goal | None, subject: str) -> str:
    rate = trial.violation_rate
    rules = f"a rule breaks {percent(rate)} of the time" if rate else "no rule breaks"
    if trial.mean is None:
        return rules
    if estimate_text(trial.mean) == estimate_text(trial.worst):
        return f"{subject} is {estimate_text(trial.mean, goal)} and {rules}"
    mean, worst = estimate_text(trial.mean, goal), estimate_text(trial.worst)
    return f"{subject} averages {mean} ({worst} at worst) and {rules}"


def stress_rows(stress: Stress, goal: Goal | None) -> Iterator[tuple[str, ...]]:
    """A title, and a cell for each plan."""
    trials = [trial for trial in (stress.plan, stress.naive) if trial]
    if goal:
        yield "Average (95 % interval)", *(_mean_cell(trial, goal) for trial in trials)
        yield "One in 20 is worse than", *(estimate_text(trial.tail, goal) for trial in trials)
        yield "Worst seen", *(estimate_text(trial.worst, goal) for trial in trials)
    yield "Breaks a rule (95 % interval)", *map(_rate_cell, trials)
    for name in dict.fromkeys(name for trial in trials for name in trial.breaches):
        rates = (percent(trial.breaches.get(name, 0)) for trial in trials)
        yield f"   {stress.captions.get(name, name)}", *rates
    for name in stress.plan.averages:
        verdicts = (_VERDICTS[trial.averages.get(name, "broken")] for trial in trials)
        yield f"Over all outcomes: {stress.captions.get(name, name)}", *verdicts


def _mean_cell(trial: Trial, goal: Goal) -> str:
    low, high = map(estimate_text, trial.mean_interval or (None, None))
    return estimate_text(trial.mean, goal) + ("" if low == high else f" ({low} to {high})")


def _rate_cell(trial: Trial) -> str:
    low, high = (number(100 * end, 3) for end in trial.violation_interval)
    return percent(trial.violation_rate) + ("" if low == high else f" ({low} to {high} %)")


def gain_in_words(stress: Stress, goal: Goal | None) -> str:
    if stress.gain is None:
        return ""
    low, high = (round(end, _DECIMALS) for end in stress.gain)
    if low <= 0 <= high:
        return "On average the two plans cannot be told apart."
    way, (near, far) = "better" if low > 0 else "worse", sorted((abs(low), abs(high)))
    by = estimate_text(far, goal)
    if estimate_text(near) != estimate_text(far):
        by = f"{estimate_text(near)} to {by}"
    return f"On average this plan does {way} by {by}."
