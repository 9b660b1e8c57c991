"""The entries behind a conflict, in the order in which to suspect them, with changes that give a plan.

A single slip is undone by changing that entry alone, so those that can do so come first. Among
them, the first is the one that is furthest out of line, or else that need not move out of line.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from saddlepoint.model.core.result import Suspect
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.insight.no_plan.entries import Changes, Entry, ModelData
from saddlepoint.solvers.insight.no_plan.outliers import OUT_OF_LINE, compare_with_neighbours, score_entries
from saddlepoint.solvers.insight.no_plan.repair import Bracket, find_bracket, typical_value
from saddlepoint.solvers.insight.no_plan.tracing import Tracer
from saddlepoint.solvers.insight.no_plan.trials import Trial, has_plan, without_objective

_MOST_TRIED, _MOST_SHOWN, _MOST_MENDED = 16, 5, 3
_MOST_OF_A_TABLE = 4  # so that a long history leaves room for the other numbers
_MOST_TOGETHER = 60  # entries in one change
_ROUGH_ROUNDS = 3
_NEARNESS = 0.1  # in points of score: among equals, the entry that must change by the least factor is first


@dataclass(eq=False)
class _Candidate:
    entry: Entry
    score: float
    bracket: Bracket | None = None
    mended: float | None = None  # checked
    is_joint: bool = False

    @property
    def rank(self) -> tuple[bool, float]:
        entry = self.entry
        if self.bracket is None:
            return self.is_joint, self.score
        good, values = self.bracket.good, entry.given.values.copy()
        values[entry.position] = good
        before, after = (float(score_entries(entry.given, table)[entry.position]) for table in (None, values))
        worsening, typical = max(after - before, 0.0), typical_value(entry)
        distance = abs(good - entry.value) / max(abs(good), abs(entry.value))
        evidence = self.score - worsening
        if typical is not None and (good - entry.value) * (typical - entry.value) < 0:
            evidence = -worsening  # standing out tells nothing if the entry must come to stand out more
        elif typical is not None and (good - typical) * (entry.value - typical) < 0 and after >= OUT_OF_LINE:
            evidence = -after  # or to stand out on the other side
        elif good < 0 < entry.value and after >= before:
            evidence = -worsening
        return True, evidence - _NEARNESS * distance


class SuspectSearch:
    """What has been found when time runs out, or on Stop, is kept."""

    def __init__(self, data: ModelData, trial: Trial, control: SolveControl, shortfall: float | None) -> None:
        self._data, self._trial, self._control, self._shortfall = data, trial, control, shortfall
        self._candidates: list[_Candidate] = []

    def run(self, tracer: Tracer) -> tuple[Suspect, ...]:
        with suppress(Halted):
            self._search(tracer)
        ranked = sorted(self._candidates, key=lambda found: (found.mended is not None, *found.rank), reverse=True)
        shown = [found for found in ranked if found.mended is not None or found.score >= OUT_OF_LINE] or ranked
        return tuple(map(_as_suspect, shown[: max(_MOST_SHOWN, sum(found.is_joint for found in shown))]))

    def _search(self, tracer: Tracer) -> None:
        for entry, score in islice(tracer.entries(_MOST_OF_A_TABLE), _MOST_TRIED):
            leading = [found for found in self._candidates if found.bracket and found.rank[1] >= OUT_OF_LINE]
            if leading and score < OUT_OF_LINE:
                break
            candidate = _Candidate(entry, score)
            self._candidates.append(candidate)
            candidate.bracket = find_bracket(entry, self._shortfall, self._works_at(entry, {}))
            if candidate.bracket:
                candidate.bracket.narrow(_ROUGH_ROUNDS)
                if not any(found.mended is not None for found in self._candidates):
                    self._finish(candidate)  # so that there is a change to offer, however little time is left
        able = sorted((found for found in self._candidates if found.bracket), key=lambda found: found.rank)
        for candidate in reversed(able[-_MOST_MENDED:]):
            self._finish(candidate)
        best = max((found.rank[1] for found in able if found.mended is not None), default=-np.inf)
        if best < 0 and not self._mend_outliers() and best < -OUT_OF_LINE:
            self._mend_a_table()

    def _works(self, changes: Changes, is_checked: bool = False) -> bool:
        self._control.check()
        problem = self._data.compile_with(changes)
        return problem is not None and has_plan(self._trial(without_objective(problem), is_checked))

    def _works_at(self, entry: Entry, others: Changes) -> Callable[[float], bool]:
        return lambda value: self._works({**others, entry: value})

    def _finish(self, candidate: _Candidate) -> None:
        bracket = candidate.bracket
        if bracket and candidate.mended is None:
            rough = bracket.good
            bracket.narrow()
            values = dict.fromkeys((bracket.good, rough))
            candidate.mended = next((value for value in values if self._works({candidate.entry: value}, True)), None)

    def _mend_outliers(self) -> bool:
        """Several slips: all that is out of line is put in line, and then each goes back as far as it can."""
        odd: dict[Entry, float] = {}
        for given in self._data.params:
            scores = score_entries(given)
            for place in np.flatnonzero(scores >= OUT_OF_LINE)[:_MOST_TOGETHER].tolist():
                odd[self._data.entry(given, place)] = float(scores[place])
        entries = sorted(odd, key=odd.__getitem__)[-_MOST_TRIED:]
        changes = {entry: value for entry in entries if (value := typical_value(entry)) not in (None, entry.value)}
        needed: dict[Entry, float] = {entry: value for entry, value in changes.items() if value is not None}
        if not needed or not self._works(needed):
            return False
        for entry in list(needed):
            if self._works(others := {other: value for other, value in needed.items() if other is not entry}):
                needed = others
        for entry in list(needed):
            bracket = Bracket(entry, needed[entry], entry.value, self._works_at(entry, needed))
            bracket.narrow()
            needed[entry] = bracket.good
        return self._keep_joint(needed, odd)

    def _mend_a_table(self) -> None:
        """A whole table in the wrong unit, or too tight throughout: its entries change by one factor."""
        for given in dict.fromkeys(found.entry.given for found in self._candidates):
            places = np.flatnonzero(np.isfinite(given.values) & (given.values != 0)).tolist()
            if not 1 < len(places) <= _MOST_TOGETHER:
                continue
            entries = [self._data.entry(given, place) for place in places]

            def scaled(first: float, entries: list[Entry] = entries) -> dict[Entry, float]:
                return {entry: float(f"{entry.value * first / entries[0].value:.6g}") for entry in entries}

            start = entries[0].value
            good = next((start * k for k in (10, 0.1, 1000, 0.001) if self._works(scaled(start * k))), None)
            if good is not None:
                bracket = Bracket(entries[0], good, start, lambda first: self._works(scaled(first)))
                bracket.narrow()
                if self._keep_joint(scaled(bracket.good), {}):
                    return

    def _keep_joint(self, changes: Changes, scores: dict[Entry, float]) -> bool:
        if not self._works(changes, is_checked=True):
            return False
        is_joint = len(changes) > 1
        self._candidates = [
            _Candidate(entry, scores.get(entry, 0.0), None, value, is_joint) for entry, value in changes.items()
        ]
        return True


def _as_suspect(candidate: _Candidate) -> Suspect:
    entry, given = candidate.entry, candidate.entry.given
    comparison = compare_with_neighbours(given, entry.position)
    return Suspect(
        given.name,
        given.label,
        given.index.name(given.name, entry.position),
        given.index.title(entry.position) if given.index.axes else "",
        None if entry.is_literal else entry.position,
        entry.span,
        entry.value,
        *comparison,
        candidate.mended,
        candidate.is_joint,
    )
