"""The parts of the Answer tab that only a result with distributions has."""

import numpy as np

from saddlepoint.model.core.result import Result
from saddlepoint.views.common.distribution_cases import WORST, Case, cases_of, symbol_title, unknown_titles
from saddlepoint.views.common.distribution_sentences import (
    ambiguity_set_note,
    interval_in_words,
    join_sentences,
    ratios_in_words,
)
from saddlepoint.views.common.grid import Grid
from saddlepoint.views.tables.listings import Listing, Section

_MOST_LINES = 4  # each is a table of its own


def risks(result: Result) -> list[Section]:
    """What bears on trusting the plan."""
    found = []
    if result.interval and result.interval[1] > result.interval[0]:
        found.append(Section("An estimate, not a proved answer", "", [], [interval_in_words(result.interval)]))
    if chances := [(case.title, case.found.chance) for case in cases_of(result) if case.found.chance]:
        shares = [(one.worst, one.limit, one.nominal) for _, one in chances]
        values = 100 * np.array(shares, np.float64).round(10)
        grid = Grid(values, ["At worst", "Limit", "Nominal"], lambda row: chances[row][0])
        found.append(Section("Chance of failure (%)", "", [Listing("", grid)]))
    return found


def distributions(result: Result) -> list[Section]:
    return [_distribution(case) for case in cases_of(result)[:_MOST_LINES]]


def _distribution(case: Case) -> Section:
    found, series = case.found, case.series
    live = np.flatnonzero(found.weights + found.nominal > 0)
    values = np.column_stack([*(100 * weights[live] for weights in series.values()), found.points[live]])
    titles = ["Worst case (%)" if name == WORST else "Nominal (%)" for name in series]
    regimes = [f", in {found.regimes[place]}" for place in live] if found.regimes else [""] * len(live)
    grid = Grid(values, [*titles, *unknown_titles(found)], lambda row: f"Outcome {row + 1}{regimes[row]}")
    note = join_sentences("The chance of each outcome.", ambiguity_set_note(case), ratios_in_words(case))
    title = f"{'Distribution' if case.is_known else 'Worst-case distribution'} for “{case.title}”"
    caption = symbol_title(found) if len(found.names) > 1 and not found.labels else ""
    return Section(title, note, [Listing(caption, grid, is_sample=case.is_known)])
