"""The network in the window, on stage and as a file."""

from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from support.answers import chart, solve, until_answered

from saddlepoint.gui.charts.export import file_bytes
from saddlepoint.views.common.colours import LIGHT


def test_a_dragged_node_is_kept_in_the_model_and_undone_with_it(ui):
    solve(ui, "depots")
    chart(ui, "Network")
    view, text = ui.window.model_page.answer.charts, ui.text
    canvas = view.card.network
    start = QPoint(*canvas.drawn.centres[1].round().astype(int).tolist())
    QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=start)
    assert "Cost to open a depot: 414" in canvas.hover.text()
    QTest.mouseMove(canvas, start + QPoint(80, 0))
    QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=start + QPoint(80, 0))
    ui.until(lambda: view.figure.network.nodes[1].x > 0.1)
    assert 'at["East"]' in ui.text and not ui.workspace.outcome.stale
    ui.workspace.open_document.document.undo()
    ui.until(lambda: view.figure.network.nodes[1].x == 0)
    assert ui.text == text

    QTest.keyClick(canvas, Qt.Key.Key_Plus)
    assert canvas.viewport.zoom > 1
    view.pickers.dials["Plan"].setCurrentIndex(1)
    until_answered(ui)
    ui.until(lambda: "cannot meet" in view.figure.note)
    view.pickers.dials["Case"].setCurrentIndex(1)
    assert "30,536" in view.figure.note
    assert sum(link.amount for link in view.figure.network.links) == pytest.approx(700)

    drawing = ElementTree.fromstring(file_bytes(view.figure, ".svg", LIGHT))
    written = {element.text for element in drawing.iter("{http://www.w3.org/2000/svg}text")}
    assert {"North", "East", "South", "1", "2", "3"} <= written
