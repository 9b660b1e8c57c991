from dataclasses import replace

import numpy as np
from support.sample_results import full_result

from saddlepoint.cli.console import say
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import CheckItem, Table
from saddlepoint.views.tables.whole_text import format_result


def lines_of(result):
    return [" ".join(line.split()) for line in format_result(result, 3).splitlines()]


def with_values(values):
    index = Index((Axis("I", tuple(range(len(values)))),))
    return replace(full_result(), values=(Table("x", "", "decision", index, np.array(values, dtype=float)),))


def test_the_answer_in_words_comes_before_the_numbers():
    wanted = ["Open North.", "Status optimal", "Objective 33,680 EUR (Total cost)", "open[North] 1 Open a depot"]
    wanted += ["Station 80", "60 0.75 0.5", "road[North,2] -2", "ok Constraints: All 4 hold.", "Saved as run 3."]
    assert [line for line in lines_of(full_result()) if line in wanted] == wanted


def test_a_long_table_gives_up_its_zeros_first_and_says_what_it_left_out():
    lines = [line for line in lines_of(with_values([1e-13] * 5000 + [2] * 20)) if line.startswith("x[")]
    assert lines[0] == "x[5000] 2"
    assert lines[12:] == ["x[…] (8 more, and 5,000 at 0; --json has them all)"]


def test_numbers_that_are_all_small_are_not_taken_for_rounding():
    assert "x[0] 1e-12" in lines_of(with_values([1e-12, 2e-12]))


def test_a_failed_check_stands_out():
    lines = lines_of(replace(full_result(), check=(CheckItem("Rows", False, "Row 2 is broken."),)))
    assert {"Independent check: FAILED", "FAILED Rows: Row 2 is broken."} <= set(lines)


def test_a_label_cannot_command_the_terminal(capsys):
    say("a\x1b[2Jb")
    assert capsys.readouterr().out == "a [2Jb\n"
