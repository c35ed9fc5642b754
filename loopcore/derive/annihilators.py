"""Differential operators that annihilate a diagram's integrand in Schwinger parameters.

A bold integral is the Laplace transform, from one parameter t_i to the squared mass m_i of each line, of

    f = U^(eps - 2) exp(s V / U).

The transform turns t_i into minus a prime, and d/dt_i into m_i less a boundary term without line i. So an
operator that annihilates f is an identity among integrals with primes, with no numerators and no denominators.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import prod
from random import Random

from flint import fmpz_mpoly, fmpz_mpoly_ctx, nmod_mat

from loopcore.algebra.terms import shares
from loopcore.errors import PluginError
from loopcore.exact.modular import PRIME, echelon, kernel, primitive, reconstructed
from loopcore.topology.diagram import Symanzik

Powers = tuple[int, ...]
Operator = dict[tuple[Powers, Powers], int]
"""The coefficient of each term, by its powers of (d/dt_1, ..., d/dt_n, s, eps) and then of the t to their right."""

_SPARE_SAMPLES = 8


class Integrand:
    """The function f of one diagram."""

    def __init__(self, diagram: Symanzik) -> None:
        self.count = n = len(diagram.lines)
        self.ring = fmpz_mpoly_ctx.get(("t", n + 2), "lex")
        s, eps = self.ring.gens()[n:]
        u, v = (
            self.ring.from_dict({tuple(int(i in term) for i in range(n + 2)): 1 for term in terms}) for terms in diagram
        )
        self.u = u
        self._slopes = [((eps - 2) * u - s * v) * u.derivative(i) + s * u * v.derivative(i) for i in range(n)]

    def derivative(self, top: fmpz_mpoly, powers: Sequence[int]) -> fmpz_mpoly:
        """A derivative of top * f, divided by f, and times U^2 for each differentiation."""
        u, below = self.u, 0
        for i in _repeated(powers):
            top = u * (u * top.derivative(i) - below * u.derivative(i) * top) + self._slopes[i] * top
            below += 2
        return top

    def annihilates(self, operator: Operator) -> bool:
        n = self.count
        order = max(sum(powers[:n]) for powers, _ in operator)
        total = self.ring.constant(0)
        for (powers, ts), c in operator.items():
            term = self.ring.term(c, (*ts, *powers[n:]))
            total += self.derivative(term, powers[:n]) * self.u ** (2 * (order - sum(powers[:n])))
        return total.is_zero()

    def new_annihilators(self, order: int, weight: int, known: Sequence[Operator]) -> list[Operator]:
        """Those that are not multiples of known ones, among the operators of this order and weight.

        The order, 1 or 2, is the total degree in d/dt, s and eps. The weight is the mass dimension, negated.
        """
        n = self.count
        unknowns = sorted(_terms(n, order, weight), key=lambda term: (sum(term[0]), max(term[1]), term), reverse=True)
        multiples = [
            _multiple(powers, ts, operator)
            for operator in known
            for powers, ts in _terms(n, order - _order(operator), weight - _weight(operator))
        ]
        # Modulo those multiples, one coefficient for each of them can be set to zero. A second derivative
        # needs a factor t on its right, or its boundary term would be an integral with a numerator.
        barred = {term for term in unknowns if any(power == 2 and not t for power, t in zip(*term, strict=False))}
        unknowns.sort(key=lambda term: term not in barred)
        spanned = nmod_mat(len(multiples), len(unknowns), PRIME)
        position = {term: k for k, term in enumerate(unknowns)}
        for row, multiple in enumerate(multiples):
            for term, c in multiple.items():
                spanned[row, position[term]] = c
        barred.update(unknowns[k] for k in echelon(spanned)[1])
        unknowns = [term for term in reversed(unknowns) if term not in barred]
        if not unknowns:
            return []

        solutions = kernel(nmod_mat(list(self._samples(unknowns)), PRIME)).transpose().tolist()
        numbers = (primitive([reconstructed(int(c), PRIME) for c in solution]) for solution in solutions)
        found = [{term: c for term, c in zip(unknowns, row, strict=True) if c} for row in numbers]
        if not all(map(self.annihilates, found)):
            raise PluginError("an identity that was found modulo a prime does not hold exactly")
        return sorted(found, key=len)

    def _samples(self, unknowns: Sequence[tuple[Powers, Powers]]) -> Iterator[list[int]]:
        """Each term applied to f and divided by f, at random points modulo the prime."""
        n, random = self.count, Random(0)
        one = self.ring.constant(1)
        derivatives = {
            powers[:n]: self.derivative(one, powers[:n]) for order in range(3) for powers in shares(order, n)
        }
        ordered = [_derivatives_last(powers, ts) for powers, ts in unknowns]
        lefts = {left for terms in ordered for _, left, _ in terms}
        for _ in range(len(unknowns) + _SPARE_SAMPLES):
            point = [random.randrange(1, PRIME) for _ in range(n + 2)]
            u = int(self.u(*point))
            left = {powers: prod(map(pow, point, powers)) % PRIME for powers in lefts}
            right = {key: int(derivatives[key](*point)) * pow(u, -2 * sum(key), PRIME) % PRIME for key in derivatives}
            yield [sum([c * left[a] * right[b] for c, a, b in terms]) % PRIME for terms in ordered]


def _derivatives_last(powers: Powers, ts: Powers) -> list[tuple[int, Powers, Powers]]:
    """By Leibniz's rule: each coefficient, with its powers of (t, s, eps) and then of d/dt."""
    terms = Counter({((*ts, *powers[len(ts) :]), (0,) * len(ts)): 1})
    for i in _repeated(powers[: len(ts)]):
        before, terms = terms, Counter()
        for (left, right), c in before.items():
            terms[left, _shifted(right, i, 1)] += c
            terms[_shifted(left, i, -1), right] += c * left[i]
    return [(c, left, right) for (left, right), c in terms.items() if c]


def _multiple(powers: Powers, ts: Powers, operator: Operator) -> Operator:
    """One term times an operator, with the derivatives put back on the left."""
    for i in _repeated(ts):
        before, operator = operator, defaultdict(int)
        for (left, right), c in before.items():
            operator[left, _shifted(right, i, 1)] += c
            if left[i]:
                operator[_shifted(left, i, -1), right] -= c * left[i]
    return {(tuple(map(int.__add__, powers, left)), right): c for (left, right), c in operator.items() if c}


def _repeated(powers: Sequence[int]) -> list[int]:
    return [i for i, power in enumerate(powers) for _ in range(power)]


def _shifted(powers: Powers, i: int, change: int) -> Powers:
    return (*powers[:i], powers[i] + change, *powers[i + 1 :])


def _order(operator: Operator) -> int:
    return max(sum(powers) for powers, _ in operator)


def _weight(operator: Operator) -> int:
    powers, ts = next(iter(operator))
    return sum(ts) - sum(powers[:-1])


def _terms(count: int, order: int, weight: int) -> list[tuple[Powers, Powers]]:
    return [
        (powers, ts)
        for degree in range(order + 1)
        for powers in shares(degree, count + 2)
        for ts in shares(weight + sum(powers[:-1]), count)
    ]
