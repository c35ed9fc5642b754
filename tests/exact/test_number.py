import copy
import pickle
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcore.notation import Exact, exact

decimals = st.builds(lambda m, e: m * Fraction(10) ** e, st.integers(-(10**40), 10**40), st.integers(-250, 250))
parts = st.fractions(-(10**30), 10**30, max_denominator=10**30) | decimals
numbers = st.builds(Exact, parts) | st.builds(Exact, parts, parts)


@given(numbers)
def test_text_and_pickles_read_back(number):
    assert exact(str(number)) == number
    assert pickle.loads(pickle.dumps(number)) == copy.deepcopy(number) == number


@given(numbers, numbers, numbers)
def test_arithmetic_is_that_of_a_field(a, b, c):
    assert (a + b) * c == a * c + b * c
    assert a - b + b == a
    assert a**3 == a * a * a
    if b:
        assert a / b * b == a
        assert b**-2 * b * b == 1


def test_the_imaginary_unit_and_mixed_arithmetic():
    assert Exact(0, 1) ** 2 == -1
    assert 1 - 2 / Exact(1, 1) == Exact(0, 1)
    assert complex(Fraction(1, 2) * Exact(3, -1)) == 1.5 - 0.5j


def test_a_real_number_is_the_same_key_as_its_fraction():
    table = {3: "three", Fraction(1, 3): "third", Exact(3, 1): "complex"}
    assert [table[exact(text)] for text in ("3.0", "2/6", "3+I")] == ["three", "third", "complex"]


@pytest.mark.parametrize(
    "text", ["0", "-3", "17.64", "8281/29929", "1e-20", "1e30", "1/1024", "0.001", "3-0.06j", "-2j", "1/3+2/7*I"]
)
def test_a_number_prints_as_it_is_usually_typed(text):
    assert str(exact(text)) == text


def test_it_is_immutable_and_never_made_from_a_float():
    with pytest.raises(AttributeError):
        Exact(1).re = Fraction(2)
    with pytest.raises(TypeError):
        Exact(0.1)
