"""Lines of a model's text, found again after an edit."""

from saddlepoint.model.base.diagnostics import Span


def whole_line(span: Span, text: str) -> Span:
    start, end = text.rfind("\n", 0, span.start) + 1, text.find("\n", span.start)
    return Span(start, len(text) if end < 0 else end, span.line, 1)


def relocate_span(span: Span, old: str, new: str) -> Span:
    """Where the span's line stands now: the nearest line with the same words, or failing that the same number."""
    line, lines = whole_line(span, old), new.split("\n")
    words = old[line.start : line.end]
    same = (place for place, other in enumerate(lines, 1) if other == words)
    number = min(same, key=lambda place: abs(place - span.line), default=min(span.line, len(lines)))
    start = sum(len(earlier) + 1 for earlier in lines[: number - 1])
    return Span(start, start + len(lines[number - 1]), number, 1)


def offset_of(text: str, position: int) -> int:
    """Python's offset for one of Qt's positions, which count UTF-16 units."""
    if text.isascii():
        return position
    return len(text.encode("utf-16-le", "surrogatepass")[: 2 * position].decode("utf-16-le", "surrogatepass"))
