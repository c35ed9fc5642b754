import pytest

from loopcore.exact.ball import Ball
from loopcore.general import _kernel
from loopcore.general.batch import packed
from loopcore.general.rounding import Losses, available, in_longer_numbers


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
    assert losses.at(1.2, trial=losing(lost, calls)) == losses.known(1)
    assert not calls
    assert losses.known(100) is None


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
