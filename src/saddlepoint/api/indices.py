"""What a symbol's indices are, what they depend on, and what becomes of the model's own data when they change."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepoint.api.entries import Target, readings
from saddlepoint.api.literals import Labels, labels_of
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.compiler.blocks import declared_over
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.tables import first_table, sets_under
from saddlepoint.model.core.index import entry_name
from saddlepoint.model.language.syntax import Generator, Group, Node, Statement, bare_name, names_in


def target_of(statement: Statement, scope: Scope) -> Target:
    expansion = scope.attempt(statement, lambda line, inside: declared_over(line, inside)[0])
    if expansion is None:
        raise InputError(*map(scope.expansion.locate, scope.diagnostics))
    has_condition = bool(statement.over and statement.over.condition)
    return Target(statement.name, expansion.domain().index(scope.lexicon), expansion.levels, has_condition)


def lists_over(names: set[str], scope: Scope) -> list[Statement]:
    """The declarations that give values by position, for indices that depend on those names."""

    def is_list(node: Node | None) -> bool:
        return isinstance(node, Group) and node.bracket == "[" and not any(isinstance(i, Generator) for i in node.items)

    def has_list(line: Statement) -> bool:
        return any(map(is_list, [line.body, *(value for found in line.attributes for value in found.values)]))

    return [line for line in scope.declarations.values() if has_list(line) and names & needs_of(line, scope)]


def needs_of(statement: Statement, scope: Scope) -> set[str]:
    """The names on which the statement's indices depend, however indirectly."""
    overs = (line.over for line in (statement, statement.block) if line and line.over)
    unseen, found = {name for over in overs for name in names_in(over)}, set()
    while unseen:
        if (name := unseen.pop()) in scope.declarations and name not in found:
            found.add(name)
            unseen |= names_in(scope.declarations[name])
    return found


def carry_values(before: Scope, target: Target, given: dict[Labels, Any]) -> dict[Labels, Any]:
    """The given entries and the old ones, or only the first if the model's list can stay as it is."""
    name = target.name
    statement, symbol = before.declarations[name], before.compiled(name)
    if symbol is None:
        return given  # it had no values to move
    old = Target(name, symbol.domain.index(before.lexicon), ())
    pairs = zip(old.axes, target.axes, strict=False)
    is_renamed = old.index.shape == target.index.shape and all(a == b or not set(a) & set(b) for a, b in pairs)
    if old.keys == target.keys or (is_renamed and not given and old.index.cells is None):
        return given
    if statement.keyword != "param":
        raise fault(
            f"`{name}` has a list in the old order of its set; put that list in a `param`.", statement.name_span
        )
    entries = dict(given)
    bodies = (line.body for line in before.document.having("param", "change") if line.name == name and line.body)
    is_computed = any(names_in(body) & before.declarations.keys() for body in bodies)  # from what may change too
    if isinstance(symbol.values, np.ndarray) and not is_computed:
        values = symbol.values.tolist()
        values = list(map(before.lexicon.element, values)) if symbol.values.dtype == np.int64 else values
        entries = dict(zip(old.keys, values, strict=True)) | given
    for key in target.keys:
        if key not in entries:
            raise fault(f"there is no value for `{entry_name(name, key)}`; give it in `set` with the new elements.")
    return {key: entries[key] for key in target.keys}


def implied_sets(scope: Scope, data: Mapping[str, Any]) -> dict[str, list[Labels]]:
    """A set with no elements of its own keeps those of its table, unless the data that replaces it has others."""
    implied: dict[str, list[Labels]] = {}
    for name in (line.name for line in scope.document.having("set") if line.body is None and line.name not in data):
        users = (line for line in scope.document.having("param") if name in map(bare_name, sets_under(line)))
        param = first_table(name, scope) or next((line for line in users if line.name in data), None)
        if param is None or param.name not in data:
            continue
        symbol = scope.compiled(name)
        old = Target(name, symbol.domain.index(scope.lexicon), ()).keys if symbol else []
        new = _labels_along(name, param, data[param.name], len(old[0]) if old else 0)
        if old or new:
            implied[name] = old if set(new) <= set(old) else new
    scope.diagnostics.clear()  # a table that is replaced need not be there
    return implied


def _labels_along(name: str, param: Statement, value: Any, width: int) -> list[Labels]:
    sets = [bare_name(node) or "" for node in sets_under(param)]
    keys = [key for key, _ in next(readings(value, sets * width if len(sets) == 1 and width else sets))]
    places = [place for place, other in enumerate(sets) if other == name]
    parts = keys if len(sets) == 1 else [key[k : k + 1] for key in keys if len(key) == len(sets) for k in places]
    return list(dict.fromkeys(labels_of(part) for part in parts if part and all(isinstance(p, str) for p in part)))
