"""What holds for every format."""

import csv
import gzip
import random
import re

import pytest
from support import paths

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.formats.colouring import colouring
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

CASES = paths.CASES / "files"
CHAIRS = (CASES / "sense-on-one-line.mps").read_text("utf-8")
RICH = {
    "mps": "NAME T\nOBJSENSE\n MAX\nROWS\n N c\n L r\n E q\n G s\nCOLUMNS\n M 'MARKER' 'INTORG'\n b c 1 r 2\n"
    " M 'MARKER' 'INTEND'\n x c 1 q 1\n y s 1\nRHS\n R r 4 c 1\nRANGES\n G r 2\nBOUNDS\n LO B x 1\n SC B x 5\n MI B y\n"
    "SOS\n S2 SOS t 1\n x 1\n y 2\n b 3\nQUADOBJ\n x y 1\nQCMATRIX q\n x x 1\nINDICATORS\n IF s b 1\nENDATA\n",
    "lp": "Maximize\n c: x + 2 y + [ x ^ 2 ] / 2 + 1\nSubject To\n r: 1 <= x + b <= 4\n s: b = 1 -> y >= 2\n"
    " q: [ x * y ] <= 3\nBounds\n 1 <= x <= 5\n y free\nBinaries\n b\nSemis\n x\nSOS\n t: S2:: x:1 y:2 b:3\nEnd\n",
    "dat-s": "2\n2\n2 -2\n1 4\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n1 2 2 2 -1\n*INTEGER\n*1\n",
}
ODD_WORDS = ["", "\n", "0", "-1", "inf", "-inf", "1e400", "1e19", "nan", "é", "$", "*"]


@pytest.mark.parametrize(
    "case", list(csv.DictReader((CASES / "answers.tsv").read_text("utf-8").splitlines(), delimiter="\t"))
)
def test_files_that_other_readers_get_wrong(case):
    result = engine.solve(Job(Source.from_path(CASES / case["file"])))
    if case["kind"] == "error":
        assert result.diagnostics and case["value"] in result.message
    else:
        assert result.objective == float(case["value"])


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.mps.gz", gzip.compress(CHAIRS.encode())),
        ("unpacked by a browser.mps.gz", CHAIRS.encode()),
        ("A.MPS", CHAIRS.replace("\n", "\r\n").encode("utf-16")),
        ("netlib", b"* no suffix\n" + CHAIRS.encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_packing_encoding_and_suffix_do_not_matter(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert engine.solve(Job(Source.from_path(tmp_path / name))).objective == 30


def test_a_cut_off_archive_is_bad_input(tmp_path):
    (tmp_path / "a.mps.gz").write_bytes(gzip.compress(CHAIRS.encode())[:-20])
    with pytest.raises(InputError, match="damaged or incomplete"):
        Source.from_path(tmp_path / "a.mps.gz")


def test_a_setting_is_refused_and_not_ignored():
    assert "`--set` works on" in engine.solve(Job(Source(CHAIRS, "a.mps"), settings=("wood=1",))).message


def test_the_sense_and_sizes_are_shown():
    analysis = analyse(Source(RICH["lp"], "a.lp"))
    assert analysis.summary.endswith("maximize · 3 decisions (1 binary) · 5 rules")
    assert analysis.about.splitlines() == [
        "Imported from LP.",
        "Maximize “c”, which is quadratic and has the constant 1.",
        "3 columns: 2 continuous and 1 binary.",
        "5 rows: 1 linear, 1 quadratic and 3 logical.",
    ]


@pytest.mark.parametrize("suffix", RICH)
def test_any_damage_gives_a_problem_or_a_sentence_with_its_line(suffix):
    draw, words = random.Random(0), re.findall(r"\S+|\n", RICH[suffix])
    assert analyse(Source(RICH[suffix], f"a.{suffix}")).problem
    for _ in range(1000):
        damaged = list(words)
        for _ in range(draw.randint(1, 3)):
            damaged[draw.randrange(len(words))] = draw.choice(draw.choice([words, ODD_WORDS]))
        text = " ".join(damaged).replace("\n QCMATRIX", "\nQCMATRIX")
        analysis = analyse(Source(text, f"a.{suffix}"))
        assert analysis.about if analysis.problem else str(analysis.diagnostics[0]).startswith("In line")


@pytest.mark.parametrize(
    ("kind", "line", "wanted"),
    [
        ("MPS", "    x#1   r2   -1.5", [("-1.5", "number")]),
        ("MPS", "* ROWS", [("* ROWS", "comment")]),
        ("LP", "Subject To \\ 2", [("Subject To", "keyword"), ("\\ 2", "comment")]),
        ("LP", "c1: 2 x3", [("c1:", "function"), ("2", "number")]),
    ],
)
def test_each_format_has_its_own_colours(kind, line, wanted):
    assert [(line[start : start + length], what) for start, length, what in colouring(line, kind)] == wanted
