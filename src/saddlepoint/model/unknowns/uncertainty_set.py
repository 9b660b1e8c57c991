"""Queries on the uncertainty set W. All build on linear optimization, argmax_{w in W} c'w:

    box or budget:  a fractional knapsack, by sorting
    p-norm ball:    the point where Hölder's inequality is tight
    few points:     enumeration
    anything else:  a solver

From that come the ranges, a point in the relative interior, and a basis of the affine hull.
"""

from functools import cached_property

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.smooth_functions import CONIC
from saddlepoint.model.core.arrays import Floats, Ints, runs, totals
from saddlepoint.model.core.functions import norms
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, SOLVER_SLACK
from saddlepoint.model.unknowns.shape import Ball, Part, contains, shape_of
from saddlepoint.model.unknowns.shorthands import TINY, add_copies_of

_MOST_SPANNED = 60  # parameters in a part up to which its centre comes from all its directions
_CENTRE_PROBES = 8  # pairs of opposite directions, for a larger part
_MOST_BATCHED = 20
_WHOLE_SHARE = 1e-11  # a share of a move this close to 0 or 1 is that
_LEAST_SIZE = 1e-3  # of a coordinate, when its spread is told from a solver's noise


class UncertaintySet:
    """Parameters are numbered from 0. `solve` gets the parts that have no closed form."""

    def __init__(self, problem: Problem, solve: Solver) -> None:
        self.problem, self.shape, self._solve = problem, shape_of(problem), solve
        self._spans: dict[int, Floats] = {}

    def require_bounded(self) -> None:
        """Any recession direction makes an acute angle with a random one, or with its opposite."""
        shape = self.shape
        unbounded = np.flatnonzero(np.isinf(shape.budget_set.reach).any(axis=0)).tolist()
        for part in shape.others.values():
            self._base_of(part)  # an empty set is refused as that
            tilt = np.random.default_rng(0).normal(size=len(part.parameters))
            if self._is_unbounded(part, tilt):
                axes = zip(part.parameters, np.eye(len(tilt)), strict=True)
                unbounded.append(next(j for j, axis in axes if self._is_unbounded(part, axis)))
        if unbounded:
            column = int(np.flatnonzero(self.problem.unknown)[unbounded[0]])
            variable, name = self.problem.variable_at(column)
            raise fault(
                f"the set of unknowns is unbounded in `{name}`; give it bounds or an `uncertainty` line.", variable.span
            )

    def _is_unbounded(self, part: Part, direction: Floats) -> bool:
        return self._extremes(part, np.array([direction, -direction])) is None

    @cached_property
    def base(self) -> Floats:
        """Some point of the set."""
        point = self.shape.budget_set.base.copy()
        for part in self.shape.others.values():
            point[part.parameters] = self._base_of(part)
        return point

    def _base_of(self, part: Part) -> Floats:
        if part.bare_ball:
            return part.bare_ball.centre
        found = self._any_point(part.program).point
        if found is None:
            raise self._empty()
        return _round_integers(part, found[: len(part.parameters)])

    def _any_point(self, program: Program) -> Solution:
        return Solution(Status.INFEASIBLE) if (program.lower > program.upper).any() else self._solve(program)

    def _empty(self) -> InputError:
        """Names an IIS of the `uncertainty` lines, by a deletion filter."""
        support = self.problem.support
        lines = [each for each in self.problem.constraints if each.keyword == "uncertainty"]
        line_of = np.repeat(np.arange(len(lines)), [len(constraint.rows) for constraint in lines])
        kept = np.ones(len(line_of), bool)
        for line in range(len(lines)):
            if self._any_point(support.keeping(kept & (line_of != line))).status is Status.INFEASIBLE:
                kept &= line_of != line
        clashing = [lines[line] for line in np.unique(line_of[kept])]
        names = listed([f"`{constraint.name}` (line {constraint.span.line})" for constraint in clashing])
        bounds = self.problem.having("unknown")[0].span
        text = f"the set of unknowns is empty: nothing in the bounds (line {bounds.line}) meets {names}; loosen one."
        return fault(text, clashing[-1].span if clashing else bounds)

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        budget_set = self.shape.budget_set
        low, high = budget_set.base - budget_set.reach[1], budget_set.base + budget_set.reach[0]
        for part in self.shape.others.values():
            axes = np.eye(len(part.parameters))
            ends = self._extremes(part, np.vstack([axes, -axes]))
            assert ends is not None
            low[part.parameters], high[part.parameters] = ends.min(axis=0), ends.max(axis=0)
        return low, high

    def holds(self, scenario: Floats) -> bool:
        return bool(contains(self.shape.program, scenario[None])[0])

    def furthest(self, directions: Rows) -> Rows:
        """For each row of slopes, the move from `base` to a point that lies furthest that way."""
        directions, shape = directions.varying().merged(), self.shape
        moves = [self._along_budget_set(directions)]
        owner = shape.part[directions.left]
        for number in np.intersect1d(owner, list(shape.others)).tolist():
            part, terms = shape.others[number], directions.keeping(owner == number)
            rows = np.unique(terms.row)
            found = self._extremes(part, terms[rows].dense(part.parameters))
            assert found is not None, "the set has been shown to be bounded"
            steps = found - self.base[part.parameters]
            moves.append(Rows.of_terms(len(directions), rows[:, None], part.parameters, steps))
        return Rows.added(moves)

    def scenarios(self, moves: Rows) -> Floats:
        return moves.dense(np.arange(self.shape.size)) + self.base

    def _along_budget_set(self, directions: Rows) -> Rows:
        """A fractional knapsack: each budget goes to the parameters that gain most with it."""
        budgets, way, parameter = self.shape.budget_set, 1 * (directions.value < 0), directions.left
        reach, rate = budgets.reach[way, parameter], budgets.rate[way, parameter]
        part = self.shape.part[parameter]
        with np.errstate(divide="ignore"):
            order = np.lexsort((-np.abs(directions.value) / rate, part, directions.row))
        knapsack = directions.row * len(budgets.room) + part
        _, counts = np.unique(knapsack[order], return_counts=True)
        use = np.where(rate > 0, reach, 0.0)[order] * rate[order]
        spent = np.cumsum(use) - use
        spent -= spent[np.arange(len(use)) - runs(counts)[1]]
        left = budgets.room[part[order]] - spent
        share = np.ones(len(use))
        share[order] = np.where(use > 0, left / np.where(use > 0, use, 1), 1).clip(0, 1)
        share = np.where(np.abs(share - share.round()) < _WHOLE_SHARE, share.round(), share)
        steps = np.sign(directions.value) * (reach * share)
        return Rows.of_terms(len(directions), directions.row, parameter, steps)

    def _extremes(self, part: Part, directions: Floats) -> Floats | None:
        """None if the part is unbounded in one of the directions."""
        if part.bare_ball:
            return _on_ball(part.bare_ball, directions)
        if part.points is not None:
            return np.asarray(part.points[(directions @ part.points.T).argmax(axis=1)])
        program, size = part.program, len(part.parameters)
        directions = directions / np.maximum(np.abs(directions).max(axis=1, keepdims=True), TINY)
        has_logic = any(each.function in ("holds", "atleast") for each in program.definitions)
        is_searched = program.integer.any() or has_logic
        # Thousands of exponential cones in one program stall the solver.
        is_delicate = sum(len(each.columns) for each in program.definitions if each.function in CONIC) > _MOST_BATCHED
        found = []
        for batch in np.split(directions, len(directions) if is_searched or is_delicate else 1):
            builder = ProgramBuilder()
            columns = add_copies_of(builder, program, count=len(batch))[0][:, :size]
            builder.cost = Rows.of_terms(1, 0, columns, -batch)
            solution = self._solve(builder.program())
            if solution.point is None or solution.status is Status.UNBOUNDED:
                return None
            found.append(solution.point[columns])
        return _round_integers(part, np.vstack(found))

    def _spanning(self, number: int) -> Floats:
        """Extreme points that span the part's affine hull, by probing across their own."""
        if number not in self._spans:
            part = self.shape.others[number]
            points, across = self.base[part.parameters][None], np.eye(len(part.parameters))
            while len(across):
                found = self._extremes(part, np.vstack([across, -across]))
                if found is None:
                    self.require_bounded()
                    break
                points = np.vstack([points, found])
                before, across = len(across), _split_space(points)[1]
                across = across[: len(across) * (len(across) < before)]
            self._spans[number] = points[1:]
        return self._spans[number]

    @cached_property
    def centre(self) -> Floats:
        """A point in the relative interior of the set's hull."""
        budgets, part = self.shape.budget_set, self.shape.part[: self.shape.size]
        middle = (budgets.reach[0] - budgets.reach[1]) / 2
        rate = np.where(middle > 0, budgets.rate[0], budgets.rate[1])
        use = totals(part, np.abs(middle) * rate, len(budgets.room))
        # The box's middle, drawn in until it uses at most half of each budget.
        shrink = np.where(use > budgets.room / 2, budgets.room / np.maximum(2 * use, TINY), 1.0)
        point = budgets.base + middle * shrink[part]
        for number, other in self.shape.others.items():
            ball = other.bare_ball
            point[other.parameters] = ball.centre if ball else self._spanning(number).mean(axis=0)
        return np.asarray(point)

    @cached_property
    def span(self) -> Rows:
        """A basis of the directions in which the set has any width."""
        bases = [Rows.of_columns(np.flatnonzero(self.shape.budget_set.reach.any(axis=0)))]
        for number, part in self.shape.others.items():
            size, ball = len(part.parameters), part.bare_ball
            along = np.eye(size * (ball.radius > 0), size) if ball else _split_space(self._spanning(number))[0]
            bases.append(Rows.of_matrix(np.eye(size) if len(along) == size else along, part.parameters))
        return Rows.stacked(bases)

    @cached_property
    def nominal(self) -> Floats:
        """As stated, else zero if the set holds it, else a central point."""
        stated = self.problem.start[self.problem.unknown]
        if not np.isnan(stated).any() or self.holds(np.nan_to_num(stated)):
            return np.nan_to_num(stated)
        sizes = [len(part.parameters) for part in self.shape.others.values() if not part.bare_ball]
        centre = self._sampled_centre() if max(sizes, default=0) > _MOST_SPANNED else self.centre
        return np.where(np.isnan(stated), centre, stated)

    def _sampled_centre(self) -> Floats:
        tilts = np.random.default_rng(0).normal(size=(_CENTRE_PROBES, self.shape.size))
        return np.asarray(self.towards(np.vstack([tilts, -tilts])).mean(axis=0))

    def towards(self, directions: Floats, parameters: Ints | None = None) -> Floats:
        columns = np.arange(self.shape.size) if parameters is None else parameters
        return self.scenarios(self.furthest(Rows.of_matrix(directions, columns)))


def _round_integers(part: Part, points: Floats) -> Floats:
    return np.where(part.program.integer[: len(part.parameters)], points.round(), points) + 0.0


def _on_ball(ball: Ball, directions: Floats) -> Floats:
    """Where Hölder's inequality is tight."""
    slopes = directions * ball.scale
    group = np.repeat(np.arange(len(slopes)), slopes.shape[1])
    lengths = norms(slopes.ravel(), group, np.full(len(slopes), ball.q))
    shares = np.abs(slopes) / np.maximum(lengths, TINY)[:, None]
    return np.asarray(ball.centre + ball.radius * ball.scale * np.sign(slopes) * shares ** (ball.q - 1))


def _split_space(points: Floats) -> tuple[Floats, Floats]:
    """Bases of the directions along the points' hull, and of those across it."""
    size = np.maximum(np.abs(points).max(axis=0), TINY)
    spread = np.ptp(points, axis=0)
    scale = np.where(spread > SOLVER_SLACK * np.maximum(size, _LEAST_SIZE), spread, np.inf)
    _, widths, axes = np.linalg.svd((points - points[0]) / scale, full_matrices=len(points) < points.shape[1])
    rank = int((widths > ROUNDING).sum())
    along = axes[:rank] * np.where(np.isinf(scale), 0.0, scale)
    across = np.linalg.svd(along)[2][rank:] if rank else np.eye(points.shape[1])
    return np.where(np.abs(along) > EXACT * np.abs(along).max(initial=0), along, 0.0), across
