"""Rows that fall with an `abs`, `max` or norm of the parameters, as in robust satisficing (Long, Sim and Zhou).

    -k |e(w)|_p     = min  v'e(w)   over  |v|_q <= k,          1/p + 1/q = 1
    -k max_j e_j(w) = min -v'e(w)   over  v >= 0, sum(v) = k

for k(x) >= 0. If W is convex and the rest of the row is linear in w, the minimum over v and the maximum over W may
change places. So v joins the decisions, and the row is linear in w.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, matches, tally
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.rewrites.support import has_dual
from saddlepoint.solvers.robust.one_stage import OneStage

_CORNERS = ("abs", "max", "norm")
STEP = Step(
    "An allowance that grows with the unknowns",
    "The allowance is the largest of some straight lines. Over a convex set, one of them serves for every outcome, so "
    "its slopes are chosen with the plan.",
    formula=r"\max_{w \in W}\, c^\top w - k \|w\| = \min_{\|v\|_* \le k}\, \max_{w \in W}\, (c + v)^\top w",
)


def are_concave(stage: OneStage, shape: Shape, rows: Rows) -> Mask:
    """Which rows `add_slopes` makes linear in the parameters, exactly."""
    has_corners = any(part.function in _CORNERS for part in stage.program.definitions)
    if not has_corners or shape.program.integer.any() or not all(map(has_dual, shape.others.values())):
        return np.zeros(len(rows), bool)
    return add_slopes(ProgramBuilder(stage.program), stage, rows)[1]


def add_slopes(builder: ProgramBuilder, stage: OneStage, rows: Rows) -> tuple[Rows, Mask]:
    """The rows with v in place of their corners, and for which of them that worked."""
    program, fits = stage.program, np.ones(len(rows), bool)
    has_decisions = program.dependents(~stage.uncertain & ~program.defined)

    def widened(columns: Mask) -> Mask:
        return np.pad(columns, (0, builder.width - len(columns)))

    for part in reversed(program.definitions):
        own = np.zeros(builder.width, bool)
        own[part.columns] = stage.varying[part.columns]
        slopes = partial_derivatives(rows, own)
        if not len(slopes.row):
            continue
        is_plain = ~slopes.formulas.touching(widened(stage.varying))
        if part.function == "sum":
            is_curved = np.isin(slopes.column, part.columns[part.group[part.arguments.quadratic()]])
            is_plain &= ~is_curved | (slopes.formulas.lengths() == 0)
        else:
            work = builder.program()
            is_plain &= row_ranges(slopes.formulas, work.lower, work.upper)[1] <= 0
            is_plain &= ~has_decisions[slopes.column] & (part.function in _CORNERS)
            is_plain &= ~np.isin(slopes.column, part.columns[part.group[part.arguments.quadratic()]])
        fits[slopes.row[~is_plain]] = False
        slopes, rows = slopes.only(fits[slopes.row]), rows.keeping(~rows.marked(own))
        if not len(slopes.row):
            continue
        term, argument = matches(part.columns[part.group], slopes.column)
        entries, factors = part.arguments[argument], slopes.formulas[term]
        if part.function != "sum":
            factors = _add_weights(builder, part, -slopes.formulas, term, part.parameter[part.group[argument]])
        terms = entries.affine_part() * factors + entries.products() * factors.constant
        rows = (rows + terms.summed(slopes.row[term], len(rows))).merged()
    pairs, uncertain = rows.products(), widened(stage.uncertain)
    return rows, fits & (tally(pairs.row[uncertain[pairs.left] & uncertain[pairs.right]], len(rows)) == 0)


def _add_weights(builder: ProgramBuilder, part: Definition, sizes: Rows, term: Ints, p: Floats) -> Rows:
    """The factor of each entry. `term` says which of the `sizes` k it belongs to, and `p` is its norm's."""
    if part.function == "max":
        weights = builder.add_variables(len(term), 0)
        builder.add_rows(weights.summed(term, len(sizes)) - sizes, True)
        return -weights
    weights, is_boxed = builder.add_variables(len(term)), (p == 1) | (part.function == "abs")
    builder.add_rows(Rows.stacked([(side - sizes[term])[is_boxed] for side in (weights, -weights)]))
    for order in np.unique(p[~is_boxed]).tolist():
        terms, group = np.unique(term[p == order], return_inverse=True)
        dual_order = 1 / (1 - 1 / order)
        builder.add_rows(builder.define("norm", weights[p == order], group, dual_order) - sizes[terms])
    return weights
