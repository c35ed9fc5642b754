"""What `pole_mass` and `self_energy` share: the request, the limit on diagrams, and sums whose poles must cancel."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import ceil, inf, log10
from typing import Any, NamedTuple

from attrs import evolve
from flint import nmod_mat
from mpmath import libmp, mp, mpc

from loopcore.api import laurent
from loopcore.errors import DivergentIntegral, InputError, whole
from loopcore.exact.ball import as_fraction
from loopcore.models.diagrams import count
from loopcore.models.in_numbers import InNumbers, Shell
from loopcore.models.model import Model
from loopcore.models.point import Point, decades
from loopcore.models.propagator import Demand
from loopcore.models.series import Expression, greens_in
from loopcore.models.theory import Theory
from loopcore.notation import Exact, exact
from loopcore.notation.limits import MAX_LOOPS
from loopcore.result import Result

MAX_DIAGRAMS = 20_000
MARGIN = 10
"""Digits by which the terms of a sum may be larger, and more, than their estimate."""
_ABOVE_ALL_TERMS = 1000
Orders = Mapping[str, int] | None


def checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"the model must come from read_model or scalar_model, not be a {type(model).__name__}")
    return model


def checked_loops(loops: object, least: int) -> int:
    if (number := whole(loops, "loops", least)) > MAX_LOOPS:
        raise InputError(f"an order past three loops cannot be had, and loops is {number}")
    return number


def checked_orders(model: Model, orders: Orders, is_mixing: bool = False) -> dict[str, int]:
    if not isinstance(orders, Mapping | None):
        raise InputError("orders must map couplings to their powers, as in {'QCD': 2}")
    for name in orders or ():
        if name not in model.orders:
            raise InputError(
                f"the model has no coupling order {name!r:.40}. It has {', '.join(model.orders) or 'none'}"
            )
        if any(dict(vertex.orders).get(name, 0) < 0 for vertex in model.vertices):
            raise InputError(f"terms cannot be picked by their order in {name}: a vertex has a negative power of it")
    found = {name: whole(power, f"the order in {name}", 0) for name, power in sorted((orders or {}).items())}
    for name, power in found.items():
        powers = [dict(vertex.orders).get(name, 0) for vertex in model.vertices]
        if power > 2 * MAX_LOOPS * max(powers, default=0):  # each loop brings at most two vertices
            raise InputError(f"no term through three loops has the order {name}={power}")
        if power % 2 and not is_mixing and _are_even(model, powers):
            raise InputError(
                f"no term has the order {name}={power}, since it is odd. An order is a power of the coupling g, "
                f"so alpha^{power} is {name}={2 * power}"
            )
    return found


def _are_even(model: Model, powers: Sequence[int]) -> bool:
    """Whether the vertices' powers count certain of their legs, modulo 2. A self-energy has each leg twice."""
    pairs = [{one.name, one.antiname} for one in model.particles.values()]
    rows = [[sum(leg in pair for leg in vertex.particles) for pair in pairs] for vertex in model.vertices]
    extended = [[*row, power] for row, power in zip(rows, powers, strict=True)]
    return bool(nmod_mat(rows, 2).rank() == nmod_mat(extended, 2).rank())


def checked_switch(value: object, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r:.40}")
    return bool(value)


def checked_xi(xi: object) -> Exact:
    if not (value := exact(xi, what="xi")).is_real:
        raise InputError("xi must be real")
    return value


def check_count(theory: Theory, expressions: Iterable[Expression | None], most: int) -> None:
    processes = {green.process for green in greens_in(*expressions)}
    if (number := sum(count(theory, process) for process in processes)) > most:
        raise InputError(
            f"through {max(process.loops for process in processes)} loops this needs {number} diagrams, and the limit "
            f"is {most}. Pick terms with orders, set small couplings to 0, or raise max_diagrams (--max-diagrams)"
        )


class EpsExpansion(NamedTuple):
    """How expressions are expanded in eps. Rounding moves each by at most 10^-guard of its largest term."""

    theory: Theory
    point: Point
    shell: Shell
    qq: Exact
    digits: int
    guard: int
    jobs: int = 1
    executor: Any = None

    def finite_parts(self, expressions: Sequence[Expression | None], labels: Sequence[str]) -> list[Result]:
        """Their errors cover the rounding, so they may have fewer digits than were asked for."""
        found = []
        for label, (series, offset, rounding) in zip(labels, self._expanded(expressions, -1), strict=True):
            for power, term in series.items():
                if power < 0 and _differs(term, offset, rounding):
                    raise DivergentIntegral(
                        f"{label} is infinite: its pole 1/eps^{-power} fails to cancel. A massless scalar may get a "
                        "mass from loops. Or the model has an anomaly, or is not gauge invariant at these "
                        "parameters: a mass and its Yukawa coupling may disagree, or a mixing matrix not be unitary"
                    )
            bound = mp.make_mpf(libmp.from_rational(rounding.numerator, rounding.denominator, 53, libmp.round_up))
            found.append(evolve(series[0] + Result("", mpc(0), bound, self.digits), integral=label))
        return found

    def check(self, demands: Iterable[Demand]) -> None:
        """One by one, since the first to fail has the fewest loops. What passes is no larger than the rounding."""
        finer = self._replace(digits=self.guard + ceil(log10(_ABOVE_ALL_TERMS)))
        for expression, complaint in demands:
            ((series, offset, rounding),) = finer._expanded([expression], 0)
            if any(_differs(term, offset, rounding) for term in series.values()):
                raise InputError(complaint)

    def _expanded(
        self, expressions: Sequence[Expression | None], last: int
    ) -> Iterator[tuple[dict[int, Result], Fraction, Fraction]]:
        """Each series, the offset that was added to its orders through eps^last, and the bound on its rounding.

        Those orders should vanish. Their errors show that they do, where `laurent` would spend many digits on a zero.
        """
        writer = InNumbers(self.theory, greens_in(*expressions), self.point, self.shell, self.guard + MARGIN)
        sums = list(map(writer.sized, expressions))
        sizes = [Fraction(10) ** ceil(one.size) if one.size > -inf else Fraction(0) for one in sums]
        offsets = [size * _ABOVE_ALL_TERMS for size in sizes]
        powers = "+".join(f"eps^({power})" for power in range(-MAX_LOOPS, last + 1))
        # An s that is given must be used, and a sum of vacuum integrals has none.
        texts = [f"{one.text} + {Exact(c)}*({powers}) + 0*s" for one, c in zip(sums, offsets, strict=True)]
        point = {"s": str(self.shell.s), "qq": str(self.qq)}
        series = (
            laurent(texts, masses=point, digits=self.digits, jobs=self.jobs, executor=self.executor) if texts else []
        )
        return zip(series, offsets, (size / 10**self.guard for size in sizes), strict=True)


def _differs(result: Result, expected: Fraction, rounding: Fraction) -> bool:
    miss = Exact(as_fraction(result.value.real) - expected, as_fraction(result.value.imag))
    return decades(miss) > decades(Exact(2 * as_fraction(result.error) + rounding))
