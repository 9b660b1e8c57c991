"""Linear decision rules (the affinely adjustable robust counterpart of Ben-Tal et al.).

    y(w) = y0 + Y w,   with Y_ij = 0 where y_i may not see w_j, and Y = 0 for integer or static y

y0 and Y are first-stage columns, and the bounds of y become robust constraints. What is left is a
one-stage model. It is a restriction: its solutions are feasible, and its optimum is no lower bound.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.worst_case import substitute_rule
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.one_stage import OneStage, one_stage_of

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
_KINKS = Step(
    "Corners under a linear rule",
    "There are too many combinations of pieces to list. Each maximum is replaced by a linear function of the "
    "unknowns that stays above it, which is safe but can be too cautious.",
    exact=False,
    formula=r"t^0 + T w \ge a_k(x, w) \quad \forall k",
)


@dataclass(frozen=True, eq=False)
class RuleModel:
    """`rule` has a row for each recourse column, in the parameters and the rule's coefficients."""

    stage: OneStage
    rule: Rows
    steps: tuple[Step, ...]

    def rule_at(self, point: Floats) -> Rows:
        return self.rule.fixed(~self.stage.uncertain, point).merged()


def _information_pairs(problem: Problem, stage: OneStage, adapts: Mask) -> tuple[Ints, Ints]:
    """Pairs of an adjustable column and an uncertain parameter that it sees."""
    pairs, sees_all = [np.zeros((2, 0), np.int64)], adapts.copy()
    for variable in problem.having("recourse"):
        if variable.sees is not None:
            sees_all[variable.columns] = False
            pairs.append(np.array([variable.columns[variable.sees[0]], variable.sees[1]]))
    grid = np.meshgrid(np.flatnonzero(sees_all), stage.uncertain_columns, indexing="ij")
    pairs.append(np.array(grid).reshape(2, -1))
    column, parameter = np.unique(np.hstack(pairs), axis=1)
    moves = adapts[column] & (stage.program.lower[parameter] < stage.program.upper[parameter])
    return column[moves], parameter[moves]


def with_rule(problem: Problem, stage: OneStage, adapts: Mask) -> tuple[OneStage, Rows]:
    """The model with those columns under an affine rule, and every column's formula."""
    builder, chosen = ProgramBuilder(stage.program), np.flatnonzero(adapts)
    column, parameter = _information_pairs(problem, stage, adapts)
    constants, slopes = builder.add_variables(len(chosen)), builder.add_columns(len(column))
    row = np.searchsorted(chosen, column)
    rule = constants + Rows.of_terms(len(chosen), row, slopes, 1.0, parameter)
    adjustable = np.pad(adapts, (0, builder.width - len(adapts)))
    program = substitute_rule(builder.program(), adjustable, rule)
    formulas = Rows.of_columns(np.arange(len(adapts))).replaced(chosen, rule)
    return replace(stage, program=program), formulas


@lru_cache(maxsize=4)
def apply_decision_rule(problem: Problem, is_affine: bool) -> RuleModel:
    """Where kinks have too many pieces to enumerate, their epigraph columns get a rule as well."""
    written = one_stage_of(problem)
    adapts = problem.recourse & ~problem.program.integer & is_affine
    stage, formulas = written, Rows.of_columns(np.arange(len(adapts)))
    if adapts.any():
        stage, formulas = with_rule(problem, written, adapts)
    steps = (AFFINE if is_affine else _STATIC,) if problem.recourse.any() else ()
    if stage.second_cost is not None or not counterpart.pieces(stage).too_many.any():
        return RuleModel(stage, formulas[problem.recourse], steps)
    program = written.program
    flat = lower_program(program, Style("corners")).program
    kinks = program.dependents(problem.unknown | adapts) & program.defined & ~flat.defined
    stage, formulas = with_rule(problem, replace(written, program=flat), adapts | kinks)
    return RuleModel(stage, formulas[problem.recourse], (*steps, _KINKS))
