"""Type that grows with the screen."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication

_SMALLEST, _LARGEST = 11.5, 34.0  # points


def body_font(screen: QSize) -> QFont:
    """The same layout on every screen: 19 points at 1920 × 1080."""
    font = QApplication.font()
    font.setPointSizeF(min(max(min(screen.height() / 57, screen.width() / 101), _SMALLEST), _LARGEST))
    return font


def style_sheet(font: QFont) -> str:
    """On top of the window's, which has the colours."""
    size = font.pointSizeF()
    knob = round(size * 0.55)
    return f"""
    QWidget {{ font-size: {size:.1f}pt; }}
    QLabel[kind="display"] {{ font-size: {1.4 * size:.1f}pt; }}
    QLabel[kind="headline"] {{ font-size: {1.2 * size:.1f}pt; }}
    QLabel[kind="small"] {{ font-size: {0.8 * size:.1f}pt; }}
    QLabel[kind="caption"] {{ min-height: {round(3.3 * size)}px; padding: 0 10px; }}
    QSlider {{ min-height: {2 * knob + 10}px; }}
    QSlider::handle:horizontal {{ width: {2 * knob}px; margin: -{knob}px 0; border-radius: {knob + 2}px; }}
    """
