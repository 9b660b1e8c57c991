"""What the Maths tab shows for a model. It is worked out on the typesetter's thread."""

from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from saddlepoint.gui.state.background import IMPORTING
from saddlepoint.gui.state.typesetter import Draw
from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import counted
from saddlepoint.views.maths.picture import Formula

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Analysis

_MOST_LINES = 60  # in a section


@dataclass(frozen=True)
class Row:
    """Without a formula it is a heading."""

    caption: str
    formula: Formula = ()
    latex: str = ""
    span: Span | None = None
    is_faulty: bool = False


@dataclass(frozen=True)
class Page:
    rows: tuple[Row, ...] = ()
    latex: str = ""
    note: str = ""


def page_of(analysis: "Analysis", draw: Draw) -> Page:
    with IMPORTING:
        from saddlepoint.model.typeset.export import as_latex
        from saddlepoint.model.typeset.general_form import general_form
        from saddlepoint.model.typeset.page import sections

    imported = None if analysis.document.statements else analysis.problem
    found = general_form(imported) if imported else sections(analysis.document)
    faults = [fault.span.start for fault in islice(analysis.diagnostics, 100) if fault.span]
    rows = []
    for section in found:
        more = f" (the first {_MOST_LINES} of {len(section.lines):,})" if len(section.lines) > _MOST_LINES else ""
        rows.append(Row(section.title + more))
        for line in section.lines[:_MOST_LINES]:
            is_faulty = line.span is not None and any(line.span.start <= at < line.span.end for at in faults)
            rows.append(Row(line.caption, draw(line.pieces), line.latex, line.span, is_faulty))
    return Page(tuple(rows), as_latex(analysis.title, found) if found else "", _note(analysis, bool(found)))


def _note(analysis: "Analysis", has_lines: bool) -> str:
    if analysis.diagnostics:
        left_out = ", and what cannot be read is left out" if has_lines and analysis.document.diagnostics else ""
        return f"The model has {counted(len(analysis.diagnostics), 'error')}{left_out}. The Text tab shows where."
    if has_lines and not analysis.document.statements:
        return "This file holds numbers and no formulas, so its general form is shown. The Text tab has the numbers."
    return "" if has_lines else "There is nothing to typeset yet. Write a model in the Text tab."
