"""Every table of a file, each with the options that read just that one."""

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.tables.cells import Sheet
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.reading import read_page, read_sheet, tables_on


def find_tables(data: bytes, name: str) -> list[tuple[Options, Sheet]]:
    """In the order of the visible sheets. A file that cannot be opened raises its fault."""
    found: list[tuple[Options, Sheet]] = []
    for title in read_page(data, name, Options()).visible or ("",):
        try:
            count = len(tables_on(read_page(data, name, Options(sheet=title))))
        except InputError:
            continue  # a sheet without a table
        choices = [Options(sheet=title, block=block if count > 1 else 0) for block in range(1, count + 1)]
        found += [(options, read_sheet(data, name, options)) for options in choices]
    return found
