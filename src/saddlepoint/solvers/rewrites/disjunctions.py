"""The convex hull of a disjunction of polytopes {x : A_i x <= b_i}, with a binary z_i each and no M.

    hull     x = Σ_ik λ_ik v_ik,   Σ_k λ_ik = z_i,   λ >= 0          over the vertices v_ik
    lifted   x = Σ_i x_i,   A_i x_i <= b_i z_i,   l z_i <= x_i <= u z_i     (Balas)

with Σ_i z_i = 1. Both are exact, and their LP relaxations are the convex hull of the union. Both
need affine relations and finite bounds l, u. `hull` adds a column for each vertex, and `lifted` a
copy of the columns for each polytope.
"""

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
    """Rewrites each row that asks for one of several relations. Returns their truth columns."""
    done = np.zeros(program.width, bool)
    for switches, polytopes, span in _disjunctions(program):
        columns = Rows.stacked(polytopes).columns()
        low, high = work.lower[columns], work.upper[columns]
        if not np.isfinite(high - low).all():
            needs = f"`disjunction = {form}` needs bounds on every decision in this choice"
            raise fault(f"{needs}; add them, or use `bigm`.", span)
        with work.step(_STEPS[form]):
            work.integer[switches] = done[switches] = True
            work.add_rows(Rows.of_columns(switches).total() - 1.0, True)
            add = _add_vertices if form == "hull" else _add_copy
            parts = [
                add(work, polytope, columns, int(switch), span)
                for polytope, switch in zip(polytopes, switches, strict=True)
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
    has_only_relations = rows.touching(is_relation) & ~rows.touching(~is_relation)
    for place in np.flatnonzero(has_only_relations & (rows.constant == 1)):  # 1 - Σ z_i <= 0
        switches = rows.left[rows.row == place]
        found = [relations[switch] for switch in switches.tolist()]
        polytopes = [owner.arguments[np.arange(part.start, part.stop)] for owner, part in found]
        yield switches, polytopes, found[0][0].span


def _add_copy(work: Rewriter, polytope: Rows, columns: Ints, switch: int, span: Span | None) -> Rows:
    def switched(numbers: Floats) -> Rows:
        return Rows.of_columns(np.full(len(numbers), switch)) * numbers

    low, high = work.lower[columns], work.upper[columns]
    copy = work.add_columns(len(columns), np.minimum(low, 0), np.maximum(high, 0))
    work.add_rows(Rows.of_matrix(polytope.dense(columns), copy) + switched(polytope.constant))
    x = Rows.of_columns(copy)
    work.add_rows(Rows.stacked([x - switched(high), switched(low) - x]))
    return x


def _add_vertices(work: Rewriter, polytope: Rows, columns: Ints, switch: int, span: Span | None) -> Rows:
    local = np.full(work.width, NONE)
    local[columns] = np.arange(len(columns))
    box = work.lower[columns], work.upper[columns], np.zeros(len(columns), bool)
    no_cost, equal = Rows.of_numbers([0.0]), np.zeros(len(polytope), bool)
    points = vertices(Program(*box, no_cost, polytope.mapped(local), equal), _MOST_VERTICES)
    if points is None:
        mend = "use `lifted`, which is as tight."
        raise fault(f"this choice has too many corners for `disjunction = hull`; {mend}", span)
    weights = work.add_columns(len(points), 0, 1)
    work.add_rows(Rows.of_columns(weights).total() - Rows.of_columns([switch]), True)
    return Rows.of_matrix(points.T, weights)
