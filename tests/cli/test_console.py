"""What the command prints."""

import json

import pytest

from saddlepoint.cli import console


@pytest.mark.parametrize("name", ["limit", "Köln"])
def test_many_lines_are_written_as_the_same_ascii_json(name, capsys):
    content = {"message": "Köln", "by_line": {f"{name}[{k}]": {"weights": [k / 7, 1e-30, None]} for k in range(60)}}
    console.say_json(content)
    text = capsys.readouterr().out
    assert text.isascii() and text.startswith('{"message": ') and json.loads(text) == content
