"""A result as the command line's JSON. The keys are a promise to other programs: add to them, but change none."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import compress

import numpy as np

from saddlepoint.model.base.diagnostics import Diagnostic
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import (
    Distribution,
    Finding,
    Iteration,
    LineCase,
    Result,
    Rule,
    Scenarios,
    Suspect,
    Table,
    TreeStage,
)

Json = dict[str, object]

_TRACE_KEYS = ("lower", "upper", "residual", "values", "payoffs", "worst_case", "inner", "prices")


def public(result: Result) -> Json:
    """Strict JSON with every key present. A number that is not finite is left out of a map, and null elsewhere."""
    return {
        "status": result.status.value,
        "message": result.message,
        "title": result.title,
        "guarantee": result.guarantee.value if result.guarantee else None,
        "objective": finite(result.objective),
        "bound": finite(result.bound),
        "interval": result.interval and list(result.interval),
        "method": result.method,
        "seconds": finite(result.seconds),
        "values": _flat(result.values),
        "duals": _flat(result.duals),
        "payoffs": _flat(result.payoffs),
        "worst_case": _flat(result.worst_case),
        "distribution": _distribution(result.distribution),
        "by_line": {case.name: _line_case(case) for case in result.by_line},
        "equilibria": [_named(found.values) for found in result.equilibria],
        "gains": _flat([table for item in result.check for table in item.gains]),
        "mixtures": {m.player: dict(zip(m.options, m.shares.tolist(), strict=True)) for m in result.mixtures},
        "outcomes_tried": result.outcomes_tried,
        "pessimistic": finite(result.pessimistic),
        "trace": _trace(result.trace),
        "check": _check(result),
        "rule": _rule(result.rule or result.lifted_rule),
        "tree": [_tree_stage(stage) for stage in result.tree],
        "assurances": [asdict(assurance) for assurance in result.assurances],
        "efficiency": result.efficiency and asdict(result.efficiency),
        "defeating": _scenarios(result.defeating),
        "findings": [_finding(finding) for finding in result.findings],
        "suspects": [_suspect(suspect) for suspect in result.suspects],
        "sensitivity": _sensitivity(result),
        "tables": [{**asdict(reading), "notes": list(reading.notes)} for reading in result.readings],
        "diagnostics": [_diagnostic(diagnostic) for diagnostic in result.diagnostics],
    }


def finite(value: float | None) -> float | None:
    """Adding zero turns -0.0 into 0.0."""
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None


def _flat(tables: Sequence[Table]) -> dict[str, float]:
    flat: dict[str, float] = {}
    for table in tables:
        entries = zip(table.index.names(table.name), (table.values + 0.0).tolist(), strict=True)
        flat.update(compress(entries, np.isfinite(table.values).tolist()))
    return flat


def _named(values: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) + 0.0 for name, value in values.items() if math.isfinite(value)}


def _listed(values: Floats) -> object:
    if np.isfinite(values).all():
        return (values + 0.0).tolist()
    return np.where(np.isfinite(values), (values + 0.0).astype(object), np.array(None)).tolist()


def _distribution(distribution: Distribution | None) -> Json | None:
    if distribution is None:
        return None
    return {
        "names": list(distribution.names),
        "points": _listed(distribution.points),
        "weights": _listed(distribution.weights),
        "nominal": _listed(distribution.nominal),
        "origins": None if distribution.origins is None else distribution.origins.tolist(),
        "chance": distribution.chance and asdict(distribution.chance),
        "regions": [asdict(region) for region in distribution.regions],
        "note": distribution.note,
        **({"regimes": list(distribution.regimes)} if distribution.regimes else {}),
    }


def _tree_stage(stage: TreeStage) -> Json:
    return {
        "parents": stage.parents.tolist(),
        "chances": _listed(stage.chances),
        "seen": dict(zip(stage.unknowns, map(_listed, stage.seen.T), strict=True)),
        "values": dict(zip(stage.decisions, map(_listed, stage.values.T), strict=True)),
    }


def _line_case(case: LineCase) -> Json:
    return {"worst_case": _named(case.worst_case or {}), "distribution": _distribution(case.distribution)}


def _trace(trace: Sequence[Iteration]) -> list[Json]:
    """All entries have the same keys: those that the method fills at least once."""
    keys = [key for key in _TRACE_KEYS if any(getattr(step, key) is not None for step in trace)]
    return [
        {"iteration": int(step.iteration), "seconds": finite(step.seconds)}
        | {key: _traced(getattr(step, key)) for key in keys}
        for step in trace
    ]


def _traced(value: float | dict[str, float] | tuple[tuple[float | None, float | None], ...] | None) -> object:
    if isinstance(value, tuple):
        return [{"lower": finite(lower), "upper": finite(upper)} for lower, upper in value]
    return _named(value) if isinstance(value, dict) else finite(value)


def _check(result: Result) -> Json:
    items = [{"name": item.name, "passed": bool(item.passed), "detail": item.detail} for item in result.check]
    return {"passed": result.checked, "items": items}


def _diagnostic(diagnostic: Diagnostic) -> Json:
    span = diagnostic.span
    return {
        "message": str(diagnostic),
        "line": span.line if span else None,
        "column": span.column if span else None,
        "symbol": diagnostic.symbol or None,
    }


def _finding(finding: Finding) -> Json:
    line = finding.span.line if finding.span else None
    return {"kind": finding.kind, "name": finding.name, "line": line, "amount": finite(finding.amount)}


def _suspect(suspect: Suspect) -> Json:
    return {
        "name": None if suspect.position is None else suspect.entry,
        "line": suspect.span.line,
        "value": suspect.value,
        "mended": suspect.mended,
        "joint": suspect.is_joint,
    }


def _sensitivity(result: Result) -> Json:
    """Three flat maps. A right side that may move for ever has no entry for that direction."""
    duals = {table.name: table for table in result.duals}
    parts = [part for part in result.sensitivity if part.name in duals]
    return {
        key: _flat([replace(duals[part.name], values=getattr(part, key)) for part in parts])
        for key in ("slack", "fall", "rise")
    }


def _rule(rule: Rule | None) -> Json:
    if rule is None:
        return {}
    return {
        name: {"constant": constant + 0.0, "slopes": dict(compress(zip(rule.unknowns, slopes, strict=True), slopes))}
        for name, constant, slopes in zip(rule.names, rule.constants.tolist(), rule.slopes.tolist(), strict=True)
    }


def _scenarios(found: Scenarios | None) -> list[dict[str, float]]:
    return [dict(zip(found.names, point, strict=True)) for point in (found.points + 0.0).tolist()] if found else []
