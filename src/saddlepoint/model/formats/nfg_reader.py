"""Gambit's games in strategic form, with a list of payoffs or with outcomes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, prod
from typing import TypeVar

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.formats.places import shown, span_at

T = TypeVar("T")

MOST_PAYOFFS = 500_000  # each is a number in the model's text, which is parsed at every edit
MOST_PLAYERS = 30  # each is an axis of a numpy array
_LARGEST = 1e15  # the compiler refuses a larger coefficient
_WORD = re.compile(r'"(?:\\.|[^"\\])*+"|[{}"]|[^\s,{}"]+', re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:(\d++)/(\d++)|(\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)", re.ASCII)


@dataclass(frozen=True)
class Game:
    """`payoffs` go profile by profile, the first player's strategy changing fastest, and within one player by player.

    They stay as written, so that a fraction loses nothing.
    """

    title: str
    comment: str
    players: list[str]
    strategies: list[list[str]]
    payoffs: list[str]


def read_nfg(text: str) -> Game:
    words = _Words(text)
    for allowed in (("NFG",), ("1",), ("R", "D")):
        if words.word.upper() not in allowed:
            raise words.misplaced("the heading", "begin with `NFG 1 R`, as Gambit does for a game in strategic form")
        words.take()
    title, players = words.quoted("the title"), _players(words)
    strategies = _strategies(words, len(players))
    comment = words.quoted("the comment") if words.word.startswith('"') else ""
    profiles = prod(map(len, strategies))
    if words.word == "{":
        payoffs = _by_outcomes(words, profiles, len(players))
    else:
        payoffs = _to_the_end(words, lambda: _payoff(words), profiles * len(players), "payoff")
    return Game(title, comment, players, strategies, payoffs)


class _Words:
    """A cursor. `word` is empty at the end, where `start` stays on the last word. Commas count as spaces."""

    def __init__(self, text: str) -> None:
        self._text, self._matches = text, _WORD.finditer(text)
        self.word, self.start = "", 0
        self.take()

    def take(self) -> str:
        taken, match = self.word, next(self._matches, None)
        self.word, self.start = (match[0], match.start()) if match else ("", self.start)
        if self.word == '"':
            raise self.fault('this quote is never closed; end each name with `"`, and write `\\"` for one inside it.')
        return taken

    def fault(self, text: str, start: int | None = None) -> InputError:
        return fault(text, span_at(self._text, self.start if start is None else start, 1))

    def misplaced(self, what: str, mend: str) -> InputError:
        if not self.word:
            return self.fault(f"the file ends where {what} belongs; check that it is whole.")
        return self.fault(f"{shown(' '.join(self.word.split()))} stands where {what} belongs; {mend}.")

    def quoted(self, what: str) -> str:
        if not self.word.startswith('"'):
            raise self.misplaced(what, 'write it in straight double quotes, or `""` for none')
        return re.sub(r'\\(["\\])', r"\1", self.take()[1:-1])

    def braced(self, what: str, item: Callable[[], T], is_named: bool = False) -> list[T]:
        if self.word != "{":
            raise self.misplaced(what, "write it between `{` and `}`")
        start, items = self.start, []
        self.take()
        if is_named and self.word.startswith('"'):
            self.take()
        while self.word != "}":
            if not self.word:
                raise self.fault("this `{` is never closed; check that the file is whole, and add its `}`.", start)
            items.append(item())
        self.take()
        return items

    def read_integer(self, what: str, least: int, most: float, mend: str) -> int:
        if not (re.fullmatch(r"[0-9]{1,100}", self.word) and least <= int(self.word) <= most):
            raise self.misplaced(what, mend)
        return int(self.take())


def _players(words: _Words) -> list[str]:
    start = words.start
    players = words.braced("the list of players", lambda: words.quoted("a player's name"))
    if not 0 < len(players) <= MOST_PLAYERS:
        raise words.fault(f"the game has {len(players):,} players; name from 1 to {MOST_PLAYERS}.", start)
    return players


def _strategies(words: _Words, players: int) -> list[list[str]]:
    start = words.start
    given = words.braced("the list of strategies", lambda: _names_or_count(words))
    if len(given) != players:
        text = f"the game has {counted(players, 'player')} and strategies for {len(given):,}"
        raise words.fault(f"{text}; give each player one count, or one list of names in braces.", start)
    if players * prod(item if isinstance(item, int) else len(item) for item in given) > MOST_PAYOFFS:
        text = f"these strategies call for more than the {MOST_PAYOFFS:,} payoffs that can be read"
        raise words.fault(f"{text}; check their counts, or use a smaller game.", start)
    return [[""] * item if isinstance(item, int) else item for item in given]


def _names_or_count(words: _Words) -> list[str] | int:
    if words.word != "{":
        return words.read_integer("a player's strategies", 1, inf, "write a count from 1 up, or their names in braces")
    start = words.start
    if names := words.braced("a list of names", lambda: words.quoted("a strategy's name")):
        return names
    raise words.fault("this player has no strategy; name at least one.", start)


def _payoff(words: _Words) -> str:
    match = _NUMBER.fullmatch(words.word)
    if match is None:
        raise words.misplaced("a payoff", "write a number such as 2.5, -1e3 or 3/4")
    above, below, digits = match.groups()
    if below and not float(below):
        raise words.fault(f"{shown(words.word)} divides by zero; mend its denominator.")
    size = float(above) / float(below) if below else abs(float(words.word))
    if not size < _LARGEST:
        raise words.fault(f"{shown(words.word)} is too large for any solver to take; use larger units.")
    if size == 0 and (above or digits).strip("0."):
        raise words.fault(f"{shown(words.word)} is too small to tell from zero; write 0, or use smaller units.")
    return words.take().removeprefix("+")


def _by_outcomes(words: _Words, profiles: int, players: int) -> list[str]:
    outcomes = [["0"] * players, *words.braced("the list of outcomes", lambda: _outcome(words, players))]
    last = len(outcomes) - 1
    mend = f"the file lists {counted(last, 'outcome')}, so write a whole number up to {last}, or 0 for no payoffs"
    chosen = _to_the_end(
        words, lambda: words.read_integer("an outcome's number", 0, last, mend), profiles, "outcome number"
    )
    return [payoff for number in chosen for payoff in outcomes[number]]


def _outcome(words: _Words, players: int) -> list[str]:
    start = words.start
    payoffs = words.braced("an outcome", lambda: _payoff(words), is_named=True)
    if len(payoffs) != players:
        text = f"this outcome has {counted(len(payoffs), 'payoff')} for {counted(players, 'player')}"
        raise words.fault(f"{text}; give one to each, with a point for decimals.", start)
    return payoffs


def _to_the_end(words: _Words, item: Callable[[], T], count: int, noun: str) -> list[T]:
    items: list[T] = []
    while words.word and len(items) < count:
        items.append(item())
    wanted = f"the strategies call for {counted(count, noun)}"
    if len(items) < count:
        raise words.fault(f"{wanted}, and the file ends after {len(items):,}; add the rest, or mend the strategies.")
    if words.word:
        text = f"{wanted}, and {shown(' '.join(words.word.split()))} comes after the last"
        raise words.fault(f"{text}; remove what is left over, and write no comma inside a number.")
    return items
