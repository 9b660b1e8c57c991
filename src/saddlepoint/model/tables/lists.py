"""A table read for its labels alone, as the elements of a set."""

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.tables.cells import Sheet
from saddlepoint.model.tables.entries import Entries
from saddlepoint.model.tables.headings import column_named, columns_headed, find_column, heads_labels
from saddlepoint.model.tables.label_columns import columns_of_words
from saddlepoint.model.tables.layout import labels_at
from saddlepoint.model.tables.options import Options


def list_entries(sheet: Sheet, name: str, options: Options) -> Entries:
    if sheet.doubt:
        raise fault(sheet.doubt)
    headings = [*options.labels, *options.columns, *filter(None, [options.column])]
    sheet = sheet.with_columns([column_named(sheet, heading) for heading in headings] or _columns(sheet, name, options))
    if not headings and not columns_headed(sheet, name):
        sheet = sheet.noting(f"Row {sheet.row_numbers[0]}, `{', '.join(sheet.rows[0])}`, is read as the header.")
    rows, columns = [at for at, row in enumerate(sheet.rows) if at and any(row)], list(range(len(sheet.rows[0])))
    if not rows:
        raise fault(f"{sheet.place(0, 0)} has no labels below it; fill them in, or name another column.")
    labels = [labels_at(sheet, [(row, column) for row in rows]) for column in columns]
    if len(columns) > 1 and (repeats := len(rows) - len(set(zip(*labels, strict=True)))):
        advice = "parallel lines need an id column"
        sheet = sheet.noting(f"Left out {counted(repeats, 'row')} with the same labels as an earlier one; {advice}.")
    return Entries(sheet, [len(columns)], labels, [(row, 0) for row in rows], columns, options)


def _columns(sheet: Sheet, name: str, options: Options) -> list[int]:
    """The one headed like the set, or else all if all hold labels, or else a first that alone does."""
    if len(headed := columns_headed(sheet, name)) == 1:
        return headed
    chosen = {find_column(sheet, heading) for heading, _ in options.where}
    free = [at for at in range(len(sheet.rows[0])) if at not in chosen] or [0]
    words = columns_of_words(sheet)
    naming = [at for at in free if at in words or heads_labels(sheet.rows[0][at])]
    if len(free) == 1 or naming in (free, free[:1]):
        return naming or free
    mend = f'name them, as in `labels = ["{sheet.rows[0][free[0]]}"]`'
    raise fault(f"{sheet.title} has several columns that could hold the elements of `{name}`; {mend}.")
