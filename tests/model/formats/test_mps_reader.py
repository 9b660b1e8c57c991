from math import inf

import pytest
from support.imports import answer, bounds, read, refusal

PLAIN = """NAME          SHOP
ROWS
 N  cost
 G  need
COLUMNS
    x         cost      2    need      1
    y         cost      3    need      1
RHS
    RHS       need      4
ENDATA
"""


def having(sections, text=PLAIN):
    return text.replace("ENDATA", f"{sections}\nENDATA")


def test_names_values_and_duals_are_the_files_own():
    result = answer(PLAIN, "mps")
    assert (result["title"], result["objective"]) == ("SHOP", 8)
    assert (result["values"], result["duals"]) == ({"x": 4, "y": 0}, {"need": 2})


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.lower(),
        PLAIN.replace("    y ", "    x need 0 cost 0\n    y "),
        "* a comment\n\n" + PLAIN + "\x1a",
        "\n".join("\t".join(line.split()) for line in PLAIN.splitlines()),
        PLAIN.replace("RHS       need", "need"),
        PLAIN.replace(" 4\n", " 0.4D+1   $ a remark\n"),
        PLAIN.replace(" N  cost\n G  need", " G  need\n N  cost\n N  spare"),
        PLAIN.replace("ROWS\n", "OBJNAME\n    cost\nROWS\n N  spare\n"),
    ],
)
def test_dialects_read_alike(text):
    assert answer(text, "mps")["objective"] == 8


def test_the_fixed_form_allows_spaces_in_names():
    text = """NAME
ROWS
 N  all cost
 G  the need
COLUMNS
    red oats  all cost            2.   the need            1.
RHS
              the need            4.
ENDATA"""
    assert answer(text, "mps")["values"] == {"red oats": 4}


@pytest.mark.parametrize("sense", ["OBJSENSE\n    MAX", "OBJSENSE\nMAXIMIZE", "OBJSENSE MAX", "OBJSENSE    Maximize"])
def test_the_sense_stands_on_one_line_or_two(sense):
    text = PLAIN.replace("ROWS", f"{sense}\nROWS").replace(" G ", " L ")
    assert answer(text, "mps")["objective"] == 12


def test_a_right_hand_side_on_the_objective_is_minus_its_constant():
    assert answer(having("    RHS  cost  -10"), "mps")["objective"] == 18


@pytest.mark.parametrize(
    ("kind", "width", "low", "high"), [("G", 3, 4, 7), ("G", -3, 4, 7), ("L", 3, 1, 4), ("E", 3, 4, 7), ("E", -3, 1, 4)]
)
def test_ranges(kind, width, low, high):
    text = having(f"RANGES\n    R  need  {width}").replace(" G ", f" {kind} ")
    assert answer(text, "mps")["objective"] == 2 * low
    assert answer(text.replace("ROWS", "OBJSENSE MAX\nROWS"), "mps")["objective"] == 3 * high


@pytest.mark.parametrize(
    ("cards", "wanted"),
    [
        ("UP B x 5", (0, 5, False)),
        ("UP x 5", (0, 5, False)),
        ("UP B x -5", (-inf, -5, False)),
        ("UP B x -5\n LO B x -9", (-9, -5, False)),
        ("UP B x 1e30", (0, inf, False)),
        ("LO B x -2", (-2, inf, False)),
        ("FX B x 3", (3, 3, False)),
        ("FR B x", (-inf, inf, False)),
        ("MI B x", (-inf, inf, False)),
        ("PL B x", (0, inf, False)),
        ("BV B x", (0, 1, True)),
        ("BV B x 1", (0, 1, True)),
        ("LI B x 2", (2, inf, True)),
        ("UI B x 7.5", (0, 7, True)),
    ],
)
def test_bounds(cards, wanted):
    assert bounds(read(having(f"BOUNDS\n {cards}"), "mps"))["x"] == wanted


def test_a_marked_column_is_binary_until_it_has_a_bound():
    text = PLAIN.replace("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'").replace("RHS\n", " M 'MARKER' 'INTEND'\nRHS\n")
    assert bounds(read(having("BOUNDS\n LO B y 2", text), "mps")) == {"x": (0, 1, True), "y": (2, inf, True)}


@pytest.mark.parametrize(
    ("sections", "cost"),
    [
        ("BOUNDS\n LO B x 5\n SC B x 9", 10),
        ("BOUNDS\n LO B x 7\n SC B x 9", 12),
        ("BOUNDS\n LO B x 4.5\n SI B x 9", 10),
        ("BOUNDS\n UP B x 3\nSOS\n S1 SOS one 1\n    x 1\n    y 2", 12),
        ("BOUNDS\n BV B y\nINDICATORS\n IF need y 0", 3),
        ("QUADOBJ\n x x 2\n x y 1\n y y 2", 21.75),
        ("QMATRIX\n x x 2\n x y 1\n y x 1\n y y 2", 21.75),
        ("BOUNDS\n FX B y 0\nQCMATRIX need\n x x 3", 2),
    ],
)
def test_extensions(sections, cost):
    assert answer(having(sections), "mps")["objective"] == pytest.approx(cost, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (PLAIN.replace("RHS       need", "RHS       nede"), 9, "no row `nede`; did you mean `need`"),
        (PLAIN.replace("cost      3", "cost      3,5"), 7, "decimal point"),
        (PLAIN.replace("cost      3", "cost      nan"), 7, "`nan`"),
        (PLAIN.replace("cost      3", "need      3"), 7, "twice"),
        (PLAIN.replace(" G ", " X "), 4, "no type of row"),
        (PLAIN.replace(" G  need", " G  need\n L  need"), 5, "already names"),
        (PLAIN.replace("ENDATA\n", ""), 9, "without `ENDATA`"),
        (PLAIN.replace("ROWS", "OBJSENSE UP\nROWS"), 2, "`UP`"),
        (PLAIN + "BOUNDS", 11, "after `ENDATA`"),
        (having("    OTHER  cost  1"), 10, "second set"),
        (having("BOUNDS\n UP B z 1"), 11, "no column `z`"),
        (having("BOUNDS\n XX B x 1"), 11, "no type of bound"),
        (having("BOUNDS\n UP B x"), 11, "no value"),
        (having("BOUND\n UP B x 1"), 10, "did you mean `BOUNDS`"),
        (having("CSECTION k 0 QUAD\n x"), 10, "`CSECTION`"),
        (having("QMATRIX\n x y 1"), 11, "mirror image"),
        (having("INDICATORS\n IF need y 1"), 4, "`y` switches this row and is not binary"),
    ],
)
def test_nothing_is_skipped(text, line, words):
    message = refusal(text, "mps")
    assert f"line {line}," in message and words in message
