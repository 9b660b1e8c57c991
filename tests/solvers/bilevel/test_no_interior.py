"""Convex followers whose constraints leave no room inside, and a leader at a pole."""

import pytest
from support.models import solved


def bilevel(leader, follower):
    return "\n".join([*leader.split(";"), "follower F", *follower.split(";"), "end"])


@pytest.mark.slow
def test_two_discs_that_only_touch_leave_one_reply():
    discs = "constraint a: (u - x)^2 + (v - x)^2 <= 1; constraint b: (u + x)^2 + (v - x)^2 <= 1"
    result = solved(
        bilevel("var x in [0, 2]; maximize height: v", f"var u; var v; minimize f: u^2 + (v + 2)^2; {discs}")
    )
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(1, abs=1e-5))


def test_a_cone_without_an_interior_is_checked():
    result = solved(
        bilevel("var x; minimize F0: (x - 1)^2 + y^2", "var y; minimize f: x^2 * y; constraint c: y^2 <= 0")
    )
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(0, abs=1e-5))


def test_a_quotient_at_its_pole_is_no_optimum():
    follower = "var u >= 0; var v in [0, 1]; maximize f: u + v; constraint c: u + x * v <= 1"
    assert solved(bilevel("var x; maximize ratio: u / x", follower), time_limit=3)["status"] != "optimal"
