"""Runs as one file, to take to another library.

It is a zip archive of `runs.json`, `results/N`, `studies/KEY` and `files/SHA-256`. It comes from a stranger, so no
member is ever written to disk, every size is limited, and every value is tested before the library takes it.
"""

import hashlib
import json
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath
from typing import Any

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs import result_store
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.studies import Study
from saddlepoint.storage.errors import LibraryError
from saddlepoint.storage.library import Arrivals, Library
from saddlepoint.storage.records import Labels, Run, SavedStudy
from saddlepoint.storage.rows import storable
from saddlepoint.storage.study_rows import key_of
from saddlepoint.storage.vetting import vet, vet_study

VERSION = 1
MOST_BYTES = 1_000_000_000  # unpacked, in all
_MOST_AT_ONCE = 250_000_000
_INDEX, _FORMAT = "runs.json", "saddlepoint-runs"
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
)


class _TooLarge(Exception):
    pass


def share(library: Library, run_ids: Sequence[int], path: Path) -> int:
    """Writes the whole file or leaves the old one, and returns the number of runs in it."""
    chosen = sorted(set(run_ids))
    write_runs(map(library.load, chosen), path, library.path)
    return len(chosen)


def write_runs(runs: Iterable[Run], path: Path, library: Path) -> None:
    """The runs need not be saved ones. The file never takes the place of the `library`."""
    partial = path.parent / f".{path.name[:60]}.{os.getpid()}.part"
    try:
        if path.exists() and library.exists() and path.samefile(library):
            raise LibraryError(f"`{path}` is the library itself; choose another name.")
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            _pack(archive, runs)
        partial.replace(path)
    except OSError as error:
        raise LibraryError(f"`{path}` could not be saved ({error.strerror}); choose another place.") from error
    except (_TooLarge, result_store.TooLarge):
        raise LibraryError("These runs are too large for one file; share fewer at a time.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def receive(library: Library, path: Path) -> Arrivals:
    """Takes in all of the file's runs, or none. The library is locked only once they have all been read."""
    try:
        with zipfile.ZipFile(path) as archive:
            runs = list(_Unpacker(archive, path).runs())
    except FileNotFoundError:
        raise LibraryError(f"There is no file `{path}`; check its name and folder.") from None
    except OSError as error:
        raise LibraryError(f"`{path}` cannot be read ({error.strerror}); choose a file that you can open.") from error
    except (_TooLarge, result_store.TooLarge):
        raise LibraryError(f"`{path}` unpacks to more than is safe to read; ask for fewer runs at a time.") from None
    except result_store.FormatError as error:
        raise LibraryError(f"A result in `{path}` {error}, so nothing was imported.") from error
    except _UNREADABLE as error:
        raise LibraryError(f"`{path}` is damaged or is no file of shared runs; ask for it again.") from error
    return library.take_in(runs)


def arrivals_in_words(arrivals: Arrivals) -> str:
    added = f"Imported {counted(len(arrivals.added), 'run')}" if arrivals.added else "Nothing was imported"
    known = f"; {counted(len(arrivals.known), 'run was', 'runs were')} here already" if arrivals.known else ""
    return f"{added}{known}."


def _pack(archive: zipfile.ZipFile, runs: Iterable[Run]) -> None:
    """Counts bytes as the reader will, so that no file is written that cannot be imported."""
    files: dict[str, bytes] = {}
    studies: dict[str, bytes] = {}
    entries, sizes = [], []
    for place, run in enumerate(runs):
        archive.writestr(f"results/{place}", stored := result_store.encode(run.result), zipfile.ZIP_STORED)
        sizes += [len(stored), result_store.unpacked_size(stored, MOST_BYTES)]
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in run.job.source.files.items()}
        files |= {digests[name]: data for name, data in run.job.source.files.items()}
        for saved in (saved for saved in run.studies if saved.key not in studies and saved.read()):
            studies[saved.key] = saved.content
            archive.writestr(f"studies/{saved.key}", saved.content, zipfile.ZIP_STORED)
            sizes += [len(saved.content), result_store.unpacked_size(saved.content, MOST_BYTES)]
        links = [_link(saved) for saved in run.studies if saved.key in studies]
        entries.append(_entry(run, digests) | {"studies": links})
    index = json.dumps({"format": _FORMAT, "version": VERSION, "runs": entries}).encode()
    for name, data in {_INDEX: index, **{f"files/{digest}": data for digest, data in files.items()}}.items():
        archive.writestr(name, data)
        sizes.append(len(data))
    if sum(sizes) > MOST_BYTES or max(sizes) > _MOST_AT_ONCE:
        raise _TooLarge


def _link(saved: SavedStudy) -> dict[str, Any]:
    return {"key": saved.key, "created": saved.created.isoformat(), "place": saved.place}


def _entry(run: Run, digests: dict[str, str]) -> dict[str, Any]:
    job = run.job
    return {
        "created": run.created.isoformat(),
        "labels": run.labels._asdict(),
        "model": {"name": job.source.name, "text": job.source.text, "files": digests},
        "job": {"method": job.method, "options": dict(job.options), "settings": job.settings, "fixes": job.fixes},
        "versions": dict(run.versions),
    }


class _Unpacker:
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive, self._path, self._left = archive, path, MOST_BYTES
        self._files: dict[str, bytes] = {}
        self._studies: dict[str, SavedStudy] = {}

    def runs(self) -> Iterator[Run]:
        if sum(member.file_size for member in self._archive.infolist()) > self._left:
            raise _TooLarge
        index = json.loads(self._read(_INDEX))
        if index["format"] != _FORMAT:
            raise ValueError("another program's file")
        if index["version"] > VERSION:
            raise LibraryError(f"`{self._path}` is from a newer version of Saddlepoint; update Saddlepoint.")
        for place, entry in enumerate(index["runs"]):
            vet(run := self._run(place, entry))
            yield run

    def _run(self, place: int, entry: Any) -> Run:
        stored = self._read(f"results/{place}")
        self._spend(result_store.unpacked_size(stored, min(self._left, _MOST_AT_ONCE)))
        labels = Labels(**{**entry["labels"], "tags": tuple(entry["labels"]["tags"])})
        created = datetime.fromisoformat(entry["created"]).astimezone(UTC)
        job = self._job(entry["model"], entry["job"])
        studies = tuple(map(self._study, entry.get("studies", ())))
        return Run(0, created, job, result_store.decode(stored), entry["versions"], labels, studies)

    def _study(self, link: Any) -> SavedStudy:
        key, place = link["key"], link["place"]
        if key not in self._studies:
            stored = self._read(f"studies/{key}")
            self._spend(result_store.unpacked_size(stored, min(self._left, _MOST_AT_ONCE)))
            vet_study(study := result_store.decode_record(Study, stored))
            created = datetime.fromisoformat(link["created"]).astimezone(UTC)
            self._studies[key] = SavedStudy(key_of(study), storable(study.subject), created, stored)
        if place is not None and not 0 <= place < 2**31:
            raise ValueError("no place in a grid")
        return self._studies[key]._replace(place=place)

    def _job(self, model: Any, job: Any) -> Job:
        """The model's name keeps no folder, and no setting may make a later solve read a file of this computer."""
        files = {name: self._file(digest) for name, digest in dict(model["files"]).items()}
        source = Source(model["text"], PureWindowsPath(model["name"]).name or "shared.saddle", files=files)
        settings, fixes = (tuple(text for text in job[key] if "@" not in text) for key in ("settings", "fixes"))
        return Job(source, job["method"], job["options"], settings, fixes)

    def _file(self, digest: str) -> bytes:
        if digest not in self._files:
            self._files[digest] = self._read(f"files/{digest}")
        return self._files[digest]

    def _read(self, name: str) -> bytes:
        """A read with a limit never unpacks more, whatever size the archive declares. Only deflate keeps to that."""
        member = self._archive.getinfo(name)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("packed in another way")
        self._spend(member.file_size)
        with self._archive.open(member) as file:
            return file.read(member.file_size + 1)

    def _spend(self, size: int) -> None:
        self._left -= size
        if self._left < 0 or size > _MOST_AT_ONCE:
            raise _TooLarge
