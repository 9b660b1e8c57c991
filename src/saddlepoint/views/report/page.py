"""A report as HTML: one file, with no script and nothing to fetch. The PDF is set from the same markup."""

import base64
import html
import math
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files

from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.grid import Grid
from saddlepoint.views.common.wording import printable
from saddlepoint.views.report.document import Item, Picture, Point, Report
from saddlepoint.views.tables.listings import Listing

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_TAGS = {"heading": "h3", "code": "pre"}
Limits = tuple[int, int]  # the rows and columns of a table that are shown


def html_bytes(report: Report, pictures: Sequence[Picture]) -> bytes:
    images = {picture.figure: _image(picture) for picture in pictures}
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{_safe(report.title)}</title>\n<style>\n{style('page')}</style>"
    )
    main = body(report, images.__getitem__, (200, 30))
    page = f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n<body><main>\n{main}\n</main></body>\n</html>\n'
    return page.encode()


def style(name: str) -> str:
    return (files("saddlepoint.resources") / "report" / f"{name}.css").read_text("utf-8")


def body(report: Report, image: Callable[[Figure], str], limits: Limits) -> str:
    lines = [f"<h1>{_safe(report.title)}</h1>", f'<p class="note">{_safe(report.byline)}</p>']
    for part in report.parts:
        lines += [f"<h2>{_safe(part.title)}</h2>", *(_item(item, limits) for item in part.items)]
        lines += map(image, part.figures)
    return "\n".join(lines)


def _safe(text: str) -> str:
    return html.escape(printable(text))


def _image(picture: Picture) -> str:
    """Inside `img`, an SVG can run nothing, and its ids cannot clash with another's."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(picture.data).decode()}"
    words = _safe(f"{picture.figure.title}. {picture.figure.note}".strip())
    return f'<img src="{source}" alt="{words}" width="{picture.width}" height="{picture.height}">'


def _item(item: Item, limits: Limits) -> str:
    if isinstance(item, Listing):
        return "\n".join(_table(item, *limits))
    if isinstance(item, Point):
        sign = f'<span class="{item.tone}">{item.sign}</span>'
        return f'<p class="point">{sign} <b>{_safe(item.title)}</b><br>{_safe(item.detail)}</p>'
    tag = _TAGS.get(item.kind, "p")
    words = _safe(item.words) if tag == "pre" else _safe(item.words).replace("\n", "<br>")
    return f'<{tag} class="{item.kind}">{words}</{tag}>'


def _table(listing: Listing, most_rows: int, most_columns: int) -> Iterator[str]:
    grid = listing.grid
    rows, columns = grid.values[:most_rows, :most_columns].shape
    if listing.caption:
        yield f'<p class="caption">{_safe(listing.caption)}</p>'
    titles = "".join(f'<th align="right">{_safe(title)}</th>' for title in grid.column_titles[:columns])
    yield f'<div class="wide"><table cellspacing="0"><thead><tr><th></th>{titles}</tr></thead>'
    for row in range(rows):
        cells = "".join(f'<td align="right">{_shown(grid, row, column)}</td>' for column in range(columns))
        yield f"<tr><td>{_safe(grid.row_title(row) if grid.row_title else '')}</td>{cells}</tr>"
    yield "</table></div>"
    if rows * columns < grid.values.size:
        part = f"These are the first {rows * columns:,} of {grid.values.size:,} numbers"
        yield f'<p class="note">{part}. A report as a workbook or CSV file has them all.</p>'


def _shown(grid: Grid, row: int, column: int) -> str:
    value = float(grid.values[row, column])
    if column in grid.yes_no_columns and value in (0, 1):
        return "Yes" if value else "No"
    return "–" if math.isnan(value) else number(value)
