"""The model in plain words, by section."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from saddlepoint.model.base.phrases import caption_and_unit, listed
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.names import GOALS, RULES
from saddlepoint.model.editing.parts import DESCRIPTIONS, on_one_line
from saddlepoint.model.editing.switching import is_off, members
from saddlepoint.model.editing.timing import timing_of
from saddlepoint.model.language.document import BLOCK_WORDS, Document
from saddlepoint.model.language.syntax import Attribute, Call, Group, Node, Statement, Text, names_in

SECTIONS = {
    "About": (*DESCRIPTIONS, "option"),
    "Lists": ("set",),
    "Data": ("param", "columns", "change"),
    "Decisions": ("var", "let", "fix"),
    "Unknowns": ("uncertain", "random", "event", "uncertainty", "ambiguity", "distribution"),
    "Goal": GOALS,
    "Rules": ("constraint", "shared"),
    "Players": (*BLOCK_WORDS, "weight"),
}
_CAPTIONS = {"title": "Title", "about": "Description", "category": "Topic", "weight": "Weight on shared prices"}
_CAPTIONS |= {"keywords": "Keywords"}
_CAPTIONS |= {"remark": "Remark", "chart": "Chart to present", "try": "Thing to try", "include": "Included file"}
_ROLES = {
    "player": "moves at the same time as the others",
    "follower": "responds to the leader",
    "leader": "moves first",
}
_BOUNDS = {
    ">=": "at least {}",
    "among": "one of {}",
    "<=": "at most {}",
    "in": "from {} to {}",
    "nominal": "usually {}",
    "for": "for {}",
    "given": "in the regime {}",
    "weights": "with the chances {}",
}
_WORDS = {"binary": "yes or no", "integer": "whole", "symmetric": "symmetric"}
_TIMES = {"earlier": "sees earlier periods only", "so_far": "sees its own period too"}
_TIES = {"optimistic": "does what is best for the leader", "pessimistic": "does what is worst for the leader"}
_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "*": "×"}
_LONGEST = 300


@dataclass(frozen=True, eq=False)
class Entry:
    statement: Statement
    caption: str
    detail: str
    is_off: bool


def section_of(keyword: str) -> str:
    return next(title for title, keywords in SECTIONS.items() if keyword in keywords)


def sections_of(document: Document) -> list[str]:
    """For each statement. A quantity that is worked out from unknowns and data alone is listed as an unknown."""
    unknowns, others = (
        {line.name for line in document.having(*kinds)} for kinds in (("uncertain", "random"), ("var", "let"))
    )
    used = (names_in(line) if line.keyword == "let" else set() for line in document.statements)
    pairs = zip(document.statements, used, strict=True)
    return [
        "Unknowns" if names & unknowns and not names & others else section_of(line.keyword) for line, names in pairs
    ]


def outline(document: Document) -> dict[str, list[Entry]]:
    """Whatever stands in a block follows it under Players."""
    found: dict[str, list[Entry]] = {title: [] for title in SECTIONS}
    sections = zip(document.statements, sections_of(document), strict=True)
    for top, section in (pair for pair in sections if not pair[0].block):
        for line in (top, *(members(document, top) if top.keyword in BLOCK_WORDS else ())):
            entry = Entry(line, caption(line), _detail(document, line), is_off(document, line))
            found[section].append(entry)
    return found


def caption(line: Statement) -> str:
    if (line.keyword, line.name) == ("option", "ties"):
        return "An indifferent follower"
    if line.keyword in _CAPTIONS:
        return _CAPTIONS[line.keyword]
    words, unit = caption_and_unit(line.label, line.name)
    lead = {"change": "Changed: ", "fix": "Fixed: ", "option": "Option: ", "distribution": "Chances of: "}
    return lead.get(line.keyword, "") + (f"{words} ({unit})" if unit else words)


def _detail(document: Document, line: Statement) -> str:
    if line.keyword in DESCRIPTIONS:
        return line.label
    body = _shown(document, line.body) if line.body else ""
    if line.keyword in ("change", "fix"):
        return f"{line.name}{_shown(document, line.over) if line.over else ''} = {body}"
    if (line.keyword, line.name) == ("option", "ties"):
        return _TIES.get(body.strip('"'), body)
    if line.keyword == "set":
        return body.strip("{}").replace('"', "").replace("..", " to ") or "taken from the first table over it"
    if line.keyword in GOALS:
        way = "lowest" if line.keyword == "minimize" else "highest"
        return f"then the {way} {body}" if line.attribute("then") else f"the {way} {body}"
    over = listed([name or "a range" for name in sets_of(line)][len(sets_of(line.block)) if line.block else 0 :])
    each = f"for each of {over}" if over else ""
    traits = [_trait(document, line, attribute) for attribute in line.attributes]
    if line.keyword in (*RULES, "let"):
        return ("shared: " if line.keyword == "shared" else "") + ", ".join(filter(None, (body, *traits, each)))
    if line.keyword == "event":
        return ", ".join([f"exactly one of {over} occurs", *traits])
    if line.keyword == "var" and not line.block and document.having("player"):
        traits.append("set by the market")
    main = _ROLES.get(line.keyword) or _source(line.body) or body
    return ", ".join(filter(None, (main, *traits, each))) or "any number"


def _source(body: Node | None) -> str:
    if isinstance(body, Call) and body.function == "table" and body.arguments and isinstance(body.arguments[0], Text):
        return f"read from {PurePath(body.arguments[0].value).name}"
    is_table = isinstance(body, Group) and (len(body.items) > 6 or any(isinstance(i, Group) for i in body.items))
    return "a table" if is_table else ""


def _trait(document: Document, line: Statement, attribute: Attribute) -> str:
    if attribute.word == "recourse":
        return _TIMES.get(timing_of(line).when, "decided later")
    if attribute.word in _BOUNDS:
        return _BOUNDS[attribute.word].format(*(_shown(document, value) for value in attribute.values))
    return _WORDS.get(attribute.word, "")


def _shown(document: Document, node: Node) -> str:
    text = on_one_line(document.written(node)[:_LONGEST].replace("#off: ", ""))
    return re.sub(r"<=|>=|==|!=|\*", lambda sign: _SIGNS[sign.group()], text)
