"""Where the plan itself changes along a sweep, as against its value."""

from collections.abc import Iterator
from enum import IntEnum
from math import isclose
from typing import NamedTuple

from saddlepoint.model.base.phrases import listed, number
from saddlepoint.model.runs.studies import Decided, SolvedPoint

_SAME = 1e-5  # of a symbol's largest entry; a solver's answers differ by less
_UNUSED = 1e-3  # of the same entry at the other point; a small entry that doubles was in use already


class Depth(IntEnum):
    NONE = 0
    AMOUNTS = 1
    USE = 2  # an entry comes into use, or goes out of it
    CHOICE = 3  # a yes becomes a no, or the reverse


class Change(NamedTuple):
    depth: Depth
    words: str


def plan_change(before: SolvedPoint, after: SolvedPoint) -> Change:
    """Only the deepest changes are told, as the amounts follow from them."""
    earlier = {found.name: found for found in before.plan}
    changes = [change for new in after.plan if new.name in earlier for change in _changes(earlier[new.name], new)]
    depth = max((change.depth for change in changes), default=Depth.NONE)
    words = [change.words for change in changes if change.depth == depth]
    return Change(depth, "; ".join(words[:2]) + f"; and {len(words) - 2} more" * (len(words) > 2))


def _changes(old: Decided, new: Decided) -> Iterator[Change]:
    subject = f"“{new.caption}”"
    if old.entries is None or new.entries is None:
        if not isclose(old.checksum, new.checksum, rel_tol=_SAME**2):
            yield Change(Depth.CHOICE if new.is_yes_no else Depth.AMOUNTS, f"{subject} changes")
        return
    pairs = {title: (old.entries.get(title, 0.0), new.entries.get(title, 0.0)) for title in old.entries | new.entries}
    slack = _SAME * max((abs(value) for pair in pairs.values() for value in pair), default=0.0)
    moved = {title: (was, now) for title, (was, now) in pairs.items() if abs(was - now) > slack}
    added = [title for title, (was, now) in moved.items() if abs(was) <= min(slack, _UNUSED * abs(now))]
    dropped = [title for title, (was, now) in moved.items() if abs(now) <= min(slack, _UNUSED * abs(was))]
    depth = Depth.AMOUNTS if not (added or dropped) else Depth.CHOICE if new.is_yes_no else Depth.USE
    if "" in moved:
        was, now = (("yes" if value else "no") if new.is_yes_no else number(value, 4) for value in moved[""])
        yield Change(depth, f"{subject} goes from {was} to {now}")
    elif added or dropped:
        moves = (f"{verb} {listed(titles, most=3)}" for verb, titles in (("adds", added), ("drops", dropped)) if titles)
        yield Change(depth, f"{subject} {', and '.join(moves)}")
    elif moved:
        yield Change(depth, f"{subject} shifts for {listed(list(moved), most=3)}")
