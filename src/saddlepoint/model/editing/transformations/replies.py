"""How a follower or a player answers: whether it sees the outcome first, and what it does when indifferent."""

from dataclasses import replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.statements import delete_statements
from saddlepoint.model.editing.timing import Timing
from saddlepoint.model.editing.transformations.steps import Steps
from saddlepoint.model.editing.transformations.waiting import UNKNOWNS, set_timings
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Statement


def _ties(steps: Steps) -> list[Parts]:
    return [line for line in steps.active("option") if line.name == "ties"]


def is_pessimistic(document: Document) -> bool:
    return any(line.body.strip('"') == "pessimistic" for line in _ties(Steps(document))[-1:])


def with_ties(document: Document, is_harmful: bool) -> str:
    """Helping is the default, so it needs no line."""
    steps = Steps(document)
    if is_harmful == is_pessimistic(document):
        return document.text
    lines, harmful = _ties(steps), Parts("option", "ties", body="pessimistic")
    if not is_harmful:
        return delete_statements(document, map(steps.find, lines))
    if lines:
        steps.change(lines[-1], replace(lines[-1], body=harmful.body))
    else:
        steps.add(harmful)
    return steps.text


def with_all_timed(document: Document, block: Statement, timing: Timing) -> str:
    """All at once, as a follower that decides partly before and partly after is seldom solvable."""
    steps = Steps(document)
    if not steps.active(*UNKNOWNS):
        raise fault("nothing is unknown yet; make a number uncertain first.")
    decisions = [line.name for line in steps.active("var") if line.owner == block.name]
    if not decisions:
        raise fault("it has no decision yet; add one first.")
    set_timings(steps, dict.fromkeys(decisions, timing))
    for unknown in steps.active("random"):
        steps.average_goals(unknown)
    return steps.text
