"""All that the dialog shows of a mapping, worked out off the interface thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.importing import my_data
from saddlepoint.model.importing.my_data import Candidate, DataMapping, Match, Outcome

Rows = Sequence[Sequence[str]]
Step = Callable[[DataMapping], DataMapping]


@dataclass(frozen=True)
class Review:
    """`outcome` is None until the mapping can be used; `fault` says why a complete one cannot."""

    mapping: DataMapping
    previews: dict[str, Rows]
    lacking: frozenset[str]  # the targets whose only fault is cells with no number
    outcome: Outcome | None = None
    fault: str = ""


def begin_review(source: Source, path: Path) -> Review:
    return revise(my_data.propose(source, my_data.open_data(path)), ())


def revise(mapping: DataMapping, steps: Sequence[Step]) -> Review:
    for step in steps:
        mapping = step(mapping)
    previews: dict[str, Rows] = {m.target.name: my_data.preview(mapping, m.target.name) for m in mapping.matches}
    lacking = frozenset(match.target.name for match in mapping.open if _lacks_numbers(mapping, match))
    review = Review(mapping, previews, lacking)
    try:
        return replace(review, outcome=my_data.apply(mapping)) if mapping.is_ready else review
    except InputError as error:
        return replace(review, fault=str(error))


def _lacks_numbers(mapping: DataMapping, match: Match) -> bool:
    if not isinstance(match.choice, Candidate) or match.target.is_text or match.target.kind == "list":
        return False
    name = match.target.name
    return not my_data.correct(mapping, name, replace(match.choice, default=0.0)).match(name).fault
