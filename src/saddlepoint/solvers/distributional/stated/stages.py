"""The model as losses and rows that are linear in all that is chosen late: the recourse, and a column for each kink.

A chance constraint is replaced by the CVaR of its worst row, which is safe.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.risk_constraints import CvarTerm, DroModel, RiskConstraint, dro_model_of
from saddlepoint.solvers.rewrites.kkt.single import rows_with_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_NOTHING = Rows.of_numbers([0.0])


@dataclass(frozen=True, eq=False)
class Stages:
    """`early` is the first stage, in which the column `values[i]` must cover the worst mean of `losses[i]`.

    The `rows` must be at most zero in every scenario. `late` has the rest of what lowering left.
    """

    dro: DroModel
    lines: tuple[RiskConstraint, ...]
    early: Program
    values: Ints
    losses: Rows
    rows: Rows
    late: Program
    is_late: Mask

    @property
    def has_chances(self) -> bool:
        return any(line.event for line in self.lines)


@lru_cache(maxsize=2)
def with_stand_in(problem: Problem) -> Problem:
    """The normal form of the risk measures is the same under every continuous family, and asks for a named one."""
    count, span = int(problem.unknown.sum()), Span(0, 0, 1, 1)
    arrays = {"mean": np.zeros(count), "covariance": np.eye(count)}
    return replace(problem, families=(DistributionSpec("moments", span, arrays, {}),))


def as_tail(line: RiskConstraint) -> RiskConstraint:
    """The line itself, unless it is a chance constraint with a safe form."""
    event = line.event
    if event is None or line.row == NONE or not event.is_safe or event.risk_level is None:
        return line
    if not 0 < event.risk_level < 1:
        return line
    tail = CvarTerm(1.0, event.rows, event.risk_level, event.level)
    return replace(line, outside=_NOTHING, prob_terms=_NOTHING, tails=(tail,))


@lru_cache(maxsize=2)
def stages_of(problem: Problem) -> Stages:
    dro = dro_model_of(with_stand_in(problem))
    builder, lines = ProgramBuilder(dro.program), tuple(map(as_tail, dro.constraints))
    values = builder.add_columns(len(lines))
    totals = Rows.stacked([line.outside for line in lines]) + Rows.of_columns(values)
    builder.cost = totals[[0]]
    if lines[0].outside.touching(dro.varying)[0]:  # its worst scenario counts
        builder.cost = builder.add_variables(1)
        builder.add_rows(totals[[0]] - builder.cost)
    builder.add_rows(totals[np.arange(1, len(lines))])
    losses = Rows.stacked([line.loss(builder) for line in lines])
    whole = builder.program()
    varying = whole.dependents(np.pad(dro.uncertain | dro.recourse, (0, whole.width - dro.program.width)))
    is_late_row = whole.rows.touching(varying)

    second = ProgramBuilder(replace(whole.keeping(is_late_row), cost=_NOTHING).without_definitions(~varying))
    places = second.add_rows(losses)
    late = lower_program(second.program(), Style("corners")).program
    extra = late.width - whole.width
    is_kink = np.pad(varying & whole.defined, (0, extra))
    late = replace(late, lower=np.where(is_kink, -np.inf, late.lower), upper=np.where(is_kink, np.inf, late.upper))
    is_late = np.pad(varying, (0, extra), constant_values=True)
    is_late[dro.uncertain_columns] = False
    rows, equal = rows_with_bounds(late.keeping(~np.isin(np.arange(len(late.rows)), places)), is_late)

    early = whole.keeping(~is_late_row).without_definitions(varying)
    lower, upper = (np.where(varying, 0.0, end) for end in (early.lower, early.upper))
    first = ProgramBuilder(replace(early, lower=lower, upper=upper, integer=early.integer & ~varying))
    first.add_columns(extra, 0, 0)
    both_sides = Rows.stacked([rows, -rows[equal]])
    return Stages(dro, lines, first.program(), values, late.rows[places], both_sides, late, is_late)
