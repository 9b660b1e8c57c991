"""A result for a person at a terminal: the answer in words, then as much of the numbers as fits a screen or two."""

from saddlepoint.model.core.result import Result
from saddlepoint.views.tables import text
from saddlepoint.views.tables.topics import text_sections


def format_result(result: Result, run_id: int | None) -> str:
    blocks = [
        [line for line in (result.title, result.summary) if line],
        [result.message],
        text.key_figures(result),
        *text_sections(result),
        text.check(result),
        [] if run_id is None else [f"Saved as run {run_id}."],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)
