"""The interface as a user calls it."""

import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import saddlepoint
from saddlepoint.api import processes
from saddlepoint.model.runs.job import Progress
from saddlepoint.solvers.process.supervisor import Supervisor

SMALL = (
    'set S = {a, "<b>"}\nparam p[S] = [1, 2]\nparam k = 1\nvar x[s in S] >= k * p[s]\nminimize c: sum(x[s] for s in S)'
)


@pytest.fixture(autouse=True, scope="module")
def no_process_is_left():
    yield
    processes.close_idle()


def test_a_result_has_the_keys_of_the_json_and_labelled_tables():
    result = saddlepoint.solve("depots")
    assert (result.status, round(result.objective), result.id) == ("optimal", 33680, None)
    assert result.to_dict() == {key: getattr(result, key) for key in saddlepoint.Result.__annotations__}
    assert result.table("open") == {"North": 1, "East": 0, "South": 1}
    ship = result.table("ship")
    assert ship["South", 2] == ship.to_numpy()[2, 1] == ship.to_pandas()["South", 2] == result.values["ship[South,2]"]
    assert pickle.loads(pickle.dumps(ship)) == pickle.loads(pickle.dumps(result)).table("ship")
    assert "33,680" in repr(result) and "33,680" in str(result) and "North" in ship._repr_html_()
    with pytest.raises(saddlepoint.InputError, match="did you mean `ship`"):
        result.table("shp")
    assert not hasattr(result, "objectve")


def test_a_model_is_a_path_or_text_and_the_process_stays_warm(tmp_path):
    (path := tmp_path / "my model.saddle").write_text(SMALL)
    assert saddlepoint.solve(path).objective == saddlepoint.solve(str(path)).objective == 3
    pid = processes._idle[-1].pid
    result = saddlepoint.solve(SMALL, set={"k": 2}, fix={"x": {"a": 5}}, options={"time_limit": 30})
    assert result.objective == 9 and processes._idle[-1].pid == pid
    assert "<svg" in (page := result._repr_html_()) and "&lt;b&gt;" in page and "<b>" not in page
    assert saddlepoint.solve("var x in [2, 2]").table("x") == {(): 2}


@pytest.mark.parametrize(
    ("model", "more", "words"),
    [
        ("depot", {}, "did you mean `depots`"),
        ("var x\nminimize c: y", {}, "In line 2, column 13"),
        (SMALL, {"method": "nonesuch"}, "nonesuch"),
        (SMALL, {"solver": "nonesuch"}, "nonesuch"),
        (SMALL, {"options": {"seed": [1]}}, "a word or a number"),
        (None, {}, "`model` is a path"),
    ],
)
def test_bad_input_raises(model, more, words):
    with pytest.raises(saddlepoint.InputError, match=words):
        saddlepoint.solve(model, **more)


def test_only_runs_that_were_asked_for_are_saved(library_file, tmp_path):
    saddlepoint.solve(SMALL)
    assert not library_file.exists()
    result = saddlepoint.solve(SMALL, set={"p": np.array([0.1, 0.7])}, save=True)
    assert [run["id"] for run in saddlepoint.runs()] == [result.id]
    assert saddlepoint.load(result.id).to_dict() == result.to_dict()
    with pytest.raises(saddlepoint.InputError, match="has no run 9"):
        saddlepoint.load(9)
    with pytest.warns(UserWarning, match="not saved"):
        assert saddlepoint.solve(SMALL, save=True, library=tmp_path).objective == 3


def test_a_sweep(library_file):
    swept = saddlepoint.sweep(SMALL, {"k": np.linspace(0, 1, 3)}, set={"p": [2, 4]}, save=True)
    assert [(point["set"]["k"], point["objective"]) for point in swept.points] == [(0, 0), (0.5, 3), (1, 6)]
    assert [result.table("x")["a"] for result in swept] == [0, 1, 2]
    assert {run["id"] for run in saddlepoint.runs(experiment=swept.experiment)} == {result.id for result in swept}
    assert "<svg" in swept._repr_html_() and not list(library_file.parent.glob("*-solving-*"))


def test_ctrl_c_keeps_what_was_found_and_a_second_leaves_the_loop(monkeypatch):
    solve = Supervisor.solve

    def interrupt(progress: Progress):
        if progress.best and progress.best.values:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Supervisor, "solve", lambda self, job, _, stop: solve(self, job, interrupt, stop))
    monkeypatch.setattr(processes, "_INSISTING", 1e6)
    monkeypatch.setattr(processes, "_interrupted_at", -np.inf)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = saddlepoint.solve("depots")
        assert result.status in ("cancelled", "optimal") and result.objective >= 33679 and result.table("open")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        with pytest.raises(KeyboardInterrupt):
            saddlepoint.solve("depots")
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.slow
def test_threads_get_their_own_answers():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda k: saddlepoint.solve(SMALL, set={"k": k}).objective, range(4))) == [0, 3, 6, 9]


@pytest.mark.slow
def test_a_script_needs_no_guard_and_loads_neither_qt_nor_pandas(tmp_path):
    (tmp_path / "script.py").write_text(f"""
import multiprocessing, os, sys
multiprocessing.set_start_method("spawn")
os.environ.pop("PYTHONPATH", None)
sys.path.insert(0, {str(Path(saddlepoint.__file__).parents[1])!r})
import saddlepoint
assert [name for name in sys.modules if name.startswith(("numpy", "saddlepoint."))] == []
result = saddlepoint.solve({SMALL!r}, set={{"p": [2, 3]}})
assert "<svg" in result._repr_html_() and not {{"PySide6", "pyqtgraph", "pandas"}} & set(sys.modules)
if sys.platform == "linux":
    if not os.fork():
        sys.exit(saddlepoint.solve({SMALL!r}).objective != 3)
    assert os.wait()[1] == 0
print(result.objective, saddlepoint.solve({SMALL!r}).objective)
""")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.returncode) == (["5.0", "3.0"], 0), done.stderr
