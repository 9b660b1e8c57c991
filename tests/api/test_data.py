"""Python's data is written into the model, and read back by the compiler."""

import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from saddlepoint import InputError
from saddlepoint.api.jobs import build_job
from saddlepoint.api.literals import labels_of
from saddlepoint.model.compiler.compile import compile_source

MODEL = """
set Sites = {North, South}
param n = 3
set Towns = 1..n
set Roads = {(North, 1), (South, 3)}
param build[Sites] = [4,
                      5]   "Cost"
param haul[Sites, Towns] = 1
param toll[Roads] = [7, 8]
set Dear = {s for s in Sites if build[s] > 4}
param extra[Dear] = 0
change build["South"] = 6
var x[Sites, Towns] >= 0
"""
HAUL = np.random.default_rng(0).normal(size=(2, 3)) * [1e-9, 1, 1e17]
WIDE = pd.DataFrame(HAUL, ["North", "South"], [1, 2, 3])
LONG = WIDE.stack().rename_axis(["Sites", "Towns"]).rename("cost")


def compiled(data, model=MODEL, fix=None):
    found = compile_source(build_job(model, data, fix, None, None, None, ()).source)
    found.complete_problem()
    return found


def read(data, name, model=MODEL):
    scope = compiled(data, model).scope
    symbol = scope.compiled(name)
    return dict(zip(symbol.domain.index(scope.lexicon).names(name), symbol.values.tolist(), strict=True))


@pytest.mark.parametrize(
    "haul",
    [
        HAUL,
        HAUL.tolist(),
        WIDE.iloc[::-1, ::-1],
        WIDE.T,
        WIDE.rename(columns=str),
        LONG.iloc[::-1],
        LONG.swaplevel(),
        LONG.to_frame(),
        LONG.reset_index().iloc[::-1],
        LONG.swaplevel().reset_index(),
        LONG.to_dict(),
        WIDE.T.to_dict(),
        sparse.csr_matrix(HAUL),
        sparse.dok_array(HAUL),
        {"South": HAUL[1], "North": list(HAUL[0])},
    ],
    ids=lambda haul: type(haul).__name__,
)
def test_every_form_of_a_table_arrives_to_the_last_bit(haul):
    assert list(read({"haul": haul}, "haul").values()) == HAUL.ravel().tolist()


@pytest.mark.parametrize("axes", [{"index": "Weeks"}, {"columns": "Kilns"}, {"index": "weeks", "columns": "kilns"}])
def test_one_heading_settles_a_table_that_fits_either_way_round(axes):
    model = "set Kilns = 1..2\nset Weeks = 1..2\nparam load[Kilns, Weeks] = 0\nvar x"
    by_week = pd.DataFrame([[11, 21], [12, 22]], [1, 2], [1, 2]).rename_axis(**axes)
    assert list(read({"load": by_week}, "load", model).values()) == [11, 12, 21, 22]


def test_entries_that_are_not_named_keep_their_values():
    assert read({"build": {"North": 0.1}}, "build") == {"build[North]": 0.1, "build[South]": 6}
    assert read({"build[North]": -math.inf}, "build") == {"build[North]": -math.inf, "build[South]": 6}
    assert list(read({"haul[South, 2]": 9, "haul": 2}, "haul").values()) == [2, 2, 2, 2, 9, 2]
    holes = pd.DataFrame({1: [1, np.nan], 3: [np.nan, 2]}, ["North", "South"])
    assert read({"toll": holes}, "toll") == {"toll[North,1]": 1, "toll[South,3]": 2}


def test_data_waits_for_the_sets_that_it_runs_over():
    assert read({"extra": [1, 2], "build": np.array([9, 9])}, "extra") == {"extra[North]": 1, "extra[South]": 2}
    assert len(read({"haul": np.ones((2, 5)), "n": np.int64(5)}, "haul")) == 10
    assert read({"toll": [3], "Roads": [("South", 2)]}, "toll") == {"toll[South,2]": 3}


def test_the_lists_over_a_new_set_follow_their_labels():
    assert read({"Sites": pd.Index(["South", "North"])}, "build") == {"build[South]": 6, "build[North]": 4}
    more = {"Sites": ["West", "North"], "build": {"West": 1}}
    assert read(more, "build") == {"build[West]": 1, "build[North]": 4}
    plain = "set S = {a, b}\nparam p[S] = [1, 2]\nvar x"
    assert read({"S": ["c", "d"]}, "p", plain) == {"p[c]": 1, "p[d]": 2}


@pytest.mark.parametrize("line", ["param p[S] = [k, 2]", "var y[S] <= [1, 2]", "let q[S] = [1, 2]"])
def test_a_list_that_cannot_follow_its_labels_is_not_left_in_the_old_order(line):
    model = f"set S = {{a, b}}\nparam k = 1\nvar x\n{line}"
    compiled({"S": ["a", "b"], "k": 2}, model)
    with pytest.raises(InputError, match=r"old order|no value for `p"):
        compiled({"S": ["b", "a"], "k": 2}, model)


def test_text_stays_text():
    names = ['a"} var y #', "b\\", "1+1", "x, y", "“q”", "Sites", date(2024, 1, 31)]
    found = compiled({"Sites": names, "build": dict.fromkeys(names, 1), "build[x, y]": 3})
    assert found.scope.compiled("Sites").domain.index(found.scope.lexicon).axes[0].elements == labels_of(names)
    assert found.scope.compiled("build").values.tolist() == [1, 1, 1, 3, 1, 1, 1]
    with pytest.raises(InputError):
        compiled({"n": "1 + 2"})


def test_a_set_without_elements_takes_those_of_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = 'set S\nset T\nparam p[S, T] = table("p.csv")\nvar x[S]'
    assert read({"p": WIDE}, "p", model)["p[South,3]"] == HAUL[1, 2]
    (tmp_path / "p.csv").write_text("S,x,y\na,1,2\nb,3,4\n")
    assert list(read({"p": {("b", "x"): 9}}, "p", model).values()) == [1, 2, 9, 4]
    assert list(read({"p": [[5, 6], [7, 8]]}, "p", model)) == ["p[a,x]", "p[a,y]", "p[b,x]", "p[b,y]"]


def test_a_large_table_arrives_whole():
    values = np.random.default_rng(1).normal(size=(2, 1500)) * 10.0 ** np.arange(-15, 15).repeat(50)
    data = {"Sites": ["Total", "South"], "build": [1, 2], "n": 1500, "haul": values}
    assert list(read(data, "haul").values()) == values.ravel().tolist()


def test_fixes_pin_the_entries_named():
    program = compiled(None, fix={"x": {"North": [1, 2, 3]}, "x[South,2]": 0.5}).problem.program
    assert program.upper.tolist() == [1, 2, 3, math.inf, 0.5, math.inf]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"biuld": 1}, "did you mean `build`"),
        ({"build": {"Nort": 1}}, "did you mean `North`"),
        ({"build": [1, 2, 3]}, "3 entries, but `Sites` has 2"),
        ({"build": []}, "0 entries"),
        ({"build": [1, np.nan]}, r"`build\[South\]` is given no value"),
        ({"build": np.ma.array([1, 2], mask=[0, 1])}, "no value"),
        ({"build": pd.Series([1, 2])}, "to_numpy"),
        ({"build": pd.Series([1, 2], ["North", "North"])}, "given twice"),
        ({"build": [1, 2j]}, "not `complex`"),
        ({"build": {1, 2}}, "build"),
        ({"build": np.array([1, 2], "timedelta64[ns]")}, "not `timedelta64`"),
        ({"build": np.array([1, 2], "timedelta64[D]")}, "not `timedelta64`"),
        ({"build[]": 1}, "names no entry"),
        ({"haul": sparse.csr_matrix(HAUL.T)}, "3 entries, but `Sites` has 2"),
        ({"haul": WIDE.rename_axis("Towns")}, "`1`, which is not in `Sites`"),
        ({"haul": HAUL.T}, "3 entries, but `Sites` has 2"),
        ({"haul": [1, 2]}, "shape 2 × 3"),
        ({"toll": {("North", 3): 1}}, "no entry"),
        ({"n": [1]}, "single value"),
        ({"n": 10**400}, "too large"),
        ({"Sites": "North"}, "is a set"),
        ({"Sites": ["West", "North"]}, r"no value for `build\[West\]`"),
        (["n=3"], "takes a dict"),
    ],
)
def test_bad_data_is_one_sentence(data, words):
    with pytest.raises(InputError, match=words):
        compiled(data)
