"""The backend behind each name that `option solver` takes, and the list of those that are installed."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from types import ModuleType

from saddlepoint.model.base.diagnostics import InputError, fault, suggestion
from saddlepoint.solvers.backends.backend import Backend, Feature
from saddlepoint.solvers.backends.table import CLARABEL, HIGHS, SCIP
from saddlepoint.solvers.core.solver_names import AUTO, CVXPY_PACKAGES, THROUGH_CVXPY

_HERE = "saddlepoint.solvers.backends"
_CONIC = CLARABEL.accepts | Feature.LARGE_MATRICES
# With the package that brings it. SCIP gives no prices for a convex, curved program, and the methods need them.
_DIRECT = {
    "highs": (HIGHS, "highspy"),
    "scip": (replace(SCIP, accepts=Feature.NONE, searches=SCIP.accepts), "PySCIPOpt"),
    "clarabel": (replace(CLARABEL, accepts=_CONIC), "clarabel"),
    "scs": (Backend("SCS", _CONIC, f"{_HERE}.conic:solve_on_scs"), "scs"),
    "ipopt": (Backend("Ipopt", Feature.QUADRATIC_COST, f"{_HERE}.ipopt:solve_convex"), "casadi"),
}
_ABILITIES = {
    "LP": Feature.NONE,
    "QP": Feature.QUADRATIC_COST,
    "SOCP": Feature.SECOND_ORDER_CONES,
    "other cones": Feature.OTHER_CONES,
    "MILP": Feature.INTEGERS,
    "MIQP": Feature.INTEGERS | Feature.QUADRATIC_COST,
    "MISOCP": Feature.INTEGERS | Feature.SECOND_ORDER_CONES,
    "global NLP": Feature.NONCONVEX | Feature.FUNCTIONS,
}


@dataclass(frozen=True)
class InstalledSolver:
    name: str
    package: str | None
    version: str | None  # the package's
    abilities: tuple[str, ...]


@cache
def chosen_backend(solver: str) -> Backend | None:
    """None for `auto`. `solver` is in its usual spelling."""
    if solver == AUTO:
        return None
    if solver in _DIRECT:
        return _DIRECT[solver][0]
    name, bridge = solver.removeprefix(THROUGH_CVXPY), _load_bridge()
    if name in bridge.installed():
        backend: Backend = bridge.backend_for(name)
        return backend
    if name in CVXPY_PACKAGES:
        raise fault(f"the solver `{solver}` is not installed; run `pip install {CVXPY_PACKAGES[name][1]}`.")
    names = [THROUGH_CVXPY + other for other in {*bridge.installed(), *CVXPY_PACKAGES}]
    near = [other for other in names if suggestion(name, [other.removeprefix(THROUGH_CVXPY)], "")]
    otherwise = "use one that `saddlepoint solvers` lists."
    raise fault(f"there is no solver `{solver}` here; {suggestion(solver, near, otherwise)}")


def _load_bridge() -> ModuleType:
    try:
        from saddlepoint.solvers.backends.through_cvxpy import solving
    except ImportError:
        raise fault(
            "the package cvxpy is not installed here; run `pip install cvxpy`, or choose a solver without it."
        ) from None
    return solving


def installed_solvers() -> list[InstalledSolver]:
    packages: dict[str, str | None] = {name: package for name, (_, package) in _DIRECT.items()}
    with suppress(InputError):
        for name in sorted(_load_bridge().installed()):
            packages[THROUGH_CVXPY + name] = CVXPY_PACKAGES[name][1] if name in CVXPY_PACKAGES else None
    return [InstalledSolver(name, package, _version(package), _abilities(name)) for name, package in packages.items()]


def _version(package: str | None) -> str | None:
    with suppress(PackageNotFoundError):
        return version(package) if package else None
    return None


def _abilities(solver: str) -> tuple[str, ...]:
    backend = chosen_backend(solver)
    taken = tuple(word for word, features in _ABILITIES.items() if backend and backend.takes(features))
    return (*taken, "local NLP") if solver == "ipopt" else taken
