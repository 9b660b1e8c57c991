"""A function of uncertain parameters needs a value in every scenario: its domain is a constraint.

    sqrt(a), a^p:  a >= 0        log(a):  a > 0        1/a:  s a > 0, for a sign s that a binary picks

A divisor cannot change its sign within a connected set. No row is added where intervals prove it.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.smooth_functions import POSITIVE_DOMAIN
from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.functions import needs_nonnegative
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.rewrites.tightening import domain_rows
from saddlepoint.solvers.robust.one_stage import OneStage

_LIMITED = (*POSITIVE_DOMAIN, "power", "piecewise", "surface")


@dataclass(frozen=True, eq=False)
class Domains:
    """`rows` <= 0, strictly where `is_open`. `stage` has any columns that they add."""

    stage: OneStage
    rows: Rows
    is_open: Mask


def domain_constraints(stage: OneStage, uncertainty_set: UncertaintySet) -> Domains:
    program, support = stage.program, uncertainty_set.shape.program
    functions = [part.only(stage.varying[part.columns]) for part in program.pruned().definitions]
    functions = [part for part in functions if len(part.columns) and part.function in _LIMITED]
    if not functions:
        return Domains(stage, Rows.of_numbers([]), np.zeros(0, bool))
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[stage.uncertain_columns], upper[stage.uncertain_columns] = uncertainty_set.ranges
    bounds = with_function_ranges(program, lower, upper)
    has_logic = any(part.function == "holds" for part in support.definitions)
    is_connected = not support.integer.any() and not has_logic
    builder, closed, opened = ProgramBuilder(program), [], []
    for part in functions:
        if part.function in ("piecewise", "surface"):
            closed.append(domain_rows(part))
            continue
        low, high = row_ranges(part.arguments, *bounds)
        has_floor = needs_nonnegative(part)
        has_pole = (part.parameter < 0) | (part.function in POSITIVE_DOMAIN)
        is_positive = has_pole & (has_floor | (low >= 0))
        is_negative = has_pole & ~is_positive & (high <= 0)
        either = part.arguments[has_pole & ~is_positive & ~is_negative & is_connected]
        sides = Rows.of_columns(builder.add_binaries(len(either))) * 2.0 - 1.0
        closed.append(-part.arguments[has_floor & ~has_pole & (low < 0)])
        opened.append(-part.arguments[is_positive & (low <= 0)])
        opened.append(part.arguments[is_negative & (high >= 0)])
        opened.append(either * sides)
    rows = Rows.stacked([*closed, *opened]).merged()
    is_open = np.arange(len(rows)) >= sum(map(len, closed))
    return Domains(replace(stage, program=builder.program()), rows, is_open)
