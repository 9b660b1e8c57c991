"""A change of origin, x = o + x', for models that turn on small differences between large levels.

Map coordinates and timestamps are such. A tolerance is a share of the terms in a row, so it would
swallow the difference: (x - 500000)^2 <= 100 has terms of 10^12. A centred model has the same
solutions and small terms, and no new column or row. An integer column gets an integer origin.
"""

from dataclasses import replace
from fractions import Fraction
from math import prod

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.problem import DistributionSpec, Objective, Problem, Variable
from saddlepoint.model.core.program import FAR_CONSTANT, Definition, Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.stated_levels import stated_ranges
from saddlepoint.solvers.scaling.problems import Scaling
from saddlepoint.solvers.scaling.programs import Units

_NARROW = 2.0**-10  # of its level: a range or a spread that calls for a centre
_BITS = 10  # of a point that go into an origin; a solver's noise lies further down
_CANCELLED = 1e-4  # of a row's terms: what is left of them if they cancel
_LARGE = 1e3  # in the user's units: smaller terms lose only digits that are not shown
_VISIBLE = 1e-3  # in the user's units, or of a row's constant: a violation that a reader would see
_ARITHMETIC = 1e-10  # of a row's terms: a violation that no change of origin mends
_FORGIVEN = 1e-5  # of a relation's terms: up to this, a violation may have counted as true
_MOST_EXACT = 50_000  # terms
_CURVES = frozenset(("power", "norm", "psd", *SMOOTH_FUNCTIONS))


def _far_sums(program: Program) -> list[Definition]:
    def is_far(rows: Rows) -> Mask:
        return ~rows.quadratic() & (np.abs(rows.constant) >= FAR_CONSTANT)

    sums = (part for part in program.definitions if part.function == "sum")
    far = (part.only(is_far(part.arguments)) for part in sums)
    return [part for part in far if len(part.columns)]


def centre_at(problem: Problem, origins: Floats) -> Scaling:
    """Differences that the compiler kept under a square are multiplied out here, once small."""
    program = problem.program
    far_sums, is_changed = _far_sums(program), origins != 0
    if not (far_sums or is_changed.any()):
        return Scaling.none(problem)
    formulas = Rows.of_columns(np.arange(program.width)) + origins
    for far in far_sums:
        formulas = formulas.replaced(far.columns, far.arguments.substituted(formulas))
        is_changed[far.columns] = True

    def move(rows: Rows) -> Rows:
        return _substitute_exactly(rows, formulas) if rows.marked(is_changed).any() else rows

    def move_objective(objective: Objective) -> Objective:
        return replace(objective, rows=move(objective.rows))

    def move_variable(variable: Variable) -> Variable:
        ends, by = variable.declared, origins[variable.columns]
        return replace(variable, declared=ends and (ends[0] - by, ends[1] - by))

    lower, upper = program.lower - origins, program.upper - origins
    centred = replace(
        problem,
        program=replace(program.with_rows(move), lower=lower, upper=upper, sizes=None),
        start=problem.start - origins,
        variables=tuple(map(move_variable, problem.variables)),
        formulas=tuple(replace(formula, rows=move(formula.rows)) for formula in problem.formulas),
        objectives=tuple(map(move_objective, problem.objectives)),
        tie_break=problem.tie_break and move_objective(problem.tie_break),
        families=tuple(_move_family(found, origins[problem.unknown]) for found in problem.families),
    )
    units = Units(np.ones(program.width), origins)
    return replace(Scaling.none(problem), problem=centred, units=units)


def _substitute_exactly(rows: Rows, formulas: Rows) -> Rows:
    """The constants that come of products cancel, so they are added up as fractions."""
    found, levels = rows.substituted(formulas), np.append(formulas.constant, 1.0)
    gives_constant = (levels[rows.left] != 0) & (levels[rows.right] != 0)
    terms = rows.keeping(rows.quadratic()[rows.row] & gives_constant)
    if len(terms.value) > _MOST_EXACT:
        return found
    sums = {row: Fraction(rows.constant[row]) for row in np.unique(terms.row).tolist()}
    left, right = levels[terms.left], levels[terms.right]
    for row, *factors in zip(terms.row.tolist(), terms.value, left, right, strict=True):
        sums[row] += prod(map(Fraction, factors))
    constant = found.constant.copy()
    constant[list(sums)] = [float(total) for total in sums.values()]
    return replace(found, constant=constant)


def expand_far_squares(problem: Problem) -> Problem:
    """The model as the methods see it, at its own origin."""
    return centre_at(problem, np.zeros(problem.program.width)).problem


def _move_family(family: DistributionSpec, origins: Floats) -> DistributionSpec:
    places = ("samples", "mean")
    arrays = {key: a - origins if key in places else a for key, a in family.arrays.items()}
    return replace(family, arrays=arrays)


def _movable(problem: Problem) -> Mask:
    """Complementarity methods know their columns by the bound at zero, so those stay put."""
    program = problem.program
    movable = (problem.decision | problem.recourse | problem.unknown) & ~program.binary
    for part in program.definitions:
        if part.function in ("complements", "variational"):
            movable[part.arguments.columns()] = False
    return np.asarray(movable & (program.lower < program.upper))


def _round_origins(program: Program, levels: Floats, steps: Floats) -> Floats:
    """To a multiple of a power of two near the step, so that subtracting it loses no digit."""
    with np.errstate(all="ignore"):
        grid = 2.0 ** np.floor(np.log2(steps))
        grid = np.where(program.integer, np.maximum(grid, 1.0), grid)
        return np.nan_to_num(np.floor(levels / grid) * grid, posinf=0, neginf=0)


def narrow_origins(problem: Problem) -> Floats:
    """An origin for each column whose bounds, samples or deviation keep it near a far level."""
    program = problem.program
    low, high = program.lower.copy(), program.upper.copy()
    for arrays in (family.arrays for family in problem.families[:1]):
        if "samples" in arrays:
            least, most = arrays["samples"].min(axis=0), arrays["samples"].max(axis=0)
        else:
            deviation = np.sqrt(arrays["covariance"].diagonal().clip(0))
            least, most = arrays["mean"] - deviation, arrays["mean"] + deviation
        low[problem.unknown], high[problem.unknown] = least, most
    if problem.mean_rows.any():
        least, most = stated_ranges(problem)
        low[problem.unknown] = np.maximum(low[problem.unknown], least)
        high[problem.unknown] = np.minimum(high[problem.unknown], most)
    with np.errstate(invalid="ignore"):
        spread = high - low
    is_narrow = (spread > 0) & (spread < _NARROW * np.minimum(np.abs(low), np.abs(high)))
    if not is_narrow.any():
        return np.zeros(program.width)
    return np.where(is_narrow & _movable(problem), _round_origins(program, low, spread), 0.0)


def square_origins(problem: Problem) -> Floats:
    """For each column that stands alone in a square far from zero, that square's minimizer."""
    program, bottoms = problem.program, np.zeros(problem.program.width)
    for far in _far_sums(program):
        alone = far.arguments[far.arguments.lengths() == 1]
        bottoms[alone.left] = -alone.constant[alone.row] / alone.value
    bottoms = bottoms.clip(program.lower, program.upper)
    return np.where(_movable(problem), program.rounded(bottoms), 0.0)


def origins_near(problem: Problem, point: Floats) -> Floats:
    """An origin near the point, for the columns of each row where cancellation may have misled."""
    program, point = problem.program, np.nan_to_num(point, posinf=0, neginf=0)
    doubtful = _doubtful_rows(problem, point)
    if not len(doubtful):
        return np.zeros(program.width)
    is_large = np.abs(point) > np.where(program.integer, 2.0**_BITS, _NARROW * program.column_units)
    chosen = program.pruned_for(doubtful).used() & _movable(problem) & is_large
    return np.where(chosen, _round_origins(program, point, np.abs(point) / 2.0**_BITS), 0.0)


def _doubtful_rows(problem: Problem, point: Floats) -> Rows:
    program = problem.plan
    cost, rows, definitions = program.cost, program.rows, program.definitions
    objectives = Rows.stacked([objective.rows for objective in problem.objectives])
    arguments = Rows.stacked([part.arguments for part in definitions])
    relations = Rows.stacked([part.arguments for part in definitions if part.function == "holds"])
    has_curves = any(part.function in _CURVES for part in definitions)
    is_curved = has_curves or not (cost.is_affine and rows.is_affine)
    quadratics = (part for part in (objectives, rows, arguments) if not part.is_affine)
    has_constant = cost.constant != 0
    cost_cancels = _cancels(cost.at(point), cost.varying().magnitude(point)) if has_constant.any() else has_constant
    return Rows.stacked(
        [
            *(part[_squares_cancel(part, point)] for part in quadratics),
            cost[cost_cancels],
            rows[_is_violated(rows, program.equal, point, is_curved)],
            relations[_is_violated(relations, np.zeros(len(relations), bool), point, is_curved)],
        ]
    )


def _cancels(left: Floats, terms: Floats) -> Mask:
    return np.asarray((np.abs(left) < _CANCELLED * terms) & (terms > _LARGE))


def _squares_cancel(rows: Rows, point: Floats) -> Mask:
    """Near a far square's minimizer, both the value and the gradient are small beside the terms."""
    gradient, terms = rows.tangent(point).merged(), rows.products().magnitude(point)
    first_order = totals(gradient.row, np.abs(gradient.terms_at(point)), len(rows))
    height = first_order**2 / np.where(terms > 0, terms, np.inf)
    return _cancels(np.maximum(np.abs(rows.at(point)), height), terms)


def _is_violated(rows: Rows, equal: Mask, point: Floats, is_curved: bool) -> Mask:
    """Visibly, and yet within tolerance.

    A simplex basis meets its rows exactly. An interior point does not, so there only the constant
    is a measure.
    """
    values = rows.at(point)
    violation = np.where(equal, np.abs(values), values)
    loses_constant = (rows.constant != 0) & (violation > _VISIBLE * np.abs(rows.constant))
    is_visible = np.asarray(loses_constant | ((violation > _VISIBLE) & (not is_curved)))
    if not is_visible.any():
        return is_visible
    terms = rows.magnitude(point)
    return np.asarray(is_visible & (violation > _ARITHMETIC * terms) & (violation <= _FORGIVEN * terms))
