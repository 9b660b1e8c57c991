"""Every template and reference case, in other units, with a large constant and with loose bounds.

A seeded sample runs by default. SADDLEPOINT_RESTATE=all runs every one, which takes about four minutes.
"""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import paths
from support.restating import RESTATINGS, solve_restated

from saddlepoint.model.authoring.templates import open_model, templates
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

CASES = paths.CASES
MODELS = [template.name for template in templates()] + [
    f"{path.parent.name}/{path.stem}" for path in sorted(CASES.glob("*/*.saddle")) if path.parent.name != "errors"
]
PAIRS = [(name, how) for name in MODELS for how in RESTATINGS]
if os.environ.get("SADDLEPOINT_RESTATE") != "all":
    PAIRS = [PAIRS[place] for place in np.sort(np.random.default_rng(0).choice(len(PAIRS), 120, replace=False))]
PROOFS = ("optimal", "equilibrium", "infeasible", "unbounded")
# A bound of 1e9 on the recourse defeats the worst-case search here. It must then say so, and claim nothing.
UNSETTLED = {"claims/hedge_crash", "robust/hired_trucks"}


def job_of(name):
    source = Source.from_path(CASES / f"{name}.saddle") if "/" in name else open_model(name)
    return Job(source, options={"time_limit": "30"})


@cache
def as_written(name):
    return engine.solve(job_of(name))


def plan_of(result, how=None):
    tables = [table for table in result.values if table.role == "decision"]
    return np.hstack([0.0, *(t.values / (how.quantity if how and t.kind == "continuous" else 1) for t in tables)])


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "how"), PAIRS, ids=str)
def test_the_units_change_no_decision(name, how):
    plain = as_written(name)
    is_held_by_bound = np.isfinite(how.bound) and (
        not plain.has_answer or np.abs(plan_of(plain)).max() > how.bound / 1e3
    )
    if plain.status not in (*PROOFS, "feasible") or is_held_by_bound:
        pytest.skip("it has no answer to keep")
    result = solve_restated(job_of(name), how)
    if name in UNSETTLED and np.isfinite(how.bound) and result.status == "not_converged":
        return
    assert result.status in (*PROOFS, "feasible"), f"no answer: {result.message}"
    assert result.status == plain.status, f"another status: {result.message}"
    if plain.objective is not None:
        rounding = 1e-6 * (how.constant != 0)  # of 1e9 in floating point
        least = 1e-5 * max(abs(value) for value in (plain.objective, *([1.0] if abs(plain.objective) < 1e-9 else [])))
        assert how.objective(result.objective, result) == pytest.approx(plain.objective, rel=1e-4, abs=least + rounding)
    elif plain.has_answer:
        shares = replace(how, quantity=1.0) if plain.mixtures or plain.method == "logit" else how
        assert plan_of(result, shares) == pytest.approx(plan_of(plain), rel=1e-3, abs=1e-3), "another plan"
