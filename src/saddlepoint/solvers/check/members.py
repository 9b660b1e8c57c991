"""Those who move at once, and what each gains by its best deviation while the others stand still.

A gain is worked out term by term on the model as written, and is judged against the terms that the deviation
changes. So a constant, a rival's term or a bill that cannot be avoided excuses nothing.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, matches, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.restoration import restore_feasibility
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.markets import market_rows
from saddlepoint.solvers.check import feasibility, probes
from saddlepoint.solvers.check.audit import ARITHMETIC, Audit

SHARED = -2  # in place of a member: a row that binds them all
_FEW = 8  # members who are worth a solve each
_IN_FULL = 1e-3  # a term that changes by this share of itself counts in full
_MOST_OWED = 100  # times rounding
_ROOM = 0.5  # of rounding
_TIE = 1e-4  # of the changes in its terms: a smaller gain is no preference


@dataclass(frozen=True, eq=False)
class Members:
    program: Program
    owners: Ints
    decider: Ints  # per column: a member, or NONE
    binds: Ints  # per row: a member, SHARED or NONE
    costs: Rows
    weights: Floats  # the multiple of a shared multiplier that each pays

    def __len__(self) -> int:
        return len(self.owners)


def members_of(problem: Problem, keyword: str) -> Members:
    blocks, program = [block for block in problem.blocks if block.keyword == keyword], problem.program
    owners = np.array([owner for block in blocks for owner in block.owners.tolist()], np.int64)
    number = np.full(1 + sum(len(block.owners) for block in problem.blocks), NONE)
    number[owners] = np.arange(len(owners))
    costs, weights = Rows.of_numbers(np.zeros(len(owners))), np.ones(len(owners))
    for goal in (goal for goal in problem.objectives if (number[goal.owners] != NONE).all()):
        costs += goal.cost.summed(number[goal.owners], len(owners))
    for block in (block for block in blocks if block.weights is not None):
        weights[number[block.owners]] = block.weights
    follows = np.isin(problem.owner, [o for b in problem.blocks if b.keyword == "follower" for o in b.owners.tolist()])
    of_followers = problem.rows_of("shared") & program.rows.touching(program.dependents(follows))
    is_shared = of_followers if keyword == "follower" else (problem.row_owner == TOP) & ~of_followers
    is_shared &= ~market_rows(problem)
    decider, binds = np.where(problem.decision, number[problem.owner], NONE), number[problem.row_owner]
    return Members(program, owners, decider, np.where(is_shared, SHARED, binds), costs, weights)


@dataclass(frozen=True, eq=False)
class Deviations:
    """A gain is NaN where it could not be found. `best` has every member's own best choice."""

    gains: Floats
    allowed: Floats
    is_preferred: Mask  # whether the gain, however small, is more than a tie
    best: Floats

    @property
    def are_within(self) -> bool:
        return bool((self.gains <= self.allowed).all())


@dataclass(frozen=True, eq=False)
class Moves:
    """For each term of some costs, the change in its two factors."""

    left: Floats
    right: Floats

    @classmethod
    def between(cls, costs: Rows, point: Floats, other: Floats) -> "Moves":
        change = np.append(np.where(other == point, 0.0, other - point), 0.0)
        return cls(change[costs.left], change[costs.right])

    def changes(self, costs: Rows, point: Floats) -> Floats:
        held = np.append(np.nan_to_num(point), 1.0)
        return np.asarray(costs.value * (self.left * (held[costs.right] + self.right) + held[costs.left] * self.right))


def judge_gains(audit: Audit, costs: Rows, point: Floats, moves: Moves, nudges: Moves) -> tuple[Floats, Floats, Mask]:
    """Each row's gain, its allowance, and whether it is more than a tie. `nudges` are the moves' rounding part."""
    whole, changes = audit.problem.program.integer, moves.changes(costs, point)
    before = np.nan_to_num(costs.terms_at(point))
    sizes = np.maximum(np.abs(before), np.abs(before + changes))
    share = np.where(costs.marked(~whole), audit.gap, 2 * audit.tools.tolerance)
    blur = np.append(np.where(whole, 0.0, audit.rounding * audit.yardsticks), 0.0)  # of a factor that should be zero
    noise = np.abs(costs.value) * (np.abs(moves.left) * blur[costs.right] + np.abs(moves.right) * blur[costs.left])
    noise += ARITHMETIC * sizes * (changes != 0)
    allowed = share * np.minimum(sizes, np.abs(changes) / _IN_FULL) + np.abs(nudges.changes(costs, point)) + noise
    gains, allowed, tie = (
        totals(costs.row, part, len(costs)) for part in (-changes, allowed, _TIE * np.abs(changes) + noise)
    )
    return gains.clip(0), allowed, gains > tie


def nudge(audit: Audit, point: Floats, other: Floats, owed: Floats | float = 0.0) -> Floats:
    """The point moved towards the other by no more than rounding, and what the other owes to a missed constraint."""
    reach = np.where(audit.problem.program.integer, 0.0, audit.rounding * np.fmax(np.abs(point), audit.yardsticks))
    reach = reach + np.minimum(owed, _MOST_OWED * reach)
    return np.asarray(point + np.nan_to_num(other - point).clip(-reach, reach))


def _repair_steps(rules: Program, deviation: Floats) -> Floats:
    """For each column, the move that would mend a linear constraint which a solver's deviation misses."""
    values, terms, owed = rules.rows.at(deviation), rules.rows.affine_part().merged(), np.zeros(rules.width)
    misses = np.nan_to_num(np.where(rules.equal, np.abs(values), values.clip(0)))
    np.maximum.at(owed, terms.left, misses[terms.row] / np.abs(terms.value))
    return owed


def _forgiven_misses(audit: Audit, point: Floats) -> Floats:
    """What each row misses by where rounding explains it, so that the point itself stays a choice."""
    program = audit.problem.program
    values, is_rounding = program.rows.at(point), feasibility.excesses(audit, point[None])[1][0] <= 1
    return np.where(is_rounding & (program.equal | (values > 0)), values, 0.0)


def _restrict_to_neighbourhood(audit: Audit, program: Program, point: Floats, reach: float) -> Program:
    if np.isinf(reach):
        return program
    room = np.where(program.defined, np.inf, np.where(program.integer, 0, reach * audit.sizes))
    return replace(program, lower=np.fmax(program.lower, point - room), upper=np.fmin(program.upper, point + room))


def best_response_program(members: Members, member: int, point: Floats, cost: Rows, rows: Rows, kept: Mask) -> Program:
    """With all that the member does not decide held at the point. `rows` stand for the model's."""
    program = members.program
    live = program.dependents(members.decider == member)
    kept = kept & np.isin(members.binds, (member, SHARED)) & ((members.binds == member) | rows.touching(live))
    functions = tuple(part.only(live[part.columns]) for part in program.definitions if live[part.columns].any())
    own = replace(program, cost=cost, rows=rows[kept], equal=program.equal[kept], definitions=functions)
    return own.pinned(~live, np.nan_to_num(point, posinf=0, neginf=0)).inlined()


def _deviate_alone(
    audit: Audit, members: Members, member: int, point: Floats, prices: Floats, reach: float
) -> Deviations:
    program, own, is_free = members.program, members.decider == member, np.isnan(prices)
    rates = np.where(members.binds == SHARED, members.weights[member], members.binds == member) * np.nan_to_num(prices)
    cost = Rows.added([members.costs[[member]], (program.rows * rates)[rates != 0].total()])
    alone = best_response_program(members, member, point, cost, program.rows - _forgiven_misses(audit, point), is_free)
    posed = _restrict_to_neighbourhood(audit, replace(alone, cost=alone.cost.varying()), point, reach)
    found = audit.tools.solve_near(audit.sized(posed), point)
    if found.status in (Status.NOT_CONVERGED, Status.FEASIBLE):  # a cone may have no interior, so give it some
        sizes = posed.rows.varying().magnitude(audit.yardsticks)
        room = np.where(posed.equal, 0.0, _ROOM * audit.rounding * sizes)
        found = audit.tools.solve(audit.sized(replace(posed, rows=posed.rows - room)))
    if found.status is not Status.OPTIMAL or found.point is None:
        gain = np.inf if found.status is Status.UNBOUNDED else np.nan
        return Deviations(np.array([gain]), np.zeros(1), np.zeros(1, bool), point)
    trials = np.where(own, np.where(program.integer, found.point.round(), found.point), point)[None]
    if np.isinf(reach) and not alone.is_linear and (most := probes.affordable(program) // (4 * len(members))):
        tried = evaluate_definitions(program, probes.neighbours(audit, point, np.flatnonzero(own), most))
        skipped = ~(is_free & np.isin(members.binds, (member, SHARED)))
        trials = np.vstack([trials, tried[feasibility.are_feasible(audit, tried, skipped, probes.STRICTLY)]])
    trials, moving = evaluate_definitions(program, trials), cost.keeping(cost.marked(program.dependents(own))).varying()
    leads = trials[np.unique([0, np.nan_to_num(moving.at(trials)[:, 0], nan=np.inf).argmin()])]
    leads = evaluate_definitions(program, np.array([restore_feasibility(alone, at, own, audit.sizes) for at in leads]))
    best = leads[int(np.nan_to_num(moving.at(leads)[:, 0], nan=np.inf).argmin())]
    near = evaluate_definitions(program, np.where(own, nudge(audit, point, best, _repair_steps(alone, best)), point))
    return Deviations(
        *judge_gains(audit, moving, point, *(Moves.between(moving, point, end) for end in (best, near))), best
    )


def _deviate_together(audit: Audit, members: Members, point: Floats, prices: Floats, reach: float) -> Deviations | None:
    """Convex quadratic members side by side, each in its own move d from the point. None if they are not such."""
    program, count, is_own = members.program, len(members), members.decider != NONE
    binding = members.binds != NONE
    needed = program.pruned_for(Rows.stacked([members.costs, program.rows[binding]])).definitions
    if program.integer[is_own].any() or not program.rows[binding].is_affine:
        return None
    if not all(part.function == "sum" and part.arguments.is_affine for part in needed):
        return None
    sums = program.sums().varying()
    sums = sums.keeping(is_own[sums.left])

    def move_of(columns: Ints, movers: Ints) -> Rows:
        asker, term = matches(sums.row * count + members.decider[sums.left], columns * count + movers)
        return Rows.of_terms(len(columns), asker, sums.left[term], sums.value[term])

    rules = program.rows.keeping(binding[program.rows.row]).varying().substituted(sums)
    rules = rules.keeping(
        (members.binds[rules.row] == SHARED) | (members.binds[rules.row] == members.decider[rules.left])
    )
    payer, is_priced = members.decider[rules.left], ~np.isnan(prices[rules.row])
    rates = prices[rules.row] * np.where(members.binds[rules.row] == SHARED, members.weights[payer], 1.0) * rules.value
    costs = members.costs.varying() + Rows.of_terms(count, payer[is_priced], rules.left[is_priced], rates[is_priced])
    left, right, held = move_of(costs.left, costs.row), move_of(costs.right, costs.row), np.append(point, 1.0)
    changes = (left * right + left * held[costs.right] + right * held[costs.left]) * costs.value
    changes = changes.summed(costs.row, count).merged()
    if not is_convex(changes).all():
        return None
    pairs, pair = np.unique((rules.row * count + payer)[~is_priced], return_inverse=True)
    rows = Rows.of_terms(len(pairs), pair, rules.left[~is_priced], rules.value[~is_priced])
    rows += (program.rows.at(point) - _forgiven_misses(audit, point))[pairs // count]
    box = _restrict_to_neighbourhood(audit, program, point, reach)
    low, high = (
        np.where(is_own, np.minimum(box.lower - point, 0), 0.0),
        np.where(is_own, np.maximum(box.upper - point, 0), 0.0),
    )
    move = _best_moves(
        audit, Program(low, high, np.zeros(len(low), bool), changes, rows, program.equal[pairs // count])
    )
    if move is None:
        return None
    moves = (Moves(left.at(step), right.at(step)) for step in (move, nudge(audit, point, point + move) - point))
    return Deviations(*judge_gains(audit, costs, point, *moves), point + move)


def _best_moves(audit: Audit, program: Program) -> Floats | None:
    """The program has a cost row for each member. Unconstrained and with only squares, each is a parabola."""
    costs, pairs = program.cost, program.cost.products()
    if not len(program.rows) and (pairs.left == pairs.right).all():
        slopes, curvatures = (
            costs.weighted_coefficients(np.ones(len(costs)), program.width),
            totals(pairs.left, pairs.value, program.width),
        )
        move = np.where(slopes == 0, 0.0, -slopes / (2 * curvatures)).clip(program.lower, program.upper)
        return move if np.isfinite(move).all() else None
    program, units = audit.sized(program), np.zeros(len(costs))
    np.maximum.at(units, costs.row, np.abs(costs.terms_at(program.column_sizes)))
    found = audit.tools.solve(replace(program, cost=(costs * (1 / np.where(units > 0, units, 1.0))).total().merged()))
    return found.point if found.status is Status.OPTIMAL else None


def find_deviations(
    audit: Audit, members: Members, point: Floats, prices: Floats | None = None, reach: float = np.inf
) -> Deviations:
    """A row with a multiplier, not NaN, is paid for and need not hold. A decision moves at most `reach` of its size."""
    prices = np.full(len(members.binds), np.nan) if prices is None else prices
    if len(members) > _FEW and (found := _deviate_together(audit, members, point, prices, reach)):
        return found
    parts = [_deviate_alone(audit, members, member, point, prices, reach) for member in range(len(members))]
    best = point.copy()
    for member, part in enumerate(parts):
        best[members.decider == member] = part.best[members.decider == member]
    gains, allowed, is_preferred = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("gains", "allowed", "is_preferred")
    )
    return Deviations(gains, allowed, is_preferred, best)
