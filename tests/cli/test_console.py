"""What the command prints."""

import errno
import io
import json
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from saddlepoint.cli import console


@pytest.mark.parametrize("name", ["limit", "Köln"])
def test_many_lines_are_written_as_the_same_ascii_json(name, capsys):
    content = {"message": "Köln", "by_line": {f"{name}[{k}]": {"weights": [k / 7, 1e-30, None]} for k in range(60)}}
    console.say_json(content)
    text = capsys.readouterr().out
    assert text.isascii() and text.startswith('{"message": ') and json.loads(text) == content


@pytest.mark.parametrize(("chosen", "written"), [("", "Łódź ≤ 3".encode()), ("cp1252", b"\\u0141\xf3d\\u017a <= 3")])
def test_redirected_output_on_windows_is_utf8_unless_the_user_chose(monkeypatch, chosen, written):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONIOENCODING", chosen)
        patch.setattr(console, "sys", SimpleNamespace(platform="win32", stdout=stream, stderr=None))
        console.prepare()
        console.say("Łódź ≤ 3")
    assert stream.buffer.getvalue().strip() == written


def test_a_closed_pipe_on_windows_is_no_failure(monkeypatch, tmp_path):
    with (tmp_path / "pipe").open("wb", buffering=0) as file:
        stream = Mock(fileno=file.fileno, **{"write.side_effect": OSError(errno.EINVAL, "Invalid argument")})
        monkeypatch.setattr(console, "sys", SimpleNamespace(platform="win32", stdout=stream, exit=sys.exit))
        console.say("unread")
        console.sys.platform = "linux"
        with pytest.raises(SystemExit, match="cannot be written"):
            console.say("unread")
