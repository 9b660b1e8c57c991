"""Standard output and standard error, whatever they are connected to."""

import codecs
import errno
import io
import json
import os
import re
import sys
from contextlib import suppress
from enum import IntEnum
from typing import TextIO

_STAND_INS = {"·": "-", "−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "∞": "inf", "×": "x", "…": "..."}
_MANY_LINES = 50
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Exit(IntEnum):
    OK = 0
    NO_ANSWER = 1
    BAD_INPUT = 2


def prepare() -> None:
    """Makes any text printable. Windows would write to a file or a pipe in its code page, which lacks most letters."""
    codecs.register_error("stand_in", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_guessed = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if is_guessed else None, errors="stand_in")


def say(text: str) -> None:
    write(sys.stdout, strip_controls(text) + "\n")


def warn(text: str) -> None:
    write(sys.stderr, strip_controls(text) + "\n")


def say_json(content: object) -> None:
    """In ASCII, which every console and every reader takes."""
    if isinstance(content, dict) and len(content.get("by_line", ())) >= _MANY_LINES:
        pairs = (
            f"{json.dumps(key)}: {_bulk(part) if key == 'by_line' else _json(part)}" for key, part in content.items()
        )
        write(sys.stdout, "{" + ", ".join(pairs) + "}\n")
    else:
        write(sys.stdout, _json(content) + "\n")


def _json(content: object) -> str:
    return json.dumps(content, allow_nan=False)


def _bulk(content: object) -> str:
    """Hundreds of worst distributions hold a million numbers, which `json` writes ten times more slowly."""
    import orjson

    with suppress(orjson.JSONEncodeError, UnicodeDecodeError):
        return orjson.dumps(content).decode("ascii")
    return _json(content)


def strip_controls(text: str) -> str:
    """A model's labels are text, not commands to the terminal."""
    return _CONTROLS.sub(" ", text)


def write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python's last flush fails again, aloud
        if stream is sys.stdout and not _has_reader_left(error):
            sys.exit(f"The output cannot be written ({error.strerror}); send it somewhere else.")


def _has_reader_left(error: OSError) -> bool:
    """Windows calls a write to a closed pipe an invalid argument."""
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return _STAND_INS.get(sign) or sign.encode("ascii", "backslashreplace").decode(), error.start + 1
