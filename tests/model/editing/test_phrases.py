"""Lines of a fixed shape are written and read back, and the new statements survive an edit."""

from dataclasses import replace

import pytest

from saddlepoint.model.editing.families import family_of
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.sentences.phrases import KNOWLEDGE, TOPICS, Said, read_phrase, write_phrase
from saddlepoint.model.editing.statements import edit_statement
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.completion import complete
from saddlepoint.model.language.document import parse
from saddlepoint.model.language.tokens import highlight
from saddlepoint.model.typeset.page import sections

MODEL = """set Kinds = {Dry, Wet}
param a = 1
event sky[Kinds] weights [0.5, 0.5]
random z
ambiguity centre[k in Kinds] given sky[k]: expect(z) == a   "Mean"
var x
player P
  var y
end
"""
SYMBOLS = {"UNKNOWN": "z", "DECISION": "x", "PRICE": "x"}


def test_every_phrase_reads_back_as_itself():
    vocabulary = Vocabulary(parse(MODEL))
    for topic in TOPICS:
        line = Parts(topic.keyword, "said", attributes=('given sky["Wet"]',) * (topic.keyword == "uncertainty"))
        for phrase in topic.phrases:
            said = Said(topic, phrase, {key: SYMBOLS.get(key, str(2 + place)) for place, key in enumerate(phrase.keys)})
            assert read_phrase(vocabulary, write_phrase(vocabulary, said, line)) == said


def test_a_value_that_is_a_sum_keeps_its_meaning():
    said = Said(KNOWLEDGE, KNOWLEDGE.phrases[2], {"UNKNOWN": "z", "LEVEL": "a + 1", "SIZE": "2 * a"})
    written = write_phrase(Vocabulary(parse(MODEL)), said, Parts("ambiguity", "said"))
    assert written.body == "expect((z - (a + 1))^2) <= (2 * a)^2"


def test_an_edit_keeps_the_regime_before_the_relation():
    document = parse(MODEL)
    [line] = document.having("ambiguity")
    text = edit_statement(document, line, replace(parts_of(document, line), body="expect(z) <= 2", name="top"))
    assert 'ambiguity top[k in Kinds] given sky[k]: expect(z) <= 2   "Mean"\n' in text


@pytest.mark.parametrize(
    ("body", "keys"),
    [("gamma(3, 2)", {"shape": "3", "scale": "2"}), ("normal(mu = 3, sd = 2)", {"mean": "3", "deviation": "2"})],
)
def test_a_law_is_read_by_position_and_by_other_names(body, keys):
    assert family_of(body)[1] == keys


def test_given_is_coloured_and_completed():
    start = "ambiguity more[k in Kinds] given "
    assert (start.index("given"), len("given"), "keyword") in highlight(start)
    assert [offer.text for offer in complete(start, len(start), parse(MODEL)).offers] == ["sky"]


def test_maths_gives_a_follower_who_sees_the_outcome_no_worst_case():
    text = "option ties = pessimistic\nuncertain z in [0, 1]\nvar x\nmaximize ours: x * y\n"
    text += "follower F\nvar y recourse\nmaximize theirs: z * y\nend\n"
    lines = {line.caption: line.latex for section in sections(parse(text)) for line in section.lines}
    assert r"\min_{z}" in lines["Ours"] and r"\max_" not in lines["Ours"]
    assert r"\min_" not in lines["Theirs"] and "worst" in lines["If indifferent"]
