"""Every place in the text where a word or number stands for an element of a given list.

Lists, braces, tables of text and single labels are joined wherever one is used as, or tested against, another.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from saddlepoint.model.editing.axes import Place, binder, drawn_from, tuple_width
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import (
    Call,
    Comparison,
    Generator,
    Group,
    IndexList,
    Name,
    Node,
    Number,
    Operation,
    Statement,
    Text,
    bare_name,
    children,
    parts_of,
    walk,
)
from saddlepoint.model.language.tokens import SET_WORDS

Shape = list[set[Place]]  # for each part of a tuple, where its labels come from
Indices = Mapping[str, Shape]
_STEPS = ("prev", "next", "first", "last")


def namesakes(document: Document, set_name: str, spared: Collection[str]) -> list[Node]:
    """The labels that must follow when an element is renamed.

    A subset does not rename the list that it is part of, which its use shows, or which is among the `spared`.
    """
    web = _Web(document)
    others = (line.name for line in document.having("set") if line.name != set_name)
    wider = {(name, 0) for name in others if name in spared or (set_name, 0) in drawn_from(document, name)}
    wider -= drawn_from(document, set_name)
    found = {(set_name, 0)}
    while more := {other for place in found for other in web.links[place]} - found - wider:
        found |= more
    return [web.labels[place] for place in found if place in web.labels]


class _Web:
    def __init__(self, document: Document) -> None:
        self.links: defaultdict[Place, set[Place]] = defaultdict(set)
        self.labels: dict[Place, Node] = {}
        self._widths = {line.name: tuple_width(line) for line in document.having("set")}
        self._texts = {line.name: found for line in document.having("param") if (found := _texts_of(line))}
        symbols = document.having("set", "param", "var", "let", "uncertain", "random", "event")
        for line in (*document.having("set"), *document.having("set")):  # twice, as one may be made of a later one
            if line.body and (shape := self._members(line.body, self._scope_of(line))):
                self._widths[line.name] = len(shape)
        self._axes = {line.name: self._axes_of(line) for line in symbols}
        for name, texts in self._texts.items():
            self._link([{(name, 0)}], [{self._label(text) for text in texts}])
        for line in document.statements:
            self._read(line)

    def _label(self, node: Node) -> Place:
        place = ("", node.span.start)
        self.labels[place] = node
        return place

    def _link(self, whole: Shape, part: Shape, is_mutual: bool = False) -> None:
        for sources, targets in zip(whole, part, strict=False):
            for source in sources:
                self.links[source] |= targets
        if is_mutual:
            self._link(part, whole)

    def _scope_of(self, line: Statement) -> Indices:
        return self._within(line.over, self._within(line.block.over if line.block else None, {}))

    def _within(self, over: IndexList | None, outer: Indices) -> Indices:
        indices = dict(outer)
        for names, source in filter(None, map(binder, over.items if over else ())):
            shape = self._members(source, indices) or [set() for _ in names]
            is_filter = not indices.keys() >= set(names)
            for name, own in zip(names, [shape] if len(names) == 1 else ([part] for part in shape), strict=False):
                if is_filter and name in indices:
                    self._link(indices[name], own)
                else:
                    indices[name] = own
        return indices

    def _axes_of(self, line: Statement) -> Shape:
        indices, axes = self._scope_of(line), []
        for item in line.over.items if line.over else ():
            source = bound[1] if (bound := binder(item)) else item
            axes += indices.get(bare_name(source) or "") or self._members(source, indices) or [set()]
        return axes

    def _members(self, node: Node, indices: Indices) -> Shape:
        """Of an expression for a set."""
        if isinstance(node, Name):
            return [{(node.name, part)} for part in range(self._widths.get(node.name, 0))]
        if isinstance(node, Operation) and node.operator in SET_WORDS:
            kept = node.operands[:1] if node.operator == "minus" else node.operands
            return _merged(self._members(part, indices) for part in kept)
        if isinstance(node, Group) and node.bracket == "{":
            return _merged(self._element(item, indices, is_braced=True) for item in node.items)
        return _merged(self._members(item, indices) for item in node.items) if isinstance(node, Group) else []

    def _element(self, node: Node, indices: Indices, is_braced: bool = False) -> Shape:
        """Of an expression for one element. Only between braces is a bare word a label."""
        word = bare_name(node)
        if word and word in indices:
            return indices[word]
        if isinstance(node, Generator):
            return self._element(node.body, self._within(node.over, indices))
        if isinstance(node, Group):
            return [
                part for item in parts_of(node) if item is not node for part in self._element(item, indices, is_braced)
            ]
        if isinstance(node, Call) and node.function in _STEPS and node.arguments:
            return self._members(node.arguments[0], indices) or self._element(node.arguments[0], indices)
        if isinstance(node, Text | Number) or (word and is_braced) or _is_negative(node):
            return [{self._label(node)}]
        return [{(node.name, 0)} if isinstance(node, Name) and node.name in self._texts else set()]

    def _index(self, name: str, items: Iterable[Node], indices: Indices) -> None:
        self._link(self._axes.get(name, []), [part for item in items for part in self._element(item, indices)])

    def _read(self, line: Statement) -> None:
        scope = self._scope_of(line)
        if line.keyword == "set" and line.body:
            own: Shape = [{(line.name, part)} for part in range(self._widths[line.name])]
            self._link(own, self._members(line.body, scope), is_mutual=True)
        if line.keyword in ("change", "fix"):
            self._index(line.name, line.over.items if line.over else (), scope)
            if line.name in self._texts and line.body:
                self._link([{(line.name, 0)}], self._element(line.body, scope))
        stack: list[tuple[Node, Indices]] = [(line, scope)]
        while stack:
            node, indices = stack.pop()
            if isinstance(node, Generator):
                indices = self._within(node.over, indices)
            self._relate(node, indices)
            stack += [(part, indices) for part in children(node)]

    def _relate(self, node: Node, indices: Indices) -> None:
        if isinstance(node, Name) and node.indices:
            self._index(node.name, node.indices, indices)
        elif isinstance(node, Comparison) and node.signs in (("==",), ("=",), ("!=",)):
            one, other = (self._element(side, indices) for side in node.operands)
            self._link(one, other, is_mutual=True)
        elif isinstance(node, Operation) and node.operator in ("in", "not in"):
            tested, members = self._element(node.operands[0], indices), self._members(node.operands[1], indices)
            self._link(tested, members, is_mutual=not bare_name(node.operands[0]))
        elif isinstance(node, Operation) and node.operator in SET_WORDS:
            one, other = (self._members(side, indices) for side in node.operands)
            self._link(one, other, is_mutual=node.operator != "minus")
        elif isinstance(node, Call) and node.function in ("ord", "prev", "next") and len(node.arguments) == 2:
            self._link(self._members(node.arguments[1], indices), self._element(node.arguments[0], indices))


def _merged(shapes: Iterable[Shape]) -> Shape:
    merged: Shape = []
    for shape in shapes:
        merged += [set() for _ in shape[len(merged) :]]
        for known, part in zip(merged, shape, strict=False):
            known |= part
    return merged


def _is_negative(node: Node) -> bool:
    return isinstance(node, Operation) and node.operator == "neg" and isinstance(node.operands[0], Number)


def _texts_of(param: Statement) -> list[Node]:
    """The entries of a written table of text."""
    parts = list(walk(param.body)) if param.body else []
    is_written = all(isinstance(part, Text | Group) for part in parts)
    return [part for part in parts if isinstance(part, Text)] if is_written else []
