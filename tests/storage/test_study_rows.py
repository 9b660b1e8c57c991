"""Stress tests and sweeps stay with their runs."""

import json
import sqlite3
import threading
import zipfile
from contextlib import closing

import pytest
from support.depot_choice import TWO_STAGE
from support.studying import InProcess, without_processes

from saddlepoint.cli.main import main
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.storage.library import Library, LibraryError
from saddlepoint.storage.repair import repair
from saddlepoint.storage.sharing import receive, share


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Run 1 is tested and swept, and runs 2 and 3 are the sweep's points."""
    without_processes(monkeypatch)
    monkeypatch.setattr("saddlepoint.solvers.studies.executor.cores", lambda: 1)
    (path := tmp_path / "depots.saddle").write_text(TWO_STAGE)
    with closing(Library()) as library:
        library.save(Job(Source(TWO_STAGE)), solve(Job(Source(TWO_STAGE))))
        assert main(["stress", "1", "--samples", "20"]) == 0
        assert main(["sweep", str(path), "--vary", "haul=-50%,+50%"]) == 0
        yield library


def kinds(library, run_id):
    return ["sweep" if study.sweep else "stress" for study in library.studies(run_id)]


def test_they_are_kept_once_and_reported(library, tmp_path, qapp):
    main(["stress", "1", "--samples", "20"])
    assert (kinds(library, 1), kinds(library, 3)) == (["stress", "sweep"], ["sweep"])
    assert [point.objective for point in library.studies(3)[0].sweep.points] == pytest.approx([9.5, 19])
    for suffix in ("csv", "xlsx", "html"):
        assert main(["report", "1", str(tmp_path / f"r.{suffix}")]) == 0
    for page in ((tmp_path / name).read_text("utf-8") for name in ("r.csv", "r.html")):
        assert "Over 20 outcomes" in page and "between -50 % and +50 % (“Open” adds Near, and drops Far)" in page


def test_a_new_run_takes_only_what_holds_for_it(library):
    def save(job, result=None):
        finished = InProcess(False).solve(job, None, threading.Event())
        return library.save(finished.job, result or finished.result, ticket="t")

    first = library.load(1)
    assert kinds(library, save(first.job)) == ["sweep", "stress"]
    assert kinds(library, save(first.job, library.load(2).result)) == ["sweep"]  # another plan
    assert kinds(library, save(library.load(2).job)) == ["sweep"]
    assert kinds(library, save(Job(Source(TWO_STAGE + "change rent[Far] = 3\n")))) == []


def test_they_go_with_their_last_run(library):
    library.delete([1, 2])
    library.restore([1])
    library.empty_bin()
    assert [point.run_id for point in library.studies(1)[0].sweep.points] == [None, 3]
    library.delete([1, 3])
    library.empty_bin()
    with closing(sqlite3.connect(library.path)) as connection:
        assert connection.execute("SELECT count(*) FROM studies").fetchone() == (0,)


def test_sharing_renumbers_the_points_and_refuses_a_bad_place(library, tmp_path):
    share(library, [1, 3], path := tmp_path / "r.saddleruns")
    other = Library(tmp_path / "other.sqlite")
    assert [receive(other, path).added for _ in range(2)] == [[1, 2], []]
    assert kinds(other, 1) == ["sweep", "stress"]
    assert [point.run_id for point in other.studies(1)[0].sweep.points] == [None, 2]
    with zipfile.ZipFile(path) as good, zipfile.ZipFile(tmp_path / "bad.saddleruns", "w") as bad:
        index = json.loads(good.read("runs.json"))
        index["runs"][1]["studies"][0]["place"] = "first"
        for name in good.namelist():
            bad.writestr(name, json.dumps(index) if name == "runs.json" else good.read(name))
    with pytest.raises(LibraryError, match="damaged"):
        receive(other, tmp_path / "bad.saddleruns")


def test_repair_keeps_them_and_a_damaged_one_costs_no_run(library):
    with closing(sqlite3.connect(library.path)) as connection, connection:
        connection.execute("UPDATE runs SET status = 'garbled' WHERE id = 2")
    assert repair(library.path).runs == 2
    assert kinds(repaired := Library(library.path), 1) == ["sweep", "stress"]
    with closing(sqlite3.connect(library.path)) as connection, connection:
        connection.execute("UPDATE studies SET content = x'00'")
    assert repaired.load(1).result.objective == pytest.approx(16) and kinds(repaired, 1) == []
