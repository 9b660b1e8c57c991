"""“Decide this after the unknowns are known”, and the way back."""

from dataclasses import replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.parts import parts_of
from saddlepoint.model.editing.transformations.steps import Steps
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Statement


def decided_later(document: Document, decision: Statement) -> str:
    steps, old = Steps(document), parts_of(document, decision)
    if not steps.active("uncertain", "random"):
        raise fault("nothing is unknown yet; make a number uncertain first.")
    new = replace(old, attributes=(*old.attributes, "recourse"))
    steps.change(old, new)
    if steps.active("random"):
        steps.average_goals(new)
    return steps.text


def decided_now(document: Document, decision: Statement) -> str:
    steps, old = Steps(document), parts_of(document, decision)
    steps.change(old, replace(old, attributes=tuple(a for a in old.attributes if not a.startswith("recourse"))))
    return steps.text
