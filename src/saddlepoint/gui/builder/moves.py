"""The transformations offered for a statement, and the trials that tell whether each can be solved."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from saddlepoint.gui.builder.verdicts import Change, Verdict, judge
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.statements import counterpart
from saddlepoint.model.editing.timing import AFTER, NOW, timing_of
from saddlepoint.model.editing.transformations.chance import allowed_to_fail
from saddlepoint.model.editing.transformations.handing import hand_over, proposal
from saddlepoint.model.editing.transformations.replies import is_pessimistic, with_all_timed, with_ties
from saddlepoint.model.editing.transformations.uncertain import Doubt, made_uncertain
from saddlepoint.model.editing.transformations.waiting import UNKNOWNS, decided_later, decided_now, timings_for
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Statement

_BY_PERIOD = {"earlier": "Decide this seeing earlier periods only", "so_far": "Decide this seeing its own period too"}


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


def moves_for(parts: Parts, document: Document) -> list[Move]:
    if parts.keyword == "param":
        doubts = (Doubt(), Doubt("budget"), Doubt("ellipsoid"), Doubt("law"), Doubt("law", law="triangular"))
        trials = tuple(on_statement(parts, partial(made_uncertain, doubt=doubt)) for doubt in doubts)
        return [Move("This number is uncertain…", trials, "uncertain")]
    if parts.keyword == "constraint":
        return [Move("This rule may fail 5 % of the time", (on_statement(parts, allowed_to_fail),))]
    if parts.keyword in ("follower", "player"):
        return _replies(parts, document)
    if parts.keyword != "var":
        return []
    waits = any(attribute.startswith("recourse") for attribute in parts.attributes)
    timing = "Decide this before the unknowns are known" if waits else "Decide this after the unknowns are known"
    return [
        Move(timing, (on_statement(parts, decided_now if waits else decided_later),)),
        *_by_period(parts, document),
        Move("Hand this to a rival…", _handovers("player", parts.name), "player"),
        Move("Hand this to a follower…", _handovers("follower", parts.name), "follower"),
    ]


def _replies(parts: Parts, document: Document) -> list[Move]:
    own = [line for line in document.having("var") if line.block and line.block.name == parts.name]
    waits = bool(own) and all(line.attribute("recourse") for line in own)
    timed = on_statement(parts, partial(with_all_timed, timing=NOW if waits else AFTER))
    moves = [Move(f"It decides {'before' if waits else 'after'} the unknowns are known", (timed,))]
    if parts.keyword == "follower":
        harms = not is_pessimistic(document)
        title = f"If indifferent, it {'harms' if harms else 'helps'} the leader"
        moves.append(Move(title, (partial(with_ties, is_harmful=harms),)))
    return moves


def _by_period(parts: Parts, document: Document) -> list[Move]:
    decision = counterpart(document, parts)
    if decision is None:
        return []
    unknowns = Vocabulary(document).having(*UNKNOWNS)
    timings = [timing for timing in timings_for(document, sets_of(decision), unknowns) if timing.periods]
    return [
        Move(
            _BY_PERIOD[timing.when] + f" ({timing.periods})" * (len(timings) > len(_BY_PERIOD)),
            (on_statement(parts, partial(decided_later, timing=timing)),),
        )
        for timing in timings
        if timing != timing_of(decision)
    ]


def _handovers(role: str, decision: str) -> tuple[Change, ...]:
    def change(document: Document, opposed: bool) -> str:
        return hand_over(document, proposal(document, role, (decision,), opposed))

    return tuple(partial(change, opposed=opposed) for opposed in (True, False))


def best_verdict(source: Source, move: Move) -> Verdict:
    first = judge(source, move.trials[0])
    others = (judge(source, trial) for trial in move.trials[1:])
    return next((found for found in others if not found.obstacle), first) if first.obstacle else first
