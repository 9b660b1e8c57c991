"""Rows of text, lined up."""

from saddlepoint.views.common.columns import align


def test_wide_characters_line_up():
    assert align([("東京", "1"), ("Oslo", "20")], "<>") == ["東京   1", "Oslo  20"]
