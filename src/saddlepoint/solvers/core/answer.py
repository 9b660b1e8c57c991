"""What a method hands back, in columns and rows. The check reads it, and reporting names it."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.duals import with_duals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import (
    Chance,
    Curve,
    Density,
    Efficiency,
    Finding,
    Guarantee,
    Mixture,
    ProbabilisticGuarantee,
    Sensitivity,
    Status,
)
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import AmbiguitySet
from saddlepoint.model.distributions.measures import evaluate_measures


@dataclass(frozen=True, eq=False)
class WorstCaseDistribution:
    """For one line of the model: `side` times its row number `row`, or its cost if that is -1.

    `cases` has a full point for each atom, and `origins` the sample that each was transported from.
    `supremum` is the worst case over the ambiguity set, by the primal problem. If `is_loose`, the
    atoms may fall short of it. With a `plan`, which is a full point, `cases` has the scenarios alone.
    """

    line: str
    row: int
    side: float
    ambiguity: AmbiguitySet
    cases: Floats
    nominal: Floats
    weights: Floats
    origins: Ints | None = None
    outcomes: Floats | None = None
    supremum: float | None = None
    is_loose: bool = False
    chance: Chance | None = None
    tail: float | None = None
    regions: tuple[Density, ...] = ()
    note: str = ""
    plan: Floats | None = None
    is_linear: bool = False  # the line measures one linear term, and a closed form shows that it holds
    regimes: Ints | None = None  # of each atom, in a stated family

    def scenarios(self, unknown: Mask) -> Floats:
        return self.cases[:, unknown] if self.plan is None else self.cases

    def in_full(self, problem: Problem) -> "WorstCaseDistribution":
        if self.plan is None:
            return self
        cases = np.tile(self.plan, (len(self.cases), 1))
        cases[:, problem.unknown] = self.cases
        return replace(self, cases=evaluate_measures(problem.program, cases, self.weights), plan=None)


@dataclass(frozen=True, eq=False)
class Lottery:
    """Mixed strategies of two leaders. `cases[i, j]` is the full point when they play i and j."""

    mixtures: tuple[Mixture, Mixture]
    cases: Floats

    @property
    def weights(self) -> Floats:
        return np.outer(self.mixtures[0].shares, self.mixtures[1].shares)


@dataclass(frozen=True, eq=False)
class Answer:
    """`cost` and `bound` are in the sense of a minimum, whichever way the objective points.

    `point` has the uncertain parameters and the recourse at the worst case.
    `cases` has a full point for each sample, and `line_cases` the worst scenario for each line.
    `certificate` is a convex form of the model with multipliers, for the check's own dual bound.
    `rule` is the decision rule: each recourse column in the columns of the uncertain parameters.
    """

    status: Status
    point: Floats | None = None
    cost: float = np.inf
    bound: float = -np.inf
    multipliers: Floats | None = None
    certificate: tuple[Program, Solution] | None = None
    nominal: Floats | None = None
    cases: Floats | None = None
    worst_distributions: tuple[WorstCaseDistribution, ...] = ()
    guarantee: Guarantee | None = None
    note: str = ""
    findings: tuple[Finding, ...] = ()
    sensitivity: tuple[Sensitivity, ...] = ()
    curves: tuple[Curve, ...] = ()
    rule: Rows | None = None
    lifted_rules: tuple[Rows, ...] = ()  # a rule for each regime, which may hold functions of the parameters
    line_cases: tuple[tuple[str, Floats], ...] = ()
    owner_cases: Floats | None = None  # a full point for each owner, the top level first, at its own worst case
    assurances: tuple[ProbabilisticGuarantee, ...] = ()
    efficiency: Efficiency | None = None
    defeating: Floats | None = None
    is_estimate: bool = False  # from samples of the distribution, so that no check can prove it
    margin: float | None = None  # half of the 95 % confidence interval of the cost
    equilibria: Floats | None = None  # a full point for each
    lottery: Lottery | None = None
    ray: Floats | None = None  # from `point`, along which the cost falls for ever
    pessimistic: float | None = None  # the cost if followers break ties against the leader
    outcomes_tried: int | None = None  # the plan is known to work in these alone, not in the whole set
    no_equilibrium: bool = False  # why a game is infeasible, if not because its constraints clash


def evaluate_answer(problem: Problem, answer: Answer) -> Floats:
    """The answer's point with every defined column worked out, the duals too."""
    assert answer.point is not None
    point = with_duals(problem, answer.point, answer.multipliers)
    return evaluate_definitions(problem.program, point)
