"""The second stage of a batch of scenarios, solved at one first stage after another.

A scenario first tries the basis that served it last, then the batch's other bases (`bunching`), and
only then takes a solve. Where few scenarios share a basis, each is solved from its own last one.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.distributional.decomposition.bunching import Basis, Bunch
from saddlepoint.solvers.distributional.decomposition.stages import SecondStage

if TYPE_CHECKING:
    pass

_MOST_BUNCHED_ENTRIES = 40_000  # of W, which bunching holds densely
_TRIAL_BASES, _LEAST_BUNCH = 24, 4  # after so many new bases, bunching goes on only if each serves so many
_MOST_BASES = 2_000


@dataclass(frozen=True, eq=False)
class Request:
    """`is_elastic` asks for phase one, and `is_integer` for the recourse with its integers."""

    point: Floats
    is_elastic: bool = False
    is_integer: bool = False


@dataclass(frozen=True, eq=False)
class Reply:
    """Scenario s has the row `choice[s]` of `duals`, and that entry of `responses` times its first features as y.

    `values` are the costs of those y, and `bounds` what is proved of the least costs.
    """

    values: Floats
    bounds: Floats
    choice: Ints
    duals: Floats
    responses: list[Floats]

    def recourse(self, features: Floats) -> Floats:
        found = np.zeros((len(features), len(self.responses[0])))
        for entry, members in _members(self.choice):
            response = self.responses[entry]
            found[members] = features[members, : response.shape[1]] @ response.T
        return found


def _members(choice: Ints) -> list[tuple[int, Ints]]:
    """Each entry that is chosen, with those who choose it."""
    order = np.argsort(choice, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(choice[order])) + 1)
    return [(int(choice[members[0]]), members) for members in groups]


class Batch:
    """Its reply is the status instead, if a scenario is infeasible or unbounded."""

    def __init__(self, stage: SecondStage, features: Floats) -> None:
        self.stage, self.features = stage, features
        self._relaxations: dict[bool, _Relaxation] = {}

    def __reduce__(self) -> tuple[type["Batch"], tuple[SecondStage, Floats]]:
        """A cluster may move a batch to another worker, where it starts cold."""
        return Batch, (self.stage, self.features)

    def work(self, request: Request, control: SolveControl) -> Reply | Status:
        control.check()
        if request.is_elastic not in self._relaxations:
            stage = self.stage.elastic() if request.is_elastic else self.stage
            self._relaxations[request.is_elastic] = _Relaxation(stage, self.features, control)
        relaxed = self._relaxations[request.is_elastic].solve(request.point, control)
        if request.is_integer and isinstance(relaxed, Reply):
            return self._with_integers(relaxed, request.point, control)
        return relaxed

    def _with_integers(self, relaxed: Reply, point: Floats, control: SolveControl) -> Reply | Status:
        """The duals stay those of the relaxation."""
        stage, recourse = self.stage, relaxed.recourse(self.features)
        values, bounds, offsets = relaxed.values.copy(), relaxed.values.copy(), stage.offsets(point)
        is_fractional = (np.abs(recourse - recourse.round())[:, stage.integer] > NOISE).any(axis=1)
        brisk, solved = replace(control.quiet(), is_brisk=True), dict[bytes, Solution]()
        for scenario in np.flatnonzero(is_fractional).tolist():
            features = self.features[scenario]
            if (key := features.tobytes()) not in solved:
                solved[key] = require_conclusive(solve_program(stage.program(features, offsets), brisk))
            found = solved[key]
            if found.status is not Status.OPTIMAL:
                return found.status
            recourse[scenario], values[scenario], bounds[scenario] = found.point, found.cost, found.bound
        responses = list(np.where(stage.integer, recourse.round(), recourse)[:, :, None])
        return Reply(values, bounds, np.arange(len(values)), relaxed.duals[relaxed.choice], responses)


class _Relaxation:
    """The batch's LPs, with all that is kept from one first stage to the next."""

    def __init__(self, stage: SecondStage, features: Floats, control: SolveControl) -> None:
        from saddlepoint.solvers.backends.parametric import ParametricSolver

        self._stage, self._features = stage, features
        own, height, width = stage.own, stage.height, stage.width
        program = stage.program(features[0], np.zeros((height + 1, stage.feature_count))).relaxed()
        self._solver: ParametricSolver = ParametricSolver(program, control.unstoppable())
        cells, is_cost = own.row * width + own.column, own.row == height
        self._costs = own.keeping(is_cost) if own.feature[is_cost].any() else None
        self._cells = np.unique(cells[(own.feature > 0) & ~is_cost])
        is_moving = np.isin(cells, self._cells)
        self._moving, self._cell = own.keeping(is_moving), np.searchsorted(self._cells, cells[is_moving])
        self._is_bunching = stage.is_fixed and height * width <= _MOST_BUNCHED_ENTRIES
        if self._is_bunching:
            self._matrix = totals(cells, own.value, (height + 1) * width).reshape(height + 1, width)
        self._bases: list[Basis] = []
        self._choice = np.full(len(features), NONE)
        self._starts: dict[int, object] = {}

    def solve(self, point: Floats, control: SolveControl) -> Reply | Status:
        offsets, count = self._stage.offsets(point), len(self._features)
        values, choice = np.zeros(count), np.full(count, NONE)
        duals, responses = list[Floats](), list[Floats]()
        if self._is_bunching:
            bunches = self._bunch(offsets, values, choice, control)
            duals, responses = [basis.duals for basis in self._bases], [bunch.response for bunch in bunches]
            self._choice = choice.copy()
        for scenario in np.flatnonzero(choice == NONE).tolist():
            found = self._solve_one(scenario, offsets, control)
            if found.point is None or found.multipliers is None:
                return found.status
            self._starts[scenario] = self._solver.basis()
            values[scenario], choice[scenario] = found.cost, len(duals)
            duals.append(found.multipliers)
            responses.append(found.point[:, None])
        return Reply(values, values, choice, np.array(duals), responses)

    def _solve_one(self, scenario: int, offsets: Floats, control: SolveControl) -> Solution:
        control.check()
        features, moving = self._features[scenario], self._moving
        if self._costs:
            self._solver.set_cost(self._costs.rows_at(features, self._stage.height + 1).total())
        if len(self._cells):
            coefficients = totals(self._cell, moving.value * features[moving.feature], len(self._cells))
            self._solver.set_coefficients(*np.divmod(self._cells, self._stage.width), coefficients)
        constants = offsets @ features
        found = require_conclusive(self._solver.solve_for(constants[:-1], self._starts.get(scenario)))
        return Solution(found.status, found.point, found.cost + constants[-1], multipliers=found.multipliers)

    def _bunch(self, offsets: Floats, values: Floats, choice: Ints, control: SolveControl) -> list[Bunch]:
        """Fills in the value and the choice of each scenario that some basis serves."""
        stage, features = self._stage, self._features
        bunches = [basis.bunch(stage, offsets) for basis in self._bases]

        def serve(entry: int, scenarios: Ints) -> Ints:
            """Returns those that are left."""
            own = features.take(scenarios, axis=0)
            holds = bunches[entry].holds(own)
            served = scenarios[holds]
            values[served], choice[served] = (own @ bunches[entry].cost)[holds], entry
            return scenarios[~holds]

        for entry, members in _members(self._choice):
            if entry != NONE:
                serve(entry, members)
        waiting = np.flatnonzero(choice == NONE)
        popularity = np.bincount(self._choice + 1, minlength=len(bunches) + 1)[1:]
        for entry in np.argsort(-popularity, kind="stable").tolist():
            if not len(waiting):
                break
            waiting = serve(entry, waiting)

        solves = 0
        while len(waiting) and self._is_bunching:
            found, solves = self._solve_one(int(waiting[0]), offsets, control), solves + 1
            if found.point is None or found.multipliers is None:
                break
            first = waiting[0]
            with suppress(np.linalg.LinAlgError):
                self._bases.append(Basis(self._matrix, *self._solver.basic(), found.point, found.multipliers))
                bunches.append(self._bases[-1].bunch(stage, offsets))
                waiting = serve(len(bunches) - 1, waiting)
            waiting = waiting[waiting != first]
            served, known = len(features) - len(waiting), max(len(bunches), solves)
            self._is_bunching = known <= min(_TRIAL_BASES + served / _LEAST_BUNCH, _MOST_BASES)
        return bunches
