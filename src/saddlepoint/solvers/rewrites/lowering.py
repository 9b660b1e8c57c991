"""Functions and products, rewritten without loss into what a solver takes.

It walks from the objective and the rows down through the definitions, noting for each column whether the model
would like it lower or higher than its function. A convex function that is only pushed down needs only t >= f, which
is convex. The other side takes binaries where there is an exact recipe, and is left for a global solver where not.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, tally
from saddlepoint.model.core.functions import FUNCTIONS, Range, folded
from saddlepoint.model.core.intervals import with_function_ranges
from saddlepoint.model.core.program import Definition, Program, Solution
from saddlepoint.model.core.quadratics import is_convex, squares
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.rewrites import eigenvalues, epigraphs, hyperbolic, logic, piecewise, products, strict
from saddlepoint.solvers.rewrites.disjunctions import add_disjunctions
from saddlepoint.solvers.rewrites.monotonicity import Pressure
from saddlepoint.solvers.rewrites.rewriter import Rewriter, Rewritten
from saddlepoint.solvers.rewrites.tightening import (
    RowMaxima,
    implied_rows,
    nonlinear_columns,
    propagate_bounds,
    tighten_by_lp,
)

_SQUARES = Step(
    "Convex quadratics as cones",
    "A quadratic whose matrix has no negative eigenvalue is a sum of squares, and a bound on that is a cone.",
    formula=r"\|D x\|^2 \le t \iff \|(2 D x,\; t - 1)\| \le t + 1",
)
_HYPERBOLIC = Step(
    "A hyperbolic rule as a cone",
    "Squares that are held below one square, or below a product of two nonnegative terms, describe a convex cone.",
    formula=r"x^2 \le y z,\; y, z \ge 0 \iff \|(2 x,\; y - z)\| \le y + z",
)
_GEOMETRIC = Step(
    "A product as a geometric mean",
    "A product of nonnegative terms is largest where their geometric mean is, and that mean is concave.",
    formula=r"\max \prod_{i=1}^n u_i \;\sim\; \max\, t : \; t \le \Big(\prod_i u_i\Big)^{1/n}",
)


@dataclass(frozen=True)
class Style:
    """`target` is what may be made: cones and binaries; binaries alone; or only the linear rows of convex corners."""

    target: Literal["conic", "smooth", "corners"] = "conic"
    disjunction: str = "bigm"
    encoding: str = "log"
    linear_cost: bool = False
    keeps_products: bool = False  # a column that stands for a product stays a definition


@dataclass(frozen=True, eq=False)
class Lowered(Rewritten):
    """`obstacles` is the part that no exact convex or mixed-integer form was found for, with the rows in place."""

    obstacles: Program | None = None


def lowered(program: Program, style: Style, row_maxima: RowMaxima | None = None) -> Lowered:
    program = folded(program.pruned())
    if not program.definitions and program.rows.is_affine and program.cost.is_affine:
        return Lowered(program, lambda solution: solution)
    declared = program.lower, program.upper
    bounds = with_function_ranges(program, *declared) if style.target == "corners" else propagate_bounds(program)
    if row_maxima and style.disjunction != "bigm":
        bounds = tighten_by_lp(program, bounds, nonlinear_columns(program), row_maxima)
    lowering = _Lowering(program, style, bounds)
    if row_maxima and lowering.work.lacks_bounds:
        lowering = _Lowering(program, style, tighten_by_lp(program, bounds, nonlinear_columns(program), row_maxima))
    found = lowering.result()
    if found.obstacles and (plain := program.inlined()) is not program and len(plain.rows.value) < 5e6:
        other = lowered(plain, style, row_maxima)  # a long sum's column can hide that a quadratic is convex
        return found if other.obstacles else other
    return found


class _Lowering:
    def __init__(self, program: Program, style: Style, bounds: Range) -> None:
        self.source, self.style = program, style
        self.work = Rewriter(replace(program.keeping(np.zeros(len(program.rows), bool)), definitions=()), bounds)
        self.pressure = Pressure(program, bounds)
        self.products = products.Products(self.work, program.definitions)
        self.kept: list[Definition] = []
        self.stuck: list[Definition] = []
        self.tops: list[tuple[int, Rows]] = []  # rows whose multiplier is that of a norm, with the norm's bound
        self.mean: tuple[int, int, float] | None = None  # the cost is rest - column^count
        self.done = np.zeros(program.width, bool)
        if style.disjunction != "bigm":
            self.done = add_disjunctions(self.work, program, style.disjunction)
        self.pressure.push(program.rows, np.ones(len(program.rows), bool), program.equal)
        self.work.cost, self.cost_is_stuck = self._cost()
        self.rows, self.stuck_rows = self._flattened(program.rows, program.equal, self.tops)
        for definition in reversed(program.definitions):
            self._lower(definition)

    @cached_property
    def nonnegative(self) -> hyperbolic.SignTest:
        return hyperbolic.sign_test(implied_rows(self.source), self.work.lower, self.work.upper)

    def _cost(self) -> tuple[Rows, bool]:
        cost, never = self.source.cost, np.zeros(1, bool)
        is_conic = self.style.target == "conic" and not cost.is_affine
        if is_conic and not self._is_discrete(cost)[0] and not is_convex(cost)[0] and (mean := self._mean(cost)):
            return mean, False
        self.pressure.push(cost, ~never, never)
        if is_conic and not self.style.linear_cost and not self._is_discrete(cost)[0] and is_convex(cost)[0]:
            return cost, False
        flat, stuck = self._flattened(cost, never)
        return flat, bool(stuck[0])

    def _mean(self, cost: Rows) -> Rows | None:
        found = hyperbolic.nonnegative_factors(-cost, self.nonnegative)
        if found is None:
            return None
        sums = [definition for definition in self.source.definitions if definition.function == "sum"]
        factors = [part for side in found[0] for part in hyperbolic.multiplied_out(side, sums, self.nonnegative)]
        self.pressure.push(-Rows.stacked(factors), np.ones(len(factors), bool), np.zeros(len(factors), bool))
        with self.work.step(_GEOMETRIC):
            mean = factors[0]
            for count, factor in enumerate(factors[1:], 2):
                mean, before = self.work.add_variables(1), mean
                epigraphs.add_triples(self.work, factor, before, mean, np.array([1 / count]))
        self.mean = int(mean.left[0]), len(factors), -found[1]
        return -mean

    def _is_discrete(self, rows: Rows) -> Mask:
        """Which rows have a binary in every product."""
        is_binary = self.work.integer & (self.work.upper - self.work.lower <= 1)
        return np.equal(tally(rows.row[(rows.right >= 0) & ~rows.marked(is_binary)], len(rows)), 0)

    def _flattened(self, rows: Rows, equal: Mask, tops: list[tuple[int, Rows]] | None = None) -> tuple[Rows, Mask]:
        """The rows without their products wherever that loses nothing, and which rows are left nonconvex."""
        if rows.is_affine or self.style.target == "corners":
            return rows, rows.quadratic()
        convex = rows.quadratic() & ~equal & ~self._is_discrete(rows) & is_convex(rows)
        terms = self.products.linearizable(rows) & ~convex[rows.row]
        if terms.any():
            rows = self.products.linearized(rows, terms).merged()
            convex = rows.quadratic() & ~equal & is_convex(rows)
        stuck = rows.quadratic() & ~convex
        if self.style.target == "conic":
            rows = self._as_cones(rows, convex) if convex.any() else rows
            for place in np.flatnonzero(stuck & ~equal).tolist() if tops is not None else ():
                found = hyperbolic.as_norm(rows[[place]], self.nonnegative)
                if found is None:
                    break  # one is enough to need a global solver
                rows, stuck[place] = rows.replaced(np.array([place]), self._as_norm(*found)), False
                tops.append((place, found[0]))  # type: ignore[union-attr]
        return rows, stuck

    def _as_cones(self, rows: Rows, convex: Mask) -> Rows:
        found = squares(rows[convex])
        typical = np.maximum(np.abs(rows.constant), largest_coefficients(rows))[convex]
        with self.work.step(_SQUARES):
            tops = self.work.add_variables(int(convex.sum()))
            epigraphs.add_squares(self.work, tops, found.roots, found.row, np.sqrt(typical))
        return rows.keeping((rows.right < 0) | ~convex[rows.row]) + tops.summed(np.flatnonzero(convex), len(rows))

    def _as_norm(self, top: Rows, parts: Rows) -> Rows:
        with self.work.step(_HYPERBOLIC):
            length = self.work.add_variables(1)
            epigraphs.add_norms(self.work, length, parts, np.zeros(len(parts), np.int64))
        return length - top

    def _require(self, rows: Rows, equal: Mask, definition: Definition) -> None:
        rows, stuck = self._flattened(rows, equal, [])
        self.work.add_rows(rows, equal)
        if stuck.any():
            self.stuck.append(definition)

    def _lower(self, definition: Definition) -> None:
        above, below = self.pressure.on(definition.columns)
        live = above | below
        if not live.any():
            return None
        definition, above, below = definition.only(live), above[live], below[live]
        if definition.function not in FUNCTIONS:
            self.pressure.push(definition.arguments, above[definition.group], below[definition.group])
            return self._keep(definition, above, below, above | below)
        with np.errstate(all="ignore"):
            shape = FUNCTIONS[definition.function].shape(*self.work.ranges(definition.arguments), definition)
        self.pressure.pass_through(definition, shape, above, below)
        hard = (above & ~shape.convex) | (below & ~shape.concave)
        if definition.function == "sum" and self.style.keeps_products:
            return self._keep(definition, above, below, hard)
        if definition.function == "sum":
            return self._sum(definition, above, below)
        if definition.function in epigraphs.SMOOTH:
            return self._smooth(definition, above, below, hard)
        if self.style.target == "corners":
            hard |= definition.function == "psd"
            self._keep(definition.only(hard), above[hard], below[hard], hard[hard])
            return self._convex_sides(definition, above & ~hard, below & ~hard)
        return self._discrete(definition, above, below, hard)

    def _sum(self, definition: Definition, above: Mask, below: Mask) -> None:
        excess = (definition.arguments - Rows.of_columns(definition.columns)) * np.where(above, 1.0, -1.0)
        self._require(excess, (above & below) | ~excess.quadratic(), definition)

    def _convex_sides(self, definition: Definition, above: Mask, below: Mask) -> None:
        for chosen, is_above in ((above, True), (below, False)):
            if chosen.any():
                with self.work.step(epigraphs.step_for(definition.function)):
                    epigraphs.add_graph_side(self.work, definition.only(chosen), is_above)

    def _keep(self, definition: Definition, above: Mask, below: Mask, hard: Mask) -> None:
        if len(definition.columns):
            self.kept.insert(0, replace(definition, sides=(above, below)))
        if hard.any():
            self.stuck.append(definition)

    def _smooth(self, definition: Definition, above: Mask, below: Mask, hard: Mask) -> None:
        exact = np.zeros(len(hard), bool)
        if self.style.target != "corners":
            exact = self.products.add_function_of_whole_numbers(definition)
        stays = ~exact & (hard | (self.style.target != "conic"))
        self._keep(definition.only(stays), above[stays], below[stays], hard[stays])
        self._convex_sides(definition, above & ~exact & ~stays, below & ~exact & ~stays)

    def _discrete(self, definition: Definition, above: Mask, below: Mask, hard: Mask) -> None:
        work, function = self.work, definition.function
        if function == "atleast":
            logic.add_counting(work, definition, above, below)
        elif function == "holds":
            fresh = ~self.done[definition.columns]
            self._switched(definition.only(fresh & below))
            self._broken(definition.only(fresh & above))
        elif function in ("piecewise", "surface"):
            hard |= self.style.encoding == "constant"
            self._convex_sides(definition, above & ~hard, below & ~hard)
            if hard.any():
                with work.step(piecewise.STEPS[self.style.encoding]):
                    piecewise.add_tables(work, definition.only(hard), self.style.encoding)
        elif function == "psd":
            self._convex_sides(definition, np.zeros(len(hard), bool), below)
            if hard.any():
                with work.step(eigenvalues.STEP):
                    self._require(*eigenvalues.rayleigh_rows(work, definition.only(hard)), definition)
        elif function in ("max", "abs", "complements"):
            is_convex_kind = function != "complements"
            self._convex_sides(definition, above & is_convex_kind, below & (not is_convex_kind))
            if hard.any():
                logic.add_far_side(work, definition.only(hard))
        else:
            raise unsupported(definition, "exact rewrite")

    def _switched(self, definition: Definition) -> None:
        if not len(definition.columns):
            return
        rows, curved = definition.arguments, definition.arguments.quadratic()
        with self.work.step(logic.SWITCHED):
            self.work.integer[definition.columns] = True
            excess = self.work.add_variables(int(curved.sum()), *self.work.ranges(rows[curved]))
            self._require(rows[curved] - excess, np.zeros(len(excess), bool), definition)
            switches = Rows.of_columns(definition.columns[definition.group])
            self.work.add_big_m(switches, rows.replaced(np.flatnonzero(curved), excess))

    def _broken(self, definition: Definition) -> None:
        """A probability that is pushed down counts a relation as false only if it clearly is."""
        if not len(definition.columns):
            return
        with self.work.step(logic.SWITCHED):
            margins = strict.margins(self.work, definition.arguments, definition.parameter[definition.group])
            rows = (margins - definition.arguments).merged()
            curved = rows.quadratic()
            self.work.integer[definition.columns] = True
            excess = self.work.add_variables(int(curved.sum()), *self.work.ranges(rows[curved]))
            self._require(rows[curved] - excess, np.zeros(len(excess), bool), definition)
            rows = Rows.stacked(
                [rows.replaced(np.flatnonzero(curved), excess), -Rows.of_columns(definition.columns) + 1.0]
            )
            self.work.one_of(rows, np.concatenate([definition.group, np.arange(len(definition.columns))]))

    def result(self) -> Lowered:
        work, source = self.work, self.source
        made = work.program()
        rows, equal = Rows.stacked([self.rows, made.rows]).merged(), np.concatenate([source.equal, made.equal])
        lower, upper = self._bounds(made)
        program = replace(made, lower=lower, upper=upper, integer=work.integer, rows=rows, equal=equal)
        obstacles = None
        if self.stuck or self.stuck_rows.any() or self.cost_is_stuck:
            hard_rows = source.rows.keeping(self.stuck_rows[source.rows.row])
            hard_cost = source.cost if self.cost_is_stuck else source.cost.affine_part()
            obstacles = replace(source, cost=hard_cost, rows=hard_rows, definitions=tuple(reversed(self.stuck)))
        return Lowered(replace(program, definitions=tuple(self.kept)), self._back, work.steps(source.size), obstacles)

    def _bounds(self, made: Program) -> Range:
        """Proved bounds would take over the multipliers of the rows behind them, so a convex model gets only signs."""
        work = self.work
        is_searched = work.integer.any() or self.style.target == "smooth"
        if is_searched and self.style.target != "corners":
            return work.lower, work.upper
        defined = np.flatnonzero(self.source.defined)
        lower, upper = made.lower.copy(), made.upper.copy()
        above, below = self.pressure.on(defined)
        lower[defined[below & ~above & (work.lower[defined] > 0)]] = 0
        upper[defined[above & ~below & (work.upper[defined] < 0)]] = 0
        in_products = np.intersect1d(defined, nonlinear_columns(self.source))
        lower[in_products[work.lower[in_products] == 0]] = 0
        return lower, upper

    def _back(self, solution: Solution) -> Solution:
        point, multipliers = solution.point, solution.multipliers
        if multipliers is not None and point is not None:
            multipliers = multipliers.copy()
            for row, top in self.tops:  # length - top was length^2 - top^2
                height = float(top.at(point)[0])
                multipliers[row] = multipliers[row] / (2 * height) if height > NOISE else np.nan
        solution = replace(solution, multipliers=multipliers)
        return (solution if self.mean is None else _from_mean(solution, *self.mean)).cut_to(self.source)


def _from_mean(solution: Solution, column: int, count: int, rest: float) -> Solution:
    def cost(mean_cost: float) -> float:
        return rest - max(-mean_cost, 0.0) ** count if np.isfinite(mean_cost) else mean_cost

    multipliers: Floats | None = solution.multipliers
    if multipliers is not None and solution.point is not None:
        multipliers = multipliers * count * solution.point[column] ** (count - 1)
    return replace(solution, cost=cost(solution.cost), bound=cost(solution.bound), multipliers=multipliers)
