"""The names of entries."""

import pytest

from saddlepoint.model.core.index import EntryName, entry_name


@pytest.mark.parametrize(("key", "subscript"), [((), ""), (("North", 2), "North,2"), (("a[1]",), "a[1]")])
def test_a_name_splits_into_what_it_was_made_of(key, subscript):
    assert EntryName.parse(entry_name("ship", key)) == ("ship", subscript)
