"""Two ways to be rid of what is chosen late. Both leave rows that are affine in the coordinates w.

by pieces   min_y {d'y : B y + h(x, w) <= 0} = max_l π_l'h(x, w), over the vertices of each independent part's dual
by rules    y = y0_k + Y_k w in regime k, over the coordinates whose unknowns y sees  (Bertsimas, Sim and Zhang)
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.information import information_sets
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.distributional.second_stage import LinearRecourse
from saddlepoint.solvers.distributional.stated.cells import linked
from saddlepoint.solvers.distributional.stated.lifting import Family, Regime
from saddlepoint.solvers.distributional.stated.stages import Stages

MOST_PIECES = 2_100
_NOTHING = Rows.of_numbers([0.0])


@dataclass(frozen=True, eq=False)
class Loss:
    """`rest`, plus the largest row of each of the `maxima`."""

    rest: Rows
    maxima: tuple[Rows, ...] = ()


@dataclass(frozen=True, eq=False)
class Policy:
    """For one regime: each line's loss, the rows that must always hold, and any rule for the model's recourse."""

    losses: tuple[Loss, ...]
    rows: Rows
    rule: Rows | None = None


def by_pieces(problem: Problem, stages: Stages, family: Family, slots: Ints) -> Policy | None:
    """None unless the late choices are a linear program with full information, whose dual has few vertices."""
    is_late, count = stages.is_late, int(problem.unknown.sum())
    rows, losses = (family.products.linearize(part, slots) for part in (stages.rows, stages.losses))
    is_late = np.pad(is_late, (0, int(slots.max()) + 1 - len(is_late)))
    is_blind = any(len(seen) < count for seen in information_sets(problem))
    is_curved = Rows.stacked([rows, losses]).products().marked(is_late).any()
    if is_blind or is_curved or stages.late.integer[stages.is_late].any() or not _has_one_aim(stages):
        return None
    inside = rows.keeping(is_late[rows.left])
    label = linked(len(is_late), inside.row, inside.left)
    maxima, conditions = [list[Rows]() for _ in stages.lines], [rows[~rows.touching(is_late)]]
    for own in np.unique(label[np.intersect1d(np.flatnonzero(is_late), np.append(inside.left, losses.left))]):
        part = label == own
        own_rows, columns = rows[rows.touching(part)], np.flatnonzero(part)
        own_rows = own_rows * (1 / largest_coefficients(own_rows.keeping(part[own_rows.left])))
        matrix, costs, rest = own_rows.dense(columns), losses.dense(columns), own_rows.keeping(~part[own_rows.left])
        for line in np.flatnonzero(costs.any(axis=1)).tolist() or [0]:
            found = _enumerate(costs[line], matrix, rest)
            if found is None or not len(found[0]):
                return None
            maxima[line] += [found[0]] * bool(costs[line].any())
        conditions.append(found[1] if found else rest)
    rests = losses.keeping(~is_late[losses.left])
    return Policy(tuple(Loss(rests[[k]], tuple(own)) for k, own in enumerate(maxima)), Rows.stacked(conditions))


def _enumerate(costs: Floats, matrix: Floats, rows: Rows) -> tuple[Rows, Rows] | None:
    if len(costs) == 1 and costs[0] > 0 and (matrix < 0).all():  # a plain maximum, however long
        return rows * (costs[0] / -matrix[:, 0]), Rows.of_numbers([])
    return LinearRecourse(_NOTHING, costs, matrix, rows).enumerate(MOST_PIECES)


def _has_one_aim(stages: Stages) -> bool:
    """Whether one recourse is best for every measure in every line, whatever the distribution."""
    dro = stages.dro
    adapting = dro.program.dependents(dro.recourse)
    lines = [line for line in stages.lines if dro.adapts(line)]
    if len(lines) > 1 or any(line.event for line in lines):
        return False
    if any(line.outside.touching(adapting)[0] for line in stages.lines):
        return False
    aims = Rows.stacked([line.parts for line in lines])
    aims = aims[aims.touching(adapting)]
    if len(aims) < 2:
        return True
    slopes = aims.dense(np.flatnonzero(adapting))
    directions = slopes / np.maximum(np.abs(slopes).max(axis=1, keepdims=True), TINY)
    return bool(np.allclose(directions, directions[0]))


def by_rules(
    builder: ProgramBuilder, problem: Problem, stages: Stages, family: Family, regime: Regime, slots: Ints
) -> Policy:
    """Whole numbers, and whatever stands in a product, follow the regime alone."""
    late, columns = stages.late, np.flatnonzero(stages.is_late)
    every = Rows.stacked([stages.rows, stages.losses])
    is_static = late.integer[columns] | np.isin(columns, every.products().columns())
    blind = _unseen(problem, late.width)[columns]
    moves = regime.holds[:, regime.low < regime.high].any(axis=1)
    row, term = np.nonzero(~(blind @ regime.holds.T) & ~is_static[:, None] & moves)
    lower = np.where(is_static, late.lower[columns], -np.inf)
    upper = np.where(is_static, late.upper[columns], np.inf)
    constants = Rows.of_columns(builder.add_columns(len(columns), lower, upper, late.integer[columns]))
    rule = constants + Rows.of_terms(len(columns), row, builder.add_columns(len(row)), 1.0, slots[term])
    formulas = Rows.of_columns(np.arange(int(slots.max()) + 1)).replaced(columns, rule)
    rows, losses = (
        family.products.linearize(part, slots).substituted(formulas) for part in (stages.rows, stages.losses)
    )
    own_losses = tuple(Loss(losses[[k]]) for k in range(len(losses)))
    return Policy(own_losses, rows, formulas[np.flatnonzero(problem.recourse)])


def _unseen(problem: Problem, width: int) -> Mask:
    """For each column, the unknowns that it does not see."""
    blind = np.zeros((width, int(problem.unknown.sum())), bool)
    for seen, columns in information_sets(problem).items():
        blind[columns] = ~np.isin(np.arange(blind.shape[1]), seen)
    return blind
