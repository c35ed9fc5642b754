"""The integrals of an expression, and where their series in eps come from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf

from attrs import frozen
from more_itertools import map_reduce

from loopcore.errors import LoopError
from loopcore.exact.ball import BITS_PER_DIGIT
from loopcore.notation import Exact, Integral, Loop
from loopcore.solve.driver import Value, solve
from loopcore.solve.precision import Series
from loopcore.solve.request import Request
from loopcore.solve.zeros import is_seen
from loopcore.topology.momenta import unsigned
from loopcore.topology.registry import topology


@frozen(cache_hash=True)
class Leaf:
    """An integral at numbers. Equal ones are solved once. A named vacuum integral has s = 0."""

    s: Exact
    qq: Exact
    ds: int
    bold: bool
    integral: Integral

    @property
    def loops(self) -> int:
        """A first guess at the order of its pole, if it is bold."""
        return self.integral.loops if isinstance(self.integral, Loop) else topology(self.integral.name).loops

    @property
    def lines(self) -> int:
        if not isinstance(self.integral, Loop):
            return len(self.integral.arguments)
        return len({unsigned(k) for k, n in zip(self.integral.momenta, self.integral.powers, strict=True) if n > 0})

    @property
    def masses(self) -> list[Exact]:
        return [mass for mass in self.integral.arguments if isinstance(mass, Exact)]

    @classmethod
    def solve(cls, leaves: Sequence[Leaf], depth: int, request: Request) -> list[Value]:
        """Through eps^depth, if they are bold. Integrals at one point share their work, and so do the points of one."""
        kinds: dict[Request, dict[Integral, list[Exact]]] = {}
        for leaf in leaves:
            kinds.setdefault(leaf._request(depth, request), {}).setdefault(leaf.integral, []).append(leaf.s)
        found: dict[tuple[Request, Integral, Exact], Value] = {}
        for own, wanted in kinds.items():
            for points, integrals in _by_points(wanted).items():
                for s, row in zip(points, solve(integrals, points, own), strict=True):
                    for integral, value in zip(integrals, row, strict=True):
                        found[own, integral, s if has_momentum(integral) else Exact()] = _without_zeros(value)
        return [found[leaf._request(depth, request), leaf.integral, leaf.s] for leaf in leaves]

    def _request(self, depth: int, request: Request) -> Request:
        return request._replace(qq=self.qq, ds=self.ds, order=depth if self.bold else None)


def has_momentum(integral: Integral) -> bool:
    return isinstance(integral, Loop) or bool(topology(integral.name).cuts)


def _by_points(wanted: dict[Integral, list[Exact]]) -> dict[tuple[Exact, ...], list[Integral]]:
    """Vacuum integrals join the others, if those are all at one point."""
    momenta = {s for integral, points in wanted.items() if has_momentum(integral) for s in points}
    return map_reduce(wanted, lambda integral: tuple(momenta if len(momenta) == 1 else wanted[integral]))


def _without_zeros(value: Value) -> Value:
    return value if isinstance(value, LoopError) else {power: c for power, c in value.items() if not c.is_zero}


def promised(series: Series, bits: float) -> Series:
    """With the errors that these bits allow. A zero keeps its own, up to what the largest coefficient may have."""
    most = max((c.size - bits for c in series.values() if is_seen(c)), default=inf)
    return {n: c._replace(error=c.size - bits if is_seen(c) else min(c.error, most)) for n, c in series.items()}


class Source:
    """The first call solves the leaves of every expression together. A later one solves only those that lack something."""

    def __init__(self, depths: Mapping[Leaf, int], request: Request) -> None:
        """`depths` has the last power of eps that each leaf is likely to be needed to."""
        self.request, self._first = request, depths
        self._loops = max((leaf.loops for leaf in depths), default=0)
        self._known: dict[Leaf, tuple[int, int, Value]] = {}
        """Each value, after its depth and the guard digits that it was asked for."""

    def values(self, depths: Mapping[Leaf, int], guard: int) -> dict[Leaf, Value]:
        if not self._known:
            self._solve(self._first, self.request.guard)
        self._solve({leaf: depth for leaf, depth in depths.items() if not self._serves(leaf, depth, guard)}, guard)
        return {leaf: self._known[leaf][2] for leaf in depths}

    def _serves(self, leaf: Leaf, depth: int, guard: int) -> bool:
        """A solver often gives more digits than it is asked for."""
        has_depth, has_guard, value = self._known[leaf]
        if isinstance(value, LoopError):
            return guard >= has_guard or not hasattr(value, "reached")
        allowed = promised(value, (self.request.digits + guard) * BITS_PER_DIGIT)
        has_digits = any(map(is_seen, value.values())) and all(c.error <= allowed[n].error for n, c in value.items())
        return depth <= has_depth and (guard <= has_guard or has_digits or not value)

    def _solve(self, depths: Mapping[Leaf, int], guard: int) -> None:
        reliefs = {leaf: self.request.relief * (leaf.loops == self._loops) for leaf in depths}
        for relief in dict.fromkeys(reliefs.values()):
            own = {leaf: depth for leaf, depth in depths.items() if reliefs[leaf] == relief}
            for (kind, depth), leaves in _groups(own).items():
                values = kind.solve(leaves, depth, self.request._replace(guard=guard - relief, relief=0))
                self._known |= {leaf: (depth, guard, value) for leaf, value in zip(leaves, values, strict=True)}


def _groups(depths: Mapping[Leaf, int]) -> dict[tuple[type[Leaf], int], list[Leaf]]:
    """Those that are solved together, to one depth. None is taken deeper for the sake of a smaller integral."""
    groups: dict[tuple[type[Leaf], int], list[Leaf]] = {}
    for leaf in sorted(depths, key=lambda leaf: (-leaf.loops, -leaf.lines, -depths[leaf])):
        deep_enough = (depth for kind, depth in groups if kind is type(leaf) and depth >= depths[leaf])
        groups.setdefault((type(leaf), min(deep_enough, default=depths[leaf])), []).append(leaf)
    places = {leaf: place for place, leaf in enumerate(depths)}
    return {key: sorted(leaves, key=places.__getitem__) for key, leaves in groups.items()}
