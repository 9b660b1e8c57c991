"""A workbook, a text file or a folder of them, with every table that it holds."""

from dataclasses import dataclass
from pathlib import Path

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.source import Source, read_bytes
from saddlepoint.model.tables.blocks import find_tables
from saddlepoint.model.tables.cells import Sheet
from saddlepoint.model.tables.options import SUFFIXES, Options

_MOST_FILES = 200
_HIDDEN = (".", "~$")  # the second is the lock of a workbook that is open


@dataclass(frozen=True, eq=False)
class FileTable:
    """One block of cells, and the options that read just that one."""

    path: Path
    data: bytes
    options: Options
    sheet: Sheet

    @property
    def title(self) -> str:
        page = self.sheet.page.sheet or self.path.stem
        return (self.sheet.caption or f"{page} {self.sheet.extent}") if self.options.block else page


@dataclass(frozen=True, eq=False)
class DataFile:
    """`skipped` has a sentence for each file of a folder that could not be read."""

    path: Path
    files: dict[Path, bytes]
    tables: tuple[FileTable, ...]
    skipped: tuple[str, ...] = ()


def open_data(path: Path) -> DataFile:
    """Reads a file, or the data files directly in a folder. Raises `InputError` if there is no table."""
    path = path.absolute()
    files = read_files(path)
    tables: list[FileTable] = []
    skipped: list[str] = []
    for file, data in files.items():
        try:
            tables += [FileTable(file, data, options, sheet) for options, sheet in find_tables(data, file.name)]
        except InputError as error:
            if file == path:
                raise
            skipped.append(str(error))
    if not tables:
        raise fault(f"`{path.name}` holds no table; give each one a header and at least one row below.")
    return DataFile(path, files, tuple(tables), tuple(skipped))


def read_files(path: Path) -> dict[Path, bytes]:
    try:
        inside = sorted(path.iterdir()) if path.is_dir() else None
    except OSError as error:
        raise fault(f"`{path}` cannot be read ({error.strerror}); choose a folder that you can open.") from None
    if inside is None:
        return {path: read_bytes(path)}
    named = [file for file in inside if file.suffix.lower() in SUFFIXES and not file.name.startswith(_HIDDEN)]
    if len(named) > _MOST_FILES:
        raise fault(f"`{path.name}` holds over {_MOST_FILES} data files; put those of this model in a folder.")
    return {file: read_bytes(file) for file in named if file.is_file()}


def address_of(path: Path, source: Source) -> str:
    """Relative where the file lies with the model, so that the two can move together."""
    folder = source.folder
    near = path.relative_to(folder).as_posix() if folder and path.is_relative_to(folder) else ""
    return near if near and near not in source.files else path.as_posix()
