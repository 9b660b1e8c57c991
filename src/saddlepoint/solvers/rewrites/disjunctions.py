"""A choice among bounded polyhedra with no M: by their vertices (`hull`) or by a copy of x for each (`lifted`)."""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.base.diagnostics import Span, fault
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.polytopes import vertices
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_MOST_VERTICES = 2_000
_STEPS = {
    "hull": Step(
        "Choices by their corners",
        "The point is a mix of the corners of the one region that its binary picks. No linear description is tighter.",
        formula=r"x = \sum_{i, k} \lambda_{ik} v_{ik}, \quad \sum_k \lambda_{ik} = z_i, \quad \sum_i z_i = 1",
    ),
    "lifted": Step(
        "Choices by copies",
        "Each region gets its own copy of the decisions, which is zero unless its binary picks it.",
        formula=r"x = \sum_i x^i, \quad A^i x^i \le b^i z_i, \quad \sum_i z_i = 1",
    ),
}


def add_disjunctions(work: Rewriter, program: Program, form: str) -> Mask:
    """Rewrites each row that asks for one of several relations, and returns the truth columns dealt with."""
    done = np.zeros(program.width, bool)
    for switches, regions, span in _disjunctions(program):
        columns = Rows.stacked(regions).columns()
        low, high = work.lower[columns], work.upper[columns]
        if not np.isfinite(high - low).all():
            raise fault(
                f"`disjunction = {form}` needs bounds on every decision in this choice; add them, or use `bigm`.", span
            )
        with work.step(_STEPS[form]):
            work.integer[switches] = done[switches] = True
            work.add_rows(Rows.of_columns(switches).total() - 1.0, True)
            add = _add_corners if form == "hull" else _add_copy
            parts = [
                add(work, region, columns, int(switch), span) for region, switch in zip(regions, switches, strict=True)
            ]
            work.add_rows(Rows.added(parts) - Rows.of_columns(columns), True)
    return done


def _disjunctions(program: Program) -> Iterator[tuple[Ints, list[Rows], Span | None]]:
    relations = {
        int(column): (definition, part)
        for definition in program.definitions
        if definition.function == "holds" and definition.arguments.is_affine
        for column, part in zip(definition.columns, definition.slices(), strict=True)
    }
    is_relation = np.isin(np.arange(program.width), list(relations))
    rows = program.rows
    for place in np.flatnonzero(rows.touching(is_relation) & ~rows.touching(~is_relation) & (rows.constant == 1)):
        switches = rows.left[rows.row == place]
        found = [relations[switch] for switch in switches.tolist()]
        yield switches, [owner.arguments[np.arange(part.start, part.stop)] for owner, part in found], found[0][0].span


def _add_copy(work: Rewriter, region: Rows, columns: Ints, switch: int, span: Span | None) -> Rows:
    def scaled(numbers: Floats) -> Rows:
        return Rows.of_columns(np.full(len(numbers), switch)) * numbers

    low, high = work.lower[columns], work.upper[columns]
    copy = work.add_columns(len(columns), np.minimum(low, 0), np.maximum(high, 0))
    work.add_rows(Rows.of_matrix(region.dense(columns), copy) + scaled(region.constant))
    work.add_rows(Rows.stacked([Rows.of_columns(copy) - scaled(high), scaled(low) - Rows.of_columns(copy)]))
    return Rows.of_columns(copy)


def _add_corners(work: Rewriter, region: Rows, columns: Ints, switch: int, span: Span | None) -> Rows:
    local = np.full(work.width, NONE)
    local[columns] = np.arange(len(columns))
    box = work.lower[columns], work.upper[columns], np.zeros(len(columns), bool)
    corners = vertices(
        Program(*box, Rows.of_numbers([0.0]), region.mapped(local), np.zeros(len(region), bool)), _MOST_VERTICES
    )
    if corners is None:
        raise fault("this choice has too many corners for `disjunction = hull`; use `lifted`, which is as tight.", span)
    weights = work.add_columns(len(corners), 0, 1)
    work.add_rows(Rows.of_columns(weights).total() - Rows.of_columns([switch]), True)
    return Rows.of_matrix(corners.T, weights)
