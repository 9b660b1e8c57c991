"""A chance constraint on one linear relation, checked for hundreds of lines at once.

The relation is read from the model as written. Its probability is taken under the reported
distribution, and bounded over the ambiguity set, whatever its support, by a dual argument. For a
distance d to failing:

    moments:      P <= min_t E (g - mean + t)^2 / (d + t)^2,  which is least at t = variance / d
    Wasserstein:  P <= min_{lambda >= 0} lambda r + sum_s p_s max(1 - lambda d_s, 0)
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import rounding_of
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import AmbiguitySet, Elliptical, Moments, WassersteinBall
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.core.answer import WorstCaseDistribution

DUAL_NORMS = {1.0: np.inf, 2.0: 2.0, np.inf: 1.0}


@dataclass(frozen=True, eq=False)
class _Line:
    """The model's row is `if_held` where slopes·ξ + offset <= `slack`, and else `if_broken`."""

    slopes: Floats
    offset: float
    slack: float
    if_held: float
    if_broken: float
    allowance: float


def check_half_spaces(audit: Audit, distributions: list[WorstCaseDistribution]) -> list[CheckItem | None]:
    """None for a line of any other form."""
    if not distributions:
        return []
    pairs = zip(distributions, _read_lines(audit, distributions), strict=True)
    return [_check_line(found, line, found.scenarios(audit.problem.unknown)) if line else None for found, line in pairs]


def sole_arguments(program: Program, function: str) -> Rows:
    """For each column that is this function of one argument, the argument; NaN for any other."""
    rows = Rows.of_numbers(np.full(program.width, np.nan))
    for part in (part.only(part.counts == 1) for part in program.definitions if part.function == function):
        rows = rows.replaced(part.columns, part.arguments)
    return rows


def sole_terms(rows: Rows) -> tuple[Ints, Floats]:
    """Each row's one column and its coefficient, which is NaN unless the row has just that."""
    columns, values = np.zeros(len(rows), np.int64), np.full(len(rows), np.nan)
    sole = rows.keeping((rows.lengths() == 1)[rows.row] & (rows.right == NONE))
    columns[sole.row], values[sole.row] = sole.left, sole.value
    return columns, values


def rows_of(audit: Audit, distributions: list[WorstCaseDistribution]) -> Rows:
    rows = audit.problem.program.rows[[found.row for found in distributions]]
    return rows * np.array([found.side for found in distributions])


def read_linear(audit: Audit, written: Rows, sample: WorstCaseDistribution) -> tuple[Floats, Floats, Floats]:
    """At the plan: the slopes in the parameters, the constants (NaN for a row that is not linear), and the rounding."""
    problem, program, unknown = audit.problem, audit.problem.program, audit.problem.unknown
    spelt, varying = written.substituted(program.sums()), program.dependents(unknown | problem.recourse)
    fixed, typical = spelt.fixed(~varying, audit.point).merged(), np.abs(audit.point)
    is_linear = ~fixed.quadratic() & ~fixed.touching(varying & ~unknown)
    typical[unknown] = np.median(np.abs(sample.scenarios(unknown)), axis=0)
    offsets = np.where(is_linear, fixed.constant, np.nan)
    return fixed.dense(np.flatnonzero(unknown)), offsets, rounding_of(program, spelt, typical)


def _read_lines(audit: Audit, distributions: list[WorstCaseDistribution]) -> list[_Line | None]:
    program, rows = audit.problem.program, rows_of(audit, distributions)
    measures, weights = sole_terms(rows)
    truths = sole_arguments(program, "prob")[measures]
    relations, signs = sole_terms(truths)
    if_broken = rows.constant + weights * truths.constant
    if_held = if_broken + weights * signs

    slopes, offsets, slacks = read_linear(audit, sole_arguments(program, "holds")[relations], distributions[0])
    is_plain = np.isfinite(if_held + offsets)
    allowances = audit.gap * np.maximum(np.abs(if_held), np.abs(if_broken))
    numbers = np.column_stack([offsets, slacks, if_held, if_broken, allowances]).tolist()
    return [_Line(slopes[line], *numbers[line]) if is_plain[line] else None for line in range(len(rows))]


def _check_line(found: WorstCaseDistribution, line: _Line, scenarios: Floats) -> CheckItem:
    way = 1.0 if line.if_broken > line.if_held else -1.0  # whether breaking the relation is what hurts
    hurting = _most_beyond(found.ambiguity, way * line.slopes, line.slack - way * line.offset)
    if not isinstance(found.ambiguity, Elliptical):
        is_broken = scenarios @ line.slopes + line.offset > line.slack
        hurting = max(hurting, float(found.weights @ (is_broken == (way > 0))))
    most = min(line.if_held, line.if_broken) + abs(line.if_broken - line.if_held) * hurting
    most = max(most, -np.inf if found.supremum is None else found.supremum)
    detail = f"By a bound over all distributions, it has {number(-most, 4)} to spare."
    return CheckItem(f"`{found.line}` holds under every distribution", bool(most <= line.allowance), detail)


def _most_beyond(ambiguity: AmbiguitySet, slopes: Floats, edge: float) -> float:
    """At most how likely slopes·ξ > edge is."""
    if isinstance(ambiguity, WassersteinBall):
        return _most_transported(ambiguity, edge - ambiguity.points @ slopes, slopes)
    spread = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
    assert isinstance(spread, Moments)
    values = spread.sigma_points @ slopes
    room, variance = edge - float(values.mean()), float(values.var())
    if variance == 0:
        return float(room < 0)
    if isinstance(ambiguity, Elliptical):
        from saddlepoint.model.distributions.elliptical import tail_probability  # slow to import

        chance = float(tail_probability(ambiguity, room / variance**0.5))
        return ambiguity.divergence.worst_chance(chance) if ambiguity.divergence else chance
    if room <= 0:
        return 1.0
    shift = variance / room
    return (variance + shift**2) / (room + shift) ** 2


def _most_transported(ball: WassersteinBall, rooms: Floats, slopes: Floats) -> float:
    """The dual is piecewise linear in lambda, so it is least at some 1 / d_s."""
    length = float(np.linalg.norm(slopes, DUAL_NORMS[ball.norm]))
    if length == 0 or ball.radius == 0:
        return float(ball.weights @ (rooms < 0))
    order = np.argsort(rooms)
    distances, weights = rooms[order].clip(0) / length, ball.weights[order]
    is_safe = distances > 0
    spare = (ball.radius - np.cumsum(weights * distances))[is_safe]
    return float((np.cumsum(weights)[is_safe] + spare / distances[is_safe]).min(initial=1.0))
