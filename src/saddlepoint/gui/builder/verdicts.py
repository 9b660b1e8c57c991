"""Whether a changed model could be solved, found before the change is made."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from saddlepoint.gui.builder.catalogue import KINDS, is_plain
from saddlepoint.gui.state.reader import read
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.structure import class_name
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.language.document import Document
from saddlepoint.solvers.core import needs
from saddlepoint.views.common.wording import sentence

Change = Callable[[Document], str]
_OTHER_WORDS = {"recourse": "decided later", "binary": "yes or no", "integer": "a whole number"}
# The field's noun, where it is no part of a name or of the user's own label.
_RECOURSE = re.compile(r"`[^`]*`|“[^”]*”|(\bis )?\b(recourse)\b")


@dataclass(frozen=True)
class Verdict:
    """`refusal` says why the change cannot be made; `faults` and `unsolved` describe the model after it."""

    text: str = ""
    refusal: str = ""
    faults: tuple[str, ...] = ()
    unsolved: str = ""
    promise: str = ""
    unfinished: tuple[str, ...] = ()  # the faults that a later statement is expected to mend
    is_blank: bool = False  # it is refused only because a field is still empty

    @property
    def obstacle(self) -> str:
        return self.refusal or next(iter(self.faults), self.unsolved)


def in_builder_words(text: str) -> str:
    """As a sentence, with each quoted word of the language under the name that the Builder gives it."""
    names = {
        kind.blank.keyword: kind.title
        for group in KINDS.values()
        for kind in group
        if is_plain(kind) and not kind.blank.then
    }
    for word, name in (names | _OTHER_WORDS).items():
        text = text.replace(f"`{word}`", f"“{name}”")
    return sentence(_RECOURSE.sub(_say_recourse, text))


def _say_recourse(found: re.Match[str]) -> str:
    if not found.group(2):
        return found.group()
    return "is decided later" if found.group(1) else "later decision-making"


def reason(error: Exception) -> str:
    return in_builder_words(
        error.diagnostics[0].text if isinstance(error, InputError) else f"this change failed ({error})"
    )


def refuse(error: Exception) -> Verdict:
    is_blank = isinstance(error, InputError) and error.diagnostics[0].kind == "blank"
    return Verdict(refusal=reason(error), is_blank=is_blank)


def judge(source: Source, change: Change) -> Verdict:
    try:
        text = change(editable(source.text))
    except InputError as error:
        return refuse(error)
    reading = read(replace(source, text=text))
    problem = reading.analysis.problem
    if problem is None:
        kinds = [(in_builder_words(found.text), found.kind) for found in reading.analysis.diagnostics]
        unfinished = tuple(words for words, kind in kinds if kind in ("empty", "unfinished", "missing"))
        return Verdict(text, faults=tuple(words for words, _ in kinds), unfinished=unfinished)
    kind = class_name(problem)
    if chosen := next((choice.method for choice in reading.choices if choice.suits), None):
        return Verdict(text, promise=f"{kind} · {chosen.guarantee.value}")
    near = (c.reason for c in reading.choices if c.reason and c.method.needs[0](problem) is None)
    why = next((f"; the nearest does not fit, as {found}" for found in near), "")
    why = _with_captions(why, reading.analysis.document)
    return Verdict(text, unsolved=in_builder_words(f"no method solves what this gives ({kind}){why}."))


def _with_captions(why: str, document: Document) -> str:
    """Line numbers are those of a text that the user has not seen, so each place is given by its statement."""
    for line in reversed(document.statements):  # the longer numbers first
        for below in range(document.written(line).count("\n"), -1, -1):
            place = needs.at(line.span._replace(line=line.span.line + below))
            why = why.replace(place, f"“{caption(line)}”")
    return why
