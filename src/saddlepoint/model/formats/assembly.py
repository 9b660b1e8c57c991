"""A listing as a `Problem`. Its symbols have no name, so that each entry goes by the file's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.problem import TOP, Constraint, Formula, Objective, Problem, Variable
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Kind
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.formats import choices
from saddlepoint.model.formats.listing import Listing
from saddlepoint.model.formats.names import unique
from saddlepoint.model.formats.places import shown, span_at

_LABELS: dict[Kind, str] = {"continuous": "Amounts", "integer": "Whole numbers", "binary": "Chosen"}


@dataclass(frozen=True, eq=False)
class ImportedProblem(Problem):
    """One symbol holds all the file's rows, so it keeps the place of each entry, for messages."""

    text: str
    column_offsets: Sequence[int]
    row_offsets: Sequence[int]

    def constraint_at(self, row: int) -> tuple[Constraint, str]:
        one, name = super().constraint_at(row)
        return replace(one, span=_span(self.text, self.row_offsets[row], name)), name

    def variable_at(self, column: int) -> tuple[Variable, str]:
        variable, name = super().variable_at(column)
        return replace(variable, span=_span(self.text, self.column_offsets[column], name)), name


class _ConstraintRows(NamedTuple):
    """Rows that must be at most zero, or zero. `entry` and `rise` are as in `Constraint`."""

    rows: Rows
    equal: Mask
    entry: Ints
    rise: Floats

    @classmethod
    def of_logic(cls, rows: Rows, entry: Ints) -> "_ConstraintRows":
        return cls(rows, np.zeros(len(rows), bool), entry, np.zeros(len(rows)))


class _Disjunction(NamedTuple):
    name: str
    offset: int
    choices: list[choices.Choice]


def assemble_problem(listing: Listing) -> ImportedProblem:
    if not listing.columns.numbers:
        raise listing.fault("the file names no column, so there is nothing to decide; check that it is whole.", 0)
    builder = ProgramBuilder()
    special = _add_columns(builder, listing)
    rows = _rows(builder, listing)
    free = {listing.objective, *listing.reported}
    limited = np.array([row for row in range(len(rows)) if row not in free], np.int64)
    row_groups = [*_limits(builder, listing, rows, limited), _either(builder, listing, special, len(limited))]
    names = list(listing.rows.numbers)
    entries = unique([*(names[row] for row in limited), *(one.name for one in special)])
    offsets = [*(listing.rows.offsets[row] for row in limited), *(one.offset for one in special)]
    constraints = (
        (_constraint(builder, row_groups, entries, _span(listing.text, offsets[0], entries[0])),) if entries else ()
    )
    objectives = _objectives(listing, rows)
    builder.cost = objectives[0].cost if objectives else builder.cost
    program = builder.program()
    return ImportedProblem(
        title=listing.title,
        program=program,
        owner=np.full(builder.width, TOP),
        start=np.full(builder.width, np.nan),
        row_owner=np.full(builder.height, TOP),
        variables=_variables(listing, program),
        formulas=_formulas(listing, rows),
        constraints=constraints,
        objectives=objectives,
        tie_break=None,
        blocks=(),
        families=(),
        is_random=False,
        text=listing.text,
        column_offsets=listing.columns.offsets,
        row_offsets=[offsets[entry] for one in constraints for entry in one.entry.tolist()],
    )


def _span(text: str, offset: int, name: str) -> Span:
    return span_at(text, offset, len(name) if text.startswith(name, offset) else 1)


def _filled(count: int, default: float, given: Mapping[int, float]) -> Floats:
    values = np.full(count, default)
    values[list(given)] = list(given.values())
    return values


def _index(title: str, names: Sequence[str]) -> Index:
    return Index((Axis(title, tuple(names)),))


def _add_columns(builder: ProgramBuilder, listing: Listing) -> list[_Disjunction]:
    """Returns the rules on columns that no bound can state."""
    names, offsets = list(listing.columns.numbers), listing.columns.offsets
    lower, upper = _filled(len(names), 0.0, listing.lower), _filled(len(names), np.inf, listing.upper)
    for column in np.flatnonzero((lower == np.inf) | (upper == -np.inf))[:1]:
        text = f"the bounds of {shown(names[column])} allow no finite value; check the sign of its infinite one."
        raise listing.fault(text, offsets[column], len(names[column]))
    integer = np.isin(np.arange(len(names)), list(listing.integer))
    lower, upper = np.where(integer, np.ceil(lower - NOISE), lower), np.where(integer, np.floor(upper + NOISE), upper)
    semis = sorted(listing.semicontinuous)
    disjunctions = [
        _Disjunction(f"{names[k]} is semicontinuous", offsets[k], choices.semicontinuous(k, lower[k], upper[k]))
        for k in semis
    ]
    lower[semis], upper[semis] = np.minimum(lower[semis], 0), np.maximum(upper[semis], 0)
    for row, (column, _) in listing.switches.items():
        if not (integer[column] and lower[column] >= 0 and upper[column] <= 1):
            text = f"{shown(names[column])} switches this row and is not binary; declare it so."
            raise listing.fault(text, listing.rows.offsets[row])
    builder.add_columns(len(names), lower + 0.0, upper + 0.0, integer)
    disjunctions += [_Disjunction(found.name, found.offset, list(choices.ordered(found))) for found in listing.sets]
    return [one for one in disjunctions if one.choices]


def _rows(builder: ProgramBuilder, listing: Listing) -> Rows:
    rows = listing.terms() + _filled(len(listing.limits), 0.0, listing.constants)
    if listing.matrices is None:
        return rows
    cells, owner = listing.matrices
    owners, group = np.unique(owner, return_inverse=True)
    span = span_at(listing.text, listing.rows.offsets[owners[0]], 1)
    return rows + builder.define("psd", cells, group, span=span).summed(owners, len(rows))


def _limits(builder: ProgramBuilder, listing: Listing, rows: Rows, limited: Ints) -> list[_ConstraintRows]:
    """One row for each finite limit. A range's two limits move together, so it has one dual value."""
    low, high = np.array(listing.limits).reshape(-1, 2)[limited].T
    for row in limited[(low == np.inf) | (high == -np.inf)][:1]:
        text = "this row can never hold, as its limit is infinite; check that limit's sign."
        raise listing.fault(text, listing.rows.offsets[row])
    switched = np.isin(limited, list(listing.switches))
    equal = (low == high) & ~switched
    entry, is_upper = np.nonzero(np.column_stack([np.isfinite(low) & ~equal, np.isfinite(high)]))
    sign = np.where(is_upper, 1.0, -1.0)
    sides = (rows[limited[entry]] - np.where(is_upper, high[entry], low[entry])) * sign
    plain = ~switched[entry]
    always = _ConstraintRows(sides[plain], equal[entry[plain]], entry[plain], -sign[plain])
    return [always] if plain.all() else [always, _switched(builder, listing, sides[~plain], entry[~plain], limited)]


def _switched(builder: ProgramBuilder, listing: Listing, sides: Rows, entry: Ints, limited: Ints) -> _ConstraintRows:
    entries, group = np.unique(entry, return_inverse=True)
    columns, when = np.array([listing.switches[row] for row in limited[entries].tolist()]).T
    holds = builder.define(
        "holds", sides, group, span=span_at(listing.text, listing.rows.offsets[limited[entry[0]]], 1)
    )
    is_on = Rows.of_columns(columns) * (2.0 * when - 1) + (1.0 - when)
    return _ConstraintRows.of_logic(is_on - holds, entries)


def _either(builder: ProgramBuilder, listing: Listing, disjunctions: list[_Disjunction], first: int) -> _ConstraintRows:
    entry = np.array([first + place for place, one in enumerate(disjunctions) for _ in one.choices], np.int64)
    sides, group = choices.sides([box for one in disjunctions for choice in one.choices for box in choice])
    span = span_at(listing.text, disjunctions[0].offset, 1) if disjunctions else None
    holds = builder.define("holds", sides, np.array(group, np.int64), span=span)
    return _ConstraintRows.of_logic(-holds.summed(np.arange(len(holds)) // 2, len(entry)) + 1.0, entry)


def _constraint(builder: ProgramBuilder, row_groups: list[_ConstraintRows], names: list[str], span: Span) -> Constraint:
    rows = np.concatenate([builder.add_rows(part.rows, part.equal) for part in row_groups])
    entry, rise = (
        np.concatenate([part.entry for part in row_groups]),
        np.concatenate([part.rise for part in row_groups]),
    )
    return Constraint("", "Rows", span, _index("Row", names), "constraint", rows, entry, rise)


def _objectives(listing: Listing, rows: Rows) -> tuple[Objective, ...]:
    if listing.objective is None:
        return ()
    name = list(listing.rows.numbers)[listing.objective]
    span = _span(listing.text, listing.rows.offsets[listing.objective], name)
    return (Objective(name, "", span, Index(), rows[[listing.objective]].merged(), np.array([TOP]), listing.sign),)


def _variables(listing: Listing, program: Program) -> tuple[Variable, ...]:
    names = list(listing.columns.numbers)
    masks = ~program.integer, program.integer & ~program.binary, program.binary
    found = []
    for (kind, label), mask in zip(_LABELS.items(), masks, strict=True):
        columns = np.flatnonzero(mask[: len(names)])
        if len(columns):
            span = _span(listing.text, listing.columns.offsets[columns[0]], names[columns[0]])
            index = _index("Column", [names[column] for column in columns.tolist()])
            found.append(Variable("", label, span, index, columns, "decision", kind))
    return tuple(found)


def _formulas(listing: Listing, rows: Rows) -> tuple[Formula, ...]:
    """Their values stand beside the columns' in a result, so their names must differ from those."""
    if not listing.reported:
        return ()
    names, columns = list(listing.rows.numbers), listing.columns.numbers
    entries = unique([*columns, *(names[row] for row in listing.reported)])[len(columns) :]
    span = span_at(listing.text, listing.rows.offsets[listing.reported[0]], 1)
    return (Formula("", "Free rows", span, _index("Row", entries), rows[listing.reported]),)
