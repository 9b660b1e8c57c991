"""A first reading of a table that no param describes yet: which columns are labels, and of which lists."""

import re
from collections.abc import Collection, Mapping

from saddlepoint.model.importing.request import Role
from saddlepoint.model.language.tokens import OPERATOR_WORDS, STATEMENT_WORDS
from saddlepoint.model.tables.cells import Sheet, folded
from saddlepoint.model.tables.label_columns import columns_of_words
from saddlepoint.model.tables.numbers import is_number


def guessed_roles(sheet: Sheet) -> dict[int, Role]:
    """Labels lead, until they tell the rows apart. Words after that are notes, unless there are no numbers."""
    body, width = sheet.rows[1:], len(sheet.rows[0])
    numeric = [any(is_number(row[column]) for row in body[:200]) for column in range(width)]
    if numeric[0] and not all(row[0].isdigit() for row in body) and (words := columns_of_words(sheet)):
        return {number: "labels" if at in words else "values" for at, number in enumerate(sheet.column_numbers)}
    count = min(1, width - 1)
    while count < width - 1 and (
        len({tuple(row[:count]) for row in body}) < len(body) or (not numeric[count] and any(numeric[count:]))
    ):
        if numeric[count] and not all(row[count].isdigit() for row in body):
            break
        count += 1
    has_numbers = any(numeric[count:])
    return {
        number: "labels" if column < count else "values" if numeric[column] or not has_numbers else "unused"
        for column, number in enumerate(sheet.column_numbers)
    }


def guessed_sets(
    sheet: Sheet, roles: Mapping[int, Role], known: Mapping[str, list[str]], taken: Collection[str]
) -> list[str]:
    """For each index, the list that holds most of its labels, or else a name for a new one."""
    columns = list(enumerate(sheet.column_numbers))
    axes = [(sheet.rows[0][at], [row[at] for row in sheet.rows[1:]]) for at, n in columns if roles[n] == "labels"]
    headings = [sheet.rows[0][at] for at, number in columns if roles[number] == "values"]
    axes += [("Columns", headings)] if len(headings) > 1 else []
    names: list[str] = []
    for heading, labels in axes:
        found = set(map(folded, set(labels)))
        shared = {name: len(found & set(map(folded, elements))) for name, elements in known.items()}
        best = max(shared, key=lambda name: (shared[name], -len(known[name])), default="")
        own = identifier(heading, "Rows")
        own = own[0].upper() + own[1:]
        empty = next((name for name in known if not known[name] and name in (own, f"{own}s")), "")
        names.append(best if 2 * shared.get(best, 0) > len(found) else empty or unused(own, {*taken, *names}))
    return names


def identifier(words: str, otherwise: str) -> str:
    name = "_".join(re.findall(r"\w+", re.sub(r"[\[(].*", "", words))[:3])
    return name if name.isidentifier() else otherwise


def unused(name: str, taken: Collection[str]) -> str:
    tries = (name if count == 1 else f"{name}{count}" for count in range(1, len(taken) + 3))
    return next(tried for tried in tries if tried not in taken and tried not in OPERATOR_WORDS + STATEMENT_WORDS)
