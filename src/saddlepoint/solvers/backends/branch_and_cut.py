"""A MILP on SCIP with constraints that a callback supplies, all in one tree."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyscipopt

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.scip import ScipModel, read_status
from saddlepoint.solvers.core.control import SolveControl

_scip: Any = pyscipopt
_RESULT = _scip.SCIP_RESULT
_AFTER_LINEAR = -2_000_000  # a priority: only points that meet all else are asked about

# One valid row that the point breaks, or None. With the flag set the point is integral, and None accepts it.
Separate = Callable[[Floats, bool], Rows | None]


class _Handler(_scip.Conshdlr):  # type: ignore[misc]
    """An exception cannot pass through SCIP, so it is kept, and nothing that SCIP says after it is used."""

    def __init__(self, master: ScipModel, separate: Separate) -> None:
        self._master, self._separate, self._added = master, separate, set[bytes]()
        self.error: Exception | None = None

    def _new_cut(self, solution: Any, is_integral: bool) -> Rows | None:
        """A cut that is there already is broken only by rounding."""
        scip = self._master.scip
        try:
            point = np.array([scip.getSolVal(solution, column) for column in self._master.columns])
            cut = None if self.error else self._separate(point, is_integral)
        except Exception as error:
            self.error, cut = error, None
            scip.interruptSolve()
        return None if cut is None or _key(cut) in self._added else cut

    def _enforce(self, is_integral: bool, otherwise: int) -> dict[str, int]:
        cut = self._new_cut(None, is_integral)
        if cut is None:
            return {"result": otherwise}
        self._added.add(_key(cut))
        self._master.scip.addCons(self._master.formulas(cut)[0] <= 0, removable=True)
        return {"result": _RESULT.CONSADDED}

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, int]:
        is_refused = self._new_cut(solution, True) is not None or self.error
        return {"result": _RESULT.INFEASIBLE if is_refused else _RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, int]:
        return self._enforce(True, _RESULT.FEASIBLE)

    def consenfops(self, *_: Any) -> dict[str, int]:
        return self._enforce(True, _RESULT.FEASIBLE)

    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self._enforce(False, _RESULT.DIDNOTFIND)

    def conslock(self, constraint: Any, kind: Any, down: int, up: int) -> None:
        for column in self._master.columns:
            self._master.scip.addVarLocks(column, down + up, down + up)


def _key(cut: Rows) -> bytes:
    return b"".join(part.tobytes() for part in (cut.constant, cut.left, cut.value))


def branch_and_cut(program: Program, separate: Separate, control: SolveControl) -> Solution:
    """The program must be bounded without any cut."""
    master = ScipModel(program, control)
    scip, handler = master.scip, _Handler(master, separate)
    # Reductions and symmetries would see only the rows so far, and general cuts cost more than they give.
    for switch_off in (scip.setPresolve, scip.setSeparating, scip.setHeuristics):
        switch_off(_scip.SCIP_PARAMSETTING.OFF)
    scip.setParams({"misc/usesymmetry": 0, "misc/allowweakdualreds": False})
    priorities = {"enfopriority": _AFTER_LINEAR, "chckpriority": _AFTER_LINEAR}
    scip.includeConshdlr(handler, "lazy", "Rows from a callback", sepafreq=1, needscons=False, **priorities)

    def on_event(*arguments: Any) -> None:
        if not handler.error:
            master.on_event(*arguments)

    scip.attachEventHandlerCallback(on_event, [_scip.SCIP_EVENTTYPE.BESTSOLFOUND, _scip.SCIP_EVENTTYPE.NODESOLVED])
    try:
        scip.optimize()
    except Exception as error:  # PySCIPOpt has no class of its own for numerical trouble
        return Solution(Status.NOT_CONVERGED, note=f"SCIP gave up ({error})")
    if handler.error:
        raise handler.error
    status, note = read_status(scip.getStatus(), control)
    found, point = Solution(status, bound=master.bound(), note=note), master.incumbent()
    return found if point is None else replace(found, point=point, cost=float(program.cost.at(point)[0]))
