"""A stored result's message in other words, and the keys that results of earlier releases lack."""

from dataclasses import replace

from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.wording import STANDARD, Terms, in_words

_STORED_NO_EQUILIBRIUM = "There is no equilibrium"  # as earlier releases wrote it, whatever we write now
_PLACEHOLDER = "\0"


def reword(result: Result, terms: Terms = STANDARD, with_findings: bool = True) -> str:
    """A message that `in_words` did not write, such as an error's, is returned as it is."""
    result = upgrade(result)
    if result.note is None or in_words(result, result.note) != result.message:
        return result.message
    return in_words(result if with_findings else replace(result, findings=()), result.note, terms)


def upgrade(result: Result) -> Result:
    """Fills `note` and `no_equilibrium` for a result that was stored with its message alone.

    This is the one place that reads a message. The note is what stands in the gap when the result is worded around a
    placeholder, so a label cannot be taken for it.
    """
    message = result.message
    if result.note is not None:
        return result
    if result.status is Status.INFEASIBLE and message.startswith(_STORED_NO_EQUILIBRIUM):
        return replace(result, no_equilibrium=True)
    if in_words(result) == message:
        return replace(result, note="")
    before, gap, after = in_words(result, _PLACEHOLDER).partition(_PLACEHOLDER)
    if gap and message.startswith(before) and message.endswith(after):
        return replace(result, note=message.removeprefix(before).removesuffix(after))
    return result
