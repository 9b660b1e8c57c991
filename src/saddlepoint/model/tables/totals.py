"""Rows and columns that only sum the others, which would otherwise count as one more town."""

import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.tables.cells import Exact, Sheet, folded, letters
from saddlepoint.model.tables.numbers import decimal_mark, is_number, is_word, number_in
from saddlepoint.model.tables.pivots import find_groups
from saddlepoint.model.tables.summaries import find_subtotals, is_called_statistic

_SUMS = (
    "(?:sub|sous|grand|del)?[- ]?tota(?:ls?|l[ei]|les|ux|al|is|lt)|sum|(?:zwischen|gesamt|end|del)?summ[ea]|gesamt|"
    "insgesamt|(?:gesamt|teil)ergebnis|somm[ea]|soma|suma|razem|ogółem|łącznie|celkem|součet|spolu|összesen|"
    "yhteensä|i alt|toplam|ukupno|skupaj|kokku|итого?|всего|сумма|разом|всього|общо|σύνολο|jumlah|tổng|"
    'المجموع|الإجمالي|סה"כ|कुल'
)
_FAR_EASTERN = "合計|合计|総計|总计|總計|小計|小计|集計|汇总|总和|합계|총계|소계|รวม"
_QUALIFIERS = "général|general|geral|generale|complessivo|genel|ara|общий|cộng|końcowa|eind"
_MEANS = "average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|media|média|gemiddelde|среднее|平均|평균"
_VAGUE = (
    "all|overall|combined|together|everything|alle[s]?|ergebnis|zusammen|ensemble|tous|toutes|tod[oa]s|tutt[ie]|som|"
    "(?:sub|g)?(?:tot|ttl|totl)|ges|cumul(?:ative|ated|é|ée|ato)?|kumuliert|ac+umulado|wszystkie|все|計|计|계|σ|∑"
)
_PARTIAL = re.compile(r"\b(?:sub|sous|zwischen|teil|del|ara)[- ]?(?:tot|sum|erg|top)|小計|小计|소계")
_TOTAL = re.compile(rf"(?:(?:{_QUALIFIERS}) ?)?(?:{_SUMS}|{_FAR_EASTERN})(?: (?:{_QUALIFIERS}))?\W*")
_LIKE_TOTAL = re.compile(rf"\b(?:{_SUMS}|{_MEANS}|{_VAGUE})\b|{_FAR_EASTERN}|\bgesamt|(?:summe|totaal)\b")
_MEAN = re.compile(rf"\b(?:{_MEANS})\b")
_ROUNDING = 1e-2  # printed totals are rounded
_PIVOT_CORNER = re.compile(r"row labels|zeilenbeschriftungen|rijlabels|.*ti(?:qu|ch)et+[ea]s d[ei] .*|行标签|行ラベル")
_FEW = 3  # numbers, whose sum may well turn up by chance
_SAMPLED = 200
_MOST_GROUPED = 5_000  # rows that are searched for groups without a label
_MOST_LEVELS = 50  # earlier totals, from each of which a total may run
_MEND = 'write `totals = "drop"` to leave it out, or `totals = "keep"` if it is an item'


def is_called_total(label: str) -> bool:
    text = folded(label)
    return bool(_LIKE_TOTAL.search(text) or _TOTAL.fullmatch(text))


def _numbers(sheet: Sheet, columns: list[int]) -> Floats:
    """Row 0, the header, and whatever is no number count as zero."""
    cells = [[row[at] for at in columns] for row in sheet.rows[1:]]
    texts = (cell for row in cells for cell in row if not isinstance(cell, Exact))
    has_comma = (decimal_mark(texts) or ("," if sheet.page.delimiter == ";" else ".")) == ","
    values = [[0.0] * len(columns), *([number_in(cell, has_comma) or 0.0 for cell in row] for row in cells)]
    return np.nan_to_num(np.array(values, np.float64), posinf=0.0, neginf=0.0).clip(-1e100, 1e100)


def _columns_of_numbers(sheet: Sheet) -> list[int]:
    body = sheet.rows[1:_SAMPLED]
    return [at for at in range(len(sheet.rows[0])) if any(is_number(row[at]) for row in body)]


def _agree(total: Floats, parts: Floats) -> bool:
    """In any one column, as a row of totals may hold a mean price beside a sum of amounts."""
    return bool(((np.abs(total - parts) <= _ROUNDING * np.abs(total)) & (total != 0)).any())


def drop_total_rows(sheet: Sheet, known: frozenset[str], choice: str) -> Sheet:
    """`known` labels are the model's own, and so are items whatever they are called."""
    numeric = _columns_of_numbers(sheet)
    columns = [at for at in numeric if at] or numeric
    if choice == "keep" or not columns or len(sheet.rows) < 3:
        return sheet
    naming = [at for at in range(columns[-1]) if at not in columns or not is_number(sheet.rows[-1][at])]
    naming = naming or [at for at in range(len(sheet.rows[0])) if at not in columns]
    suspects = _suspects(sheet, [at for at in naming if at not in columns], known)
    if not suspects and not sheet.page.statistics and (len(sheet.rows) > _MOST_GROUPED or not naming):
        return sheet
    values = _numbers(sheet, columns)
    statistics = _find_statistics(sheet, suspects, known)
    suspects = {at: label for at, label in suspects.items() if at not in statistics}
    items = [at for at in range(1, len(sheet.rows)) if at not in suspects and at not in statistics]
    groups, is_sure = _unnamed_totals(sheet, values, items, suspects, known)
    dropped = groups if is_sure or choice == "drop" else set()
    items = [at for at in items if at not in dropped]
    dropped = dropped | _adding_up(values, items, suspects)
    named = [at for at in suspects if at not in dropped and is_called_total(suspects[at])]
    ends_in_sum = not dropped and len(items) > _FEW and (values[items[-1]] == values[items[:-1]].sum(axis=0)).all()
    if choice == "drop":
        dropped |= {at for at, label in suspects.items() if is_called_total(label)}
        if ends_in_sum and values[items[-1]].any() and folded(_label(sheet, items[-1])) not in known:
            dropped.add(items[-1])
    elif groups - dropped:
        sheet = sheet.doubting(f"{_row(sheet, min(groups))} equals the sum of its neighbours; {_MEND}.")
    elif named and items and (named[-1] > items[-1] or dropped) and _may_be_total(values, named[-1], items):
        sheet = sheet.doubting(f"{_row(sheet, named[-1])} is called a total but is not the sum of the others; {_MEND}.")
    elif named:
        number, label = sheet.row_numbers[named[0]], suspects[named[0]]
        sheet = sheet.noting(f"Row {number}, `{label}`, is not the sum of the others and is read as an item.")
    elif ends_in_sum:
        number, label = sheet.row_numbers[items[-1]], _label(sheet, items[-1])
        sheet = sheet.noting(f"Row {number}, `{label}`, equals the sum of the others but is read as an item.")
    statistics = [
        at for at in statistics if at > min(dropped, default=at) or sheet.row_numbers[at] in sheet.page.statistics
    ]
    remarks = [f"Row {sheet.row_numbers[at]}, `{_label(sheet, at)}`, is left out as a statistic." for at in statistics]
    if not dropped or len(dropped) == len(sheet.rows) - 1:
        return sheet.noting(*remarks).without_rows(statistics) if statistics else sheet
    sheet = _check_below_total(sheet, values, [at for at in items if at not in dropped], dropped, known)
    sheet, titles = sheet.noting(_describe(sheet, sorted(dropped), suspects)), _group_titles(sheet, dropped, known)
    if titles:
        sheet = sheet.noting(
            f"Rows {listed([sheet.row_numbers[at] for at in titles])} are left out as titles of groups."
        )
    return sheet.noting(*remarks).without_rows({*dropped, *titles, *statistics})


def _find_statistics(sheet: Sheet, suspects: dict[int, str], known: frozenset[str]) -> list[int]:
    """Among the last rows. Max may be a person, so his name counts only below a total."""
    found, first_total = [], len(sheet.rows)
    for at in range(len(sheet.rows) - 1, 2, -1):
        label = _label(sheet, at)
        is_formula = sheet.row_numbers[at] in sheet.page.statistics and sheet.row_numbers[at] not in sheet.page.sums
        is_named = is_called_statistic(label) and at > min(suspects, default=at)
        if folded(label) not in known and (is_named or (is_formula and at not in suspects)):
            found.append(at)
        elif at in suspects:
            first_total = at
        else:
            break
    return [row for row in found[::-1] if row > first_total or sheet.row_numbers[row] in sheet.page.statistics]


def _check_below_total(
    sheet: Sheet, values: Floats, items: list[int], totals: set[int], known: frozenset[str]
) -> Sheet:
    """What follows the grand total is not part of it, and so is hardly an item."""
    sums = [at for at in totals if not _MEAN.search(folded(_label(sheet, at)))]
    total = max(sums) if sums else min(totals)
    above, below = items[: bisect_left(items, total)], items[bisect_left(items, total) :]
    strangers = [at for at in below if folded(_label(sheet, at)) not in known]
    if len(above) < 2 or not strangers or _PARTIAL.search(folded(_label(sheet, total))):
        return sheet
    whole = values[above].sum(axis=0) if sums else values[above].mean(axis=0)
    heads_group = len(below) > 1 and _agree(values[total], values[below].sum(axis=0))
    if heads_group or not _agree(values[total], whole):
        return sheet
    number = sheet.row_numbers[total]
    mend = f"write `last = {number}` to leave it out, or delete row {number} if it is an item"
    return sheet.doubting(f"{_row(sheet, strangers[0])} stands below the total; {mend}.")


def _group_titles(sheet: Sheet, totals: set[int], known: frozenset[str]) -> list[int]:
    """A name alone in its row is a title if every run between subtotals begins with one."""
    starts = [at for at in range(1, len(sheet.rows)) if at not in totals and (at == 1 or at - 1 in totals)]
    are_titles = all(not any(sheet.rows[at][1:]) and folded(sheet.rows[at][0]) not in known for at in starts)
    return starts if len(starts) > 1 and are_titles else []


def _may_be_total(values: Floats, row: int, items: list[int]) -> bool:
    """A firm that is called Total is, as a rule, no larger than every other."""
    column = np.abs(values[items]).sum(axis=0).argmax()
    return bool(values[row, column] == 0 or abs(values[row, column]) > np.abs(values[items, column]).max())


def _label(sheet: Sheet, row: int) -> str:
    return next(filter(is_word, sheet.rows[row]), "")


def _row(sheet: Sheet, row: int) -> str:
    return f"row {sheet.row_numbers[row]} of {sheet.title}, `{_label(sheet, row)}`,"


def _describe(sheet: Sheet, rows: list[int], suspects: dict[int, str]) -> str:
    labels = [suspects.get(at) or _label(sheet, at) for at in rows]
    if len(rows) == 1:
        return f"Row {sheet.row_numbers[rows[0]]}{f', `{labels[0]}`,' if labels[0] else ''} is left out as a total."
    names = [
        f"{sheet.row_numbers[at]}{f' (`{label}`)' if label else ''}" for at, label in zip(rows, labels, strict=True)
    ]
    return f"Rows {listed(names)} are left out as totals."


def _suspects(sheet: Sheet, naming: list[int], known: frozenset[str]) -> dict[int, str]:
    """The rows that are called a total, lack a label, or hold a formula that sums their column."""
    labels = {row[at] for row in sheet.rows[1:] for at in naming}
    called = {label for label in labels if is_called_total(label) and folded(label) not in known}
    mostly_filled = [at for at in naming if 2 * sum(bool(row[at]) for row in sheet.rows[1:]) >= len(sheet.rows)]
    found = {}
    for place, row in enumerate(sheet.rows[1:], 1) if called or "" in labels or sheet.page.sums else ():
        if label := next((row[at] for at in naming if row[at] in called), ""):
            found[place] = label
        elif any(not row[at] for at in mostly_filled[:2] if at < 2) and not _lacks_remark(sheet, place, naming):
            found[place] = ""
        elif sheet.row_numbers[place] in sheet.page.sums and folded(_label(sheet, place)) not in known:
            found[place] = _label(sheet, place)
    return found


def _lacks_remark(sheet: Sheet, row: int, naming: list[int]) -> bool:
    """A row with a first label of its own is an item, though a later cell is empty."""
    label = sheet.rows[row][naming[0]]
    neighbours = [cells[naming[0]] for cells in sheet.rows[row - 1 : row + 2]]
    return bool(label) and neighbours.count(label) == 1


def _adding_up(values: Floats, items: list[int], suspects: dict[int, str]) -> set[int]:
    """Those that sum a run of items next to them, or that share a label and together sum all items."""
    running = np.vstack([np.zeros(values.shape[1]), values[items].cumsum(axis=0)])
    edges = sorted({0, len(items), *(bisect_left(items, at) for at in suspects)})
    found, namesakes = set(), defaultdict(list)
    for row, label in suspects.items():
        namesakes[label].append(row)
        here = bisect_left(items, row)
        near = bisect_left(edges, here)
        others = {0, len(items), *edges[max(0, near - _MOST_LEVELS) : near + _MOST_LEVELS]} - {here}
        runs = [(min(here, edge), max(here, edge)) for edge in others] + [(0, len(items))] * bool(items)
        is_mean, is_plain = bool(_MEAN.search(folded(label))), bool(_TOTAL.fullmatch(folded(label)))
        least = 1 if len(suspects) > 1 and label else 2
        for start, end in runs:
            total = running[end] - running[start]
            if (end - start >= least and _agree(values[row], total / (end - start) if is_mean else total)) or (
                is_plain and len(items) == 1 and (values[row] == total).all()
            ):
                found.add(row)
                break
    for label, rows in namesakes.items():
        if label and len(rows) > 1 and _agree(values[rows].sum(axis=0), running[-1]):
            found.update(rows)
    return found


def _unnamed_totals(
    sheet: Sheet, values: Floats, items: list[int], suspects: dict[int, str], known: frozenset[str]
) -> tuple[set[int], bool]:
    """Rows that only their sums give away, and whether that is beyond chance."""
    labels = [sheet.rows[at][0] for at in items]
    if not 3 <= len(items) <= _MOST_GROUPED or len(set(labels)) < len(labels) / 2 or not all(map(is_word, labels)):
        return set(), False
    heads, least = find_groups(values[items])
    groups = {items[at] for at in heads}
    if not groups or any(folded(sheet.rows[at][0]) in known for at in groups):
        return set(), False
    leaves = values[[at for at in items if at not in groups]]
    if any(_agree(values[at], values[items].sum(axis=0)) for at in suspects):
        return set(), False
    has_grand_total = any(_agree(values[at], leaves.sum(axis=0)) for at in suspects)
    is_varied, columns = len(np.unique(leaves)) > 2, int(leaves.any(axis=0).sum())
    if has_grand_total or (is_varied and len(groups) > 1 and least > 1 and (len(groups) > 2 or columns > 1)):
        return groups, True
    is_suspect = is_varied and least > 1 and (len(groups) > 1 or (columns > 1 and least > 2))
    return (
        (groups, bool(known) or bool(_PIVOT_CORNER.fullmatch(folded(sheet.rows[0][0]))))
        if is_suspect
        else (set(), False)
    )


def _ends_in_sums(sheet: Sheet) -> bool:
    if len(sheet.rows) < _FEW or len(sheet.rows[0]) <= _FEW + 1:
        return False
    top = replace(sheet, rows=sheet.rows[:_SAMPLED])
    values = _numbers(top, list(range(1, len(sheet.rows[0]))))
    adds_up = np.allclose(values[:, -1], values[:, :-1].sum(axis=1), rtol=1e-9, atol=0)
    return bool(adds_up and np.count_nonzero(values[:, :-1]) >= 2 * _FEW)


def drop_summary_columns(sheet: Sheet, known: frozenset[str], choice: str) -> Sheet:
    """From a table that is known to be wide: subtotals, totals, and what follows the grand total."""
    if choice == "keep":
        return sheet
    sheet = drop_total_columns(_drop_subtotal_columns(sheet, known, choice), known, choice, is_wide=True)
    statistics = []
    for at, heading in enumerate(sheet.rows[0]):
        is_beyond = 0 < sheet.total_column < sheet.column_numbers[at]
        if not at or folded(heading) in known:
            continue
        if is_called_statistic(heading) and (is_beyond or is_called_total(heading)):
            statistics.append(at)
        elif is_beyond:
            mend = "name the columns to read with `columns = […]`, or delete the total's column if this is an item"
            sheet = sheet.doubting(f"{sheet.place(0, at)}, `{heading}`, stands after the total; {mend}.")
    return _without_columns(sheet, statistics, "a statistic")


def _drop_subtotal_columns(sheet: Sheet, known: frozenset[str], choice: str) -> Sheet:
    header = sheet.rows[0]
    columns = [at for at in _columns_of_numbers(sheet) if at and not is_called_total(header[at])]
    if len(columns) < _FEW:
        return sheet
    values = _numbers(replace(sheet, rows=sheet.rows[:_SAMPLED]), columns)[1:].T
    by_formula = {place for place, at in enumerate(columns) if sheet.column_numbers[at] in sheet.page.sums_across}
    places, is_sure = find_subtotals(values, by_formula)
    found = [columns[place] for place in places if folded(header[columns[place]]) not in known]
    if found and not is_sure and not choice:
        return sheet.doubting(f"{sheet.place(0, found[0])} heads the sums of the other columns; {_MEND}.")
    if found and all(map(is_called_statistic, header[found[-1] + 1 :])):  # and not the next quarter's months
        sheet = replace(sheet, total_column=sheet.column_numbers[found[-1]])
    return _without_columns(sheet, found, "a total")


def _without_columns(sheet: Sheet, dropped: list[int], kind: str) -> Sheet:
    notes = [
        f"Column {letters(sheet.column_numbers[at])}, `{sheet.rows[0][at]}`, is left out as {kind}." for at in dropped
    ]
    kept = [at for at in range(len(sheet.rows[0])) if at not in dropped]
    return sheet.with_columns(kept).noting(*notes) if dropped else sheet


def drop_total_columns(sheet: Sheet, known: frozenset[str], choice: str, is_wide: bool = False) -> Sheet:
    """`Total cost` may be just the column that is wanted, so it goes only from a table that is known to be wide."""
    header = [folded(cell) for cell in sheet.rows[0]]
    called = [
        at for at, cell in enumerate(header) if at and (is_called_total(cell) if is_wide else _TOTAL.fullmatch(cell))
    ]
    called = [at for at in called if not is_called_statistic(header[at])]
    called = [at for at in called if not {header[at], letters(sheet.column_numbers[at]).lower()} & known]
    if is_wide and not called and choice != "keep" and header[-1] not in known and _ends_in_sums(sheet):
        called = [len(header) - 1]
        if not choice:
            return sheet.doubting(f"{sheet.place(0, called[0])} heads the sums of the other columns; {_MEND}.")
    if choice == "keep" or not called:
        return sheet
    numeric = _columns_of_numbers(sheet)
    values = _numbers(sheet, numeric).T
    others = [at for at in numeric if at not in called]
    parts = values[[numeric.index(at) for at in others]]
    dropped = []
    for column in (at for at in called if at in numeric and others):
        total, here = values[numeric.index(column)], bisect_left(others, column)
        runs = [parts[start:here] for start in range(here - 1)] + [
            parts[here:end] for end in range(here + 2, len(parts) + 1)
        ]
        sums = (run.mean(axis=0) if _MEAN.search(header[column]) else run.sum(axis=0) for run in runs)
        if (is_wide and choice == "drop") or any(np.allclose(total, found, rtol=_ROUNDING, atol=0) for found in sums):
            dropped.append(column)
        elif is_wide and _TOTAL.fullmatch(header[column]):
            place = f"{sheet.place(0, column)} is called a total but its column is not the sum of the others"
            sheet = sheet.doubting(f"{place}; {_MEND}.")
    totals = [at for at in dropped if not _MEAN.search(header[at])] or ([] if sheet.total_column else dropped)
    if totals:
        last, before = totals[-1], parts[: bisect_left(others, totals[-1])]
        is_grand = len(before) > 1 and not _PARTIAL.search(header[last])
        is_grand &= len(totals) == 1 or np.allclose(values[numeric.index(last)], before.sum(axis=0), rtol=_ROUNDING)
        is_named_so = bool(_TOTAL.fullmatch(header[last]) or _MEAN.search(header[last]))  # `Q1 total` is a part
        is_last = all(is_called_statistic(header[at]) for at in others if at > last)
        sheet = replace(sheet, total_column=sheet.column_numbers[last] if is_grand and (is_named_so or is_last) else 0)
    return _without_columns(sheet, dropped, "a total")
