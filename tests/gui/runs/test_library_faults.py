"""The window when a run was cut off, or the library is shared, damaged, newer or read-only."""

import subprocess

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSlider
from support.commands import COMMAND, strict_json
from support.driver import cells
from support.libraries import abandon, noted, notes, old_library, set_read_only, sql
from support.saved_runs import solved

from saddlepoint.gui.widgets import dialogs
from saddlepoint.storage.library import Library
from saddlepoint.storage.location import data_folder
from saddlepoint.storage.sharing import receive


def refused(ui, words):
    ui.open_text("var x in [0, 7]\nmaximize z: x\n")
    ui.solve()
    ui.until(ui.answer.headline.unsaved.isVisible)
    bar = ui.window.library_bar
    assert bar.isVisible() and words in bar.words.text() and bar.repair.isVisible() == (words == "damaged")
    return bar


def test_an_interrupted_run_is_listed_and_its_model_solves_again(ui, library_file):
    abandon(noted(library_file, solved("production")[0]))
    ui.open_run()
    assert "✕ Interrupted" in cells(ui.window.runs.table)[0]
    assert ui.answer.headline.verdict.text() == "✕ Interrupted"
    assert ui.solve().objective == solved("production")[1].objective


def test_a_solve_is_noted_while_it_runs_and_leaves_no_note_however_it_ends(scripted_solver, start, library_file):
    ui = start()
    for end in (lambda: ui.open_text("other"), ui.workspace.solver.stop):
        ui.open_text("wait")
        ui.workspace.solve()
        ui.until(lambda: notes(library_file))
        ticket = ui.workspace.history.ticket
        assert Library(library_file).runs() == []
        end()
        ui.until(lambda: not notes(library_file))
    assert sql(library_file, "SELECT status, ticket FROM runs") == [("cancelled", ticket)]


def test_a_slider_in_a_presentation_is_neither_noted_nor_saved(ui, library_file, monkeypatch):
    monkeypatch.delattr("saddlepoint.gui.state.history.Note")
    ui.pick_template("production")
    ui.window.presenter.present()
    ui.until(lambda: ui.window.presenter.view and ui.window.presenter.view.stage.outcome.final)
    view = ui.window.presenter.view
    first = view.stage.outcome.final
    view.findChild(QSlider).triggerAction(QSlider.SliderAction.SliderPageStepAdd)
    ui.until(lambda: view.stage.outcome.final not in (None, first))
    view.close()
    ui.window.close()
    assert Library(library_file).runs() == []


def test_an_unsaved_run_is_exported_and_saved_after_a_repair(start, library_file, tmp_path, monkeypatch):
    library_file.write_text("not a library")
    bar = refused(ui := start(), "damaged")
    for title, path in (("Save Re&port…", tmp_path / "r.csv"), ("S&hare Run…", tmp_path / "r.saddleruns")):
        monkeypatch.setattr(dialogs, "ask_save_path", lambda *_, path=path: path)
        next(action for action in ui.window.findChildren(QAction) if action.text() == title).trigger()
        ui.until(path.exists)
    assert receive(Library(tmp_path / "other.sqlite"), path).added == [1]
    ui.click(bar.repair)
    ui.until_saved()
    assert not bar.isVisible() and Library(library_file).load(1).result.objective == 7
    assert library_file.with_name("library.damaged.sqlite").read_text("utf-8") == "not a library"


def test_a_newer_library_is_left_for_another(start, library_file, tmp_path, monkeypatch):
    sql(old_library(library_file, 3), "UPDATE saddlepoint_version SET version_num = '9999'")
    before = library_file.read_bytes()
    bar = refused(ui := start(), "newer version")
    monkeypatch.setattr(dialogs, "ask_library_path", lambda *_: tmp_path / "new.sqlite")
    ui.click(bar.choose)
    ui.until_saved()
    assert len(Library(tmp_path / "new.sqlite").runs()) == 1 and library_file.read_bytes() == before


def test_refused_runs_are_saved_once_on_a_retry_or_else_in_the_spare_library(start, library_file):
    Library(library_file)
    set_read_only(library_file)
    bar = refused(ui := start(), "read-only")
    set_read_only(library_file, False)
    bar.retry.click()
    bar.retry.click()
    ui.until_saved()
    ui.until(lambda: ui.workspace.history.runs)
    set_read_only(library_file)
    refused(ui, "read-only")
    ui.window.close()
    assert [len(Library(path).runs()) for path in (library_file, data_folder() / "spare.sqlite")] == [1, 1]


def test_a_window_and_several_commands_upgrade_and_fill_one_library(start, library_file):
    old_library(library_file, 1)
    words = [*COMMAND, "solve", "production", "--json"]
    commands = [subprocess.Popen(words, stdout=subprocess.PIPE) for _ in range(3)]
    ui, ids = start(), []
    ui.pick_template("production")
    while not ids or any(command.poll() is None for command in commands):
        ui.solve()
        ui.until_saved()
        ids.append(ui.workspace.outcome.run_id)
    ids += [strict_json(command.communicate()[0])["id"] for command in commands]
    library = Library(library_file)
    assert sorted(ids) == sorted(run.id for run in library.runs())[4:]
    assert all(library.load(run_id).result.checked for run_id in ids)
    assert len(list(library_file.parent.glob("*.format-*"))) == 1
