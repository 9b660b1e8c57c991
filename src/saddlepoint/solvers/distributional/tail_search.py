"""Chance constraints over a Wasserstein ball: a safe solution first, and the search for the best after it.

`tail-search` starts from the CVaR approximation. The samples that its solution fails are then given
up, which leaves a convex restriction of the exact constraint that is looser (see `tail_cuts`), and
that is repeated until they stay the same. Every iterate is feasible and no worse than the last.
Like the exact form it ignores a support and a mean, which is safe.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import STOPPED, Halted
from saddlepoint.solvers.distributional import applicability, pair_generation, solving
from saddlepoint.solvers.distributional.formulation import CVAR_STEP, Formulation, cvar_approximation
from saddlepoint.solvers.distributional.linear_blocks import LinearBlock, linear_blocks
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.framework.run import Run

_MOST_SWITCHED_ROWS = 5_000  # relations times samples, beyond which branch and bound gets nowhere
_FEW_SWITCHED_ROWS = 100  # up to which it needs no head start
_MOST_ROUNDS = 30
_STEP = Step(
    "Failing samples are given up",
    "A probability does not ask by how much a sample fails. So those that the plan fails are counted as just failing, "
    "and the plan is made again, until they stay the same. Each plan is safe, and no worse.",
    exact=False,
    formula=r"\mathrm{CVaR}_\alpha \big( \min(g, 0) \big) + \frac{\epsilon}{\alpha} \|a(x)\|_* \le 0",
)


def _blocks(problem: Problem) -> list[LinearBlock]:
    chances = (block for block in linear_blocks(applicability.prepared_model(problem)) if block.is_chance)
    return [block for block in chances if isinstance(block.ambiguity, WassersteinBall)]


def _switched_rows(problem: Problem) -> int:
    """Where no decision multiplies xi, the exact form is small."""
    balls = ((block, block.ambiguity) for block in _blocks(problem))
    return sum(
        int(block.rows.quadratic().sum()) * len(ball.points)
        for block, ball in balls
        if isinstance(ball, WassersteinBall)
    )


def fits(problem: Problem) -> str | None:
    dro = applicability.prepared_model(problem)
    if not _blocks(problem) or len(dro.recourse_columns):
        return "it is for `prob` of linear relations under `wasserstein`, with no recourse"
    if dro.constraints[0].event or applicability.needs_second_stage(dro):
        return "it cannot take this objective beside a chance constraint"
    return applicability.obstacle(problem, dro)


def is_searchable(problem: Problem) -> str | None:
    is_large = _switched_rows(problem) > _MOST_SWITCHED_ROWS and fits(problem) is None
    return "it would take too many binaries" if is_large else None


def _descend(dro: DroModel, primal: PrimalOracle, run: Run) -> tuple[Formulation, Answer]:
    is_chance = np.zeros(len(dro.constraints), bool)
    for block in _blocks(primal.problem):
        is_chance[block.places] = True
    pairs = zip(dro.constraints, is_chance, strict=True)
    safe = replace(dro, constraints=tuple(cvar_approximation(each) if is_one else each for each, is_one in pairs))
    form, master = solving.tail_master(safe, primal, run, is_chance)
    form.is_exact, best = False, Answer(Status.NOT_CONVERGED, note="the cautious form of the rules gave no plan")
    with suppress(Halted):
        for number in range(1, _MOST_ROUNDS + 1):
            run.phase(f"Round {number}: planning for the worst samples")
            found = master.solve(best.point)
            if found is None or found.point is None or run.control.closes(found.cost, best.cost):
                break
            best = Answer(Status.FEASIBLE, found.point, found.cost)
            run.record(upper=best.cost, proved=False)
            if not master.give_up_failures(found.point, is_chance):
                break
    return form, replace(best, status=run.control.halted() or best.status)


def solve(problem: Problem, run: Run) -> Answer:
    primal, dro = solving.prepare_oracle(problem, run), applicability.prepared_model(problem)
    run.explain(CVAR_STEP, _STEP)
    return solving.finish_answer(*_descend(dro, primal, run), dro, primal, run)


def solve_after_safe_plan(problem: Problem, run: Run) -> Answer:
    """The exact counterpart. If it is stopped with nothing better, the safe solution stands."""
    primal, first = solving.prepare_oracle(problem, run), None
    dro = solving.require_enumerated(applicability.prepared_model(problem), run)
    if _switched_rows(problem) > _FEW_SWITCHED_ROWS and fits(problem) is None:
        form, safe = _descend(dro, primal, run.subrun(problem))
        if safe.point is not None:
            first = solving.offer_plan(form, safe, dro, primal, run)
            run.record(upper=first.cost, proved=False)
    try:
        form, found = pair_generation.solve(dro, primal, run)
    except Halted as halt:
        if first is None:
            raise
        return replace(first, status=halt.status)
    if first and found.status in STOPPED and not (found.point is not None and found.cost < first.cost):
        return replace(first, status=found.status, bound=found.bound if form.is_exact else -np.inf)
    return solving.finish_answer(form, found, dro, primal, run)
