"""The facts about a problem that choose its method and name its class."""

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.problem import TOP, Problem


def class_name(problem: Problem) -> str:
    keywords = {block.keyword for block in problem.blocks}
    if keywords:
        game = "Generalized Nash game" if problem.rows_of("shared").any() else "Nash game"
        return game if "player" in keywords else "Competing leaders" if "leader" in keywords else "Leader and followers"
    if problem.unknown.any():
        known = all(family.name in ("scenarios", "normal", "uniform") for family in problem.families)
        kind = "robust" if not problem.is_random else "stochastic" if known else "distributionally robust"
        return f"Two-stage {kind}" if problem.recourse.any() else kind.capitalize()
    program = problem.program.pruned()
    curved = {definition.function for definition in program.definitions if not definition.arguments.is_affine}
    functions = {definition.function for definition in program.definitions} - {"sum"}
    if "complements" in functions and problem.objective is None:
        return "Complementarity problem"
    if functions - {"max", "abs", "piecewise", "surface", "holds", "atleast", "complements"}:
        kind = "semidefinite" if "psd" in functions else "nonlinear"
    elif curved or not (program.cost.is_affine and program.rows.is_affine):
        kind = "quadratic"
    else:
        kind = "logical" if functions & {"holds", "atleast"} else "piecewise-linear" if functions else "linear"
    return f"Mixed-integer {kind} program" if program.integer.any() else f"{kind.capitalize()} program"


def summary(problem: Problem) -> str:
    """`Two-stage robust · 15 decisions · 3 unknowns`."""
    members = sum(len(block.owners) for block in problem.blocks)
    rules = sum(rule.index.size for rule in problem.constraints)
    parts = [class_name(problem), counted(int((problem.decision | problem.recourse).sum()), "decision")]
    if members:
        parts.append(counted(members, problem.blocks[0].keyword if len(problem.blocks) == 1 else "player"))
    elif problem.unknown.any():
        parts.append(counted(int(problem.unknown.sum()), "unknown"))
    else:
        parts.append(counted(rules, "rule"))
    if any(not variable.name for variable in problem.variables):
        parts = _as_imported(problem, *parts)
    return " · ".join(parts)


def _as_imported(problem: Problem, kind: str, decisions: str, rules: str) -> list[str]:
    """Readers differ on sense and bounds, so whoever imports a file wants to see how it was understood."""
    program = problem.program
    sense = "no objective" if problem.objective is None else "minimize" if problem.sign > 0 else "maximize"
    binary, whole = int(program.binary.sum()), int((program.integer & ~program.binary).sum())
    kinds = ", ".join(f"{count:,} {word}" for count, word in ((binary, "binary"), (whole, "integer")) if count)
    if problem.blocks:
        rules = f"the follower has {int((problem.decision & (problem.owner != TOP)).sum()):,} of them"
    return [kind, sense, f"{decisions} ({kinds})" if kinds else decisions, rules]
