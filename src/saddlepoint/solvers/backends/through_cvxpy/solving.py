"""One program on a solver behind cvxpy. A search is optimal only if the solver's own bound closes the gap."""

import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import cvxpy
import numpy as np
from cvxpy.reductions.solvers import defines

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, SOLVER_SLACK, exceeds
from saddlepoint.solvers.backends.backend import Backend, Feature
from saddlepoint.solvers.backends.through_cvxpy.dialects import DIALECTS, Dialect, Wishes
from saddlepoint.solvers.backends.through_cvxpy.translation import Translation
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.solver_names import THROUGH_CVXPY
from saddlepoint.solvers.core.workers import thread_cap

_cvxpy: Any = cvxpy
_CONIC: Any = defines.SOLVER_MAP_CONIC
_QUADRATIC: Any = defines.SOLVER_MAP_QP
_PROOFS = {"infeasible": Status.INFEASIBLE, "unbounded": Status.UNBOUNDED}
_TIME_RANGE = 1e-3, 1e8  # seconds: to some solvers 0 means no limit, and infinity is refused
_FIRST_LOOK = 3.0  # seconds after which a search that cannot be interrupted hands in a plan for Stop to keep
_POLL = 0.05
_ONE_AT_A_TIME = threading.Lock()  # cvxpy keeps state in its interfaces, which all threads share
_INFINITE = 1e19
_SIZE_LIMIT = re.compile(r"size.limit|too large for|too many rows|exceed.*(size|limit)|limit.*exceed", re.IGNORECASE)
_LICENCE = re.compile(r"licen[sc]", re.IGNORECASE)
_MOST_QUOTED = 160  # characters of a solver's own message


def installed() -> list[str]:
    return [name for name in defines.INSTALLED_SOLVERS if name in _CONIC or name in _QUADRATIC]


def backend_for(name: str) -> Backend:
    """Its abilities are those that cvxpy declares."""
    dialect, interface = DIALECTS.get(name, Dialect()), _CONIC.get(name)
    if name == "MOSEK":
        with suppress(Exception):  # it adds its exponential and power cones when first asked
            interface.import_solver()
    supported = getattr(interface, "SUPPORTED_CONSTRAINTS", ())
    convex = _features(supported) | (Feature.QUADRATIC_COST if name in _QUADRATIC else Feature.NONE)
    accepts = convex | Feature.INDICATORS if dialect.prices_curves else Feature.NONE
    searches = Feature.NONE
    if dialect.bound and interface.MIP_CAPABLE:
        searches = Feature.INTEGERS | _features(getattr(interface, "MI_SUPPORTED_CONSTRAINTS", supported))
        searches &= ~Feature.OTHER_CONES
    entry_point = f"{__name__}:solve_through_cvxpy"
    return Backend(f"{name} through cvxpy", accepts, entry_point, misses_rays=name == "SCIP", searches=searches)


def _features(constraints: Any) -> Feature:
    names = {kind.__name__ for kind in constraints}
    features = Feature.SECOND_ORDER_CONES | Feature.QUADRATIC_COST if "SOC" in names else Feature.NONE
    if names & {"PSD", "SvecPSD", "ExpCone"}:  # a kind that it lacks is refused when the program is translated
        features |= Feature.OTHER_CONES | Feature.LARGE_MATRICES
    return features


def solve_through_cvxpy(program: Program, control: SolveControl) -> Solution:
    name = control.solver.removeprefix(THROUGH_CVXPY)
    dialect = DIALECTS.get(name, Dialect())
    if not (control.on_bounds and program.integer.any()) or dialect.interrupt:
        return _solve(program, name, dialect, control)
    first = _solve(program, name, dialect, control.within(_FIRST_LOOK))
    if first.status is not Status.LIMIT or control.halted():
        return first
    control.on_bounds(first.bound, first.cost, first.point)
    last = first if control.halted() else _solve(program, name, dialect, control)
    if last.status not in (Status.LIMIT, Status.CANCELLED):
        return last
    best = min(last, first, key=lambda found: found.cost)
    return replace(best, status=control.halted() or last.status, bound=min(max(first.bound, last.bound), best.cost))


def _solve(program: Program, name: str, dialect: Dialect, control: SolveControl) -> Solution:
    is_search = bool(program.integer.any())
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
            form = Translation(program)
            if form.is_contradictory:
                return Solution(Status.INFEASIBLE)
            data, chain, inverse = form.problem.get_problem_data(name, solver_opts={})
            chain.solver = dialect.adapt(chain.solver)
            settings = dialect.settings(_wishes(control, form.cost_factor, is_search))
            with _heeding_stop(dialect.interrupt if is_search else "", control):
                raw = chain.solve_via_data(form.problem, data, False, False, settings)
            dialect.raise_refusal(raw)
            bound = _read_bound(dialect, raw) / form.cost_factor if is_search else -np.inf
            has_finished, found = dialect.has_finished(raw), chain.invert(raw, inverse)
            if found.status in _cvxpy.settings.SOLUTION_PRESENT:
                with suppress(ValueError, TypeError):  # a stopped solver may have no point
                    form.problem.unpack(found)
    except Exception as error:  # each solver has classes of its own
        if refusal := _refusal(name, error, program):
            raise refusal from None
        return Solution(control.halted() or Status.NOT_CONVERGED, note=f"{name} gave up ({_quoted(error)})")
    if found.status in _PROOFS:
        return Solution(_PROOFS[found.status])
    point, unsettled = form.point(), control.halted() or Status.NOT_CONVERGED
    if not control.halted() and control.seconds_left < _POLL:  # the solver's clock may run a little ahead
        unsettled = Status.LIMIT
    if point is None:
        return Solution(unsettled, bound=-np.inf if unsettled is Status.NOT_CONVERGED else bound)
    cost, is_solved = float(program.cost.at(point)[0]), found.status == "optimal" or has_finished
    if not is_search:
        return Solution(Status.OPTIMAL, point, cost, cost, *form.prices()) if is_solved else Solution(unsettled)
    bound = -np.inf if exceeds(bound, cost, ROUNDING) and is_solved else bound
    status = Status.OPTIMAL if is_solved and control.closes(bound, cost) else unsettled
    return Solution(status, point, cost, min(bound, cost))


def _wishes(control: SolveControl, cost_factor: float, is_search: bool) -> Wishes:
    return Wishes(
        seconds=float(np.clip(control.seconds_left, *_TIME_RANGE)),
        gap=control.tolerance / 2,
        absolute_gap=min(control.tolerance, SOLVER_SLACK) / 2 * cost_factor,
        slack=control.row_tolerance,
        accuracy=NOISE,
        seed=control.seed,
        threads=thread_cap(),
        is_search=is_search,
    )


def _read_bound(dialect: Dialect, raw: Any) -> float:
    with suppress(Exception):  # a solver that has none says so by an error of its own
        if dialect.bound and abs(bound := float(dialect.bound(raw))) < _INFINITE:
            return bound
    return -np.inf


@contextmanager
def _heeding_stop(interrupt: str, control: SolveControl) -> Iterator[None]:
    """cvxpy has no callback and keeps the solver's model to itself, so a watcher takes that from the waiting frame."""
    if not interrupt:
        yield
        return
    done, solving = threading.Event(), threading.get_ident()

    def watch() -> None:
        while not done.wait(_POLL):
            frame = sys._current_frames().get(solving) if control.halted() else None
            if frame and frame.f_code.co_name == "solve_via_data":
                getattr(frame.f_locals.get("model"), interrupt, lambda: None)()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _quoted(error: Exception) -> str:
    return " ".join(str(error).split())[:_MOST_QUOTED].rstrip(". ") or type(error).__name__


def _refusal(name: str, error: Exception, program: Program) -> InputError | None:
    mend = "or choose another solver."
    if _SIZE_LIMIT.search(str(error)):
        size = f"{program.width:,} variables and {len(program.rows):,} constraints"
        return fault(f"{name}'s licence has a size limit, which {size} exceed; use a full licence, {mend}")
    if _LICENCE.search(str(error)):
        return fault(f"{name} has no valid licence here ({_quoted(error)}); install one, {mend}")
    return None
