"""Logic, and the nonconvex side of `max`, `abs` and `complements`, as a MILP by big-M.

    t <= max_i a_i       t <= a_i + M_i (1 - z_i),  sum_i z_i = 1        a binary for each piece
    t <= |a|             the same, with the pieces a and -a
    min(a, b) = 0        a <= M (1 - z_1),  b <= M (1 - z_2),  z_1 + z_2 = 1,  given a, b >= 0
    t = [sum b_i >= k]   k t <= sum_i b_i <= k - 1 + (n - k + 1) t       t becomes binary

The pieces are affine, and the b_i are 0 or 1. Each M is a proved bound; where there is no small one,
the row is an indicator constraint. Of the last form, only the sides that are needed are added.
"""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, matches, tally, totals
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_MOST_COMPARED = 12  # pieces of one maximum, which are compared pair by pair
_WORTH_PROBING = range(16, 300)  # differences: fewer make a small search, and more take too many LPs
SWITCHED = Step(
    "Relations switched by binaries",
    "Each relation inside the logic gets a binary, and must hold when that is 1. The allowance M for when it is 0 "
    "is the most that the relation can be broken by, proved from the bounds and rows.",
    formula=r"a^\top x - b \le M (1 - z)",
)
_COUNTING = Step(
    "Logic as counting",
    "`and`, `or`, `implies` and `atleast` all say that at least k of some binaries are 1, which is linear.",
    formula=r"k\, t \le \sum_i b_i \le k - 1 + (n - k + 1)\, t",
)
_PICKING = Step(
    "A binary picks the piece",
    "The model gains from overstating a maximum or an absolute value, or from understating a minimum. So binaries "
    "pick one piece, and the value may not pass it.",
    formula=r"t \le a_i(x) + M_i (1 - z_i), \quad \sum_i z_i = 1",
)
_COMPLEMENTS = Step(
    "A binary picks the tight side",
    "Of two complementary inequalities one has no slack, and a binary says which.",
    formula=r"0 \le a \le M z, \quad 0 \le b \le M (1 - z)",
)


def add_nonconvex_side(work: Rewriter, definition: Definition, maxima: Callable[[Rows], Floats] | None = None) -> None:
    """t <= max(…), t <= |…|, or a zero among complementary slacks. `maxima` bounds rows by LP."""
    arguments, group = definition.arguments, definition.group
    if definition.function == "complements":
        with work.step(_COMPLEMENTS):
            work.add_rows(-Rows.of_columns(definition.columns))
            work.add_disjunction(arguments, group)
        return
    if definition.function == "abs":
        arguments, group = Rows.stacked([arguments, -arguments]), np.tile(group, 2)
    elif definition.function != "max":
        raise unsupported(definition, "pieces for binaries to pick")
    with work.step(_PICKING):
        excess = Rows.of_columns(definition.columns[group]) - arguments
        leads = _leads(work, arguments, group, maxima)
        work.add_rows(excess[leads <= 0])  # such a piece is the maximum, although no bound on t says so
        work.add_disjunction(excess, group, np.minimum(work.ranges(excess)[1], leads))


def _leads(work: Rewriter, pieces: Rows, group: Ints, maxima: Callable[[Rows], Floats] | None) -> Floats:
    """The most by which another piece can exceed each. With two pieces, this M gives the concave envelope."""
    is_small = tally(group, len(group))[group] <= _MOST_COMPARED
    small = np.flatnonzero(is_small)
    own, other = (small[places] for places in matches(group[small], group[small]))
    own, other = own[own != other], other[own != other]
    differences = (pieces[other] - pieces[own]).merged()
    most = work.ranges(differences)[1]
    if maxima and len(differences) in _WORTH_PROBING:
        most = np.minimum(most, maxima(differences))
    leads = np.where(is_small, 0.0, np.inf)
    np.maximum.at(leads, own, most)
    return leads


def add_counting(work: Rewriter, definition: Definition, above: Mask, below: Mask) -> None:
    group, truths, count = definition.group, definition.arguments, len(definition.columns)
    sizes = totals(group, np.ones(len(group)), count)
    needed = definition.parameter.clip(0, sizes + 1)
    value, total = Rows.of_columns(definition.columns), truths.summed(group, count)
    is_and, is_or = needed == sizes, needed == 1
    with work.step(_COUNTING):
        work.integer[definition.columns] = True
        work.add_rows((value * needed - total)[below & ~is_and])
        # For `and` and `or`, one row for each operand is tighter than their sum.
        work.add_rows((value[group] - truths)[(below & is_and)[group]])
        work.add_rows((total - value * (sizes - needed + 1) - (needed - 1))[above & ~is_or])
        work.add_rows((truths - value[group])[(above & is_or)[group]])
