"""Data that can be changed without changing anything."""

from collections.abc import Iterable

from saddlepoint.model.language.syntax import Statement, names_in

_PASSIVE = ("set", "param", "columns", "change")  # they count only if something else leads to them
_IGNORED = ("try", "option")


def unused_data(statements: Iterable[Statement]) -> frozenset[str]:
    """The params that no decision, unknown, goal, rule, quantity or chart reads, directly or through other data."""
    sources: dict[str, list[Statement]] = {}
    waiting = []
    for line in statements:
        if line.keyword in _PASSIVE:
            sources.setdefault(line.name, []).append(line)
        elif line.keyword not in _IGNORED:
            waiting.append(line)
    while waiting and sources:
        for name in names_in(waiting.pop()):
            waiting += sources.pop(name, ())
    return frozenset(name for name, lines in sources.items() if any(line.keyword == "param" for line in lines))
