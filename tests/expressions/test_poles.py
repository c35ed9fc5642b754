"""Zeros of expressions whose integrals are solved by parts, against closed forms."""

import pytest
from mpmath import mp

from loopcore import PoleNotFound, pole
from loopcore.expressions import poles

BUBBLE = "Loop({k,1},{k+p,1})"
ONE = "Loop({k,1,3},{q,1,3})*4"
"""Of two loops, and finite."""


def bubble(s):
    """B(1,1), continued from above its threshold."""
    beta = mp.sqrt(1 - 4 / mp.mpc(s))
    return 2 - beta * (mp.log((1 + beta) / (1 - beta)) - 1j * mp.pi)


def below(s):
    x = mp.sqrt(4 / s - 1)
    return 2 - 2 * x * mp.atan(1 / x)


@pytest.fixture
def calls(monkeypatch):
    """The number of points in each evaluation of an expression with a Loop."""
    found, outcomes = [], poles.outcomes

    def counted(subjects, *rest):
        found.extend([len(subjects)] * ("Loop" in str(subjects[0].tree)))
        return outcomes(subjects, *rest)

    monkeypatch.setattr(poles, "outcomes", counted)
    return found


@pytest.mark.parametrize("digits", [2, 15, 30])
@pytest.mark.parametrize(
    ("form", "start", "function", "discs"),
    [
        ("s - 30 + {}", 30, lambda s: s - 30 + bubble(s) / 8 + bubble(s) ** 2 / 900, 1),
        ("s - 30 + Re[{}]", 30, lambda s: s - 30 + (bubble(s) / 8 + bubble(s) ** 2 / 900).real, 2),
        ("s - 2 + {}", 2, lambda s: s - 2 + below(s) / 8 + below(s) ** 2 / 900, 1),
    ],
)
def test_one_disc_finds_a_zero_inside_it(form, start, function, discs, digits, calls, holds):
    """The real part has its zero just outside the first."""
    found = pole(form.format(f"B(1,1)/8 + B(1,1)^2*{ONE}/900"), start, digits=digits)
    holds(found, mp.findroot(function, start), digits)
    assert len(calls) == discs
    assert (found.value.imag == 0) == (function(start).imag == 0)


def test_a_wide_disc_of_three_loops_is_first_narrowed(calls, holds):
    found = pole("s - 30 + B(1,1) + 8*Loop({k,1,3},{q,1,3},{r,1,3})*B(1,1)/50", 30)
    holds(found, mp.findroot(lambda s: s - 30 + bubble(s) * 51 / 50, 28 - 3j))
    assert calls[0] == 1 and sum(count > 1 for count in calls) == 1


@pytest.mark.parametrize("digits", [1, 5, 15])
@pytest.mark.parametrize(
    ("text", "start", "function", "near"),
    [
        (f"s - 4.2 + {BUBBLE}/2", 4, lambda s: s - mp.mpf("4.2") + below(s) / 2, "3.6"),
        (f"s - 4 + {BUBBLE}/1e6", 4, lambda s: s - 4 + below(s) / 10**6, "3.999998"),
        (f"s - 4.02 + {BUBBLE}/1e3", 4, lambda s: s - mp.mpf("4.02") + bubble(s) / 1000, "4.018"),
        (f"{BUBBLE} - 1", 3, lambda s: below(s) - 1, "3.4"),
        (f"(s - 2)^2*{BUBBLE}", 2.1, lambda s: s - 2, "2"),
    ],
)
def test_thresholds_and_multiple_zeros(text, start, function, near, digits, holds):
    holds(pole(text, start, digits=digits), mp.findroot(function, (mp.mpf(near), mp.mpf(near) + 1e-8)), digits)


def test_the_zero_of_fewer_loops_does_not_draw_the_search_from_a_nearer_one(holds):
    expected = mp.findroot(lambda s: s - 3 + below(s) / (s - 1) / 100, (1.0009, 1.00091))
    holds(pole(f"s - 3 + {BUBBLE}/(s - 1)/100", "1.0009"), expected)


def test_a_singularity_in_the_disc_is_no_root():
    with pytest.raises(PoleNotFound):
        pole(f"{BUBBLE}/(s - 3)", "3 + 1e-9", digits=3)


@pytest.mark.parametrize("unit", ["1e-40", "1e40"])
def test_the_unit_of_mass_plays_no_part(unit, calls, holds):
    found = pole("s - 30*u + u*Loop({k,u},{k+p,u})/8", "30*u", qq="u", masses={"u": unit})
    holds(found, mp.findroot(lambda s: s - 30 + bubble(s) / 8, 30) * mp.mpf(unit))
    assert len(calls) <= 2


def test_more_digits_than_one_disc_gives(holds):
    holds(pole(f"s - 30 + {BUBBLE}/8", 30, digits=130), mp.findroot(lambda s: s - 30 + bubble(s) / 8, 30), 130)
