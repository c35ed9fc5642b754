from fractions import Fraction

import mpmath
import numpy
import pytest

import loopcore
from loopcore.notation import Exact
from loopcore.prepared import function


@pytest.fixture
def only_compiled(monkeypatch):
    """A point that the compiled code leaves to Python fails the test."""
    monkeypatch.delattr(function, "outcomes")


@pytest.fixture
def check():
    """Holds a prepared function's values and errors against `evaluate`, at each point."""

    def compare(prepared, what, points, masses=None, **options):
        values, errors = prepared.with_errors(*numpy.transpose(numpy.array(points, dtype=complex)))
        for point, value, error in zip(points, values, errors, strict=True):
            given = {
                name: Exact(Fraction(complex(z).real), Fraction(complex(z).imag))
                for name, z in zip(prepared.arguments, point, strict=True)
            }
            at = {name: given.pop(name) for name in ("s", "qq") if name in given}
            expected = loopcore.evaluate(what, digits=22, masses=given | (masses or {}), **at, **options)
            with mpmath.workdps(40):
                assert abs(mpmath.mpc(value) - expected.value) <= error + expected.error, point
            assert error <= 10.0**-prepared.digits * (abs(value) or 1), point

    return compare
