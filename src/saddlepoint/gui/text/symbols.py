"""What the name under the pointer stands for."""

from typing import TYPE_CHECKING

from saddlepoint.model.base.phrases import counted, listed, number
from saddlepoint.model.core.index import Index
from saddlepoint.model.language.syntax import Statement
from saddlepoint.model.language.tokens import tokens
from saddlepoint.model.language.vocabulary import ATTRIBUTES, FAMILIES, FUNCTIONS, STATEMENTS

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Analysis

_MENTIONS = ("change", "fix", "distribution", "option")


def word_at(text: str, offset: int) -> str:
    start = max(text.rfind("\n", 0, offset) + 1, offset - 2000)
    for token in tokens(text[start : offset + 200]):
        if token.kind == "word" and token.span.start <= offset - start <= token.span.end:
            return token.text
    return ""


def definition(word: str, analysis: "Analysis") -> Statement | None:
    lines = (line for line in analysis.document.statements if line.keyword not in _MENTIONS)
    return next((line for line in lines if word and line.name == word), None)


def describe_symbol(word: str, analysis: "Analysis") -> str:
    line = definition(word, analysis)
    if line is None:
        hint = (FUNCTIONS | FAMILIES | ATTRIBUTES | STATEMENTS).get(word)
        return f"{word}: {hint}" if hint else ""
    heading = f"{word}: {STATEMENTS.get(line.keyword, line.keyword)}, line {line.span.line}"
    return "\n".join(filter(None, [line.label, heading, _extent(line, analysis)]))


def _extent(line: Statement, analysis: "Analysis") -> str:
    given = next((found for found in analysis.inputs if found.name == line.name), None)
    index = analysis.indices.get(line.name)
    if index is None and analysis.problem:
        index = next((rule.index for rule in analysis.problem.constraints if rule.name == line.name), None)
    if index is None or not index.axes:
        return f"= {number(given.values[0])}" if given else ""
    return _elements(index) if line.keyword == "set" else _size(index)


def _elements(index: Index) -> str:
    first = f": {listed(index.axes[0].elements)}" if len(index.axes) == 1 and index.size else ""
    return counted(index.size, "element") + first


def _size(index: Index) -> str:
    axes = " × ".join(f"{axis.name} ({len(axis.elements):,})".strip() for axis in index.axes)
    return f"{counted(index.size, 'entry', 'entries')}, over {axes}"
