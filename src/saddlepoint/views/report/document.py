"""A report as plain data, from which each format is written."""

from collections.abc import Iterator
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


Item = Text | Point | Listing


@dataclass(frozen=True)
class Part:
    title: str
    items: list[Item]
    figures: tuple[Figure, ...] = ()
    in_summary: bool = False  # a workbook has it on its first sheet


@dataclass(frozen=True)
class Report:
    title: str
    byline: str
    parts: list[Part]

    @property
    def figures(self) -> Iterator[Figure]:
        return (figure for part in self.parts for figure in part.figures)


def format_of(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise fault(f"`{path.name}` names no format of a report; end it in `.html`, `.pdf`, `.xlsx` or `.csv`.")
    return kind
