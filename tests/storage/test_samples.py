"""Libraries written by released versions must go on opening."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers import engine
from saddlepoint.storage import schema
from saddlepoint.storage.library import Library
from saddlepoint.storage.sharing import receive

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def format_1(library_file):
    with closing(sqlite3.connect(library_file)) as connection:
        connection.executescript((SAMPLES / "format_1.sql").read_text(encoding="utf-8"))
    with closing(Library(library_file)) as library:
        yield library


def test_its_runs_are_listed(format_1):
    assert [(run.id, run.status, run.objective) for run in format_1.runs()] == [
        (4, "optimal", pytest.approx(44)),
        (3, "equilibrium", None),
        (2, "optimal", pytest.approx(182)),
        (1, "optimal", pytest.approx(32336)),
    ]


def test_its_results_hold_what_the_charts_draw(format_1):
    depots, newsvendor, cournot = (public(format_1.load(run_id).result) for run_id in (1, 2, 3))
    assert (depots["values"]["open[North]"], depots["trace"][-1]["upper"]) == pytest.approx((1, 32336))
    assert newsvendor["distribution"]["weights"] == pytest.approx([0.18, 0.22, 0.25, 0.25, 0.08, 0.02])
    assert cournot["trace"][-1]["values"]["output[Alder]"] == pytest.approx(24)
    assert all(result["check"]["passed"] for result in (depots, newsvendor, cournot))


def test_its_models_solve_again_and_it_takes_new_runs(format_1):
    bakery = format_1.load(4).job
    result = engine.solve(bakery, lambda _: None, lambda: False)
    assert result.objective == pytest.approx(44)
    assert format_1.save(bakery, result) == 5


def test_the_second_format_keeps_its_labels_and_its_bin(library_file):
    with closing(sqlite3.connect(library_file)) as connection:
        connection.executescript((SAMPLES / "format_2.sql").read_text(encoding="utf-8"))
    library = Library(library_file)
    assert library.load(1).labels == ("Base case", True, ("draft", "north"), "For Monday.", "Depots")
    assert [[run.id for run in library.runs(deleted=deleted)] for deleted in (False, True)] == [[4, 2, 1], [3]]


def restored(path, revision):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((SAMPLES / f"format_{revision}.sql").read_text(encoding="utf-8"))
        stored = dict(connection.execute("SELECT run_id, text FROM run_contents"))
    return Library(path), stored


def test_the_third_format_opens_whole_and_without_studies(library_file):
    library, stored = restored(library_file, 3)
    runs = [library.load(run_id) for run_id in stored]
    assert runs and all(run.job.source.text == stored[run.id] and run.studies == () for run in runs)
    listed = [*library.runs(), *library.runs(deleted=True)]
    assert {run.id: run.result.status for run in runs} == {summary.id: summary.status for summary in listed}


def test_saved_studies_go_on_opening(library_file, tmp_path):
    other = Library(tmp_path / "other.sqlite")
    receive(other, SAMPLES / "shared_1_with_studies.saddleruns")
    for library in (restored(library_file, 4)[0], other):
        swept, tested = library.studies(1)
        assert [point.objective for point in swept.sweep.points] == pytest.approx([9.5, 19])
        assert [point.run_id for point in swept.sweep.points] == [2, 3] and len(tested.stress.plan.values) == 20


def test_every_revision_has_a_sample():
    assert len(list(SAMPLES.glob("format_*.sql"))) == int(schema.REVISION)


def test_a_shared_file_of_the_first_format_imports_and_knows_its_runs(format_1, tmp_path):
    assert receive(format_1, SAMPLES / "shared_1.saddleruns") == ([], [1, 4])
    assert receive(Library(tmp_path / "other.sqlite"), SAMPLES / "shared_1.saddleruns") == ([1, 2], [])
