"""A PDF holds the whole answer, inside its margins."""

import re

import numpy as np
import pytest

from saddlepoint.gui import app
from saddlepoint.gui.report.paper import Type
from saddlepoint.gui.report.pdf import pdf_bytes
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import Table
from saddlepoint.views.report.document import Part, Report, Text
from saddlepoint.views.report.reading import readable, rounded
from saddlepoint.views.tables.listings import listings_of


def listing_of(values, kind="continuous"):
    names = ("Wolverhampton", "Birmingham", "Shift")
    axes = (
        Axis(name, tuple(f"{name}{k}" for k in range(size))) for name, size in zip(names, values.shape, strict=False)
    )
    return listings_of([Table("ship", "", "decision", Index(tuple(axes)), values.ravel(), kind)])[0]


@pytest.fixture
def pages_of(monkeypatch):
    """The words that are painted on each page. A page's number is the last of them."""
    app.application()
    painted, paint = [], Type.paint

    def record(face, x, top, text, painter):
        assert x >= 0 and x + face.width(text) <= painter.device().width() + 1
        assert 0 <= top + painter.transform().dy() <= painter.device().height() - face.style.size
        painted.append(text)
        paint(face, x, top, text, painter)

    def pages_of(items):
        pdf_bytes(Report("Title", "", [Part("Part", items)]), [])
        return re.split(r"Page \d+ of \d+", " ".join(painted))[:-1]

    monkeypatch.setattr(Type, "paint", record)
    return pages_of


@pytest.mark.parametrize("shape", [(4, 12), (25, 30), (300, 2), (3, 4, 9)])
def test_no_name_or_number_is_dropped_or_broken(shape, pages_of):
    values = 10_000.0 + np.arange(np.prod(shape)).reshape(shape)
    words = re.split(r",?\s+", " ".join(pages_of([listing_of(values)])))
    assert sorted(word for word in words if "," in word) == [f"{value:,.0f}" for value in values.ravel()]
    assert {f"Birmingham{k}" for k in range(shape[1])} | {f"Wolverhampton{k}" for k in range(shape[0])} <= set(words)


def test_a_heading_stays_with_its_table(pages_of):
    items = [item for k in range(9) for item in (Text(f"Heading{k}", "heading"), listing_of(np.ones((k + 4, 2))))]
    pages = pages_of(items)
    assert len(pages) > 1 and all(page.count("Heading") == page.count("Birmingham0") for page in pages)


def test_a_sparse_table_is_listed_and_names_what_it_leaves_out():
    values = np.zeros((3, 12))
    values[0, :11], values[1, 2] = 236.833, 1e-13
    table = readable(listing_of(values))
    assert table.rows == [("Wolverhampton0", f"Birmingham{k}", "236.8") for k in range(11)]
    assert "Wolverhampton1, Wolverhampton2 and Birmingham11" in table.note
    assert readable(listing_of(values), is_given=True).rows[0][-1] == "236.833"


def test_rounding_lines_up_and_keeps_small_numbers():
    assert rounded([236.833, 12, 0, 0.04321]) == ["236.8", "12.0", "0", "0.0432"]
    assert rounded([1234567.8, 20]) == ["1,234,568", "20"]
    assert rounded([930.26, 6.25, 6.5]) == ["930.3", "6.25", "6.5"]


def test_unused_combinations_are_told_apart():
    values = np.zeros((2, 2, 9))
    values[0] = np.eye(2, 9)
    assert "Wolverhampton1, Birmingham0; Wolverhampton1, Birmingham1; Shift2" in readable(listing_of(values)).note
