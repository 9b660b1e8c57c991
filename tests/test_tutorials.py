"""Each tutorial is followed step by step, and every answer that it quotes must be the one that comes."""

import re

import pytest
from support import paths

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

STEP = re.compile(r"^```(diff)?\n(.*?)^```\n\n((?:> [^\n]*\n)+)", re.MULTILINE | re.DOTALL)


def apply_change(model, change):
    """An added line takes the place of the last one removed, or else goes at the end."""
    lines, place = model.splitlines(), None
    for line in change.splitlines():
        if line[0] == "-":
            place = lines.index(line[1:])
            del lines[place]
        else:
            place = len(lines) if place is None else place
            lines.insert(place, line[1:])
            place += 1
    return "\n".join(lines)


@pytest.mark.parametrize("name", ["robust", "data", "game", "bilevel"])
def test_a_tutorial(name):
    page, model = (paths.DOCS / "tutorials" / f"{name}.md").read_text("utf-8"), ""
    steps = STEP.findall(page)
    assert len(steps) == page.count("\n## ")
    for is_change, block, quoted in steps:
        model = apply_change(model, block) if is_change else block
        result = engine.solve(Job(Source(model)))
        assert result.checked
        assert result.message == " ".join(line[2:] for line in quoted.splitlines())
