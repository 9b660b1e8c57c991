"""The cutting-plane method for one-stage robust models (Mutapcic and Boyd).

    master:      min f(x)  s.t.  g_i(x, w) <= 0  for the scenarios w found so far for row i
    separation:  w = argmax_{w in W} g_i(x, w)  for each i; it is added if it violates the row

The master is a relaxation, so a solution that no scenario violates is optimal. Any bounded W and any
g will do, since separation falls back on a global search; a convex g is climbed first. An uncertain
cost gets an epigraph column.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK, size_of
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import WorstCases, cost_and_constraints, values_at, worst_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.feasibility import row_tolerances
from saddlepoint.solvers.core.naming import MOST_TRACED
from saddlepoint.solvers.dispatch.dispatch import GrowingSolver
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.domains import domain_constraints
from saddlepoint.solvers.robust.one_stage import OneStage, combine_scenarios

_TRUST_BOXES = (1e3, 1e5, 1e7)  # bounds for free columns, while the master is unbounded
_MOST_KEPT = 2_000_000  # numbers in the scenarios that are kept to explain infeasibility
_STARTS = 4
_SEPARATION_SHARE = 0.25  # of a row's feasibility tolerance, above which it gets a cut
_STEP = Step(
    "Rules at the outcomes that break them",
    "A plan for some outcomes cannot cost more than one for all, so it gives a bound. Each rule's worst outcome for "
    "that plan is then found, and added if it breaks the rule, until none does.",
    formula=r"g_i(x, w^k) \le 0, \quad w^{k} = \arg\max_{w \in W} g_i(x^{k}, w)",
)


class _Master:
    """Rows are numbered as in `cost_and_constraints`, so row 0 is the cost."""

    def __init__(self, stage: OneStage, uncertainty_set: UncertaintySet, run: Run) -> None:
        self._domains = domains = domain_constraints(stage, uncertainty_set)
        self._domain_rows = 1 + len(stage.program.rows) + np.arange(len(domains.rows))
        if len(domains.rows):
            margins = np.where(domains.is_open, SOLVER_SLACK, 0.0)
            stage = domains.stage.with_constraints(domains.rows + margins, stage.program.cost)
        self.stage, self.uncertainty_set, self.run = stage, uncertainty_set, run
        self.rows = cost_and_constraints(stage.program)
        self.is_uncertain = self.rows.touching(stage.varying)
        pairs, uncertain = self.rows.products(), stage.uncertain
        is_quadratic = pairs.keeping(uncertain[pairs.left] & uncertain[pairs.right]).lengths() > 0
        self._is_affine = ~is_quadratic & ~self.rows.touching(stage.varying & ~uncertain)
        self.builder = ProgramBuilder(stage.certain)
        self._epigraph = self.builder.add_variables(1) if self.is_uncertain[0] else stage.program.cost
        self.builder.cost = self._epigraph
        self.scenarios: list[Floats] = [uncertainty_set.base]
        self._starts, self._has_searched = uncertainty_set.base[None], False
        self._solver = GrowingSolver(run.control)
        self.add_cuts(np.flatnonzero(self.is_uncertain), Rows.of_numbers(np.zeros(len(self.rows))))

    def add_cuts(self, rows: Ints, moves: Rows) -> bool:
        """Adds each of those rows at its own scenario, given as a move from the set's base."""
        scenarios_of = self.uncertainty_set.scenarios
        affine, curved = rows[self._is_affine[rows]], rows[~self._is_affine[rows]]
        copies = [
            self.stage.add_at(self.builder, self.rows[[row]], scenarios_of(moves[[row]])) for row in curved.tolist()
        ]
        cuts = Rows.stacked([self._affine_cuts(self.rows[affine], moves[affine].merged()), *copies])
        of_cost = np.flatnonzero(np.concatenate([affine, curved]) == 0)
        epigraph = repeat_rows(self._epigraph, len(of_cost)).summed(of_cost, len(cuts))
        self.builder.add_rows(cuts - epigraph)
        if (len(self.scenarios) + len(rows)) * self.uncertainty_set.shape.size <= _MOST_KEPT:
            self.scenarios += list(scenarios_of(moves[rows[rows > 0]]))
        return bool(len(rows))

    def _affine_cuts(self, rows: Rows, moves: Rows) -> Rows:
        """g(x, base) + gradient(x)'move for all rows at once, without any dense scenario."""
        stage, width = self.stage, self.stage.program.width
        base = np.zeros(width)
        base[stage.uncertain_columns] = self.uncertainty_set.base
        slopes = partial_derivatives(rows, stage.uncertain)
        slope_keys = slopes.row * width + slopes.column
        move_keys = moves.row * width + stage.uncertain_columns[moves.left]
        _, cell, term = np.intersect1d(slope_keys, move_keys, assume_unique=True, return_indices=True)
        changes = (slopes.formulas[cell] * moves.value[term]).summed(slopes.row[cell], len(rows))
        return rows.fixed(stage.uncertain, base) + changes

    def separate(self, solution: Solution) -> tuple[WorstCases, Ints]:
        """Each row's worst case, and the rows that theirs violates."""
        assert solution.point is not None
        program = self.stage.program
        point = solution.point[: program.width].copy()
        point[self.stage.uncertain_columns] = self.uncertainty_set.base
        tolerances = row_tolerances(program, evaluate_definitions(program, point))
        tolerances = np.nan_to_num(tolerances, posinf=0.0) * _SEPARATION_SHARE
        cost_limit = solution.cost + NOISE * size_of(solution.cost)
        limits = np.concatenate([[cost_limit], tolerances, tolerances[program.equal]])
        if len(self._domain_rows) and (found := self._separate_domains(point, limits)):
            return found
        if self._has_searched:  # the first solution gets an exact value, so that there is a plan
            starts = self._starts
            worst = worst_of(
                program, self.rows, self.stage.uncertain, point, self.uncertainty_set, self.run.solve, starts
            )
            violated = np.flatnonzero(self.is_uncertain & (worst.values > limits))
            if not np.isnan(worst.values[self.is_uncertain]).any() and (worst.is_exact or len(violated)):
                return self._remember(worst), violated
        worst, self._has_searched = self._remember(self.stage.worst(point, self.uncertainty_set, self.run)), True
        if np.isnan(worst.values[self.is_uncertain]).any():
            raise Halted(Status.NOT_CONVERGED, "a rule has no value somewhere in the set")
        return worst, np.flatnonzero(self.is_uncertain & (worst.values > limits))

    def _remember(self, worst: WorstCases) -> WorstCases:
        """Climbing starts from the latest scenarios that a search or a climb has found."""
        latest = self.uncertainty_set.scenarios(worst.moves[worst.searched[:_STARTS]])
        self._starts = np.vstack([latest, self._starts])[:_STARTS]
        return worst

    def _separate_domains(self, point: Floats, limits: Floats) -> tuple[WorstCases, Ints] | None:
        """Cuts where a function leaves its domain or nears a pole, on which a search would fail."""
        program, uncertain, places = self.stage.program, self.stage.uncertain, self._domain_rows
        domains, solve = self.rows[places], self.run.solve
        edges = worst_of(program, domains, uncertain, point, self.uncertainty_set, solve)
        values = np.full(len(self.rows), -np.inf)
        values[0] = np.inf  # the cost is not known yet
        values[places] = np.nan_to_num(edges.values, nan=-np.inf)
        outside = places[values[places] > limits[places]]
        if len(outside):
            return WorstCases(values, edges.moves.summed(places, len(values))), outside

        near = np.flatnonzero(self._domains.is_open & (values[places] > -limits[places]))
        if not len(near):
            return None
        scenarios = self.uncertainty_set.scenarios(edges.moves[near])
        at_edges = values_at(program, self.rows, uncertain, point, scenarios)
        strict = self._domains.rows[near]
        is_pole = values_at(program, strict, uncertain, point, scenarios).diagonal() >= 0
        has_decisions = strict.touching(program.dependents(~uncertain & ~program.defined))
        if (is_pole & ~has_decisions).any():
            note = "a function has no value in one possible outcome, whatever the plan"
            raise Halted(Status.INFEASIBLE, note)
        largest = at_edges.max(axis=0)
        values[1:] = largest[1:]
        violated = np.flatnonzero(self.is_uncertain & (largest > limits + size_of(limits)))
        if len(violated):
            return WorstCases(values, edges.moves[near[at_edges.argmax(axis=0)]]), violated
        if is_pole.any():
            note = "the best plan lies where a function has no value in one outcome"
            raise Halted(Status.NOT_CONVERGED, note)
        return None

    def solve(self) -> Solution:
        """While it is unbounded, solutions within a growing box turn up more scenarios."""
        for radius in _TRUST_BOXES:
            for _ in self.run.rounds:
                program = self.builder.program()
                found = self._solver.solve(program)
                if found.status is not Status.UNBOUNDED:
                    return found
                own = (np.arange(program.width) < self.stage.program.width) & ~program.defined
                lower = np.where(own & np.isinf(program.lower), -radius, program.lower)
                upper = np.where(own & np.isinf(program.upper), radius, program.upper)
                boxed = self.run.solve(replace(program, lower=lower, upper=upper))
                if boxed.status is not Status.OPTIMAL:
                    break
                worst, violated = self.separate(boxed)
                if not self.add_cuts(violated, worst.moves):
                    break
        return Solution(Status.UNBOUNDED)


def solve(stage: OneStage, uncertainty_set: UncertaintySet, run: Run, is_bound: bool = True) -> Answer:
    master, problem = _Master(stage, uncertainty_set, run), uncertainty_set.problem
    names, uncertain_rows = problem.names("unknown")[:MOST_TRACED], np.flatnonzero(master.is_uncertain)
    run.explain(replace(_STEP, before=stage.program.size))

    def subproblem(solution: Solution) -> SubproblemResult:
        assert solution.point is not None
        worst, violated = master.separate(solution)
        traced_rows = violated if len(violated) else uncertain_rows
        scenario = combine_scenarios(worst, traced_rows, uncertainty_set)
        violation = float(worst.values[1:].max(initial=0))
        residual = violation if np.isfinite(violation) else None
        shown = dict(zip(names, scenario.tolist(), strict=False))
        details = Iteration(0, 0, residual=residual, worst_case=shown)
        answer = None
        if worst.is_exact and not violated.any():  # at most row 0, the cost's epigraph
            point = solution.point[: stage.program.width].copy()
            point[stage.uncertain_columns] = combine_scenarios(worst, uncertain_rows, uncertainty_set)
            point = evaluate_definitions(stage.program, point)
            answer = Answer(Status.FEASIBLE, point, float(worst.values[0]))
        return SubproblemResult(answer, lambda: master.add_cuts(violated, worst.moves), details)

    answer = master_subproblem_loop(master.solve, subproblem, run, is_bound)
    if answer.status is Status.INFEASIBLE:
        return replace(answer, defeating=np.array(master.scenarios))
    if answer.status is not Status.UNBOUNDED:
        return answer
    # Only the counterpart can prove that no scenario would bound the objective.
    if counterpart.straightened_obstacle(problem, stage) or counterpart.pieces(stage).too_many.any():
        note = "no outcome was found that limits the objective; bound the decisions"
        return Answer(Status.NOT_CONVERGED, note=note)
    return counterpart.solve(stage, uncertainty_set, run, is_bound)
