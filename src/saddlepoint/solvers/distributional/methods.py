"""The methods for models with a `random`, in the order in which `auto` tries them."""

from dataclasses import replace

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.risk_constraints import DroModel, dro_model_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import exact
from saddlepoint.solvers.distributional import applicability, joint, sample_average, solving, vertex_cuts, weight_cuts
from saddlepoint.solvers.distributional.applicability import chances, needs_second_stage, obstacle, prepared_risk, where
from saddlepoint.solvers.distributional.formulation import TAIL, Formulation, as_tail
from saddlepoint.solvers.distributional.second_stage import adapting_line
from saddlepoint.solvers.distributional.weights import is_polyhedral
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust import decision_rules
from saddlepoint.solvers.robust.one_stage import OneStage


def _at_once(problem: Problem, run: Run) -> Answer:
    witnesses = solving.begun(problem, run)
    risk = solving.all_listed(prepared_risk(problem), run)
    return solving.finished(*solving.solved(risk, witnesses, run), risk, witnesses, run)


def _form(problem: Problem, run: Run) -> Program:
    form = Formulation(solving.all_listed(prepared_risk(problem), run), solving.begun(problem, run))
    program = form.whole()
    run.explain(*form.steps)
    return exact.for_export(problem, program, run)


def _by_vertices(problem: Problem, run: Run, cautious: bool = False) -> Answer:
    witnesses, written = solving.begun(problem, run), prepared_risk(problem)
    shown = solving.listed(written, run)
    risk = (shown or written).with_lines(as_tail) if cautious else shown or written
    run.explain(*[TAIL] * cautious)
    if shown:
        return solving.finished(*solving.solved(risk, witnesses, run, not cautious), shown, witnesses, run)
    if adapting_line(risk).event:
        solving.all_listed(risk, run)
    form, found = vertex_cuts.generate(risk, witnesses, run)
    form.is_exact &= not cautious
    return solving.finished(form, found, form.risk, witnesses, run)


def _alternately(problem: Problem, run: Run) -> Answer:
    witnesses = solving.begun(problem, run)
    risk = solving.all_listed(prepared_risk(problem), run)
    return solving.finished(*joint.in_turn(risk, witnesses, run), risk, witnesses, run)


def _ruled(problem: Problem) -> tuple[DroModel, Rows]:
    risk = dro_model_of(problem)
    adapts = risk.recourse & ~risk.program.integer
    stage, formulas = decision_rules.with_rule(problem, OneStage(risk.program, risk.unknowns), adapts)
    return replace(risk, program=stage.program, later=risk.later[:0]), formulas[risk.recourse]


def _by_rule(problem: Problem, run: Run) -> Answer:
    witnesses, (risk, rule) = solving.begun(problem, run), _ruled(problem)
    run.explain(decision_rules.AFFINE)
    form, found = solving.solved(risk, witnesses, run, is_exact=False)
    whole = problem.recourse & problem.program.integer
    if found.status is Status.INFEASIBLE and whole.any():
        held = f"{needs.column_line(problem, whole)} is whole, so it is held the same in every outcome"
        mend = "bound the `random`, drop `integer`, or use a family that reweights samples"
        return Answer(Status.NOT_CONVERGED, note=f"{held}, and then no plan meets the rules; {mend}")
    return solving.finished(
        form, found, risk, witnesses, run, lambda point: rule.fixed(~risk.unknown, point[: risk.program.width]).merged()
    )


def _one_program(problem: Problem) -> str | None:
    return obstacle(problem, prepared_risk(problem))


def _no_second_stage(problem: Problem) -> str | None:
    return "it has a second stage" if needs_second_stage(prepared_risk(problem)) else None


def _continuous_family(problem: Problem) -> str | None:
    ambiguities = [line.ambiguity for line in dro_model_of(problem).lines]
    return (
        None
        if any(isinstance(ambiguity, Moments | WassersteinBall) for ambiguity in ambiguities)
        else "it is for `moments` or `wasserstein`"
    )


def _sampled(problem: Problem) -> str | None:
    risk = dro_model_of(problem)
    line = next((line for line in risk.lines if not isinstance(line.ambiguity, Weighted)), risk.lines[0])
    return None if risk.is_sampled else f"it reweights samples, and the family of {where(line)} is continuous"


def _doubted_histogram(problem: Problem) -> str | None:
    is_apt = any(family.name == "histogram" for family in problem.families) and not chances(dro_model_of(problem))
    return None if is_apt else "one program is quicker"


def _cones_in_a_search(problem: Problem) -> str | None:
    lines = dro_model_of(problem).lines
    is_curved = any(
        isinstance(line.ambiguity, Weighted)
        and not is_polyhedral(line.ambiguity)
        and line.is_measured
        and not line.event
        for line in lines
    )
    is_searched = problem.program.integer.any() or any(len(line.odds.value) for line in lines)
    return None if is_curved and is_searched else "one program is quicker"


def _has_chance(*kinds: type) -> Need:
    def need(problem: Problem) -> str | None:
        lines = [line for line in dro_model_of(problem).lines if len(line.odds.value)]
        if not lines:
            return "it is for `prob`, and the model has none"
        return (
            None
            if any(isinstance(line.ambiguity, kinds) for line in lines)
            else f"it is not for the family of {where(lines[0])}"
        )

    return need


def _as_tails(problem: Problem) -> str | None:
    risk = prepared_risk(problem)
    if not chances(risk):
        return "it is for a rule that asks `prob` of some relations to reach a number, and the model has none"
    return obstacle(problem, risk.with_lines(as_tail)) or obstacle(problem, risk, joint=True)


def _rule_fits(problem: Problem) -> str | None:
    return (
        obstacle(problem, _ruled(problem)[0], joint=True)
        if problem.recourse.any()
        else "it is for recourse, and the model has none"
    )


def _drawable(problem: Problem) -> str | None:
    risk = dro_model_of(problem)
    ambiguities = [risk.ambiguity, *(line.ambiguity for line in risk.lines)]
    is_apt = any(isinstance(ambiguity, Elliptical) for ambiguity in ambiguities) and all(
        isinstance(ambiguity, Elliptical | Weighted) for ambiguity in ambiguities
    )
    return None if is_apt else "it draws from a `normal` or `uniform` distribution, or a normal reference"


_SEEING = (*applicability.FAMILY, needs.all_seen)
_SAMPLES = Option(
    "samples",
    "How many samples to plan with; 1,024 by default, or 256 with binaries for each.",
    None,
    "integer",
    least=2,
    most=2**20,
)
_EXACT, _SAFE = Guarantee.EXACT, Guarantee.CONSERVATIVE
METHODS = (
    Method(
        "ccg",
        "Worst-weight generation (C&CG)",
        _EXACT,
        (*_SEEING, _sampled),
        weight_cuts.solve,
        preferred=(_doubted_histogram,),
    ),
    Method(
        "outer-approximation",
        "Cuts from the worst weights",
        _EXACT,
        (*_SEEING, _sampled),
        weight_cuts.solve,
        preferred=(_cones_in_a_search,),
    ),
    Method(
        "sample-milp",
        "A binary for each sample",
        _EXACT,
        (*_SEEING, _has_chance(Weighted, WassersteinBall), _one_program),
        _at_once,
        form=_form,
    ),
    Method(
        "counterpart",
        "Counterpart for the distributions",
        _EXACT,
        (*_SEEING, _one_program),
        _at_once,
        preferred=(_no_second_stage,),
        form=_form,
    ),
    Method(
        "vertex-generation",
        "Vertices of the recourse's dual",
        _EXACT,
        (*_SEEING, _continuous_family, _one_program),
        _by_vertices,
    ),
    Method(
        "alternate",
        "Joint chance by rescaled tails",
        _SAFE,
        (*_SEEING, _has_chance(Moments), lambda problem: obstacle(problem, prepared_risk(problem), joint=True)),
        _alternately,
    ),
    Method(
        "cvar",
        "Tail mean in place of a probability",
        _SAFE,
        (*_SEEING, _as_tails),
        lambda problem, run: _by_vertices(problem, run, True),
    ),
    Method(
        "sample-average",
        "Sample average",
        Guarantee.APPROXIMATE,
        (*_SEEING, _drawable),
        sample_average.solve,
        (_SAMPLES,),
    ),
    Method("affine", "Linear decision rules", _SAFE, (*applicability.FAMILY, _rule_fits), _by_rule),
)
