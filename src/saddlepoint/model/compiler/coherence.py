"""Faults that only show when the statements are seen together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import Diagnostic
from saddlepoint.model.base.limits import LARGEST_CONSTANT
from saddlepoint.model.base.phrases import listed, number
from saddlepoint.model.compiler.ambiguity_lines import ambiguity_faults
from saddlepoint.model.core.problem import Named, Problem
from saddlepoint.model.distributions.ambiguity_sets import family_for
from saddlepoint.model.distributions.measures import measure_columns
from saddlepoint.model.games.markets import is_settled
from saddlepoint.model.unknowns.shape import contains


def _about(culprit: Named, text: str) -> Diagnostic:
    return Diagnostic(f"`{culprit.name}` {text}", culprit.span, culprit.name)


def incoherences(problem: Problem, is_mixed: bool = False) -> Iterator[Diagnostic]:
    if not (problem.decision | problem.recourse).any():
        yield Diagnostic("the model has nothing to decide; add a line such as `var x >= 0`.", kind="empty")
    yield from _unknowns(problem, is_mixed)
    yield from _blocks(problem)
    yield from ambiguity_faults(problem)
    if problem.is_random and problem.families:
        yield from _samples(problem)
        yield from _measured_lines(problem)
    for definition in problem.program.definitions:
        numbers = np.abs(np.concatenate([definition.arguments.value, definition.arguments.constant]))
        if not np.isfinite(numbers).all():
            yield Diagnostic("this function of a decision holds an infinite number; mend the data.", definition.span)
        elif numbers.max(initial=0) >= LARGEST_CONSTANT:
            yield Diagnostic("this function holds a number that no solver can take; use larger units.", definition.span)


def _unknowns(problem: Problem, is_mixed: bool) -> Iterator[Diagnostic]:
    unknowns = problem.having("unknown")
    if not unknowns:
        for variable in problem.having("recourse"):
            yield _about(variable, "waits for unknowns, but there are none; declare one, or remove `recourse`.")
    yield from _sets(problem)
    if problem.is_random and is_mixed:
        yield _about(unknowns[-1], "mixes `uncertain` with `random`; give the model one kind of unknown.")
    elif problem.is_random and not (problem.families or problem.has_stated_family):
        yield replace(
            _about(unknowns[0], f"has no distribution; add a line `distribution {unknowns[0].name} ~ …`."),
            kind="unfinished",
        )


def _sets(problem: Problem) -> Iterator[Diagnostic]:
    program = problem.program
    roles = problem.decision, problem.recourse, problem.unknown
    is_early, is_late, is_uncertain = (program.rows.touching(program.dependents(role)) for role in roles)
    for rule in (rule for rule in problem.constraints if rule.keyword == "uncertainty" and not rule.bounds_means):
        if is_late[rule.rows].any():
            mend = "remove `recourse` from that decision, or take it out of this line"
            yield _about(rule, f"holds a decision that waits for the outcome, and so cannot shape it; {mend}.")
        elif is_early[rule.rows].any() and not is_uncertain[rule.rows].any():
            yield _about(
                rule, "holds decisions and no unknown; add the unknown that it limits, or make it a `constraint`."
            )
        elif is_early[rule.rows].any() and problem.is_random:
            yield _about(
                rule,
                "holds a decision, which a distribution cannot follow; use `uncertain` unknowns, or a `param` here.",
            )


def _samples(problem: Problem) -> Iterator[Diagnostic]:
    random = problem.having("unknown")[0]
    for family in (family for family in problem.families if "samples" in family.arrays):
        for place in np.flatnonzero(~contains(problem.support, family.arrays["samples"]))[:1].tolist():
            shown = ", ".join(map(number, family.arrays["samples"][place, :6]))
            names = listed([f"`{each.name}` (line {each.span.line})" for each in problem.having("unknown")])
            text = f"sample {place + 1} ({shown}) is outside the support of {names}"
            yield Diagnostic(f"{text}; widen that, or drop the sample.", family.span, random.name)


def _measured_lines(problem: Problem) -> Iterator[Diagnostic]:
    program, is_chance = problem.program, np.zeros(problem.program.width, bool)
    for definition in program.definitions:
        is_chance[definition.columns] = definition.function == "prob"
    held = program.dependents(measure_columns(program))
    lines = [(goal, goal.rows) for goal in problem.objectives] + [
        (r, program.rows[r.rows]) for r in problem.constraints
    ]
    for line, rows in ((line, rows) for line, rows in lines if rows.touching(held).any()):
        family = family_for(problem, line.name)
        if family is None:
            yield replace(
                _about(line, "has no distribution; add a `distribution` line without `for`, or one for it."),
                kind="unfinished",
            )
        elif line not in problem.objectives:
            alone = rows[(rows.lengths() == 1) & rows.touching(is_chance) & ~rows.quadratic()]
            levels, is_sampled = (
                -alone.constant / alone.value + 0.0,
                "samples" in family.arrays and family.name not in ("moments", "wasserstein"),
            )
            for level in levels[(levels < 0) | (levels > 1) | ((levels % 1 == 0) & (not is_sampled))][:1]:
                yield _about(
                    line, f"compares a probability with {number(level)}; use a number between 0 and 1, such as 0.95."
                )


def _blocks(problem: Problem) -> Iterator[Diagnostic]:
    keywords = {block.keyword for block in problem.blocks}
    if not keywords:
        for rule in problem.constraints:
            if rule.keyword == "shared":
                yield _about(rule, "is shared, but there are no players; make it a `constraint`.")
    if "player" in keywords and len(keywords) > 1:
        block = next(block for block in problem.blocks if block.keyword == "player")
        yield _about(block, "is a player among leaders or followers; make it a `leader` or a `follower`.")
    for block in problem.blocks:
        if len(block.owners) and not np.isin(block.owners, problem.owner).any():
            yield replace(_about(block, "has nothing to decide; give the block a `var`."), kind="unfinished")
    if keywords == {"player"}:
        for variable in problem.having("decision", "recourse"):
            if len(variable.columns) and not problem.owner[variable.columns].any() and not is_settled(problem):
                mend = (
                    "move it into a block, make it a `let`, or give each entry a pair or an equation outside the blocks"
                )
                yield _about(variable, f"belongs to no player; {mend}.")
        if problem.objective:
            yield _about(problem.objective, "belongs to no player; move it into a block, or begin it with `then`.")
