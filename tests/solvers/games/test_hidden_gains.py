"""An equilibrium leaves no gain, however large the terms beside it."""

from itertools import product

import numpy as np
import pytest
from support.models import solved


def game(*members, word="player", rest=""):
    blocks = (f"{word} {name}\n{lines}\nend\n" for name, lines in zip("AB", members, strict=True))
    return ("".join(blocks) + rest).replace(";", "\n")


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", [None, "best-response", "kkt"])
@pytest.mark.parametrize("word", ["player", "leader"])
def test_binary_games_with_bills_against_their_tables(seed, method, word):
    own, cross = np.random.default_rng(seed).integers(-9, 10, (2, 2))
    own, cross = (np.array([-4, 5]), np.array([9, -9])) if seed == 0 else (own, cross)
    members = (
        f"var {x} binary; var s{x} >= 0; minimize c{x}: 1e9 + 1e7 * {y} + 100 * s{x} "
        f"+ ({own[k]} + {cross[k]} * {y}) * {x};"
        f"constraint stock{x}: s{x} >= 50000; constraint shed{x}: s{x} + {x} <= 90000"
        for k, (x, y) in enumerate(("ab", "ba"))
    )
    rest = "follower F; var y in [0, 5]; minimize miss: (y - a - b)^2; end" if word == "leader" else ""
    if word == "leader" and method:
        method = "diagonalize" if method == "best-response" else None
    result = solved(game(*members, word=word, rest=rest), method, time_limit=15)
    stable = [
        pair
        for pair in product((0, 1), repeat=2)
        if all((own[k] + cross[k] * pair[1 - k]) * (2 * pair[k] - 1) <= 0 for k in (0, 1))
    ]
    if stable:
        assert result["status"] == "equilibrium", result["message"]
        assert (result["values"]["a"], result["values"]["b"]) in stable
    else:
        assert result["status"] in ("infeasible", "not_converged"), result["message"]


def test_an_equilibrium_at_a_root_of_zero_is_found():
    text = game(
        "var x in [0, 4]; minimize a: x + x * y",
        "var y >= 0; maximize b: sqrt(y); constraint room: y <= x",
    )
    result = solved(text, "kkt")
    assert result["status"] == "equilibrium" and result["values"] == pytest.approx({"x": 0, "y": 0}, abs=1e-6)


def test_then_may_choose_an_equilibrium_at_a_root_of_zero():
    text = game(
        "var x in [0, 9]; maximize a: 2 * y * sqrt(x) - x",
        "var y in [0, 2]; minimize b: (y - x)^2",
        rest="then minimize small: x + y",
    )
    result = solved(text, time_limit=15)
    assert result["status"] == "equilibrium" and result["values"]["x"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("method", "rest"), [(None, ""), ("kkt", ""), (None, "then maximize far: x")])
def test_a_flat_player_stands_at_its_best_choice(method, rest):
    text = game("var x in [0, 5]; minimize a: (x - y)^4", "var y in [1, 2]; minimize b: (y - 1.5)^2", rest=rest)
    result = solved(text, method, time_limit=15)
    assert result["status"] == "equilibrium", result["message"]
    assert result["values"]["x"] == pytest.approx(1.5, abs=1e-6)
