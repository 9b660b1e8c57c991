"""Jobs with a start and a duration, and the machines that they share.

A variable is a time if rows put one of its entries a duration after another, `begin[a] + d[a] <= begin[b]`. Logic hides
its rows, so it also counts that in the answer one job begins just as another ends, or that the names say so.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.blueprint import Blueprint, Indexed, VariableRecord
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import Scene
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.views.common.grid import cells_of, entry_title_on

_BEGINS = re.compile(r"start|begin|launch", re.IGNORECASE)
_ENDS = re.compile(r"finish|complet|(?<![a-z])end|done", re.IGNORECASE)
_LASTS = re.compile(r"dur|length|proc|takes|lasts|(?<![a-z])(?:time|minutes|hours|days|weeks|p|d)\b", re.IGNORECASE)
_MOMENTS = re.compile(r"due|deadline|release|earliest|latest|ready|arriv", re.IGNORECASE)
_DUE = re.compile(r"due|deadline", re.IGNORECASE)
_SHARED = re.compile(r"machine|resource|crew|room|line|station|worker|team", re.IGNORECASE)
_TIME_UNIT = re.compile(
    r"|[smhd]|(?:ms|sec|min|hr|hour|day|w|month|y|period|slot|shift|time|working)[\w ]*", re.IGNORECASE
)
_MOST_JOBS = 3000


@dataclass(frozen=True, eq=False)
class Lanes:
    """A way to put the jobs into rows."""

    title: str
    names: tuple[str, ...]
    of_job: Ints


@dataclass(frozen=True, eq=False)
class Jobs:
    """A job is an entry of `variable`. The first of `lanes` goes by its first set, and any second by machine."""

    variable: VariableRecord
    begins: Floats
    ends: Floats
    unit: str
    lanes: tuple[Lanes, ...]
    due: Floats | None = None


def find_jobs(blueprint: Blueprint, scene: Scene) -> Jobs | None:
    values = {table.name: table.values for table in (*scene.values, *scene.scenario)}
    has_logic = any(not constraint.rise.any() for constraint in blueprint.constraints)
    best: tuple[float, VariableRecord, Floats, Floats, str] | None = None
    for variable in blueprint.variables:
        is_amount = variable.role != "unknown" and variable.kind != "binary" and _TIME_UNIT.fullmatch(variable.unit)
        if not (is_amount and 1 < variable.index.size <= _MOST_JOBS and np.isfinite(values[variable.name]).all()):
            continue
        times, gaps = values[variable.name], _gaps(blueprint, variable)
        for source, durations in _durations(blueprint, variable, values):
            for is_end in (False, True):
                begins = times - is_end * durations
                evidence = _evidence(variable, source, begins, durations, gaps[is_end], is_end, has_logic)
                if evidence and (best is None or evidence > best[0]):
                    best = evidence, variable, begins, durations, variable.unit or source.unit
    if best is None:
        return None
    _, variable, begins, durations, unit = best
    ends, cells = begins + durations, cells_of(variable.index)
    machines = (
        lanes
        for lanes in _machines(blueprint, variable, values, begins, ends)
        if _are_apart(lanes.of_job, begins, ends)
    )
    lanes = (_along(variable.index.axes[0], cells[:, 0]), *list(machines)[:1])
    dues = (
        _spread(found.index, found.values, variable.index) for found in blueprint.data if _DUE.search(_words(found))
    )
    return Jobs(variable, begins, ends, unit, lanes, next((due for due in dues if due is not None), None))


def _words(found: Indexed) -> str:
    return f"{found.name.replace('_', ' ')} {found.caption}"


def _spread(index: Index, values: Floats, over: Index) -> Floats | None:
    """A table's value for each entry of an index that has all of its sets."""
    if not index.axes or len(set(index.axes)) < len(index.axes) or not set(index.axes) <= set(over.axes):
        return None
    keys = cells_of(over)[:, [over.axes.index(axis) for axis in index.axes]]
    known = dict(zip(map(tuple, cells_of(index).tolist()), values.tolist(), strict=True))
    return np.array([known.get(tuple(key), np.nan) for key in keys.tolist()])


def _assignments(
    blueprint: Blueprint, variable: VariableRecord, values: dict[str, Floats]
) -> Iterator[tuple[VariableRecord, Ints]]:
    """Binaries that give each job one element of another set, and the entry that is chosen for each job."""
    for found in blueprint.variables:
        extra = [axis for axis in found.index.axes if axis not in variable.index.axes]
        if found.kind == "binary" and len(extra) == 1 and len(found.index.axes) > 1:
            chosen = np.flatnonzero(values[found.name] > 0.5)
            kept = [place for place, axis in enumerate(found.index.axes) if axis != extra[0]]
            jobs = Index(tuple(found.index.axes[place] for place in kept), cells_of(found.index)[chosen][:, kept])
            entries = _spread(jobs, chosen.astype(np.float64), variable.index)
            if entries is not None and not np.isnan(entries).any() and len(np.unique(entries)) == len(chosen):
                yield found, entries.astype(np.int64)


def _durations(
    blueprint: Blueprint, variable: VariableRecord, values: dict[str, Floats]
) -> Iterator[tuple[Indexed, Floats]]:
    """Whatever gives each job a length: data, a decision, the time on its machine, or the way to its end."""
    decided = [found for found in (*blueprint.variables, *blueprint.formulas) if found.name in values]
    tables: list[tuple[Indexed, Floats]] = [(found, found.values) for found in blueprint.data if not found.refers]
    tables += [
        (found, values[found.name]) for found in decided if _LASTS.search(_words(found)) and found is not variable
    ]
    lengths = [(found, _spread(found.index, numbers, variable.index)) for found, numbers in tables]
    lengths += [(f, np.full(variable.index.size, n[0])) for f, n in tables if not f.index.axes and "dur" in f.name]
    for assignment, entries in _assignments(blueprint, variable, values):
        for found, numbers in tables:
            if len(found.index.axes) > 1 and (spread := _spread(found.index, numbers, assignment.index)) is not None:
                lengths.append((found, spread[entries]))
    if _BEGINS.search(_words(variable)):
        endings = (
            found for found in decided if _ENDS.search(_words(found)) and found.index.axes == variable.index.axes
        )
        lengths += [(f, values[f.name] - values[variable.name]) for f in endings if f.index.size == variable.index.size]
    for found, length in lengths:
        if length is not None and np.isfinite(length).all() and length.min() >= 0 < length.max():
            yield found, length


def _gaps(blueprint: Blueprint, variable: VariableRecord) -> tuple[Floats, Floats]:
    """The rows `x[a] + gap <= x[b]`, as (a, gap) and as (b, gap). Binaries may switch such a row off."""
    is_binary = np.zeros(blueprint.width, bool)
    for found in blueprint.variables:
        is_binary[found.columns] = found.kind == "binary"
    earlier, later = [np.zeros((0, 2))], [np.zeros((0, 2))]
    for constraint in blueprint.constraints:
        rows, (row, entry, value) = constraint.rows, constraint.terms_of(variable)
        count, total = (np.bincount(row, weights, len(rows)) for weights in (None, value))
        is_order = (count == 2) & (total == 0) & ~constraint.equal
        switches = rows.keeping(is_binary[rows.left] & (rows.value > 0))
        gap = switches.at(np.ones(blueprint.width))
        for side, sign in ((earlier, 1), (later, -1)):
            kept = is_order[row] & (value == sign)
            side.append(np.column_stack([entry[kept], gap[row[kept]]]))
    return np.vstack(earlier), np.vstack(later)


def _evidence(
    variable: VariableRecord,
    source: Indexed,
    begins: Floats,
    durations: Floats,
    gaps: Floats,
    is_end: bool,
    has_logic: bool,
) -> float:
    """Zero if there is too little."""
    slack = ROUNDING * float(np.abs(begins + durations).max())
    if begins.min() < -slack or _MOMENTS.search(_words(source)):
        return 0.0
    stated = np.isclose(durations[gaps[:, 0].astype(np.int64)], gaps[:, 1], atol=0) & (gaps[:, 1] > 0)
    is_stated = stated.sum() >= max(len(stated) / 3, 1)
    is_timed = bool((_ENDS if is_end else _BEGINS).search(_words(variable)))
    is_length = bool(_LASTS.search(_words(source)) or (is_timed and _ENDS.search(_words(source))))
    ends = (begins + durations)[durations > slack]
    following = np.sort(begins)[np.minimum(np.searchsorted(np.sort(begins), ends - slack), len(begins) - 1)]
    abutting = float((np.abs(following - ends) <= slack).sum() / len(begins))
    are_packed = abutting >= 0.5 and np.ptp(durations) > 0
    is_queue = are_packed and (_is_chain(begins, durations, slack) or (is_length and has_logic))
    is_enough = is_stated or is_queue or (is_timed and (is_length or are_packed))
    return float(2 * is_stated + is_timed + is_length + abutting) if is_enough else 0.0


def _is_chain(begins: Floats, durations: Floats, slack: float) -> bool:
    """One after the other, in an order that is not the set's own, as a stock's would be."""
    order = np.argsort(begins)
    is_shuffled = (np.diff(order) > 0).any() and (np.diff(order) < 0).any()
    return bool(is_shuffled and (begins[order][1:] >= (begins + durations)[order][:-1] - slack).all())


def _along(axis: Axis, places: Ints) -> Lanes:
    names = tuple(entry_title_on(axis, place) for place in range(len(axis.elements)))
    return Lanes(axis.set_name, names, places)


def _machines(
    blueprint: Blueprint, variable: VariableRecord, values: dict[str, Floats], begins: Floats, ends: Floats
) -> Iterator[Lanes]:
    """What may be the machine of each job: one that is chosen, one that is given, or one of the variable's own sets."""
    for found, entries in _assignments(blueprint, variable, values):
        position = next(place for place, axis in enumerate(found.index.axes) if axis not in variable.index.axes)
        if len(np.unique(places := cells_of(found.index)[entries, position])) < len(entries):
            yield _along(found.index.axes[position], places)
    is_parallel = not _are_apart(np.zeros(len(begins), np.int64), begins, ends)
    for table in blueprint.data:
        elements, at = (
            table.as_elements(),
            _spread(table.index, np.arange(table.index.size, dtype=float), variable.index),
        )
        if elements is None or at is None or np.isnan(at).any() or _LASTS.search(_words(table)):
            continue
        names = list(dict.fromkeys(elements)) if table.texts else sorted(set(elements), key=float)
        is_named = table.refers or table.texts or _SHARED.search(_words(table))
        if 1 < len(names) < len(begins) and (is_named or (is_parallel and 2 * len(names) <= len(begins))):
            shown = tuple(name if table.texts else f"{table.caption} {name}" for name in names)
            yield Lanes(table.caption, shown, np.array([names.index(elements[int(k)]) for k in at]))
    for position, axis in list(enumerate(variable.index.axes))[1:]:
        yield _along(axis, cells_of(variable.index)[:, position])


def _are_apart(lanes: Ints, begins: Floats, ends: Floats) -> bool:
    slack = ROUNDING * float(np.abs(ends).max())
    order = np.lexsort((begins, lanes))
    order = order[(ends - begins)[order] > slack]
    return bool(((np.diff(lanes[order]) != 0) | (begins[order][1:] >= ends[order][:-1] - slack)).all())
