"""Parametric upper bounds on a follower's value (Mitsos, Lemonidis and Barton 2008).

Any rule y(x) bounds φ wherever it is feasible, so this cut loses no bilevel feasible point:

    g_r(x, y(x)) >= 0 for some r     or     f(x, y) <= f(x, y(x))

The rule y(x) = ŷ + S (x - x̂) keeps the constraints that are active at a response ŷ active to first order, so it
errs on φ only in second order. A linear one then holds identically, and leaves the cut. For any other, ŷ first
moves inside, giving up a share of the follower's gain, so that the cut is on in a neighbourhood of x̂.
In a narrow valley a second rule follows the minimum itself.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.derivatives import DERIVATIVES, jacobian
from saddlepoint.model.core.functions import evaluate_definitions, needs_nonnegative
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import CLEARLY, EXACT, NOISE, ROUNDING, SOLVER_SLACK, UNIT, size_of
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.rewrites.complementarity import normalize_rows

_SHARES = (0.2, 0.005)  # of the gain: a wide cut and a deep one
_STEPS = 0.7 ** np.arange(60)
_SHORT_WAY, _WORTHWHILE = 0.05, 0.25  # of a parameter's range, and of the largest gain so far
_MOST_COLUMNS = 60  # for a Hessian by differences
_STEEPEST = 1e3  # a steeper rule holds almost nowhere


@dataclass(frozen=True, eq=False)
class ReplyRule:
    """`slopes` has a row for each of the follower's decisions, and a column for each parameter."""

    point: Floats
    slopes: Floats


class FollowerProblem:
    """min f(x, y) over the columns `own`, with their bounds among the rows."""

    def __init__(self, program: Program, own: Mask) -> None:
        self.program, self.own, self._largest_gain = program, own, 0.0
        self._columns = np.flatnonzero(own)
        self._parameters = np.flatnonzero(program.used() & ~program.defined & ~own)
        values = Rows.of_columns(self._columns)
        bounds = Rows.stacked([values - program.upper[own], -values + program.lower[own]])
        self._rows = Rows.stacked([normalize_rows(program.rows), bounds[np.isfinite(bounds.constant)]])
        self._equal = np.pad(program.equal, (0, len(self._rows) - len(program.rows)))

    @property
    def is_differentiable(self) -> bool:
        return all(part.function in DERIVATIVES for part in self.program.definitions)

    def prefers(self, replies: Floats, point: Floats, share: float) -> Mask:
        """Which replies gain more than that share of the terms that they change, however small those are."""
        before, after = self.program.cost.terms_at(point), self.program.cost.terms_at(replies)
        rounding = EXACT * np.abs(before) * (before != after)
        return np.asarray((before - after - share * np.abs(before - after) - rounding).sum(axis=-1) > 0)

    def _active(self, point: Floats) -> Mask:
        return np.asarray(self._equal | (self._rows.at(point) > -CLEARLY * size_of(self._rows.magnitude(point))))

    def _gradients(self, chosen: Mask, point: Floats, columns: Ints) -> Floats:
        return np.nan_to_num(jacobian(self.program, self._rows[chosen], point, columns), posinf=0, neginf=0)

    def rules_at(self, reply: Floats, gain: float, control: SolveControl) -> list[ReplyRule]:
        """Rules through, or just inside, a reply that gains so much on the master's."""
        active = self._active(reply)
        own, others = (self._gradients(active, reply, columns) for columns in (self._columns, self._parameters))
        slopes = -np.linalg.pinv(own, rcond=ROUNDING) @ others
        plain, following = _tamed(reply, slopes), _tamed(reply, self._follow_minimum(reply, active, own, slopes))
        self._largest_gain = max(self._largest_gain, gain)
        is_narrow = self._advantage(following, plain) > _WORTHWHILE * self._largest_gain
        rules = [plain, following] if is_narrow else [plain]
        return [inner for rule in rules for inner in self._inside(rule, active, own, gain, control)]

    def _follow_minimum(self, reply: Floats, active: Mask, gradients: Floats, slopes: Floats) -> Floats:
        """The slopes of the local minimum itself, by the implicit function theorem, if it is a strict one."""
        program, columns, count = self.program, np.append(self._columns, self._parameters), len(self._columns)
        rank = np.linalg.matrix_rank(gradients, rtol=ROUNDING) if len(gradients) else 0
        rise = jacobian(program, program.cost, reply, self._columns)[0]
        if rank == count or len(columns) > _MOST_COLUMNS or not np.isfinite(rise).all():
            return slopes
        tangents = np.linalg.svd(gradients)[2][rank:].T if rank else np.eye(count)
        lagrangian = program.cost - (self._rows[active] * (rise @ np.linalg.pinv(gradients, rcond=ROUNDING))).total()
        steps = ROUNDING * size_of(reply[columns])
        points = np.tile(reply, (len(columns) + 1, 1))
        points[np.arange(len(columns)), columns] += steps
        nearby = np.vstack(
            [jacobian(program, lagrangian, at, self._columns) for at in evaluate_definitions(program, points)]
        )
        hessian = (nearby[:-1] - nearby[-1]).T / steps
        reduced = tangents.T @ hessian[:, :count] @ tangents
        if not np.isfinite(hessian).all() or np.linalg.eigvalsh(reduced + reduced.T)[0] <= ROUNDING:
            return slopes
        pull = tangents.T @ (hessian[:, :count] @ slopes + hessian[:, count:])
        return np.asarray(slopes - tangents @ np.linalg.solve(reduced, pull))

    def _advantage(self, rule: ReplyRule, other: ReplyRule) -> float:
        """How much lower the first rule's cost is at best, a short way along some parameter."""
        program, parameters = self.program, self._parameters
        widths = np.fmin(program.upper - program.lower, 2 * size_of(rule.point))[parameters]
        moves = _SHORT_WAY * np.vstack([np.diag(widths), -np.diag(widths)])

        def costs_along(slopes: Floats) -> Floats:
            points = np.tile(rule.point, (len(moves), 1))
            points[:, parameters] += moves
            points[:, self._columns] += moves @ slopes.T
            return program.cost.at(evaluate_definitions(program, points))

        if np.array_equal(rule.slopes, other.slopes):
            return 0.0
        return float(np.nan_to_num(costs_along(other.slopes) - costs_along(rule.slopes)).max())

    def _inside(
        self, rule: ReplyRule, active: Mask, own: Floats, gain: float, control: SolveControl
    ) -> list[ReplyRule]:
        """The rule, or copies moved inside the active constraints that it does not follow exactly."""
        reply = rule.point
        is_curved = active & (self._along(ProgramBuilder(self.program), rule)[1].lengths() > 0)[: len(active)]
        if not is_curved.any():
            return [rule]
        direction = None if self._equal[is_curved].any() else self._inward(own, is_curved[active], active, control)
        if direction is None:
            return []
        trials = np.tile(reply, (len(_STEPS), 1))
        trials[:, self._columns] += _STEPS[:, None] * direction * size_of(float(np.abs(reply[self.own]).max()))
        trials = evaluate_definitions(self.program, trials)
        values, losses = self._rows.at(trials), self.program.cost.at(trials)[:, 0] - self.program.cost.at(reply)[0]
        depths = np.where((values <= NOISE).all(axis=1), -values[:, is_curved].max(axis=1), 0.0)
        by_share = (np.where(losses <= share * gain, depths, 0.0) for share in _SHARES)
        deepest = {int(depth.argmax()) for depth in by_share if depth.max() > control.row_tolerance}
        return [replace(rule, point=trials[step]) for step in sorted(deepest)]

    def _inward(self, gradients: Floats, is_curved: Mask, active: Mask, control: SolveControl) -> Floats | None:
        """The direction that leaves the curved constraints fastest, and breaks no other."""
        ends = np.ones(len(self._columns) + 1)
        rows = Rows.of_matrix(np.column_stack([gradients, is_curved]), np.arange(len(ends)))
        speed = Rows.of_columns([len(self._columns)])
        found = solve_program(Program(-ends, ends, ends < 0, -speed, rows, self._equal[active]), control.quiet())
        return found.point[:-1] if found.point is not None and found.point[-1] > ROUNDING else None

    def add_bound(self, builder: ProgramBuilder, rule: ReplyRule) -> tuple[Rows, Rows] | None:
        """f(x, y(x)), and rows of which one is at most zero unless y(x) is feasible. None if it may never be."""
        value, rows = self._along(builder, rule)
        equal, varies = np.pad(self._equal, (0, len(rows) - len(self._equal))), rows.lengths() > 0
        misses = np.where(equal, np.abs(rows.constant), rows.constant)
        if (equal & varies).any() or not (misses[~varies] <= SOLVER_SLACK * UNIT).all():
            return None
        return value, -rows[varies & ~(_ranges(builder, rows)[1] <= NOISE * UNIT)]

    def _along(self, builder: ProgramBuilder, rule: ReplyRule) -> tuple[Rows, Rows]:
        """The cost and the constraints along the rule. The domains of their functions follow the constraints."""
        program, point = self.program, rule.point
        replies = Rows.of_matrix(rule.slopes, self._parameters).merged()
        replies += point[self.own] - rule.slopes @ point[self._parameters]
        formulas = Rows.of_columns(np.arange(program.width)).replaced(self._columns, replies)
        moved, domains = program.dependents(self.own), list[Rows]()
        for part in (part.only(moved[part.columns]) for part in program.definitions if moved[part.columns].any()):
            part = replace(part, arguments=part.arguments.substituted(formulas))
            varies = np.isin(np.arange(len(part.columns)), part.group[part.arguments.row])
            formulas = formulas.replaced(part.columns[~varies], Rows.of_numbers(point[part.columns[~varies]]))
            if varies.any():
                part = part.only(varies)
                values = builder.define(
                    part.function, _within_domain(builder, part, domains), part.group, part.parameter, part.span
                )
                formulas = formulas.replaced(part.columns, values)
        rows = self._rows.substituted(formulas)
        rows = rows.keeping(np.abs(rows.value) > EXACT * _STEEPEST)
        return program.cost.substituted(formulas), Rows.stacked([rows, *domains])


def _tamed(reply: Floats, slopes: Floats) -> ReplyRule:
    is_tame = np.abs(slopes).max(initial=0) < _STEEPEST
    return ReplyRule(reply, np.where(is_tame & (np.abs(slopes) > NOISE), slopes, 0.0))


def _ranges(builder: ProgramBuilder, rows: Rows) -> tuple[Floats, Floats]:
    program = builder.program()
    return row_ranges(rows, *with_function_ranges(program, program.lower, program.upper))


def _within_domain(builder: ProgramBuilder, part: Definition, domains: list[Rows]) -> Rows:
    """The arguments, held above zero: a root or a logarithm must not bar the choices at which its cut is off."""
    arguments, is_restricted = part.arguments, needs_nonnegative(part)[part.group]
    if not is_restricted.any():
        return arguments
    places = np.flatnonzero(is_restricted & ~(_ranges(builder, arguments)[0] > 0))
    floors = Rows.of_numbers(np.full(len(places), ROUNDING * UNIT))
    domains.append(floors - arguments[places])
    pairs = Rows.stacked([arguments[places], floors])[np.arange(2 * len(places)).reshape(2, -1).T.ravel()]
    return arguments.replaced(places, builder.define("max", pairs, np.repeat(np.arange(len(places)), 2)))
