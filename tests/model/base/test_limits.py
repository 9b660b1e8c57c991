import gzip
import tracemalloc

import pytest
from support.models import faults, lets, solved

from saddlepoint.model.base import source
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.limits import MOST_TEXT
from saddlepoint.model.compiler import scope


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("set S = 1..10^12", "expands to more than"),
        ("set S = 1..3000\nparam p = sum(1 for a in S, b in S, c in S, d in S, e in S)", "expands to more than"),
        ("set S = 1..3000\nvar y[S, S, S]", "expands to more than"),
        ("set S = 1..90000\nparam p = sum(1 for a in S, b in S if 0 * a == 0 * b)", "expands to more than"),
        ("param p = " + "(" * 10_000 + "1" + ")" * 10_000, "nest more than 60 deep"),
        ("param p = " + "-" * 3_000 + "1", "nested too deeply"),
        ("param p = 9^9^9", "no finite"),
        ("param a = b\nparam b = a", "in terms of itself"),
        ("#" * MOST_TEXT, "characters"),
    ],
    ids=range(9),
)
def test_past_a_limit_the_refusal_comes_before_the_memory_is_taken(text, words):
    tracemalloc.start()
    try:
        found, peak = faults(text + "\nvar x"), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert words in found[0] and peak < 40e6


def test_many_large_statements_are_refused_together_and_once(monkeypatch):
    monkeypatch.setattr(scope, "MOST_IN_ALL", 2_500)
    (found,) = faults("set S = 1..1000\nvar x\n" + "\n".join(f"param p{k}[S] = 1" for k in range(5)))
    assert "line 4" in found and "holds more than 2,500 entries" in found


@pytest.mark.parametrize(("pack", "words"), [(bytes, "larger than"), (gzip.compress, "unpacks to more than")])
def test_a_file_too_large_as_it_is_or_unpacked(tmp_path, monkeypatch, pack, words):
    monkeypatch.setattr(source, "MOST_FILE_BYTES", 1_000)
    (tmp_path / "big.saddle").write_bytes(pack(b"#" * 1_001))
    with pytest.raises(InputError, match=words):
        source.Source.from_path(tmp_path / "big.saddle")


def test_a_long_chain_of_statements_may_come_in_any_order():
    chain = "\n".join(f"param p{k + 1} = p{k} + 1" for k in reversed(range(400)))
    assert lets(f"let last = p400\n{chain}\nparam p0 = 0") == {"last": 400}


def test_a_long_circle_is_refused():
    assert faults("var x\n" + "\n".join(f"param p{k} = p{(k + 1) % 400}" for k in range(400)))


def test_a_long_product_keeps_its_value():
    text = "var y[i in 1..75] in [1 + 1 / i, 1 + 1 / i]\nlet all = prod(y[i] for i in 1..75)"
    assert solved(text)["values"]["all"] == pytest.approx(76)
