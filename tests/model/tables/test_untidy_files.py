"""Each way in which people save a table, on wide and long CSV and on xlsx, gives what the clean file gives."""

import csv
import io
import unicodedata
import zipfile
from datetime import date

import openpyxl
import pytest
from support.models import faults, lets, solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.tables import archive

READ = 'param p[A, B] = table("t.csv"{keys})\nlet v[a in A, b in B] = p[a, b]\nvar z'
GIVEN, OPEN = 'set A = {north, süd}\nset B = {"2024-01-31", "2024-02-29"}\n', "set A\nset B\n"
CLEAN = {"sites": ("north", "süd"), "days": ("2024-01-31", "2024-02-29"), "cells": (1.5, 0.25, -3, 1234567)}
VALUES = {
    "v[north,2024-01-31]": 1.5,
    "v[north,2024-02-29]": 0.25,
    "v[süd,2024-01-31]": -3,
    "v[süd,2024-02-29]": 1234567,
}
everywhere = pytest.mark.parametrize("shape", ["wide csv", "long csv", "wide xlsx", "long xlsx"])


def saved(shape, arrange=list, encoding="utf-8", lead="", delimiter=",", end="\n", **content):
    sites, days, cells = (CLEAN | content).values()
    if "wide" in shape:
        rows = [["site", *days], [sites[0], *cells[:2]], [sites[1], *cells[2:]]]
    else:
        rows = [["site", "day", "cost"], *([sites[k // 2], days[k % 2], cell] for k, cell in enumerate(cells))]
    if "xlsx" in shape:
        return workbook(Sheet=arrange(rows))
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(arrange(rows))
    return (lead + text.getvalue()).encode(encoding)


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def read(data, sets=GIVEN, keys=""):
    return lets(sets + READ.format(keys=keys), t=data)


def refusal(data, sets=GIVEN, keys=""):
    (message,) = faults(sets + READ.format(keys=keys), t=data)
    return message


SAVING = {
    **{name: {"encoding": name} for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850")},
    "CRLF": {"end": "\r\n"},
    "CR": {"end": "\r"},
    "semicolons": {"delimiter": ";"},
    "tabs": {"delimiter": "\t"},
    "sep line": {"delimiter": ";", "lead": "sep=;\n"},
}
FORMS = {
    "clean": {},
    "decimal commas": {"cells": ("1,5", "0,25", "-3", "1.234.567"), "delimiter": ";"},
    "thousands": {"cells": (1.5, 0.25, -3, "1,234,567")},
    "spaced thousands": {"cells": (1.5, 0.25, -3, "1\u202f234\u00a0567")},
    "currency": {"cells": ("€1.50", "0.25 €", "-€3", "EUR 1'234'567")},
    "percent": {"cells": ("150%", "25 %", -3, 1234567)},
    "Unicode minus": {"cells": (1.5, 0.25, "−3", 1234567)},
    "numbers as text": {"cells": (" 1.5", "0.25 ", "'-3", "1234567")},
    "title": {"arrange": lambda rows: [["Costs, by site"], ["Exported:", "Monday"], [], *rows]},
    "empty rows": {"arrange": lambda rows: [[], *(line for row in rows for line in (row, [None] * 3))]},
    "empty columns": {"arrange": lambda rows: [[None, row[0], None, *row[1:], None] for row in rows]},
    "notes": {"arrange": lambda rows: [*rows, [], ["All figures are provisional"], ["Source: Finance"]]},
    "rows in another order": {"arrange": lambda rows: [rows[0], *rows[:0:-1]]},
    "dates in another order": {"days": CLEAN["days"][::-1], "cells": (0.25, 1.5, 1234567, -3)},
    "Unicode form": {"sites": ("north", unicodedata.normalize("NFD", "süd"))},
    "stray spaces": {"sites": (" north\u00a0", "süd \u200b")},
    "date cells": {"days": (date(2024, 1, 31), date(2024, 2, 29))},
    "day first": {"days": ("31.01.2024", "29.2.2024")},
    "month first": {"days": ("1/31/2024", "2/29/24")},
    "month names": {"days": ("31-Jan-24", "February 29, 2024")},
}


@pytest.mark.parametrize("shape", ["wide csv", "long csv"])
@pytest.mark.parametrize("form", SAVING)
def test_any_encoding_line_end_and_separator(shape, form):
    assert read(saved(shape, **SAVING[form])) == VALUES


@everywhere
@pytest.mark.parametrize("form", FORMS)
def test_an_untidy_table_reads_as_the_clean_one(shape, form):
    data = saved(shape, **FORMS[form])
    assert read(data) == read(data, OPEN) == VALUES


@everywhere
def test_columns_in_another_order(shape):
    assert read(saved(shape, arrange=lambda rows: [row[::-1] for row in rows])) == VALUES


@everywhere
def test_labels_in_another_case(shape):
    assert read(saved(shape, sites=("NORTH", "Süd"))) == VALUES


@everywhere
@pytest.mark.parametrize(
    ("cell", "cause"), [("1,234", "two ways"), (None, "is empty"), ("n/a", "not read as a number"), ("1e999", "large")]
)
def test_a_doubtful_cell_is_named(shape, cell, cause):
    message = refusal(saved(shape, cells=(cell, 2, 3, 4)))
    places = {"wide csv": "row 2, column 2", "long csv": "row 2, column 3", "wide xlsx": "B2", "long xlsx": "C2"}
    assert cause in message and places[shape] in message


@everywhere
def test_a_repeated_row_is_named(shape):
    assert "a second time" in refusal(saved(shape, arrange=lambda rows: [*rows, rows[1]]))


@everywhere
def test_a_label_without_values_is_no_note(shape):
    assert "is empty" in refusal(saved(shape, arrange=lambda rows: [*rows, [], ["New York"]]), OPEN)


@everywhere
def test_the_user_settles_what_is_ambiguous(shape):
    data = saved(shape, cells=("1,234", 2, 3, 4), days=("01/02/2024", "02/01/2024"))
    sets = 'set A = {north, süd}\nset B = {"2024-01-02", "2024-02-01"}\n'
    assert "could change places" in refusal(data, sets)
    assert read(data, sets, ', dates = "dmy", decimal = "."')["v[north,2024-02-01]"] == 1234


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_default_does_not_hide_an_error_or_a_formula_without_a_value(cell):
    assert f"holds `{cell}`" in refusal(saved("wide xlsx", cells=(cell, 2, 3, 4)), keys=", default = 0")


def test_sheet_and_columns_can_be_named():
    rows = [["note", "x", "site", "y"], ["new", 1.234, "north", 2], ["old", 3, "süd", 4]]
    data = workbook(Other=[["a", "b"], ["c", 1]], Costs=rows)
    assert read(data, OPEN, ', sheet = "costs", labels = "site", columns = ["x"]') == {
        "v[north,x]": 1.234,
        "v[süd,x]": 3,
    }
    assert "did you mean `Costs`" in refusal(data, OPEN, ', sheet = "Cost"')


def test_a_code_page_is_found_by_the_labels_or_asked_for():
    data = "site,x\nМосква,1\nКиев,2".encode("cp1251")
    assert read(data, "set A = {Москва, Киев}\nset B = {x}\n") == {"v[Москва,x]": 1, "v[Киев,x]": 2}
    assert "name its code page" in refusal(data, OPEN)


def test_prev_follows_the_calendar():
    model = 'set T\nparam p[T] = table("t.csv")\nlet rise[t in T if t != first(T)] = p[t] - p[prev(t)]'
    assert lets(model, t=b"month,p\nFeb 2024,5\nJan 2024,2\n") == {"rise[2024-02]": 3}


def test_an_absurd_workbook_is_refused(monkeypatch):
    book, far = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(far)
    assert "spans more than" in refusal(far.getvalue())
    monkeypatch.setattr(archive, "MOST_UNPACKED", 1000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    assert "unpacks to more than" in refusal(far.getvalue())


def test_set_takes_a_workbook(tmp_path):
    (tmp_path / "next.xlsx").write_bytes(workbook(Sheet=[["shop", "crates"], ["b", 4], ["a", 3]]))
    model = "set S = {a, b}\nparam demand[S] = 0\nvar x[s in S] >= demand[s]\nminimize z: sum(x[s] for s in S)"
    assert solved(model, settings=[f"demand=@{tmp_path / 'next.xlsx'}"])["objective"] == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_model_file_from_a_word_processor(tmp_path, encoding):
    (tmp_path / "m.saddle").write_bytes('title “Café”\r\nlet\u00a0v = 2 × 3 – 1 "Größe”\r\n'.encode(encoding))
    assert lets(Source.from_path(tmp_path / "m.saddle").text) == {"v": 5}
