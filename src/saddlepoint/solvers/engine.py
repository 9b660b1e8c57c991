"""From a job to its result: compile, choose a method, run it, check the answer and report it."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.authoring.hints import read_hints
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.blueprints import build_blueprint
from saddlepoint.model.compiler.compile import compile_source
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.settings import with_settings
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Result, Status, Step
from saddlepoint.model.language.document import parse
from saddlepoint.model.runs.job import (
    BestResponseJob,
    CooperationJob,
    CrossValidationJob,
    ExtremesJob,
    Job,
    OutlineJob,
    PriceOfRobustnessJob,
    Progress,
    ReactionJob,
    StressJob,
    WhatIfJob,
)
from saddlepoint.solvers.attempts import Attempt, choose_method_and_units, result_of, solve_variant
from saddlepoint.solvers.choice import choose_exported_method, read_options
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.options import COMMON_OPTIONS, TIES, Options
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.framework.diagnosis import diagnosis_seconds
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.handover import solve_with_fallbacks
from saddlepoint.solvers.insight import game_questions
from saddlepoint.solvers.insight.forecast import forecast_of
from saddlepoint.solvers.insight.plane import plane_of
from saddlepoint.solvers.insight.robust_questions import answer_robust_question
from saddlepoint.solvers.methods import choices
from saddlepoint.solvers.over_outcomes import (
    answer_over_outcomes,
    exact_extensive_form,
    outcomes_for,
    solve_over_outcomes,
)
from saddlepoint.solvers.recentring import solve_aside
from saddlepoint.solvers.scaling.centring import expand_far_squares
from saddlepoint.solvers.stochastic.extensive import build_extensive_form, has_outcomes

Report = Callable[[Progress], None]
_TIME_LIMIT_LINE = re.compile(r"^[^\S\n]*option[^\S\n]+time_limit[^\S\n]*=\s*.+", re.MULTILINE)
_NO_CLUSTER = Step(
    "The cluster was not used",
    "This method solves the model in one piece. `l-shaped` shares its scenarios out, and a sweep its points.",
)


def warm_up() -> None:
    """Loads what nearly every solve needs."""
    import saddlepoint.solvers.backends.highs  # noqa: F401

    parse("var x")


def solve(
    job: Job,
    report: Report = lambda _: None,
    stop: Callable[[], bool] = lambda: False,
) -> Result:
    started = time.perf_counter()
    try:
        compiled, problem, scope = _compile_in_scope(job, report, stop)
        if has_outcomes(problem):
            with np.errstate(all="ignore"):
                return _solve_with_outcomes(job, compiled, problem, scope, report, stop, started)
        method, scaling = choose_method_and_units(expand_far_squares(problem), compiled.method, compiled.options)
        options = read_options(method, compiled.options)
        run = Run(scaling.original, options, report, stop, started, sends_answers=True)
        if job.scheduler is not None:
            _use_cluster(job.scheduler, run)
        with np.errstate(all="ignore"):
            if isinstance(job, WhatIfJob | PriceOfRobustnessJob | OutlineJob | ExtremesJob):
                return answer_robust_question(job, run, lambda problem: solve_aside(problem, method, run))
            if isinstance(job, BestResponseJob | ReactionJob | CooperationJob):
                return game_questions.answer_game_question(job, run)
            if isinstance(job, StressJob | CrossValidationJob):
                return _run_study(job, method, run)
            attempt = solve_with_fallbacks(problem, method, scaling, run, compiled)
            if attempt.status is Status.INFEASIBLE:
                result = _explain_no_plan(attempt, problem, scope if job.traces_data else None, run)
            else:
                result = result_of(attempt, run)
            point = attempt.found.answer.point if result.values else None
            point = None if point is None else run.centring.units.restore(point)
            blueprint = build_blueprint(scope, problem, read_hints(scope.document)) if result.values else None
            result = replace(result, plane=plane_of(run.written, point, run.trace), blueprint=blueprint)
            forecast = forecast_of(result, run, lambda fixed, aside: solve_aside(fixed, method, aside))
            return replace(result, forecast=forecast)
    except Halted as halt:
        return Result(halt.status, "The question was left unanswered.")
    except InputError as error:
        return replace(Result.refusal(error), seconds=time.perf_counter() - started)


def _solve_with_outcomes(
    job: Job, compiled: Job, problem: Problem, scope: Scope, report: Report, stop: Callable[[], bool], started: float
) -> Result:
    """Leaders or players under `random` unknowns."""
    if isinstance(job, WhatIfJob | PriceOfRobustnessJob | OutlineJob | ExtremesJob | CrossValidationJob):
        raise fault("the question is for one decision maker, and this model has several; use a stress test.")
    if not isinstance(job, StressJob | BestResponseJob | ReactionJob | CooperationJob):
        result = solve_over_outcomes(problem, compiled, report, stop, started)
        blueprint = build_blueprint(scope, problem, read_hints(scope.document)) if result.values else None
        return replace(result, blueprint=blueprint)
    form = build_extensive_form(problem, outcomes_for(problem, compiled))
    method = choose_method_and_units(expand_far_squares(form.problem), compiled.method, compiled.options)[0]
    run = Run(problem, read_options(method, compiled.options), report, stop, started)
    return _run_study(job, method, run) if isinstance(job, StressJob) else answer_over_outcomes(job, form, method, run)


def _explain_no_plan(attempt: Attempt, problem: Problem, scope: Scope | None, run: Run) -> Result:
    from saddlepoint.solvers.insight.no_plan.explanation import explain_no_plan  # a model with a plan never loads it

    control = run.control.within(diagnosis_seconds(run))  # one budget for the conflict and the numbers behind it
    whole = run.control
    if scope and scope.declarations:  # a long list of rules must leave time for the number
        run.control = control.within(control.seconds_left / 2)
    result, run.control = result_of(attempt, run), whole
    solve = partial(solve_variant, method=attempt.method, run=run)
    return explain_no_plan(result, problem, scope, run, control, solve)


def _use_cluster(address: str, run: Run) -> None:
    from saddlepoint.solvers.studies.cluster import Cluster
    from saddlepoint.solvers.studies.cluster_workers import ClusterWorkers

    cluster = Cluster(address)

    def start_workers() -> ClusterWorkers:
        run.steps = [step for step in run.steps if step is not _NO_CLUSTER]
        return ClusterWorkers(cluster, run.explain)

    run.explain(_NO_CLUSTER)
    run.start_workers = start_workers


def _run_study(job: StressJob | CrossValidationJob, method: Method, run: Run) -> Result:
    # They load scipy, which a plain solve may not need.
    from saddlepoint.solvers.studies import cross_validation, stress

    if isinstance(job, StressJob):
        return stress.run_stress_test(job, run, lambda problem: solve_aside(problem, method, run))
    return cross_validation.cross_validate(job, run, lambda problem: solve_aside(problem, method, run))


def reformulate(job: Job) -> tuple[Problem, Program]:
    """The one program that the job's method would solve. Its first columns are the model's own."""
    try:
        compiled, problem = compile_job(job)
        if has_outcomes(problem):
            problem = exact_extensive_form(problem, compiled)
        problem = expand_far_squares(problem)
        method = choose_exported_method(problem, compiled.method)
        options = read_options(method, compiled.options)
        run = Run(problem, options, lambda _: None, lambda: False, time.perf_counter())
        if method.form is None:
            raise _no_single_program(method, run.problem)
        with np.errstate(all="ignore"):
            return run.problem, method.form(run.problem, run)
    except Halted as halt:
        why = halt.note or "time ran out"
        raise fault(f"the model could not be rewritten, as {why}.") from None


def _no_single_program(method: Method, problem: Problem) -> InputError:
    fitting = [f"`{c.method.name}`" for c in choices(problem) if c.reason is None and c.method.form]
    mend = f"use {listed(fitting, 'or', 20)}" if fitting else "no method for this model does"
    text = f"the method `{method.name}` makes no single program in the model's decisions; {mend}."
    return fault(text)


def compile_job(
    job: Job,
    report: Report = lambda _: None,
    stop: Callable[[], bool] = lambda: False,
) -> tuple[Job, Problem]:
    """The job with its settings, tables and options taken in, and its problem.

    This is the one place that hands the compiler a solver, for `copositive(M)`. Its search raises
    `Halted` on Stop and at the job's time limit.
    """
    return _compile_in_scope(job, report, stop)[:2]


def _written_time_limit(source: Source) -> str | None:
    """Found without parsing the rest, since that is part of what the limit must cover."""
    line = _TIME_LIMIT_LINE.search(source.text)
    return parse(line[0]).options.get("time_limit") if line else None


def _compile_in_scope(job: Job, report: Report, stop: Callable[[], bool]) -> tuple[Job, Problem, Scope]:
    started = time.perf_counter()
    report(Progress("Reading the model", time_limit=_written_time_limit(job.source)))
    source = with_settings(job.source, job.settings, job.fixes)

    def search(program: Program) -> Solution:
        given = {**parse(source.text).options, **job.options}
        limit = Options(COMMON_OPTIONS, given).number("time_limit", np.inf)
        control = SolveControl(lambda: Status.CANCELLED if stop() else None)
        control = control.within(started + limit - time.perf_counter())
        return require_conclusive(solve_program(program, control))

    compilation = compile_source(source, search)
    problem = compilation.complete_problem()
    options = {**compilation.scope.document.options, **job.options}
    if "ties" in options and any(block.keyword == "follower" for block in problem.blocks):
        problem = replace(problem, is_pessimistic=TIES.read(options["ties"]) == "pessimistic")
    method = job.method or options.get("method")
    options.pop("method", None)
    compiled = Job(replace(source, files=compilation.scope.files), method, options)
    report(Progress("Choosing a method", job=compiled))
    return compiled, problem, compilation.scope
