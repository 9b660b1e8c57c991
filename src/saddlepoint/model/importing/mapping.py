"""A model's inputs paired with a file's tables, and what follows for the rest of the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.index import Element, Key
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.data_file import DataFile
from saddlepoint.model.importing.pairing import Offer
from saddlepoint.model.importing.targets import Inputs, Target

Action = Literal["drop", "remap", "keep"]
Kind = Literal["rule", "formula", "change", "try", "slider", "story", "label", "comment", "unit"]
Mention = tuple[str, Element]  # a list, and one of its old elements


@dataclass(frozen=True)
class Fill:
    """The user's own value, for every entry."""

    value: float


Choice = Candidate | Fill | None  # None takes nothing from the file


@dataclass(frozen=True)
class Match:
    """One row of the dialog.

    `basis` is "certain" where the file names the target or the model's link does, "likely" for a proposal by
    similar headings or by labels, "chosen" for the user's own choice, and "" for none. A list without a choice takes
    the labels of the tables over it. A match `is_open` if it has no choice and cannot stay as it is, since its list
    is replaced. `fault` says why the choice cannot be read. `candidates` has the best first.
    """

    target: Target
    choice: Choice
    basis: Literal["certain", "likely", "chosen", ""]
    candidates: tuple[Candidate, ...]
    is_open: bool = False
    fault: str = ""


@dataclass(frozen=True)
class ListChange:
    """A list that takes the file's labels. `origin` names the target whose choice gives them."""

    name: str
    old: tuple[Key, ...]
    new: tuple[Key, ...]
    origin: str

    @property
    def is_replaced(self) -> bool:
        return set(self.old) != set(self.new)


@dataclass(frozen=True)
class Remap:
    """An old element that a line names, the labels that could stand for it, and the one that will."""

    list_name: str
    old: Element
    choices: tuple[Element, ...]
    new: Element | None = None


@dataclass(frozen=True)
class Consequence:
    """A piece of the model that speaks of the old data. `key` stays the same through corrections.

    `kind` "rule" is a whole line, and "formula" one that cannot go, so that dropping takes out only the terms that
    name the old element. To remap a slider is to fit its range. A "unit" that can only be kept is a warning.
    `sentence` says what `action` will do.
    """

    key: str
    kind: Kind
    line: int
    text: str
    sentence: str
    action: Action
    actions: tuple[Action, ...]
    remaps: tuple[Remap, ...] = ()


@dataclass(frozen=True)
class Decision:
    action: Action
    elements: Mapping[Mention, Element] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class DataMapping:
    """All that the dialog shows. `matches` is in the order of the model's text."""

    inputs: Inputs
    data: DataFile
    matches: tuple[Match, ...]
    lists: tuple[ListChange, ...]
    consequences: tuple[Consequence, ...]
    offers: tuple[Offer, ...] = field(repr=False, default=())
    corrections: Mapping[str, Choice] = field(default_factory=dict)
    decisions: Mapping[str, Decision] = field(default_factory=dict)

    def match(self, name: str) -> Match:
        return next(match for match in self.matches if match.target.name == name)

    @property
    def open(self) -> tuple[Match, ...]:
        """What the user must still match, fill or mend."""
        return tuple(match for match in self.matches if match.is_open or match.fault)

    @property
    def is_ready(self) -> bool:
        return not self.open and any(isinstance(match.choice, Candidate) for match in self.matches)


@dataclass(frozen=True)
class Outcome:
    """The model on its new data, with the file among those `allowed`. `notes` says what was dropped or remapped."""

    source: Source
    notes: tuple[str, ...] = ()
