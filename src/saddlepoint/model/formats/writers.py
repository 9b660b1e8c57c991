"""Which writer a file gets, by its name, and how it reaches the disk."""

import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import pack_text
from saddlepoint.model.formats.cvxpy_writer import cvxpy_lines
from saddlepoint.model.formats.kinds import suffix
from saddlepoint.model.formats.lp_writer import lp_lines
from saddlepoint.model.formats.mps_writer import mps_lines
from saddlepoint.model.formats.outline import Outline

Writer = Callable[[Outline], Iterator[str]]
WRITERS: dict[str, Writer] = {".mps": mps_lines, ".lp": lp_lines, ".py": cvxpy_lines}


def writer_for(path: Path) -> Writer:
    if suffix(path.name) not in WRITERS:
        raise fault(f"`{path}` names no format that can be written; end the name in `.mps`, `.lp` or `.py`.")
    return WRITERS[suffix(path.name)]


def write(outline: Outline, path: Path) -> None:
    text = "\n".join(writer_for(path)(outline)) + "\n"
    try:
        _replace(path.resolve(), pack_text(text, path.name))
    except (OSError, ValueError, RuntimeError) as error:  # the last is a loop of links
        reason = getattr(error, "strerror", None) or error
        raise fault(f"`{path}` cannot be written ({reason}); choose a place that you can write to.") from None


def _replace(path: Path, data: bytes) -> None:
    """In one step, so that a full disk or an interruption leaves the old file, or none."""
    builder = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        builder.write_bytes(data)
        if path.is_file():
            shutil.copymode(path, builder)
        builder.replace(path)
    finally:
        with suppress(OSError):
            builder.unlink()
