from support.models import result_of

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.views.tables.whole_text import format_result


def lines_of(name, method=None):
    return [
        " ".join(line.split()) for line in format_result(result_of(open_model(name).text, method), None).splitlines()
    ]


def test_mixtures_and_all_equilibria_are_listed():
    wanted = {"Volta Round 100 %", "All 3 extreme equilibria", "3. Volta 4.2 Round 66.67 % and Flat 33.33 %"}
    assert wanted <= set(lines_of("plugs"))


def test_the_largest_gain_comes_first():
    lines = lines_of("fashion", "best-response")
    assert lines[lines.index("What each would gain by changing alone") + 1].startswith("Chain ")
