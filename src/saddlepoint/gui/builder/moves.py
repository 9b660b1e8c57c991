"""The transformations offered for a statement, and the trials that tell whether each can be solved."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from saddlepoint.gui.builder.verdicts import Change, Verdict, judge
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.statements import counterpart
from saddlepoint.model.editing.transformations.chance import allowed_to_fail
from saddlepoint.model.editing.transformations.handing import hand_over, proposal
from saddlepoint.model.editing.transformations.uncertain import Doubt, made_uncertain
from saddlepoint.model.editing.transformations.waiting import decided_later, decided_now
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Statement


@dataclass(frozen=True)
class Move:
    """It is on offer if any of its `trials` can be solved. Without a `page` a click makes the first."""

    title: str
    trials: tuple[Change, ...]
    page: str = ""


def on_statement(parts: Parts, work: Callable[[Document, Statement], str]) -> Change:
    """A change of one statement, which is looked up in the text as it then stands."""

    def change(document: Document) -> str:
        statement = counterpart(document, parts)
        if statement is None:
            raise fault(f"`{parts.name or parts.keyword}` has changed or gone meanwhile; choose it again.")
        return work(document, statement)

    return change


def moves_for(parts: Parts) -> list[Move]:
    if parts.keyword == "param":
        doubts = (Doubt(), Doubt("budget"), Doubt("ellipsoid"))
        trials = tuple(on_statement(parts, partial(made_uncertain, doubt=doubt)) for doubt in doubts)
        return [Move("This number is uncertain…", trials, "uncertain")]
    if parts.keyword == "constraint":
        return [Move("This rule may fail 5 % of the time", (on_statement(parts, allowed_to_fail),))]
    if parts.keyword != "var":
        return []
    waits = any(attribute.startswith("recourse") for attribute in parts.attributes)
    timing = "Decide this before the unknowns are known" if waits else "Decide this after the unknowns are known"
    return [
        Move(timing, (on_statement(parts, decided_now if waits else decided_later),)),
        Move("Hand this to a rival…", _handovers("player", parts.name), "player"),
        Move("Hand this to a follower…", _handovers("follower", parts.name), "follower"),
    ]


def _handovers(role: str, decision: str) -> tuple[Change, ...]:
    def change(document: Document, opposed: bool) -> str:
        return hand_over(document, proposal(document, role, (decision,), opposed))

    return tuple(partial(change, opposed=opposed) for opposed in (True, False))


def best_verdict(source: Source, move: Move) -> Verdict:
    first = judge(source, move.trials[0])
    others = (judge(source, trial) for trial in move.trials[1:])
    return next((found for found in others if not found.obstacle), first) if first.obstacle else first
