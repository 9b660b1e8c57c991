"""Looks for a number's past values in the workbooks that the model reads already."""

from contextlib import suppress
from pathlib import Path

from saddlepoint.model.authoring.analysis import Analysis
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.tables.blocks import find_tables
from saddlepoint.model.tables.cells import folded


def find_past_sheet(analysis: Analysis, name: str) -> tuple[Path, str] | None:
    """The only sheet with a column for each entry, whose rows are not things that a decision is about."""
    if name not in analysis.indices or len(analysis.indices[name].axes) != 1:
        return None
    [entries] = _labels(analysis, name)
    planned = [labels for line in analysis.document.having("var") for labels in _labels(analysis, line.name)]
    found = []
    for file, data in analysis.data_files.items():
        path = (analysis.source.folder or Path()) / file
        with suppress(InputError):
            for options, sheet in (
                find_tables(data, file) if not analysis.source.outside(file) and path.is_file() else ()
            ):
                cases = {folded(row[0]) for row in sheet.rows[1:]}
                is_wide = entries <= set(map(folded, sheet.rows[0]))
                if options.sheet and is_wide and not any(cases <= labels for labels in planned):
                    found.append((path, options.sheet))
    return found[0] if len(found) == 1 else None


def _labels(analysis: Analysis, name: str) -> list[set[str]]:
    axes = analysis.indices[name].axes if name in analysis.indices else ()
    return [{folded(str(element)) for element in axis.elements} for axis in axes]
