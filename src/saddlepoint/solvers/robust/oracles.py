"""Exact searches for a plan's worst case."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, runs
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import exceeds
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, row_maxima, solve_program
from saddlepoint.solvers.rewrites.kkt.big_m import Faces, add_optimality, faces_of
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.robust.budget_vertices import vertex_levels
from saddlepoint.solvers.robust.recourse import Outcome, Recourse
from saddlepoint.solvers.robust.region import Region
from saddlepoint.solvers.robust.search import Bounds, Search

_FEW_CORNERS, _MOST_CORNERS = 150, 3_000
_DUAL_FORM = r"\max_{w \in W} \min_y c^\top y = \max_{w \in W,\; \pi \in \Pi} \pi^\top (h + C w)"
STEPS = {
    "vertices": Step(
        "The worst case from the set's corners",
        "The cost of the best recourse is convex in the unknowns, so it is largest at a corner. All are tried.",
        formula=r"\max_{w \in W} Q(x, w) = \max_{w \in \mathrm{vert}(W)} Q(x, w)",
    ),
    "budget": Step(
        "The worst case by binaries",
        "The recourse is replaced by its dual. At a corner of this set each unknown has one of a few values, so "
        "binaries pick them, and their products with the prices are linear within bounds that LPs prove.",
        formula=_DUAL_FORM,
    ),
    "kkt": Step(
        "The worst case by optimality conditions",
        "The recourse is replaced by its dual, and the choice of unknowns by its optimality conditions. Every bound "
        "on a price is proved by a linear program.",
        formula=_DUAL_FORM,
    ),
}


_SEARCH = Step(
    "The worst case by a global search",
    "The recourse is replaced by its optimality conditions or its dual, with every rule allowed to give at a price. "
    "The search then asks whether any outcome is worse than the worst so far, until none is.",
    formula=r"\max_{w \in W} \; d^\top y : \; y \in \arg\min \{ d^\top y : B y \le h + C w \}",
)
_NESTED = Step(
    "An inner search over whole-number responses",
    "Each response found so far bounds the cost from above, and with its whole numbers fixed the rest has a dual. "
    "The outcome at which the best of them does worst either confirms the bound or yields a new response.",
    formula=r"\max_{w \in W} \min_j \; Q(x, z^j, w)",
)
_CLIMB = Step(
    "The worst case by climbing",
    "The recourse's prices point to a worse outcome, and its prices to another, until that stops. Climbing can stop "
    "short, so the last plan is evaluated exactly; it is safe, but need not be the best.",
    exact=False,
    formula=r"w^{k+1} = \arg\max_{w \in W} \; (\pi^k)^\top C w",
)


def _shape(second: Program) -> tuple[bool, bool]:
    """Whether it has whole numbers, and whether its cost is convex in the unknowns."""
    is_nested = bool(second.integer.any())
    return is_nested, not is_nested and second.rows.is_affine and second.cost.is_affine


class Oracle:
    """`typical` is a second stage of the model's shape. `climb` gets the oracle of `auto`, for its last word."""

    def __init__(self, region: Region, typical: Program, kind: str, control: SolveControl) -> None:
        self.region, self._control, self._wanted = region, control, kind
        is_nested, is_convex = _shape(typical)
        self._by_shape = {(is_nested, is_convex): self}
        is_free = kind in ("auto", "climb")
        most = _MOST_CORNERS if kind == "vertices" else _FEW_CORNERS
        self.corners = region.corners(most) if is_convex and (is_free or kind == "vertices") else None
        self._levels = (
            vertex_levels(region) if is_convex and (is_free or kind == "budget") and self.corners is None else None
        )
        self.kind = "vertices" if self.corners is not None else "budget" if self._levels else "kkt"
        if not is_free and kind != self.kind:
            why = (
                "the set is not a box with budgets"
                if kind == "budget"
                else "the set has too many corners, or is curved"
            )
            why = why if is_convex else "an unknown multiplies the recourse"
            raise fault(f"`oracle = {kind}` does not fit, as {why}; use `oracle = auto`.")
        is_polytope = is_convex and region.program.is_linear and not region.program.integer.any()
        self._search = Search(region, control) if self.kind == "kkt" and not is_polytope else None
        self._is_nested = is_nested
        exact = _NESTED if is_nested else _SEARCH if self._search else STEPS[self.kind]
        self.steps = (_CLIMB, exact) if kind == "climb" else (exact,)

    def suited_to(self, recourse: Recourse) -> "Oracle":
        """The oracle for one plan's second stage, whose shape depends on the signs that the plan gives its terms."""
        shape = _shape(recourse.program)
        if shape not in self._by_shape:
            self._by_shape[shape] = Oracle(self.region, recourse.program, self._wanted, self._control)
        return self._by_shape[shape]

    @property
    def is_dear(self) -> bool:
        return self.corners is None

    def inner_rounds(self, first_cost: float, sign: float) -> tuple[Bounds, ...] | None:
        """The last inner search's bounds on the plan's objective."""
        if not (self._search and self._is_nested and np.isfinite(first_cost)):
            return None
        rounds = [[None if end is None else (first_cost + end) * sign for end in ends] for ends in self._search.rounds]
        return tuple((low, high) if sign > 0 else (high, low) for low, high in rounds)

    def worst(self, recourse: Recourse, known: Outcome) -> Outcome:
        """The worst outcome. `known` is the worst one seen so far, and has a recourse."""
        if self.corners is not None:
            return recourse.worst_of(self.corners)
        if known.cost == -np.inf:
            raise Halted(Status.NOT_CONVERGED, "the recourse has no limit in the outcomes that were tried; bound it")
        if self._search:
            return self._search.worst(recourse, known) if known.cost < np.inf else known
        direct = self._highest(recourse)
        if direct is not None:
            return max(known, recourse.alternating_search(direct[0], self.region), key=lambda outcome: outcome.cost)
        while known.cost < np.inf:  # no bound on the prices: ask whether anything is worse than what is known
            elastic = self._highest(recourse.elastic(known.cost))
            if elastic is None:
                raise Halted(Status.NOT_CONVERGED, "the recourse's prices have no bound; use `oracle = vertices`")
            found = recourse.alternating_search(elastic[0], self.region)
            if not exceeds(found.cost, known.cost):
                if not replace(self._control, tolerance=8 * self._control.tolerance).closes(known.cost, elastic[1]):
                    raise Halted(Status.NOT_CONVERGED, "rounding hides whether the worst case has been found")
                break
            known = found
        return known

    def _highest(self, recourse: Recourse) -> tuple[Floats, float] | None:
        """Where the recourse costs most, with a bound on that cost; None if its slopes have no finite bound."""
        if recourse.slope_ranges is None:
            return None
        work = Rewriter(recourse.dual.program)
        slopes = work.add_variables(self.region.size, *recourse.slope_ranges)
        work.add_rows(slopes - recourse.dual.slopes, True)
        build: Callable[[Rewriter, Rows], tuple[np.ndarray, Rows]] = self._by_levels if self._levels else self._by_kkt
        unknowns, gain = build(work, slopes)
        work.cost -= gain
        solution = require_conclusive(solve_program(work.program(), self._control))
        if solution.status is not Status.OPTIMAL or solution.point is None:
            raise Halted(Status.NOT_CONVERGED, "the search for the worst case ran into rounding trouble")
        return self.region.rounded(solution.point[unknowns]), -solution.bound

    def _add_region(self, work: ProgramBuilder, program: Program) -> np.ndarray:
        everything = np.ones(program.width, bool)
        return np.asarray(
            work.add_copies(program, everything, np.arange(program.width), np.zeros((1, program.width)))[0][0]
        )

    def _by_levels(self, work: Rewriter, slopes: Rows) -> tuple[np.ndarray, Rows]:
        assert self._levels
        size = self.region.size
        base = np.array(
            [
                values[np.abs(values - usual).argmin()]
                for values, usual in zip(self._levels, self.region.start, strict=True)
            ]
        )
        steps = [values[values != start] - start for values, start in zip(self._levels, base, strict=True)]
        owner, _ = runs(np.array([len(values) for values in steps]))
        picked = Rows.of_columns(work.add_binaries(len(owner)))
        work.add_rows(picked.summed(owner, size) - 1.0)
        outcome = (picked * np.concatenate(steps)).summed(owner, size) + base
        unknowns = self._add_region(work, self.region.program.relaxed())[:size]
        work.add_rows(outcome - Rows.of_columns(unknowns), True)
        return unknowns, (slopes * outcome).total()

    @cached_property
    def _faces(self) -> Faces:
        return faces_of(self.region.program, row_maxima(self._control))

    def _by_kkt(self, work: Rewriter, slopes: Rows) -> tuple[np.ndarray, Rows]:
        region, (least, most) = self.region, work.ranges(slopes)
        columns = work.add_columns(region.program.width, region.program.lower, region.program.upper)
        swing = float(np.maximum(-least, most) @ (region.high - region.low))
        downhill = (-slopes).summed(np.arange(region.size), len(columns))
        gain = -add_optimality(work, self._faces, columns, downhill, swing)
        # The same product term by term, within its McCormick envelope: redundant, but it tightens the search.
        unknowns, terms = Rows.of_columns(columns[: region.size]), work.add_variables(region.size)
        for slope_end, end in ((least, region.high), (most, region.low)):
            work.add_rows(terms - unknowns * slope_end - slopes * end + slope_end * end)
        work.add_rows(gain - terms.total())
        return columns[: region.size], gain
