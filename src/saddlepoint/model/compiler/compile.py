"""A model's text as a `Problem`, or as all that is wrong with it.

Compiling runs no solver of its own, as the window compiles while the user types. A test on data that
takes a search, `copositive(M)`, is decided only if the caller hands in a solver.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, Undecided, fault, suggestion
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler import lines
from saddlepoint.model.compiler.blocks import block_of
from saddlepoint.model.compiler.coherence import incoherences
from saddlepoint.model.compiler.declarations import declare
from saddlepoint.model.compiler.domain import FIRST_TEXT
from saddlepoint.model.compiler.expressions import evaluate
from saddlepoint.model.compiler.families import family
from saddlepoint.model.compiler.frame import as_rows
from saddlepoint.model.compiler.independence import with_families
from saddlepoint.model.compiler.regimes import regimes_of
from saddlepoint.model.compiler.scope import Scope, Symbol
from saddlepoint.model.compiler.tables import describe_readings
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import TOP, Block, Formula, Problem
from saddlepoint.model.core.program import Solver
from saddlepoint.model.core.result import Reading
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.formats.kinds import is_imported, kind_of
from saddlepoint.model.formats.nfg_model import as_model
from saddlepoint.model.language.document import BLOCK_WORDS, Document, parse
from saddlepoint.model.language.syntax import Statement


@dataclass(frozen=True, eq=False)
class Compilation:
    """`scope` holds whatever did compile, which a form can show while the rest is being mended.

    `undecided` lists the tests that wait for a solver. Whatever depends on one is left out: a `let`
    from the problem, or the problem itself if its decisions, constraints or objectives do.
    """

    scope: Scope
    problem: Problem | None
    diagnostics: tuple[Diagnostic, ...]
    undecided: tuple[Undecided, ...] = ()

    def complete_problem(self) -> Problem:
        if self.problem is None or self.undecided:
            raise InputError(*(self.diagnostics or self.undecided))
        return self.problem


def scope_of(source: Source, solver: Solver | None = None) -> Scope:
    """Compiles only the names that it is asked for."""
    return Scope(source, parse(source.text), declare, evaluate, solver)


def compile_problem(source: Source, solver: Solver | None = None) -> Problem:
    return compile_source(source, solver).complete_problem()


def compile_source(source: Source, solver: Solver | None = None) -> Compilation:
    """`solver` must give the optimum of a MILP, or raise."""
    if is_imported(source):
        return _import(source)
    return compile_scope(scope_of(source, solver))


def compile_scope(scope: Scope) -> Compilation:
    _check_counts(scope)
    problem = _assemble(scope)
    found = scope.errors if problem is None else list(incoherences(problem, bool(scope.document.having("uncertain"))))
    found = list(map(scope.expansion.locate, found))
    distinct = {(diagnostic.text, diagnostic.span): diagnostic for diagnostic in found}  # two sets may share a table
    ordered = sorted(distinct.values(), key=lambda diagnostic: diagnostic.span.start if diagnostic.span else -1)
    undecided = tuple(found for found in scope.diagnostics if isinstance(found, Undecided))
    return Compilation(scope, None if ordered else problem, tuple(ordered), undecided)


def _import(source: Source) -> Compilation:
    """A file in another solver's format has no statements, so its scope is empty. A game is translated."""
    from saddlepoint.model.formats.readers import import_problem  # every start would pay for all the readers

    scope = Scope(source, Document(source.text, (), (), (), frozenset()), declare, evaluate)
    try:
        if kind_of(source) == "NFG":
            return compile_source(as_model(source))
        return Compilation(scope, import_problem(source, scope.files), ())
    except InputError as error:
        return Compilation(scope, None, error.diagnostics)


def _assemble(scope: Scope) -> Problem | None:
    document = scope.document
    symbols = [scope.compiled(name) for name in scope.declarations]
    blocks = [scope.attempt(statement, _block) for statement in document.having(*BLOCK_WORDS)]
    constraints = [scope.attempt(statement, lines.constraint) for statement in scope.constraints.values()]
    senses = document.having("minimize", "maximize")
    written = [(statement, scope.attempt(statement, lines.objective)) for statement in senses]
    families = [scope.attempt(statement, family) for statement in document.having("distribution")]
    events = [scope.attempt(statement, regimes_of) for statement in document.having("event")]
    for statement in document.having("change", "fix"):
        scope.attempt(statement, _check_target)
    columns = [scope.compiled(line.name) for line in document.having("var", "uncertain", "random")]
    needed = [*columns, *events, *blocks, *constraints, *(objective for _, objective in written), *families]
    if scope.errors or (scope.diagnostics and any(part is None for part in needed)):
        return None
    constraints += lines.restriction_rules(scope)
    objectives = tuple(found for line, found in written if found and not line.attribute("then"))
    top_costs = (objective.cost for objective in objectives if TOP in objective.owners)
    scope.builder.cost = next(top_costs, scope.builder.cost)
    owner, start = _owners_and_starts(scope)
    problem = Problem(
        title=document.description("title"),
        program=scope.builder.program(),
        owner=owner,
        start=start,
        row_owner=np.concatenate([np.zeros(0, np.int64), *(made[1] for made in constraints if made)]),
        variables=tuple(sorted((variable for variable, _, _ in scope.variables), key=lambda found: found.span)),
        formulas=tuple(_formula(symbol, scope) for symbol in symbols if symbol and _is_reported(symbol)),
        constraints=tuple(made[0] for made in constraints if made),
        objectives=objectives,
        tie_break=next((objective for statement, objective in written if statement.attribute("then")), None),
        blocks=tuple(filter(None, blocks)),
        families=(),
        is_random=bool(document.having("random")),
        is_pessimistic=bool(document.having("follower")) and document.options.get("ties", "").lower() == "pessimistic",
        regimes=next(iter(events), None),
        soft_edges=tuple(scope.soft_edges),
        readings=tuple(Reading(*facts) for facts in describe_readings(scope)),
    )
    if not families or document.having("uncertain"):
        return problem
    return scope.attempt(
        document.having("distribution")[0], lambda *_: with_families(problem, [*filter(None, families)])
    )


def _block(statement: Statement, scope: Scope) -> Block:
    block = block_of(statement, scope)[0]
    given = [line for line in scope.document.having("weight") if line.block and line.block.name == statement.name]
    return replace(block, weights=lines.weights(given[0], scope)) if given else block


def _owners_and_starts(scope: Scope) -> tuple[Ints, Floats]:
    owner, start = np.full(scope.builder.width, TOP), np.full(scope.builder.width, np.nan)
    for variable, owners, starts in scope.variables:
        owner[variable.columns], start[variable.columns] = owners, starts
    return owner, start


def _is_reported(symbol: Symbol) -> bool:
    values = symbol.values
    is_text = isinstance(values, np.ndarray) and values.dtype == np.int64 and (values >= FIRST_TEXT).any()
    return symbol.statement.keyword == "let" and not is_text


def _formula(symbol: Symbol, scope: Scope) -> Formula:
    statement = symbol.statement
    assert symbol.values is not None
    rows: Rows = as_rows(symbol.values)
    return Formula(statement.name, statement.label, statement.name_span, symbol.domain.index(scope.lexicon), rows)


def _check_target(statement: Statement, scope: Scope) -> None:
    keyword = "param" if statement.keyword == "change" else "var"
    names = [other.name for other in scope.document.having(keyword)]
    if statement.name not in names and statement.name not in scope.document.unreadable:
        mend = suggestion(statement.name, names, f"name a `{keyword}`.")
        raise fault(f"`{statement.keyword}` needs a `{keyword}`, and `{statement.name}` is none; {mend}")


def _check_counts(scope: Scope) -> None:
    """Statements of which a model, or a block, has at most one."""

    def once(keywords: tuple[str, ...], key: Callable[[Statement], Hashable], what: str, mend: str) -> None:
        seen: set[Hashable] = set()
        for statement in scope.document.having(*keywords):
            if key(statement) in seen:
                text = f"`{statement.name or statement.keyword}` is a second {what}; {mend}"
                scope.diagnostics.append(Diagnostic(text, statement.name_span, statement.name))
            seen.add(key(statement))

    def decision_maker(statement: Statement) -> Hashable:
        return "then" if statement.attribute("then") else (statement.block.name if statement.block else "",)

    def line(statement: Statement) -> Hashable:
        attribute = statement.attribute("for")
        return (
            statement.name,
            statement.over and statement.span,
            scope.written(attribute.values[0]) if attribute else "",
        )

    mend = "combine the two, or begin one with `then` to break ties."
    once(("minimize", "maximize"), decision_maker, "objective for one decision maker", mend)
    once(("distribution",), line, "distribution for the same lines", "remove one.")
    once(("weight",), decision_maker, "weight in one block", "remove one.")
    once(("option",), lambda statement: statement.name, "value for that option", "remove one.")
