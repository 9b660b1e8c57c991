"""A model under a stated family as one program, which begins with the model's own columns."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.shorthands import add_copies_of
from saddlepoint.solvers.distributional.second_stage import ENUMERATION_STEP
from saddlepoint.solvers.distributional.stated.counterpart import AtomRows, add_sure_rows, add_worst_mean, size_of_dual
from saddlepoint.solvers.distributional.stated.lifting import Family, lift
from saddlepoint.solvers.distributional.stated.policies import Policy, by_pieces, by_rules
from saddlepoint.solvers.distributional.stated.stages import Stages, stages_of
from saddlepoint.solvers.framework.run import Run

_LARGEST_DUAL = 150_000
_LIFT = Step(
    "Each curved expectation as a new unknown",
    "A square or a deviation under `expect` becomes one more unknown, which lies above it. All that is then known of "
    "the distribution is where it lies in each regime, and where its means lie.",
    formula=r"\mathbb{E}\, g(z) \le b \iff \exists u \ge g(z) : \; \mathbb{E}\, u \le b",
)
_DUAL = Step(
    "The worst distribution by duality",
    "Each mean gets a price. A function that is linear at those prices and lies above the loss everywhere bounds its "
    "expectation, and the best prices meet the worst case. Unknowns that nothing joins are treated one by one.",
    formula=r"\min \alpha + \max_{m \in Q} \beta^\top m : \alpha + \beta^\top w \ge \ell(x, w) \;\; \forall w \in W",
)
_RULES = Step(
    "Recourse by lifted linear rules",
    "In each regime, a later decision or a maximum is a constant plus multiples of the unknowns that it sees and of "
    "their squares and deviations. That can always be carried out, but a freer response may do better.",
    exact=False,
    formula=r"y_k(z) = y^0_k + Y_k z + U_k\, g(z)",
)
_COPIES = Step("A recourse for each regime", "Each regime is a single outcome, so it gets later decisions of its own.")
_WIDER = Step(
    "A somewhat wider family",
    "Products of unknowns, and lower limits on a spread, are held only by conditions that every distribution meets. "
    "On this support they may let in a few more, which is safe.",
    exact=False,
    formula=r"Z \succeq z z^\top",
)
_TAILS = Step(
    "A chance by its tail",
    "If the mean of the worst outcomes keeps a rule, then the rule fails no more often than those occur.",
    exact=False,
    formula=r"\mathrm{CVaR}_\varepsilon(f) \le 0 \implies \mathbb{P}(f > 0) \le \varepsilon",
)


@dataclass(frozen=True, eq=False)
class Formulation:
    """`slots` are the columns that stand for the coordinates in the `policies`, of which each regime has one.

    Row `covers[i]` holds line i's worst mean, and `cost_rows` are all that the objective's takes.
    `caution` says why the program is only safe.
    """

    program: Program
    stages: Stages
    family: Family
    slots: Ints
    policies: tuple[Policy, ...]
    atoms: tuple[list[list[AtomRows]], ...]
    covers: Ints
    cost_rows: Ints
    caution: str

    @property
    def is_exact(self) -> bool:
        return not self.caution


def formulate(problem: Problem, run: Run, lists_pieces: bool) -> Formulation:
    run.phase("Lifting the family")
    stages = stages_of(problem)
    family = lift(problem, Rows.stacked([stages.rows, stages.losses]))
    _require_member(problem, family, run)
    builder = ProgramBuilder(stages.early)
    slots = builder.add_columns(max(len(regime.terms) for regime in family.regimes), 0, 0)
    has_late = bool(stages.is_late.any())
    exact = by_pieces(problem, stages, family, slots) if lists_pieces and not family.is_finite else None
    if exact and all(size_of_dual(family, loss, slots) <= _LARGEST_DUAL for loss in exact.losses):
        policies, steps = (exact,) * len(family.regimes), [ENUMERATION_STEP] * bool(problem.recourse.any())
    else:
        policies = tuple(by_rules(builder, problem, stages, family, regime, slots) for regime in family.regimes)
        steps = [_COPIES if family.is_finite else _RULES] * has_late
    steps += [_WIDER] * (not all(regime.is_tight for regime in family.regimes)) + [_TAILS] * stages.has_chances
    run.explain(_LIFT, *steps, _DUAL)
    atoms, covers, first = [], [], builder.height
    for place, value in enumerate(stages.values.tolist()):
        run.control.check()
        worst, own = add_worst_mean(builder, family, [policy.losses[place] for policy in policies], slots)
        atoms.append(own)
        covers.append(int(builder.add_rows(worst - Rows.of_columns([value]))[0]))
    for regime, policy in zip(family.regimes, policies, strict=True):
        run.control.check()
        add_sure_rows(builder, regime, policy.rows, slots)
    reasons = {
        _RULES.title: "later choices follow lifted linear rules",
        _WIDER.title: "the family was widened a little",
        _TAILS.title: "each chance is held by its tail",
    }
    caution = listed([reasons[step.title] for step in steps if not step.exact] or [""])
    rows = np.array(covers), np.arange(first, covers[0] + 1)
    return Formulation(builder.program(), stages, family, slots, policies, tuple(atoms), *rows, caution)


def _require_member(problem: Problem, family: Family, run: Run) -> None:
    """There is one if, and only if, some means meet the lines and lie in the supports."""
    builder = ProgramBuilder(family.means)
    for number, regime in enumerate(family.regimes):
        used = regime.lifted.used()
        used[regime.columns] = True
        columns = add_copies_of(builder, regime.lifted, used)[0][0]
        builder.add_rows(Rows.of_columns(columns[regime.columns]) - Rows.of_columns(family.means_of(number)), True)
    if run.solve(builder.program()).status is Status.INFEASIBLE:
        lines = [line for line in problem.constraints if line.keyword == "uncertainty"]
        names = listed([f"`{line.name}`" for line in lines])
        text = f"no distribution on the support meets {names}; widen the support, or loosen a limit."
        raise fault(text, next((line for line in lines if line.bounds_means), lines[0]).span)
