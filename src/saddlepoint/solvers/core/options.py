"""Typed options. The command line, the options form and the docs all read these records."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed, number
from saddlepoint.solvers.core.solver_names import AUTO, offered_solvers, read_solver

OptionValue = float | int | str | bool | None


@dataclass(frozen=True)
class Option:
    name: str
    help: str
    default: OptionValue
    kind: Literal["number", "integer", "choice", "flag", "solver"] = "number"
    choices: tuple[str, ...] = ()
    least: float = 0
    most: float = math.inf

    @property
    def offered(self) -> tuple[str, ...]:
        """What a list shows. A number has no list."""
        if self.kind == "solver":
            return offered_solvers()
        return ("true", "false") if self.kind == "flag" else self.choices

    def read(self, text: str) -> OptionValue:
        if self.kind == "solver":
            return read_solver(text)
        if self.kind == "choice":
            return self._read_choice(text)
        if self.kind == "flag":
            return self._read_choice(text) == "true"
        return self._read_number(text)

    def _read_choice(self, text: str) -> str:
        choices = self.offered
        word = text.strip().lower().replace(" ", "")
        if word not in choices:
            offered = listed([f"`{choice}`" for choice in choices], "or")
            mend = suggestion(word, choices, f"use {offered}.")
            raise fault(f"the option `{self.name}` cannot be `{text}`; {mend}")
        return word

    def _read_number(self, text: str) -> float | int:
        try:
            value = float(text.strip())
        except ValueError:
            value = math.nan
        is_integer = self.kind == "integer"
        if not self.least <= value <= self.most or (is_integer and not value.is_integer()):
            upto = f"to {number(self.most)}" if self.most < math.inf else "up"
            wanted = f"a {'whole ' * is_integer}number from {number(self.least)} {upto}"
            raise fault(f"the option `{self.name}` cannot be `{text}`; use {wanted}.")
        return int(value) if is_integer else value


COMMON_OPTIONS = (
    Option(
        "tolerance",
        "Relative gap at which an answer counts as the best.",
        1e-6,
        least=1e-12,
        most=0.5,
    ),
    Option(
        "iterations",
        "Most rounds that an iterative method may take.",
        1000,
        "integer",
        least=1,
    ),
    Option("time_limit", "Seconds after which the best answer so far is reported.", None),
    Option(
        "seed",
        "Start of the random numbers, so that a run can be repeated.",
        0,
        "integer",
        most=2**31 - 1,
    ),
    Option("solver", "Takes every part of the work that it can; the usual solvers take the rest.", AUTO, "solver"),
)
PENALTY = Option(
    "penalty",
    "First weight of the penalty; by default it follows the objective's scale.",
    None,
    least=1e-12,
)
TIES = Option(
    "ties",
    "Which best reply an indifferent follower takes: the best for the leader, or the worst.",
    "optimistic",
    "choice",
    ("optimistic", "pessimistic"),
)
GROWTH = Option("growth", "Factor by which the penalty grows each round.", 2.0, least=1)

# Given one of these, a method runs unscaled.
IN_MODEL_UNITS = frozenset(("epsilon", "error", "penalty", "step", "tau"))


class Options:
    """The values in force for one method."""

    def __init__(self, known: Iterable[Option], given: Mapping[str, str]) -> None:
        self._values: dict[str, OptionValue] = {}
        for option in known:
            text = given.get(option.name)
            self._values[option.name] = option.default if text is None else option.read(text)
        self.are_unit_free = not IN_MODEL_UNITS & given.keys() & self._values.keys()

    def number(self, name: str, otherwise: float = math.nan) -> float:
        value = self._values.get(name)
        return otherwise if value is None else float(value)

    def integer(self, name: str, otherwise: int = 0) -> int:
        return int(self.number(name, otherwise))

    def word(self, name: str, otherwise: str = "") -> str:
        return str(self._values.get(name) or otherwise)
