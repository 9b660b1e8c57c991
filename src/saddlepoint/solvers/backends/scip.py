"""Indicators, mixed-integer cones and nonconvex functions on SCIP, which searches them globally."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Cones, Definition, Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import UNIT
from saddlepoint.solvers.backends.scaling import factors
from saddlepoint.solvers.core.control import SolveControl

_scip: Any = pyscipopt
_DECIDED = {"optimal": Status.OPTIMAL, "gaplimit": Status.OPTIMAL, "infeasible": Status.INFEASIBLE}
_INFINITE = 1e19


def _norm(parts: list[Any], p: float) -> Any:
    if p == 2:
        return _scip.sqrt(_scip.quicksum(part * part for part in parts))
    return sum(abs(part) ** p for part in parts) ** (1 / p)


_FUNCTIONS: dict[str, Callable[[list[Any], float], Any]] = {
    "sum": lambda parts, _: parts[0],
    "power": lambda parts, p: (
        (_scip.scip.buildGenExprObj(parts[0]) if p > 8 else parts[0]) ** p
    ),  # or it is multiplied out
    "norm": _norm,
    "exp": lambda parts, _: _scip.exp(parts[0]),
    "log": lambda parts, _: _scip.log(parts[0]),
    "sin": lambda parts, _: _scip.sin(parts[0]),
    "cos": lambda parts, _: _scip.cos(parts[0]),
}


class _Model:
    def __init__(self, program: Program, control: SolveControl) -> None:
        self.scip = _scip.Model()
        self.scip.hideOutput()
        self.program, self.control = program, control
        self.cost_factor = float(factors(program.cost)[0])
        settings = {
            "limits/gap": control.tolerance / 2,
            "limits/absgap": control.tolerance / 2 * UNIT * self.cost_factor,
        }
        settings |= {"numerics/feastol": control.row_tolerance, "misc/catchctrlc": False}
        settings["randomization/randomseedshift"] = control.seed ^ control.is_second_opinion
        # With these reductions SCIP 10 cuts off optima, and calls some feasible programs infeasible.
        settings["misc/allowstrongdualreds"] = False
        self.scip.setParams(settings)
        if control.is_second_opinion and not program.is_linear:  # for a linear program SCIP is the second solver itself
            self.scip.setPresolve(_scip.SCIP_PARAMSETTING.OFF)
        ends = (np.where(np.isfinite(end), end, None).tolist() for end in (program.lower, program.upper))  # type: ignore[call-overload]
        kinds = np.where(program.binary, "B", np.where(program.integer, "I", "C")).tolist()
        self.columns = [
            self.scip.addVar(vtype=kind, lb=low, ub=high) for kind, low, high in zip(kinds, *ends, strict=True)
        ]
        self._add_constraints()
        self._add_cost()

    def formulas(self, rows: Rows) -> list[Any]:
        sums: list[list[Any]] = [[constant] for constant in rows.constant.tolist()]
        for row, left, right, value in zip(
            *(p.tolist() for p in (rows.row, rows.left, rows.right, rows.value)), strict=True
        ):
            sums[row].append(value * self.columns[left] * (1 if right == NONE else self.columns[right]))
        return [_scip.quicksum(terms) for terms in sums]

    def _named(self, rows: Rows) -> list[Any]:
        """A variable for each row, so that SCIP sees a function of one thing and does not multiply it out."""
        is_plain = (rows.lengths() == 1) & (rows.constant == 0)
        named = []
        for formula, plain in zip(self.formulas(rows), is_plain.tolist(), strict=True):
            named.append(formula if plain else self.scip.addVar(lb=None))
            if not plain:
                self.scip.addCons(named[-1] == formula)
        return named

    def _add_constraints(self) -> None:
        program = self.program
        for formula, equal in zip(self.formulas(program.rows * factors(program.rows)), program.equal, strict=True):
            self.scip.addCons(formula == 0 if equal else formula <= 0)
        for part in program.indicators:
            for formula, switch in zip(self.formulas(part.rows * factors(part.rows)), part.switches, strict=True):
                self.scip.addConsIndicator(formula <= 0, self.columns[switch])
        for definition in program.definitions:
            self._add_definition(definition)
        for cones in program.cones:
            self._add_cones(cones)

    def _add_definition(self, definition: Definition) -> None:
        if definition.function not in _FUNCTIONS:
            raise fault(
                f"the global search cannot take `{definition.function}` here; move it out of this rule.",
                definition.span,
            )
        arguments = (self.formulas if definition.function == "sum" else self._named)(definition.arguments)
        sides = definition.sides or (np.ones(len(definition.columns), bool),) * 2
        for place, part in enumerate(definition.slices()):
            value = _FUNCTIONS[definition.function](arguments[part], float(definition.parameter[place]))
            excess, above, below = value - self.columns[definition.columns[place]], sides[0][place], sides[1][place]
            self.scip.addCons(excess == 0 if above == below else excess <= 0 if above else excess >= 0)

    def _add_cones(self, cones: Cones) -> None:
        assert cones.kind == "second-order", "other cones reach SCIP as functions or as cuts"
        rows = self._named(cones.rows)
        for part in cones.slices():
            self.scip.addCons(_norm(rows[part][1:], 2) <= rows[part][0])

    def _add_cost(self) -> None:
        cost = self.program.cost * self.cost_factor
        (objective,) = self.formulas(cost.affine_part())
        if not cost.is_affine:
            curved = self.scip.addVar(lb=None)
            self.scip.addCons(self.formulas(cost.products())[0] <= curved)
            objective += curved
        self.scip.setObjective(objective)

    def bound(self) -> float:
        bound = float(self.scip.getDualbound())
        return bound / self.cost_factor if abs(bound) < _INFINITE else -np.inf

    def best(self) -> Floats | None:
        if not self.scip.getNSols():
            return None
        found = self.scip.getBestSol()
        point = np.array([self.scip.getSolVal(found, column) for column in self.columns], np.float64)
        return np.clip(point, self.program.lower, self.program.upper)

    def on_event(self, scip: Any, event: Any) -> None:
        if self.control.halted():
            scip.interruptSolve()
        elif self.control.on_bounds:
            point = self.best() if event.getType() == _scip.SCIP_EVENTTYPE.BESTSOLFOUND else None
            self.control.on_bounds(
                self.bound(), np.inf if point is None else float(self.program.cost.at(point)[0]), point
            )


def solve_globally(program: Program, control: SolveControl, most_nodes: int = -1) -> Solution:
    """SCIP's word as it stands. It cannot be trusted on unbounded models, so callers look for rays first."""
    model = _Model(program, control)
    model.scip.setParam("limits/nodes", most_nodes)
    model.scip.setParam("limits/time", min(control.seconds_left, _INFINITE))
    events = _scip.SCIP_EVENTTYPE
    model.scip.attachEventHandlerCallback(model.on_event, [events.BESTSOLFOUND, events.NODESOLVED, events.LPSOLVED])
    try:
        model.scip.optimize()
    except Exception as error:  # PySCIPOpt has no class of its own for numerical trouble
        return Solution(Status.NOT_CONVERGED, note=f"SCIP gave up ({error})")
    word, point = model.scip.getStatus(), model.best()
    status = _DECIDED.get(word) or control.halted() or (Status.LIMIT if word == "timelimit" else Status.NOT_CONVERGED)
    note = "SCIP found no limit to the objective" if word in ("unbounded", "inforunbd") else f"SCIP gave up ({word})"
    note = note if status is Status.NOT_CONVERGED else ""
    if point is None or status is Status.INFEASIBLE:
        is_stopped = status in (Status.CANCELLED, Status.LIMIT)
        return Solution(status, bound=model.bound() if is_stopped else -np.inf, note=note)
    cost = float(program.cost.at(point)[0])
    return Solution(status, point, cost, min(model.bound(), cost), note=note)
