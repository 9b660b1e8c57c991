"""A result with something in every field, and a way to compare results, which hold arrays."""

import math
from dataclasses import fields, is_dataclass

import numpy as np

from saddlepoint.model.base.diagnostics import Diagnostic, Span
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import (
    CheckItem,
    Distribution,
    Goal,
    Guarantee,
    Iteration,
    LineCase,
    Result,
    Size,
    Status,
    Step,
    Table,
)

SITES = Axis("Sites", ("North", "Süd"))
TOWNS = Axis("Towns", (1, "2"))
FAULT = Diagnostic("`x` is unknown.", Span(10, 11, 2, 5), "cost")


def full_result() -> Result:
    spread = Distribution(("demand",), "Demand", np.array([[60.0], [80.0]]), np.array([0.75, 0.25]), np.full(2, 0.5))
    arcs = Index((SITES, TOWNS), np.array([[0, 1], [1, 0]]))
    return Result(
        Status.OPTIMAL,
        "Open North.",
        title="Dépôts",
        summary="Two-stage robust · 6 decisions",
        method="ccg",
        guarantee=Guarantee.EXACT,
        seconds=0.1 + 0.2,
        goal=Goal("cost", "Total cost [EUR]", "minimize", "worst"),
        objective=33680.0,
        bound=-math.inf,
        values=(
            Table("open", "Open a depot", "decision", Index((SITES,)), np.array([1.0, -0.0]), "binary", 4),
            Table("ship", "", "recourse", Index((SITES, TOWNS)), np.array([1 / 3, math.nan, 40.0, math.inf])),
        ),
        duals=(Table("road", "", "constraint", arcs, np.array([-2.0, 0.5])),),
        payoffs=(Table("Station", "", "payoff", Index(), np.array([80.0])),),
        worst_case=(Table("surge", "", "unknown", Index((TOWNS,)), np.array([1.0, 0.5])),),
        nominal=(Table("surge", "", "unknown", Index((TOWNS,)), np.zeros(2)),),
        distribution=spread,
        by_line=(LineCase("cost", {"surge[1]": 1.0}, spread), LineCase("safe")),
        trace=(Iteration(1, 0.01, 5.0, math.inf), Iteration(2, 0.02, 6.0, 6.0, values={"a": 1.0, "b": math.nan})),
        check=(CheckItem("Constraints", True, "All 4 hold."),),
        steps=(Step("Dualize", "Strong duality holds.", before=Size(6, 2, 4), formula=r"\max_y b^T y"),),
    )


def spelled_out(value):
    """Equal exactly when two values agree in every type and every bit."""
    if is_dataclass(value):
        return type(value), {field.name: spelled_out(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple | list):
        return type(value), [spelled_out(item) for item in value]
    if isinstance(value, dict):
        return [(key, spelled_out(item)) for key, item in value.items()]
    return repr(value.item() if isinstance(value, np.generic) else value)
