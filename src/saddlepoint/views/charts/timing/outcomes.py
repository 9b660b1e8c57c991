"""The band of outcomes: the least and the most that an amount can be in each period.

An amount that is affine in the uncertain parameters, by itself or through the plan's decision rule, is extreme at a
support point of the uncertainty set. The solver finds those. Under a distribution, its own points serve.
"""

from collections.abc import Iterable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.blueprint import Blueprint
from saddlepoint.model.core.result import Result, Scenarios
from saddlepoint.model.core.rows import Rows
from saddlepoint.views.common.robust_questions import ExtremesQuestion
from saddlepoint.views.common.scenes import answer_scene, point_of

_MOST_SLOPES = 100_000  # periods times parameters


class Outcomes:
    def __init__(self, result: Result, blueprint: Blueprint) -> None:
        columns = {
            name: column
            for variable in blueprint.variables
            if variable.role == "unknown" or (variable.role == "recourse" and result.rule)
            for name, column in zip(variable.index.names(variable.name), variable.columns.tolist(), strict=True)
        }
        unknowns = [variable for variable in blueprint.variables if variable.role == "unknown"]
        self.names = tuple(name for variable in unknowns for name in variable.index.names(variable.name))
        self._unknown = np.array([columns[name] for name in self.names], np.int64)
        self._ruled = np.array([columns[name] for name in result.rule.names] if result.rule else [], np.int64)
        self._origin = point_of(blueprint, answer_scene(result))  # where every parameter is zero
        for variable in blueprint.variables:
            if variable.role == "recourse":
                self._origin[variable.columns] = np.nan
        self._origin[self._unknown] = 0.0
        self._slopes = np.zeros((len(self._ruled), len(self.names)))
        if rule := result.rule:
            self._origin[self._ruled] = rule.constants
            self._slopes[:, self._places(rule.unknowns)] = rule.slopes

    def question(self, amounts: Iterable[Rows]) -> ExtremesQuestion | None:
        slopes = [found[1] for rows in amounts if (found := self._affine(rows))]
        rising = np.vstack([np.zeros((0, len(self.names))), *slopes])
        directions = np.unique(np.vstack([rising, -rising])[np.tile(rising.any(axis=1), 2)], axis=0)
        return ExtremesQuestion(self.names, tuple(map(tuple, directions.tolist()))) if len(directions) else None

    def paths(self, rows: Rows, scenarios: Scenarios) -> Floats | None:
        """A row for each scenario. None if the amount is the same in all, or depends on recourse that is not known."""
        found = self._affine(rows)
        if found is None or not len(scenarios.points) or set(scenarios.names) != set(self.names):
            return None
        return np.asarray(found[0] + scenarios.points @ found[1][:, self._places(scenarios.names)].T)

    def _places(self, names: Iterable[str]) -> list[int]:
        places = {name: place for place, name in enumerate(self.names)}
        return [places[name] for name in names]

    def _affine(self, rows: Rows) -> tuple[Floats, Floats] | None:
        if not rows.is_affine or len(rows) * len(self.names) > _MOST_SLOPES:
            return None
        constants = rows.at(self._origin)
        slopes = rows.dense(self._unknown) + rows.dense(self._ruled) @ self._slopes
        return (constants, slopes) if slopes.any() and not np.isnan(constants).any() else None
