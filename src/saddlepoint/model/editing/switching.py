"""Statements that are switched off. To the language they are comments; edits still keep them up to date."""

import re
from dataclasses import replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.spans import line_end, line_start, whole_lines
from saddlepoint.model.language.document import BLOCK_WORDS, Document, parse
from saddlepoint.model.language.syntax import Statement

MARK = "#off: "
_MARKS = re.compile(rf"^(?:{MARK})+", re.MULTILINE)
_END = re.compile(rf"^(?:{MARK})*[^\S\n]*end\b", re.MULTILINE)


def reveal_switched_off(text: str) -> Document:
    """With the statements that are off. Marks are read as spaces, so that every position holds in `text`."""
    if MARK in text:
        document = parse(_MARKS.sub(lambda marks: " " * len(marks.group()), text))
        if not document.diagnostics:
            return replace(document, text=text)
    return parse(text)


def is_off(document: Document, statement: Statement) -> bool:
    return document.text.startswith(MARK, line_start(document.text, statement.span.start))


def members(document: Document, block: Statement) -> list[Statement]:
    return [line for line in document.statements if line.block is block]


def extent(document: Document, statement: Statement) -> tuple[int, int]:
    """The statement's whole lines; for a block, down to its `end`."""
    start, end = whole_lines(document.text, statement)
    if statement.keyword in BLOCK_WORDS:
        closing = _END.search(document.text, [statement, *members(document, statement)][-1].span.end)
        end = line_end(document.text, closing.start()) if closing else end
    return start, end


def switch_statement(document: Document, statement: Statement) -> str:
    """Off if it was on, and on if it was off."""
    if statement.block and is_off(document, statement.block):
        raise fault(f"`{statement.block.name}` is switched off as a whole; switch that on first.")
    start, end = extent(document, statement)
    lines = re.findall(r"[^\n]*\n|[^\n]+", document.text[start:end])
    was_off = is_off(document, statement)
    changed = (line.removeprefix(MARK) if was_off else MARK + line for line in lines)
    return document.text[:start] + "".join(changed) + document.text[end:]
