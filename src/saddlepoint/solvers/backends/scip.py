"""The backend for indicators, mixed-integer cones and nonconvex programs: SCIP's global search."""

from collections.abc import Callable
from math import isfinite
from typing import Any

import numpy as np
import pyscipopt

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS, SmoothFunction
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Cones, Definition, Program, Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import UNIT
from saddlepoint.solvers.backends.backend import Feature, branch_and_bound_step
from saddlepoint.solvers.backends.scaling import scale_factors
from saddlepoint.solvers.core.control import SolveControl

_scip: Any = pyscipopt
_CONCLUSIVE = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
}
_INFINITE = 1e19
_NO_LIMIT = -1


def _norm(parts: list[Any], p: float) -> Any:
    if p == 2:
        return _scip.sqrt(_scip.quicksum(part * part for part in parts))
    return sum(abs(part) ** p for part in parts) ** (1 / p)


def _smooth(record: SmoothFunction) -> Callable[[list[Any], float], Any]:
    return lambda parts, _: record.global_form(parts[0], _scip)


_FUNCTIONS: dict[str, Callable[[list[Any], float], Any]] = {
    "sum": lambda parts, _: parts[0],
    "power": lambda parts, p: (
        (_scip.scip.buildGenExprObj(parts[0]) if p > 8 else parts[0]) ** p
    ),  # or it is multiplied out
    "norm": _norm,
    **{name: _smooth(record) for name, record in SMOOTH_FUNCTIONS.items()},
}


class ScipModel:
    def __init__(self, program: Program, control: SolveControl) -> None:
        self.scip = _scip.Model()
        self.scip.hideOutput()
        self.program, self.control = program, control
        self.cost_factor = float(scale_factors(program.cost)[0])
        self._helpers: list[tuple[list[Any], Rows]] = []  # variables of our own, and what they stand for
        self._configure()
        self.columns = self._add_columns()
        self._add_constraints()
        self._add_cost()

    def _configure(self) -> None:
        control = self.control
        settings = {
            "limits/gap": control.tolerance / 2,
            "limits/absgap": control.tolerance / 2 * UNIT * self.cost_factor,
            "limits/nodes": _NO_LIMIT if control.node_limit is None else control.node_limit,
            "numerics/feastol": control.row_tolerance,
            "misc/catchctrlc": False,
            "randomization/randomseedshift": control.seed ^ control.is_second_opinion,
            # With these, SCIP 10 cuts off optima, and calls some feasible programs infeasible.
            "misc/allowstrongdualreds": False,
        }
        self.scip.setParams(settings)
        # For a linear program, SCIP is the second solver itself.
        if control.is_second_opinion and not self.program.is_linear:
            self.scip.setPresolve(_scip.SCIP_PARAMSETTING.OFF)

    def _add_columns(self) -> list[Any]:
        program = self.program
        kinds = np.where(program.binary, "B", np.where(program.integer, "I", "C")).tolist()
        columns = zip(kinds, _or_none(program.lower), _or_none(program.upper), strict=True)
        return [self.scip.addVar(vtype=kind, lb=low, ub=high) for kind, low, high in columns]

    def formulas(self, rows: Rows) -> list[Any]:
        sums: list[list[Any]] = [[constant] for constant in rows.constant.tolist()]
        fields = (field.tolist() for field in (rows.row, rows.left, rows.right, rows.value))
        for row, left, right, value in zip(*fields, strict=True):
            other = 1 if right == NONE else self.columns[right]
            sums[row].append(value * self.columns[left] * other)
        return [_scip.quicksum(terms) for terms in sums]

    def _as_variables(self, rows: Rows) -> list[Any]:
        """A variable for each row, so that SCIP does not multiply out a function's argument."""
        is_plain = (rows.lengths() == 1) & (rows.constant == 0)
        variables = []
        for formula, plain in zip(self.formulas(rows), is_plain.tolist(), strict=True):
            variables.append(formula if plain else self.scip.addVar(lb=None))
            if not plain:
                self.scip.addCons(variables[-1] == formula)
        self._helpers.append(([variables[place] for place in np.flatnonzero(~is_plain)], rows[~is_plain]))
        return variables

    def _add_constraints(self) -> None:
        program = self.program
        formulas = self.formulas(program.rows * scale_factors(program.rows))
        for formula, equal in zip(formulas, program.equal, strict=True):
            self.scip.addCons(formula == 0 if equal else formula <= 0)
        for part in program.indicators:
            formulas = self.formulas(part.rows * scale_factors(part.rows))
            for formula, switch in zip(formulas, part.switches, strict=True):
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
        translate = self.formulas if definition.function == "sum" else self._as_variables
        arguments = translate(definition.arguments)
        sides = definition.sides or (np.ones(len(definition.columns), bool),) * 2
        for place, part in enumerate(definition.slices()):
            value = _FUNCTIONS[definition.function](arguments[part], float(definition.parameter[place]))
            excess = value - self.columns[definition.columns[place]]
            is_epigraph, is_hypograph = sides[0][place], sides[1][place]
            if is_epigraph == is_hypograph:
                self.scip.addCons(excess == 0)
            else:
                self.scip.addCons(excess <= 0 if is_epigraph else excess >= 0)

    def _add_cones(self, cones: Cones) -> None:
        assert cones.kind == "second-order", "other cones reach SCIP as functions or as cuts"
        rows = self._as_variables(cones.rows)
        for part in cones.slices():
            self.scip.addCons(_norm(rows[part][1:], 2) <= rows[part][0])

    def _add_cost(self) -> None:
        cost = self.program.cost * self.cost_factor
        (objective,) = self.formulas(cost.affine_part())
        if not cost.is_affine:
            epigraph = self.scip.addVar(lb=None)
            self.scip.addCons(self.formulas(cost.products())[0] <= epigraph)
            self._helpers.append(([epigraph], cost.products()))
            objective += epigraph
        self.scip.setObjective(objective)

    def set_start(self, start: Floats) -> None:
        """SCIP tests the point, and completes it if a rewrite has added columns."""
        is_whole = len(start) == self.program.width
        solution = self.scip.createSol() if is_whole else self.scip.createPartialSol()
        start = np.nan_to_num(start, posinf=0, neginf=0)
        start = start.clip(self.program.lower[: len(start)], self.program.upper[: len(start)])
        helpers = [(variables, rows.at(start)) for variables, rows in self._helpers if is_whole]
        for variables, values in [(self.columns[: len(start)], start), *helpers]:
            for variable, value in zip(variables, values.tolist(), strict=True):
                self.scip.setSolVal(solution, variable, value)
        self.scip.addSol(solution)

    def bound(self) -> float:
        bound = float(self.scip.getDualbound())
        return bound / self.cost_factor if abs(bound) < _INFINITE else -np.inf

    def incumbent(self) -> Floats | None:
        if not self.scip.getNSols():
            return None
        found = self.scip.getBestSol()
        point = np.array([self.scip.getSolVal(found, column) for column in self.columns], np.float64)
        return np.clip(point, self.program.lower, self.program.upper)

    def on_event(self, scip: Any, event: Any) -> None:
        if self.control.halted():
            scip.interruptSolve()
        elif self.control.on_bounds:
            is_new_incumbent = event.getType() == _scip.SCIP_EVENTTYPE.BESTSOLFOUND
            point = self.incumbent() if is_new_incumbent else None
            cost = np.inf if point is None else float(self.program.cost.at(point)[0])
            self.control.on_bounds(self.bound(), cost, point)


def _or_none(bounds: Floats) -> list[float | None]:
    return [bound if isfinite(bound) else None for bound in bounds.tolist()]


def solve_globally(program: Program, control: SolveControl) -> Solution:
    """SCIP's word as it stands, which cannot be trusted on unbounded programs."""
    model = ScipModel(program, control)
    if control.start is not None:
        model.set_start(control.start)
    model.scip.setParam("limits/time", min(control.seconds_left, _INFINITE))
    kinds = _scip.SCIP_EVENTTYPE
    events = [kinds.BESTSOLFOUND, kinds.NODESOLVED, kinds.LPSOLVED]
    model.scip.attachEventHandlerCallback(model.on_event, events)
    try:
        model.scip.optimize()
    except Exception as error:  # PySCIPOpt has no class of its own for numerical trouble
        return Solution(Status.NOT_CONVERGED, note=f"SCIP gave up ({error})")
    status, note = read_status(model.scip.getStatus(), control)
    point = model.incumbent()
    if point is None or status is Status.INFEASIBLE:
        is_stopped = status in (Status.CANCELLED, Status.LIMIT)
        return Solution(status, bound=model.bound() if is_stopped else -np.inf, note=note)
    cost = float(program.cost.at(point)[0])
    return Solution(status, point, cost, min(model.bound(), cost), note=note)


def read_status(word: str, control: SolveControl) -> tuple[Status, str]:
    if status := _CONCLUSIVE.get(word) or control.halted():
        return status, ""
    if word == "timelimit":
        return Status.LIMIT, ""
    if word in ("unbounded", "inforunbd"):
        return Status.NOT_CONVERGED, "SCIP found no limit to the objective"
    return Status.NOT_CONVERGED, f"SCIP gave up ({word})"


def explain(features: Feature) -> Step:
    if Feature.INTEGERS in features and Feature.NONCONVEX not in features:
        return branch_and_bound_step("on SCIP")
    return Step(
        "Spatial branch and bound on SCIP",
        "Ranges are split until convex bounds on each part rule out anything better.",
    )
