"""The data of `set` and `fix`, written into the model's text, so that a saved run needs nothing else.

Sets and params are written in rounds, each once the sets that it runs over are final. Line numbers stay as they were.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from saddlepoint.api.bulk import is_bulk, write_table
from saddlepoint.api.entries import Target, match_entries
from saddlepoint.api.indices import carry_values, implied_sets, lists_over, needs_of, target_of
from saddlepoint.api.literals import Labels, is_single, labels_of, read_elements, spell_list, spell_set, spell_value
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.settings import append_line, blanked, find_target, split_subscript
from saddlepoint.model.compiler.tables import sets_under
from saddlepoint.model.core.index import EntryName, entry_name
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.formats.nfg_model import as_model
from saddlepoint.model.language.syntax import Statement, bare_name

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
            if "[" in key and not (key.rstrip().endswith("]") and EntryName.parse(key.strip()).subscript.strip()):
                raise fault(f"`{key}` names no entry; write the name alone, or with its labels as in `cost[York,2]`.")
            find_target(original.document, argument, EntryName.parse(key).symbol.strip())
    whole = {name.strip(): value for name, value in data.items() if "[" not in name}
    whole |= implied_sets(original, whole)
    new_sets = {name for name in whole if original.is_set(name)}
    carried = {line.name for line in lists_over(new_sets, original) if line.keyword != "set" or line.name not in whole}
    waiting: dict[str, Any] = {name: {} for name in sorted(carried)} | whole
    scope = original
    while waiting:
        ready = [name for name in waiting if not (needs_of(scope.declarations[name], scope) - {name}) & waiting.keys()]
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
        self._files = dict(scope.source.files)
        self.lines: list[str] = []

    def write(self, name: str, value: Any, before: Scope | None) -> None:
        """With `before`, the symbol has a list over a set that is new, and its values follow their labels."""
        statement = self._scope.declarations[name]
        if before and statement.keyword != "param":
            carry_values(before, target_of(statement, self._scope), {})  # only to refuse a change of order
        elif statement.keyword == "set":
            self._replace(statement, self._spell_set(statement, value))
        elif is_single(value):
            self._replace(statement, spell_value(value, name))
        else:
            target = target_of(statement, self._scope)
            entries = match_entries(value, target)
            if before and len(entries) < len(target.keys):
                entries = carry_values(before, target, entries)
            if len(entries) == len(target.keys):
                self._replace(statement, self._spell_whole(statement, target, entries))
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
            target = target_of(self._scope.declarations[name], self._scope)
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
        return replace(self._scope.source, text=text, files=self._files)

    def _spell_whole(self, statement: Statement, target: Target, entries: dict[Labels, Any]) -> str:
        values, scope = _spell_values(target.name, entries, target.keys), self._scope
        sets = (scope.declarations.get(bare_name(node) or "") for node in sets_under(statement))
        has_plain_sets = all(found and found.keyword == "set" and found.body for found in sets)
        if not (has_plain_sets and self._is_own(statement) and is_bulk(target, values)):
            return spell_list(values, target.levels)
        file_name = f"{target.name}-from-python.csv"
        call, self._files[file_name] = write_table(target, values, file_name)
        return call

    def _is_own(self, statement: Statement) -> bool:
        """Not in another file, or one of several columns."""
        return any(statement is line for line in self._scope.own_document.statements)

    def _spell_set(self, statement: Statement, value: Any) -> str:
        name = statement.name
        if statement.over is None:
            if isinstance(value, range) and value.step == 1:
                return f"{value.start}..{value.stop - 1}"
            return spell_set(read_elements(value, name))
        keys = target_of(statement, self._scope).keys
        members = {labels_of(key): each for key, each in value.items()} if isinstance(value, Mapping) else {}
        if members.keys() != set(keys):
            raise fault(f"`{name}` is a set for each of its indices; give a dict with a list for every one of them.")
        return spell_list([spell_set(read_elements(members[key], name)) for key in keys], ())

    def _replace(self, statement: Statement, value: str) -> None:
        own = self._scope.own_document
        if not self._is_own(statement):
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
