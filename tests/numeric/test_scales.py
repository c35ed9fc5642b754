"""Scales that are far apart."""

import mpmath
import pytest

import loopcore
from loopcore.numeric.arithmetic import compiled
from loopcore.numeric.arithmetic.flint import engine as flint_engine


@pytest.mark.parametrize("integral", ["I5b(1,1,2,1e12,3)", "I5c(1,2,1e12,3,4)", "G(1e16,1,2,3,4)"])
def test_one_heavy_mass_needs_one_pass(monkeypatch, transports, agree, integral):
    monkeypatch.delattr(flint_engine, "transport")
    result = loopcore.evaluate(integral, s=5)
    assert len({id(program) for program, _ in transports}) == len(transports)
    agree(result, loopcore.evaluate(integral, s=5, digits=20, path=1))


def test_the_long_way_in_is_real(transports):
    loopcore.evaluate("I5b(1e10,3,5,7,9)", s=50)
    offsets = [step.offset for step in transports[-1][1].steps]
    assert sum(not offset.imag for offset in offsets) > 20 > sum(bool(offset.imag) for offset in offsets)


def test_two_equal_heavy_masses_decouple(monkeypatch, transports):
    """The heavy bubble tends to -ln(R) and leaves S, beside terms that do not depend on s or are linear in it."""
    monkeypatch.delattr(flint_engine, "transport")
    ratio = 10**16
    heavy = loopcore.evaluate(f"I5b(1,2,3,{ratio},{ratio})", s=5, ds=2, digits=12)
    assert any(compiled.is_stiff(route) for _, route in transports)
    sunset = loopcore.evaluate("S(1,2,3)", s=5, ds=2)
    assert abs(heavy.value / (-mpmath.log(ratio) * sunset.value) - 1) < 1e-11


def test_huge_s_forgets_the_masses():
    massive, massless = loopcore.evaluate(["I5a(1,3,5,7,9)", "I5a(0,0,0,0,0)"], s="1e300", digits=30)
    assert abs(massive.value - massless.value) <= massive.error + massless.error


def test_a_prime_beside_a_threshold_grows_as_a_logarithm():
    """The sunset has (s - 36)^2 ln(36 - s), so two derivatives leave the logarithm."""
    far, near, nearer = (loopcore.evaluate("T(1',4,9)", s=f"36-1e-{n}").value for n in (20, 25, 30))
    assert abs(near - far) > 1
    assert abs((nearer - near) / (near - far) - 1) < 1e-13


def test_two_runs_beside_a_threshold_leave_no_false_pole(agree):
    """The poles in eps are polynomials, so only rounding tells the two runs apart there."""
    call = {"what": "Tbar(2500',2798.41,6.25')", "s": "11109.16000001110916", "qq": 3}
    result = loopcore.evaluate(**call)
    agree(result, loopcore.evaluate(**call, digits=27, path=1))
    assert abs(result.value.real + mpmath.mpf("358386.111132655283297458518")) <= result.error
