"""Pareto efficiency, after Iancu and Trichakis: whether another plan is as good in every outcome and better in one.

The cost is linear in the unknowns, so such a plan is also better at any point inside the set.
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
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import allowances, outside
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.kkt.single import add_slackness, add_stationarity
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.one_stage import OneStage, among_the_best, tie_broken

_TEST = r"\min_y \; f(y, \bar w) : \; f(y, w) \le f(x, w) \;\; \forall w \in W"
_AMONG = Step(
    "Choose among the efficient plans",
    "A plan is efficient exactly when it solves its own test, so the test's optimality conditions join the model.",
    formula=_TEST,
)


class _Tester:
    def __init__(self, stage: OneStage, uncertainty_set: UncertaintySet, run: Run, best: float) -> None:
        self.stage, self.uncertainty_set, self.run, self.best = (
            replace(stage, second_cost=None),
            uncertainty_set,
            run,
            best,
        )
        self.cost = counterpart.pieces(stage).rows[counterpart.pieces(stage).owner == len(stage.program.rows)]
        self._centre = np.zeros(stage.program.width)
        self._centre[stage.unknowns] = uncertainty_set.centre
        self.central = self.cost.fixed(stage.unknown, self._centre)

    def solve(self, stage: OneStage) -> Answer:
        return counterpart.solve(stage, self.uncertainty_set, self.run.aside(self.run.problem))

    def matters(self, gain: float) -> bool:
        return gain > 1e-5 * size_of(self.best)

    def improved(self, point: Floats) -> tuple[Answer, float]:
        """An efficient plan that is nowhere worse than this one, and what it gains at the centre."""
        point = evaluate_definitions(self.stage.program, point[: self.stage.program.width])
        loss = self.cost - self.cost.fixed(~self.stage.unknown, point) - NOISE * size_of(self.best)
        found = self.solve(self.stage.requiring(loss, self.central))
        gain = float(self.central.at(point)[0]) - found.cost
        return found, gain if self.matters(gain) else 0.0

    def _rivalry(self) -> tuple[OneStage, Rows]:
        """A second, feasible plan that is nowhere worse than the first, whose own rules are left out; and its gain."""
        stage, program = self.stage, self.stage.program
        builder = ProgramBuilder(program.keeping(np.zeros(len(program.rows), bool)))
        columns = builder.add_copies(program, ~stage.unknown, np.arange(program.width), np.zeros((1, program.width)))[0]
        builder.add_rows(self.cost.mapped(columns) - self.cost)
        builder.cost = self.central.mapped(columns)
        return OneStage(builder.program(), stage.unknowns), self.central - builder.cost

    def _optimal(self, builder: ProgramBuilder, cost: Rows) -> Answer:
        optimal = among_the_best(self.stage, self.best, cost).program
        builder.add_rows(optimal.rows, optimal.equal)
        builder.cost = cost
        return self.solve(OneStage(builder.program(), self.stage.unknowns))

    def every_optimum(self) -> bool | None:
        if not self.central.is_affine or self.cost.touching(self.stage.program.defined)[0]:
            return None
        rivalry, gain = self._rivalry()
        found = self._optimal(ProgramBuilder(rivalry.program), -gain)
        return not self.matters(-found.cost) if found.status in (Status.OPTIMAL, Status.UNBOUNDED) else None

    def best_efficient(self, second_cost: Rows) -> Answer | None:
        """None unless the test is a linear program."""
        rivalry, gain = self._rivalry()
        test = counterpart.counterpart(rivalry, self.uncertainty_set).program
        own = test.used() & (np.arange(test.width) >= self.stage.program.width)
        if not test.pruned().is_linear or test.integer[own].any():
            return None
        builder = ProgramBuilder(replace(test, definitions=self.stage.program.definitions))
        add_slackness(builder, add_stationarity(builder, test, own))
        builder.add_rows(gain)
        self.run.explain(_AMONG)
        return self._optimal(builder, second_cost)

    def stated(self) -> Floats | None:
        """The plan given by `start`, if it is whole and robust."""
        problem, program = self.run.problem, self.stage.program
        if np.isnan(problem.start[problem.decision]).any():
            return None
        point = np.zeros(program.width)
        point[: len(problem.start)] = np.where(problem.decision, problem.start, 0.0)
        point[self.stage.unknowns] = self.uncertainty_set.base
        room = allowances(program, evaluate_definitions(program, point))
        holds = (
            self.stage.worst(point, self.uncertainty_set, self.run).values[1:] <= np.append(room, room[program.equal])
        ).all()
        return (
            point if holds and not outside(program, point[None])[: len(problem.start)][problem.decision].any() else None
        )


def efficient(answer: Answer, stage: OneStage, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    """The robust optimum, moved to an efficient one. Any `then` has been applied to it already."""
    if answer.status is not Status.OPTIMAL or answer.point is None:
        return answer
    run.phase("Testing Pareto efficiency")
    tester = _Tester(stage, uncertainty_set, run, answer.cost)
    better, gain = tester.improved(answer.point)
    if better.status is not Status.OPTIMAL:
        why = "every plan can be bettered" if better.status is Status.UNBOUNDED else "the Pareto test did not finish"
        return replace(answer, note=f"{why}, so this one is not known to be efficient")
    stated = tester.stated()
    tested = Efficiency("found", gain) if stated is None else Efficiency("start", tester.improved(stated)[1])
    tested = replace(tested, every_optimum=not gain and tester.every_optimum())
    told = replace(tested, gain=tested.gain * run.scaling.cost_unit)
    run.explain(Step("Pareto test", _in_words(told), formula=_TEST))
    answer = replace(answer, point=better.point if gain else answer.point, efficiency=tested, note=_note(told))
    if not gain or stage.second_cost is None:
        return answer
    chosen = tester.best_efficient(stage.second_cost)
    if chosen is None:
        return replace(
            answer, status=Status.FEASIBLE, note="it is robustly best and efficient, but `then` may prefer another"
        )
    return tie_broken(answer, chosen, run)


def _note(found: Efficiency) -> str:
    efficient = "no other plan is as good in every outcome and better in one"
    if found.tested == "found":
        return efficient
    return f"{efficient}; the `start` plan " + (
        f"can gain {number(found.gain)} at the set's centre" if found.gain else "is efficient too"
    )


def _in_words(found: Efficiency) -> str:
    plan = "The `start` plan" if found.tested == "start" else "The first robust optimum"
    verdict = f"could gain {number(found.gain)} at the set's centre, and lose nowhere" if found.gain else "is efficient"
    others = {True: " Every robust optimum is efficient.", False: " Not every robust optimum is efficient.", None: ""}
    return f"{plan} {verdict}.{others[found.every_optimum]}"
