"""A one-stage robust model by cutting planes: each row is written out at the outcomes found to break it."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.derivatives import slopes_in
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK, size_of
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import Worst, all_demands, values_at, worst_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.feasibility import allowances
from saddlepoint.solvers.core.naming import MOST_TRACED
from saddlepoint.solvers.dispatch.dispatch import GrowingSolver
from saddlepoint.solvers.framework.master_subproblem import Verdict, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.domains import domains_of
from saddlepoint.solvers.robust.one_stage import OneStage, combined

_FENCES = (1e3, 1e5, 1e7)
_MOST_KEPT = 2_000_000  # numbers in the outcomes that are kept to explain a defeat
_STEP = Step(
    "Rules at the outcomes that break them",
    "A plan for some outcomes cannot cost more than one for all, so it gives a bound. Each rule's worst outcome for "
    "that plan is then found, and added if it breaks the rule, until none does.",
    formula=r"g_i(x, w^k) \le 0, \quad w^{k} = \arg\max_{w \in W} g_i(x^{k}, w)",
)


class _Master:
    def __init__(self, stage: OneStage, uncertainty_set: UncertaintySet, run: Run) -> None:
        self._domains = domains = domains_of(stage, uncertainty_set)
        self._domain_places = 1 + len(stage.program.rows) + np.arange(len(domains.rows))  # among the demands
        if len(domains.rows):
            stage = domains.stage.requiring(
                domains.rows + np.where(domains.is_open, SOLVER_SLACK, 0.0), stage.program.cost
            )
        self.stage, self.uncertainty_set, self.run, program = stage, uncertainty_set, run, stage.program
        self.demands = all_demands(program)
        self.uncertain = self.demands.touching(stage.varying)
        pairs = self.demands.products()
        is_curved = pairs.keeping(stage.unknown[pairs.left] & stage.unknown[pairs.right]).lengths() > 0
        self._is_linear = ~is_curved & ~self.demands.touching(stage.varying & ~stage.unknown)
        self.builder = ProgramBuilder(stage.certain)
        self.builder.cost = self._top = self.builder.add_variables(1) if self.uncertain[0] else program.cost
        self.outcomes: list[Floats] = [uncertainty_set.base]
        self._solver = GrowingSolver(run.control)
        self.add(np.flatnonzero(self.uncertain), Rows.of_numbers(np.zeros(len(self.demands))))

    def add(self, rows: Ints, moves: Rows) -> bool:
        stage, uncertainty_set = self.stage, self.uncertainty_set
        linear = rows[self._is_linear[rows]]
        point = np.zeros(stage.program.width)
        point[stage.unknowns] = uncertainty_set.base
        slopes, moved = slopes_in(self.demands[linear], stage.unknown), moves[linear].merged()
        keys = slopes.row * len(point) + slopes.column, moved.row * len(point) + stage.unknowns[moved.left]
        _, cell, term = np.intersect1d(*keys, assume_unique=True, return_indices=True)
        changes = (slopes.formulas[cell] * moved.value[term]).summed(slopes.row[cell], len(linear))
        curved = rows[~self._is_linear[rows]]
        copies = [
            stage.add_at(self.builder, self.demands[[row]], uncertainty_set.outcomes(moves[[row]]))
            for row in curved.tolist()
        ]
        cuts = Rows.stacked([self.demands[linear].fixed(stage.unknown, point) + changes, *copies])
        is_cost = np.flatnonzero(np.concatenate([linear, curved]) == 0)
        self.builder.add_rows(cuts - self._top[np.zeros(len(is_cost), np.int64)].summed(is_cost, len(cuts)))
        if (len(self.outcomes) + len(rows)) * uncertainty_set.shape.size <= _MOST_KEPT:
            self.outcomes += list(uncertainty_set.outcomes(moves[rows[rows > 0]]))
        return bool(len(rows))

    def broken(self, plan: Solution) -> tuple[Worst, Ints]:
        assert plan.point is not None
        program = self.stage.program
        point = plan.point[: program.width].copy()
        point[self.stage.unknowns] = self.uncertainty_set.base
        room = np.nan_to_num(allowances(program, evaluate_definitions(program, point)), posinf=0.0) / 4
        room = np.concatenate([[plan.cost + NOISE * size_of(plan.cost)], room, room[program.equal]])
        if len(self._domain_places) and (found := self._at_domain_edges(point, room)):
            return found
        worst = self.stage.worst(point, self.uncertainty_set, self.run)
        if np.isnan(worst.values[self.uncertain]).any():
            raise Halted(Status.NOT_CONVERGED, "a rule has no value somewhere in the set")
        return worst, np.flatnonzero(self.uncertain & (worst.values > room))

    def _at_domain_edges(self, point: Floats, room: Floats) -> tuple[Worst, Ints] | None:
        """What is broken where a function leaves its domain or nears a pole. A search would not survive either."""
        stage, uncertainty_set, places = self.stage, self.uncertainty_set, self._domain_places
        edges = worst_of(stage.program, self.demands[places], stage.unknown, point, uncertainty_set, self.run.solve)
        values = np.full(len(self.demands), -np.inf)
        values[0], values[places] = np.inf, np.nan_to_num(edges.values, nan=-np.inf)  # the cost is not known yet
        outside = places[values[places] > room[places]]
        if len(outside):
            return Worst(values, edges.moves.summed(places, len(values))), outside
        near = np.flatnonzero(self._domains.is_open & (values[places] > -room[places]))
        if not len(near):
            return None
        outcomes = uncertainty_set.outcomes(edges.moves[near])
        at_edges = values_at(stage.program, self.demands, stage.unknown, point, outcomes)
        open_rows, program = self._domains.rows[near], stage.program
        is_pole = values_at(program, open_rows, stage.unknown, point, outcomes).diagonal() >= 0
        is_settled = ~open_rows.touching(program.dependents(~stage.unknown & ~program.defined))
        if (is_pole & is_settled).any():
            raise Halted(Status.INFEASIBLE, "a function has no value in one possible outcome, whatever the plan")
        values[1:] = at_edges.max(axis=0)[1:]
        broken = np.flatnonzero(self.uncertain & (at_edges.max(axis=0) > room + size_of(room)))
        if len(broken):
            return Worst(values, edges.moves[near[at_edges.argmax(axis=0)]]), broken
        if is_pole.any():
            raise Halted(Status.NOT_CONVERGED, "the best plan lies where a function has no value in one outcome")
        return None

    def plan(self) -> Solution:
        """While too few outcomes leave it without a limit, plans within a growing fence turn up more."""
        for fence in _FENCES:
            for _ in self.run.rounds:
                program = self.builder.program()
                found = self._solver.solve(program)
                if found.status is not Status.UNBOUNDED:
                    return found
                held = (np.arange(program.width) < self.stage.program.width) & ~program.defined
                lower, upper = (
                    np.where(held & np.isinf(program.lower), -fence, program.lower),
                    np.where(held & np.isinf(program.upper), fence, program.upper),
                )
                fenced = self.run.solve(replace(program, lower=lower, upper=upper))
                if fenced.status is not Status.OPTIMAL:
                    break
                worst, rows = self.broken(fenced)
                if not self.add(rows, worst.moves):
                    break
        return Solution(Status.UNBOUNDED)


def solve(stage: OneStage, uncertainty_set: UncertaintySet, run: Run, is_bound: bool = True) -> Answer:
    master, names = _Master(stage, uncertainty_set, run), uncertainty_set.problem.names("unknown")[:MOST_TRACED]
    run.explain(replace(_STEP, before=stage.program.size))
    width = stage.program.width

    def oracle(plan: Solution) -> Verdict:
        assert plan.point is not None
        worst, rows = master.broken(plan)
        outcome = combined(worst, rows if len(rows) else np.flatnonzero(master.uncertain), uncertainty_set)
        residual = float(worst.values[1:].max(initial=0))
        details = Iteration(
            0,
            0,
            residual=residual if np.isfinite(residual) else None,
            worst_case=dict(zip(names, outcome.tolist(), strict=False)),
        )
        point = plan.point[:width].copy()
        point[stage.unknowns] = combined(worst, np.flatnonzero(master.uncertain), uncertainty_set)
        answer = (
            None
            if rows.any()
            else Answer(Status.FEASIBLE, evaluate_definitions(stage.program, point), float(worst.values[0]))
        )
        return Verdict(answer, lambda: master.add(rows, worst.moves), details)

    answer = master_subproblem_loop(master.plan, oracle, run, is_bound)
    if answer.status is Status.UNBOUNDED:  # only the counterpart can prove that no outcome would set a limit
        if counterpart.obstacle(uncertainty_set.problem, stage) or counterpart.pieces(stage).too_many.any():
            return Answer(
                Status.NOT_CONVERGED, note="no outcome was found that limits the objective; bound the decisions"
            )
        return counterpart.solve(stage, uncertainty_set, run, is_bound)
    return replace(answer, defeating=np.array(master.outcomes)) if answer.status is Status.INFEASIBLE else answer
