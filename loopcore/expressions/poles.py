"""A zero in s on the second sheet.

The terms of fewer loops place a disc, and one call gives the values on its rim and so the zero. If that lies outside,
a smaller disc follows. Newton's method, with slopes from differences, finds the zeros of those terms, and serves where a disc fails.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor, inf, log2
from typing import NamedTuple

from mpmath import libmp

from loopcore.errors import DivergentIntegral, InputError, LoopError, PoleNotFound, PrecisionError, raised
from loopcore.exact.ball import BITS_PER_DIGIT, Ball, UnresolvedDenominator, log_sum, magnitude
from loopcore.expressions.discs import TAIL, Disc, Zero
from loopcore.expressions.driver import number, outcomes
from loopcore.expressions.nodes import cleaned
from loopcore.notation import Call, Exact, Integral, Loop, Sum, expression_text
from loopcore.notation.calculus import rewritten
from loopcore.notation.limits import MAX_LOOPS
from loopcore.notation.tree import integrals_in, nodes
from loopcore.notation.values import read_value
from loopcore.result import Result, shortened
from loopcore.solve.request import Request
from loopcore.topology.reading import Subject, eps_term
from loopcore.topology.registry import topologies, topology

MAX_STEPS = 60
REACH = 100
"""A zero is nearby within so many times the largest of |start| and the masses."""
_SLOPE_BITS = 24
"""A difference is taken over a distance that is so much shorter than the last step."""
_SLOWEST = 0.9
"""The ratio of one step to the last, above which they are not taken to converge."""
_PLACING_BITS, _PLACING_TERMS = 32, 8
_BLIND_BITS = 5
"""By these a disc is smaller than s, if no terms of fewer loops give its size."""
_NARROW_BITS = 8
"""The same for a disc whose points cost little more than one."""
_DISC_GUARD = 6
"""Bits by which the values must be better than the zero, for the sums of their errors."""
_MOST_DISCS, _MOST_TERMS = 4, 48
_PLAIN_DIGITS = 100
"""Any further ones are asked for as a guard, since a solver's limit is on the digits of the zero."""
_NOT_ANALYTIC = ("re", "im", "conjugate", "Abs", "arg")


def zero_near(subject: Subject, guess: object, digits: int) -> Result:
    digits = Request(digits).checked().digits
    start = number(read_value(guess, "start"), subject.symbols, "start")
    if subject.symbols.is_varied(read_value(guess, "start")):
        raise InputError("start cannot depend on s")
    is_analytic = not any(isinstance(node, Call) and node.name in _NOT_ANALYTIC for node in nodes(subject.tree))
    function, bits = _Function(subject, is_analytic), ceil(digits * BITS_PER_DIGIT)
    found = None
    if any(map(_loops, integrals_in(subject.tree))):
        with suppress(DivergentIntegral, PrecisionError):
            found = _from_discs(function, start, bits)
    found = found or _by_newton(function, start, bits)
    return Result(f"zero of {function.subject.label}", *found.to_mpmath(libmp.dps_to_prec(digits + 8)), digits)


class _Function:
    def __init__(self, subject: Subject, is_analytic: bool, is_checked: bool = False) -> None:
        label = subject.label or shortened(expression_text(subject.tree))
        self.subject, self.is_analytic = subject._replace(label=label), is_analytic
        self._is_checked = is_checked
        """Whether it is known to have one reading."""

    def at(self, points: Sequence[Exact], bits: float, size: float = -inf, relief: float = 0) -> list[Ball]:
        """To so many bits of the larger of each value and 2^size. Near a zero, that spares a second attempt.

        The integrals of most loops are likely to add less than that, by the bits of `relief`.
        """
        offset = Ball(1, 0, ceil(size)) if size > -inf else Ball()
        tree = Sum((self.subject.tree, _rounded(offset, offset.exponent))) if offset.re else self.subject.tree
        digits = ceil(bits / BITS_PER_DIGIT)
        request = Request(min(digits, _PLAIN_DIGITS), sheet=2, guard=max(digits - _PLAIN_DIGITS, 0))
        request = request._replace(relief=int(relief / BITS_PER_DIGIT))
        subjects = [self.subject._replace(tree=tree).at({"s": point}) for point in points]
        try:
            found = outcomes(subjects, request, self._is_checked)
        except InputError:
            if offset.re:  # the message may quote a value, which must be without the offset
                outcomes([self.subject.at({"s": points[0]})], request)
            raise
        results = [raised(outcome)[0] for outcome in found]
        self._is_checked = True
        return [Ball.from_mpmath(result.value, result.error) - offset for result in results]

    def without(self, loops: int) -> _Function:
        """With zero for each integral of so many loops or more."""
        tree = rewritten(
            self.subject.tree, lambda node: Exact() if isinstance(node, Integral) and _loops(node) >= loops else node
        )
        return _Function(self.subject._replace(tree=tree), self.is_analytic, is_checked=True)


class _Guess(NamedTuple):
    """Of a zero. All but the centre are log2."""

    centre: Exact
    radius: int
    reach: float
    """The distance to the nearest singular point."""
    slope: float = -inf
    witness: Exact | None = None
    """The start, if it may aim at another zero than the one that the terms of fewer loops have."""
    relief: float = 0
    """The bits by which the integrals of most loops are likely to move the zero less than its size."""


def _from_discs(function: _Function, start: Exact, bits: int) -> Ball | None:
    guess = _placed(function, start)
    for _ in range(_MOST_DISCS):
        if not guess.centre or not (function.is_analytic or guess.centre.is_real):
            break
        if not (zero := _in_disc(function, guess, bits)):
            break
        place = cleaned(zero.place)
        if zero.is_inside and place.error < place.size - bits - 1:
            return place
        centre = _rounded(place, floor(place.error) - _DISC_GUARD)
        guess = _Guess(centre, ceil(place.error) + 1, guess.reach, zero.slope.size, relief=guess.relief)
    return None


def _in_disc(function: _Function, guess: _Guess, bits: int) -> Zero | None:
    """None too if the function is far from linear up to the witness."""
    centre, radius, reach, slope, witness, relief = guess
    size = magnitude(centre)
    wanted = max(bits - size + radius, 0) + _DISC_GUARD
    terms = min(ceil(wanted / max(reach - radius, 1)) + TAIL + 1, _MOST_TERMS)
    disc = Disc(centre, radius, terms, wanted + _SLOPE_BITS, function.is_analytic)
    points = disc.points()
    given = points if witness is None else [*points, witness]
    values = function.at(given, wanted + size - radius, slope + size, relief)
    zero = disc.zero(values[: len(points)])
    if zero and witness is not None:
        linear = zero.slope * (Ball.of(witness, bits + _PLACING_BITS) - zero.place)
        return zero if (values[-1] - linear).size < max(linear.size - 1, linear.error + 1) else None
    return zero


def _placed(function: _Function, start: Exact) -> _Guess:
    """From the zeros without the integrals of most loops. The shifts from loop to loop are taken to fall evenly."""
    size = magnitude(start) if start else 0
    guess, zeros = _Guess(start, size - _BLIND_BITS, size - 2), [Ball()]
    with suppress(LoopError):
        for loops in sorted({*map(_loops, integrals_in(function.subject.tree))} - {0}):
            cheap = function.without(loops)
            zeros.append(_by_newton(cheap, guess.centre, _PLACING_BITS))
            if zeros[-1].size <= zeros[-1].error:
                return guess
            size, (*_, before, last) = floor(zeros[-1].size), [inf, *((b - a).size for a, b in pairwise(zeros))]
            is_moved = len(zeros) > 2 and last > zeros[-1].error + 4
            radius = floor(min(last - 1, 2 * last - before + 4, size - 3)) if is_moved else size - _BLIND_BITS
            radius = max(radius, size - _PLACING_BITS + 4)
            guess = _Guess(_rounded(zeros[-1], radius - _DISC_GUARD), radius, size - 1, witness=start)
            guess = guess._replace(relief=(size - radius) * is_moved)
            if guess.centre == start or (zeros[1] - Ball.of(start, 2 * _PLACING_BITS)).size < zeros[1].error + 1:
                guess = guess._replace(witness=None)
        disc = Disc(guess.centre, guess.radius, _PLACING_TERMS, 2 * _PLACING_BITS, function.is_analytic)
        values = cheap.at(disc.points(), _PLACING_BITS)
        guess = guess._replace(reach=min(disc.reach(values), guess.reach), slope=values[0].size - guess.radius)
        if loops >= MAX_LOOPS and (zero := disc.zero(values)):  # with fewer, a path for each point costs little
            return _narrowed(function, guess, zero.slope)
    return guess


def _narrowed(function: _Function, guess: _Guess, slope: Ball) -> _Guess:
    """By rough steps of Newton's, while they shrink. The points of a wide disc lie too far apart to share a path."""
    size = magnitude(guess.centre)
    while guess.radius > size - _NARROW_BITS:
        step = function.at([guess.centre], 2 * _NARROW_BITS, guess.slope + size)[0] / slope
        if (length := log_sum(step.size, step.error)) > guess.radius:
            break
        radius = min(ceil(max(length - 3, step.error + 1)), guess.radius - 1)
        centre = _rounded(cleaned(Ball.of(guess.centre, 2 * _PLACING_BITS) - step), radius - _DISC_GUARD)
        guess = guess._replace(centre=centre, radius=radius)
    return guess


def _loops(integral: Integral) -> int:
    """0 if it is not known. Seps1 has those of S."""
    name, _ = eps_term(integral.name) or (integral.name, 0)
    return integral.loops if isinstance(integral, Loop) else topology(name).loops if name in topologies() else 0


def _by_newton(function: _Function, start: Exact, bits: int) -> Ball:
    scale = _scale(function.subject.at({"s": start}), start)
    s, last, cause = start, float(scale), f"it has not settled after {MAX_STEPS} steps"
    before, good_steps = -inf, 0  # log2 of the last value, and the steps in a row that converge
    for count in range(MAX_STEPS):
        size = magnitude(s) if s else scale
        known = min(max(size - last, 0), bits)
        try:
            value, step = _newton_step(
                function, s, int(min(last, size) - known * (known < bits / 2) - _SLOPE_BITS), known
            )
        except UnresolvedDenominator:
            cause = f"the expression does not vary with s at {s:.6g}"
            break
        except DivergentIntegral as error:
            if count:
                cause = str(error)
                break
            s += Fraction(2) ** (size - _SLOPE_BITS)  # a start such as s = 0 or a threshold
            continue
        target = Ball.of(s, 2 * bits + 64) + step
        # Where the steps shrink only by a factor r, as at a multiple zero, those to come add up to r/(1 - r) of this.
        ratio = 2.0 ** min(step.size - last, 0)
        # A step is short beside a threshold or a pole too. Only towards a zero do the values fall as the steps do.
        falls = value.size - before < log2(min(2 * ratio, _SLOWEST)) if ratio else False
        good_steps = good_steps + 1 if falls and ratio < _SLOWEST else 0
        converges = value.size <= value.error or good_steps > 1
        remaining = log_sum(step.error, step.size + 1 - log2(1 - ratio)) if converges and ratio < 1 else inf
        before = value.size
        found = cleaned(target._replace(error=log_sum(target.error, remaining)))
        is_origin = log_sum(found.size, found.error) < min(scale, 0) - 2 * bits - 64
        if found.error < found.size - bits - 1 or is_origin:
            return Ball(error=log_sum(found.size, found.error)) if found.size <= found.error else found
        s, last = (
            _rounded(target, int(max(step.size, step.error) - known - 2 * _SLOPE_BITS)),
            max(step.size, step.error),
        )
        if s != start and magnitude(s - start) > scale + log2(REACH):
            cause = f"the search ran off to s = {s:.6g}"
            break
    raise PoleNotFound(f"{function.subject.label} has no zero near s = {start:.6g} on the second sheet: {cause}")


def _newton_step(function: _Function, s: Exact, distance: int, known: float) -> tuple[Ball, Ball]:
    """The value at s, and the step. A value needs as many digits as s has: its size shows how far off the zero is."""
    h = Fraction(2) ** distance
    bits = ceil(min(known, 200) + 3 * _SLOPE_BITS)
    value, *others = function.at([s, s + h] if function.is_analytic else [s, s + h, s + Exact(0, h)], bits)
    along, *across = ((other - value) * Ball(1, 0, -distance) for other in others)
    if across:
        determinant = _imaginary(along.conjugate() * across[0])
        if determinant.size > determinant.error + 8:
            x, y = _imaginary(across[0].conjugate() * value), _imaginary(value.conjugate() * along)
            return value, (x + y * Ball(0, 1)) / determinant
    return value, -value / along


def _imaginary(z: Ball) -> Ball:
    return z._replace(re=z.im, im=0)


def _scale(subject: Subject, start: Exact) -> int:
    tree, symbols, _ = subject
    written = (mass for one in integrals_in(tree) for mass in one.arguments)
    numbers = [*(symbols.values.get(name) for name in symbols.of_masses(tree)), *written, start]
    return max((magnitude(one) + 1 for one in numbers if isinstance(one, Exact) and one), default=1)


def _rounded(z: Ball, exponent: int) -> Exact:
    re, im = (z + Ball(1, 1, exponent - 1)).at(exponent)
    return Exact(re, im) * Fraction(2) ** exponent
