"""What cvxpy does not unify: each solver's words for time, accuracy and threads, and its own bound on a search."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

Settings = dict[str, Any]
_SCIP_ENDS = ("optimal", "gaplimit")
_GUROBI_LOADED = 1
_MOST_ITERATIONS = 50_000  # of a first-order method


@dataclass(frozen=True)
class Wishes:
    seconds: float
    gap: float  # of a search: relative, and absolute
    absolute_gap: float
    slack: float  # by which a row may be missed
    accuracy: float  # of an iterative method
    seed: int
    threads: int  # 0 leaves it to the solver
    is_search: bool


@dataclass(frozen=True)
class Dialect:
    """The functions get what the solver's interface in cvxpy returns. Without `bound`, a solver gets no integers."""

    settings: Callable[[Wishes], Settings] = lambda _: {}
    bound: Callable[[Any], float] | None = None
    has_finished: Callable[[Any], bool] = lambda _: False  # although cvxpy calls it inaccurate
    raise_refusal: Callable[[Any], object] = lambda _: None  # one that cvxpy swallowed
    adapt: Callable[[Any], Any] = lambda interface: interface
    interrupt: str = ""  # the method of the solver's model that another thread may call
    prices_curves: bool = True


def _gurobi(wish: Wishes) -> Settings:
    return {
        "TimeLimit": wish.seconds,
        "MIPGap": wish.gap,
        "MIPGapAbs": wish.absolute_gap,
        "FeasibilityTol": wish.slack,
        "OptimalityTol": wish.slack,
        "IntFeasTol": wish.slack,
        "BarConvTol": wish.accuracy,
        "BarQCPConvTol": wish.accuracy,
        "Seed": wish.seed % 2_000_000_000,
        "Threads": wish.threads,
        "reoptimize": True,
    }


def _repeat_on_gurobi(raw: Any) -> None:
    if raw["model"].Status == _GUROBI_LOADED:
        raw["model"].optimize()


def _mosek(wish: Wishes) -> Settings:
    accuracies = {f"MSK_DPAR_INTPNT_CO_TOL_{name}": wish.accuracy for name in ("REL_GAP", "PFEAS", "DFEAS")}
    return {
        "mosek_params": {
            "MSK_DPAR_OPTIMIZER_MAX_TIME": wish.seconds,
            "MSK_DPAR_MIO_TOL_REL_GAP": wish.gap,
            "MSK_DPAR_MIO_TOL_ABS_GAP": wish.absolute_gap,
            "MSK_IPAR_NUM_THREADS": wish.threads,
            **accuracies,
        }
    }


def _mosek_bound(raw: Any) -> float:
    mosek, task = import_module("mosek"), raw["task"]
    is_defined = task.getintinf(mosek.iinfitem.mio_obj_bound_defined)
    return float(task.getdouinf(mosek.dinfitem.mio_obj_bound) if is_defined else "-inf")


def _cplex(wish: Wishes) -> Settings:
    return {
        "cplex_params": {
            "timelimit": wish.seconds,
            "mip.tolerances.mipgap": wish.gap,
            "mip.tolerances.absmipgap": wish.absolute_gap,
            "mip.tolerances.integrality": wish.slack,
            "simplex.tolerances.feasibility": wish.slack,
            "simplex.tolerances.optimality": wish.slack,
            "barrier.convergetol": wish.accuracy,
            "barrier.qcpconvergetol": wish.accuracy,
            "threads": wish.threads,
        }
    }


def _repeat_on_cplex(raw: Any) -> None:
    if not raw["model"].solution.get_status():
        raw["model"].solve()


def _repeat_on_copt(raw: Any) -> None:
    if not raw["model"].status:
        raw["model"].solve()


def _copt(wish: Wishes) -> Settings:
    gaps = {"RelGap": wish.gap, "AbsGap": wish.absolute_gap, "FeasTol": wish.slack, "DualTol": wish.slack}
    return {"TimeLimit": wish.seconds, "Threads": wish.threads or -1, **gaps}


def _xpress(wish: Wishes) -> Settings:
    gaps = {"miprelstop": wish.gap, "mipabsstop": wish.absolute_gap, "feastol": wish.slack}
    return {"timelimit": wish.seconds, "threads": wish.threads or -1, "miprelcutoff": 0.0, **gaps}


def _keep_xpress_model(interface: Any) -> Any:
    """cvxpy deletes Xpress's model, and the bound with it, before it returns."""

    class Keeping(type(interface)):  # type: ignore[misc]
        def __delattr__(self, name: str) -> None:
            pass

        def solve_via_data(self, *arguments: Any) -> Any:
            return {**super().solve_via_data(*arguments), "model": self.prob_}

    return Keeping()


def _scip(wish: Wishes) -> Settings:
    return {
        "scip_params": {
            "limits/time": wish.seconds,
            "limits/gap": wish.gap * wish.is_search,
            "limits/absgap": wish.absolute_gap * wish.is_search,
            "numerics/feastol": wish.slack,
            "randomization/randomseedshift": wish.seed,
            "misc/catchctrlc": False,
            "misc/allowstrongdualreds": False,  # they cut off optima
        }
    }


def _highs(wish: Wishes) -> Settings:
    return {
        "time_limit": wish.seconds,
        "mip_rel_gap": wish.gap,
        "mip_abs_gap": wish.absolute_gap,
        "mip_feasibility_tolerance": wish.slack,
        "primal_feasibility_tolerance": wish.slack,
        "dual_feasibility_tolerance": wish.slack,
        "random_seed": wish.seed,
        "threads": wish.threads,
    }


def _scipy(wish: Wishes) -> Settings:
    return {"scipy_options": {"method": "highs", "time_limit": wish.seconds, "mip_rel_gap": wish.gap}}


def _clarabel(wish: Wishes) -> Settings:
    accuracies = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), wish.accuracy)
    return {"time_limit": wish.seconds, "chordal_decomposition_enable": False, **accuracies}


def _first_order(time_limit: str, iterations: str) -> Callable[[Wishes], Settings]:
    return lambda wish: {
        time_limit: wish.seconds,
        iterations: _MOST_ITERATIONS,
        "eps_abs": wish.accuracy,
        "eps_rel": wish.accuracy,
    }


DIALECTS = {
    "GUROBI": Dialect(
        _gurobi, lambda raw: raw["model"].ObjBound, raise_refusal=_repeat_on_gurobi, interrupt="terminate"
    ),
    "MOSEK": Dialect(_mosek, _mosek_bound),
    "CPLEX": Dialect(
        _cplex, lambda raw: raw["model"].solution.MIP.get_best_objective(), raise_refusal=_repeat_on_cplex
    ),
    "COPT": Dialect(_copt, lambda raw: raw["model"].BestBnd, raise_refusal=_repeat_on_copt),
    "XPRESS": Dialect(_xpress, lambda raw: raw["model"].attributes.bestbound, adapt=_keep_xpress_model),
    "SCIP": Dialect(
        _scip,
        lambda raw: raw["model"].getDualbound(),
        has_finished=lambda raw: raw["model"].getStatus() in _SCIP_ENDS,
        prices_curves=False,
    ),
    "HIGHS": Dialect(_highs, lambda raw: raw["info"].mip_dual_bound),
    "SCIPY": Dialect(_scipy, lambda raw: raw["mip_dual_bound"]),
    "CLARABEL": Dialect(_clarabel),
    "SCS": Dialect(_first_order("time_limit_secs", "max_iters")),
    "OSQP": Dialect(_first_order("time_limit", "max_iter")),
}
