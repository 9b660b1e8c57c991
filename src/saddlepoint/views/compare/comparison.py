"""Two or more runs side by side. It compiles their models, so keep it off the interface thread."""

from collections.abc import Sequence
from dataclasses import dataclass

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import amount, caption_and_unit, counted, listed, number, percent
from saddlepoint.model.core.result import Result, Status, Table
from saddlepoint.storage.records import Run
from saddlepoint.views.common.entries import tables_with_role
from saddlepoint.views.common.wording import brief_status, duration, sentence, shorten, with_unit
from saddlepoint.views.compare.causes import causes
from saddlepoint.views.compare.panels import SOLVED, Panel, Row, keep_differences, number_rows, text_rows

MOST_RUNS = 8  # as many as there are colours
_MOST_ALIKE = 30  # rows; some two screens


@dataclass(frozen=True)
class Comparison:
    """`names` heads each run's column. `answers` and `causes` may hold empty panels."""

    runs: Sequence[Run]
    names: tuple[str, ...]
    headline: str
    answers: list[Panel]
    causes: list[Panel]

    @property
    def is_long(self) -> bool:
        """Whether decisions that agree would bury those that differ."""
        rows = self.answers[1].rows
        differing = len(keep_differences(rows))
        return differing > 0 and len(rows) - differing > _MOST_ALIKE


def compare(runs: Sequence[Run]) -> Comparison:
    if not 2 <= len(runs) <= MOST_RUNS:
        raise fault(f"a comparison takes from 2 to {MOST_RUNS} different runs, not {len(runs)}.")
    names = tuple(
        shorten(f"Run {run.id}: {run.labels.name}", 24) if run.labels.name else f"Run {run.id}" for run in runs
    )
    found, why = answers([run.result for run in runs]), causes(runs)
    headline = " ".join(filter(None, [_why(why), _values(runs), _decisions(found[1])]))
    return Comparison(runs, names, headline, found, why)


def answers(results: Sequence[Result]) -> list[Panel]:
    plans = [Result(result.status, "") if result.status is Status.BOUND else result for result in results]

    # What one plan fixes at once and another decides later still stands on one row.
    early = {table.name for result in plans for table in tables_with_role(result, "decision")}

    def role_of(table: Table) -> str:
        return "decision" if table.role == "recourse" and table.name in early else table.role

    def rows(role: str) -> list[Row]:
        return number_rows([[table for table in result.values if role_of(table) == role] for result in plans], SOLVED)

    worst = number_rows([result.worst_case for result in plans], SOLVED)
    return [
        Panel("outcome", "Outcome", _outcome(results)),
        Panel("decisions", "Decisions", rows("decision"), _staging(plans, early)),
        Panel("payoffs", "Payoffs", number_rows([result.payoffs for result in plans], SOLVED)),
        Panel("worst_case", "Worst case", worst, "The values of the unknowns that hurt each plan most."),
        Panel("recourse", "Decisions made later", rows("recourse")),
        Panel("figures", "Other figures", rows("let")),
    ]


def _staging(plans: Sequence[Result], early: set[str]) -> str:
    late = [(t, result) for result in plans for t in tables_with_role(result, "recourse") if t.name in early]
    if not late:
        return ""
    captions = listed(list(dict.fromkeys(f"“{table.caption}”" for table, _ in late)), most=3)
    cases = dict.fromkeys("at its worst case" if result.worst_case else "on average" for _, result in late)
    return f"A plan that decides {captions} later is shown {' or '.join(cases)}."


def goal_words(result: Result) -> tuple[str, str]:
    return caption_and_unit(result.goal.label, result.goal.name) if result.goal else ("Objective", "")


def is_near(first: float, second: float) -> bool:
    return abs(first - second) <= SOLVED * max(abs(first), abs(second), 0.1)


def gap_words(value: float, base: float, unit: str) -> str:
    """`876 EUR (2.6 %) higher`."""
    share = f" ({percent(abs(value / base - 1))})" if value * base > 0 else ""
    return amount(abs(value - base), unit) + f"{share} {'higher' if value > base else 'lower'}"


def _outcome(results: Sequence[Result]) -> list[Row]:
    status, method = text_rows([{"Status": brief_status(one.status), "Method": one.method or "–"} for one in results])
    time = Row("Time", "Time", tuple(duration(result.seconds) for result in results), (False,) * len(results))
    values = tuple(None if result.objective is None else float(result.objective) for result in results)
    if all(value is None for value in values):
        return [status, method, time]
    first, titles = values[0], {with_unit(*goal_words(result)) for result in results if result.goal}
    marks = tuple(value != first if value is None or first is None else not is_near(value, first) for value in values)
    return [Row("objective", titles.pop() if len(titles) == 1 else "Objective", values, marks), status, method, time]


def _why(panels: list[Panel]) -> str:
    data, model, options = (panel.rows for panel in panels)
    tables = dict.fromkeys(row.about if isinstance(row.about, str) else row.about[0].caption for row in data)
    titles = [row.title for row in data] if len(data) < 3 else list(tables)
    parts = [f"“{shorten(title, 50)}”" for title in titles] if len(titles) < 3 else [counted(len(data), "input")]
    parts += [f"{counted(len(model), 'line')} of the model"] * bool(model)
    parts += [f"the {row.name.replace('_', ' ')}" for row in options]
    return f"What changed: {listed(parts)}." if parts else "The runs have the same model, data and options."


def _values(runs: Sequence[Run]) -> str:
    """Objectives are ranked only if they measure the same thing."""
    scored = [(run.result.objective, run) for run in runs if run.result.objective is not None and run.result.has_answer]
    goals = {(run.result.goal.name, run.result.goal.sense) for _, run in scored if run.result.goal}
    if len(scored) < 2 or len(goals) != 1:
        return ""
    (first, base), (caption, unit) = scored[0], goal_words(scored[0][1].result)
    if all(is_near(value, first) for value, _ in scored):
        return sentence(f"{caption} is the same, {amount(first, unit)}")
    if len(scored) == 2:
        second, other = scored[1]
        return f"{caption} is {gap_words(second, first, unit)} in run {other.id} than in run {base.id}."
    (low, lowest), *_, (high, highest) = sorted(scored, key=lambda pair: pair[0])
    return f"{caption} goes from {number(low)} in run {lowest.id} to {amount(high, unit)} in run {highest.id}."


def _decisions(panel: Panel) -> str:
    shared = [row for row in panel.rows if sum(value is not None for value in row.values) > 1]
    if not shared:
        return "The plans have no decision in common." if panel.rows else ""
    differing, common = keep_differences(shared), " that they share" * (len(shared) < len(panel.rows))
    if not differing:
        return f"The decisions{common} are the same. {panel.note}".strip()
    named = [row for row in differing if row.is_yes_no] or differing
    quoted = [f"“{shorten(row.title, 40)}”" for row in named]
    # A count of the rest is right only if the rest is all of them.
    titles = listed(quoted, most=1 if len(named) > 2 else 2) if named == differing else listed(quoted[:2])
    count = f"{len(differing):,} of {counted(len(shared), 'decision')}{common}"
    return f"The plans differ in {count}{':' if named == differing else ', among them'} {titles}. {panel.note}".strip()
