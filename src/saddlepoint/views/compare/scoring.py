"""Score my plan: a run's model with some decisions pinned, beside the run itself."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import amount, counted, listed, number
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Finding, Result, Status, Table
from saddlepoint.model.language.document import Edit, parse
from saddlepoint.model.runs.job import Job
from saddlepoint.storage.records import Labels, Run
from saddlepoint.views.common.entries import Titles, tables_with_role, uncertain_tables
from saddlepoint.views.common.wording import finding_text
from saddlepoint.views.compare.comparison import Comparison, answers, gap_words, goal_words, is_near
from saddlepoint.views.compare.panels import SOLVED, Panel, Row, keep_differences, number_rows

if TYPE_CHECKING:
    from saddlepoint.solvers.process.supervisor import Supervisor

NAME = "My plan"
_ROUNDING = 1e-4
_WHEN = {"plain": "", "nominal": " at the nominal values", "expected": " on average"}


@dataclass(frozen=True)
class Score:
    """`objective` is the plan's value. One that breaks rules has a value only if it leaves nothing open."""

    run: Run
    objective: float | None
    broken: list[Finding]
    comparison: Comparison


def fixable_decisions(result: Result) -> list[Table]:
    """What followers do is their reply to a plan, and no part of it."""
    following = result.tiers.following if result.tiers else ()
    return [table for table in tables_with_role(result, "decision") if table.name not in following]


def score(base: Run, fixes: Sequence[str], supervisor: "Supervisor", stop: threading.Event) -> Score:
    """Raises InputError for a pin that the model cannot take."""
    _refuse_followers(base.result, fixes)
    job, result = _solve(replace(_with_fixes(base.job, fixes), traces_data=False), supervisor, stop)
    shown, broken = result, [finding for finding in result.findings if finding.kind == "loosening"]
    if result.status is Status.INFEASIBLE and (lawless := _without_constraints(job)):
        trial = supervisor.solve(lawless, lambda _: None, stop).result
        shown = replace(trial, status=result.status) if trial.has_answer else result
    run = Run(0, datetime.now(UTC), job, result, {}, Labels(NAME, experiment=base.labels.experiment))
    names = _rival(base), NAME
    panels = [_broken(broken or list(result.findings), job), _defeat(result), *answers([base.result, shown])]
    if not shown.values:  # the rest would be a column of dashes
        panels = [replace(panel, rows=[]) if place > 2 else panel for place, panel in enumerate(panels)]
    headline = _headline(base.result, shown, names[0].lower(), broken)
    comparison = Comparison([base, replace(run, result=shown)], names, headline, panels, [])
    return Score(run, shown.objective, broken, comparison)


def _with_fixes(job: Job, fixes: Sequence[str]) -> Job:
    """A new pin takes the place of the run's own pin on that entry, which it would otherwise contradict."""
    document, targets = parse(job.source.text), set(map(_target, fixes))
    text = document.text
    for line in reversed(document.having("fix")):
        if {line.name, _target(document.written(line).removeprefix("fix"))} & targets:
            text = Edit(line.span.start, line.span.end, "").applied_to(text)
    return replace(job, source=replace(job.source, text=text), fixes=(*job.fixes, *fixes))


def _target(fix: str) -> str:
    return re.sub(r'[\s"]', "", fix.rpartition("=")[0])


def _solve(job: Job, supervisor: "Supervisor", stop: threading.Event) -> tuple[Job, Result]:
    for attempt in (job, replace(job, method="auto", options={})):  # with pins, the run's method may no longer fit
        compiled, result = supervisor.solve(attempt, lambda _: None, stop)
        if not result.diagnostics:
            return compiled, result
    raise InputError(replace(result.diagnostics[0], span=None))  # its line was added, and the user has never seen it


def _refuse_followers(result: Result, fixes: Sequence[str]) -> None:
    for name in (EntryName.parse(fix.partition("=")[0]).symbol.strip() for fix in fixes):
        if result.tiers and name in result.tiers.following:
            raise fault(f"`{name}` is a follower's reply and no part of a plan; pin the leader's decisions instead.")


def _rival(base: Run) -> str:
    """A run with pins of its own is not the best that can be done."""
    if parse(base.job.source.text).having("fix"):
        return "Earlier plan"
    return {Status.OPTIMAL: "Best plan", Status.EQUILIBRIUM: "Equilibrium"}.get(base.result.status, "Solver's plan")


def _payoffs(best: Result, mine: Result) -> str:
    moved = keep_differences(number_rows([best.payoffs, mine.payoffs], SOLVED))
    changes = [f"“{row.title}” goes from {row.shown(0)} to {row.shown(1)}" for row in moved]
    return (
        f"The free decisions reply to it, and {listed(changes, most=3)}." if moved else "Every payoff stays the same."
    )


def _without_constraints(job: Job) -> Job | None:
    """Only for a plan that leaves nothing open: a free decision would make use of the missing rules."""
    analysis = analyse(job.source)
    if (problem := analysis.problem) is None or problem.objective is None:
        return None
    lower, upper = problem.program.lower, problem.program.upper
    if any((lower[found.columns] < upper[found.columns]).any() for found in problem.having("decision", "recourse")):
        return None
    text = job.source.text
    for line in reversed(analysis.document.having("constraint")):
        text = Edit(line.span.start, line.span.end, "").applied_to(text)
    return Job(replace(job.source, text=text), traces_data=False)


def _broken(findings: list[Finding], job: Job) -> Panel:
    labels = {line.name: line.label for line in parse(job.source.text).having("constraint", "shared")}
    rows = [_broken_row(finding, labels) for finding in findings if finding.kind != "runaway"]
    return Panel("broken", "Rules broken", rows, "The least by which rules must give way for the plan to work.")


def _broken_row(finding: Finding, labels: dict[str, str]) -> Row:
    symbol, subscript = EntryName.parse(finding.name)
    title = finding_text(replace(finding, kind="conflict", caption=""))
    if symbol in labels:
        caption = labels[symbol] or f"The rule “{symbol.replace('_', ' ')}”"
        title = ": ".join(filter(None, [caption, subscript]))
    breach = "Clashes" if finding.amount is None else f"Broken by {number(finding.amount)}"
    return Row(finding.name, title, ("Holds", breach), (False, True))


def _defeat(result: Result) -> Panel:
    rows, titles = [], Titles(uncertain_tables(result))
    if result.defeating is not None:
        for place, point in enumerate(result.defeating.points.tolist(), 1):
            lead = f"Outcome {place} · " * (len(result.defeating.points) > 1)
            pairs = zip(result.defeating.names, point, strict=True)
            rows += [Row(lead + name, lead + titles.full(name), (None, value), (False, False)) for name, value in pairs]
    return Panel(
        "defeating", "Where your plan fails", rows, "Values of the unknowns at which it cannot keep the rules."
    )


def _headline(best: Result, mine: Result, rival: str, broken: list[Finding]) -> str:
    if mine.status is Status.INFEASIBLE:
        value = _value(best, mine, rival)
        rules = f"breaks {counted(len(broken), 'rule')}" if broken else "cannot keep all the rules"
        if broken and max(finding.amount or 0 for finding in broken) < _ROUNDING:
            rules += f", though by less than {number(_ROUNDING)}, which may be rounding"
        return f"Your plan {rules}." + f" With the rules set aside: {value}" * bool(value)
    if not mine.has_answer:
        return mine.message
    value = _value(best, mine, rival) or (_payoffs(best, mine) if mine.payoffs else "")
    return f"Your plan keeps every rule. {value}".strip()


def _value(best: Result, mine: Result, rival: str) -> str:
    if mine.objective is None or mine.goal is None:
        return ""
    caption, unit = goal_words(mine)
    when = _WHEN.get(mine.goal.criterion, " at worst")
    words = f"{caption} is {amount(mine.objective, unit)}{when}"
    if best.objective is None:
        return f"{words}."
    if is_near(mine.objective, best.objective):
        return f"{words}, the same as with the {rival}."
    return f"{words}, which is {gap_words(mine.objective, best.objective, unit)} than with the {rival}."
