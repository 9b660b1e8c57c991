"""Saddlepoint's default method, from model text to checked answer."""

import re
from functools import partial
from pathlib import Path

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

_MODELS = Path(__file__).parents[1] / "models"


def _solved(name, n):
    text = (_MODELS / f"{name}.saddle").read_text("utf-8")
    result = engine.solve(Job(Source(re.sub(r"param n = \d+", f"param n = {n}", text))))
    if result.status not in ("optimal", "equilibrium"):
        raise RuntimeError(result.message)
    return result.objective if result.goal else float(result.payoffs[0].values.sum())


globals().update({path.stem: partial(_solved, path.stem) for path in _MODELS.glob("*.saddle")})
