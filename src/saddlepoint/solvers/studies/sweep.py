"""A job for each point of a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_source
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.settings import with_settings
from saddlepoint.model.compiler.table_call import file_name, table_call
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.language.document import Document
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.core.solver_names import AUTO, read_solver
from saddlepoint.solvers.methods import COMMON_OPTIONS, METHODS
from saddlepoint.solvers.studies.grid import Variation, grid, is_number
from saddlepoint.solvers.studies.scaling import Scaler, scaler_for


@dataclass(frozen=True)
class Sweep:
    """`base` holds its tables, so that every point sees the same data, on whatever machine."""

    base: Job
    variations: tuple[Variation, ...]
    params: frozenset[str]  # the keys that are data; the others are options, or the method
    title: str
    scalers: Mapping[str, Scaler] = field(default_factory=dict)  # for the keys that change in per cent

    @cached_property
    def points(self) -> list[tuple[str, ...]]:
        return grid(self.variations)

    @property
    def name(self) -> str:
        return f"{self.title}: sweep of {' and '.join(found.key for found in self.variations)}"

    def name_of(self, place: int) -> str:
        values = ", ".join(f"{key} = {value}" for key, value in self.setting(place).items())
        return f"{self.title}: {values}"

    def setting(self, place: int) -> dict[str, str]:
        pairs = zip(self.variations, self.points[place], strict=True)
        return {found.key: found.written(value) for found, value in pairs}

    def job(self, place: int) -> Job:
        setting, source = self.setting(place), self.base.source
        for key, scaler in self.scalers.items():
            source = scaler.scale(source, float(setting.pop(key).removesuffix("%")))
        data = tuple(f"{key}={value}" for key, value in setting.items() if key in self.params)
        options = {key: value for key, value in setting.items() if key not in self.params}
        method = options.pop("method", self.base.method)
        options = {**self.base.options, **options}
        return replace(self.base, source=source, method=method, options=options, settings=data)

    def places_of(self, jobs: Mapping[int, Job]) -> dict[int, int]:
        """For each point that one of these compiled jobs has solved already, that job's key."""
        known = {_identity(job): key for key, job in jobs.items()}
        found = (known.get(_identity(self.job(place))) for place in range(len(self.points) if known else 0))
        return {place: key for place, key in enumerate(found) if key is not None}


def _identity(job: Job) -> tuple[object, ...]:
    source = with_settings(job.source, job.settings, job.fixes)
    return source.text, frozenset(source.files.items()), job.method, frozenset(job.options.items())


def plan_sweep(job: Job, variations: Sequence[Variation]) -> Sweep:
    """Refuses what would fail at every point. A fault that depends on the values is left to those points."""
    grid(variations)
    source = with_settings(job.source, job.settings, job.fixes)
    scope = compile_source(source).scope
    if scope.document.diagnostics:
        raise InputError(*scope.document.diagnostics)
    params = frozenset(found.key for found in variations if _is_data(found, scope.document))
    options = {**scope.document.options, **job.options}
    method = options.pop("method", None)
    chosen = [
        value for found in variations if found.key == "solver" and found.key not in params for value in found.values
    ]
    for name in chosen or [options.get("solver", AUTO)]:
        read_solver(name)
    if scope.diagnostics:
        _read_other_tables(scope, params)
    carried = Source(source.text, source.name, files=scope.files)  # no paths, which another system cannot even unpickle
    base = Job(carried, job.method or method, options, traces_data=False)
    scalers = {found.key: _scaler(found.key, base.source, len(variations)) for found in variations if found.is_relative}
    return Sweep(base, tuple(variations), params, scope.document.description("title") or source.name, scalers)


def _read_other_tables(scope: Scope, varied: frozenset[str]) -> None:
    """Those that a fault kept the compiler from reaching."""
    for statement in scope.document.statements:
        if (call := table_call(statement)) and statement.name not in varied:
            scope.read_file(file_name(call))


def _scaler(key: str, source: Source, varied: int) -> Scaler:
    analysis = analyse(source)
    param = next((found for found in analysis.inputs if found.name == key), None)
    if analysis.diagnostics and not analysis.is_undecided:
        raise InputError(*analysis.diagnostics)
    if param is None:
        raise fault(f"`%` scales a whole `param` of numbers, and `{key}` is none; name one, or give plain values.")
    if param.derived and varied > 1:
        raise fault(f"`{key}` is computed from other names, which the second key may move; scale one of those.")
    return scaler_for(source, param)


def _is_data(variation: Variation, document: Document) -> bool:
    name = EntryName.parse(variation.key).symbol.strip()
    params = [line.name for line in document.having("param")]
    options = {option.name for known in (COMMON_OPTIONS, *(method.options for method in METHODS)) for option in known}
    if name in params:
        for word in (value for value in variation.values if not is_number(value) and value.lstrip("-") != "inf"):
            raise fault(f"`{name}` takes numbers, and `{word}` is none; write values such as 1,2.5,4.")
    elif variation.key not in {"method", *options}:
        otherwise = f"use {listed([f'`{other}`' for other in (*params, 'method')], 'or')}."
        raise fault(
            f"`{name}` is no `param` of the model, so it cannot be varied; {suggestion(name, params, otherwise)}"
        )
    return name in params
