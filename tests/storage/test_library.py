import math
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from support.sample_results import full_result, spelled_out

import saddlepoint
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.storage import database
from saddlepoint.storage.library import Library, LibraryError
from saddlepoint.storage.location import library_path

SOURCE = Source('param p[S] = table("données.csv")', "plan.saddle", files={"données.csv": b"S,p\r\na,\xff\x00"})
JOB = Job(SOURCE, "ccg", {"tolerance": "1e-4"}, ("budget=2",), ("open[North]=1",))


@pytest.fixture
def library():
    with closing(Library(None)) as library:
        yield library


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_a_run_comes_back_whole_after_a_restart(library, tmp_path):
    before = datetime.now(UTC)
    run_id = library.save(replace(JOB, source=replace(SOURCE, folder=tmp_path / "gone")), full_result())
    run = Library(library.path).load(run_id)
    assert (run.id, run.job) == (run_id, JOB)
    assert spelled_out(run.result) == spelled_out(full_result())
    assert before <= run.created <= datetime.now(UTC)
    assert run.versions["saddlepoint"] == saddlepoint.__version__
    assert {"python", "highspy", "clarabel"} <= set(run.versions)


def test_runs_are_listed_newest_first_without_reading_results(library):
    first = library.save(JOB, full_result())
    second = library.save(JOB, Result(Status.ERROR, "The solver crashed.", objective=math.nan))
    sql(library.path, "DROP TABLE run_contents")
    assert [(run.id, run.title, run.status, run.objective, run.method) for run in library.runs()] == [
        (second, "plan.saddle", Status.ERROR, None, None),
        (first, "Dépôts", Status.OPTIMAL, 33680, "ccg"),
    ]


def test_a_data_file_is_kept_once(library):
    ids = [library.save(JOB, full_result()) for _ in range(3)]
    assert sql(library.path, "SELECT count(*) FROM files") == [(1,)]
    assert all(library.load(run_id).job.source.files == SOURCE.files for run_id in ids)


def test_a_save_that_fails_midway_leaves_nothing(library):
    sql(library.path, "CREATE TRIGGER fail BEFORE INSERT ON run_files BEGIN SELECT RAISE(FAIL, 'no'); END")
    with pytest.raises(LibraryError):
        library.save(JOB, full_result())
    assert [sql(library.path, f"SELECT * FROM {table}") for table in ("runs", "run_contents", "files")] == [[]] * 3


def test_a_file_name_that_is_not_utf8_is_saved(library):
    run_id = library.save(Job(Source("", "caf\udce9.saddle")), Result(Status.FEASIBLE, ""))
    assert library.load(run_id).job.source.name == "caf?.saddle"


@pytest.mark.parametrize("run_id", [0, 1, 10**30])
def test_an_unknown_run_is_named(library, run_id):
    with pytest.raises(LibraryError, match=f"no run {run_id};"):
        library.load(run_id)


def test_one_damaged_run_leaves_the_others_readable(library):
    damaged, whole = (library.save(JOB, full_result()) for _ in range(2))
    sql(library.path, f"UPDATE run_contents SET result = substr(result, 1, 40) WHERE run_id = {damaged}")
    with pytest.raises(LibraryError, match=f"run {damaged} .* is damaged"):
        library.load(damaged)
    assert library.load(whole).result.objective == 33680


def test_the_path_is_the_argument_then_the_variable_then_the_data_folder(library_file, monkeypatch):
    assert library_path(Path("mine.sqlite")) == Path.cwd() / "mine.sqlite"
    assert library_path() == library_file
    monkeypatch.delenv("SADDLEPOINT_LIBRARY")
    assert library_path().parts[-2:] == ("saddlepoint", "library.sqlite")


def test_an_odd_path_in_a_new_folder_works(tmp_path):
    path = tmp_path / "mes données 100%" / "a#b.sqlite"
    assert Library(path).save(JOB, full_result()) == 1
    assert path.is_file()


def cut_short(path):
    Library(path).save(JOB, full_result())
    path.write_bytes(path.read_bytes()[:5000])


def from_a_newer_version(path):
    Library(path)
    sql(path, "UPDATE saddlepoint_version SET version_num = '9999'")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.write_text("my notes\n" * 200), "damaged"),
        (lambda path: path.write_text("x"), "damaged"),
        (lambda path: sql(path, "CREATE TABLE addresses (name)"), "not a Saddlepoint library"),
        (cut_short, "damaged"),
        (from_a_newer_version, "newer version"),
    ],
)
def test_a_file_that_is_not_ours_to_write_is_left_as_it_is(library_file, make, words):
    make(library_file)
    before = library_file.read_bytes()
    with pytest.raises(LibraryError, match=words):
        Library(library_file).save(JOB, full_result())
    assert library_file.read_bytes() == before


def test_a_library_upgraded_while_open_is_not_written_to(library):
    from_a_newer_version(library.path)
    with pytest.raises(LibraryError, match="newer version"):
        library.save(JOB, full_result())


def test_a_read_only_library_can_be_read(library):
    library.save(JOB, full_result())
    with library.path.open("r+b") as file:  # the header's write version: unlike permissions, it binds root too
        file.seek(18)
        file.write(b"\x03")
    reopened = Library(library.path)
    with pytest.raises(LibraryError, match="read-only"):
        reopened.save(JOB, full_result())
    assert reopened.load(1).result.objective == 33680


def test_a_locked_library_says_so_and_works_once_free(library, monkeypatch):
    monkeypatch.setattr(database, "PATIENCE", 0.01)
    with closing(sqlite3.connect(library.path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(LibraryError, match="locked"):
            library.save(JOB, full_result())
    assert library.save(JOB, full_result()) == 1


def test_a_place_that_cannot_hold_a_library_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "library.sqlite"):
        with pytest.raises(LibraryError, match="cannot be"):
            Library(path)


def test_threads_share_one_library(library):
    with ThreadPoolExecutor(4) as pool:
        ids = list(pool.map(lambda _: library.save(JOB, full_result()), range(12)))
    assert sorted(ids) == list(range(1, 13))


WRITER = """
import sys
import saddlepoint.storage.migrations
from saddlepoint.model.runs.job import Job
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.base.source import Source
from saddlepoint.storage.library import Library

print("ready", flush=True)
sys.stdin.read()
library = Library(None)
print(*(library.save(Job(Source("")), Result(Status.FEASIBLE, "")) for _ in range(5)))
"""


def test_several_processes_create_and_fill_one_library_at_once():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER], **pipes) for _ in range(3)]
    assert [writer.stdout.readline() for writer in writers] == ["ready\n"] * 3
    for writer in writers:
        writer.stdin.close()
    ids = []
    for writer in writers:
        with writer:
            ids += map(int, writer.stdout.read().split())
    assert sorted(ids, reverse=True) == [run.id for run in Library(None).runs()] == list(range(15, 0, -1))
