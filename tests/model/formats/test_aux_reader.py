"""Bilevel programs as an `.aux` with its `.mps`."""

import gzip
import random
import re

import numpy as np
import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_problem
from saddlepoint.model.typeset.general_form import general_form

MPS = (
    "NAME Tolls\nROWS\n L road\n N cost\n G floor\n E flow\nCOLUMNS\n y cost -3 road 2\n y flow 1\n"
    " x cost 1 road -1\n x floor 1\n z flow 1 floor 1\nRHS\n R road 4 floor 1\n R flow 6\nRANGES\n G road 3\n"
    "BOUNDS\n UP B y 5\n UI B x 8\n UP B z 7\nENDATA\n"
)
POSITIONS = "N 2\nM 2\nLC 2\nLC 0\nLR 2\nLR 0\nLO 2\nLO -1\nOS 1\n"
NAMES = (
    "@NUMVARS\n2\n@NUMCONSTRS\n2\n@VARSBEGIN\nz 2\ny -1\n@VARSEND\n@CONSTRSBEGIN\nflow\nroad\n@CONSTRSEND\n"
    "@NAME\nTolls\n@MPS\nstale.mps\n"
)
INTERDICTION = (
    "N 3\nM 6\nLC 3\nLC 4\nLC 5\nLR 1\nLR 2\nLR 3\nLR 4\nLR 5\nLR 6\nLO 3\nLO -1\nLO 0\nOS -1\nIC 2\nIC 3\nIC 4\nIB 5\n"
)


def pair(aux, mps=MPS):
    return Source(aux, "a.aux", files={"a.mps": mps.encode()})


def rows_at(problem, point):
    values = problem.program.rows.at(np.array(point, float))
    return [(problem.constraint_at(row)[1], problem.row_owner[row], value) for row, value in enumerate(values)]


def goals_at(problem, point):
    return [(goal.owners.tolist(), goal.sign, goal.rows.at(np.array(point, float))[0]) for goal in problem.objectives]


@pytest.mark.parametrize(
    "aux",
    [
        POSITIONS,
        "N 2\nM 2\nLC z\nLC y\nLR flow\nLR road\nLO 2\nLO -1\nOS 1\n",
        NAMES,
        NAMES.replace("CONSTRS", "CONSTR"),
        NAMES.replace("@CONSTRSBEGIN", "@CONSTSBEGIN").replace("@CONSTRSEND", "@CONSTREND"),
        "N 2\nM 2\nOS 1\n@VARSBEGIN\nz\t2\n\ny  -1 \n@CONSTSBEGIN\nflow\nroad",
    ],
)
def test_every_form_gives_the_same_two_levels(aux):
    problem = compile_problem(pair(aux))
    assert problem.names("decision") == ["y", "x", "z"] and problem.owner.tolist() == [1, 0, 1]
    assert [(block.keyword, block.owners.tolist()) for block in problem.blocks] == [("follower", [1])]
    assert rows_at(problem, [1, 10, 100]) == [("floor", 0, -109), ("road", 1, 9), ("road", 1, -12), ("flow", 1, 95)]
    assert problem.program.equal.tolist() == [False, False, False, True]
    assert goals_at(problem, [1, 10, 100]) == [([0], 1, 7), ([1], 1, 199)]
    assert all(len(set(problem.owner[variable.columns])) == 1 for variable in problem.variables)
    assert [rule.rise.tolist() for rule in problem.constraints] == [[1], [1, -1, -1]]


@pytest.mark.parametrize(("sense", "value"), [("", 1), ("OBJSENSE MAX\n", -1)])
def test_interdiction_adds_the_leader(sense, value):
    problem, point = compile_problem(pair(INTERDICTION, MPS.replace("ROWS", sense + "ROWS"))), [1, 2, 3, 1, 0, 1]
    assert problem.names("decision")[3:] == ["interdict[y]", "interdict[x]", "interdict[z]"]
    assert problem.owner.tolist() == [1, 1, 1, 0, 0, 0] and problem.program.binary[3:].all()
    rows = rows_at(problem, point)
    assert rows[0] == ("budget", 0, 1) and problem.row_owner[1:].all()
    assert rows[-3:] == [("available[y]", 1, 1), ("available[x]", 1, -6), ("available[z]", 1, 3)]
    assert goals_at(problem, point) == [([0], 1, value), ([1], -1, 1)]
    assert problem.program.cost.at(np.array(point, float)) == value


def test_the_mps_is_found_by_its_stem_and_kept(tmp_path):
    (tmp_path / "a.1.aux").write_text(NAMES)
    with pytest.raises(InputError, match=r"`a.1.aux` needs `a.1.mps`"):
        compile_problem(Source.from_path(tmp_path / "a.1.aux"))
    (tmp_path / "a.1.mps.gz").write_bytes(gzip.compress(MPS.encode("utf-16")))
    files = analyse(Source.from_path(tmp_path / "a.1.aux")).data_files
    assert compile_problem(Source(NAMES, "a.1.aux", files=files)).blocks
    assert not compile_problem(Source.from_path(tmp_path / "a.1.mps.gz")).blocks


def test_each_level_is_described_and_placed():
    analysis = analyse(pair(NAMES))
    assert analysis.summary.endswith("minimize · 3 decisions (1 integer) · the follower has 2 of them")
    assert analysis.about.splitlines()[1:] == [
        "Leader: Minimize “cost”. 1 integer column. 1 linear row.",
        "Follower: Minimize “follower_objective”. 2 continuous columns. 2 linear rows.",
    ]
    assert [section.title for section in general_form(analysis.problem)] == ["Leader", "Follower"]
    assert [analysis.problem.constraint_at(row)[0].span.line for row in range(4)] == [1, 11, 11, 10]


@pytest.mark.parametrize(
    ("aux", "line", "words"),
    [
        ("", 1, "how many columns"),
        ("\\relax", 1, "no key"),
        (POSITIONS.replace("N 2", "N 1000000000000"), 1, "the file lists 2"),
        (POSITIONS.replace("LC 2", "LC 3"), 3, "among the 3 columns"),
        (POSITIONS.replace("LC 2", "LC -1"), 3, "count from 0"),
        (POSITIONS.replace("LC 2", "LC 0"), 4, "twice"),
        (POSITIONS.replace("LC 0", "LC y"), 3, "all by name or all by position"),
        (POSITIONS.replace("LR 2", "LR 3"), 5, "leave out the objective"),
        (POSITIONS.replace("LO 2\n", ""), 1, "one `LO` line"),
        (POSITIONS.replace("LO 2", "LO 2,5"), 7, "decimal point"),
        (POSITIONS.replace("LO 2", "LO"), 7, "no value"),
        (POSITIONS.replace("OS 1", ""), 8, "no sense"),
        (POSITIONS.replace("OS 1", "OS 0"), 9, "`OS -1`"),
        (POSITIONS + "OS -1", 10, "twice"),
        (POSITIONS + "IB 2", 10, "both costs and a budget"),
        (NAMES.replace("z 2", "z"), 6, "no coefficient"),
        (NAMES.replace("flow", "flaw"), 10, "did you mean `flow`"),
        (NAMES.replace("flow", "cost"), 10, "`N` row"),
        (INTERDICTION.replace("IC 4\n", ""), 18, "one cost"),
        (INTERDICTION.replace("LC 3", "LC 0"), 3, "from 3 to 5"),
        (INTERDICTION.replace("LR 1", "LR 0"), 6, "budget"),
    ],
)
def test_bad_input_names_its_file_line_and_mend(aux, line, words):
    with pytest.raises(InputError, match=rf"^In line {line}, column \d+ of `a.aux`: .*{re.escape(words)}"):
        compile_problem(pair(aux))


@pytest.mark.parametrize(
    ("aux", "bound", "line"), [(NAMES, "UP B z seven", 21), (NAMES, "SC B z 7", 12), (INTERDICTION, "PL B z", 12)]
)
def test_a_fault_in_the_mps_marks_nothing_in_the_aux(aux, bound, line):
    (found,) = analyse(pair(aux, MPS.replace("UP B z 7", bound))).diagnostics
    assert found.span is None and re.match(rf"In line {line}, column \d+ of `a.mps`", str(found))


@pytest.mark.parametrize("aux", [POSITIONS, NAMES, INTERDICTION], ids=["positions", "names", "interdiction"])
def test_any_damage_gives_a_problem_or_a_sentence_with_its_line(aux):
    draw, odd = random.Random(0), ["", "\n", "0", "-1", "inf", "1e30", "nan", "9" * 5000, "é", "²", "@", "N"]
    for _ in range(1000):
        files = [re.findall(r"\S+|\s", text) for text in (aux, MPS)]
        for words in draw.choices(files, k=draw.randint(1, 2)):
            words[draw.randrange(len(words))] = draw.choice(draw.choice([words, odd]))
        analysis = analyse(pair(*map("".join, files)))
        if analysis.problem:
            assert analysis.about and general_form(analysis.problem)
        else:
            assert str(analysis.diagnostics[0]).startswith("In line")
