"""What else in a model speaks of the old data, and the edits that drop or remap it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import caption_and_unit, listed, number
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.core.index import Element, Key
from saddlepoint.model.editing.names import RULES, dependents, uses
from saddlepoint.model.editing.spans import line_start, replacing, whole_lines
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.mapping import (
    Action,
    Consequence,
    Decision,
    Fill,
    Kind,
    ListChange,
    Match,
    Mention,
    Remap,
)
from saddlepoint.model.importing.mentions import Found, drop_terms, find_mentions, parts_of
from saddlepoint.model.importing.targets import Inputs, Value
from saddlepoint.model.importing.trial import read_candidate
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Attribute, Node, Number, Operation, Statement
from saddlepoint.model.language.tokens import quoted, tokens

_STORY = ("title", "about", "remark")
_ABOUT_THE_DATA = re.compile(r"\b(?:synthetic|figures|sample data|made.up)\b", re.IGNORECASE)
_FIGURE = re.compile(r"(?<![\w(])\d")  # not the year of a citation
_COUNTS = ("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_LONGEST_QUOTE = 70


@dataclass(frozen=True)
class Finding:
    consequence: Consequence
    edits: list[Edit] = field(default_factory=list)


def find_consequences(
    inputs: Inputs, matches: Sequence[Match], lists: Sequence[ListChange], decisions: Mapping[str, Decision]
) -> tuple[Consequence, ...]:
    return tuple(finding.consequence for finding in Review(inputs, matches, lists, decisions).findings())


class Review:
    """The model's text, read against its new data.

    With no matches it is a refresh. The story is then the user's own, and only what names a lost element goes.
    """

    def __init__(
        self, inputs: Inputs, matches: Sequence[Match], lists: Sequence[ListChange], decisions: Mapping[str, Decision]
    ) -> None:
        self._is_refresh = not matches
        self._inputs, self._document, self._decisions = inputs, inputs.document, decisions
        self._lists = {change.name: change for change in lists}
        self._values: dict[str, dict[Key, Value]] = {}
        self._widened: set[str] = set()
        for match in matches:
            name, choice = match.target.name, match.choice
            if isinstance(choice, Fill):
                self._values[name] = {(): choice.value}
            elif isinstance(choice, Candidate) and match.target.kind != "list":
                self._values[name] = read_candidate(match.target, choice).values
                self._widened |= {name} if choice.over != match.target.over else set()
        has_new_values = any(values != inputs.values[name] for name, values in self._values.items())
        self._is_new = not self._is_refresh and (has_new_values or any(change.is_replaced for change in lists))
        staying = {part for change in lists for part in parts_of(change, is_new=True)}
        self._gone_words = [
            (change.name, part)
            for change in lists
            for part in dict.fromkeys(part for key in change.old for part in key)
            if isinstance(part, str) and part not in staying
        ]

    def findings(self) -> list[Finding]:
        mentions = {id(line): found for line, found in find_mentions(self._inputs, list(self._lists.values()))}
        findings: list[Finding] = []
        for line in self._document.statements:
            whole = self._statement(line, mentions.get(id(line), []))
            findings += [whole] if whole else []
            is_gone = whole and whole.consequence.action == "drop" and whole.consequence.kind != "formula"
            if not is_gone and line.keyword not in (*_STORY, "try", "chart", "category"):
                findings += filter(None, (self._slider(line), self._label(line)))
        findings += self._comments() if self._is_new else []
        return sorted(findings, key=lambda finding: finding.consequence.line)

    def _statement(self, line: Statement, found: Found) -> Finding | None:
        if line.keyword in _STORY:
            return self._story(line)
        if line.keyword == "try" and (self._is_new or found):
            return self._try(line, found)
        if line.keyword == "change" and line.name in self._values:
            is_stuck = bool(found) or line.name in self._widened
            actions: tuple[Action, ...] = ("drop",) if is_stuck else ("drop", "keep")
            draft = self._draft("change", line, "drop", actions)
            reason = "would hide the file's numbers"
            return self._settled(draft, f"`{draft.text}`", reason, self._deletion(line), [])
        return self._naming(line, found) if found else None

    def _naming(self, line: Statement, found: Found) -> Finding:
        can_go = line.keyword in (*RULES, "fix", "change")
        remaps = self._remaps([mention for _, mention in found], is_needed=not (can_go or self._is_refresh))
        action: Action = "remap" if all(remap.new is not None for remap in remaps) else "drop"
        draft = self._draft("rule" if can_go else "formula", line, action, ("drop", "remap"), remaps)
        new = {(remap.list_name, remap.old): remap.new for remap in draft.remaps}
        renaming = [replacing(node, _spelt(new[mention])) for node, mention in found if new[mention] is not None]
        what = f"`{draft.text}`" if line.keyword in ("fix", "change") else f"`{line.name}`"
        if can_go:
            with_users = [line, *(dependents(self._document, line) if line.keyword in RULES else ())]
            dropping = [edit for gone in with_users for edit in self._deletion(gone)]
            return self._settled(
                draft, what if line.keyword not in RULES else f"the rule {what}", "", dropping, renaming
            )
        is_decided = draft.key in self._decisions
        lost = [node for node, mention in found if is_decided or new[mention] is None]
        dropping = [*drop_terms(self._document.text, line, lost), *([] if is_decided else renaming)]
        return self._settled(draft, what if draft.action == "remap" else f"the part of {what}", "", dropping, renaming)

    def _try(self, line: Statement, found: Found) -> Finding:
        is_stuck = bool(found) or any(uses(line, self._inputs.line(name)) for name in self._widened)
        draft = self._draft("try", line, "drop", ("drop",) if is_stuck else ("drop", "keep"))
        return self._settled(
            draft, f"the thing to try “{draft.text}”", "tells of the old data", self._deletion(line), []
        )

    def _story(self, line: Statement) -> Finding | None:
        named = self._named_in(line.label, re.IGNORECASE)
        sizes = {len(change.old) for change in self._lists.values() if len(change.old) != len(change.new)}
        counts = [word for size, word in enumerate(_COUNTS, 2) if size in sizes]
        is_counting = any(re.search(rf"\b{word}\b", line.label, re.IGNORECASE) for word in counts)
        has_figures = bool(_FIGURE.search(line.label) or _ABOUT_THE_DATA.search(line.label))
        if not (named or ((is_counting or has_figures) and self._is_new)):
            return None
        draft = self._draft("story", line, "drop", ("drop", "keep"))
        dropping = [edit for part in self._sentence_around(line) for edit in self._deletion(part)]
        return self._settled(draft, f"the words “{draft.text}”", "tell of the old data", dropping, [])

    def _sentence_around(self, line: Statement) -> list[Statement]:
        """A sentence may run on over several lines of one kind."""
        run: list[Statement] = []
        for other in self._document.having(line.keyword):
            run.append(other)
            if other.label.rstrip().endswith((".", "?", "!")):
                if line in run:
                    return run
                run = []
        return run

    def _label(self, line: Statement) -> Finding | None:
        named = self._named_in(line.label, re.NOFLAG)
        if not named:
            return None
        text = self._document.text
        last = [token for token in tokens(text[line.span.start : line.span.end]) if token.kind == "string"][-1]
        start, end = line.span.start + last.span.start, line.span.start + last.span.end
        remaps = self._remaps(named, is_needed=False)
        action: Action = "remap" if all(remap.new is not None for remap in remaps) else "drop"
        draft = self._draft("label", line, action, ("drop", "remap", "keep"), remaps)
        words = line.label
        for remap in draft.remaps:
            words = str(remap.new).join(_word(str(remap.old), re.NOFLAG).split(words))
        unit = caption_and_unit(line.label, line.name)[1]
        bare = Edit(start, end, quoted(f"[{unit}]")) if unit else Edit(len(text[:start].rstrip()), end, "")
        return self._settled(draft, f"the label “{draft.text}”", "", [bare], [Edit(start, end, quoted(words))])

    def _slider(self, line: Statement) -> Finding | None:
        slider = line.attribute("slider")
        if slider is None or line.name not in self._inputs.targets:
            return None
        text = self._document.text
        start = text.rfind("slider", line.span.start, slider.values[0].span.start)
        dropping = [Edit(len(text[:start].rstrip()), slider.values[-1].span.end, "")]
        what = f"the slider of `{line.name}`"
        if line.name in self._widened:
            return self._settled(
                self._draft("slider", line, "drop", ("drop",)), what, "is for one number", dropping, []
            )
        ends = self._fitted(line, slider)
        if ends is None:
            return None
        draft = self._draft("slider", line, "remap", ("remap", "drop", "keep"))
        fitting = [replacing(node, literal(end)) for node, end in zip(slider.values, ends, strict=False)]
        finding = self._settled(draft, what, "no longer fits", dropping, fitting)
        if draft.action != "remap":
            return finding
        sentence = f"The slider of `{line.name}` runs from {number(ends[0])} to {number(ends[1])}."
        return replace(finding, consequence=replace(draft, sentence=sentence))

    def _fitted(self, line: Statement, slider: Attribute) -> tuple[float, float] | None:
        """A range that ended at a list's size follows it, and any range takes in its new value."""
        low, high = (_plain_number(node) for node in slider.values[:2])
        if low is None or high is None:
            return None
        values = self._values.get(line.name, self._inputs.values[line.name]).values()
        numbers = [value for value in values if isinstance(value, float | int) and math.isfinite(value)]
        counted = (change for change in self._lists.values() if len(change.old) == high and self._limits(line, change))
        top = next((len(change.new) for change in counted if len(change.new) > low), high)
        ends = min([low, *numbers]), max([top, *numbers])
        return None if ends == (low, high) else ends

    def _limits(self, param: Statement, change: ListChange) -> bool:
        members = self._inputs.line(change.name)
        return any(uses(rule, param) and uses(rule, members) for rule in self._document.having(*RULES))

    def _comments(self) -> Iterator[Finding]:
        text = self._document.text
        for span in self._document.comments:
            words = text[span.start : span.end]
            if _ABOUT_THE_DATA.search(words) or self._named_in(words, re.NOFLAG):
                key = f"comment {span.start}"
                action = self._decisions.get(key, Decision("drop")).action
                draft = Consequence(key, "comment", span.line, _short(words), "", action, ("drop", "keep"))
                yield self._settled(
                    draft, f"the comment “{draft.text}”", "tells of the old data", [self._erased(span)], []
                )

    def _erased(self, comment: Span) -> Edit:
        text = self._document.text
        before = text[line_start(text, comment.start) : comment.start]
        if before.strip():
            return Edit(len(text[: comment.start].rstrip()), comment.end, "")
        return Edit(*whole_lines(text, Node(comment)), "")

    def _named_in(self, words: str, flags: re.RegexFlag) -> list[Mention]:
        lowered = words.lower()
        near = ((name, str(old)) for name, old in self._gone_words if str(old).lower() in lowered)
        return [(name, old) for name, old in near if len(old) > 1 and _word(old, flags).search(words)]

    def _remaps(self, mentions: list[Mention], is_needed: bool) -> tuple[Remap, ...]:
        remaps = []
        for name, old in dict.fromkeys(mentions):
            choices = tuple(dict.fromkeys(part for element in self._lists[name].new for part in element))
            remaps.append(Remap(name, old, choices, self._successor(self._lists[name], old, is_needed)))
        return tuple(remaps)

    def _successor(self, change: ListChange, old: Element, is_needed: bool) -> Element | None:
        """A new label in the old one's place is the same element if it has the same numbers."""
        place, part = next((place, key.index(old)) for place, key in enumerate(change.old) if old in key)
        if place >= len(change.new) or change.new[place] in change.old or change.new[place][part] == old:
            return None
        was, now = change.old[place], change.new[place]
        columns = [table.name for table in self._inputs.tables_over(change.name) if table.over == (change.name,)]
        agree = [self._inputs.values[name].get(was) == self._values.get(name, {}).get(now) for name in columns]
        is_same = all(agree) if agree else len(change.old) == len(change.new)
        return now[part] if is_same or is_needed else None

    def _draft(
        self, kind: Kind, line: Statement, action: Action, actions: tuple[Action, ...], remaps: Sequence[Remap] = ()
    ) -> Consequence:
        """With the user's decision, where it still applies. To remap, every element needs a successor."""
        key = f"{kind} {line.span.start}"
        decision = self._decisions.get(key)
        if decision and decision.action in actions:
            action = decision.action
            remaps = [_decided(remap, decision) for remap in remaps]
        is_quoted = kind in ("try", "story", "label")
        text = _short(line.label if is_quoted else self._document.written(line))
        return Consequence(key, kind, line.span.line, text, "", action, actions, tuple(remaps))

    def _deletion(self, line: Statement) -> list[Edit]:
        return [Edit(*whole_lines(self._document.text, line), "")]

    def _settled(self, draft: Consequence, what: str, reason: str, drop: list[Edit], remap: list[Edit]) -> Finding:
        if draft.action == "keep":
            return Finding(replace(draft, sentence=f"Keep {what}."))
        if draft.action == "remap":
            pairs = listed([f"`{remap.new}` for `{remap.old}`" for remap in draft.remaps])
            return Finding(replace(draft, sentence=f"Put {pairs} in {what}."), remap)
        lost = [remap for remap in draft.remaps if remap.new is None] or draft.remaps
        reason = reason or f"names {listed([f'`{remap.old}`' for remap in lost])} of the old `{lost[0].list_name}`"
        joint = " that" if draft.kind == "formula" else ", which"
        return Finding(replace(draft, sentence=f"Drop {what}{joint} {reason}."), drop)


def _decided(remap: Remap, decision: Decision) -> Remap:
    new = decision.elements.get((remap.list_name, remap.old), remap.new)
    if new not in remap.choices:
        new = remap.choices[0] if decision.action == "remap" else None
    return replace(remap, new=new)


def _word(word: str, flags: re.RegexFlag) -> re.Pattern[str]:
    return re.compile(rf"(?<!\w){re.escape(word)}(?!\w)", flags)


def _spelt(element: Element | None) -> str:
    return quoted(element) if isinstance(element, str) else str(element)


def _short(text: str) -> str:
    words = " ".join(text.split())
    return words if len(words) <= _LONGEST_QUOTE else words[: _LONGEST_QUOTE - 1] + "…"


def _plain_number(node: Node) -> float | None:
    if isinstance(node, Operation) and node.operator == "neg" and isinstance(node.operands[0], Number):
        return -node.operands[0].value
    return node.value if isinstance(node, Number) else None
