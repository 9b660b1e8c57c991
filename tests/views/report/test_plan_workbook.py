"""A plan goes back in the shape of the tables that came in."""

import io

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import Result, Status, Table
from saddlepoint.views.report.plan_workbook import write_plan
from saddlepoint.views.report.table_shapes import find_shapes

INDEX = Index((Axis("Sites", ("A", "B")), Axis("Towns", ("x", "=y"))))
SHIP = Table("ship", "Sent [t]", "decision", INDEX, np.array([1.0, 2, 3, 4]))
MODEL = 'set Sites = {A, B}\nset Towns = {x, "=y"}\nparam haul[Sites, Towns] = table("haul.csv")\n'


def sheets_of(tables, shapes=()):
    data = write_plan(Result(Status.OPTIMAL, "Done.", values=tuple(tables)), None, shapes)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names[1:]}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("EUR,x,=y\nA,1,1\nB,1,1", [["Sent (t)", "x", "=y"], ["A", 1, 2], ["B", 3, 4]]),
        ("EUR,B,A\nx,1,1\n=y,1,1", [["Sent (t)", "B", "A"], ["x", 3, 1], ["=y", 4, 2]]),
        (
            "To,From,Cost\nx,A,1\nx,B,1\n=y,A,1\n=y,B,1",
            [["To", "From", "Sent (t)"], ["x", "A", 1], ["x", "B", 3], ["=y", "A", 2], ["=y", "B", 4]],
        ),
    ],
)
def test_the_plan_follows_the_files_orientation_order_and_headings(table, expected):
    shapes = find_shapes(Source(MODEL, files={"haul.csv": table.encode()}))
    assert list(sheets_of([SHIP], shapes).values()) == [expected]


def test_without_a_file_tables_are_wide_and_sheets_get_lawful_names():
    twins = [Table(name, "In/out: " + "long " * 9, "decision", INDEX, SHIP.values) for name in "ab"]
    sheets = sheets_of(twins)
    assert list(sheets) == ["In out long long long long long", "In out long long long long lo 2"]
    assert [rows[1:] for rows in sheets.values()] == [[["A", 1, 2], ["B", 3, 4]]] * 2
