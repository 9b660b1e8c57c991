"""`local-ccg`: column-and-constraint generation for nonconvex recourse, by local solves.

    master:      min eta  s.t.  eta >= f(x, y_k, w_k),  g(x, y_k, w_k) <= 0,  h(x, y_k, w_k) = 0  for each w_k
    subproblem:  the worst w among vertices, samples and the local maxima that are climbed from them

Controls and states are copied for each scenario, so no rule has to meet the equations. The plan has a
recourse in every scenario that was tried; nothing is proved of those between. A short global search of
the last master gives a lower bound, and sometimes a better local optimum.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Iteration, Status, Step
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.core.naming import MOST_TRACED, values_by_name
from saddlepoint.solvers.deterministic.local import random_start, smooth_functions
from saddlepoint.solvers.dispatch.dispatch import nonlinear_solver, solve_program
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust import one_stage_methods
from saddlepoint.solvers.robust.infeasibility import explain_infeasibility
from saddlepoint.solvers.robust.local_recourse import LocalRecourse, Response
from saddlepoint.solvers.robust.region import Region

_MOST_VERTICES, _SAMPLES, _CLIMBS = 128, 16, 3
_MOST_ADDED = 2  # scenarios in a round
_STARTS = 6
_SEARCH_SECONDS, _SEARCH_SHARE = 1.0, 0.5  # for a global search: seconds, and of the time so far
_SEARCH_NODES = 5_000
_CLEARLY_BETTER = 1e-4  # a smaller gain may come from the global solver's own tolerance
_STEP = Step(
    "Curved recourse, copied for each outcome",
    "The later decisions are tied by curved rules, so each outcome gets its own copy of them, and a local solver "
    "plans for those outcomes. Corners of the set, samples and a local search then look for one that is worse.",
    exact=False,
    formula=r"g(x, y^k, w^k) \le 0, \quad h(x, y^k, w^k) = 0, \quad k = 1, \ldots, K",
)


class _Master:
    """The first stage, then a copy for each scenario. `known` has each one's whole point in the model's columns."""

    def __init__(self, problem: Problem, first: Floats, run: Run) -> None:
        self._problem, self._run, self.known = problem, run, first[None]
        self._random = np.random.default_rng(run.control.seed)
        self._varying = problem.plan.dependents(problem.unknown | problem.recourse)
        self.is_nominal = problem.objective is not None and problem.objective.criterion == "nominal"
        self.is_infeasible = False  # as the global search proved
        self._build()

    def add(self, points: list[Floats]) -> None:
        self.known = np.vstack([self.known, *points])
        self._build()

    def _build(self) -> None:
        plan, varying = self._problem.plan, self._varying
        is_second = plan.rows.touching(varying)
        first = plan.keeping(~is_second).without_definitions(varying).pinned(varying, np.zeros(plan.width))
        builder, shared = ProgramBuilder(first), np.where(varying, NONE, np.arange(plan.width))
        own = varying & ~self._problem.unknown
        self._columns, costs = builder.add_copies(plan.keeping(is_second), own, shared, self.known)
        if self.is_nominal or len(costs) == 1:
            builder.cost = costs[[0]]
        else:
            builder.cost = builder.add_variables(1)
            builder.add_rows(costs - repeat_rows(builder.cost, len(costs)))
        self.program: Program = builder.program()

    def _start(self) -> Floats:
        start, is_column = np.zeros(self.program.width), self._columns != NONE
        start[-1] = np.nan_to_num(self._problem.plan.cost.at(self.known)).max()
        start[self._columns[is_column]] = np.nan_to_num(self.known[is_column])
        return start

    def _keep(self, point: Floats) -> float:
        """Makes that the master's solution, and gives its cost."""
        plan = self._problem.plan
        self.known = evaluate_definitions(plan, np.where(self._columns == NONE, self.known, point[self._columns]))
        costs = plan.cost.at(self.known)[:, 0]
        return float(costs[0] if self.is_nominal else costs.max())

    def solve_locally(self, start: Floats | None = None) -> float | None:
        """With the integers as they are. The first master, and any that fails, gets several starts."""
        program, is_first = self.program, len(self.known) == 1
        start = self._start() if start is None else start
        lower, upper = (np.where(program.integer, start.round(), end) for end in (program.lower, program.upper))
        solver, found = nonlinear_solver(program, self._run.control), []
        for attempt in range(_STARTS):
            solved = solver.solve(random_start(program, start, self._random) if attempt else start, lower, upper)
            if solved.has_converged and is_feasible_point(program, solved.point):
                found.append(solved.point)
                if not is_first:
                    break
        return self._keep(min(found, key=lambda point: program.cost.at(point)[0])) if found else None

    def search(self, cost: float | None) -> float | None:
        """A short global search. It gives a new cost only if that is clearly less."""
        run = self._run
        control = run.control.within(max(_SEARCH_SECONDS, _SEARCH_SHARE * run.seconds))
        found = solve_program(self.program, replace(control, node_limit=_SEARCH_NODES))
        run.control.check()
        run.update_bound(found.bound if found.status is not Status.UNBOUNDED else -np.inf)
        self.is_infeasible = found.status is Status.INFEASIBLE
        if found.point is None or found.status is Status.UNBOUNDED:
            return None
        if cost is not None and found.cost > cost - _CLEARLY_BETTER * size_of(cost):
            return None
        before, polished = self.known, self.solve_locally(found.point)
        if polished is not None and (cost is None or polished < cost - _CLEARLY_BETTER * size_of(cost) / 2):
            return polished
        self.known = before
        return None


def _trial_scenarios(region: Region, random: np.random.Generator) -> Floats:
    """All vertices if they are few, else some; and points between them, where curved recourse may be worst."""
    vertices = region.vertices(_MOST_VERTICES)
    if vertices is None:
        slopes = random.normal(size=(_SAMPLES, region.size))
        vertices = np.unique(region.uncertainty_set.towards(np.vstack([slopes, -slopes])), axis=0)
    pairs = vertices[random.integers(len(vertices), size=(2, _SAMPLES))]
    shares = random.random((_SAMPLES, 1))
    between = np.vstack([region.start, vertices.mean(axis=0), shares * pairs[0] + (1 - shares) * pairs[1]])
    inside = [point for point in map(region.rounded, between) if region.uncertainty_set.holds(point)]
    return np.unique(np.vstack([vertices, *inside]), axis=0)


def _responses(recourse: LocalRecourse, known: Floats, scenarios: Floats) -> list[Response]:
    """The worst first."""
    found = sorted((recourse.respond(known, each) for each in scenarios), key=lambda r: r.badness, reverse=True)
    climbed = [met for response in found[:_CLIMBS] for met in recourse.climb(known, response)[1:]]
    return sorted(found + climbed, key=lambda response: response.badness, reverse=True)


def _solve(problem: Problem, run: Run) -> Answer:
    uncertainty_set = one_stage_methods.bounded_set(problem, run)
    region, plan = Region(uncertainty_set), problem.plan
    first = np.clip(np.nan_to_num(problem.start), plan.lower, plan.upper)
    first[problem.unknown] = uncertainty_set.nominal
    nominal = np.where(problem.unknown, first, 0.0)
    if not (problem.objective and problem.objective.criterion == "nominal"):
        first[problem.unknown] = region.start
    master, recourse = _Master(problem, first, run), LocalRecourse(problem, region, run.control)
    scenarios = _trial_scenarios(region, np.random.default_rng(run.control.seed))
    run.explain(replace(_STEP, before=plan.size))

    cost: float | None = None
    for number in run.rounds:
        run.phase(f"Round {number}: planning")
        if cost is None and not plan.integer.any():
            cost = master.solve_locally()
        if cost is None and (cost := master.search(None)) is None:
            if master.is_infeasible:
                return explain_infeasibility(problem, master.known[:, problem.unknown], run)
            return run.best_known(Status.NOT_CONVERGED, "no plan was found for the outcomes so far; try a `start`")

        run.phase(f"Round {number}: seeking the worst case")
        tried = _responses(recourse, master.known, np.vstack([master.known[:, problem.unknown], scenarios]))
        limit = np.inf if master.is_nominal else cost + run.control.tolerance * size_of(cost)
        worse = [response.point for response in tried if not response.is_feasible or response.value > limit]
        if tried[0].is_feasible:
            count = len(np.unique([response.point[problem.unknown] for response in tried], axis=0))
            value = cost if master.is_nominal else tried[0].value
            answer = Answer(Status.FEASIBLE, tried[0].point, value, nominal=nominal, outcomes_tried=count)
            if run.incumbent is None or answer.cost < run.incumbent.cost:
                run.offer_incumbent(answer)
        shown = (values_by_name(problem, tried[0].point, role, MOST_TRACED) for role in ("unknown", "decision"))
        details = Iteration(number, 0, worst_case=next(shown), plan=next(shown))
        run.record(run.bound, run.incumbent.cost if run.incumbent else np.inf, details)

        if worse:
            master.add(worse[:_MOST_ADDED])
            cost = None
            continue
        run.phase("Seeking a bound")
        if (cost := master.search(cost)) is None:
            return run.best_known(Status.FEASIBLE)
    return run.best_known(Status.LIMIT, f"worse outcomes still turned up after {len(run.rounds)} rounds")


def _continuous_recourse(problem: Problem) -> str | None:
    if not problem.recourse.any():
        return "it is for recourse, and the model has none"
    integer = problem.program.integer & problem.recourse
    return f"its recourse is continuous, and {needs.column_line(problem, integer)} is whole" if integer.any() else None


def _one_criterion(problem: Problem) -> str | None:
    if problem.objective and problem.objective.criterion == "nominal" and not problem.tie_break:
        return None
    return needs.one_objective(problem)


def _has_states(problem: Problem) -> str | None:
    """Without a curved equation, a linear rule may do, and that is proved safe."""
    plan = problem.plan.inlined()
    later, varying = plan.dependents(problem.recourse), plan.dependents(problem.recourse | problem.unknown)
    equations = plan.rows[plan.equal & plan.rows.touching(later)]
    pairs = equations.products()
    is_curved = equations.touching(plan.defined & varying).any() or (varying[pairs.left] & varying[pairs.right]).any()
    return None if is_curved else "a linear rule is safer"


METHOD = Method(
    "local-ccg",
    "Local search over outcomes",
    Guarantee.LOCAL,
    (needs.robust, _continuous_recourse, needs.full_information, _one_criterion, smooth_functions),
    _solve,
    preferred=(_has_states,),
)
