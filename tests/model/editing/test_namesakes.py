"""Renaming an element leaves the model's answer as it was, wherever the element is written."""

import pytest
from support.models import lets

from saddlepoint.model.editing.elements import with_element_renamed

DATA = "set M = {Jan, Feb, Mar}\nparam d[M] = [1, 2, 4]\n"


@pytest.mark.parametrize(
    ("lines", "total"),
    [
        ("let v = sum(d[m] for m in M minus {Feb})", 5),
        ('let v = sum(d[m] for m in M intersect {"Feb", Mar})', 6),
        ("let v = sum(d[m] for m in {Feb})", 2),
        ("let v = sum(d[m] for m in M if m not in {Feb})", 5),
        ("set Peak = {Feb}\nlet v = sum(d[m] for m in M if m in Peak)", 2),
        ("set Peak = {Feb}\nset Rest = M minus Peak\nlet v = sum(d[m] for m in Rest)", 5),
        ('set B = {Feb, May}\nparam e[M union B] = [1, 2, 4, 8]\nlet v = e["Feb"] + e["May"]', 10),
        ("set Near[M] = [{Feb}, {Jan}, {Feb}]\nlet v = sum(d[k] for m in M, k in Near[m])", 5),
        ('set J = 1..2\nparam due[J] = ["Feb", "Mar"]\nlet v = sum(d[m] for m in M, j in J if due[j] == m)', 6),
        ('set R = {(1, 2)}\nparam f[R, M] = [[1, 2, 4]]\nlet v = sum(f[r, "Feb"] for r in R)', 2),
        ("set R = {(Feb, 1), (Feb, 2)}\nlet v = sum(d[m] * k for m in M, (m, k) in R)", 6),
        ('let v = sum(d[m] for m in M if ord(m) <= ord("Feb", M))', 3),
        ('param f[1..2, M] = 3\nlet v = sum(f[t, "Feb"] for t in 1..2)', 6),
    ],
)
def test_every_mention_follows(lines, total):
    renamed = with_element_renamed(DATA + lines, "M", "Feb", "Second month")
    assert "Feb" not in renamed and lets(renamed)["v"] == lets(DATA + lines)["v"] == total


def test_an_unrelated_list_and_a_wider_one_keep_their_elements():
    text = DATA + 'set Firms = {Feb}\nset Peak = {Feb}\nlet v = sum(d[m] for m in Peak intersect M) + d["Feb"]'
    assert with_element_renamed(text, "M", "Feb", "Apr").count("Feb") == 1
    assert with_element_renamed(text, "Peak", "Feb", "Mar") == text.replace("Peak = {Feb}", "Peak = {Mar}")
