"""The names by which a solver is chosen. Nothing here imports one."""

from importlib.util import find_spec

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed

AUTO, THROUGH_CVXPY = "auto", "cvxpy:"
DIRECT = ("highs", "scip", "clarabel", "scs", "ipopt")
# cvxpy's name for a solver: the module that it needs, and the package that brings it.
CVXPY_PACKAGES = {
    "CBC": ("cylp", "cylp"),
    "CLARABEL": ("clarabel", "clarabel"),
    "COPT": ("coptpy", "coptpy"),
    "CPLEX": ("cplex", "cplex"),
    "CVXOPT": ("cvxopt", "cvxopt"),
    "ECOS": ("ecos", "ecos"),
    "GUROBI": ("gurobipy", "gurobipy"),
    "HIGHS": ("highspy", "highspy"),
    "MOSEK": ("mosek", "Mosek"),
    "OSQP": ("osqp", "osqp"),
    "PIQP": ("piqp", "piqp"),
    "SCIP": ("pyscipopt", "PySCIPOpt"),
    "SCIPY": ("scipy", "scipy"),
    "SCS": ("scs", "scs"),
    "XPRESS": ("xpress", "xpress"),
}


def read_solver(text: str) -> str:
    """The name in its usual spelling. Whether cvxpy finds the solver is asked when it is loaded."""
    word = text.strip().lower().replace(" ", "")
    if word in (AUTO, *DIRECT):
        return word
    name = word.removeprefix(THROUGH_CVXPY).upper()
    if word.startswith(THROUGH_CVXPY) and name:
        return THROUGH_CVXPY + name
    if name in CVXPY_PACKAGES:
        raise fault(f"there is no solver `{text}`; write `{THROUGH_CVXPY}{name}`.")
    offered = listed([f"`{each}`" for each in (AUTO, *DIRECT, f"{THROUGH_CVXPY}NAME")], "or", 20)
    mend = suggestion(word, DIRECT, f"use {offered}, as `saddlepoint solvers` lists them.")
    raise fault(f"there is no solver `{text}`; {mend}")


def is_chosen(direct: str, solver: str) -> bool:
    """Whether the choice is that solver, by either path."""
    return solver.removeprefix(THROUGH_CVXPY).lower() == direct


def offered_solvers() -> tuple[str, ...]:
    """For a chooser, which cannot wait for cvxpy to load."""
    found = (name for name, (module, _) in CVXPY_PACKAGES.items() if find_spec("cvxpy") and find_spec(module))
    return (AUTO, *DIRECT, *(THROUGH_CVXPY + name for name in found))
