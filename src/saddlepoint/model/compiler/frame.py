"""All the values of the indices in scope at once. An expression is evaluated once for a whole frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.limits import LARGEST_INTEGER
from saddlepoint.model.compiler.domain import FIRST_TEXT, Domain
from saddlepoint.model.compiler.scope import Scope, Symbol, Value
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.language.syntax import Name, Node, bare_name, parts_of

_FITS_INT64 = 2.0**62


class Binding(NamedTuple):
    codes: Ints
    domain: Domain | None = None  # the set that gives the index its order
    tuples: Domain | None = None  # if the index stands for a whole tuple, its codes are places in this


@dataclass(frozen=True, eq=False)
class Frame:
    scope: Scope
    size: int = 1
    bindings: Mapping[str, Binding] = field(default_factory=dict)

    def take(self, rows: Ints) -> Frame:
        picked = {name: binding._replace(codes=binding.codes[rows]) for name, binding in self.bindings.items()}
        return Frame(self.scope, len(rows), picked)

    def binding(self, more: Mapping[str, Binding]) -> Frame:
        return Frame(self.scope, self.size, {**self.bindings, **more})

    def symbol(self, use: Name) -> Symbol:
        return self.scope.symbol(use, tuple(self.bindings))

    def value(self, node: Node) -> Value:
        return self.scope.evaluate(node, self)

    def quantity(self, node: Node) -> Floats | Rows:
        return self.as_quantity(self.value(node), node)

    def as_quantity(self, value: Value, node: Node) -> Floats | Rows:
        if isinstance(value, Rows):
            return value
        if value.dtype == np.int64 and (value >= FIRST_TEXT).any():
            text = self.scope.lexicon.element(int(value.max()))
            index = self.bindings.get(bare_name(node) or "")
            mend = (
                f"write `ord({bare_name(node)})` for its place in its set."
                if index and index.domain
                else "use a number."
            )
            raise self.fault(node, f'is the text "{text}", not a number; {mend}')
        return value.astype(np.float64, copy=False)

    def rows(self, node: Node) -> Rows:
        return as_rows(self.quantity(node))

    def as_data(self, value: Value, node: Node) -> Floats | Ints | Mask:
        if isinstance(value, Rows):
            raise self.fault(node, "depends on a decision or an unknown; only data can stand here.")
        return value

    def as_numbers(self, value: Value, node: Node) -> Floats:
        return np.asarray(self.as_quantity(self.as_data(value, node), node), np.float64)

    def numbers(self, node: Node) -> Floats:
        return self.as_numbers(self.value(node), node)

    def elements(self, node: Node) -> Ints:
        value = self.as_data(self.value(node), node)
        if value.dtype == np.int64:
            return np.asarray(value, np.int64)
        nearest = np.round(value.astype(np.float64))
        wrong = ~(np.abs(value - nearest) <= NOISE) | (np.abs(nearest) > LARGEST_INTEGER)
        self.forbid(wrong, node, "is not a whole number{where}; round it with `floor` or `ceil`.")
        return nearest.astype(np.int64)

    def keys(self, node: Node) -> list[Ints]:
        """The elements that a tuple's parts stand for. An index over tuples gives several."""
        found: list[Ints] = []
        for part in parts_of(node):
            binding = self.bindings.get(bare_name(part) or "")
            if binding and binding.tuples:
                found += [column[binding.codes] for column in binding.tuples.columns]
            else:
                found.append(self.elements(part))
        return found

    def truths(self, node: Node) -> Mask:
        return np.not_equal(self.numbers(node), 0)

    def where(self, row: int) -> str:
        """` where s = North, t = 2`, or nothing outside any index list."""
        keys = {name: self.keys(Name(self.scope.current.span, name)) for name in self.bindings}
        pairs = [f"{name} = {self.scope.lexicon.shown(np.array(key)[:, row])}" for name, key in keys.items()]
        return f" where {', '.join(pairs)}" if pairs else ""

    def fault(self, node: Node, text: str) -> InputError:
        return fault(f"`{self.scope.written(node)}` {text}", node.span)

    def forbid(self, wrong: Mask, node: Node, text: str) -> None:
        """Raises for the first wrong row. `text` may hold {where} and {symbol}."""
        if wrong.any():
            text = text.replace("{symbol}", f"`{self.scope.current.name}`")
            raise self.fault(node, text.replace("{where}", self.where(int(wrong.argmax()))))


def as_rows(value: Value) -> Rows:
    return value if isinstance(value, Rows) else Rows.of_numbers(value)


def join_values(parts: list[Value], frame: Frame, node: Node) -> Value:
    """Values laid end to end, in the one type that holds them all."""
    kinds = {"rows" if isinstance(part, Rows) else part.dtype.kind for part in parts if len(part)}
    if "rows" in kinds or not kinds:
        rows = Rows.stacked([as_rows(frame.as_quantity(part, node)) for part in parts])
        return rows if kinds else np.zeros(0)
    arrays = [part for part in parts if not isinstance(part, Rows) and len(part)]
    if len(kinds) == 1:
        return cast("Value", np.concatenate(arrays))
    if all(
        (part == np.round(part)).all() and (np.abs(part) < _FITS_INT64).all() for part in arrays if part.dtype == float
    ):
        return np.concatenate([part.astype(np.int64) for part in arrays])
    return np.concatenate([frame.as_numbers(part, node) for part in arrays])
