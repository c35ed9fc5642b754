"""Vacuum integrals through another routing of p, against the routing that they were asked in."""

import pytest

import loopcore
from loopcore.solve.stored.plan import vacuum
from loopcore.topology.registry import override


@pytest.mark.parametrize(
    "integral",
    ["G(1e5,3,5,7,9)", "G(1,3',5,7,1e5')", "H(1,1e5,3,4,5,6)", "G(0,0,0,2',3)", "I5a(1,2,1e5,3,4)"],
)
def test_the_value_is_the_same_and_the_way_is_short(monkeypatch, transports, integral):
    short = loopcore.laurent(integral, order=1)
    steps = max(len(route.legs) for _, route in transports)
    monkeypatch.setattr(vacuum, "_equal_to", lambda atom: iter(()))
    with override():  # it forgets the plans
        for power, result in loopcore.laurent(integral, order=1).items():
            assert abs(result.value - short[power].value) <= result.error + short[power].error
    assert steps <= 4 and max(sum(leg.halvings for leg in route.legs) for _, route in transports) > 10


def test_light_boundary_values_have_a_stage_of_their_own(transports):
    loopcore.evaluate("M(1e-12,2e-12,1,3e-12,4e-12)", s=30)
    *earlier, _ = transports
    assert len(earlier) == 2 and max(len(route.legs) for _, route in earlier) <= 3


def test_a_ratio_of_1e30_costs_a_vacuum_integral_nothing(transports):
    """The heavy line shrinks to a point in the hard region: G tends to its value with the other masses 0."""
    heavy, alone = (complex(result) for result in loopcore.evaluate(["G(1e30,3,5,7,9)", "G(1e30,0,0,0,0)"]))
    assert heavy == pytest.approx(alone, rel=1e-14)
    assert max(len(route.legs) for _, route in transports) <= 3
