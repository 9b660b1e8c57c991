"""Summaries that are not called a total: a quarter after its months, or a maximum below the total."""

import re

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.tables.cells import folded

_LEAST, _MOST = r"min(?:imum|imo)?|mínimo|lowest|smallest|мин(?:имум)?|最小值?", r"max(?:imum)?|m[aá]ximo|massimo"
_STATISTIC = re.compile(
    rf"(?:{_LEAST}|{_MOST}|highest|largest|макс(?:имум)?|最大值?|medi[aá]n[ae]?|médiane|count|anzahl|variance|varianz|"
    r"st(?:d|andard)?\.? ?(?:dev(?:iation)?|abw(?:eichung)?)|std|écart[- ]type|share|anteil|percent(?:age)?)\W*|"
    r"(?:in )?%|(?:%|share|percent(?:age)?|pct|anteil) ?(?:of|vom|von|am|du|del|do)? ?(?:grand )?(?:total|gesamt)\w*|"
    r"(?:total|share|anteil) \(?%\)?"
)
_LABEL_COLUMNS = 2  # of numbers, such as years, that may stand before the first run
_ENOUGH_PARTS = 6  # numbers that add up, below which it may be chance
_SURE_RUN = 3


def is_called_statistic(label: str) -> bool:
    return bool(_STATISTIC.fullmatch(folded(label)))


def find_subtotals(columns: Floats, by_formula: set[int]) -> tuple[list[int], bool]:
    """The columns that sum a run beside them in every row, and whether that is beyond doubt."""
    last = len(columns) - 1
    after = _sums_of_runs(columns)
    before = {last - at: [last - part for part in run] for at, run in _sums_of_runs(columns[::-1]).items()}
    runs = max(after, before, key=lambda found: (len(by_formula & set(found)), len(found)))
    if runs and by_formula >= set(runs):
        return sorted(runs), True
    parts = columns[sorted({part for run in runs.values() for part in run})]
    shortest = min(map(len, runs.values()), default=0)
    is_repeated = len(runs) > 1 and len(parts) + len(runs) >= len(columns) - _LABEL_COLUMNS
    is_telling = np.count_nonzero(parts) >= _ENOUGH_PARTS and len(np.unique(parts)) > 2
    if not is_telling or not (is_repeated or (shortest >= _SURE_RUN and runs is after)):
        return sorted(by_formula & set(runs)), True
    return sorted(runs), is_repeated and shortest >= _SURE_RUN and columns.shape[1] > 1


def _sums_of_runs(columns: Floats) -> dict[int, list[int]]:
    """Each sum with its parts. One that follows another sum may span several runs, as a half-year does."""
    found: dict[int, list[int]] = {}
    leaves: list[int] = []
    running = [np.zeros(columns.shape[1])]
    starts = list(range(_LABEL_COLUMNS + 1))
    for at, column in enumerate(columns):
        tried = starts if not found or at - 1 in found else starts[-1:]
        for start in (start for start in tried if len(leaves) - start > 1 and column.any()):
            if (np.abs(running[-1] - running[start] - column) <= 1e-9 * np.abs(column)).all():
                starts = [*(starts if found else [start]), len(leaves)]
                found[at] = leaves[start:]
                break
        else:
            leaves.append(at)
            running.append(running[-1] + column)
    return found
