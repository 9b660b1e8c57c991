"""What macOS would make of the menus."""

from types import SimpleNamespace

from PySide6.QtGui import QAction

from saddlepoint.gui.frame import commands


def test_only_quit_and_about_move_to_the_application_menu_and_no_system_key_is_used(start, monkeypatch):
    monkeypatch.setattr(commands, "sys", SimpleNamespace(platform="darwin"))
    window = start().window
    items = [item for title in window.menuBar().actions() for item in title.menu().actions()]
    items = [item for item in items if item.text() and not item.menu()]
    assert [item.text() for item in items if item.menuRole() != QAction.MenuRole.NoRole] == [
        "&Quit",
        "&About Saddlepoint",
    ]
    keys = {key.toString() for item in items for key in item.shortcuts()}
    assert "Ctrl+Alt+F" in keys and not keys & {"Ctrl+H", "Ctrl+Space", "F11"}
