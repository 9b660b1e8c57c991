from contextlib import suppress

import pytest

from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_source


@pytest.fixture
def home(tmp_path):
    (tmp_path / "model" / "data").mkdir(parents=True)
    for path in (tmp_path / "private.csv", tmp_path / "model" / "data" / "own.csv"):
        path.write_text("key,value\nhidden,7\n")
    return tmp_path


def read(home, name, *allowed):
    text = f'set S\nparam p[S] = table("{name}")\nvar x'
    return compile_source(Source(text, folder=home / "model", allowed=frozenset(allowed)))


def test_a_table_below_the_model_is_read(home):
    assert read(home, "data/own.csv").problem and read(home, "data/../data/own.csv").problem


@pytest.mark.parametrize("name", ["../private.csv", "data/../../private.csv", "HOME/private.csv", "link.csv"])
def test_a_table_elsewhere_needs_consent(home, name):
    link = home / "model" / "link.csv"
    with suppress(OSError):  # Windows lets only some accounts make links
        link.symlink_to(home / "private.csv")
    if name == link.name and not link.is_symlink():
        pytest.skip("cannot make a link here")
    name = name.replace("HOME", home.as_posix())
    refused = read(home, name)
    assert not refused.scope.files and "outside the model's folder" in str(refused.diagnostics[0])
    assert read(home, name, refused.scope.outside[0]).problem and read(home, name, home).problem
