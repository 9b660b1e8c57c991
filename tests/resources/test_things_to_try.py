"""Every template's suggestions can be tried, change the answer, and quote figures that the solver gives."""

import re

import numpy as np
import pytest
from support.models import result_of

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.authoring.suggestions import suggestions
from saddlepoint.model.authoring.templates import templates
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.names import rename_statement

MODEL = """set S = {a, b}
param cap = 3
param gain[S] = [1, 2]
param twice = 2 * cap
var try in [0, cap]
var chart in [0, 1]
maximize remark: try + gain["a"] * chart
"""


def figures(*results):
    values = [[result.objective or 0.0, *(v for table in result.values for v in table.values)] for result in results]
    shares = [100 * mixture.shares for result in results for mixture in result.mixtures]
    return np.concatenate([*values, *shares])


@pytest.mark.sweep
@pytest.mark.parametrize("template", templates(), ids=lambda template: template.name)
def test_a_template_tells_a_story_and_its_suggestions_hold(template):
    analysis, text = analyse(template.source), template.source.text
    inputs = {given.name: given for given in analysis.inputs}
    assert template.about.partition("?")[2].strip() and any(given.slider for given in inputs.values())
    found, usual = suggestions(analysis), result_of(text)
    assert len(found) >= 2
    for suggestion in found:
        assert suggestion.numbers and not suggestion.flaw
        for (name, _), value in suggestion.numbers.items():
            assert (slider := inputs[name].slider) is None or slider.low <= value <= slider.high
        settings = [f"{inputs[name].index.name(name, at)}={value}" for (name, at), value in suggestion.numbers.items()]
        result = result_of(text, settings=settings)
        assert result.has_answer, suggestion.words
        known = np.append(figures(result, *[usual] * (", not " in suggestion.words)), [*suggestion.numbers.values()])
        for quoted in re.findall(r"\d[\d,]*(?:\.\d+)?", suggestion.words):
            half = 0.5 * 10.0 ** -len(quoted.partition(".")[2])
            assert np.abs(known - float(quoted.replace(",", ""))).min() <= half, (quoted, suggestion.words)


def test_suggestions_set_numbers_and_entries_and_leave_the_new_words_free_as_names():
    analysis = analyse(Source(MODEL + 'try "More.": cap = 5 and gain["b"] = -1\ntry "Only words."'))
    assert [found.numbers for found in suggestions(analysis)] == [{("cap", 0): 5, ("gain", 1): -1}, {}]
    assert result_of(analysis.source.text).objective == pytest.approx(4)


@pytest.mark.parametrize(
    "body", ["gone = 1", "twice = 1", "gain = 1", 'gain["c"] = 1', "cap >= 1", "cap = 1 + 1", "cap", "gain[a] = 1"]
)
def test_a_faulty_suggestion_says_why_and_does_not_stop_the_model(body):
    analysis = analyse(Source(f'{MODEL}try "Words.": {body}'))
    [found] = suggestions(analysis)
    assert found.flaw.startswith("Line 8: ") and not found.numbers and not analysis.diagnostics


def test_a_suggestion_follows_a_renamed_param():
    document = analyse(Source(MODEL + 'try "More.": cap = 5')).document
    assert rename_statement(document, document.having("param")[0], "most").endswith('try "More.": most = 5')
