import json

import pytest
from support.models import result_of

from saddlepoint.cli.main import main
from saddlepoint.model.authoring.template_search import search
from saddlepoint.model.authoring.templates import templates


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        *[("warehouses", "depots"), ("transport", "transport"), ("freight", "transport"), ("rostering", "roster")],
        *[("supply chain", "depots"), ("safety stock", "inventory"), ("Factories", "monthly"), ("routing", "traffic")],
        *[("scheduling of nurses", "roster"), ("batt", "battery"), ("cafe", "cafes"), ("unit commitment", "dayahead")],
    ],
)
def test_ordinary_words_find_their_template(words, expected):
    found = search(templates(), words)
    assert found.is_complete and expected in [template.name for template in found.templates[:6]]


@pytest.mark.parametrize(("words", "best"), [("batery", "battery"), ("roster zebra", "roster")])
def test_near_misses_are_offered_as_such(words, best):
    found = search(templates(), words)
    assert not found.is_complete and found.templates[0].name == best


def test_every_template_has_keywords_and_the_word_is_still_free_as_a_name():
    assert all(len(template.keywords) >= 4 for template in templates())
    assert result_of('keywords "a, b"\nvar keywords in [0, 2]\nmaximize most: keywords').objective == 2


def test_the_command_searches(capsys):
    assert main(["templates", "--search", "staff", "rota", "--json"]) == 0
    assert [found["name"] for found in json.loads(capsys.readouterr().out)] == ["roster"]
    assert main(["templates", "--search", "zzzz"]) == 0
    assert "No template matches" in capsys.readouterr().out
