"""Each method runs on a template or, where none fits, on an example of the manual."""

import re
from functools import cache

import pytest
from support import paths
from support.models import compiled, result_of

from saddlepoint.model.authoring.templates import templates
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.solvers.methods import METHODS, choices

EXAMPLES = re.findall(r"```\n(.*?)```", (paths.DOCS / "examples.md").read_text("utf-8"), re.S)
FOUND = {Status.OPTIMAL, Status.EQUILIBRIUM, Status.FEASIBLE, Status.APPROXIMATE, Status.BOUND}


@cache
def shelf():
    """The smallest templates first, each with the methods that it offers."""
    texts = (re.sub(r"(?m)^option .*", "", template.source.text) for template in templates())
    models = sorted(((text, compiled(text)) for text in texts), key=lambda model: model[1].program.width)
    models += [(text, compiled(text)) for text in EXAMPLES]
    return [(text, [found.method for found in choices(problem) if found.reason is None]) for text, problem in models]


@pytest.mark.sweep
@pytest.mark.parametrize("method", METHODS, ids=lambda method: f"{method.needs[0].__name__}-{method.name}")
def test_a_method_has_a_model_that_it_solves(method):
    """To fit is not to succeed: best replies may circle, and a relaxation may have no limit."""
    coarse = {"segments": 4, "bits": 3} if method.guarantee is Guarantee.APPROXIMATE else {}
    options = {option.name: coarse[option.name] for option in method.options if option.name in coarse}
    results = (result_of(text, method.name, **options) for text, offered in shelf() if method in offered)
    assert any(result.status in FOUND and result.method == method.name for result in results)


@pytest.mark.parametrize(
    ("place", "method", "name", "value"),
    [
        (0, "simplex-qp", "share", 0),
        (1, "s-lemma", "x", -2),
        (2, "log-sum", "side", 2),
        (3, "sample-average", "order", 113.5),
        (5, "potential", "reward", 4),
        (6, "mixed", "local_sales", 0.5),
        (7, "branch-and-cut", "block", 1),
    ],
)
def test_an_example_gives_what_the_manual_says(place, method, name, value):
    [table] = [table for table in result_of(EXAMPLES[place], method).values if table.name == name]
    assert table.values[0] == pytest.approx(value, rel=0.05, abs=1e-5)
