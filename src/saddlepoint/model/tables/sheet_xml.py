"""The cells of an xlsx or ods sheet that have no value, which the library reads as empty ones or as zeros."""

import io
import re
from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from saddlepoint.model.tables.cells import Hidden, column_number

_WORTH_READING = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[\s>/]""")
_CELL = re.compile(r"([A-Z]+)(\d+)")
_CELLS = r"[A-Z]+\d+(?:[:,+][A-Z]+\d+)+"
_SUM = re.compile(rf"(?:SUM\(|SUBTOTAL\(1?0?9,){_CELLS}\)|\+?{_CELLS}")
_STATISTIC = re.compile(rf"(?:_xlfn\.)?(?:MIN|MAX|MEDIAN|AVERAGE|COUNTA?|(?:STDEV|VAR)\.?[PS]?)\({_CELLS}\)")
_MOST_REPEATS = 1_000  # of one faulty cell that are marked; the first is enough to stop the model


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _rows(part: bytes, tag: str) -> Iterator[tuple[str, Element]]:
    """Each row, with the name of the ods table that it stands in."""
    title = ""
    for event, element in iterparse(io.BytesIO(part), ("start", "end")):
        if event == "start" and _local(element.tag) == "table":
            title = _attributes(element).get("name", "")
        elif event == "end" and _local(element.tag) == tag:
            yield title, element
            element.clear()


def _attributes(element: Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.attrib.items()}


def inspect_xlsx(part: bytes, awaits_calculation: bool) -> Hidden:
    """A program that cannot calculate writes 0 for each formula, and asks for calculation on opening."""
    hidden, row = Hidden(), 0
    for _, cells in _rows(part, "row") if _WORTH_READING.search(part) else ():
        row, column = int(cells.get("r", row + 1)), 0
        for cell in cells:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_number(letters) if letters else column + 1
            inner = {_local(child.tag): child.text or "" for child in cell}
            value, is_text = inner.get("v", ""), cell.get("t") in ("str", "inlineStr")
            if cell.get("t") == "e":
                hidden.blanks[row - 1, column - 1] = value or "#N/A"
            elif "f" in inner and ((awaits_calculation and value in ("", "0")) or not (value or is_text)):
                hidden.blanks[row - 1, column - 1] = f"={inner['f'] or '…'}"
            elif formula := inner.get("f"):
                _mark_summary(hidden, formula.replace("$", "").replace(" ", ""), row, column)
    return hidden


def _mark_summary(hidden: Hidden, formula: str, row: int, column: int) -> None:
    is_sum = bool(_SUM.fullmatch(formula))
    if not is_sum and not _STATISTIC.fullmatch(formula):
        return
    cells = _CELL.findall(formula)
    if all(column_number(letters) == column for letters, _ in cells):
        (hidden.sums if is_sum else hidden.statistics).add(row)
    elif is_sum and all(int(number) == row for _, number in cells):
        hidden.sums_across.add(column)


def inspect_ods(part: bytes, wanted: str) -> Hidden:
    hidden, row = Hidden(), 0
    is_worth_reading = any(word in part for word in (b"formula=", b'"error"', b"rows-spanned"))
    for title, cells in _rows(part, "table-row") if is_worth_reading else ():
        height, column = int(_attributes(cells).get("number-rows-repeated", 1)), 0
        for cell in cells if title == wanted else ():
            given, text = _attributes(cell), "".join(cell.itertext()).strip()
            width, formula = int(given.get("number-columns-repeated", 1)), given.get("formula", "")
            is_error = "error" in cell.attrib.values() or (bool(formula) and text.startswith(("#", "Err:")))
            has_value = len(cell) or any(key.endswith("value") for key in given)
            if is_error or (formula and not has_value):
                rows, columns = range(row, row + height), range(column, column + width)
                for spot in product(rows[:_MOST_REPEATS], columns[:_MOST_REPEATS]):
                    hidden.blanks[spot] = text or "=" + formula.partition("=")[2]
            if (span := int(given.get("number-rows-spanned", 1))) > 1 and given.get(
                "number-columns-spanned", "1"
            ) == "1":
                hidden.merged.append(((row, column), (row + span - 1, column)))
            column += width
        row += height if title == wanted else 0
    return hidden
