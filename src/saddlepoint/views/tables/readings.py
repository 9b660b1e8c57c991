"""How each table was read: its file, sheet and range, and what was left out."""

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.result import Reading, Result
from saddlepoint.views.tables.listings import Section

TITLE = "How the tables were read"
_MOST_LINES = 12  # for a terminal


def reading_sections(result: Result) -> list[Section]:
    return [Section(TITLE, "", [], _sentences(result))] if result.readings else []


def reading_lines(result: Result) -> list[str]:
    sentences = _sentences(result)
    more = [f"  … and {len(sentences) - _MOST_LINES:,} more; --json has all"] * (len(sentences) > _MOST_LINES)
    return [TITLE, *(f"  {sentence}" for sentence in sentences[:_MOST_LINES]), *more] if sentences else []


def _sentences(result: Result) -> list[str]:
    """One for all the params that read the same cells alike. Those with something to say come first."""
    readers: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for reading in sorted(result.readings, key=lambda reading: not reading.notes):
        readers.setdefault((_place(reading), reading.notes), []).append(reading.name)
    return [
        " ".join([f"{listed(names, most=len(names))}: {place}.", *notes]) for (place, notes), names in readers.items()
    ]


def _place(reading: Reading) -> str:
    sheet = f" of sheet {reading.sheet}" if reading.sheet else ""
    return f"{reading.range}{sheet} in {reading.file}"
