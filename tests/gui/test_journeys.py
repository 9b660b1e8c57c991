"""From the gallery to a chart, and back to the same chart after a restart."""

import pytest

from saddlepoint.model.base.source import Source


def reopened(ui, start):
    ui.until_saved()
    text, words = ui.text, ui.answer.headline.words.text()
    ui.quit()
    again = start()
    solves = []
    again.workspace.solver.finished.connect(lambda job, result: solves.append(result))
    again.open_run()
    assert (again.text, again.answer.headline.words.text()) == (text, words)
    assert not again.workspace.outcome.stale
    assert not solves and not again.workspace.solver.running
    return again


def test_bounds_converge(ui, start):
    ui.pick_template("depots")
    assert ui.solve().objective == pytest.approx(33_680)
    assert "33,680" in ui.answer.headline.words.text()
    assert ui.answer.headline.verdict.text() == "✓ Proved optimal · checked"
    assert ui.answer.progress.values["Gap"].text() == "0 %"

    ui.set_number("budget", "1")
    assert "Out of date" in ui.answer.headline.verdict.text()
    result = ui.solve("Ctrl+Return")
    assert result.objective < 33_680
    assert not ui.workspace.outcome.stale
    figure = ui.chart("Convergence")
    rounds, lower = ui.drawn("Best possible (lower bound)")
    assert list(zip(rounds, lower, strict=True)) == [
        (e.iteration, e.lower) for e in result.trace if e.lower is not None
    ]
    assert lower[-1] == pytest.approx(result.objective)
    assert (figure.x.title, figure.y.title) == ("Round", "Total cost")

    again = reopened(ui, start)
    assert again.form.fields["budget"].entry.text() == "1"
    again.chart("Convergence")
    assert again.drawn("Best possible (lower bound)") == (rounds, lower)


def test_worst_distribution_stands_beside_the_nominal_one(ui, start):
    ui.pick_template("newsvendor")
    ui.form.fields["single_shift"].slider.setFocus()
    for _ in range(3):
        ui.press("Left")
    assert "single_shift = 0.05 " in ui.text
    ui.solve()
    figure = ui.chart("Distribution")
    nominal, worst = ui.drawn("As given (nominal)")[1], ui.drawn("Worst case")[1]
    assert figure.marks[0].x.tolist() == [40, 60, 80, 100, 120, 150]
    assert nominal == pytest.approx([10, 15, 25, 25, 15, 10])
    assert sum(worst) == pytest.approx(100)
    assert worst[0] == pytest.approx(15)

    again = reopened(ui, start)
    again.chart("Distribution")
    assert again.drawn("Worst case")[1] == worst


def test_trajectory_ends_at_the_equilibrium(ui, start):
    ui.pick_template("cournot")
    ui.set_cell("capacity", 0, 0, "40")
    result = ui.solve()
    ui.chart("Trajectory")
    rounds, alder = ui.drawn("Alder")
    assert alder == [entry.values["output[Alder]"] for entry in result.trace]
    assert alder[-1] == pytest.approx(30, abs=1e-3)

    ui.chart("Plane")
    ui.charts.pickers.boxes["Up"].setFocus()
    ui.press("Down")
    assert ui.charts.figure.y.title == "Output: Cedar"
    across, up = ui.drawn("Path")
    assert (across, up[-1]) == (alder, pytest.approx(10, abs=1e-3))

    again = reopened(ui, start)
    again.chart("Trajectory")
    assert again.drawn("Alder") == (rounds, alder)


def test_a_run_outlives_its_files_and_can_be_saved_again(start, tmp_path, monkeypatch):
    model, table = tmp_path / "shop.saddle", tmp_path / "most.csv"
    model.write_text(
        'set S\nparam most[S] = table("most.csv")\nvar x[s in S] <= most[s]\nmaximize z: sum(x[s] for s in S)\n'
    )
    table.write_text("item,most\na,2\nb,5\n")
    ui = start(Source.from_path(model), model)
    ui.until_read()
    assert ui.solve().objective == 7
    model.unlink()
    table.unlink()

    again = reopened(ui, start)
    again.chart("Decisions")
    assert again.drawn("x")[1] == [2, 5]
    assert again.solve().objective == 7
    monkeypatch.setattr("saddlepoint.gui.widgets.dialogs.ask_save_path", lambda *_: model)
    again.press("Ctrl+S")
    assert table.read_text("utf-8") == "item,most\na,2\nb,5\n"
    assert model.read_text("utf-8") == again.text
