"""`saddlepoint stress`."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from saddlepoint.cli import console
from saddlepoint.cli.answer import print_result
from saddlepoint.cli.console import Exit
from saddlepoint.cli.jobs import with_solver
from saddlepoint.cli.progress import ProgressLine
from saddlepoint.cli.solve import stop_on_interrupt
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.base.source import read_bytes
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.core.stress import Trial
from saddlepoint.model.runs.job import Job, Progress
from saddlepoint.model.runs.result_json import Json
from saddlepoint.model.runs.studies import stress_study
from saddlepoint.solvers.engine import compile_job
from saddlepoint.solvers.studies import radius, stress_summary
from saddlepoint.solvers.studies.executor import LocalPool
from saddlepoint.solvers.studies.grid import read_variation
from saddlepoint.solvers.studies.requests import cross_validation_job, stress_job
from saddlepoint.storage.library import Library, LibraryError, Run
from saddlepoint.views.common.columns import align


def run_stress(arguments: Namespace) -> int:
    _check_flags(arguments)
    try:
        with closing(Library(arguments.library)) as library:
            run = library.load(arguments.id)
    except LibraryError as error:
        raise fault(str(error)) from error
    run = replace(run, job=with_solver(run.job, arguments.solver))
    return _choose_radius(run, arguments) if arguments.radius is not None else _stress(run, arguments)


def _check_flags(arguments: Namespace) -> None:
    given = [flag for flag in ("samples", "draw", "spread", "data") if getattr(arguments, flag) is not None]
    if arguments.radius is not None and given:
        raise fault(f"`--radius` uses the model's own samples, so `--{given[0]}` has no part in it; leave one out.")
    if arguments.data and len(given) > 1:
        raise fault(f"`--data` uses the file's rows as they are, so `--{given[0]}` has no part in it; leave one out.")
    if arguments.sheet and not arguments.data:
        raise fault("`--sheet` names a sheet of held-back data; add `--data FILE`.")
    if arguments.folds and arguments.radius is None:
        raise fault("`--folds` is for choosing a radius; add `--radius`.")


def _solve_all(jobs: Sequence[Job]) -> list[Result]:
    results = [Result(Status.CANCELLED, "Stopped.")] * len(jobs)
    with stop_on_interrupt() as stop, closing(ProgressLine()) as line:
        pool = LocalPool(on_phase=lambda phase: line.update(Progress(phase)))
        for place, finished in pool.run(dict(enumerate(jobs)), stop):
            if finished.result.status is not Status.CANCELLED:
                results[place] = finished.result
    return results


def _stress(run: Run, arguments: Namespace) -> int:
    data = (arguments.data.name, read_bytes(arguments.data)) if arguments.data else None
    drawing = arguments.samples or 1000, arguments.seed, arguments.draw or "model", arguments.spread or 1.0
    [result] = _solve_all([stress_job(run.job, run.result, *drawing, data, arguments.sheet)])
    if (stress := result.stress) is None:
        return print_result(result, None, arguments.json)
    try:
        with closing(Library(arguments.library)) as library:
            library.save_stress(stress_study(run.job.source, run.result, stress), run.id)
    except LibraryError as error:
        console.warn(f"This stress test was not saved. {error}")
    if arguments.json:
        naive = stress.naive and _public(stress.naive) | {"values": stress.naive_plan}
        about = {"id": run.id, "message": result.message, "samples": len(stress.plan.values), "seed": arguments.seed}
        more = {"naive": naive, "gain": stress.gain, "origin": stress.origin, "notes": stress.notes}
        console.say_json(about | _public(stress.plan) | more | {"clipped": stress.clipped})
    else:
        heading = ("", stress_summary.PLAN, *[stress_summary.NAIVE] * bool(stress.naive))
        table = align([heading, *stress_summary.stress_rows(stress, result.goal)], "<" * len(heading))
        notes = f"The outcomes are {stress.origin}.", stress_summary.gain_in_words(stress, result.goal), *stress.notes
        console.say("\n".join([result.message, "", *table, "", *filter(None, notes)]))
    return Exit.OK


def _public(trial: Trial) -> Json:
    keys = (
        "mean",
        "mean_interval",
        "tail",
        "worst",
        "violation_rate",
        "violation_interval",
        "breaches",
        "averages",
        "score",
    )
    return {key: getattr(trial, key) for key in keys}


def _choose_radius(run: Run, arguments: Namespace) -> int:
    given = radius.read_radii(read_variation(f"radius={arguments.radius}")) if arguments.radius else None
    family = radius.family_to_tune(compile_job(run.job)[1])
    radii = given or radius.default_radii(family)
    results = _solve_all(
        [cross_validation_job(run.job, value, arguments.folds or 5, arguments.seed) for value in radii]
    )
    if all(result.diagnostics for result in results):
        raise InputError(*results[0].diagnostics)
    pairs = list(zip(radii, results, strict=True))
    trials = {value: result.stress.plan for value, result in pairs if result.stress}
    goal = next((result.goal for result in results if result.stress), None)
    is_stopped = any(result.status is Status.CANCELLED for result in results)
    best = None if is_stopped else radius.choose_radius(trials, goal)
    message = "Stopped before every radius was tried." if is_stopped else radius.choice_in_words(trials, goal)
    if arguments.json:
        listed = [_tried(value, result) for value, result in pairs]
        figures = _public(trials[best]) if best is not None else {}
        console.say_json({"id": run.id, "message": message, "radius": best, **figures, "radii": listed})
    else:
        rows = [(number(value), *radius.table_cells(result)) for value, result in pairs]
        console.say("\n".join([message, "", *align([radius.HEADINGS, *rows], ">>><")]))
    return Exit.NO_ANSWER if best is None else Exit.OK


def _tried(value: float, result: Result) -> Json:
    figures = _public(result.stress.plan) | {"keeps_rules": result.stress.plan.is_sound} if result.stress else {}
    return {"radius": value, "status": result.status.value, "message": result.message, **figures}
