"""Leaders or players under `random` unknowns: solve the extensive form, and check its answer on the written model.

Where a leader's weights are in doubt, the form holds only some of the allowed weights, and so gives a bound. The
worst weights for its answer give that answer's true value, and join the form for the next round until the two meet.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import CheckItem, Guarantee, Iteration, Result, Status, Step
from saddlepoint.model.distributions.outcomes import USUAL_DRAWS, Outcomes, outcomes_of
from saddlepoint.model.runs.job import BestResponseJob, CooperationJob, Job, Progress, ReactionJob
from saddlepoint.model.runs.wording import with_message
from saddlepoint.solvers.attempts import Attempt, choose_method_and_units, result_of
from saddlepoint.solvers.choice import read_options
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import STOPPED
from saddlepoint.solvers.core.feasibility import row_violations
from saddlepoint.solvers.core.naming import flatten_tables
from saddlepoint.solvers.core.options import COMMON_OPTIONS, Options
from saddlepoint.solvers.distributional.methods import SAMPLES
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.handover import solve_with_fallbacks
from saddlepoint.solvers.insight.game_questions import answer_game_question, column_of, grid_over
from saddlepoint.solvers.recentring import solve_aside
from saddlepoint.solvers.scaling.centring import expand_far_squares
from saddlepoint.solvers.scaling.problems import Scaling
from saddlepoint.solvers.stochastic.copies import TAIL
from saddlepoint.solvers.stochastic.extensive import ExtensiveForm, Tails, build_extensive_form
from saddlepoint.solvers.stochastic.folding import fold_answer, fold_iteration, fold_result
from saddlepoint.solvers.stochastic.questions import trace_reactions
from saddlepoint.solvers.stochastic.ties import build_even_form
from saddlepoint.solvers.stochastic.weighing import doubted_lines, player_tails
from saddlepoint.solvers.verification import check_over_outcomes

_CLAIMS = (Status.OPTIMAL, Status.EQUILIBRIUM, Status.FEASIBLE)
_SAME_WEIGHTS = 1e-9
_MOST_TAIL_ROUNDS = 5
_TAILS = Step(
    "Each tail as a mean",
    "Each player's `cvar` is replaced by the mean over its worst outcomes, and the game is solved again until those "
    "stay the same. The check then seeks each player's best deviation under its true `cvar`.",
    formula=r"\mathrm{CVaR}_a(f) = \max \{ q^\top f : 0 \le q \le p / a, \; \textstyle\sum_s q_s = 1 \}",
)
_DRAWN = Step(
    "Samples in place of the distribution",
    "Everyone plans for the same even sample. Nothing is proved for the distribution itself.",
    exact=False,
    formula=r"\mathbb{E}\, f(x, \xi) \approx \frac{1}{N} \sum_s f(x, \xi_s)",
)
_WORST_WEIGHTS = Step(
    "The worst weights, round by round",
    "The leader plans against the weights found so far, which gives a bound. The worst allowed weights for that plan "
    "give its true value, and are added until the two meet.",
    formula=r"\min_x \max_k \sum_s p^k_s\, F(x, y_s, \xi_s)",
)


def outcomes_for(problem: Problem, job: Job) -> Outcomes:
    options = Options((*COMMON_OPTIONS, SAMPLES), job.options)
    return outcomes_of(problem, options.integer("samples", USUAL_DRAWS), options.integer("seed"))


def exact_extensive_form(problem: Problem, job: Job) -> Problem:
    """For a file in another solver's format."""
    outcomes = outcomes_for(problem, job)
    if outcomes.is_drawn or doubted_lines(problem, outcomes):
        raise fault("no single program is this model, as its outcomes or weights are not fixed; use `scenarios`.")
    return build_extensive_form(problem, outcomes).problem


def answer_over_outcomes(
    job: BestResponseJob | ReactionJob | CooperationJob, form: ExtensiveForm, method: Method, run: Run
) -> Result:
    """A side question about a run, whose plan has only the means of the recourse."""
    certain, run = form.problem, run.subrun(form.problem)

    def solve(problem: Problem) -> Result:
        result = solve_aside(problem, method, run)
        kept = result if result.has_answer else replace(result, values=())
        return fold_result(form, kept, fold_answer(form, kept), method, run)

    if isinstance(job, ReactionJob):
        point = np.zeros(certain.program.width)
        point[certain.decision] = [job.plan.get(name, 0.0) for name in certain.names("decision")]
        column = column_of(certain, job.name)
        responses = trace_reactions(form, point, column, grid_over(certain, column, point), run, solve)
        return Result(Status.FEASIBLE, "", responses=responses)
    names = [[block.index.names(block.name) for block in each.blocks] for each in (certain, form.written)]
    if isinstance(job, CooperationJob) and (names[0] != names[1] or doubted_lines(form.written, form.outcomes)):
        return Result(Status.NOT_CONVERGED, "No planner is compared with those who reply in each outcome.")
    plan = {**flatten_tables(solve_aside(certain, method, run).values), **job.plan}
    return answer_game_question(replace(job, plan=plan), run)


@dataclass(frozen=True, eq=False)
class _Round:
    """`result` is the extensive form's, and `answer` the same on the written model."""

    form: ExtensiveForm
    attempt: Attempt
    run: Run
    result: Result
    answer: Answer

    @property
    def sized(self) -> Problem:
        """The written model with the sizes of its columns' copies, so that rounding is judged in units that suit it."""
        certain, problem = self.attempt.scaling.original.program, self.form.written
        if certain.sizes is None:
            return problem
        sizes = np.fmax.reduce(np.append(certain.column_sizes, np.nan)[self.form.columns])
        return replace(problem, program=replace(problem.program, sizes=sizes))


def solve_over_outcomes(
    problem: Problem, job: Job, report: Callable[[Progress], None], stop: Callable[[], bool], started: float
) -> Result:
    outcomes = outcomes_for(problem, job)
    weightings = {line: [outcomes.belief(line).nominal] for line in doubted_lines(problem, outcomes)}

    def solve_round(tails: Tails | None = None) -> _Round:
        last = solve_form(build_extensive_form(problem, outcomes, weightings, tails), bool(weightings))
        if last.answer.cases is None or not (even := build_even_form(last.form, weightings, last.answer.cases)):
            return last
        return _with_worse_replies(last, solve_form(even, is_quiet=True))

    def solve_form(form: ExtensiveForm, is_quiet: bool) -> _Round:
        method, scaling = _choose_method(expand_far_squares(form.problem), job)

        def relay(progress: Progress) -> None:
            entry, best = progress.iteration, progress.best
            if is_quiet:  # its plans may break a rule, or have another value, under other weights
                entry = best = None
            if best:
                best = fold_result(form, best, fold_answer(form, best), method, run)
                best = _worded(best, outcomes, best.note or "")
            report(replace(progress, iteration=entry and fold_iteration(entry), best=best))

        run = Run(scaling.original, read_options(method, job.options), relay, stop, started, sends_answers=True)
        attempt = solve_with_fallbacks(form.problem, method, scaling, run, job)
        tools_run = run.subrun(run.problem)
        tools_run.begin(attempt.scaling)
        result = result_of(attempt, run)
        return _Round(form, attempt, tools_run, result, fold_answer(form, result))

    if settled := _settle_tails(problem, outcomes, solve_round):
        return settled
    last = _generate_weights(solve_round, weightings, report) if weightings else solve_round()
    report(Progress("Checking the answer in each outcome", is_finishing=True))
    return _conclude(last, bool(weightings))


def _with_worse_replies(last: _Round, other: _Round) -> _Round:
    """With the other's replies to the same plan, if they cost the leader more."""
    if not other.result.checked or other.answer.cases is None or other.answer.cost <= last.answer.cost:
        return last
    result = replace(last.result, values=other.result.values)
    return replace(last, result=result, answer=fold_answer(last.form, result))


def _choose_method(certain: Problem, job: Job) -> tuple[Method, Scaling]:
    """Best replies find a CVaR's threshold only roughly, and so creep where the joint conditions do not."""
    is_game = all(block.keyword == "player" for block in certain.blocks) and not certain.program.integer.any()
    if is_game and job.method in (None, "auto") and any(v.name.startswith(TAIL) for v in certain.variables):
        with suppress(InputError):
            return choose_method_and_units(certain, "kkt", job.options)
    return choose_method_and_units(certain, job.method, job.options)


def _settle_tails(problem: Problem, outcomes: Outcomes, solve_round: Callable[[Tails], _Round]) -> Result | None:
    """A game of CVaRs as one of means over their tails, if the tails stop changing and the check agrees."""
    tails = player_tails(problem, outcomes)
    for _ in range(_MOST_TAIL_ROUNDS if tails else 0):
        last = solve_round(tails)
        if last.result.status in STOPPED:
            return _conclude(last, is_doubted=False)
        if last.result.status is not Status.EQUILIBRIUM:
            return None
        before, tails = tails, player_tails(problem, outcomes, last.answer.cases)
        if all(np.abs(tails[column] - before[column]).max() <= _SAME_WEIGHTS for column in tails):
            explained = replace(last.result, steps=(_TAILS, *last.result.steps))
            result = _conclude(replace(last, result=explained), is_doubted=False)
            return result if result.checked else None
    return None


def _generate_weights(
    solve_round: Callable[[], _Round], weightings: dict[str, list[Floats]], report: Callable[[Progress], None]
) -> _Round:
    best: _Round | None = None
    bound, trace = -np.inf, list[Iteration]()
    while True:
        last = solve_round()
        problem, answer, run, status = last.form.written, last.answer, last.run, last.result.status
        if status is Status.INFEASIBLE and best is None:
            return last
        bound, is_new, is_feasible = max(bound, answer.bound), False, False
        if last.result.has_answer:
            is_feasible, is_new = _add_worst_weights(last, weightings)
        if is_feasible and (best is None or answer.cost < best.answer.cost):
            best = last
        cost = best.answer.cost if best else np.inf
        ends = [float(end * problem.sign) if np.isfinite(end) else None for end in (min(bound, cost), cost)]
        lower, upper = ends[:: int(problem.sign)]
        trace.append(Iteration(len(trace) + 1, run.seconds, lower, upper))
        report(Progress("Seeking the worst weights", iteration=trace[-1]))
        planned = (last.result.objective or 0.0) * problem.sign
        is_settled = best is not None and (problem.objective is None or run.control.closes(planned, cost))
        if is_settled or not is_new or status not in _CLAIMS or len(trace) >= len(run.rounds):
            break
    if status not in STOPPED and not (is_settled and status in _CLAIMS):
        status = Status.FEASIBLE if best else Status.NOT_CONVERGED
    answer = replace(best.answer, status=status, bound=min(bound, cost)) if best else Answer(status, bound=bound)
    kept = best or last
    result = replace(kept.result, status=status, trace=tuple(trace), pessimistic=None)
    return replace(kept, result=result if best else replace(result, values=(), objective=None, check=()), answer=answer)


def _add_worst_weights(last: _Round, weightings: dict[str, list[Floats]]) -> tuple[bool, bool]:
    """Whether the plan meets every rule under its worst weights, and whether any weights were new."""
    program, is_feasible, is_new = last.sized.program, True, False
    for worst in (found for found in last.answer.worst_distributions if found.line in weightings):
        if worst.row >= 0:
            if row_violations(program, worst.cases)[1][:, worst.row].max() <= 1:
                continue
            is_feasible = False
        weights, known = last.form.outcomes.belief(worst.line).spread(worst.weights), weightings[worst.line]
        if all(np.abs(weights - other).max() > _SAME_WEIGHTS for other in known):
            known.append(weights)
            is_new = True
    return is_feasible, is_new


def _conclude(last: _Round, is_doubted: bool) -> Result:
    form, answer, outcomes = last.form, last.answer, last.form.outcomes
    result = fold_result(form, last.result, answer, last.attempt.method, last.run)
    note, steps = result.note or "", [*[_DRAWN] * outcomes.is_drawn, _copying(form), *[_WORST_WEIGHTS] * is_doubted]
    if answer.cases is not None and result.check:
        items = _check_as_written(last, is_doubted)
        passed = {item.name: item.passed for item in items}
        # The extensive form's own findings stay where they are about something else, or the only ones to fail.
        kept = (
            replace(item, gains=())
            for item in result.check
            if passed.get(item.name, True) > item.passed or item.name not in passed
        )
        result = replace(result, check=(*items, *kept))
        if not result.checked and result.status in _CLAIMS:
            result, note = replace(result, status=Status.NOT_CONVERGED, bound=None), ""
    result = replace(result, steps=(*steps, *result.steps), seconds=last.run.seconds)
    return _worded(result, outcomes, note)


def _check_as_written(last: _Round, is_doubted: bool) -> list[CheckItem]:
    problem, answer, claimed = last.sized, last.answer, last.result.objective
    if claimed is not None and not is_doubted:
        answer = replace(answer, cost=claimed * problem.sign, bound=claimed * problem.sign)
    return check_over_outcomes(problem, last.form.outcomes, answer, last.run)


def _worded(result: Result, outcomes: Outcomes, note: str) -> Result:
    """A sample proves nothing of its distribution."""
    if outcomes.is_drawn:
        sample = f"a sample of {counted(len(outcomes), 'outcome')}"
        status, about = result.status, f"everyone plans for {sample}, and `samples` sets how many"
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            status, about = Status.NOT_CONVERGED, f"the model on {sample} is {status}"
        status, note = Status.APPROXIMATE if status in _CLAIMS else status, "; ".join(filter(None, [note, about]))
        trace = tuple(replace(entry, lower=None, upper=None) for entry in result.trace)
        result = replace(result, status=status, guarantee=Guarantee.APPROXIMATE, bound=None, trace=trace)
    return with_message(result, note)


def _copying(form: ExtensiveForm) -> Step:
    return Step(
        "One copy for each outcome",
        f"Recourse and its rules are copied for each of {counted(len(form.outcomes), 'outcome')}, and means become "
        "weighted sums. Whoever sees the outcome replies in each one by itself, however unlikely it is. That leaves a "
        "model with the same decision makers and no unknowns.",
        before=form.written.program.size,
        after=form.problem.program.size,
        formula=r"\mathbb{E}\, F(x, y, \xi) = \sum_s p_s\, F(x, y_s, \xi_s)",
    )
