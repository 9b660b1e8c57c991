"""Edits in a row, each on the text that the last one gave."""

from dataclasses import replace

from saddlepoint.model.editing.names import GOALS, dependents, fresh, names_taken
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.statements import add_statement, counterpart, delete_statements, edit_statement, editable
from saddlepoint.model.editing.switching import is_off
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Call, Statement, walk


class Steps:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._taken = names_taken(document)

    @property
    def text(self) -> str:
        return self.document.text

    def name(self, wanted: str) -> str:
        name = fresh(wanted, self._taken)
        self._taken.add(name)
        return name

    def active(self, *keywords: str) -> list[Parts]:
        lines = (line for line in self.document.having(*keywords) if not is_off(self.document, line))
        return [parts_of(self.document, line) for line in lines]

    def find(self, parts: Parts) -> Statement:
        found = counterpart(self.document, parts)
        assert found
        return found

    def add(self, parts: Parts, after: Parts | None = None) -> str:
        self.document = editable(add_statement(self.document, parts, self.find(after) if after else None))
        return parts.name

    def add_dial(self, name: str, value: str, slider: str, label: str) -> str:
        """A number that the form shows with a slider."""
        return self.add(Parts("param", self.name(name), body=value, attributes=(f"slider {slider}",), label=label))

    def change(self, old: Parts, new: Parts) -> None:
        self.document = editable(edit_statement(self.document, self.find(old), new))

    def drop_if_unused(self, name: str) -> None:
        """A slider that no longer moves anything would mislead."""
        for line in self.document.having("param"):
            if line.name == name and not dependents(self.document, line):
                self.document = editable(delete_statements(self.document, [line]))

    def average_goals(self, source: Parts) -> None:
        """A goal that comes to depend on chance is judged by its average, unless it says otherwise."""
        users = dependents(self.document, self.find(source))
        lines = [line for line in users if line.keyword in GOALS and not is_off(self.document, line)]
        for goal in [parts_of(self.document, line) for line in lines if not is_measured(line)]:
            self.change(goal, replace(goal, body=f"expect({goal.body})"))


def is_measured(line: Statement) -> bool:
    return any(isinstance(node, Call) and node.function in ("expect", "cvar", "prob") for node in walk(line))
