"""A compiled model as someone with other units would have written it. It shares no code with the product's scaling."""

from dataclasses import dataclass, replace
from unittest import mock

import numpy as np

from saddlepoint.model.core.arrays import runs
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.finite_games import finite_game
from saddlepoint.model.games.levels import level_of
from saddlepoint.model.games.matrix_games import cost_matrices
from saddlepoint.solvers import engine

LINEAR = ("sum", "max", "abs", "norm", "psd", "expect", "cvar", "complements")


@dataclass(frozen=True)
class Restating:
    """Continuous amounts are multiplied by `quantity`, and objectives by `money`, with `constant` added."""

    quantity: float = 1.0
    money: float = 1.0
    constant: float = 0.0
    bound: float = np.inf

    def __str__(self):
        usual = Restating()
        return ",".join(f"{key}{value:g}" for key, value in vars(self).items() if value != getattr(usual, key))

    def objective(self, value, result):
        """The model's own objective, from the restated one's."""
        is_regret = result.goal is not None and result.goal.criterion == "regret"
        return (value - (0 if is_regret else self.constant)) / self.money


RESTATINGS = (
    *(Restating(**{kind: factor}) for kind in ("money", "quantity") for factor in (1e-6, 1e-3, 1e3, 1e6)),
    Restating(constant=1e9),
    Restating(bound=1e9),
)


def restated(problem, how):
    program, quantity = problem.program, how.quantity
    goals = [goal for goal in (*problem.objectives, problem.tie_break) if goal]
    is_mixed = cost_matrices(problem) is not None or (
        level_of(problem, "player").count > 2 and finite_game(problem) is not None
    )
    is_amount = ~program.integer & ~program.defined & (not is_mixed)  # a share has no units
    if program.integer[problem.unknown].any():
        is_amount &= ~problem.unknown
    factors, shifts = np.where(is_amount, quantity, 1.0), np.zeros(program.width)  # new = factor * old + shift
    is_measure = np.zeros(program.width, bool)
    for part in program.definitions:
        is_measure[part.columns] = part.function in ("prob", "holds", "atleast")
    row_factors = np.where(program.rows.touching(program.dependents(is_amount) & ~is_measure), quantity, 1.0)
    in_goals = np.isin(np.arange(program.width), Rows.stacked([goal.rows for goal in goals]).columns())

    def renamed(rows):
        return rows.substituted((Rows.of_columns(np.arange(program.width)) - shifts) * (1 / factors))

    definitions = []
    for part in program.definitions:
        scale = np.ones(len(part.group))
        if part.function in LINEAR:
            factors[part.columns] = quantity * np.where(in_goals[part.columns], how.money, 1.0)
            scale = factors[part.columns][part.group]
        elif part.function == "power":
            scale *= np.where(np.abs(part.parameter) <= 5, quantity, 1.0)
            factors[part.columns] = scale**part.parameter
        elif part.function == "log":
            scale, shifts[part.columns] = scale * quantity, np.log(quantity)
        elif part.function in ("piecewise", "surface", "holds"):
            scale, factors[part.columns] = scale * quantity, 1.0 if part.function == "holds" else quantity
        elif part.function == "variational":
            scale = np.where(runs(part.counts)[1] < part.counts[part.group] // 2, how.money / quantity, quantity)
        elif part.function == "dual":
            factors[part.columns] = how.money / row_factors[problem.constraints[int(part.parameter[0])].rows[0]]
        definitions.append(replace(part, arguments=renamed(part.arguments) * scale))

    def goal_of(goal):
        return goal and replace(goal, rows=renamed(goal.rows) * how.money + how.constant)

    def family_of(family):
        unit = factors[problem.unknown][0]
        powers = {"samples": 1, "mean": 1, "covariance": 2, "weights": 0}
        numbers = {
            k: v * unit if (family.name, k) == ("wasserstein", "radius") else v for k, v in family.numbers.items()
        }
        arrays = {k: v * unit ** powers[k] for k, v in family.arrays.items()}
        return replace(family, arrays=arrays, numbers=numbers, laws=tuple(law_of(law, unit) for law in family.laws))

    def law_of(law, unit):
        amounts = {key: getattr(law, key) * unit for key in ("mean", "start", "scale", "points")}
        return replace(law, covariance=law.covariance * unit**2, **amounts)

    def declared(variable):
        ends = variable.declared and [end * factors[variable.columns] for end in variable.declared]
        return ends and (np.maximum(ends[0], -how.bound), np.minimum(ends[1], how.bound))

    is_limited = all("samples" in f.arrays and f.name not in ("moments", "wasserstein") for f in problem.families)
    reach = np.where(problem.decision | (problem.recourse & is_limited), how.bound, np.inf)  # or no bound is loose
    objective = goal_of(problem.objective)
    program = replace(
        program,
        lower=np.maximum(program.lower * factors, -reach),
        upper=np.minimum(program.upper * factors, reach),
        cost=objective.cost if objective else program.cost,
        rows=renamed(program.rows) * row_factors,
        definitions=tuple(definitions),
    )
    return replace(
        problem,
        program=program,
        start=problem.start * factors,
        variables=tuple(replace(variable, declared=declared(variable)) for variable in problem.variables),
        formulas=tuple(replace(formula, rows=renamed(formula.rows)) for formula in problem.formulas),
        objectives=tuple(map(goal_of, problem.objectives)),
        tie_break=goal_of(problem.tie_break),
        families=tuple(map(family_of, problem.families)),
    )


def solve_restated(job, how):
    def compile_restated(source, solver):
        found = honest(source, solver)
        return replace(found, problem=restated(found.problem, how))

    honest = engine.compile_source
    with mock.patch.object(engine, "compile_source", compile_restated):
        return engine.solve(job)
