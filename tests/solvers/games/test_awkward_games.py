"""Games on which an iteration is easily led astray."""

import pytest
from support.models import solved


def game(*players, shared=""):
    return "".join(f"player {name}\n{lines}\nend\n" for name, lines in zip("ABC", players, strict=False)) + shared


def test_pricing_takes_a_curved_rule_that_is_flat_at_the_start():
    text = game(
        "var x\nmaximize a: 3 * x - 0.1 * x^2",
        "var y\nmaximize b: 4 * y - 0.1 * y^2",
        shared="shared c: x^2 + y^2 <= 25",
    )
    assert solved(text, "pricing")["values"] == pytest.approx({"x": 3, "y": 4}, rel=1e-4)


def test_an_arms_race_is_said_to_grow():
    text = game("var x >= 0\nminimize a: (x - 1.5 * y - 1)^2", "var y >= 0\nminimize b: (y - 1.5 * x - 1)^2")
    assert "grow without limit" in solved(text, "best-response")["message"]


def test_proximal_names_a_player_who_runs_away():
    text = game("var x >= 0\nmaximize a: (5 - y) * x", "var y in [0, 3]\nminimize b: (y - 1)^2")
    assert "`A` (line 1) can improve without limit" in solved(text, "proximal")["message"]


def test_auto_wastes_no_rounds_on_three_players_who_mix():
    mixer = (
        "var {0}[1..2] >= 0\nmaximize u{0}: {0}[1] * {1} + {0}[2] * (1 - {1})\nconstraint t{0}: {0}[1] + {0}[2] == 1"
    )
    found = solved(game(mixer.format("x", "y[1]"), mixer.format("y", "z[1]"), mixer.format("z", "x[2]")))
    assert found["method"] == "logit" and len(found["trace"]) < 5
    assert list(found["values"].values()) == pytest.approx([0.5] * 6)
