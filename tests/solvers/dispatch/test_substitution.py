"""Substitution and the strong-duality cut against a follower's best responses."""

import numpy as np
import pytest
from support.tiny_programs import holding, optimum

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.substitution import duality_cut, eliminate_products
from saddlepoint.solvers.rewrites.kkt.joint import add_joint_kkt


def follower(cost, row):
    """The leader has x in [1, 4], and the follower y >= 0 and z >= 0. Returns the MPEC too."""
    builder = ProgramBuilder()
    x, y, z = builder.add_variables(1, 1, 4), builder.add_variables(1, 0), builder.add_variables(1, 0)
    builder.cost = cost(x, y, z).merged()
    builder.add_rows(row(x, y, z))
    system = add_joint_kkt(builder, Level.single(builder.program(), np.arange(3) > 0))
    return builder.program(), system, x * y


def at_best_response(program, x):
    return optimum(holding(program, 0, x), Rows.of_numbers([0.0])).point


def test_price_times_quantity_becomes_linear():
    program, system, revenue = follower(lambda x, y, z: x * y + z * 3.0, lambda x, y, z: -y - z + 2.0)
    linear = eliminate_products(revenue, system, SolveControl())
    assert linear.is_affine
    for toll, paid in ((1, 2), (2.5, 5), (3.5, 0)):  # two units go the cheaper way
        assert linear.at(at_best_response(program, toll))[0] == pytest.approx(paid, abs=1e-6)


def test_with_a_quadratic_follower_it_becomes_convex():
    program, system, revenue = follower(lambda x, y, z: y * y + x * y - y * 6.0 + z, lambda x, y, z: y - 2.0)
    convex = eliminate_products(-revenue, system, SolveControl())
    assert convex.products().columns().tolist() == [1] and (convex.products().value > 0).all()
    for price in (1, 3, 4):
        demand = min((6 - price) / 2, 2)
        assert convex.at(at_best_response(program, price))[0] == pytest.approx(-price * demand, abs=1e-6)


def test_a_product_that_nothing_cancels_stays():
    _, system, bilinear = follower(lambda x, y, z: y + z * 3.0, lambda x, y, z: x - y - z)
    assert eliminate_products(bilinear, system, SolveControl()) is bilinear


def test_the_cut_keeps_best_responses_and_cuts_off_a_costlier_one():
    program, system, _ = follower(lambda x, y, z: y + z * 3.0, lambda x, y, z: x - y - z)
    cut = duality_cut(program, system, 1, SolveControl())
    assert len(cut) == 1 and cut.is_affine
    for demand in (1, 2.5, 4):
        point = at_best_response(program, demand)
        assert point[1:3] == pytest.approx([demand, 0]) and cut.at(point)[0] <= 1e-7
    point[1:3] = 0, 4
    assert cut.at(point)[0] > 1
