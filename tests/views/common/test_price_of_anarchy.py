"""The price of anarchy in words."""

import numpy as np
import pytest

from saddlepoint.model.core.index import Index
from saddlepoint.model.core.result import Cooperation, Table
from saddlepoint.views.common.price_of_anarchy import anarchy_in_words


@pytest.mark.parametrize(
    ("apart", "together", "signs", "words"),
    [
        ((1, 1), (2, 3), (1, 1), "the total from 2 to 5. The price of anarchy at this equilibrium is 2.5."),
        ((4, 4), (3, 3), (-1, -1), "the total cost from 8 to 6. The price of anarchy at this equilibrium is 1.333."),
        ((1, 3), (4, 2), (1, -1), "less the costs from -2 to 2. As the totals differ in sign"),
        ((1, -1), (3, 1), (1, 1), "As one total is zero"),
        ((1, -1), (5, -5), (1, 1), "would not improve"),
    ],
)
def test_the_price_of_anarchy_is_given_only_where_it_means_something(apart, together, signs, words):
    payoffs = [Table(name, "", "payoff", Index(()), np.array([value])) for name, value in zip("AB", apart, strict=True)]
    found = Cooperation(np.dot(signs, together), np.dot(signs, apart), {}, dict(zip("AB", together, strict=True)))
    assert words in anarchy_in_words(payoffs, found)
