"""Writes a model, and the tables that it needs, so that a failure leaves the old files whole."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QIODevice, QSaveFile

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import is_on_share, pack_text

_DATA = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".mps", ".gz", ".saddle")


def save_model(path: Path, text: str, tables: Mapping[str, bytes]) -> dict[str, bytes]:
    """Returns the tables that could not be put beside the model."""
    if reason := write_whole(path, pack_text(text, path.name)):
        raise fault(f"`{path}` could not be saved ({reason}); choose another place with Save As.")
    return {name: data for name, data in tables.items() if not _place_table(path.parent, name, data)}


def write_whole(path: Path, data: bytes) -> str:
    """The reason for a failure, or nothing."""
    file = QSaveFile(str(path))
    if file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(data) == len(data) and file.commit():
        return ""
    return file.errorString() or "the disk refused it"


def _place_table(folder: Path, name: str, data: bytes) -> bool:
    """Whatever name a stranger's model gives, it writes only a new, visible data file inside the folder."""
    if is_on_share(name) and not Path(name).is_relative_to(folder):
        return False  # even a look would sign in to that server
    try:
        target = (folder / name).resolve()
        if target.exists():
            return target.read_bytes() == data
        is_hidden = any(part.startswith(".") for part in Path(name).parts)
        if is_hidden or target.suffix.lower() not in _DATA or not target.is_relative_to(folder.resolve()):
            return False
        target.parent.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError):
        return False
    return not write_whole(target, data)
