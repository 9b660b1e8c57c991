"""Players, followers and leaders: which owner each entry of a statement belongs to."""

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.domain import Domain
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.index_lists import Expansion, expand
from saddlepoint.model.compiler.scope import AlreadyReported, Scope
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.problem import TOP, Block
from saddlepoint.model.language.nameless import is_nameless
from saddlepoint.model.language.syntax import Statement, bare_name


def block_of(statement: Statement, scope: Scope) -> tuple[Block, Frame]:
    """The block that a heading opens, with one frame row per member."""
    if statement.name not in scope.blocks:
        scope.blocks[statement.name] = scope.attempt(statement, _opened)
    found = scope.blocks[statement.name]
    if found is None or statement.name in scope.document.unreadable:
        raise AlreadyReported
    return found


def _opened(statement: Statement, scope: Scope) -> tuple[Block, Frame]:
    expansion = expand(statement.over, Frame(scope))
    domain: Domain = expansion.domain()
    if sum(index.tuples.width if index.tuples else 1 for index in expansion.frame.bindings.values()) < domain.width:
        raise fault(f"the members of `{statement.name}` need an index; write `{statement.name}[i in SET]`.")
    first = TOP + 1 + sum(len(found[0].owners) for found in scope.blocks.values() if found)
    heading = statement.name, statement.label, statement.name_span, domain.index(scope.lexicon)
    return Block(*heading, statement.keyword, first + np.arange(domain.size)), expansion.frame


def declared_over(statement: Statement, scope: Scope) -> tuple[Expansion, Ints]:
    """A statement's own index list, and each entry's owner."""
    if statement.block is not None:
        block, frame = block_of(statement.block, scope)
        leading = [bare_name(item) for item in statement.over.items] if statement.over else []
        if leading[: len(frame.bindings)] == list(frame.bindings):
            expansion = expand(statement.over, frame)
            return expansion, block.owners[expansion.parent]
        if statement.keyword in ("var", "constraint"):
            form = f"{statement.name}[{', '.join(frame.bindings)}{', …' if leading else ''}]"
            if is_nameless(statement) and not statement.over:
                raise fault(f"this rule belongs to each `{block.name}`; begin it with `constraint {form}:`.")
            raise fault(f"`{statement.name}` belongs to each `{block.name}`; list that index first, as in `{form}`.")
    expansion = expand(statement.over, Frame(scope))
    return expansion, np.full(expansion.frame.size, TOP)
