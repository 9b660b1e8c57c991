"""`saddlepoint.sweep` and `saddlepoint.Sweep`."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from os import PathLike
from typing import Any

from saddlepoint.api.jobs import build_job, by_name, read_path, spell_option
from saddlepoint.api.literals import is_single
from saddlepoint.api.point_store import UNSOLVED, PointStore
from saddlepoint.api.processes import catch_interrupt
from saddlepoint.api.result import Result
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core import result
from saddlepoint.solvers.studies.executor import LocalPool
from saddlepoint.solvers.studies.grid import Variation, read_variation
from saddlepoint.solvers.studies.sweep import plan_sweep
from saddlepoint.storage.opening import open_library
from saddlepoint.views.charts.sweep_charts import SweepResults


class Sweep:
    """A `Result` for each point, the last key fastest. The keys of `saddlepoint sweep --json` are attributes."""

    def __init__(self, swept: SweepResults, results: list[Result], json: dict[str, Any]) -> None:
        self._swept, self._results = swept, results
        self.points: list[dict[str, Any]] = json["points"]
        self.experiment: str | None = json["experiment"]
        self.message: str = json["message"]
        self.plan: str = json["plan"]

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, place: int) -> Result:
        return self._results[place]

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results)

    def __repr__(self) -> str:
        return f"<Sweep of {' and '.join(found.key for found in self._swept.variations)}: {self.message}>"

    def _repr_html_(self) -> str:
        from saddlepoint.views.report.notebook import sweep_html

        return sweep_html(self._swept, self.message)


def sweep(
    model: str | PathLike[str],
    vary: Mapping[str, Iterable[object]],
    *,
    set: Mapping[str, object] | None = None,
    fix: Mapping[str, object] | None = None,
    method: str | None = None,
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    save: bool = False,
    library: str | PathLike[str] | None = None,
    allow_read: Iterable[str | PathLike[str]] = (),
) -> Sweep:
    """Solves a model, on every core, for each value of one or two params or options: `vary={"budget": [0, 1, 2]}`.

    The other arguments are those of `solve`. After Ctrl+C, the points that were not reached are `cancelled`.
    """
    variations = [_read_variation(key, values) for key, values in by_name(vary, "vary").items()]
    if not variations:
        raise fault('`vary` is empty; name what to vary, as in `vary={"budget": [0, 1, 2]}`.')
    planned = plan_sweep(build_job(model, set, fix, method, solver, options, allow_read), variations)
    found: dict[int, result.Result] = {}
    with catch_interrupt() as stop, ExitStack() as stack:
        path = None if library is None else read_path(library, "library")
        opened = stack.enter_context(open_library(path)) if save else None
        store = PointStore(planned, opened, save, lambda words: warnings.warn(words, stacklevel=2))
        with closing(store.solve(LocalPool(), stop)) as finishes:
            found.update((place, finished.result) for place, finished in finishes)
        swept = store.finish()
    json = store.public(swept, store.summary())
    results = [Result(found.get(place, UNSOLVED), point["id"]) for place, point in enumerate(json["points"])]
    return Sweep(swept, results, json)


def _read_variation(key: str, values: Any) -> Variation:
    """Text is read as `--vary` reads it: `0:3:0.5`, or `-10%:10%:5%`."""
    if isinstance(values, str):
        return read_variation(f"{key}={values}")
    words = [] if is_single(values) else [spell_option(key, value) for value in values]
    if not words:
        raise fault(f"`{key}` needs values to run through; give a list such as `[0, 1, 2]`.")
    if any(word.endswith("%") for word in words):
        return read_variation(f"{key}={','.join(words)}")
    return Variation(key.strip(), tuple(dict.fromkeys(words)))
