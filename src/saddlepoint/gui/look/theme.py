"""Light or dark, by the user's choice or the system's."""

from dataclasses import asdict
from pathlib import Path
from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from saddlepoint.gui.look.icons import ICONS
from saddlepoint.gui.state.preferences import Preferences
from saddlepoint.views.common.colours import DARK, LIGHT, Colours

SCHEMES = ("system", "light", "dark")
_Role = QPalette.ColorRole


class Theme(QObject):
    changed = Signal()

    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._preferences = window, preferences
        self.colours = LIGHT
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    @property
    def scheme(self) -> str:
        chosen = self._preferences.text("scheme")
        return chosen if chosen in SCHEMES else "system"

    def choose(self, scheme: str) -> None:
        self._preferences.remember("scheme", scheme)
        self._apply()

    def _apply(self) -> None:
        system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        self.colours = DARK if self.scheme == "dark" or (self.scheme == "system" and system_is_dark) else LIGHT
        QApplication.setPalette(_palette(self.colours))
        self._window.setStyleSheet(_style_sheet(self.colours))
        self.changed.emit()


def _style_sheet(colours: Colours) -> str:
    size = QApplication.font().pointSizeF()
    sizes = {"small": 0.9, "large": 1.15, "larger": 1.35, "largest": 1.9}
    points = {name: f"{size * factor:.1f}pt" for name, factor in sizes.items()}
    sheet = Template(Path(__file__).with_name("style.qss").read_text("utf-8"))
    return sheet.substitute(asdict(colours) | points, icons=ICONS.as_posix())


def _palette(colours: Colours) -> QPalette:
    palette = QPalette(QColor(colours.raised), QColor(colours.window))
    roles = {
        colours.text: (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText),
        colours.surface: (_Role.Base, _Role.ToolTipBase),
        colours.raised: (_Role.AlternateBase,),
        colours.bad: (_Role.BrightText,),
        colours.muted: (_Role.PlaceholderText,),
        colours.accent: (_Role.Highlight, _Role.Accent, _Role.Link),
    }
    for colour, group in roles.items():
        for role in group:
            palette.setColor(role, QColor(colour))
    palette.setColor(_Role.HighlightedText, QColor(colours.on_accent))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(colours.faint))
    return palette
