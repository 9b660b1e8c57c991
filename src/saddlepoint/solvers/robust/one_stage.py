"""A robust model in which everything is decided before the unknowns are seen, and how a plan fares in it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Objective, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of
from saddlepoint.model.unknowns.probabilistic_guarantees import probabilistic_guarantees
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import Worst, all_demands, worst_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import allowances
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import TIE_BREAK


@dataclass(frozen=True, eq=False)
class OneStage:
    """The cost and every row count at their worst. The program begins with the model's own columns and rows."""

    program: Program
    unknowns: Ints
    second_cost: Rows | None = None

    @cached_property
    def unknown(self) -> Mask:
        return np.isin(np.arange(self.program.width), self.unknowns)

    @cached_property
    def varying(self) -> Mask:
        return self.program.dependents(self.unknown)

    @cached_property
    def certain(self) -> Program:
        """Without cost or anything that varies. The other rows stay as `0 <= 0`, so that none moves."""
        program, varying = self.program, self.varying
        gone = np.flatnonzero(program.rows.touching(varying))
        kept = tuple(
            part.only(~varying[part.columns]) for part in program.definitions if not varying[part.columns].all()
        )
        rows = program.rows.replaced(gone, Rows.of_numbers(np.zeros(len(gone))))
        return replace(program, cost=Rows.of_numbers([0.0]), rows=rows, definitions=kept).pinned(
            varying, np.zeros(program.width)
        )

    def requiring(self, rows: Rows, cost: Rows) -> "OneStage":
        builder = ProgramBuilder(self.program)
        builder.add_rows(rows)
        builder.cost = cost
        return OneStage(builder.program(), self.unknowns)

    def add_at(self, builder: ProgramBuilder, rows: Rows, outcomes: Floats) -> Rows:
        """The rows at each of the outcomes, with copies of the functions of the unknowns that they need."""
        needed = self.program.pruned_for(rows)
        points = np.zeros((len(outcomes), needed.width))
        points[:, self.unknowns] = outcomes
        shared = np.where(self.varying, NONE, np.arange(needed.width))
        bare = replace(needed.keeping(np.zeros(len(rows), bool)), cones=(), indicators=())
        return rows.mapped(builder.add_copies(bare, needed.defined & self.varying, shared, points)[0], points)

    def under(
        self, objective: Objective | None, cost: Rows, uncertainty_set: UncertaintySet
    ) -> tuple["OneStage", Rows]:
        """The cost as that objective's criterion counts it."""
        if objective is None or objective.criterion != "nominal":
            return self, cost
        builder = ProgramBuilder(self.program)
        cost = self.add_at(builder, cost, uncertainty_set.nominal[None])
        return replace(self, program=builder.program()), cost

    def worst(self, point: Floats, uncertainty_set: UncertaintySet, run: Run) -> Worst:
        return worst_of(self.program, all_demands(self.program), self.unknown, point, uncertainty_set, run.solve)


Engine = Callable[[OneStage, UncertaintySet, Run], Answer]  # its point is over the stage's columns


@lru_cache(maxsize=2)
def as_written(problem: Problem) -> OneStage:
    """Any recourse counts as decided beforehand."""
    program, second = problem.program, problem.tie_break.cost if problem.tie_break else Rows.of_numbers([0.0])
    rows, equal = Rows.stacked([problem.plan.rows, second]), np.append(program.equal, False)
    both = replace(program, rows=rows, equal=equal).pruned().inlined()
    is_second = np.arange(len(rows)) == len(program.rows)
    second_cost = both.rows[is_second] if problem.tie_break else None
    return OneStage(both.keeping(~is_second), np.flatnonzero(problem.unknown), second_cost)


def counted(stage: OneStage, uncertainty_set: UncertaintySet) -> OneStage:
    """With each objective under its criterion."""
    problem = uncertainty_set.problem
    stage, cost = stage.under(problem.objective, stage.program.cost, uncertainty_set)
    stage = replace(stage, program=replace(stage.program, cost=cost))
    if stage.second_cost is not None:
        stage, second = stage.under(problem.tie_break, stage.second_cost, uncertainty_set)
        stage = replace(stage, second_cost=second)
    return stage


def among_the_best(stage: OneStage, best: float, cost: Rows) -> OneStage:
    return stage.requiring(stage.program.cost - (best + NOISE * size_of(best)), cost)


def with_tie_break(first: Answer, stage: OneStage, engine: Engine, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    if stage.second_cost is None or first.status is not Status.OPTIMAL:
        return first
    run.explain(TIE_BREAK)
    run.phase("Choosing among the best")
    return tie_broken(
        first,
        engine(among_the_best(stage, first.cost, stage.second_cost), uncertainty_set, run.aside(run.problem)),
        run,
    )


def tie_broken(first: Answer, second: Answer, run: Run) -> Answer:
    name = run.problem.tie_break.name if run.problem.tie_break else ""
    if second.status is Status.UNBOUNDED:
        return Answer(Status.UNBOUNDED, note=f"this is true of `{name}`, among the best plans")
    if second.status is not Status.OPTIMAL:
        return replace(first, status=Status.FEASIBLE, note=f"ties could not be broken by `{name}`")
    return replace(first, point=second.point)


def at_its_worst(
    answer: Answer, stage: OneStage, uncertainty_set: UncertaintySet, run: Run, worst: Worst | None = None
) -> Answer:
    """The answer in the model's own columns, with its true cost and the outcome that is worst for each line."""
    if answer.point is None or answer.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return answer
    problem, program = uncertainty_set.problem, stage.program
    point = answer.point[: program.width]
    point = np.where(program.integer, point.round(), point)
    worst = worst or stage.worst(point, uncertainty_set, run)
    source = np.concatenate([[NONE], np.arange(len(program.rows)), np.flatnonzero(program.equal)])
    tightness = np.concatenate(
        [[np.inf], worst.values[1:] / allowances(program, evaluate_definitions(program, point))[source[1:]]]
    )
    order = np.argsort(-tightness, kind="stable")
    order = order[all_demands(program).touching(stage.varying)[order]]
    lines = [(rule.name, order[np.isin(source[order], rule.rows)]) for rule in problem.constraints]
    lines[:0] = [(problem.objective.name, order[order == 0])] if problem.objective else []
    point[stage.unknowns] = combined(worst, order, uncertainty_set)
    nominal, cost = np.zeros(problem.program.width), float(worst.values[0])
    nominal[problem.unknown] = uncertainty_set.nominal
    return replace(
        answer,
        point=evaluate_definitions(program, point)[: problem.program.width],
        cost=cost,
        bound=min(answer.bound, cost) if answer.bound - cost <= ROUNDING * size_of(cost) else answer.bound,
        nominal=nominal,
        line_cases=tuple((name, combined(worst, rows, uncertainty_set)) for name, rows in lines if len(rows)),
        assurances=probabilistic_guarantees(problem),
    )


def combined(worst: Worst, rows: Ints, uncertainty_set: UncertaintySet) -> Floats:
    """One outcome in which each independent part of the set does its worst to the first of the rows that it affects."""
    moves, part = worst.moves[rows], uncertainty_set.shape.part[: uncertainty_set.shape.size]
    first = np.full(int(part.max(initial=0)) + 1, len(rows))
    np.minimum.at(first, part[moves.left], moves.row)
    outcome = uncertainty_set.outcomes(moves.keeping(moves.row == first[part[moves.left]]).total())[0]
    is_calm = (first[part] == len(rows)) & uncertainty_set.holds(uncertainty_set.nominal)
    return np.where(is_calm, uncertainty_set.nominal, outcome)
