"""The default of every dispatch on a function: none is treated as if it were another."""

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.core.program import Definition


def unsupported(definition: Definition, lacking: str) -> InputError:
    text = f"`{definition.function}` has no {lacking}, which this method needs; choose another, or write it otherwise."
    return fault(text, definition.span)
