"""The headings under which every view lists the reasons for there being no answer."""

from typing import NamedTuple

from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.no_plan_wording import change_in_words, repairs_of, suspect_in_words
from saddlepoint.views.common.wording import finding_text
from saddlepoint.views.tables.listings import Section


class FindingKind(NamedTuple):
    title: str
    note: str
    terminal_title: str  # a terminal has no room for a note


FINDING_KINDS = {
    "conflict": FindingKind(
        "What clashes",
        "These cannot all hold. Without any one of them, the rest of this list could.",
        "These cannot hold together, though they can without any one of them",
    ),
    "loosening": FindingKind(
        "The least loosening of the rules",
        "All of these together give a plan. A bound is moved only if loosening rules is not enough.",
        "The least loosening that gives the model a plan",
    ),
    "runaway": FindingKind(
        "What runs away",
        "No rule stops these from moving together for ever, and the objective improves as they do. "
        "Add a bound or a rule that limits them.",
        "Each step along the line on which the objective improves for ever",
    ),
}


SUSPECTS = FindingKind(
    "The numbers behind it",
    "The clash depends on these. The likeliest slip comes first.",
    "The numbers behind it, the likeliest slip first",
)
_REPAIRS = "The least change that gives a plan"


def repair_heading(result: Result) -> FindingKind:
    repairs = repairs_of(result)
    note = "Any one of these is enough." if len(repairs) > 1 else "Make all of these changes." * (len(repairs[0]) > 1)
    return FindingKind(_REPAIRS, f"{note} The changed model was solved, and its plan checked.".strip(), _REPAIRS)


def suspect_lists(result: Result) -> list[tuple[FindingKind, list[str]]]:
    lists = [(SUSPECTS, list(map(suspect_in_words, result.suspects)))] if result.suspects else []
    if repairs := repairs_of(result):
        ways = ["; ".join(map(change_in_words, repair)) for repair in repairs]
        lists.append((repair_heading(result), [ways[0], *(f"Or: {way}" for way in ways[1:])]))
    return lists


def finding_sections(result: Result) -> list[Section]:
    sections = [Section(words.title, "", [], lines) for words, lines in suspect_lists(result)]
    for kind, words in FINDING_KINDS.items():
        if lines := [finding_text(finding) for finding in result.findings if finding.kind == kind]:
            sections.append(Section(words.title, "", [], lines))
    return sections
