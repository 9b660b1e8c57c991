"""SDPA's sparse format: minimize c·x such that x1 F1 + … + xm Fm - F0 is positive semidefinite, with x free."""

import re
from collections.abc import Iterator
from itertools import accumulate
from math import inf
from typing import NamedTuple

import numpy as np

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.formats.listing import LARGEST, Listing, not_a_number, number_in, too_large
from saddlepoint.model.formats.places import shown

_MOST_CELLS = 30_000_000  # blocks are held whole, however few entries the file gives
_MOST_ROWS = 2_000_000
_WORD = re.compile(r"[^\s,(){}=]+")
_REMARK = re.compile(r'["*]')


class _Word(NamedTuple):
    text: str
    start: int


def read_sdpa(text: str) -> Listing:
    return _Reader(text).read()


class _Reader:
    def __init__(self, text: str) -> None:
        self.listing = Listing(text)
        self.lines = self._lines(text)
        self.integer_marks: list[_Word] = []

    def read(self) -> Listing:
        listing = self.listing
        count = self._read_integer(self._words(1, "the number of variables")[0], 1, _MOST_CELLS)
        blocks = self._read_integer(self._words(1, "the number of blocks")[0], 1, _MOST_CELLS)
        words = self._words(blocks, "the sizes of the blocks")
        sizes = self._sizes(words)
        listing.objective = listing.add_row("objective", words[0].start)
        for place, word in enumerate(self._words(count, "the costs")):
            listing.add_term(0, listing.columns.add(f"x{place + 1}", word.start), self._number(word))
        listing.lower = dict.fromkeys(range(count), -inf)
        rows = [self._add_rows(block, size, words[block].start) for block, size in enumerate(sizes)]
        self._add_entries(count, sizes, rows)
        listing.integer = {self._read_integer(word, 1, count) - 1 for word in self.integer_marks}
        return listing

    def _lines(self, text: str) -> Iterator[list[_Word]]:
        """SCIP-SDP lists whole-number variables in what look like comments: `*INTEGER`, then `*3`."""
        start, in_integers = 0, False
        for line in text.split("\n"):
            remark = _REMARK.search(line)
            end, bare = remark.start() if remark else len(line), line.strip().upper()
            if bare == "*RANK1":
                raise self.listing.fault("a demand for rank one cannot be solved; remove this section.", start, 6)
            in_integers = in_integers or bare == "*INTEGER"
            if in_integers and (listed := re.match(r"\s*\*\s*([0-9]+)", line)):
                self.integer_marks.append(_Word(listed[1], start + listed.start(1)))
            if words := [_Word(match[0], start + match.start()) for match in _WORD.finditer(line, 0, end)]:
                yield words
            start += len(line) + 1

    def _fault(self, text: str, word: _Word) -> InputError:
        return self.listing.fault(text, word.start, len(word.text))

    def _words(self, count: int, what: str) -> list[_Word]:
        """They may run over several lines. Text after the last, such as `= mDIM`, is a remark."""
        words: list[_Word] = []
        while len(words) < count:
            line = next(self.lines, None)
            if line is None:
                text = f"the file ends before {what}; check that it is whole."
                raise self.listing.fault(text, len(self.listing.text.rstrip()), 0)
            words += line
        if len(words) > count and number_in(words[count].text) is not None:
            mend = "check them against the counts at the top of the file"
            raise self._fault(f"{what} should be {count:,} in number, and here is one more; {mend}.", words[count])
        return words[:count]

    def _number(self, word: _Word) -> float:
        value = number_in(word.text)
        if value is None or abs(value) >= LARGEST:
            raise self._fault(not_a_number(word.text) if value is None else too_large(word.text), word)
        return value

    def _read_integer(self, word: _Word, low: int, high: int) -> int:
        value = number_in(word.text)
        if value is None or not low <= value <= high or value % 1:
            raise self._fault(f"{shown(word.text)} cannot stand here; write a whole number, {low:,} to {high:,}.", word)
        return int(value)

    def _sizes(self, words: list[_Word]) -> list[int]:
        """Negative for a diagonal block, as one of a single cell is too."""
        sizes, cells, rows = [], 0, 0
        for word in words:
            size = self._read_integer(word, -_MOST_CELLS, _MOST_CELLS)
            cells, rows = cells + max(size, 0) ** 2, rows + max(-size, 1)
            if size == 0 or cells > _MOST_CELLS or rows > _MOST_ROWS:
                mend = f"keep to {_MOST_CELLS:,} cells and {_MOST_ROWS:,} diagonal entries in all"
                raise self._fault(f"this block is empty, or too large to hold; {mend}.", word)
            sizes.append(-1 if size == 1 else size)
        return sizes

    def _add_rows(self, block: int, size: int, start: int) -> int:
        """One row for a matrix, or one for each entry of a diagonal block. Returns the first."""
        first, name = len(self.listing.limits), f"block{block + 1}"
        for entry in [name] if size >= -1 else [f"{name}[{place + 1}]" for place in range(-size)]:
            self.listing.add_row(entry, start, low=0.0)
        return first

    def _entries(self, count: int, sizes: list[int]) -> Iterator[tuple[int, int, int, int, float]]:
        """Column (NONE for F0), block, row and column within it, and the value as it enters the sum."""
        seen: set[tuple[int, int, int, int]] = set()
        for words in self.lines:
            if len(words) != 5:
                text = "this line has too many numbers or too few; write `MATRIX BLOCK ROW COLUMN VALUE`."
                raise self._fault(text, words[min(5, len(words) - 1)])
            matrix, block = self._read_integer(words[0], 0, count), self._read_integer(words[1], 1, len(sizes)) - 1
            i, j = sorted(self._read_integer(word, 1, abs(sizes[block])) - 1 for word in words[2:4])
            if i != j and sizes[block] < 0:
                raise self._fault(
                    "this entry is off the diagonal of a diagonal block; make its size positive.", words[2]
                )
            if (matrix, block, i, j) in seen:
                raise self._fault("this entry, or its mirror image, is given twice; keep one.", words[0])
            seen.add((matrix, block, i, j))
            yield matrix - 1 if matrix else NONE, block, i, j, self._number(words[4]) * (1 if matrix else -1)

    def _add_entries(self, count: int, sizes: list[int], rows: list[int]) -> None:
        areas = [max(size, 0) ** 2 for size in sizes]
        starts = [0, *accumulate(areas)]
        cells, columns, values = [], [], []
        for column, block, i, j, value in self._entries(count, sizes):
            if sizes[block] < 0:
                self.listing.add_term(rows[block] + i, column, value)
                continue
            for cell in {i * sizes[block] + j, j * sizes[block] + i}:
                cells.append(starts[block] + cell)
                columns.append(column)
                values.append(value)
        if starts[-1]:
            self.listing.matrices = Rows.of_terms(starts[-1], cells, columns, values), np.repeat(rows, areas)
