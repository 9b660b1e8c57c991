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


class GuardedHandler(_scip.Conshdlr):  # type: ignore[misc]
    """An exception cannot pass through SCIP, so it is kept, and nothing that SCIP says after it is used."""

    def __init__(self, master: ScipModel) -> None:
        self.master = master
        self.error: Exception | None = None

    def enforce(self, is_vertex: bool) -> int:
        """At an integral point, which is the LP's if `is_vertex`."""
        raise NotImplementedError

    def separate(self) -> int:
        raise NotImplementedError

    def accepts(self, solution: Any) -> bool:
        raise NotImplementedError

    def point(self, solution: Any = None) -> Floats:
        return np.array([self.master.scip.getSolVal(solution, column) for column in self.master.columns])

    def _guarded(self, action: Callable[[], int], after_error: int) -> dict[str, int]:
        try:
            return {"result": after_error if self.error else action()}
        except Exception as error:
            self.error = error
            self.master.scip.interruptSolve()
            return {"result": after_error}

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, int]:
        refused = _RESULT.INFEASIBLE
        return self._guarded(lambda: _RESULT.FEASIBLE if self.accepts(solution) else refused, refused)

    def consenfolp(self, *_: Any) -> dict[str, int]:
        return self._guarded(lambda: self.enforce(True), _RESULT.CUTOFF)

    def consenfops(self, *_: Any) -> dict[str, int]:
        return self._guarded(lambda: self.enforce(False), _RESULT.CUTOFF)

    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self._guarded(self.separate, _RESULT.DIDNOTFIND)

    def conslock(self, constraint: Any, kind: Any, down: int, up: int) -> None:
        for column in self.master.columns:
            self.master.scip.addVarLocks(column, down + up, down + up)


class _LazyRows(GuardedHandler):
    def __init__(self, master: ScipModel, separate: Separate) -> None:
        super().__init__(master)
        self._separate, self._added = separate, set[bytes]()

    def _new_cut(self, solution: Any, is_integral: bool) -> Rows | None:
        """A cut that is there already is broken only by rounding."""
        cut = self._separate(self.point(solution), is_integral)
        return None if cut is None or _key(cut) in self._added else cut

    def _add_cut(self, is_integral: bool, otherwise: int) -> int:
        cut = self._new_cut(None, is_integral)
        if cut is None:
            return otherwise
        self._added.add(_key(cut))
        self.master.scip.addCons(self.master.formulas(cut)[0] <= 0, removable=True)
        return int(_RESULT.CONSADDED)

    def enforce(self, is_vertex: bool) -> int:
        return self._add_cut(True, _RESULT.FEASIBLE)

    def separate(self) -> int:
        return self._add_cut(False, _RESULT.DIDNOTFIND)

    def accepts(self, solution: Any) -> bool:
        return self._new_cut(solution, True) is None


def _key(cut: Rows) -> bytes:
    return b"".join(part.tobytes() for part in (cut.constant, cut.left, cut.value))


def branch_and_cut(program: Program, separate: Separate, control: SolveControl) -> Solution:
    """The program must be bounded without any cut."""
    master = ScipModel(program, control)
    return search_with(master, _LazyRows(master, separate))


def search_with(master: ScipModel, handler: GuardedHandler) -> Solution:
    scip, program, control = master.scip, master.program, master.control
    control.note("SCIP", "branch-and-cut run", "with callbacks")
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
