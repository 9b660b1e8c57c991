"""The LP format of CPLEX, in the part of it on which Gurobi, SCIP and HiGHS agree."""

from collections.abc import Iterable, Iterator
from math import inf

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.formats.names import legal_in_lp
from saddlepoint.model.formats.outline import Outline, Term, spelt, terms_by_row

_WIDTH = 100
_RELATIONS = {"L": "<=", "G": ">=", "E": "="}


def lp_lines(outline: Outline) -> Iterator[str]:
    outline = outline.renamed(legal_in_lp)
    binary = outline.integer & (outline.lower >= 0) & (outline.upper <= 1)
    yield from outline.comments("\\")
    yield "Maximize" if outline.maximize else "Minimize"
    yield from _wrapped(_objective(outline))
    yield "Subject To"
    yield from _rows(outline)
    yield "Bounds"
    yield from _bounds(outline, binary)
    for heading, chosen in (("Generals", outline.integer & ~binary), ("Binaries", binary)):
        if chosen.any():
            yield heading
            yield from _wrapped(outline.column_names[column] for column in np.flatnonzero(chosen).tolist())
    yield "End"


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= _WIDTH:
            yield line
            line = "  "
        line += f" {piece}"
    yield line


def _signed(value: float, factor: str = "") -> str:
    size = "" if factor and abs(value) == 1 else spelt(abs(value))
    return " ".join(filter(None, ("-" if value < 0 else "+", size, factor)))


def _sum(terms: list[Term], names: list[str], is_objective: bool = False) -> list[str]:
    """The format halves the objective's bracket and no other."""
    pieces = [_signed(value, names[one]) for one, other, value in terms if other == NONE]
    products = [
        _signed(value * (1 + is_objective), f"{names[one]} ^2" if one == other else f"{names[other]} * {names[one]}")
        for one, other, value in terms
        if other != NONE
    ]
    if products:
        pieces += [f"+ [ {products[0].removeprefix('+ ')}", *products[1:], "] / 2" if is_objective else "]"]
    first, *rest = pieces or [f"0 {names[0]}"]
    return [first.removeprefix("+ "), *rest]


def _objective(outline: Outline) -> list[str]:
    """A column exists only once it is named, so one that is in no term gets a cost of zero."""
    used = np.union1d(outline.objective.columns(), outline.rows.columns())
    idle = [(column, NONE, 0.0) for column in np.setdiff1d(np.arange(len(outline.column_names)), used).tolist()]
    pieces = _sum(next(terms_by_row(outline.objective)) + idle, outline.column_names, is_objective=True)
    constant = float(outline.objective.constant[0])
    return [f"{outline.row_names[0]}:", *pieces, *([_signed(constant)] if constant else [])]


def _rows(outline: Outline) -> Iterator[str]:
    names, constants, switches = outline.column_names, outline.rows.constant.tolist(), outline.switches.tolist()
    for row, terms in enumerate(terms_by_row(outline.rows)):
        condition = [] if switches[row] == NONE else [f"{names[switches[row]]} = 1 ->"]
        side = f"{_RELATIONS[outline.senses[row]]} {spelt(-constants[row])}"
        yield from _wrapped([f"{outline.row_names[row + 1]}:", *condition, *_sum(terms, names), side])


def _bounds(outline: Outline, binary: Mask) -> Iterator[str]:
    ends = outline.lower.tolist(), outline.upper.tolist(), binary.tolist()
    for name, lower, upper, is_binary in zip(outline.column_names, *ends, strict=True):
        if (lower, upper) != (0, 1 if is_binary else inf):
            yield f" {_bound(name, lower, upper)}"


def _bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{name} = {spelt(lower)}"
    if upper == inf:
        return f"{name} free" if lower == -inf else f"{name} >= {spelt(lower)}"
    return f"{'-inf' if lower == -inf else spelt(lower)} <= {name} <= {spelt(upper)}"
