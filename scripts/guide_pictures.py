"""Follows docs/guide.md in the real window and writes its pictures. Needs no display."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QWidget

from saddlepoint.gui.app import application, open_window
from saddlepoint.gui.builder.pages.formulas import RulePage
from saddlepoint.gui.builder.pages.guide import GuidePage
from saddlepoint.gui.builder.pages.uncertain import UncertainPage
from saddlepoint.gui.importing import start
from saddlepoint.gui.my_data.dialog import MyDataDialog
from saddlepoint.gui.window import Window

DOCS = Path(__file__).parent.parent / "docs"


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("The window did not get as far as the guide says.")
        QApplication.processEvents()
        time.sleep(0.005)


def picture(widget: QWidget, name: str) -> None:
    settled = time.monotonic() + 1
    until(lambda: time.monotonic() > settled)
    widget.grab().save(str(DOCS / "images" / f"guide-{name}.png"))


def type_into(entry: QLineEdit, text: str) -> None:
    entry.selectAll()
    QTest.keyClicks(entry, text)


def pick(box: QComboBox, code: str) -> None:
    box.activated.emit(box.findData(code))


def use_my_data(window: Window, folder: Path) -> None:
    workbook = Path(shutil.copy(DOCS / "network.xlsx", folder))
    start.ask_data_path = lambda parent, folder: workbook
    next(card for card in window.gallery.cards if card.template.name == "depots").click()
    until(lambda: window.workspace.reader.is_current)
    window.model_page.data_bar.use.click()
    dialog = window.findChild(MyDataDialog)
    assert dialog
    dialog.resize(1200, 640)  # the screen of a run without a display is smaller
    until(lambda: dialog.review)
    type_into(dialog.matches.rows["space"].value, "0")
    until(lambda: not dialog.is_busy)
    dialog.matches.rows["haul"].chooser.setFocus()
    dialog.matches.visited.emit("haul")
    picture(dialog, "my-data")
    dialog.use_button.click()
    until(lambda: window.workspace.outcome.run_id)
    window.workspace.open_document.document.setModified(False)


class Walk:
    def __init__(self, window: Window) -> None:
        self.window, self.tab = window, window.model_page.builder
        self.panel = window.model_page.inputs.parentWidget() or window
        window.commands.new.trigger()
        until(lambda: self.tab.view and self.tab.view.page)
        assert self.tab.view
        self.view, self.overview = self.tab.view, self.tab.view.overview

    def begin(self) -> None:
        page = self.view.page
        assert isinstance(page, GuidePage)
        type_into(page.title, "Tomorrow's baking")
        for answer in ("make", "sheet"):
            page.choices[answer].click()
        picture(self.panel, "new")
        start.ask_data_path = lambda parent, folder: DOCS / "bakery.csv"
        page.ok.click()
        until(lambda: self.window.findChild(MyDataDialog))
        dialog = self.window.findChild(MyDataDialog)
        assert dialog
        dialog.resize(1200, 480)
        until(lambda: dialog.review)
        for name, number in (("unit_cost", "10"), ("capacity", "400")):
            type_into(dialog.matches.rows[name].value, number)
        until(lambda: not dialog.is_busy)
        picture(dialog, "import")
        dialog.use_button.click()
        until(lambda: self.window.workspace.outcome.run_id)
        self.choose("demand")
        picture(self.window, "outline")

    def add_rule(self) -> None:
        next(action for action in self.overview.add.menu().actions() if action.text() == "Rule").trigger()
        page = self.view.page
        assert isinstance(page, RulePage)
        type_into(page.caption, "Oven space")
        pick(page.each, page.each.itemData(0))
        pick(page.formula.left.rows[0].subject, "make[i]")
        type_into(page.formula.right.rows[0].coefficient.edit, "140")
        until(lambda: page.preview and page.preview.formula)
        picture(self.panel, "rule")
        page.ok.click()

    def doubt_demand(self) -> None:
        self.transform("demand")
        page = self.view.page
        assert isinstance(page, UncertainPage)
        page.shapes["budget"].click()
        type_into(page.amount, "1.5")
        picture(self.panel, "uncertain")
        page.ok.click()
        self.transform("buy")

    def solve(self) -> None:
        self.choose("buy")
        self.window.model_page.inputs.setCurrentIndex(0)
        earlier = self.window.workspace.outcome.run_id
        self.window.commands.solve.trigger()
        until(lambda: self.window.workspace.outcome.run_id not in (None, earlier))
        picture(self.window, "answer")

    def choose(self, name: str) -> None:
        reader, builder_state = self.window.workspace.reader, self.view.builder_state
        until(
            lambda: not self.view.page and not builder_state.is_busy and builder_state.is_current and reader.is_current
        )
        names = [row.entry.statement.name if row.entry else "" for row in self.overview.list.rows]
        self.overview.list.setCurrentRow(names.index(name))

    def transform(self, name: str) -> None:
        self.choose(name)
        first = next(iter(self.overview.strip.buttons.values()))
        until(first.isEnabled)
        first.click()


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QT_SCALE_FACTOR"] = "1"
    application()
    with tempfile.TemporaryDirectory() as folder:
        window = open_window(None, None, Path(folder, "library.sqlite"), Path(folder, "window.ini"))
        try:
            window.theme.choose("light")
            window.resize(1280, 720)
            walk = Walk(window)
            for step in (walk.begin, walk.add_rule, walk.doubt_demand, walk.solve):
                step()
            window.workspace.open_document.document.setModified(False)
            use_my_data(window, Path(folder))
        finally:
            window.workspace.open_document.document.setModified(False)
            window.close()
    print(f"Wrote the guide's pictures to {DOCS / 'images'}")


if __name__ == "__main__":
    main()
