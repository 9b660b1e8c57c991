"""The small working models that New begins with, one for each kind of problem, over the user's own lists."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice
from math import ceil

from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.editing.elements import as_element, braced
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.problem_kinds import PROBLEM_KINDS, Data, ProblemKind
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.timing import AFTER
from saddlepoint.model.editing.transformations.steps import Steps
from saddlepoint.model.editing.transformations.uncertain import Doubt, made_uncertain
from saddlepoint.model.editing.transformations.waiting import propose_timings, set_timings
from saddlepoint.model.language.tokens import quoted

_RECORDS = "Records"
_PAST_SWINGS = (0.8, 0.9, 1.0, 1.1, 1.2)  # of the made-up records, as multiples of the made-up demand
_MADE_UP_RECORDS = 4


@dataclass(frozen=True)
class Answers:
    """`unknown` is `nothing`, `range` or `past`. A list that `elements` leaves out keeps its examples."""

    kind: str
    title: str = ""
    unknown: str = "nothing"
    elements: Mapping[str, Sequence[str]] = field(default_factory=dict)


def blank(title: str) -> str:
    return f"title {quoted(title.strip() or 'My model')}\n"


def starter(answers: Answers) -> str:
    kind = PROBLEM_KINDS[answers.kind]
    lists = {name: answers.elements.get(name, examples) for name, examples in kind.lists.items()}
    sizes = {name: len(elements) for name, elements in lists.items()}
    is_past = answers.unknown == "past"
    names = editable("".join(f"set {name}\n" for name in lists) + kind.statements)
    sets = [f"set {name} = {braced([as_element(word) for word in words], names)}" for name, words in lists.items()]
    data = [line for table in kind.data for line in _declare(table, sizes, is_past and table.name == "demand")]
    text = "\n".join([blank(answers.title or kind.title), *sets, "", *data, kind.statements])
    return text if answers.unknown == "nothing" else _with_unknown(text, kind, is_past)


def _declare(table: Data, sizes: Mapping[str, int], is_past: bool) -> list[str]:
    over = ", ".join(table.over)
    if not is_past:
        return [Parts("param", table.name, over, _written(_make_up(table, sizes)), label=table.label).text]
    values = list(islice(cycle(table.examples), sizes[over]))
    records = [
        [round(value * _PAST_SWINGS[(record + at) % len(_PAST_SWINGS)]) for at, value in enumerate(values)]
        for record in range(_MADE_UP_RECORDS)
    ]
    return [
        f"set {_RECORDS} = 1..{_MADE_UP_RECORDS}",
        Parts("param", "past", f"{_RECORDS}, {over}", _written(records), label="Past demand").text,
        Parts("random", table.name, over, label=table.label).text,
        Parts("distribution", table.name, body="scenarios(samples = past)").text,
    ]


def _make_up(table: Data, sizes: Mapping[str, int]) -> float | list[float] | list[list[float]]:
    """The examples in turn. A capacity grows with what it must serve, so that the model has a plan at any size."""
    served = sizes[table.serves] / (sizes[table.shared_by] if table.shared_by else 1) if table.serves else 0

    def example(at: int) -> float:
        value = table.examples[at % len(table.examples)]
        return ceil(value * served) if served else value

    match [sizes[name] for name in table.over]:
        case [rows]:
            return [example(row) for row in range(rows)]
        case [rows, columns]:
            return [[example(row + 2 * column) for column in range(columns)] for row in range(rows)]
    return example(0)


def _written(values: float | Sequence[float] | Sequence[Sequence[float]]) -> str:
    return f"[{', '.join(map(_written, values))}]" if isinstance(values, Sequence) else literal(float(values))


def _with_unknown(text: str, kind: ProblemKind, is_past: bool) -> str:
    document, waiting = editable(text), dict.fromkeys(kind.waiting, AFTER)
    if is_past:
        steps = Steps(document)
        set_timings(steps, waiting)
        return steps.text
    demand = next(line for line in document.having("param") if line.name == "demand")
    timings = waiting or propose_timings(document, demand, is_sampled=False)
    return made_uncertain(document, demand, Doubt("budget", timings=timings))
