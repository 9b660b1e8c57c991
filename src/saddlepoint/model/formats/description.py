"""How an imported file was understood, in words. Readers differ on sense and bounds, so its owner will want to see."""

import numpy as np

from saddlepoint.model.base.phrases import counted, listed, number
from saddlepoint.model.core.problem import TOP, Objective, Problem
from saddlepoint.model.formats.aux_levels import FOLLOWER


def description(problem: Problem, kind: str) -> str:
    if not problem.blocks:
        return "\n".join((f"Imported from {kind}.", *_level(problem, TOP)))
    leader, follower = (" ".join(_level(problem, owner)) for owner in (TOP, FOLLOWER))
    return f"Imported from {kind} and the MPS file of the same name.\nLeader: {leader}\nFollower: {follower}"


def _level(problem: Problem, owner: int) -> tuple[str, str, str]:
    objective = next((found for found in problem.objectives if owner in found.owners), None)
    return _objective(objective), _columns(problem, owner), _rows(problem, owner)


def _by_kind(total: int, noun: str, counts: dict[str, int]) -> str:
    """`3 columns: 2 continuous and 1 binary.`, or `3 binary columns.` if they are all alike."""
    kinds = [kind for kind, count in counts.items() if count]
    if len(kinds) < 2:
        return f"{counted(total, ' '.join([*kinds, noun]))}."
    return f"{counted(total, noun)}: {listed([f'{counts[kind]:,} {kind}' for kind in kinds])}."


def _objective(objective: Objective | None) -> str:
    if objective is None:
        return "There is no objective, so any feasible point serves."
    constant = float(objective.rows.constant[0])
    facts = [
        *([] if objective.rows.is_affine else ["is quadratic"]),
        *([f"has the constant {number(constant)}"] if constant else []),
    ]
    which = f", which {listed(facts)}" if facts else ""
    return f"{'Minimize' if objective.sign > 0 else 'Maximize'} “{objective.name}”{which}."


def _columns(problem: Problem, owner: int) -> str:
    owned = [variable for variable in problem.variables if problem.owner[variable.columns[0]] == owner]
    counts: dict[str, int] = {variable.kind: len(variable.columns) for variable in owned}
    return _by_kind(sum(counts.values()), "column", counts)


def _rows(problem: Problem, owner: int) -> str:
    """An entry is a row of the file, and a range is one entry with two rows of ours."""
    owned = (one for one in problem.constraints if not problem.blocks or owner in problem.row_owner[one.rows])
    constraint = next(owned, None)
    if constraint is None:
        return "No rows."
    program = problem.program
    rows = program.rows[constraint.rows]
    special, curved = rows.touching(program.defined), rows.quadratic()
    is_matrix = any(definition.function == "psd" for definition in program.definitions)
    kinds = {"linear": ~special & ~curved, "quadratic": curved, "semidefinite" if is_matrix else "logical": special}
    counts = {kind: len(np.unique(constraint.entry[mask])) for kind, mask in kinds.items()}
    return _by_kind(constraint.index.size, "row", counts)
