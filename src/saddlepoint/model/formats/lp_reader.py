"""The LP format of CPLEX, as Gurobi, SCIP and HiGHS also write it. See docs/files.md for the rules."""

import re
from collections.abc import Callable
from math import inf, isnan

from saddlepoint.model.base.diagnostics import suggestion
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.formats.listing import Listing, Names, OrderedSet
from saddlepoint.model.formats.lp_sums import Sum, SumReader
from saddlepoint.model.formats.lp_tokens import Tokens
from saddlepoint.model.formats.names import unique
from saddlepoint.model.formats.places import shown

_RELATION = "`+`, `-`, or one of `<=`, `>=` and `=`"
_UNNAMED = " "  # begins the stand-in for a missing label, as no real one can


def read_lp(text: str) -> Listing:
    return _Reader(text).read()


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens, self.listing = Tokens(text), Listing(text)
        self.sums = SumReader(self.tokens, self.listing)
        self.binaries: set[int] = set()
        self.capped: dict[int, int] = {}  # where each column got its upper bound
        self.sections: dict[str, Callable[[], object]] = {
            "rows": self._row,
            "bounds": self._bound,
            "generals": lambda: self.listing.integer.add(self._known()),
            "binaries": lambda: self.binaries.add(self._known()),
            "semis": lambda: self.listing.semicontinuous.add(self._known()),
            "sos": self._set,
        }

    def read(self) -> Listing:
        tokens = self.tokens
        self._objective()
        while tokens.kind != "end":
            statement = self._heading()
            while not tokens.ends_section:
                statement()
        tokens.take()
        if tokens.kind:
            raise tokens.fault("this stands after `End`; move it above that line, or remove it.")
        self._set_bounds()
        self._name_rows()
        return self.listing

    def _heading(self) -> Callable[[], object]:
        tokens = self.tokens
        if not tokens.kind:
            raise tokens.unexpected("a line `End`")
        if tokens.word in self.listing.columns.numbers:
            raise tokens.fault(f"{shown(tokens.word)} is both a variable and a heading; rename the variable.")
        if tokens.kind not in self.sections:
            mend = "keep to one objective, rows, `Bounds`, `Generals`, `Binaries`, `Semis` and `SOS`"
            raise tokens.fault(f"{shown(tokens.word)} begins a section that cannot be read; {mend}.")
        statement = self.sections[tokens.kind]
        tokens.take()
        return statement

    def _objective(self) -> None:
        tokens, listing = self.tokens, self.listing
        if tokens.kind not in ("minimize", "maximize"):
            if re.match(r"/\*|//|m(?:in|ax)\w*:.*;", tokens.text[tokens.start : tokens.start + 999], re.IGNORECASE):
                raise tokens.fault("this looks like lp_solve's own format; save it as CPLEX LP or as MPS.")
            raise tokens.unexpected("`Minimize` or `Maximize` first, and begin a comment with `\\`")
        listing.sign = 1.0 if tokens.kind == "minimize" else -1.0
        tokens.take()
        row = listing.objective = self._labelled_row()
        total = Sum() if tokens.ends_section else self.sums.read(is_objective=True)
        self._add_terms(row, total, 1.0)
        listing.constants[row] = total.constant
        if not tokens.ends_section:
            raise tokens.unexpected("`+` or `-` between terms, and `Subject To` above the rows")

    def _labelled_row(self) -> int:
        tokens, start = self.tokens, self.tokens.start
        if not tokens.is_label:
            return self.listing.add_row(f"{_UNNAMED}{len(self.listing.limits)}", start)
        name = tokens.take()
        tokens.take()
        return self.listing.add_row(name, start)

    def _add_terms(self, row: int, total: Sum, sign: float) -> None:
        for column, value, other in total.terms:
            self.listing.add_term(row, column, value * sign, other)

    def _relation(self, first: Sum) -> tuple[Sum, float, float]:
        """What follows the first side: gives the terms, and the limits on their sum."""
        tokens, start = self.tokens, self.tokens.start
        direction = _direction(tokens.expect("relation", _RELATION))
        second = self.sums.read(one_line=True)
        if not first.terms and second.terms and tokens.kind == "sign":  # the middle of a range may run over lines
            more = self.sums.read()
            second = Sum(second.constant + more.constant, second.terms + more.terms)
        if tokens.kind == "relation" and (not first.terms or not tokens.begins_line):
            is_same = _direction(tokens.take()) == direction != 0
            third = self.sums.read(one_line=True)
            if not is_same or first.terms or third.terms:
                raise self.listing.fault("this is no range; write `LOW <= TERMS <= HIGH`, one to a line.", start)
            low, high = (first, third) if direction < 0 else (third, first)
            found = second, low.constant - second.constant, high.constant - second.constant
        else:
            found = _compared(first, second, direction)
        if isnan(found[1]) or isnan(found[2]):
            raise self.listing.fault("infinity stands on both sides here; keep it on one.", start)
        return found

    def _row(self) -> None:
        tokens, row = self.tokens, self._labelled_row()
        total, low, high = self._relation(Sum() if tokens.kind == "relation" else self.sums.read())
        if tokens.kind == "arrow":
            if not (_is_variable(total) and low == high and low in (0, 1)):
                raise tokens.fault("what stands before `->` is no condition; write `b = 1 ->` or `b = 0 ->`.")
            tokens.take()
            self.listing.switches[row] = total.terms[0][0], bool(low)
            total, low, high = self._relation(self.sums.read())
        self._add_terms(row, total, 1.0)
        self.listing.limits[row] = low, high
        self._end_line()

    def _end_line(self) -> None:
        tokens = self.tokens
        if not (tokens.begins_line or tokens.is_label or tokens.ends_section):
            raise tokens.unexpected("each row or bound on a line of its own, and numbers such as 2.5")

    def _bound(self) -> None:
        tokens, listing, start = self.tokens, self.listing, self.tokens.start
        if tokens.kind == "name" and tokens.next[1].lower() == "free":
            column = self.sums.column()
            listing.lower[column], listing.upper[column] = -inf, inf
            tokens.take()
            return self._end_line()
        first = self.sums.read(one_line=True)
        direction = _direction(tokens.expect("relation", "`<=`, `>=`, `=` or `free`"))
        second = self.sums.read(one_line=True)
        self._set_bound(first, second, direction, start)
        if tokens.kind == "relation" and not tokens.begins_line:
            if _direction(tokens.take()) != direction or not direction or first.terms:
                raise listing.fault("this is no range; write `LOW <= x <= HIGH`.", start)
            self._set_bound(second, self.sums.read(one_line=True), direction, start)
        return self._end_line()

    def _set_bound(self, left: Sum, right: Sum, direction: int, start: int) -> None:
        variable, number = (left, right) if left.terms else (right, left)
        if not _is_variable(variable) or number.terms:
            raise self.listing.fault("a bound compares one variable with a number; move this to `Subject To`.", start)
        column, direction = variable.terms[0][0], direction if left.terms else -direction
        if direction >= 0:
            self.listing.lower[column] = number.constant
        if direction <= 0:
            self.listing.upper[column] = number.constant
            self.capped[column] = start

    def _known(self) -> int:
        """A misspelt name here would quietly leave the real variable continuous."""
        tokens, columns = self.tokens, self.listing.columns.numbers
        if tokens.kind == "name" and tokens.word not in columns:
            mend = suggestion(tokens.word[:255], list(columns)[:5000], "remove it, or mend its name.")
            raise tokens.fault(f"{shown(tokens.word)} is in no row, bound or objective; {mend}")
        return self.sums.column()

    def _set(self) -> None:
        """`name: S1:: x:1 y:2`, where the name may be left out."""
        tokens, sets, start = self.tokens, self.listing.sets, self.tokens.start
        if not tokens.is_label:
            raise tokens.unexpected("a set such as `name: S1:: x:1 y:2`")
        word = tokens.take()
        tokens.take()
        if tokens.is_label and tokens.word.upper() in ("S1", "S2"):
            name, word = word, tokens.take()
            tokens.take()
        else:
            name = f"SOS{len(sets) + 1}"
        if word.upper() in ("S1", "S2") and tokens.skip(":"):
            sets.append(OrderedSet(name, start, int(word[1])))
        elif sets and word in self.listing.columns.numbers:
            weight = self.sums.sign() * float(tokens.expect("number", "the member's weight"))
            self.listing.add_member(self.listing.columns.numbers[word], weight, start)
        else:
            text = f"{shown(word)} is no variable in a set; write `name: S1:: x:1 y:2`, with variables used above."
            raise self.listing.fault(text, start, len(word))

    def _set_bounds(self) -> None:
        listing = self.listing
        listing.integer |= self.binaries
        for column, start in self.capped.items():
            if listing.upper[column] < 0 and column not in listing.lower:
                text = "this upper bound is below the default lower bound of 0; give that too, as in `-inf <= x <= -1`."
                raise listing.fault(text, start)
        for column in self.binaries:
            listing.lower[column] = max(listing.lower.get(column, 0.0), 0.0)
            listing.upper[column] = min(listing.upper.get(column, 1.0), 1.0)

    def _name_rows(self) -> None:
        """`obj`, `c1`, `c2` and so on, as CPLEX names them, but giving way to the file's own labels."""
        rows = self.listing.rows
        names = unique(rows.numbers, lambda name: f"c{name[1:]}".replace("c0", "obj") if name[0] == _UNNAMED else name)
        self.listing.rows = Names({name: row for row, name in enumerate(names)}, rows.offsets)


def _direction(relation: str) -> int:
    return -1 if "<" in relation else 1 if ">" in relation else 0


def _is_variable(total: Sum) -> bool:
    return len(total.terms) == 1 and total.terms[0][1:] == (1.0, NONE) and not total.constant


def _compared(left: Sum, right: Sum, direction: int) -> tuple[Sum, float, float]:
    if not left.terms:
        left, right, direction = right, left, -direction
    side = right.constant - left.constant
    terms = left.terms + [(column, -value, other) for column, value, other in right.terms]
    return Sum(0.0, terms), side if direction >= 0 else -inf, side if direction <= 0 else inf
