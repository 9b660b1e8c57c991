"""One statement as one formula."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from saddlepoint.model.language.syntax import (
    Attribute,
    Call,
    Comparison,
    Group,
    IndexList,
    Name,
    Node,
    Operation,
    Statement,
    Text,
    bare_name,
    keyword_argument,
    names_in,
)
from saddlepoint.model.typeset import words
from saddlepoint.model.typeset.expressions import expression, index_list, subscripted
from saddlepoint.model.typeset.tex import Level, Tex, atom, chained, glued, strung, with_commas
from saddlepoint.model.typeset.uncertainty import Unknowns, is_exact


class Typesetter:
    def __init__(self, declared: set[str], unknowns: Unknowns) -> None:
        self._declared, self._unknowns = declared, unknowns

    def formula(self, line: Statement) -> Tex:
        match line.keyword:
            case "minimize" | "maximize":
                return self._objective(line)
            case "constraint" | "shared":
                return _for_all(_body(line), _own_indices(line), self._unknowns.quantified(line))
            case "uncertainty" | "ambiguity":
                return _for_all(_given(line), line.over)
            case "event":
                entry, over = self._entry(line)
                chances = expression(line.attributes[0].values[0]).after(r"\; \text{occurs with the chances }")
                return _for_all(strung([entry, chances], Level.IFF), over)
            case "var" | "uncertain" | "random":
                return self._variable(line)
            case "set" if line.over is None:
                return _set(line)
            case "distribution":
                return _distribution(line, *self._entry(line))
            case "weight":
                return _body(line).after(r"\text{weight} \quad")
            case "player" | "follower" | "leader":
                return _for_all(*self._entry(line))
        return self._value(line)

    def _objective(self, line: Statement) -> Tex:
        word = f"then {line.keyword}" if line.attribute("then") else line.keyword
        body = _body(line)
        if worst := self._unknowns.worst_case(line):
            body = (body.fenced(r"\{", r"\}") if body.level < Level.BIG else body).after(worst)
        return strung([atom(rf"\text{{{word}}} \quad"), body], Level.IFF)

    def _value(self, line: Statement) -> Tex:
        """`param`, `let`, `change` and `fix`."""
        body = line.body
        if isinstance(body, Call) and body.function == "table" and body.arguments:
            entry, over = self._entry(line)
            source = with_commas([expression(part) for part in body.arguments]).after(r"\; \text{from the table }")
            return _for_all(strung([entry, source], Level.IFF), over)
        if isinstance(body, Group) and body.bracket == "[" and line.over:
            return strung([self._whole(line), _body(line).after("=")], Level.IFF)
        entry, over = self._entry(line)
        return _for_all(chained([entry, _body(line).binding(Level.SUM)], ["="], Level.RELATION), over)

    def _whole(self, line: Statement) -> Tex:
        entry, over = self._entry(line)
        return entry.fenced("[", "]").before(f"_{{{index_list(over)}}}") if over else entry

    def _variable(self, line: Statement) -> Tex:
        entry, over = self._entry(line)
        notes = [note.after(r"\;") for attribute in line.attributes if (note := _note(attribute))]
        if line.block and (waits := line.attribute("recourse")) and not waits.values:  # no heading says so here
            notes.append(atom(words.text("once the unknowns are seen")).after(r"\;"))
        return _for_all(with_commas([*_domain(entry, line), *notes]), over)

    def _entry(self, line: Statement) -> tuple[Tex, IndexList | None]:
        """`x_{i}` and `i ∈ I`. A bare set, as in `x[I]`, gets a letter for its index."""
        if line.over is None:
            return subscripted(line.name, ()), None
        taken = self._declared | names_in(line) | _bound_by_block(line)
        indices: list[Node] = []
        ranges: list[Node] = []
        for item in line.over.items:
            if not _is_membership(item) and self._is_set(item, line):
                letter = next(letter for letter in _letters(item) if letter not in taken)
                taken.add(letter)
                item = Operation(item.span, "in", (Name(item.span, letter), item))
            pattern = item.operands[0] if isinstance(item, Operation) and _is_membership(item) else item
            indices += pattern.items if isinstance(pattern, Group) else [pattern]
            ranges += [item] if pattern is not item else []
        return subscripted(line.name, indices), _over(line.over, ranges)

    def _is_set(self, item: Node, line: Statement) -> bool:
        if isinstance(item, Name):
            is_element = line.keyword in ("change", "fix") and item.name not in self._declared
            return item.name not in _bound_by_block(line) and not is_element
        return isinstance(item, Group) or (isinstance(item, Operation) and item.operator == "..")


def _body(line: Statement) -> Tex:
    assert line.body
    return expression(line.body)


def _is_membership(item: Node) -> bool:
    return isinstance(item, Operation) and item.operator == "in"


def _bound_by_block(line: Statement) -> set[str]:
    items = line.block.over.items if line.block and line.block.over else ()
    return {name for item in items if isinstance(item, Operation) for name in names_in(item.operands[0])}


def _letters(item: Node) -> Iterator[str]:
    initial = (bare_name(item) or "")[:1].lower()
    yield from [initial] if initial and words.is_letter(initial) else []
    yield from "ijklmnpqrstuvw"
    yield from (f"i{number}" for number in count(1))


def _over(over: IndexList, ranges: list[Node]) -> IndexList | None:
    if ranges:
        return replace(over, items=tuple(ranges))
    return over if over.condition else None


def _own_indices(line: Statement) -> IndexList | None:
    """Without the block's index, which the block's heading names."""
    bound = _bound_by_block(line)
    return line.over and _over(line.over, [item for item in line.over.items if bare_name(item) not in bound])


def _for_all(claim: Tex, over: IndexList | None, unknowns: str = "") -> Tex:
    ranges = [str(index_list(over))] if over else []
    parts = [atom(rf"\forall {part}") for part in [*ranges, unknowns] if part]
    return strung([claim, with_commas(parts).after(r"\quad")], Level.IFF) if parts else claim


def _set(line: Statement) -> Tex:
    name, body = atom(words.name(line.name)), line.body
    if body is None:
        return name.before(r" \; \text{as its first table lists it}")
    return chained([name, expression(_as_elements(body) if isinstance(body, Group) else body)], ["="], Level.RELATION)


def _as_elements(node: Node) -> Node:
    """A word between a set's braces is an element, and no symbol."""
    if isinstance(node, Group):
        return replace(node, items=tuple(map(_as_elements, node.items)))
    return Text(node.span, word) if (word := bare_name(node)) else node


def _domain(entry: Tex, line: Statement) -> list[Tex]:
    given = {attribute.word: [expression(value) for value in attribute.values] for attribute in line.attributes}
    low, high = (given["in"][:1], given["in"][1:]) if "in" in given else (given.get(">=", []), given.get("<=", []))
    sides = [*low, entry, *high]
    bounds = [chained(sides, [r"\le"] * (len(sides) - 1), Level.RELATION)] if high else []
    bounds = bounds or [chained([entry, side], [r"\ge"], Level.RELATION) for side in low]
    kind = r"\{0, 1\}" if "binary" in given else r"\mathbb{Z}" if "integer" in given else ""
    if "among" in given:
        bounds.append(glued(entry, r"\in", given["among"][0], Level.RELATION))
    if kind or not bounds:
        bounds.append(glued(entry, r"\in", atom(kind or r"\mathbb{R}"), Level.RELATION))
    return bounds


def _note(attribute: Attribute) -> Tex | None:
    lead = {"start": "starting at ", "nominal": "nominally ", "recourse": "knowing "}.get(attribute.word)
    if lead and attribute.values:
        return expression(attribute.values[0]).after(words.text(lead))
    return atom(words.text("symmetric")) if attribute.word == "symmetric" else None


def _given(line: Statement) -> Tex:
    regime = line.attribute("given")
    if regime is None:
        return _body(line)
    return strung([_body(line), expression(regime.values[0]).after(r"\quad \text{given }")], Level.IFF)


def _distribution(line: Statement, entry: Tex, over: IndexList | None) -> Tex:
    assert isinstance(line.body, Call)
    family = expression(replace(line.body, arguments=tuple(map(_with_kind_as_text, line.body.arguments))))
    ambiguity = r"\mathbb{P} =" if is_exact(line) else r"\mathbb{P} \in \mathcal{P} ="
    claim = _for_all(family.after(rf"{entry} \sim {ambiguity}"), over)
    scope = line.attribute("for")
    return strung([claim, expression(scope.values[0]).after(r"\quad \text{for }")], Level.IFF) if scope else claim


def _with_kind_as_text(argument: Node) -> Node:
    pair = keyword_argument(argument)
    if pair and pair[0] == "kind" and isinstance(argument, Comparison):
        return replace(argument, operands=(argument.operands[0], _as_elements(pair[1])))
    return argument
