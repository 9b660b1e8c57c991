"""Uses the Builder as a person would."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

LEFT = Qt.MouseButton.LeftButton


class Hands:
    def __init__(self, ui):
        self.ui = ui
        ui.show_input("Builder")
        ui.until(lambda: ui.page.builder.view)
        self.view = ui.page.builder.view
        self.overview, self.list = self.view.overview, self.view.overview.list
        ui.until(lambda: self.view.builder_state.is_current or self.overview.banner.text())

    @classmethod
    def new(cls, ui):
        ui.press("Ctrl+N")
        hands = cls(ui)
        ui.until(lambda: hands.view.page)
        return hands

    @classmethod
    def blank(cls, ui):
        hands = cls.new(ui)
        hands.finish(hands.view.page.cancel)
        return hands

    def tick(self, box):
        assert box.isVisible() and box.isEnabled()
        QTest.mouseClick(box, LEFT, pos=box.rect().topLeft() + type(box.pos())(8, box.height() // 2))

    def type(self, field, text):
        self.ui.type_into(getattr(field, "edit", field), text, then=None)

    def pick(self, box, *values):
        for value in values:
            place = box.findData(value)
            assert box.isVisible() and place >= 0, (value, [box.itemData(k) for k in range(box.count())])
            box.showPopup()
            box.view().setCurrentIndex(box.model().index(place, 0))
            QTest.keyClick(box.view(), Qt.Key.Key_Return)
        self.ui.window.activateWindow()
        QApplication.processEvents()

    def add(self, kind, name="", caption="", each=()):
        menu = self.overview.add.menu()
        actions = [*menu.actions(), *(action for inner in menu.findChildren(QMenu) for action in inner.actions())]
        next(action for action in actions if action.text() == kind).trigger()
        QApplication.processEvents()
        page = self.view.page
        for field, text in ((page.caption, caption), (page.name, name)):
            if text:
                self.type(field, text)
        if each:
            self.pick(page.each, *each)
        return page

    def finish(self, button=None):
        page = self.view.page
        self.ui.until(lambda: (button or page.ok).isEnabled())
        self.ui.click(button or page.ok)
        self.ui.until(lambda: not self.view.builder_state.is_busy)
        assert self.view.page is None, page.message.text()

    def add_list(self, name, elements):
        self.type(self.add("List", name).elements.entry, elements)
        self.finish()

    def add_data(self, name, values, each=(), caption=""):
        page = self.add("Number or table", name, caption, each)
        if each:
            for place, value in enumerate(values):
                self.ui.click_cell(page.grid, place, 0)
                self.ui.press("F2")
                self.ui.type_into(QApplication.focusWidget(), str(value))
                QApplication.processEvents()
        else:
            self.type(page.value, str(values))
        self.finish()

    def confirm_import(self, choose=lambda dialog: None):
        self.ui.until(QApplication.activeModalWidget)
        dialog, before = QApplication.activeModalWidget(), self.ui.text
        self.ui.until(lambda: dialog.proposal)
        choose(dialog)
        self.ui.until(lambda: dialog.verdict.text() != "Reading…")
        assert dialog.import_button.isEnabled(), dialog.verdict.text()
        self.ui.click(dialog.import_button)
        assert self.ui.text != before
        self.ui.window.activateWindow()
        self.ui.until(lambda: not self.view.builder_state.is_busy and self.view.builder_state.is_current)
        self.ui.until_read()

    def terms(self, side, *terms):
        """Each is `[-]coefficient*subject`. What the lists offer is picked, and a number is typed."""
        for place, term in enumerate(terms):
            if place:
                self.ui.click(side.add)
                QApplication.processEvents()
            row = side.rows[place]
            if term.startswith("-"):
                self.pick(row.sign, "-")
            for box, word in zip((row.coefficient, row.subject), term.lstrip("-").rpartition("*")[::2], strict=True):
                if word:
                    (self.type if word[0].isdigit() else self.pick)(box, word)

    def add_rule(self, name, left, sign, right, each=(), kind="Rule", caption=""):
        formula = self.add(kind, name, caption, each).formula
        self.terms(formula.left, *left)
        self.pick(formula.relation, sign)
        self.terms(formula.right, *right)
        self.finish()

    def add_goal(self, name, sense, *terms, caption=""):
        page = self.add("Goal", name, caption)
        self.pick(page.sense, sense)
        self.terms(page.formula.left, *terms)
        self.finish()

    def choose(self, name):
        self.ui.until_read()
        self.ui.until(lambda: self.view.builder_state.is_current)
        place = next(k for k, row in enumerate(self.list.rows) if row.entry and row.entry.statement.name == name)
        self.list.scrollToItem(self.list.item(place))
        QTest.mouseClick(self.list.viewport(), LEFT, pos=self.list.visualItemRect(self.list.item(place)).center())
        assert self.overview.parts.name == name

    def tool(self, name, title):
        self.choose(name)
        self.ui.click(self.overview.buttons[title])
        self.ui.until(lambda: not self.view.builder_state.is_busy)
        QApplication.processEvents()
        return self.view.page

    def offered(self, name, words):
        """The transformation's button and note, once it has been tried."""
        self.choose(name)
        strip = self.overview.strip
        title = next(title for title in strip.buttons if words in title)
        self.ui.until(lambda: strip.notes[title].text() != "Checking…")
        QApplication.processEvents()
        return strip.buttons[title], strip.notes[title].text()

    def transform(self, name, words):
        button, note = self.offered(name, words)
        assert button.isEnabled(), note
        self.ui.click(button)
        self.ui.until(lambda: not self.view.builder_state.is_busy)
        QApplication.processEvents()
        return self.view.page
