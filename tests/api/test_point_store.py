import shutil
import sys
import threading
from contextlib import closing

import pytest

from saddlepoint.api.point_store import PointStore
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies.grid import read_variation
from saddlepoint.solvers.studies.sweep import plan_sweep
from saddlepoint.storage.library import Library


@pytest.mark.skipif(sys.platform == "win32", reason="a locked note cannot be copied there")
def test_a_point_that_a_crash_cut_off_is_listed_as_interrupted(library_file, tmp_path):
    """The folder as it is at one moment is what a crash would leave: a copy holds no lock."""
    sweep = plan_sweep(Job(Source("param k = 1\nvar x >= k\nminimize c: x")), [read_variation("k=1,2,3")])

    class OneByOne:
        def run(self, jobs, stop, on_start):
            for place, job in jobs.items():
                on_start(place)
                if place == 1:
                    shutil.copytree(library_file.parent, tmp_path / "crashed")
                yield place, Finished(job, engine.solve(job))

    with closing(Library(library_file)) as library:
        assert len(list(PointStore(sweep, library, True, print).solve(OneByOne(), threading.Event()))) == 3
        assert [run.ending for run in library.runs()] == ["optimal"] * 3
    with closing(Library(tmp_path / "crashed" / library_file.name)) as library:
        cut, done = library.runs(sweep.name)
        assert (done.ending, cut.ending, cut.caption) == ("optimal", "interrupted", sweep.name_of(1))
        assert engine.solve(library.load(cut.id).job).objective == 2
        (resumed := PointStore(sweep, library, True, print)).recall(library)
        assert list(resumed.points) == [0]
