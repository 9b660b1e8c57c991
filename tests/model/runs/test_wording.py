"""A result in words."""

import pytest
from support.models import result_of

from saddlepoint.model.runs.wording import Terms, in_words


@pytest.mark.parametrize(
    ("objective", "said"),
    [
        ("minimize cost: x + 6106.3 * w", "at most 6,108 "),
        ("minimize cost: x + 99 * w", "at most 100 "),
        ("maximize gain: 2.23459 * w - x", "at least 0.1172 "),
    ],
)
def test_a_guarantee_with_few_digits_is_rounded_to_the_safe_side(objective, said):
    result = result_of(f"uncertain w in [0.5, 1]\nvar x >= 1\n{objective}")
    assert said in in_words(result, terms=Terms(objective_digits=4))
