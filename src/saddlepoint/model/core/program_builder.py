"""A program under construction. It only grows, so earlier columns and rows keep their numbers."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Cones, Definition, Indicators, Program
from saddlepoint.model.core.rows import NONE, Rows


class ProgramBuilder:
    def __init__(self, start: Program | None = None) -> None:
        self.width = 0
        self.height = 0
        self.cost = start.cost if start else Rows.of_numbers([0.0])
        self.definitions: list[Definition] = list(start.definitions) if start else []
        self.cones: list[Cones] = list(start.cones) if start else []
        self.indicators: list[Indicators] = list(start.indicators) if start else []
        no_columns = np.zeros(0), np.zeros(0), np.zeros(0, bool)
        self._columns: list[tuple[Floats, Floats, Mask]] = [no_columns]
        self._rows: list[Rows] = []
        self._equal: list[Mask] = [np.zeros(0, bool)]
        self._sizes: list[tuple[Ints, Floats]] = []
        if start:
            columns = self.add_columns(start.width, start.lower, start.upper, start.integer)
            self._inherit_sizes(columns, start)
            self.add_rows(start.rows, start.equal)

    def add_columns(
        self,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Ints:
        bounds = np.full(count, lower, float), np.full(count, upper, float)
        self._columns.append((*bounds, np.full(count, integer, bool)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def integer_columns(self) -> Mask:
        return np.concatenate([integer for _, _, integer in self._columns])

    def _inherit_sizes(self, columns: Ints, program: Program, own: Mask | slice = slice(None)) -> None:
        if program.sizes is not None:
            self._sizes.append((columns, program.column_sizes[own]))

    def add_variables(self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Rows:
        return Rows.of_columns(self.add_columns(count, lower, upper))

    def add_binaries(self, count: int) -> Ints:
        return self.add_columns(count, 0, 1, True)

    def add_rows(self, rows: Rows, equal: ArrayLike = False) -> Ints:
        """Requires the rows to be at most zero, or zero where `equal`."""
        self._rows.append(rows)
        self._equal.append(np.full(len(rows), equal, bool))
        self.height += len(rows)
        return np.arange(self.height - len(rows), self.height)

    def define(
        self,
        function: str,
        arguments: Rows,
        group: Ints | None = None,
        parameter: ArrayLike = 0,
        span: Span | None = None,
    ) -> Rows:
        """One new column per group of arguments, or else per argument. No group may be empty."""
        group = np.arange(len(arguments)) if group is None else group
        columns = self.add_columns(int(group[-1]) + 1 if len(group) else 0)
        if len(columns):
            parameters = np.full(len(columns), parameter, float)
            definition = Definition(function, columns, arguments.merged(), group, parameters, span)
            self.definitions.append(definition)
        return Rows.of_columns(columns)

    def add_copies(self, program: Program, own: Mask, shared: Ints, points: Floats) -> tuple[Ints, Rows]:
        """One copy of the program's rows for each point. Returns each copy's columns and cost.

        Each copy gets new columns for those in `own`. Any other column j is this builder's
        `shared[j]` or, where that is NONE, the point's number.
        """
        count = len(points)
        columns = np.tile(shared, (count, 1))
        attributes = program.lower, program.upper, program.integer
        kinds = (np.tile(part[own], count) for part in attributes)
        columns[:, own] = self.add_columns(count * int(own.sum()), *kinds).reshape(count, -1)
        self._inherit_sizes(columns[:, own], program, own)
        for definition in program.definitions:
            self._copy_definition(definition.only(own[definition.columns]), columns, points)
        return columns, self.add_mapped(program, columns, points)

    def add_mapped(self, program: Program, columns: Ints, points: Floats | None = None) -> Rows:
        """Adds the program's constraints over each row of `columns`. Returns each copy's cost."""
        count = len(columns)
        self.add_rows(program.rows.mapped(columns, points), np.tile(program.equal, count))
        for cones in program.cones:
            exponents = None if cones.exponents is None else np.tile(cones.exponents, count)
            rows, sizes = cones.rows.mapped(columns, points), np.tile(cones.sizes, count)
            self.cones.append(Cones(cones.kind, rows, sizes, exponents))
        for part in program.indicators:
            switches = columns[:, part.switches].ravel()
            self.indicators.append(Indicators(switches, part.rows.mapped(columns, points)))
        return program.cost.mapped(columns, points)

    def _copy_definition(self, definition: Definition, columns: Ints, points: Floats) -> None:
        if len(definition.columns):
            first_groups = np.arange(len(points))[:, None] * len(definition.columns)
            copy = replace(
                definition,
                columns=columns[:, definition.columns].ravel(),
                arguments=definition.arguments.mapped(columns, points).merged(),
                group=(first_groups + definition.group).ravel(),
                parameter=np.tile(definition.parameter, len(points)),
                sides=None,
            )
            self.definitions.append(copy)

    def program(self) -> Program:
        lower, upper, integer = (np.concatenate(part) for part in zip(*self._columns, strict=True))
        rows, equal = Rows.stacked(self._rows).merged(), np.concatenate(self._equal)
        parts = tuple(self.definitions), tuple(self.cones), tuple(self.indicators)
        sizes = np.full(self.width, np.nan)
        for columns, known in self._sizes:
            sizes[columns] = known
        cost, known_sizes = self.cost.merged(), sizes if self._sizes else None
        return Program(lower, upper, integer, cost, rows, equal, *parts, known_sizes)


def extract_subprogram(program: Program, own: Mask, point: Floats) -> Program:
    """The program in the columns `own` alone, renumbered, with all others fixed at the point."""
    builder = ProgramBuilder()
    _, builder.cost = builder.add_copies(program, own, np.full(program.width, NONE), point[None])
    return builder.program()
