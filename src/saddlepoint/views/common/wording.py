"""Statuses, guarantees and figures in plain words."""

import math
import re

from saddlepoint.model.base.phrases import capitalised, number, percent
from saddlepoint.model.core.result import Finding, Guarantee, Result, Status
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.model.runs.no_plan_wording import finding_name
from saddlepoint.model.runs.rewording import upgrade
from saddlepoint.model.runs.wording import loosening_in_words

_TINY_GAP = 1e-5  # below this, one digit is enough
# The sign says what the colour says, for those who cannot see the colour.
SIGNS = {"good": "✓", "warning": "△", "bad": "✕"}

STATUSES = {
    Status.OPTIMAL: ("Proved optimal", "good"),
    Status.EQUILIBRIUM: ("Equilibrium found", "good"),
    Status.FEASIBLE: ("Workable, not proved best", "warning"),
    Status.BOUND: ("Only a bound, not an answer", "warning"),
    Status.APPROXIMATE: ("Approximate", "warning"),
    Status.INFEASIBLE: ("No answer meets every rule", "bad"),
    Status.UNBOUNDED: ("Improves without limit", "bad"),
    Status.NOT_CONVERGED: ("Did not settle", "warning"),
    Status.LIMIT: ("Reached its limit", "warning"),
    Status.CANCELLED: ("Stopped", "warning"),
    Status.ERROR: ("Failed", "bad"),
}

_PLAIN_STATUSES = {Status.OPTIMAL: "Proved best", Status.EQUILIBRIUM: "Settled"}
_CONVERGED_RESIDUAL = 1e-6

GUARANTEES = {
    Guarantee.EXACT: "Exact: it answers the model as written",
    Guarantee.CONSERVATIVE: "Conservative: its answer is safe, but a better one may exist",
    Guarantee.RELAXATION: "Relaxation: it gives a bound on the best answer",
    Guarantee.APPROXIMATE: "Approximate: it answers a model close to the one written",
    Guarantee.LOCAL: "Local: it improves on a starting point, and may miss the best answer",
}


def brief_status(status: Status) -> str:
    """For a table's cell."""
    briefer = {Status.INFEASIBLE: "Rules clash", Status.FEASIBLE: "Not proved best", Status.BOUND: "Only a bound"}
    return (briefer | {Status.UNBOUNDED: "Has no limit"}).get(status, STATUSES[status][0])


def brief_ending(ending: str) -> str:
    """A saved run's status, or that it was interrupted."""
    return "Interrupted" if ending == "interrupted" else brief_status(Status(ending))


def sentence(text: str) -> str:
    return capitalised(text) + ("" if text.endswith((".", "?", "!")) or not text else ".")


def duration(seconds: float) -> str:
    if seconds >= 120:
        return f"{int(seconds // 60)} min {int(seconds % 60)} s"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{max(seconds, 0.01):.2f} s"


def optional_number(value: float | None) -> str:
    return "–" if value is None else number(value)


def verdict(result: Result, plain: bool = False) -> tuple[str, str]:
    """`✓ Proved optimal · checked`, and its tone. `plain` is for an audience without the field's terms."""
    words, tone = ("Not solved", "bad") if result.diagnostics else STATUSES[result.status]
    if plain:
        words = _PLAIN_STATUSES.get(result.status, words)
    if result.interrupted:
        words = "Interrupted"
    if result.status is Status.BOUND:
        return f"{SIGNS[tone]} {words}", tone  # what was checked is no answer
    if result.status is Status.APPROXIMATE and result.interval and result.checked:
        return f"{SIGNS[tone]} Estimated from samples, not proved", tone  # the check saw only those samples
    if result.status is Status.INFEASIBLE and upgrade(result).no_equilibrium:
        words = "No equilibrium exists"
    if result.status is Status.FEASIBLE and result.goal is None and result.checked:
        words, tone = "Meets every rule", "good"  # with no objective, there is no better answer to look for
    if result.checked:
        words += " · checked"
    elif is_unconverged_game(result):
        words += " · last point reached, " + ("not settled" if plain else "not an equilibrium")
    elif result.check:
        words, tone = f"{words} · the check failed", "bad"
    return f"{SIGNS[tone]} {words}", tone


def is_unconverged_game(result: Result) -> bool:
    """Whether a game was cut short. Its point then fails the check, as it was bound to, and nothing has gone wrong."""
    is_moving = result.status is Status.NOT_CONVERGED and any(
        (last.residual or 0) > _CONVERGED_RESIDUAL for last in result.trace[-1:]
    )
    is_cut_short = is_moving or result.status in (Status.CANCELLED, Status.LIMIT)
    return is_cut_short and bool(result.payoffs and result.check) and result.goal is None and not result.checked


def has_diagnosis(result: Result) -> bool:
    """Whether there is no answer, and the result holds the reason."""
    return bool(result.findings or result.suspects) or (
        result.defeating is not None and len(result.defeating.points) > 0
    )


def has_rounds(result: Result) -> bool:
    """A search reports bare bounds whenever they move, so counting its entries would say nothing."""
    has_details = (entry.values or entry.worst_case or entry.residual is not None for entry in result.trace[-2:])
    return result.distribution is not None or any(has_details)


def finding_text(finding: Finding) -> str:
    name, amount = finding.name.replace(" <= ", " ≤ ").replace(" >= ", " ≥ "), finding.amount or 0.0
    name = finding_name(finding) if finding.caption else name
    if finding.kind == "loosening":
        return f"Loosen {name} by {loosening_in_words(finding)}"
    if finding.kind == "runaway":
        return f"{name} {'rises' if amount > 0 else 'falls'} by {number(abs(amount), 4)} at each step"
    return name


def gap_text(best: float | None, bound: float | None) -> str:
    if best is None or bound is None or not math.isfinite(best - bound):
        return "–"
    gap = abs(best - bound) / max(abs(best), abs(bound), NOISE)
    if gap <= SOLVER_SLACK or abs(best - bound) <= NOISE:
        return "0 %"
    return percent(gap, 3 if gap > _TINY_GAP else 1)


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def printable(text: str) -> str:
    """Without the characters that XML, and so a picture or a workbook, cannot hold."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def file_stem(title: str) -> str:
    return " ".join(re.findall(r"[\w-]+", title))[:80] or "run"


def with_unit(caption: str, unit: str) -> str:
    return f"{caption} ({unit})" if unit else caption
