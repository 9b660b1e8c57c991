"""A file in another solver's format has numbers and no formulas. What can be typeset is the form that they fill."""

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.typeset.bilevel_form import bilevel_form
from saddlepoint.model.typeset.page import Line, Section


def general_form(problem: Problem) -> tuple[Section, ...]:
    if problem.blocks:
        return bilevel_form(problem)
    sense = "minimize" if problem.sign > 0 else "maximize"
    square = () if problem.program.cost.is_affine else (r"+ x^\top Q x",)
    objective_line = Line("Objective", (rf"\text{{{sense}}} \quad c^\top x", *square))
    found = (
        Section("Goal", (objective_line,)),
        Section("Rules", _constraints(problem)),
        Section("Decisions", _decisions(problem)),
    )
    return tuple(section for section in found if section.lines)


def _constraints(problem: Problem) -> tuple[Line, ...]:
    program = problem.program
    matrices = [definition for definition in program.definitions if definition.function == "psd"]
    plain = ~program.rows.touching(program.defined)
    quadratic = program.rows.quadratic() & plain
    forms = {
        "linear inequality": (int((plain & ~quadratic & ~program.equal).sum()), r"A x \le b"),
        "linear equality": (int((plain & ~quadratic & program.equal).sum()), "E x = d"),
        "quadratic inequality": (int((quadratic & ~program.equal).sum()), r"x^\top Q_i x + a_i^\top x \le b_i"),
        "quadratic equality": (int((quadratic & program.equal).sum()), r"x^\top Q_i x + a_i^\top x = b_i"),
        "matrix inequality": (sum(len(found.columns) for found in matrices), r"\sum_j F_j x_j - F_0 \succeq 0"),
    }
    lines = [Line(counted(count, noun, noun[:-1] + "ies"), (form,)) for noun, (count, form) in forms.items() if count]
    if others := int((~plain).sum()) - forms["matrix inequality"][0]:
        lines.append(Line(counted(others, "other rule"), (r"x \in X",)))
    return tuple(lines)


def _decisions(problem: Problem) -> tuple[Line, ...]:
    count, integers = int(problem.decision.sum()), int((problem.program.integer & problem.decision).sum())
    lines = [Line(counted(count, "decision"), (r"\ell \le x \le u",))]
    if integers:
        lines.append(Line(f"{integers:,} of them whole", (r"x_j \in \mathbb{Z}", r"\quad \forall j \in J")))
    return tuple(lines)
