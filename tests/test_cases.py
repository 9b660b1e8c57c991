"""The models under `cases/` state their known answers in `#>` lines: flags, a bar, and claims about the result."""

import re
import shlex
from pathlib import Path

import pytest

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers import engine

SOLVES = [
    pytest.param(path, *line[2:].split("|"), id=f"{path.parent.name}/{path.stem}:{number}")
    for path in sorted(Path(__file__).parent.glob("cases/*/*.saddle"))
    for number, line in enumerate(path.read_text("utf-8").splitlines(), 1)
    if line.startswith("#>")
]


def job_of(path, flags):
    words = shlex.split(flags)
    given = {flag: [v for f, v in zip(words[::2], words[1::2], strict=True) if f == flag] for flag in words[::2]}
    options = dict(option.split("=") for option in given.get("--option", []))
    return Job(Source.from_path(path), given.get("--method", [None])[0], options, tuple(given.get("--set", [])))


def assert_claim(result, claim):
    key, relation, wanted, slack = re.fullmatch(r"(\S+) (\S+) (.+?)(?: \+- (\S+))?", claim.strip()).groups()
    head, _, entry = key.partition(".")
    found = len(result[entry]) if head == "count" else result[head][entry] if entry else result[head]
    if relation == "~":
        assert wanted.lower() in found.lower()
    elif not re.fullmatch(r"-?[0-9.]+(e[-+]?[0-9]+)?", wanted):
        assert found in wanted.split("/"), result["message"]
    else:
        slack = float(slack or 1e-4 * max(1, abs(float(wanted))))
        assert relation == ">=" or found <= float(wanted) + slack, claim
        assert relation == "<=" or found >= float(wanted) - slack, claim


@pytest.mark.sweep
@pytest.mark.parametrize(("path", "flags", "claims"), SOLVES)
def test_known_answer(path, flags, claims, monkeypatch):
    monkeypatch.chdir(path.parent)  # flags name files beside the model
    result = public(engine.solve(job_of(path, flags)))
    for claim in claims.split(";"):
        assert_claim(result, claim)
    if result["status"] in ("optimal", "equilibrium", "feasible"):
        assert result["check"]["passed"] and result["check"]["items"]
    for entry in result["trace"]:
        if entry.get("lower") is not None and entry.get("upper") is not None:
            assert entry["lower"] <= entry["upper"]
