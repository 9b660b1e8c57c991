"""One side of a relation in an LP file: numbers, terms and bracketed quadratic terms, joined by signs."""

from dataclasses import dataclass, field
from math import inf, isinf

from saddlepoint.model.core.rows import NONE
from saddlepoint.model.formats.listing import INFINITE, LARGEST, Listing, too_large
from saddlepoint.model.formats.lp_tokens import Tokens
from saddlepoint.model.formats.places import shown

_INFINITIES = ("inf", "infinity")
_QUADRATIC = "a quadratic term, `3 x ^ 2` or `3 x * y`"


@dataclass
class Sum:
    """Each term is a column, its coefficient, and a second column or NONE."""

    constant: float = 0.0
    terms: list[tuple[int, float, int]] = field(default_factory=list)


class SumReader:
    def __init__(self, tokens: Tokens, listing: Listing) -> None:
        self.tokens, self.listing = tokens, listing

    def read(self, one_line: bool = False, is_objective: bool = False) -> Sum:
        """A right-hand side keeps to `one_line`, as the next row may begin with a sign or a name."""
        tokens, total = self.tokens, Sum()
        self._add_term(total, one_line, is_objective)
        while tokens.kind == "sign" and not (one_line and tokens.begins_line):
            self._add_term(total, one_line, is_objective)
        if tokens.kind in ("^", "*"):
            raise tokens.fault("a square or a product must stand in brackets; write `[ 3 x ^ 2 + x * y ]`.")
        return total

    def sign(self) -> float:
        sign = 1.0
        while self.tokens.kind == "sign":
            sign = -sign if self.tokens.take() == "-" else sign
        return sign

    def column(self) -> int:
        """The column of that name, which is new if it has not been met."""
        tokens, columns = self.tokens, self.listing.columns
        if tokens.kind != "name":
            raise tokens.unexpected("the name of a variable")
        column = columns.numbers.get(tokens.word)
        if column is None:
            if tokens.word.count("(") != tokens.word.count(")"):
                raise tokens.fault(f"{shown(tokens.word)} is no name, and round brackets do not group; multiply out.")
            column = columns.add(tokens.word, tokens.start)
        tokens.take()
        return column

    @property
    def _at_infinity(self) -> bool:
        return self.tokens.word.lower() in _INFINITIES

    def _add_term(self, total: Sum, one_line: bool, is_objective: bool) -> None:
        tokens, value = self.tokens, self.sign()
        if tokens.kind == "name" and not self._at_infinity:
            total.terms.append((self.column(), value, NONE))
        elif tokens.kind == "[":
            total.terms += self._bracket(value, is_objective)
        elif tokens.kind == "number" or self._at_infinity:
            start, word = tokens.start, tokens.take()
            value *= float(word)
            is_factor = tokens.kind == "name" and not tokens.is_label and not (one_line and tokens.begins_line)
            is_factor = is_factor or tokens.skip("*")
            if (abs(value) >= LARGEST and (is_factor or is_objective)) or isinf(total.constant):
                raise self.listing.fault(too_large(word), start, len(word))
            if is_factor:
                total.terms.append((self.column(), value, NONE))
            else:
                total.constant += value if abs(value) < INFINITE else value * inf
        else:
            raise tokens.unexpected("a number or a term such as `3 x`")

    def _bracket(self, factor: float, is_objective: bool) -> list[tuple[int, float, int]]:
        tokens = self.tokens
        tokens.take()
        terms = [] if tokens.kind == "]" else [self._product()]
        while tokens.kind == "sign":
            terms.append(self._product())
        closing = tokens.start
        tokens.expect("]", "`+`, `-` or the closing `]`")
        if tokens.skip("/"):
            self._two()
            factor /= 2
        elif is_objective:  # some readers halve it all the same, and others do not
            raise self.listing.fault(
                "the objective's bracket lacks its `/ 2`; add that, and double the terms.", closing
            )
        return [(one, value * factor, other) for one, value, other in terms]

    def _product(self) -> tuple[int, float, int]:
        tokens, value = self.tokens, self.sign()
        if tokens.kind == "number":
            if float(tokens.word) >= LARGEST:
                raise tokens.fault(too_large(tokens.word))
            value *= float(tokens.take())
            tokens.skip("*")
        one = self.column()
        if tokens.skip("^"):
            self._two()
            return one, value, one
        tokens.expect("*", f"only {_QUADRATIC}, inside brackets")
        return one, value, self.column()

    def _two(self) -> None:
        if self.tokens.kind != "number" or float(self.tokens.word) != 2:
            raise self.tokens.unexpected("`2`, the only power and divisor that the format has")
        self.tokens.take()
