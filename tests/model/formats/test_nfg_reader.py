"""Gambit's games, and the model text that they become."""

import random
import re
from itertools import product

import numpy as np
import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_problem
from saddlepoint.model.compiler.settings import with_settings
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.formats.nfg_model import as_model

HEAD = 'NFG 1 R "Shift" { "Worker" "the boss" }\n'
PAYOFFS = HEAD + "{ 2 3 }\n1 2 3/4 -1 0 0 2.5 1e2 -1/3 +7 1 2\n"
OUTCOMES = (
    HEAD + '{ { "Work" "Shirk" } { "Trust" "Check" "Watch" } }\n"Two\nlines"\n'
    '{ { "a" 1, 2 } { "" 3/4,-1 } { "b }" 2.5 1e2 } { -1/3, +7 } }\n1 2 0 3 4 1\n'
)


def game(text):
    return compile_problem(Source(text, "a.nfg"))


def payoffs_at(problem, mixes):
    point = np.zeros(problem.program.width)
    for variable, mix in zip(problem.variables, mixes, strict=True):
        point[variable.columns] = mix
    return [goal.rows.at(evaluate_definitions(problem.program, point))[0] for goal in problem.objectives]


@pytest.mark.parametrize("text", [PAYOFFS, OUTCOMES], ids=["payoffs", "outcomes"])
def test_both_forms_give_a_table_for_each_player(text):
    tables = {found.name: found.values.tolist() for found in analyse(Source(text, "a.nfg")).inputs if not found.derived}
    assert tables == {"Worker_payoff": [1, 0, -1 / 3, 0.75, 2.5, 1], "The_boss_payoff": [2, 0, 7, -1, 100, 2]}


def test_each_player_maximizes_over_its_own_simplex():
    problem = game(OUTCOMES)
    assert [(block.keyword, block.label) for block in problem.blocks] == [("player", "Worker"), ("player", "the boss")]
    assert problem.owner.tolist() == [1, 1, 2, 2, 2] and problem.row_owner.tolist() == [1, 2]
    assert [goal.sign for goal in problem.objectives] == [-1, -1]
    assert not problem.program.lower.any() and problem.program.equal.all()
    assert not problem.program.rows.at(np.array([0.5, 0.5, 0.25, 0.25, 0.5])).any()


@pytest.mark.parametrize("shape", [(3,), (2, 3), (2, 3, 4), (2, 1, 3, 2)])
def test_expected_payoffs_follow_the_file(shape):
    draw, count = np.random.default_rng(0), len(shape)
    mixes, wanted, words = [draw.dirichlet(np.ones(size)) for size in shape], np.zeros(count), []
    for backwards in product(*map(range, shape[::-1])):
        payoffs = draw.integers(-9, 9, count)
        words += map(str, payoffs)
        wanted += payoffs * np.prod([mix[pick] for mix, pick in zip(mixes, backwards[::-1], strict=True)])
    players = '"" ' * count
    problem = game(f'NFG 1 D "" {{ {players}}} {{ {" ".join(map(str, shape))} }} {" ".join(words)}')
    assert payoffs_at(problem, mixes) == pytest.approx(wanted)


def test_any_label_stays_text():
    names = r'{ { "a" "a" "" "3" "say \"hi\"" "C:\\" } { "é" "e' + '\u0301" } { "#\nend" } }'
    problem = game(r'NFG 1 R "A \"game\"" { "end" "end" "²" }' + names + " 0" * 36)
    assert problem.title == 'A "game"' and [block.name for block in problem.blocks] == ["End", "End_2", "Player_3"]
    elements = [variable.index.axes[0].elements for variable in problem.variables]
    assert elements == [("a", "a_2", 3, "3_2", 'say "hi"', "C:\\"), ("é", "é_2"), ("# end",)]


def test_an_edit_leaves_the_other_fractions_exact():
    analysis = analyse(Source(PAYOFFS, "a.nfg"))
    text = analysis.edit("Worker_payoff", 2, 5).applied_to(analysis.source.text)
    assert "[1, 0, 5]" in text and "[3/4, 2.5, 1]" in text


def test_a_setting_changes_one_payoff():
    source = with_settings(Source(OUTCOMES, "a.nfg.gz"), ("Worker_payoff[Shirk,Check]=9",), ())
    assert source.name == "a.saddle" and payoffs_at(compile_problem(source), [[0, 1], [0, 1, 0]]) == [9, 100]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "ends where the heading belongs"),
        ('EFG 2 R "tree"', 1, "strategic form"),
        ('NFG 1 R "" { } { }', 1, "0 players"),
        (HEAD + "{ 1000000 1000000 } 1 2", 2, "500,000 payoffs"),
        (HEAD + "{ 2 0 }", 2, "from 1 up"),
        (HEAD + "{ 2 }", 2, "2 players and strategies for 1"),
        (HEAD + '{ { } { "a" } }', 2, "no strategy"),
        (HEAD + '{ { "a" } { "b } }\n1 2', 2, "quote is never closed"),
        (PAYOFFS[:-3], 3, "12 payoffs, and the file ends after 11"),
        (PAYOFFS.replace("2.5", "2,5"), 3, "no comma inside a number"),
        (PAYOFFS.replace("3/4", "3/0"), 3, "divides by zero"),
        (PAYOFFS.replace("3/4", "nan"), 3, "where a payoff belongs"),
        (PAYOFFS.replace("3/4", "1e400"), 3, "too large"),
        (PAYOFFS.replace("3/4", "1e-400"), 3, "too small"),
        (OUTCOMES.replace("2.5", "2,5"), 5, "3 payoffs for 2 players"),
        (OUTCOMES.replace("3 4 1", "3 5 1"), 6, "up to 4"),
        (OUTCOMES + "1", 7, "6 outcome numbers"),
    ],
)
def test_bad_input_names_its_file_line_and_mend(text, line, words):
    with pytest.raises(InputError, match=rf"^In line {line}, column \d+ of `a.nfg`: .*{re.escape(words)}"):
        game(text)


@pytest.mark.parametrize("text", [PAYOFFS, OUTCOMES], ids=["payoffs", "outcomes"])
def test_any_damage_gives_a_model_that_compiles_or_a_sentence(text):
    draw, words = random.Random(0), re.findall(r'"[^"]*"|\S+|\n', text)
    odd = ["", '"', '""', "\\", "0", "-1", "1/0", ".5", "5.", "007", "1e400", "9" * 5000, "é", '"٣"', '"ǆ#"', '"in"']
    for _ in range(1000):
        damaged = list(words)
        for _ in range(draw.randint(1, 2)):
            damaged[draw.randrange(len(words))] = draw.choice(draw.choice([words, odd]))
        try:
            model = as_model(Source(" ".join(damaged), "a.nfg"))
        except InputError as error:
            assert str(error).startswith("In line")
        else:
            assert compile_problem(model).blocks
