"""A compiled model: one flat program, with each column's owner, stage and name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import Labelled
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.laws import Law
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Kind, Reading, Role, Table
from saddlepoint.model.core.rows import NONE, Rows

TOP = 0  # the owner of whatever stands in no block


@dataclass(frozen=True, eq=False)
class Named(Labelled):
    name: str
    label: str
    span: Span
    index: Index

    def table(self, role: Role, values: Floats, kind: Kind = "continuous") -> Table:
        values = values + 0.0  # mends -0.0
        return Table(self.name, self.label, role, self.index, values, kind, self.span.line)


@dataclass(frozen=True, eq=False)
class Variable(Named):
    """A decision variable or an uncertain parameter.

    `sees` is the information set of a `recourse(…)`, as (position, uncertain parameter's column).
    """

    columns: Ints
    role: Role
    kind: Kind
    sees: tuple[Ints, Ints] | None = None
    declared: tuple[Floats, Floats] | None = None  # the bounds before any `fix`


@dataclass(frozen=True, eq=False)
class Formula(Named):
    """A `let`."""

    rows: Rows


@dataclass(frozen=True, eq=False)
class Constraint(Named):
    """Program row `rows[k]` belongs to position `entry[k]`.

    Its constant moves by `rise[k]` for each unit of the right-hand side. An `ambiguity` line has the keyword
    "uncertainty" too, as it is no rule for the plan, and `bounds_means`. `given` has each row's regime.
    """

    keyword: str
    rows: Ints
    entry: Ints
    rise: Floats
    bounds_means: bool = False
    given: Ints | None = None


@dataclass(frozen=True, eq=False)
class Regimes(Named):
    """An `event`: exactly one of its entries occurs, with these chances."""

    weights: Floats


@dataclass(frozen=True, eq=False)
class Block(Named):
    keyword: str
    owners: Ints
    weights: Floats | None = None


@dataclass(frozen=True, eq=False)
class Objective(Named):
    """One row for each owner, as written. `sign` is 1 to minimize and -1 to maximize."""

    rows: Rows
    owners: Ints
    sign: float
    criterion: Literal["worst", "nominal", "regret"] = "worst"

    @property
    def cost(self) -> Rows:
        return self.rows * self.sign


@dataclass(frozen=True, eq=False)
class DistributionSpec:
    """The random vector's ambiguity set as declared, for one line or, with no `line`, for all."""

    name: str
    span: Span
    arrays: Mapping[str, Floats]
    numbers: Mapping[str, float]
    kind: str = ""
    line: str = ""
    laws: tuple[Law, ...] = ()  # the independent parts that it was put together from


@dataclass(frozen=True, eq=False)
class Problem:
    """`program` holds every column and row, the uncertainty set's too, and the top level's cost."""

    title: str
    program: Program
    owner: Ints  # per column
    start: Floats  # per column: `start` or `nominal`, else NaN
    row_owner: Ints
    variables: tuple[Variable, ...]
    formulas: tuple[Formula, ...]
    constraints: tuple[Constraint, ...]
    objectives: tuple[Objective, ...]
    tie_break: Objective | None
    blocks: tuple[Block, ...]
    families: tuple[DistributionSpec, ...]
    is_random: bool
    regimes: Regimes | None = field(default=None, kw_only=True)
    readings: tuple[Reading, ...] = field(default=(), kw_only=True)
    soft_edges: tuple[str, ...] = field(default=(), kw_only=True)  # statements with a condition on continuous values
    is_pessimistic: bool = field(default=False, kw_only=True)  # followers break ties against the leader

    @property
    def objective(self) -> Objective | None:
        return next((found for found in self.objectives if TOP in found.owners[:1]), None)

    @property
    def sign(self) -> float:
        return self.objective.sign if self.objective else 1.0

    def having(self, *roles: Role) -> list[Variable]:
        return [variable for variable in self.variables if variable.role in roles]

    def _columns(self, role: Role) -> Mask:
        mask = np.zeros(self.program.width, bool)
        for variable in self.having(role):
            mask[variable.columns] = True
        return mask

    @cached_property
    def decision(self) -> Mask:
        """The first-stage (here-and-now) columns."""
        return self._columns("decision")

    @cached_property
    def recourse(self) -> Mask:
        return self._columns("recourse")

    @cached_property
    def unknown(self) -> Mask:
        return self._columns("unknown")

    @cached_property
    def plan(self) -> Program:
        """The program without the uncertainty set. Its rows stay as `0 <= 0`, so none moves."""
        narrowing = np.flatnonzero(self.rows_of("uncertainty"))
        if not len(narrowing):
            return self.program.pruned()
        rows = self.program.rows.replaced(narrowing, Rows.of_numbers(np.zeros(len(narrowing))))
        return replace(self.program, rows=rows).pruned()

    @cached_property
    def support(self) -> Program:
        """The uncertainty set, as a program whose first columns are the uncertain parameters."""
        own_rows = self.program.keeping(self.rows_of("uncertainty") & ~self.mean_rows & (self.row_regimes == NONE))
        narrowed = replace(own_rows, cost=Rows.of_numbers([0.0])).pruned()
        builder, shared = ProgramBuilder(), np.full(narrowed.width, NONE)
        kinds = (part[self.unknown] for part in (narrowed.lower, narrowed.upper, narrowed.integer))
        shared[self.unknown] = builder.add_columns(int(self.unknown.sum()), *kinds)
        builder.add_copies(narrowed, narrowed.defined, shared, np.zeros((1, narrowed.width)))
        support = builder.program()
        if narrowed.sizes is None:
            return support
        return replace(support, sizes=narrowed.sizes[self.unknown])

    def names(self, *roles: Role) -> list[str]:
        """The names of those columns, in order. The list is shared, and must not be changed."""
        if roles not in self._names:
            variables = self.having(*roles)
            every = [name for variable in variables for name in variable.index.names(variable.name)]
            columns = np.concatenate([np.zeros(0, np.int64), *(v.columns for v in variables)])
            if not (np.diff(columns) > 0).all():
                every = [every[k] for k in np.unique(columns, return_index=True)[1]]
            self._names[roles] = every
        return self._names[roles]

    @cached_property
    def _names(self) -> dict[tuple[Role, ...], list[str]]:
        return {}

    def rows_of(self, keyword: str) -> Mask:
        mask = np.zeros(len(self.program.rows), bool)
        for constraint in self.constraints:
            mask[constraint.rows] = constraint.keyword == keyword
        return mask

    @property
    def has_stated_family(self) -> bool:
        """Whether `ambiguity` lines or an `event` describe the distribution."""
        return self.regimes is not None or any(line.bounds_means for line in self.constraints)

    @cached_property
    def mean_rows(self) -> Mask:
        """Those of `ambiguity` lines."""
        mask = np.zeros(len(self.program.rows), bool)
        for constraint in self.constraints:
            mask[constraint.rows] = constraint.bounds_means
        return mask

    @cached_property
    def row_regimes(self) -> Ints:
        """The regime that each row is given, or NONE."""
        regimes = np.full(len(self.program.rows), NONE)
        for constraint in self.constraints:
            regimes[constraint.rows] = NONE if constraint.given is None else constraint.given
        return regimes

    def constraint_at(self, row: int) -> tuple[Constraint, str]:
        """The statement that made a row, and the name of its entry."""
        constraint = next(constraint for constraint in self.constraints if row in constraint.rows)
        position = int(constraint.entry[row - constraint.rows[0]])
        return constraint, constraint.index.name(constraint.name, position)

    def variable_at(self, column: int) -> tuple[Variable, str]:
        variable = next(variable for variable in self.variables if column in variable.columns)
        position = int(np.argmax(variable.columns == column))
        return variable, variable.index.name(variable.name, position)

    def owner_at(self, owner: int) -> tuple[Block, str]:
        block = next(block for block in self.blocks if owner in block.owners)
        return block, block.index.name(block.name, owner - int(block.owners[0]))
