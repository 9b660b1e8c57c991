"""The numbers behind a model's having no plan, each a link to its cell, and the changes that give one."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.answer.findings import LinkRow
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import Label, button, tip
from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.result import Result, Suspect
from saddlepoint.model.language.document import Edit
from saddlepoint.model.runs.no_plan_wording import change_in_words, repairs_of, suspect_in_words
from saddlepoint.views.tables.findings import SUSPECTS, repair_heading

_MOST = 6  # lines in a list
_OUTDATED = "The model has changed since this was worked out. Solve it again first."


def suspect_lists(result: Result, workspace: Workspace, visit: Callable[[Span], object]) -> Iterator[QWidget]:
    if result.suspects:
        links = [_link(suspect, workspace, visit) for suspect in result.suspects[:_MOST]]
        yield in_frame(column(Label(SUSPECTS.title, "strong"), Label(SUSPECTS.note, tone="muted"), *links, spacing=4))
    if repairs := repairs_of(result):
        title, note, _ = repair_heading(result)
        offers = [_offer(repair, workspace, is_first=repair is repairs[0]) for repair in repairs]
        yield in_frame(column(Label(title, "strong"), Label(note, tone="muted"), *offers, spacing=4))


def _link(suspect: Suspect, workspace: Workspace, visit: Callable[[Span], object]) -> LinkRow:
    words = suspect_in_words(suspect)
    if suspect.position is None:
        link = LinkRow(words, f"Line {suspect.span.line}")
        link.clicked.connect(lambda: visit(suspect.span))
    else:
        link = LinkRow(words, "Show cell" if suspect.place else "Show field")
        link.clicked.connect(lambda: workspace.pointed_at_entry.emit(suspect.name, suspect.entry))
    link.setToolTip(tip(words))
    return link


def _offer(repair: tuple[Suspect, ...], workspace: Workspace, is_first: bool) -> QWidget:
    lines = [change_in_words(suspect) for suspect in repair[:_MOST]]
    if len(repair) > _MOST:
        lines.append(f"And {counted(len(repair) - _MOST, 'other')}.")
    words = Label("\n".join(lines))
    apply = button("Apply", "primary" * is_first, "Make this change and solve again. Undo takes it back.")
    apply.setAccessibleName(f"Apply: {lines[0]}")
    apply.clicked.connect(partial(_apply, repair, workspace))
    return in_frame(row(words, apply, grow=words))


def _apply(repair: tuple[Suspect, ...], workspace: Workspace) -> None:
    """As one undo step. The change was proved for the model as solved, and for no other."""
    from saddlepoint.model.compiler.settings import literal  # the window starts without the compiler

    document, job = workspace.open_document, workspace.outcome.job
    if not workspace.commit_edits():
        return
    if job is None or workspace.outcome.stale:
        workspace.noticed.emit(_OUTDATED)
        return
    first = repair[0]
    if first.position is not None:
        workspace.numbers.set_all({(s.name, s.position or 0): s.mended or 0.0 for s in repair})
        workspace.pointed_at_entry.emit(first.name, first.entry)
    elif document.text.startswith(job.source.text[: first.span.end]):
        document.rewrite(Edit(first.span.start, first.span.end, literal(first.mended or 0.0)).applied_to(document.text))
    else:
        workspace.noticed.emit(_OUTDATED)
        return
    workspace.solve()
