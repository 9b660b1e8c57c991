"""A form's edits and the command line's settings change the text, and only where they must."""

import pytest
from support.models import solved

from saddlepoint.model.authoring.analysis import Slider, analyse
from saddlepoint.model.authoring.templates import templates
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.settings import with_settings

TEXT = """set S = {a, "b c"}   # places
param cap = 4 slider 0..10 step 0.5 "Capacity [t]"
param gain[S, 1..2] = [[1, 2],  # first
                       [3, -4]]
param toll[S] = 0
param twice = 2 * cap
var x[S, 1..2] in [0, cap]
maximize total: sum((gain[s, t] - toll[s]) * x[s, t] for s in S, t in 1..2)
"""


def edited(text, name, position, value):
    return analyse(Source(text)).edit(name, position, value).applied_to(text)


def test_inputs_carry_labels_and_sliders():
    cap, gain, toll, twice = analyse(Source(TEXT)).inputs
    assert (cap.caption, cap.unit, cap.slider) == ("Capacity", "t", Slider(0, 10, 0.5))
    assert gain.values.tolist() == [1, 2, 3, -4] and twice.derived and not toll.derived


def test_an_edit_rewrites_one_number():
    assert edited(TEXT, "gain", 3, 0.25) == TEXT.replace("-4", "0.25")


def test_an_entry_with_no_number_of_its_own_gets_one_change_line():
    assert edited(edited(TEXT, "toll", 1, 1), "toll", 1, 2) == TEXT + 'change toll["b c"] = 2\n'


def test_settings_and_fixes():
    assert solved(TEXT, settings=["cap=1", "gain[b c,2]=10"], fixes=["x[a,1]=0.5"])["objective"] == 15.5


def test_a_setting_keeps_the_line_numbers():
    text = with_settings(Source(TEXT), ("gain=1",), ()).text
    assert text.splitlines()[4:] == TEXT.splitlines()[4:]


def test_a_setting_from_a_file(tmp_path):
    (tmp_path / "next.csv").write_text("place,toll\nb c,9\na,1\n")
    assert solved(TEXT, settings=[f"toll=@{tmp_path / 'next.csv'}"])["objective"] == 4


@pytest.mark.parametrize("setting", ["cap", "cpa=1", "cap=1 2", "cap=1\nvar y", "cap=1 # x", "gain[z,1]=1", "cap=-1"])
def test_a_bad_setting_is_bad_input(setting):
    result = solved(TEXT, settings=[setting])
    assert result["status"] == "error" and result["diagnostics"]


@pytest.mark.sweep
@pytest.mark.parametrize("template", templates(), ids=lambda template: template.name)
def test_a_template_has_an_answer_across_its_sliders(template):
    inputs = analyse(template.source).inputs
    assert template.title and template.about and all(found.label for found in inputs if not found.derived)
    sliders = [found for found in inputs if found.slider]
    ends = [[f"{found.name}={end}"] for found in sliders for end in (found.slider.low, found.slider.high)]
    assert sliders or any(len(found.index.axes) == 2 for found in inputs)  # a game is changed in its table
    for settings in [[], *ends]:
        result = solved(template.source.text, settings=settings)
        is_proved = result["status"] in ("optimal", "equilibrium") or result["objective"] is None
        assert result["check"]["passed"] and (is_proved or result["guarantee"] != "exact"), settings
