"""A report as HTML: one file, with no script and nothing to fetch."""

import base64
import html
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files

from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.wording import printable
from saddlepoint.views.report.document import Picture, Point, Report, Text, TextTable
from saddlepoint.views.report.reading import as_texts, readable
from saddlepoint.views.tables.listings import Listing

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_TAGS = {"heading": "h3", "code": "pre"}
_MOST_ACROSS = 8  # columns of numbers; more go on below, so that the page prints whole


def html_bytes(report: Report, pictures: Sequence[Picture]) -> bytes:
    images = {picture.figure: _image(picture) for picture in pictures}
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{_safe(report.title)}</title>\n<style>\n{style('page')}</style>"
    )
    main = _body(report, images.__getitem__)
    page = f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n<body><main>\n{main}\n</main></body>\n</html>\n'
    return page.encode()


def style(name: str) -> str:
    return (files("saddlepoint.resources") / "report" / f"{name}.css").read_text("utf-8")


def _body(report: Report, image: Callable[[Figure], str]) -> str:
    lines = [f"<h1>{_safe(report.title)}</h1>", f'<p class="note">{_safe(report.byline)}</p>']
    for part in report.parts:
        lines.append(f"<h2>{_safe(part.title)}</h2>")
        lines += (image(item) if isinstance(item, Figure) else item_html(item, part.is_given) for item in part.items)
    return "\n".join(lines)


def _safe(text: str) -> str:
    return html.escape(printable(text))


def _image(picture: Picture) -> str:
    """Inside `img`, an SVG can run nothing, and its ids cannot clash with another's."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(picture.data).decode()}"
    words = _safe(f"{picture.figure.title}. {picture.figure.note}".strip())
    return f'<img src="{source}" alt="{words}" width="{picture.width}" height="{picture.height}">'


def item_html(item: Text | Point | Listing | TextTable, is_given: bool) -> str:
    if isinstance(item, Listing | TextTable):
        return "\n".join(_table(readable(item, is_given) if isinstance(item, Listing) else item))
    if isinstance(item, Point):
        sign = f'<span class="{item.tone}">{item.sign}</span>'
        return f'<p class="point">{sign} <b>{_safe(item.title)}</b><br>{_safe(item.detail)}</p>'
    tag = _TAGS.get(item.kind, "p")
    words = _safe(item.words) if tag == "pre" else _safe(item.words).replace("\n", "<br>")
    return f'<{tag} class="{item.kind}">{words}</{tag}>'


def _table(table: TextTable) -> Iterator[str]:
    rows, count = as_texts(table), len(table.sides)
    if caption := table.caption or ("" if rows else ", ".join(table.headings[1:])):
        yield f'<p class="caption">{_safe(caption)}</p>'

    def line(tag: str, cells: Sequence[str], columns: list[int]) -> str:
        sides = {"<": "left", ">": "right"}
        return "".join(f'<{tag} align="{sides[table.sides[k]]}">{_safe(cells[k])}</{tag}>' for k in columns)

    for start in range(1, count if rows else 0, _MOST_ACROSS):
        columns = [0, *range(start, min(start + _MOST_ACROSS, count))]
        head = f"<thead><tr>{line('th', table.headings, columns)}</tr></thead>" if table.headings else ""
        yield f'<div class="{"wide" if head else "plan"}"><table>{head}'
        yield from (f"<tr>{line('td', row, columns)}</tr>" for row in rows)
        yield "</table></div>"
    if table.note:
        yield f'<p class="note">{_safe(table.note)}</p>'
