import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import psutil
import pytest
from support.commands import is_running

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.process import monitor
from saddlepoint.solvers.process.supervisor import Supervisor

pytestmark = pytest.mark.usefixtures("scripted_solver")


@pytest.fixture
def supervisor():
    with closing(Supervisor(spare=False)) as supervisor:
        yield supervisor


@pytest.fixture
def endless_grace(monkeypatch):
    """On a busy machine even a willing solver may take longer than the grace to wind up."""
    monkeypatch.setattr(monitor, "GRACE", 60)


def solve(supervisor, script, at=None, do=None, **options):
    """Acts `do` out, or presses Stop, when the phase `at` is reported."""
    stop = threading.Event()

    def listen(progress):
        if progress.phase == at:
            (do or stop.set)()

    return supervisor.solve(Job(Source(script), options=options), listen, stop)


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def test_news_arrives_in_order_and_then_the_result(supervisor):
    news = []
    finished = supervisor.solve(Job(Source("find")), news.append, threading.Event())
    assert [progress.iteration.iteration for progress in news] == [1, 2]
    assert (finished.result.status, finished.result.objective) == (Status.OPTIMAL, 7)


def test_the_warm_child_serves_one_solve_after_another(supervisor):
    supervisor.warm()
    pid = supervisor.pid
    assert eventually(lambda: supervisor.ready)
    assert [solve(supervisor, "").result.status for _ in range(2)] == [Status.OPTIMAL] * 2
    assert supervisor.pid == pid != os.getpid()


def test_a_job_larger_than_the_pipe_gets_through(supervisor):
    assert solve(supervisor, " " * 3_000_000).result.status is Status.OPTIMAL


def test_chatter_reaches_neither_the_pipes_nor_our_output(supervisor, capfd):
    assert solve(supervisor, "chatter find chatter").result.status is Status.OPTIMAL
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("endless_grace")
def test_a_solver_that_heeds_stop_speaks_for_itself_and_lives_on(supervisor):
    stopped = solve(supervisor, "find wait", at="Waiting").result
    pid = supervisor.pid
    assert (stopped.status, stopped.message) == (Status.CANCELLED, "Wound up.")
    assert solve(supervisor, "").result.status is Status.OPTIMAL
    assert supervisor.pid == pid


def test_a_solver_that_ignores_stop_is_killed_and_its_best_is_kept(supervisor):
    supervisor.warm()
    pid = supervisor.pid
    result = solve(supervisor, "find hang", at="Hanging").result
    assert (result.status, result.objective, result.has_answer) == (Status.CANCELLED, 7, True)
    assert [step.upper for step in result.trace] == [9, 7]
    assert solve(supervisor, "").result.status is Status.OPTIMAL
    assert supervisor.pid != pid


def test_a_kill_before_any_answer_says_so(supervisor):
    result = solve(supervisor, "hang", at="Hanging").result
    assert (result.status, result.has_answer) == (Status.CANCELLED, False)
    assert "no answer" in result.message


def test_a_best_that_was_never_checked_says_so(supervisor):
    result = solve(supervisor, "guess hang", at="Hanging").result
    assert (result.objective, result.has_answer) == (7, False)
    assert "before the answer could be checked" in result.message


def test_the_time_limit_holds_against_a_solver_that_ignores_it(supervisor):
    result = solve(supervisor, "find hang", time_limit="0.01").result
    assert result.status is Status.LIMIT


def test_the_time_limit_is_read_from_the_job_as_compiled(supervisor):
    finished = solve(supervisor, "compile find hang")
    assert finished.result.status is Status.LIMIT
    assert finished.job.options == {"time_limit": "0.01"}


@pytest.mark.parametrize("limit", ["soon", "nan", "-5"])
def test_a_senseless_time_limit_is_left_to_the_engine(supervisor, limit):
    assert solve(supervisor, "", time_limit=limit).result.status is Status.OPTIMAL


@pytest.mark.parametrize(("fault", "words"), [("crash", "code 70"), ("raise", "ZeroDivisionError: a slip")])
def test_a_failure_is_a_result_and_the_next_solve_works(supervisor, fault, words):
    result = solve(supervisor, f"find {fault}").result
    assert (result.status, result.title, len(result.trace)) == (Status.ERROR, "Scripted", 2)
    assert words in result.message
    assert not result.has_answer and not result.diagnostics
    assert solve(supervisor, "").result.status is Status.OPTIMAL


@pytest.mark.skipif(sys.platform != "win32", reason="other systems have exit codes of one byte")
def test_a_fault_of_windows_is_named(supervisor):
    assert "crashed (access violation)" in solve(supervisor, "violate").result.message


def test_a_child_killed_from_outside_is_a_crash(supervisor):
    result = solve(supervisor, "hang", at="Hanging", do=lambda: os.kill(supervisor.pid, signal.SIGTERM)).result
    assert result.status is Status.ERROR
    assert "crashed" in result.message


def test_a_child_that_died_while_idle_costs_no_solve(supervisor):
    supervisor.warm()
    assert eventually(lambda: supervisor.ready)
    psutil.Process(supervisor.pid).kill()
    assert eventually(lambda: not supervisor.ready)
    assert solve(supervisor, "").result.status is Status.OPTIMAL


def test_a_child_that_cannot_start_is_a_failed_solve(supervisor, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    result = solve(supervisor, "").result
    assert result.status is Status.ERROR
    assert "did not start" in result.message


def test_a_listener_that_raises_leaves_nothing_for_the_next_solve(supervisor):
    with pytest.raises(ZeroDivisionError):
        solve(supervisor, "find crash", at="Searching", do=lambda: 1 / 0)
    assert solve(supervisor, "").result.status is Status.OPTIMAL


def test_the_spare_takes_over_already_warm():
    with closing(Supervisor()) as supervisor:
        supervisor.warm()
        assert eventually(lambda: sum(child.ready for child in supervisor._children) == 2)
        first = supervisor.pid
        assert solve(supervisor, "crash").result.status is Status.ERROR
        assert supervisor.ready
        assert supervisor.pid != first


def test_a_child_outlives_the_thread_that_asked_for_it(supervisor):
    thread = threading.Thread(target=solve, args=(supervisor, ""))
    thread.start()
    thread.join()
    pid = supervisor.pid
    assert solve(supervisor, "").result.status is Status.OPTIMAL
    assert supervisor.pid == pid


def test_closing_cancels_the_solve_and_leaves_no_thread(supervisor):
    before = set(threading.enumerate())
    assert solve(supervisor, "find hang", at="Hanging", do=supervisor.close).result.status is Status.CANCELLED
    assert solve(supervisor, "").result.status is Status.CANCELLED
    assert supervisor.pid is None
    assert set(threading.enumerate()) <= before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_child_ignores_ctrl_c_even_while_it_starts(supervisor):
    supervisor.warm()
    pid = supervisor.pid
    os.kill(pid, signal.SIGINT)
    finished = solve(supervisor, "find", at="Searching", do=lambda: os.kill(pid, signal.SIGINT))
    assert finished.result.status is Status.OPTIMAL
    assert supervisor.pid == pid


def test_the_users_own_modules_are_not_imported(supervisor, tmp_path, monkeypatch):
    for name in ("numpy", "model", "pickle"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    monkeypatch.chdir(tmp_path)
    assert solve(supervisor, "").result.status is Status.OPTIMAL


PARENT = """
import threading
from saddlepoint.model.runs.job import Job
from saddlepoint.model.base.source import Source
from saddlepoint.solvers.process import child, supervisor

child.WORKER = "support.scripted_worker"
boss = supervisor.Supervisor(spare=False)
boss.solve(Job(Source("hang")), lambda _: print(boss.pid, flush=True), threading.Event())
"""


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS cannot tie a process to its parent")
def test_a_child_deep_in_native_code_dies_with_its_parent():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        assert is_running(child)
        parent.kill()
    died = eventually(lambda: not is_running(child))
    if not died:
        child.kill()
    assert died


def test_importing_the_supervisor_loads_neither_numpy_nor_qt():
    script = "import sys, saddlepoint.solvers.process.supervisor; print({'numpy', 'PySide6'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
