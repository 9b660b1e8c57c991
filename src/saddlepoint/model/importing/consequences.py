"""What else in a model speaks of the old data, and the edits that drop or remap it."""

from collections.abc import Mapping, Sequence

from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.names import RULES, dependents, uses
from saddlepoint.model.editing.spans import replacing
from saddlepoint.model.importing.changes import Changes
from saddlepoint.model.importing.findings import Drafter, Finding, settle
from saddlepoint.model.importing.mapping import Consequence, Decision, ListChange, Match
from saddlepoint.model.importing.mentions import Found, drop_terms, find_mentions
from saddlepoint.model.importing.sliders import review_slider
from saddlepoint.model.importing.story import DESCRIBING, OUTDATED, Story
from saddlepoint.model.importing.targets import Inputs
from saddlepoint.model.language.syntax import Statement
from saddlepoint.model.language.tokens import quoted

_UNLABELLED = (*DESCRIBING, "try", "chart", "category", "keywords")  # their text is not a label


def find_consequences(
    inputs: Inputs, matches: Sequence[Match], lists: Sequence[ListChange], decisions: Mapping[str, Decision]
) -> tuple[Consequence, ...]:
    return tuple(finding.consequence for finding in review(inputs, matches, lists, decisions))


def review(
    inputs: Inputs, matches: Sequence[Match], lists: Sequence[ListChange], decisions: Mapping[str, Decision]
) -> list[Finding]:
    """The model's own text, read against its new data."""
    document = inputs.document
    changes, drafter = Changes(inputs, matches, lists), Drafter(document, decisions)
    story = Story(changes, drafter)
    mentions = {id(line): found for line, found in find_mentions(inputs, lists)}
    findings = list(story.comments())
    labelled = []
    for line in (line for line in document.statements if not document.is_included(line.span)):
        is_story = line.keyword in DESCRIBING
        whole = story.description(line) if is_story else _statement(line, mentions.get(id(line), []), changes, drafter)
        findings += [whole] if whole else []
        is_gone = whole and whole.consequence.action == "drop" and whole.consequence.kind != "formula"
        if not is_gone and line.keyword not in _UNLABELLED:
            label = story.label(line)
            findings += filter(None, (review_slider(line, changes, drafter), label))
            labelled += [] if label and label.edits else [line]
    return sorted([*findings, *story.units(labelled)], key=lambda finding: finding.consequence.line)


def _statement(line: Statement, found: Found, changes: Changes, drafter: Drafter) -> Finding | None:
    if line.keyword == "try" and (changes.outdates_story or found):
        is_stuck = bool(found) or any(uses(line, changes.inputs.line(name)) for name in changes.widened)
        draft = drafter.draft("try", line, ("drop",) if is_stuck else ("drop", "keep"), text=line.label)
        return settle(draft, f"the thing to try “{draft.text}”", drafter.deletion(line), why=OUTDATED)
    if line.keyword == "change" and line.name in changes.values:
        is_stuck = bool(found) or line.name in changes.widened
        draft = drafter.draft("change", line, ("drop",) if is_stuck else ("drop", "keep"))
        return settle(draft, f"`{draft.text}`", drafter.deletion(line), why="would hide the file's numbers")
    return _naming(line, found, changes, drafter) if found else None


def _naming(line: Statement, found: Found, changes: Changes, drafter: Drafter) -> Finding:
    can_go = line.keyword in (*RULES, "fix", "change")
    remaps = changes.remaps((mention for _, mention in found), is_needed=not can_go)
    draft = drafter.draft("rule" if can_go else "formula", line, ("drop", "remap"), remaps)
    new = {(remap.list_name, remap.old): remap.new for remap in draft.remaps}
    renaming = [replacing(node, _spelt(new[mention])) for node, mention in found if new[mention] is not None]
    if line.keyword in RULES:
        users = dependents(drafter.document, line)
        return settle(draft, f"the rule `{line.name}`", drafter.deletion(line, *users), renaming)
    if can_go:
        return settle(draft, f"`{draft.text}`", drafter.deletion(line), renaming)
    is_decided = draft.key in drafter.decisions
    lost = [node for node, mention in found if is_decided or new[mention] is None]
    dropping = [*drop_terms(drafter.document.text, line, lost), *([] if is_decided else renaming)]
    what = f"`{line.name}`" if draft.action == "remap" else f"the part of `{line.name}`"
    return settle(draft, what, dropping, renaming)


def _spelt(element: Element | None) -> str:
    return quoted(element) if isinstance(element, str) else str(element)
