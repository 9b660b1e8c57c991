"""Expressions as LaTeX. The tree holds no brackets, so they are put back wherever the meaning needs them."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

from saddlepoint.model.base.smooth_functions import RECORDS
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
    Sum,
    Text,
    bare_name,
    keyword_argument,
)
from saddlepoint.model.language.tokens import SET_WORDS
from saddlepoint.model.typeset import words
from saddlepoint.model.typeset.tex import Level, Tex, atom, chained, glued, strung, with_commas

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_LOGIC = {
    "and": (r"\land", Level.AND),
    "or": (r"\lor", Level.OR),
    "implies": (r"\Rightarrow", Level.IMPLIES),
    "iff": (r"\Leftrightarrow", Level.IFF),
    "complements": (r"\perp", Level.PAIR),
}
_BRACKETS = {"(": ("(", ")"), "[": ("[", "]"), "{": (r"\{", r"\}")}
_MOST_ITEMS, _MOST_ROWS = 10, 8


def expression(node: Node) -> Tex:
    match node:
        case Number():
            numeral = words.numeral(node.value)
            return atom(numeral, Level.PRODUCT if "^" in numeral else Level.ATOM)
        case Text():
            return atom(words.text(node.value))
        case Name():
            return _name(node)
        case Sum():
            first, *rest = map(expression, node.operands)
            return chained([first.binding(Level.SUM), *(t.binding(Level.BIG) for t in rest)], node.signs, Level.SUM)
        case Comparison():
            signs = [_RELATIONS.get(sign, sign) for sign in node.signs]
            return chained([expression(side).binding(Level.SUM) for side in node.operands], signs, Level.RELATION)
        case Operation():
            return _OPERATIONS.get(node.operator, _logic)(node)
        case Call():
            return _CALLS.get(node.function, _named)(node) or _named(node)
        case Group():
            return _group(node)
        case Generator():
            return chained([expression(node.body), index_list(node.over)], [":"], Level.IFF)
    raise TypeError(f"{type(node).__name__} is no expression")


def subscripted(name: str, indices: Sequence[Node]) -> Tex:
    below = ", ".join(str(expression(index)) for index in indices)
    return atom(f"{words.name(name)}_{{{below}}}" if below else words.name(name))


def index_list(over: IndexList) -> Tex:
    items = with_commas([unbroken(item) for item in over.items])
    return chained([items, expression(over.condition)], [":"], Level.IFF) if over.condition else items


def unbroken(node: Node) -> Tex:
    found = expression(node)
    return atom(str(found), found.level, found.tall)


def _name(node: Name) -> Tex:
    return atom(r"\infty") if bare_name(node) == "inf" else subscripted(node.name, node.indices or ())


def _logic(node: Operation) -> Tex:
    """Mixed words of logic always get brackets, since few readers know which binds tighter."""
    sign, level = _LOGIC[node.operator]
    parts = [expression(operand).binding(Level.RELATION) for operand in node.operands]
    return chained(parts, [sign] * (len(parts) - 1), level)


def _not(node: Operation) -> Tex:
    (inner,) = node.operands
    if isinstance(inner, Operation) and inner.operator == "in":
        return _member(inner, r"\notin")
    return expression(inner).binding(Level.POWER).after(r"\lnot").at(Level.NEGATIVE)


def _member(node: Operation, sign: str = r"\in") -> Tex:
    element, whole = (expression(operand).binding(Level.SUM) for operand in node.operands)
    return glued(element, sign, whole, Level.RELATION)


def _of_sets(sign: str, node: Operation) -> Tex:
    parts = [expression(operand) for operand in node.operands]
    is_joined = (isinstance(operand, Operation) and operand.operator in SET_WORDS for operand in node.operands)
    return chained(
        [part.fenced() if joined else part for part, joined in zip(parts, is_joined, strict=True)], [sign], Level.SUM
    )


def _range(node: Operation) -> Tex:
    low, high = map(expression, node.operands)
    if (str(low), str(high)) in (("0", "1"), ("1", "2")):
        return atom(rf"\{{{low}, {high}\}}")
    return atom(rf"\{{{low}, \ldots, {high}\}}")


def _negative(node: Operation) -> Tex:
    return expression(node.operands[0]).binding(Level.BIG).after("-").at(Level.NEGATIVE)


def _product(node: Operation) -> Tex:
    first, second = node.operands
    left, right = expression(first), expression(second).binding(Level.BIG)
    left = left if left.level is Level.NEGATIVE and _is_plain(first) else left.binding(Level.PRODUCT)
    level = min(left.level, right.level, Level.PRODUCT)
    if _needs_no_dot(first, second):
        return glued(left, r"\,", right, level)
    if len(str(left) + str(right)) > 90 or len(left.pieces) > 1 or right.level is Level.BIG:
        return chained([left, right], [r"\cdot"], level)
    return glued(left, r"\cdot", right, level)


def _is_plain(node: Node) -> bool:
    """`-a` can lead a product as it stands, which `-sum(…)` cannot."""
    return isinstance(node, Operation) and node.operator == "neg" and isinstance(node.operands[0], Name | Number)


def _needs_no_dot(first: Node, second: Node) -> bool:
    while isinstance(first, Operation) and first.operator in ("*", "neg"):
        first = first.operands[-1]
    while isinstance(second, Operation) and second.operator == "^":
        second = second.operands[0]
    if not isinstance(second, Name):
        return False
    is_letter = isinstance(first, Name) and words.is_letter(first.name)
    return isinstance(first, Number) or (is_letter and words.is_letter(second.name))


def _fraction(node: Operation) -> Tex:
    above, below = map(expression, node.operands)
    return atom(rf"\frac{{{above}}}{{{below}}}", Level.POWER, tall=True)


def _power(node: Operation) -> Tex:
    base, exponent = node.operands
    return expression(base).binding(Level.ATOM).before(f"^{{{expression(exponent)}}}").at(Level.POWER)


def _cases(node: Node) -> Tex:
    rows = []
    while isinstance(node, Operation) and node.operator == "if":
        condition, value, node = node.operands
        rows.append(rf"{expression(value)} & \text{{if }} {expression(condition)}")
    rows.append(rf"{expression(node)} & \text{{otherwise}}")
    return atom(r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}", Level.BIG, tall=True)


def _group(node: Group) -> Tex:
    if node.bracket == "{" and not node.items:
        return atom(r"\emptyset")
    if node.bracket == "[" and (rows := _matrix_rows(node)):
        return _matrix(rows)
    if len(node.items) == 1 and isinstance(inner := node.items[0], Generator) and node.bracket != "{":
        return expression(inner.body).fenced("[", "]").before(f"_{{{index_list(inner.over)}}}")
    return _listed(node.items).fenced(*_BRACKETS[node.bracket])


def _listed(items: Sequence[Node]) -> Tex:
    """A long list of data keeps its ends."""
    if len(items) > _MOST_ITEMS and all(map(_is_data, items)):
        return with_commas([*map(expression, items[: _MOST_ITEMS // 2]), atom(r"\ldots"), expression(items[-1])])
    return with_commas([expression(item) for item in items])


def _is_data(node: Node) -> bool:
    if isinstance(node, Group) or (isinstance(node, Operation) and node.operator == "neg"):
        return all(map(_is_data, node.items if isinstance(node, Group) else node.operands))
    return isinstance(node, Number | Text) or bare_name(node) is not None


def _matrix_rows(node: Group) -> list[Sequence[Node]]:
    rows = [row.items for row in node.items if isinstance(row, Group) and row.bracket == "["]
    is_full = len(rows) == len(node.items) and len(set(map(len, rows))) == 1 and rows[0]
    return list(rows) if is_full and not any(isinstance(cell, Group | Generator) for cell in rows[0]) else []


def _matrix(rows: list[Sequence[Node]]) -> Tex:
    def cell(row: int | None, column: int | None) -> str:
        if row is None:
            return r"\ddots" if column is None else r"\vdots"
        return r"\cdots" if column is None else str(expression(rows[row][column]))

    lines = (" & ".join(cell(row, column) for column in _kept(len(rows[0]))) for row in _kept(len(rows)))
    return atom(r"\begin{bmatrix} " + r" \\ ".join(lines) + r" \end{bmatrix}", tall=True)


def _kept(count: int) -> list[int | None]:
    return list(range(count)) if count <= _MOST_ROWS else [0, 1, 2, 3, None, count - 1]


# A function's own notation. Each gives None for arguments that it cannot take, and `_named` then serves.


def _named(node: Call) -> Tex:
    word = node.function
    head = rf"\operatorname{{{word}}}" if word.isascii() and word.isalpha() else words.text(word)
    return with_commas([*map(_argument, node.arguments)]).fenced().after(head)


def _argument(node: Node) -> Tex:
    pair = keyword_argument(node)
    return glued(atom(words.text(pair[0])), "=", expression(pair[1]), Level.RELATION) if pair else expression(node)


def _having(node: Call, counts: Collection[int] = (1,)) -> list[Tex]:
    fits = len(node.arguments) in counts and not any(isinstance(part, Generator) for part in node.arguments)
    return [expression(part) for part in node.arguments] if fits else []


def _over(sign: str, node: Call) -> Tex | None:
    if len(node.arguments) != 1 or not isinstance(inner := node.arguments[0], Generator):
        return None
    below = ", ".join(str(expression(item)) for item in inner.over.items)
    if inner.over.condition:
        below = rf"\substack{{{below} \\ {expression(inner.over.condition)}}}"
    return glued(atom(f"{sign}_{{{below}}}", tall=True), "", expression(inner.body).binding(Level.BIG), Level.BIG)


def _extreme(node: Call) -> Tex:
    sign = "\\" + node.function
    return _over(sign, node) or _listed(node.arguments).fenced(r"\{", r"\}").after(sign)


def _counting(sign: str, word: str, node: Call) -> Tex | None:
    if len(node.arguments) > 1 and not isinstance(node.arguments[-1], Generator):
        return _logic(Operation(node.span, word, node.arguments))
    return _over(sign, node)


def _how_many(phrase: str, node: Call) -> Tex | None:
    if len(node.arguments) < 2:
        return None
    count = expression(node.arguments[0]).binding(Level.BIG).after(rf"\text{{{phrase} }}").before(r" \text{ of }")
    return strung([count, with_commas([*map(expression, node.arguments[1:])]).fenced(r"\{", r"\}")], Level.RELATION)


def _between(left: str, right: str, head: str, node: Call) -> Tex | None:
    found = _having(node)
    return found[0].fenced(left, right).after(head) if found else None


def _root(node: Call) -> Tex | None:
    found = _having(node)
    return atom(rf"\sqrt{{{found[0]}}}", Level.POWER, found[0].tall) if found else None


def _norm(node: Call) -> Tex | None:
    found = _having(node, (1, 2))
    return found[0].fenced(r"\|", r"\|").before(f"_{{{found[1] if found[1:] else 2}}}") if found else None


def _mod(node: Call) -> Tex | None:
    found = [part.binding(Level.POWER) for part in _having(node, (2,))]
    return glued(found[0], r"\;\text{mod}\;", found[1], Level.SUM) if found else None


def _cvar(node: Call) -> Tex | None:
    found = _having(node, (2,))
    return found[0].fenced("[", "]").after(rf"\operatorname{{CVaR}}_{{{found[1]}}}") if found else None


def _psd(node: Call) -> Tex | None:
    found = _having(node)
    return glued(found[0].binding(Level.SUM), r"\succeq", atom("0"), Level.RELATION) if found else None


def _copositive(node: Call) -> Tex | None:
    found = _having(node)
    return glued(found[0].binding(Level.SUM), r"\in", atom(r"\mathrm{COP}"), Level.RELATION) if found else None


def _radius(node: Call) -> Tex | None:
    found = _having(node)
    return _root_of_odds(atom("2"), found[0]) if found else None


def _budget(node: Call) -> Tex | None:
    if not (found := _having(node, (2,))):
        return None
    probability, count = found
    root = _root_of_odds(glued(atom("2"), r"\cdot", count.binding(Level.POWER), Level.PRODUCT), probability)
    return with_commas([root, count]).fenced(r"\{", r"\}").after(r"\min")


def _root_of_odds(factor: Tex, probability: Tex) -> Tex:
    rest = chained([atom("1"), probability.binding(Level.BIG)], ["-"], Level.SUM).fenced()
    return atom(rf"\sqrt{{-{factor} \ln {rest}}}", Level.POWER, rest.tall or factor.tall)


def _variational(node: Call) -> Tex | None:
    if not (found := _having(node, (2,))):
        return None
    field, point = (part.binding(Level.ATOM) for part in found)
    other = point.before(r"^{\prime}")
    inner = with_commas([field, chained([other, point], ["-"], Level.SUM)]).fenced(r"\langle", r"\rangle")
    return chained([inner, atom("0"), other], [r"\ge", r"\quad \text{for every feasible }"], Level.IFF)


_OPERATIONS: dict[str, Callable[[Operation], Tex]] = {
    **{"*": _product, "/": _fraction, "^": _power, "neg": _negative},
    **{"not": _not, "in": _member, "..": _range, "if": _cases},
    **{word: partial(_of_sets, sign) for word, sign in zip(SET_WORDS, (r"\cup", r"\setminus", r"\cap"), strict=True)},
}
_CALLS: dict[str, Callable[[Call], Tex | None]] = {
    **{name: partial(_between, "(", ")", record.latex) for name, record in RECORDS.items() if record.latex},
    "sum": partial(_over, r"\sum"),
    "prod": partial(_over, r"\prod"),
    "all": partial(_counting, r"\bigwedge", "and"),
    "any": partial(_counting, r"\bigvee", "or"),
    "abs": partial(_between, "|", "|", ""),
    "size": partial(_between, "|", "|", ""),
    "floor": partial(_between, r"\lfloor", r"\rfloor", ""),
    "ceil": partial(_between, r"\lceil", r"\rceil", ""),
    "expect": partial(_between, "[", "]", r"\mathbb{E}"),
    "prob": partial(_between, "(", ")", r"\mathbb{P}"),
    **{"min": _extreme, "max": _extreme, "sqrt": _root, "norm": _norm, "mod": _mod},
    **{phrase.replace(" ", ""): partial(_how_many, phrase) for phrase in ("at least", "at most", "exactly")},
    **{"cvar": _cvar, "psd": _psd, "variational": _variational},
    **{"copositive": _copositive, "radius_for": _radius, "budget_for": _budget},
}
