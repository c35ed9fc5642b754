"""The kernel against FLINT, and each against itself at other precisions and on another path."""

import mpmath
import pytest

import loopcore
from loopcore.numeric import arbitrary, compiled

ONE_OF_EACH = ["B(3,5)", "T(3,5,7)", "I4(3',5',7,9)", "I5a(1,7',9,3,5)", "I5b(1,3',5,7,9)", "I5c(3,1,5',7,9)"]


@pytest.mark.parametrize("backend", ["flint", "portable"])
@pytest.mark.parametrize(
    ("integral", "s"),
    [("I5a(1,7',9,3,5)", 120), ("I5b(1',3,5,7,9)", "1/2"), ("I4(0,1-2j,-3,4)", "7-1j"), ("T(1,4,9)", 36)],
)
def test_the_backends_agree(monkeypatch, agree, backend, integral, s):
    default = loopcore.evaluate(integral, s=s, digits=24)
    monkeypatch.setenv("LOOPCORE_BACKEND", backend)
    assert compiled.instruction_set() == (None if backend == "flint" else "portable")
    agree(default, loopcore.evaluate(integral, s=s, digits=24))


def test_the_backends_agree_deep_in_eps(monkeypatch, agree):
    default = loopcore.laurent("S(1,2,3)", s=30, order=7, digits=20)
    monkeypatch.setenv("LOOPCORE_BACKEND", "flint")
    for power, result in loopcore.laurent("S(1,2,3)", s=30, order=7, digits=20).items():
        agree(default[power], result)


def test_the_papers_digits_need_no_flint(monkeypatch):
    monkeypatch.delattr(arbitrary, "transport")
    for s in (-50, "1/3", 30, 120):
        assert len(loopcore.evaluate(ONE_OF_EACH, s=s, digits=24)) == len(ONE_OF_EACH)


def test_each_width_of_the_kernel_is_within_its_error(monkeypatch, agree):
    used, transport = set(), compiled.transport
    monkeypatch.setattr(compiled, "transport", lambda *call: used.add(call[3]) or transport(*call))
    exact = loopcore.evaluate("T(3,5,7)", s=60, digits=240)
    assert not used
    for digits in (1, 23, 38, 53, 83, 113, 170, 228):
        agree(loopcore.evaluate("T(3,5,7)", s=60, digits=digits), exact)
    assert used == set(compiled.LIMBS)


@pytest.mark.parametrize("integral", ONE_OF_EACH)
def test_100_and_150_digits_on_two_paths(agree, integral):
    first = loopcore.evaluate(integral, s=120, digits=150)
    second = loopcore.evaluate(integral, s=120, digits=100, path=1)
    agree(first, second)
    assert first.value.imag


def test_the_two_paths_differ(transports):
    for path in (0, 1):
        loopcore.evaluate("S(3,5,7)", s=60, path=path)
    first, second = ({step.offset for step in route.steps} for _, route in transports)
    assert first and second and first.isdisjoint(second)


@pytest.mark.parametrize("s", ["1/10", "3", "7+2j", "3e17", "-3e18", "1e40"])
def test_400_digits_of_the_bubble(bubble, s):
    """Around 1e17, doubles cannot tell the singular points from s = 0 as seen from the target."""
    result = loopcore.evaluate("B(1,2)", s=s, digits=400 - 40 * ("e" in s))
    assert abs(result.value - bubble(1, 2, s)) <= result.error <= abs(result.value) / mpmath.mpf(10) ** result.digits
