import re

from support import paths

from saddlepoint.solvers.methods import METHODS

ROW = re.compile(
    r"^\| `([a-z-]+)` \| (.+) \| (exact|conservative|local|relaxation|approximate) \|(.*)\|$", re.MULTILINE
)


def test_the_manual_lists_every_method_with_its_guarantee_and_options():
    text = (paths.DOCS / "methods.md").read_text("utf-8")
    written = [(name, guarantee, re.findall("`(.+?)`", options)) for name, _, guarantee, options in ROW.findall(text)]
    table = [(method.name, method.guarantee.value, [option.name for option in method.options]) for method in METHODS]
    assert sorted(written) == sorted(table)
