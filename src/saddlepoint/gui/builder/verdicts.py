"""Whether a changed model could be solved, found before the change is made."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from saddlepoint.gui.state.reader import read
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.structure import class_name
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.language.document import Document
from saddlepoint.views.common.wording import sentence

Change = Callable[[Document], str]
UNKNOWNS_AND_PLAYERS = "No method takes unknowns together with several decision makers."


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


def reason(error: Exception) -> str:
    return sentence(error.diagnostics[0].text if isinstance(error, InputError) else f"this change failed ({error})")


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
        kinds = [(sentence(found.text), found.kind) for found in reading.analysis.diagnostics]
        unfinished = tuple(words for words, kind in kinds if kind in ("empty", "unfinished", "missing"))
        return Verdict(text, faults=tuple(words for words, _ in kinds), unfinished=unfinished)
    kind = class_name(problem)
    if chosen := next((choice.method for choice in reading.choices if choice.suits), None):
        return Verdict(text, promise=f"{kind} · {chosen.guarantee.value}")
    if problem.blocks and problem.unknown.any():
        return Verdict(text, unsolved=UNKNOWNS_AND_PLAYERS)
    near = (c.reason for c in reading.choices if c.reason and c.method.needs[0](problem) is None)
    why = next((f"; the nearest does not fit, as {found}" for found in near), "")
    why = re.sub(r"\bline \d+", "a line", why)  # the numbers are those of a text that the user has not seen
    return Verdict(text, unsolved=f"No method solves what this gives ({kind}){why}.")
