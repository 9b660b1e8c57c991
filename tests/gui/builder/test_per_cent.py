"""A per cent sign typed where the unit is per cent already must not divide by 100 again."""

import pytest
from support.building import Hands

from saddlepoint.gui.builder.verdicts import in_builder_words
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.editing.sentences.forms import CARRY
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.vocabulary import Vocabulary

MODEL = """set S = {a, b}
param need = 100
param loss = 5 "Loss [%]"
param tax[S] = [1, 2] "Tax [%]"
param rate = 0.1
var buy[S] >= 0
minimize cost: buy["a"] + 2 * buy["b"]
constraint enough: sum(buy[s] for s in S) >= need
"""


def test_in_the_form_and_the_builder(ui):
    ui.open_text(MODEL)
    for name in ("loss", "rate"):
        ui.type_into(ui.form.fields[name].entry, "30%")
        ui.until_read()
    numbers = ui.form.fields["tax"].numbers
    numbers.setData(numbers.index(0, 0), "7 %")
    ui.until_read()
    assert "loss = 30 " in ui.text and "rate = 0.3" in ui.text and "[7, 2]" in ui.text
    hands = Hands(ui)
    hands.type(hands.tool("loss", "Edit").value, "12%")
    hands.finish()
    page = hands.add("A share of a total")
    for key, value in {"subject": "buy", "each": "S", "whole": "buy"}.items():
        hands.pick(page.boxes[key], value)
    hands.type(page.boxes["limit"], "60 %")
    hands.finish()
    hands.type(hands.transform("need", "uncertain").spread, "10%")
    hands.finish()
    assert "loss = 12 " in ui.text and ui.solve().objective == pytest.approx(110 * (0.6 + 2 * 0.4))


def test_thousands_are_not_two_amounts():
    values = {"level": "buy", "period": "S", "opening": "0", "outs": "1,200"}
    with pytest.raises(InputError, match="comma"):
        CARRY.write(Vocabulary(editable(MODEL)), values)


def test_a_refusal_is_in_the_builders_words():
    said = in_builder_words("it is for one stage, and “Legal recourse” is recourse.")
    assert said == "It is for one stage, and “Legal recourse” is decided later."
