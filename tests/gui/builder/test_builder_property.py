"""For every template and case: edits touch only what they concern, and undoing them restores every byte."""

import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QObject
from support import paths

import saddlepoint.resources
from saddlepoint.gui.state.open_document import OpenDocument
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing import elements, names, statements, switching
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.transformations import chance, handing, uncertain, waiting
from saddlepoint.model.language.document import parse
from saddlepoint.model.language.syntax import names_in

FOLDERS = Path(saddlepoint.resources.__file__).parent, paths.CASES
MODELS = [path for folder in FOLDERS for path in sorted(folder.rglob("*.saddle"))]
NAMED = (
    "set",
    "param",
    "var",
    "let",
    "uncertain",
    "random",
    "constraint",
    "minimize",
    "maximize",
    "player",
    "follower",
)


def relabelled(document, line):
    return statements.edit_statement(document, line, replace(parts_of(document, line), label='A "new" label 😀'))


def handed(document, line):
    return handing.hand_over(document, handing.proposal(document, "follower", (line.name,)))


def shrunk(document, line):
    return elements.with_elements_removed(document.text, line.name, (elements.written_elements(line) or ["?"])[:1])


def fresh(document):
    return names.fresh("novel", names.names_taken(document))


# The statements that each edit applies to, and whether it reaches those that depend on its target.
EDITS = {
    "add": (NAMED, False, lambda d, line: statements.add_statement(d, Parts("param", fresh(d), body="1"))),
    "relabel": (NAMED, False, relabelled),
    "duplicate": (NAMED, False, statements.duplicate_statement),
    "up": (NAMED, False, lambda d, line: statements.move_statement(d, line, -1)),
    "down": (NAMED, False, lambda d, line: statements.move_statement(d, line, 1)),
    "switch": (NAMED, False, switching.switch_statement),
    "delete": (NAMED, False, lambda d, line: statements.delete_statements(d, [line])),
    "rename": (NAMED, True, lambda d, line: names.rename_statement(d, line, fresh(d))),
    "extend": (("set",), True, lambda d, line: elements.with_element_added(d.text, line.name, "New one")),
    "shrink": (("set",), True, shrunk),
    "uncertain": (("param",), True, lambda d, line: uncertain.made_uncertain(d, line, uncertain.Doubt())),
    "later": (("var",), True, waiting.decided_later),
    "chance": (("constraint",), True, chance.allowed_to_fail),
    "follower": (("var",), True, handed),
}


def untouched(document, target, reaches, kind):
    """The lines that the edit has no business with."""
    concerned = [target, *(names.dependents(document, target) if reaches else ())]
    concerned += document.having({"chance": "uncertainty", "shrink": "set"}.get(kind, ""))
    if kind == "chance":  # the size of the set gives way to the chance
        sizes = {name for line in document.having("uncertainty") for name in names_in(line)}
        concerned += [line for line in document.having("param") if line.name in sizes]
    if kind in ("up", "down"):
        concerned += filter(None, [statements.neighbour(document, target, 1 if kind == "down" else -1)])
    spans = [switching.extent(document, line) for line in concerned]
    place, lines = 0, []
    for line in document.text.split("\n"):
        if line.strip() and not any(start <= place < end for start, end in spans):
            lines.append(line)
        place += len(line) + 1
    return lines


def comments(document):
    return Counter(document.text[span.start : span.end] for span in document.comments)


def check(before, after, target, kind):
    wanted, found = untouched(before, target, EDITS[kind][1], kind), iter(after.text.split("\n"))
    assert all(line in found for line in wanted), kind  # in their order
    assert not parse(after.text).diagnostics, kind
    assert kind in ("delete", "shrink") or not comments(before) - comments(after), kind


@pytest.mark.sweep
@pytest.mark.parametrize("folder", sorted({path.parent for path in MODELS}), ids=lambda folder: folder.name)
def test_edits_keep_to_themselves_and_undo_restores_every_byte(qapp, folder):
    for path in (path for path in MODELS if path.parent == folder):
        try:
            edit_and_undo(path)
        except AssertionError as error:
            raise AssertionError(f"{path.name}: {error}") from error


def edit_and_undo(path):
    source, luck, owner = Source.from_path(path), random.Random(path.name), QObject()
    document = switching.reveal_switched_off(source.text)
    if document.diagnostics:
        with pytest.raises(InputError):
            statements.editable(source.text)
        return
    open_document, texts = OpenDocument(owner), [source.text]
    open_document.load(source, None)
    for kind in luck.choices(list(EDITS), k=4):
        keywords, _, edit = EDITS[kind]
        lines = [
            line for line in document.having(*keywords) if kind == "switch" or not switching.is_off(document, line)
        ]
        try:
            text = edit(document, target := luck.choice(lines)) if lines else document.text
        except InputError:
            continue
        if text != document.text:
            check(document, document := statements.editable(text), target, kind)
            open_document.rewrite(text)
            texts.append(text)
    for text in reversed(texts):
        assert open_document.text == text
        open_document.document.undo()
    assert not open_document.modified
