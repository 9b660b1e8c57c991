"""Points of the set: the furthest in given directions, a central one, and the directions that the set spans."""

from functools import cached_property

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats, Ints, runs, totals
from saddlepoint.model.core.functions import norms
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, SOLVER_SLACK
from saddlepoint.model.unknowns.shape import Ball, Part, contains, shape_of

_MOST_SPANNED = 60  # unknowns in a part up to which its centre comes from all its directions


class UncertaintySet:
    """Unknowns go by their own numbers here, from 0. `solve` gets the parts that have no closed form."""

    def __init__(self, problem: Problem, solve: Solver) -> None:
        self.problem, self.shape, self._solve = problem, shape_of(problem), solve
        self._spans: dict[int, Floats] = {}

    def require_bounded(self) -> None:
        """Any direction in which a set runs on makes an angle with a random one, or with its opposite."""
        shape = self.shape
        open_ended = np.flatnonzero(np.isinf(shape.budget_set.reach).any(axis=0)).tolist()
        for part in shape.others.values():
            tilt = np.random.default_rng(0).normal(size=len(part.unknowns))
            if self._base_of(part) is not None and self._extremes(part, np.array([tilt, -tilt])) is None:
                axes = np.eye(len(tilt))
                open_ended += [
                    next(
                        j
                        for j, axis in zip(part.unknowns, axes, strict=True)
                        if self._extremes(part, np.array([axis, -axis])) is None
                    )
                ]
        if open_ended:
            variable, name = self.problem.variable_at(int(np.flatnonzero(self.problem.unknown)[open_ended[0]]))
            raise fault(
                f"the set of unknowns is unbounded in `{name}`; give it bounds or an `uncertainty` line.", variable.span
            )

    @cached_property
    def base(self) -> Floats:
        """Some point of the set."""
        point = self.shape.budget_set.base.copy()
        for part in self.shape.others.values():
            point[part.unknowns] = self._base_of(part)
        return point

    def _base_of(self, part: Part) -> Floats:
        if part.bare_ball:
            return part.bare_ball.centre
        found = self._any_point(part.program).point
        if found is None:
            raise self._empty()
        return _rounded(part, found[: len(part.unknowns)])

    def _any_point(self, program: Program) -> Solution:
        return Solution(Status.INFEASIBLE) if (program.lower > program.upper).any() else self._solve(program)

    def _empty(self) -> InputError:
        """Drops one line at a time for as long as the rest still clash."""
        support, lines = self.problem.support, [r for r in self.problem.constraints if r.keyword == "uncertainty"]
        line_of = np.repeat(np.arange(len(lines)), [len(rule.rows) for rule in lines])
        kept = np.ones(len(line_of), bool)
        for line in range(len(lines)):
            if self._any_point(support.keeping(kept & (line_of != line))).status is Status.INFEASIBLE:
                kept &= line_of != line
        clashing = [lines[line] for line in np.unique(line_of[kept])]
        names = listed([f"`{rule.name}` (line {rule.span.line})" for rule in clashing])
        bounds = self.problem.having("unknown")[0].span
        text = f"the set of unknowns is empty: nothing in the bounds (line {bounds.line}) meets {names}; loosen one."
        return fault(text, clashing[-1].span if clashing else bounds)

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        budget_set = self.shape.budget_set
        low, high = budget_set.base - budget_set.reach[1], budget_set.base + budget_set.reach[0]
        for part in self.shape.others.values():
            axes = np.eye(len(part.unknowns))
            ends = self._extremes(part, np.vstack([axes, -axes]))
            assert ends is not None
            low[part.unknowns], high[part.unknowns] = ends.min(axis=0), ends.max(axis=0)
        return low, high

    def holds(self, outcome: Floats) -> bool:
        return bool(contains(self.shape.program, outcome[None])[0])

    def furthest(self, directions: Rows) -> Rows:
        """For each row of slopes, the move from `base` to a point that lies furthest that way."""
        directions, shape = directions.varying().merged(), self.shape
        moves = [self._along_budget_set(directions)]
        owner = shape.part[directions.left]
        for number in np.intersect1d(owner, list(shape.others)).tolist():
            part, terms = shape.others[number], directions.keeping(owner == number)
            rows = np.unique(terms.row)
            found = self._extremes(part, terms[rows].dense(part.unknowns))
            assert found is not None, "the set has been shown to be bounded"
            moves.append(Rows.of_terms(len(directions), rows[:, None], part.unknowns, found - self.base[part.unknowns]))
        return Rows.added(moves)

    def outcomes(self, moves: Rows) -> Floats:
        return moves.dense(np.arange(self.shape.size)) + self.base

    def _along_budget_set(self, directions: Rows) -> Rows:
        """A fractional knapsack: each budget goes to the unknowns that do most with it."""
        budget_set, way, unknown = self.shape.budget_set, 1 * (directions.value < 0), directions.left
        reach, rate, part = budget_set.reach[way, unknown], budget_set.rate[way, unknown], self.shape.part[unknown]
        with np.errstate(divide="ignore"):
            order = np.lexsort((-np.abs(directions.value) / rate, part, directions.row))
        _, counts = np.unique((directions.row * len(budget_set.room) + part)[order], return_counts=True)
        use = np.where(rate > 0, reach, 0.0)[order] * rate[order]
        before = np.cumsum(use) - use
        before -= before[np.arange(len(use)) - runs(counts)[1]]
        share = np.ones(len(use))
        share[order] = np.where(use > 0, (budget_set.room[part[order]] - before) / np.where(use > 0, use, 1), 1).clip(
            0, 1
        )
        step = reach * np.where(np.abs(share - share.round()) < 1e-11, share.round(), share)
        return Rows.of_terms(len(directions), directions.row, unknown, np.sign(directions.value) * step)

    def _extremes(self, part: Part, directions: Floats) -> Floats | None:
        """None if the part runs on for ever in one of the directions."""
        if part.bare_ball:
            return _on_ball(part.bare_ball, directions)
        if part.points is not None:
            return np.asarray(part.points[(directions @ part.points.T).argmax(axis=1)])
        program, size = part.program, len(part.unknowns)
        directions = directions / np.maximum(np.abs(directions).max(axis=1, keepdims=True), 1e-300)
        is_searched = program.integer.any() or any(d.function in ("holds", "atleast") for d in program.definitions)
        found = []
        for batch in np.split(directions, len(directions) if is_searched else 1):
            builder = ProgramBuilder()
            own, nothing = np.ones(program.width, bool), np.zeros((len(batch), program.width))
            columns = builder.add_copies(program, own, np.full(program.width, NONE), nothing)[0][:, :size]
            builder.cost = Rows.of_terms(1, 0, columns, -batch)
            solution = self._solve(builder.program())
            if solution.point is None or solution.status is Status.UNBOUNDED:
                return None
            found.append(solution.point[columns])
        return _rounded(part, np.vstack(found))

    def _spanning(self, number: int) -> Floats:
        """Extreme points whose hull has the part's dimension: it is probed across their span until that stays."""
        if number not in self._spans:
            part = self.shape.others[number]
            points, across = self.base[part.unknowns][None], np.eye(len(part.unknowns))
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
        budget_set, part = self.shape.budget_set, self.shape.part[: self.shape.size]
        middle = (budget_set.reach[0] - budget_set.reach[1]) / 2
        use = totals(
            part, np.abs(middle) * np.where(middle > 0, budget_set.rate[0], budget_set.rate[1]), len(budget_set.room)
        )
        point = (
            budget_set.base
            + middle * np.where(use > budget_set.room / 2, budget_set.room / np.maximum(2 * use, 1e-300), 1.0)[part]
        )
        for number, other in self.shape.others.items():
            point[other.unknowns] = other.bare_ball.centre if other.bare_ball else self._spanning(number).mean(axis=0)
        return np.asarray(point)

    @cached_property
    def span(self) -> Rows:
        """A basis of the directions in which the set has any width."""
        bases = [Rows.of_columns(np.flatnonzero(self.shape.budget_set.reach.any(axis=0)))]
        for number, part in self.shape.others.items():
            size, ball = len(part.unknowns), part.bare_ball
            along = np.eye(size * (ball.radius > 0), size) if ball else _split_space(self._spanning(number))[0]
            bases.append(Rows.of_matrix(np.eye(size) if len(along) == size else along, part.unknowns))
        return Rows.stacked(bases)

    @cached_property
    def nominal(self) -> Floats:
        """As stated, else zero if the set holds it, else a central point."""
        stated = self.problem.start[self.problem.unknown]
        if not np.isnan(stated).any() or self.holds(np.nan_to_num(stated)):
            return np.nan_to_num(stated)
        is_large = any(len(part.unknowns) > _MOST_SPANNED and not part.bare_ball for part in self.shape.others.values())
        return np.where(np.isnan(stated), self._sampled_centre() if is_large else self.centre, stated)

    def _sampled_centre(self) -> Floats:
        tilts = np.random.default_rng(0).normal(size=(8, self.shape.size))
        return np.asarray(self.towards(np.vstack([tilts, -tilts])).mean(axis=0))

    def towards(self, directions: Floats, unknowns: Ints | None = None) -> Floats:
        columns = np.arange(self.shape.size) if unknowns is None else unknowns
        return self.outcomes(self.furthest(Rows.of_matrix(directions, columns)))


def _rounded(part: Part, outcomes: Floats) -> Floats:
    return np.where(part.program.integer[: len(part.unknowns)], outcomes.round(), outcomes) + 0.0


def _on_ball(ball: Ball, directions: Floats) -> Floats:
    """Where Hölder's inequality is tight."""
    slopes = directions * ball.scale
    lengths = norms(slopes.ravel(), np.repeat(np.arange(len(slopes)), slopes.shape[1]), np.full(len(slopes), ball.q))
    shares = np.abs(slopes) / np.maximum(lengths, 1e-300)[:, None]
    return np.asarray(ball.centre + ball.radius * ball.scale * np.sign(slopes) * shares ** (ball.q - 1))


def _split_space(points: Floats) -> tuple[Floats, Floats]:
    """Bases of the directions along the points' hull, and of those across it."""
    size = np.maximum(np.abs(points).max(axis=0), 1e-300)
    scale = np.where(np.ptp(points, axis=0) > SOLVER_SLACK * np.maximum(size, 1e-3), np.ptp(points, axis=0), np.inf)
    _, widths, axes = np.linalg.svd((points - points[0]) / scale, full_matrices=len(points) < points.shape[1])
    rank = int((widths > ROUNDING).sum())
    along = axes[:rank] * np.where(np.isinf(scale), 0.0, scale)
    across = np.linalg.svd(along)[2][rank:] if rank else np.eye(points.shape[1])
    return np.where(np.abs(along) > EXACT * np.abs(along).max(initial=0), along, 0.0), across
