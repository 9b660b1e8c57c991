"""The table of backends. A program goes to the first that accepts all of its features."""

from saddlepoint.solvers.backends.backend import Backend, Feature

_HERE = "saddlepoint.solvers.backends"
_CONES = Feature.SECOND_ORDER_CONES | Feature.OTHER_CONES
# Without integers, a program with indicators is a continuous relaxation, which leaves them out.
_CONIC = Feature.QUADRATIC_COST | _CONES | Feature.INDICATORS

HIGHS = Backend("HiGHS", Feature.INTEGERS, f"{_HERE}.linear:solve_linear", defers=Feature.INTEGERS)
CLARABEL = Backend("Clarabel", _CONIC, f"{_HERE}.conic:solve_conic")
SCIP = Backend("SCIP", ~Feature.OTHER_CONES, f"{_HERE}.scip:solve_globally", misses_rays=True)
BACKENDS = [
    HIGHS,
    CLARABEL,
    Backend("Schur complement", _CONIC | Feature.LARGE_MATRICES, f"{_HERE}.semidefinite:solve_semidefinite"),
    SCIP,
]


def choose_backend(features: Feature, is_second_opinion: bool = False) -> Backend | None:
    for backend in BACKENDS:
        if backend.takes(features) and not (is_second_opinion and features & backend.defers):
            return backend
    return None
