"""The methods for models with a `random`, in the order in which `auto` tries them."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import (
    Elliptical,
    Independent,
    Moments,
    WassersteinBall,
    Weighted,
)
from saddlepoint.model.distributions.risk_constraints import DroModel, dro_model_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import exact
from saddlepoint.solvers.distributional import (
    applicability,
    joint,
    joint_normal,
    pair_generation,
    sample_average,
    sample_rules,
    solving,
    tail_search,
    vertex_cuts,
    weight_cuts,
)
from saddlepoint.solvers.distributional.applicability import (
    chance_constraints,
    needs_second_stage,
    obstacle,
    prepared_model,
    where,
)
from saddlepoint.solvers.distributional.decomposition import l_shaped
from saddlepoint.solvers.distributional.decomposition.applicability import large, separable
from saddlepoint.solvers.distributional.formulation import CVAR_STEP, Formulation, cvar_approximation
from saddlepoint.solvers.distributional.linear_blocks import representatives
from saddlepoint.solvers.distributional.second_stage import recourse_constraint
from saddlepoint.solvers.distributional.weights import is_polyhedral
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust import decision_rules
from saddlepoint.solvers.robust.one_stage import OneStage


def _form(problem: Problem, run: Run) -> Program:
    dro = solving.require_enumerated(prepared_model(problem), run)
    form = Formulation(dro, solving.prepare_oracle(problem, run))
    program = form.build()
    run.explain(*form.steps)
    return exact.for_export(problem, program, run)


def _solve_by_vertices(problem: Problem, run: Run, by_cvar: bool = False) -> Answer:
    """With the dual vertices enumerated if they are few, and generated otherwise."""
    primal, written = solving.prepare_oracle(problem, run), prepared_model(problem)
    enumerated = solving.enumerate_pieces(written, run)
    dro = enumerated or written
    if by_cvar:
        dro = dro.map_constraints(cvar_approximation)
        run.explain(CVAR_STEP)
    if enumerated:
        form, found = pair_generation.solve(dro, primal, run, is_exact=not by_cvar)
        return solving.finish_answer(form, found, enumerated, primal, run)
    if recourse_constraint(dro).event:
        solving.require_enumerated(dro, run)
    if isinstance(ball := recourse_constraint(dro).ambiguity, WassersteinBall) and ball.order == np.inf:
        return sample_rules.solve(dro, primal, run)
    form, found = vertex_cuts.generate(dro, primal, run, is_exact=not by_cvar)
    return solving.finish_answer(form, found, form.dro, primal, run)


def _solve_by_alternation(problem: Problem, run: Run) -> Answer:
    primal = solving.prepare_oracle(problem, run)
    dro = solving.require_enumerated(prepared_model(problem), run)
    return solving.finish_answer(*joint.alternate_scales(dro, primal, run), dro, primal, run)


def _with_affine_rule(problem: Problem) -> tuple[DroModel, Rows]:
    """The model under y = y0 + Y xi, and that rule."""
    dro = dro_model_of(problem)
    stage, adapts = OneStage(dro.program, dro.uncertain_columns), dro.recourse & ~dro.program.integer
    stage, formulas = decision_rules.with_rule(problem, stage, adapts)
    static = replace(dro, program=stage.program, recourse_columns=dro.recourse_columns[:0])
    return static, formulas[dro.recourse]


def _solve_by_rule(problem: Problem, run: Run) -> Answer:
    primal, (dro, rule) = solving.prepare_oracle(problem, run), _with_affine_rule(problem)
    run.explain(decision_rules.AFFINE)
    form, found = solving.solve_counterpart(dro, primal, run, is_exact=False)
    integer = problem.recourse & problem.program.integer
    if found.status is Status.INFEASIBLE and integer.any():
        name = needs.column_line(problem, integer)
        held = f"{name} is whole, so it is held the same in every outcome"
        mend = "bound the `random`, drop `integer`, or use a family that reweights samples"
        note = f"{held}, and then no plan meets the rules; {mend}"
        return Answer(Status.NOT_CONVERGED, note=note)

    def rule_at(point: Floats) -> Rows:
        return rule.fixed(~dro.uncertain, point[: dro.program.width]).merged()

    return solving.finish_answer(form, found, dro, primal, run, rule_at)


def _one_program(problem: Problem) -> str | None:
    return obstacle(problem, prepared_model(problem))


def _no_second_stage(problem: Problem) -> str | None:
    return "it has a second stage" if needs_second_stage(prepared_model(problem)) else None


def _continuous_set(problem: Problem) -> str | None:
    sets = [constraint.ambiguity for constraint in dro_model_of(problem).constraints]
    if any(isinstance(ambiguity, Moments | WassersteinBall) for ambiguity in sets):
        return None
    return "it is for `moments` or `wasserstein`"


def _sampled(problem: Problem) -> str | None:
    dro = dro_model_of(problem)
    if dro.is_sampled:
        return None
    continuous = (each for each in dro.constraints if not isinstance(each.ambiguity, Weighted))
    name = where(next(continuous, dro.constraints[0]))
    return f"it reweights samples, and the family of {name} is continuous"


def _prefers_ccg(problem: Problem) -> str | None:
    has_histogram = any(family.name == "histogram" for family in problem.families)
    is_apt = has_histogram and not chance_constraints(dro_model_of(problem))
    return None if is_apt else "one program is quicker"


def _prefers_outer_approximation(problem: Problem) -> str | None:
    """Where the counterpart would be a mixed-integer conic program."""
    constraints = dro_model_of(problem).constraints
    sets = [each.ambiguity for each in constraints if each.is_measured and not each.event]
    is_conic = any(isinstance(each, Weighted) and not is_polyhedral(each) for each in sets)
    has_chance = any(len(each.prob_terms.value) for each in constraints)
    is_integer = problem.program.integer.any() or has_chance
    return None if is_conic and is_integer else "one program is quicker"


def _has_chance(*kinds: type) -> Need:
    def need(problem: Problem) -> str | None:
        found = [each for each in dro_model_of(problem).constraints if len(each.prob_terms.value)]
        if not found:
            return "it is for `prob`, and the model has none"
        if any(isinstance(constraint.ambiguity, kinds) for constraint in found):
            return None
        return f"it is not for the family of {where(found[0])}"

    return need


def _has_cvar_form(problem: Problem) -> str | None:
    dro = representatives(prepared_model(problem))
    if not chance_constraints(dro):
        return "it is for a rule that asks `prob` of some relations to reach a number, and the model has none"
    return obstacle(problem, dro.map_constraints(cvar_approximation)) or obstacle(problem, dro, joint=True)


def _rule_fits(problem: Problem) -> str | None:
    return (
        obstacle(problem, _with_affine_rule(problem)[0], joint=True)
        if problem.recourse.any()
        else "it is for recourse, and the model has none"
    )


def _drawable(problem: Problem) -> str | None:
    kinds = {type(ambiguity) for ambiguity in dro_model_of(problem).ambiguity_sets}
    if (drawn := kinds - {Weighted}) and drawn <= {Elliptical, Independent}:
        return None
    return "it draws from a `normal` or `uniform` distribution, a named law, or a normal reference"


def _tree_or_full_information(problem: Problem) -> str | None:
    if dro_model_of(problem).is_sampled or not (reason := needs.full_information(problem)):
        return None
    return f"{reason}; for several stages use `scenarios`, or `ambiguity` lines"


def _solve_by_tangents(problem: Problem, run: Run) -> Answer:
    decomposes = not (separable(problem) or large(problem))
    return (l_shaped.solve if decomposes else weight_cuts.solve)(problem, run, by_tangents=True)


_SEEING = (*applicability.FAMILY, _tree_or_full_information)
SAMPLES = Option(
    "samples",
    "How many samples to plan with; 1,024 by default, or 256 with binaries for each.",
    None,
    "integer",
    least=2,
    most=2**20,
)
_EXACT, _SAFE = Guarantee.EXACT, Guarantee.CONSERVATIVE
_SAMPLE_MILP = Method(
    "sample-milp",
    "A binary for each sample",
    _EXACT,
    (*_SEEING, _has_chance(Weighted, WassersteinBall), _one_program),
    tail_search.solve_after_safe_plan,
    preferred=(tail_search.is_searchable,),
    form=_form,
)
_SAMPLE_AVERAGE = Method(
    "sample-average",
    "Sample average",
    Guarantee.APPROXIMATE,
    (*_SEEING, _drawable),
    sample_average.solve,
    (SAMPLES,),
)
_L_SHAPED = Method(
    "l-shaped",
    "One scenario at a time (L-shaped)",
    _EXACT,
    (*applicability.FAMILY, _sampled, separable),
    l_shaped.solve,
    (l_shaped.CUTS,),
    preferred=(large,),
)
_AFFINE = Method("affine", "Linear decision rules", _SAFE, (*applicability.FAMILY, _rule_fits), _solve_by_rule)
METHODS = (
    _L_SHAPED,
    Method(
        "ccg",
        "Worst-weight generation (C&CG)",
        _EXACT,
        (*_SEEING, _sampled),
        weight_cuts.solve,
        preferred=(_prefers_ccg,),
    ),
    Method(
        "outer-approximation",
        "Tangents to the worst mean",
        _EXACT,
        (*_SEEING, _sampled),
        _solve_by_tangents,
        preferred=(_prefers_outer_approximation,),
    ),
    _SAMPLE_MILP,
    Method(
        "counterpart",
        "Counterpart for the distributions",
        _EXACT,
        (*_SEEING, _one_program),
        tail_search.solve_after_safe_plan,
        preferred=(_no_second_stage, tail_search.is_searchable),
        successors=(_L_SHAPED,),
        form=_form,
    ),
    Method(
        "vertex-generation",
        "Vertices of the recourse's dual",
        _EXACT,
        (*_SEEING, _continuous_set, _one_program),
        _solve_by_vertices,
        preferred=(tail_search.is_searchable,),
        successors=(_AFFINE,),
    ),
    Method(
        "tail-search",
        "Tail means, then giving up samples",
        _SAFE,
        (*_SEEING, tail_search.fits),
        tail_search.solve,
        successors=(_SAMPLE_MILP,),
    ),
    Method(
        "alternate",
        "Joint chance by rescaled tails",
        _SAFE,
        (*_SEEING, _has_chance(Moments), lambda problem: obstacle(problem, prepared_model(problem), joint=True)),
        _solve_by_alternation,
    ),
    Method(
        "cvar",
        "Tail mean in place of a probability",
        _SAFE,
        (*_SEEING, _has_cvar_form),
        lambda problem, run: _solve_by_vertices(problem, run, True),
    ),
    Method(
        "joint-normal",
        "Joint chance by tangents",
        _SAFE,
        (*_SEEING, joint_normal.fits),
        joint_normal.solve,
        successors=(_SAMPLE_AVERAGE,),
    ),
    _SAMPLE_AVERAGE,
    _AFFINE,
)
