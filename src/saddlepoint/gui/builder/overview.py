"""The outline with its tools."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QPushButton, QWidget

from saddlepoint.gui.builder.catalogue import KINDS, submenu_of
from saddlepoint.gui.builder.move_strip import MoveStrip
from saddlepoint.gui.builder.moves import on_statement
from saddlepoint.gui.builder.outline_list import OutlineList
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import in_builder_words
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import Label, button, tip
from saddlepoint.model.editing.outline import Entry
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.statements import duplicate_statement, move_statement, neighbour
from saddlepoint.model.editing.switching import switch_statement
from saddlepoint.model.formats.kinds import is_imported

_IMPORTED = "An imported file has no outline. Change it in the Text tab."
_FROZEN = "The text has an error, so this is the last good model. It cannot be changed here until that is mended."
_NEVER_GOOD = "The text has an error. The outline appears once that is mended."


class Overview(QWidget):
    add_asked = Signal(object)
    edit_asked = Signal(object)
    delete_asked = Signal(object)

    def __init__(self, builder_state: BuilderState) -> None:
        super().__init__()
        self._builder_state = builder_state
        self.list, self.strip, self.banner = (
            OutlineList(builder_state.theme),
            MoveStrip(builder_state),
            Label(kind="banner"),
        )
        self.add, self.show_error = button("Add", "primary"), button("Show the error", "quiet")
        self.add.setMenu(self._add_menu(*KINDS))
        self.buttons: dict[str, QPushButton] = {}
        self._actions: dict[str, QAction] = {}
        self._listed: list[Parts] = []
        self._add_tools()
        tools = row(self.add, None, *self.buttons.values(), spacing=2)
        notice = row(self.banner, self.show_error, grow=self.banner)
        self.setLayout(column(tools, notice, self.list, self.strip, spacing=6, margins=(12, 10, 12, 6), grow=self.list))
        self.setFocusProxy(self.list)
        self.list.currentRowChanged.connect(self._follow_choice)
        # The strip may grow over the chosen line. Scrolling waits, or a double click would land on another.
        self._reveal = QTimer(self, singleShot=True, interval=QApplication.doubleClickInterval())
        self._reveal.timeout.connect(lambda: self.list.scrollTo(self.list.currentIndex()))
        self.list.currentRowChanged.connect(lambda: self._reveal.start())
        self.list.opened.connect(lambda: self._actions["Edit"].trigger())
        self.list.add_asked.connect(lambda section, point: self._pop(self._add_menu(section), point))
        self.list.customContextMenuRequested.connect(self._context_menu)
        self.show_error.clicked.connect(self._show_error)
        builder_state.changed.connect(self._follow)
        self._follow()

    @property
    def parts(self) -> Parts | None:
        chosen = self.list.chosen
        return (
            parts_of(self._builder_state.snapshot.document, chosen.entry.statement) if chosen and chosen.entry else None
        )

    def _add_tools(self) -> None:
        apply = self._builder_state.apply
        tools: list[tuple[str, list[str], Callable[[Parts], object]]] = [
            ("Edit", ["Return", "F2"], self.edit_asked.emit),
            ("Duplicate", ["Ctrl+D"], lambda parts: apply(on_statement(parts, duplicate_statement))),
            ("Up", ["Alt+Up"], lambda parts: apply(on_statement(parts, partial(move_statement, step=-1)))),
            ("Down", ["Alt+Down"], lambda parts: apply(on_statement(parts, partial(move_statement, step=1)))),
            ("Switch off", ["Space"], lambda parts: apply(on_statement(parts, switch_statement))),
            ("Delete", ["Del"], self.delete_asked.emit),
        ]
        for title, keys, run in tools:
            action = QAction(title, self.list, shortcutContext=Qt.ShortcutContext.WidgetShortcut)
            action.setShortcuts([QKeySequence(key) for key in keys])
            action.triggered.connect(lambda _=False, run=run: self.parts and run(self.parts))
            self.list.addAction(action)
            self._actions[title] = action
            self.buttons[title] = button(title, "quiet", f"{title} ({keys[0]})")
            self.buttons[title].clicked.connect(action.trigger)

    def _show_error(self) -> None:
        analysis = self._builder_state.workspace.reader.analysis
        for fault in analysis.document.diagnostics[:1] if analysis else ():
            self._builder_state.workspace.pointed.emit(fault.span)

    def _add_menu(self, *sections: str) -> QMenu:
        menu = QMenu(self, toolTipsVisible=True)
        menus = {"": menu}
        for section in sections:
            menu.addSeparator()
            for kind in KINDS[section]:
                title = submenu_of(section, kind) if len(sections) > 1 else ""
                if title not in menus:
                    menus[title] = menu.addMenu(title)
                    menus[title].setToolTipsVisible(True)
                menus[title].addAction(kind.title, partial(self.add_asked.emit, kind.blank)).setToolTip(tip(kind.hint))
        return menu

    def _context_menu(self, point: QPoint) -> None:
        if self.list.chosen:
            menu = QMenu(self)
            menu.addActions(list(self._actions.values()))
            menu.addSeparator()
            for title, made in self.strip.buttons.items():
                menu.addAction(title, made.click).setEnabled(made.isEnabled())
            self._pop(menu, self.list.viewport().mapToGlobal(point))

    def _pop(self, menu: QMenu, point: QPoint) -> None:
        entries = [action for action in menu.actions() if not action.isSeparator()]
        if len(entries) == 1:
            entries[0].trigger()
            menu.deleteLater()
        else:
            menu.aboutToHide.connect(menu.deleteLater)
            menu.popup(point)

    def _follow(self) -> None:
        builder_state, place, before = self._builder_state, self.list.currentRow(), self._listed
        document = builder_state.snapshot.document
        self.list.blockSignals(True)
        self.list.show_sections(builder_state.snapshot.sections, self._faults(), builder_state.unused)
        self._listed = [parts_of(document, r.entry.statement) if r.entry else Parts("") for r in self.list.rows]
        self.list.setAutoScroll(self._listed != before)
        self.list.setCurrentRow(_next_choice(before, place, self._listed))
        self.list.setAutoScroll(True)
        if self._listed != before:
            self._reveal.start()
        self.list.blockSignals(False)
        for widget in (self.list, self.add):
            widget.setEnabled(builder_state.is_current)
        self._say_state()
        self._follow_choice()

    def _faults(self) -> dict[Entry, str]:
        faults = [fault for fault in self._builder_state.faults if self._builder_state.is_current]
        entries = (entry for entries in self._builder_state.snapshot.sections.values() for entry in entries)
        return {
            entry: in_builder_words(fault.text)
            for entry in entries
            for fault in reversed(faults)
            if fault.span and entry.statement.span.start <= fault.span.start < entry.statement.span.end
        }

    def _say_state(self) -> None:
        builder_state, workspace = self._builder_state, self._builder_state.workspace
        analysis = workspace.reader.analysis
        is_broken = bool(analysis and analysis.document.diagnostics and not builder_state.is_current)
        marked = sum(bool(row.fault) for row in self.list.rows)
        if is_imported(workspace.open_document.source):
            self.banner.say(_IMPORTED)
        elif is_broken:
            self.banner.say(_FROZEN if builder_state.snapshot.document.statements else _NEVER_GOOD)
        else:
            self.banner.say("The model cannot be solved until the lines marked ✕ are mended." if marked else "")
        self.show_error.setVisible(is_broken)

    def _follow_choice(self) -> None:
        chosen = self.list.chosen if self._builder_state.is_current else None
        entry, document = chosen.entry if chosen else None, self._builder_state.snapshot.document
        allowed = dict.fromkeys(self._actions, entry is not None)
        if entry:
            allowed["Edit"] = not entry.is_off
            allowed["Up"], allowed["Down"] = (bool(neighbour(document, entry.statement, step)) for step in (-1, 1))
        for title, action in self._actions.items():
            action.setEnabled(allowed[title])
            self.buttons[title].setEnabled(allowed[title])
        for tool in (self._actions["Switch off"], self.buttons["Switch off"]):
            tool.setText("Switch on" if entry and entry.is_off else "Switch off")
        self.strip.offer(self.parts if entry and not entry.is_off else None, chosen.fault if chosen else "")


def _next_choice(before: list[Parts], place: int, after: list[Parts]) -> int:
    """A lone newcomer; else the statement that was chosen, wherever it has gone; else its neighbour."""
    known = {(parts.keyword, parts.name) for parts in before}
    new = [row for row, parts in enumerate(after) if (parts.keyword, parts.name) not in known]
    if len(new) == 1 and len(known) > 1:
        return new[0]
    if not 0 <= place < len(before):
        return -1
    old = before[place]
    rows = [row for row, parts in enumerate(after) if parts.keyword]
    return min(rows, key=lambda row: (after[row] != old, after[row].name != old.name, abs(row - place)), default=-1)
