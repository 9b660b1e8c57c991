"""The plan in a few lines, for a reader who stops at the first page."""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.base.phrases import amount, caption_and_unit, counted, listed, number, singular
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Result, Table
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.views.charts.reasons import binding_rules
from saddlepoint.views.common.entries import tables_with_role
from saddlepoint.views.common.grid import cells_of, entry_title_on
from saddlepoint.views.common.wording import with_unit
from saddlepoint.views.report.document import TextTable

_MOST_DECISIONS, _MOST_OTHERS = 5, 3  # lines
_MOST_NAMED, _FEW, _DIGITS = 14, 4, 4
_LONGEST_REASON = 130  # characters; more would crowd the page
Line = tuple[str, str]


def plan_table(result: Result) -> TextTable | None:
    if not result.has_answer:
        return None
    decisions = tables_with_role(result, "decision")
    ranked = sorted(decisions, key=lambda table: (not table.label, table.kind != "binary"))
    labelled = sum(bool(table.label) for table in decisions)  # the others are often auxiliary
    shown = ranked[: min(max(labelled, _MOST_OTHERS), _MOST_DECISIONS)]
    rows = [(table.caption, _in_words(table)) for table in shown]
    if later := [table.caption for table in tables_with_role(result, "recourse")]:
        rows.append(("Decided later", f"{listed(later, most=4)}, once the facts are known"))
    rows += list(_consequences(result))[:_MOST_OTHERS]
    rows += list(_worst_case(result))[:2]
    reasons = (binding_rules(result, table) for table in reversed(shown))
    if reason := next((reason for reason in reasons if 0 < len(reason) <= _LONGEST_REASON), ""):
        rows.append(("What limits it", reason.removesuffix(".")))
    left = len(decisions) - len(shown)
    note = f"The tables further on have {counted(left, 'more decision')}." * (left > 0)
    return TextTable("", (), rows, "<<", note) if rows else None


def _consequences(result: Result) -> Iterator[Line]:
    for table in (table for table in result.payoffs if table.index.size and len(result.payoffs) + table.index.size > 2):
        owner = caption_and_unit("", table.name)[0]
        is_named = table.index.axes or owner.casefold() in table.caption.casefold()
        yield table.caption if is_named else f"{owner}: {table.caption}", _in_words(table)
    if result.distribution is None and not result.worst_case:  # or a formula's value would need its case beside it
        figures = (table for table in tables_with_role(result, "let") if table.label and not table.index.axes)
        yield from ((table.caption, _in_words(table)) for table in figures if not _is_noise(table, result))


def _is_noise(figure: Table, result: Result) -> bool:
    """Whether it is a solver's rounding, beside the largest value in the same unit."""
    alike = (table.values for table in result.values if table.unit == figure.unit and table.index.size)
    return bool(0 < abs(figure.values[0]) < NOISE * max(np.abs(values).max() for values in alike))


def _title(table: Table, place: int, skipped: int = 0) -> str:
    """`Coal – Hour 3`, without commas, as it will stand in a list."""
    pairs = list(zip(table.index.axes, table.index.key(place), strict=True))[skipped:]
    named = (isinstance(element, int) and not axis.continues_tuple for axis, element in pairs)
    words = (f"{singular(a.set_name)} {e}" if is_bare else str(e) for (a, e), is_bare in zip(pairs, named, strict=True))
    return ("–" if any(axis.continues_tuple for axis, _ in pairs) else " – ").join(words).strip()


def _in_words(table: Table) -> str:
    values = np.nan_to_num(table.values)
    is_yes_no = table.kind == "binary" and bool(np.isin(values, (0, 1)).all())
    if not table.index.axes:
        return ("Yes" if values[0] else "No") if is_yes_no else amount(float(table.values[0]), table.unit, _DIGITS)
    is_used = np.abs(values) > SOLVER_SLACK * np.abs(values).max()
    used: list[int] = np.flatnonzero(is_used).tolist()
    if not used:
        return "None"
    if is_yes_no:
        return _choices(table, used, np.flatnonzero(~is_used).tolist())
    if len(used) <= _MOST_NAMED // len(table.index.axes):
        is_short = len(used) <= _FEW or not table.unit  # or the unit is said once
        amounts = (f"{_title(table, k)}: {amount(values[k], table.unit * is_short, _DIGITS)}" for k in used)
        return "; ".join(amounts) + f" ({table.unit})" * (not is_short)
    return _extent(table, values, used)


def _choices(table: Table, chosen: list[int], refused: list[int]) -> str:
    axes = table.index.axes
    if len(axes) == 1 or axes[1].continues_tuple:
        others = f"; not {listed([_title(table, k) for k in refused[:_FEW]], 'or')}"
        names = [_title(table, k) for k in chosen]
        return listed(names, most=_MOST_NAMED) + others * (0 < len(refused) <= _FEW)
    groups: dict[str, list[int]] = {}
    for place, first in zip(chosen, cells_of(table.index)[chosen, 0].tolist(), strict=True):
        groups.setdefault(entry_title_on(axes[0], first), []).append(place)
    if len(chosen) <= _MOST_NAMED:
        return "; ".join(f"{name}: {', '.join(_title(table, k, 1) for k in group)}" for name, group in groups.items())
    counts = [f"{name} ({len(group)})" for name, group in groups.items()]
    return f"{len(chosen):,} in all: {listed(counts, most=_MOST_NAMED)}"


def _extent(table: Table, values: Floats, used: list[int]) -> str:
    least, most = number(values[used].min(), _DIGITS), amount(values[used].max(), table.unit, _DIGITS)
    is_top = values >= values[used].max() - SOLVER_SLACK * np.abs(values).max()
    tops = listed([_title(table, k) for k in used if is_top[k]], most=3)
    if is_top[used].all():
        return f"{most} each for {tops}"
    return f"From {least} to {most}{' where it is not 0' * (len(used) < len(values))}; most for {tops}"


def _worst_case(result: Result) -> Iterator[Line]:
    """The unknowns that stray furthest from the forecast."""
    nominal = {table.name: table.values for table in result.nominal}
    for table in (table for table in result.worst_case if table.name in nominal and table.index.size):
        usual = nominal[table.name]
        shifts = np.nan_to_num(np.abs(table.values - usual))
        moved = np.argsort(-shifts, kind="stable")[: np.count_nonzero(shifts > SOLVER_SLACK * shifts.max())]
        told = [
            f"{number(table.values[k], _DIGITS)}{' for ' * bool(table.index.axes)}{_title(table, k)} "
            f"(forecast {number(usual[k], _DIGITS)})"
            for k in moved.tolist()
        ]
        if told:
            yield "Worst case", f"{with_unit(table.caption, table.unit)}: {listed(told, most=3)}"
