import random
from fractions import Fraction

import pytest

from loopcore.exact.ball import Ball
from loopcore.exact.number import Exact
from loopcore.solve.by_parts.fit import Fit, Shape


def samples(fit, function, noise=0, pole=0, draw=None):
    """Each batch has an error of its own, with a pole of this order."""
    for batch in (fit.batch(number, 40, 0) for number in range(fit.batches)):
        error = Exact(*(noise * Fraction(draw.gauss()) for _ in range(2))) if noise else 0
        yield function(batch) + batch.number(error) * batch.eps**-pole


def geometric(poles):
    return lambda batch: batch.eps**-poles / batch.linear(1, -3)


def miss(ball, value):
    return (ball._replace(error=-1e9) - Ball(value)).size


@pytest.mark.parametrize("bits", [10, 50, 200])
def test_each_order_has_its_bits(bits):
    fit = Fit(5, 0, bits, Shape(3, 5, 1))
    for order, ball in enumerate(fit.series(list(samples(fit, geometric(3))), 3)):
        assert miss(ball, 3**order) <= ball.error < ball.size - bits


def test_poles_that_cancel_cost_no_orders():
    fit = Fit(4, 3, 50, Shape(3, 5, 1))
    *poles, finite = fit.series(list(samples(fit, geometric(0))), 3)
    assert miss(finite, 1) <= finite.error < -50
    assert all(pole.size <= pole.error for pole in poles)


@pytest.mark.parametrize("poles", [1, 2, 3])
def test_a_pole_that_should_cancel_stands_out(poles):
    fit = Fit(4, 3, 50, Shape(3, 5, 1))
    series = fit.series(list(samples(fit, geometric(poles))), 3)
    assert series[3 - poles].size > series[3 - poles].error + 30


@pytest.mark.parametrize("pole", range(9))
@pytest.mark.parametrize("bits", [20, 50, 100])
def test_the_error_covers_those_of_the_batches_at_any_depth_of_pole(pole, bits):
    fit, draw = Fit(4, 3, bits, Shape(3, 7, 1)), random.Random(pole)
    for _ in range(20):
        finite = fit.series(list(samples(fit, geometric(0), Fraction(1, 2**bits), pole, draw)), 3)[-1]
        assert miss(finite, 1) <= finite.error
