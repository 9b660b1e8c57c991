"""The blanks of a sentence, and what may fill each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.axes import sets_of, tuple_width
from saddlepoint.model.editing.vocabulary import Vocabulary

Values = Mapping[str, str]  # by slot: a name, a number, or names with commas between
Takes = Literal["decision", "switch", "amount", "data", "term", "list", "period", "word"]

_KEYWORDS = {
    "decision": ("var", "let"),
    "switch": ("var",),
    "amount": ("param", "let", "uncertain", "random"),
    "data": ("param",),
    "term": ("var", "let", "param", "uncertain", "random"),
    "list": ("set",),
    "period": ("set",),
    "word": (),
}
_NOUNS = {"decision": "decision", "switch": "yes-or-no decision", "list": "list", "period": "list of periods"}
_NUMBER = re.compile(r"-?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+|%)?")
_COMMA_IN_NUMBER = re.compile(r"(?<![\w.])\d+(,\d+)+(?!\w)")


@dataclass(frozen=True)
class Slot:
    """`lead` is the piece of the sentence before it. `if_empty` says what a blank means, where one is allowed."""

    key: str
    lead: str
    takes: Takes
    if_empty: str = ""
    is_several: bool = False
    words: Mapping[str, str] = field(default_factory=dict)

    @property
    def takes_numbers(self) -> bool:
        return self.takes in ("amount", "data", "term")

    def choices(self, vocabulary: Vocabulary) -> list[str]:
        lines = [line for keyword in _KEYWORDS[self.takes] for line in vocabulary.having(keyword)]
        if self.takes == "switch":
            lines = [line for line in lines if line.attribute("binary")]
        if self.takes == "period":
            used = {name for line in vocabulary.having("var", "let") for name in sets_of(line)}
            lines = [line for line in lines if line.name in used and tuple_width(line) == 1]
        return [*self.words, *(line.name for line in lines)]

    def check(self, value: str, vocabulary: Vocabulary) -> None:
        choices = self.choices(vocabulary)
        if not value and not self.if_empty and "" not in choices:
            if not choices and self.takes in _NOUNS:
                raise fault(f"the model has no {_NOUNS[self.takes]} yet; add one first.")
            raise fault(f"fill in “{self.lead}”.", kind="blank")
        if self.takes_numbers and (number := _COMMA_IN_NUMBER.search(value)):
            mend = "write thousands without it, and decimals with a point"
            raise fault(f"“{self.lead}” has a comma in `{number.group()}`; {mend}.")
        for item in split_names(value) if self.is_several else filter(None, [value]):
            if item not in choices and not (self.takes_numbers and _NUMBER.fullmatch(item)):
                mend = "pick from its list" + ", or type a number" * self.takes_numbers
                raise fault(f"“{self.lead}” cannot be `{item}`; {mend}.")


def split_names(value: str) -> list[str]:
    return [name.strip() for name in value.split(",") if name.strip()]
