"""The states of one model that a picture can show: the answer, the forecast, and each round of the solve."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.blueprint import Blueprint
from saddlepoint.model.core.result import Iteration, Result, Scene, Table


def answer_scene(result: Result) -> Scene:
    """Under uncertainty this is the worst case, and under a distribution the mean."""
    return Scene(result.values, result.worst_case or _mean_scenario(result), result.duals, result.objective)


def _mean_scenario(result: Result) -> tuple[Table, ...]:
    blueprint, distribution = result.blueprint, result.distribution
    if blueprint is None or distribution is None:
        return ()
    means = dict(zip(distribution.names, (distribution.weights @ distribution.points).tolist(), strict=True))
    return _scene_at(blueprint, _named_point(blueprint, means)).scenario


def forecast_scene(result: Result) -> Scene | None:
    """None where there is no forecast, or the recourse under it is not known."""
    blueprint = result.blueprint
    if result.forecast or blueprint is None or not (result.nominal and result.values):
        return result.forecast
    point = point_of(blueprint, Scene(result.values, result.nominal))
    if rule := result.rule:
        scenario = {name: value for table in result.nominal for name, value in _entries(table)}
        recourse = rule.constants + rule.slopes @ np.array([scenario[name] for name in rule.unknowns])
        ruled = _named_point(blueprint, dict(zip(rule.names, recourse.tolist(), strict=True)))
        point = np.where(np.isnan(ruled), point, ruled)
    elif any(table.role == "recourse" for table in result.values):
        return None
    return _scene_at(blueprint, point)


def round_scene(result: Result, entry: Iteration) -> Scene | None:
    """The plan of a round, the scenario that answered it and the recourse. What is not known is NaN."""
    blueprint = result.blueprint
    if blueprint is None:
        return None
    if entry.point is not None:
        return _scene_at(blueprint, entry.point)
    named = {**(entry.values or {}), **(entry.plan or {}), **(entry.worst_case or {})}
    return _scene_at(blueprint, _named_point(blueprint, named)) if entry.values or entry.plan else None


def point_of(blueprint: Blueprint, scene: Scene) -> Floats:
    """NaN in each column that the scene does not give."""
    point = np.full(blueprint.width, np.nan)
    values = {table.name: table.values for table in (*scene.values, *scene.scenario)}
    for variable in blueprint.variables:
        if variable.name in values:
            point[variable.columns] = values[variable.name]
    return point


def _entries(table: Table) -> list[tuple[str, float]]:
    return list(zip(table.index.names(table.name), table.values.tolist(), strict=True))


def _named_point(blueprint: Blueprint, values: dict[str, float]) -> Floats:
    point = np.full(blueprint.width, np.nan)
    for variable in blueprint.variables:
        point[variable.columns] = [values.get(name, np.nan) for name in variable.index.names(variable.name)]
    return point


def _scene_at(blueprint: Blueprint, point: Floats) -> Scene:
    known = np.full(blueprint.width, np.nan)  # the columns of functions may be stale
    tables = []
    for found in blueprint.variables:
        known[found.columns] = point[found.columns]
        tables.append(Table(found.name, found.label, found.role, found.index, point[found.columns], found.kind))
    tables += [Table(found.name, found.label, "let", found.index, found.rows.at(known)) for found in blueprint.formulas]
    scenario = tuple(table for table in tables if table.role == "unknown")
    return Scene(tuple(table for table in tables if table.role != "unknown"), scenario)
