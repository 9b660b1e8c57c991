"""A MILP on SCIP, from which intersection cuts (Balas) remove what an oracle rejects, all in one tree.

At a vertex z* the active constraints have slacks s = N (z - z*) >= 0. If H z < t holds at z* and at no wanted point,
then each wanted point of the node has some facet i with H_i (z - z*) >= t_i - H_i z*, and so

    Σ_j max_i { (H N⁻¹)_ij / (t_i - H_i z*) } s_j >= 1

Where no cut is safe, the search branches on the linking columns. Once all are fixed, the oracle knows the best point
of the node. SCIP itself accepts no point: it is only told the oracle's least cost.
"""

from contextlib import suppress
from typing import Any, Protocol

import numpy as np
import pyscipopt

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of
from saddlepoint.solvers.backends.branch_and_cut import GuardedHandler, search_with
from saddlepoint.solvers.backends.scip import ScipModel
from saddlepoint.solvers.core.control import SolveControl

_scip: Any = pyscipopt
_RESULT = _scip.SCIP_RESULT
_SETS_TRIED = 4
_ROUNDS_AT_ROOT, _ROUNDS = 20, 3  # of cuts at one node
_WORST_CONDITION = 1e7
_LEAST_COEFFICIENT, _LEAST_VIOLATION = 1e-5, 1e-3  # of the largest coefficient of a cut
_MARGIN = 1e-6  # of the size of a cut's terms, given away against rounding
_INFINITE = 1e19


class Oracle(Protocol):
    linking: Ints
    facets: Floats
    least: float  # no wanted point with linking columns that were evaluated costs less

    def evaluate(self, point: Floats) -> None: ...

    def levels_around(self, point: Floats, count: int) -> Floats: ...


def intersection_cut(
    facets: Floats, levels: Floats, point: Floats, active: Floats, rays: Floats, box: tuple[Floats, Floats]
) -> tuple[Floats, float] | None:
    """a'z >= c for the box, where `rays` is the inverse of `active`. None if it would be weak or unsafe."""
    lower, upper = box
    highest = np.where(facets == 0, 0.0, np.maximum(facets * lower, facets * upper)).sum(axis=1)
    is_reached = np.isfinite(levels) & (highest >= levels - ROUNDING * size_of(levels))
    if not is_reached.any():
        return np.zeros(len(point)), 1.0
    facets = facets[is_reached]
    weights = (facets @ rays / (levels[is_reached] - facets @ point)[:, None]).max(axis=0)
    cut = weights @ active
    largest = np.abs(cut).max(initial=NOISE)
    least = 1 + cut @ point - _MARGIN * (1 + np.abs(cut) @ np.abs(point))
    is_slight = (cut != 0) & (np.abs(cut) < _LEAST_COEFFICIENT * largest) | (lower == upper)
    least -= np.maximum(cut * lower, cut * upper)[is_slight].sum()
    cut = np.where(is_slight, 0.0, cut)
    is_violated = least - cut @ point > _LEAST_VIOLATION * largest
    return (cut / largest, float(least / largest)) if is_violated else None


class _Handler(GuardedHandler):
    def __init__(self, master: ScipModel, oracle: Oracle) -> None:
        super().__init__(master)
        self._oracle, self._limit, self._node, self._rounds = oracle, np.inf, -1, 0
        self._variables: list[Any] = []

    def _box(self) -> tuple[Floats, Floats]:
        self._variables = self._variables or [self.master.scip.getTransformedVar(each) for each in self.master.columns]
        ends = np.array([(each.getLbLocal(), each.getUbLocal()) for each in self._variables])
        ends = np.where(np.abs(ends) < _INFINITE, ends, np.copysign(np.inf, ends))
        return ends[:, 0], ends[:, 1]

    def _active(self) -> Floats | None:
        """N, in the program's columns. None where the basis gives no vertex."""
        scip, width = self.master.scip, len(self._variables)
        if not scip.isLPSolBasic() or scip.getNLPCols() != width or not all(each.isInLP() for each in self._variables):
            return None
        columns = [each.getCol() for each in self._variables]
        place, signs = np.argsort([column.getLPPos() for column in columns]), {"lower": 1.0, "upper": -1.0}
        sides = np.array([signs.get(column.getBasisStatus(), 0.0) for column in columns])
        active = list(np.diag(sides)[sides != 0])
        for row in scip.getLPRowsData():
            if sign := signs.get(row.getBasisStatus()):
                dense = np.zeros(width)
                dense[place[[column.getLPPos() for column in row.getCols()]]] = row.getVals()
                active.append(sign * dense / np.abs(dense).max(initial=NOISE))
        return np.array(active) if len(active) == width else None

    def _cut(self, point: Floats) -> int | None:
        """What SCIP is told, if a cut was found."""
        scip, oracle = self.master.scip, self._oracle
        node = scip.getCurrentNode().getNumber()
        self._node, self._rounds = node, self._rounds * (node == self._node)
        if self._rounds >= (_ROUNDS if scip.getDepth() else _ROUNDS_AT_ROOT):
            return None
        box, sets = self._box(), oracle.levels_around(point, _SETS_TRIED)
        active, rays = self._active() if len(sets) else None, None
        with suppress(np.linalg.LinAlgError):
            rays = None if active is None else np.asarray(np.linalg.inv(active), np.float64)
        if active is None or rays is None or np.abs(rays).max() > _WORST_CONDITION:
            return None
        cuts = list(filter(None, (intersection_cut(oracle.facets, each, point, active, rays, box) for each in sets)))
        if not cuts:
            return None
        if not all(cut.any() for cut, _ in cuts):
            return int(_RESULT.CUTOFF)
        cut, least = max(cuts, key=lambda found: (found[1] - found[0] @ point) / np.linalg.norm(found[0]))
        row = scip.createEmptyRowUnspec(lhs=least, rhs=None, local=True, removable=True)
        scip.cacheRowExtensions(row)
        for column in np.flatnonzero(cut).tolist():
            scip.addVarToRow(row, self._variables[column], float(cut[column]))
        scip.flushRowExtensions(row)
        is_empty = scip.addCut(row, forcecut=True)
        scip.releaseRow(row)
        self._rounds += 1
        return int(_RESULT.CUTOFF if is_empty else _RESULT.SEPARATED)

    def _evaluate(self, point: Floats) -> None:
        self._oracle.evaluate(point)
        if self._oracle.least < self._limit:
            self._limit = self._oracle.least
            self.master.scip.setObjlimit(self._limit * self.master.cost_factor)

    def enforce(self, is_vertex: bool) -> int:
        point, (lower, upper), linking = self.point(), self._box(), self._oracle.linking
        spans = (upper - lower)[linking]
        if spans.any() and is_vertex and (result := self._cut(point)):
            return result
        self._evaluate(point)
        cost = float(self.master.program.cost.at(point)[0])
        if not spans.any() or cost >= self._limit - NOISE * size_of(cost):
            return int(_RESULT.CUTOFF)
        if is_vertex and (result := self._cut(point)):
            return result
        column = linking[spans.argmax()]
        self.master.scip.branchVarVal(self._variables[column], round(point[column]))
        return int(_RESULT.BRANCHED)

    def separate(self) -> int:
        return self._cut(self.point()) or int(_RESULT.DIDNOTFIND)

    def accepts(self, solution: Any) -> bool:
        return False


def search_with_oracle(program: Program, oracle: Oracle, control: SolveControl) -> Solution:
    """The bound on the wanted points, which the oracle keeps. It needs a bounded LP and integer linking columns."""
    master = ScipModel(program, control)
    found = search_with(master, _Handler(master, oracle))
    if found.status is Status.INFEASIBLE and np.isfinite(oracle.least):
        return Solution(Status.OPTIMAL, bound=oracle.least)
    return Solution(found.status, bound=min(found.bound, oracle.least), note=found.note)
