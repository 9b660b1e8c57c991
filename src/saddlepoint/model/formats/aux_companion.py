"""The `.mps` that goes with an `.aux`. It is found by the stem, as the name that an `.aux` states can be stale."""

import os
from collections.abc import Mapping

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import Source, read_bytes
from saddlepoint.model.formats.kinds import stem

_ENDINGS = (".mps", ".MPS", ".mps.gz", ".MPS.gz", ".MPS.GZ")


def companion(source: Source) -> tuple[str, bytes]:
    """Its name and bytes. A stored run carries them, and needs no folder."""
    names = [stem(source.name) + ending for ending in _ENDINGS]
    for name in names:
        if name in source.files:
            return name, source.files[name]
    for name in names:
        if source.folder and os.path.exists(source.folder / name):  # noqa: PTH110 (it never raises)
            return name, read_bytes(source.folder / name)
    raise fault(f"`{source.name}` needs `{names[0]}`, which holds its columns and rows; put the two in one folder.")


def renamed(files: Mapping[str, bytes], aux_name: str) -> dict[str, bytes]:
    """The companion under the name that an `.aux` of that name looks for."""
    return {stem(aux_name) + name.removeprefix(stem(name)): data for name, data in files.items()}
