"""The poles of vacuum integrals whose lines all have the mass 1.

With L loops, every such integral is one of a family with a line for each pair a < b of the points 0 to L. That line
carries k[a+1] + ... + k[b]. A permutation of the points is a change of the loop momenta.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz_mat
from mpmath import libmp

from loopcore.api import laurent
from loopcore.caches import cached
from loopcore.errors import LoopError
from loopcore.exact.ball import as_fraction
from loopcore.models.graphs import Momentum
from loopcore.models.memory import batched
from loopcore.result import Result

PAIRS = tuple(combinations(range(4), 2))
_DIGITS = 24
_BITS = 160
_OFFSET = 1000
"""Added to every order, so that no digits are spent on showing that a pole is absent."""
_CHANCE = 1e-6
"""At most, that a number which is no such sum is taken for one."""

Powers = tuple[int, ...]
"""Of the lines of PAIRS."""


class Vacuum(NamedTuple):
    loops: int
    powers: Powers


class Number(NamedTuple):
    value: fmpq
    error: float


def in_family(momenta: Mapping[int, Momentum], loops: int) -> dict[int, Momentum]:
    """In loop momenta in which each line is one of the family, up to its sign. External momenta follow as before."""
    rows = fmpz_mat([list(momentum[:loops]) for momentum in momenta.values()])
    for chosen, signs in product(permutations(rows.tolist(), loops), product((1, -1), repeat=loops)):
        basis = fmpz_mat([[sign * n for n in row] for sign, row in zip(signs, chosen, strict=True)])
        if basis.det():
            moved = [tuple(map(int, row)) for row in (fmpq_mat(rows) * fmpq_mat(basis).inv()).tolist()]
            if all(map(pair_of, moved)):
                return {line: (*new, *momenta[line][loops:]) for line, new in zip(momenta, moved, strict=True)}
    raise AssertionError("a vacuum graph of three loops is a tetrahedron with some lines shrunk or in series")


def pair_of(momentum: Momentum) -> tuple[int, int] | None:
    places = [j for j, n in enumerate(momentum) if n]
    is_line = set(momentum[places[0] : places[-1] + 1]) in ({1}, {-1})
    return (places[0], places[-1] + 1) if is_line else None


@cached(65536)
def standard(loops: int, powers: Powers) -> Vacuum:
    """The same for all that a change of loop momenta makes equal."""
    of_pair = dict(zip(PAIRS, powers, strict=True)) | dict(zip((pair[::-1] for pair in PAIRS), powers, strict=True))
    orders = ((*order, *range(loops + 1, 4)) for order in permutations(range(loops + 1)))
    return Vacuum(loops, max(tuple(of_pair[order[a], order[b]] for a, b in PAIRS) for order in orders))


@batched(1000)
def series(integrals: Sequence[Vacuum]) -> Iterator[dict[int, Number]]:
    """By the power of eps, as far as the poles at three loops need them."""
    found: dict[Vacuum, dict[int, Result]] = {}
    for loops in sorted({one.loops for one in integrals}):
        own = [one for one in integrals if one.loops == loops]
        texts = [f"{_text(one)} + {_OFFSET}/eps^{loops}/(1-eps)" for one in own]
        found.update(zip(own, laurent(texts, order=2 - loops, digits=_DIGITS), strict=True))
    for one in integrals:
        values = {power: (as_fraction(c.value.real) - _OFFSET, c.error) for power, c in found[one].items()}
        yield {power: Number(fmpq(x.numerator, x.denominator), float(error)) for power, (x, error) in values.items()}


def _text(integral: Vacuum) -> str:
    lines = zip(PAIRS, integral.powers, strict=True)
    momenta = (("+".join(f"k{j + 1}" for j in range(a, b)), n) for (a, b), n in lines if b <= integral.loops)
    return f"Loop({','.join(f'{{{momentum},1,{power}}}' for momentum, power in momenta)})"


def exactly(terms: Iterable[tuple[fmpq, Number]]) -> tuple[Fraction, Fraction]:
    """A sum that is the coefficient of a counterterm, as a + b zeta(3). Through three loops it has no other constant.

    Each integral has pi^2, Clausen's function and more, so this also checks that the subdivergences have cancelled.
    """
    total, error = fmpq(0), 10.0 ** -(_DIGITS + 10)
    for factor, number in terms:
        total += factor * number.value
        error += abs(float(factor)) * number.error
    value = Fraction(int(total.p), int(total.q))
    zeta3 = as_fraction(libmp.mpf_zeta_int(3, _BITS))
    for numbers in [value, Fraction(1)], [value, Fraction(1), zeta3]:
        unit = [[int(i == j) for j in range(len(numbers))] for i in range(len(numbers))]
        lattice = fmpz_mat([[*row, round(x / Fraction(error))] for row, x in zip(unit, numbers, strict=True)])
        *relation, _ = map(int, lattice.lll().tolist()[0])
        whole, a, b = (*relation, 0)[:3]
        miss, others = abs(whole * value + a + b * zeta3), abs(whole) * (abs(b) + 1)  # a follows from those two
        if whole and miss <= abs(whole) * error and others * abs(whole) * error < _CHANCE:
            return Fraction(-a, whole), Fraction(-b, whole)
    raise LoopError(f"a counterterm has the coefficient {float(value):.15g}: a pole in eps fails to cancel")
