"""Files of other solvers in the window: opening, saving, reopening and exporting."""

import gzip

import pytest
from support.driver import words_in

from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

CHAIRS = "Maximize\n profit: 5 chairs\nSubject To\n wood: chairs + 4 <= 10\nGenerals\n chairs\nEnd\n"


@pytest.fixture
def packed(tmp_path):
    path = tmp_path / "chairs.lp.gz"
    path.write_bytes(gzip.compress(CHAIRS.encode()))
    return path


def open_file(ui, path, monkeypatch):
    def choose(parent, folder, filters):
        assert f"*{''.join(path.suffixes)}" in filters[0]
        return path

    monkeypatch.setattr(dialogs, "ask_open_path", choose)
    ui.press("Ctrl+O")
    ui.until_read()


def export_to(ui, path, monkeypatch):
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: path)
    ui.press("Ctrl+E")
    assert ui.window.files.exporter.running and not ui.window.commands.export.isEnabled()


def notice_after_export(ui):
    ui.until(lambda: ui.window.commands.export.isEnabled())
    return ui.window.notice.words.text()


def test_an_import_shows_its_sense_and_sizes_solves_and_reopens(start, packed, monkeypatch):
    ui = start()
    open_file(ui, packed, monkeypatch)
    assert "Maximize “profit”.\n1 integer column.\n1 linear row." in "".join(words_in(ui.form))
    assert ui.solve().objective == 30
    ui.until_saved()
    ui.quit()
    packed.unlink()
    again = start()
    again.open_run()
    assert again.text == CHAIRS and again.result.objective == 30 and again.solve().objective == 30


def test_saving_keeps_the_format_and_the_packing(ui, packed, monkeypatch):
    open_file(ui, packed, monkeypatch)
    ui.type_at_end("\\ checked")
    ui.press("Ctrl+S")
    assert gzip.decompress(packed.read_bytes()).decode() == CHAIRS + "\\ checked"
    for name, is_saved in (("plain.lp", True), ("other.mps", False), ("other.saddle", False)):
        monkeypatch.setattr(dialogs, "ask_save_path", lambda *_, name=name: packed.with_name(name))
        ui.press("Ctrl+Shift+S")
        assert packed.with_name(name).exists() == is_saved
    assert packed.with_name("plain.lp").read_text("utf-8") == ui.text and "`.lp`" in ui.window.notice.words.text()


def test_an_export_holds_the_unsaved_model(ui, tmp_path, monkeypatch):
    ui.open_text("param most = 1\nvar x <= most\nmaximize z: x")
    ui.set_number("most", "7", then=None)
    export_to(ui, tmp_path / "out.mps", monkeypatch)
    assert not notice_after_export(ui) and ui.window.status.done.text() == "Wrote out.mps: 1 column and 0 rows."
    assert engine.solve(Job(Source.from_path(tmp_path / "out.mps"))).objective == 7


def test_a_refused_export_says_why(ui, tmp_path, monkeypatch):
    ui.open_text("var x in [1, 4]\nmaximize z: log(x) - x")
    export_to(ui, tmp_path / "out.lp", monkeypatch)
    assert "piecewise" in notice_after_export(ui) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("keys", ["Esc", "Ctrl+Q"])
def test_an_export_that_hangs_can_be_left(scripted_solver, ui, tmp_path, monkeypatch, keys):
    ui.open_text("hang")
    export_to(ui, tmp_path / "out.lp", monkeypatch)
    ui.press(keys)
    assert notice_after_export(ui) == "The export was stopped." if keys == "Esc" else not ui.window.isVisible()
