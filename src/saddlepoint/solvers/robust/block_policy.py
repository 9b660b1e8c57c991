"""An upper bound on max_w Q(w) over a product W = W_1 x ... x W_T, from a recourse that goes block by block.

The recourse is split into blocks y_t, one for each factor, and coupling rows, such as ramps. Let y_t answer
w_t alone, with a copy y_tv for each vertex v of W_t, and mixtures of those in between:

    min sum_t max_v d_t'y_tv   s.t.  each copy meets its block's rows,  sum_t max_v (a_t'y_tv + c_t'v) <= b

Where that LP is large, it begins with a few vertices. Its solution shares each b out among the blocks, which are
then independent: every vertex is solved alone within its block's share, and the costliest joins the LP.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, exceeds
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.robust.recourse import Recourse

_FEW_TERMS, _MOST_TERMS = 150_000, 400_000  # in all the copies: to begin with every vertex, and to go on at all


@dataclass(frozen=True, eq=False)
class Factor:
    parameters: Ints
    vertices: Floats


@dataclass(frozen=True, eq=False)
class Policy:
    """`cost` is the bound, and `scenario` the one that the multipliers point to. An infeasible LP has none.

    `links` has the factors of each coupling row that binds, the dearest first.
    `shares` has, for each block, its part of the cost and what it may use of each of its coupling rows.
    """

    cost: float
    scenario: Floats | None = None
    links: tuple[list[int], ...] = ()
    shares: tuple[Floats, ...] = ()


class BlockPolicy:
    """`program` is a linear recourse that begins with the factors' parameters."""

    def __init__(self, program: Program, factors: list[Factor], control: SolveControl) -> None:
        self._program, self._factors, self._control = program, factors, control
        self._size = sum(len(factor.parameters) for factor in factors)
        self._block, is_coupling = _assign_blocks(program, factors)
        row_block = np.full(len(program.rows), NONE)
        np.maximum.at(row_block, program.rows.row, self._block[program.rows.left])
        bare = replace(program, cost=Rows.of_numbers([0.0]))
        self._inner = [bare.keeping(~is_coupling & (row_block == number)) for number in range(len(factors))]
        # The cost is the first of the rows that the blocks share.
        shared = Rows.stacked([program.cost, program.rows[is_coupling], -program.rows[is_coupling & program.equal]])
        parts = [shared.keeping(self._block[shared.left] == number).varying() for number in range(len(factors))]
        self._shared, self._places = shared, [np.union1d([0], part.row) for part in parts]
        self._parts = [part[places] for part, places in zip(parts, self._places, strict=True)]

    def solve(self, gradient: Floats | None) -> Policy | None:
        """None if the LP is too large, or was not solved. The first vertices are those that `gradient` points to."""
        chosen = [factor.vertices for factor in self._factors]
        if self._terms(chosen) <= _FEW_TERMS:
            return self._solve_over(chosen)
        slopes = np.zeros(self._size) if gradient is None else gradient
        chosen = [each.vertices[[(each.vertices @ slopes[each.parameters]).argmax()]] for each in self._factors]
        while self._terms(chosen) <= _MOST_TERMS:
            policy = self._solve_over(chosen)
            if policy is None or policy.scenario is None:
                return policy
            ceiling, is_extended = float(self._shared.constant[0]), False
            for number, shares in enumerate(policy.shares):
                costs, vertices = self._costs_within(number, shares), self._factors[number].vertices
                ceiling += costs.max()
                is_new = not (chosen[number] == vertices[costs.argmax()]).all(axis=1).any()
                if is_new and exceeds(costs.max(), shares[0]):
                    chosen[number], is_extended = np.vstack([chosen[number], vertices[costs.argmax()]]), True
            if self._control.closes(policy.cost, ceiling) or not is_extended:
                return replace(policy, cost=ceiling)
        return None

    def _terms(self, chosen: list[Floats]) -> int:
        return int(np.array([len(vertices) for vertices in chosen])[self._block[self._program.rows.left]].sum())

    def _own(self, number: int) -> Mask:
        return np.asarray((self._block == number) & (np.arange(self._program.width) >= self._size))

    def _costs_within(self, number: int, shares: Floats) -> Floats:
        """Of one block at each vertex of its factor."""
        factor, width = self._factors[number], self._program.width
        builder, shared = ProgramBuilder(), np.full(width, NONE)
        shared[factor.parameters] = builder.add_columns(len(factor.parameters))
        columns, _ = builder.add_copies(self._inner[number], self._own(number), shared, np.zeros((1, width)))
        part = self._parts[number].mapped(columns)
        builder.cost = part[[0]]
        builder.add_rows((part - shares)[np.arange(1, len(part))])
        block = Recourse(builder.program(), len(factor.parameters), self._control)
        return np.array([block.cost_at(vertex) for vertex in factor.vertices])

    def _solve_over(self, chosen: list[Floats]) -> Policy | None:
        shared, width = self._shared, self._program.width
        builder, cost_rows, largest = ProgramBuilder(), [], []
        for number, (factor, vertices) in enumerate(zip(self._factors, chosen, strict=True)):
            points = np.zeros((len(vertices), width))
            points[:, factor.parameters] = vertices
            columns, _ = builder.add_copies(self._inner[number], self._own(number), np.full(width, NONE), points)
            part = self._parts[number]
            largest.append(builder.add_columns(len(part)))
            epigraphs = part.mapped(columns, points) - Rows.of_columns(np.tile(largest[-1], len(points)))
            cost_rows.append(builder.add_rows(epigraphs)[:: len(part)])
        total = Rows.of_terms(len(shared), np.concatenate(self._places), np.concatenate(largest), 1.0) + shared.constant
        builder.cost, coupling_rows = total[[0]], builder.add_rows(total[np.arange(1, len(total))])

        solution = solve_program(builder.program(), self._control)
        self._control.check()
        if solution.status is Status.INFEASIBLE:
            return Policy(np.inf)
        if solution.status is not Status.OPTIMAL or solution.multipliers is None or solution.point is None:
            return None
        scenario, prices = np.zeros(self._size), solution.multipliers[coupling_rows]
        for factor, vertices, rows in zip(self._factors, chosen, cost_rows, strict=True):
            scenario[factor.parameters] = vertices[solution.multipliers[rows].argmax()]
        binding = 1 + np.argsort(-prices)[: (prices > NOISE).sum()]
        links = tuple(np.unique(self._block[shared.left[shared.row == row]]).tolist() for row in binding)
        spare = np.append(0.0, -total.at(solution.point)[1:]) / total.lengths().clip(1)
        shares = tuple(solution.point[own] + spare[places] for own, places in zip(largest, self._places, strict=True))
        return Policy(solution.cost, scenario, links, shares)


def _assign_blocks(program: Program, factors: list[Factor]) -> tuple[Ints, Mask]:
    """The factor that each column answers, and which rows are coupling. Any choice gives a valid bound.

    As in Kruskal's algorithm, each row joins its columns unless they belong to different factors. Equations and long
    rows go first, since they are the hardest to meet blind. Columns that no factor reaches join the first.
    """
    parent = list(range(program.width + len(factors)))  # the last are the factors, and stay roots
    is_parameter = np.zeros(program.width, bool)
    for number, factor in enumerate(factors):
        is_parameter[factor.parameters] = True
        for column in factor.parameters.tolist():
            parent[column] = program.width + number

    def root_of(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    rows = program.rows.merged()
    lengths, is_coupling = tally(rows.row, len(rows)), np.zeros(len(rows), bool)
    members = np.split(rows.left, np.cumsum(lengths)[:-1])
    for row in np.lexsort((-lengths, ~program.equal, ~rows.touching(is_parameter))).tolist():
        roots = sorted({root_of(column) for column in members[row].tolist()})
        is_coupling[row] = len(roots) > 1 and roots[-2] >= program.width
        for root in () if is_coupling[row] else roots:
            parent[root] = roots[-1]
    block = np.array([root_of(column) for column in range(program.width)]) - program.width
    return block.clip(0), is_coupling
