"""Second-order cones inside polyhedra, by Ben-Tal and Nemirovski: each fold halves the angle that a point can have."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import runs
from saddlepoint.model.core.program import Cones, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.rewriter import Rewritten, appended


def widening(program: Program, levels: int) -> float:
    """The share by which a norm may exceed its limit. A long vector is a tower of pairs, and each storey adds."""
    longest = max((int(cones.sizes.max()) - 1 for cones in program.cones), default=1)
    return float(np.cos(np.pi / 2 ** (levels + 1)) ** -(longest - 1).bit_length() - 1)


def polyhedral(program: Program, levels: int) -> Rewritten:
    builder = ProgramBuilder(replace(program, cones=()))
    for cones in program.cones:
        _add_towers(builder, cones, levels)
    share = number(100 * widening(program, levels), 2)
    reason = (
        f"Each cone is split into three-dimensional ones, and each of those is folded {levels} times. Every true "
        f"plan remains, so the optimum is a bound; a norm may pass its limit by {share} % at most."
    )
    formula = r"\|x\| \le t \;\leadsto\; \|x\| \le t \,/ \cos(\pi / 2^{\nu + 1})"
    return appended(program, builder.program(), Step("Cones inside polyhedra", reason, exact=False, formula=formula))


def _add_towers(builder: ProgramBuilder, cones: Cones, levels: int) -> None:
    cone, place = runs(cones.sizes)
    tops, parts, owner = cones.rows[place == 0], cones.rows[place > 0], cone[place > 0]
    while True:
        counts = np.bincount(owner, minlength=len(tops))
        place = runs(counts)[1]
        first = np.flatnonzero((place % 2 == 0) & (place + 1 < counts[owner]))
        if not len(first):
            break
        parts = parts.replaced(first, _lengths(builder, parts[first], parts[first + 1], levels))[place % 2 == 0]
        owner = owner[place % 2 == 0]
    builder.add_rows(Rows.stacked([parts - tops[owner], -parts - tops[owner], -tops[counts == 0]]))


def _lengths(builder: ProgramBuilder, one: Rows, other: Rows, levels: int) -> Rows:
    along, across = _size(builder, one), _size(builder, other)
    for angle in (np.pi / 2 ** np.arange(2, levels + 2)).tolist():
        turned = builder.add_variables(len(one), 0)
        builder.add_rows(along * np.cos(angle) + across * np.sin(angle) - turned, True)
        along, across = turned, _size(builder, across * np.cos(angle) - along * np.sin(angle))
    builder.add_rows(across - along * np.tan(np.pi / 2 ** (levels + 1)))
    return along


def _size(builder: ProgramBuilder, rows: Rows) -> Rows:
    size = builder.add_variables(len(rows), 0)
    builder.add_rows(Rows.stacked([rows - size, -rows - size]))
    return size
