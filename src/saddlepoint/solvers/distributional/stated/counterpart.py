"""The worst mean of a loss over a lifted family, by duality. With the loss c'w + Σ_g max_l f_gl(w_g) in regime k,

    min  Σ_k p_k Σ_g α_kg + σ_Q(p_k (β_k + c))      α_kg >= σ_Wkg(f_gl - β_k)  for each cell g and piece l

where σ is a support function. Cells are independent factors of W that no maximum joins, so pieces multiply only
within a cell. The multiplier of a piece's row is the chance of an atom, and those of its σ say where the atom lies.
"""

from dataclasses import dataclass, replace
from functools import reduce
from math import prod

import numpy as np

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.derivatives import SparseJacobian, partial_derivatives
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.distributional.stated.cells import Cell, cells_of
from saddlepoint.solvers.distributional.stated.lifting import Family, Regime
from saddlepoint.solvers.distributional.stated.policies import Loss
from saddlepoint.solvers.rewrites.support import add_dual


@dataclass(frozen=True, eq=False)
class AtomRows:
    """For each piece in one cell, the row whose multiplier is its chance, and a row for each of its coordinates."""

    coordinates: Ints
    chances: Ints
    places: Ints


def _split(rows: Rows, slots: Ints) -> tuple[Rows, SparseJacobian]:
    """The rows at w = 0, and their slopes in each coordinate. The `slots` are the run of columns that stand for w."""
    is_slot = np.zeros(max(int(rows.left.max(initial=0)), int(slots[-1])) + 1, bool)
    is_slot[slots] = True
    gradient = partial_derivatives(rows, is_slot)
    return rows.keeping(~rows.marked(is_slot)), replace(gradient, column=gradient.column - slots[0])


def _cells_with_maxima(regime: Regime, loss: Loss, slots: Ints) -> list[tuple[Cell, list[Rows]]]:
    held = [np.flatnonzero(np.isin(slots, rows.columns())) for rows in loss.maxima]
    held = [own if len(own) else np.zeros(1, np.int64) for own in held]
    cells = (
        cells_of(regime.likely, regime.columns, tuple(held))
        if any(len(own) > 1 for own in held)
        else regime.likely_cells
    )
    return [
        (cell, [rows for rows, own in zip(loss.maxima, held, strict=True) if own[0] in cell.coordinates])
        for cell in cells
    ]


def size_of_dual(family: Family, loss: Loss, slots: Ints) -> int:
    """About how many columns the pieces that share a cell take."""
    groups = (group for regime in family.regimes for group in _cells_with_maxima(regime, loss, slots))
    return sum(prod(map(len, maxima)) * cell.conic.width for cell, maxima in groups if maxima)


def _all_sums(one: Rows, other: Rows) -> Rows:
    first, second = np.divmod(np.arange(len(one) * len(other)), len(other))
    return (one[first] + other[second]).merged()


def add_worst_mean(
    builder: ProgramBuilder, family: Family, losses: list[Loss], slots: Ints
) -> tuple[Rows, list[list[AtomRows]]]:
    """A row that is at least the worst mean, and can be as low. `losses` has the loss in each regime."""
    total, slopes, atoms = [], [], []
    for regime, loss in zip(family.regimes, losses, strict=True):
        count, own_atoms = len(regime.terms), []
        prices = builder.add_columns(count)
        base, gradient = _split(loss.rest, slots)
        slopes.append((gradient.formulas.summed(gradient.column, count) + Rows.of_columns(prices)) * regime.weight)
        total.append(base * regime.weight)
        for cell, maxima in _cells_with_maxima(regime, loss, slots):
            pieces, own = reduce(_all_sums, maxima, Rows.of_numbers([0.0])), cell.coordinates
            paid = Rows.of_terms(1, 0, prices[own], 1.0, slots[own])
            base, gradient = _split(pieces - repeat_rows(paid, len(pieces)), slots)
            ceiling, first = builder.add_variables(1), builder.height
            most = base + _add_support(builder, cell, gradient, len(pieces))
            places = np.arange(first, builder.height).reshape(len(pieces), -1)[:, : len(own)]
            own_atoms.append(AtomRows(own, builder.add_rows(most - repeat_rows(ceiling, len(pieces))), places))
            total.append(ceiling * regime.weight)
        atoms.append(own_atoms)
    every = Rows.stacked(slopes)
    direction = SparseJacobian(np.zeros(len(every), np.int64), np.arange(len(every)), every)
    return Rows.added([*total, add_dual(builder, family.means, direction, 1)]), atoms


def _add_support(builder: ProgramBuilder, cell: Cell, gradient: SparseJacobian, count: int) -> Rows:
    local = replace(gradient, column=np.searchsorted(cell.coordinates, gradient.column))
    return add_dual(builder, cell.conic, local, count)


def add_sure_rows(builder: ProgramBuilder, regime: Regime, rows: Rows, slots: Ints) -> None:
    """Rows that hold on all of the regime's support. Those without lifted terms need no cones for them."""
    base, gradient = _split(rows, slots)
    is_lifted = np.isin(gradient.row, gradient.row[gradient.column >= len(regime.low)])
    total = [base]
    for chosen in (~is_lifted, is_lifted):
        for cell in (regime.cells if chosen is is_lifted else regime.plain_cells) if chosen.any() else ():
            inside = gradient.only(chosen & np.isin(gradient.column, cell.coordinates))
            touched, row = np.unique(inside.row, return_inverse=True)
            if len(touched):
                most = _add_support(builder, cell, replace(inside, row=row), len(touched))
                total.append(most.summed(touched, len(rows)))
    builder.add_rows(Rows.added(total))
