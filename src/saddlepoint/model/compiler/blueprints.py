"""A compiled model as the `Blueprint` that its result keeps, within a fixed size."""

from collections.abc import Iterable

import numpy as np

from saddlepoint.model.compiler.domain import FIRST_TEXT
from saddlepoint.model.compiler.scope import Scope, Symbol
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.blueprint import (
    Blueprint,
    ConstraintRecord,
    DataTable,
    FormulaRecord,
    Hints,
    Indexed,
    VariableRecord,
)
from saddlepoint.model.core.problem import TOP, Constraint, Problem, Variable
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.language.syntax import Comparison, Name, Node, bare_name, walk

MOST_COLUMNS = 100_000  # a larger model has no picture that anyone could read
_MOST_ENTRIES = 50_000  # of all sets, and again of all params
_MOST_TERMS = 120_000  # of all constraints, and again of all formulas


def build_blueprint(scope: Scope, problem: Problem, hints: Hints) -> Blueprint | None:
    """None for a huge model, and for one from another solver's file, which has no sets."""
    program = problem.program
    if program.width > MOST_COLUMNS or not scope.declarations:
        return None
    symbols = [symbol for name in scope.declarations if (symbol := scope.compiled(name)) and not symbol.members]
    sets, params = (_smallest_symbols(symbols, keyword) for keyword in ("set", "param"))
    referring = _used_as_elements(scope) if params else set()
    lengths = program.rows.lengths() + 1
    stated = [found for found in problem.constraints if found.keyword != "uncertainty"]
    constraints = _within((int(lengths[found.rows].sum()) for found in stated), _MOST_TERMS)
    formulas = _within((len(found.rows.value) + len(found.rows) for found in problem.formulas), _MOST_TERMS)
    costs = _costs(problem)
    return Blueprint(
        program.width,
        tuple(
            Indexed(found.statement.name, found.statement.label, found.domain.index(scope.lexicon)) for found in sets
        ),
        tuple(_data_table(found, scope, found.statement.name in referring) for found in params),
        tuple(_variable(found, problem, costs) for found in problem.variables),
        tuple(FormulaRecord(f.name, f.label, f.index, f.rows) for f in (problem.formulas[k] for k in formulas)),
        tuple(_constraint(stated[k], problem) for k in constraints),
        scope.document.description("chart"),
        hints,
    )


def _within(sizes: Iterable[int], budget: int) -> list[int]:
    """The places of the smallest that fit together, in their own order."""
    counts = np.fromiter(sizes, np.int64)
    order = np.argsort(counts, kind="stable")
    return sorted(order[np.cumsum(counts[order]) <= budget].tolist())


def _smallest_symbols(symbols: list[Symbol], keyword: str) -> list[Symbol]:
    chosen = [symbol for symbol in symbols if symbol.statement.keyword == keyword]
    return [chosen[k] for k in _within((symbol.domain.size for symbol in chosen), _MOST_ENTRIES)]


def _used_as_elements(scope: Scope) -> set[str]:
    """The names that stand as a subscript, as in `angle[from[l]]`, or beside an index, as in `from[l] == b`."""

    def is_index(node: Node) -> bool:
        return (name := bare_name(node)) is not None and name not in scope.declarations

    used: list[Node] = []
    for statement in scope.document.having("let", "constraint", "shared", "minimize", "maximize"):
        for node in walk(statement):
            if isinstance(node, Name):
                used += node.indices or ()
            elif isinstance(node, Comparison) and node.signs in (("==",), ("=",)) and any(map(is_index, node.operands)):
                used += node.operands
    return {node.name for node in used if isinstance(node, Name) and node.indices}


def _data_table(symbol: Symbol, scope: Scope, refers: bool) -> DataTable:
    statement, values = symbol.statement, symbol.values
    assert isinstance(values, np.ndarray)
    numbers = values.astype(np.float64)
    texts: tuple[str, ...] = ()
    if values.dtype == np.int64 and (values >= FIRST_TEXT).any():
        texts = tuple(str(scope.lexicon.element(code)) for code in values.tolist())
        numbers[values >= FIRST_TEXT] = np.nan
    return DataTable(statement.name, statement.label, symbol.domain.index(scope.lexicon), numbers, texts, refers)


def _costs(problem: Problem) -> Floats:
    """Each column's linear coefficient in the cost of whoever decides it."""
    costs = np.zeros(problem.program.width)
    for objective in problem.objectives:
        linear: Rows = objective.cost.affine_part()
        is_own = problem.owner[linear.left] == objective.owners[linear.row]
        np.add.at(costs, linear.left[is_own], linear.value[is_own])
    return costs


def _variable(variable: Variable, problem: Problem, costs: Floats) -> VariableRecord:
    columns, program = variable.columns, problem.program
    owner = int(problem.owner[columns[0]]) if len(columns) else TOP
    keyword = "" if owner == TOP else problem.owner_at(owner)[0].keyword
    lower, upper = variable.declared or (program.lower[columns], program.upper[columns])
    heading = variable.name, variable.label, variable.index
    return VariableRecord(*heading, variable.role, variable.kind, columns, lower, upper, costs[columns], keyword)


def _constraint(constraint: Constraint, problem: Problem) -> ConstraintRecord:
    program, heading = problem.program, (constraint.name, constraint.label, constraint.index)
    rows = program.rows[constraint.rows].merged()
    return ConstraintRecord(*heading, rows, constraint.entry, program.equal[constraint.rows], constraint.rise)
