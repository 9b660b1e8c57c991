"""`alternate`: joint chance constraints under moments, by scaled CVaR (Zymler, Kuhn and Rustem).

    sup_P CVaR_alpha(max_i s_i g_i(x, xi)) <= 0   =>   inf_P P(g(x, xi) <= 0) >= 1 - alpha,  for s > 0

That is convex in x and in s, but not in both, so they are optimized in turn. The start is the better
of s = 1 and Bonferroni's split. Every iterate is feasible and no worse than the last; none is a bound.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.shorthands import without_rows
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.applicability import chance_constraints
from saddlepoint.solvers.distributional.cells import affine_pieces
from saddlepoint.solvers.distributional.formulation import CVAR_STEP, Formulation, cvar_approximation
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.framework.run import Run

_MOST_ROUNDS = 40
_LEAST_SCALE = 1e-4  # of the mean scale, as a row with none would drop out
_STEP = Step(
    "Plan and scales in turn",
    "Scaling the rows changes the tail mean but not the event. Starting from an even split of the risk, the scales "
    "that suit the plan and the plan that suits the scales are found in turn. Each plan is safe, and no worse.",
    exact=False,
    formula=r"\min_{\alpha > 0,\; \sum \alpha_i = m} \mathrm{CVaR} \big( \max_i \alpha_i\, g_i(x, \xi) \big)",
)


def _with_affine_rows(dro: DroModel, constraint: RiskConstraint) -> RiskConstraint:
    event = constraint.event
    if constraint not in chance_constraints(dro) or not solving.has_moments(constraint) or not event:
        return constraint
    return replace(constraint, event=replace(event, rows=affine_pieces(dro, event.rows).rows))


def _bonferroni(dro: DroModel, joint: list[RiskConstraint]) -> DroModel:
    """Each row takes an equal share of the risk, and a CVaR threshold of its own."""
    builder = ProgramBuilder(dro.program)
    constraints = [constraint for constraint in dro.constraints if constraint not in joint]
    for constraint in joint:
        assert constraint.event
        event, count = constraint.event, len(constraint.event.rows)
        for row, level in enumerate(builder.add_columns(count).tolist()):
            single = replace(event, rows=event.rows[[row]], rest=event.rest * (1 / count), level=level)
            constraints.append(replace(constraint, event=single))
    return replace(dro, program=builder.program(), constraints=tuple(constraints))


def _best_scales(dro: DroModel, constraint: RiskConstraint, point: Floats, primal: PrimalOracle, run: Run) -> Floats:
    """The scales that minimize the worst-case CVaR at that point."""
    assert constraint.event
    program, event, count = dro.program, constraint.event, len(constraint.event.rows)
    point = evaluate_definitions(program, point[: program.width])
    rows = event.rows.fixed(~dro.uncertain, point).merged()
    unit = 1 / np.maximum(rows.varying().magnitude(np.ones(program.width)), NOISE)
    is_fixed = ~dro.uncertain & (np.arange(program.width) != event.level)
    bare = replace(without_rows(program), definitions=())
    builder = ProgramBuilder(bare.pinned(is_fixed, np.zeros(program.width)))
    scales = builder.add_variables(count, _LEAST_SCALE)
    builder.add_rows(scales.total() - float(count), True)  # or else the problem is unbounded
    scaled = replace(constraint, event=replace(event, rows=rows * unit * scales))
    cost = replace(cvar_approximation(scaled), row=NONE)
    model = replace(dro, program=builder.program(), constraints=(cost,), ambiguity=scaled.ambiguity)
    found = solve_program(Formulation(model, primal).build(), run.control).point
    best = unit if found is None else unit * scales.at(found)
    return np.asarray(best / best.max())


def alternate_scales(dro: DroModel, primal: PrimalOracle, run: Run) -> tuple[Formulation, Answer]:
    dro = dro.map_constraints(lambda constraint: _with_affine_rows(dro, constraint))
    under_moments = filter(solving.has_moments, chance_constraints(dro))
    joint = [each for each in under_moments if each.event and len(each.event.rows) > 1]
    run.explain(CVAR_STEP, _STEP)

    def solve(model: DroModel) -> tuple[Formulation, Answer]:
        return solving.solve_counterpart(model, primal, run.subrun(run.problem), is_exact=False)

    def scaled(scales: dict[RiskConstraint, Floats]) -> DroModel:
        changed = {each: cvar_approximation(each, scales.get(each, 1.0)) for each in joint}
        return dro.map_constraints(lambda constraint: changed.get(constraint, constraint))

    starts = solve(_bonferroni(dro, joint)), solve(scaled({}))
    form, best = min(starts, key=lambda pair: pair[1].cost)
    for number in run.rounds[:_MOST_ROUNDS]:
        if best.point is None or best.status is Status.UNBOUNDED or run.control.halted():
            break
        run.record(upper=best.cost, proved=False)
        run.announce(f"Round {number}: rescaling the rows")
        scales = {each: _best_scales(dro, each, best.point, primal, run) for each in joint}
        trial, found = solve(scaled(scales))
        if found.status is not Status.OPTIMAL or run.control.closes(found.cost, best.cost):
            break
        form, best = trial, found
    return form, replace(best, status=run.control.halted() or best.status)
