import pytest
from support.imports import answer, refusal

# Minimize x1 + 4 x2 with x1 x2 >= 1, and x1 <= 5.
TEXT = """"a remark
2 = mDIM
2 = nBLOCK
{2, -1}
1.0 4.0
0 1 1 2 -1
1 1 1 1 1
2 1 2 2 1
0 2 1 1 -5
1 2 1 1 -1
"""


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (TEXT, 4),
        (TEXT.replace("0 1 1 2", "0 1 2 1"), 4),
        (TEXT.replace("-5", "-1"), 5),
        (TEXT + "*INTEGER\n*2", 5),
    ],
)
def test_known_optima(text, cost):
    assert answer(text, "dat-s")["objective"] == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (TEXT + "0 1 2 1 -1", 11, "twice"),
        (TEXT + "3 1 1 1 1", 11, "`3`"),
        (TEXT + "1 1 1 3 1", 11, "`3`"),
        (TEXT + "1 1 2 2", 11, "too few"),
        (TEXT.replace("1.0 4.0", "1 4 9"), 5, "one more"),
        (TEXT.replace("{2, -1}", "-2 -1"), 6, "off the diagonal"),
        (TEXT.replace("{2, -1}", "900000 -1"), 4, "too large"),
        ("2\n1\n", 2, "ends before"),
    ],
)
def test_nothing_is_skipped(text, line, words):
    message = refusal(text, "dat-s")
    assert f"line {line}," in message and words in message
