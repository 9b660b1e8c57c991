"""A report as plain data, from which each format is written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.tables.listings import Listing

FORMATS = {"html": "Web page", "pdf": "PDF document", "xlsx": "Excel workbook", "csv": "Plain table"}


@dataclass(frozen=True)
class Text:
    """`kind` is heading, note, lead, code, a tone, or nothing."""

    words: str
    kind: str = ""


@dataclass(frozen=True)
class Point:
    """An item of the check, or a step of the method."""

    sign: str
    tone: str
    title: str
    detail: str


@dataclass(frozen=True)
class Picture:
    """A format is given only the form that it needs."""

    figure: Figure
    data: bytes
    width: int
    height: int


@dataclass(frozen=True)
class TextTable:
    """`sides` has `<` or `>` for each column. Without `headings`, it is a list of titles and their sentences."""

    caption: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[str | float, ...]]
    sides: str
    note: str = ""


Item = Text | Point | Listing | TextTable | Figure


@dataclass(frozen=True)
class Part:
    title: str
    items: list[Item]
    in_summary: bool = False  # it is on the first page, or the first sheet
    is_given: bool = False  # its numbers are the user's own, and are not rounded


@dataclass(frozen=True)
class Report:
    title: str
    byline: str
    parts: list[Part]

    @property
    def figures(self) -> Iterator[Figure]:
        return (item for part in self.parts for item in part.items if isinstance(item, Figure))


def format_of(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise fault(f"`{path.name}` names no format of a report; end it in `.html`, `.pdf`, `.xlsx` or `.csv`.")
    return kind
