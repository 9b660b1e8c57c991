"""The facts about a problem that choose its method and name its class."""

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.laws import KNOWN_FAMILIES
from saddlepoint.model.core.problem import TOP, Problem

_PIECEWISE_LINEAR = {"max", "abs", "piecewise", "surface", "holds", "atleast", "floor", "complements"}


def class_name(problem: Problem) -> str:
    if problem.blocks:
        is_wary = problem.unknown.any() and not problem.is_random
        return _competitive_class(problem) + " against the worst case" * bool(is_wary)
    return _uncertain_class(problem) if problem.unknown.any() else _deterministic_class(problem)


def _competitive_class(problem: Problem) -> str:
    keywords = {block.keyword for block in problem.blocks}
    if "player" in keywords and ((problem.decision | problem.recourse) & (problem.owner == TOP)).any():
        return "Market equilibrium"
    if "player" in keywords:
        return "Generalized Nash game" if problem.rows_of("shared").any() else "Nash game"
    return "Competing leaders" if "leader" in keywords else "Leader and followers"


def _uncertain_class(problem: Problem) -> str:
    kind = "robust"
    if problem.is_random:
        is_known = not problem.has_stated_family and all(family.name in KNOWN_FAMILIES for family in problem.families)
        kind = "stochastic" if is_known else "distributionally robust"
    return f"Two-stage {kind}" if problem.recourse.any() else kind.capitalize()


def _deterministic_class(problem: Problem) -> str:
    program = problem.program.pruned()
    every_row = (program.cost, program.rows, *(part.arguments for part in program.definitions))
    functions = {definition.function for definition in program.definitions} - {"sum"}
    if "complements" in functions and problem.objective is None:
        return "Complementarity problem"
    if functions - _PIECEWISE_LINEAR:
        kind = "semidefinite" if "psd" in functions else "nonlinear"
    elif not all(rows.is_affine for rows in every_row):
        kind = "quadratic"
    elif functions & {"holds", "atleast"}:
        kind = "logical"
    else:
        kind = "piecewise-linear" if functions else "linear"
    if program.integer.any():
        return f"Mixed-integer {kind} program"
    return f"{kind.capitalize()} program"


def summary(problem: Problem) -> str:
    """`Two-stage robust · 15 decisions · 3 unknowns`."""
    owners = sum(len(block.owners) for block in problem.blocks)
    constraints = sum(constraint.index.size for constraint in problem.constraints)
    decisions = int((problem.decision | problem.recourse).sum())
    parts = [class_name(problem), counted(decisions, "decision")]
    if owners:
        noun = problem.blocks[0].keyword if len(problem.blocks) == 1 else "player"
        parts.append(counted(owners, noun))
    elif problem.unknown.any():
        parts.append(counted(int(problem.unknown.sum()), "unknown"))
    else:
        parts.append(counted(constraints, "rule"))
    if any(not variable.name for variable in problem.variables):
        parts = _as_imported(problem, *parts)
    return " · ".join(parts)


def _as_imported(problem: Problem, kind: str, decisions: str, last: str) -> list[str]:
    """Readers differ on sense and bounds, so the summary shows how a file was understood."""
    program = problem.program
    sense = "minimize" if problem.sign > 0 else "maximize"
    if problem.objective is None:
        sense = "no objective"
    counts = {"binary": program.binary.sum(), "integer": (program.integer & ~program.binary).sum()}
    kinds = ", ".join(f"{int(count):,} {word}" for word, count in counts.items() if count)
    if problem.blocks:
        lower_level = int((problem.decision & (problem.owner != TOP)).sum())
        last = f"the follower has {lower_level:,} of them"
    return [kind, sense, f"{decisions} ({kinds})" if kinds else decisions, last]
