"""Keeps a copy of unsaved work, and finds the copies that a crash left behind."""

import base64
import json
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from saddlepoint.gui.state.background import Background
from saddlepoint.gui.state.open_document import OpenDocument
from saddlepoint.gui.state.saving import write_whole
from saddlepoint.model.base.source import Source


@dataclass(frozen=True)
class Orphan:
    source: Source
    path: Path | None
    copy: Path


class Recovery(QObject):
    """A window locks its copy while it lives, so a copy whose lock can be taken has lost its window."""

    def __init__(self, open_document: OpenDocument, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._open_document, self.copy = open_document, folder / f"{uuid.uuid4().hex}.json"
        self._lock, self._writer = _lock_of(self.copy), Background("recovery", self)
        self._draft = self._draft_basis = ""
        self._pause = QTimer(self, singleShot=True, interval=1000)
        self._pause.timeout.connect(self._keep)
        for changed in (open_document.changed, open_document.document.modificationChanged, open_document.replaced):
            changed.connect(self._keep_soon)

    def orphans(self) -> list[Orphan]:
        """The newest first."""
        with suppress(OSError):
            copies = sorted(self.copy.parent.glob("*.json"), key=lambda copy: -copy.stat().st_mtime)
            return [orphan for copy in copies if _is_abandoned(copy) and (orphan := _read(copy))]
        return []

    def adopt(self, orphan: Orphan) -> None:
        """The old copy goes only once this window has its own."""
        self._open_document.document.setModified(True)
        self._keep()
        self._writer.submit(lambda: self.copy.exists() and _remove(orphan.copy))

    def hold_draft(self, text: str) -> None:
        """The model with a change that is still being put together. The copy holds it while the model stays."""
        if text or self._draft:
            self._draft, self._draft_basis = text, self._open_document.text
            self._keep_soon()

    def discard(self, orphan: Orphan) -> None:
        _remove(orphan.copy)

    def close(self) -> None:
        self._pause.stop()
        self._writer.close()
        _remove(self.copy)
        self._lock.unlock()

    def _keep_soon(self) -> None:
        if not self._pause.isActive():  # steady typing must not put it off
            self._pause.start()

    def _keep(self) -> None:
        open_document = self._open_document
        draft = self._draft if self._draft_basis == open_document.text else ""
        source = replace(open_document.source, text=draft or open_document.text)
        self._writer.submit(
            partial(self._write, source, open_document.path)
            if draft or open_document.modified
            else partial(_remove, self.copy)
        )

    def _write(self, source: Source, path: Path | None) -> None:
        files = {name: base64.b64encode(data).decode() for name, data in source.files.items()}
        places = {"folder": str(source.folder or ""), "path": str(path or "")}
        self.copy.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self._lock.isLocked() or self._lock.tryLock(0):
            write_whole(
                self.copy, json.dumps({"text": source.text, "name": source.name, "files": files, **places}).encode()
            )


def _lock_of(copy: Path) -> QLockFile:
    lock = QLockFile(str(copy.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale when its process is gone, and never by age
    return lock


def _is_abandoned(copy: Path) -> bool:
    lock = _lock_of(copy)
    is_free = lock.tryLock(0)
    lock.unlock()
    return is_free


def _read(copy: Path) -> Orphan | None:
    try:
        kept = json.loads(copy.read_bytes())
        folder, path = (Path(kept[key]) if kept[key] else None for key in ("folder", "path"))
        files = {name: base64.b64decode(data) for name, data in kept["files"].items()}
        return Orphan(Source(str(kept["text"]), str(kept["name"]), folder, files), path, copy)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _remove(copy: Path) -> bool:
    with suppress(OSError):
        copy.unlink()
    return True
