"""“Hand these decisions to a rival”, or to a follower."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.names import GOALS, dependents
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.transformations.folding import with_tables_folded
from saddlepoint.model.editing.transformations.steps import Steps
from saddlepoint.model.language.document import Document


@dataclass(frozen=True)
class Handover:
    """`role` is `player` or `follower`. `sense` and `goal` say what the newcomer wants."""

    role: str
    name: str
    decisions: tuple[str, ...]
    rules: tuple[str, ...]
    sense: str
    goal: str


def proposal(document: Document, role: str, decisions: tuple[str, ...], opposed: bool = True) -> Handover:
    """The newcomer wants the opposite of the present goal, or the same, until the user says otherwise."""
    steps = Steps(document)
    _check_unowned(steps, decisions)
    goals = steps.active(*GOALS)
    own = next((goal for goal in goals if not goal.owner), goals[0] if goals else None)
    if own is None:
        raise fault("the model has no goal yet; add one first.")
    sense = GOALS[1 - GOALS.index(own.keyword)] if opposed else own.keyword
    name = steps.name("Rival" if role == "player" else "Follower")
    block = steps.find(own).block
    goal = "0" if block and block.over else own.body  # an indexed player's goal means nothing outside its block
    return Handover(role, name, decisions, rules_for(document, role, decisions), sense, goal)


def _check_unowned(steps: Steps, decisions: Collection[str]) -> None:
    for line in steps.active("var"):
        if line.name in decisions and line.owner:
            raise fault(f"this already belongs to `{line.owner}`; Edit can give it to another.")


def rules_for(document: Document, role: str, decisions: Collection[str]) -> tuple[str, ...]:
    """A follower takes every rule on its decisions; a rival only those on nothing else."""
    steps = Steps(document)
    kept = [line.name for line in steps.active("var") if line.name not in decisions]
    theirs, ours = _rules_on(steps, decisions), _rules_on(steps, kept) if role == "player" else set()
    return tuple(rule.name for rule in steps.active("constraint") if rule.name in theirs - ours and not rule.owner)


def _rules_on(steps: Steps, decisions: Collection[str]) -> set[str]:
    lines = [steps.find(parts) for parts in steps.active("var") if parts.name in decisions]
    return {user.name for line in lines for user in dependents(steps.document, line) if user.keyword == "constraint"}


def hand_over(document: Document, handover: Handover) -> str:
    return with_tables_folded(document, partial(_hand_over, handover=handover))


def _hand_over(document: Document, handover: Handover) -> str:
    steps = Steps(document)
    if not handover.decisions:
        raise fault("choose at least one decision to hand over.")
    _check_unowned(steps, handover.decisions)
    is_first_rival = handover.role == "player" and not steps.active("player")
    if is_first_rival and steps.active("follower", "leader"):
        raise fault("a rival moves at the same time as all others, and this model has followers.")
    if handover.role == "follower" and steps.active("player"):
        raise fault("a follower needs a leader, and in this model all move at once.")
    if all(line.name in handover.decisions for line in steps.active("var")):
        raise fault("that would leave you nothing to decide; add another decision first.")
    contested = _rules_on(steps, handover.decisions)
    us = steps.add(Parts("player", steps.name("Us" if handover.name != "Us" else "We"))) if is_first_rival else ""
    steps.add(Parts(handover.role, handover.name))
    _move(steps, [line for line in steps.active("var") if line.name in handover.decisions], handover.name)
    name = steps.name(f"{handover.name.lower()}_goal")
    steps.add(Parts(handover.sense, name, body=handover.goal, owner=handover.name))
    _move(steps, [rule for rule in steps.active("constraint") if rule.name in handover.rules], handover.name)
    if us:
        _gather(steps, us, contested)
    return steps.text if "\n\n\n" in document.text else re.sub(r"\n{3,}", "\n\n", steps.text)  # emptied paragraphs


def _gather(steps: Steps, us: str, contested: set[str]) -> None:
    """In a game everything belongs to a player, and a rule on both sides' decisions binds both."""
    for rule in steps.active("constraint"):
        if not rule.owner and rule.name in contested:
            steps.change(rule, replace(rule, keyword="shared"))
    _move(steps, [line for line in steps.active("var", *GOALS, "constraint") if not line.owner], us)


def _move(steps: Steps, lines: list[Parts], owner: str) -> None:
    for line in lines:
        steps.change(line, replace(line, owner=owner))
