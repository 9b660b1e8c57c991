"""`--set` and `--fix`, and a form's edits, written into the model's text so that a saved run is its text alone."""

import re
from dataclasses import replace
from pathlib import Path

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.base.limits import LARGEST_INTEGER
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.source import Source, read_bytes
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.table_call import options_of, table_call
from saddlepoint.model.core.index import Key
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.formats.nfg_model import as_model
from saddlepoint.model.language.document import Document, Edit, parse
from saddlepoint.model.language.syntax import Statement, keyword_argument
from saddlepoint.model.language.tokens import quoted
from saddlepoint.model.tables.cells import folded
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.reading import read_sheet

_PLACING = ("sheet", "labels", "column", "columns", "header", "last", "block")
_SETTING = re.compile(r"\s*([^\s\[=]+)\s*(?:\[(.*?)\])?\s*=\s*(\S.*?)\s*", re.DOTALL)


def literal(value: float) -> str:
    return str(int(value)) if abs(value) < LARGEST_INTEGER and value == int(value) else repr(value)


def amendment(keyword: str, name: str, key: Key, value: str) -> str:
    """A `change` or `fix` line for one entry."""
    elements = ", ".join(str(part) if isinstance(part, int) else quoted(part) for part in key)
    return f"{keyword} {name}[{elements}] = {value}" if key else f"{keyword} {name} = {value}"


def split_subscript(elements: str) -> tuple[str, ...]:
    parts = re.findall(r'\s*(?:"([^"]*)"|([^,]+))', elements)
    return tuple(in_quotes or bare.strip() for in_quotes, bare in parts)


def append_line(text: str, line: str) -> Edit:
    return Edit(len(text), len(text), f"{line}\n" if text.endswith("\n") else f"\n{line}\n")


def with_settings(source: Source, settings: tuple[str, ...], fixes: tuple[str, ...]) -> Source:
    """Line numbers stay as they were, so that messages point into the user's own file."""
    source = as_model(source)
    for flag, setting in [*(("--set", text) for text in settings), *(("--fix", text) for text in fixes)]:
        if is_imported(source):
            mend = "change the number in the file" if flag == "--set" else "give the column equal bounds in the file"
            raise fault(f"`{flag}` works on `.saddle` models only, and `{source.name}` is none; {mend}.")
        scope = scope_of(source)
        if scope.own_document.diagnostics:
            return source
        source = _with_setting(scope, flag, setting)
    return source


def _with_setting(scope: Scope, flag: str, setting: str) -> Source:
    source, document = scope.source, scope.own_document
    match = _SETTING.fullmatch(setting)
    if match is None:
        raise fault(f"`{flag} {setting}` cannot be read; write `{flag} NAME=VALUE` or `{flag} 'NAME[element]=VALUE'`.")
    name, elements, value = match.groups()
    statement = find_target(scope.document, flag, name)
    is_own = any(statement is line for line in document.statements)  # not in another file, or one of several columns
    if not is_own and (value.startswith("@") or statement.keyword == "set"):
        mend = "give it a statement of its own here, or name a whole new file with `--data`"
        raise fault(
            f"`{name}` is declared in another file or beside other names, so `--set` cannot replace it; {mend}."
        )
    if value.startswith("@"):
        path = Path(value[1:])
        stored = f"{name}-{path.name}"
        data = read_bytes(path)
        keys = _kept_keys(document, statement, data, stored)
        source = replace(source, files={**source.files, stored: data})
        value = f"table({', '.join([quoted(stored), *keys])})"
    _check_value(statement, value, flag, setting)
    if flag == "--fix" or elements is not None or not is_own:
        key = split_subscript(elements or "")
        edit = append_line(source.text, amendment("fix" if flag == "--fix" else "change", name, key, value))
        return replace(source, text=edit.applied_to(source.text))
    text = source.text
    for change in reversed([line for line in document.having("change") if line.name == name]):
        text = blanked(change.span.start, change.span.end, "", text)
    fresh = next(line for line in parse(text).having("param", "set") if line.name == name)
    if fresh.body is None:
        return replace(source, text=Edit(fresh.name_span.end, fresh.name_span.end, f" = {value}").applied_to(text))
    return replace(source, text=blanked(fresh.body.span.start, fresh.body.span.end, value, text))


def _kept_keys(document: Document, statement: Statement, data: bytes, name: str) -> list[str]:
    """The new file is read as the old one was, unless it is a bare table in which those keys point at nothing."""
    call = table_call(statement)
    if call is None:
        return []
    pairs = ((keyword_argument(node), node) for node in call.arguments[1:])
    keys = {pair[0]: document.written(node).replace("\n", " ") for pair, node in pairs if pair}
    if _is_bare_table(data, name, options_of(call), len(statement.over.items) if statement.over else 0):
        return [written for key, written in keys.items() if key not in _PLACING]
    return list(keys.values())


def _is_bare_table(data: bytes, name: str, options: Options, indices: int) -> bool:
    """One sheet, with labels and a single column of values, and without the sheet or the column that was named."""
    try:
        sheet = read_sheet(data, name, Options(separator=options.separator, encoding=options.encoding))
    except InputError:
        return False
    if len(sheet.page.sheets) > 1 or len(sheet.rows[0]) > indices + 1:
        return False
    has_column = folded(options.column) in ("", *map(folded, sheet.rows[0]))
    return not has_column or folded(options.sheet) not in ("", folded(sheet.page.sheet))


def blanked(start: int, end: int, value: str, text: str) -> str:
    """Puts the value in place of a stretch, and that stretch's line ends after the line on which it ended."""
    line_end = text.find("\n", end) if "\n" in text[end:] else len(text)
    return text[:start] + value + text[end:line_end] + "\n" * text.count("\n", start, end) + text[line_end:]


def find_target(document: Document, flag: str, name: str) -> Statement:
    kinds = ("param", "set") if flag.endswith("set") else ("var",)
    found = {statement.name: statement for statement in document.having(*kinds)}
    if name not in found:
        otherwise = f"use {listed([f'`{other}`' for other in found], 'or')}." if found else "the model has none."
        raise fault(
            f"`{flag}` names `{name}`, which is no `{kinds[0]}` of the model; {suggestion(name, found, otherwise)}"
        )
    return found[name]


def _check_value(statement: Statement, value: str, flag: str, setting: str) -> None:
    """The value must be one expression, so that it cannot spill into the rest of the model."""
    trial = parse(f"{'set' if statement.keyword == 'set' else 'change'} x = {value}")
    is_one = len(trial.statements) == 1 and not trial.diagnostics and not trial.comments and "\n" not in value
    if not is_one or trial.statements[0].label:
        raise fault(f"the value in `{flag} {setting}` cannot be read; write a number such as 2.5.")
