"""Turns numbers entered in the form into edits of the model's text."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from saddlepoint.gui.state.open_document import OpenDocument
from saddlepoint.gui.state.reader import Reader, read

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Analysis

Changes = dict[tuple[str, int], float]


class Numbers:
    """A slider moves faster than analyses arrive, so changes pile up against the last analysis that fitted the text."""

    def __init__(self, open_document: OpenDocument, reader: Reader) -> None:
        self._open_document, self._reader = open_document, reader
        self._basis: Analysis | None = None
        self._changes: Changes = {}
        self._written: str | None = None

    def set(self, name: str, values: Mapping[int, float], gesture: object = None) -> None:
        basis = self._fitting_basis()
        size = next((found.index.size for found in basis.inputs if found.name == name), 0)
        self._changes |= {(name, position): value for position, value in values.items() if position < size}
        self._written = apply_changes(basis, self._changes)
        self._open_document.rewrite(self._written, gesture)

    def set_all(self, changes: Changes) -> None:
        """As one undo step."""
        gesture = object()
        for (name, position), value in changes.items():
            self.set(name, {position: value}, gesture)

    def _fitting_basis(self) -> "Analysis":
        if self._reader.analysis and self._reader.is_current:
            self._basis, self._changes = self._reader.analysis, {}
        elif self._basis is None or self._written != self._open_document.text:
            self._basis, self._changes = (
                read(self._open_document.source).analysis,
                {},
            )  # within a blink of typing or undo
        return self._basis


def apply_changes(analysis: "Analysis", changes: Changes) -> str:
    edits = sorted((analysis.edit(*place, value) for place, value in changes.items()), key=lambda edit: edit.start)
    if any(left.end > right.start for left, right in pairwise(edits)):
        return _rewritten_in_turn(analysis, changes)
    text, pieces, done = analysis.source.text, [], 0
    for edit in edits:
        pieces += [text[done : edit.start], edit.text]
        done = edit.end
    return "".join(pieces) + text[done:]


def _rewritten_in_turn(analysis: "Analysis", changes: Changes) -> str:
    """Edits overlap when they must first spell out a filled table; after the first, the rest have room."""
    (place, value), *rest = changes.items()
    text = analysis.edit(*place, value).applied_to(analysis.source.text)
    return apply_changes(read(replace(analysis.source, text=text)).analysis, dict(rest))
