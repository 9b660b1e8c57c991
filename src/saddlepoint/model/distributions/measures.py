"""`expect`, `cvar` and `prob` under a distribution on a list of points."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program

MEASURES = ("expect", "cvar", "prob")


def measured(program: Program) -> Mask:
    columns = np.zeros(program.width, bool)
    for definition in program.definitions:
        columns[definition.columns] = definition.function in MEASURES
    return columns


def tail_shares(values: Floats, weights: Floats, share: float) -> Floats:
    """How much of each point's weight lies in the largest `share` of the values."""
    order = np.argsort(-values, kind="stable")
    inside = np.zeros(len(values))
    inside[order] = np.clip(share - (np.cumsum(weights[order]) - weights[order]), 0, weights[order])
    return inside


def tail_mean(values: Floats, weights: Floats, share: float) -> float:
    return float(tail_shares(values, weights, share) @ values / share)


def under(program: Program, cases: Floats, weights: Floats) -> Floats:
    """The whole points, with every measure in them taken under those weights."""
    cases, live = evaluate_definitions(program, cases), weights > 0
    is_measure = measured(program)
    is_nested = any(part.arguments.marked(is_measure).any() for part in program.definitions)
    for definition in (part for part in program.definitions if part.function in MEASURES):
        values = definition.arguments.at(cases[live])
        if definition.function == "cvar":
            pairs = zip(values.T, definition.parameter.tolist(), strict=True)
            cases[:, definition.columns] = [tail_mean(column, weights[live], share) for column, share in pairs]
        else:
            cases[:, definition.columns] = weights[live] @ values
        if is_nested:
            cases = evaluate_definitions(program, cases)
    return cases
