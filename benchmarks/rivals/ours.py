"""Saddlepoint's default method, from model text to checked answer."""

import re
from functools import partial
from pathlib import Path

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine


def _solved(name, n):
    text = (Path(__file__).parents[1] / "models" / f"{name}.saddle").read_text("utf-8")
    result = engine.solve(Job(Source(re.sub(r"param n = \d+", f"param n = {n}", text))))
    if result.status not in ("optimal", "equilibrium"):
        raise RuntimeError(result.message)
    return result.objective if result.goal else float(result.payoffs[0].values.sum())


transport, budget, depots, portfolio, bilevel, cournot = (
    partial(_solved, name) for name in ("transport", "budget", "depots", "portfolio", "bilevel", "cournot")
)
warehouses, commitment = partial(_solved, "warehouses"), partial(_solved, "commitment")
