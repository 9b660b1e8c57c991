"""Exact solvers of the subproblem max_{w in W} Q(w). For linear recourse, by duality:

    max_{w in W} Q(w) = max_{w in W, pi in Pi} pi'(h + C w)

Q is convex, so a vertex of W attains this bilinear program. There are three ways to solve it:

    vertices:  evaluate Q at every vertex
    budget:    binaries choose each w_j among its few vertex values, so that the products are linear
    kkt:       w maximizes (C'pi)'w over W, an LP whose KKT conditions and dual value make a MILP

Each big-M comes from bounds on C'pi (`dual_bounds.py`). Where those are infinite, the elastic recourse
stands in. A product of small sets is first tried by one LP (`separable.py`).
Curved or integer sets, integer recourse and uncertain coefficients go to `search.py`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Ints, runs
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import exceeds
from saddlepoint.model.unknowns.shorthands import add_copies_of
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.rewrites.kkt.big_m import Faces, add_kkt_milp, faces_of
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.robust import separable
from saddlepoint.solvers.robust.block_policy import Factor
from saddlepoint.solvers.robust.budget_vertices import vertex_levels
from saddlepoint.solvers.robust.dual_bounds import BoundedDual, RecourseDual
from saddlepoint.solvers.robust.presolve import presolve_recourse
from saddlepoint.solvers.robust.recourse import Recourse, RecourseSolution
from saddlepoint.solvers.robust.region import Region
from saddlepoint.solvers.robust.search import GAP_FACTOR, ROUNDING_HIDES, Bounds, GlobalSearch, solve_search

_FEW_VERTICES, _MOST_VERTICES = 150, 3_000
_LARGEST_GRADIENT = 2.0**13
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
        "binaries pick them, and their products with the prices are linear within proved bounds.",
        formula=_DUAL_FORM,
    ),
    "kkt": Step(
        "The worst case by optimality conditions",
        "The recourse is replaced by its dual, and the choice of unknowns by its optimality conditions. Every bound "
        "on a price is proved.",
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


class Overdue(Exception):
    """The oracle ran out of the time that it was given. `known` is the worst scenario so far."""

    def __init__(self, known: RecourseSolution) -> None:
        super().__init__()
        self.known = known


def _shape(second: Program) -> tuple[bool, bool]:
    """Whether the recourse has integers, and whether Q is convex."""
    is_nested = bool(second.integer.any())
    return is_nested, not is_nested and second.rows.is_affine and second.cost.is_affine


def _conic_dual(recourse: Recourse) -> BoundedDual | None:
    """With the bounds of OBBT alone; None if C'pi is unbounded."""
    ranges = recourse.gradient_ranges
    return None if ranges is None else BoundedDual(recourse.dual.program, recourse.dual.slopes, *ranges)


class Oracle:
    """`typical` is a recourse of the model's shape. `climb` gets `auto`'s oracle, for the proof."""

    def __init__(self, region: Region, typical: Program, kind: str, control: SolveControl) -> None:
        self.region, self._control, self._wanted = region, control, kind
        self._is_nested, is_convex = _shape(typical)
        self._by_shape = {(self._is_nested, is_convex): self}
        self.vertices: Floats | None = None
        self._levels: list[Floats] | None = None
        is_free = kind in ("auto", "climb")
        if is_convex and (is_free or kind == "vertices"):
            self.vertices = region.vertices(_FEW_VERTICES if is_free else _MOST_VERTICES)
        if is_convex and (is_free or kind == "budget") and self.vertices is None:
            self._levels = vertex_levels(region)
        self.kind = "vertices" if self.vertices is not None else "budget" if self._levels else "kkt"
        if not is_free and kind != self.kind:
            if not is_convex:
                why = "an unknown multiplies the recourse"
            elif kind == "budget":
                why = "the set is not a box with budgets"
            else:
                why = "the set has too many corners, or is curved"
            raise fault(f"`oracle = {kind}` does not fit, as {why}; use `oracle = auto`.")
        is_polytope = region.program.is_linear and not region.program.integer.any()
        needs_search = self.kind == "kkt" and not (is_convex and is_polytope)
        self._search = GlobalSearch(region, control) if needs_search else None
        exact = _NESTED if self._is_nested else _SEARCH if self._search else STEPS[self.kind]
        self.steps = (_CLIMB, exact) if kind == "climb" else (exact,)
        self.later_steps: tuple[Step, ...] = ()  # those that turned out to be of use

    def suited_to(self, recourse: Recourse) -> "Oracle":
        """The oracle for one first stage, whose signs decide the shape of its recourse."""
        shape = _shape(recourse.program)
        if shape not in self._by_shape:
            self._by_shape[shape] = Oracle(self.region, recourse.program, self._wanted, self._control)
        return self._by_shape[shape]

    @property
    def is_expensive(self) -> bool:
        return self.vertices is None

    def inner_rounds(self, first_cost: float, sign: float) -> tuple[Bounds, ...] | None:
        """The bounds of the last inner C&CG, on the objective of that first stage."""
        if not (self._search and self._is_nested and np.isfinite(first_cost)):
            return None

        def objective(cost: float | None) -> float | None:
            return None if cost is None else (first_cost + cost) * sign

        rounds = [(objective(low), objective(high)) for low, high in self._search.rounds]
        return tuple((low, high) if sign > 0 else (high, low) for low, high in rounds)

    def worst(self, recourse: Recourse, known: RecourseSolution, seconds: float = np.inf) -> RecourseSolution:
        """The worst-case scenario. `known` is the worst so far, and has a recourse.

        A MILP that takes more than `seconds` raises `Overdue`.
        """
        if self.vertices is not None:
            return recourse.worst_of(self.vertices)
        if known.cost == -np.inf:
            note = "the recourse has no limit in the outcomes that were tried; bound it"
            raise Halted(Status.NOT_CONVERGED, note)
        if known.cost == np.inf:
            return known
        if self._search:
            return self._search.worst(recourse, known)
        if recourse.program.is_linear and self._factors:
            known, is_settled = separable.worst_by_parts(recourse, known, self._factors, self.region, self._control)
            if is_settled:
                self.later_steps = (separable.STEP,)
                return known
        control = self._control.within(seconds)
        try:
            dual = self._linear_dual(recourse)
            for scenario in dual.tightest_scenarios if dual else ():
                known = max(known, recourse.alternating_search(scenario, self.region), key=lambda end: end.cost)
                if known.cost == np.inf:
                    return known
            direct = self._maximize(dual.bounded(known.cost) if dual else _conic_dual(recourse), control)
            if direct is None:
                return self._worst_by_elastic(recourse, known, control)
        except Halted:
            if control.halted() and not self._control.halted():
                raise Overdue(known) from None
            raise
        found = recourse.alternating_search(direct[0], self.region)
        return found if found.cost > known.cost else known

    @cached_property
    def _factors(self) -> list[Factor] | None:
        return separable.factors_of(self.region) if self._wanted in ("auto", "climb") else None

    def _worst_by_elastic(self, recourse: Recourse, known: RecourseSolution, control: SolveControl) -> RecourseSolution:
        """With unbounded duals: asks whether any scenario is worse than the known, until none is."""
        loose = replace(control, tolerance=GAP_FACTOR * control.tolerance)
        lean = recourse
        if recourse.program.is_linear:
            lean = Recourse(presolve_recourse(recourse.program, recourse.size), recourse.size, self._control)
        while known.cost < np.inf:
            penalized = lean.elastic(known.cost)
            dual = self._linear_dual(penalized)
            elastic = self._maximize(dual.bounded(known.cost) if dual else _conic_dual(penalized), control)
            if elastic is None:
                note = "the recourse's prices have no bound; use `oracle = vertices`"
                raise Halted(Status.NOT_CONVERGED, note)
            scenario, bound = elastic
            found = recourse.alternating_search(scenario, self.region)
            if not exceeds(found.cost, known.cost):
                if not loose.closes(known.cost, bound):
                    raise Halted(Status.NOT_CONVERGED, ROUNDING_HIDES)
                break
            known = found
        return known

    def _linear_dual(self, recourse: Recourse) -> RecourseDual | None:
        if not recourse.program.is_linear:
            return None
        return RecourseDual(presolve_recourse(recourse.program, recourse.size), self.region, self._control)

    def _maximize(self, dual: BoundedDual | None, control: SolveControl) -> tuple[Floats, float] | None:
        """The maximizer of Q and a bound on Q, by one MILP."""
        if dual is None:
            return None
        work = Rewriter(dual.program)
        # In these units no big-M is too large for HiGHS.
        reach = np.maximum(np.abs(dual.least), np.abs(dual.most))
        units = 2.0 ** np.ceil(np.log2(np.maximum(reach / _LARGEST_GRADIENT, 1.0)))
        gradient = work.add_variables(self.region.size, dual.least / units, dual.most / units) * units
        work.add_rows(gradient - dual.slopes, True)
        add_choice = self._add_budget_choice if self._levels else self._add_kkt_choice
        columns, product = add_choice(work, gradient)
        work.cost -= product
        point, bound = solve_search(work.program(), control)
        return self.region.rounded(point[columns]), bound

    def _add_budget_choice(self, work: Rewriter, gradient: Rows) -> tuple[Ints, Rows]:
        """Returns the columns of w, and gradient'w. Binaries move w_j off its usual level."""
        assert self._levels
        size = self.region.size
        pairs = zip(self._levels, self.region.start, strict=True)
        base = np.array([values[np.abs(values - usual).argmin()] for values, usual in pairs])
        steps = [values[values != at] - at for values, at in zip(self._levels, base, strict=True)]
        owner, _ = runs(np.array([len(values) for values in steps]))
        picked = Rows.of_columns(work.add_binaries(len(owner)))
        work.add_rows(picked.summed(owner, size) - 1.0)
        scenario = (picked * np.concatenate(steps)).summed(owner, size) + base
        columns = add_copies_of(work, self.region.program.relaxed())[0][0, :size]
        work.add_rows(scenario - Rows.of_columns(columns), True)
        return columns, (gradient * scenario).total()

    @cached_property
    def _faces(self) -> Faces:
        return faces_of(self.region.program, row_maxima(self._control))

    def _add_kkt_choice(self, work: Rewriter, gradient: Rows) -> tuple[Ints, Rows]:
        """Returns the columns of w, and gradient'w as the dual value of the LP over the set."""
        region, (least, most) = self.region, work.ranges(gradient)
        columns = work.add_columns(region.program.width, region.program.lower, region.program.upper)
        swing = float(np.maximum(-least, most) @ (region.high - region.low))
        inner_cost = (-gradient).summed(np.arange(region.size), len(columns))
        product = -add_kkt_milp(work, self._faces, columns, inner_cost, swing)
        # The McCormick envelope of each term is redundant, but tightens the relaxation.
        scenario, terms = Rows.of_columns(columns[: region.size]), work.add_variables(region.size)
        for slope, end in ((least, region.high), (most, region.low)):
            work.add_rows(terms - scenario * slope - gradient * end + slope * end)
        work.add_rows(product - terms.total())
        return columns[: region.size], product
