"""Damaged models, files and tables may be refused, but only with a sentence.

Set SADDLEPOINT_SEEDS to a range such as 0:200 for a long run.
"""

import os
import random
import re

import pytest
from support import paths

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

SEEDS = range(*map(int, os.environ.get("SADDLEPOINT_SEEDS", "0:3").split(":")))
CASES = paths.CASES
MODELS = [re.sub(r"(?m)^#.*\n", "", path.read_text("utf-8-sig")) for path in sorted(CASES.rglob("*.saddle"))]
ODD = [
    "0",
    "-1",
    "1e300",
    "1e-300",
    "inf",
    "nan",
    "0.5",
    "99999999999999999999",
    "",
    "\n",
    ",",
    "(",
    "]",
    '"',
    "é",
    "\0",
]
FILES = {
    "a.dat-s": '" two blocks\n2\n2\n2 -1\n1 2\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n1 2 1 1 1\n',
    "a.lp": "Maximize\n f: 2 x + y - [ x^2 ]/2\nSubject To\n c: x + y <= 4\nBounds\n y <= 3\nGeneral\n y\nEnd\n",
    "a.mps": (CASES / "files" / "sense-on-one-line.mps").read_text("utf-8"),
    "a.nfg": 'NFG 1 R "t" { "A" "B" } { 2 2 }\n1 0 0 1 0 1 1/2 0\n',
}
TABLED = 'set S\nset T\nparam p[S, T] = table("p.csv")\nvar x[s in S, t in T] in [0, p[s, t]]'
TABLES = ["site,Jan,Feb\nNorth,1,2.5\nSouth,3,4\n", 'site;month;tonnes\nNorth;Jan;"1,5"\nNorth;Feb;2\n']


def damaged(text, dice):
    """Words mostly give way to others of their kind, so that many results still get past the parser."""
    words = re.findall(r'"[^"\n]*"|\d+\.?\d*|\w+|\s+|<=|>=|==|.', text)
    solid = [place for place, word in enumerate(words) if word.strip()]
    for place in dice.choices(solid, k=dice.choice([1, 1, 2, 4])):
        word = words[place]
        alike = [
            w
            for w in words
            if w.strip() and (w.isidentifier(), w[0].isdigit()) == (word.isidentifier(), word[:1].isdigit())
        ]
        words[place] = dice.choice(dice.choice([alike or ODD, alike or ODD, ODD]))
    lines = "".join(words).split("\n")
    if dice.random() < 0.3:
        lines.pop(dice.randrange(len(lines)))
    return "\n".join(lines)


def survives(source):
    try:
        result = engine.solve(Job(source, options={"time_limit": "0.5"}))
    except Exception as error:
        raise AssertionError(f"{error!r} on {source!r}") from error
    assert result.message and (result.status is not Status.ERROR or result.diagnostics), source


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_models(seed):
    dice = random.Random(seed)
    for text in dice.sample(MODELS, 25):
        survives(Source(damaged(text, dice)))


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_files_and_tables(seed):
    dice = random.Random(seed)
    for _ in range(6):
        for name, text in FILES.items():
            survives(Source(damaged(text, dice), name))
        for table in TABLES:
            survives(Source(TABLED, files={"p.csv": damaged(table, dice).encode()}))
