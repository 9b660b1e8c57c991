"""Real runs for a test's library. Each model is solved once, in this process."""

from functools import cache

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.storage.library import Library

AWKWARD = """title "<script>alert(1)</script>"
about "Is <b>this</b> & that text?"
set S = {"=1+1", "<img src=x>"}
param gain[S] = table("gain.csv") "@SUM(A1)"
var x[S] in [0, 4] "<r>=2+2</r>"
maximize total: sum(gain[s] * x[s] for s in S) "+Total"
constraint room: sum(x[s] for s in S) <= 5 "<i>Room</i>"
"""


@cache
def solved(model, *settings, method=None):
    """`model` is a template's name, or a text."""
    files = {"gain.csv": b"S,gain\n=1+1,2\n<img src=x>,3\n"} if "gain.csv" in model else {}
    jobs = [Job(Source(model, files=files) if "\n" in model else open_model(model), method, {}, settings)]
    result = engine.solve(jobs[0], lambda news: jobs.append(news.job or jobs[-1]), lambda: False)
    assert not result.diagnostics, result.message
    return jobs[-1], result


def library_of(*runs, path=None):
    library = Library(path)
    for run in runs:
        library.save(*run)
    return library
