"""Every template through its own workbook: as it is, renamed, with more rows and with fewer."""

import zipfile
from functools import cache

import pytest
from support.workbooks import read_sheets, write_sheets

from saddlepoint.model.authoring.templates import open_model, templates
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.importing.my_data import write_workbook
from saddlepoint.model.importing.targets import inputs_of
from saddlepoint.model.importing.unattended import with_data
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers import engine

NAMES = [template.name for template in templates()]
WITH_LISTS = [name for name in NAMES if "\nset " in open_model(name).text]


def solved(source):
    return public(engine.solve(Job(source)))


@cache
def own_answer(name):
    return solved(open_model(name))


class Book:
    """A template's workbook, edited by label on every sheet."""

    def __init__(self, name, folder):
        self.source, self.path = open_model(name), folder / "inputs.xlsx"
        write_workbook(self.source, self.path)
        self.sheets, self.inputs = read_sheets(self.path), inputs_of(self.source)
        lists = (name for name, target in self.inputs.targets.items() if target.kind == "list")
        self.lists = {name: self.inputs.elements[name] for name in lists}

    def pages(self):
        """The rows of each sheet, the list that runs down it, and the one across."""
        for title, rows in self.sheets.items():
            if title in self.lists:
                yield rows, title, None
            elif title in self.inputs.targets:
                yield rows, *self.inputs.targets[title].over

    def rename(self):
        labels = dict.fromkeys(part for keys in self.lists.values() for key in keys for part in key)
        new = {label: f"Ort {place} ü" for place, label in enumerate(labels)}
        for rows, down, across in self.pages():
            for row in rows[1:]:
                width = self.inputs.width(down)
                row[:width] = [new[label] for label in row[:width]]
            if across:
                rows[0][1:] = [new[label] for label in rows[0][1:]]

    def grow(self):
        """Each list's first element gets a twin. Shares and correlations stay what they must be."""
        firsts = {keys[0][0]: f"New {name}" for name, keys in self.lists.items() if len(keys[0]) == 1}
        for rows, down, across in self.pages():
            width = self.inputs.width(down)
            is_shares = [sum(row[at] for row in rows[1:]) == pytest.approx(1) for at in range(width, len(rows[0]))]
            if across:
                for row in rows:
                    row.append(f"New {across}" if row is rows[0] else row[1])
            twins = rows[1:2] if width == 1 else [row for row in rows[1:] if firsts.keys() & row[:width]]
            for row in twins:
                labels = [f"New {down}"] if width == 1 else [firsts.get(label, label) for label in row[:width]]
                values = (
                    row[width:]
                    if across
                    else [0 if share else v for share, v in zip(is_shares, row[width:], strict=True)]
                )
                rows.append([*labels, *values])

    def shrink(self):
        """Each list loses its last element, with the tuples that hold it."""
        last = {name: keys[-1][0] for name, keys in self.lists.items() if len(keys[0]) == 1}
        for rows, down, across in self.pages():
            width = self.inputs.width(down)
            shares = [at for at in range(width, len(rows[0])) if sum(row[at] for row in rows[1:]) == pytest.approx(1)]
            for at in () if across else shares:
                rows[1][at] += rows[-1][at]
            gone = {last[down]} if width == 1 else set(last.values())
            rows[1:] = [row for row in rows[1:] if not gone.intersection(row[:width])]
            for row in rows if across else ():
                row.pop()

    def outcome(self):
        return with_data(self.source, write_sheets(self.path, **self.sheets))


def assert_same_answer(answer, name):
    own = own_answer(name)
    assert (answer["status"], answer["objective"]) == (own["status"], pytest.approx(own["objective"]))
    assert list(answer["values"].values()) == pytest.approx(list(own["values"].values()), rel=1e-4, abs=1e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_an_untouched_workbook_gives_the_same_answer_and_drops_nothing(name, tmp_path):
    book = Book(name, tmp_path)
    outcome = with_data(book.source, book.path)
    assert outcome.notes == ()
    assert inputs_of(outcome.source).values == book.inputs.values
    assert_same_answer(solved(outcome.source), name)


@pytest.mark.sweep
@pytest.mark.parametrize("name", WITH_LISTS)
def test_other_labels_give_the_same_answer(name, tmp_path):
    book = Book(name, tmp_path)
    book.rename()
    source = book.outcome().source
    assert all(str(key[0]).startswith("Ort") for name in book.lists for key in inputs_of(source).elements[name])
    assert_same_answer(solved(source), name)


@pytest.mark.sweep
@pytest.mark.parametrize("edit", [Book.grow, Book.shrink])
@pytest.mark.parametrize("name", WITH_LISTS)
def test_more_rows_and_fewer_are_solved(name, edit, tmp_path):
    book = Book(name, tmp_path)
    edit(book)
    source = book.outcome().source
    for rows, down, _ in book.pages():
        assert len(inputs_of(source).elements[down]) == len(rows) - 1
    answer = solved(source)
    assert answer["status"] in (own_answer(name)["status"], "infeasible"), answer["message"]


@pytest.mark.parametrize(
    ("sheet", "row", "column", "said"),
    [
        ("Sites", 2, 1, "B3 of sheet `Sites`"),
        ("haul", 1, 3, "D2 of sheet `haul`"),
        ("Numbers", 1, 1, "B2 of sheet `Num"),
    ],
)
def test_an_empty_cell_is_named_and_is_never_a_zero(sheet, row, column, said, tmp_path):
    book = Book("depots", tmp_path)
    book.sheets[sheet][row][column] = None
    with pytest.raises(InputError, match=said):
        book.outcome()


def test_a_label_that_one_sheet_lacks_is_named(tmp_path):
    book = Book("depots", tmp_path)
    book.sheets["Sites"].append(["West", 300, 20])
    with pytest.raises(InputError, match="no value of `haul` for `West`"):
        book.outcome()


def test_awkward_labels_and_shapes_come_back_exactly(tmp_path):
    source = Source("""
set Codes = {"=1+1", "010", "a \\"b\\""}
set History = 1..2
set Arcs = {(p, q), (q, p)}
param kind[Codes] = ["x", "@y", "x"]
param most[Codes] = [inf, 0.1, -3e-7] "Cost [EUR]"
param other[Codes] = [1, 2, 3] "Cost [USD]"
param cube[Codes, History, History] = [[[1, 2], [3, 4]], [[5, 6], [7, 8]], [[9, 10], [11, 12]]]
param flow[Arcs, History] = [[1, 2], [3, 4]]
param loose[1..2] = [5, 6]
param single = 2
var x >= 0
""")
    write_workbook(source, tmp_path / "a.xlsx")
    assert inputs_of(with_data(source, tmp_path / "a.xlsx").source).values == inputs_of(source).values
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")


def test_a_missing_number_is_an_empty_cell_to_fill_in(tmp_path):
    source = Source('set S = {a, b}\nparam p[S] = [1, missing]\nvar x >= p["b"]\nminimize z: x\n')
    write_workbook(source, tmp_path / "a.xlsx")
    sheets = read_sheets(tmp_path / "a.xlsx")
    assert sheets["S"] == [["S", "p"], ["a", 1], ["b", None]]
    sheets["S"][2][1] = 7
    assert solved(with_data(source, write_sheets(tmp_path / "a.xlsx", **sheets)).source)["objective"] == 7


def test_a_table_that_cannot_be_read_is_not_written_as_empty(tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        write_workbook(Source('set S\nparam p[S] = table("gone.csv")', folder=tmp_path), tmp_path / "a.xlsx")
