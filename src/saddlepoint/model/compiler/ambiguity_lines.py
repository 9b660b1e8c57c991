"""Faults of `ambiguity`, `event` and `given` that only show beside the other statements."""

from collections.abc import Iterator

from saddlepoint.model.base.diagnostics import Diagnostic
from saddlepoint.model.core.problem import Named, Problem
from saddlepoint.model.distributions.measures import measure_columns


def ambiguity_faults(problem: Problem) -> Iterator[Diagnostic]:
    for culprit, text in _faults(problem):
        yield Diagnostic(f"`{culprit.name}` {text}", culprit.span, culprit.name)


def _faults(problem: Problem) -> Iterator[tuple[Named, str]]:
    if not problem.has_stated_family:
        return
    program, lines = problem.program, [line for line in problem.constraints if line.bounds_means]
    first = problem.regimes or lines[0]
    if not problem.is_random:
        yield first, "describes probabilities, and no unknown has any; declare one with `random`."
        return
    if problem.families:
        yield first, "describes the distribution, and so does a `distribution` line; keep one of the two."
        return
    if problem.blocks:
        yield first, "is for one decision maker; give several a `distribution` line with `scenarios` instead."
        return
    measured, decided = measure_columns(program), program.dependents(problem.decision | problem.recourse)
    bare = program.without_definitions(measured).dependents(problem.unknown)
    for line in (line for line in problem.constraints if line.keyword == "uncertainty"):
        rows = program.rows[line.rows]
        measures = [part for part in program.pruned_for(rows).definitions if measured[part.columns].any()]
        if not line.bounds_means:
            if measures:
                yield line, "bounds an expectation, but describes the support; begin it with `ambiguity`."
        elif rows.touching(decided).any():
            yield line, "holds a decision, but describes the distribution alone; use data in its place."
        elif any(part.function != "expect" for part in measures):
            yield line, "can bound only `expect(…)`; for the chance of a region, make that a regime of an `event`."
        elif any(part.arguments.touching(program.dependents(measured)).any() for part in measures):
            yield line, "has an `expect` inside another, which is not convex; put the mean there as data."
        elif rows.touching(bare).any():
            yield line, "holds an unknown outside `expect(…)`; put it inside, or begin the line with `uncertainty`."
