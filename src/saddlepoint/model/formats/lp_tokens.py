"""The words, numbers and signs of an LP file."""

import re
from collections.abc import Iterator

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.formats.places import shown, span_at

_FIRST = r"""\w!"#$%&()?@`'{}|~"""
_LATER = _FIRST + r"\u0300-\u036f/,.;"
_IN_KEY = _LATER + r"+*^:<>=-"  # a label may hold any sign
_GUROBI_KEY = rf"\[(?:[{_IN_KEY}]|\[[{_IN_KEY}]*+\])*+\]"  # x[1,a+b]
_PULP_KEY = rf"_\((?:'[{_IN_KEY}]*?'|\"[{_IN_KEY}]*?\")(?=[,)])|,_'[{_IN_KEY}]*?'(?=[,)])"  # x_('a*b',_'c')
_ALONE = r"(?![^\s\\])(?![^\S\n]*+(?:[:<>=*^]|free\b))"  # else it is a name that only looks like a heading
_HEADINGS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject[ \t]+to:?|such[ \t]+that:?|st\.?|s\.t\.?|lazy[ \t]+constraints|user[ \t]+cuts",
    "unknown": r"general[ \t]+constraints|pwlobj|pwl|scenario",
    "bounds": r"bounds?",
    "generals": r"gen(?:erals?)?|integers?",
    "binaries": r"bin(?:ary|aries)?",
    "semis": r"semi-continuous|semis?",
    "sos": r"sos",
    "end": r"end",
}
HEADINGS = frozenset(_HEADINGS)
_TOKEN = re.compile(
    rf"^[^\S\n]*+(?i:{'|'.join(f'(?P<{kind}>{words})' for kind, words in _HEADINGS.items())})(?i:{_ALONE})"
    r"|(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)"
    r"|(?P<arrow>->)|(?P<sign>[-+])|(?P<relation>[<>]=?|=[<>=]?)"
    rf"|(?P<name>[{_FIRST}](?:{_PULP_KEY}|[{_LATER}])*+(?:{_GUROBI_KEY}[{_LATER}]*+)*+)"
    r"|(?P<comment>\\.*)|(?P<mark>\S)",
    re.MULTILINE,
)


class Tokens:
    """A cursor. `kind` is a group of the pattern above, or the mark itself, or empty at the end of the text."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._stream = _scanned(text)
        self.kind, self.word, self.start = "", "", 0
        self.next = next(self._stream)
        self.previous_end = 0
        self.take()

    def take(self) -> str:
        word, self.previous_end = self.word, self.start + len(self.word)
        self.kind, self.word, self.start = self.next
        self.next = next(self._stream)
        return word

    def skip(self, kind: str) -> bool:
        return self.kind == kind and bool(self.take())

    def expect(self, kind: str, what: str) -> str:
        if self.kind != kind:
            raise self.unexpected(what)
        return self.take()

    @property
    def begins_line(self) -> bool:
        return self.text.find("\n", self.previous_end, self.start) >= 0

    @property
    def is_label(self) -> bool:
        return self.kind in ("name", "number") and self.next[0] == ":"

    @property
    def ends_section(self) -> bool:
        return not self.kind or self.kind in HEADINGS

    def fault(self, text: str) -> InputError:
        return fault(text, span_at(self.text, self.start, len(self.word)))

    def unexpected(self, what: str) -> InputError:
        if not self.kind:
            return self.fault(f"the file ends too early; check that it is whole, and add {what}.")
        return self.fault(f"{shown(self.word)} cannot stand here; write {what}.")


def _scanned(text: str) -> Iterator[tuple[str, str, int]]:
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        if kind != "comment":
            word = match[kind]
            yield word if kind == "mark" else kind, word, match.start(kind)
    ending = "", "", len(text.rstrip())
    while True:
        yield ending
