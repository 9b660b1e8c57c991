"""Which columns and rows of the `.mps` the words of an `.aux` stand for."""

import re
from dataclasses import dataclass

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.formats.aux_reader import Follower, Word
from saddlepoint.model.formats.listing import Listing, Names
from saddlepoint.model.formats.places import shown, span_at

Members = dict[int, int]  # a listing's column or row, and the offset at which the `.aux` names it


@dataclass(frozen=True)
class Finder:
    follower: Follower
    listing: Listing
    file: str

    def columns(self, order: list[int]) -> Members:
        return self._members(self.follower.columns, self.listing.columns, order, "column")

    def rows(self, order: list[int]) -> Members:
        found = self._members(self.follower.rows, self.listing.rows, order, "row")
        for row in sorted(found.keys() & {self.listing.objective, *self.listing.reported}):
            name = list(self.listing.rows.numbers)[row]
            raise self.fault(f"{shown(name)} is an `N` row, which limits nothing; list only constraints.", found[row])
        return found

    def fault(self, text: str, offset: int, length: int = 1) -> InputError:
        return fault(text, span_at(self.follower.text, offset, length))

    def _members(self, words: list[Word], names: Names, order: list[int], noun: str) -> Members:
        """A name may be a number, so one word that is only a name makes names of the whole list."""
        are_names = self.follower.by_name or any(w.text in names.numbers and not _is_position(w) for w in words)
        found: Members = {}
        for word in words:
            member = (
                self._at(word, order, noun) if _is_position(word) and not are_names else self._named(word, names, noun)
            )
            if member in found:
                raise self.fault(
                    f"the {noun} {shown(word.text)} is listed twice; keep one.", word.offset, len(word.text)
                )
            found[member] = word.offset
        return found

    def _at(self, word: Word, order: list[int], noun: str) -> int:
        if not 0 <= int(word.text) < len(order):
            text = (
                f"there is no {noun} {shown(word.text)} among the {counted(len(order), noun)} that `{self.file}` gives"
            )
            mend = "count from 0" + (", and leave out the objective" if noun == "row" else "")
            raise self.fault(f"{text}; {mend}.", word.offset, len(word.text))
        return order[int(word.text)]

    def _named(self, word: Word, names: Names, noun: str) -> int:
        if word.text not in names.numbers:
            otherwise = "use its name there." if self.follower.by_name else "list them all by name or all by position."
            mend = suggestion(word.text[:255], list(names.numbers)[:5000], otherwise)
            raise self.fault(
                f"`{self.file}` has no {noun} named {shown(word.text)}; {mend}", word.offset, len(word.text)
            )
        return names.numbers[word.text]


def _is_position(word: Word) -> bool:
    return re.fullmatch(r"-?[0-9]{1,100}", word.text) is not None
