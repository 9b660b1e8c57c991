"""What `table(…)` would read from one candidate. It is compiled alone, so a preview cannot differ from the link."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

from saddlepoint.model.base.phrases import capitalised
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import scope_of
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.core.index import Key
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.targets import Target, Value, elements_in, values_in


@dataclass(frozen=True, eq=False)
class Reading:
    """The labels are known even where a value is at fault."""

    lists: dict[str, tuple[Key, ...]] = field(default_factory=dict)
    values: dict[Key, Value] = field(default_factory=dict)
    fault: str = ""


@lru_cache(maxsize=256)
def read_candidate(target: Target, candidate: Candidate) -> Reading:
    return _list(target, candidate) if target.kind == "list" else _table(target, candidate)


def _list(target: Target, candidate: Candidate) -> Reading:
    file = candidate.table.path.name
    scope = scope_of(Source(f"set {target.name} = {candidate.call(file)}", files={file: candidate.table.data}))
    return Reading({target.name: elements_in(scope, target.name)}, {}, _fault_in(scope))


def _table(target: Target, candidate: Candidate) -> Reading:
    order = slice(None, None, -1 if candidate.is_transposed else 1)
    over = candidate.over[order]
    widths = [len(next(iter(labels))) for labels in candidate.labels[order]]
    if len(over) > 1 and max(widths) > 1:
        return _mixed(target, candidate, widths)
    names = [name if name.isidentifier() else f"Rows{place}" for place, name in enumerate(over)]
    scope = scope_of(_alone(target, candidate, names))
    lists = {name: elements_in(scope, own) for name, own in zip(over, names, strict=True)}
    values = {key[order]: value for key, value in values_in(scope, target.name).items()}
    return Reading(lists, values, _fault_in(scope))


def _mixed(target: Target, candidate: Candidate, widths: list[int]) -> Reading:
    """Tuples beside another list are read as one longer tuple, and taken apart."""
    parts = [f"Part{place}" for place in range(sum(widths))]
    scope = scope_of(_alone(target, replace(candidate, default=float("inf")), parts))
    values = {key: value for key, value in values_in(scope, target.name).items() if value != float("inf")}
    starts = [sum(widths[:place]) for place in range(len(widths))]
    lists = {
        name: tuple(dict.fromkeys(key[start : start + width] for key in values))
        for name, start, width in zip(candidate.over, starts, widths, strict=True)
    }
    return Reading(lists, values, _fault_in(scope))


def _alone(target: Target, candidate: Candidate, sets: list[str]) -> Source:
    file = candidate.table.path.name
    brackets = f"[{', '.join(sets)}]" if sets else ""
    lines = [
        *(f"set {name}" for name in dict.fromkeys(sets)),
        f"param {target.name}{brackets} = {candidate.call(file)}",
    ]
    return Source("\n".join(lines), files={file: candidate.table.data})


def _fault_in(scope: Scope) -> str:
    return capitalised(scope.errors[0].text) if scope.errors else ""
