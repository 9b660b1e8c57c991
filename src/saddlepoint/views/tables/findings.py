"""The headings under which every view lists the reasons for there being no answer."""

from typing import NamedTuple

from saddlepoint.model.core.result import Result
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
        "The least change that gives a plan",
        "Make all of these changes. A bound is moved only if loosening rules is not enough.",
        "The least loosening that gives the model a plan",
    ),
    "runaway": FindingKind(
        "What runs away",
        "No rule stops these from moving together for ever, and the objective improves as they do. "
        "Add a bound or a rule that limits them.",
        "Each step along the line on which the objective improves for ever",
    ),
}


def finding_sections(result: Result) -> list[Section]:
    sections = []
    for kind, words in FINDING_KINDS.items():
        if lines := [finding_text(finding) for finding in result.findings if finding.kind == kind]:
            sections.append(Section(words.title, "", [], lines))
    return sections
