"""Linear recourse under a Wasserstein ball of order infinity, by an affine rule around each sample.

    Q(x, xi) <= d'(y_s + Y_s xi)   wherever   B (y_s + Y_s xi) + h(x, xi) <= 0

Sample s is charged for its own rule wherever it moves, which is conservative (Bertsimas, Shtern and Sturt). The rule
need hold only within the radius. On the rest of the support some recourse must exist, which one more rule ensures.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.distributional.second_stage import (
    LinearRecourse,
    recourse_constraint,
    second_stage,
    with_pieces,
)
from saddlepoint.solvers.distributional.wasserstein_dual import add_higher_order_gains, gradient
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_STEP = Step(
    "A linear rule around each sample",
    "The recourse has too many pieces to list. Each sample gets a linear rule of its own for the outcomes that it may "
    "move to. The plan is safe, but free recourse may do better.",
    exact=False,
    formula=r"y(\xi) = y_s + Y_s\, \xi \quad \text{for the weight that comes from } \xi_s",
)


def _add_rule(builder: ProgramBuilder, dro: DroModel, second: LinearRecourse) -> tuple[Rows, Rows]:
    """The loss and the recourse's rows under a new rule."""
    count, unknowns = len(second.costs), dro.uncertain_columns
    entry, unknown = np.divmod(np.arange(count * len(unknowns)), len(unknowns))
    slopes = Rows.of_terms(count, entry, builder.add_columns(len(entry)), 1.0, unknowns[unknown])
    rule = builder.add_variables(count) + slopes
    rows = Rows.of_matrix(second.matrix, np.arange(count)).substituted(rule) + second.rows
    # The rest gets a column, so that the worst distribution is sought for the rule and not for a CVaR threshold.
    is_certain, rest = ~second.rest.marked(dro.uncertain), builder.add_variables(1)
    builder.add_rows(second.rest.keeping(is_certain) - rest)
    return ((rule * second.costs).total() + rest + second.rest.keeping(~is_certain).varying()).merged(), rows.merged()


def _absorbs_any_move(dro: DroModel, second: LinearRecourse, run: Run) -> bool:
    """Whether the recourse can make up for each unknown's rise, and its fall, from wherever it stands."""
    slopes, builder = gradient(dro, second.rows).merged(), ProgramBuilder()
    if len(slopes.value):
        return False
    pushes = slopes.constant.reshape(len(second.rows), -1).T
    for push in (*pushes, *-pushes):
        builder.add_rows(Rows.of_matrix(second.matrix, builder.add_columns(len(second.costs))) + push)
    return run.solve(builder.program()).status is Status.OPTIMAL


def solve(dro: DroModel, primal: PrimalOracle, run: Run) -> Answer:
    line = recourse_constraint(dro)
    second, ball, work = second_stage(dro, line), line.ambiguity, Rewriter(dro.program)
    assert second and isinstance(ball, WassersteinBall)
    run.explain(_STEP)
    losses, rules = zip(*(_add_rule(work, dro, second) for _ in ball.points), strict=True)
    rows = Rows.stacked(rules)
    near = replace(ball, points=np.repeat(ball.points, len(second.rows), axis=0))
    slopes, size = gradient(replace(dro, program=work.program()), rows).merged(), ball.points.shape[1]
    at_samples = rows.keeping(~rows.marked(np.isin(np.arange(work.width), dro.uncertain_columns)))
    at_samples += (slopes * near.points.ravel()).summed(np.arange(len(slopes)) // size, len(rows))
    gains = add_higher_order_gains(work, primal.uncertainty_set.shape, near, slopes, Rows.of_numbers([0.0]))
    work.add_rows(at_samples + gains)
    rows = Rows.of_numbers([]) if _absorbs_any_move(dro, second, run) else _add_rule(work, dro, second)[1]
    ruled = with_pieces(replace(dro, program=work.program()), line, Rows.stacked(losses), rows)
    primal.pairs[ruled.constraints[dro.constraints.index(line)]] = np.eye(len(losses), dtype=bool)
    form, found = solving.solve_counterpart(ruled, primal, run, is_exact=False)
    return solving.finish_answer(form, found, ruled, primal, run)
