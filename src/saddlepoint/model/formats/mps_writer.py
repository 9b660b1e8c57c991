"""Free MPS, laid out so that it is fixed MPS too wherever names and numbers are short enough."""

from collections.abc import Iterator
from itertools import chain
from math import inf

import numpy as np

from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.formats.names import legal_in_mps
from saddlepoint.model.formats.outline import Outline, spelt, terms_by_row


def mps_lines(outline: Outline) -> Iterator[str]:
    outline = outline.renamed(legal_in_mps)
    yield from outline.comments("*")
    yield f"NAME          {legal_in_mps(outline.title)[:60]}"
    if outline.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield "ROWS"
    yield from map(" {}  {}".format, ["N", *outline.senses], outline.row_names)
    yield from chain(["COLUMNS"], _columns(outline), ["RHS"], _sides(outline))
    yield from _section("BOUNDS", _bounds(outline))
    yield from _section("QUADOBJ", _objective_matrix(outline))
    yield from _row_matrices(outline)
    yield from _section("INDICATORS", _indicators(outline))
    yield "ENDATA"


def _card(kind: str, first: str, second: str, value: float | None = None) -> str:
    return f" {kind:2} {first:8}  {second:8}  {'' if value is None else spelt(value):>12}".rstrip()


def _section(heading: str, cards: Iterator[str]) -> list[str]:
    lines = [heading, *cards]
    return lines if len(lines) > 1 else []


def _marker(word: str) -> str:
    return f"    MARKER    'MARKER'                 '{word}'"


def _columns(outline: Outline) -> Iterator[str]:
    """A column exists only if it has an entry here, so one that is in no linear term gets a cost of zero."""
    linear = Rows.stacked([outline.objective, outline.rows])
    by_column = terms_by_row(linear.transposed(np.arange(len(linear)), len(outline.column_names)))
    is_marked = False
    for name, is_integer, terms in zip(outline.column_names, outline.integer.tolist(), by_column, strict=True):
        if is_integer != is_marked:
            is_marked = is_integer
            yield _marker("INTORG" if is_integer else "INTEND")
        for row, _, value in terms or [(0, NONE, 0.0)]:
            yield _card("", name, outline.row_names[row], value)
    if is_marked:
        yield _marker("INTEND")


def _sides(outline: Outline) -> Iterator[str]:
    """The objective's constant goes to the right-hand side like any other, and so changes its sign."""
    constants = [*outline.objective.constant.tolist(), *outline.rows.constant.tolist()]
    return (_card("", "RHS", name, -value) for name, value in zip(outline.row_names, constants, strict=True) if value)


def _bounds(outline: Outline) -> Iterator[str]:
    ends = outline.lower.tolist(), outline.upper.tolist(), outline.integer.tolist()
    for name, lower, upper, is_integer in zip(outline.column_names, *ends, strict=True):
        for kind, value in _bound_types(lower, upper, is_integer):
            yield _card(kind, "BND", name, value)


def _bound_types(lower: float, upper: float, is_integer: bool) -> list[tuple[str, float | None]]:
    """Readers differ on a whole number with no upper bound, and on a negative one with no lower: both are spelt out."""
    if is_integer and (lower, upper) == (0, 1):
        return [("BV", None)]
    if lower == upper:
        return [("FX", lower)]
    if (lower, upper) == (-inf, inf):
        return [("FR", None)]
    below = [("MI", None)] if lower == -inf else [("LO", lower)] if lower or upper < 0 else []
    above = [("UP", upper)] if upper < inf else [("PL", None)] if is_integer else []
    return [*below, *above]


def _objective_matrix(outline: Outline) -> Iterator[str]:
    """One triangle of the Q in x'Qx/2."""
    names = outline.column_names
    for other, one, value in sorted((b, a, value) for a, b, value in next(terms_by_row(outline.objective.products()))):
        yield _card("", names[other], names[one], 2 * value if one == other else value)


def _row_matrices(outline: Outline) -> Iterator[str]:
    """All of the Q in x'Qx."""
    names = outline.column_names
    for name, terms in zip(outline.row_names[1:], terms_by_row(outline.rows.products()), strict=True):
        if terms:
            yield f"QCMATRIX      {name}"
            cells = {pair: value if a == b else value / 2 for a, b, value in terms for pair in ((a, b), (b, a))}
            yield from (_card("", names[one], names[other], value) for (one, other), value in sorted(cells.items()))


def _indicators(outline: Outline) -> Iterator[str]:
    for row in np.flatnonzero(outline.switches != NONE).tolist():
        yield _card("IF", outline.row_names[row + 1], outline.column_names[outline.switches[row]], 1.0)
