"""`saddlepoint compare` and `saddlepoint score`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.cli.jobs import with_solver
from saddlepoint.cli.solve import save, stop_on_interrupt
from saddlepoint.model.runs.result_json import Json, finite, public
from saddlepoint.solvers.process.supervisor import Finished, Supervisor
from saddlepoint.storage.opening import open_library
from saddlepoint.views.common.columns import align
from saddlepoint.views.common.wording import shorten
from saddlepoint.views.compare import comparison, scoring
from saddlepoint.views.compare.comparison import Comparison
from saddlepoint.views.compare.panels import Panel, Row, keep_differences

_MOST_ROWS = 40


def compare(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        found = comparison.compare([library.load(run_id) for run_id in dict.fromkeys(arguments.ids)])
    if arguments.json:
        panels = {panel.key: list(map(_public, panel.rows)) for panel in (*found.causes, *found.answers)}
        console.say_json({"ids": [run.id for run in found.runs], "message": found.headline, **panels})
    else:
        console.say("\n".join(_lines(found)))
    return Exit.OK


def score(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        base = library.load(arguments.id)
    job = with_solver(base.job, arguments.solver)
    with stop_on_interrupt() as stop, closing(Supervisor(spare=False)) as supervisor:
        found = scoring.score(replace(base, job=job), arguments.fix, supervisor, stop)
        finished, labels = Finished(found.run.job, found.run.result), found.run.labels
        run_id = None if arguments.no_save else save(finished, arguments.library, labels.name, labels.experiment)
    if arguments.json:
        values = {"objective": finite(found.objective), "optimum": finite(base.result.objective)}
        broken = [{"name": finding.name, "amount": finite(finding.amount)} for finding in found.broken]
        plan = public(found.run.result)
        console.say_json({"id": run_id, **plan, **values, "broken": broken, "message": found.comparison.headline})
    else:
        console.say("\n".join([*_lines(found.comparison), *[f"\nSaved as run {run_id}."] * bool(run_id)]))
    return Exit.OK if found.run.result.has_answer else Exit.NO_ANSWER


def _public(row: Row) -> Json:
    values = [finite(value) if isinstance(value, float) else value for value in row.values]
    return {"name": row.name, "values": values, "differs": any(row.marks)}


def _lines(found: Comparison) -> Iterator[str]:
    yield found.headline
    for panel in (*found.causes, *found.answers):
        if panel.rows:
            yield from ("", *_table(panel, found.names))


def _table(panel: Panel, names: tuple[str, ...]) -> Iterator[str]:
    """A long table keeps its differences."""
    shown = (panel.rows if len(panel.rows) <= _MOST_ROWS else keep_differences(panel.rows))[:_MOST_ROWS]
    rows = [[f"  {row.title}", *(_cell(row, place) for place in range(len(names)))] for row in shown]
    heading = [panel.title, *(f"{name}  " for name in names)]
    side = "<" if panel.is_code else ">"
    yield from align([heading, *rows], "<" + side * len(names))
    if len(shown) < len(panel.rows):
        alike = " that do not differ" * (len(keep_differences(panel.rows)) == len(shown))
        yield f"  and {len(panel.rows) - len(shown):,} more{alike}, which --json lists"


def _cell(row: Row, place: int) -> str:
    return f"{shorten(row.shown(place), 70)} {'*' if row.marks[place] else ' '}"
