"""A number that becomes a table: each of its uses gets the index that is in force there."""

from collections.abc import Iterator

from saddlepoint.model.editing.axes import binder
from saddlepoint.model.editing.names import fresh, name_edit, names_taken, uses
from saddlepoint.model.editing.spans import inserting
from saddlepoint.model.importing.targets import Inputs
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Generator, IndexList, Node, Statement, bare_name, children

_SETTING_IT = ("try", "change")  # these go, as they give it one value


def widen(inputs: Inputs, name: str, over: str) -> list[Edit] | None:
    """None if some use has no single index over the list, as in a budget for all of them."""
    document, param = inputs.document, inputs.line(name)
    edits = [inserting(param.name_span.end, f"[{over}]")]
    for line in document.statements:
        spans = [] if line.keyword in _SETTING_IT else uses(line, param)
        if spans and document.is_included(line.span):
            return None
        for node, indices in _in_force(line, _indices(line.block.over if line.block else None, over), over):
            if node.span not in spans or bare_name(node) != name:
                continue
            unnamed = [item for item in (line.over.items if line.over else ()) if bare_name(item) == over]
            if not indices and len(unnamed) == 1:
                indices = [_new_index(inputs, over)]
                bound = indices[0] if inputs.width(over) == 1 else f"({indices[0]})"
                edits.append(inserting(unnamed[0].span.start, f"{bound} in "))
            if len(indices) != 1:
                return None
            edits.append(name_edit(document.text, node.span, f"{name}[{indices[0]}]"))
    return list(dict.fromkeys(edits)) if len(edits) > 1 else None


def _new_index(inputs: Inputs, over: str) -> str:
    taken = names_taken(inputs.document)
    initial, width = over[0].lower(), inputs.width(over)
    return ", ".join(fresh(initial if width == 1 else f"{initial}{part + 1}", taken) for part in range(width))


def _indices(index_list: IndexList | None, over: str) -> list[str]:
    binders = filter(None, map(binder, index_list.items if index_list else ()))
    return [", ".join(names) for names, source in binders if bare_name(source) == over]


def _in_force(line: Statement, inherited: list[str], over: str) -> Iterator[tuple[Node, list[str]]]:
    stack: list[tuple[Node, list[str]]] = [(line, inherited)]
    while stack:
        node, indices = stack.pop()
        if isinstance(node, Statement | Generator):
            indices = [*indices, *_indices(node.over, over)]
        yield node, indices
        stack += [(child, indices) for child in children(node)]
