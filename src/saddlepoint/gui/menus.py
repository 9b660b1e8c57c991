"""The menu bar."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMainWindow, QMenu, QTabWidget, QWidget

from saddlepoint.gui.frame.commands import Commands, Keys, action
from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.frame.header import Header
from saddlepoint.gui.frame.reference import show_reference
from saddlepoint.gui.look.theme import SCHEMES, Theme
from saddlepoint.gui.model_page import ModelPage
from saddlepoint.gui.presenting.presenter import Presenter
from saddlepoint.gui.runs.page import RunsPage
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.dialogs import show_about
from saddlepoint.gui.widgets.plain import no_mnemonic


@dataclass(frozen=True)
class Parts:
    """The parts of the window that the menus act on."""

    window: QMainWindow
    workspace: Workspace
    theme: Theme
    files: Files
    commands: Commands
    presenter: Presenter
    header: Header
    gallery: QWidget
    model_page: ModelPage
    runs: RunsPage
    pages: tuple[QWidget, ...]
    current_page: Callable[[], QWidget]
    show_page: Callable[[QWidget], None]


def add_menus(parts: Parts) -> None:
    fillers = {"&File": _file, "&Edit": _edit, "&View": _view, "&Solve": _solve, "&Help": _help}
    for title, fill in fillers.items():
        fill(parts.window.menuBar().addMenu(title), parts)


def _file(menu: QMenu, parts: Parts) -> None:
    commands = parts.commands
    menu.addActions([commands.new, commands.open])
    recent = menu.addMenu("Open &Recent")
    parts.workspace.preferences.recent_changed.connect(partial(_list_recent, recent, parts))
    _list_recent(recent, parts)
    menu.addSeparator()
    _data(menu, parts)
    menu.addAction(action(menu, "&Import Data…", parts.files.import_data, "Ctrl+I"))
    menu.addAction(action(menu, "Import Shared R&uns…", parts.runs.receive))
    menu.addSeparator()
    menu.addActions([commands.save, commands.save_as, commands.export])
    saver = parts.model_page.answer.plan_saver
    save_plan = action(menu, "Save P&lan", saver.save, "Ctrl+L")
    save_plan.setEnabled(False)
    saver.changed.connect(lambda: save_plan.setEnabled(saver.is_possible))
    menu.addAction(save_plan)
    menu.addAction(action(menu, "Save Re&port…", parts.runs.report, "Ctrl+P"))
    menu.addAction(action(menu, "S&hare Run…", parts.runs.share))
    menu.addSeparator()
    menu.addAction(commands.quit)


def _data(menu: QMenu, parts: Parts) -> None:
    data = parts.model_page.data
    menu.addAction(action(menu, "Use My &Data…", data.choose_file, "Ctrl+U"))
    menu.addAction(action(menu, "Use a &Folder of Data…", data.choose_folder))
    menu.addAction(action(menu, "Refresh Da&ta", data.refresh, "Ctrl+Shift+R"))
    menu.addAction(action(menu, "Save &Workbook to Fill In…", data.write_workbook))


def _list_recent(menu: QMenu, parts: Parts) -> None:
    for old in menu.actions():
        menu.removeAction(old)
        old.deleteLater()  # not at once: it may be the one that is running
    for place, path in enumerate(parts.workspace.preferences.recent, 1):
        menu.addAction(action(menu, f"&{place}  {no_mnemonic(str(path))}", partial(parts.files.open_path, path)))
    menu.setEnabled(not menu.isEmpty())


def _edit(menu: QMenu, parts: Parts) -> None:
    commands = parts.commands
    menu.addActions([commands.undo, commands.redo])
    menu.addSeparator()
    menu.addActions([commands.cut, commands.copy, commands.paste, commands.select_all])
    menu.addSeparator()
    menu.addAction(action(menu, "&Find", partial(_find, parts), Keys.Find))
    text = parts.model_page.text
    tools: tuple[tuple[str, Callable[[], object], str], ...] = (
        ("Find &Next", partial(text.finder.step, 1), "F3"),
        ("Find Pre&vious", partial(text.finder.step, -1), "Shift+F3"),
        ("R&eplace", partial(text.finder.begin, True), "Ctrl+H"),
        ("C&omplete the Word", text.completer.offer, "Ctrl+Space"),
        ("Go to &Definition", text.go_to_definition, "F12"),
        ("Go to Next Pro&blem", text.go_to_next_problem, "F8"),
    )
    menu.addActions([action(menu, title, partial(_in_text, parts, run), keys) for title, run, keys in tools])


def _find(parts: Parts) -> None:
    """In the text or the runs while they are on show, and otherwise among the templates."""
    if parts.model_page.text.isVisible():
        parts.model_page.text.finder.begin()
    elif parts.current_page() is parts.runs:
        parts.runs.search()
    else:
        parts.show_page(parts.gallery)


def _in_text(parts: Parts, run: Callable[[], object]) -> None:
    if parts.workspace.open_document.is_open:
        if not parts.model_page.text.isVisible():
            parts.show_page(parts.model_page)
            parts.model_page.show_text()
        run()


def _view(menu: QMenu, parts: Parts) -> None:
    for place, page in enumerate(parts.pages):
        title = "&" + parts.header.pages.tabText(place)
        menu.addAction(action(menu, title, partial(parts.show_page, page), f"Ctrl+{place + 1}"))
    count = 0
    for tabs in (parts.model_page.inputs, parts.model_page.answer.tabs):
        menu.addSeparator()
        for place in range(tabs.count()):
            count += 1
            menu.addAction(
                action(menu, tabs.tabText(place), partial(_show_tab, parts, tabs, place), f"Alt+{count % 10}")
            )
    menu.addSeparator()
    menu.addAction(action(menu, "&Present", parts.presenter.present, "F11"))
    _appearance(menu.addMenu("&Appearance"), parts)


def _show_tab(parts: Parts, tabs: QTabWidget, place: int) -> None:
    if not tabs.isTabVisible(place):
        return
    parts.show_page(parts.model_page)
    tabs.setCurrentIndex(place)
    view = tabs.currentWidget()
    (view if view.focusProxy() else tabs).setFocus()


def _appearance(menu: QMenu, parts: Parts) -> None:
    group = QActionGroup(menu)
    for scheme in SCHEMES:
        choice = action(group, f"&{scheme.capitalize()}", partial(parts.theme.choose, scheme))
        choice.setCheckable(True)
        choice.setChecked(scheme == parts.theme.scheme)
        menu.addAction(choice)


def _solve(menu: QMenu, parts: Parts) -> None:
    menu.addActions([parts.commands.solve, parts.commands.stop])
    menu.addSeparator()
    menu.addAction(action(menu, "Choose &Method…", partial(_choose_method, parts), "Ctrl+Shift+M"))
    menu.addAction(action(menu, "Score My &Plan", parts.runs.score, "Ctrl+K"))


def _choose_method(parts: Parts) -> None:
    parts.show_page(parts.model_page)
    if parts.header.chooser.isVisible():
        parts.header.chooser.setFocus()
        parts.header.chooser.showPopup()


def _help(menu: QMenu, parts: Parts) -> None:
    menu.addAction(action(menu, "Take the &Tour", parts.presenter.tour))
    menu.addAction(action(menu, "&Language Reference", partial(show_reference, parts.window), "F1"))
    about = action(menu, "&About Saddlepoint", partial(show_about, parts.window))
    about.setMenuRole(about.MenuRole.AboutRole)
    menu.addAction(about)
