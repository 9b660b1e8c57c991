"""`include`, several columns in one statement, and the result's account of how its tables were read."""

import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.outline import outline
from saddlepoint.model.editing.parts import parts_of
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import public
from saddlepoint.model.runs.result_store import decode, encode
from saddlepoint.solvers import engine
from saddlepoint.views.tables.readings import reading_lines

DATA = 'title "Data"\nset Items\nparam need, cost[Items] = table("items.csv")\nparam extra = 1\n'
MODEL = 'title "Plan"\ninclude "data/items.saddle"\nvar x[i in Items] >= need[i] + extra\n'
MODEL += "minimize total: sum(cost[i] * x[i] for i in Items)\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "items.csv").write_text("Item,Cost,Need\nBread,2,10\nCake,5,3\n")
    (tmp_path / "data" / "items.saddle").write_text(DATA)
    return tmp_path


def solve(text, folder, **more):
    return engine.solve(Job(Source(text, "plan.saddle", folder), **more))


def test_an_included_file_reads_from_its_own_folder(folder):
    result = solve(MODEL, folder)
    assert (result.title, result.objective) == ("Plan", 2 * 11 + 5 * 4)


def test_a_stored_run_needs_no_folder(folder):
    compiled, _ = engine.compile_job(Job(Source(MODEL, folder=folder)))
    assert engine.solve(Job(Source(MODEL, files=compiled.source.files))).objective == 42


def test_files_may_name_each_other(folder):
    (folder / "data" / "items.saddle").write_text(DATA + 'include "../plan.saddle"\ninclude "items.saddle"')
    assert solve(MODEL + 'include "data/../data/items.saddle"', folder).objective == 42


def test_a_file_outside_the_folder_is_not_read(folder):
    (folder / "inner").mkdir()
    result = solve(MODEL.replace("data/", "../data/"), folder / "inner")
    assert len(result.diagnostics) == 1 and "outside the model's folder" in result.message


@pytest.mark.parametrize("line", ["param other = nowhere", "param other = (1"])
def test_a_fault_in_another_file_is_marked_at_the_include(folder, line):
    (folder / "data" / "items.saddle").write_text(DATA + line)
    (fault,) = solve(MODEL, folder).diagnostics
    assert fault.span.line == 2 and fault.span.end < len(MODEL)
    assert fault.text.startswith("in line 5 of `data/items.saddle`, ")


def test_include_is_still_a_name():
    assert solve("param include = 2\nvar x >= include\nminimize c: x +\n  include", None).objective == 4


def test_the_form_and_the_flags_change_included_numbers(folder):
    analysis = analyse(Source(MODEL, folder=folder))
    assert solve(analysis.edit("need", 0, 20).applied_to(MODEL), folder).objective == 62
    assert solve(MODEL, folder, settings=("extra=0", "cost[Cake]=6")).objective == 38
    assert "`--data`" in solve(MODEL, folder, settings=("Items={Bread}",)).message


def test_columns_by_heading(folder):
    text = 'set Items\nparam a, b[Items] = table("data/items.csv", columns = ["Need", "Cost"])\n'
    assert solve(text + 'var x >= a["Cake"] - b["Cake"]\nminimize c: x', folder).objective == -2
    assert "2 names and 1 column" in solve(text.replace('"Need", ', "") + "var x >= a", folder).message
    document = analyse(Source(text, folder=folder)).document
    (entry,) = outline(document)["Data"]
    assert parts_of(document, entry.statement).text == text.splitlines()[1]


def test_a_result_says_how_its_tables_were_read(folder):
    result = decode(encode(solve(MODEL, folder)))
    facts = {"file": "data/items.csv", "sheet": "", "range": "A1:C3", "notes": []}
    assert [found["name"] for found in public(result)["tables"]] == ["need", "cost"]
    assert public(result)["tables"][0] == {"name": "need", **facts}
    assert reading_lines(result)[1:] == ["  need: A1:C3 in data/items.csv.", "  cost: A1:B3 in data/items.csv."]
