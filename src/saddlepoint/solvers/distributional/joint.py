"""`alternate`: joint chance constraints on moments, by a tail mean whose rows are rescaled in turn (Zymler et al.)."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.applicability import chances
from saddlepoint.solvers.distributional.cells import expanded
from saddlepoint.solvers.distributional.formulation import TAIL, Formulation, as_tail
from saddlepoint.solvers.distributional.witness import Witnesses
from saddlepoint.solvers.framework.run import Run

_MOST_ROUNDS = 40
_STEP = Step(
    "Plan and scales in turn",
    "Scaling the rows changes the tail mean but not the event. Starting from an even split of the risk, the scales "
    "that suit the plan and the plan that suits the scales are found in turn. Each plan is safe, and no worse.",
    exact=False,
    formula=r"\min_{\alpha > 0,\; \sum \alpha_i = m} \mathrm{CVaR} \big( \max_i \alpha_i\, g_i(x, \xi) \big)",
)


def _spelt_out(risk: DroModel, line: RiskConstraint) -> RiskConstraint:
    if line not in chances(risk) or not solving.has_moments(line) or line.event is None:
        return line
    return replace(line, event=replace(line.event, rows=expanded(risk, line.event.rows).rows))


def _split_evenly(risk: DroModel, joint: list[RiskConstraint]) -> DroModel:
    """Bonferroni: each row takes an equal share of the risk. Each needs a level of its own."""
    builder, lines = ProgramBuilder(risk.program), [line for line in risk.lines if line not in joint]
    for line in joint:
        assert line.event
        event, count = line.event, len(line.event.rows)
        singles = zip(range(count), builder.add_columns(count).tolist(), strict=True)
        lines += [
            replace(line, event=replace(event, rows=event.rows[[k]], rest=event.rest * (1 / count), level=level))
            for k, level in singles
        ]
    return replace(risk, program=builder.program(), lines=tuple(lines))


def _best_scales(risk: DroModel, line: RiskConstraint, point: Floats, witnesses: Witnesses, run: Run) -> Floats:
    assert line.event
    program, count = risk.program, len(line.event.rows)
    rows = line.event.rows.fixed(~risk.unknown, evaluate_definitions(program, point[: program.width])).merged()
    unit = 1 / np.maximum(rows.varying().magnitude(np.ones(program.width)), NOISE)
    is_held = ~risk.unknown & (np.arange(program.width) != line.event.level)
    builder = ProgramBuilder(
        replace(program.keeping(np.zeros(len(program.rows), bool)), definitions=()).pinned(
            is_held, np.zeros(program.width)
        )
    )
    scales = builder.add_variables(count, 1e-4)
    builder.add_rows(scales.total() - float(count), True)  # without this the problem has no limit
    tail = replace(as_tail(replace(line, event=replace(line.event, rows=rows * unit * scales))), row=-1)
    alone = replace(risk, program=builder.program(), lines=(tail,), ambiguity=line.ambiguity)
    found = solve_program(Formulation(alone, witnesses).whole(), run.control).point
    best = unit if found is None else unit * scales.at(found)
    return np.asarray(best / best.max())


def in_turn(risk: DroModel, witnesses: Witnesses, run: Run) -> tuple[Formulation, Answer]:
    risk = risk.with_lines(lambda line: _spelt_out(risk, line))
    joint = [line for line in chances(risk) if solving.has_moments(line) and line.event and len(line.event.rows) > 1]
    run.explain(TAIL, _STEP)

    def planned(changed: DroModel) -> tuple[Formulation, Answer]:
        return solving.solved(changed, witnesses, run.aside(run.problem), is_exact=False)

    def scaled(scales: dict[RiskConstraint, Floats]) -> DroModel:
        return risk.with_lines(lambda line: as_tail(line, scales.get(line, 1.0)) if line in joint else line)

    form, best = min(planned(_split_evenly(risk, joint)), planned(scaled({})), key=lambda pair: pair[1].cost)
    for number in run.rounds[:_MOST_ROUNDS]:
        if best.point is None or best.status is Status.UNBOUNDED or run.control.halted():
            break
        run.record(upper=best.cost, proved=False)
        run.announce(f"Round {number}: rescaling the rows")
        trial, found = planned(scaled({line: _best_scales(risk, line, best.point, witnesses, run) for line in joint}))
        if found.status is not Status.OPTIMAL or run.control.closes(found.cost, best.cost):
            break
        form, best = trial, found
    return form, replace(best, status=run.control.halted() or best.status)
