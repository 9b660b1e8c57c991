"""A model's text together with the data files that it reads."""

import gzip
import io
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.encodings import decode
from saddlepoint.model.base.limits import MOST_FILE_BYTES


@dataclass(frozen=True)
class Source:
    """`table("x.csv")` looks in `files` first and then in `folder`, so a stored run needs no folder.

    Outside that folder it reads only the files and folders that the user has `allowed`.
    """

    text: str
    name: str = "untitled.saddle"
    folder: Path | None = None
    files: Mapping[str, bytes] = field(default_factory=dict)
    allowed: frozenset[Path] = frozenset()

    def outside(self, name: str) -> Path | None:
        """Where the name leads, if the model may not read there. Links are followed only from places that it may.

        Ask this before any other look at a name: Windows signs in to whichever server a path names.
        """
        places = [*filter(None, [self.folder]), *self.allowed]
        for plain in (os.path.abspath, os.path.realpath):
            path = Path(plain((self.folder or Path()) / name))
            if not any(path.is_relative_to(plain(place)) for place in places):
                return path
        return None

    def leads_to(self, name: str, path: Path) -> bool:
        """Whether the model's name for a file means that file. A place that it may not read is not visited."""
        try:
            if elsewhere := self.outside(name):
                return elsewhere == Path(os.path.abspath(path))  # noqa: PTH100 (`resolve` would visit it)
            named = (self.folder or Path()) / name
            return named.resolve() == path.resolve() or named.samefile(path)
        except (OSError, ValueError):
            return False

    @classmethod
    def from_path(cls, path: Path) -> "Source":
        return cls(text_of(read_bytes(path), path.name), path.name, path.absolute().parent)


def is_on_share(name: str) -> bool:
    """Whether Windows would take the name for a place on another computer."""
    return name.replace("\\", "/").startswith("//")


def text_of(data: bytes, name: str) -> str:
    return decode(_unpacked(data, name), name)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > MOST_FILE_BYTES else file.read(MOST_FILE_BYTES + 1)
            if len(data) > MOST_FILE_BYTES or file.read(1):
                raise fault(f"`{path}` is larger than {MOST_FILE_BYTES // 10**6} MB; keep only what the model needs.")
            return data
    except FileNotFoundError:
        mend = (
            "write `/` between folders, which every system reads" if "\\" in path.name else "check its name and folder"
        )
        raise fault(f"there is no file `{path}`; {mend}.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise fault(f"`{path}` cannot be read ({reason}); choose a file that you can open.") from None


def _unpacked(data: bytes, name: str) -> bytes:
    """Goes by the content, since browsers unpack a download and leave it its name."""
    if data.startswith((b"PK\x03\x04", b"BZh91AY", b"\xfd7zXZ")):
        raise fault(f"`{name}` is packed in a form that is not read; unpack it first, or pack it with gzip.")
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise fault(f"`{name}` is a damaged or incomplete gzip file; fetch or pack it again.") from None
    if len(data) > MOST_FILE_BYTES:
        raise fault(f"`{name}` unpacks to more than {MOST_FILE_BYTES // 10**6} MB; keep only what the model needs.")
    return data


def pack_text(text: str, name: str) -> bytes:
    """What a file of that name should hold."""
    data = text.encode("utf-8", "replace")
    return gzip.compress(data, compresslevel=6, mtime=0) if name.lower().endswith(".gz") else data
