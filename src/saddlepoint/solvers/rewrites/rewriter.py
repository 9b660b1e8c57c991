"""What rewrites build on: a builder with proved bounds, the record of a rewrite, and big-M rows.

Big-M. For a binary z and an affine g with a proved bound g(x) <= M,

    z = 1  =>  g(x) <= 0        becomes        g(x) <= M (1 - z)

No M is guessed. Without a bound, or with one over `LARGEST_M` times g's largest coefficient, the
implication stays an indicator constraint. With M <= 0 nothing is added.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Indicators, Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Size, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.scaling import largest_coefficients

# A binary may be off by 1e-6, so a larger M would let a row that is on miss by a tenth of a unit.
LARGEST_M = 1e5

_INDICATOR = Step(
    "Indicator constraints",
    "No small bound could be proved for some rows that a binary switches on, so the solver branches on them instead.",
    formula=r"z = 1 \;\Rightarrow\; a^\top x \le b",
)


@dataclass(frozen=True, eq=False)
class Rewritten:
    """A rewrite's outcome: the new program, the way back for its solutions, and what was done."""

    program: Program
    back: Callable[[Solution], Solution]
    steps: tuple[Step, ...] = ()

    def then(self, later: "Rewritten") -> "Rewritten":
        def back(solution: Solution) -> Solution:
            return self.back(later.back(solution))

        return Rewritten(later.program, back, self.steps + later.steps)


def as_extension(before: Program, after: Program, step: Step) -> Rewritten:
    """For a rewrite that only appends columns and rows."""
    step = replace(step, before=before.size, after=after.size)
    return Rewritten(after, lambda solution: solution.cut_to(before), (step,))


class Rewriter(ProgramBuilder):
    """Knows its columns' proved bounds, and by how much each step has grown the program."""

    def __init__(self, start: Program, bounds: Range | None = None) -> None:
        self.lower, self.upper, self.integer = np.zeros(0), np.zeros(0), np.zeros(0, bool)
        super().__init__(start)
        self.lower, self.upper = (end.copy() for end in bounds or (start.lower, start.upper))
        self.growth: dict[Step, Ints] = {}
        self.lacks_bounds = False

    def add_columns(
        self,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Ints:
        columns = super().add_columns(count, lower, upper, integer)
        low, high, is_integer = self._columns[-1]
        self.lower, self.upper = np.append(self.lower, low), np.append(self.upper, high)
        self.integer = np.append(self.integer, is_integer)
        return columns

    def ranges(self, rows: Rows) -> Range:
        return row_ranges(rows, self.lower, self.upper)

    def _counts(self) -> Ints:
        """The columns, integers and constraints that no step has claimed."""
        cones = sum(len(part.sizes) for part in self.cones)
        indicators = sum(len(part.rows) for part in self.indicators)
        total = np.array([self.width, self.integer.sum(), self.height + cones + indicators])
        counts: Ints = total - sum(self.growth.values())
        return counts

    @contextmanager
    def step(self, step: Step) -> Iterator[None]:
        """Credits what is added inside to that step, but for what an inner step claims."""
        before = self._counts()
        yield
        self.growth[step] = self.growth.get(step, 0) + self._counts() - before

    def steps(self, start: Size) -> tuple[Step, ...]:
        first = [start.variables, start.integers, start.constraints]
        sizes = [Size(*size) for size in np.cumsum([first, *self.growth.values()], axis=0).tolist()]
        return tuple(replace(step, before=sizes[k], after=sizes[k + 1]) for k, step in enumerate(self.growth))

    def add_big_m(self, switches: Rows, rows: Rows, most: Floats | None = None) -> None:
        """Each affine row is at most zero where its 0-1 switch is 1. `most` is a proved M."""
        rows = rows.merged()
        big_m = self.ranges(rows)[1] if most is None else most
        scale = np.where(rows.lengths() > 0, largest_coefficients(rows), np.inf)
        is_safe = big_m <= LARGEST_M * scale
        needed = is_safe & (big_m > 0)
        self.add_rows(rows[needed] + (switches[needed] - 1.0) * big_m[needed])
        if not is_safe.all():
            self.lacks_bounds = True
            with self.step(_INDICATOR):
                binaries = self._as_columns(switches[~is_safe].merged())
                self.indicators.append(Indicators(binaries, self._as_affine(rows[~is_safe])))

    def _as_affine(self, rows: Rows) -> Rows:
        """An indicator's row must be linear, so one with products is bounded by a new column."""
        curved = np.flatnonzero(rows.quadratic())
        if not len(curved):
            return rows
        ceilings = self.add_variables(len(curved))
        self.add_rows(rows[curved] - ceilings)
        return rows.replaced(curved, ceilings)

    def _as_columns(self, switches: Rows) -> Ints:
        are_single = (switches.lengths() == 1).all() and (switches.value == 1).all()
        if are_single and not switches.constant.any():
            return switches.left
        columns = self.add_binaries(len(switches))
        self.add_rows(Rows.of_columns(columns) - switches, True)
        return columns

    def add_disjunction(self, rows: Rows, group: Ints, most: Floats | None = None) -> None:
        """A disjunction: in each group, at least one row is at most zero."""
        chosen = Rows.of_columns(self.add_binaries(len(rows)))
        self.add_rows(chosen.summed(group, int(group.max(initial=-1)) + 1) - 1.0, True)
        self.add_big_m(chosen, rows, most)
