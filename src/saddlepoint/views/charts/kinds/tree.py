"""The scenario tree: what becomes known at each stage, and what is decided then."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import caption_and_unit, number, probability
from saddlepoint.model.core.arrays import Floats, Ints, tally, totals
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Result, TreeStage
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Figure, Line, Mark, Picker, Scale
from saddlepoint.views.common.distribution_cases import cases_of

_MOST_LEAVES, _MOST_STAGES = 12, 5
_MOST_WRITTEN = 2  # entries at one node
_NEGLIGIBLE = 1e-9  # of the largest value in a stage
_FORK, _DOT = 0.5, 0.42  # how far before the middle of its stage a branch forks off, and has its dot
_SHOWN = ("Decisions", "What is learnt", "Chances")
_MOST_CHOICES = 60


def charts(result: Result) -> Iterator[Chart]:
    if len(result.tree) > 1:
        entries = [name for stage in result.tree for name in stage.decisions][:_MOST_CHOICES]
        yield Chart(
            "Tree", partial(_figure, result.tree, entries, _captions(result)), (Picker("Show", (*_SHOWN, *entries)),)
        )


def _captions(result: Result) -> dict[str, str]:
    """Of the decisions and unknowns that have a label."""
    tables = (*result.values, *result.worst_case, *result.nominal)
    captions = {table.name: table.caption for table in tables if table.label}
    for found in (case.found for case in cases_of(result)[:1]):
        for name, label in zip(found.names, found.labels or (found.label,) * len(found.names), strict=True):
            captions |= {EntryName.parse(name).symbol: caption_and_unit(label, "")[0]} if label else {}
    return captions


def _worded(entry: str, captions: dict[str, str]) -> str:
    """`sold[North]` as `Sales (North)`."""
    symbol, _, keys = entry.partition("[")
    return captions[symbol] + (f" ({keys[:-1]})" if keys else "") if symbol in captions else entry


def _prune(tree: tuple[TreeStage, ...]) -> list[Ints]:
    """The nodes on show in each stage: the likeliest of the last, and those that lead to them."""
    shown = [np.sort(np.argsort(-tree[-1].chances.round(12), kind="stable")[:_MOST_LEAVES])]
    for stage in tree[:0:-1]:
        shown.insert(0, np.unique(stage.parents[shown[0]]))
    return shown


def _figure(whole: tuple[TreeStage, ...], entries: list[str], captions: dict[str, str], choice: int) -> Figure:
    entry = entries[choice - len(_SHOWN)] if choice >= len(_SHOWN) else None
    fitting = sum(len(stage.chances) <= _MOST_LEAVES for stage in whole[:_MOST_STAGES])
    needed = next((place + 1 for place, stage in enumerate(whole) if entry in stage.decisions), 2)
    tree = whole[: max(fitting, needed, 2)]
    shown = _prune(tree)
    levels, branches = [np.arange(len(shown[-1]), dtype=float)], list[Floats]()
    for place in range(len(tree) - 1, 0, -1):
        parents, count = np.searchsorted(shown[place - 1], tree[place].parents[shown[place]]), len(shown[place - 1])
        levels.insert(0, totals(parents, levels[0], count) / tally(parents, count))
        for start, end in zip(levels[0][parents], levels[1], strict=True):
            corners = [(place - 1 - _DOT, start), (place - _FORK, start), (place - _FORK, end), (place - _DOT, end)]
            branches.append(np.array([*corners, (np.nan, np.nan)]))
    xs, ys = np.vstack(branches).T
    marks: list[Mark] = [Line("Branches", xs, ys, NEUTRAL, "curve")]
    is_cut = False
    for place, (stage, nodes, level) in enumerate(zip(tree, shown, levels, strict=True)):
        names, labels = _labels(stage, nodes, choice, entry)
        is_cut |= len(names) > _MOST_WRITTEN
        legend = " · ".join(
            [*(_worded(name, captions) for name in names[:_MOST_WRITTEN]), *["…"] * (len(names) > _MOST_WRITTEN)]
        )
        dots = np.full(len(nodes), place - _DOT)
        marks.append(Line(legend or _title(stage, captions), dots, level, place, "markers", labels, label_shift=_DOT))
    across = Scale("What has just become known", tuple(_title(stage, captions) for stage in tree), names_all=True)
    paths = tuple(_path(tree, leaf) for leaf in shown[-1].tolist())
    notes = ["Each dot stands for the samples that agree on all that is known by then. They share its decisions."]
    notes += ["Where there are more, the first two are written; choose another above."] * (is_cut and not choice)
    if len(tree) < len(whole):
        notes.append(f"The first {len(tree)} of {len(whole)} stages are shown.")
    if len(paths) < len(tree[-1].chances):
        notes.append(f"These are the likeliest {len(paths)} of {len(tree[-1].chances):,} branches.")
    title = "How the decisions follow what becomes known"
    return Figure(title, " ".join(notes), across, Scale("Path", paths), tuple(marks))


def _path(tree: tuple[TreeStage, ...], leaf: int) -> str:
    """The first unknown that each stage reveals on the way to the leaf."""
    node, steps = leaf, list[str]()
    for stage in tree[:0:-1]:
        steps.insert(0, number(stage.seen[node, 0], 3))
        node = int(stage.parents[node])
    return ", ".join(steps)


def _title(stage: TreeStage, captions: dict[str, str]) -> str:
    if not stage.unknowns:
        return "At the start"
    names = [_worded(name, captions) for name in stage.unknowns]
    return ", ".join(names) if len(names) <= _MOST_WRITTEN else f"{names[0]}, …"


def _labels(stage: TreeStage, nodes: Ints, choice: int, entry: str | None) -> tuple[list[str], tuple[str, ...]]:
    """The entries that a stage shows, and the text at each node."""
    if entry is None and _SHOWN[choice] == "Chances":
        return [], tuple(map(probability, stage.chances[nodes].tolist()))
    is_learnt = entry is None and _SHOWN[choice] == "What is learnt"
    names, values = (stage.unknowns, stage.seen) if is_learnt else (stage.decisions, stage.values)
    values = np.where(np.abs(values) > _NEGLIGIBLE * np.abs(values).max(initial=0), values, 0.0)
    places = [place for place, name in enumerate(names) if entry in (None, name)]
    rows = values[nodes][:, places[:_MOST_WRITTEN]].tolist()
    return [names[place] for place in places], tuple(" · ".join(number(value, 4) for value in row) for row in rows)
