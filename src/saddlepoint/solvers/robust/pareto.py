"""Pareto robust optimality (Iancu and Trichakis): no solution is as good for all w, and better for one.

    test of x:  min_y f(y, centre)  s.t.  y robustly feasible,  f(y, w) <= f(x, w)  for all w in W

f must be linear in w, so a dominating y is strictly better at any point of W's relative interior.
x is efficient just when it solves its own test, and every solution of the test is efficient.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Efficiency, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, size_of
from saddlepoint.model.unknowns.shorthands import add_copies_of, without_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import row_tolerances, violated_columns
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.kkt.single import add_complementary_slackness, add_stationarity
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.one_stage import OneStage, merge_tie_break, on_optimal_face

_LEAST_GAIN = 1e-5  # of the optimal cost; less is rounding
_TEST = r"\min_y \; f(y, \bar w) : \; f(y, w) \le f(x, w) \;\; \forall w \in W"
_AMONG = Step(
    "Choose among the efficient plans",
    "A plan is efficient exactly when it solves its own test, so the test's optimality conditions join the model.",
    formula=_TEST,
)


class _Tester:
    def __init__(self, stage: OneStage, uncertainty_set: UncertaintySet, run: Run, best: float) -> None:
        self.stage, self.uncertainty_set = replace(stage, second_cost=None), uncertainty_set
        self.run, self.best = run, best
        pieces = counterpart.pieces(stage)
        self.cost = pieces.rows[pieces.owner == len(stage.program.rows)]
        centre = np.zeros(stage.program.width)
        centre[stage.uncertain_columns] = uncertainty_set.centre
        self.central = self.cost.fixed(stage.uncertain, centre)

    def solve(self, stage: OneStage) -> Answer:
        return counterpart.solve(stage, self.uncertainty_set, self.run.subrun(self.run.problem))

    def matters(self, gain: float) -> bool:
        return gain > _LEAST_GAIN * size_of(self.best)

    def improve(self, point: Floats) -> tuple[Answer, float]:
        """An efficient solution that is nowhere worse than this, and its gain at the centre."""
        point = evaluate_definitions(self.stage.program, point[: self.stage.program.width])
        loss = self.cost - self.cost.fixed(~self.stage.uncertain, point) - NOISE * size_of(self.best)
        found = self.solve(self.stage.with_constraints(loss, self.central))
        gain = float(self.central.at(point)[0]) - found.cost
        return found, gain if self.matters(gain) else 0.0

    def _dominance(self) -> tuple[OneStage, Rows]:
        """A feasible y that is nowhere worse than x, without x's constraints; and its gain."""
        stage, program = self.stage, self.stage.program
        builder = ProgramBuilder(without_rows(program))
        columns = add_copies_of(builder, program, ~stage.uncertain)[0]
        builder.add_rows(self.cost.mapped(columns) - self.cost)
        builder.cost = self.central.mapped(columns)
        return OneStage(builder.program(), stage.uncertain_columns), self.central - builder.cost

    def _solve_on_optimal_face(self, builder: ProgramBuilder, cost: Rows) -> Answer:
        optimal = on_optimal_face(self.stage, self.best, cost).program
        builder.add_rows(optimal.rows, optimal.equal)
        builder.cost = cost
        return self.solve(OneStage(builder.program(), self.stage.uncertain_columns))

    def every_optimum(self) -> bool | None:
        if not self.central.is_affine or self.cost.touching(self.stage.program.defined)[0]:
            return None
        dominance, gain = self._dominance()
        found = self._solve_on_optimal_face(ProgramBuilder(dominance.program), -gain)
        if found.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            return None
        return not self.matters(-found.cost)

    def best_efficient(self, second_cost: Rows) -> Answer | None:
        """None unless the test is a linear program."""
        dominance, gain = self._dominance()
        test = counterpart.straightened_counterpart(dominance, self.uncertainty_set).program
        own = test.used() & (np.arange(test.width) >= self.stage.program.width)
        if not test.pruned().is_linear or test.integer[own].any():
            return None
        builder = ProgramBuilder(replace(test, definitions=self.stage.program.definitions))
        add_complementary_slackness(builder, add_stationarity(builder, test, own))
        builder.add_rows(gain)
        self.run.explain(_AMONG)
        return self._solve_on_optimal_face(builder, second_cost)

    def start_point(self) -> Floats | None:
        """The solution given by `start`, if it is complete and robustly feasible."""
        problem, program = self.run.problem, self.stage.program
        if np.isnan(problem.start[problem.decision]).any():
            return None
        point, width = np.zeros(program.width), len(problem.start)
        point[:width] = np.where(problem.decision, problem.start, 0.0)
        point[self.stage.uncertain_columns] = self.uncertainty_set.base
        tolerances = row_tolerances(program, evaluate_definitions(program, point))
        violations = self.stage.worst(point, self.uncertainty_set, self.run).values[1:]
        is_robust = (violations <= np.append(tolerances, tolerances[program.equal])).all()
        is_outside = violated_columns(program, point[None])[:width][problem.decision].any()
        return point if is_robust and not is_outside else None


def make_efficient(answer: Answer, stage: OneStage, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    """The robust optimum, moved to an efficient one. Any `then` has been applied to it already."""
    if answer.status is not Status.OPTIMAL or answer.point is None:
        return answer
    run.phase("Testing Pareto efficiency")
    tester = _Tester(stage, uncertainty_set, run, answer.cost)
    better, gain = tester.improve(answer.point)
    if better.status is not Status.OPTIMAL:
        is_unbounded = better.status is Status.UNBOUNDED
        why = "every plan can be bettered" if is_unbounded else "the Pareto test did not finish"
        return replace(answer, note=f"{why}, so this one is not known to be efficient")
    start_point = tester.start_point()
    tested = Efficiency("found", gain)
    if start_point is not None:
        tested = Efficiency("start", tester.improve(start_point)[1])
    tested = replace(tested, every_optimum=not gain and tester.every_optimum())
    told = replace(tested, gain=tested.gain * run.scaling.cost_unit)
    run.explain(Step("Pareto test", _in_words(told), formula=_TEST))
    point = better.point if gain else answer.point
    answer = replace(answer, point=point, efficiency=tested, note=_note(told))
    if not gain or stage.second_cost is None:
        return answer
    chosen = tester.best_efficient(stage.second_cost)
    if chosen is None:
        note = "it is robustly best and efficient, but `then` may prefer another"
        return replace(answer, status=Status.FEASIBLE, note=note)
    return merge_tie_break(answer, chosen, run)


def _note(found: Efficiency) -> str:
    efficient = "no other plan is as good in every outcome and better in one"
    if found.tested == "found":
        return efficient
    if found.gain:
        return f"{efficient}; the `start` plan can gain {number(found.gain)} at the set's centre"
    return f"{efficient}; the `start` plan is efficient too"


def _in_words(found: Efficiency) -> str:
    plan = "The `start` plan" if found.tested == "start" else "The first robust optimum"
    verdict = "is efficient"
    if found.gain:
        verdict = f"could gain {number(found.gain)} at the set's centre, and lose nowhere"
    others = {
        True: " Every robust optimum is efficient.",
        False: " Not every robust optimum is efficient.",
        None: "",
    }
    return f"{plan} {verdict}.{others[found.every_optimum]}"
