"""Kills, full disks, read-only files and damage lose nothing."""

import errno
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest
from support.libraries import abandon, dump, noted, notes, old_library, set_read_only, spoil_index, sql
from support.sample_results import full_result

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job, Progress
from saddlepoint.storage import copies, sharing, spare
from saddlepoint.storage.database import Database
from saddlepoint.storage.library import Library, LibraryError
from saddlepoint.storage.repair import repair
from saddlepoint.storage.underway import Note

JOB = Job(Source('title "Plan"\nvar x', "plan.saddle", files={"a.csv": b"\xff\x00"}), "ccg", {"tolerance": "1"})
forking = pytest.mark.skipif(sys.platform != "linux", reason="forks, and limits the size of files")


def killed(work, killer, original):
    command = [sys.executable, Path(__file__).with_name("dying.py"), work, killer, original]
    lines = subprocess.check_output(command, text=True, timeout=100).splitlines()
    assert len(lines) > 5 and lines[-1].startswith("0 ")
    return [Path(line.partition(" ")[2]) for line in lines]


def backups(path):
    return sorted(path.parent.glob("*.format-*"))


@forking
@pytest.mark.parametrize("killer", ["at_statement", "at_byte"])
def test_a_killed_save_leaves_one_run_that_is_whole_or_interrupted(tmp_path, killer):
    Library(original := tmp_path / "library.sqlite").save(JOB, full_result())
    endings = set()
    for path in killed("save", killer, original):
        library = Library(path)
        library.verify()
        new, old = (library.load(run.id) for run in library.runs())
        assert (old.job, old.result.objective) == (JOB, 33680)
        assert [len(data) for data in new.job.source.files.values()] == [51200, 1]
        assert not notes(path)
        endings.add((new.result.interrupted, new.result.objective))
    assert endings == {(True, None), (False, 7)}


@forking
@pytest.mark.parametrize(
    ("work", "killer"), [("migrate", "at_statement"), ("migrate", "at_byte"), ("migrate_after_backup", "at_early_byte")]
)
def test_a_killed_migration_is_done_again_and_leaves_one_whole_backup(tmp_path, work, killer):
    before = dump(original := old_library(tmp_path / "library.sqlite", 1))
    for path in killed(work, killer, original):
        library = Library(path)
        assert [library.load(run.id).id for run in library.runs()] == [4, 3, 2, 1]
        assert list(map(dump, backups(path))) == [before]
        assert not list(path.parent.glob("*.part"))


def test_a_backup_never_replaces_an_earlier_one(library_file):
    (earlier := library_file.with_name("library.format-2.sqlite")).write_text("earlier")
    before = dump(old_library(library_file, 2))
    Library(library_file)
    assert earlier.read_text("utf-8") == "earlier"
    assert dump(library_file.with_name("library.format-2.2.sqlite")) == before


def test_without_room_for_a_backup_an_old_library_is_read_and_not_changed(library_file, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = old_library(library_file, 1).read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(copies, "back_up", full)
        library = Library(library_file)
        with pytest.raises(LibraryError, match="full disk"):
            library.save(JOB, full_result())
        assert len(library.runs()) == 4 and library_file.read_bytes() == before
    assert library.save(JOB, full_result()) == library.runs()[0].id == 5
    library.close()


def test_an_old_library_that_is_read_only_can_be_read(library_file, monkeypatch):
    address = f"{old_library(library_file, 2).as_uri()}?mode=ro"
    monkeypatch.setattr(Database, "_connect", lambda _: sqlite3.connect(address, uri=True, isolation_level=None))
    library = Library(library_file)
    assert library.load(1).labels.name == "Base case"
    with pytest.raises(LibraryError, match="read-only"):
        library.save(JOB, full_result())
    library.close()


def test_a_full_disk_refuses_a_run_whole_and_keeps_the_others(library_file, monkeypatch):
    def cramped(self):
        connection = connect(self)
        connection.execute(f"PRAGMA max_page_count = {pages + 2}")
        return connection

    library, connect = Library(library_file), Database._connect
    library.save(JOB, full_result())
    before, [(pages,)] = dump(library_file), sql(library_file, "PRAGMA page_count")
    monkeypatch.setattr(Database, "_connect", cramped)
    with pytest.raises(LibraryError, match="full disk"):
        Library(library_file).save(Job(Source("", files={"big.csv": bytes(99_000)})), full_result())
    assert dump(library_file) == before


def test_the_spare_library_moves_on_when_the_data_folder_fails(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(spare, "data_folder", lambda: tmp_path / "file")
    monkeypatch.setattr(spare, "_temporary", lambda: tmp_path)
    assert spare.save_spare(JOB, full_result()) == (tmp_path / "spare.sqlite", 1)


def test_a_note_is_a_run_only_once_its_process_is_gone(library_file, tmp_path):
    library, note = Library(library_file), noted(library_file, JOB)
    assert library.runs() == []
    abandon(note)
    [run] = library.runs()
    assert (run.ending, run.status, run.title, library.load(1).job) == ("interrupted", "error", "Plan", JOB)
    sharing.share(library, [1], tmp_path / "a.saddleruns")
    sharing.receive(other := Library(tmp_path / "other.sqlite"), tmp_path / "a.saddleruns")
    assert other.runs()[0].interrupted


def test_a_note_that_was_cut_short_gives_its_last_whole_line(library_file):
    abandon(noted(library_file, JOB))
    with notes(library_file)[0].open("ab") as file:
        file.write(b'{"created": "20')
    assert Library(library_file).load(1).job == JOB


def test_a_note_waits_for_a_library_that_can_be_written(library_file):
    library = Library(library_file)
    abandon(noted(library_file, JOB))
    set_read_only(library_file)
    assert library.runs() == []
    set_read_only(library_file, False)
    assert library.runs()[0].interrupted


def test_a_closed_note_ignores_late_news(library_file):
    (note := Note(library_file, JOB)).close()
    note.follow(Progress("Compiled", job=JOB))
    assert not notes(library_file)


def test_the_third_format_keeps_its_interrupted_run(library_file):
    library = Library(old_library(library_file, 3))
    assert [run.ending for run in library.runs()] == ["interrupted", "optimal"]
    assert library.load(5).result.interrupted


@pytest.mark.parametrize("revision", [1, 3])
def test_hidden_damage_is_not_written_over_and_repair_keeps_every_run(library_file, revision):
    spoil_index(old_library(library_file, revision))
    before = library_file.read_bytes()
    with pytest.raises(LibraryError, match=r"is damaged.*saddlepoint repair"):
        Library(library_file).save(Job(Source("")), full_result())
    found = repair(library_file)
    assert found.old.read_bytes() == before
    assert found.runs == len(Library(library_file).runs()) == {1: 4, 3: 2}[revision]
    assert Library(library_file).load(4).job.source.files
    assert repair(library_file).old is None


def test_repair_reads_what_is_left_of_a_library_that_was_cut_short(library_file):
    library = Library(library_file)
    for _ in range(6):
        library.save(Job(Source("", files={"a.csv": os.urandom(20_000)})), full_result())
    library_file.write_bytes(library_file.read_bytes()[:-30_000])
    assert "6 runs that could be read; 2 of them lost data files" in repair(library_file).in_words()
    runs = list(map(Library(library_file).load, range(1, 7)))
    assert [(run.result.objective, len(run.job.source.files)) for run in runs] == [(33680, 1)] * 4 + [(33680, 0)] * 2


@pytest.mark.parametrize(
    "change", ["UPDATE saddlepoint_version SET version_num = '9999'", "CREATE TABLE addresses (name)"]
)
def test_repair_leaves_a_newer_or_foreign_file_alone(library_file, change):
    if "version" in change:
        Library(library_file)
    sql(library_file, change)
    before = library_file.read_bytes()
    with pytest.raises(LibraryError, match="left as it is"):
        repair(library_file)
    assert library_file.read_bytes() == before
