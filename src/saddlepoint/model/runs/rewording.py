"""A result's message in other words, and the keys that results of earlier releases lack.

This is the one module that reads a message, and only one that came without its keys or in an earlier wording.
"""

from dataclasses import astuple, replace

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.wording import STANDARD, Terms, in_words

_STORED_NO_EQUILIBRIUM = "There is no equilibrium"  # as earlier releases wrote it, whatever we write now
_PLACEHOLDER = "\0"


def reword(result: Result, terms: Terms = STANDARD, with_findings: bool = True) -> str:
    result = upgrade(result)
    if result.note is None or in_words(result, result.note) != result.message:
        return _edit_stored(result, terms, with_findings)
    return in_words(result if with_findings else replace(result, findings=()), result.note, terms)


def upgrade(result: Result) -> Result:
    """Fills `note` and `no_equilibrium` for a result that was stored with its message alone.

    The note is what stands in the gap when the result is worded around a placeholder, so no label is taken for it.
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


def _edit_stored(result: Result, terms: Terms, with_findings: bool) -> str:
    """The last resort, for a message that `in_words` would not write today: only its text is known."""
    message = result.message
    if not with_findings:
        findings = in_words(result).removeprefix(in_words(replace(result, findings=())))
        message = message.removesuffix(findings)
    for standard, wanted in zip(astuple(STANDARD), astuple(terms), strict=True):
        if isinstance(standard, str):
            message = message.replace(standard, wanted)
    if result.objective is not None:
        head, found, tail = message.rpartition(f" {number(result.objective)}")
        if found and not tail[:1].isdigit():
            message = f"{head} {number(result.objective, terms.objective_digits)}{tail}"
    return message
