"""`workbook`, `--data` and `--set x=@file`."""

import pytest
from support.commands import saddlepoint, strict_json
from support.paths import CASES
from support.workbooks import read_sheets, write_sheets

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.importing.unattended import with_data
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

RULES = "var x[i in Items] >= need[i]\nminimize total: sum(cost[i] * x[i] for i in Items)\n"
WRITTEN = "set Items = {a, b}\nparam need[Items] = [1, 2]\nparam cost[Items] = [1, 1]\n" + RULES
LINKED = 'set Items = {a, b}\nparam need[Items] = table("old.xlsx", sheet = "Now", column = "Qty")\n'
LINKED += "param cost[Items] = 1\n" + RULES
NOW = [["Item", "Stock", "Qty"], ["a", 9, 4], ["b", 9, 5]]


def test_a_workbook_is_filled_in_solved_and_stored_with_its_run(tmp_path):
    path = tmp_path / "mine.xlsx"
    assert saddlepoint("workbook", "production", path).returncode == 0
    assert "--force" in saddlepoint("workbook", "production", path).stderr
    sheets = read_sheets(path)
    for name in ("Products", "needs"):
        sheets[name][1:] = [["Stools", *sheets[name][1][1:]]]
    write_sheets(path, **sheets)
    answer = strict_json(saddlepoint("solve", "production", "--data", path, "--json").stdout)
    assert answer["objective"] == 60 * 45 and any("`promise`" in note for note in answer["data_notes"])
    swept = saddlepoint("sweep", "production", "--data", path, "--vary", "effort=10,100", "--json", "--no-save")
    assert [point["objective"] for point in strict_json(swept.stdout)["points"]] == pytest.approx([450, 2700])
    exported = saddlepoint("export", "production", tmp_path / "a.lp", "--data", path)
    assert "Stools" in (tmp_path / "a.lp").read_text("utf-8") and "`promise`" in exported.stderr
    path.unlink()
    assert strict_json(saddlepoint("rerun", answer["id"], "--json").stdout)["objective"] == 2700


def test_a_guess_is_refused_with_the_mend():
    done = saddlepoint("solve", "depots", "--data", CASES / "planner" / "network.xlsx")
    assert done.returncode == 2 and "not certain" in done.stderr and "--set space=VALUE" in done.stderr


def test_an_open_table_is_refused_until_it_is_set(tmp_path):
    path = write_sheets(tmp_path / "a.xlsx", Data=[["Item", "Cost"], ["p", 3], ["q", 4]])
    with pytest.raises(InputError, match="--set need=VALUE"):
        with_data(Source(WRITTEN), path)
    source = with_data(Source(WRITTEN), path, {"need"}).source
    assert engine.solve(Job(source, settings=("need=2",))).objective == 14


def test_a_linked_model_takes_the_new_files_labels(tmp_path):
    outcome = with_data(Source(LINKED), write_sheets(tmp_path / "a.xlsx", Before=NOW[:2], Now=[*NOW, ["c", 9, 6]]))
    assert (engine.solve(Job(outcome.source)).objective, outcome.notes) == (15, ("`Items` gains `c`.",))


def test_a_file_that_is_set_is_read_with_the_tables_keys_unless_it_is_bare(tmp_path):
    book = write_sheets(tmp_path / "a.xlsx", Before=[NOW[0], ["a", 1, 1], ["b", 1, 1]], Now=NOW)
    (tmp_path / "bare.csv").write_text("item,need\na,10\nb,20\n")
    answers = [engine.solve(Job(Source(LINKED), settings=(f"need=@{file}",))) for file in (book, tmp_path / "bare.csv")]
    assert [answer.objective for answer in answers] == [9, 30]


def test_a_link_keeps_its_choice_of_rows(tmp_path):
    model = 'set Items\nparam need[Items] = table("old.csv", where = ["Area" = "N"])\nparam cost[Items] = 1\n' + RULES
    (tmp_path / "new.csv").write_text("Item,Area,need\na,N,1\nb,S,20\nc,N,3\n")
    assert engine.solve(Job(with_data(Source(model), tmp_path / "new.csv").source)).objective == 4


def test_a_new_column_that_a_link_passes_over_is_named(tmp_path):
    model = 'set A\nset B\nparam p[A, B] = table("old.csv", labels = "Id", columns = ["x", "y"])\nvar v\n'
    (tmp_path / "new.csv").write_text("Id,Note,x,y,z\na,first,1,2,3\nb,second,4,5,6\n")
    assert with_data(Source(model), tmp_path / "new.csv").notes == (
        "The `columns` of `p` leave out the numbers under `z`.",
    )


def test_a_share_where_per_cent_is_wanted_is_refused(tmp_path):
    model = Source('set S = {a}\nparam rate[S] = [4] "Rate [%]"\nvar x >= rate["a"]\nminimize c: x\n')
    write_sheets(tmp_path / "new.xlsx", S=[["S", "rate"], ["a", 0.05]])
    with pytest.raises(InputError, match="write a plain 5"):
        with_data(model, tmp_path / "new.xlsx")
    assert with_data(model, tmp_path / "new.xlsx", overridden=["rate"])


def test_next_weeks_file_reaches_an_included_model(tmp_path):
    (tmp_path / "data.saddle").write_text('set Items\nparam need[Items] = table("old.csv")\n')
    (tmp_path / "old.csv").write_text("Item,Need\na,1\n")
    (tmp_path / "new.csv").write_text("Item,Need\nb,4\nc,5\n")
    model = Source(f'include "data.saddle"\nparam cost[Items] = 1\n{RULES}', folder=tmp_path)
    outcome = with_data(model, tmp_path / "new.csv")
    assert engine.solve(Job(outcome.source)).objective == 9
    assert "`new.csv` is read under" in outcome.notes[0]
