"""Lists, dicts, arrays and pandas objects as the entries of one symbol: by label where they have any, else in order."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from saddlepoint.api.literals import Labels, is_missing, is_number, is_single, labels_of
from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.index import Index, entry_name

_MOST_SUGGESTED = 2000


class Position(NamedTuple):
    """Stands for a label, in a list of `length` items."""

    place: int
    length: int


Entry = tuple[tuple[str | Position, ...], Any]


@dataclass(frozen=True, eq=False)
class Target:
    """A symbol's entries. `levels` is the shape of the nested list that the language takes for it."""

    name: str
    index: Index
    levels: tuple[int, ...]
    has_condition: bool = False

    @cached_property
    def axes(self) -> list[list[str]]:
        return [list(map(str, axis.elements)) for axis in self.index.axes]

    @cached_property
    def keys(self) -> list[Labels]:
        if self.index.cells is None:
            return list(product(*self.axes))
        return [tuple(axis[k] for axis, k in zip(self.axes, cell, strict=True)) for cell in self.index.cells.tolist()]

    @cached_property
    def known(self) -> frozenset[Labels]:
        return frozenset(self.keys)


def match_entries(value: Any, target: Target) -> dict[Labels, Any]:
    """Of the ways to read the value, the first that fits. If none does, the fault is that of the likeliest."""
    if is_single(value):
        return dict.fromkeys(target.keys, value)
    if not target.axes:
        raise fault(f"`{target.name}` is a single value, with no indices; give one number.")
    if (flat := _in_order(_dense(value), target)) is not None:
        return dict(zip(target.keys, flat, strict=True))
    faults = []
    for entries in readings(value, [axis.name for axis in target.index.axes]):
        try:
            return _match(entries, target)
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _dense(value: Any) -> Any:
    """A sparse matrix goes by position, zeros included, though one kind of it is a dict."""
    return value.toarray() if hasattr(type(value), "toarray") else value


def _in_order(value: Any, target: Target) -> list[Any] | None:
    """The items of an array, or of nested lists, that has just the symbol's shape."""
    if not isinstance(value, np.ndarray | list | tuple | range):
        return None
    try:
        array = value if isinstance(value, np.ndarray) else np.array(value, object)
    except ValueError:
        return None
    if array.shape != target.levels:
        return None
    flat = list(array.flat)
    return flat if array.dtype != object or all(map(is_single, flat)) else None


def readings(value: Any, sets: list[str]) -> Iterator[list[Entry]]:
    """A data frame may be long, a single column, or wide either way round. Anything else has one reading."""
    if not hasattr(value, "itertuples"):
        yield _by_headings(list(_flatten(value, ())), getattr(getattr(value, "index", None), "names", ()), sets)
        return
    rows, count = list(value.itertuples(index=False, name=None)), len(value.columns)
    is_long = count == len(sets) + 1 and value.index.names == [None]
    is_named = sorted(map(str, value.columns[:-1])) == sorted(sets)
    is_surely_long = is_long and (is_named or len(sets) != 2 or not all(map(is_number, rows[0][:-1] if rows else ())))

    def read_long() -> list[Entry]:
        return _by_headings([(labels_of(row[:-1]), row[-1]) for row in rows], value.columns[:-1], sets)

    if is_surely_long:
        yield read_long()
    down, across = list(map(labels_of, value.index)), list(map(labels_of, value.columns))
    if count == 1 and value.index.nlevels == len(sets):
        yield _by_headings([(key, row[0]) for key, row in zip(down, rows, strict=True)], value.index.names, sets)
    cells = [
        (key, top, cell) for key, row in zip(down, rows, strict=True) for top, cell in zip(across, row, strict=True)
    ]
    headings = [*value.index.names, *value.columns.names]
    yield _by_headings([(key + top, cell) for key, top, cell in cells], headings, sets)
    if not _named_places(headings, sets):
        yield [(top + key, cell) for key, top, cell in cells]
    if is_long and not is_surely_long:
        yield read_long()


def _named_places(headings: Any, sets: list[str]) -> dict[int, int]:
    """For each index whose set a heading names, in any case, the place of that heading."""
    names, wanted = ([str(name).casefold() for name in each] for each in (headings, sets))
    if len(set(wanted)) < len(set(sets)):  # sets that differ only in case
        names, wanted = list(map(str, headings)), sets
    if len(names) != len(wanted):
        return {}
    return {k: names.index(name) for k, name in enumerate(wanted) if names.count(name) == wanted.count(name) == 1}


def _by_headings(entries: list[Entry], headings: Any, sets: list[str]) -> list[Entry]:
    """Headings that name sets say which label is which, and the other labels keep their order."""
    named = _named_places(headings, sets)
    if not named or any(len(key) != len(sets) for key, _ in entries):
        return entries
    others = (place for place in range(len(sets)) if place not in named.values())
    order = [named[k] if k in named else next(others) for k in range(len(sets))]
    return [(tuple(key[place] for place in order), cell) for key, cell in entries]


def _flatten(value: Any, key: tuple[str | Position, ...]) -> Iterator[Entry]:
    value = _dense(value)
    if is_single(value) or isinstance(value, Set):  # a set has no order, and is refused as a value
        yield key, value
    elif isinstance(value, Mapping) or hasattr(value, "items"):
        if hasattr(value, "itertuples"):
            value = value.T  # its items are columns
        for label, inner in value.items():
            yield from _flatten(inner, key + labels_of(label))
    else:
        items = value.tolist() if isinstance(value, np.ndarray) else list(value)
        if not items:
            yield (*key, Position(0, 0)), None
        for place, inner in enumerate(items):
            yield from _flatten(inner, (*key, Position(place, len(items))))


def _match(entries: list[Entry], target: Target) -> dict[Labels, Any]:
    found: dict[Labels, Any] = {}
    for parts, value in entries:
        key = _resolve(parts, target)
        if key in found:
            raise fault(f"`{entry_name(target.name, key)}` is given twice; keep one.")
        if key in target.known:
            found[key] = value
        elif not is_missing(value):  # a square table has holes where there is no link
            _check_labels(key, target)
            if not target.has_condition:
                raise fault(
                    f"`{target.name}` has no entry for `({', '.join(key)})`; leave it out, or add it to the set."
                )
    return found


def _resolve(parts: tuple[str | Position, ...], target: Target) -> Labels:
    axes, key = target.index.axes, []
    for axis, labels, part in zip(axes, target.axes, parts, strict=False):
        if isinstance(part, Position) and len(parts) < len(axes):
            break
        if isinstance(part, Position) and part.length != len(labels):
            sizes = f"{counted(part.length, 'entry', 'entries')}, but `{axis.name or 'its set'}` has {len(labels):,}"
            raise fault(f"a list for `{target.name}` has {sizes}; give one entry for each element.")
        key.append(labels[part.place] if isinstance(part, Position) else part)
    if len(parts) != len(axes):
        wanted = f"{counted(len(axes), 'index', 'indices')}, but its data has {len(parts)}"
        shape = " × ".join(map(str, target.levels))
        example = entry_name(target.name, target.keys[0]) if target.keys else target.name
        raise fault(f"`{target.name}` has {wanted}; give an array of shape {shape}, or labels as in `{example}`.")
    return tuple(key)


def _check_labels(key: Labels, target: Target) -> None:
    for axis, labels, label in zip(target.index.axes, target.axes, key, strict=True):
        if label not in labels:
            mend = suggestion(label, labels[:_MOST_SUGGESTED], "add it to the set, or leave it out.")
            if label == "0":  # where pandas starts when it is given no labels
                mend = "label the data with the set's elements, or pass `.to_numpy()` to go by their order."
            raise fault(
                f"the data for `{target.name}` has `{label}`, which is not in `{axis.name or 'its set'}`; {mend}"
            )
