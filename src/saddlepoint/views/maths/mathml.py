"""LaTeX as MathML, mended where the converter and ziamath fall short of TeX."""

import re
from itertools import pairwise
from xml.etree import ElementTree as ET

from latex2mathml.symbols_parser import convert_symbol
from ziamath.tex import tex2mml

from saddlepoint.model.typeset.words import ESCAPES

_ESCAPE = "|".join(map(re.escape, ESCAPES.values()))
_TEXT = re.compile(rf"\\(text|textit)\{{((?:{_ESCAPE}|\\ |[^{{}}\\])*)\}}")
_UNESCAPED = {escape: letter for letter, escape in ESCAPES.items()}
_OPENING, _CLOSING, _BARS = "([{⌊⌈⟨", ")]}⌋⌉⟩", "|‖"
_RELATIONS, _BINARY = "=<>≤≥≠∈∉⪰⪯⊂⊆∼≈⟂⇒⇔⟹⟺→:", "+−±·×∧∨∪∩∘"
_LIMITS = ("max", "min", "sup", "inf", "⋀", "⋁")


class UnknownCommand(ValueError):
    pass


def mathml(latex: str, continues: bool = False) -> ET.Element:
    """If it `continues` a formula, a sign at its start stands between two terms."""
    texts: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        """The converter knows no escapes in text, and rewrites some signs there."""
        texts.append(re.sub(rf"{_ESCAPE}|\\ ", lambda escape: _UNESCAPED.get(escape[0], " "), match[2]))
        return rf"\{match[1]}{{#{len(texts) - 1}}}"

    root = ET.fromstring(re.sub(r' xmlns="[^"]*"', "", tex2mml(_TEXT.sub(set_aside, latex))))
    for element in root.iter():
        if element.tag == "mtext" and re.fullmatch(r"#\d+", element.text or ""):
            # ziamath draws a hyphen as a rule, and fails on an empty text.
            element.text = texts[int((element.text or "")[1:])].replace("-", "‐") or " "
        elif element.tag in ("mi", "mo"):
            _mend_sign(element)
        elif element.tag == "msub" and element[0].text in _LIMITS:
            element.tag = "munder"
    for row in root.iter("mrow"):
        _open_up_matrices(row)
        _space_out(row, continues and row is root[0])
    return root


def _mend_sign(element: ET.Element) -> None:
    sign = element.text or ""
    if sign.startswith("\\") and len(sign) > 1:
        if not (code := convert_symbol(sign)):
            raise UnknownCommand(sign)
        sign = element.text = chr(int(code, 16))
    if len(sign) != 1:
        return
    if sign == "~":
        sign = element.text = "∼"
    if sign in _OPENING + _CLOSING + _BARS:
        element.tag = "mo"
        element.attrib |= {"lspace": "0", "rspace": "0", "stretchy": element.get("stretchy", "false")}
    elif sign in _RELATIONS + _BINARY + "∀¬,":
        element.tag = "mo"


def _open_up_matrices(row: ET.Element) -> None:
    for left, table, right in zip(row, row[1:], row[2:], strict=False):
        if table.tag == "mtable" and left.text and left.text in _OPENING + _BARS:
            left.set("stretchy", "true")
            right.set("stretchy", "true" if right.text and right.text in _CLOSING + _BARS else "false")
            for cell in table.iter("mtd"):
                cell.insert(0, ET.Element("mspace", width="0.2em"))
                cell.append(ET.Element("mspace", width="0.2em"))


def _space_out(row: ET.Element, continues: bool) -> None:
    """TeX's rule: a sign with nothing to its left but another sign belongs to the term that follows."""
    signs = [(child, child.text or "?" if child.tag == "mo" else "?") for child in row if child.tag != "mspace"]
    for (previous, before), (child, sign) in pairwise([(row, "?" if continues else "("), *signs]):
        is_first = child is signs[0][0]
        if sign in _RELATIONS or (sign in _BINARY and before not in _OPENING + _RELATIONS + _BINARY + ","):
            space = "0.26em" if sign in _RELATIONS else "0.2em"
            child.attrib |= {"lspace": "0" if is_first else space, "rspace": space, "stretchy": "false"}
        elif len(before) > 1 and before.isalpha() and child.tag in ("mi", "msub", "msup"):
            previous.set("rspace", "0.17em")  # between an operator's name and its argument
        elif sign in _BINARY + "∀¬,":
            child.attrib |= {"lspace": "0", "rspace": {",": "0.17em", "∀": "0.1em"}.get(sign, "0")}
