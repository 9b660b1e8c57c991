"""The record of a backend, and the features by which a program is matched to one."""

from dataclasses import dataclass
from enum import Flag, auto
from importlib import import_module
from typing import Any

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Step
from saddlepoint.solvers.core.control import SolveControl

_LARGE_ORDER = 25


class Feature(Flag):
    """What a lowered program has beyond a linear program."""

    NONE = 0
    INTEGERS = auto()
    INDICATORS = auto()
    QUADRATIC_COST = auto()
    QUADRATIC_ROWS = auto()
    FUNCTIONS = auto()  # columns defined by smooth functions
    SECOND_ORDER_CONES = auto()
    OTHER_CONES = auto()  # semidefinite, exponential and power
    LARGE_MATRICES = auto()  # among the semidefinite cones
    NONCONVEX = auto()  # even with the integers fixed


def features_of(program: Program, is_convex: bool = True) -> Feature:
    """`is_convex` says that the program is convex once its integers are fixed."""
    features = Feature.INTEGERS if program.integer.any() else Feature.NONE
    if program.is_linear:
        return features
    kinds = {cones.kind for cones in program.cones}
    others = (
        (Feature.INDICATORS, program.indicators),
        (Feature.QUADRATIC_COST, not program.cost.is_affine),
        (Feature.QUADRATIC_ROWS, not program.rows.is_affine),
        (Feature.FUNCTIONS, program.definitions),
        (Feature.SECOND_ORDER_CONES, "second-order" in kinds),
        (Feature.OTHER_CONES, kinds - {"second-order"}),
        (Feature.LARGE_MATRICES, any(c.kind == "psd" and (c.sizes >= _LARGE_ORDER**2).any() for c in program.cones)),
        (Feature.NONCONVEX, not is_convex),
    )
    for feature, is_present in others:
        if is_present:
            features |= feature
    return features


def kind_of(features: Feature) -> str:
    """What Explain calls a program."""
    shapes = (
        (Feature.NONCONVEX, "nonconvex"),
        (Feature.FUNCTIONS | Feature.QUADRATIC_ROWS, "nonlinear"),
        (Feature.SECOND_ORDER_CONES | Feature.OTHER_CONES, "conic"),
        (Feature.QUADRATIC_COST, "quadratic"),
    )
    shape = next((word for feature, word in shapes if features & feature), "linear")
    return f"{'mixed-integer ' * (Feature.INTEGERS in features)}{shape} program"


@dataclass(frozen=True)
class Backend:
    """A solver, which takes every program whose features are among `accepts`.

    `entry_point` is `module:function`, where the function maps a program and a `SolveControl` to a
    `Solution`. The module also has `explain(features) -> Step`. It is imported when first used, so
    it may import its solver package at the top.
    """

    name: str
    accepts: Feature
    entry_point: str
    defers: Feature = Feature.NONE  # with any of these, a second opinion goes to a later backend
    misses_rays: bool = False  # it may call an unbounded program optimal, so a ray is sought first
    searches: Feature | None = None  # in place of `accepts`, for a program with integers or a nonconvex one

    def takes(self, features: Feature) -> bool:
        is_search = features & (Feature.INTEGERS | Feature.NONCONVEX)
        return features in (self.searches if is_search and self.searches is not None else self.accepts)

    def solve(self, program: Program, control: SolveControl) -> Solution:
        function = self.entry_point.partition(":")[2]
        solution: Solution = getattr(self._module(), function)(program, control)
        return solution

    def explain(self, features: Feature) -> Step:
        step: Step = self._module().explain(features)
        return step

    def _module(self) -> Any:
        return import_module(self.entry_point.partition(":")[0])


def branch_and_bound_step(how: str) -> Step:
    return Step(
        f"Branch and bound {how}",
        "Choices are split until bounds rule out anything better. The rest is then solved again "
        "with the whole numbers fixed, and any prices are those of that solve.",
    )
