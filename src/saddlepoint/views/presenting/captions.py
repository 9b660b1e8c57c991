"""What happened in a round, in plain words and from the trace alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from saddlepoint.model.base.phrases import amount, capitalised, listed, number
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Iteration, Result, Status, Table
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.views.common.entries import Titles, tables_with_role, uncertain_tables, with_values

_MOST_NAMED = 3
_CHOOSING, _SIZING = ("adds", "drops"), ("raises", "lowers")
_SETTLED = 1e-3  # the residual below which an iteration is said to have come to rest
_VISIBLE = 0.002  # of the largest value; a smaller move would not show in a chart or in three figures


@dataclass(frozen=True)
class Caption:
    words: str
    is_quiet: bool = False  # nothing worth reading happened


def caption(result: Result, now: Iteration, before: Iteration | None) -> Caption:
    has_bounds = now.lower is not None or now.upper is not None
    if has_bounds or not (now.values or now.prices):
        return Caption(f"Round {now.iteration:,}: {_search(result, now, before)}")
    if before is None:
        heading = "The start" if now.iteration == 0 else f"Round {now.iteration:,}"
        return Caption(f"{heading}: {_start(result, now)}")
    news = [_prices(result, now, before), _moves(result, now, before)]
    if now is result.trace[-1]:
        news.append(_ending(result))
    words = " ".join(capitalised(part) if place else part for place, part in enumerate(filter(None, news)))
    return Caption(f"Round {now.iteration:,}: {words or 'only tiny changes are left.'}", not words)


def _search(result: Result, now: Iteration, before: Iteration | None) -> str:
    best, bound = _incumbent_and_bound(result, now)
    is_last, worst = now is result.trace[-1], _worst_case(result, now)
    if is_last and result.status is Status.OPTIMAL:
        opening = f"the worst case is {worst}, and the plan is ready for it. The" if worst else "the"
        return f"{opening} lines meet at {_objective(result, result.objective)}, so no plan can do better."
    if not worst:
        return f"{_progress(result, best, before)} {_range(result, best, bound)}".strip()
    harm = "The plan cannot cope" if best is None else "That is worse than planned for"
    mend = "" if is_last else f", so {_next_plan(result, now) or 'the next plan allows for it'}"
    return f"the worst case is {worst}. {harm}{mend}. {_range(result, best, bound)}".strip()


def _next_plan(result: Result, now: Iteration) -> str:
    """How the first decision that the next round changes does so."""
    later = next((after.plan for entry, after in pairwise(result.trace) if entry is now), None) or {}
    for table in (table for table in result.values if table.role == "decision" and table.index.size <= len(later)):
        names, earlier = table.index.names(table.name), now.plan or {}
        shift = np.array([later.get(name, 0.0) - earlier.get(name, 0.0) for name in names])
        least = _VISIBLE * np.abs(shift).max(initial=0) + ROUNDING
        verbs = _CHOOSING if table.kind == "binary" else _SIZING
        changes = [
            (verb, moved) for verb, moved in zip(verbs, (shift > least, shift < -least), strict=True) if moved.any()
        ]
        if changes:
            what = (f"“{table.caption}”", "it")
            told = (f"{verb} {what[place]}{_entries(table, moved)}" for place, (verb, moved) in enumerate(changes))
            return f"the next plan {' and '.join(told)}"
    return ""


def _progress(result: Result, best: float | None, before: Iteration | None) -> str:
    if best is None:
        return "no plan that works has been found yet."
    earlier = _incumbent_and_bound(result, before)[0] if before else None
    if earlier is None:
        return "a first plan is tried against the worst odds." if result.distribution else "a first plan is found."
    return "a better plan is found." if best != earlier else "no better plan turns up."


def _incumbent_and_bound(result: Result, entry: Iteration) -> tuple[float | None, float | None]:
    """The best plan's value, and what no plan can beat."""
    lower, upper = (end if end is not None and np.isfinite(end) else None for end in (entry.lower, entry.upper))
    return (lower, upper) if result.goal and result.goal.sense == "maximize" else (upper, lower)


def _range(result: Result, best: float | None, bound: float | None) -> str:
    if bound is None or (best is not None and number(best, 4) == number(bound, 4)):
        return "" if best is None else f"The best so far is {_objective(result, best)}."
    if best is None:
        return f"No plan can beat {_objective(result, bound)}."
    return f"The best value lies between {number(min(best, bound), 4)} and {_objective(result, max(best, bound))}."


def _objective(result: Result, value: float | None) -> str:
    return amount(value or 0.0, result.goal.unit if result.goal else "", 4)


def _worst_case(result: Result, now: Iteration) -> str:
    if not now.worst_case:
        return ""
    usual = {table.name: table for table in result.nominal}
    tables = (with_values(table, now.worst_case) for table in uncertain_tables(result))
    parts = [part for table in tables for part in _departures(table, usual.get(table.name))]
    return ", and ".join(parts[:_MOST_NAMED]) or "that all goes as expected"


def _departures(table: Table, usual: Table | None) -> Iterator[str]:
    if table.kind == "binary":
        if (happens := table.values > 0.5).any():
            yield f"“{table.caption}”{_entries(table, happens)}"
        return
    shift = table.values - (usual.values if usual else 0.0)
    noise = ROUNDING * max(1.0, float(np.abs(np.nan_to_num(table.values)).max()))
    up, down = shift > noise, shift < -noise
    if up.any():
        yield f"more {_small(table.caption)}{_entries(table, up)}"
    # Among shares that start from nothing, those at nothing are no news.
    if (down := down & ~(up.any() & (np.abs(table.values) <= noise))).any():
        yield f"less{'' if up.any() else ' ' + _small(table.caption)}{_entries(table, down)}"


def _entries(table: Table, which: Mask) -> str:
    if not table.index.axes:
        return ""
    keys = [table.index.key(place) for place in np.flatnonzero(which).tolist()]
    is_numbered = len(keys[0]) == 1 and isinstance(keys[0][0], int)
    names = listed(["–".join(map(str, key)) for key in keys], most=_MOST_NAMED)
    return f" in {table.index.axes[0].name} {names}" if is_numbered else f" for {names}"


def _start(result: Result, now: Iteration) -> str:
    values, titles = _main_decisions(result, now)
    if all(abs(value) < ROUNDING for value in (now.values or {}).values()):
        return "every choice begins at zero."
    return _describe_values(titles, "is", [(name, "at", _brief(value)) for name, value in values.items()])


def _moves(result: Result, now: Iteration, before: Iteration) -> str:
    values, titles = _main_decisions(result, now)
    return _describe_values(titles, "goes", _changes(values, before.values or {}))


def _describe_values(titles: Titles, verb: str, news: list[tuple[str, str, str]]) -> str:
    if titles.shared and news:
        parts = [f"{way} {value} for {titles.short(name)}" for name, way, value in news]
        return f"{_small(titles.shared)} {verb} {listed(parts, most=_MOST_NAMED)}."
    parts = [f"{_small(titles.short(name))} {verb} {way} {value}" for name, way, value in news]
    return f"{listed(parts, most=_MOST_NAMED)}." if parts else ""


def _prices(result: Result, now: Iteration, before: Iteration) -> str:
    titles = Titles([table for table in result.duals if table.name in _symbols(now.prices or {})])
    moved = _changes(now.prices or {}, before.prices or {})
    parts = [f"{way} {value} for {titles.short(name)}" for name, way, value in moved]
    return f"the price goes {listed(parts, most=_MOST_NAMED)}." if parts else ""


def _changes(now: Mapping[str, float], before: Mapping[str, float]) -> list[tuple[str, str, str]]:
    """Each name, its direction and its new value; the largest move first."""
    least = _VISIBLE * max(map(abs, (*now.values(), *before.values())), default=0.0) + NOISE
    shifts = {name: value - before.get(name, value) for name, value in now.items()}
    names = sorted((name for name in shifts if abs(shifts[name]) > least), key=lambda name: -abs(shifts[name]))
    return [(name, "up to" if shifts[name] > 0 else "down to", _brief(now[name])) for name in names]


def _main_decisions(result: Result, entry: Iteration) -> tuple[dict[str, float], Titles]:
    """The first labelled decision if it is a list, or else the single numbers. More would bury the news."""
    values = entry.values or {}
    symbols = _symbols(values)
    tables = [table for table in tables_with_role(result, "decision") if table.name in symbols]
    tables = [table for table in tables if table.label] or tables
    tables = tables[:1] if tables and tables[0].index.axes else [table for table in tables if not table.index.axes]
    kept = {table.name for table in tables}
    return {name: value for name, value in values.items() if not kept or EntryName.parse(name).symbol in kept}, Titles(
        tables
    )


def _symbols(values: Mapping[str, float]) -> set[str]:
    return {EntryName.parse(name).symbol for name in values}


def _ending(result: Result) -> str:
    if result.status is Status.EQUILIBRIUM:
        has_settled = (result.trace[-1].residual or 0.0) < _SETTLED
        return "nobody wants to change any more." if has_settled else "this did not settle, so another way was taken."
    return "this is the answer." if result.has_answer else "it ends here, and has not settled."


def _small(words: str) -> str:
    """For the middle of a sentence. An abbreviation keeps its capitals."""
    return words if words[1:2].isupper() else words[:1].lower() + words[1:]


def _brief(value: float) -> str:
    return number(round(value, 6) + 0.0, 3)
