"""Many or long CVaR constraints over a Wasserstein ball with no support, by cutting planes.

    sup_P CVaR_alpha(max_i g_i)  =  max_q sum_s q_s max_i g_i(x, xi_s)  +  (r / alpha) max_i |a_i(x)|_*

over the weights 0 <= q_s <= p_s / alpha that add up to 1. Sorting gives the best q, and with it a
linear cut, so the master has no row for each sample (Künzi-Bay and Mayer). There are finitely many.
A Euclidean norm stays in the master as a cone.

The exact chance constraint is the same with min(g, 0) in place of g. So counting the samples that
fail as 0 is still safe, keeps the last solution feasible, and can only lower the cost.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.dispatch.dispatch import GrowingSolver
from saddlepoint.solvers.distributional.linear_blocks import LinearBlock, is_unconfined, linear_blocks
from saddlepoint.solvers.distributional.nearest import steepest_steps
from saddlepoint.solvers.distributional.wasserstein_dual import dual_norm, gradient
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.epigraphs import add_norms

_FEW_ROWS = 2_000  # relations times samples, up to which one program is as quick
_MOST_ROUNDS = 500
STEP = Step(
    "Tail means as cuts",
    "For a given plan, sorting the samples shows each rule's worst tail. A rule that the plan breaks gets one linear "
    "row for that tail, and the plan is made again, until none is broken.",
    formula=r"\sum_s q_s\, g(x, \xi_s) + \frac{\epsilon}{\alpha} \|a(x)\|_* \le 0, \quad 0 \le q_s \le p_s / \alpha",
)


def tail_blocks(dro: DroModel, shape: Shape, loosely: Mask | None = None) -> list[LinearBlock]:
    """Those with no support, and the constraints whose support is `loosely` ignored, which is safe."""
    found = []
    for block in linear_blocks(dro):
        if isinstance(block.ambiguity, WassersteinBall) and not block.is_chance:
            is_taken = np.full(len(block), is_unconfined(block.ambiguity, shape))
            found.append(block.only(is_taken if loosely is None else is_taken | loosely[block.places]))
    return [block for block in found if len(block)]


def are_many(blocks: list[LinearBlock]) -> bool:
    return sum(len(block.rows) * len(_ball(block).points) for block in blocks) > _FEW_ROWS


def _ball(block: LinearBlock) -> WassersteinBall:
    assert isinstance(block.ambiguity, WassersteinBall)
    return block.ambiguity


@dataclass(frozen=True, eq=False)
class _Tails:
    """`norms` bound each constraint's Euclidean norms. `given_up` is constraints by samples."""

    dro: DroModel
    block: LinearBlock
    norms: Rows | None
    given_up: Mask

    def worst_relations(self, slopes: Floats, offsets: Floats) -> tuple[Floats, np.ndarray]:
        """For each constraint and sample, the largest relation and its number."""
        return _largest(self.block, slopes @ _ball(self.block).points.T + offsets[:, None])

    def cuts(self, point: Floats) -> Rows:
        """For each constraint, the cut that is tight at the point."""
        block, ball = self.block, _ball(self.block)
        slopes, offsets = block.coefficients(self.dro, point)
        values, relation = self.worst_relations(slopes, offsets)
        order = np.argsort(-np.where(self.given_up, 0.0, values), axis=1)
        mass, shares = ball.weights[order], block.shares[:, None]
        in_tail = np.clip(shares - (np.cumsum(mass, axis=1) - mass), 0, mass) / shares
        line, rank = np.nonzero(in_tail * ~np.take_along_axis(self.given_up, order, 1))
        sample, weight = order[line, rank], in_tail[line, rank]
        weights, moments = np.zeros(len(slopes)), np.zeros(slopes.shape)
        np.add.at(weights, relation[line, sample], weight)
        np.add.at(moments, relation[line, sample], weight[:, None] * ball.points[sample])

        reach = ball.radius / block.shares
        if self.norms is None:
            lengths = np.linalg.norm(slopes, dual_norm(ball.norm), axis=1)
            steepest = _largest(block, lengths[:, None])[1][:, 0]
            moments[steepest] += reach[:, None] * np.nan_to_num(steepest_steps(slopes[steepest], ball.norm))
        used = np.flatnonzero((weights > 0) | moments.any(axis=1))
        cuts = block.at_scenarios(self.dro, used, weights[used], moments[used]).summed(block.owner[used], len(block))
        return (cuts if self.norms is None else cuts + self.norms * reach).merged()


def _largest(block: LinearBlock, values: Floats) -> tuple[Floats, np.ndarray]:
    """In each column, the largest among each constraint's relations, and which that is."""
    starts, numbers = np.cumsum(block.counts) - block.counts, np.arange(len(values))[:, None]
    largest = np.maximum.reduceat(values, starts)
    return largest, np.maximum.reduceat(np.where(values == largest[block.owner], numbers, 0), starts)


class TailMaster:
    """`program` is lowered, and lacks the blocks' constraints."""

    def __init__(self, program: Program, dro: DroModel, blocks: list[LinearBlock], run: Run) -> None:
        self._run, builder = run, ProgramBuilder(program)
        self._tails = [_add_tails(builder, dro, block) for block in blocks]
        self._start = self.program = builder.program()

    def solve(self, near: Floats | None = None) -> Solution | None:
        """None where cuts do not settle it. The first cuts are those at `near`, or at any point."""
        control, builder = self._run.control.quiet(), ProgramBuilder(self._start)
        solver = GrowingSolver(control)
        for tails in self._tails:
            builder.add_rows(tails.cuts(tails.dro.any_point() if near is None else near))
        for _ in range(_MOST_ROUNDS):
            self.program = builder.program()
            solution = solver.solve(self.program)
            if solution.status is not Status.OPTIMAL or solution.point is None:
                return solution if solution.status is Status.INFEASIBLE else None
            cuts = Rows.stacked([tails.cuts(solution.point) for tails in self._tails])
            is_broken = cuts.at(solution.point) > 2 * control.row_tolerance * size_of(cuts.constant)
            if not is_broken.any():
                return solution
            builder.add_rows(cuts[is_broken])
        return None

    def give_up_failures(self, point: Floats, chances: Mask) -> bool:
        """In the constraints that stand for a chance. Says whether that changed anything."""
        has_changed = False
        for tails in self._tails:
            values, _ = tails.worst_relations(*tails.block.coefficients(tails.dro, point))
            # With no radius, a tail of nothing but zeros would allow any number of failures.
            may_give_up = chances[tails.block.places, None] & (_ball(tails.block).radius > 0)
            fails = (values > self._run.control.row_tolerance * size_of(np.abs(values).max())) & may_give_up
            has_changed |= bool((fails != tails.given_up).any())
            tails.given_up[:] = fails
        return has_changed


def _add_tails(builder: ProgramBuilder, dro: DroModel, block: LinearBlock) -> _Tails:
    ball, norms = _ball(block), None
    if ball.norm == 2 and ball.radius > 0:
        norms, slopes = builder.add_variables(len(block), 0), gradient(dro, block.rows)
        add_norms(builder, norms[block.owner], slopes, np.arange(len(slopes)) // ball.points.shape[1])
    return _Tails(dro, block, norms, np.zeros((len(block), len(ball.points)), bool))
