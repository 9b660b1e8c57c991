"""The worst case over a product of small polytopes, such as a budget for each hour, with no MILP.

A block policy (`block_policy.py`) bounds max_w Q(w) from above. Its multipliers point to a vertex of each
factor, and Q there bounds it from below. If no coupling row binds, the two meet. Otherwise the factors that
such a row joins are merged, for as long as their vertices stay few.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import extract_subprogram
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE
from saddlepoint.model.unknowns.polytopes import distinct_rows, vertices
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.parts import independent_parts
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.robust.block_policy import BlockPolicy, Factor
from saddlepoint.solvers.robust.presolve import presolve_recourse
from saddlepoint.solvers.robust.recourse import Recourse, RecourseSolution
from saddlepoint.solvers.robust.region import Region

_MOST_VERTICES = 300  # of one factor, or of factors that were merged
_MOST_MERGES = 6
STEP = Step(
    "The worst case part by part",
    "The set falls into independent parts. If each part of the recourse answers only its own part of the set, one "
    "linear program gives a cost that no outcome can pass. An outcome that reaches that cost is the worst.",
    formula=r"\max_{w \in W} Q(x, w) \le \min_y \sum_t \max_{v \in \mathrm{vert}(W_t)} d_t^\top y_{tv}",
)


def factors_of(region: Region) -> list[Factor] | None:
    """None unless the set is a product of several polytopes, each with few vertices."""
    program = region.program
    if not program.is_linear:
        return None
    lower, upper = propagate_bounds(program)
    column_part, row_part = independent_parts(program)
    numbers = np.unique(column_part[: region.size]).tolist()
    if len(numbers) < 2 or not np.isfinite(upper - lower).all():
        return None
    boxed, factors = replace(program, lower=lower, upper=upper), []
    for number in numbers:
        part = extract_subprogram(boxed.keeping(row_part == number), column_part == number, lower)
        found = vertices(part, _MOST_VERTICES)
        if found is None or not len(found) or (np.abs(found - found.round())[:, part.integer] > NOISE).any():
            return None
        parameters = np.flatnonzero(column_part[: region.size] == number)
        factors.append(Factor(parameters, distinct_rows(found[:, : len(parameters)])))
    return factors


def worst_by_parts(
    recourse: Recourse, known: RecourseSolution, factors: list[Factor], region: Region, control: SolveControl
) -> tuple[RecourseSolution, bool]:
    """The worst scenario found, with any bound as its `ceiling`, and whether that settles the matter."""
    # Half of the gap is for the bound's own search.
    inner = replace(control, tolerance=control.tolerance / 2)
    program, ceiling = presolve_recourse(recourse.program, region.size), np.inf
    factors = [_undominated(factor, program) for factor in factors]
    for _ in range(_MOST_MERGES):
        policy = BlockPolicy(program, factors, inner).solve(known.gradient)
        if policy is None:
            break
        if policy.scenario is None:
            # Either a scenario has no recourse, or the blocks cannot do without one another.
            violated = BlockPolicy(recourse.phase_one.program, factors, inner).solve(known.gradient)
            if violated and violated.scenario is not None:
                found = recourse.solve_at(region.rounded(violated.scenario))
                if found.cost == np.inf:
                    return found, True
            links = violated.links if violated else ()
        else:
            found = recourse.alternating_search(region.rounded(policy.scenario), region)
            known, ceiling = found if found.cost > known.cost else known, min(ceiling, policy.cost)
            if known.cost == np.inf or control.closes(known.cost, ceiling):
                return replace(known, ceiling=max(ceiling, known.cost)), True
            links = policy.links
        merged = _merge(factors, links)
        if len(merged) == len(factors):
            break
        factors = merged
    return known, False


def _undominated(factor: Factor, program: Program) -> Factor:
    """A vertex is left out if another makes every row and the cost at least as bad."""
    rows = Rows.stacked([program.cost, program.rows, -program.rows[program.equal]])
    harms, helps = (np.isin(factor.parameters, rows.left[rows.value * side > 0]) for side in (1, -1))
    signed = np.hstack([factor.vertices[:, harms], -factor.vertices[:, helps]])
    covers = (signed[:, None] >= signed[None] - EXACT * np.abs(signed).max(axis=0)).all(axis=2)
    is_beaten = (covers & (~covers.T | np.tri(len(signed), k=-1, dtype=bool).T)).any(axis=0)
    return Factor(factor.parameters, factor.vertices[~is_beaten])


def _merge(factors: list[Factor], links: tuple[list[int], ...]) -> list[Factor]:
    owner, merged = list(range(len(factors))), dict(enumerate(factors))
    for link in links:
        numbers = sorted({owner[number] for number in link})
        joined = [merged[number] for number in numbers]
        if len(joined) < 2 or np.prod([float(len(factor.vertices)) for factor in joined]) > _MOST_VERTICES:
            continue
        combinations = np.array([np.concatenate(each) for each in product(*(factor.vertices for factor in joined))])
        for number in numbers:
            del merged[number]
        merged[numbers[0]] = Factor(np.concatenate([factor.parameters for factor in joined]), combinations)
        owner = [numbers[0] if number in numbers else number for number in owner]
    return list(merged.values())
