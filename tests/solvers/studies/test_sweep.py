"""Grids, and the two places where their points are solved."""

import pickle
import socket
import threading
from contextlib import closing

import psutil
import pytest
from distributed import LocalCluster

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.studies import cluster
from saddlepoint.solvers.studies.executor import ClusterLostError, LocalPool, executor_for
from saddlepoint.solvers.studies.grid import read_variation
from saddlepoint.solvers.studies.sweep import plan_sweep


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a=0:0.3:0.1", "0 0.1 0.2 0.3"),
        ("a=0:1:0.4", "0 0.4 0.8 1"),
        ("a=3:1:1", "3 2 1"),
        ("a=3:1:-1", "3 2 1"),
        ("a=2:2:1", "2"),
        ("a=0:1e-9:5", "0 1e-09"),
        ("a[x]= 1.0, -2e1 ,1,inf", "1 -20 inf"),
    ],
)
def test_values(text, values):
    assert read_variation(text).values == tuple(values.split())


@pytest.mark.parametrize(
    "texts",
    [
        *("budget", "=1", "budget=0:3", "budget=0:3:0", "budget=0:3:-1", "budget=a:b:c", "budget=0:inf:1"),
        *("budget=1,,2", "budget=nan", "budget=1e999", "budget=@x.csv", "budget=0:1e300:1e-300", "budgie=1"),
        *("budget=1 budget=2", "budget=1 seed=1 method=ccg", "budget=1:200:1 seed=1:200:1"),
    ],
)
def test_a_bad_variation_gets_one_sentence(texts):
    with pytest.raises(InputError) as refusal:
        plan_sweep(Job(open_model("depots")), list(map(read_variation, texts.split())))
    assert len(refusal.value.diagnostics) == 1 and len(str(refusal.value)) < 200


def test_a_crash_is_one_failed_point(scripted_solver, monkeypatch):
    monkeypatch.setattr("saddlepoint.solvers.studies.executor.cores", lambda: 2)
    jobs = dict(enumerate(Job(Source(text)) for text in ("crash", "crash", "fine", "fine")))
    ends = dict(LocalPool().run(jobs, threading.Event()))
    assert [ends[place].result.status == "error" for place in range(4)] == [True, True, False, False]


def test_stop_ends_solvers_that_do_not_listen(scripted_solver):
    stop = threading.Event()
    ends = dict(LocalPool(on_phase=lambda _: stop.set()).run(dict.fromkeys(range(500), Job(Source("hang"))), stop))
    assert 0 < len(ends) < 500 and {end.result.status for end in ends.values()} == {"cancelled"}


@pytest.mark.parametrize("own", [0, 2])  # the model's own value may be at fault, before the table is reached
def test_a_point_carries_its_tables_and_no_path_of_this_system(tmp_path, own):
    (tmp_path / "price.csv").write_text("item,price\n1,3\n2,5\n")
    text = f'param n = {own}\nset I = 1..4 / n\nparam price[I] = table("price.csv")\n'
    text += "var x[I] in [0, 1]\nmaximize gain: sum(price[i] * x[i] for i in I)"
    job = Job(Source(text, folder=tmp_path, allowed=frozenset([tmp_path.parent])))
    sent = pickle.dumps(plan_sweep(job, [read_variation("n=2,4")]).job(0))
    (tmp_path / "price.csv").unlink()
    assert b"pathlib" not in sent and solve(pickle.loads(sent)).objective == 8
    with pytest.raises(InputError, match="There is no file"):
        plan_sweep(job, [read_variation("n=2,4")])


def test_a_cluster_that_loses_a_worker_solves_every_point(tmp_path, monkeypatch):
    (tmp_path / "price.csv").write_text("item,price\na,3\nb,5\n")
    text = 'set I\nparam price[I] = table("price.csv")\nparam room = 1\nvar x[I] in [0, 9]\n'
    text += "maximize gain: sum(price[i] * x[i] for i in I)\nconstraint fits: sum(x[i] for i in I) <= room"
    source = Source(text, folder=tmp_path)
    sweep = plan_sweep(Job(source), [read_variation("room=0:19:0.5")])
    jobs, ends = {place: sweep.job(place) for place in range(39)}, {}
    alone = [solve(Job(source, settings=(f"room={place / 2}",))).objective for place in jobs]
    (tmp_path / "price.csv").unlink()  # workers share no disk with us
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        victim, address = local.workers[0], local.scheduler_address
        monkeypatch.setattr(victim, "instantiate", victim.close)  # or its nanny would replace it
        for place, finished in executor_for(address).run(jobs, threading.Event()):
            ends[place] = finished.result.objective
            if len(ends) == 3:
                assert len(local.scheduler.workers) == 2
                psutil.Process(victim.pid).kill()
        assert len(local.scheduler.workers) == 1
        assert [ends[place] for place in jobs] == alone

        stop = threading.Event()
        assert len([stop.set() for _ in executor_for(address).run(jobs, stop)]) == 1

        monkeypatch.setattr(cluster, "PATIENCE", 0.1)
        local.sync(local.workers[1].close)
        with pytest.raises(ClusterLostError, match="has no workers"):
            list(executor_for(address).run(jobs, threading.Event()))


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECTING", 0.3)
    with closing(socket.socket()) as ours, pytest.raises(InputError, match="No Dask scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        list(executor_for(f"127.0.0.1:{ours.getsockname()[1]}").run({0: Job(Source(""))}, threading.Event()))


def test_a_cluster_without_the_extra_names_it(monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"saddlepoint\[cluster\]"):
        executor_for("tcp://127.0.0.1:1")
