"""A static robust model, and the worst case of a given solution.

min_x max_{w in W} f(x, w)  s.t.  g_i(x, w) <= 0  for all w in W, each i with its own w
"""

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
from saddlepoint.model.unknowns.shorthands import blank_rows, without_cost, without_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import WorstCases, cost_and_constraints, worst_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import row_tolerances
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import TIE_BREAK


@dataclass(frozen=True, eq=False)
class OneStage:
    """The cost and each row count at their worst. `program` begins with the model's own."""

    program: Program
    uncertain_columns: Ints
    second_cost: Rows | None = None

    @cached_property
    def uncertain(self) -> Mask:
        return np.isin(np.arange(self.program.width), self.uncertain_columns)

    @cached_property
    def varying(self) -> Mask:
        return self.program.dependents(self.uncertain)

    @cached_property
    def certain(self) -> Program:
        """Without the cost or anything uncertain. The rows keep their numbers."""
        program, varying = self.program, self.varying
        rows = blank_rows(program.rows, np.flatnonzero(program.rows.touching(varying)))
        parts = [part for part in program.definitions if not varying[part.columns].all()]
        definitions = tuple(part.only(~varying[part.columns]) for part in parts)
        certain = replace(without_cost(program), rows=rows, definitions=definitions)
        return certain.pinned(varying, np.zeros(program.width))

    def with_constraints(self, rows: Rows, cost: Rows) -> "OneStage":
        builder = ProgramBuilder(self.program)
        builder.add_rows(rows)
        builder.cost = cost
        return OneStage(builder.program(), self.uncertain_columns)

    def add_at(self, builder: ProgramBuilder, rows: Rows, scenarios: Floats) -> Rows:
        """The rows in each scenario, with copies of the uncertain functions that they need."""
        needed = self.program.pruned_for(rows)
        points = np.zeros((len(scenarios), needed.width))
        points[:, self.uncertain_columns] = scenarios
        shared = np.where(self.varying, NONE, np.arange(needed.width))
        bare = replace(without_rows(needed), cones=(), indicators=())
        columns, _ = builder.add_copies(bare, needed.defined & self.varying, shared, points)
        return rows.mapped(columns, points)

    def with_criterion(
        self, objective: Objective | None, cost: Rows, uncertainty_set: UncertaintySet
    ) -> tuple["OneStage", Rows]:
        """The cost as that objective's criterion counts it."""
        if objective is None or objective.criterion != "nominal":
            return self, cost
        builder = ProgramBuilder(self.program)
        cost = self.add_at(builder, cost, uncertainty_set.nominal[None])
        return replace(self, program=builder.program()), cost

    def worst(self, point: Floats, uncertainty_set: UncertaintySet, run: Run) -> WorstCases:
        rows = cost_and_constraints(self.program)
        return worst_of(self.program, rows, self.uncertain, point, uncertainty_set, run.solve)


Engine = Callable[[OneStage, UncertaintySet, Run], Answer]  # its point is over the stage's columns


@lru_cache(maxsize=2)
def one_stage_of(problem: Problem) -> OneStage:
    """Any recourse counts as static."""
    program = problem.program
    second = problem.tie_break.cost if problem.tie_break else Rows.of_numbers([0.0])
    rows, equal = Rows.stacked([problem.plan.rows, second]), np.append(program.equal, False)
    both = replace(program, rows=rows, equal=equal).pruned().inlined()
    is_second = np.arange(len(rows)) == len(program.rows)
    second_cost = both.rows[is_second] if problem.tie_break else None
    return OneStage(both.keeping(~is_second), np.flatnonzero(problem.unknown), second_cost)


def apply_criteria(stage: OneStage, uncertainty_set: UncertaintySet) -> OneStage:
    """With each objective under its criterion."""
    problem = uncertainty_set.problem
    stage, cost = stage.with_criterion(problem.objective, stage.program.cost, uncertainty_set)
    stage = replace(stage, program=replace(stage.program, cost=cost))
    if stage.second_cost is not None:
        stage, second = stage.with_criterion(problem.tie_break, stage.second_cost, uncertainty_set)
        stage = replace(stage, second_cost=second)
    return stage


def on_optimal_face(stage: OneStage, best: float, cost: Rows) -> OneStage:
    return stage.with_constraints(stage.program.cost - (best + NOISE * size_of(best)), cost)


def with_tie_break(first: Answer, stage: OneStage, engine: Engine, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    if stage.second_cost is None or first.status is not Status.OPTIMAL:
        return first
    run.explain(TIE_BREAK)
    run.phase("Choosing among the best")
    ties = on_optimal_face(stage, first.cost, stage.second_cost)
    return merge_tie_break(first, engine(ties, uncertainty_set, run.subrun(run.problem)), run)


def merge_tie_break(first: Answer, second: Answer, run: Run) -> Answer:
    name = run.problem.tie_break.name if run.problem.tie_break else ""
    if second.status is Status.UNBOUNDED:
        return Answer(Status.UNBOUNDED, note=f"this is true of `{name}`, among the best plans")
    if second.status is not Status.OPTIMAL:
        return replace(first, status=Status.FEASIBLE, note=f"ties could not be broken by `{name}`")
    return replace(first, point=second.point)


def evaluate_worst_case(answer: Answer, stage: OneStage, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    """The answer in the model's columns, with its true cost and each constraint's worst case."""
    if answer.point is None or answer.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return answer
    problem, program = uncertainty_set.problem, stage.program
    point = answer.point[: program.width]
    point = program.rounded(point)
    worst = stage.worst(point, uncertainty_set, run)

    # The uncertain rows in order of tightness, after the cost.
    source = np.concatenate([[NONE], np.arange(len(program.rows)), np.flatnonzero(program.equal)])
    tolerances = row_tolerances(program, evaluate_definitions(program, point))[source[1:]]
    tightness = np.concatenate([[np.inf], worst.values[1:] / tolerances])
    order = np.argsort(-tightness, kind="stable")
    order = order[cost_and_constraints(program).touching(stage.varying)[order]]
    groups = [(problem.objective.name, order[order == 0])] if problem.objective else []
    for constraint in problem.constraints:
        groups.append((constraint.name, order[np.isin(source[order], constraint.rows)]))
    cases = [(name, combine_scenarios(worst, rows, uncertainty_set)) for name, rows in groups if len(rows)]

    point[stage.uncertain_columns] = combine_scenarios(worst, order, uncertainty_set)
    nominal, cost = np.zeros(problem.program.width), float(worst.values[0])
    nominal[problem.unknown] = uncertainty_set.nominal
    is_rounding = answer.bound - cost <= ROUNDING * size_of(cost)
    return replace(
        answer,
        point=evaluate_definitions(program, point)[: problem.program.width],
        cost=cost,
        bound=min(answer.bound, cost) if is_rounding else answer.bound,
        nominal=nominal,
        line_cases=tuple(cases),
        assurances=probabilistic_guarantees(problem),
    )


def combine_scenarios(worst: WorstCases, rows: Ints, uncertainty_set: UncertaintySet) -> Floats:
    """One scenario, with each independent part at its worst for the first row that it affects."""
    shape, nominal = uncertainty_set.shape, uncertainty_set.nominal
    moves, part = worst.moves[rows], shape.part[: shape.size]
    first = np.full(int(part.max(initial=0)) + 1, len(rows))
    np.minimum.at(first, part[moves.left], moves.row)
    move = moves.keeping(moves.row == first[part[moves.left]]).total()
    is_idle = (first[part] == len(rows)) & uncertainty_set.holds(nominal)
    return np.where(is_idle, nominal, uncertainty_set.scenarios(move)[0])
