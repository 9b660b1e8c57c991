"""A convex or mixed-integer conic program as a Python script for cvxpy.

A small program is spelt out, with a variable for each decision and a line for each rule. cvxpy is slow on many such
objects, so a large one is written in sparse matrices. The user's text stands only in comments and quoted strings.
"""

import keyword
import re
import textwrap
from collections.abc import Iterator
from math import isqrt

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Cones
from saddlepoint.model.core.quadratics import squares
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.formats.names import in_ascii, unique
from saddlepoint.model.formats.outline import Outline, spelt, terms_by_row

IMPORTED = ("cvxpy", "numpy", "scipy")  # by the script
_MOST_TERMS, _LONGEST_SUM, _WIDTH = 3_000, 200, 100
_RELATIONS = {"L": "<=", "G": ">=", "E": "=="}
_TAKEN = re.compile(
    r"\d|(?:cp|np|sparse|objective|constraints|implications|problem|solve|search|best|print|len|range|max|abs|zip|float)$|__"
)
_AFFINE = '''
def affine(rows, columns, values, constants):
    """A x + b, from the entries of A."""
    return sparse.csr_array((values, (rows, columns)), shape=(len(constants), x.size)) @ x + np.array(constants)
'''
_SEARCH = '''
def search(branch=(), decided=(), best=None):
    """cvxpy has no implications, so this branches on each that is broken. It returns the best branch and its cost."""
    problem = solve(branch)
    cost = {sign} * problem.value if problem.status == cp.OPTIMAL else float("-inf")
    if problem.status == cp.INFEASIBLE or (best and cost >= best[1]):
        return best
    misses = [float(rule.violation()) if problem.status == cp.OPTIMAL else 1.0 for _, rule in implications]
    if problem.status == cp.OPTIMAL:
        guess = [switch == 0 if miss > 1e-7 else rule for (switch, rule), miss in zip(implications, misses)]
        found = solve([*branch, *guess])
        if found.status == cp.OPTIMAL and not (best and {sign} * found.value >= best[1]):
            best = (*branch, *guess), {sign} * found.value
        if best and best[1] <= cost + 1e-9 * abs(cost):
            return best
    undecided = [k for k in range(len(implications)) if k not in decided]
    if not undecided:
        return branch, cost
    k = max(undecided, key=misses.__getitem__)
    switch, rule = implications[k]
    best = search((*branch, switch == 1, rule), (*decided, k), best)
    return search((*branch, switch == 0), (*decided, k), best)
'''


def _legal_in_python(name: str) -> str:
    name = re.sub(r"\W+", "_", in_ascii(name).removesuffix("]"), flags=re.ASCII)
    return f"v_{name}" if not name or keyword.iskeyword(name) or _TAKEN.match(name) else name


def _comment(text: str) -> str:
    return "# " + re.sub(r"[^ -~]", " ", in_ascii(text))


def _wrapped(line: str) -> Iterator[str]:
    """Code inside brackets, which may break at any space."""
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    glued = line.replace(" * ", "\0").replace(" + ", " +\1").replace(" - ", " -\1")  # a term stays on one line
    lines = textwrap.wrap(glued, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    yield from (part.replace("\0", " * ").replace("\1", " ") for part in lines)


def _listed(values: Floats) -> str:
    return f"[{', '.join(map(spelt, values.tolist()))}]"


class _Speller:
    """Affine rows as cvxpy expressions."""

    def __init__(self, outline: Outline) -> None:
        every = Rows.stacked([outline.objective, outline.rows, *(cones.rows for cones in outline.cones)])
        self.is_small = (
            max(len(every.value), len(outline.lower)) <= _MOST_TERMS and every.lengths().max() <= _LONGEST_SUM
        )
        places = (f"x[{place}]" for place in range(len(outline.lower)))
        self.names = unique(outline.column_names, _legal_in_python) if self.is_small else list(places)

    def scalars(self, rows: Rows) -> list[str]:
        if not self.is_small:
            return [f"{self.vector(rows[[place]])}[0]" for place in range(len(rows))]
        found = []
        for terms, constant in zip(terms_by_row(rows), rows.constant.tolist(), strict=True):
            parts = [
                (value, f"{spelt(abs(value))} * " * (abs(value) != 1) + self.names[left]) for left, _, value in terms
            ]
            parts += [(constant, spelt(abs(constant)))] * bool(constant)
            text = " ".join(f"{'-' if value < 0 else '+'} {part}" for value, part in parts).removeprefix("+ ")
            found.append(re.sub("^- ", "-", text) if terms else f"cp.Constant({spelt(constant)})")
        return found

    def vector(self, rows: Rows) -> str:
        if self.is_small:
            return f"cp.hstack([{', '.join(self.scalars(rows))}])"
        return f"affine({rows.row.tolist()}, {rows.left.tolist()}, {_listed(rows.value)}, {_listed(rows.constant)})"


def _variables(outline: Outline, speller: _Speller) -> Iterator[str]:
    lower, upper, integer = outline.lower, outline.upper, outline.integer
    if not speller.is_small:
        yield "names = ["
        yield from (f"    {name!a}," for name in outline.column_names)
        yield "]"
        whole = f", integer=({np.flatnonzero(integer).tolist()},)" * bool(integer.any())
        yield from _wrapped(f"x = cp.Variable({len(lower)}{whole})")
        yield from ("", *_AFFINE.splitlines(), "", "", "constraints = [")
        for ends, sign in ((lower, ">="), (upper, "<=")):
            if (is_finite := np.isfinite(ends)).any():
                yield from _wrapped(
                    f"    x[{np.flatnonzero(is_finite).tolist()}] {sign} np.array({_listed(ends[is_finite])}),"
                )
        return
    bounds = []
    for place, (name, low, high) in enumerate(zip(speller.names, lower.tolist(), upper.tolist(), strict=True)):
        kind = "integer" if integer[place] else "nonneg" if low == 0 else ""
        kind = "boolean" if kind == "integer" and (low, high) == (0, 1) else kind
        yield f"{name} = cp.Variable(name={outline.column_names[place]!a}{f', {kind}=True' * bool(kind)})"
        limits = [f"{name} >= {spelt(low)},"] * (low > -np.inf and kind not in ("nonneg", "boolean"))
        limits += [f"{name} <= {spelt(high)},"] * (high < np.inf and kind != "boolean")
        bounds += [f"    {' '.join(limits)}"] * bool(limits)
    yield from ("", "constraints = [", *["    # bounds"] * bool(bounds), *bounds)


def _relations(outline: Outline, speller: _Speller, places: list[int]) -> list[str]:
    rows = outline.rows[places]
    sides = zip(places, speller.scalars(rows.varying()), rows.constant.tolist(), strict=True)
    return [f"{side} {_RELATIONS[outline.senses[place]]} {spelt(-constant)}" for place, side, constant in sides]


def _rules(outline: Outline, speller: _Speller) -> Iterator[str]:
    senses = np.array(outline.senses, str)
    is_kept = (outline.switches == NONE) & ((outline.rows.lengths() > 0) | (outline.rows.constant != 0))
    if not speller.is_small:
        for sense, sign in _RELATIONS.items():
            if (chosen := is_kept & (senses == sense)).any():
                yield from _wrapped(f"    {speller.vector(outline.rows[chosen])} {sign} 0,")
        return
    places, last = np.flatnonzero(is_kept).tolist(), ""
    for place, relation in zip(places, _relations(outline, speller, places), strict=True):
        name = outline.row_names[1 + place]
        name = "added by the reformulation" if re.fullmatch(r"_r\d+", name) else name
        yield from [f"    {_comment(name)}"] * (name != last)
        yield from _wrapped(f"    {relation},")
        last = name


def _cones(cones: Cones, speller: _Speller) -> Iterator[str]:
    yield f"    # {'positive semidefinite' if cones.kind == 'psd' else cones.kind} cones"
    for number, part in enumerate(cones.slices()):
        rows = cones.rows[np.arange(part.start, part.stop)]
        if cones.kind == "psd":
            side = isqrt(len(rows))
            text = f"cp.reshape({speller.vector(rows)}, ({side}, {side}), order='C') >> 0"
        elif cones.kind == "second-order":
            length = f"cp.norm({speller.vector(rows[np.arange(1, len(rows))])})" if len(rows) > 1 else "0"
            text = f"{length} <= {speller.scalars(rows[[0]])[0]}"
        elif cones.exponents is None:
            text = f"cp.ExpCone({', '.join(speller.scalars(rows))})"
        else:
            text = f"cp.PowCone3D({', '.join(speller.scalars(rows))}, {spelt(float(cones.exponents[number]))})"
        yield from _wrapped(f"    {text},")


def _objective(outline: Outline, speller: _Speller) -> Iterator[str]:
    text = speller.scalars(outline.objective.affine_part())[0]
    if not outline.objective.is_affine:
        found = squares(outline.objective)
        roots = speller.vector(found.forms * np.sqrt(np.abs(found.weight)))
        text += f" {'-' if outline.maximize else '+'} cp.sum_squares({roots})"
    yield _comment(outline.row_names[0])
    yield from _wrapped(f"objective = cp.{'Maximize' if outline.maximize else 'Minimize'}({text})")


def needs_own_solver(outline: Outline) -> bool:
    """No free solver of cvxpy's takes integers beside cones other than second-order ones."""
    return bool(outline.integer.any()) and any(cones.kind != "second-order" for cones in outline.cones)


def _solver(outline: Outline) -> str:
    if not outline.cones and outline.objective.is_affine:
        return "solver=cp.HIGHS" + ", mip_rel_gap=1e-7" * bool(outline.integer.any())
    if not outline.integer.any():
        return "solver=cp.CLARABEL"
    return "" if needs_own_solver(outline) else "solver=cp.SCIP"


def _solving(outline: Outline, speller: _Speller) -> Iterator[str]:
    places = np.flatnonzero(outline.switches != NONE).tolist()
    if not places:
        yield from ("problem = cp.Problem(objective, constraints)", f"problem.solve({_solver(outline)})")
        return
    yield from (
        "# Each rule holds where its switch is 1. No bound on it is proved, so it has no big-M.",
        "implications = [",
    )
    for place, relation in zip(places, _relations(outline, speller, places), strict=True):
        yield from _wrapped(f"    ({speller.names[outline.switches[place]]}, {relation}),")
    yield from ("]", "", "", "def solve(branch):", "    problem = cp.Problem(objective, [*constraints, *branch])")
    yield from (f"    problem.solve({_solver(outline)})", "    return problem", "")
    yield from _SEARCH.format(sign=-1 if outline.maximize else 1).splitlines()
    yield from ("", "", "best = search()", "problem = solve(best[0] if best else [cp.Constant(1) <= 0])")


def cvxpy_lines(outline: Outline) -> Iterator[str]:
    """The rows must be affine, and the objective convex in its own sense."""
    speller = _Speller(outline)
    # Python looks for an encoding in the first two lines, so no text of the user's stands there.
    yield from ('"""Solves the problem below with cvxpy, and prints its optimum."""', "")
    yield from (_comment(line) for line in (outline.title, *outline.remarks) if line)
    yield from (
        "",
        "import cvxpy as cp",
        *["import numpy as np", "from scipy import sparse"] * (not speller.is_small),
        "",
    )
    yield from _variables(outline, speller)
    yield from _rules(outline, speller)
    for cones in outline.cones:
        yield from _cones(cones, speller)
    yield from ("]", "", *_objective(outline, speller), "", *_solving(outline, speller))
    yield 'print(f"Optimum: {problem.value:.10g}" if problem.status == cp.OPTIMAL else f"No optimum: {problem.status}")'
