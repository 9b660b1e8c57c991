"""A search for a better point by evaluation alone, which owes nothing to a rewrite or to a solver's tolerances."""

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.check import feasibility
from saddlepoint.solvers.check.audit import Audit

_STRIDES = 4.0 ** np.arange(3, -22, -1)  # of a column's size
_DIFFERENCE = 1e-6  # of a column's size: the step for a slope
_MOST_WORK = 400_000  # points times terms
_DRAWS = 64
_DISTANCES = 10.0 ** np.array([10, 20, 30, 40])  # of a column's size
_UNDIMINISHED = 0.999  # of the gain over the stretch before
_MOST_SENT = 100  # decisions, each way
STRICTLY = 1e-3  # of what rounding explains: a better point may not owe its gain to a missed constraint


def _work(program: Program) -> int:
    parts = [program.cost, program.rows, *(part.arguments for part in program.definitions)]
    tables = sum(len(part.columns) for part in program.definitions if part.function in ("piecewise", "surface", "psd"))
    return program.width + sum(len(part.value) for part in parts) + 2_000 * tables


def neighbours(audit: Audit, point: Floats, columns: Ints, most: int) -> Floats:
    """Points that differ in one of the columns by strides of every size, and some that differ in all. Not completed."""
    program, random = audit.problem.program, np.random.default_rng(audit.tools.seed)
    column, stride = (part.ravel() for part in np.meshgrid(columns, np.append(_STRIDES, -_STRIDES)))
    is_step = ~program.integer[column] | (np.abs(stride) * audit.sizes[column] > 0.5)
    chosen = random.permutation(np.flatnonzero(is_step))[: max(most - _DRAWS, most // 2)]
    near = np.tile(point, (len(chosen), 1))
    near[np.arange(len(chosen)), column[chosen]] += stride[chosen] * audit.sizes[column[chosen]]
    reach = 2 * audit.sizes[columns]
    low, high = (
        np.maximum(program.lower[columns], point[columns] - 8 * reach),
        np.minimum(program.upper[columns], point[columns] + 8 * reach),
    )
    far = np.tile(point, (min(_DRAWS, most // 2), 1))
    far[:, columns] = low + (high - low) * random.uniform(-0.1, 1.1, (len(far), len(columns))).clip(0, 1)
    trials = np.vstack([near, far])
    trials[:, columns] = trials[:, columns].clip(program.lower[columns], program.upper[columns])
    return np.where(program.integer, trials.round(), trials)


def affordable(program: Program) -> int:
    """How many points can be evaluated in a few milliseconds."""
    return _MOST_WORK // _work(program)


def _downhill(audit: Audit, columns: Ints, sizes: Floats) -> Floats:
    """Points along the steepest way down that the constraints' gradients allow, by finite differences."""
    program, point = audit.problem.program, audit.point
    rows, steps = Rows.stacked([program.cost, program.rows]), np.zeros((len(columns), program.width))
    steps[np.arange(len(columns)), columns] = _DIFFERENCE * sizes
    here, ahead, behind = (rows.at(evaluate_definitions(program, point + way * steps)) for way in (0, 1, -1))
    rises = np.where(np.isnan(ahead), here - behind, np.where(np.isnan(behind), ahead - here, (ahead - behind) / 2))
    slopes = np.nan_to_num(rises.T / _DIFFERENCE, posinf=0, neginf=0)
    unit = np.abs(slopes).max(axis=1)
    is_live = unit > 0
    if not is_live[0]:
        return np.zeros((0, program.width))
    lines = Rows.of_matrix(slopes[is_live], np.arange(len(columns))) + np.minimum(here[0], 0)[is_live]
    lines = lines * (1 / unit[is_live])
    low, high = ((end[columns] - point[columns]) / sizes for end in (program.lower, program.upper))
    rules, equal = lines[1 + np.arange(len(lines) - 1)], program.equal[is_live[1:]]
    rules -= rules.constant * equal
    step = Program(low.clip(-1, 0), high.clip(0, 1), np.zeros(len(columns), bool), lines[[0]].varying(), rules, equal)
    found = audit.tools.solve(step).point
    if found is None:
        return np.zeros((0, program.width))
    trials = np.tile(point, (len(_STRIDES), 1))
    trials[:, columns] += np.outer(_STRIDES, found * sizes)
    return trials


def _is_curved(program: Program) -> bool:
    functions = {part.function for part in program.definitions} & {"power", *SMOOTH_FUNCTIONS, "norm"}
    return bool(functions) or not all(
        rows.is_affine for rows in (program.cost, program.rows, *(p.arguments for p in program.definitions))
    )


def is_probed(audit: Audit) -> bool:
    """A linear program has its multipliers, and a large one is too dear to probe."""
    program = audit.problem.program
    is_plain = not any(part.function in ("variational", "dual") for part in program.pruned().definitions)
    return _is_curved(program) and is_plain and audit.problem.objective is not None and affordable(program) > 0


def probe_open_ends(audit: Audit) -> list[CheckItem]:
    """A gain that is small beside the other terms of the cost still refutes a bound, if it never ends.

    Each decision with an open end is sent far out alone, and only the terms that it changes are compared.
    """
    problem, program, point = audit.problem, audit.problem.program, audit.point
    if any(part.function in ("variational", "dual") for part in program.definitions):
        return []
    in_cost = problem.decision & program.pruned_for(program.cost).used()
    slopes, is_linear = program.cost.weighted_coefficients(np.ones(1), program.width), program.is_linear
    ends = [
        (way, np.isinf(end) & (not is_linear or way * slopes < 0))
        for way, end in ((1, program.upper), (-1, program.lower))
    ]
    moves = [(column, way) for way, is_open in ends for column in np.flatnonzero(in_cost & is_open)[:_MOST_SENT]]
    moves = moves[: affordable(program) // len(_DISTANCES)]
    if not moves:
        return []
    trials = np.tile(point, (len(moves), len(_DISTANCES), 1))
    for place, (column, way) in enumerate(moves):
        trials[place, :, column] += way * np.ceil(_DISTANCES * audit.sizes[column])
    trials = evaluate_definitions(program, trials.reshape(-1, program.width))
    terms = program.cost.terms_at(trials).reshape(len(moves), len(_DISTANCES), -1)
    gains = -np.diff(terms, axis=1).sum(axis=2)
    is_endless = (gains[:, 0] > 0) & (gains[:, 1:] >= _UNDIMINISHED * gains[:, :-1]).all(axis=1)
    for place in np.flatnonzero(is_endless).tolist():
        far = trials[place * len(_DISTANCES) : (place + 1) * len(_DISTANCES)]
        values, here = program.rows.at(far), program.rows.at(point)
        is_no_worse = np.where(program.equal, values == here, values <= np.maximum(here, 0))
        if is_no_worse.all() and feasibility.are_feasible(audit, far).all() and _keeps_logic(program, point, far):
            name = problem.variable_at(int(moves[place][0]))[1]
            return [
                CheckItem("The objective has a limit", False, f"It goes on improving as `{name}` moves on for ever.")
            ]
    return []


def _keeps_logic(program: Program, point: Floats, far: Floats) -> bool:
    """Far out, rounding would excuse a broken relation."""
    relations = (part.arguments for part in program.definitions if part.function == "holds")
    return all(((rows.at(far) <= 0) | (rows.at(point) > 0)).all() for rows in relations)


def probe_bound(audit: Audit, bound: float) -> list[CheckItem]:
    if not np.isfinite(bound) or not is_probed(audit):
        return []
    problem, program = audit.problem, audit.problem.program
    columns, most = np.flatnonzero(problem.decision & (program.lower < program.upper)), affordable(program)
    trials, smooth = [neighbours(audit, audit.point, columns, most)], columns[~program.integer[columns]]
    if 0 < len(smooth) <= most:
        trials.append(_downhill(audit, smooth, audit.sizes[smooth]))
        if any(part.function == "power" and (part.parameter < 0).any() for part in program.definitions):
            own_sizes = np.where(audit.point != 0, np.abs(audit.point), audit.sizes)  # a pole may be a hair away
            trials.append(_downhill(audit, smooth, own_sizes[smooth]))
    points = evaluate_definitions(program, np.vstack(trials))
    costs, name = program.cost.at(points)[:, 0], "No point that was tried beats the bound"
    is_better: Mask = costs < bound - audit.cost_slack(bound, audit.point)
    if is_better.any():
        is_better[is_better] = feasibility.are_feasible(audit, points[is_better], share=STRICTLY)
    if not is_better.any():
        return [
            CheckItem(name, True, f"The model was evaluated at {counted(len(points), 'other point')}, near and far.")
        ]
    best, claimed = (number(cost * problem.sign, 9) for cost in (costs[is_better].min(), bound))
    return [CheckItem(name, False, f"A point that meets every rule gives {best}, which beats the bound of {claimed}.")]
