"""Every table of a file, each with the options that read just that one."""

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.tables.cells import Sheet
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.reading import read_page, read_sheet


def find_tables(data: bytes, name: str) -> list[tuple[Options, Sheet]]:
    """In the order of the visible sheets. A file that cannot be opened raises its fault."""
    found = []
    for title in read_page(data, name, Options()).visible or ("",):
        options = Options(sheet=title)
        try:
            found.append((options, read_sheet(data, name, options)))
        except InputError:
            continue
    return found
