"""The lines of an MPS file, split into fields: by white space, or by the columns of the fixed form."""

import re
from collections.abc import Iterator

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.formats.listing import LARGEST, Listing, Names, not_a_number, number_in, too_large
from saddlepoint.model.formats.places import shown, span_at

_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")


class Cards:
    """A cursor: iterating moves `line` and `fields` over the lines that hold anything."""

    def __init__(self, listing: Listing, fixed: bool) -> None:
        self.listing, self.text, self.fixed = listing, listing.text, fixed
        self.section, self.line, self.start = "", "", 0
        self.vectors: dict[str, str] = {}
        self.fields: list[str] = []

    def __iter__(self) -> Iterator[list[str]]:
        start = 0
        for line in self.text.split("\n"):
            fields = line.split()
            if fields and line[0] != "*" and fields[0] != "*":
                if self.fixed and (match := _FIXED.fullmatch(line.rstrip().ljust(61))):
                    fields = [field.strip() for field in match.groups() if not field.isspace()]
                self.line, self.start, self.fields = line, start, fields
                yield fields
            start += len(line) + 1

    def offset(self, place: int) -> int:
        end = 0
        for field in self.fields[:place]:
            end = self.line.find(field, end) + len(field)
        return self.start + self.line.find(self.fields[place], end)

    def fault(self, text: str, place: int = 0) -> InputError:
        place = min(place, len(self.fields) - 1)
        return fault(text, span_at(self.text, self.offset(place), len(self.fields[place])))

    def expect(self, counts: tuple[int, ...], form: str) -> None:
        if len(self.fields) not in counts:
            raise self.fault(f"this line has too many fields or too few; write `{form}`.", max(counts))

    def limit(self, place: int) -> float:
        """A number that may be infinite."""
        value = number_in(self.fields[place])
        if value is None:
            raise self.fault(not_a_number(self.fields[place]), place)
        return value

    def number(self, place: int) -> float:
        value = self.limit(place)
        if abs(value) >= LARGEST:
            raise self.fault(too_large(self.fields[place]), place)
        return value

    def row(self, place: int) -> int:
        return self._known(self.listing.rows, place)

    def column(self, place: int) -> int:
        return self._known(self.listing.columns, place)

    def _known(self, names: Names, place: int) -> int:
        name = self.fields[place]
        if name not in names.numbers:
            noun, section = ("row", "ROWS") if names is self.listing.rows else ("column", "COLUMNS")
            mend = suggestion(name[:255], list(names.numbers)[:5000], f"add it to `{section}`, or mend its name.")
            raise self.fault(f"there is no {noun} {shown(name)}; {mend}", place)
        return names.numbers[name]

    def check_vector(self, place: int) -> None:
        """A file may hold several named vectors to choose from, and there is no telling which is meant."""
        name = self.fields[place]
        first = self.vectors.setdefault(self.section, name)
        if name != first:
            text = f"{shown(name)} is a second set of `{self.section}` beside {shown(first)}; keep one, under one name."
            raise self.fault(text, place)
