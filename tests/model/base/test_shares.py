"""Paths as Windows users write them. No server is ever asked: whatever would look at one is stood in for."""

import os
import sys
from pathlib import Path

import pytest

from saddlepoint.model.base.source import Source, is_on_share
from saddlepoint.model.compiler import scope
from saddlepoint.model.compiler.compile import compile_source
from saddlepoint.model.language.tokens import quoted, tokens

SHARE = r"\\server\share\new data\prices.csv"


@pytest.fixture
def visits(monkeypatch):
    """The looks that were taken at the share."""
    visits = []

    def guard(look, answer):
        def guarded(path, *others, **options):
            if "server" not in str(path):
                return look(path, *others, **options)
            visits.append(path)
            return answer(path)

        return guarded

    monkeypatch.setattr(os.path, "realpath", guard(os.path.realpath, os.fspath))
    monkeypatch.setattr(os, "stat", guard(os.stat, lambda _: os.stat_result([0] * 10)))
    monkeypatch.setattr(scope, "read_bytes", guard(scope.read_bytes, lambda _: b"key,value\na,7\n"))
    return visits


@pytest.mark.parametrize("written", [f'"{SHARE}"', quoted(SHARE)])
def test_a_share_may_be_pasted_or_escaped(written):
    assert [token.text for token in tokens(written)] == [SHARE]


@pytest.mark.parametrize("text", [r"\top\a\b", r"C:\new\table.csv", r"\alpha"])
def test_other_backslashes_read_back_as_they_were(text):
    assert [token.text for token in tokens(quoted(text))] == [text] and not is_on_share(text)


@pytest.mark.parametrize("name", [SHARE.replace("\\", "/"), *[SHARE] * (sys.platform == "win32")])
def test_a_share_is_not_visited_before_consent(tmp_path, visits, name):
    text = f'set S\nparam p[S] = table("{name}")\nvar x'
    source = Source(text, folder=tmp_path)
    refused = compile_source(source)
    assert is_on_share(name) and refused.scope.outside[0] == Path(name) and not refused.problem
    assert source.leads_to(name, Path(name)) and not source.leads_to(name, tmp_path / "prices.csv")
    assert not visits
    assert compile_source(Source(text, folder=tmp_path, allowed=frozenset([Path(name)]))).problem and visits


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reads both")
def test_a_backslash_between_folders_gets_the_mend(tmp_path):
    refused = compile_source(Source('set S\nparam p[S] = table("data\\own.csv")\nvar x', folder=tmp_path))
    assert "write `/` between folders" in str(refused.diagnostics[0])
