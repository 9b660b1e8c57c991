"""The data of `set` and `fix`, written into the model's text, so that a saved run needs nothing else.

Sets and params are written in rounds, each once the sets that it runs over are final. Line numbers stay as they were.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from saddlepoint.api.entries import Target, match_entries, readings
from saddlepoint.api.literals import Labels, is_single, labels_of, read_elements, spell_list, spell_set, spell_value
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.blocks import declared_over
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.settings import append_line, blanked, find_target, split_subscript
from saddlepoint.model.compiler.tables import first_table, sets_under
from saddlepoint.model.core.index import EntryName, entry_name
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.formats.nfg_model import as_model
from saddlepoint.model.language.syntax import Group, Statement, bare_name, names_in

_Stretch = tuple[int, int, str]  # from, to, and what goes there
_AROUND_COMMA = re.compile(r"\s*,\s*")


def with_data(source: Source, data: Mapping[str, Any], fixes: Mapping[str, Any]) -> Source:
    if not data and not fixes:
        return source
    if is_imported(source := as_model(source)):
        raise fault(f"`set` and `fix` work on `.saddle` models only, and `{source.name}` is none; change the file.")
    original = scope_of(source)
    if original.document.diagnostics:
        return source  # the compiler reports these with the rest
    for argument, given in (("set", data), ("fix", fixes)):
        for key in given:
            find_target(original.document, argument, EntryName.parse(key).symbol.strip())
    whole = {name.strip(): value for name, value in data.items() if "[" not in name}
    whole |= _implied_sets(original, whole)
    new_sets = {name for name in whole if original.is_set(name)}
    lists = (line for line in original.document.having("param") if _is_list(line))
    carried = {line.name for line in lists if new_sets & _needs(line, original)}
    waiting: dict[str, Any] = {name: {} for name in sorted(carried)} | whole
    scope = original
    while waiting:
        ready = [name for name in waiting if not (_needs(scope.declarations[name], scope) - {name}) & waiting.keys()]
        writer = _Writer(scope)
        for name in ready or list(waiting):  # a circle is the compiler's to report
            writer.write(name, waiting.pop(name), original if name in carried else None)
        source = writer.finish()
        if waiting or fixes or any("[" in name for name in data):
            scope = scope_of(source)
    writer = _Writer(scope)
    writer.amend_all("change", {name: value for name, value in data.items() if "[" in name})
    writer.amend_all("fix", fixes)
    return writer.finish() if writer.lines else source


class _Writer:
    """Edits to one state of the text."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._stretches: list[_Stretch] = []
        self.lines: list[str] = []

    def write(self, name: str, value: Any, before: Scope | None) -> None:
        """With `before`, the param is a list over a set that is new, and its values follow their labels."""
        statement = self._scope.declarations[name]
        if statement.keyword == "set":
            self._replace(statement, self._spell_set(statement, value))
        elif is_single(value):
            self._replace(statement, spell_value(value, name))
        else:
            target = _target(statement, self._scope)
            entries = match_entries(value, target)
            if before and len(entries) < len(target.keys):
                entries = _carry(before, target, entries)
            if len(entries) == len(target.keys):
                self._replace(statement, spell_list(_spell_values(name, entries, target.keys), target.levels))
            else:
                self._amend("change", name, entries)

    def amend_all(self, keyword: str, given: Mapping[str, Any]) -> None:
        """A key is a symbol, or one entry as a result names it: `ship[North,2]`."""
        by_symbol: dict[str, dict[str, Any]] = {}
        for key, value in given.items():
            symbol, subscript = EntryName.parse(key.strip())
            by_symbol.setdefault(symbol.strip(), {})[subscript] = value
        for name, parts in by_symbol.items():
            if self._scope.is_set(name):
                raise fault(f"`{name}` is a set, which is replaced whole; give all of it under the key `{name}`.")
            target = _target(self._scope.declarations[name], self._scope)
            entries = match_entries(parts.pop(""), target) if "" in parts else {}
            if parts:
                spelled = {_AROUND_COMMA.sub(",", ",".join(key)): key for key in target.keys}
                keys = (spelled.get(_AROUND_COMMA.sub(",", text)) or split_subscript(text) for text in parts)
                entries |= match_entries(dict(zip(keys, parts.values(), strict=True)), target)
            self._amend(keyword, name, entries)

    def finish(self) -> Source:
        text = self._scope.source.text
        for stretch in sorted(self._stretches, reverse=True):
            text = blanked(*stretch, text)
        if self.lines:
            text = append_line(text, "\n".join(self.lines)).applied_to(text)
        return replace(self._scope.source, text=text)

    def _spell_set(self, statement: Statement, value: Any) -> str:
        name = statement.name
        if statement.over is None:
            if isinstance(value, range) and value.step == 1:
                return f"{value.start}..{value.stop - 1}"
            return spell_set(read_elements(value, name))
        keys = _target(statement, self._scope).keys
        members = {labels_of(key): each for key, each in value.items()} if isinstance(value, Mapping) else {}
        if members.keys() != set(keys):
            raise fault(f"`{name}` is a set for each of its indices; give a dict with a list for every one of them.")
        return spell_list([spell_set(read_elements(members[key], name)) for key in keys], ())

    def _replace(self, statement: Statement, value: str) -> None:
        own = self._scope.own_document
        if not any(statement is line for line in own.statements):
            if statement.keyword == "set":
                raise fault(
                    f"`{statement.name}` is declared in another file, so it cannot be replaced; declare it here."
                )
            self.lines.append(f"change {statement.name} = {value}")
        elif statement.body is None:
            self._stretches.append((statement.name_span.end, statement.name_span.end, f" = {value}"))
        else:
            changes = (line.span for line in own.having("change") if line.name == statement.name)
            self._stretches += [(span.start, span.end, "") for span in changes]
            self._stretches.append((statement.body.span.start, statement.body.span.end, value))

    def _amend(self, keyword: str, name: str, entries: dict[Labels, Any]) -> None:
        values = _spell_values(name, entries, list(entries))
        if () in entries:
            self.lines.append(f"{keyword} {name} = {values[0]}")
        elif entries:
            self.lines.append(f"{keyword} {name}[{spell_set(entries)}] = {spell_list(values, ())}")


def _spell_values(name: str, entries: Mapping[Labels, Any], keys: list[Labels]) -> list[str]:
    return [spell_value(entries[key], entry_name(name, key)) for key in keys]


def _target(statement: Statement, scope: Scope) -> Target:
    expansion = scope.attempt(statement, lambda line, inside: declared_over(line, inside)[0])
    if expansion is None:
        raise InputError(*map(scope.expansion.locate, scope.diagnostics))
    has_condition = bool(statement.over and statement.over.condition)
    return Target(statement.name, expansion.domain().index(scope.lexicon), expansion.levels, has_condition)


def _is_list(statement: Statement) -> bool:
    return statement.over is not None and isinstance(statement.body, Group) and statement.body.bracket == "["


def _needs(statement: Statement, scope: Scope) -> set[str]:
    """The names on which the statement's indices depend, however indirectly."""
    overs = (line.over for line in (statement, statement.block) if line and line.over)
    unseen, found = {name for over in overs for name in names_in(over)}, set()
    while unseen:
        if (name := unseen.pop()) in scope.declarations and name not in found:
            found.add(name)
            unseen |= names_in(scope.declarations[name])
    return found


def _carry(before: Scope, target: Target, given: dict[Labels, Any]) -> dict[Labels, Any]:
    """The given entries and the old ones. Nothing, if the elements were only renamed and the list can stay."""
    symbol = before.compiled(target.name)
    if symbol is None or not isinstance(symbol.values, np.ndarray):
        return given  # it had no values to move
    values = symbol.values.tolist()
    if symbol.values.dtype == np.int64:
        values = list(map(before.lexicon.element, values))
    old = Target(target.name, symbol.domain.index(before.lexicon), ())
    entries = dict(zip(old.keys, values, strict=True)) | given
    lacking = [key for key in target.keys if key not in entries]
    if not lacking:
        return {key: entries[key] for key in target.keys}
    pairs = zip(old.axes, target.axes, strict=False)
    is_renamed = old.index.shape == target.index.shape and all(a == b or not set(a) & set(b) for a, b in pairs)
    if is_renamed and not given:
        return {}
    raise fault(
        f"there is no value for `{entry_name(target.name, lacking[0])}`; give it in `set` with the new elements."
    )


def _implied_sets(scope: Scope, data: Mapping[str, Any]) -> dict[str, list[Labels]]:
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
