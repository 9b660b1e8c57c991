"""A Gambit game as model text, so that its payoffs are tables like any other. The window calls it without numpy."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from saddlepoint.model.base.phrases import capitalised
from saddlepoint.model.base.source import Source
from saddlepoint.model.formats.kinds import DOS_END, kind_of, stem
from saddlepoint.model.formats.names import unique
from saddlepoint.model.formats.nfg_reader import Game, read_nfg
from saddlepoint.model.formats.places import reading
from saddlepoint.model.language.tokens import quoted


def as_model(source: Source) -> Source:
    """Any other source comes back as it is."""
    if kind_of(source) != "NFG":
        return source
    with reading(source.name, is_shown=False):
        game = read_nfg(source.text.rstrip(DOS_END))
    return replace(source, text="\n".join(_lines(game, source.name)), name=f"{stem(source.name)}.saddle")


def _lines(game: Game, file: str) -> Iterator[str]:
    labels = [_label(player) for player in game.players]
    labels = [
        f"Player {label or place}" if label.isdigit() or not label else label for place, label in enumerate(labels, 1)
    ]
    names = unique(_identifier(label, place) for place, label in enumerate(labels, 1))
    yield f"title {quoted(_label(game.title) or file)}"
    if comment := _label(game.comment):
        yield f"about {quoted(comment)}"
    yield ""
    for name, strategies in zip(names, game.strategies, strict=True):
        yield f"set {name}_plays = {_elements(strategies)}"
    sets, shape = ", ".join(f"{name}_plays" for name in names), [len(listed) for listed in game.strategies]
    for place, (name, label) in enumerate(zip(names, labels, strict=True)):
        table = _nested(game.payoffs[place :: len(names)], shape, 1)
        yield f"\nparam {name}_payoff[{sets}] = {table} {quoted(f'{label}’s payoff')}"
    for place, label in enumerate(labels):
        yield from _block(names, place, label)
    yield ""


def _label(text: str) -> str:
    """As the language will read it, so that two labels that differ here still do there."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _identifier(label: str, place: int) -> str:
    """The capital keeps it apart from the language's own words."""
    name = "_".join(re.findall(r"\w+", label))[:40]
    name = unicodedata.normalize("NFC", capitalised(name))
    return name if name.isidentifier() else f"Player_{place}"


def _elements(strategies: list[str]) -> str:
    labels = unique(_label(name) or str(place) for place, name in enumerate(strategies, 1))
    if all(label == str(place) for place, label in enumerate(labels, 1)):
        return f"1..{len(labels)}"
    return f"{{{', '.join(map(quoted, labels))}}}"


def _nested(payoffs: list[str], shape: list[int], depth: int) -> str:
    """The file's first index changes fastest, and a param's last."""
    if len(shape) == 1:
        return f"[{', '.join(payoffs)}]"
    parts = (_nested(payoffs[start :: shape[0]], shape[1:], depth + 1) for start in range(shape[0]))
    indent = "\n" + "  " * depth
    return f"[{indent}{f',{indent}'.join(parts)}]"


def _block(names: list[str], place: int, label: str) -> Iterator[str]:
    name, indices = names[place], [f"s{number}" for number in range(1, len(names) + 1)]
    mixes = [f"{other}_mix[{index}]" for other, index in zip(names, indices, strict=True)]
    if len(names) > 2:  # with the player's own factor last, the columns that stand for products hold only others'
        mixes.append(mixes.pop(place))
    over = ", ".join(f"{index} in {other}_plays" for other, index in zip(names, indices, strict=True))
    yield f"\nplayer {name} {quoted(label)}"
    yield f"  var {name}_mix[{name}_plays] >= 0 {quoted(f'{label}’s mix')}"
    yield f"  maximize {name}_expects: sum({name}_payoff[{', '.join(indices)}] * {' * '.join(mixes)}"
    yield f"    for {over}) {quoted(f'{label}’s expected payoff')}"
    yield f"  constraint {name}_total: sum({name}_mix[s] for s in {name}_plays) == 1"
    yield "end"
