"""Uses the window as a person would: by clicks and keys."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from saddlepoint.model.base.source import Source

LEFT = Qt.MouseButton.LeftButton
PATIENCE = 60_000  # only a broken test waits this long


class Driver:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.workspace, self.page = window.workspace, window.model_page
        self.form, self.editor = self.page.form, self.page.text.editor
        self.answer, self.charts = self.page.answer, self.page.answer.charts

    @property
    def text(self):
        return self.editor.toPlainText()

    @property
    def result(self):
        return self.workspace.outcome.final

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def until_read(self):
        self.until(lambda: self.workspace.reader.is_current)
        QApplication.processEvents()

    def press(self, keys):
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(keys))

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        QTest.mouseClick(widget, LEFT)

    def click_tab(self, bar, title):
        place = [bar.tabText(place) for place in range(bar.count())].index(title)
        if bar.isTabVisible(place):
            QTest.mouseClick(bar, LEFT, pos=bar.tabRect(place).center())
        else:
            menu = self.charts.more.menu()
            menu.aboutToShow.emit()
            next(action for action in menu.actions() if action.text() == title).trigger()
        assert bar.currentIndex() == place
        QApplication.processEvents()

    def show_input(self, title):
        self.click_tab(self.page.inputs.tabBar(), title)

    def show_answer(self, title):
        self.click_tab(self.answer.tabs.tabBar(), title)
        return self.answer.tabs.currentWidget()

    def pick_template(self, name):
        self.click_tab(self.window.header.pages, "Gallery")
        self.click(next(card for card in self.window.gallery.cards if card.template.name == name))
        self.until_read()

    def open_text(self, text):
        self.window.files.open_source(Source(text), None)
        self.until_read()

    def type_into(self, entry, text, then="Return"):
        entry.setFocus()
        entry.selectAll()
        QTest.keyClicks(entry, text)
        if then:
            self.press(then)

    def set_number(self, name, text, then="Return"):
        self.type_into(self.form.fields[name].entry, text, then)

    def click_cell(self, table, row, column):
        QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.model().index(row, column)).center())
        table.setFocus()

    def set_cell(self, name, row, column, text, then="Return"):
        self.click_cell(self.form.fields[name].table, row, column)
        self.press("F2")
        self.type_into(QApplication.focusWidget(), text, then)
        QApplication.processEvents()

    def type_at_end(self, text):
        self.show_input("Text")
        self.editor.setFocus()
        self.press("Ctrl+End")
        QTest.keyClicks(self.editor, text)
        self.until_read()

    def solve(self, keys="F5"):
        before = self.result
        self.press(keys)
        assert self.workspace.solver.running
        self.until_ended()
        assert self.result is not before
        return self.result

    def until_ended(self):
        self.until(lambda: not self.workspace.solver.running)

    def until_saved(self):
        self.until(lambda: self.answer.headline.saved.text())

    def chart(self, name):
        self.until(lambda: self.charts.figure)
        QApplication.processEvents()
        self.click_tab(self.charts.chips, name)
        return self.charts.figure

    def drawn(self, name):
        """The data of a named curve or row of bars, read back from the plot itself."""
        [item] = [item for item in self.charts.card.canvas.drawn if getattr(item, "opts", {}).get("name") == name]
        return tuple(list(values) for values in item.getData())

    def open_run(self, row=0):
        runs = self.window.runs
        self.click_tab(self.window.header.pages, "Runs")
        self.until(lambda: runs.runs.rowCount() > row)
        self.click_cell(runs.table, row, 1)
        self.press("Return")
        self.until(lambda: self.window.page is self.page)
        self.until_read()

    def quit(self):
        self.press("Ctrl+Q")
        assert not self.window.isVisible()


def words_in(widget):
    return [label.text() for label in widget.findChildren(QLabel) if label.isVisibleTo(widget)]


def cells(table):
    model = table.model()
    return [
        [model.index(row, column).data() for column in range(model.columnCount())] for row in range(model.rowCount())
    ]
