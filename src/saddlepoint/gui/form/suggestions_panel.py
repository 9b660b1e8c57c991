"""Things to try on the Model page: a click writes a suggestion's numbers into the model, and solves it."""

from typing import TYPE_CHECKING

from saddlepoint.gui.form.suggestion_buttons import SuggestionButtons
from saddlepoint.gui.state.workspace import Workspace

if TYPE_CHECKING:
    from saddlepoint.model.authoring.suggestions import Place, Suggestion


class SuggestionsPanel(SuggestionButtons):
    """A suggestion describes the model without the others, so each one first takes back the last."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._tried: Suggestion | None = None
        self._before: dict[Place, float] = {}
        self._written = ""
        self.chosen.connect(self._try)
        workspace.reader.changed.connect(self._follow)

    def _follow(self) -> None:
        analysis = self._workspace.reader.analysis
        if analysis is None:
            self._tried, self._before = None, {}
            self.offer([])
        elif not analysis.diagnostics:
            from saddlepoint.model.authoring.suggestions import suggestions

            self.offer(suggestions(analysis))
        self.setEnabled(analysis is not None and not analysis.diagnostics)
        self.mark(self._tried if self._tried and self._to_take_back().keys() == self._tried.numbers.keys() else None)

    def _value(self, place: "Place") -> float | None:
        """The analysis lags a moment behind our own writing."""
        from saddlepoint.model.authoring.suggestions import value_at

        if self._workspace.open_document.text == self._written and place in self._before and self._tried:
            return self._tried.numbers[place]
        analysis = self._workspace.reader.analysis
        return value_at(analysis, place) if analysis else None

    def _to_take_back(self) -> "dict[Place, float]":
        """Not a number that the user has changed since."""
        tried = self._tried.numbers if self._tried else {}
        return {place: old for place, old in self._before.items() if self._value(place) == tried[place]}

    def _try(self, suggestion: "Suggestion | None") -> None:
        back, numbers = self._to_take_back(), suggestion.numbers if suggestion else {}
        olds = {place: back.get(place, self._value(place)) for place in numbers}
        self._workspace.numbers.set_all(back | numbers)
        self._tried, self._written = suggestion, self._workspace.open_document.text
        self._before = {place: old for place, old in olds.items() if old is not None}
        self.mark(suggestion)
        self._workspace.reader.refresh()
        self._workspace.solve()
