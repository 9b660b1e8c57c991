"""A run that an older release stored has no blueprint, and is drawn all the same."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from saddlepoint.gui.charts.export import file_bytes
from saddlepoint.storage.library import Library
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.common.colours import LIGHT

SAMPLES = Path(__file__).parent.parent / "storage" / "samples"


@pytest.mark.parametrize("sample", ["format_1", "format_3"])
def test_every_chart_that_needs_no_solve_is_drawn(qapp, tmp_path, sample):
    with closing(sqlite3.connect(tmp_path / "old.sqlite")) as connection:
        connection.executescript((SAMPLES / f"{sample}.sql").read_text(encoding="utf-8"))
    with closing(Library(tmp_path / "old.sqlite")) as library:
        results = {run.id: library.load(run.id).result for run in library.runs()}
    drawn = {}
    for run, result in results.items():
        assert result.blueprint is None
        for chart in charts_for(result):
            picks = [picker.default for picker in chart.pickers]
            if chart.question(picks) is None and (figure := chart.figure(*picks)).marks:
                drawn[run, chart.name] = file_bytes(figure, ".svg", LIGHT).decode()
    assert {run for run, _ in drawn} == {run for run, result in results.items() if result.has_answer}
    assert sample != "format_1" or all(f">{name}<" in drawn[1, "Network"] for name in ("North", "South", "East"))
