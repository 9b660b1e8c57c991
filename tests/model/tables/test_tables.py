import pytest
from support.models import faults, lets

SETS = "set A = {north, süd}\nset B = {x, y}\n"
READ = 'param p[A, B] = table("t.csv")\nlet v[a in A, b in B] = p[a, b]'
VALUES = {"v[north,x]": 1.5, "v[north,y]": 2, "v[süd,x]": -3, "v[süd,y]": 4000}
WIDE = "site,x,y\nnorth,1.5,2\nsüd,-3,4000\n"
LONG = "site,good,cost\nnorth,x,1.5\nsüd,y,4000\nsüd,x,-3\nnorth,y,2\n"


@pytest.mark.parametrize(
    "data",
    [
        WIDE.encode(),
        LONG.encode(),
        WIDE.encode("utf-8-sig"),
        LONG.encode("utf-16"),
        WIDE.replace("\n", "\r\n").encode("cp1252"),
        LONG.replace(",", "\t").encode(),
        "sep=;\nsite;x;y\nnorth;1,5;2\nsüd;−3;4.000\n".encode(),
        'Costs,,\n\n,Y , X\nSÜD,"4,000.00",-3\n\nNorth,€2,150%\n'.encode(),
        "site,x,y\nnorth,１．５,2\nsüd,(3),4000".encode(),
        WIDE.replace("-3", "3-").encode(),
        "good,north,su\u0308d\nx,1.5,-3\ny,2,4e3".encode(),
    ],
)
def test_entries_are_matched_by_label(data):
    assert lets(SETS + READ, t=data) == VALUES


@pytest.mark.parametrize("text", [WIDE, LONG])
def test_sets_come_from_the_table(text):
    assert lets("set A\nset B\n" + READ, t=text.encode()) == VALUES


@pytest.mark.parametrize("text", [WIDE + "Total,-1.5,4002", "site,x,y,Sum\nnorth,1.5,2,3.5\nsüd,-3,4000,3997"])
def test_totals_do_not_become_an_element(text):
    assert lets("set A\nset B\n" + READ, t=text.encode()) == VALUES


def test_a_firm_may_be_called_total():
    assert lets("set A\nset B\n" + READ, t=(WIDE + "Total,7,8").encode())["v[Total,y]"] == 8


def test_a_stray_byte_does_not_garble_every_accent():
    (message,) = faults("set A\nset B\n" + READ + "\nvar z", t=WIDE.encode() + b"caf\xe9,1,2")
    assert "line 4 of `t.csv` is not UTF-8" in message


def test_tuples_come_from_a_long_table():
    model = 'set Arcs\nparam p[Arcs] = table("t.csv")\nlet v[(a, b) in Arcs] = p[a, b]'
    assert lets(model, t=LONG.encode()) == VALUES


def test_a_column_is_chosen_by_the_name_of_the_param_or_by_its_heading():
    model = 'set A\nparam x[A] = table("t.csv")\nparam p[A] = table("t.csv", column = "y")\nlet v[a in A] = x[a] + p[a]'
    assert lets(model, t=WIDE.encode()) == {"v[north]": 3.5, "v[süd]": 3997}


def test_default_and_text():
    model = """set T = 1..3
    param p[T] = table("t.csv", default = 9)
    param zone[T] = table("u.csv")
    let v = sum(p[t] for t in T if zone[t] == "east")"""
    assert lets(model, t=b"t,p\n1,2\n2,5", u=b"t,zone\n3,east\n2,west\n1,east") == {"v": 11}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE.replace("1.5", ""), "row 2, column 2 of `t.csv` is empty"),
        (WIDE.replace("1.5", "n/a"), "holds `n/a`"),
        (WIDE.replace("north", "nort"), "did you mean `north`"),
        (LONG + "north,x,7", "`p[north,x]` a second time"),
        (LONG.replace("north,y,2\n", ""), "no value for `p[north,y]`"),
        ('site,x,y\nnorth,"1,234",2\nsüd,3,4', "two ways"),
        ("site,x,y\n", "no rows"),
        ("site,x,y\nnorth,1,high\nsüd,2,low", "columns of notes"),
        (LONG.split("\n", 1)[1], "begins with data"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_nothing_is_dropped_or_guessed(text, words):
    (message,) = faults(SETS + READ + "\nvar z", t=text.encode())
    assert words in message and "line 3" in message
