"""MPS, fixed and free, with the extensions of CPLEX and Gurobi. What readers disagree on is in docs/files.md."""

import re
from collections.abc import Callable
from functools import partial
from math import inf, isinf

from saddlepoint.model.base.diagnostics import InputError, suggestion
from saddlepoint.model.formats.listing import Listing, number_in
from saddlepoint.model.formats.mps_bounds import Bounds
from saddlepoint.model.formats.mps_cards import Cards
from saddlepoint.model.formats.mps_products import Products
from saddlepoint.model.formats.mps_sets import read_member
from saddlepoint.model.formats.places import shown

_SENSES = {word + end: sign for word, sign in (("MIN", 1.0), ("MAX", -1.0)) for end in ("", "IMIZE", "IMISE")}
_COMMENTED_SENSE = re.compile(r"\s*\*\s*SENSE\s*:\s*(M(?:AX|IN)(?:IMI[SZ]E)?)\b", re.IGNORECASE)
_BEFORE_NAME = ("", "OBJSENSE", "OBJSEN")
_HINTS = ("IMPORTANCES",)  # after `ENDATA`: branching priorities, which change no answer
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSEN", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION")


def read_mps(text: str) -> Listing:
    """Only a name with a space needs the fixed form, and such a file cannot be read as free."""
    faults = []
    for fixed in (False, True):
        try:
            return _Reader(text, fixed).read()
        except InputError as error:
            faults.append(error)
    raise max(faults, key=lambda error: span.line if (span := error.diagnostics[0].span) else 0)


class _Reader:
    def __init__(self, text: str, fixed: bool) -> None:
        self.listing = Listing(text)
        self.cards = Cards(self.listing, fixed)
        self.bounds, self.products = Bounds(self.cards), Products(self.cards)
        self.sections: dict[str, Callable[[], None]] = {
            "NAME": self._stray,
            **dict.fromkeys(("OBJSENSE", "OBJSEN"), self._sense),
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._column,
            **dict.fromkeys(("RHS", "RANGES"), self._side),
            "BOUNDS": self.bounds.read,
            **dict.fromkeys(("QUADOBJ", "QMATRIX", "QCMATRIX", "QSECTION"), self.products.read),
            "SOS": partial(read_member, self.cards),
            "INDICATORS": self._indicator,
            "ENDATA": self._stray,
        }
        self.senses: list[str] = []
        self.sense: float | None = None
        self.wanted: tuple[str, int] | None = None  # OBJNAME's row, and where it is named
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.column, self.in_column = "", set[int]()
        self.is_marked, self.marked = False, set[int]()

    def read(self) -> Listing:
        for fields in self.cards:
            if self.cards.section == "ENDATA" and fields[0].upper() in _HINTS:
                break
            if self._is_heading(fields):
                self._begin(fields[0].upper())
            else:
                self.sections.get(self.cards.section, self._stray)()
        if self.cards.section != "ENDATA":
            text = "the file ends without `ENDATA`; check that it is whole, and add that line."
            raise self.listing.fault(text, self.cards.start, len(self.cards.line))
        self._take_commented_sense()
        self._set_rows()
        self.bounds.set_defaults(self.marked)
        return self.listing

    def _take_commented_sense(self) -> None:
        """PuLP says in a comment on the first line that it maximizes, and leaves the costs as they are."""
        found = _COMMENTED_SENSE.match(self.listing.text)
        if found and self.sense is None:
            self.listing.sign = _SENSES[found[1].upper()]

    def _is_heading(self, fields: list[str]) -> bool:
        """Free files may start their data in the first column too, or indent a heading."""
        if len(fields) == 1:
            is_known = fields[0].upper() in self.sections
            return is_known or not (self.cards.line[0].isspace() or self.cards.section.startswith("OBJ"))
        at_top = self.cards.section in ("", "NAME")
        return (at_top or not self.cards.line[0].isspace()) and fields[0].upper() in _WITH_ARGUMENT

    def _begin(self, section: str) -> None:
        cards = self.cards
        if self.cards.section == "ENDATA" or (section == "NAME" and self.cards.section not in _BEFORE_NAME):
            self._stray()
        if section not in self.sections:
            mend = suggestion(section, self.sections, "state it with ordinary rows, `QUADOBJ` or `QCMATRIX`.")
            raise cards.fault(f"{shown(cards.fields[0])} is not a section that can be read; {mend}")
        self.products.end()
        self.cards.section, rest = section, cards.line.strip()[len(section) :].strip()
        if section == "NAME":
            self.listing.title = " ".join(rest.split())
        elif section.startswith("Q"):
            self.products.begin(rest)
        elif rest:
            cards.fields = [rest]
            self.sections[section]()

    def _stray(self) -> None:
        if self.cards.section == "ENDATA":
            raise self.cards.fault("this stands after `ENDATA`; move it above that line, or remove it.")
        mend = "begin a comment with `*`, and the rows with a line `ROWS`"
        raise self.cards.fault(f"{shown(self.cards.line.strip())} has no place here in an MPS file; {mend}.")

    def _sense(self) -> None:
        word = " ".join(self.cards.fields)
        if word.upper() not in _SENSES or self.sense is not None:
            raise self.cards.fault(f"{shown(word)} cannot be the objective's sense; write `MIN` or `MAX`, once.")
        self.sense = self.listing.sign = _SENSES[word.upper()]

    def _objective_name(self) -> None:
        if self.wanted or self.senses:
            raise self.cards.fault("the objective is named too late; name one row, above `ROWS`.")
        self.wanted = " ".join(self.cards.fields), self.cards.offset(0)

    def _row(self) -> None:
        cards, listing = self.cards, self.listing
        self._drop_comment(2)
        cards.expect((2,), "TYPE NAME")
        sense, name = cards.fields[0].upper(), cards.fields[1]
        if sense not in ("N", "L", "G", "E"):
            raise cards.fault(f"{shown(cards.fields[0])} is no type of row; write `N`, `L`, `G` or `E`.")
        row = listing.add_row(name, cards.offset(1))
        self.senses.append(sense)
        if sense == "N" and listing.objective is None and (self.wanted is None or self.wanted[0] == name):
            listing.objective = row
        elif sense == "N":
            listing.reported.append(row)

    def _drop_comment(self, place: int) -> None:
        """A `$` where a row's name could stand begins a comment."""
        fields = self.cards.fields
        if len(fields) > place and fields[place][0] == "$" and fields[place] not in self.listing.rows.numbers:
            del fields[place:]

    def _column(self) -> None:
        cards, listing = self.cards, self.listing
        fields = cards.fields
        if len(fields) > 1 and fields[-2].upper() == "'MARKER'":
            return self._marker()
        self._drop_comment(3)
        continues = self.column and len(fields) in (2, 4) and cards.line[:14].isspace()  # a blank name repeats
        if not continues:
            cards.expect((3, 5), "COLUMN ROW VALUE [ROW VALUE]")
            if fields[0] != self.column:
                self._begin_column(fields[0])
        for place in range(0 if continues else 1, len(fields), 2):
            row, value = cards.row(place), cards.number(place + 1)
            if value == 0:  # SCIP writes a zero for each quadratic term, beside the row's real entry
                continue
            if row in self.in_column:
                raise cards.fault(f"{shown(self.column)} is in {shown(fields[place])} twice; keep one value.", place)
            self.in_column.add(row)
            listing.add_term(row, len(listing.columns.offsets) - 1, value)
        return None

    def _begin_column(self, name: str) -> None:
        if name in self.listing.columns.numbers:
            raise self.cards.fault(f"the column {shown(name)} was begun earlier; put its lines together, or rename it.")
        column = self.listing.columns.add(name, self.cards.offset(0))
        self.column, self.in_column = name, set()
        if self.is_marked:
            self.marked.add(column)

    def _marker(self) -> None:
        wanted = "'INTEND'" if self.is_marked else "'INTORG'"
        if self.cards.fields[-1].upper() != wanted:
            raise self.cards.fault(f"{shown(self.cards.fields[-1])} cannot be the next marker; write `{wanted}`.", 2)
        self.is_marked, self.column = not self.is_marked, ""

    def _side(self) -> None:
        cards, given = self.cards, self.sides[self.cards.section]
        self._drop_comment(3)
        cards.expect((2, 3, 4, 5), "NAME ROW VALUE [ROW VALUE]")
        first = len(cards.fields) % 2
        if first:
            self.cards.check_vector(0)
        elif cards.fields[-1] in self.listing.rows.numbers and number_in(cards.fields[-1]) is None:
            raise cards.fault(f"{shown(cards.fields[-1])} has no value; write one after it.", 3)
        for place in range(first, len(cards.fields), 2):
            row, name = self.cards.row(place), shown(cards.fields[place])
            if row in given:
                raise cards.fault(f"{name} is in `{self.cards.section}` twice; keep one value.", place)
            is_free = self.senses[row] == "N"
            if is_free and self.cards.section == "RANGES":
                raise cards.fault(f"{name} is a free row, which can have no range; make it `L`, `G` or `E`.", place)
            given[row] = cards.number(place + 1) if is_free else cards.limit(place + 1)

    def _indicator(self) -> None:
        cards, listing = self.cards, self.listing
        cards.expect((4,), "IF ROW COLUMN 1")
        row, column, value = self.cards.row(1), self.cards.column(2), cards.number(3)
        if cards.fields[0].upper() != "IF" or value not in (0, 1):
            raise cards.fault("this is no indicator; write `IF ROW COLUMN 1`, or 0 in place of 1.")
        if row in listing.switches or self.senses[row] == "N":
            raise cards.fault("this row is free or is switched already; give the indicator a row of its own.", 1)
        listing.switches[row] = column, bool(value)

    def _set_rows(self) -> None:
        listing = self.listing
        if self.wanted and listing.objective is None:
            name, offset = self.wanted
            raise listing.fault(f"there is no `N` row {shown(name)}; name one from `ROWS`.", offset, len(name))
        for row, sense in enumerate(self.senses):
            side, width = self.sides["RHS"].get(row, 0.0), self.sides["RANGES"].get(row)
            if sense == "N":
                listing.constants[row] = -side
            elif width is not None and isinf(side):
                text = "this row has a range and an infinite right-hand side; make that finite."
                raise listing.fault(text, listing.rows.offsets[row])
            else:
                listing.limits[row] = _limits(sense, side, width)


def _limits(sense: str, side: float, width: float | None) -> tuple[float, float]:
    if width is None:
        return -inf if sense == "L" else side, inf if sense == "G" else side
    reaches_down = sense == "L" or (sense == "E" and width < 0)
    return (side - abs(width), side) if reaches_down else (side, side + abs(width))
