"""A large MPEC of linear followers, one independent part at a time.

    min Σ_k F_k(z_k)   s.t.   z_k in Z_k for each k      =      Σ_k min { F_k(z_k) : z_k in Z_k }

One search over all parts multiplies their trees, and one for each adds them. Each part also gets a
strong-duality cut of its own, which is tighter than their sum. The first incumbent is the leader's
start, or its choice nearest to doing nothing, and each solved part takes its place in that.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.bilevel.incumbents import conclude_search, update_incumbent
from saddlepoint.solvers.bilevel.responses import verify_response
from saddlepoint.solvers.bilevel.single_level import SingleLevel
from saddlepoint.solvers.complementarity.branching import BRANCHING, solve_mpec
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import STOPPED, Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.dispatch.parts import independent_parts
from saddlepoint.solvers.dispatch.substitution import DUALITY_CUT, duality_cut
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.complementarity import mpec_of
from saddlepoint.solvers.rewrites.kkt.joint import KktSystem
from saddlepoint.solvers.rewrites.kkt.single import Conditions

_PARTS = Step(
    "Independent parts",
    "No rule or objective term joins the parts, so each is searched alone, and their values and bounds add up.",
    formula=r"\min_z \sum_k F_k(z_k) = \sum_k \min_{z_k} F_k(z_k)",
)
_LEAST_PAIRS = 60  # below which one search is quick enough
_MOST_STARTING, _STARTING_SHARE = 3.0, 0.25  # seconds, and of the time that is left
_STARTING_GAP = 1e-3  # a start needs a true best response, but not the leader's very best among ties
_FINER = 0.1  # of the tolerance, for each part, as their gaps add up


def solve_separably(single_level: SingleLevel, program: Program, system: KktSystem, run: Run) -> Answer | None:
    """None if the program is small or in one piece, or some part has no optimum. An incumbent may be left."""
    is_exact = single_level.has_linear_conditions and single_level.is_convex and not single_level.problem.tie_break
    if not is_exact or (~system.conditions.equal).sum() < _LEAST_PAIRS or program.cones or program.indicators:
        return None
    best = _start(single_level, run)
    column_part, row_part = _parts(program, system)
    numbers = np.unique(column_part)
    if len(numbers) < 2:
        return None
    run.explain(_PARTS, DUALITY_CUT, BRANCHING)
    control = replace(run.control.quiet(), tolerance=_FINER * run.control.tolerance)
    has_start, point = best is not None, np.zeros(program.width) if best is None else best
    rows, constant = len(single_level.level.binds), float(program.cost.constant[0])
    parts = [_extract(program, system, column_part == k, row_part == k, rows, control) for k in numbers.tolist()]
    bounds = np.array([_relaxed_bound(part, control) for part in parts])
    for place, part in enumerate(parts):
        run.record(constant + float(bounds.sum()), run.incumbent.cost if run.incumbent else np.inf)
        run.phase(f"Searching part {place + 1} of {len(parts)}")
        own, found = column_part == numbers[place], solve_mpec(part, control)
        if found.status not in (Status.OPTIMAL, *STOPPED):
            return None
        bounds[place] = max(bounds[place], found.bound)
        run.update_bound(constant + float(bounds.sum()))
        if found.point is not None and (not has_start or found.cost < part.cost.at(point[own])[0]):
            point[own] = found.point
            if has_start or part is parts[-1]:
                update_incumbent(single_level.answer(Solution(Status.FEASIBLE, point.copy())), run)
        if found.status in STOPPED:
            raise Halted(found.status)
    whole = Solution(Status.OPTIMAL, point, bound=constant + float(bounds.sum()))
    answer = conclude_search(verify_response(single_level, whole, run), whole, run)
    return answer if answer.status is Status.OPTIMAL else None


def _relaxed_bound(part: Program, control: SolveControl) -> float:
    """What is known of a part that a Stop leaves unsearched."""
    control.check()
    relaxation = mpec_of(part).rest.relaxed()
    found = solve_program(relaxation, control) if relaxation.is_linear else None
    return found.bound if found and found.status is Status.OPTIMAL else -np.inf


def _start(single_level: SingleLevel, run: Run) -> Floats | None:
    """A point of the MPEC, if one is found quickly. It becomes the incumbent."""
    problem, model = single_level.problem, single_level.problem.program
    choice = np.nan_to_num(problem.start).clip(model.lower, model.upper)
    choice = np.where(model.integer, choice.round(), choice)
    if ((choice < model.lower) | (choice > model.upper))[single_level.upper_level].any():
        return None
    control = run.control.quiet().within(min(_MOST_STARTING, _STARTING_SHARE * run.control.seconds_left))
    control = replace(control, tolerance=max(control.tolerance, _STARTING_GAP))
    with suppress(Halted):
        kept = np.ones(len(model.rows), bool)
        found = single_level.solve(model.cost, kept, single_level.upper_level, choice, control)
        if found.status is Status.OPTIMAL and found.point is not None:
            update_incumbent(verify_response(single_level, found, run), run)
            return found.point[: single_level.program.width].copy()
    return None


def _parts(program: Program, system: KktSystem) -> tuple[Ints, Ints]:
    """The part of each column and row. What holds no follower's decision goes with the first."""
    ties = [part.arguments + Rows.of_columns(part.columns[part.group]) for part in program.definitions]
    conditions = system.conditions
    ties += [conditions.rows + Rows.of_columns(conditions.multipliers)]
    ties += [system.stationarity + Rows.of_columns(system.columns)]
    column_part, row_part = independent_parts(replace(program, rows=Rows.stacked([program.rows, *ties])))
    numbers, row_part = np.unique(column_part[system.columns]), row_part[: len(program.rows)]
    column_part, row_part = (np.where(np.isin(part, numbers), part, numbers[0]) for part in (column_part, row_part))
    return column_part, row_part


def _extract(
    program: Program, system: KktSystem, own: Mask, rows: Mask, model_rows: int, control: SolveControl
) -> Program:
    """One part in its own columns, with its strong-duality cut."""
    control.check()
    cost = program.cost.keeping(own[program.cost.left]).varying()
    part = extract_subprogram(replace(program.keeping(rows), cost=cost), own, np.zeros(program.width))
    places, conditions = np.where(own, np.cumsum(own) - 1, NONE), system.conditions
    decisions, kept = own[system.columns], own[conditions.multipliers]
    inner = KktSystem(
        places[system.columns[decisions]],
        system.stationarity[decisions].mapped(places),
        Conditions(conditions.rows[kept].mapped(places), conditions.equal[kept], places[conditions.multipliers[kept]]),
        Rows.of_numbers([]),
        system.is_nonlinear[kept],
        system.source[kept],
    )
    builder = ProgramBuilder(part)
    builder.add_rows(duality_cut(part, inner, int(rows[:model_rows].sum()), control))
    return builder.program()
