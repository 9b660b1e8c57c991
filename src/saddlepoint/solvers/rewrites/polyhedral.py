"""Ben-Tal and Nemirovski's polyhedral outer approximation of second-order cones.

A norm of n entries is a tower of ⌈log2 n⌉ storeys of norms of two. For |(a, b)| <= t, start from
ξ >= |a|, η >= |b|, and for j = 1 … ν rotate by θ = π / 2^(j + 1) and reflect:

    ξ' = ξ cos θ + η sin θ,   η' >= |η cos θ - ξ sin θ|,   and last   ξ <= t,   η <= ξ tan θ

Every point of the cone remains, and |x| <= t / cos(π / 2^(ν + 1))^⌈log2 n⌉ for any other. All cones
must be second-order. Each norm of two adds 2 ν + 2 columns and 3 ν + 5 rows.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import runs
from saddlepoint.model.core.program import Cones, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.rewriter import Rewritten, as_extension


def relative_error(program: Program, levels: int) -> float:
    """The share by which a norm may exceed its limit."""
    longest = max((int(cones.sizes.max()) - 1 for cones in program.cones), default=1)
    storeys = (longest - 1).bit_length()
    return float(np.cos(np.pi / 2 ** (levels + 1)) ** -storeys - 1)


def approximate_cones(program: Program, levels: int) -> Rewritten:
    builder = ProgramBuilder(replace(program, cones=()))
    for cones in program.cones:
        _add_towers(builder, cones, levels)
    share = number(100 * relative_error(program, levels), 2)
    reason = (
        f"Each cone is split into three-dimensional ones, and each of those is folded {levels} times. Every true "
        f"plan remains, so the optimum is a bound; a norm may pass its limit by {share} % at most."
    )
    formula = r"\|x\| \le t \;\leadsto\; \|x\| \le t \,/ \cos(\pi / 2^{\nu + 1})"
    step = Step("Cones inside polyhedra", reason, exact=False, formula=formula)
    return as_extension(program, builder.program(), step)


def _add_towers(builder: ProgramBuilder, cones: Cones, levels: int) -> None:
    cone, place = runs(cones.sizes)
    tops, parts, owner = cones.rows[place == 0], cones.rows[place > 0], cone[place > 0]
    while True:
        counts = np.bincount(owner, minlength=len(tops))
        place = runs(counts)[1]
        first = np.flatnonzero((place % 2 == 0) & (place + 1 < counts[owner]))
        if not len(first):
            break
        norms = _add_planar_norms(builder, parts[first], parts[first + 1], levels)
        parts = parts.replaced(first, norms)[place % 2 == 0]
        owner = owner[place % 2 == 0]
    builder.add_rows(Rows.stacked([parts - tops[owner], -parts - tops[owner], -tops[counts == 0]]))


def _add_planar_norms(builder: ProgramBuilder, one: Rows, other: Rows, levels: int) -> Rows:
    along, across = _add_absolute_values(builder, one), _add_absolute_values(builder, other)
    for angle in (np.pi / 2 ** np.arange(2, levels + 2)).tolist():
        rotated = builder.add_variables(len(one), 0)
        builder.add_rows(along * np.cos(angle) + across * np.sin(angle) - rotated, True)
        across = _add_absolute_values(builder, across * np.cos(angle) - along * np.sin(angle))
        along = rotated
    builder.add_rows(across - along * np.tan(np.pi / 2 ** (levels + 1)))
    return along


def _add_absolute_values(builder: ProgramBuilder, rows: Rows) -> Rows:
    size = builder.add_variables(len(rows), 0)
    builder.add_rows(Rows.stacked([rows - size, -rows - size]))
    return size
