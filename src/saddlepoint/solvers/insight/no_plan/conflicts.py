"""An infeasible subsystem for the families that have no single program.

A relaxation that is one program is tried first: the constraints of all players together, those of
one follower, or those that must hold in one sample. Its IIS is one of the model too. Otherwise
whole constraints are filtered by QuickXplain, with the family's own method as the test.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.problem import TOP, Constraint, Problem
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Finding, Status
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.unknowns.shorthands import without_cost
from saddlepoint.model.unknowns.what_if import at_scenario
from saddlepoint.solvers.framework.iis import RelaxableRows, find_iis, quickxplain
from saddlepoint.solvers.insight.no_plan.trials import Trial, without_constraints, without_objective


@dataclass(frozen=True, eq=False)
class Conflict:
    findings: tuple[Finding, ...]
    rows: Mask
    bounded: Mask  # the columns whose bounds take part
    names_bounds: bool = False  # or else any bound in its rows may take part
    samples: Ints | None = None  # those that it needs, if not the whole distribution
    involves_replies: bool = False
    note: str = ""

    @classmethod
    def of_iis(cls, findings: tuple[Finding, ...], problem: Problem) -> "Conflict":
        rows, bounded = np.zeros(len(problem.program.rows), bool), np.zeros(problem.program.width, bool)
        rows[[found.row for found in findings if found.row is not None]] = True
        bounded[[found.column for found in findings if found.column is not None]] = True
        for constraint in problem.constraints:  # one entry may have several rows
            rows[constraint.rows] = np.isin(constraint.entry, constraint.entry[rows[constraint.rows]])
        return cls(findings, rows, bounded, names_bounds=True)

    @classmethod
    def of_everything(cls, problem: Problem) -> "Conflict":
        rows, bounded = ~problem.rows_of("uncertainty"), np.ones(problem.program.width, bool)
        return cls((), rows, bounded, involves_replies=bool(problem.blocks))


def find_conflict(problem: Problem, solve: Solver, trial: Trial) -> Conflict | None:
    if problem.is_random:
        found = None if problem.blocks else _in_samples(problem, solve)
    else:
        found = None if problem.unknown.any() else _among_players(problem, solve)
    return found or _among_statements(problem, trial)


def _plain_part(problem: Problem) -> Problem:
    """Without the cost, and the rows that hold a measure or a dual."""
    program, special = problem.program, np.zeros(problem.program.width, bool)
    for definition in program.definitions:
        special[definition.columns] = definition.function not in FUNCTIONS
    plain = without_constraints(problem, program.rows.touching(program.dependents(special)))
    return replace(plain, program=without_cost(plain.program).pruned())


def _iis_of(problem: Problem, solve: Solver) -> Conflict | None:
    if solve(problem.program).status is not Status.INFEASIBLE:
        return None
    system = RelaxableRows(problem, np.zeros(problem.program.width))
    return Conflict.of_iis(tuple(find_iis(system, solve)), problem)


def _among_players(problem: Problem, solve: Solver) -> Conflict | None:
    if not problem.blocks:
        return None
    plain = _plain_part(problem)
    own = without_constraints(plain, ~np.isin(problem.row_owner, _followers(problem)))
    found = _iis_of(own, solve) or _iis_of(plain, solve)
    if found is None or not len(_followers(problem)):
        return found
    owners = np.append(problem.row_owner[found.rows], problem.owner[found.bounded])
    if not (names := _name_followers(problem, owners)):
        return replace(found, note="the leader's own rules clash, whatever the followers do")
    rules = [finding for finding in found.findings if finding.row is not None] or found.findings
    numbers = sorted({finding.span.line for finding in rules if finding.span})
    lines = f"line{'s' * (len(numbers) > 1)} {listed(numbers)}"
    if len(names) == 1 and np.isin(problem.row_owner[found.rows], _followers(problem)).all():
        return replace(found, note=f"{names[0]} cannot meet its own in {lines}, whatever the leader does")
    followers = listed(names, most=3)
    return replace(found, note=f"nothing that the leader may do leaves {followers} a way to meet {lines}")


def _followers(problem: Problem) -> Ints:
    owners = (block.owners for block in problem.blocks if block.keyword == "follower")
    return np.concatenate([np.zeros(0, np.int64), *owners])


def _name_followers(problem: Problem, owners: Ints) -> list[str]:
    named = (problem.owner_at(owner) for owner in np.intersect1d(owners, _followers(problem)).tolist())
    return [f"`{name}` (line {block.span.line})" for block, name in named]


def _in_samples(problem: Problem, solve: Solver) -> Conflict | None:
    """A constraint without a measure must hold in every sample that has a weight."""
    if len(problem.families) != 1 or "samples" not in problem.families[0].arrays:
        return None
    family, plain = problem.families[0], _plain_part(problem)
    samples = family.arrays["samples"]

    def is_infeasible(chosen: Ints) -> bool:
        return len(chosen) > 0 and solve(_extensive_form(plain, chosen)).status is Status.INFEASIBLE

    possible = np.flatnonzero(family.arrays["weights"] > 0)
    spread = np.abs(samples - np.median(samples, axis=0)).sum(axis=1)
    possible = possible[np.argsort(-spread[possible], kind="stable")]
    if not (is_infeasible(possible[:1]) or is_infeasible(possible)):
        return None
    needed = possible[:1] if is_infeasible(possible[:1]) else quickxplain(possible, is_infeasible)
    found = _iis_of(at_scenario(plain, samples[needed[0]]), solve) if len(needed) == 1 else None
    if found is None:
        return None
    if not (plain.program.pruned_for(plain.program.rows[found.rows]).used() & problem.unknown).any():
        return replace(found, note="this is so in every scenario")
    return replace(found, samples=needed, note=f"scenario {needed[0] + 1} of {len(samples):,} defeats every plan")


def _extensive_form(problem: Problem, chosen: Ints) -> Program:
    program, builder = problem.plan, ProgramBuilder()
    first, shared = problem.decision, np.full(program.width, NONE)
    shared[first] = builder.add_columns(
        int(first.sum()), program.lower[first], program.upper[first], program.integer[first]
    )
    points = np.zeros((len(chosen), program.width))
    points[:, problem.unknown] = problem.families[0].arrays["samples"][chosen]
    builder.add_copies(program, problem.recourse | program.defined, shared, points)
    return builder.program()


def _among_statements(problem: Problem, trial: Trial) -> Conflict | None:
    """Only the top level's constraints can go: without one of its own, a player would choose otherwise."""
    stated = [found for found in problem.constraints if found.keyword == "constraint"]
    stated = [found for found in stated if len(found.rows) and (problem.row_owner[found.rows] == TOP).all()]

    def rows_of(constraints: list[Constraint]) -> Mask:
        mask = np.zeros(len(problem.program.rows), bool)
        for constraint in constraints:
            mask[constraint.rows] = True
        return mask

    def is_infeasible(chosen: Ints) -> bool:
        dropped = rows_of(stated) & ~rows_of([stated[place] for place in chosen])
        return trial(without_objective(without_constraints(problem, dropped)), False).status is Status.INFEASIBLE

    if not stated or any(block.keyword != "follower" for block in problem.blocks):
        return None
    needed = [stated[place] for place in np.sort(quickxplain(np.arange(len(stated)), is_infeasible))]
    if not needed:
        return None
    findings = tuple(Finding("conflict", found.name, found.span, caption=found.caption) for found in needed)
    rows, bounded = rows_of(needed), np.zeros(problem.program.width, bool)
    if not problem.blocks:
        return Conflict(findings, rows, bounded)
    used = problem.program.pruned_for(problem.program.rows[rows]).used()
    names = _name_followers(problem, problem.owner[used]) or _name_followers(problem, _followers(problem))
    lines = listed([f"“{found.caption}” (line {found.span.line})" for found in needed], "or")
    note = f"the best reply of {listed(names, most=3)} always breaks {lines}"
    return Conflict(findings, rows | (problem.row_owner != TOP), bounded, involves_replies=True, note=note)
