"""Recourse as a fixed rule in the unknowns that it may see, whose coefficients are decided beforehand."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.worst_case import following
from saddlepoint.solvers.rewrites.lowering import Style, lowered
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.one_stage import OneStage, as_written

AFFINE = Step(
    "Recourse by a linear rule",
    "Each later decision is a constant plus multiples of the unknowns that it may see. That can always be carried "
    "out, but a freer response may do better. Whole-number recourse gets the constant alone.",
    exact=False,
    formula=r"y(w) = y^0 + Y w",
)
_STATIC = Step(
    "Recourse fixed beforehand",
    "Each later decision takes one value for all outcomes. That is safe, but gives up the gain from waiting.",
    exact=False,
    formula=r"y(w) = y^0",
)
_CORNERS = Step(
    "Corners under a linear rule",
    "There are too many combinations of pieces to list. Each maximum is replaced by a linear function of the "
    "unknowns that stays above it, which is safe but can be too cautious.",
    exact=False,
    formula=r"t^0 + T w \ge a_k(x, w) \quad \forall k",
)


@dataclass(frozen=True, eq=False)
class Ruled:
    """`rule` has a row for each of the model's recourse columns, in the unknowns and the coefficients."""

    stage: OneStage
    rule: Rows
    steps: tuple[Step, ...]

    def rule_at(self, point: Floats) -> Rows:
        return self.rule.fixed(~self.stage.unknown, point).merged()


def _seen(problem: Problem, stage: OneStage, adapts: Mask) -> tuple[Ints, Ints]:
    """Pairs of a column that adapts and an unknown that it sees."""
    pairs, sees_all = [np.zeros((2, 0), np.int64)], adapts.copy()
    for variable in problem.having("recourse"):
        if variable.sees is not None:
            sees_all[variable.columns] = False
            pairs.append(np.array([variable.columns[variable.sees[0]], variable.sees[1]]))
    pairs.append(np.array(np.meshgrid(np.flatnonzero(sees_all), stage.unknowns, indexing="ij")).reshape(2, -1))
    column, unknown = np.unique(np.hstack(pairs), axis=1)
    moves = adapts[column] & (stage.program.lower[unknown] < stage.program.upper[unknown])
    return column[moves], unknown[moves]


def with_rule(problem: Problem, stage: OneStage, adapts: Mask) -> tuple[OneStage, Rows]:
    """The stage with those columns under a rule, and every column's formula."""
    builder, chosen = ProgramBuilder(stage.program), np.flatnonzero(adapts)
    column, unknown = _seen(problem, stage, adapts)
    constants, slopes = builder.add_variables(len(chosen)), builder.add_columns(len(column))
    rule = constants + Rows.of_terms(len(chosen), np.searchsorted(chosen, column), slopes, 1.0, unknown)
    program = following(builder.program(), np.pad(adapts, (0, builder.width - len(adapts))), rule)
    return replace(stage, program=program), Rows.of_columns(np.arange(len(adapts))).replaced(chosen, rule)


@lru_cache(maxsize=4)
def ruled(problem: Problem, is_affine: bool) -> Ruled:
    """Corners that are too many to list come under a rule as well."""
    written = as_written(problem)
    adapts = problem.recourse & ~problem.program.integer & is_affine
    stage, formulas = (
        with_rule(problem, written, adapts) if adapts.any() else (written, Rows.of_columns(np.arange(len(adapts))))
    )
    steps = (AFFINE if is_affine else _STATIC,) if problem.recourse.any() else ()
    if stage.second_cost is not None or not counterpart.pieces(stage).too_many.any():
        return Ruled(stage, formulas[problem.recourse], steps)
    flat = lowered(written.program, Style("corners")).program
    corners = written.program.dependents(problem.unknown | adapts) & written.program.defined & ~flat.defined
    stage, formulas = with_rule(problem, replace(written, program=flat), adapts | corners)
    return Ruled(stage, formulas[problem.recourse], (*steps, _CORNERS))
