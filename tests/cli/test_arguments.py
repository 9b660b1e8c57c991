import pytest
from support.commands import saddlepoint, strict_json

from saddlepoint import __version__
from saddlepoint.cli.arguments import parse
from saddlepoint.cli.main import main

BAD = [
    (["solve"], "FILE|TEMPLATE"),
    (["solve", "depts"], "did you mean `depots`?"),
    (["solve", "nowhere/plan.saddle"], "no file"),
    (["solve", "depots", "--metod", "ccg"], "did you mean `--method`?"),
    (["solve", "depots", "--set", "budget"], "PARAM=VALUE"),
    (["solve", "depots", "--option", "=3"], "KEY=VALUE"),
    (["solve", "depots", "--time-limit", "nan"], "seconds above 0"),
    (["solve", "depots", "--time-limit", "0"], "seconds above 0"),
    (["slove", "depots"], "did you mean `solve`?"),
    (["show", "last"], "not the number of a run"),
    (["show", "12"], "no run 12"),
]


@pytest.mark.parametrize(("words", "mend"), BAD)
def test_bad_input_is_one_line_on_standard_error(words, mend, capsys):
    assert main(words) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert mend in error


@pytest.mark.parametrize(("words", "mend"), BAD)
def test_bad_input_with_json_is_one_object(words, mend, capsys):
    assert main([*words, "--json"]) == 2
    result = strict_json(capsys.readouterr().out)
    assert (result["status"], result["objective"]) == ("error", None)
    assert mend in result["message"]


def test_the_library_may_be_named_before_the_command_even_if_named_like_one():
    arguments = parse(["--library", "solve", "runs"])
    assert (arguments.command, arguments.library.name) == ("runs", "solve")


def test_version_and_help():
    assert saddlepoint("--version").stdout == f"saddlepoint {__version__}\n"
    assert all(command in saddlepoint("--help").stdout for command in ("solve", "templates", "runs", "show"))


def test_templates_are_listed(capsys):
    assert main(["templates", "--json"]) == 0
    templates = strict_json(capsys.readouterr().out)
    assert {template["name"] for template in templates} >= {"production", "depots", "newsvendor", "cournot"}
    assert all(template["title"] and template["category"] for template in templates)


def test_an_empty_library_is_an_empty_list(capsys):
    assert main(["runs", "--json"]) == 0
    assert strict_json(capsys.readouterr().out) == []
