"""A consequence with the edits that carry out its action."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.editing.spans import whole_lines
from saddlepoint.model.importing.mapping import Action, Consequence, Decision, Kind, Remap
from saddlepoint.model.language.document import Document, Edit
from saddlepoint.model.language.syntax import Node

_LONGEST_QUOTE = 70


@dataclass(frozen=True)
class Finding:
    consequence: Consequence
    edits: Sequence[Edit] = field(default_factory=list)


@dataclass(frozen=True)
class Drafter:
    document: Document
    decisions: Mapping[str, Decision]

    def draft(
        self, kind: Kind, node: Node, actions: tuple[Action, ...], remaps: Sequence[Remap] = (), text: str = ""
    ) -> Consequence:
        """The action is the user's where it still applies, else to remap what can be, else the first."""
        key = f"{kind} {node.span.start}"
        action: Action = "remap" if remaps and all(remap.new is not None for remap in remaps) else actions[0]
        decision = self.decisions.get(key)
        if decision and decision.action in actions:
            action = decision.action
            remaps = [_decided(remap, decision) for remap in remaps]
        words = " ".join((text or self.document.written(node)).split())
        words = words if len(words) <= _LONGEST_QUOTE else words[: _LONGEST_QUOTE - 1] + "…"
        return Consequence(key, kind, node.span.line, words, "", action, actions, tuple(remaps))

    def deletion(self, *nodes: Node) -> list[Edit]:
        return [Edit(*whole_lines(self.document.text, node), "") for node in nodes]


def settle(draft: Consequence, what: str, drop: Sequence[Edit], remap: Sequence[Edit] = (), why: str = "") -> Finding:
    """Without a reason `why`, it is dropped for the elements that it names."""
    if draft.action == "keep":
        return Finding(replace(draft, sentence=f"Keep {what}."))
    if draft.action == "remap":
        pairs = listed([f"`{remap.new}` for `{remap.old}`" for remap in draft.remaps])
        return Finding(replace(draft, sentence=f"Put {pairs} in {what}."), remap)
    lost = [remap for remap in draft.remaps if remap.new is None] or draft.remaps
    why = why or f"names {listed([f'`{remap.old}`' for remap in lost])} of the old `{lost[0].list_name}`"
    joint = " that" if draft.kind == "formula" else ", which"
    return Finding(replace(draft, sentence=f"Drop {what}{joint} {why}."), drop)


def _decided(remap: Remap, decision: Decision) -> Remap:
    """To remap, every element needs a successor."""
    new = decision.elements.get((remap.list_name, remap.old), remap.new)
    if new not in remap.choices:
        new = remap.choices[0] if decision.action == "remap" else None
    return replace(remap, new=new)
