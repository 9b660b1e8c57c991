"""The file names in a model's `table(…)` calls."""

from pathlib import Path

from saddlepoint.model.editing.spans import apply_edits, replacing
from saddlepoint.model.language.document import parse
from saddlepoint.model.language.syntax import Call, Text
from saddlepoint.model.language.tokens import quoted


def with_relative_addresses(text: str, folder: Path) -> str:
    """Files in the model's folder lose their full path, so that the two can move together."""
    calls = (line.body for line in parse(text).having("set", "param") if isinstance(line.body, Call))
    addresses = (call.arguments[0] for call in calls if call.function == "table" and call.arguments)
    paths = ((node, Path(node.value)) for node in addresses if isinstance(node, Text))
    inside = ((node, path.relative_to(folder)) for node, path in paths if path.is_relative_to(folder))
    return apply_edits(text, (replacing(node, quoted(path.as_posix())) for node, path in inside))
