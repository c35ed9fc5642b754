from fractions import Fraction

import pytest

from loopcore.exact.ball import Ball
from loopcore.exact.number import Exact
from loopcore.ibp.family import family_of
from loopcore.solve.by_parts import _kernel, plans
from loopcore.solve.by_parts.chart import Chart
from loopcore.solve.by_parts.circle import Circle
from loopcore.solve.by_parts.flow import Parameters
from loopcore.solve.by_parts.lanes import Batch, Budget, packed
from loopcore.solve.by_parts.rounding import Losses, available, in_longer_numbers


def losing(lost, calls):
    """A trial whose result is 1, with an error of 2^lost roundings."""

    def trial(bits):
        calls.append(bits)
        return [(packed([Ball(2**900 + 2 ** (900 + lost - available(bits)), 0, -900)] * _kernel.LANES, 45), 0)]

    return trial


@pytest.mark.parametrize("lost", [3, 40, 50, 200, 500])
def test_a_loss_is_measured_once_for_each_place(lost):
    losses, calls = Losses(), []
    assert losses.at(1, trial=losing(lost, calls)) == pytest.approx(lost, abs=0.01)
    calls.clear()
    other = losses.copy()
    assert other.at(1.2, trial=losing(lost, calls)) == pytest.approx(lost, abs=0.01)
    assert not calls
    assert other.at(100, trial=losing(7, calls)) == pytest.approx(7, abs=0.01)
    assert losses.at(100, trial=losing(9, calls)) == pytest.approx(9, abs=0.01)


def test_a_pivot_is_zero_only_if_it_is_in_long_numbers():
    def needing(least):
        def work(bits):
            if bits < least:
                raise _kernel.Singular
            return "solved"

        return work

    bits, result = in_longer_numbers(needing(400), 100)
    assert bits >= 400
    assert result == "solved"
    with pytest.raises(_kernel.Singular):
        in_longer_numbers(needing(10**6), 100)


@pytest.mark.parametrize("bits", [101, 146, 500])
def test_batches_differ_by_what_a_factorization_loses(bits):
    """Two masses agree to 40 bits, and what cancels between them depends on no eps."""
    family = family_of(((1, 0), (1, -1)), True)
    masses = (Exact(Fraction(1, 3)), Exact(Fraction(1, 3) + Fraction(1, 7 * 2**40)))
    parameters = Parameters.fixed(masses, Exact(Fraction(1, 10**30)))
    system = plans.reduction(family, parameters, ((2, 1),), False)
    circle = Circle(3, 6, 40)

    def reduced(variant, bits):
        batch = Batch(circle, 0, Budget(bits, 0), variant)
        point = parameters.at(batch, available(bits))(batch.one, Chart())
        masters = [batch.number(n + 2) for n in range(len(system.masters))]
        return _kernel.expand(system, point, masters, _kernel.Effort(1, bits, 0, bits)).outputs([batch.one])[0]

    first, second, exact = reduced(0, bits), reduced(1, bits), reduced(0, 800)
    assert (first - exact).size() > exact.size() - bits
    assert (first - second).size() > (first - exact).size() - 3
