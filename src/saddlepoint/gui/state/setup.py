"""The method and options chosen in the window. They override the model's own `option` lines."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.reader import Reader

if TYPE_CHECKING:
    from saddlepoint.solvers.core.options import Option
    from saddlepoint.solvers.methods import Choice


class Setup(QObject):
    changed = Signal()

    def __init__(self, reader: Reader, parent: QObject) -> None:
        super().__init__(parent)
        self.method: str | None = None
        self._options: dict[str, str] = {}
        self._reader = reader

    @property
    def model_method(self) -> str | None:
        """The method that the model's text asks for."""
        named = self._reader.analysis.options.get("method") if self._reader.analysis else None
        return None if named == "auto" else named

    def choice_for(self, name: str | None) -> "Choice | None":
        """The fitting method of that name, or without a name the one that runs when none is chosen."""
        wanted = name or self.model_method
        choices = self._reader.reading.choices if self._reader.reading else ()
        meant = (found for found in choices if (found.method.name == wanted if wanted else found.suits))
        return next((found for found in meant if found.reason is None), None)

    @property
    def offered(self) -> "tuple[Option, ...]":
        choice, reading = self.choice_for(self.method), self._reader.reading
        if choice is None or reading is None:
            return ()
        own = {option.name: option for option in choice.method.options}
        return (*own.values(), *(option for option in reading.common_options if option.name not in own))

    @property
    def options(self) -> dict[str, str]:
        """Only those that the method takes. The others are kept for when their method returns."""
        names = {option.name for option in self.offered}
        return {name: text for name, text in self._options.items() if name in names or not names}

    def restore(self, method: str | None, options: Mapping[str, str]) -> None:
        self.method, self._options = None if method == "auto" else method, dict(options)
        self.changed.emit()

    def choose(self, method: str | None) -> None:
        self.restore(method, self._options)

    def set_option(self, name: str, text: str) -> None:
        """Empty text returns the option to its default."""
        options = {key: value for key, value in (self._options | {name: text}).items() if value}
        self.restore(self.method, options)
