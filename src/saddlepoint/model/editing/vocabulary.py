"""What the pickers offer: the model's symbols with their indices filled in, and the sums that those call for."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from string import ascii_lowercase

from saddlepoint.model.core.index import Key
from saddlepoint.model.editing.axes import DECLARING, Place, binder, bindings, index_places, tuple_width
from saddlepoint.model.editing.elements import written_elements
from saddlepoint.model.editing.formulas import expression, index_items
from saddlepoint.model.editing.names import fresh
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.switching import is_off
from saddlepoint.model.language.document import BLOCK_WORDS, Document, parse
from saddlepoint.model.language.syntax import IndexList, Name, Statement, bare_name, walk


@dataclass(frozen=True)
class Offer:
    caption: str
    code: str


class Vocabulary:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.symbols = {line.name: line for line in document.having(*DECLARING) if not is_off(document, line)}
        self.blocks = {line.name: line for line in document.having(*BLOCK_WORDS) if not is_off(document, line)}
        self.sets = [name for name, line in self.symbols.items() if line.keyword == "set"]
        self.places = index_places(document)
        self._letters: dict[Place, str] = {}
        for line in (*self.blocks.values(), *document.statements):  # the model's own habits come first
            for index, place in bindings(line).items():
                if place[0] and index not in self._letters.values():
                    self._letters.setdefault(place, index)

    def having(self, *keywords: str) -> list[Statement]:
        return [line for line in self.symbols.values() if line.keyword in keywords]

    def letter(self, place: Place) -> str:
        if place not in self._letters:
            taken = {*self.symbols, *self._letters.values()}
            wanted = (*filter(str.isalpha, place[0].lower()), *ascii_lowercase)
            self._letters[place] = next((letter for letter in wanted if letter not in taken), fresh("i", taken))
        return self._letters[place]

    def binder(self, set_name: str) -> str:
        """`s in Sites`, or `(a, r) in Arcs`."""
        return _binder(set_name, [self.letter((set_name, place)) for place in range(self._width(set_name))])

    def bound(self, over: str, owner: str = "") -> dict[str, Place]:
        """The indices that a statement with these brackets and this owner may use."""
        inherited = bindings(self.blocks[owner]) if owner in self.blocks else {}
        lines = parse(f"var _[{over}]").statements if over.strip() else ()
        return inherited | (bindings(lines[0]) if lines else {})

    def entry(self, name: str, bound: dict[str, Place]) -> str:
        """`haul[s, t]`, with the indices at hand where they fit."""
        indices: list[str] = []
        for place in self.places.get(name, ()):
            free = (index for index, over in bound.items() if over == place and index not in indices)
            indices.append(next(free, "") or self._unbound(place, [*bound, *indices]))
        return f"{name}[{', '.join(indices)}]" if indices else name

    def offers(self, keywords: tuple[str, ...], bound: dict[str, Place]) -> Iterator[Offer]:
        """An entry of each symbol; and where an index is at hand, also the total over its list."""
        for line in (line for keyword in keywords for line in self.having(keyword)):
            yield Offer(caption(line), self.entry(line.name, bound))
            shared = [place[0] for place in self.places[line.name] if place in bound.values()]
            if shared and line.keyword == "var":
                others = self.entry(line.name, dict.fromkeys(bound, ("", -1)))
                yield Offer(f"{caption(line)}, all {' and '.join(dict.fromkeys(shared))}", others)

    def summed_over(self, term: str, bound: dict[str, Place]) -> str:
        """Whatever index nothing binds must be summed over."""
        found = expression(term)
        nodes = list(walk(found[1])) if found else []
        items = (binder(item) for node in nodes if isinstance(node, IndexList) for item in node.items)
        seen = {*bound, *self.symbols, *(name for item in items if item for name in item[0])}
        binders = []
        for node in (node for node in nodes if isinstance(node, Name) and node.indices):
            names = [bare_name(index) or "" for index in node.indices or ()]
            for start, (set_name, part) in enumerate(self.places.get(node.name, ())):
                pattern = names[start : start + self._width(set_name)]
                if set_name and part == 0 and pattern and all(pattern) and not seen & set(pattern):
                    seen.update(pattern)
                    binders.append(_binder(set_name, pattern))
        return ", ".join(binders)

    def each(self, line: Statement) -> str:
        """Brackets that run over all of a symbol's entries, and name its indices as `entry` does."""
        if line.over is None:
            return ""
        items, condition = index_items(self.document.written(line.over)[1:-1])
        if line.block is None and all(binder(item) for item in line.over.items):
            return ", ".join(items) + condition
        return self.summed_over(self.entry(line.name, {}), {})

    def keys(self, name: str, most: int) -> list[Key]:
        """The first entries of a symbol whose lists are written out."""
        lines = [self.symbols.get(set_name) for set_name, _ in self.places.get(name, ())]
        axes = [(written_elements(line) if line else None) or [] for line in lines]
        return list(islice(product(*axes), most)) if axes else []

    def _unbound(self, place: Place, taken: list[str]) -> str:
        return fresh(self.letter(place), {*taken, *self.symbols}).replace("_", "")

    def _width(self, set_name: str) -> int:
        return tuple_width(self.symbols[set_name]) if set_name in self.symbols else 1


class Averages(Vocabulary):
    """For a line of what is known, which speaks only of data and of the unknowns' averages."""

    def offers(self, keywords: tuple[str, ...], bound: dict[str, Place]) -> Iterator[Offer]:
        for found in super().offers(("random",), bound):
            yield Offer(f"Average of {found.caption}", f"expect({found.code})")
            yield Offer(f"Average square of {found.caption}", f"expect({found.code}^2)")
        yield from super().offers(("param",), bound)


def _binder(set_name: str, names: list[str]) -> str:
    return f"{names[0] if len(names) == 1 else '(' + ', '.join(names) + ')'} in {set_name}"
