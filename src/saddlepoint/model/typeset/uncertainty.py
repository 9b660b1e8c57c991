"""What the text leaves unsaid about unknowns: which lines they reach, and the worst case that such a line means."""

from collections.abc import Iterator

from saddlepoint.model.core.laws import KNOWN_FAMILIES
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Call, Statement, bare_name, names_in, walk
from saddlepoint.model.typeset import words

_RISKS = ("expect", "cvar", "prob", "distance")


def is_exact(distribution: Statement) -> bool:
    return isinstance(distribution.body, Call) and distribution.body.function in KNOWN_FAMILIES


class Unknowns:
    def __init__(self, document: Document) -> None:
        self._lets = {line.name: line for line in document.having("let")}
        self._uncertain = [line.name for line in document.having("uncertain")]
        self._random = [line.name for line in document.having("random")]
        self._later = [line.name for line in document.having("var") if line.attribute("recourse")]
        followed = [line for line in document.having("var") if line.block and line.block.keyword == "follower"]
        self._replies = {line.name for line in followed}
        early = {line.block.name for line in followed if line.block and not line.attribute("recourse")}
        self._seeing = {line.block.name for line in followed if line.block} - early  # they solve each outcome apart
        self._is_stated = bool(document.having("ambiguity", "event"))
        self._distributions = {_scope(line): line for line in document.having("distribution")}

    def worst_case(self, objective: Statement) -> str:
        """The operators that stand before an objective, outermost first."""
        own, other = (r"\min", r"\max") if objective.keyword == "minimize" else (r"\max", r"\min")
        if self._has_risk(objective):
            return rf"{other}_{{\mathbb{{P}} \in \mathcal{{P}}}}" if self._is_ambiguous(objective) else ""
        criterion = objective.body.function if isinstance(objective.body, Call) else ""
        if criterion == "nominal" or not self._is_reached(objective):
            return ""
        if objective.block and objective.block.name in self._seeing:
            return ""
        waiting = [name for name in self._later if name not in self._replies and self._uses(objective, name)]
        later = "" if criterion == "regret" else _names(waiting)
        outer = r"\max" if criterion == "regret" else other
        return f"{outer}_{{{_names(self._uncertain + self._random)}}}" + (f" {own}_{{{later}}}" if later else "")

    def quantified(self, constraint: Statement) -> str:
        """What a rule must hold for, beside its own indices."""
        if self._has_risk(constraint):
            return r"\mathbb{P} \in \mathcal{P}" if self._is_ambiguous(constraint) else ""
        return _names(self._uncertain + self._random) if self._is_reached(constraint) else ""

    def _is_ambiguous(self, line: Statement) -> bool:
        distribution = self._distributions.get(line.name) or self._distributions.get(None)
        return self._is_stated or (distribution is not None and not is_exact(distribution))

    def _is_reached(self, line: Statement) -> bool:
        unknowns = self._uncertain + self._random
        return bool(unknowns) and any(names_in(part) & {*unknowns, *self._later} for part in self._parts(line))

    def _uses(self, line: Statement, name: str) -> bool:
        return any(name in names_in(part) for part in self._parts(line))

    def _has_risk(self, line: Statement) -> bool:
        nodes = (node for part in self._parts(line) for node in walk(part))
        return bool(self._random) and any(isinstance(node, Call) and node.function in _RISKS for node in nodes)

    def _parts(self, line: Statement) -> Iterator[Statement]:
        """The line, and every `let` that it draws on."""
        waiting, seen = [line], set[str]()
        while waiting:
            yield (part := waiting.pop())
            fresh = (names_in(part) & self._lets.keys()) - seen
            seen |= fresh
            waiting += [self._lets[name] for name in fresh]


def _scope(distribution: Statement) -> str | None:
    attribute = distribution.attribute("for")
    return bare_name(attribute.values[0]) if attribute else None


def _names(names: list[str]) -> str:
    return ", ".join(map(words.name, names[:3])) + (r", \ldots" if len(names) > 3 else "")
