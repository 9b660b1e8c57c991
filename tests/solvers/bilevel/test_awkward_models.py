"""Models with odd scales and shapes."""

import pytest
from support.models import solved

DUOPOLY = """set S = 1..2
let price = 100 - x[1] - x[2] - y
leader L[m in S]
  var x[m] in [0, 60]
  maximize profit: 1e-8 * (price - 6 - 4 * m) * x[m]
end
follower E
  var y >= 0
  maximize gain: (price - 12) * y
end
"""
EITHER_END = """var x in [0, 6]
maximize gain: 2 * x - y
follower F
  var y in [0, 9]
  minimize miss: (y - x)^2
  constraint ends: y <= 1 or y >= 7
end
"""
PRODUCT_IN_A_RULE = """var x in [0, 3]
minimize cost: y + x
follower F
  var y in [0, 9]
  maximize gain: y
  constraint room: x * y <= 2 * x
end
"""


def test_tiny_payoffs_have_the_same_equilibrium():
    result = solved(DUOPOLY)
    assert result["status"] == "equilibrium"
    assert (result["values"]["x[1]"], result["values"]["x[2]"]) == pytest.approx((100 / 3, 76 / 3), abs=0.1)


def test_a_cut_may_hold_both_logic_and_a_product():
    assert solved(PRODUCT_IN_A_RULE, "ccg")["status"] != "error"


def test_a_follower_with_logic_and_a_square():
    result = solved(EITHER_END)
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(7, abs=1e-4)
