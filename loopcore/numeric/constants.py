"""Series in eps of the rational and Gamma functions in formulas, in fixed point."""

from __future__ import annotations

from functools import lru_cache

from mpmath import libmp

from loopcore.errors import PluginError
from loopcore.numeric.ball import Ball
from loopcore.topology.formula import Kind, Monomial, Rational

Constant = tuple[tuple[Monomial, int, Rational], ...]
"""A sum of terms: factors that are finite and not zero at eps = 0, a power of eps, and a coefficient."""

_GUARD_BITS, _GUARD_BITS_PER_ORDER = 64, 8


def expand(constant: Constant, depth: int, bits: int) -> list[Ball]:
    poles = max(0, -min(shift for _, shift, _ in constant))
    guard = _GUARD_BITS + _GUARD_BITS_PER_ORDER * depth
    bits += guard
    total = [0] * (poles + depth)
    for factors, shift, coefficient in constant:
        for order, value in enumerate(_product(factors, poles + depth, bits)[: depth - shift], poles + shift):
            total[order] += value * coefficient.numerator // coefficient.denominator
    total = [value if value.bit_length() > guard - 16 else 0 for value in total]  # terms that cancel exactly
    if any(total[:poles]):
        raise PluginError("a formula has a pole in eps that is deeper than its number of loops allows")
    return [Ball(value, 0, -bits) for value in total[poles:]]


@lru_cache(4096)
def _product(factors: Monomial, depth: int, bits: int) -> list[int]:
    if not factors:
        return [1 << bits] + [0] * (depth - 1)
    (atom, power), series = factors[0], _product(factors[1:], depth, bits)
    if atom.kind == Kind.EPS_POLYNOMIAL:
        factor = [c << bits for c in atom.marks]
    else:
        factor = _gamma(atom.marks[1], depth, bits) if atom.kind == Kind.GAMMA else [_zeta(atom.marks[0], bits)]
    for _ in range(abs(power)):
        series = _multiply(series, factor, bits) if power > 0 else _divide(series, factor, bits)
    return series


def _multiply(series: list[int], factor: list[int], bits: int) -> list[int]:
    return [sum(c * series[n - j] for j, c in enumerate(factor[: n + 1])) >> bits for n in range(len(series))]


def _divide(series: list[int], divisor: list[int], bits: int) -> list[int]:
    quotient: list[int] = []
    for n, value in enumerate(series):
        known = sum(c * quotient[n - j] for j, c in enumerate(divisor[1 : n + 1], 1))
        quotient.append(((value << bits) - known) // divisor[0])
    return quotient


@lru_cache(256)
def _gamma(b: int, depth: int, bits: int) -> list[int]:
    """Gamma(1 + b eps) exp(b eps EulerGamma), the exponential of the sum of zeta(n) (-b eps)^n / n from n = 2."""
    series = [1 << bits]
    for n in range(1, depth):
        series.append(sum(_zeta(j, bits) * (-b) ** j * series[n - j] for j in range(2, n + 1)) // n >> bits)
    return series


@lru_cache(256)
def _zeta(n: int, bits: int) -> int:
    return int(libmp.to_fixed(libmp.mpf_zeta_int(n, bits + 8), bits))
