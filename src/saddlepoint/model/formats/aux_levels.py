"""An `.aux` and its `.mps` as one problem with a leader and a follower.

An editor shows the `.aux`, so every place is in it: where it names the follower's column or row, or else its start.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.problem import TOP, Block, Constraint, Objective, Problem, Variable
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.formats.assembly import ImportedProblem, assemble_problem
from saddlepoint.model.formats.aux_interdiction import add_leader
from saddlepoint.model.formats.aux_members import Finder, Members
from saddlepoint.model.formats.aux_reader import Follower
from saddlepoint.model.formats.listing import Listing
from saddlepoint.model.formats.places import reading, span_at

FOLLOWER = TOP + 1
_WHOSE = {TOP: "Leader's", FOLLOWER: "Follower's"}


def two_levels(follower: Follower, listing: Listing, aux_name: str, mps_name: str) -> Problem:
    finder = Finder(follower, listing, mps_name)
    with reading(aux_name):
        _check_prices(finder)
    with reading(mps_name, is_shown=False):
        _check_ownable(listing)
        column_order, row_order = _positions(follower, listing)
        whole = assemble_problem(listing)
    with reading(aux_name):
        columns, rows = finder.columns(column_order), finder.rows(row_order)
        if follower.budget is not None:
            _check_sides(finder, columns, rows, row_order[0])
            whole = _opposed(whole)
    whole = _placed(whole, follower.text, columns)
    whole = _with_rows_parted(whole, _entry_offsets(listing, rows))
    return _with_follower(whole, follower, columns)


def _check_prices(finder: Finder) -> None:
    prices, count = finder.follower.prices, len(finder.listing.columns.numbers)
    if prices and len(prices) != count:
        text = f"`{finder.file}` has {counted(count, 'column')}, and this file {counted(len(prices), '`IC` line')}"
        raise finder.fault(f"{text}; give each column one cost.", finder.follower.budget_offset)


def _check_ownable(listing: Listing) -> None:
    offsets = [*(found.offset for found in listing.sets), *(listing.columns.offsets[k] for k in listing.semicontinuous)]
    if offsets:
        text = (
            "an `.aux` cannot say whom an ordered set or a semicontinuous column binds; state it with rows and "
            "binaries."
        )
        raise listing.fault(text, min(offsets))


def _positions(follower: Follower, listing: Listing) -> tuple[list[int], list[int]]:
    if follower.budget is not None:
        return add_leader(listing, follower.prices, follower.budget)
    return list(listing.columns.numbers.values()), [
        row for row in range(len(listing.limits)) if row != listing.objective
    ]


def _check_sides(finder: Finder, columns: Members, rows: Members, budget_row: int) -> None:
    """Positions counted in the `.mps` alone would hand the leader's columns to the follower."""
    count = len(finder.follower.prices)
    if sorted(columns) != list(range(count)):
        text = f"in interdiction the leader's columns come first; list those from {count} to {2 * count - 1}."
        raise finder.fault(text, finder.follower.columns[0].offset)
    if budget_row in rows:
        raise finder.fault("in interdiction row 0 is the leader's budget; count the others from 1.", rows[budget_row])


def _opposed(whole: ImportedProblem) -> ImportedProblem:
    """The interdictor minimizes what the `.mps` would gain."""
    (objective,) = whole.objectives
    name = f"minus {objective.name}" if objective.sign > 0 else objective.name
    objective = replace(objective, rows=-objective.cost, sign=1.0, name=name)
    return replace(whole, objectives=(objective,), program=replace(whole.program, cost=objective.cost))


def _placed(whole: ImportedProblem, text: str, columns: Members) -> ImportedProblem:
    start = span_at(text, 0, 1)
    definitions = tuple(replace(found, span=start) for found in whole.program.definitions)
    return replace(
        whole,
        text=text,
        column_offsets=[columns.get(column, 0) for column in range(whole.program.width)],
        program=replace(whole.program, definitions=definitions),
        objectives=tuple(replace(objective, span=start) for objective in whole.objectives),
        formulas=tuple(replace(formula, span=start) for formula in whole.formulas),
    )


def _entry_offsets(listing: Listing, rows: Members) -> Ints:
    """For each row of the file that has limits; 0, where no member can stand, marks the leader's."""
    free = {listing.objective, *listing.reported}
    return np.array([rows.get(row, 0) for row in range(len(listing.limits)) if row not in free], np.int64)


def _with_rows_parted(whole: ImportedProblem, offsets: Ints) -> ImportedProblem:
    """The leader's rows and then the follower's, since a constraint has one owner and its rows stand together."""
    if not whole.constraints:
        return whole
    (constraint,) = whole.constraints
    owners = np.where(offsets > 0, FOLLOWER, TOP)
    order = np.argsort(owners[constraint.entry], kind="stable")
    constraint = replace(constraint, entry=constraint.entry[order], rise=constraint.rise[order])
    parts = ((owner, np.flatnonzero(owners == owner)) for owner in _WHOSE)
    return replace(
        whole,
        program=replace(whole.program, rows=whole.program.rows[order], equal=whole.program.equal[order]),
        row_owner=owners[constraint.entry],
        row_offsets=offsets[constraint.entry].tolist(),
        constraints=tuple(
            _part(constraint, owner, entries, span_at(whole.text, int(offsets[entries[0]]), 1))
            for owner, entries in parts
            if len(entries)
        ),
    )


def _part(constraint: Constraint, owner: int, entries: Ints, span: Span) -> Constraint:
    rows = np.flatnonzero(np.isin(constraint.entry, entries))
    heading = "", f"{_WHOSE[owner]} rows", span, _only(constraint.index, entries)
    entry = np.searchsorted(entries, constraint.entry[rows])
    return Constraint(*heading, constraint.keyword, rows, entry, constraint.rise[rows])


def _only(index: Index, places: Ints) -> Index:
    (axis,) = index.axes
    return Index((Axis(axis.name, tuple(axis.elements[place] for place in places.tolist())),))


def _with_follower(whole: ImportedProblem, follower: Follower, columns: Members) -> ImportedProblem:
    owner, owners = whole.owner.copy(), np.array([FOLLOWER])
    owner[list(columns)] = FOLLOWER
    span = span_at(follower.text, follower.columns[0].offset, len(follower.columns[0].text))
    cost = Rows.of_terms(1, 0, list(columns), follower.costs).merged()
    whole = replace(whole, owner=owner)
    return replace(
        whole,
        title=follower.title or whole.title,
        variables=tuple(_variables(whole)),
        blocks=(Block("Follower", "", span, Index(), "follower", owners),),
        objectives=(*whole.objectives, Objective("follower_objective", "", span, Index(), cost, owners, follower.sign)),
    )


def _variables(whole: ImportedProblem) -> Iterator[Variable]:
    for owner, whose in _WHOSE.items():
        for variable in whole.variables:
            places = np.flatnonzero(whole.owner[variable.columns] == owner)
            if len(places):
                columns, index = variable.columns[places], _only(variable.index, places)
                span = span_at(whole.text, whole.column_offsets[columns[0]], 1)
                label = f"{whose} {'choices' if variable.kind == 'binary' else variable.label.lower()}"
                yield replace(variable, label=label, span=span, index=index, columns=columns)
