"""A conic set as a product of independent factors, so that each is dualized alone."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.program import Cones, Program
from saddlepoint.model.core.quadratics import components
from saddlepoint.model.core.rows import NONE, Rows


@dataclass(frozen=True, eq=False)
class Cell:
    """One factor. The first columns of `conic` are the set's `coordinates`."""

    coordinates: Ints
    conic: Program


def linked(count: int, group: Ints, member: Ints) -> Ints:
    """A label for each of `count` members, the same for all that a chain of groups joins."""
    _, first, place = np.unique(group, return_index=True, return_inverse=True)
    return components(count, member[first][place], member)


def cells_of(conic: Program, columns: Ints, joined: tuple[Ints, ...] = ()) -> list[Cell]:
    """`columns` are the set's coordinates. Each of `joined` lists coordinates that must share a cell."""
    groups, members, count = [conic.rows.row], [conic.rows.left], len(conic.rows)
    owners = [cones.group for cones in conic.cones]
    for cones, owner in zip(conic.cones, owners, strict=True):
        groups.append(count + owner[cones.rows.row])
        members.append(cones.rows.left)
        count += len(cones.sizes)
    for number, together in enumerate(joined):
        groups.append(np.full(len(together), count + number))
        members.append(columns[together])
    label = linked(conic.width, np.concatenate(groups), np.concatenate(members))
    return [_cell(conic, columns, label == own, owners) for own in np.unique(label[columns])]


def _cell(conic: Program, columns: Ints, inside: Mask, owners: list[Ints]) -> Cell:
    coordinates = np.flatnonzero(inside[columns])
    order = np.append(columns[coordinates], np.setdiff1d(np.flatnonzero(inside), columns))
    place = np.full(conic.width, NONE)
    place[order] = np.arange(len(order))
    own_cones = []
    for cones, owner in zip(conic.cones, owners, strict=True):
        chosen = np.unique(owner[cones.rows.touching(inside)])
        if len(chosen):
            exponents = None if cones.exponents is None else cones.exponents[chosen]
            rows = cones.rows[np.isin(owner, chosen)].mapped(place)
            own_cones.append(Cones(cones.kind, rows, cones.sizes[chosen], exponents))
    kept, bounds = conic.rows.touching(inside), (conic.lower[order], conic.upper[order], conic.integer[order])
    rows = conic.rows[kept].mapped(place)
    return Cell(coordinates, Program(*bounds, Rows.of_numbers([0.0]), rows, conic.equal[kept], cones=tuple(own_cones)))
