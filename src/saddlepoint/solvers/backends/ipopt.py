"""A local NLP solver: Ipopt, with sparse and exact first and second derivatives from CasADi.

It proves nothing, and so is not in the table of backends: callers test the point that it ends at.
Defined columns are substituted. The argument of a logarithm or a root gets a variable of its own,
bounded by zero, since Ipopt's iterates keep to bounds but not to constraints. So does a long argument,
without the bound, which keeps the Hessian sparse.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import casadi
import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions, needs_nonnegative
from saddlepoint.model.core.program import Definition, Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.solver_names import AUTO

_casadi: Any = casadi
Vector = Any  # a column of CasADi's expressions
_FLOOR = 1e-7  # of an argument's size: clear of the pole, even once Ipopt has relaxed its bounds
_LEEWAY = 1e-9  # of a row's size
_LONG = 30  # terms of an argument
_SETTINGS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "constr_viol_tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-8,
    "bound_relax_factor": 1e-10,
    "mu_strategy": "adaptive",
}
_CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")


def _by_group(combine: Callable[[Vector, float], Vector]) -> Callable[[Vector, Definition], Vector]:
    def apply(arguments: Vector, definition: Definition) -> Vector:
        spans = zip(definition.slices(), definition.parameter.tolist(), strict=True)
        return _casadi.vertcat(*(combine(arguments[int(span.start) : int(span.stop)], p) for span, p in spans))

    return apply


def _norm(entries: Vector, p: float) -> Vector:
    return _casadi.norm_2(entries) if p == 2 else _casadi.sum1(_casadi.fabs(entries) ** p) ** (1 / p)


def _smooth(name: str) -> Callable[[Vector, Definition], Vector]:
    own = getattr(casadi, name, None)
    return lambda arguments, _: own(arguments) if own else SMOOTH_FUNCTIONS[name].global_form(arguments, casadi)


_FUNCTIONS: dict[str, Callable[[Vector, Definition], Vector]] = {
    "sum": lambda arguments, _: arguments,
    "abs": lambda arguments, _: _casadi.fabs(arguments),
    "power": lambda arguments, definition: arguments ** _casadi.DM(definition.parameter),
    "max": _by_group(lambda entries, _: _casadi.mmax(entries)),
    "norm": _by_group(_norm),
    **{name: _smooth(name) for name in SMOOTH_FUNCTIONS},
}


@dataclass(frozen=True, eq=False)
class LocalPoint:
    """`sensitivities` are the rise of the cost with each column that its bounds hold, `multipliers` with each row."""

    point: Floats
    has_converged: bool
    sensitivities: Floats
    multipliers: Floats


class _Watcher(_casadi.Callback):  # type: ignore[misc]
    """Ipopt stops when this returns 1."""

    def __init__(self, control: SolveControl) -> None:
        super().__init__()
        self._control = control
        self.construct("watcher", {})

    def get_n_in(self) -> int:
        return int(_casadi.nlpsol_n_out())

    def get_sparsity_in(self, _: int) -> Any:
        return _casadi.Sparsity(0, 0)

    def eval(self, _: list[Any]) -> list[int]:
        return [int(self._control.halted() is not None)]


def _formulas(rows: Rows, columns: Vector) -> Vector:
    """`columns` ends with the number 1."""
    if not len(rows.row):
        return _casadi.SX(_casadi.DM(rows.constant))
    terms = columns[rows.left.tolist()] * columns[np.where(rows.right == NONE, -1, rows.right).tolist()]
    cells = rows.row.tolist(), list(range(len(rows.row)))
    weights = _casadi.DM.triplet(*cells, _casadi.DM(rows.value), len(rows), len(rows.row))
    return _casadi.densify(_casadi.mtimes(weights, terms) + _casadi.DM(rows.constant))


class NonlinearSolver:
    """Built once for a program, and solved from any start with any bounds. Integers count as continuous."""

    def __init__(self, program: Program, control: SolveControl, most_iterations: int = 300) -> None:
        self._program, self._control = program, control
        self._free = np.flatnonzero(~program.defined)
        self._units = program.column_units
        variables = _casadi.SX.sym("x", len(self._free))
        columns = _casadi.SX.ones(program.width + 1)
        columns[self._free.tolist()] = variables * _casadi.DM(self._units[self._free])
        symbols, equations, lifted = [variables], [], []
        floors = [np.zeros(0)]
        for definition in program.definitions:
            arguments = _formulas(definition.arguments, columns)
            has_floor = needs_nonnegative(definition)[definition.group]
            places = np.flatnonzero(has_floor | (definition.arguments.lengths() > _LONG))
            floors.append(np.where(has_floor[places], 0.0, -np.inf))
            if len(places):
                lifted.append(definition.arguments[places])
                sizes = _casadi.DM(self._sizes(lifted[-1]))
                symbols.append(_casadi.SX.sym("a", len(places)))
                equations.append(arguments[places.tolist()] / sizes - symbols[-1])
                arguments[places.tolist()] = symbols[-1] * sizes
            columns[definition.columns.tolist()] = _FUNCTIONS[definition.function](arguments, definition)
        self._lifted = Rows.stacked(lifted)
        self._floors = np.concatenate(floors)

        is_live = program.rows.lengths() > 0
        rows = program.rows[is_live]
        self._live, self._row_sizes = np.flatnonzero(is_live), self._sizes(rows)
        self._cost_size = float(self._sizes(program.cost.varying())[0])
        self._least = np.append(np.where(program.equal[is_live], 0.0, -np.inf), np.zeros(len(self._lifted)))
        scaled_rows = [_formulas(rows * (1 / self._row_sizes), columns)] if len(rows) else []
        nlp = {
            "x": _casadi.vertcat(*symbols),
            "f": _formulas(program.cost * (1 / self._cost_size), columns),
            "g": _casadi.vertcat(*scaled_rows, *equations),
        }
        self._watcher = _Watcher(control)
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "inputs_check": False}
        options = {"ipopt": {**_SETTINGS, "max_iter": most_iterations}, "iteration_callback": self._watcher, **quiet}
        self._solver = _casadi.nlpsol("local", "ipopt", nlp, options)

    def _sizes(self, rows: Rows) -> Floats:
        """Each row's largest term, where every column is one unit."""
        largest = np.zeros(len(rows))
        np.maximum.at(largest, rows.row, np.abs(rows.terms_at(self._units)))
        return np.where(largest > 0, largest, 1.0)

    def solve(self, start: Floats, lower: Floats | None = None, upper: Floats | None = None) -> LocalPoint:
        found = self.solve_until_halted(start, lower, upper)
        self._control.check()
        return found

    def solve_until_halted(self, start: Floats, lower: Floats | None = None, upper: Floats | None = None) -> LocalPoint:
        """On a Stop, it gives the point that it had reached."""
        self._control.note("Ipopt", "local solve")
        program, free, count = self._program, self._free, len(self._lifted)
        lower, upper = (program.lower if lower is None else lower), (program.upper if upper is None else upper)
        start, units = evaluate_definitions(program, np.clip(start, lower, upper)), self._units[free]
        with np.errstate(all="ignore"):
            arguments = np.nan_to_num(self._lifted.at(start) / self._sizes(self._lifted), nan=1.0)
        # Ipopt refuses more equations than variables, though some may follow from the others.
        is_crowded = (self._least == 0).sum() > (lower < upper)[free].sum() + count
        leeway = _LEEWAY * is_crowded
        found = self._solver(
            x0=np.append(start[free] / units, np.where(arguments > self._floors + _FLOOR, arguments, 1.0)),
            lbx=np.append(lower[free] / units, self._floors),
            ubx=np.append(upper[free] / units, np.full(count, np.inf)),
            lbg=self._least - leeway,
            ubg=leeway,
        )
        point, sensitivities = start.copy(), np.zeros(program.width)
        point[free] = np.nan_to_num(found["x"].full().ravel()[: len(free)]) * units
        sensitivities[free] = -np.nan_to_num(found["lam_x"].full().ravel()[: len(free)]) * self._cost_size / units
        point = evaluate_definitions(program, np.clip(point, lower, upper))
        multipliers, scaled = np.zeros(len(program.rows)), found["lam_g"].full().ravel()[: len(self._live)]
        multipliers[self._live] = np.nan_to_num(scaled) * self._cost_size / self._row_sizes
        return LocalPoint(point, self._solver.stats()["return_status"] in _CONVERGED, sensitivities, multipliers)


def solve_convex(program: Program, control: SolveControl) -> Solution:
    """For a user who chose Ipopt. Its `optimal` stands only once the caller has tested the prices."""
    if (program.lower > program.upper).any() or not len(program.cost.value) + len(program.rows.value):
        return Solution(Status.NOT_CONVERGED)
    found = NonlinearSolver(program, replace(control, solver=AUTO)).solve_until_halted(np.zeros(program.width))
    if not found.has_converged:
        return Solution(control.halted() or Status.NOT_CONVERGED)
    cost = float(program.cost.at(found.point)[0])
    return Solution(Status.OPTIMAL, found.point, cost, cost, found.multipliers)
