"""Any integral from its propagators, by parts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from math import inf, log2

from loopcore.caches import collector_paused
from loopcore.errors import DivergentIntegral, InputError, LoopError, PrecisionError
from loopcore.exact.ball import BITS_PER_DIGIT
from loopcore.exact.number import Exact
from loopcore.ibp.integrand import Integrand, expansions
from loopcore.ibp.products import subtracted_products
from loopcore.notation import Integral, Loop
from loopcore.solve.by_parts import _kernel
from loopcore.solve.by_parts.fit import Fit
from loopcore.solve.by_parts.lanes import GUARD
from loopcore.solve.by_parts.named import subtracted_terms, terms_of
from loopcore.solve.by_parts.series import Combination, Found, Problem, Summand
from loopcore.solve.by_parts.walk import Stalled
from loopcore.solve.precision import (
    RETRY_MARGIN,
    Cancellation,
    Effort,
    Estimate,
    Inconclusive,
    Series,
    largest_term,
    settle,
)
from loopcore.solve.request import PATHS, Request
from loopcore.solve.zeros import Inputs, generic_zeros
from loopcore.topology.registry import topology

MAX_DIGITS = 300
_MOST_EFFORT = Effort(retries=3, bits=1200)
_USUAL_LOSS = 4
"""Bits by which a coefficient may lie below its terms. Each doubling of the dots and derivatives takes as many again."""


def solve(integrals: Sequence[Integral], points: Sequence[Exact], request: Request) -> list[list[Series | LoopError]]:
    """By point, then by integral. With no order, a `Loop` with a numerator is its limit eps -> 0, which must exist."""
    if request.digits > MAX_DIGITS:
        raise InputError(f"digits may be at most {MAX_DIGITS} for an integral that is solved by parts")
    sums = [
        one._replace(point=p, zeros=cache(partial(generic_zeros, _alone, integral, request._replace(s=s))))
        for p, s in enumerate(points)
        for integral, one in zip(integrals, _sums(integrals, s, request), strict=True)
    ]
    values = solve_sums(sums, points, request)
    return [values[first : first + len(integrals)] for first in range(0, len(values), len(integrals))]


def solve_sums(sums: Sequence[Combination], points: Sequence[Exact], request: Request) -> list[Series | LoopError]:
    return settle(len(sums), _Attempts(sums, points, request), request, _MOST_EFFORT)


@collector_paused()
def _sums(integrals: Sequence[Integral], s: Exact, request: Request) -> list[Combination]:
    if request.needs_only_counterterms:
        return list(map(_counterterms, _sums(integrals, s, request._replace(order=None))))
    loops = [one for one in integrals if isinstance(one, Loop)]
    named = [one for one in integrals if not isinstance(one, Loop)]
    subtracted = {one: own for one in loops if request.order is None and (own := subtracted_products(one, request.ds))}
    # In one call, they share families.
    factors = (factor for own in subtracted.values() for _, factors in own.terms for factor in factors)
    together = list(dict.fromkeys([*named, *factors]))
    counts = range(0 if subtracted else request.ds, request.ds + 1)
    known = {n: dict(zip(together, terms_of(together, s, n, request.order is None), strict=True)) for n in counts}
    found = {one: Combination(known[request.ds][one], topology(one.name).loops) for one in named}
    for loop, (jacobian, members) in zip(loops, expansions(list(map(Integrand.of, loops)), s, request.ds), strict=True):
        terms = [Summand(c, (member,), jacobian=jacobian) for member, c in members.items() if c]
        if loop in subtracted:
            terms = subtracted_terms(subtracted[loop], s, request.ds, known)
        found[loop] = Combination(terms, loop.loops, literals=[c for _, c in loop.numerator])
    return [found[one] for one in integrals]


def _alone(integral: Integral, request: Request) -> Series | LoopError:
    return solve([integral], [request.s], request)[0][0]


def _counterterms(renormalized: Combination) -> Combination:
    """They have the poles of the bold integral, and each has a factor 1/eps."""
    terms = [term._replace(factor=-term.factor) for term in renormalized.terms if term.eps_power < 0]
    return renormalized._replace(terms=terms)


class _Attempts:
    """Each attempt takes other paths. The last ones find their equations at the very masses, in case those are special.

    They also take more relations, in case a master was false: no boundary value would fix it.
    """

    def __init__(self, sums: Sequence[Combination], points: Sequence[Exact], request: Request) -> None:
        self._sums, self._points, self._request = sums, points, request
        self._problem: Problem | None = None
        self._was_singular = False
        self._lost = 0.0
        """The bits that even the largest coefficient lacked in the first attempt."""

    def __call__(self, pending: Sequence[int], effort: Effort) -> list[Estimate | Inconclusive | LoopError]:
        request, problem = self._request, self._problem_of(pending)
        if request.bits + effort.bits > MAX_DIGITS * BITS_PER_DIGIT + _MOST_EFFORT.bits:
            raise PrecisionError("that is beyond the solver by parts")
        fit, variant = self._fit(problem, effort), effort.retries * PATHS + request.path
        try:
            found = problem.solve(fit, self._guard(effort), variant, effort.retries > 1 or self._was_singular)
        except (_kernel.Singular, Stalled) as error:
            self._was_singular |= isinstance(error, _kernel.Singular)
            return [Inconclusive(request.bits + effort.bits, "its equations are singular on the way")] * len(pending)
        except _kernel.TooLarge as error:
            raise InputError(f"this integral is beyond loopcore's limits: {error}") from None
        if not effort.retries:
            self._lost = max(one.series[-1].error - max(one.largest, one.least) + request.bits for one in found)
        return [self._estimate(problem, one, outcome) for one, outcome in zip(problem.sums, found, strict=True)]

    def _problem_of(self, pending: Sequence[int]) -> Problem:
        if self._problem is None or len(self._problem.sums) > len(pending):
            used = {point: n for n, point in enumerate(dict.fromkeys(self._sums[i].point for i in pending))}
            own = [self._sums[i]._replace(point=used[self._sums[i].point]) for i in pending]
            self._problem = Problem(own, [self._points[point] for point in used], self._request)
        return self._problem

    def _fit(self, problem: Problem, effort: Effort) -> Fit:
        """What the transport lost needs only longer series. What cancels needs more values of eps too."""
        request = self._request
        orders = max(problem.shape.loops + (request.order or 0) + 1, 1)
        lost = min(max(self._lost, 0) + RETRY_MARGIN, effort.bits)
        # Solving the terms of a sum again takes as long as the first time. The more parts they have, the more they cancel.
        sums, parts = len(self._sums), sum(len(one.terms) for one in self._sums)
        spare = log2(1 + parts**2 / sums / len(self._points)) if request.is_term else 0
        bits = request.bits + 1 + spare + _USUAL_LOSS + effort.bits - lost + RETRY_MARGIN * effort.retries
        lost += _USUAL_LOSS * log2(1 + problem.derivatives)
        return Fit(orders, orders - 1 if request.order is None else 0, bits, problem.shape, lost)

    @staticmethod
    def _guard(effort: Effort) -> int:
        """Longer numbers. After a second shortfall, rounding is the likely cause of all of it."""
        return effort.bits if effort.retries > 1 else 2 * RETRY_MARGIN * effort.retries

    def _estimate(
        self, problem: Problem, one: Combination, found: Found
    ) -> Estimate | Inconclusive | DivergentIntegral:
        order = self._request.order
        balls = found.series[: max(one.poles + (order or 0) + 1, 0)]
        series = dict(enumerate(balls, -one.poles))
        if order is None:
            *poles, finite = balls
            series, singular = {0: finite}, (found.singular or [])[: one.poles + 1]
            if any(c.size > max(c.error, finite.error) + GUARD for c in (*poles, *singular)):
                where = " on the threshold at this s" if singular else ""
                return DivergentIntegral(f"is infinite{where}: `laurent` gives its expansion in eps")
            # A singular term is ruled out to half the digits.
            missing = singular[-1].error - max(finite.size, found.least) + self._request.bits / 2 if singular else -inf
            if missing > 0:
                return Inconclusive(missing)
        return Estimate(series, partial(self._cancellation, problem, one, found))

    def _cancellation(self, problem: Problem, one: Combination, found: Found, power: int) -> Cancellation:
        series, inputs = dict(enumerate(found.series)), Inputs(problem.scales(one), one.literals)
        if self._request.is_term:
            return Cancellation(largest_term(series, found.terms), inputs)
        known = Cancellation(largest_term(series, found.least), inputs)
        return known._replace(vanishes_anywhere=lambda: power in one.zeros(problem.cuts_on_threshold(one)))
