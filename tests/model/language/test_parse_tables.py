"""The cached tables parse as fresh ones do, and a bad cache is passed over."""

import lark
import pytest

from saddlepoint.model.language import parse_tables

GRAMMAR = 'statement: NAME ("+" NAME)*\nNAME: /[a-z]/'


class Names(lark.Transformer):
    def statement(self, names):
        return "".join(names)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(parse_tables.platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return parse_tables.cache_path(GRAMMAR)


def test_the_second_start_reads_the_tables(path):
    built, read = (parse_tables.load_parser(GRAMMAR, Names()) for _ in range(2))
    assert (built.source_path, read.source_path) == ("<string>", "<deserialized>")
    assert built.parse("a+b") == read.parse("a+b") == "ab"
    assert parse_tables.cache_path(GRAMMAR + "\n") != path


def test_a_damaged_cache_is_replaced(path):
    path.parent.mkdir()
    path.write_text("[{}, 3")
    assert parse_tables.load_parser(GRAMMAR, Names()).parse("a") == "a"
    assert parse_tables.load_parser(GRAMMAR, Names()).source_path == "<deserialized>"


def test_a_folder_that_cannot_be_made_is_passed_over(path):
    path.parent.write_text("")
    assert parse_tables.load_parser(GRAMMAR, Names()).parse("a") == "a"
