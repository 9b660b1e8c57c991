"""An `.aux` file, by position or by name: the follower's part of a bilevel program, as yet without its `.mps`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.formats.listing import LARGEST, not_a_number, number_in, too_large
from saddlepoint.model.formats.places import shown, span_at

_ROW_WORDS = ("CONSTRS", "CONSTR", "CONSTS")
_KEYS = {key: key for key in ("N", "M", "LC", "LR", "LO", "OS", "IC", "IB", "@NAME", "@MPS")}
_KEYS |= {"@NUMVARS": "N", **{f"@NUM{word}": "M" for word in _ROW_WORDS}}
_BEGINS = {"@VARSBEGIN": "LC", **{f"@{word}BEGIN": "LR" for word in _ROW_WORDS}}
_ENDS = {"@VARSEND": "LC", **{f"@{word}END": "LR" for word in _ROW_WORDS}}
_REPEATED = ("LC", "LR", "LO", "IC")


class Word(NamedTuple):
    text: str
    offset: int

    def parts(self, at_last: bool = False) -> tuple["Word", "Word"]:
        """Split at the first space or the last, since a fixed MPS file may have spaces in its names."""
        head, *rest = self.text.rsplit(None, 1) if at_last else self.text.split(None, 1)
        tail = "".join(rest)
        return Word(head, self.offset), Word(tail, self.offset + len(self.text) - len(tail))


@dataclass(frozen=True)
class Follower:
    """`columns` and `rows` are names or positions. With a `budget` the leader interdicts, at `prices`."""

    text: str
    title: str
    by_name: bool
    columns: list[Word]
    rows: list[Word]
    costs: list[float]
    sign: float
    prices: list[float]
    budget: float | None
    budget_offset: int


def read_aux(text: str) -> Follower:
    return _Reader(text).read()


def _lines(text: str) -> Iterator[Word]:
    return (Word(match[0].rstrip(), match.start()) for match in re.finditer(r"\S.*", text))


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.lines = text, _lines(text)
        self.given: dict[str, list[Word]] = defaultdict(list)
        self.section, self.by_name = "", False

    def fault(self, text: str, word: Word) -> InputError:
        return fault(text, span_at(self.text, word.offset, len(word.text)))

    def read(self) -> Follower:
        for line in self.lines:
            self._line(line)
        self._check_counts()
        given = self.given
        return Follower(
            text=self.text,
            title="".join(word.text for word in given["@NAME"]),
            by_name=self.by_name,
            columns=given["LC"],
            rows=given["LR"],
            costs=[self._number(word) for word in given["LO"]],
            sign=self._sign(),
            prices=[self._number(word) for word in given["IC"]],
            budget=self._budget(),
            budget_offset=given["IB"][0].offset if given["IB"] else 0,
        )

    def _line(self, line: Word) -> None:
        """Older files have no word for a list's end, so any keyword ends one."""
        head, rest = line.parts()
        key = head.text.upper()
        if key in _BEGINS or key in _ENDS:
            if rest.text or (key in _ENDS and _ENDS[key] != self.section):
                mend = "begin each list with `@VARSBEGIN` or `@CONSTRSBEGIN`, alone on its line"
                raise self.fault(f"{shown(line.text)} does not begin or end a list here; {mend}.", line)
            self.section, self.by_name = _BEGINS.get(key, ""), True
        elif self.section and not key.startswith("@"):
            self._member(line)
        elif key in _KEYS:
            self.section = ""
            self._value(_KEYS[key], head, rest)
        else:
            otherwise = "use `N`, `M`, `LC`, `LR`, `LO` and `OS`, or `@NUMVARS` and its like."
            mend = suggestion(key[:60], [*_KEYS, *_BEGINS, *_ENDS], otherwise)
            raise self.fault(f"{shown(head.text)} is no key of a bilevel file; {mend}", head)

    def _member(self, line: Word) -> None:
        if self.section == "LC":
            line, cost = line.parts(at_last=True)
            if not cost.text:
                text = f"{shown(line.text)} has no coefficient in the follower's objective; write one after it, even 0."
                raise self.fault(text, line)
            self.given["LO"].append(cost)
        self.given[self.section].append(line)

    def _value(self, key: str, head: Word, value: Word) -> None:
        if not value.text and head.text.startswith("@"):
            value = next(self.lines, value)
        if not value.text or value.text.startswith("@"):
            raise self.fault(f"{shown(head.text)} has no value; write one after it.", head)
        if self.given[key] and key not in _REPEATED:
            raise self.fault(f"{shown(head.text)} is given twice; keep one.", head)
        self.given[key].append(value)

    def _number(self, word: Word) -> float:
        value = number_in(word.text)
        if value is None or abs(value) >= LARGEST:
            raise self.fault(not_a_number(word.text) if value is None else too_large(word.text), word)
        return value

    def _check_counts(self) -> None:
        """They are only compared with what is listed, and show that a file was cut short."""
        for key, keyword, listed, noun in (("N", "@NUMVARS", "LC", "column"), ("M", "@NUMCONSTRS", "LR", "row")):
            count = len(self.given[listed])
            if not self.given[key]:
                mend = f"add `{keyword if self.by_name else key}` and that number"
                raise self.fault(f"the file does not say how many {noun}s the follower has; {mend}.", Word("", 0))
            if number_in((stated := self.given[key][0]).text) != count:
                text = f"{shown(stated.text)} is the count of the follower's {noun}s, but the file lists {count:,}"
                raise self.fault(f"{text}; mend the count or the list.", stated)
        columns, costs, stated = len(self.given["LC"]), len(self.given["LO"]), self.given["N"][0]
        if not columns:
            raise self.fault("the follower has nothing to decide; give it a column, or open the `.mps` alone.", stated)
        if costs != columns:
            text = f"the follower has {counted(columns, 'column')} and {counted(costs, 'objective coefficient')}"
            raise self.fault(f"{text}; write one `LO` line for each `LC` line.", stated)

    def _sign(self) -> float:
        mend = "write `OS 1` if it minimizes, or `OS -1` if it maximizes"
        for word in self.given["OS"]:
            if (sign := self._number(word)) not in (1, -1):
                raise self.fault(f"{shown(word.text)} cannot be the follower's sense; {mend}.", word)
            return sign
        if not self.by_name:
            raise self.fault(f"the follower's objective has no sense; {mend}.", self.given["LO"][-1])
        return 1.0

    def _budget(self) -> float | None:
        prices, budget = self.given["IC"], self.given["IB"]
        if bool(prices) != bool(budget):
            text = "interdiction needs both costs and a budget; write one `IC` line for each column, and one `IB` line."
            raise self.fault(text, (prices or budget)[-1])
        return self._number(budget[0]) if budget else None
