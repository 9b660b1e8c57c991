"""Tests that a run from elsewhere is what its types declare, so that it cannot trip the views later."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from saddlepoint.model.core.index import Index
from saddlepoint.model.core.result import Table
from saddlepoint.model.core.stress import Trial
from saddlepoint.model.runs.studies import Study, SweepRecord
from saddlepoint.storage.records import Run


def vet(run: Run) -> None:
    """Raises ValueError."""
    if not (_fits(run, Run) and math.isfinite(run.result.seconds) and 1971 <= run.created.year < 3000):
        raise ValueError("a value is not what its field declares")


def vet_study(study: Study) -> None:
    """Raises ValueError."""
    if not _fits(study, Study):
        raise ValueError("a value is not what its field declares")


def _fits(value: Any, hint: Any) -> bool:
    kind, parts = _parts(hint)
    if kind is float:
        return isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63)
    if kind is Literal:
        return value in parts
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if not isinstance(value, kind):
        return False
    if kind in (dict, Mapping):
        return all(isinstance(key, str) and _fits(item, parts[1]) for key, item in value.items())
    if kind in (tuple, list):
        hints = [parts[0]] * len(value) if kind is list or parts[-1] is ... else parts
        return len(hints) == len(value) and all(map(_fits, value, hints))
    return all(_fits(getattr(value, name), part) for name, part in _fields(kind)) and _is_coherent(value)


@cache
def _parts(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    kind = get_origin(hint) or hint
    return _parts(kind.__value__) if hasattr(kind, "__value__") else (kind, get_args(hint))


@cache
def _fields(kind: Any) -> list[tuple[str, Any]]:
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else getattr(kind, "_fields", ())
    return [(name, get_type_hints(kind)[name]) for name in names]


def _is_coherent(value: object) -> bool:
    """A few short axes could otherwise claim more entries than any memory holds."""
    if isinstance(value, SweepRecord):
        return value.is_coherent
    if isinstance(value, Trial):
        return value.values.ndim == 1 and value.values.size > 0
    if isinstance(value, Table):
        return value.values.shape == (value.index.size,)
    if isinstance(value, Index) and (cells := value.cells) is not None:
        is_table = cells.dtype.kind in "iu" and cells.shape[1:] == (len(value.axes),)
        return is_table and bool(((cells >= 0) & (cells < value.shape)).all())
    return True
