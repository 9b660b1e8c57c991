"""The command when it is killed, or its library will not take a run."""

import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from support.commands import SCRIPTED_COMMAND, is_running, saddlepoint, strict_json
from support.libraries import dump, notes

from saddlepoint.cli.main import main
from saddlepoint.storage.library import Library
from saddlepoint.storage.location import data_folder

POOL = """
import threading
from saddlepoint.model.runs.job import Job
from saddlepoint.model.base.source import Source
from saddlepoint.solvers.process import child
from saddlepoint.solvers.studies import executor

child.WORKER, executor.cores = "support.scripted_worker", lambda: 2
pool = executor.LocalPool(on_phase=lambda _: print("Hanging\\n", end="", flush=True))
list(pool.run(dict.fromkeys(range(4), Job(Source("hang"))), threading.Event()))
"""


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def started_by(parent):
    return psutil.Process(parent.pid).children(recursive=True)


@contextmanager
def killed_after(*command):
    """Kills the parent alone, and fails if any process that it started lives on."""
    if sys.platform == "darwin":
        pytest.skip("macOS cannot tie a process to its parent")
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
        try:
            yield parent
        finally:
            children = started_by(parent)
            parent.kill()
        try:
            until(lambda: not any(map(is_running, children)))
        finally:
            for child in filter(is_running, children):
                child.kill()


def listed(capsys):
    assert main(["runs", "--json"]) == 0
    return strict_json(capsys.readouterr().out)


def test_a_killed_solve_is_interrupted_and_one_under_way_is_not(scripted_solver, tmp_path, library_file, capsys):
    (model := tmp_path / "m.saddle").write_text("hang")
    with killed_after(*SCRIPTED_COMMAND, "solve", model, "--set", "a=2"):
        until(lambda: any(note.stat().st_size for note in notes(library_file)))
        assert listed(capsys) == []
    assert [(run["status"], run["interrupted"]) for run in listed(capsys)] == [("error", True)]
    main(["runs"])
    assert " interrupted " in capsys.readouterr().out
    assert main(["show", "1"]) == 1 and "was interrupted" in capsys.readouterr().out
    job = Library(None).load(1).job
    assert (job.source.text, job.settings) == ("hang", ("a=2",))


def test_no_worker_of_a_sweep_outlives_it(scripted_solver):
    with killed_after(sys.executable, "-c", POOL) as parent:
        assert [parent.stdout.readline().strip() for _ in range(2)] == [b"Hanging"] * 2
        assert len(started_by(parent)) >= 2  # on Windows, launchers and consoles count too


def test_no_save_notes_nothing_and_bad_input_leaves_nothing(tmp_path, library_file, monkeypatch):
    (model := tmp_path / "m.saddle").write_text("minimize z: cots")
    assert main(["solve", str(model)]) == 2
    monkeypatch.delattr("saddlepoint.storage.underway.Note")
    assert main(["solve", "production", "--no-save"]) == 0
    assert list(library_file.parent.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files")
def test_on_a_disk_that_fills_the_result_is_printed_and_the_library_is_whole(scripted_solver, tmp_path, library_file):
    import resource

    Library(library_file)
    before, size = dump(library_file), library_file.stat().st_size
    (model := tmp_path / "m.saddle").write_text("x" * 99_000)
    done = saddlepoint(
        *("solve", model, "--json"),
        command=SCRIPTED_COMMAND,
        env={"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
    )
    assert (done.returncode, strict_json(done.stdout)["objective"]) == (0, 7)
    assert "not saved" in done.stderr and "full" in done.stderr and "spare" not in done.stderr
    assert dump(library_file) == before and not notes(library_file)


def test_the_points_that_a_library_refuses_go_to_the_spare(library_file, capsys):
    library_file.write_text("not a library")
    assert main(["sweep", "production", "--vary", "time_limit=50,60"]) == 0
    assert capsys.readouterr().err.count("spare.sqlite") == 1
    assert len(Library(data_folder() / "spare.sqlite").runs()) == 2


def test_the_ways_on_from_a_damaged_library_work_as_printed(
    scripted_solver, tmp_path, library_file, capsys, monkeypatch, qapp
):
    monkeypatch.chdir(tmp_path)
    library_file.write_text("not a library")
    Path("m.saddle").write_text("find")
    assert main(["solve", "m.saddle"]) == 0
    reason, _, *commands = capsys.readouterr().err.splitlines()
    assert [saddlepoint(*shlex.split(command)[1:]).returncode for command in commands] == [0, 0]
    assert "Make 7." in Path("run.html").read_text("utf-8")
    assert "`saddlepoint repair`" in reason and main(["repair"]) == 0
    assert library_file.with_name("library.damaged.sqlite").read_text("utf-8") == "not a library"
    assert main(["import", "run.saddleruns"]) == 0 and Library(None).load(1).result.objective == 7
