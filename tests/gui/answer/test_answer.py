"""Tables, Check, Explain and the charts, shown for results made here."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QTableView
from support.answers import show
from support.driver import cells, words_in

from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import CheckItem, Distribution, Iteration, Status, Table
from saddlepoint.views.charts.registry import charts_for

MARKUP = "<b>bold</b> & <img src=x>"


def table(name, values, *axes, label="", role="decision"):
    index = Index(tuple(Axis(f"Set{place}", tuple(axis)) for place, axis in enumerate(axes)))
    return Table(name, label, role, index, np.array(values, dtype=float).ravel())


def tables_in(view):
    return {found.accessibleName(): found for found in view.findChildren(QTableView) if found.isVisibleTo(view)}


def test_real_answers_fill_the_tables_and_explain(ui):
    ui.pick_template("depots")
    result = ui.solve()
    tables = tables_in(ui.show_answer("Answer"))
    assert [row[0] for row in cells(tables["Decisions"])] == ["Yes", "No", "Yes"]
    assert len(cells(tables["Worst case Surge (share of a full one)"])) == 3
    assert result.steps and {step.title for step in result.steps} <= set(words_in(ui.show_answer("Explain")))
    for name, section in (("production", "Shadow prices"), ("cournot", "Payoffs")):
        ui.pick_template(name)
        ui.solve()
        assert section in tables_in(ui.show_answer("Answer"))


def test_every_chart_of_the_next_model_is_in_reach(ui):
    ui.window.resize(1280, 720)
    show(ui, values=(table("x", [1, 2], "ab"),))
    ui.chart("Decisions")
    show(ui, values=(table("x", [1, 2], "ab"),), trace=(Iteration(1, 0.1, 1.0, 2.0, values={"a": 1.0, "b": 2.0}),))
    ui.chart("Decisions")
    chips = ui.charts.chips
    assert chips.count() == 4 and chips.rect().contains(chips.tabRect(3))


def test_a_failed_check_is_red_and_comes_first(ui):
    show(ui, status=Status.FEASIBLE, check=(CheckItem("bounds", True, "All hold."), CheckItem("rules", False, "Off.")))
    assert "the check failed" in ui.answer.headline.verdict.text()
    labels = [label for label in ui.show_answer("Check failed").findChildren(QLabel) if label.isVisible()]
    texts = [label.text() for label in labels]
    assert texts.index("Rules: failed") < texts.index("Bounds")
    assert labels[texts.index("Off.")].palette().windowText().color().name() == ui.window.theme.colours.bad


def test_a_hundred_thousand_rows(ui):
    show(ui, values=(table("x", np.arange(100_000), range(100_000)),))
    figure = ui.chart("Decisions")
    assert figure.x.categories[-1] == "99999" and "40 largest of 100,000" in figure.note
    found = tables_in(ui.show_answer("Answer"))["Decisions"]
    found.setFocus()
    ui.press("Ctrl+End")
    ui.press("Ctrl+C")
    assert QApplication.clipboard().text() == "99999"


def test_a_matrix_is_a_heat_map_with_values_on_hover(ui):
    show(ui, values=(table("ship", [[1, 2, 3], [4, 5, 6]], "ab", "xyz", label="Shipped"),))
    ui.chart("Decisions")
    canvas = ui.charts.card.canvas
    assert canvas.drawn[0].image.tolist() == [[1, 2, 3], [4, 5, 6]]
    QTest.mouseMove(canvas.viewport(), canvas.place_of(2, 0))
    ui.until(canvas.hover.isVisible)
    assert canvas.hover.text() == "Set1: z\nSet0: a\nShipped: 3"


def test_a_chart_is_copied_and_saved(ui, tmp_path, monkeypatch):
    show(ui, values=(table("x", [3, 1], ["=1+1", "b"]),))
    ui.chart("Decisions")
    ui.click(ui.charts.copy_button)
    assert QApplication.clipboard().image().width() == 2 * ui.charts.card.width()
    for name in ("chart.png", "chart.csv", "missing/chart.png"):
        monkeypatch.setattr("saddlepoint.gui.widgets.dialogs.ask_save_path", lambda *_, name=name: tmp_path / name)
        ui.click(ui.charts.save_button)
    canvas = ui.charts.card.canvas
    in_first_bar = canvas.mapTo(ui.charts.card, canvas.place_of(0, 1.4)) * 2
    assert QImage(str(tmp_path / "chart.png")).pixelColor(in_first_bar).name() == ui.window.theme.colours.series[0]
    assert (tmp_path / "chart.csv").read_text("utf-8-sig").splitlines()[1:] == ["x,'=1+1,3", "x,b,1"]
    assert "could not be saved" in ui.window.notice.words.text()


def test_markup_in_a_model_stays_text(ui):
    ui.open_text(
        f'title "{MARKUP}"\nset S = {{"{MARKUP}", b}}\nparam p[S] = [1, 2] "{MARKUP}"\n'
        f'var x[s in S] <= p[s] "{MARKUP}"\nmaximize z: sum(x[s] for s in S) "{MARKUP}"\n'
    )
    ui.solve()
    ui.chart("Decisions")
    assert ui.charts.card.canvas.plot.getAxis("left").label.toPlainText().strip() == MARKUP
    ui.show_answer("Answer")
    marked = [label for label in ui.window.findChildren(QLabel) if "<b>" in label.text()]
    assert len(marked) >= 3 and all(label.textFormat() == Qt.TextFormat.PlainText for label in marked)
    heading = ui.form.fields["p"].numbers.headerData(0, Qt.Orientation.Vertical, Qt.ItemDataRole.ToolTipRole)
    assert "&lt;b&gt;" in heading


AWKWARD = {
    "all zero": {"values": (table("x", [0, 0], "ab"), table("m", np.zeros((2, 2)), "ab", "cd"))},
    "no values": {"values": (table("x", [np.nan, np.inf], "ab"), table("m", np.full((2, 2), np.nan), "ab", "cd"))},
    "extremes": {"values": (table("x", [-1e30, 1e-30], "ab"), table("y", [1e-12]), table("e", [], []))},
    "one open round": {"trace": (Iteration(1, 0.1, lower=5.0, upper=np.inf),)},
    "diverging": {"trace": tuple(Iteration(k, k, values={"a": (-2.0) ** k, "b": 1.0}) for k in range(1000))},
    "cycling": {"trace": tuple(Iteration(k, k, values={"a": k % 2, "b": -(k % 3)}) for k in range(500))},
    "many outcomes": {
        "distribution": Distribution(("d[1]", "d[2]"), "", np.arange(400.0).reshape(200, 2), *np.full((2, 200), 0.005))
    },
}


@pytest.mark.parametrize("parts", AWKWARD.values(), ids=AWKWARD)
def test_awkward_results_are_drawn(ui, parts):
    show(ui, **parts)
    charts = charts_for(ui.result)
    assert charts
    for chart in charts:
        ui.chart(chart.name)
        for _ in range(2):
            ui.window.grab()  # pytest-qt fails the test if painting raises
            assert ui.charts.figure.x.title and ui.charts.figure.y.title and ui.charts.card.legend.marks
            for box in ui.charts.pickers.boxes.values():
                box.setCurrentIndex((box.currentIndex() + 1) % box.count())
