"""The risk measures `expect`, `cvar` and `prob` under a discrete distribution.

CVaR at the share a is the mean of the largest a of the mass, which may split one atom.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program

MEASURES = ("expect", "cvar", "prob", "distance")


def measure_columns(program: Program) -> Mask:
    columns = np.zeros(program.width, bool)
    for definition in program.definitions:
        columns[definition.columns] = definition.function in MEASURES
    return columns


def tail_shares(values: Floats, weights: Floats, share: float) -> Floats:
    """How much of each point's weight lies in the largest `share` of the values."""
    order = np.argsort(-values, kind="stable")
    inside = np.zeros(len(values))
    above = np.cumsum(weights[order]) - weights[order]
    inside[order] = np.clip(share - above, 0, weights[order])
    return inside


def tail_mean(values: Floats, weights: Floats, share: float) -> float:
    return float(tail_shares(values, weights, share) @ values / share)


def evaluate_measures(program: Program, cases: Floats, weights: Floats, distance: float = 0.0) -> Floats:
    """The full points, with every measure in them taken under those weights, which lie `distance` from the samples."""
    cases, live = evaluate_definitions(program, cases), weights > 0
    is_measure = measure_columns(program)
    is_nested = any(part.arguments.marked(is_measure).any() for part in program.definitions)
    for definition in (part for part in program.definitions if part.function in MEASURES):
        values = definition.arguments.at(cases[live])
        if definition.function == "cvar":
            pairs = zip(values.T, definition.parameter.tolist(), strict=True)
            cvars = [tail_mean(column, weights[live], share) for column, share in pairs]
            cases[:, definition.columns] = cvars
        elif definition.function == "distance":  # its argument is an unknown, which carries the unit
            cases[:, definition.columns] = distance * definition.arguments.value
        else:
            cases[:, definition.columns] = weights[live] @ values
        if is_nested:
            cases = evaluate_definitions(program, cases)
    return cases
