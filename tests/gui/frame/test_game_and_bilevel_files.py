"""Gambit's games and bilevel pairs in the window."""

import pytest
from support.driver import cells, words_in

from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.model.typeset.general_form import general_form
from saddlepoint.solvers import engine
from saddlepoint.views.maths.render import picture

GAME = 'NFG 1 R "Coins" { "Odd" "Even" } { { "H" "T" } { "H" "T" } }\n-1 1 3/4 -3/4 1 -1 -1 1\n'
AUX = "N 1\nM 1\nLC 1\nLR 0\nLO 1\nOS -1\n"
MPS = "NAME Pair\nROWS\n N c\n L r\nCOLUMNS\n x c 1 r -1\n y c -2 r 1\nBOUNDS\n UI B x 3\nENDATA\n"


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "models"
    folder.mkdir()
    for name, text in (("coins.nfg", GAME), ("pair.aux", AUX), ("pair.mps", MPS)):
        (folder / name).write_text(text)
    return folder


def open_file(ui, path, monkeypatch):
    monkeypatch.setattr(dialogs, "ask_open_path", lambda _, __, filters: f"*{path.suffix}" in filters[0] and path)
    ui.press("Ctrl+O")
    ui.until_read()


def test_a_game_opens_as_a_new_model_with_tables(ui, folder, monkeypatch):
    open_file(ui, folder / "coins.nfg", monkeypatch)
    assert ui.workspace.open_document.path is None and ui.workspace.preferences.recent == [folder / "coins.nfg"]
    assert cells(ui.form.fields["Odd_payoff"].table) == [["-1", "1"], ["0.75", "-1"]]
    ui.set_cell("Odd_payoff", 0, 1, "2")
    monkeypatch.setattr(dialogs, "ask_save_path", lambda _, __, proposal, ___: proposal)
    ui.press("Ctrl+S")
    assert "[-1, 2],\n  [3/4, -1]" in (folder / "coins.saddle").read_text("utf-8")
    assert (folder / "coins.nfg").read_text("utf-8") == GAME


def test_a_broken_game_leaves_the_model_in_place(ui, folder, monkeypatch):
    ui.open_text("var x >= 0")
    (folder / "coins.nfg").write_text(GAME[:-3])
    open_file(ui, folder / "coins.nfg", monkeypatch)
    assert ui.text == "var x >= 0" and "line 2" in ui.window.notice.words.text()


def test_a_pair_shows_both_levels_and_is_renamed_whole(ui, folder, monkeypatch):
    open_file(ui, folder / "pair.aux", monkeypatch)
    assert ui.text == AUX and "Follower: Maximize" in "".join(words_in(ui.form))
    assert all(
        picture(line.latex) for part in general_form(ui.workspace.reader.analysis.problem) for line in part.lines
    )
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: folder / "other.aux")
    ui.press("Ctrl+Shift+S")
    assert (folder / "other.aux").read_text("utf-8") == AUX and (folder / "other.mps").read_text("utf-8") == MPS


def test_a_run_keeps_its_mps(start, folder, monkeypatch):
    ui = start()
    open_file(ui, folder / "pair.aux", monkeypatch)
    news = []
    engine.solve(Job(ui.workspace.open_document.source), news.append)
    ui.workspace.solver.finished.emit(next(step.job for step in news if step.job), Result(Status.LIMIT, "Out of time."))
    ui.until_saved()
    (folder / "pair.mps").write_text(MPS.replace("x 3", "x 4"))
    ui.workspace.reader.refresh()
    ui.until(lambda: ui.workspace.outcome.stale)
    ui.quit()
    (folder / "pair.mps").unlink()
    again = start()
    again.open_run()
    assert again.text == AUX and not again.workspace.outcome.stale and again.workspace.reader.analysis.problem.blocks
