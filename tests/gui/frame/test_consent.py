from saddlepoint.gui.state.saving import save_model
from saddlepoint.model.base.source import Source


def test_the_window_asks_before_reading_outside_the_folder(start, qtbot, tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "far.csv").write_text("key,value\na,7\n")
    path = tmp_path / "model" / "m.saddle"
    path.write_text('set S\nparam p[S] = table("../far.csv")\nvar x')
    window = start(Source.from_path(path), path).window
    qtbot.waitUntil(window.consent.isVisible, timeout=30_000)
    assert str(tmp_path / "far.csv") in window.consent.words.text() and not window.workspace.reader.analysis.data_files
    window.consent.allow.click()
    qtbot.waitUntil(window.consent.isHidden, timeout=30_000)
    assert window.workspace.reader.analysis.problem is not None


def test_saving_a_strangers_run_asks_no_server(qapp, tmp_path, monkeypatch):
    monkeypatch.setattr(type(tmp_path), "resolve", lambda *_: 1 / 0)
    tables = dict.fromkeys([r"\\server\share\a.csv", "//server/share/a.csv"], b"1")
    assert save_model(tmp_path / "m.saddle", "var x", tables) == tables


def test_saving_a_strangers_run_writes_only_plain_data_files(qapp, tmp_path):
    (tmp_path / "in").mkdir()
    tables = dict.fromkeys(["ok.csv", "../up.csv", ".hidden/a.csv", "run.py"], b"1")
    assert set(save_model(tmp_path / "in" / "m.saddle", "var x", tables)) == tables.keys() - {"ok.csv"}
    assert sorted(path.name for path in tmp_path.rglob("*") if path.is_file()) == ["m.saddle", "ok.csv"]
