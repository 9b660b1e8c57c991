"""A quadratic in the decisions whose matrix lies in a semidefinite set (Lobo and Boyd).

    x' M(w) x <= <M(w), Z>   for all Z ⪰ x x',   if M(w) ⪰ 0

So Z may stand for x x', and the row is then linear in w and in Z. As Z = x x' stays allowed this is
always a relaxation, and it is exact where the set keeps M(w) positive semidefinite. Otherwise the
plan fails its check, and `auto` goes on to cutting planes.
"""

import numpy as np

from saddlepoint.model.core.arrays import Mask, matches
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.curved_rows import CurvedRows
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.rewrites.s_lemma import add_s_procedure
from saddlepoint.solvers.robust.one_stage import OneStage

STEP = Step(
    "A doubtful matrix",
    "The products of the decisions get a matrix of their own, held above them. While the doubtful matrix is "
    "positive semidefinite that loses nothing, and the rule becomes linear in the unknowns.",
    formula=r"x^\top M(w)\, x \le \langle M(w), Z \rangle, \quad Z \succeq x x^\top",
)


def matrix_parameters(stage: OneStage, shape: Shape) -> Mask:
    """The columns of the parts of the set that have a `psd` line."""
    found = np.zeros(stage.program.width, bool)
    for part in shape.others.values():
        if any(definition.function == "psd" for definition in part.program.definitions):
            found[stage.uncertain_columns[part.parameters]] = True
    return found


def lift_products(
    builder: ProgramBuilder, stage: OneStage, curved: CurvedRows, row: Rows, in_matrix: Mask
) -> Rows | None:
    """The row with Z in it, if it is linear in the parameters and quadratic in the decisions."""
    if not in_matrix.any():
        return None
    program, uncertain = stage.program, stage.uncertain
    formulas, is_known = curved.formulas, curved.is_plain.copy()
    for part in (part for part in program.definitions if part.function == "sum"):
        of_decisions = part.only(~part.arguments.touching(uncertain | program.defined))
        formulas = formulas.replaced(of_decisions.columns, of_decisions.arguments)
        is_known[of_decisions.columns] = True
    pairs = row.products()
    if pairs.touching(~is_known)[0] or row.touching(stage.varying & ~is_known)[0]:
        return None

    # Each term of the products, multiplied out, as up to four factors.
    one, other = (_with_constants(formulas[side]) for side in (pairs.left, pairs.right))
    mine, theirs = matches(other.row, one.row)
    value = pairs.value[one.row[mine]] * one.value[mine] * other.value[theirs]
    factors = np.array([one.left[mine], one.right[mine], other.left[theirs], other.right[theirs]])
    is_parameter = uncertain[factors] & (factors != NONE)
    parameter = np.where(is_parameter, factors, NONE).max(axis=0)
    _, third, second, first = np.sort(np.where(is_parameter, NONE, factors), axis=0)
    is_doubtful = (second != NONE) & (parameter != NONE)
    if (is_parameter.sum(axis=0) > 1).any() or (third != NONE).any() or not in_matrix[parameter[is_doubtful]].any():
        return None

    decisions = np.union1d(first[is_doubtful], second[is_doubtful])
    order = len(decisions) + 1
    cells = np.full((order, order), NONE)
    cells[1:, 0] = decisions
    inner = np.tril_indices(len(decisions))
    cells[1:, 1:][inner] = builder.add_columns(len(inner[0]))
    cells = np.maximum(cells, cells.T)
    add_s_procedure(builder, Rows.of_terms(order**2, np.arange(order**2), cells.ravel(), 1.0))

    is_lifted = np.isin(first, decisions) & np.isin(second, decisions)
    places = (1 + np.searchsorted(decisions, side[is_lifted]) for side in (first, second))
    first[is_lifted], second[is_lifted] = cells[*places], NONE
    lifted = Rows.of_terms(1, 0, first, value, np.maximum(second, parameter))
    return (lifted + row.affine_part().substituted(curved.formulas)).merged()


def _with_constants(rows: Rows) -> Rows:
    """With each constant that is not zero as a term of no column."""
    places = np.flatnonzero(rows.constant)
    nothing = np.full(len(places), NONE)
    row, left, right = np.append(rows.row, places), np.append(rows.left, nothing), np.append(rows.right, nothing)
    return Rows(np.zeros(len(rows)), row, left, right, np.append(rows.value, rows.constant[places]))
