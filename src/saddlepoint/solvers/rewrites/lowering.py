"""Canonicalization: functions and products, rewritten exactly into what a solver takes.

It walks from the objective and the rows down through the definitions t = f(a), and keeps of each
only the sides that the model needs (`monotonicity.py`):

    t >= f(a), f convex; t <= f(a), f concave     rows or cones (`epigraphs.py`)
    the other side of max, abs, a table; logic    binaries and big-M (`logic.py`, `piecewise.py`)
    a product with a bounded integer              binaries and McCormick rows (`products.py`)
    x'Qx + c'x + d <= 0, Q semidefinite           a rotated second-order cone
    x^2 <= y z; a maximized product               a cone; a geometric mean (`hyperbolic.py`)
    x log(x / y); log Σ exp                       exponential cones (`entropy.py`)

Whatever has no such form stays for a global solver, and is listed among the `obstacles`. Every big-M
is a proved bound, from FBBT and then OBBT (`tightening.py`). Columns and rows are only appended.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from saddlepoint.model.base.smooth_functions import CONIC, SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Mask, tally
from saddlepoint.model.core.functions import FUNCTIONS, Range, fold_constants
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
from saddlepoint.solvers.rewrites.entropy import with_entropies
from saddlepoint.solvers.rewrites.monotonicity import Polarity
from saddlepoint.solvers.rewrites.rewriter import Rewriter, Rewritten
from saddlepoint.solvers.rewrites.tightening import (
    RowMaxima,
    implied_rows,
    linear_relaxation,
    propagate_bounds,
    tighten_by_lp,
)

_MOST_INLINED = 5e6  # terms, with the long sums written out, that are worth a second try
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
_ROUNDED = Step(
    "Rounding as a whole number",
    "A rounded value becomes a whole-number variable that lies within 1 of what is rounded, on the right side.",
    formula=r"t = \lfloor a \rfloor \iff a - 1 < t \le a, \;\; t \in \mathbb{Z}",
)
_GEOMETRIC = Step(
    "A product as a geometric mean",
    "A product of nonnegative terms is largest where their geometric mean is, and that mean is concave.",
    formula=r"\max \prod_{i=1}^n u_i \;\sim\; \max\, t : \; t \le \Big(\prod_i u_i\Big)^{1/n}",
)


@dataclass(frozen=True)
class Style:
    """`target` is what may be made: cones and binaries; binaries alone; or only linear epigraphs."""

    target: Literal["conic", "smooth", "corners"] = "conic"
    disjunction: str = "bigm"
    encoding: str = "log"
    linear_cost: bool = False
    keeps_products: bool = False  # a column that stands for a product stays a definition


@dataclass(frozen=True, eq=False)
class Lowered(Rewritten):
    """`obstacles` is the part with no exact convex or mixed-integer form. Its rows stay in place."""

    obstacles: Program | None = None


class _GeometricMean(NamedTuple):
    """The model's cost is `constant` - column^factors."""

    column: int
    factors: int
    constant: float


def lower_to_cones(program: Program) -> Program | None:
    """The program as rows and cones with a linear cost, ready to be dualized. None unless it is convex."""
    form = lower_program(program, Style(linear_cost=True))
    return None if form.obstacles or form.program.integer.any() or form.program.indicators else form.program


def lower_program(program: Program, style: Style, row_maxima: RowMaxima | None = None) -> Lowered:
    program = fold_constants(program.pruned())
    if not program.definitions and program.rows.is_affine and program.cost.is_affine:
        return Lowered(program, lambda solution: solution)
    if style.target == "corners":
        bounds = with_function_ranges(program, program.lower, program.upper)
    else:
        bounds = propagate_bounds(program)
    if row_maxima and style.disjunction != "bigm":
        bounds = tighten_by_lp(program, bounds, program.nonlinear_columns(), row_maxima)
    lowering = _Lowering(program, style, bounds, row_maxima)
    if row_maxima and lowering.work.lacks_bounds:
        bounds = tighten_by_lp(program, bounds, program.nonlinear_columns(), row_maxima)
        lowering = _Lowering(program, style, bounds, row_maxima)
    found = lowering.result()
    if not found.obstacles:
        return found
    # A long sum's column can hide that a quadratic is convex, and a product that it is an entropy.
    plainer = program.inlined()
    if len(plainer.rows.value) >= _MOST_INLINED:
        return found
    if style.target == "conic":
        plainer = with_entropies(plainer, bounds)
    if plainer is program:
        return found
    other = lower_program(plainer, style, row_maxima)
    return found if other.obstacles else replace(other, back=lambda solution: other.back(solution).cut_to(program))


class _Lowering:
    """`above` marks the columns that need t >= f, `below` those that need t <= f, and `hard` those
    for which a needed side has no convex form.
    """

    def __init__(self, program: Program, style: Style, bounds: Range, row_maxima: RowMaxima | None) -> None:
        self.source, self.style = program, style
        self.maxima = None if row_maxima is None else lambda rows: row_maxima(linear_relaxation(program, bounds), rows)
        self.work = Rewriter(replace(program.without_rows(), definitions=()), bounds)
        self.polarity = Polarity(program, bounds)
        self.products = products.Products(self.work, program.definitions)
        self.kept: list[Definition] = []
        self.nonconvex: list[Definition] = []
        self.norm_rows: list[tuple[int, Rows]] = []  # rows that became |parts| <= top, with top
        self.mean: _GeometricMean | None = None
        self.in_disjunction = np.zeros(program.width, bool)
        if style.disjunction != "bigm":
            self.in_disjunction = add_disjunctions(self.work, program, style.disjunction)
        self.polarity.propagate(program.rows, np.ones(len(program.rows), bool), program.equal)
        self.work.cost, self.cost_is_nonconvex = self._lower_cost()
        self.rows, self.nonconvex_rows = self._lower_rows(program.rows, program.equal, self.norm_rows)
        for definition in reversed(program.definitions):
            self._lower(definition)

    @cached_property
    def nonnegative(self) -> hyperbolic.SignTest:
        return hyperbolic.sign_test(implied_rows(self.source), self.work.lower, self.work.upper)

    def _lower_cost(self) -> tuple[Rows, bool]:
        cost, never = self.source.cost, np.zeros(1, bool)
        is_conic = self.style.target == "conic" and not cost.is_affine
        is_continuous = is_conic and not self._is_discrete(cost)[0]
        is_convex_qp = is_continuous and is_convex(cost)[0]
        if is_continuous and not is_convex_qp and (mean := self._add_geometric_mean(cost)):
            return mean, False
        self.polarity.propagate(cost, ~never, never)
        if is_convex_qp and not self.style.linear_cost:
            return cost, False
        flat, nonconvex = self._lower_rows(cost, never)
        return flat, bool(nonconvex[0])

    def _add_geometric_mean(self, cost: Rows) -> Rows | None:
        """By a chain of power cones, m_k <= u_k^(1/k) m_(k-1)^(1 - 1/k)."""
        found = hyperbolic.nonnegative_factors(-cost, self.nonnegative)
        if found is None:
            return None
        sides, rest = found
        sums = [part for part in self.source.definitions if part.function == "sum"]
        factors = [u for side in sides for u in hyperbolic.factorize(side, sums, self.nonnegative)]
        always = np.ones(len(factors), bool)
        self.polarity.propagate(-Rows.stacked(factors), always, ~always)
        with self.work.step(_GEOMETRIC):
            mean = factors[0]
            for count, factor in enumerate(factors[1:], 2):
                mean, before = self.work.add_variables(1), mean
                epigraphs.add_triples(self.work, factor, before, mean, np.array([1 / count]))
        self.mean = _GeometricMean(int(mean.left[0]), len(factors), -rest)
        return -mean

    def _is_discrete(self, rows: Rows) -> Mask:
        """Which rows have a binary in every product."""
        is_binary = self.work.integer & (self.work.upper - self.work.lower <= 1)
        return np.equal(tally(rows.row[(rows.right >= 0) & ~rows.marked(is_binary)], len(rows)), 0)

    def _lower_rows(
        self,
        rows: Rows,
        equal: Mask,
        norm_rows: list[tuple[int, Rows]] | None = None,
    ) -> tuple[Rows, Mask]:
        """The rows without their products wherever that is exact, and which are left nonconvex.

        Given `norm_rows`, hyperbolic constraints become cones too, and are noted there.
        """
        if rows.is_affine or self.style.target == "corners":
            return rows, rows.quadratic()
        convex = rows.quadratic() & ~equal & ~self._is_discrete(rows) & is_convex(rows)
        terms = self.products.linearizable(rows) & ~convex[rows.row]
        if terms.any():
            rows = self.products.linearize(rows, terms).merged()
            convex = rows.quadratic() & ~equal & is_convex(rows)
        nonconvex = rows.quadratic() & ~convex
        if self.style.target != "conic":
            return rows, nonconvex
        if convex.any():
            rows = self._add_square_cones(rows, convex)
        if norm_rows is None:
            return rows, nonconvex
        for place in np.flatnonzero(nonconvex & ~equal).tolist():
            found = hyperbolic.as_norm(rows[[place]], self.nonnegative)
            if found is None:
                break  # one is enough to need a global solver
            rows = rows.replaced(np.array([place]), self._add_norm_cone(*found))
            nonconvex[place] = False
            norm_rows.append((place, found[0]))
        return rows, nonconvex

    def _add_square_cones(self, rows: Rows, convex: Mask) -> Rows:
        found = squares(rows[convex])
        typical = np.maximum(np.abs(rows.constant), largest_coefficients(rows))[convex]
        with self.work.step(_SQUARES):
            tops = self.work.add_variables(int(convex.sum()))
            epigraphs.add_squares(self.work, tops, found.roots, found.row, np.sqrt(typical))
        rest = rows.keeping((rows.right < 0) | ~convex[rows.row])
        return rest + tops.summed(np.flatnonzero(convex), len(rows))

    def _add_norm_cone(self, top: Rows, parts: Rows) -> Rows:
        with self.work.step(_HYPERBOLIC):
            length = self.work.add_variables(1)
            epigraphs.add_norms(self.work, length, parts, np.zeros(len(parts), np.int64))
        return length - top

    def _require(self, rows: Rows, equal: Mask, definition: Definition) -> None:
        rows, nonconvex = self._lower_rows(rows, equal, [])
        self.work.add_rows(rows, equal)
        if nonconvex.any():
            self.nonconvex.append(definition)

    def _lower(self, definition: Definition) -> None:
        above, below = self.polarity.of(definition.columns)
        live = above | below
        if not live.any():
            return None
        definition, above, below = definition.only(live), above[live], below[live]
        function, arguments, group = definition.function, definition.arguments, definition.group
        if function not in FUNCTIONS:
            self.polarity.propagate(arguments, above[group], below[group])
            return self._keep(definition, above, below, above | below)
        with np.errstate(all="ignore"):
            shape = FUNCTIONS[function].shape(*self.work.ranges(arguments), definition)
        self.polarity.propagate_through(definition, shape, above, below)
        hard = (above & ~shape.convex) | (below & ~shape.concave)
        if function == "sum" and self.style.keeps_products:
            return self._keep(definition, above, below, hard)
        if function == "sum":
            return self._lower_sum(definition, above, below)
        if function in epigraphs.SMOOTH:
            lacks_cone = function in SMOOTH_FUNCTIONS and function not in CONIC
            return self._lower_smooth(definition, above, below, hard | lacks_cone)
        if self.style.target == "corners":
            hard |= function in ("psd", "log_det")
            self._keep(definition.only(hard), above[hard], below[hard], hard[hard])
            return self._add_convex_sides(definition, above & ~hard, below & ~hard)
        return self._lower_nonsmooth(definition, above, below, hard)

    def _lower_sum(self, definition: Definition, above: Mask, below: Mask) -> None:
        sign = np.where(above, 1.0, -1.0)
        excess = (definition.arguments - Rows.of_columns(definition.columns)) * sign
        self._require(excess, (above & below) | ~excess.quadratic(), definition)

    def _add_convex_sides(self, definition: Definition, above: Mask, below: Mask) -> None:
        for chosen, is_above in ((above, True), (below, False)):
            if chosen.any():
                with self.work.step(epigraphs.step_for(definition.function)):
                    epigraphs.add_graph_side(self.work, definition.only(chosen), is_above)

    def _keep(self, definition: Definition, above: Mask, below: Mask, hard: Mask) -> None:
        if len(definition.columns):
            self.kept.insert(0, replace(definition, sides=(above, below)))
        if hard.any():
            self.nonconvex.append(definition)

    def _lower_smooth(self, definition: Definition, above: Mask, below: Mask, hard: Mask) -> None:
        exact = np.zeros(len(hard), bool)
        if self.style.target != "corners":
            exact = self.products.add_function_of_integers(definition)
        stays = ~exact & (hard | (self.style.target != "conic"))
        self._keep(definition.only(stays), above[stays], below[stays], hard[stays])
        self._add_convex_sides(definition, above & ~exact & ~stays, below & ~exact & ~stays)

    def _lower_nonsmooth(self, definition: Definition, above: Mask, below: Mask, hard: Mask) -> None:
        work, function = self.work, definition.function
        if function == "atleast":
            logic.add_counting(work, definition, above, below)
        elif function == "log_det":
            self._keep(definition.only(hard), above[hard], below[hard], hard[hard])
            self._add_convex_sides(definition, np.zeros(len(hard), bool), below & ~hard)
        elif function == "floor":
            self._add_floor(definition, above, below)
        elif function == "holds":
            fresh = ~self.in_disjunction[definition.columns]
            self._add_implication(definition.only(fresh & below))
            self._add_converse(definition.only(fresh & above))
        elif function in ("piecewise", "surface"):
            hard |= self.style.encoding == "constant"
            self._add_convex_sides(definition, above & ~hard, below & ~hard)
            if hard.any():
                with work.step(piecewise.STEPS[self.style.encoding]):
                    piecewise.add_tables(work, definition.only(hard), self.style.encoding)
        elif function == "psd":
            self._add_convex_sides(definition, np.zeros(len(hard), bool), below)
            if hard.any():
                with work.step(eigenvalues.STEP):
                    rows, equal = eigenvalues.rayleigh_rows(work, definition.only(hard))
                    self._require(rows, equal, definition)
        elif function in ("max", "abs", "complements"):
            is_minimum = function == "complements"
            self._add_convex_sides(definition, above & (not is_minimum), below & is_minimum)
            if hard.any():
                logic.add_nonconvex_side(work, definition.only(hard), self.maxima)
        else:
            raise unsupported(definition, "exact rewrite")

    def _add_floor(self, definition: Definition, above: Mask, below: Mask) -> None:
        """A whole t with t <= a, and t > a - 1."""
        with self.work.step(_ROUNDED):
            self.work.integer[definition.columns] = True
            excess = definition.arguments - Rows.of_columns(definition.columns)
            self.work.add_rows(-excess[below])
            room = -excess[above] + 1.0
            self.work.add_rows(strict.add_strict_margins(self.work, room, np.zeros(len(room))) - room)

    def _bound_by_affine(self, rows: Rows, definition: Definition) -> Rows:
        """With a new column, which is at least the row, in place of each quadratic row."""
        curved = rows.quadratic()
        excess = self.work.add_variables(int(curved.sum()), *self.work.ranges(rows[curved]))
        self._require(rows[curved] - excess, np.zeros(len(excess), bool), definition)
        return rows.replaced(np.flatnonzero(curved), excess)

    def _add_implication(self, definition: Definition) -> None:
        """Where the truth column is 1, its relation holds."""
        if not len(definition.columns):
            return
        with self.work.step(logic.SWITCHED):
            self.work.integer[definition.columns] = True
            rows = self._bound_by_affine(definition.arguments, definition)
            self.work.add_big_m(Rows.of_columns(definition.columns[definition.group]), rows)

    def _add_converse(self, definition: Definition) -> None:
        """The truth column is 1, or else some row of its relation is violated by a margin."""
        if not len(definition.columns):
            return
        arguments, group, truths = definition.arguments, definition.group, definition.columns
        with self.work.step(logic.SWITCHED):
            margins = strict.add_strict_margins(self.work, arguments, definition.parameter[group])
            self.work.integer[truths] = True
            violations = self._bound_by_affine((margins - arguments).merged(), definition)
            rows = Rows.stacked([violations, -Rows.of_columns(truths) + 1.0])
            self.work.add_disjunction(rows, np.concatenate([group, np.arange(len(truths))]))

    def result(self) -> Lowered:
        made = self.work.program()
        lower, upper = self._bounds(made)
        program = replace(
            made,
            lower=lower,
            upper=upper,
            integer=self.work.integer,
            rows=Rows.stacked([self.rows, made.rows]).merged(),
            equal=np.concatenate([self.source.equal, made.equal]),
            definitions=tuple(self.kept),
        )
        return Lowered(program, self._back, self.work.steps(self.source.size), self._obstacles())

    def _obstacles(self) -> Program | None:
        if not (self.nonconvex or self.nonconvex_rows.any() or self.cost_is_nonconvex):
            return None
        source = self.source
        rows = source.rows.keeping(self.nonconvex_rows[source.rows.row])
        cost = source.cost if self.cost_is_nonconvex else source.cost.affine_part()
        return replace(source, cost=cost, rows=rows, definitions=tuple(reversed(self.nonconvex)))

    def _bounds(self, made: Program) -> Range:
        """A convex model gets only signs: implied bounds would take over their rows' multipliers."""
        work = self.work
        is_searched = work.integer.any() or self.style.target == "smooth"
        if is_searched and self.style.target != "corners":
            return work.lower, work.upper
        defined = np.flatnonzero(self.source.defined)
        lower, upper = made.lower.copy(), made.upper.copy()
        above, below = self.polarity.of(defined)
        lower[defined[below & ~above & (work.lower[defined] > 0)]] = 0
        upper[defined[above & ~below & (work.upper[defined] < 0)]] = 0
        in_products = np.intersect1d(defined, self.source.nonlinear_columns())
        lower[in_products[work.lower[in_products] == 0]] = 0
        return lower, upper

    def _back(self, solution: Solution) -> Solution:
        point, multipliers = solution.point, solution.multipliers
        if multipliers is not None and point is not None:
            multipliers = multipliers.copy()
            for row, top in self.norm_rows:  # length - top was length^2 - top^2
                height = float(top.at(point)[0])
                multipliers[row] = multipliers[row] / (2 * height) if height > NOISE else np.nan
        solution = replace(solution, multipliers=multipliers)
        if self.mean is not None:
            solution = _from_mean(solution, self.mean)
        return solution.cut_to(self.source)


def _from_mean(solution: Solution, mean: _GeometricMean) -> Solution:
    column, count, constant = mean

    def cost(mean_cost: float) -> float:
        return constant - max(-mean_cost, 0.0) ** count if np.isfinite(mean_cost) else mean_cost

    multipliers: Floats | None = solution.multipliers
    if multipliers is not None and solution.point is not None:
        multipliers = multipliers * count * solution.point[column] ** (count - 1)
    solution = replace(solution, cost=cost(solution.cost), bound=cost(solution.bound))
    return replace(solution, multipliers=multipliers)
